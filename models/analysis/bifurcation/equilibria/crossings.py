"""Where along the arcs of a diagram a root crosses the boundary of stability, by multisection.

The test function is the number of growing roots, and a step over which it changes is cut into
parts again and again. That suits flows, maps and delays alike, and roots that cross together.
Crossings that cancel within one step are missed, unless the nearest root is seen to bend towards
the boundary. With a delay, the number is of the roots that were found, and is not proved.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.continuation import Arc, Curves
from models.analysis.stability.spectrum import exponent_table
from models.base.arrays import Array
from models.scenario.sweep import within_limits
from models.system.batch import Batch

# A delay can bring roots across without end.
MOST_CROSSINGS = 300
MOST_GROWING = 100
UNKNOWN = -1  # in place of a number of growing roots

_PARTS, _ROUNDS = 8, 10  # narrow a bracket to 1e-9 of a step
_SHORT_CHORD = 1e-5  # closer to its branch than Newton's method can get beside a branch point
_CROWDED = 10  # growing roots, past which the usual seeds do not reach them all
_SPARE_ROOTS = 14  # sought beyond the most that are counted
_GRAZING_ROUNDS = 4
_MOST_GRAZING = 40  # steps cut in one round


class Brackets(NamedTuple):
    """Pairs of points between which the number of growing roots changes."""

    ends: Array  # (2, variables + 1, brackets)
    growing: Array  # (2, brackets)
    arc: Array
    place: Array  # the point of the arc that comes before


def exponents(curves: Curves, points: Array) -> Array:
    return roots_at(curves.lanes(points), curves.states(points))


def roots_at(lanes: Batch, states: Array) -> Array:
    """(lanes, roots), padded with −∞; NaN where they are not known."""
    allowed = np.flatnonzero(within_limits(lanes))
    tables = [(allowed, exponent_table(lanes.take(allowed), states[:, allowed]))]
    if lanes.system.delays:
        crowded = allowed[(tables[0][1].real > 0).sum(axis=1) >= _CROWDED]
        reach = MOST_GROWING + _SPARE_ROOTS
        tables.append((crowded, exponent_table(lanes.take(crowded), states[:, crowded], reach)))
    whole = np.full((lanes.lanes, max(table.shape[1] for _, table in tables)), np.nan, complex)
    for rows, table in tables:
        whole[rows] = -np.inf
        whole[rows, : table.shape[1]] = table
    return whole


def _judged(curves: Curves, points: Array) -> Array:
    """(2, points): how many roots grow, and how near to the boundary the nearest one is."""
    table = exponents(curves, points)
    growing = np.where(np.isnan(table).any(axis=1), UNKNOWN, (table.real > 0).sum(axis=1))
    return np.array([growing, np.abs(table.real).min(axis=1)])


def _cut(curves: Curves, ends: Array, branch: Array) -> tuple[Array, Array]:
    """Points (variables + 1, chords, parts − 1) on the branch, and `_judged` of them."""
    chords = ends[1] - ends[0]
    inner = ends[0][:, :, None] + chords[:, :, None] * np.arange(1, _PARTS) / _PARTS
    shape = inner.shape[1:]
    inner = inner.reshape(len(chords), -1)
    chords = chords.repeat(_PARTS - 1, axis=1)
    lengths = np.linalg.norm(chords, axis=0)
    moved, _, good, _ = curves.corrected(inner, chords / lengths, branch.repeat(_PARTS - 1))
    inner = np.where(good & (lengths > _SHORT_CHORD), moved, inner)
    good = good | (lengths <= _SHORT_CHORD)
    judged = np.where(good, _judged(curves, inner), np.array([[UNKNOWN], [np.nan]]))
    return inner.reshape(-1, *shape), judged.reshape(2, *shape)


def counted(curves: Curves, arcs: list[Arc]) -> tuple[list[Arc], list[Array]]:
    """The arcs, and how many roots grow at each point.

    Where a root grazes the boundary it may cross and come back within a step, so points are added.
    """
    points = np.hstack([arc.points for arc in arcs])
    owner = np.repeat(np.arange(len(arcs)), [arc.points.shape[1] for arc in arcs])
    judged = _judged(curves, points)
    branches = np.array([arc.branch for arc in arcs])
    for _ in range(_GRAZING_ROUNDS):
        at = _grazing(points, owner, *judged)
        if not at.size or curves.search.effort.overdue:
            break
        inner, more = _cut(
            curves, np.array([points[:, at], points[:, at + 1]]), branches[owner[at]]
        )
        known = more[0] != UNKNOWN
        places = (at + 1).repeat(known.sum(axis=1))
        points = np.insert(points, places, inner[:, known], axis=1)
        judged = np.insert(judged, places, more[:, known], axis=1)
        owner = np.insert(owner, places, owner[places])
    cuts = 1 + np.flatnonzero(np.diff(owner))
    refined = list(map(Arc, np.split(points, cuts, axis=1), branches.tolist()))
    return refined, np.split(judged[0].astype(int), cuts)


def _grazing(points: Array, owner: Array, growing: Array, gap: Array) -> Array:
    """The steps over which the gap is so small, for its curvature, that it might close."""
    lengths = np.linalg.norm(np.diff(points), axis=0)
    steady = (np.diff(owner) == 0) & (np.diff(growing) == 0)
    slopes = np.where(steady, np.diff(gap) / lengths, np.nan)
    bends = np.pad(np.diff(slopes) / (lengths[:-1] + lengths[1:]), 1)
    sag = np.fmax(bends[:-1], bends[1:]) * lengths**2
    least = np.minimum(gap[:-1], gap[1:])
    return np.flatnonzero(steady & (least < sag) & (least > 0))[:_MOST_GRAZING]


def _changes(counts: Array) -> Array:
    """(2, changes): the known points on either side of each."""
    known = np.flatnonzero(counts != UNKNOWN)
    at = np.flatnonzero(np.diff(counts[known]))
    return np.array([known[at], known[at + 1]])


def _brackets_in(points: list[Array], growing: list[Array]) -> Brackets:
    sides = list(map(_changes, growing))
    ends = [own[:, side].swapaxes(0, 1) for own, side in zip(points, sides, strict=True)]
    numbers = np.hstack([own[side] for own, side in zip(growing, sides, strict=True)])
    owner = np.repeat(np.arange(len(sides)), [side.shape[1] for side in sides])
    parts = (np.concatenate(ends, axis=2), numbers, owner, np.hstack(sides)[0])
    return Brackets(*(part[..., :MOST_CROSSINGS] for part in parts))


def _without_flicker(numbers: Array) -> Array:
    """On a short chord a root that crosses and comes back is noise. Each row goes one way."""
    first, last = numbers[:, :1], numbers[:, -1:]
    way = np.sign(last - first)
    progress = np.where(numbers == UNKNOWN, 0, (numbers - first) * way).clip(
        0, np.abs(last - first)
    )
    return first + way * np.maximum.accumulate(progress, axis=1)


def narrowed(curves: Curves, arcs: list[Arc], counts: list[Array]) -> Brackets:
    """Brackets are cut into parts again and again, keeping those in which a root crosses."""
    found = _brackets_in([arc.points for arc in arcs], counts)
    if not found.arc.size:
        return found
    branches = np.array([arc.branch for arc in arcs])
    for _ in range(_ROUNDS):
        inner, (growing, _) = _cut(curves, found.ends, branches[found.arc])
        rows = np.dstack([found.ends[0], inner, found.ends[1]])
        numbers = np.column_stack([found.growing[0], growing.astype(int), found.growing[1]])
        short = np.linalg.norm(found.ends[1] - found.ends[0], axis=0) <= _SHORT_CHORD
        numbers[short] = _without_flicker(numbers[short])
        ends, numbers, owner, _ = _brackets_in(list(rows.swapaxes(0, 1)), list(numbers))
        found = Brackets(ends, numbers, found.arc[owner], found.place[owner])
        if curves.search.effort.overdue:
            break
    return found
