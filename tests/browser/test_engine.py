"""The engine in the browser: on a static site under a sub-path, and beside a server."""

import gzip
import json
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dash.testing.application_runners import ThreadedRunner
from dash.testing.wait import until
from PIL import Image
from selenium.webdriver import Keys

import symbioscope as sy
from components.base.request import Request
from components.replies.cache import ReplyCache
from components.replies.channels import answer
from components.server.application import create_app
from models.catalogue.lookup import model_ids
from tests.browser.conftest import free_port, new_tab
from tests.browser.page import LOADING_SECONDS, READY, Page, wait_for_the_engine
from tests.browser.test_figures import save_panels_and_a_sweep

ROOT = Path(__file__).parents[2]
ROBERTSON = (
    "a' = -0.04 a + 1e4 b c\nb' = 0.04 a - 1e4 b c - 3e7 b^2\nc' = 3e7 b^2\ninit a=1, b=0, c=0"
)
_ASK = """
    const [channel, request] = arguments;
    const reply = Engine.linkFor(channel).ask(channel, request, true);
    return reply.then(({text, fault}) => text ?? fault);
"""
_REQUESTS = "return performance.getEntriesByType('resource').map(one => one.name)"


@pytest.fixture(scope="module")
def kept_site(shared_duo, site_address, tmp_path_factory):
    with new_tab(shared_duo):
        page = Page(shared_duo, tmp_path_factory.mktemp("site"), site_address)
        page.open()
        wait_for_the_engine(page)
        yield page


@pytest.fixture
def site(kept_site):
    """One tab for several tests, since the engine takes seconds to load."""
    kept_site.driver.execute_cdp_cmd("Page.bringToFront", {})
    kept_site.driver.set_script_timeout(LOADING_SECONDS)
    go(kept_site, "")
    yield kept_site
    assert kept_site.console_errors() == []


@pytest.fixture
def helped(clean_tab, tmp_path, monkeypatch):
    monkeypatch.setenv("SYMBIOSCOPE_COMPUTE", "browser")
    with ThreadedRunner() as server:
        server(create_app(), port=free_port())
        yield Page(clean_tab, tmp_path, server.url)


def go(page, link):
    page.run("Page.edit('link', arguments[0])", link)
    page.settle()


def write(page, text):
    page.find("#equations-text").send_keys(Keys.CONTROL, "a", Keys.NULL, text)
    page.press("Apply")


def block(page, *patterns):
    page.driver.execute_cdp_cmd("Network.enable", {})
    page.driver.execute_cdp_cmd("Network.setBlockedURLs", {"urls": list(patterns)})


def drag_to_instability(page):
    page.slide("step-size", 2)
    page.wait_until(lambda: page.text("#verdict").startswith("Unstable"))
    page.let_go()
    assert float(page.settings["step"]) > 1.9


def asked_of_the_server(page):
    return sum("_dash-update" in address for address in page.run(_REQUESTS))


def test_the_folder_has_its_licences_and_no_stray_file(site_folder):
    licences = (site_folder / "LICENSES.txt").read_text(encoding="utf-8")
    for words in ("Mozilla Public", "PYTHON SOFTWARE", "NumPy Dev", "ContourPy", "Plotly", "Erez"):
        assert words in licences
    assert "Ahmed" in licences and "Gustavo Niemeyer" in licences
    files = [path for path in site_folder.rglob("*") if path.is_file()]
    parts = {part for path in files for part in path.relative_to(site_folder).parts}
    assert not any(part[0] == "_" for part in parts)
    assert not parts & {"build", "dist", "lib", "downloads", "var", "share", "node_modules"}
    whole = b"".join(
        gzip.decompress(path.read_bytes()) if path.suffix == ".bin" else path.read_bytes()
        for path in files
    )
    assert b"x' = k - x" in whole and b"not_for_visitors" not in whole
    assert sum(path.stat().st_size for path in (site_folder / "engine").iterdir()) < 11e6


def test_a_site_drags_types_and_exports_with_no_other_host(site):
    drag_to_instability(site)
    go(site, "tab=editor")
    write(site, "x' = x(1 - y)\ny' = a y (x - 1)")
    site.wait_for('[data-param="a"]')
    site.wait_until(lambda: "They cycle" in site.text("#fate"))
    site.wait_for("#reading mjx-container")
    site.press("PNG", "#phase-plane-card")
    assert np.array(Image.open(site.saved(".png")).convert("L")).std() > 10
    assert site.driver.current_url.startswith(f"{site.address}/?model=typed")
    site.press("Copy link")
    site.wait_for("#share-code:not([hidden])")
    site.press("Close", "#share")
    go(site, "model=logistic&cleared=1&starts=1&until=30")
    save_panels_and_a_sweep(site)
    site.press("Close", "#figure")
    site.press("File")
    site.press("Save as R")
    assert "dN <- r*N*(1 - N/K)" in site.saved(".R").read_text()
    assert all(one.startswith((site.address, "blob:", "data:")) for one in site.run(_REQUESTS))


def both_replies(site, channel, **request):
    theirs = site.run(_ASK, channel, request)
    assert theirs.startswith("{"), theirs
    return json.loads(theirs), json.loads(answer(channel, Request(request), ReplyCache(1)))


def test_built_in_models_have_the_servers_numbers(site):
    names = dict.fromkeys([*model_ids()[::2], "food-chain", "ricker", "hutchinson"])
    for link in [*(f"model={name}" for name in names), "p.tau=2", "p.tau=2&step=0.5"]:
        found, expected = (
            one["picture"] for one in both_replies(site, "picture", link=link, edits=[])
        )
        assert found["words"] == expected["words"], link
        stage = expected["stage"]
        for part in ("hints", "starts", "until", "phase", "roots"):
            np.testing.assert_allclose(found["stage"][part], stage[part], 1e-7, 1e-12, err_msg=link)
        saved = both_replies(site, "download", link=link, stage=stage, name="trajectories.csv")
        found, expected = (
            np.loadtxt(StringIO(one["text"]), delimiter=",", skiprows=1) for one in saved
        )
        # Chaos multiplies the solvers' errors by about a thousand over its run.
        allowed = (1e-3 if "food-chain" in link else 1e-6) * np.abs(expected).max(axis=0)
        assert (np.abs(found - expected) <= allowed).all(), link
        found, expected = both_replies(site, "overlays", link=link, stage=stage)
        assert found["words"]["tone"] == expected["words"]["tone"], link
        assert "food-chain" in link or found["words"] == expected["words"], link


def test_values_are_chosen_as_on_the_server(site):
    for text in (
        "N' = rN(1 - N/K) - aNP/(1 + ahN); P' = eaNP/(1 + ahN) - mP; N(0) = 500, P(0) = 20",
        "x' = r1 x(1 - (x + a12 y)/K1); y' = r2 y(1 - (y + a21 x)/K2)",
    ):
        found, expected = both_replies(site, "reading", text=text)
        assert found == expected and "Chosen to show" in json.dumps(found)


def test_every_tool_works_on_a_site(site):
    says = {
        "about": "Rosenzweig",
        "working": "The Jacobian",
        "near": "linearised solution",
        "chaos": "the run repeats",
        "schemes": "Error against step",
        "bifurcation": "Period",
        "outcomes": "the start decides",
        "chart": "Hopf",
        "sensitivity": "What matters most",
    }
    for tab, words in says.items():
        model = "harvest&against=-" if tab == "outcomes" else "predator-prey"
        go(site, f"model={model}&tab={tab}")
        site.wait_until(lambda: site.run("return Tabs.link === Page.picture.link"))
        site.wait_until(lambda words=words: words in site.text("#sheet"))


def test_a_stiff_model_runs_and_what_needs_scipy_says_so(site):
    go(site, "tab=editor")
    write(site, f"{ROBERTSON}\n@ total=40")
    shown = site.run("return {link: Page.picture.link, stage: Page.picture.stage}")
    table = json.loads(site.run(_ASK, "download", shown | {"name": "trajectories.csv"}))["text"]
    last = next(row for row in table.splitlines() if row.startswith("1,40"))
    published = [0.7158271, 9.185535e-6, 0.2841637]
    assert list(map(float, last.split(",")[2:])) == pytest.approx(published, rel=1e-6)

    write(site, "x' = besselj(0, x)")
    site.wait_until(lambda: "need scipy" in site.text("#problems"))
    assert site.find("#equations-text").get_attribute("value") == "x' = besselj(0, x)"

    go(site, "tab=fit")
    site.press("Example: the US census")
    site.wait_until(lambda: "17 values" in site.text("#fit-status"))
    site.find("#fit-text").send_keys("Date,N\n27.02.2024,1\n28.02.2024,2\n02.03.2024,4")
    site.wait_until(lambda: "Time is in days" in site.text("#fit-status"))


def test_a_fit_on_a_site_has_the_servers_numbers(site, tmp_path):
    times, starts = np.tile(np.arange(10), 2), np.repeat([2, 5], 10)
    counts = 50 / (1 + (50 / starts - 1) * np.exp(-0.8 * times)) * (1 + np.sin(3 * times) / 20)
    table = pd.DataFrame({"jar": np.repeat(["A", "B"], 10), "t": times, "N": counts})
    table.to_csv(path := tmp_path / "jars.csv", index=False)
    go(site, "model=logistic&tab=fit")
    site.find("#fit-file").send_keys(str(path))
    site.wait_until(lambda: "jar sorts the rows" in site.text("#fit-status"))
    site.choose("fit.where.jar", "each its own group")
    site.wait_until(lambda: site.run("return !Fit.job"))
    site.choose("fit.scale", "log")
    site.press("Fit the model")
    site.wait_until(lambda: "95 % interval" in site.text("#fit-result"))
    site.wait_until(lambda: site.run("return !Fit.job"))
    site.press("CSV", "#fit-result .of-table")
    found = pd.read_csv(site.saved("estimates.csv"))
    fit = sy.fit("logistic", path, ["r", "K", "N"], log=True, group="jar", profile=True)
    expected = [
        [one["value"], one["stderr"], *one["interval"]] for one in fit["estimates"].values()
    ]
    titles = ["estimate", "standard error", "95% low", "95% high"]
    np.testing.assert_allclose(found[titles], expected, rtol=1e-6)


def test_openings_need_no_engine_and_edits_wait_for_it(clean_tab, site_address, tmp_path):
    page = Page(clean_tab, tmp_path, site_address)
    block(page, "*.bin")
    page.open("model=predator-prey")
    page.wait_until(lambda: page.text("#fate") == "They cycle, every 18.4")
    assert page.find("#engine-note progress").is_displayed()
    page.choose("model", "pond")
    assert "at 3" in page.text("#subject")
    page.choose("scene", "The <b>pond</b></script>")
    assert page.settings == {"model": "pond", "p.k": "5", "lesson": "pond.1"}
    assert "A pond fills." in page.text("#lesson")
    page.open("lesson=pond.1")
    assert page.settings["p.k"] == "5"
    page.open("model=pond")
    for key, text in (("p.k", "2"), ("until", "7")):
        page.box(key).send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)
    assert "p.k" not in page.settings
    block(page)
    wait_for_the_engine(page)
    page.settle()
    assert "at 2" in page.text("#subject") and page.settings["until"] == "7"
    assert not page.find("#engine-note").is_displayed()

    block(page, "*.bin")
    page.run("Engine.links[0].patience = 1; Engine.links[0].worker.terminate()")
    page.box("p.k").send_keys(Keys.CONTROL, "a", Keys.NULL, "4", Keys.ENTER)
    until(lambda: "at 4" in page.text("#subject"), LOADING_SECONDS)


def test_a_browser_that_cannot_compute_says_so(clean_tab, site_address, tmp_path):
    page = Page(clean_tab, tmp_path, site_address)
    script = {"source": "delete window.WebAssembly"}
    page.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", script)
    page.open()
    page.wait_until(lambda: "lacks WebAssembly" in page.text("#engine-note"))
    page.choose("model", "pond")
    assert "at 3" in page.text("#subject")


def test_the_server_answers_until_the_engine_is_ready_and_when_it_dies(helped):
    block(helped, "*.bin")
    helped.open()
    drag_to_instability(helped)
    assert (
        asked_of_the_server(helped) >= 3
        and helped.driver.find_elements("css selector", READY) == []
    )
    block(helped)
    wait_for_the_engine(helped)
    helped.console_errors()  # those of the blocked requests

    helped.run("performance.clearResourceTimings()")
    go(helped, "")
    drag_to_instability(helped)
    helped.wait_for("body:not(.stale-overlays)")
    go(helped, "tab=fit")
    helped.press("Example: the US census")
    helped.wait_until(lambda: "17 values" in helped.text("#fit-status"))
    helped.press("Fit the model")
    helped.wait_until(lambda: "K 201.1 ± 5.9" in helped.text("#fit-result"))
    assert asked_of_the_server(helped) == 0

    go(helped, "")
    helped.run("for (const link of Engine.links) link.starts = Infinity, link.worker.terminate()")
    helped.type("p.r", "0")
    helped.wait_for(f"body:not({READY})")
    assert helped.settings["p.r"] == "0" and helped.console_errors() == []
