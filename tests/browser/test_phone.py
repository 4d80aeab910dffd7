import pytest

HEIGHT = 844


@pytest.fixture
def phone(page):
    page.resize(390, HEIGHT)
    page.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})
    page.open()
    page.audit("settled")
    page.run("arguments[0].scrollIntoView({block: 'end'})", page.track("step-size"))
    return page


def touch(page, kind, *points):
    event = {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in points]}
    page.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)


def swipe(page, x, y, across, down):
    touch(page, "touchStart", (x, y))
    for share in (0.1, 0.3, 0.6, 1):
        touch(page, "touchMove", (x + share * across, y + share * down))
    touch(page, "touchEnd")


def test_a_plot_stays_above_the_sliders_and_follows_a_finger(phone):
    assert phone.run("return document.documentElement.scrollWidth") <= 390
    track, plot = map(phone.on_screen, (phone.track("step-size"), phone.find("#phase-plane")))
    assert plot["top"] > 0 and plot["height"] > 220 and plot["bottom"] < 0.45 * HEIGHT
    touch(phone, "touchStart", (track["x"] + 8, track["y"] + 12))
    for share in (0.3, 0.6, 0.85):
        touch(phone, "touchMove", (track["x"] + share * track["width"], track["y"] + 12))
    phone.wait_until(lambda: phone.text("#verdict").startswith("Unstable"))
    touch(phone, "touchEnd")
    phone.wait_until(lambda: "step" in phone.settings)
    phone.settle()
    touch(phone, "touchStart", (plot["x"] + 300, plot["y"] + 150))
    touch(phone, "touchEnd")
    phone.wait_until(lambda: "starts" in phone.settings)
    scrolled = phone.run("return scrollY")
    swipe(phone, plot["x"] + 200, plot["y"] + 80, 0, 80)
    phone.wait_until(lambda: phone.run("return scrollY") < scrolled)
    places = [None]  # a tap only stops a page that is still gliding
    phone.wait_until(lambda: places.append(phone.run("return scrollY")) or places[-1] == places[-2])
    phone.press("Eigenvalues", "#in-view")
    phone.type("p.r", "2")
    assert "~" not in phone.settings["starts"]
    phone.run("arguments[0].scrollIntoView({block: 'end'})", phone.track("step-size"))
    roots = phone.on_screen(phone.find("#eigenvalues"))
    assert 0 < roots["top"] < roots["bottom"] < phone.on_screen(phone.track("step-size"))["top"]


@pytest.mark.parametrize("across", [0, 45])
def test_a_scroll_that_starts_on_a_track_moves_no_slider(phone, across):
    track, scrolled = phone.on_screen(phone.track("d")), phone.run("return scrollY")
    swipe(phone, track["x"] + 0.7 * track["width"], track["y"] + 16, across, -120)
    phone.wait_until(lambda: phone.run("return scrollY") > scrolled + 50)
    phone.audit("settled")
    assert phone.query == "model=wolin-lawlor" and phone.track("d").get_attribute("value") == "0.5"


def test_a_tap_on_a_track_sets_it(phone):
    track = phone.on_screen(phone.track("step-size"))
    touch(phone, "touchStart", (track["x"] + track["width"] / 2, track["y"] + 16))
    touch(phone, "touchEnd")
    phone.wait_until(lambda: "step" in phone.settings)
    assert float(phone.settings["step"]) == pytest.approx(1.25, abs=0.05)


def test_two_fingers_zoom_about_the_point_between_them(phone):
    holder = phone.find("#phase-plane")
    place = "const {xaxis: x, yaxis: y} = arguments[0].firstChild._fullLayout;"
    place += "return [x._offset + x.l2p(1), y._offset + y.l2p(1)]"
    corner, (x, y) = phone.on_screen(holder), phone.run(place, holder)
    x, y = corner["x"] + x, corner["y"] + y
    touch(phone, "touchStart", (x - 30, y), (x + 30, y))
    for reach in (40, 50, 60):
        touch(phone, "touchMove", (x - reach, y), (x + reach, y))
    touch(phone, "touchEnd")
    phone.wait_until(lambda: "window" in phone.settings)
    edges = list(map(float, phone.settings["window"].split(",")))
    assert edges == pytest.approx([0.4725, 1.6275] * 2, abs=0.02)  # half way from −0.055 and 2.255
    assert "starts" not in phone.settings
