"""Where a rate is zero, as curves in a window. Each factor of the rate is contoured alone."""

import numpy as np

from models.algebra.expression import Node, make, walk
from models.analysis.plane.contour_repair import bridged, mended
from models.analysis.plane.contours import GAP, polylines, sampled, zero_contours
from models.analysis.plane.plane import Plane
from models.analysis.plane.surface import Surface
from models.base.arrays import Array, quiet
from models.system.batch import Batch

_NOTHING = np.empty((2, 0))


@quiet
def nullclines(batch: Batch, plane: Plane, variable: int, thorough: bool = True) -> list[Array]:
    """For each lane, (2, points) with a column of NaN between unbroken pieces."""
    system = batch.system
    if batch.alike_at_rest and system.size == 2 and not system.mentions_time:
        return nullclines(batch.take([0]), plane, variable, thorough) * batch.lanes
    axes = [system.state_symbols[axis] for axis in plane.axes]
    pieces: list[list[Array]] = [[_NOTHING] for _ in range(batch.lanes)]
    for factor in system.factors[variable]:
        if factor in axes:
            curves = [_axis(plane, axes.index(factor))] * batch.lanes
        else:
            shares = _zero_curves(Surface(batch, plane, factor), batch.lanes, thorough)
            if thorough and batch.lanes == 1:
                shares = [_also_beside_poles(batch, plane, factor, shares[0])]
            low, sizes = plane.low[:, None], plane.sizes[:, None]
            curves = [low + sizes * curve for curve in shares]
        for found, curve in zip(pieces, curves, strict=True):
            found += [curve, GAP]
    return [np.hstack(found) for found in pieces]


def _axis(plane: Plane, zero: int) -> Array:
    if not plane.window[2 * zero] <= 0 <= plane.window[2 * zero + 1]:
        return _NOTHING
    line = plane.low[:, None] + plane.sizes[:, None] * np.linspace(0, 1, 33)
    line[zero] = 0.0
    return line


def _zero_curves(surface: Surface, lanes: int, thorough: bool) -> list[Array]:
    cells, halvings = (240, 40) if thorough else (34, 7)
    grids = sampled(surface.height, lanes, cells)
    curves = _by_lane(*zero_contours(surface.height, grids, halvings), lanes)
    if thorough and lanes == 1:
        curves = [_joined(mended(surface, polylines(curves[0]), 1 / cells))]
    if _may_touch_zero(grids) or _may_touch_zero(grids.swapaxes(1, 2)):
        valleys = _valleys(surface, lanes, cells)
        curves = [np.hstack([*pair]) for pair in zip(curves, valleys, strict=True)]
    return curves


def _also_beside_poles(batch: Batch, plane: Plane, factor: Node, found: Array) -> Array:
    """A zero within a cell of a pole changes no sign on the grid, unless the pole is cleared."""
    cleared, denominators = factor, [one.args[1] for one in walk([factor]) if one.op == "div"]
    for denominator in list(dict.fromkeys(denominators))[:4]:
        grid = sampled(Surface(batch, plane, denominator).height, 1, 20)[:, 1:-1, 1:-1]
        if (grid > 0).any() and (grid < 0).any():
            cleared = make("mul", cleared, denominator)
    if cleared is factor:
        return found
    (curve,) = _zero_curves(Surface(batch, plane, cleared), 1, True)
    height, lane = Surface(batch, plane, factor).height, np.zeros(1, int)
    beside = np.maximum(
        *(np.abs(height(lane, *(curve + 1e-7 * way))) for way in np.eye(2)[..., None])
    )
    curve = np.where(np.abs(height(lane, *curve)) < 1e-3 * beside, curve, np.nan)
    lengths = [np.nansum(np.hypot(*np.diff(one))) for one in (curve, found)]
    return curve if lengths[0] > lengths[1] + 0.02 else found


def _by_lane(lane: Array, points: Array, lanes: int) -> list[Array]:
    return np.split(points, np.searchsorted(lane, np.arange(1, lanes)), axis=1)


def _joined(lines: list[Array]) -> Array:
    return np.hstack([_NOTHING, *(part for line in lines for part in (line.T, GAP))])


def _may_touch_zero(grids: Array) -> bool:
    """Whether some row dips towards zero and turns back without crossing it."""
    rows = grids[:, 1::3]
    before, here, after = rows[..., :-2], rows[..., 1:-1], rows[..., 2:]
    left, right = before / here, after / here
    return bool(((left >= 1) & (right >= 1) & (left + right > 4)).any())


def _valleys(surface: Surface, lanes: int, cells: int) -> list[Array]:
    """Curves along which the height touches zero. The slope across them changes sign."""

    def slant(lane: Array, x: Array, y: Array) -> Array:
        across, up = surface.slope(lane, x, y)
        return across + 0.7321 * up

    lane, points = zero_contours(slant, sampled(slant, lanes, cells), 40)
    points = np.where(surface.vanishes(lane, *points), points, np.nan)
    # A valley is broken where it runs along the slant, and meets the slant's other zeros.
    return [_joined(bridged(polylines(one), 6 / cells)) for one in _by_lane(lane, points, lanes)]
