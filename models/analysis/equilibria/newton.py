"""Newton's method on many starting points at once, and a test for roots that has no units."""

from typing import NamedTuple

import numpy as np

from models.algebra.intervals import around
from models.analysis.equilibria.factors import Branches
from models.base.arrays import EPSILON, Array, apply, inverse


class Guesses(NamedTuple):
    """Lanes on their way to a root."""

    states: Array  # (variables, lanes)
    branch: Array  # (lanes,)
    parameters: Array  # (parameters, lanes)

    def take(self, lanes: Array) -> "Guesses":
        return Guesses(self.states[:, lanes], self.branch[lanes], self.parameters[:, lanes])


def regular_inverse(slopes: Array, worst: float = 1e12) -> tuple[Array, Array]:
    """The inverses, and which can be trusted. The measure is blind to the units of any axis."""
    inverses = inverse(slopes)
    return inverses, np.einsum("lij,lji->l", np.abs(inverses), np.abs(slopes)) < worst


def _least_inverse(slopes: Array, sizes: Array) -> Array:
    """The inverse, or for a singular matrix the one that gives the shortest step."""
    inverses, regular = regular_inverse(slopes)
    if not regular.all():
        scaled = slopes[~regular] * sizes
        lengths = np.linalg.norm(scaled, axis=2, keepdims=True)
        weights = np.where(lengths > 0, 1 / lengths, 0.0)
        rows = scaled * weights
        normal = rows @ rows.swapaxes(1, 2) + 1e-10 * np.eye(len(sizes))
        shortest = rows.swapaxes(1, 2) @ inverse(normal) * weights.swapaxes(1, 2)
        inverses[~regular] = sizes[:, None] * shortest
    return inverses


def converge(
    branches: Branches,
    guesses: Guesses,
    sizes: Array,
    iterations: int,
    stay_positive: int = 0,
    still: float = 1e-14,
) -> Array:
    """Where each lane ends up. For the first `stay_positive` steps none may turn negative."""
    result, lanes = guesses.states.copy(), np.arange(len(guesses.branch))
    previous = guesses.states
    for count in range(iterations):
        states, branch, parameters = guesses
        values = branches.values(branch, states, parameters)
        step = apply(_least_inverse(branches.slopes(branch, states, parameters), sizes), values)
        step[:, (values == 0).all(axis=0)] = 0.0
        moved = states - step
        if count < stay_positive:
            moved = np.maximum(moved, states / 4)
        moved[branches.pinned[:, branch]] = 0.0
        outside = ~np.isfinite(moved).all(axis=0)  # of the rates' domain: go half-way back
        moved = np.where(outside, (states + previous) / 2, moved)
        previous = np.where(outside, previous, states)
        result[:, lanes] = moved
        moving = (np.abs(moved - states) > still * np.abs(moved)).any(axis=0)
        if not moving.any():
            break
        guesses = guesses._replace(states=moved).take(moving)
        lanes, previous = lanes[moving], previous[:, moving]
    return result


def is_root(branches: Branches, guesses: Guesses) -> Array:
    """Whether the equations are zero to within their own rounding noise."""
    states, branch, parameters = guesses
    box = around(states, 4 * EPSILON * np.abs(states))
    bounds = branches.value_bounds(branch, box, around(parameters))
    vanishes = (np.abs(bounds.middle) <= 4 * bounds.radius) & np.isfinite(bounds.radius)
    return np.all(vanishes, axis=0)


def uncertainty(branches: Branches, guesses: Guesses, sizes: Array) -> Array:
    """(variables, lanes): how far the true root may be, from the residual and the noise."""
    states, branch, parameters = guesses
    bounds = branches.value_bounds(branch, around(states), around(parameters))
    inverses = _least_inverse(branches.slopes(branch, states, parameters), sizes)
    reach = apply(np.abs(inverses), np.abs(bounds.middle) + bounds.radius)
    reach[branches.pinned[:, branch]] = 0.0
    # On the way to zero, the residual underflows before the value does.
    return 4 * np.nan_to_num(reach, posinf=0.0) + 4 * EPSILON * np.abs(states) + 1e-250
