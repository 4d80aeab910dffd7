"""The graph of a single variable's rate, or of its map, sampled at given values.

Jumps and poles are told from the samples alone, by comparing each rise with its neighbours. So a
small jump is drawn joined, and a smooth rise that fits between two samples is drawn broken.
"""

import numpy as np

from models.base.arrays import Array, quiet
from models.solvers.methods.schemes import next_iterate
from models.system.batch import Batch

_SMALLEST_JUMP = 0.05  # of the scale of the heights; a smaller rise is never a break
_JUMP_RATIO = 8  # a rise this many times both its neighbours together is no smooth slope


@quiet
def rate_graph(batch: Batch, values: Array, times: Array) -> Array:
    """Returns the rates (lanes, values), with any delay taken as zero."""
    shape = (batch.lanes, len(values))
    return batch.system.change(shape, [times[:, None]], [values], batch.parameters[:, :, None])[0]


@quiet
def map_graph(batch: Batch, values: Array, times: Array) -> Array:
    """Returns the next iterate (lanes, values) of each value, for maps without a lag."""
    lanes = batch.take(np.repeat(np.arange(batch.lanes), len(values)))
    states = np.tile(values, batch.lanes)[None]
    ahead = next_iterate(lanes, np.repeat(times, len(values)), states)
    return ahead.reshape(batch.lanes, -1)


def broken_at_jumps(values: Array, heights: Array, scale: float) -> Array:
    """Returns the graph (2, points), broken where a rise dwarfs or opposes its neighbours."""
    rises = np.pad(np.diff(heights), 1, mode="edge")
    before, here, after = rises[:-2], rises[1:-1], rises[2:]
    against = (before * here < 0) & (after * here < 0)
    dwarfs = np.abs(here) > _JUMP_RATIO * (np.abs(before) + np.abs(after))
    jumps = (np.abs(here) > _SMALLEST_JUMP * scale) & (against | dwarfs)
    return np.insert(np.array([values, heights]), np.flatnonzero(jumps) + 1, np.nan, axis=1)


def humps(heights: Array, highest: float) -> Array:
    """Returns the heights at which a graph turns. One beyond `highest` is taken for a pole."""
    rises = np.diff(heights)
    turning = heights[1:-1][rises[1:] * rises[:-1] < 0]
    return turning[np.abs(turning) < highest]
