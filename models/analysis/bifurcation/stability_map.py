"""How one equilibrium fares at very many settings: for the strips and the stability chart.

Multistart Newton finds it afresh at each setting, or else from where it is at a neighbouring one,
and its leading root gives the regime. It is the one that the verdict would judge, as long as the
same species are present. This suits thousands of settings at once, at the price of certainty: an
equilibrium that the few seeds miss is reported as absent, and delayed roots are not checked by the
argument principle. A rest on a threshold is followed by the slower, general search.
"""

from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from models.analysis.attractors.selection import Candidates, interest, nearness, selected
from models.analysis.bifurcation.equilibria.singular_points import with_limits
from models.analysis.bifurcation.sheets import Samples, Sheet, sheet_through
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.roots import Guesses, converge
from models.analysis.equilibria.search import Search
from models.analysis.equilibria.steady_states import find_steady_states
from models.analysis.stability.spectrum import exponent_table
from models.analysis.stability.stability import Equilibrium, find_equilibria
from models.base.arrays import Array, apply, eigenvalues, inverse, quiet
from models.scenario.sweep import within_limits
from models.system.batch import Batch
from models.system.totals import levels

_SPREAD = np.array([0.08, 0.45, 1.1, 4.0, 150.0])  # seeds, in windows: from near zero to far out
_SLANT, _SLANT_PHASE = 0.3, 2.1  # move them off the diagonal, which a symmetric model never leaves
_MOST_HINTS = 6
_MOST_BRANCHES = 16  # each gets every seed, at every setting
_NEIGHBOURS, _MOST_HANDOVERS = np.array([-4, -1, 1, 4]), 12  # lanes away; and rounds
_NEWTON_STEPS = 25
_CONVERGED = 1e-9  # relative error of a root
_LEAST_SIZE = 1e-6  # of the window: what that is relative to, for a root near zero
_ABSENT = 1e-12  # of the window: a smaller population is zero
_ROUNDED_ZERO = 1e-15  # of the largest root: the zero of a line of equilibria may be this large
_HALF_TURN = np.pi - 1e-9  # radians a step, from which a multiplier is negative
_SAME_DECIMALS = 9  # to which seeds that reached the same root agree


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


class Subject(NamedTuple):
    """The equilibrium to follow."""

    focus: Array | None  # the nearest to this, or else the most interesting
    present: Array  # the species that it must have
    sliding: bool = False
    orientation: float = 0.0  # the sign of its Jacobian's determinant, which a branch keeps
    strict: bool = False  # whether one of the other sign is another equilibrium, and will not do
    sheet: Sheet | None = None  # where others have its sign too


def subject_at(batch: Batch, point: Equilibrium) -> Subject:
    """For an equilibrium of one setting."""
    ((_, level),) = levels(batch)
    root = Guesses(point.state[:, None], np.zeros(1, int), level.parameters)
    orientation = float(_orientations(level, root)[0])
    return Subject(point.state, point.state != 0, point.spectrum.sliding, orientation)


@quiet
def on_its_sheet(grid: Batch, search: Search, subject: Subject) -> Subject:
    """The subject, told from any like equilibrium that shares a node of a square grid with it."""
    (_, level), *more = levels(grid)
    if more or subject.focus is None:
        return subject
    rests = find_steady_states(level, replace(search, thorough=False))
    lanes = np.repeat(np.arange(level.lanes), [one.states.shape[1] for one in rests])
    states = np.hstack([one.states for one in rests])
    signs = _orientations(level, Guesses(states, 0 * lanes, level.parameters[:, lanes]))
    alike = ((states != 0) == subject.present[:, None])[search.populations].all(axis=0)
    alike &= signs == subject.orientation
    found = Samples(lanes[alike], states[:, alike])
    return subject._replace(sheet=sheet_through(subject.focus, level, found, search))


@quiet
def _orientations(batch: Batch, roots: Guesses) -> Array:
    whole = branches_of(batch.system, factored=False)
    slopes = whole.jacobian(0 * roots.branch, roots.states, roots.parameters)
    # An absent species that begins to invade does not make it another equilibrium.
    absent = (batch.system.kolmogorov[:, None] & (roots.states == 0)).T[:, :, None]
    return np.sign(
        np.linalg.det(np.where(absent, np.eye(len(roots.states)), np.nan_to_num(slopes)))
    )


@quiet
def regimes(batch: Batch, search: Search, subject: Subject) -> Array:
    """One a lane."""
    found = np.full(batch.lanes, int(Regime.UNKNOWN))
    lanes = np.flatnonzero(within_limits(batch))
    found[lanes] = Regime.ABSENT
    lanes = lanes[~batch.forced[lanes]]
    lead = _on_a_threshold if subject.sliding else _leading_roots
    for some, level in levels(batch.take(lanes)):
        there, leading = lead(level, search, subject)
        found[lanes[some][there]] = _named(leading, level.step[there])
    return found


def _leading_roots(batch: Batch, search: Search, subject: Subject) -> tuple[Array, Array]:
    """The lanes that have the equilibrium, and its leading root in each."""
    states = _chosen(batch, search, subject)
    there = np.flatnonzero(np.isfinite(states[0]))
    table = exponent_table(batch.take(there), states[:, there])
    largest = np.abs(np.where(np.isfinite(table), table, 0)).max(axis=1, keepdims=True)
    table[np.abs(table) < _ROUNDED_ZERO * largest] = 0
    return there, table[np.arange(len(there)), table.real.argmax(axis=1)]


def _on_a_threshold(batch: Batch, search: Search, subject: Subject) -> tuple[Array, Array]:
    """When it leaves the threshold, it goes on as an ordinary equilibrium."""
    assert subject.focus is not None
    leading = {}
    for lane, found in enumerate(find_equilibria(batch, replace(search, thorough=False))):
        kept = [one for one in found.points if (one.state != 0)[subject.present].all()]
        if point := selected(
            replace(found, points=tuple(kept)), search.sizes, tuple(subject.focus)
        ):
            growth, roots = point.spectrum.growth, point.spectrum.roots
            held = -1.0 if point.spectrum.stability == "stable" else np.nan
            leading[lane] = growth[0] + 1j * roots[0].imag if len(roots) else held
    return np.array(list(leading), int), np.array(list(leading.values()), complex)


def _named(leading: Array, step: Array) -> Array:
    decays = leading.real < 0
    turning = leading.imag != 0
    flips = (step > 0) & (np.abs(leading.imag) > _HALF_TURN)
    cases = {  # the first that holds
        Regime.UNKNOWN: np.isnan(leading),
        Regime.MARGINAL: leading.real == 0,
        Regime.SWINGING: decays & turning,
        Regime.STABLE: decays,
        Regime.FLIPPING: flips,
        Regime.OSCILLATING: turning,
    }
    return np.select(list(cases.values()), list(cases), Regime.RUNAWAY)


def _chosen(batch: Batch, search: Search, subject: Subject) -> Array:
    """(variables, lanes), and NaN where there is none."""
    # Settings that differ only in a delay or the step have the same equilibria.
    steady = np.isin(batch.system.parameters, list(batch.system.steady_parameters))
    _, first, which = np.unique(
        np.vstack([batch.parameters[steady], np.zeros(batch.lanes)]),
        axis=1,
        return_index=True,
        return_inverse=True,
    )
    order = np.argsort(first)
    distinct, which = batch.take(first[order]), np.argsort(order)[which.ravel()]
    points = _seeds(search, subject.present)
    seeds = np.broadcast_to(points[:, None], (len(points), distinct.lanes, points.shape[1]))
    states, worth = _from_seeds(distinct, seeds, search, subject)
    beside = (np.arange(distinct.lanes)[:, None] + _NEIGHBOURS).clip(0, distinct.lanes - 1)
    news = worth.copy()
    for _ in range(_MOST_HANDOVERS):  # a lane whose neighbour did better tries from there
        if not (lanes := np.flatnonzero(news[beside].max(axis=1) > worth)).size:
            break
        found, again = _from_seeds(distinct.take(lanes), states[:, beside[lanes]], search, subject)
        better, news = again > worth[lanes], np.zeros_like(worth)
        states[:, lanes[better]] = found[:, better]
        news[lanes[better]] = worth[lanes[better]] = again[better]
    return states[:, which]


def _from_seeds(
    batch: Batch, seeds: Array, search: Search, subject: Subject
) -> tuple[Array, Array]:
    """From (variables, lanes, seeds), each lane's best root and its worth.

    That is 0 for none, 2 if it is on today's branch or, with no focus, stable; and else 1.
    """
    present, branches, sizes = subject.present, branches_of(batch.system), search.sizes
    usable = np.flatnonzero(~(branches.pinned & present[:, None]).any(axis=0))[:_MOST_BRANCHES]
    if not (usable.size and batch.lanes):
        return np.full((len(sizes), batch.lanes), np.nan), np.zeros(batch.lanes, int)
    branch = np.tile(usable.repeat(seeds.shape[2]), batch.lanes)
    each = len(branch) // batch.lanes
    starts = np.tile(seeds, len(usable)).reshape(len(sizes), -1) * ~branches.pinned[:, branch]
    guesses = Guesses(starts, branch, batch.parameters.repeat(each, axis=1))
    states = converge(branches, guesses, sizes, _NEWTON_STEPS, _CONVERGED, search.floored).points
    inputs = (guesses.branch, states, guesses.parameters)
    misses = branches.values(*inputs)
    errors = np.where(misses.any(axis=0), apply(inverse(branches.jacobian(*inputs)), misses), 0)
    allowed = _CONVERGED * (np.abs(states) + _LEAST_SIZE * sizes[:, None])
    valid: Any = (np.abs(errors) <= allowed).all(axis=0) & np.isfinite(states).all(axis=0)
    # A population, and whatever else breeds, stays absent or on its side of zero.
    signs = np.sign(states) * (np.abs(states) > _ABSENT * sizes[:, None])
    valid &= (signs == present[:, None])[search.floored].all(axis=0)
    if subject.focus is not None:
        valid &= (signs == np.sign(subject.focus)[:, None])[batch.system.kolmogorov].all(axis=0)
    keys = _ranks(batch, guesses._replace(states=states), search, subject)
    if subject.strict:
        valid &= keys[1]
    if subject.sheet:
        by_lane = states.reshape(len(sizes), batch.lanes, -1)
        valid &= subject.sheet.holds(batch.parameters, by_lane, sizes).ravel()
    best = _best(valid.reshape(batch.lanes, -1), keys) + each * np.arange(batch.lanes)
    return np.where(valid[best], states[:, best], np.nan), valid[best] * (1 + keys[1][best])


def _seeds(search: Search, present: Array) -> Array:
    """Starts (variables, seeds) for one setting."""
    size = len(present)
    phases = np.outer(np.arange(size), np.arange(1, len(_SPREAD) + 1)) * _SLANT_PHASE
    points = search.sizes[:, None] * _SPREAD * (1 + _SLANT * np.sin(phases))
    hints = np.reshape(search.hints, (-1, size))
    hints = hints[((hints != 0) == present)[:, search.floored].all(axis=1)]
    if not search.floored.all():
        both = search.window.middle[:, None] + np.hstack([points, -points]) / 2
        points = np.where(search.floored[:, None], np.tile(points, 2), both)
    return np.hstack([hints[:_MOST_HINTS].T, points])


def _ranks(batch: Batch, roots: Guesses, search: Search, subject: Subject) -> list[Array]:
    """The verdict's own sort keys, but from the rates with any delay or step left aside."""
    states, system = roots.states, batch.system
    if (focus := subject.focus) is not None:
        # Far along its branch, it may be further from where it was than its partner in a fold is.
        absent = np.abs(states) <= _ABSENT * search.sizes[:, None]
        alike = (absent == (focus == 0)[:, None]).all(axis=0)
        on_branch = _orientations(batch, roots) == subject.orientation
        return [
            alike,
            on_branch,
            *nearness(states, focus, search.sizes, False, search.periods(batch)),
        ]
    # Most seeds of a lane reach the same point, and eigenvalues are dear.
    size = np.tanh(np.abs(states / search.sizes[:, None]).sum(axis=0)).round(_SAME_DECIMALS)
    _, distinct, which = np.unique(
        size + 1j * roots.parameters.sum(axis=0), return_index=True, return_inverse=True
    )
    some, whole = roots.take(distinct), branches_of(system, factored=False)
    values = eigenvalues(with_limits(whole.jacobian, 0 * some.branch, some.states, some.parameters))
    decays = (np.abs(1 + values) < 1 if system.discrete else values.real < 0)[which]
    stable, turning = np.asarray(decays.all(axis=1)), np.asarray(values.imag.any(axis=1))[which]
    candidates = Candidates(states, stable, (decays.sum(axis=1) > 0) & ~stable, turning)
    return interest(candidates, bool(search.floored.all()), system.kolmogorov)


def _best(valid: Array, keys: list[Array]) -> Array:
    """The column of each row (settings, seeds) that has the greatest keys, among the valid."""
    for key in keys:
        ranks = np.where(valid, key.reshape(valid.shape), -np.inf)
        valid = valid & (ranks == ranks.max(axis=1, keepdims=True))
    return valid.argmax(axis=1)
