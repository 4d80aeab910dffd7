"""The highs and lows of a long run: thinning that keeps them, and the stretches where it swings."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.run import Run


class _Thinning(NamedTuple):
    steep: float = 0.02  # of a variable's range: a bin that only climbs or falls, and by more,
    points: int = 8  # keeps so many, since it may hold the bend of a jump


_THINNING = _Thinning()


def thinned(run: Run, edges: Array) -> Run:
    """Returns the run with little but each variable's highest and lowest point between edges."""
    count, steep = len(run.times), _THINNING.steep * np.ptp(run.states, axis=1)
    firsts = np.unique(np.append(0, run.times.searchsorted(edges)).clip(max=count - 1))
    kept = [firsts, np.array([count - 1])]
    for first, end in pairwise([*firsts.tolist(), count]):
        some = run.states[:, first:end]
        lows, highs = some.argmin(axis=1), some.argmax(axis=1)
        kept += [first + lows, first + highs]
        one_way = np.abs(highs - lows) == end - first - 1
        if (one_way & (np.abs(some[:, -1] - some[:, 0]) > steep)).any():
            kept.append(np.linspace(first, end - 1, _THINNING.points).astype(int))
    places = np.unique(np.concatenate(kept))
    return run._replace(times=run.times[places], states=run.states[:, places])


def states_at(run: Run, times: Array) -> Array:
    return np.array([np.interp(times, run.times, row) for row in run.states])


def envelope(run: Run, begins: Array, ends: Array) -> Array:
    """Returns the lows and the highs (2, variables, windows) between each pair of times."""
    rims = np.array([states_at(run, begins), states_at(run, ends)])
    found = np.array([rims.min(axis=0), rims.max(axis=0)])
    places = run.times.searchsorted(np.column_stack([begins, ends])).clip(max=len(run.times) - 1)
    filled = places[:, 1] > places[:, 0]
    for side, reduce in zip(found, (np.minimum, np.maximum), strict=True):
        inside = reduce.reduceat(run.states, places.ravel(), axis=1)[:, ::2]
        side[:, filled] = reduce(side, inside)[:, filled]
    return found


def swinging(times: Array, values: Array, least: float, gap: float, fewest: int) -> list[Array]:
    """Returns the turning points of each stretch in which the values go to and fro.

    It has at least `fewest`, none more than `gap` apart, each between two strokes over `least`.
    """
    moving = np.flatnonzero(np.diff(values))
    rising = np.diff(values)[moving] > 0
    turns = moving[1:][rising[1:] != rising[:-1]]
    strokes = np.abs(np.diff(values[turns]))
    large = turns[1:-1][np.minimum(strokes[1:], strokes[:-1]) > least]
    stretches = np.split(large, np.flatnonzero(np.diff(times[large]) > gap) + 1)
    return [one for one in stretches if len(one) >= fewest]
