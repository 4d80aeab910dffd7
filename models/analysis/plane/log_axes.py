"""On a log axis, a plot's coordinate is the power of ten. These go between that and the value."""

import numpy as np

from models.base.arrays import Array, quiet

Logs = tuple[bool, ...]  # for each axis
LINEAR = (False, False)
# Zero and negative values have no place. Both go below every float, so a curve leaves by the edge.
ZERO_AT, NEGATIVE_AT = -400.0, -500.0
_LARGEST_POWER = 300


@quiet
def powers(values: Array) -> Array:
    return np.where(values < 0, NEGATIVE_AT, np.maximum(np.log10(values), ZERO_AT))


def to_plot(values: Array, logs: Logs) -> Array:
    """Returns the plot's coordinates of an array with a row for each axis."""
    if not any(logs):
        return values
    return np.array([powers(row) if log else row for row, log in zip(values, logs, strict=True)])


def value_at(coordinate: Array, log: bool) -> Array:
    return 10 ** np.clip(coordinate, -_LARGEST_POWER, _LARGEST_POWER) if log else coordinate


def from_plot(points: Array, logs: Logs) -> Array:
    return np.array(list(map(value_at, points, logs))) if any(logs) else points


def window_values(window: tuple[float, ...], logs: Logs) -> tuple[float, float, float, float]:
    """Returns the values at a window's edges."""
    if any(logs):
        window = tuple(from_plot(np.reshape(window, (2, 2)), logs).ravel().tolist())
    left, right, bottom, top = window
    return left, right, bottom, top
