import pandas as pd
import pytest

LEGEND = "return Graph.named(arguments[0]).plotly.data.map(one => one.name).filter(Boolean)"


def test_a_cycle_is_clicked_followed_exported_and_hidden(page):
    page.open("model=predator-prey&tab=bifurcation")
    page.wait_for('#bifurcation-diagram-card [data-edit="period"]')
    page.audit("settled")
    page.click_at(6, 5.6, "bifurcation-diagram")
    page.wait_until(lambda: "It is stable" in page.text("#sheet"))
    assert page.audit("faults") == []
    assert float(page.settings["p.K"]) == pytest.approx(6, abs=0.15)
    assert "chosen cycle, stable" in page.run(LEGEND, "phase-plane")
    assert "along the cycle" in page.run(LEGEND, "eigenvalues")

    page.slide("K", 4)
    page.let_go()
    page.wait_until(lambda: "has the period 18.43" in page.text("#sheet"))
    page.wait_for('[data-strip="p.K"] .lost[title*="K = 3 "]')
    page.audit("settled")
    assert "along the cycle" in page.run(LEGEND, "eigenvalues")

    page.toggle("period")
    page.wait_until(lambda: "The period of each cycle" in page.text("#sheet"))
    for kind in ("CSV", "SVG", "PNG"):
        page.press(kind, "#bifurcation-diagram-card")
    assert "stable cycle high" in set(pd.read_csv(page.saved("diagram.csv"))["kind"])
    assert "stable cycle" in page.saved("diagram.svg").read_text()
    assert page.saved("diagram.png").read_bytes().startswith(b"\x89PNG")

    page.press("Close", "#tabs")
    page.audit("settled")
    assert "chosen cycle, stable" not in page.run(LEGEND, "phase-plane")
    assert "not growing" in page.run(LEGEND, "eigenvalues")
