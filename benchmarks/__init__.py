"""Measurements, each run as `python -m benchmarks.NAME`. docs/performance.md has the figures."""

from components.base.blas import use_one_thread

use_one_thread()
