"""The one-parameter bifurcation diagram: every branch, and a name for each change of stability.

A point is named by the root that crosses there: a complex pair is Hopf or Neimark–Sacker, and a
multiplier of −1 a flip. A zero root is a fold if the branch turns back, and else transcritical or
pitchfork by the quadratic coefficient of the Lyapunov–Schmidt reduction. This suits local
bifurcations of codimension one; a more degenerate point gets one of the same names. Only a Hopf
point is called sub- or supercritical, and global bifurcations are not seen.

Branches with a negative population are followed last, quickly and on a budget of their own.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.boundary import swings_below_zero
from models.analysis.bifurcation.equilibria.continuation import Arc, Curves, follow_branches, usable
from models.analysis.bifurcation.equilibria.criticality import criticalities
from models.analysis.bifurcation.equilibria.crossings import (
    MOST_CROSSINGS,
    UNKNOWN,
    Brackets,
    counted,
    exponents,
    narrowed,
)
from models.analysis.bifurcation.equilibria.isolas import stray_points, uncovered
from models.analysis.bifurcation.equilibria.singular_points import with_limits
from models.analysis.bifurcation.equilibria.tally import Tally
from models.analysis.equilibria import non_isolated
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.roots import Guesses
from models.analysis.equilibria.search import Search
from models.analysis.equilibria.steady_states import find_steady_states
from models.base.arrays import EPSILON, Array, eigenvalues, quiet
from models.base.budget import now
from models.base.errors import InputError
from models.numerics.richardson import skew
from models.scenario.sweep import Sweep
from models.system.batch import Batch
from models.system.invariant_bounds import held_above_zero
from models.system.periods import wrapped
from models.system.thresholds import thresholds
from models.system.totals import levels

# Off round numbers, where bifurcations tend to be.
_SLICES = np.concatenate([[1e-8], (np.arange(16) + 0.4771) / 16, [1 - 1e-8]])
_GLANCES = _SLICES[[1, 8, -2]]
OFF_CENTRE = 0.47  # where a slice is added between two forks, for the same reason
_DISTINCT_FORKS = 1e-5  # of the range: closer ones leave no room for a branch
_NEGATIVE_SHARE = 0.3  # of the time that is left

# Rounding error: of the window for states, and of the range for values.
_BELOW_ZERO = 1e-7
_ZERO_STATE, _ZERO_VALUE = 1e-9, 1e-10
# Two reports of one point agree to within these. The frequency's is relative.
_SAME_STATE, _SAME_VALUE, _SAME_FREQUENCY = 1e-5, 1e-7, 1e-4
_SAME_FORK = _SAME_VALUE**0.5  # the tines of a pitchfork part as the square root of the value

_CROSSED = 1e-3  # of its growth a step away: a root further from the boundary has jumped over it
_HALF_TURN = np.pi - 1e-6  # radians a step, from which a multiplier is negative
_IMAGINARY = 1e3  # imaginary over real part, from which a root is one of a crossing pair
_PLAIN_DIGITS = 8  # a line of equilibria exists at one exact value, which rounding may recover
_PROBE = 1e-4  # of the window: the step of the differences at a branch point
_NO_ZERO_ROOT = 1e-3  # a step: if every root of the rates is larger, the zero is a scheme's
_AS_SMALL = 100  # times the least singular value: another zero root
_NO_SQUARE_TERM = 1e-5  # relative to the whole change in the slopes over that step


class Bifurcation(NamedTuple):
    """A point at which a root crosses the boundary of stability."""

    kind: str  # "fold", "transcritical", "pitchfork", "hopf", "flip" or "neimark-sacker"
    value: float
    state: Array
    decisive: bool  # whether the equilibrium is stable on one side
    frequency: float  # of a Hopf point; for Neimark–Sacker, radians a step
    criticality: str = ""  # of a Hopf point: "supercritical", "subcritical" or "degenerate"


class Branch(NamedTuple):
    """One arc of equilibria, with the swept value at each point."""

    values: Array
    states: Array  # (variables, points)
    growing: Array  # how many roots grow at each point; −1 where that is not known


class Diagram(NamedTuple):
    sweep: Sweep
    branches: list[Branch]
    points: list[Bifurcation]
    exhaustive: bool  # whether further branches were ruled out
    all_located: bool = True  # False when there were too many changes of stability, or no time
    jumps: tuple[float, ...] = ()  # the values at which stability changes with no root crossing
    lags_are_steps: bool = False  # which makes a lag jump as the sweep goes on
    degenerate: tuple[float, ...] = ()  # the values at which a line of equilibria passes through
    totals: bool = False  # whether it is that of the start's level
    events: bool = False  # which it leaves out
    thresholds: bool = False  # whether there may be rests on one, which it leaves out too
    late: bool = False  # whether the time for a diagram of negative states ran out
    negative: "Diagram | None" = None  # of the states with a negative population


@quiet
def diagram(batch: Batch, sweep: Sweep, search: Search, tally: Tally = Tally.COUNT) -> Diagram:
    """For one setting, apart from what is swept."""
    if sweep.applied(batch, _SLICES).forced.any():
        raise InputError(
            "The rates change with time in this range, so there are no equilibria to follow."
        )
    ((_, level),) = levels(sweep.applied(batch, np.array([OFF_CENTRE])))
    curves, slices = Curves(level, sweep, search), _SLICES
    arcs, complete = follow_branches(curves, slices)
    if sweep.rows and (strays := stray_points(curves, arcs)).size:
        curves, slices = _through(strays, curves, slices)
        arcs, complete = follow_branches(curves, slices)
    found = _diagram(curves, arcs, complete)
    if (between := _between_forks(found.points, sweep, slices)).size:
        arcs, complete = follow_branches(curves, slices := np.union1d(slices, between))
        found = _diagram(curves, arcs, complete)
    negative = None
    if search.populations.any():
        negative, returns = _below_zero(curves, tally)
        if sweep.rows and (strays := uncovered(returns, arcs)).size:
            curves, slices = _through(strays, curves, slices)
            found = _diagram(curves, *follow_branches(curves, slices))
        halves = [_is_half_negative(curves, one) for one in found.points]
        points = [*negative.points, *compress(found.points, halves)]
        negative = negative._replace(points=sorted(points, key=lambda one: one.value))
        found = found._replace(points=list(compress(found.points, np.logical_not(halves))))
    on_thresholds = any(group.batches or not group.complete for group in thresholds(level))
    return found._replace(
        totals=bool(level.system.totals),
        events=bool(level.system.events),
        thresholds=on_thresholds,
        negative=negative,
    )


def _is_half_negative(curves: Curves, point: Bifurcation) -> bool:
    """Returns whether all that happens there is the birth of cycles that swing below zero."""
    if point.decisive or not point.frequency:
        return False
    lane = curves.sweep.applied(curves.batch, np.array([curves.sweep.share_of(point.value)]))
    return swings_below_zero(lane, point.state, point.frequency, curves.search)


def _through(points: Array, curves: Curves, slices: Array) -> tuple[Curves, Array]:
    """The curves and the slices with which the branches through these points are found too."""
    hints = (*curves.search.hints, *map(tuple, curves.states(points).T.tolist()))
    search = replace(curves.search, hints=hints)
    return Curves(curves.batch, curves.sweep, search), np.union1d(slices, points[-1])


def _below_zero(curves: Curves, tally: Tally) -> tuple[Diagram, Array]:
    """The diagram of negative states, and the points at which its branches come back above zero."""
    effort = curves.search.effort
    soon = replace(effort, deadline=now() + _NEGATIVE_SHARE * (effort.deadline - now()))
    search = replace(curves.search.briefly_below_zero, effort=soon)
    below = Curves(curves.batch, curves.sweep, search)
    lanes = curves.sweep.applied(curves.batch, _GLANCES)
    # Above a true floor, a branch comes back only at a fork, and is found from there.
    if tally is Tally.GLANCE and held_above_zero(lanes)[search.populations].all():
        return _glanced(lanes, curves.sweep, search), np.empty((len(curves.sizes) + 1, 0))
    arcs, complete = follow_branches(below, _SLICES)
    ends = np.reshape([arc.points[:, -1] for arc in arcs], (-1, len(curves.sizes) + 1)).T
    ends[:-1] = np.arcsinh(below.states(ends) / curves.sizes)
    found = _diagram(below, arcs, complete)
    return found._replace(late=soon.overdue), ends[:, usable(curves, ends)]


def _glanced(lanes: Batch, sweep: Sweep, search: Search) -> Diagram:
    """Returns a point of some branches. Those that lack different species are surely distinct."""
    branches = {
        (state == 0).tobytes(): Branch(np.array([value]), state[:, None], np.array([UNKNOWN]))
        for value, rests in zip(
            sweep.values(_GLANCES), find_steady_states(lanes, search), strict=True
        )
        for state in rests.states.T
    }
    return Diagram(sweep, list(branches.values()), [], exhaustive=False)


def branch_count(found: Diagram) -> int:
    """How many branches its arcs make up, once those that share an end are joined."""
    drawn = [np.vstack([one.values, one.states]) for one in found.branches]
    drawn = [own for one in drawn if (own := one[:, np.isfinite(one[1])]).size]
    if not drawn:
        return 0
    ends = np.array([one[:, [0, -1]].T for one in drawn])
    scales = np.abs(ends) + np.median(np.abs(ends), axis=(0, 1))
    labels = np.arange(len(ends))
    for index, own in enumerate(ends):
        gaps = np.abs(ends[:, :, None] - own) <= _SAME_STATE * scales[:, :, None]
        labels[np.isin(labels, labels[gaps.all(axis=3).any(axis=(1, 2))])] = labels[index]
    return len(set(labels.tolist()))


def _with_criticality(points: list[Bifurcation], curves: Curves) -> list[Bifurcation]:
    if not (hopf := [one for one in points if one.kind == "hopf"]):
        return points
    sweep, span = curves.sweep, curves.sweep.high - curves.sweep.low
    names = criticalities(
        sweep.applied(curves.batch, (np.array([one.value for one in hopf]) - sweep.low) / span),
        np.array([one.state for one in hopf]).T,
        np.array([one.frequency for one in hopf]),
        curves.search.sizes,
        span * np.isin(np.arange(len(curves.batch.parameters)), sweep.rows),
    )
    return [one._replace(criticality=names.pop(0)) if one.kind == "hopf" else one for one in points]


def _between_forks(points: list[Bifurcation], sweep: Sweep, slices: Array) -> Array:
    """A branch may live only between two branch points, with no slice through it."""
    forks = [one.value for one in points if one.kind in ("transcritical", "pitchfork")]
    shares = np.unique((np.array(forks) - sweep.low) / (sweep.high - sweep.low))
    alone = (np.diff(np.searchsorted(slices, shares)) == 0) & (np.diff(shares) > _DISTINCT_FORKS)
    return (shares[:-1] + OFF_CENTRE * np.diff(shares))[alone]


def _diagram(curves: Curves, arcs: list[Arc], complete: bool) -> Diagram:
    sweep, batch = curves.sweep, curves.batch
    if not arcs:
        return Diagram(sweep, [], [], complete)
    arcs, counts = counted(curves, arcs)
    brackets = narrowed(curves, arcs, counts)
    points, jumps, degenerate = _named(curves, arcs, brackets)
    branches = [
        _branch(curves, arc, count, brackets, index)
        for index, (arc, count) in enumerate(zip(arcs, counts, strict=True))
    ]
    return Diagram(
        sweep,
        branches,
        _with_criticality(points, curves),
        exhaustive=complete,
        all_located=len(brackets.arc) < MOST_CROSSINGS and not curves.search.effort.overdue,
        jumps=tuple(jumps),
        lags_are_steps=bool(batch.system.delays and (batch.step[0] or not sweep.rows)),
        degenerate=tuple(degenerate),
    )


def _branch(curves: Curves, arc: Arc, counts: Array, brackets: Brackets, index: int) -> Branch:
    own = np.flatnonzero(brackets.arc == index)
    places = brackets.place[own].repeat(2) + 1
    points = np.insert(
        arc.points,
        places,
        brackets.ends[:, :, own].transpose(1, 2, 0).reshape(len(arc.points), -1),
        axis=1,
    )
    counts = np.insert(counts, places, brackets.growing[:, own].T.ravel())
    states = curves.states(points).clip(np.where(curves.search.floored, 0, -np.inf)[:, None])
    states = np.where(curves.search.seeks(points[:-1], _BELOW_ZERO), states, np.nan)
    return Branch(curves.sweep.values(points[-1]), states, counts)


def _named(
    curves: Curves, arcs: list[Arc], brackets: Brackets
) -> tuple[list[Bifurcation], list[float], list[float]]:
    """The points; the values at which stability only jumps; and those of degenerate points."""
    sweep = curves.sweep
    middles = brackets.ends.mean(axis=0)
    middles[:-1][np.abs(middles[:-1]) < _ZERO_STATE] = 0.0
    tables = [exponents(curves, end) for end in brackets.ends]
    found: list[Bifurcation] = []
    jumps: list[float] = []
    degenerate: list[float] = []
    # A branch that runs along the sweep places a fork better than one that turns at it.
    steps = [
        np.diff(arcs[arc].points[:, at : at + 2])[:, 0]
        for arc, at in zip(brackets.arc, brackets.place, strict=True)
    ]
    for index in np.argsort([-abs(step[-1]) / np.linalg.norm(step) for step in steps]).tolist():
        point = middles[:, [index]]
        decisive = bool(brackets.growing[:, index].min() == 0)
        # Where a population passes through zero, the point is that of the branch without it.
        if not curves.search.seeks(point[:-1, 0], _SAME_STATE * curves.search.negative):
            continue
        value = float(sweep.values(point[-1])[0])
        if abs(value) < _ZERO_VALUE * (sweep.high - sweep.low):
            value = 0.0
        # The root that has just begun to grow, on the side where more do.
        roots = tables[int(brackets.growing[:, index].argmax())][index]
        root = roots[np.where(roots.real > 0, roots.real, np.inf).argmin()]
        arc, place = arcs[brackets.arc[index]].points, brackets.place[index]
        if not root.real <= _CROSSED * _typical_growth(curves, arc[:, place : place + 2]):
            if decisive and not curves.search.effort.overdue:  # or its bracket is only too wide
                jumps.append(value)
            continue
        kind = _kind(curves, point, root, arc[-1, place : place + 2], brackets.ends[:, -1, index])
        if kind == "degenerate":
            kind = "transcritical"
            degenerate.append(value)
        turning = abs(root.imag) if kind in ("hopf", "neimark-sacker") else 0.0
        new = Bifurcation(kind, value, curves.states(point)[:, 0], decisive, float(turning))
        _record(found, new, curves)
    return sorted(found, key=lambda one: one.value), jumps, degenerate


def _typical_growth(curves: Curves, either_side: Array) -> float:
    """Of the root nearest to the boundary, a whole step of the continuation away."""
    growth = np.abs(exponents(curves, either_side).real)
    return float(np.nan_to_num(growth, nan=np.inf).min(axis=1).max()) + 1e-300


def _record(found: list[Bifurcation], new: Bifurcation, curves: Curves) -> None:
    """Branches that cross each report the point."""
    span, periods = curves.sweep.high - curves.sweep.low, curves.search.periods(curves.batch)
    for index, old in enumerate(found):
        reach = _SAME_FORK if old.kind == "pitchfork" else _SAME_STATE
        if (
            np.abs(wrapped(old.state - new.state, periods) / curves.sizes[:, 0]).max() < reach
            and abs(old.value - new.value) < _SAME_VALUE * span
            and abs(old.frequency - new.frequency) <= _SAME_FREQUENCY * old.frequency
        ):
            found[index] = old._replace(decisive=old.decisive or new.decisive)
            return
    found.append(new)


def _kind(curves: Curves, point: Array, root: complex, around: Array, bracket: Array) -> str:
    lane = curves.lanes(point)
    if lane.step[0] and abs(root.imag) > _HALF_TURN:
        return "flip"
    if abs(root.imag) > _IMAGINARY * abs(root.real) + 1e-300:
        return "neimark-sacker" if lane.step[0] else "hopf"
    if not curves.sweep.rows:  # a scheme's own spurious fixed point passes through
        return "transcritical"
    if (around[0] - bracket.mean()) * (around[1] - bracket.mean()) > 0:  # the branch turns back
        return "fold"
    return branch_point_kind(lane, curves.states(point), curves.sizes[:, 0])


def branch_point_kind(lane: Batch, state: Array, sizes: Array) -> str:
    """A pitchfork's rates have no square term along the direction in which the branches part."""
    whole = branches_of(lane.system, factored=False)
    first = np.zeros(1, int)
    plain = np.array([[float(f"{value:.{_PLAIN_DIGITS}g}")] for value in lane.parameters[:, 0]])
    if non_isolated.neighbours(whole, Guesses(state, first, plain), sizes)[0][0]:
        return "degenerate"

    def slopes(offset: Array) -> Array:
        at = state + (offset * sizes)[:, None]
        matrix = with_limits(whole.jacobian, first, at, lane.parameters)[0]
        return np.nan_to_num(matrix, posinf=0, neginf=0) * sizes / sizes[:, None]

    centre = slopes(0 * sizes)
    left, singular, right = np.linalg.svd(centre)
    # With several zero roots, a single direction may be one of symmetry.
    null = singular <= _AS_SMALL * (singular[-1] + EPSILON * singular[0])
    way = skew(null.sum())[:, 0] @ right[null]
    ahead, behind = ((slopes(step * way) - centre) @ way for step in (_PROBE, -_PROBE))
    if not (ahead.any() or behind.any()):  # the rates are linear that way
        return "degenerate"
    if lane.step[0] * np.abs(eigenvalues(centre)).min() > _NO_ZERO_ROOT:
        return "transcritical"  # a scheme's own spurious fixed point passes through
    odd, even = (
        np.abs(change @ left[:, null]).max() for change in (ahead - behind, ahead + behind)
    )
    if odd > even + _NO_SQUARE_TERM * np.abs(ahead - behind).max():
        return "transcritical"
    return "pitchfork"
