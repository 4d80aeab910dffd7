"""How one equilibrium fares at very many settings: for the strips and the stability chart.

Multistart Newton finds it afresh at each setting, and its leading root gives the regime. It is the
one that the verdict would judge, as long as the same species are present. This suits thousands of
settings at once, at the price of certainty: an equilibrium that the few seeds miss is reported as
absent, and delayed roots are not checked by the argument principle.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from models.analysis.bifurcation.singular_points import with_limits
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.newton import Guesses, converge
from models.analysis.equilibria.search import Search
from models.analysis.stability.spectrum import exponent_table
from models.base.arrays import Array, apply, eigenvalues, inverse, quiet
from models.scenario.sweep import within_limits
from models.system.batch import Batch

_SPREAD = np.array([0.08, 0.45, 1.1, 4.0, 150.0])  # seeds, in windows: from near zero to far out
_SLANT, _SLANT_PHASE = 0.3, 2.1  # move them off the diagonal, which a symmetric model never leaves
_MOST_HINTS = 6
_MOST_BRANCHES = 16  # each gets every seed, at every setting
_NEWTON_STEPS = 25
_POSITIVE_STEPS = 4  # the first ones, in which a population may not overshoot zero
_CONVERGED = 1e-9  # relative error of a root
_LEAST_SIZE = 1e-6  # of the window: what that is relative to, for a root near zero
_ABSENT = 1e-12  # of the window: a smaller population is zero
_HALF_TURN = np.pi - 1e-9  # radians a step, from which a multiplier is negative
# Size adds at most 1 to a root's merit, so these outrank it.
_STABLE_MERIT, _SOURCE_MERIT = 8, 4
_MERIT_DECIMALS = 9  # to which seeds that reached the same root agree


class Regime(IntEnum):
    """What a small displacement from the equilibrium does."""

    ABSENT = 0
    STABLE = 1
    SWINGING = 2  # stable too
    MARGINAL = 3
    RUNAWAY = 4
    OSCILLATING = 5
    FLIPPING = 6
    UNKNOWN = 7


@quiet
def regimes(batch: Batch, search: Search, focus: Array | None, present: Array) -> Array:
    """One a lane. For populations, `present` says which species the equilibrium must have."""
    found = np.full(batch.lanes, int(Regime.UNKNOWN))
    lanes = np.flatnonzero(within_limits(batch))
    found[lanes] = Regime.ABSENT
    lanes = lanes[~batch.forced[lanes]]
    states = _chosen(batch.take(lanes), search, focus, present)
    there = np.isfinite(states[0])
    lanes, states = lanes[there], states[:, there]
    table = exponent_table(batch.take(lanes), states)
    leading = table[np.arange(len(lanes)), table.real.argmax(axis=1)]
    decays = leading.real < 0
    turning = leading.imag != 0
    flips = (batch.step[lanes] > 0) & (np.abs(leading.imag) > _HALF_TURN)
    cases = {  # the first that holds
        Regime.UNKNOWN: np.isnan(leading),
        Regime.MARGINAL: leading.real == 0,
        Regime.SWINGING: decays & turning,
        Regime.STABLE: decays,
        Regime.FLIPPING: flips,
        Regime.OSCILLATING: turning,
    }
    found[lanes] = np.select(list(cases.values()), list(cases), Regime.RUNAWAY)
    return found


def _chosen(batch: Batch, search: Search, focus: Array | None, present: Array) -> Array:
    """(variables, lanes), and NaN where there is none."""
    # Settings that differ only in a delay or the step have the same equilibria.
    steady = np.isin(batch.system.parameters, list(batch.system.steady_parameters))
    _, first, which = np.unique(
        np.vstack([batch.parameters[steady], np.zeros(batch.lanes)]),
        axis=1,
        return_index=True,
        return_inverse=True,
    )
    values = batch.parameters[:, first]
    branches = branches_of(batch.system)
    sizes = search.sizes
    seeds, branch = _seeds(batch, search, present)
    if not (branch.size and first.size):
        return np.full((len(sizes), batch.lanes), np.nan)
    guesses = Guesses(
        np.tile(seeds, len(first)), np.tile(branch, len(first)), values.repeat(len(branch), axis=1)
    )
    stay_positive = _POSITIVE_STEPS if search.nonnegative else 0
    states = converge(branches, guesses, sizes, _NEWTON_STEPS, stay_positive, _CONVERGED)
    inputs = (guesses.branch, states, guesses.parameters)
    misses = branches.values(*inputs)
    errors = np.where(misses.any(axis=0), apply(inverse(branches.slopes(*inputs)), misses), 0)
    allowed = _CONVERGED * (np.abs(states) + _LEAST_SIZE * sizes[:, None])
    valid: Any = (np.abs(errors) <= allowed).all(axis=0) & np.isfinite(states).all(axis=0)
    if search.nonnegative:
        tiny = _ABSENT * sizes[:, None]
        valid &= np.where(present[:, None], states > tiny, np.abs(states) <= tiny).all(axis=0)
    merit = _merit(batch, guesses._replace(states=states), valid, search, focus)
    best = merit.reshape(len(first), -1).argmax(axis=1) + len(branch) * np.arange(len(first))
    return np.where(valid[best], states[:, best], np.nan)[:, which.ravel()]


def _seeds(batch: Batch, search: Search, present: Array) -> tuple[Array, Array]:
    """Starts (variables, seeds) for one setting, and the branch that each is to solve."""
    branches, size = branches_of(batch.system), batch.system.size
    phases = np.outer(np.arange(size), np.arange(1, len(_SPREAD) + 1)) * _SLANT_PHASE
    points = search.sizes[:, None] * _SPREAD * (1 + _SLANT * np.sin(phases))
    hints = np.reshape(search.hints, (-1, size))
    if search.nonnegative:
        hints = hints[((hints != 0) == present).all(axis=1)]
        usable = np.flatnonzero(~(branches.pinned & present[:, None]).any(axis=0))
    else:
        points = search.window.middle[:, None] + np.hstack([points, -points]) / 2
        usable = np.arange(branches.count)
    points = np.hstack([hints[:_MOST_HINTS].T, points])
    usable = usable[:_MOST_BRANCHES]
    branch = usable.repeat(points.shape[1])
    return np.tile(points, len(usable)) * ~branches.pinned[:, branch], branch


def _merit(
    batch: Batch, roots: Guesses, valid: Array, search: Search, focus: Array | None
) -> Array:
    """Nearest to the focus; else stable, not a saddle and largest, leaving delay and step aside."""
    shares = roots.states / search.sizes[:, None]
    if focus is not None:
        return np.where(
            valid, -np.abs(shares - (focus / search.sizes)[:, None]).max(axis=0), -np.inf
        )
    size = np.tanh(np.abs(shares).sum(axis=0))
    merit = np.where(valid, size if search.nonnegative else -size, -np.inf)
    # Most seeds of a lane reach the same point, and eigenvalues are dear.
    distinct, which = np.unique(
        np.vstack([merit.round(_MERIT_DECIMALS), roots.parameters.sum(axis=0)]),
        axis=1,
        return_index=True,
        return_inverse=True,
    )[1:]
    some = roots.take(distinct)
    whole = branches_of(batch.system, factored=False)
    values = eigenvalues(with_limits(whole.slopes, 0 * some.branch, some.states, some.parameters))
    decays = np.abs(1 + values) < 1 if batch.system.discrete else values.real < 0
    bonus = np.select([decays.all(axis=1), ~decays.any(axis=1)], [_STABLE_MERIT, _SOURCE_MERIT], 0)
    return merit + bonus[which.ravel()]
