"""When the page cannot work, it names the true cause."""

import mimetypes

import pytest


def before_the_page(page, script):
    page.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": script})


@pytest.mark.parametrize(
    "broken",
    ["AbortSignal.timeout", "Editor.show", "Overlays.expect"],
    ids=["asking", "taking", "drawing"],
)
def test_an_exception_is_shown_and_logged_and_the_page_goes_on(page, broken):
    page.open()
    page.run(f"window.good = {broken}; {broken} = null")
    page.run("Page.edit('p.r', '2')")
    page.wait_until(lambda: f"page itself went wrong ({broken} is not a" in page.text("#status"))
    errors = page.console_errors()
    assert errors and all(broken in entry["message"] for entry in errors)
    page.run(f"{broken} = good")
    page.type("p.r", "3")
    assert page.settings["p.r"] == "3" and not page.text("#status")


def test_a_lost_reply_is_asked_for_again(page):
    page.open()
    page.run("window.good = fetch; fetch = () => Promise.reject(new TypeError('Failed to fetch'))")
    page.run("Page.edit('p.r', '2')")
    page.wait_until(lambda: "Reconnecting" in page.text("#status"))
    page.run("fetch = good")
    page.wait_until(lambda: page.settings.get("p.r") == "2" and not page.text("#status"))


def test_another_sites_answer_is_not_taken_for_a_lost_one(page):
    page.open()
    page.run(
        "fetch = async () => new Response('<p>Sign in', {headers: {'Content-Type': 'text/html'}})"
    )
    page.type("p.r", "2")
    assert "other than Symbioscope answered" in page.text("#sidebar")


@pytest.mark.parametrize(
    "lack",
    [
        "delete window.OffscreenCanvas",  # Safari before 16.4
        "CSS.supports = (query) => !query.includes(':has')",  # Firefox before 121
    ],
)
def test_an_old_browser_is_told(page, lack):
    page.open()
    assert "too old" not in page.text("body")
    before_the_page(page, lack)
    page.open()
    assert "too old" in page.text("#old-browser")


def test_the_page_loads_where_the_system_calls_scripts_plain_text(page, monkeypatch):
    mimetypes.init()
    for ending in (".js", ".css"):
        monkeypatch.setitem(mimetypes.types_map, ending, "text/plain")
    assert mimetypes.guess_type("a.js")[0] == "text/plain"
    page.open()
    assert page.text("#verdict").startswith("Stable")
    assert page.find("#status").value_of_css_property("position") == "fixed"
