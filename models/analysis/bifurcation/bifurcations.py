"""The bifurcation diagram: every branch, and a name for each change of stability along it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.continuation import Arc, Curves, follow_branches
from models.analysis.bifurcation.crossings import (
    MOST_CROSSINGS,
    Brackets,
    counted,
    exponents,
    narrowed,
)
from models.analysis.bifurcation.isolas import stray_points
from models.analysis.equilibria import non_isolated
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.newton import Guesses
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.scenario.sweep import Sweep
from models.system.batch import Batch

# Off round numbers, where bifurcations tend to be.
_SLICES = np.concatenate([[1e-8], (np.arange(16) + 0.4771) / 16, [1 - 1e-8]])


class Bifurcation(NamedTuple):
    kind: str
    value: float
    state: Array
    decisive: bool  # whether the equilibrium is stable on one side
    frequency: float  # of a Hopf point; for Neimark–Sacker, radians a step


class Branch(NamedTuple):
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


@quiet
def diagram(batch: Batch, sweep: Sweep, search: Search) -> Diagram:
    """For one setting, apart from what is swept."""
    if sweep.applied(batch, _SLICES).forced.any():
        raise InputError(
            "The rates change with time in this range, so there are no equilibria to follow."
        )
    curves = Curves(batch, sweep, search)
    slices = _SLICES
    arcs, complete = follow_branches(curves, slices)
    if sweep.rows and (strays := stray_points(curves, arcs)).size:
        hints = tuple(map(tuple, curves.states(strays).T.tolist()))
        curves = Curves(batch, sweep, replace(search, hints=hints))
        arcs, complete = follow_branches(curves, slices := np.union1d(slices, strays[-1]))
    found = _diagram(curves, arcs, complete)
    if (hidden := _between_forks(found.points, sweep, slices)).size:
        found = _diagram(curves, *follow_branches(curves, np.union1d(slices, hidden)))
    return found


def _between_forks(points: list[Bifurcation], sweep: Sweep, slices: Array) -> Array:
    """A branch may live only between two branch points, with no slice through it."""
    forks = [one.value for one in points if one.kind in ("transcritical", "pitchfork")]
    shares = np.unique((np.array(forks) - sweep.low) / (sweep.high - sweep.low))
    alone = (np.diff(np.searchsorted(slices, shares)) == 0) & (np.diff(shares) > 1e-5)
    return (shares[:-1] + 0.47 * np.diff(shares))[alone]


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
        points,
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
    counts, states = (
        np.insert(counts, places, brackets.growing[:, own].T.ravel()),
        curves.states(points),
    )
    if curves.search.nonnegative:
        states = np.where((points[:-1] < -1e-7).any(axis=0), np.nan, states.clip(0))
    return Branch(curves.sweep.values(points[-1]), states, counts)


def _named(
    curves: Curves, arcs: list[Arc], brackets: Brackets
) -> tuple[list[Bifurcation], list[float], list[float]]:
    """The points; the values at which stability only jumps; and those of degenerate points."""
    sweep, middles = curves.sweep, brackets.ends.mean(axis=0)
    middles[:-1][np.abs(middles[:-1]) < 1e-9] = 0.0
    tables = [exponents(curves, end) for end in brackets.ends]
    found: list[Bifurcation] = []
    jumps, degenerate = list[float](), list[float]()
    for index in np.argsort(middles[-1]).tolist():
        point, decisive = middles[:, [index]], bool(brackets.growing[:, index].min() == 0)
        if curves.search.nonnegative and (point[:-1] < 0).any():
            continue
        value = float(sweep.values(point[-1])[0])
        value = 0.0 if abs(value) < 1e-10 * (sweep.high - sweep.low) else value
        # The root that has just begun to grow, on the side where more do.
        roots = tables[int(brackets.growing[:, index].argmax())][index]
        root = roots[np.where(roots.real > 0, roots.real, np.inf).argmin()]
        arc, place = arcs[brackets.arc[index]].points, brackets.place[index]
        if not root.real <= 1e-3 * _typical_growth(curves, arc[:, place : place + 2]):
            if decisive:
                jumps.append(value)
            continue
        kind = _kind(curves, point, root, arc[-1, place : place + 2], brackets.ends[:, -1, index])
        if kind == "degenerate":
            kind = "transcritical"
            degenerate.append(value)
        turning = abs(root.imag) if kind in ("hopf", "neimark-sacker") else 0.0
        _record(
            found,
            Bifurcation(kind, value, curves.states(point)[:, 0], decisive, float(turning)),
            curves,
        )
    return found, jumps, degenerate


def _typical_growth(curves: Curves, either_side: Array) -> float:
    """Of the root nearest to the boundary, a whole step of the continuation away."""
    growth = np.abs(exponents(curves, either_side).real)
    return float(np.nan_to_num(growth, nan=np.inf).min(axis=1).max()) + 1e-300


def _record(found: list[Bifurcation], new: Bifurcation, curves: Curves) -> None:
    """Branches that cross each report the point."""
    span = curves.sweep.high - curves.sweep.low
    for index, old in enumerate(found):
        near = np.abs((old.state - new.state) / curves.sizes[:, 0]).max() < 1e-5
        if (
            near
            and abs(old.value - new.value) < 1e-7 * span
            and abs(old.frequency - new.frequency) <= 1e-4 * old.frequency
        ):
            found[index] = old._replace(decisive=old.decisive or new.decisive)
            return
    found.append(new)


def _kind(curves: Curves, point: Array, root: complex, around: Array, bracket: Array) -> str:
    lane = curves.lanes(point)
    if lane.step[0] and abs(root.imag) > np.pi - 1e-6:
        return "flip"
    if abs(root.imag) > 1e3 * abs(root.real) + 1e-300:
        return "neimark-sacker" if lane.step[0] else "hopf"
    if not curves.sweep.rows:  # a scheme's own spurious fixed point passes through
        return "transcritical"
    if (around[0] - bracket.mean()) * (around[1] - bracket.mean()) > 0:  # the branch turns back
        return "fold"
    return _branch_point(lane, curves.states(point), curves.sizes[:, 0])


def _branch_point(lane: Batch, state: Array, sizes: Array) -> str:
    """A pitchfork's rates have no square term along the direction in which the branches part."""
    whole, first = branches_of(lane.system, factored=False), np.zeros(1, int)
    plain = np.array([[float(f"{value:.8g}")] for value in lane.parameters[:, 0]])
    if non_isolated.neighbours(whole, Guesses(state, first, plain), sizes)[0][0]:
        return "degenerate"

    def slopes(offset: Array) -> Array:
        return (
            np.nan_to_num(
                whole.slopes(first, state + (offset * sizes)[:, None], lane.parameters)[0]
            )
            * sizes
            / sizes[:, None]
        )

    centre = slopes(0 * sizes)
    left, _, right = np.linalg.svd(centre)
    ahead, behind = ((slopes(step * right[-1]) - centre) @ right[-1] for step in (1e-4, -1e-4))
    odd, even = left[:, -1] @ (ahead - behind), left[:, -1] @ (ahead + behind)
    return (
        "transcritical"
        if abs(odd) > abs(even) + 1e-5 * np.abs(ahead - behind).max()
        else "pitchfork"
    )
