"""Each maximum of a variable against the one before, after Lorenz; for a map, each value.

A cycle gives a few points, a torus a closed curve, and chaos in few dimensions a folded curve.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.returns import crests
from models.base.arrays import Array
from models.solvers.run import Run
from models.system.batch import Batch
from models.system.periods import angle_periods, wrapped

_RIPPLE = 1e-5  # of the variable's range or size: a maximum that stands out less is solver error
_SMOOTH = 8  # steps between maxima, from which a scheme's run is read as a flow


class ReturnMap(NamedTuple):
    pairs: Array  # (2, count): each value, and the next
    of_maxima: bool  # or else of every step


def return_map(batch: Batch, runs: Sequence[Run], row: int) -> ReturnMap:
    """No pair joins two of the runs."""
    of_maxima = not batch.system.discrete
    series = [_maxima(run.times, run.states[row]) for run in runs] if of_maxima else []
    if of_maxima and batch.step[0]:
        of_maxima = _SMOOTH * sum(map(len, series)) < sum(len(run.times) for run in runs)
    if not of_maxima:
        series = [run.states[row] for run in runs]
    pairs = np.hstack([np.array([values[:-1], values[1:]]) for values in series])
    return ReturnMap(wrapped(pairs, angle_periods(batch)[[row, row]]), of_maxima)


def _maxima(times: Array, values: Array) -> Array:
    moving = np.flatnonzero(steps := np.diff(values))
    rising = steps[moving] > 0
    turns = moving[1:][rising[:-1] != rising[1:]]
    heights = values[np.concatenate([[0], turns, [-1]])]
    rise, fall = heights[1:-1] - heights[:-2], heights[1:-1] - heights[2:]
    least = _RIPPLE * max(np.ptp(values), np.abs(values).max())
    return crests(times, values, turns[np.minimum(rise, fall) > least])
