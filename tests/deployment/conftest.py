from tests.browser.conftest import pytest_setup_options  # noqa: F401
