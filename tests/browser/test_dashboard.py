import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import Keys

PLOTS = ("phase-plane", "time-series", "eigenvalues")


def test_the_first_screen_holds_everything_and_asks_no_other_host(page):
    page.open()
    names = ("r", "b", "d", "alpha", "tau", "step-size")
    for element in [*map(page.track, names), *(page.find(f"#{i}") for i in (*PLOTS, "verdict"))]:
        assert element.is_displayed() and element.rect["y"] + element.rect["height"] <= 768
    page.wait_for("#equations mjx-container")
    fetched = page.run("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert all(name.startswith(page.address) for name in fetched)


def test_stability_changes_during_a_drag(page):
    page.open()
    page.slide("step-size", 1)
    page.wait_until(lambda: page.text("#verdict").startswith("Stable: every multiplier"))
    before = list(map(page.painted, PLOTS))
    page.slide("step-size", 2)
    page.wait_until(lambda: page.text("#verdict").startswith("Unstable"))
    assert all(page.painted(plot) != old for plot, old in zip(PLOTS, before, strict=True))
    assert "step" not in page.settings
    page.let_go()
    assert float(page.settings["step"]) == pytest.approx(2, abs=0.05)
    assert "the limit here is h = 1.61" in page.text("#verdict")
    assert not page.find("#phase-plane canvas").is_displayed()


def test_a_slider_works_from_the_keyboard(page):
    page.open()
    page.track("alpha").send_keys(Keys.ARROW_RIGHT * 2)
    page.settle()
    assert page.settings["p.alpha"] == page.box("p.alpha").get_attribute("value") == "1"


def test_a_click_adds_a_trajectory_that_can_be_undone_and_cleared(page):
    page.open()
    usual = page.drawn("phase-plane")
    page.click_at(1.7, 0.6)
    start = list(map(float, page.settings["starts"].split(",")))
    assert start == pytest.approx([1.7, 0.6], abs=0.02)
    added = page.drawn("phase-plane")
    page.press("Clear")
    assert len(page.drawn("phase-plane")) < len(usual) < len(added)
    page.press("Undo")
    page.wait_until(lambda: page.drawn("phase-plane") == added)
    page.press("Undo")
    page.wait_until(lambda: page.drawn("phase-plane") == usual)


def test_a_click_on_an_equilibrium_judges_it(page):
    page.open()
    page.click_at(2 / 3, 0)
    assert "saddle" in page.text("#subject") and page.text("#verdict").startswith("Unstable")


def test_a_link_reopens_the_same_picture(page):
    page.open()
    page.choose("preset", "Unequal, piecewise at h = 1")
    page.type("p.tau1", "2")
    page.toggle("show.field")
    page.type("until", "30")
    page.press("Start")
    page.type("history.N1", "1 + sin(t)/2")
    page.point_at(1, 1).click_and_hold().perform()
    page.point_at(3, 3.5).release().perform()
    page.wait_until(lambda: "window" in page.settings)
    page.settle()
    before = [*map(page.drawn, PLOTS), page.text("#verdict")]
    page.open(page.query)
    assert [*map(page.drawn, PLOTS), page.text("#verdict")] == before
    page.press("Reset")
    assert page.query == "model=wolin-lawlor"


def test_each_species_can_have_its_own_sliders(page):
    page.open()
    page.toggle("split")
    page.type("p.r2", "3")
    assert page.settings["p.r2"] == "3" and page.track("r1").get_attribute("value") == "1"


def test_a_bad_value_gets_a_message_and_the_picture_stays(page):
    page.open("p.r=2&p.d=oops")
    page.wait_until(lambda: "oops is not one" in page.text('[data-problem="p.d"]'))
    before = page.drawn("phase-plane")
    page.type("p.b", "<b>-1</b>")
    assert "<b>-1</b> is not one" in page.text('[data-problem="p.b"]')
    assert page.drawn("phase-plane") == before and page.settings["p.r"] == "2"


def test_exports(page):
    page.open("p.alpha=2")
    page.press("PNG", "#phase-plane-card")
    image = Image.open(page.saved("phase-plane.png")).convert("RGB")
    assert image.width >= 2 * page.find("#phase-plane").size["width"]
    for nullcline in ((0, 114, 178), (213, 94, 0)):
        assert (np.array(image) == nullcline).all(axis=2).sum() > 5000
    page.press("SVG", "#time-series-card")
    drawing = page.saved("time-series.svg").read_text()
    assert "α = 2" in drawing and "equilibrium" in drawing
    page.press("File")
    page.press("Save all as PNG")
    assert Image.open(page.saved("dashboard.png")).width > image.width
    page.press("File")
    page.press("Save trajectories as CSV")
    table = pd.read_csv(page.saved("trajectories.csv"))
    assert list(table) == ["trajectory", "t", "N1", "N2"] and table["trajectory"].max() == 8


def test_a_pointer_that_rests_gets_a_slow_models_whole_track(page):
    page.open()
    page.run("Drag.SLOW_MS = 0")
    page.hand().move_to_element(page.track("alpha")).perform()
    page.wait_until(lambda: page.run("return Drag.frames.size === Drag.stops().length"))
