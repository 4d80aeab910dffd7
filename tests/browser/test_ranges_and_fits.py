import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import Keys

from tests.models.fitting.test_experiments import RIVALS, alone_and_together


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


@pytest.mark.parametrize(
    ("tab", "plot"), [("chart", "stability-chart"), ("outcomes", "outcome-map")]
)
def test_a_click_on_a_chart_sets_both(page, tab, plot):
    page.open(f"model=lv-mutualism&tab={tab}&tries=2")
    page.wait_for(f'#{plot}-card [data-format="csv"]')
    page.click_at(1.5, 0.25, plot)
    found = [float(page.settings[key]) for key in ("p.alpha12", "p.alpha21")]
    assert found == pytest.approx([1.5, 0.25], abs=0.02)


def test_a_fit_moves_the_sliders_and_no_action_loses_it(page, tmp_path):
    def shows(selector, words):
        page.wait_until(lambda: words in page.text(selector) and page.run("return !Fit.job"))

    def is_whole():
        shows("#fit-result", "95 % interval")
        assert page.text("#fit-result table") == estimates and not page.text("#fit-outdated")
        assert page.find('[data-edit="fit.scale"]').get_attribute("value") == "log"

    counts = 50 / (1 + 24 * np.exp(-0.8 * np.arange(8))) + np.sin(3 * np.arange(8)) / 5
    page.open("model=logistic&tab=fit")
    page.find("#fit-text").send_keys("t,N", *(f"\n{t},{n:.1f}" for t, n in enumerate(counts)))
    shows("#fit-status", "8 values")
    page.choose("fit.scale", "log")
    page.hand().double_click(page.find('[data-action="fit"]')).perform()
    shows("#fit-result", "95 % interval")
    estimates = page.text("#fit-result table")

    (tmp_path / "paper.pdf").write_text("%PDF-1.4")
    page.find("#fit-file").send_keys(str(tmp_path / "paper.pdf"))
    shows("#fit-refusal", "paper.pdf is a PDF")
    is_whole()
    page.find("#fit-text").send_keys("x")
    shows("#fit-refusal", "is not a number")
    is_whole()
    page.run("""
        const take = Fit.takeResult;
        Fit.takeResult = (...given) => {
          (Fit.takeResult = take)(...given);
          queueMicrotask(() => document.querySelector('[data-action="cancelFit"]').click());
        };
    """)
    page.press("Fit the model")
    shows("#fit-progress", "The earlier fit is kept")
    is_whole()

    page.find("#fit-text").send_keys(Keys.BACKSPACE)
    page.wait_until(lambda: not page.text("#fit-refusal"))
    page.press("Example: the US census")
    shows("#fit-status", "17 values")
    page.press("Fit the model")
    shows("#fit-result", "201")
    page.settle()
    assert float(page.track("K").get_attribute("value")) == pytest.approx(201, abs=2)
    page.wait_for('#time-series [class*="traceaddeddata"] path')
    page.find("#fit-kept button").click()
    shows("#fit-status", "8 values")
    is_whole()
    assert float(page.settings["p.K"]) == pytest.approx(50, rel=0.05)

    page.toggle("fit.free.K")
    shows("#fit-status", "Not fitted: K")
    page.press("Fit the model")
    page.wait_until(
        lambda: page.run("return !Fit.job") and page.text("#fit-result table") != estimates
    )
    page.settle()
    page.press("Undo")
    page.wait_until(lambda: page.text("#fit-result table") == estimates)
    page.settle()
    page.run("Actions.download({name: 'scenario.json'})")
    page.wait_until(lambda: "does not hold the table" in page.text("body"))

    def paste(text):
        page.run("Fit.box.value = arguments[0]; Fit.box.dispatchEvent(new Event('input'))", text)

    paste("t,N\n0,1\n1,3\n2,8\n3,9\n4,10")
    shows("#fit-status", "5 values")
    assert page.text("#fit-table") == "Data: the pasted table (2)" and not page.text("#fit-result")
    page.find("#fit-kept button").click()
    is_whole()
    paste(spoilt := "t,N\n0,1\n1,3*\n2,8\n3,9\n4,11")

    page.run("Page.edit('equations', \"dZ/dt = -Z\")")
    page.settle()
    page.run("Page.edit('model', 'predator-prey')")
    page.wait_for('#model-picker [value^="own:"]')
    page.choose("model", "dZ/dt = -Z")
    page.wait_until(lambda: "p.Z" in page.run("return Page.picture.values"))
    page.run("Page.edit('model', 'predator-prey')")
    shows("#fit-kept", "fitted to the pasted table")
    assert not page.text("#fit-result")
    page.run("return FitTables.saving")
    page.open("model=logistic&tab=fit")
    is_whole()
    shows("#fit-refusal", "3* is not a number")
    assert page.find("#fit-text").get_attribute("value") == spoilt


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


def test_species_alone_and_together_are_plotted_fitted_and_compared(page, tmp_path):
    counts = alone_and_together([*RIVALS.values(), 2, 3, 4, 5], np.arange(12.0))
    rows = [
        f"<b>{kind},{jar},{t},{count * (1 + np.sin(5 * t) / 50)}"
        for (jar, kind), own in counts.items()
        for t, count in enumerate(own)
    ]
    (tmp_path / "jars.csv").write_text("\n".join(["Kind,Jar,t,n", *rows]))

    def shows(selector, words):
        page.wait_until(lambda: words in page.text(selector) and page.run("return !Fit.job"))

    page.open("model=lv-competition&tab=fit")
    page.find("#fit-file").send_keys(str(tmp_path / "jars.csv"))
    shows("#fit-status", "Kind sorts the rows")
    page.choose("fit.species", "Kind")
    shows("#fit-status", "Jar sorts the rows")
    page.choose("fit.where.Jar", "each its own group")
    shows("#fit-status", "apart suggests that species grew apart")
    page.toggle("fit.alone.apart")
    shows("#fit-status", "as one value: α₁₂ = α₂₁")
    shows("#fit-preview", "apart, N2: before the fit")
    page.press("Untie the pairs")
    shows("#fit-form", "α₂₁")
    page.toggle("fit.profile")
    page.press("Fit the model")
    shows("#fit-result", "N₂(0) in mixed")
    page.wait_until(lambda: "p.K2" in page.settings)
    assert float(page.settings["p.K2"]) == pytest.approx(RIVALS["K2"], rel=0.05)
    page.wait_for("#fit-series-3 .xy2 .point")
    assert "N₁: <b>a" in page.text("#fit-series-3")
    page.type("p.alpha21", "0")
    page.toggle("fit.free.alpha21")
    shows("#fit-status", "Not fitted: α₂₁ = 0")
    page.press("Fit the model")
    shows("#fit-result", "ΔAIC")
