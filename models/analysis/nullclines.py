"""Where a rate is zero, as curves in a window.

Each factor of the rate is contoured alone, so curves cross without rounded corners. Every vertex
is then bisected onto the curve, which also exposes a sign change that is only a pole or a jump.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from contourpy import contour_generator

from models.algebra.compiler import Compiled
from models.algebra.expression import Node
from models.analysis.plane import Plane
from models.arrays import Array, quiet
from models.batch import Batch
from models.system import System

_GAP = np.full((2, 1), np.nan)
# (lane, x, y) in grid coordinates -> value
_Field = Callable[[Array, Array, Array], Array]


@quiet
def nullclines(batch: Batch, plane: Plane, variable: int, thorough: bool = True) -> list[Array]:
    """For each lane, (2, points) with a column of NaN between unbroken pieces."""
    system = batch.system
    axes = [system.state_symbols[axis] for axis in plane.axes]
    pieces: list[list[Array]] = [[np.empty((2, 0))] for _ in range(batch.lanes)]
    for factor in system.factors[variable]:
        if factor in axes:
            curves = [_axis(plane, axes.index(factor))] * batch.lanes
        else:
            curves = _zero_curves(batch, plane, _compiled(system, factor), thorough)
        for found, curve in zip(pieces, curves, strict=True):
            found += [curve, _GAP]
    return [np.hstack(found) for found in pieces]


def polylines(curve: Array) -> list[Array]:
    """The unbroken pieces, each (points, 2)."""
    parts = np.split(curve.T, np.flatnonzero(np.isnan(curve[0])))
    whole = (part[~np.isnan(part[:, 0])] for part in parts)
    return [part for part in whole if len(part) > 1]


@lru_cache(maxsize=256)
def _compiled(system: System, factor: Node) -> Compiled:
    return system.steady([factor])


def _axis(plane: Plane, zero: int) -> Array:
    if not plane.window[2 * zero] <= 0 <= plane.window[2 * zero + 1]:
        return np.empty((2, 0))
    line = plane.low[:, None] + plane.sizes[:, None] * np.linspace(0, 1, 33)
    line[zero] = 0.0
    return line


def _zero_curves(batch: Batch, plane: Plane, function: Compiled, thorough: bool) -> list[Array]:
    cells, halvings = (240, 40) if thorough else (44, 9)
    # The grid overhangs the window, so a curve along the edge is found. It is off centre by an
    # awkward amount, so that no node falls on a round number, where singularities tend to be.
    spacing = plane.sizes / (cells - 1)
    corner = plane.low - spacing * np.array([0.4142, 0.3819])

    def field(lane: Array, x: Array, y: Array) -> Array:
        inputs = plane.inputs(batch, lane, corner[0] + x * spacing[0], corner[1] + y * spacing[1])
        return function(np.broadcast_shapes(lane.shape, x.shape, y.shape), *inputs)[0]

    nodes = np.arange(cells + 1.0)
    grids = field(np.arange(batch.lanes)[:, None, None], nodes, nodes[:, None])
    lane, vertices = _contours(grids)
    points = corner[:, None] + _bisect(field, lane, vertices, halvings) * spacing[:, None]
    lane, points = _clipped(lane, points, plane)
    return np.split(points, np.searchsorted(lane, np.arange(1, batch.lanes)), axis=1)


def _contours(grids: Array) -> tuple[Array, Array]:
    """The zero contours' lanes and vertices. One call serves all the grids, stacked with gaps."""
    lanes, rows, columns = grids.shape
    stacked = np.concatenate([grids, np.full((lanes, 1, columns), np.nan)], axis=1)
    generator = contour_generator(
        z=stacked.reshape(-1, columns), line_type="Separate", corner_mask=False
    )
    lines = sorted(map(np.asarray, generator.lines(0.0)), key=lambda line: line[0, 1])
    owners = np.array([(line[0, 1] + 0.5) // (rows + 1) for line in lines], int)
    lane = np.repeat(owners, [len(line) + 1 for line in lines])
    vertices = np.hstack([np.empty((2, 0)), *(part for line in lines for part in (line.T, _GAP))])
    vertices[1] -= lane * (rows + 1)
    return lane, vertices


def _bisect(field: _Field, lane: Array, vertices: Array, halvings: int) -> Array:
    """Each vertex moved along its grid edge onto the zero, or NaN if there is none."""
    on_line = np.abs(vertices - np.rint(vertices)) < 1e-9
    low = np.where(on_line, np.rint(vertices), np.floor(vertices))
    high = np.where(on_line, low, low + 1)
    at_low, at_high = field(lane, *low), field(lane, *high)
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
    genuine = (rise <= 0.7 * earlier) | (rise <= 1e-9 * np.abs(field(lane, *np.floor(vertices))))
    share = np.nan_to_num(at_low / (at_low - at_high)).clip(0, 1)
    return np.where(genuine, low + share * (high - low), np.nan)


def _clipped(lane: Array, curve: Array, plane: Plane) -> tuple[Array, Array]:
    """Cut at the window's edges, each cut piece ending on the edge itself."""
    shares = (curve - plane.low[:, None]) / plane.sizes[:, None]
    inside = (np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=0)
    crossings = np.flatnonzero(inside[1:] != inside[:-1])
    inner = np.where(inside[crossings], crossings, crossings + 1)
    start, change = shares[:, inner], shares[:, 2 * crossings + 1 - inner] - shares[:, inner]
    room = np.where(np.abs(change) > 1e-9, ((change > 0) - start) / change, np.inf).min(axis=0)
    ends = plane.low[:, None] + (start + room.clip(0, 1) * change) * plane.sizes[:, None]
    cut = np.insert(np.where(inside, curve, np.nan), crossings + 1, ends, axis=1)
    lane = np.insert(lane, crossings + 1, lane[inner])
    return lane, cut.clip(plane.low[:, None], (plane.low + plane.sizes)[:, None])
