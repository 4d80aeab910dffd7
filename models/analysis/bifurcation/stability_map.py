"""How one equilibrium fares at very many settings: for the strips and the stability chart.

Multistart Newton finds it afresh at each setting, or else from where it is at a neighbouring one,
and its leading root gives the regime. It is the one that the verdict would judge, as long as the
same species are present. This suits thousands of settings at once, at the price of certainty: an
equilibrium that the few seeds miss is reported as absent, and delayed roots are not checked by the
argument principle. A rest on a threshold is followed by the slower, general search.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.selection import Candidates, interest, nearness, selected
from models.analysis.bifurcation.equilibria.problem import with_limits
from models.analysis.bifurcation.sheets import EquilibriumSheet, GridStates, sheet_through
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.confirmation import proved
from models.analysis.equilibria.factors import Branches, branches_of
from models.analysis.equilibria.roots import Guesses, converge, regular_inverse, uncertainty
from models.analysis.equilibria.search import Search
from models.analysis.equilibria.steady_states import find_steady_states
from models.analysis.stability.spectrum import exponent_table
from models.analysis.stability.stability import Equilibrium, find_equilibria
from models.base.arrays import Array, eigenvalues, quiet
from models.scenario.sweep import within_limits
from models.system.batch import Batch
from models.system.totals import levels


class SurveyOptions(NamedTuple):
    spread: tuple[float, ...] = (0.45, 0.08, 1.1, 4.0, 150.0)  # seeds, in windows
    slant: float = 0.3  # moves them off the diagonal, which a symmetric model never leaves,
    slant_phase: float = 2.1  # by a wave of so many radians a variable
    hints: int = 6
    work: int = 500  # hints × variables², and likewise other seeds: a large model gets one of each
    branches: int = 16  # each gets every seed, at every setting
    neighbours: tuple[int, ...] = (-4, -1, 1, 4)  # lanes away
    handovers: int = 12  # rounds in which a lane tries from where they are
    iterations: int = 25
    cost: tuple[float, float] = (
        0.003,
        0.04,
    )  # of a setting: by variables², and with a delay by each
    absent: float = 1e-12  # of the window: a smaller population is zero
    far: float = 30  # windows: out there Newton's steps can also stop for overflow or rounding
    rounded_zero: float = 1e-15  # of the largest root: a line of equilibria's zero may be so large


_SURVEY = SurveyOptions()


class Behaviour(IntEnum):
    """Says what a small displacement from the equilibrium does."""

    ABSENT = 0
    STABLE = 1
    SWINGING = 2  # stable too
    MARGINAL = 3
    RUNAWAY = 4
    OSCILLATING = 5
    FLIPPING = 6
    UNKNOWN = 7


class Subject(NamedTuple):
    """Names the equilibrium to follow."""

    focus: Array | None  # the nearest to this, or else the most interesting
    present: Array  # the species that it must have
    sliding: bool = False
    orientation: float = 0.0  # the sign of its Jacobian's determinant, which a branch keeps
    strict: bool = False  # whether one of the other sign is another equilibrium, and will not do
    sheet: EquilibriumSheet | None = None  # where others have its sign too


def subject_at(batch: Batch, point: Equilibrium) -> Subject:
    """Returns the subject for an equilibrium of one setting."""
    ((_, level),) = levels(batch)
    root = Guesses(point.state[:, None], np.zeros(1, int), level.parameters)
    orientation = float(_orientations(level, root)[0])
    return Subject(point.state, point.state != 0, point.spectrum.sliding, orientation)


@quiet
def on_its_sheet(grid: Batch, search: Search, subject: Subject) -> Subject:
    """Returns the subject, told from any like equilibrium at the nodes of a square grid."""
    (_, level), *more = levels(grid)
    if more or subject.focus is None:
        return subject
    rests = find_steady_states(level, replace(search, thorough=False))
    lanes = np.repeat(np.arange(level.lanes), [one.states.shape[1] for one in rests])
    states = np.hstack([one.states for one in rests])
    signs = _orientations(level, Guesses(states, 0 * lanes, level.parameters[:, lanes]))
    alike = ((states != 0) == subject.present[:, None])[search.populations].all(axis=0)
    alike &= signs == subject.orientation
    found = GridStates(lanes[alike], states[:, alike])
    return subject._replace(sheet=sheet_through(subject.focus, level, found, search))


@quiet
def _orientations(batch: Batch, roots: Guesses) -> Array:
    whole = branches_of(batch.system, factored=False)
    jacobian = whole.jacobian(0 * roots.branch, roots.states, roots.parameters)
    # An absent species that begins to invade does not make it another equilibrium.
    absent = (batch.system.kolmogorov[:, None] & (roots.states == 0)).T[:, :, None]
    return np.sign(
        np.linalg.det(np.where(absent, np.eye(len(roots.states)), np.nan_to_num(jacobian)))
    )


@quiet
def regimes(batch: Batch, search: Search, subject: Subject) -> Array:
    """Returns the `Behaviour` of each lane."""
    found = np.full(batch.lanes, int(Behaviour.UNKNOWN))
    lanes = np.flatnonzero(within_limits(batch))
    found[lanes] = Behaviour.ABSENT
    lanes = lanes[~batch.forced[lanes]]
    lead = _on_a_threshold if subject.sliding else _roots
    for some, level in levels(batch.take(lanes)):
        there, roots = lead(level, search, subject)
        found[lanes[some][there]] = behaviours_of(roots, level.step[there])
    return found


def work_of_a_setting(batch: Batch) -> float:
    """Returns about how much `Work` the regime of each takes, among many."""
    size, (plain, delayed) = batch.system.size, _SURVEY.cost
    return plain * (1 + size**2) + delayed * size * bool(batch.lags.any())


def _roots(batch: Batch, search: Search, subject: Subject) -> tuple[Array, Array]:
    """Returns the lanes that have the equilibrium, and its roots (lanes, roots) there."""
    states = _chosen(batch, search, subject)
    there = np.flatnonzero(np.isfinite(states[0]))
    return there, exponent_table(batch.take(there), states[:, there])


def _on_a_threshold(batch: Batch, search: Search, subject: Subject) -> tuple[Array, Array]:
    """Returns the same for a rest that may leave its threshold as an ordinary equilibrium."""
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
    return np.array(list(leading), int), np.array(list(leading.values()), complex)[:, None]


def behaviours_of(roots: Array, step: Array) -> Array:
    """Returns the `Behaviour` of each lane, from its row of an `exponent_table`."""
    largest = np.abs(np.where(np.isfinite(roots), roots, 0)).max(axis=1, keepdims=True)
    roots = np.where(np.abs(roots) < _SURVEY.rounded_zero * largest, 0, roots)
    leading = roots[np.arange(len(roots)), roots.real.argmax(axis=1)]
    decays = leading.real < 0
    turning = leading.imag != 0
    flips = (step > 0) & (np.abs(leading.imag) > np.pi - TOLERANCES.half_turn)
    cases = {  # the first that holds
        Behaviour.UNKNOWN: np.isnan(leading),
        Behaviour.MARGINAL: leading.real == 0,
        Behaviour.SWINGING: decays & turning,
        Behaviour.STABLE: decays,
        Behaviour.FLIPPING: flips,
        Behaviour.OSCILLATING: turning,
    }
    return np.select(list(cases.values()), list(cases), Behaviour.RUNAWAY)


def _chosen(batch: Batch, search: Search, subject: Subject) -> Array:
    """Returns its states (variables, lanes), with NaN where there is none."""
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
    beside = (np.arange(distinct.lanes)[:, None] + _SURVEY.neighbours).clip(0, distinct.lanes - 1)
    news = worth.copy()
    for _ in range(_SURVEY.handovers):  # a lane whose neighbour did better tries from there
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
    """Returns each lane's best root and its worth, from (variables, lanes, seeds).

    That is 0 for none, 2 if it is on today's branch or, with no focus, stable; and else 1.
    """
    present, branches, sizes = subject.present, branches_of(batch.system), search.sizes
    usable = np.flatnonzero(~(branches.pinned & present[:, None]).any(axis=0))[: _SURVEY.branches]
    if not (usable.size and batch.lanes):
        return np.full((len(sizes), batch.lanes), np.nan), np.zeros(batch.lanes, int)
    if seeds.shape[2] > 1 and _have_one_root(branches, usable, batch):
        seeds = np.broadcast_to(sizes[:, None, None], (len(sizes), batch.lanes, 1))
    branch = np.tile(usable.repeat(seeds.shape[2]), batch.lanes)
    each = len(branch) // batch.lanes
    starts = np.tile(seeds, len(usable)).reshape(len(sizes), -1) * ~branches.pinned[:, branch]
    guesses = Guesses(starts, branch, batch.parameters.repeat(each, axis=1))
    found = converge(branches, guesses, sizes, _SURVEY.iterations, floored=search.floored)
    states, valid = found.points, found.converged
    # A population, and whatever else breeds, stays absent or on its side of zero.
    signs = np.sign(states) * (np.abs(states) > _SURVEY.absent * sizes[:, None])
    valid &= (signs == present[:, None])[search.floored].all(axis=0)
    if subject.focus is not None:
        valid &= (signs == np.sign(subject.focus)[:, None])[batch.system.kolmogorov].all(axis=0)
    roots = guesses._replace(states=states)
    if (far := np.flatnonzero(valid & (search.distance(states) > _SURVEY.far))).size:
        valid[far] = _are_proved(batch, roots.take(far), sizes)
    keys = _ranks(batch, roots, search, subject)
    if subject.strict:
        valid &= keys[1]
    if subject.sheet:
        by_lane = states.reshape(len(sizes), batch.lanes, -1)
        valid &= subject.sheet.holds(batch.parameters, by_lane, sizes).ravel()
    best = _best(valid.reshape(batch.lanes, -1), keys) + each * np.arange(batch.lanes)
    return np.where(valid[best], states[:, best], np.nan), valid[best] * (1 + keys[1][best])


def _are_proved(batch: Batch, roots: Guesses, sizes: Array) -> Array:
    radii = uncertainty(branches_of(batch.system), roots, sizes)
    whole = branches_of(batch.system, factored=False)
    return proved(whole, roots._replace(branch=0 * roots.branch), radii, sizes)


def _have_one_root(branches: Branches, usable: Array, batch: Batch) -> bool:
    """Returns whether these branches are linear and regular in every lane, so any seed will do."""
    if not branches.affine[usable].all():
        return False
    branch, parameters = np.tile(usable, batch.lanes), batch.parameters.repeat(len(usable), axis=1)
    jacobian = branches.jacobian(branch, np.ones((branches.size, len(branch))), parameters)
    return bool(regular_inverse(jacobian)[1].all())


def _seeds(search: Search, present: Array) -> Array:
    """Returns starts (variables, seeds) for one setting."""
    size = len(present)
    phases = np.outer(np.arange(size), np.arange(1, len(_SURVEY.spread) + 1)) * _SURVEY.slant_phase
    points = search.sizes[:, None] * _SURVEY.spread * (1 + _SURVEY.slant * np.sin(phases))
    hints = np.reshape(search.hints, (-1, size))
    hints = hints[((hints != 0) == present)[:, search.floored].all(axis=1)]
    if not search.floored.all():
        both = search.window.middle[:, None] + np.hstack([points, -points]) / 2
        points = np.where(search.floored[:, None], np.tile(points, 2), both)
    most = _SURVEY.work // size**2 + 1
    points[search.floored & ~present] = 0.0
    return np.hstack([hints[: min(most, _SURVEY.hints)].T, points[:, :most]])


def _ranks(batch: Batch, roots: Guesses, search: Search, subject: Subject) -> list[Array]:
    """Returns the verdict's own sort keys, but with any delay or step left aside."""
    states, system = roots.states, batch.system
    if (focus := subject.focus) is not None:
        # Far along its branch, it may be further from where it was than its partner in a fold is.
        absent = np.abs(states) <= _SURVEY.absent * search.sizes[:, None]
        alike = (absent == (focus == 0)[:, None]).all(axis=0)
        on_branch = _orientations(batch, roots) == subject.orientation
        return [
            alike,
            on_branch,
            *nearness(states, focus, search.sizes, False, search.periods(batch)),
        ]
    # Most seeds of a lane reach the same point, and eigenvalues are dear.
    size = np.rint(np.tanh(np.abs(states.T / search.sizes).sum(axis=1)) / TOLERANCES.zero_state)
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
    """Returns the valid column of each row (settings, seeds) that has the greatest keys."""
    for key in keys:
        ranks = np.where(valid, key.reshape(valid.shape), -np.inf)
        valid = valid & (ranks == ranks.max(axis=1, keepdims=True))
    return valid.argmax(axis=1)
