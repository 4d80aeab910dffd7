import os
import socket

import pytest
from dash.testing.application_runners import ThreadedRunner
from dash.testing.composite import DashComposite
from selenium.webdriver.chrome.options import Options

from components.server.application import create_app, warm_up
from tests.browser.page import Page


def pytest_setup_options():
    options = Options()
    for flag in ("background-networking", "component-update", "sync", "quic"):
        options.add_argument(f"--disable-{flag}")
    options.add_argument("--process-per-site")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return options


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="session")
def shared_duo(pytestconfig, tmp_path_factory):
    """Dash's `dash_duo`, started once in each worker."""
    with (
        ThreadedRunner() as server,
        DashComposite(
            server,
            browser=pytestconfig.getoption("webdriver"),
            headless=pytestconfig.getoption("headless"),
            options=pytestconfig.hook.pytest_setup_options(),
            download_path=str(tmp_path_factory.mktemp("download")),
        ) as duo,
    ):
        warm_up()
        server(create_app(), port=free_port())  # left to Dash, both workers try the same port
        # This tab keeps the site's process alive, and with it the compiled scripts.
        duo.driver.get(f"{server.url}/health")
        yield duo


@pytest.fixture
def clean_tab(shared_duo):
    """Emulation, injected scripts and history go with the tab. The HTTP cache stays."""
    driver = shared_duo.driver
    keeper = driver.current_window_handle
    driver.switch_to.new_window("tab")
    driver.execute_cdp_cmd("Page.bringToFront", {})  # or the address bar keeps the focus
    everything = {"origin": shared_duo.server.url, "storageTypes": "all"}
    driver.execute_cdp_cmd("Storage.clearDataForOrigin", everything)
    driver.get_log("browser")  # reading empties it
    yield shared_duo
    for tab in set(driver.window_handles) - {keeper}:
        driver.switch_to.window(tab)
        driver.close()
    driver.switch_to.window(keeper)


@pytest.fixture
def cold_cache(clean_tab):
    """Every file comes from the server, and none is left for later tests."""
    clean_tab.driver.execute_cdp_cmd("Network.clearBrowserCache", {})
    yield
    clean_tab.driver.execute_cdp_cmd("Network.clearBrowserCache", {})


@pytest.fixture
def page(request, clean_tab, tmp_path):
    """The dashboard at 1366 × 768. Any console error fails the test."""
    # A cached file would hide its size, or what a patch does to the server.
    if "first_visit" in request.node.name or "monkeypatch" in request.fixturenames:
        request.getfixturevalue("cold_cache")
    opened = Page(clean_tab, tmp_path, clean_tab.server.url)
    yield opened
    opened.wait_until(lambda: opened.run("return Channel.all.every(one => !one.waiting)"))
    assert opened.console_errors() == []
