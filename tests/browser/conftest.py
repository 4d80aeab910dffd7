import os

import pytest
from selenium.webdriver.chrome.options import Options

from components.server.application import create_app
from tests.browser.page import Page


def pytest_setup_options():
    options = Options()
    for flag in ("background-networking", "component-update", "sync", "quic"):
        options.add_argument(f"--disable-{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return options


@pytest.fixture
def page(dash_duo, tmp_path):
    """The dashboard at 1366 × 768. Any console error fails the test."""
    dash_duo.server(create_app())
    opened = Page(dash_duo, tmp_path, dash_duo.server.url)
    yield opened
    opened.wait_until(lambda: opened.run("return Channel.all.every(one => !one.waiting)"))
    assert opened.console_errors() == []
