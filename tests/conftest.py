from hypothesis import HealthCheck, settings

import models  # noqa: F401 (sets numpy's threads before a test can load it)

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
