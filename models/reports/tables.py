"""Runs as tables of numbers, for CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from models.base.arrays import Array
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import check_until, output_times, rows_of_a_map
from models.solvers.run import Effort, Run
from models.solvers.simulate import simulate_each


def tabulated_runs(
    scenario: Scenario, starts: Array, until: float, every: float | None, effort: Effort
) -> list[Run]:
    """Flows at even spacing. Maps at every step, or at the steps nearest to that spacing."""
    check_until(scenario, until)
    times = output_times(until, every)
    (runs,) = simulate_each(batch_of([scenario], noise=True), starts, until, times, effort)
    if not scenario.discrete or every is None:
        return runs
    rows = [rows_of_a_map(scenario, run, times) for run in runs]
    return [
        run._replace(times=run.times[kept], states=run.states[:, kept])
        for run, kept in zip(runs, rows, strict=True)
    ]


def csv_text(titles: Sequence[str], columns: Iterable[Sequence[Any] | Array]) -> str:
    """Text that a spreadsheet would run as a formula is marked as text."""

    def cell(value: Any) -> str:
        if isinstance(value, str):
            return "'" + value if value.lstrip()[:1] in ("=", "+", "-", "@") else value
        return f"{value + 0:.12g}" if math.isfinite(value) else ""

    text = io.StringIO()
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in chain([titles], rows))
    return text.getvalue()
