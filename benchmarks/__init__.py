"""Measurements, each run as `python -m benchmarks.NAME`. docs/performance.md has the figures."""

import models  # noqa: F401 (sets numpy's threads before a benchmark can load it)
