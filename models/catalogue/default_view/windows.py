"""Round ranges that hold a pilot run's points, with room for the paths round them."""

from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.base.arrays import Array
from models.catalogue.default_view.scales import LARGEST, is_flat
from models.catalogue.default_view.state_space import StateSpace
from models.scenario.model import Range


class _Windows(NamedTuple):
    path_room: float = 0.2  # of the span, on either side of a path
    rest_room: float = 0.35  # and of an equilibrium
    path_headroom: float = 1.12  # likewise as factors, for a range that begins at 0
    rest_headroom: float = 1.2
    central_headroom: float = 1.6  # the selected equilibrium needs the most
    one_turn: float = 0.525  # of an angle, on either side of 0
    turn_and_a_half: float = 0.75
    divisions: int = 25  # the ends are multiples of about this part of the span
    nearly_symmetric: float = 0.25  # of the span, if the equilibria are


_WINDOWS = _Windows()


def window_round(
    space: StateSpace, rough: Interval, rests: Array, paths: Array, central: Array | None
) -> Interval:
    """Returns the window round `rests` and `paths` (variables, count). `central` is selected."""
    ranges = []
    for row, period in enumerate(space.periods.tolist()):
        points = np.append(rests[row], paths[row]).clip(-LARGEST, LARGEST)
        low, high = points.min(), points.max()
        if period:
            reach = period * (
                _WINDOWS.one_turn if space.periods.all() else _WINDOWS.turn_and_a_half
            )
            ranges.append((-float(f"{reach:.3g}"), float(f"{reach:.3g}")))
        elif space.shares[row] and (space.shares.all() or high > 0.3):
            ranges.append((0.0, 1.0))
        elif space.positive[row]:
            inner = central is not None and len(central) > 1 and central[row] < 0.9 * high
            top = max(
                _WINDOWS.path_headroom * high, _WINDOWS.rest_headroom * rests[row].max(initial=0)
            )
            if central is not None and (inner or (len(central) > 1 and rests.shape[1] < 3)):
                top = max(top, _WINDOWS.central_headroom * central[row])
            top = _rounded(0.0, min(top, LARGEST) if top > 0 else rough.high[row])[1]
            ranges.append((0.0, min(top, space.limits.high[row])))
        else:
            if is_flat(low, high):
                low, high = min(low, rough.low[row]), max(high, rough.high[row])
            ranges.append(_on_both_sides(low, high, rests[row].clip(-LARGEST, LARGEST)))
    return Interval(*np.array(ranges).T)


def _on_both_sides(low: float, high: float, rests: Array) -> Range:
    span, positive = high - low, low > 0
    low = min(
        low - _WINDOWS.path_room * span, rests.min(initial=np.inf) - _WINDOWS.rest_room * span
    )
    high = max(
        high + _WINDOWS.path_room * span, rests.max(initial=-np.inf) + _WINDOWS.rest_room * span
    )
    if positive and abs(low) < _WINDOWS.path_room * span:
        low = 0.0
    balanced = len(rests) and np.allclose(np.sort(rests), -np.sort(rests)[::-1])
    if abs(low + high) < (_WINDOWS.nearly_symmetric if balanced else 0.05) * (high - low):
        high = max(high, -low)
        low = -high
    return _rounded(low, high)


def _round_step(least: float) -> float:
    """Returns 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(least))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)


def _rounded(low: float, high: float) -> Range:
    unit = _round_step((high - low) / _WINDOWS.divisions)
    ends = np.floor(low / unit + 1e-9) * unit, np.ceil(high / unit - 1e-9) * unit
    return float(f"{ends[0]:.12g}") + 0.0, float(f"{ends[1]:.12g}")
