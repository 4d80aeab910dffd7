"""Every branch of equilibria along a sweep, by pseudo-arclength continuation.

Equilibria are searched for on slices across the range. Each is followed both ways, all at once,
until it meets a slice; where that is a new point, it is followed on from there. A point is
(asinh(x/size), share of the range), so that a branch which runs off to infinity soon ends.
The method passes folds, but needs slopes and stops at a corner of the rates. There is no branch
switching, so a branch that meets no slice is missed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.singular_points import with_limits
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.search import Search
from models.analysis.equilibria.steady_states import find_steady_states
from models.base.arrays import Array, apply, inverse
from models.base.budget import now
from models.scenario.sweep import Sweep
from models.system.batch import Batch

# Lengths are in the coordinates of a point.
_LONGEST = 0.01  # step along the range
_SHORTEST = 1e-10  # step, at which a branch is given up
_FARTHEST = 10.0  # about 11,000 windows
_BELOW_ZERO = 1e-12  # a population that is negative by more than rounding
_SAME_POINT = 1e-7
_END_DECIMALS = 6  # to which the ends of one arc agree, when it is followed from each

_SURE_SLICES = 4  # the exhaustive search is dear
_SEARCH_SHARE = 0.3  # of the time that is left, so that points can still be located
_HINTS_A_SLICE = 10
_MOST_SEEDS = 1200
_NEGATIVE_WORK = (
    3000  # seeds × variables², for the branches that are only counted, or drawn in grey
)
_CROWD = 32  # more equilibria on one slice are taken to be endless
_CROWD_REACH = 1.5  # about two windows: how far out a crowd is followed

_NEWTON_STEPS = 5
_CONVERGED = 1e-10  # Newton's last move
_EXACT = 1e-12  # a move after which there is nothing left to gain
_CONTRACTION = 0.1  # the second move over the first, at most
_MOVE_NOISE = 1e-11  # a second move this small need not have contracted

_MOST_STEPS = 600
_LENGTHEN, _SHORTEN = 1.6, 0.43  # the stride, after a good step and after a bad one
_STRETCH_TO_LAND = 1.2  # strides, so that no sliver is left before a slice
_STEEPEST = 0.2  # the tangent's part along the range, below which steps grow no longer
# A step that breaks one of these may have leapt to another branch.
_MOST_CORRECTION = 0.1  # of the step
_LEAST_COSINE = 0.98  # between tangents: a turn of 11°
_ACROSS_A_FORK = 2e-5  # the longest step over which the handedness may change


class Arc(NamedTuple):
    """A piece of a branch, between neighbouring slices."""

    points: Array  # (variables + 1, points)
    branch: int  # which factors of the rates vanish on it, as `Branches` numbers them


class Corrected(NamedTuple):
    points: Array
    tangent: Array
    good: Array
    handedness: Array  # changes sign at a branch point, and on a leap to another branch


class Curves:
    """The equations whose solutions are the branches. Points are (variables + 1, lanes)."""

    def __init__(self, batch: Batch, sweep: Sweep, search: Search) -> None:
        self.batch = batch
        self.sweep = sweep
        self.search = search
        self.branches = branches_of(batch.system)
        self.sizes = search.sizes[:, None]

    def states(self, points: Array) -> Array:
        """(variables, lanes), in the model's own units."""
        return self.sizes * np.sinh(points[:-1])

    def lanes(self, points: Array) -> Batch:
        """The setting at each point."""
        return self.sweep.applied(self.batch, points[-1])

    def equations(self, points: Array, branch: Array) -> tuple[Array, Array]:
        """Their values (variables, lanes) and their slopes (lanes, variables, variables + 1)."""
        inputs = (branch, self.states(points), self.lanes(points).parameters)
        values, by_state, by_value = self._terms(*inputs)
        if self.batch.system.divides and np.isnan(by_state).any():
            terms = with_limits(self._side_by_side, *inputs)
            values, by_state, by_value = terms[:, :, 0].T, terms[:, :, 1:-1], terms[:, :, -1].T
        by_state = by_state * (self.sizes * np.cosh(points[:-1])).T[:, None]
        by_share = by_value * (self.sweep.high - self.sweep.low)
        slopes = np.concatenate([by_state, by_share.T[:, :, None]], axis=2)
        weights = 1 / np.abs(slopes).max(axis=2)
        return values * weights.T, slopes * weights[:, :, None]

    def _terms(self, branch: Array, states: Array, parameters: Array) -> tuple[Array, Array, Array]:
        """The equations' values, their slopes by the variables, and those by what is swept."""
        inputs = (branch, states, parameters)
        by_state = self.branches.jacobian(*inputs)
        by_value = self.branches.sensitivity(*inputs, self.sweep.rows)
        return self.branches.values(*inputs), by_state, by_value

    def _side_by_side(self, branch: Array, states: Array, parameters: Array) -> Array:
        """The terms as one array (lanes, variables, 1 + variables + 1), to take one limit."""
        values, by_state, by_value = self._terms(branch, states, parameters)
        return np.dstack([values.T, by_state, by_value.T])

    def corrected(self, points: Array, normal: Array, branch: Array) -> Corrected:
        """Onto the branch, at right angles to `normal`.

        Slow convergence means that another branch is near, and might have been reached instead.
        """
        moves = []
        for _ in range(_NEWTON_STEPS):
            values, slopes = self.equations(points, branch)
            solve = inverse(np.concatenate([slopes, normal.T[:, None]], axis=1))
            step = apply(solve[:, :, :-1], values)
            points = points - step
            points[:-1][self.branches.pinned[:, branch]] = 0.0
            moves.append(np.abs(step).max(axis=0))
            if len(moves) > 1 and not (moves[-1] > _EXACT).any():
                break
        tangent = solve[:, :, -1].T / np.linalg.norm(solve[:, :, -1], axis=1)
        good = (moves[-1] < _CONVERGED) & (moves[1] < _CONTRACTION * moves[0] + _MOVE_NOISE)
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
        arcs += found
        complete = complete and finished
        fresh = []
        for arc in found:
            end = arc.points[:, -1:]
            if (
                end[-1, 0] in slices
                and np.abs(known - end).max(axis=0).min() > _SAME_POINT
                and usable(curves, end)[0]
            ):
                known = np.hstack([known, end])
                fresh.append(arc.branch)
        points, branch = known[:, known.shape[1] - len(fresh) :], np.array(fresh, int)
    return _distinct(arcs, slices), complete and not branch.size


def _seeds(curves: Curves, slices: Array) -> tuple[Array, Array, bool]:
    """Some slices get the search that cannot miss, and what it finds seeds the others."""
    sure = slices[np.linspace(0, len(slices) - 1, _SURE_SLICES).astype(int)]
    effort = curves.search.effort
    soon = replace(effort, deadline=now() + _SEARCH_SHARE * (effort.deadline - now()))
    rests = find_steady_states(
        curves.sweep.applied(curves.batch, sure), replace(curves.search, effort=soon)
    )
    known = np.hstack([rest.states[:, :_HINTS_A_SLICE] for rest in rests])
    hints = tuple(map(tuple, known.T.tolist()))
    others = np.setdiff1d(slices, sure)
    quick = replace(curves.search, thorough=False, hints=hints + curves.search.hints)
    complete = all(rest.exhaustive for rest in rests)
    rests += find_steady_states(curves.sweep.applied(curves.batch, others), quick)
    columns = []
    for rest, share in zip(rests, [*sure, *others], strict=True):
        states = np.arcsinh(rest.states / curves.sizes)
        columns.append(np.vstack([states, np.full(states.shape[1], share)]))
    points = np.hstack(columns)
    points = points[:, usable(curves, points)]
    most = _NEGATIVE_WORK // curves.branches.size**2 if curves.search.negative else _MOST_SEEDS
    complete &= points.shape[1] <= most
    if any(rest.states.shape[1] > _CROWD for rest in rests):
        # Endless equilibria: far out, they are too close together to follow.
        points = points[:, np.abs(points[:-1]).max(axis=0) < _CROWD_REACH]
        complete = False
    points = points[:, :most]
    parameters = curves.lanes(points).parameters
    branch = curves.branches.through(curves.states(points), parameters, curves.sizes)
    return points, branch, complete


def usable(curves: Curves, points: Array) -> Array:
    """Which points are not too far out, and on the side of zero that is searched."""
    near = (np.abs(points[:-1]) <= _FARTHEST).all(axis=0)
    return np.asarray(near & curves.search.seeks(points[:-1], _BELOW_ZERO))


def _march(curves: Curves, seeds: Array, branch: Array, slices: Array) -> tuple[list[Arc], bool]:
    """Each seed both ways, as far as the next slice; and whether steps and time sufficed."""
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
        lands = room <= _STRETCH_TO_LAND * stride[lanes]
        length = np.where(lands, room, stride[lanes])
        aimed = here + length * heading
        across = np.eye(len(here))[:, -1:] * np.sign(heading[-1])
        reached, turned, good, hand = curves.corrected(
            aimed, np.where(lands, across, heading), branch[lanes]
        )
        reached[-1] = np.where(lands, wall, reached[-1])
        good &= np.abs(reached - aimed).max(axis=0) <= _MOST_CORRECTION * length + _EXACT
        good &= (turned * heading).sum(axis=0) > _LEAST_COSINE
        good &= (slices[cell[lanes]] <= reached[-1]) & (reached[-1] <= slices[cell[lanes] + 1])
        good &= (hand != -handedness[lanes]) | (length < _ACROSS_A_FORK)
        handedness[lanes[good]] = hand[good]
        points[:, lanes[good]], tangent[:, lanes[good]] = reached[:, good], turned[:, good]
        for lane, point in zip(lanes[good].tolist(), reached.T[good], strict=True):
            trails[lane].append(point)
        # Steep stretches may take longer steps: it is the parameter that must be sampled finely.
        longest = _LONGEST / np.abs(tangent[-1, lanes]).clip(_STEEPEST)
        longer = np.minimum(_LENGTHEN * stride[lanes], longest)
        stride[lanes] = np.where(good, longer, _SHORTEN * length)
        going = ~(good & lands) & (stride[lanes] > _SHORTEST) & usable(curves, points[:, lanes])
        lanes = lanes[going]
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
        ends = sorted(map(tuple, (arc.points[:, [0, -1]].T.round(_END_DECIMALS) + 0.0).tolist()))
        cell = np.searchsorted(slices, arc.points[-1].mean())
        kept.setdefault((*ends[0], *ends[1], float(cell)), arc)
    return list(kept.values())
