"""Round ranges that hold a story's points, with room for the paths round them."""

import numpy as np

from models.algebra.intervals import Interval
from models.base.arrays import Array
from models.catalogue.default_view.ground import Ground
from models.catalogue.default_view.scales import LARGEST, is_flat
from models.scenario.model import Range

_PATH_ROOM, _REST_ROOM = 0.2, 0.35  # of the span, on either side
# Likewise as factors, for a range that begins at 0. The equilibrium of the story needs the most.
_PATH_HEADROOM, _REST_HEADROOM, _CENTRAL_HEADROOM = 1.12, 1.2, 1.6
_ONE_TURN, _TURN_AND_A_HALF = 0.525, 0.75  # on either side of 0
_DIVISIONS = 25  # the ends are multiples of about this part of the span
_NEARLY_SYMMETRIC = 0.25


def window_round(
    ground: Ground, rough: Interval, rests: Array, paths: Array, central: Array | None
) -> Interval:
    """`rests` and `paths` are (variables, count). `central` is the equilibrium of the story."""
    ranges = []
    for row, period in enumerate(ground.periods.tolist()):
        points = np.append(rests[row], paths[row]).clip(-LARGEST, LARGEST)
        low, high = points.min(), points.max()
        if period:
            reach = period * (_ONE_TURN if ground.periods.all() else _TURN_AND_A_HALF)
            ranges.append((-float(f"{reach:.3g}"), float(f"{reach:.3g}")))
        elif ground.shares[row] and (ground.shares.all() or high > 0.3):
            ranges.append((0.0, 1.0))
        elif ground.positive[row]:
            inner = central is not None and len(central) > 1 and central[row] < 0.9 * high
            top = max(_PATH_HEADROOM * high, _REST_HEADROOM * rests[row].max(initial=0))
            if central is not None and (inner or (len(central) > 1 and rests.shape[1] < 3)):
                top = max(top, _CENTRAL_HEADROOM * central[row])
            top = _rounded(0.0, min(top, LARGEST) if top > 0 else rough.high[row])[1]
            ranges.append((0.0, min(top, ground.limits.high[row])))
        else:
            if is_flat(low, high):
                low, high = min(low, rough.low[row]), max(high, rough.high[row])
            ranges.append(_on_both_sides(low, high, rests[row].clip(-LARGEST, LARGEST)))
    return Interval(*np.array(ranges).T)


def _on_both_sides(low: float, high: float, rests: Array) -> Range:
    span, positive = high - low, low > 0
    low = min(low - _PATH_ROOM * span, rests.min(initial=np.inf) - _REST_ROOM * span)
    high = max(high + _PATH_ROOM * span, rests.max(initial=-np.inf) + _REST_ROOM * span)
    if positive and abs(low) < _PATH_ROOM * span:
        low = 0.0
    balanced = len(rests) and np.allclose(np.sort(rests), -np.sort(rests)[::-1])
    if abs(low + high) < (_NEARLY_SYMMETRIC if balanced else 0.05) * (high - low):
        high = max(high, -low)
        low = -high
    return _rounded(low, high)


def _round_step(least: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(least))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)


def _rounded(low: float, high: float) -> Range:
    unit = _round_step((high - low) / _DIVISIONS)
    ends = np.floor(low / unit + 1e-9) * unit, np.ceil(high / unit - 1e-9) * unit
    return float(f"{ends[0]:.12g}") + 0.0, float(f"{ends[1]:.12g}")
