"""How one equilibrium fares at very many settings: for the strips and the stability chart.

It is the one that the verdict would judge, as long as the same species are present.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.newton import Guesses, converge
from models.analysis.equilibria.search import Search
from models.analysis.stability.spectrum import exponent_table
from models.base.arrays import Array, apply, eigenvalues, inverse, quiet
from models.scenario.sweep import within_limits
from models.system.batch import Batch

_SPREAD = np.array([0.08, 0.45, 1.1, 4.0, 150.0])


class Regime(IntEnum):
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
    turning, flips = (
        leading.imag != 0,
        (batch.step[lanes] > 0) & (np.abs(leading.imag) > np.pi - 1e-9),
    )
    found[lanes] = np.select(
        [np.isnan(leading), leading.real == 0, leading.real < 0, flips, turning],
        [
            Regime.UNKNOWN,
            Regime.MARGINAL,
            Regime.STABLE + turning,
            Regime.FLIPPING,
            Regime.OSCILLATING,
        ],
        Regime.RUNAWAY,
    )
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
    values, branches, sizes = batch.parameters[:, first], branches_of(batch.system), search.sizes
    seeds, branch = _seeds(batch, search, present)
    if not (branch.size and first.size):
        return np.full((len(sizes), batch.lanes), np.nan)
    guesses = Guesses(
        np.tile(seeds, len(first)), np.tile(branch, len(first)), values.repeat(len(branch), axis=1)
    )
    states = converge(branches, guesses, sizes, 25, 4 * search.nonnegative, 1e-9)
    inputs = (guesses.branch, states, guesses.parameters)
    misses = branches.values(*inputs)
    errors = np.where(misses.any(axis=0), apply(inverse(branches.slopes(*inputs)), misses), 0)
    valid: Any = (np.abs(errors) <= 1e-9 * (np.abs(states) + 1e-6 * sizes[:, None])).all(
        axis=0
    ) & np.isfinite(states).all(axis=0)
    if search.nonnegative:
        tiny = 1e-12 * sizes[:, None]
        valid &= np.where(present[:, None], states > tiny, np.abs(states) <= tiny).all(axis=0)
    merit = _merit(batch, guesses._replace(states=states), valid, search, focus).reshape(
        len(first), -1
    )
    best = merit.argmax(axis=1) + len(branch) * np.arange(len(first))
    return np.where(valid[best], states[:, best], np.nan)[:, which.ravel()]


def _seeds(batch: Batch, search: Search, present: Array) -> tuple[Array, Array]:
    branches, size = branches_of(batch.system), batch.system.size
    slant = 1 + 0.3 * np.sin(np.outer(np.arange(size), np.arange(1, 6)) * 2.1)
    points = search.sizes[:, None] * _SPREAD * slant
    if not search.nonnegative:
        points = search.window.middle[:, None] + np.hstack([points, -points]) / 2
    hints = np.reshape(search.hints, (-1, size))
    hints = hints[((hints != 0) == present).all(axis=1)] if search.nonnegative else hints
    points = np.hstack([hints[:6].T, points])
    usable = np.flatnonzero(
        ~(branches.pinned & present[:, None]).any(axis=0) | (not search.nonnegative)
    )
    branch = usable[:16].repeat(points.shape[1])
    return np.tile(points, len(usable[:16])) * ~branches.pinned[:, branch], branch


def _merit(
    batch: Batch, roots: Guesses, valid: Array, search: Search, focus: Array | None
) -> Array:
    """Nearest to the focus; else stable, not a saddle and largest, leaving delay and step aside."""
    shares = roots.states / search.sizes[:, None]
    if focus is not None:
        return np.where(
            valid, -np.abs(shares - (focus / search.sizes)[:, None]).max(axis=0), -np.inf
        )
    merit = np.where(
        valid, np.tanh(np.abs(shares).sum(axis=0)) * (1 if search.nonnegative else -1), -np.inf
    )
    # Most seeds of a lane reach the same point, and eigenvalues are dear.
    distinct, which = np.unique(
        np.vstack([merit.round(9), roots.parameters.sum(axis=0)]),
        axis=1,
        return_index=True,
        return_inverse=True,
    )[1:]
    some, whole = roots.take(distinct), branches_of(batch.system, factored=False)
    values = eigenvalues(whole.slopes(0 * some.branch, some.states, some.parameters))
    decays = np.abs(1 + values) < 1 if batch.system.discrete else values.real < 0
    return merit + np.take(8 * decays.all(axis=1) + 4 * ~decays.any(axis=1), which.ravel())
