"""Writes runs as tables of numbers, for CSV."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from models.base.arrays import Array
from models.base.budget import checkpoint
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import check_until, output_times, rows_of_a_map
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate_each

_BLOCK = 500  # rows


def tabulated_runs(
    scenario: Scenario, starts: Array, until: float, every: float | None, options: SolverOptions
) -> list[Run]:
    """Returns flows at even spacing, and maps at every step or at those nearest that spacing."""
    check_until(scenario, until)
    times = output_times(until, every)
    (runs,) = simulate_each(batch_of([scenario], noise=True), starts, until, times, options)
    if not scenario.discrete or every is None:
        return runs
    rows = [rows_of_a_map(scenario, run, times) for run in runs]
    return [
        run._replace(times=run.times[kept], states=run.states[:, kept])
        for run, kept in zip(runs, rows, strict=True)
    ]


def csv_text(titles: Sequence[str], columns: Iterable[Sequence[Any] | Array]) -> str:
    """Returns a table as text. It is written a block of rows at a time, to bound the memory."""
    arrays, blocks = list(map(np.asarray, columns)), [f"{csv_line(titles)}\n"]
    for first in range(0, max(map(len, arrays), default=0), _BLOCK):
        checkpoint()
        rows = zip(*(one[first : first + _BLOCK].tolist() for one in arrays), strict=True)
        blocks.append("".join(f"{csv_line(row)}\n" for row in rows))
    return "".join(blocks)


def csv_line(values: Iterable[Any]) -> str:
    return ",".join(map(_cell, values)) or '""'


def _cell(value: Any) -> str:
    """Returns a cell, in which what a spreadsheet would run as a formula is marked as text.

    One that splits at semicolons or tabs ignores our quotes, so each such part is marked.
    """
    if not isinstance(value, str):
        return f"{value + 0:.12g}" if math.isfinite(value) else ""
    text = re.sub(r"""(?:^|(?<=[;\t\r\n]))(?=[ "]*[-+=@])""", "'", value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text
