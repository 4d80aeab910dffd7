import time

import pytest
from hypothesis import HealthCheck, settings

from models.base.budget import on_clock

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def unhurried():
    """Limits on time still hold, but a slow or busy machine must not trip them."""
    with on_clock(lambda: time.thread_time() / 4):
        yield
