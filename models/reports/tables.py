"""Runs as tables of numbers, for CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from models.base import limits
from models.base.arrays import Array
from models.base.errors import InputError
from models.base.formats import number_text
from models.reports.framing import round_up
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Effort, Run
from models.solvers.simulate import simulate_each


def check_until(scenario: Scenario, until: float) -> None:
    if not 1e-100 <= until <= 1e100:
        allowed = "from 1e-100 to 1e100" if until > 0 else "a positive number"
        raise InputError(f"The end time must be {allowed}, not {number_text(until, 6)}.")
    if scenario.discrete and until / (scenario.step or 1) > limits.STEPS * (1 + 1e-9):
        steps = number_text(until / (scenario.step or 1), 7)
        raise InputError(
            f"Reaching t = {number_text(until, 6)} would take {steps} steps, over the limit of "
            f"{limits.STEPS:,}. Use a larger step or an earlier end time."
        )


def output_times(until: float, every: float | None) -> Array:
    """0, every, 2·every, …, and always the end time itself."""
    every = round_up(until / 200) if every is None else every
    if not every > 0:
        raise InputError(f"The spacing of rows must be positive, not {number_text(every, 6)}.")
    if until / every > limits.STEPS * (1 + 1e-9):
        raise InputError(f"That spacing gives more rows than the limit of {limits.STEPS:,}.")
    return np.append(np.arange(math.ceil(until / every * (1 - 1e-12))) * every, until)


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


def rows_of_a_map(scenario: Scenario, run: Run, times: Array) -> Array:
    wanted = np.unique(np.rint(times / (scenario.step or 1))).astype(int)
    return wanted[wanted < len(run.times)]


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
