"""Where a function on the unit square changes sign, for many lanes at once.

Every vertex is bisected onto the curve, which also exposes a sign change that is only a pole or
a jump.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from contourpy import contour_generator

from models.base.arrays import Array

GAP = np.full((2, 1), np.nan)
EDGE = 1e-9
Field = Callable[[Array, Array, Array], Array]  # (lane, x, y) -> value


@cache
def grid_nodes(cells: int) -> Array:
    """(2, nodes). They avoid round numbers, where singularities tend to be.

    One just inside each edge ends curves there, and one outside finds a curve along the edge.
    """
    even = (np.arange(-1, cells + 1) + np.array([[0.4142], [0.6181]])) / cells
    return np.sort(np.hstack([even, [[EDGE, 1 - EDGE]] * 2]))


def sampled(field: Field, lanes: int, cells: int) -> Array:
    """(lanes, rows, columns)."""
    across, up = grid_nodes(cells)
    return field(np.arange(lanes)[:, None, None], across, up[:, None])


def zero_contours(field: Field, grids: Array, halvings: int) -> tuple[Array, Array]:
    """Each vertex's lane, and the vertices (2, n), with NaN between pieces and outside."""
    lane, vertices = _contours(grids)
    nodes = grid_nodes(grids.shape[1] - 4)
    on_line = np.abs(vertices - np.rint(vertices)) < 1e-11
    first = np.where(on_line, np.rint(vertices), np.floor(vertices))
    low, high = (
        np.array([np.interp(i, np.arange(len(n)), n) for i, n in zip(end, nodes, strict=True)])
        for end in (first, first + ~on_line)
    )
    points = _bisect(field, lane, low, high, halvings)
    inside = (np.abs(points - 0.5) <= 0.5 + (1e-7 if halvings > 20 else 1e-4)).all(axis=0)
    return lane, np.where(inside, points.clip(0, 1), np.nan)


def _contours(grids: Array) -> tuple[Array, Array]:
    """In grid coordinates. One call serves all the grids, stacked with gaps."""
    lanes, rows, columns = grids.shape
    stacked = np.concatenate([grids, np.full((lanes, 1, columns), np.nan)], axis=1)
    generator = contour_generator(
        z=stacked.reshape(-1, columns), line_type="Separate", corner_mask=False
    )
    lines = sorted(map(np.asarray, generator.lines(0.0)), key=lambda line: line[0, 1])
    owners = np.array([(line[0, 1] + 0.5) // (rows + 1) for line in lines], int)
    lane = np.repeat(owners, [len(line) + 1 for line in lines])
    vertices = np.hstack([np.empty((2, 0)), *(part for line in lines for part in (line.T, GAP))])
    vertices[1] -= lane * (rows + 1)
    return lane, vertices


def _bisect(field: Field, lane: Array, low: Array, high: Array, halvings: int) -> Array:
    """The zero between each pair of points, or NaN if there is none."""
    at_low, at_high = field(lane, *low), field(lane, *high)
    size = np.minimum(np.abs(at_low), np.abs(at_high))
    tiny = np.abs(high - low).max(axis=0) == 0
    for remaining in range(halvings, 0, -1):
        if remaining == 6:
            earlier = np.abs(at_high - at_low)
        middle = (low + high) / 2
        value = field(lane, *middle)
        lower = (value > 0) == (at_low > 0)
        low, at_low = np.where(lower, middle, low), np.where(lower, value, at_low)
        high, at_high = np.where(lower, high, middle), np.where(lower, at_high, value)
    # Across a zero the rise shrinks with the bracket; across a pole or a jump it does not.
    rise = np.abs(at_high - at_low)
    genuine = (rise <= 0.7 * earlier) | (rise <= 1e-4 * size) | tiny
    share = np.nan_to_num(at_low / (at_low - at_high)).clip(0, 1)
    return np.where(genuine, low + share * (high - low), np.nan)


def polylines(curve: Array) -> list[Array]:
    """The unbroken pieces, each (points, 2)."""
    parts = np.split(curve.T, np.flatnonzero(np.isnan(curve[0])))
    whole = (part[~np.isnan(part[:, 0])] for part in parts)
    return [part for part in whole if len(part) > 1]
