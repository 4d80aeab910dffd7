"""Where a rate is zero, as curves in a window: marching squares on each factor of the rate alone.

Contouring factors apart keeps the places where their curves cross. A factor that only touches zero
is found from the sign of its slope. For a single lane, a thorough run also mends crossings and
loose ends, and clears denominators to find a zero that hugs a pole. A loop smaller than a grid
cell can be missed. With more than two variables, the curves are a slice with the others held.
"""

from functools import partial

import numpy as np

from models.algebra.expression import Node, make, walk
from models.analysis.plane.contour_repair import bridged, mended
from models.analysis.plane.contours import GAP, Sampler, polylines, sampled, zero_contours
from models.analysis.plane.plane import Plane
from models.analysis.plane.surface import Surface
from models.base.arrays import Array, in_pieces, quiet
from models.system.batch import Batch

_NOTHING = np.empty((2, 0))

_CELLS = 240  # along each side of the window
_HALVINGS = 40  # these leave a bracket of 4e-15 of the window, close to rounding
_QUICK_CELLS = 34  # when not thorough: a fiftieth as many cells in all
_QUICK_HALVINGS = 7
_AXIS_POINTS = 33  # on a nullcline that is an axis

_MOST_DENOMINATORS = 4  # each costs a grid
_POLE_CELLS = 20  # coarse, as it only asks whether a denominator changes sign
# Clearing a pole can add zeros. A true one is far lower than the factor a small step away.
_SIDESTEP = 1e-7  # of the window
_TRUE_ZERO_RATIO = 1e-3
_LEAST_GAIN = 0.02  # of the window: how much longer the cleared curve must be to be preferred

_DIP_ROW_SPACING = 3  # only every third row is examined, to save time
# Beside a zero of |x| the two neighbours of the lowest node sum to at least 4 times its height,
# and beside one of x² to 10 times.
_DIP_DEPTH = 4
_SLANT = 0.7321  # the slope is taken along (1, this), which is no axis or diagonal
_BRIDGE_CELLS = 6  # the widest break in a valley that is closed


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
            points = low + sizes * np.concatenate(shares, axis=1)
            curves = in_pieces(points, [curve.shape[1] for curve in shares])
        for found, curve in zip(pieces, curves, strict=True):
            found += [curve, GAP]
    return [np.concatenate(found, axis=1) for found in pieces]


def _axis(plane: Plane, zero: int) -> Array:
    """The line on which the plane's coordinate number `zero` vanishes, if it is in view."""
    if plane.logs[zero] or not plane.window[2 * zero] <= 0 <= plane.window[2 * zero + 1]:
        return _NOTHING
    line = plane.low[:, None] + plane.sizes[:, None] * np.linspace(0, 1, _AXIS_POINTS)
    line[zero] = 0.0
    return line


def _zero_curves(surface: Surface, lanes: int, thorough: bool) -> list[Array]:
    cells, halvings = (_CELLS, _HALVINGS) if thorough else (_QUICK_CELLS, _QUICK_HALVINGS)
    grids = sampled(surface.heights, lanes, cells)
    curves = _by_lane(*zero_contours(surface.heights, grids, halvings), lanes)
    if thorough and lanes == 1:
        curves = [_joined(mended(surface, polylines(curves[0]), 1 / cells))]
    if _may_touch_zero(grids) or _may_touch_zero(grids.swapaxes(1, 2)):
        valleys = _valleys(surface, lanes, cells)
        curves = [np.hstack([*pair]) for pair in zip(curves, valleys, strict=True)]
    return curves


def _also_beside_poles(batch: Batch, plane: Plane, factor: Node, found: Array) -> Array:
    """A zero within a cell of a pole changes no sign on the grid, unless the pole is cleared."""
    cleared = factor
    denominators = [one.args[1] for one in walk([factor]) if one.op == "div"]
    for denominator in list(dict.fromkeys(denominators))[:_MOST_DENOMINATORS]:
        grid = sampled(Surface(batch, plane, denominator).heights, 1, _POLE_CELLS)[:, 1:-1, 1:-1]
        if (grid > 0).any() and (grid < 0).any():
            cleared = make("mul", cleared, denominator)
    if cleared is factor:
        return found
    (curve,) = _zero_curves(Surface(batch, plane, cleared), lanes=1, thorough=True)
    height = Surface(batch, plane, factor).height
    lane = np.zeros(1, int)
    beside = np.maximum(
        *(np.abs(height(lane, *(curve + _SIDESTEP * way))) for way in np.eye(2)[..., None])
    )
    curve = np.where(np.abs(height(lane, *curve)) < _TRUE_ZERO_RATIO * beside, curve, np.nan)
    return curve if _length(curve) > _length(found) + _LEAST_GAIN else found


def _length(curve: Array) -> float:
    return np.nansum(np.hypot(*np.diff(curve)))


def _by_lane(lane: Array, points: Array, lanes: int) -> list[Array]:
    return in_pieces(points, np.bincount(lane, minlength=lanes).tolist())


def _joined(lines: list[Array]) -> Array:
    return np.hstack([_NOTHING, *(part for line in lines for part in (line.T, GAP))])


def _may_touch_zero(grids: Array) -> bool:
    """Whether some row dips towards zero and turns back without crossing it."""
    # Laid out so that each of the three is one block, which is several times quicker.
    rows = np.ascontiguousarray(grids[:, 1::_DIP_ROW_SPACING].transpose(2, 0, 1))
    left, right = rows[:-2] / rows[1:-1], rows[2:] / rows[1:-1]
    return bool(((left >= 1) & (right >= 1) & (left + right > _DIP_DEPTH)).any())


def _valleys(surface: Surface, lanes: int, cells: int) -> list[Array]:
    """Curves along which the height touches zero. The slope across them changes sign."""

    def slant(lane: Array, x: Array, y: Array) -> Array:
        across, up = surface.slope(lane, x, y)
        return across + _SLANT * up

    def slants(lane: Array) -> Sampler:
        return partial(slant, lane)

    lane, points = zero_contours(slants, sampled(slants, lanes, cells), _HALVINGS)
    points = np.where(surface.vanishes(lane, *points), points, np.nan)
    # A valley is broken where it runs along the slant, and meets the slant's other zeros.
    reach = _BRIDGE_CELLS / cells
    return [_joined(bridged(polylines(one), reach)) for one in _by_lane(lane, points, lanes)]
