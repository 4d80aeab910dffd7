"""Every branch of equilibria along a sweep, by pseudo-arclength continuation.

Equilibria are searched for on slices across the range. Each is followed both ways, all at once,
until it meets a slice; where that is a new point, it is followed on from there. A point is
(asinh(x/size), share of the range), so that a branch which runs off to infinity soon ends.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.search import Search, find_rest_points
from models.base.arrays import Array, apply, inverse
from models.scenario.sweep import Sweep
from models.system.batch import Batch

_LONGEST, _SHORTEST, _FARTHEST = 0.01, 1e-10, 10.0
_ACROSS_A_FORK = 2e-5
_CROWD, _MOST_SEEDS, _MOST_STEPS = 32, 1200, 600


class Arc(NamedTuple):
    points: Array  # (variables + 1, points)
    branch: int


class Corrected(NamedTuple):
    points: Array
    tangent: Array
    good: Array
    handedness: Array  # changes sign at a branch point, and on a leap to another branch


class Curves:
    """The equations whose solutions are the branches. Points are (variables + 1, lanes)."""

    def __init__(self, batch: Batch, sweep: Sweep, search: Search) -> None:
        self.batch, self.sweep, self.search = batch, sweep, search
        self.branches, self.sizes = branches_of(batch.system), search.sizes[:, None]

    def states(self, points: Array) -> Array:
        return self.sizes * np.sinh(points[:-1])

    def lanes(self, points: Array) -> Batch:
        return self.sweep.applied(self.batch, points[-1])

    def equations(self, points: Array, branch: Array) -> tuple[Array, Array]:
        """Their values (variables, lanes) and their slopes (lanes, variables, variables + 1)."""
        inputs = (branch, self.states(points), self.lanes(points).parameters)
        by_state = self.branches.slopes(*inputs) * (self.sizes * np.cosh(points[:-1])).T[:, None]
        by_share = self.branches.sensitivity(*inputs, self.sweep.rows) * (
            self.sweep.high - self.sweep.low
        )
        slopes = np.concatenate([by_state, by_share.T[:, :, None]], axis=2)
        weights = 1 / np.abs(slopes).max(axis=2)
        return self.branches.values(*inputs) * weights.T, slopes * weights[:, :, None]

    def corrected(self, points: Array, normal: Array, branch: Array) -> Corrected:
        """Onto the branch, at right angles to `normal`.

        Slow convergence means that another branch is near, and might have been reached instead.
        """
        moves = []
        for _ in range(5):
            values, slopes = self.equations(points, branch)
            solve = inverse(np.concatenate([slopes, normal.T[:, None]], axis=1))
            step = apply(solve[:, :, :-1], values)
            points = points - step
            points[:-1][self.branches.pinned[:, branch]] = 0.0
            moves.append(np.abs(step).max(axis=0))
            if len(moves) > 1 and not (moves[-1] > 1e-12).any():
                break
        tangent = solve[:, :, -1].T / np.linalg.norm(solve[:, :, -1], axis=1)
        good = (moves[-1] < 1e-10) & (moves[1] < 0.1 * moves[0] + 1e-11)
        return Corrected(points, tangent, good, np.linalg.slogdet(solve).sign)


def follow_branches(curves: Curves, slices: Array) -> tuple[list[Arc], bool]:
    """The arcs between slices, whose first and last bound the sweep; and whether that is all."""
    points, branch, complete = _seeds(curves, slices)
    arcs: list[Arc] = []
    known = points
    for _ in range(2 * len(slices)):
        if not branch.size:
            break
        found, finished = _march(curves, points, branch, slices)
        arcs, complete = arcs + found, complete and finished
        fresh = []
        for arc in found:
            end = arc.points[:, -1:]
            if (
                end[-1, 0] in slices
                and np.abs(known - end).max(axis=0).min() > 1e-7
                and usable(curves, end)[0]
            ):
                known = np.hstack([known, end])
                fresh.append(arc.branch)
        points, branch = known[:, known.shape[1] - len(fresh) :], np.array(fresh, int)
    return _distinct(arcs, slices), complete and not branch.size


def _seeds(curves: Curves, slices: Array) -> tuple[Array, Array, bool]:
    """Some slices get the search that cannot miss, and what it finds seeds the others."""
    sure = slices[np.linspace(0, len(slices) - 1, 4).astype(int)]
    rests = find_rest_points(curves.sweep.applied(curves.batch, sure), curves.search)
    hints = tuple(map(tuple, np.hstack([rest.states[:, :10] for rest in rests]).T.tolist()))
    others = np.setdiff1d(slices, sure)
    quick = replace(curves.search, thorough=False, hints=hints + curves.search.hints)
    complete = all(rest.exhaustive for rest in rests)
    rests += find_rest_points(curves.sweep.applied(curves.batch, others), quick)
    columns = []
    for rest, share in zip(rests, [*sure, *others], strict=True):
        states = np.arcsinh(rest.states / curves.sizes)
        columns.append(np.vstack([states, np.full(states.shape[1], share)]))
    points = np.hstack(columns)
    points = points[:, usable(curves, points)]
    complete &= points.shape[1] <= _MOST_SEEDS
    if any(rest.states.shape[1] > _CROWD for rest in rests):
        # Endless equilibria: far out, they are too close together to follow.
        points, complete = points[:, np.abs(points[:-1]).max(axis=0) < 1.5], False
    points, count = points[:, :_MOST_SEEDS], curves.branches.count
    misses = [
        np.abs(curves.equations(points, np.full(points.shape[1], one))[0]).max(axis=0)
        for one in range(count)
    ]
    return points, np.nan_to_num(misses, nan=np.inf).argmin(axis=0), complete


def usable(curves: Curves, points: Array) -> Array:
    floor = -1e-12 if curves.search.nonnegative else -_FARTHEST
    return np.asarray(((points[:-1] >= floor) & (points[:-1] <= _FARTHEST)).all(axis=0))


def _march(curves: Curves, seeds: Array, branch: Array, slices: Array) -> tuple[list[Arc], bool]:
    slopes = np.nan_to_num(curves.equations(seeds, branch)[1])
    tangent = np.linalg.svd(slopes).Vh[:, -1].T
    points, tangent, branch = np.tile(seeds, 2), np.hstack([tangent, -tangent]), np.tile(branch, 2)
    square = np.concatenate([np.tile(slopes, (2, 1, 1)), tangent.T[:, None]], axis=1)
    handedness = np.linalg.slogdet(square).sign
    cell = np.searchsorted(slices, points[-1]) - (tangent[-1] < 0)
    lanes = np.flatnonzero((cell >= 0) & (cell < len(slices) - 1))
    trails = {lane: [points[:, lane].copy()] for lane in lanes.tolist()}
    stride = np.full(len(branch), _LONGEST / 2)
    for _ in range(_MOST_STEPS):
        if not lanes.size or curves.search.effort.overdue:
            break
        here, heading = points[:, lanes], tangent[:, lanes]
        wall = slices[cell[lanes] + (heading[-1] > 0)]
        room = np.abs((wall - here[-1]) / heading[-1])
        lands = room <= 1.2 * stride[lanes]
        length = np.where(lands, room, stride[lanes])
        aimed, across = here + length * heading, np.eye(len(here))[:, -1:] * np.sign(heading[-1])
        reached, turned, good, hand = curves.corrected(
            aimed, np.where(lands, across, heading), branch[lanes]
        )
        reached[-1] = np.where(lands, wall, reached[-1])
        good &= (np.abs(reached - aimed).max(axis=0) <= 0.1 * length + 1e-12) & (
            (turned * heading).sum(axis=0) > 0.98
        )
        good &= (slices[cell[lanes]] <= reached[-1]) & (reached[-1] <= slices[cell[lanes] + 1])
        good &= (hand != -handedness[lanes]) | (length < _ACROSS_A_FORK)
        handedness[lanes[good]] = hand[good]
        points[:, lanes[good]], tangent[:, lanes[good]] = reached[:, good], turned[:, good]
        for lane, point in zip(lanes[good].tolist(), reached.T[good], strict=True):
            trails[lane].append(point)
        # Steep stretches may take longer steps: it is the parameter that must be sampled finely.
        longest = _LONGEST / np.abs(tangent[-1, lanes]).clip(0.2)
        stride[lanes] = np.where(good, np.minimum(1.6 * stride[lanes], longest), 0.43 * length)
        lanes = lanes[
            ~(good & lands) & (stride[lanes] > _SHORTEST) & usable(curves, points[:, lanes])
        ]
    arcs = [
        Arc(np.array(trail).T, int(branch[lane]))
        for lane, trail in trails.items()
        if len(trail) > 1
    ]
    return arcs, not lanes.size


def _distinct(arcs: list[Arc], slices: Array) -> list[Arc]:
    """Most arcs were followed from both ends. A loop's halves share ends, but not their cell."""
    kept: dict[tuple[float, ...], Arc] = {}
    for arc in arcs:
        ends = sorted(map(tuple, (arc.points[:, [0, -1]].T.round(6) + 0.0).tolist()))
        cell = np.searchsorted(slices, arc.points[-1].mean())
        kept.setdefault((*ends[0], *ends[1], float(cell)), arc)
    return list(kept.values())
