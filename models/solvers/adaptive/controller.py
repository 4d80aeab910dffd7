"""The step-size controller: what an error is measured against, and how long the next step is."""

from typing import NamedTuple

import numpy as np

from models.base.arrays import TINY, Array
from models.solvers.adaptive.equations import Logs


class Control(NamedTuple):
    safety: float = 0.9  # steps aim below the tolerance, so that few fail
    least_factor: float = 0.1  # from one step's length to the next
    most_factor: float = 6.0
    doubt_factor: float = 0.25  # after a step that may have passed over something
    resolution: float = 1e-13  # of the time: so short a step is not doubted
    underflow: float = 1e-290  # an error below this does not count
    deep: float = 1e-4  # a logarithm's error is relative to itself beyond 1 / deep e-folds
    e_folds: float = 2.0  # that a logarithm should move in a step, plus half its depth
    time_blur: float = 1e-14  # relative: the rounding of a time
    most_blurred: float = 0.01  # of a step's change, that this may excuse
    # The estimates for an interpolant, and for a stiff step, are of lower order than the result, so
    # they overstate more at tighter tolerances. As in RADAU5, they then count for less.
    overstated_below: float = 1e-7  # a tolerance: its ratio to this is their weight, squared
    least_weight: float = 0.03
    memory: float = 0.8  # of the running mean of stiffness, from one step to the next


CONTROL = Control()


def weight_at(tolerance: float) -> float:
    """Returns the weight of an estimate that overstates."""
    return min(max((tolerance / CONTROL.overstated_below) ** 0.5, CONTROL.least_weight), 1.0)


def error_scale(logs: Logs, state: Array, reached: Array, least: Array, tolerance: Array) -> Array:
    """Returns the error that each coordinate may have."""
    sizes = np.maximum(np.abs(state), np.abs(reached))
    if logs.some:
        sizes = (CONTROL.deep if logs.every else np.where(logs.column, CONTROL.deep, 1.0)) * sizes
    return tolerance * (sizes + least) + CONTROL.underflow


def time_error(time: Array, length: Array, change: Array) -> Array:
    """Returns what rounding of the time adds to that, which tells as a variable sets off from 0."""
    blurred = np.minimum(CONTROL.time_blur * time / (length + TINY), CONTROL.most_blurred)
    return blurred * np.abs(change)


def step_factor(order: int, error: Array, logs: Logs, state: Array, reached: Array) -> Array:
    """Returns the next step's length over this one's, given its error in tolerances."""
    # Square roots give the same bits on every machine, which a power does not.
    root = np.sqrt(np.sqrt(np.sqrt(error)))
    shrink = (root if order == 8 else root * np.sqrt(root)) / CONTROL.safety
    if logs.some:  # an exponential has no error in its logarithm, and yet must be drawn
        begun, ended = state[logs.rows], reached[logs.rows]
        allowed = np.maximum(CONTROL.e_folds - 0.5 * np.maximum(begun, ended), CONTROL.e_folds)
        shrink = np.maximum(shrink, np.maximum.reduce(np.abs(ended - begun) / allowed))
    return np.fmax(1 / np.maximum(shrink, 1 / CONTROL.most_factor), CONTROL.least_factor)
