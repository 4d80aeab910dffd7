"""Distances to a line of straight pieces, in any number of dimensions."""

import numpy as np

from models.base.arrays import TINY, Array
from models.base.budget import checkpoint

_CHUNK = 128  # points at once. Neighbours in a list tend to be near the same few pieces


def nearest(points: Array, line: Array, reach: float) -> Array:
    """Returns the place on the line nearest to each point, or NaN if none is within reach.

    Both are (dimensions, points). The line may have gaps of NaN.
    """
    found = np.full(points.shape, np.nan)
    low, high = np.minimum(line[:, :-1], line[:, 1:]), np.maximum(line[:, :-1], line[:, 1:])
    for at in range(0, points.shape[1], _CHUNK):
        checkpoint()
        some = points[:, at : at + _CHUNK, None]
        least, most = np.fmin.reduce(some, axis=1), np.fmax.reduce(some, axis=1)
        (near,) = np.nonzero(((low <= most + reach) & (high >= least - reach)).all(axis=0))
        boxed = np.ones((some.shape[1], len(near)), bool)
        for own, lows, highs in zip(some, low[:, near], high[:, near], strict=True):
            boxed &= (own >= lows - reach) & (own <= highs + reach)
        which, pieces = np.divmod(np.flatnonzero(boxed), max(len(near), 1))
        which, pieces = at + which, near[pieces]
        offsets, chords = points[:, which] - line[:, pieces], line[:, pieces + 1] - line[:, pieces]
        along = ((offsets * chords).sum(axis=0) / ((chords**2).sum(axis=0) + TINY)).clip(0, 1)
        misses = offsets - along * chords
        gaps = np.linalg.norm(misses, axis=0)
        order = np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps <= reach)]
        close, best = np.unique(which[order], return_index=True)
        found[:, close] = points[:, close] - misses[:, order[best]]
    return found


def within(points: Array, line: Array, reach: float) -> Array:
    """Returns which points are no further than this from the line."""
    return np.isfinite(nearest(points, line, reach)[0])
