"""Chooses which powers of ten a log axis spans, and how well the runs on it must be solved."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.plane.log_axes import Logs
from models.analysis.plane.plane import Window
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.base.formats import round_up
from models.reports.framing import padded
from models.solvers.run import Run, SolverOptions, Stop

# Powers of ten, counted from the top of the linear range.
_FEWEST = 1
_DYING = 12  # for a run that never comes back up, or that the solvers follow no deeper
_DEEPEST = 100
_ACROSS_ZERO = 3  # a run that crosses zero has no least value
_EXPLODING, _HIGHEST = 3, 30  # for a run that blows up, and for any
_COARSEST = 1e-4  # the relative error of one step
_RARE, _RECOVERY = 1e-6, 1e3  # factors


def positive_ranges(
    linear: Interval, runs: Sequence[Run], found: Equilibria, kolmogorov: Array
) -> Interval:
    """Returns for each variable a range above zero that holds the runs and the equilibria."""
    tops = np.where(linear.high > 0, linear.high, 1.0)
    ends = [_range(row, top, runs, found, kolmogorov[row]) for row, top in enumerate(tops.tolist())]
    return Interval(*np.array(ends).T)


def _range(
    row: int, top: float, runs: Sequence[Run], found: Equilibria, kolmogorov: bool
) -> tuple[float, float]:
    low, high = top / 10**_FEWEST, top
    for point in found.isolated:
        if point.state[row] > 0:
            low = min(low, point.state[row])
    for run in runs:
        values = run.states[row]
        if not (positive := values[values > 0]).size:
            continue
        depth = _DEEPEST if kolmogorov and _recovers(positive, top) else _DYING
        if values.min() < 0:
            depth = _ACROSS_ZERO
        height = _EXPLODING if run.stop is Stop.BLOW_UP else _HIGHEST
        low = min(low, max(positive.min(), top / 10.0**depth))
        high = max(high, min(positive.max(), top * 10.0**height))
    low = max(low, top / 10.0**_DEEPEST, 1e-290)
    return 10.0 ** math.floor(math.log10(low) + 1e-9), round_up(high)


def _recovers(values: Array, top: float) -> bool:
    """Returns whether a population comes back from being very rare."""
    least = np.minimum.accumulate(values)
    return bool(((least < _RARE * top) & (values > _RECOVERY * least)).any())


def for_logs(options: SolverOptions) -> SolverOptions:
    """Returns options with errors that are relative all the way down a log axis."""
    return replace(options, tolerance=min(options.tolerance, _COARSEST), floor=10.0**-_DYING)


def on_scales(window: Window, logs: Logs, usual: Window, chosen: bool) -> Window:
    """Returns a window of values in the plot's coordinates.

    A log axis has its `usual` ends, except for positive ones that the user has `chosen`.
    """
    edges, usual_edges = list(window), list(usual)
    for axis in np.flatnonzero(logs).tolist():
        ends = slice(2 * axis, 2 * axis + 2)
        low, high = padded(*map(math.log10, usual_edges[ends]))
        own_low, own_high = edges[ends]
        if chosen and own_high > 0:
            high = math.log10(own_high)
            low = math.log10(own_low) if own_low > 0 else min(low, high - _FEWEST)
        edges[ends] = low, high
    return edges[0], edges[1], edges[2], edges[3]
