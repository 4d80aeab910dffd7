"""Where a function on the unit square changes sign, by marching squares, for many lanes at once.

Every vertex is then bisected onto the curve, which also exposes a sign change that is only a pole
or a jump; a rough curve is spared that where a chord plainly will do. This suits any function that
can be sampled, smooth or not. It misses a zero that changes no sign between nodes: a loop inside a
cell, two curves in one cell, or a double root. Where curves cross, it cuts the corners.
"""

from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np
from contourpy import FillType, LineType, SerialContourGenerator, ZInterp

from models.base.arrays import Array

GAP = np.full((2, 1), np.nan)
EDGE = 1e-9  # how far inside the square its outermost nodes lie
Sampler = Callable[[Array, Array], Array]  # (x, y) -> value
Field = Callable[[Array], Sampler]  # for each point's lane, whose values are then looked up once

# Of a cell, across and up. The nodes avoid round numbers, where singularities tend to be.
_NODE_OFFSETS = np.array([[0.4142], [0.6181]])
_EXTRA_NODES = 4  # than cells: at each end, one just inside the edge and one outside
_ON_GRID_LINE = 1e-11  # of a cell: the rounding allowed in a vertex's grid coordinate

# How far outside the square a vertex may land and still count as on its edge. It is wider after
# few halvings, which place a vertex less exactly.
_FINE_OVERHANG = 1e-7
_ROUGH_OVERHANG = 1e-4
_MOST_ROUGH_HALVINGS = 20
# Of the smaller value at an edge's ends. Beside a pole or a jump, a chord's zero leaves it all.
_STRAIGHT = 0.25
_PLACED = 0.01  # of a cell

# Across a zero the rise shrinks with the bracket; across a pole or a jump it does not.
_JUDGED_HALVINGS = 6  # the last ones, over which it must shrink
_SHRINKAGE = 0.7  # loose enough for a zero as steep as a cube root's
_NEGLIGIBLE_RISE = 1e-4  # of the values at the nodes: a rise this small need not shrink further

# `contour_generator` would go through a masked array, which takes as long as the contours do.
_generator = partial(
    SerialContourGenerator,
    corner_mask=False,
    line_type=LineType.ChunkCombinedNan,
    fill_type=FillType.OuterOffset,
    quad_as_tri=False,
    z_interp=ZInterp.Linear,
)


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
    return field(np.arange(lanes)[:, None, None])(across, up[:, None])


def zero_contours(field: Field, grids: Array, halvings: int) -> tuple[Array, Array]:
    """Each vertex's lane, and the vertices (2, n), with NaN between pieces and outside.

    `grids` come from `sampled`. `halvings` must be at least `_JUDGED_HALVINGS`.
    """
    lane, vertices = _contours(grids)
    nodes = grid_nodes(grids.shape[1] - _EXTRA_NODES)
    nearest = np.rint(vertices)
    on_line = np.abs(vertices - nearest) < _ON_GRID_LINE
    first = np.where(on_line, nearest, np.floor(vertices))
    gaps = np.isnan(first[0])
    ends = np.where(gaps, 0, [first, first + ~on_line]).astype(int)  # (2, column and row, n)
    low, high = nodes.take(ends + np.array([[0], [nodes.shape[1]]]))
    if halvings > _MOST_ROUGH_HALVINGS:
        points, overhang = _bisect(field(lane), low, high - low, halvings), _FINE_OVERHANG
    else:
        heights, overhang = grids[lane, ends[:, 1], ends[:, 0]], _ROUGH_OVERHANG
        points, straight = _by_chords(field(lane), low, high - low, *heights)
        if (rest := np.flatnonzero(~(straight | gaps))).size:
            low, high = low[:, rest], high[:, rest]
            points[:, rest] = _bisect(field(lane[rest]), low, high - low, halvings)
    inside = (np.abs(points - 0.5) <= 0.5 + overhang).all(axis=0) & ~gaps
    return lane, np.where(inside, points.clip(0, 1), np.nan)


def _contours(grids: Array) -> tuple[Array, Array]:
    """In grid coordinates. One call serves all the grids, stacked with a row of gaps between."""
    lanes, rows, columns = grids.shape
    stacked = np.empty((lanes, rows + 1, columns))
    stacked[:, :rows], stacked[:, rows] = grids, np.nan
    heights = stacked.reshape(-1, columns)
    across, up = _mesh(1 << len(heights).bit_length(), columns)[:, : len(heights)]
    (found,) = _generator(across, up, heights, ~np.isfinite(heights)).lines(0.0)[0]
    if found is None:
        return np.zeros(0, int), np.empty((2, 0))
    vertices = np.concatenate([np.transpose(found), GAP], axis=1)
    gaps = np.isnan(vertices[1])
    lane = (vertices[1] + 0.5) // (rows + 1)
    lane[gaps] = lane[gaps.nonzero()[0] - 1]
    vertices[1] -= lane * (rows + 1)
    order = lane.argsort(kind="stable")
    return lane[order].astype(int), vertices.take(order, axis=1)


@lru_cache(maxsize=8)
def _mesh(rows: int, columns: int) -> Array:
    """Making it takes as long as the contours do, so a few sizes are kept, and cut to fit."""
    return np.indices((rows, columns), float)[::-1]


def _by_chords(
    value_at: Sampler, low: Array, span: Array, at_low: Array, at_high: Array
) -> tuple[Array, Array]:
    """Each zero from two looks, and where the field is straight enough for that to be trusted."""
    fall = at_low - at_high
    share = at_low / fall
    value = value_at(*(low + share * span))
    straight = np.abs(value) < _STRAIGHT * np.minimum(np.abs(at_low), np.abs(at_high))
    points = low + (share + value / fall) * span
    return points, straight & (np.abs(value_at(*points)) < _PLACED * np.abs(fall))


def _bisect(value_at: Sampler, low: Array, span: Array, halvings: int) -> Array:
    """The zero between each point and the one a `span` further, or NaN if there is none."""
    at_low, at_high = value_at(*low), value_at(*(low + span))
    size, positive = np.minimum(np.abs(at_low), np.abs(at_high)), at_low > 0
    on_node = ~span.any(axis=0)
    for remaining in range(halvings, 0, -1):
        if remaining == _JUDGED_HALVINGS:
            earlier = np.abs(at_high - at_low)
        span = span / 2
        middle = low + span
        value = value_at(middle[0], middle[1])
        lower = (value > 0) == positive
        low = np.where(lower, middle, low)
        at_low, at_high = np.where(lower, value, at_low), np.where(lower, at_high, value)
    rise = np.abs(at_high - at_low)
    genuine = (rise <= _SHRINKAGE * earlier) | (rise <= _NEGLIGIBLE_RISE * size) | on_node
    share = np.fmin(np.fmax(at_low / (at_low - at_high), 0), 1)  # and 0 for NaN
    return np.where(genuine, low + share * span, np.nan)


def polylines(curve: Array) -> list[Array]:
    """The unbroken pieces, each (points, 2)."""
    parts = np.split(curve.T, np.flatnonzero(np.isnan(curve[0])))
    whole = (part[~np.isnan(part[:, 0])] for part in parts)
    return [part for part in whole if len(part) > 1]
