"""The highs and lows of a long run: thinning that keeps them, and the stretches where it swings."""

from itertools import pairwise

import numpy as np

from models.base.arrays import Array
from models.solvers.run import Run


def thinned(run: Run, edges: Array) -> Run:
    """Returns the run with only each variable's highest and lowest point between two edges."""
    count = len(run.times)
    firsts = np.unique(np.append(0, run.times.searchsorted(edges)).clip(max=count - 1))
    kept = [firsts, np.array([count - 1])]
    for first, end in pairwise([*firsts.tolist(), count]):
        some = run.states[:, first:end]
        kept += [first + some.argmin(axis=1), first + some.argmax(axis=1)]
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
