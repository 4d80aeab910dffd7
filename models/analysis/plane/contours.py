"""Where a function on the unit square changes sign, by marching squares, for many lanes at once.

Every vertex is then bisected onto the curve, which also exposes a sign change that is only a pole
or a jump. This suits any function that can be sampled, smooth or not. It misses a zero that
changes no sign between nodes: a loop inside a cell, two curves in one cell, or a double root.
Where curves cross, it cuts the corners.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from contourpy import contour_generator

from models.base.arrays import Array

GAP = np.full((2, 1), np.nan)
EDGE = 1e-9  # how far inside the square its outermost nodes lie
Field = Callable[[Array, Array, Array], Array]  # (lane, x, y) -> value

# Of a cell, across and up. The nodes avoid round numbers, where singularities tend to be.
_NODE_OFFSETS = np.array([[0.4142], [0.6181]])
_EXTRA_NODES = 4  # than cells: at each end, one just inside the edge and one outside
_ON_GRID_LINE = 1e-11  # of a cell: the rounding allowed in a vertex's grid coordinate

# How far outside the square a vertex may land and still count as on its edge. It is wider after
# few halvings, which place a vertex less exactly.
_FINE_OVERHANG = 1e-7
_ROUGH_OVERHANG = 1e-4
_MOST_ROUGH_HALVINGS = 20

# Across a zero the rise shrinks with the bracket; across a pole or a jump it does not.
_JUDGED_HALVINGS = 6  # the last ones, over which it must shrink
_SHRINKAGE = 0.7  # loose enough for a zero as steep as a cube root's
_NEGLIGIBLE_RISE = 1e-4  # of the values at the nodes: a rise this small need not shrink further


@cache
def grid_nodes(cells: int) -> Array:
    """(2, nodes): their places across, and up.

    One just inside each edge ends curves there, and one outside finds a curve along the edge.
    """
    even = (np.arange(-1, cells + 1) + _NODE_OFFSETS) / cells
    return np.sort(np.hstack([even, [[EDGE, 1 - EDGE]] * 2]))


def sampled(field: Field, lanes: int, cells: int) -> Array:
    """(lanes, rows, columns): the field at the nodes of the grid."""
    across, up = grid_nodes(cells)
    return field(np.arange(lanes)[:, None, None], across, up[:, None])


def zero_contours(field: Field, grids: Array, halvings: int) -> tuple[Array, Array]:
    """Each vertex's lane, and the vertices (2, n), with NaN between pieces and outside.

    `grids` come from `sampled`. `halvings` must be at least `_JUDGED_HALVINGS`.
    """
    lane, vertices = _contours(grids)
    nodes = grid_nodes(grids.shape[1] - _EXTRA_NODES)
    on_line = np.abs(vertices - np.rint(vertices)) < _ON_GRID_LINE
    first = np.where(on_line, np.rint(vertices), np.floor(vertices))
    last = np.where(on_line, first, first + 1)
    low, high = (
        np.array([np.interp(i, np.arange(len(n)), n) for i, n in zip(end, nodes, strict=True)])
        for end in (first, last)
    )
    points = _bisect(field, lane, low, high, halvings)
    overhang = _FINE_OVERHANG if halvings > _MOST_ROUGH_HALVINGS else _ROUGH_OVERHANG
    inside = (np.abs(points - 0.5) <= 0.5 + overhang).all(axis=0)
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
    on_node = np.abs(high - low).max(axis=0) == 0
    for remaining in range(halvings, 0, -1):
        if remaining == _JUDGED_HALVINGS:
            earlier = np.abs(at_high - at_low)
        middle = (low + high) / 2
        value = field(lane, *middle)
        lower = (value > 0) == (at_low > 0)
        low, at_low = np.where(lower, middle, low), np.where(lower, value, at_low)
        high, at_high = np.where(lower, high, middle), np.where(lower, at_high, value)
    rise = np.abs(at_high - at_low)
    genuine = (rise <= _SHRINKAGE * earlier) | (rise <= _NEGLIGIBLE_RISE * size) | on_node
    share = np.nan_to_num(at_low / (at_low - at_high)).clip(0, 1)
    return np.where(genuine, low + share * (high - low), np.nan)


def polylines(curve: Array) -> list[Array]:
    """The unbroken pieces, each (points, 2)."""
    parts = np.split(curve.T, np.flatnonzero(np.isnan(curve[0])))
    whole = (part[~np.isnan(part[:, 0])] for part in parts)
    return [part for part in whole if len(part) > 1]
