"""Where a function on the unit square changes sign, by marching squares, for many lanes at once.

Every vertex is then moved onto the curve by bracketing, which also exposes a sign change that is
only a pole or a jump. This suits any function that can be sampled, smooth or not. It misses a zero
that changes no sign between nodes: a loop inside a cell, two curves in one cell, or a double root.
Where curves cross, it cuts the corners.
"""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from contourpy import FillType, LineType, SerialContourGenerator, ZInterp

from models.base.arrays import Array
from models.numerics.bracketing import find_root

GAP = np.full((2, 1), np.nan)
Sampler = Callable[[Array, Array], Array]  # (x, y) -> value
Field = Callable[[Array], Sampler]  # for each point's lane, whose values are then looked up once


class MarchingOptions(NamedTuple):
    """Holds the knobs of marching squares."""

    edge: float = 1e-9  # how far inside the square its outermost nodes lie
    offsets: tuple[float, float] = (0.4142, 0.6181)  # of a cell: singularities like round numbers
    on_line: float = 1e-11  # of a cell: the rounding allowed in a vertex's grid coordinate
    overhang: float = 1e-7  # a vertex this far outside the square, and its error, is on the edge
    # Across a zero the rise shrinks at least as this power of the bracket, even at a cube root's.
    shrinkage: float = 0.2
    pole: float = 100  # times the rise along a cell's edge: a larger value on it shows a pole


GRID = MarchingOptions()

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
    """Returns the nodes' places across and up, as (2, nodes).

    One just inside each edge ends curves there, and one outside finds a curve along the edge.
    """
    even = (np.arange(-1, cells + 1) + np.array(GRID.offsets)[:, None]) / cells
    return np.sort(np.hstack([even, [[GRID.edge, 1 - GRID.edge]] * 2]))


def sampled(field: Field, lanes: int, cells: int) -> Array:
    """Returns the field at the nodes of the grid, as (lanes, rows, columns)."""
    across, up = grid_nodes(cells)
    return field(np.arange(lanes)[:, None, None])(across, up[:, None])


def zero_contours(field: Field, grids: Array, tolerance: float) -> tuple[Array, Array]:
    """Returns each vertex's lane, and the vertices (2, n), with NaN between pieces and outside.

    `grids` come from `sampled`. Vertices are placed to within `tolerance` of a cell.
    """
    lane, vertices = _contours(grids)
    nodes = grid_nodes(cells := grids.shape[1] - len(grid_nodes(0)[0]))
    nearest = np.rint(vertices)
    on_line = np.abs(vertices - nearest) < GRID.on_line
    first = np.where(on_line, nearest, np.floor(vertices))
    gaps = np.isnan(first[0])
    ends = np.where(gaps, 0, [first, first + ~on_line]).astype(int)  # (2, column and row, n)
    low, high = nodes.take(ends + np.array([[0], [nodes.shape[1]]]))
    at_low, at_high = np.where(on_line.all(axis=0), 0.0, grids[lane, ends[:, 1], ends[:, 0]])
    value_at, span, start = field(lane), high - low, np.zeros(len(lane))
    rise, poles = np.abs(at_high - at_low), np.zeros(len(lane), bool)
    negligible = tolerance * np.minimum(np.abs(at_low), np.abs(at_high))

    def along(share: Array) -> Array:
        value = value_at(*(low + share * span))
        poles[(np.abs(value) > GRID.pole * rise) & (rise > 0)] = True
        return np.where(poles, 0.0, value)  # which ends the search there

    found = find_root(along, start, start + 1, at_low, at_high, tolerance, negligible)
    genuine = ~poles & (np.abs(found.at_high - found.at_low) <= tolerance**GRID.shrinkage * rise)
    points = low + found.root * span
    inside = (np.abs(points - 0.5) <= 0.5 + GRID.overhang + tolerance / cells).all(axis=0)
    return lane, np.where(inside & genuine & ~gaps, points.clip(0, 1), np.nan)


def _contours(grids: Array) -> tuple[Array, Array]:
    """Returns lanes and vertices in grid coordinates, from one call on all the grids, stacked."""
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
    """Returns grid coordinates. They cost as much as the contours, so a few sizes are kept."""
    return np.indices((rows, columns), float)[::-1]


def polylines(curve: Array) -> list[Array]:
    """Returns the unbroken pieces, each (points, 2)."""
    edges = np.flatnonzero(np.diff(~np.isnan(curve[0]), prepend=False, append=False))
    return [curve.T[begin:end] for begin, end in edges.reshape(-1, 2).tolist() if end > begin + 1]
