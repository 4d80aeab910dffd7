"""Values at a removable singularity, such as x/(1 − exp(−x)) at 0, from those round it."""

from collections.abc import Callable

import numpy as np

from models.base.arrays import Array

Function = Callable[[Array], Array]  # states (variables, lanes) -> values (rows, lanes)


def skew(size: int, variant: int = 0) -> Array:
    """(size, 1): a direction along no axis or diagonal."""
    rows = np.arange(size)[:, None]
    return (1 - 0.7 * (0.618 * (rows + variant) % 1)) * (-1.0) ** (rows * variant)


def limit(function: Function, states: Array, reach: Array) -> Array:
    """By Richardson's rule from `reach` away; NaN in lanes where the sides do not agree."""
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
    rough = sum(np.abs(2 * near - far) for near, far, _ in sides) + np.abs(
        estimates[0] - estimates[1]
    )
    return np.where((rough <= 1e-3 * size).all(axis=0), np.mean(estimates, axis=0), np.nan)


def filled_in(function: Function, states: Array) -> Array:
    """The function's values, with its limit wherever it gives 0/0."""
    values = function(states)
    for share in (1e-3, 1e-6):
        if not (missing := np.isnan(values).any(axis=0)).any():
            break
        limits = limit(function, states, share * np.where(states != 0, np.abs(states), 1.0))
        values = np.where(missing & np.isfinite(limits), limits, values)
    return values
