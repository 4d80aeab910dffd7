"""Values at a removable singularity, such as x/(1 − exp(−x)) at 0, by Richardson extrapolation.

Means of the two sides, at two distances, are extrapolated to the point along two skew directions.
That suits a function that is smooth but for the 0/0. A pole, a jump, a limit that depends on the
direction or a side that is undefined gives NaN. So can a function that varies on a far smaller
scale than the reach, which at a coordinate of 0 assumes units of about 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array

Function = Callable[[Array], Array]  # states (variables, lanes) -> values (rows, lanes)


class LimitOptions(NamedTuple):
    """Holds the knobs of the extrapolation."""

    golden: float = 0.618  # multiples of it spread evenly modulo 1, so a skew's components differ
    skew_range: float = 0.7  # components are from 0.3 to 1 in size, so every variable moves
    roughest: float = 1e-3  # of the values' size: how far the sides and directions may disagree
    reaches: tuple[float, ...] = (1e-3, 1e-6)  # of each coordinate; the longer loses fewer digits


_LIMIT = LimitOptions()


def skew(size: int, variant: int = 0) -> Array:
    """Returns a direction (size, 1) along no axis or diagonal."""
    rows = np.arange(size)[:, None]
    return (1 - _LIMIT.skew_range * (_LIMIT.golden * (rows + variant) % 1)) * (-1.0) ** (
        rows * variant
    )


def limit(function: Function, states: Array, reach: Array) -> Array:
    """Returns the limit from `reach` away, or NaN in lanes where the sides do not agree."""
    estimates, sides = [], []
    for variant in (0, 1):
        near, far = (
            [function(states + sign * k * reach * skew(len(states), variant)) for sign in (1, -1)]
            for k in (1, 2)
        )
        estimates.append((4 * sum(near) - sum(far)) / 6)
        sides += [(near[0] - near[1], far[0] - far[1], np.abs(far[0]) + np.abs(near[1]))]
    size = sum(one[2] for one in sides)
    # A smooth function rises twice as much over twice the distance; a pole or a jump does not.
    uneven = sum(np.abs(2 * near - far) for near, far, _ in sides)
    rough = uneven + np.abs(estimates[0] - estimates[1])
    return np.where(
        (rough <= _LIMIT.roughest * size).all(axis=0), np.mean(estimates, axis=0), np.nan
    )


def filled_in(function: Function, states: Array) -> Array:
    """Returns the function's values, with its limit wherever it gives 0/0."""
    values = function(states)
    for share in _LIMIT.reaches:
        if not (missing := np.isnan(values).any(axis=0)).any():
            break
        limits = limit(function, states, share * np.where(states != 0, np.abs(states), 1.0))
        values = np.where(missing & np.isfinite(limits), limits, values)
    return values
