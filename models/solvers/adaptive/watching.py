"""Reads a regime's exits and its narrow features along a step, at five samples.

Between two samples, a convex value lies above the lines through the pairs on either side. Where
those lines pass below zero and the samples do not, it may have crossed and come back, and the step
is tried again shorter. So a window that opens and closes within a step is seen, unless it is
shallower than the noise of the value itself.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from models.base.arrays import TINY, Array
from models.solvers.adaptive.equations import Equations


class _WatchingRules(NamedTuple):
    bend: float = 0.25  # of its room: how far a value should bend from one sample to the next
    depth: float = 100  # tolerances: a shallower crossing may be the steps' own error
    blur: float = 1e-6  # relative: but even a rough run notices a crossing that is this deep


_RULES = _WatchingRules()
SAMPLES = np.linspace(0, 1, 5)  # shares of a step
NOT_CROSSED = 2.0  # in place of a share


class Sighting(NamedTuple):
    crossed: Array  # (exits, lanes): the first sample that is beyond each, or NOT_CROSSED
    doubtful: Array  # whether the step may have passed over something between its samples
    factor: Array  # the most that the next step may grow, if its samples are to resolve them


def blur(tolerance: Any) -> Any:
    """Returns the relative error of a state, as far as a crossing goes."""
    return np.minimum(_RULES.depth * tolerance, _RULES.blur)


def watch(
    equations: Equations,
    call: Callable[..., Array],
    inputs: tuple[Array, Array, Array],
    tolerance: Array,
    least: Array,
) -> Sighting:
    """Returns what the time, the variables and the delayed values (rows, samples, lanes) show."""
    rooms, path = call(equations.rooms, *inputs), inputs[1]
    margins = np.abs(path[:, -1] - path[:, 0]) + equations.logs.linear * least
    margins = np.concatenate([blur(tolerance)[None], margins])
    noise = call(equations.noise, *(one[:, -1] for one in inputs), margins)
    exits, kinks = len(equations.regime.exits), len(rooms) - len(equations.features.kinks)
    if has_kinks := kinks < len(rooms):
        rooms[kinks:] = rooms[kinks:] * np.where(rooms[kinks:, :1] < 0, -1.0, 1.0)
    level = -noise[:, None]
    beyond, twice = rooms[:, 1:] < level, 2 * rooms[:, 1:-1]
    onwards, backwards = twice - rooms[:, :-2], twice - rooms[:, 2:]
    # A run that has just turned sets off from its surface, and has no dip in the first cell.
    from_left = np.concatenate([(rooms[:, 0] > noise)[:, None], onwards < level], axis=1)
    from_right = np.concatenate([backwards < level, from_left[:, -1:]], axis=1)
    doubtful = np.bitwise_or.reduce((from_left & from_right & ~beyond).reshape(-1, len(tolerance)))
    if exits < kinks:  # a sample is no stage, so a feature that one has met must be resolved
        sharp, width = rooms[exits:kinks], noise[exits:kinks, None]
        near = np.minimum(sharp[:, 1:], sharp[:, :-1]) < 2 * width
        steep = near & (np.abs(sharp[:, 1:] - sharp[:, :-1]) > width)
        doubtful = doubtful | np.bitwise_or.reduce(steep.reshape(-1, len(tolerance)))
    if has_kinks:  # error control sees one kink, but two may hide what lies between them
        passed = np.where(np.bitwise_or.reduce(beyond[kinks:], axis=1), 2.0, 0.0)
        doubtful = doubtful | (np.add.reduce(passed - beyond[kinks:, -1]) > 1)
    crossed = np.minimum.reduce(np.where(beyond[:exits], SAMPLES[1:, None], NOT_CROSSED), axis=1)
    bends = np.maximum.reduce(np.abs(onwards - rooms[:, 2:]), axis=1)
    bends = bends / (np.maximum.reduce(np.abs(rooms), axis=1) + noise + TINY)
    factor = np.sqrt(_RULES.bend / np.fmax(np.maximum.reduce(bends), TINY))
    return Sighting(crossed, doubtful, factor)
