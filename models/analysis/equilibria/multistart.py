"""More roots by multistart Newton's method, for when the interval search did not cover everything.

It starts from random points at every scale, then from all round the roots found so far, and from
beside each one along its flattest direction, which is where a close partner lies. This works with
any number of variables but proves nothing: a root with a small basin of attraction can be missed.
The random generator has a fixed seed, so results repeat.
"""

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.newton import Guesses, converge, is_root
from models.base.arrays import Array, apply, inverse
from models.solvers.run import SolverOptions

_ROUNDS = 5  # at most; a round that adds no root ends the search
_ENOUGH_ROOTS = 150  # more than a search lists
_ITERATIONS = 40
_BELOW_ZERO = -1e-7  # of the window: a population that is negative by more than Newton's error
_SAME_DIGITS = 8  # roots that agree this far are one

# A seed costs a Jacobian, so larger systems get fewer.
_SEED_WORK = 12_000  # seeds × entries of the Jacobian
_FEWEST_SEEDS = 10
_MOST_SEEDS = 500

_WINDOW_STRETCH = 1.2  # so that some seeds fall just outside the window
_BEYOND_EXTREME = 10  # seeds at every scale reach this factor past the model's own numbers
# In units of the roots' extent: the range of scatter round a root, and where to try for a partner.
_SCATTER = (0.1, 2)
_DISTANCES = np.outer([1, -1], np.geomspace(1e-7, 1, 10)).ravel()


def more_roots(
    branches: Branches,
    guesses: Guesses,
    parameters: Array,
    window: Interval,
    floored: Array,
    extreme: float,
    effort: SolverOptions,
) -> Guesses:
    """For one setting. `extreme` is how far the model's numbers are from 1, as a factor.

    No seed is negative in a `floored` variable, and no such root is kept or searched round.
    """
    chance = np.random.default_rng(0)
    shape = (branches.size, _seed_count(branches))
    sizes = window.high - window.low
    floor = np.where(floored, _BELOW_ZERO * sizes, -np.inf)[:, None]
    roots = _distinct_roots(branches, guesses, floor)
    shares = chance.uniform(-_WINDOW_STRETCH, _WINDOW_STRETCH, shape)
    inside = window.middle[:, None] + window.radius[:, None] * shares
    signs = chance.choice([-1, 1], shape)
    anywhere = signs * (_BEYOND_EXTREME * extreme) ** chance.uniform(-1, 1, shape)
    states = np.hstack([inside, anywhere])
    branch = chance.integers(branches.count, size=states.shape[1])
    for attempt in range(_ROUNDS):
        if effort.overdue:
            break
        branch = np.append(branch, roots.branch)
        states = np.where(floored[:, None], np.abs(states), states)
        states = np.hstack([states, roots.states]) * ~branches.pinned[:, branch]
        seeds = Guesses(states, branch, parameters.repeat(len(branch), axis=1))
        known = len(roots.branch)
        ends = converge(branches, seeds, sizes, _ITERATIONS)
        roots = _distinct_roots(branches, seeds._replace(states=ends), floor)
        stalled = attempt > 0 and len(roots.branch) == known
        if stalled or not 0 < len(roots.branch) < _ENOUGH_ROOTS:
            break
        states, branch = _round_about(branches, roots, chance)
    return roots


def _seed_count(branches: Branches) -> int:
    return min(_MOST_SEEDS, _SEED_WORK // branches.size**2 + _FEWEST_SEEDS)


def _distinct_roots(branches: Branches, guesses: Guesses, floor: Array) -> Guesses:
    above = (guesses.states >= floor).all(axis=0)
    roots = guesses.take(np.flatnonzero(above & is_root(branches, guesses)))
    mantissas, exponents = np.frexp(roots.states)
    keys = np.vstack([np.round(mantissas, _SAME_DIGITS), exponents, roots.branch])
    return roots.take(np.unique(keys, axis=1, return_index=True)[1])


def _round_about(
    branches: Branches, roots: Guesses, chance: np.random.Generator
) -> tuple[Array, Array]:
    """Seeds and their branches: scattered round the roots, and along their flattest directions."""
    extent = np.maximum(np.ptp(roots.states, axis=1), np.median(np.abs(roots.states), axis=1))
    extent = np.where(extent > 0, extent, 1.0)[:, None]
    count = _seed_count(branches)
    picked = chance.integers(len(roots.branch), size=count)
    spread = extent * chance.normal(size=(branches.size, count)) * chance.uniform(*_SCATTER, count)
    slopes = branches.slopes(roots.branch, roots.states, roots.parameters) * extent.T
    slopes /= np.abs(slopes).max(axis=2, keepdims=True)
    flattest = apply(inverse(slopes), chance.normal(size=roots.states.shape))
    flattest = np.nan_to_num(flattest / np.abs(flattest).max(axis=0)) * extent
    partners = roots.states[:, :, None] + flattest[:, :, None] * _DISTANCES
    partners = partners.reshape(branches.size, -1)
    branch = np.append(roots.branch[picked], roots.branch.repeat(len(_DISTANCES)))
    return np.hstack([roots.states[:, picked] + spread, partners]), branch
