import numpy as np
import segno
from PIL import Image
from selenium.webdriver import Keys
from selenium_axe_python import Axe


def serious_faults(page):
    axe = Axe(page.driver)
    axe.inject()
    found = axe.run()["violations"]
    return [
        (one["id"], one["nodes"][0]["html"][:150])
        for one in found
        if one["impact"] in ("serious", "critical")
    ]


def test_a_first_visit_is_small(page):
    page.open()
    sizes = "return performance.getEntries().reduce((sum, one) => sum + (one.transferSize ?? 0), 0)"
    assert 1_000_000 < page.run(sizes) < 2_500_000
    page.open()
    assert page.run(sizes) < 100_000


def test_a_lesson(page):
    page.open()
    page.choose("scene", "Which delays destabilise")
    page.wait_until(lambda: "step 1 of 2" in page.text("#lesson"))
    assert "never cross" not in page.text("#lesson")
    page.press("Answer")
    assert "never cross" in page.text("#lesson")
    page.press("Next")
    assert page.query == "model=lagged-crowding&lesson=delays.2"
    assert "overshoots" not in page.text("#lesson") and not serious_faults(page)


def test_play_sweeps_a_slider(page):
    page.open("step=1.5")
    page.find('.play[data-key="step"]').click()
    page.wait_until(lambda: page.text("#verdict").startswith("Unstable"))
    page.wait_until(lambda: page.settings["step"] == "2.5")


def test_the_link_as_a_qr_code(page):
    page.open("p.r=2")
    page.press("Copy link")
    page.wait_until(lambda: page.find("#share-code").is_displayed())
    script = "const [c] = arguments, side = c.width;"
    script += "return [...c.getContext('2d').getImageData(0, 0, side, side).data]"
    expected = np.array(
        list(segno.make_qr(page.driver.current_url.encode(), error="L").matrix_iter(border=4))
    )
    assert (
        np.array(page.run(script, page.find("#share-code"))[::4]) == 255 * (1 - expected.ravel())
    ).all()


def test_dark_and_large_still_export_on_white(page):
    page.open()
    thin = page.find("#phase-plane .js-line").value_of_css_property("stroke-width")
    for label in ("Dark theme", "Presentation mode"):
        page.press("View")
        page.press(label)
    assert page.find("#phase-plane .js-line").value_of_css_property("stroke-width") > thin
    assert not serious_faults(page)
    page.press("File")
    page.press("Save all as PNG")
    assert np.median(Image.open(page.saved("dashboard.png")).convert("L")) == 255


def test_axe_finds_nothing_serious(page):
    for tab in ("about", "working", "bifurcation", "editor", "fit"):
        page.open(f"tab={tab}&split=1")
        page.wait_for("body:not(.stale-sheet, .stale-overlays)")
        assert not serious_faults(page)


def test_a_trajectory_by_keyboard_alone(page):
    page.open()
    page.find("#time-series-card summary").send_keys(Keys.ENTER)
    page.hand().send_keys(Keys.TAB * 6, "1.5, 0.5", Keys.ENTER).perform()
    page.wait_until(lambda: page.settings.get("starts") == "1.5,0.5")
    assert page.find("#verdict").aria_role == "status"


def test_by_touch_on_a_phone(page):
    def touch(kind, *points):
        event = {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in points]}
        page.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    page.resize(390, 760)
    page.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})
    page.open()
    assert page.run("return document.documentElement.scrollWidth") <= 390
    page.run("arguments[0].scrollIntoView({block: 'end'})", page.track("step-size"))
    track, plot = map(page.on_screen, (page.track("step-size"), page.find("#phase-plane")))
    assert plot["top"] > 0 and plot["height"] > 220 and plot["bottom"] < track["top"]
    touch("touchStart", (track["x"] + 8, track["y"] + 12))
    for share in (0.3, 0.6, 0.85):
        touch("touchMove", (track["x"] + share * track["width"], track["y"] + 12))
    page.wait_until(lambda: page.text("#verdict").startswith("Unstable"))
    touch("touchEnd")
    page.wait_until(lambda: "step" in page.settings)
    page.settle()
    touch("touchStart", (plot["x"] + 300, plot["y"] + 150))
    touch("touchEnd")
    page.wait_until(lambda: "starts" in page.settings)
    scrolled = page.run("return scrollY")
    touch("touchStart", (plot["x"] + 200, plot["y"] + 80))
    for down in (100, 130, 160):
        touch("touchMove", (plot["x"] + 200, plot["y"] + down))
    touch("touchEnd")
    page.wait_until(lambda: page.run("return scrollY") < scrolled)
    page.run("document.querySelector('#in-view [data-plot=eigenvalues]').click()")
    page.type("p.r", "2")
    assert "~" not in page.settings["starts"]
    page.run("arguments[0].scrollIntoView({block: 'end'})", page.track("step-size"))
    roots = page.on_screen(page.find("#eigenvalues"))
    assert 0 < roots["top"] < roots["bottom"] < page.on_screen(page.track("step-size"))["top"]
