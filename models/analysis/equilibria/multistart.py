"""More roots, for when the interval search could not cover everything.

Newton's method starts from points at every scale, then from all round the roots found so far,
and from beside each one along its flattest direction, which is where a close partner lies.
"""

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.factors import Branches
from models.analysis.equilibria.newton import Guesses, converge, is_root
from models.base.arrays import Array, apply, inverse
from models.solvers.run import Effort

_ROUNDS, _ENOUGH = 5, 150
_DISTANCES = np.outer([1, -1], np.geomspace(1e-7, 1, 10)).ravel()


def more_roots(
    branches: Branches,
    guesses: Guesses,
    parameters: Array,
    window: Interval,
    extreme: float,
    effort: Effort,
) -> Guesses:
    """For one setting. `extreme` is how far the model's numbers are from 1, as a factor."""
    chance, shape = np.random.default_rng(0), (branches.size, _seed_count(branches))
    roots, sizes = _distinct_roots(branches, guesses), window.high - window.low
    inside = window.middle[:, None] + window.radius[:, None] * chance.uniform(-1.2, 1.2, shape)
    anywhere = chance.choice([-1, 1], shape) * (10 * extreme) ** chance.uniform(-1, 1, shape)
    states = np.hstack([inside, anywhere])
    branch = chance.integers(branches.count, size=states.shape[1])
    for attempt in range(_ROUNDS):
        if effort.overdue:
            break
        branch = np.append(branch, roots.branch)
        states = np.hstack([states, roots.states]) * ~branches.pinned[:, branch]
        seeds, known = (
            Guesses(states, branch, parameters.repeat(len(branch), axis=1)),
            len(roots.branch),
        )
        roots = _distinct_roots(
            branches, seeds._replace(states=converge(branches, seeds, sizes, 40))
        )
        if not 0 < len(roots.branch) < _ENOUGH or (attempt and len(roots.branch) == known):
            break
        states, branch = _round_about(branches, roots, chance)
    return roots


def _seed_count(branches: Branches) -> int:
    return min(500, 12_000 // branches.size**2 + 10)


def _distinct_roots(branches: Branches, guesses: Guesses) -> Guesses:
    roots = guesses.take(np.flatnonzero(is_root(branches, guesses)))
    mantissas, exponents = np.frexp(roots.states)
    keys = np.vstack([np.round(mantissas, 8), exponents, roots.branch])
    return roots.take(np.unique(keys, axis=1, return_index=True)[1])


def _round_about(
    branches: Branches, roots: Guesses, chance: np.random.Generator
) -> tuple[Array, Array]:
    extent = np.maximum(np.ptp(roots.states, axis=1), np.median(np.abs(roots.states), axis=1))
    extent = np.where(extent > 0, extent, 1.0)[:, None]
    picked = chance.integers(len(roots.branch), size=(count := _seed_count(branches)))
    spread = extent * chance.normal(size=(branches.size, count)) * chance.uniform(0.1, 2, count)
    slopes = branches.slopes(roots.branch, roots.states, roots.parameters) * extent.T
    slopes /= np.abs(slopes).max(axis=2, keepdims=True)
    flattest = apply(inverse(slopes), chance.normal(size=roots.states.shape))
    flattest = np.nan_to_num(flattest / np.abs(flattest).max(axis=0)) * extent
    partners = (roots.states[:, :, None] + flattest[:, :, None] * _DISTANCES).reshape(
        branches.size, -1
    )
    branch = np.append(roots.branch[picked], roots.branch.repeat(len(_DISTANCES)))
    return np.hstack([roots.states[:, picked] + spread, partners]), branch
