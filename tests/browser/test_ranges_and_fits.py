import pandas as pd
import pytest


def test_the_diagram_follows_the_slider_and_sets_it(page):
    page.open("tab=bifurcation")
    page.wait_for('[data-strip="step"] i.unstable')
    page.wait_until(lambda: "1.612372" in page.text("#sheet"))
    page.slide("step-size", 1)
    left = page.wait_for("#bifurcation-diagram .marker").rect["x"]
    page.slide("step-size", 2)
    assert page.find("#bifurcation-diagram .marker").rect["x"] > left + 150
    page.let_go()
    page.wait_for("body:not(.stale-sheet) #bifurcation-diagram:not(.following)")
    page.click_at(0.5, 0.3, "bifurcation-diagram")
    assert float(page.settings["step"]) == pytest.approx(0.5, abs=0.02)
    page.press("CSV", "#bifurcation-diagram-card")
    assert pd.read_csv(page.saved("diagram.csv"))["kind"][0] == "flip"


def test_a_click_on_the_chart_sets_both(page):
    page.open("model=lv-mutualism&tab=chart")
    page.wait_for('#stability-chart-card [data-format="csv"]')
    page.click_at(1.5, 0.25, "stability-chart")
    found = [float(page.settings[key]) for key in ("p.alpha12", "p.alpha21")]
    assert found == pytest.approx([1.5, 0.25], abs=0.02)


def test_the_census_is_fitted_and_the_sliders_move(page):
    page.open("tab=fit")
    page.press("Example: the US census")
    page.wait_until(lambda: "17 values" in page.text("#fit-status"))
    page.press("Fit the model")
    page.wait_until(lambda: "201.15" in page.text("#fit-result"))
    page.wait_until(lambda: "p.K" in page.settings)
    page.settle()
    assert float(page.track("K").get_attribute("value")) == pytest.approx(201, abs=2)
    page.wait_for('#time-series [class*="traceaddeddata"] path')


def test_a_long_table_needs_choices_and_a_fit_can_be_cancelled(page, tmp_path):
    rows = [f"{kind};{t};{t + 1},5;{jar}" for kind in "ab" for jar in "PQ" for t in range(9)]
    (tmp_path / "long.csv").write_text("\n".join(["Kind;t;n;Jar", *rows]))
    page.open("tab=fit")
    page.find("#fit-file").send_keys(str(tmp_path / "long.csv"))
    page.wait_until(lambda: "Kind sorts the rows" in page.text("#fit-status"))
    page.choose("fit.species", "Kind")
    page.wait_until(lambda: "Jar sorts the rows" in page.text("#fit-status"))
    page.choose("fit.where.Jar", "Q")
    page.wait_until(lambda: "N2 has 9 values, from b" in page.text("#fit-status"))
    page.press("Fit the model")
    page.press("Cancel")
    page.wait_until(lambda: "9 values" in page.text("#fit-status"))
    assert not page.text("#fit-result") and page.query == "model=wolin-lawlor&tab=fit"
