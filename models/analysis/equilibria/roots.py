"""Newton's method on the branches of the rates, and a test for roots that has no units.

At a singular Jacobian the step is the shortest one, by regularised least squares. A lane that
comes to rest need not be at a root: `is_root` compares the residual with its interval bound on
rounding.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval, around
from models.analysis.equilibria.cramer import Pattern, by_cramer
from models.analysis.equilibria.factors import Branches
from models.base.arrays import EPSILON, TINY, Array, apply, inverse
from models.numerics.newton import Correction, NewtonOptions, NewtonResult, newton


class RootOptions(NamedTuple):
    """Holds the knobs of Newton's method on the rates."""

    worst_condition: float = 1e12  # past this an inverse keeps fewer than about four digits
    suspect_condition: float = 1e7  # a root whose Jacobian is worse may lie on a continuum
    damping: float = 1e-10  # Levenberg's, on rows of unit length, so that a singular system solves
    tolerance: float = 1e-9  # of the last step, after which a simple root is good to rounding
    step_rounding: float = 1e-14  # of a step's largest entry: the error of the others
    positive_steps: int = 5  # the first and wildest, in which a population may not turn negative
    most_shrinkage: float = 4  # one such step divides a population by no more
    noise_margin: float = 4  # a safety factor on estimates of rounding error
    smallest_radius: float = 1e-250  # on the way to zero, the residual underflows before the value
    # At a multiple root each step only shrinks the error by a share, until noise ends that.
    polish: NewtonOptions = NewtonOptions(
        iterations=80, tolerance=1e-14, relative=True, patience=2, contraction=0.95, retreats=True
    )
    # The approach to an equilibrium that nothing can invade. Plain steps finish it.
    saturation: NewtonOptions = NewtonOptions(iterations=20, tolerance=1e-6, retreats=True)


ROOTS = RootOptions()


class Guesses(NamedTuple):
    """Holds lanes on their way to a root."""

    states: Array  # (variables, lanes)
    branch: Array  # (lanes,)
    parameters: Array  # (parameters, lanes)

    def take(self, lanes: Array) -> "Guesses":
        return Guesses(self.states[:, lanes], self.branch[lanes], self.parameters[:, lanes])

    def at(self, *states: Array) -> "Guesses":
        """Returns the same lanes at other states, once for each array that is given."""
        branch, parameters = (np.tile(part, len(states)) for part in self[1:])
        return Guesses(np.hstack(states), branch, parameters)


def regular_inverse(jacobian: Array, worst: float = ROOTS.worst_condition) -> tuple[Array, Array]:
    """Returns the inverses, and which can be trusted, by a measure that is blind to all units."""
    inverses = inverse(jacobian)
    return inverses, np.einsum("lij,lji->l", np.abs(inverses), np.abs(jacobian)) < worst


def _least_inverse(jacobian: Array, sizes: Array) -> Array:
    """Returns the inverse, or for a singular matrix the one that gives the shortest step."""
    inverses, regular = regular_inverse(jacobian)
    if not regular.all():
        scaled = jacobian[~regular] * sizes
        lengths = np.linalg.norm(scaled, axis=2, keepdims=True)
        weights = np.where(lengths > 0, 1 / lengths, 0.0)
        rows = scaled * weights
        normal = rows @ rows.swapaxes(1, 2) + ROOTS.damping * np.eye(len(sizes))
        inverses[~regular] = sizes[:, None] * (weights * (inverse(normal) @ rows)).swapaxes(1, 2)
    return inverses


def _newton_step(jacobian: Array, values: Array, sizes: Array, pattern: Pattern) -> Array:
    systems = np.concatenate([jacobian.transpose(1, 2, 0), values[:, None]], axis=1)
    step, trusted = by_cramer(systems, pattern)
    if (lanes := (~trusted).nonzero()[0]).size:
        careful = apply(_least_inverse(jacobian[lanes], sizes), values := values[:, lanes])
        step[:, lanes] = np.where(values.any(axis=0), careful, 0.0)
    return step


def converge(
    branches: Branches,
    guesses: Guesses,
    sizes: Array,
    iterations: int,
    tolerance: float = ROOTS.tolerance,
    floored: Array | None = None,
) -> NewtonResult:
    """Returns where each lane ends, after a last step of `tolerance` relative to every variable.

    The `floored` variables stay above zero for the first few steps.
    """
    plain, steps = _correction(branches, guesses, sizes), count()

    def correction(points: Array, lanes: Array) -> Array:
        """Sets to zero what is only the step's rounding, since that would never settle."""
        step = plain(points, lanes)
        rounding = ROOTS.step_rounding * np.abs(step / sizes[:, None]).max(axis=0) * sizes[:, None]
        return np.where(np.abs(points - step) < rounding, points, step)

    def positive(moved: Array, points: Array, _lanes: Array) -> Array:
        if floored is None or next(steps) >= ROOTS.positive_steps:
            return moved
        return np.maximum(moved, points / ROOTS.most_shrinkage, out=moved, where=floored[:, None])

    start = guesses.states * ~branches.pinned[:, guesses.branch]
    options = NewtonOptions(iterations, tolerance, relative=True, retreats=True)
    return newton(correction, start, options, 0.0, positive)


def polished(branches: Branches, guesses: Guesses, sizes: Array) -> Array:
    """Returns states that were near roots, now as near as rounding allows, however small."""
    return newton(_correction(branches, guesses, sizes), guesses.states, ROOTS.polish, 0.0).points


def _correction(branches: Branches, guesses: Guesses, sizes: Array) -> Correction:
    _, branch, parameters = guesses
    pinned, absorbing = branches.pinned[:, branch], branches.absorbing[:, None]

    def correction(points: Array, lanes: Array) -> Array:
        linear = branches.linearised(branch[lanes], points, parameters.take(lanes, axis=1))
        absent = pinned.take(lanes, axis=1) | (absorbing & (points == 0))
        return np.where(absent, 0.0, _newton_step(*linear, sizes, branches.pattern))

    return correction


def saturated(
    branches: Branches, guesses: Guesses, sizes: Array, floored: Array, interior: Array
) -> Array:
    """Returns states near equilibria that none of the species in each guess could invade.

    This is Coleman and Li's affine scaling: every species' own growth rate counts as negative in
    the Jacobian, so one that can grow is doubled, where Newton's step would take it to zero.
    In the `interior` lanes it is Newton's method on the per-capita rates, where all coexist.
    """
    states, branch, parameters = guesses
    species = (floored & branches.absorbing)[:, None]

    def correction(points: Array, lanes: Array) -> Array:
        jacobian, values = branches.linearised(branch[lanes], points, parameters[:, lanes])
        growth = np.where(species, values / (points + TINY), 0.0)
        growth += np.where(interior[lanes], 0.0, np.abs(growth))
        scaled = jacobian - growth.T[:, None] * np.eye(len(sizes))
        return _newton_step(scaled, values, sizes, branches.pattern)

    def positive(moved: Array, points: Array, _lanes: Array) -> Array:
        kept = np.where(floored[:, None], np.maximum(moved, points / ROOTS.most_shrinkage), moved)
        return np.where(species & (points == 0), 0.0, kept)

    return newton(correction, states, ROOTS.saturation, sizes[:, None], positive).points


def is_root(branches: Branches, guesses: Guesses) -> Array:
    """Returns whether the equations are zero to within their own rounding noise."""
    states, branch, parameters = guesses
    bounds = branches.value_bounds(branch, rounding_box(states), around(parameters))
    return np.all(bounds.is_noise, axis=0)


def rounding_box(states: Array) -> Interval:
    return around(states, ROOTS.noise_margin * EPSILON * np.abs(states))


def uncertainty(branches: Branches, guesses: Guesses, sizes: Array) -> Array:
    """Returns how far off (variables, lanes) the true root may be, from residual and noise."""
    states, branch, parameters = guesses
    bounds = branches.value_bounds(branch, around(states), around(parameters))
    inverses = _least_inverse(branches.jacobian(branch, states, parameters), sizes)
    reach = apply(np.abs(inverses), np.abs(bounds.middle) + bounds.radius)
    reach = np.where(branches.pinned[:, branch], 0.0, np.nan_to_num(reach, posinf=0.0))
    return ROOTS.noise_margin * (reach + EPSILON * np.abs(states)) + ROOTS.smallest_radius
