"""Curves through given points, by pseudo-arclength continuation, many at once and both ways.

Steps are long, and the points between them are filled in afterwards in one batch. A curve ends
exactly on the edge of a range, where a population reaches zero, or where its pair turns real.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import (
    Condition,
    Lanes,
    corrected,
    turning,
)
from models.analysis.bifurcation.codimension_two.seeds import BELOW_ZERO, tangents_at
from models.analysis.bifurcation.codimension_two.space import EDGE, FARTHEST, SHARES, SQUARE, Space
from models.analysis.bifurcation.equilibria.criticality import sides_of_corners
from models.analysis.bifurcation.equilibria.tally import Tally
from models.base.arrays import Array

# Lengths are in the coordinates of a point.
_FIRST, _LONGEST, _SHORTEST = 0.02, 0.06, 1e-7
_STEEPEST = 0.4  # the tangent's part in the parameters, below which steps grow no longer
# A count has enough to cross the ranges, but not to crawl towards a pole.
_MOST_STEPS = {Tally.WHOLE: 400, Tally.COUNT: 100, Tally.GLANCE: 3}
_CRAWL, _CRAWL_STEPS = 3e-3, 50  # less progress in more steps than the sharpest bend takes
_SHORTEN, _MOST_LENGTHEN = 0.35, 2.0
_USUAL_TURN, _MOST_TURN = 0.14, 0.25  # radians in a step; one that turns more may have leapt
_MOST_CORRECTION = 0.15  # of the step, likewise
_STRETCH_TO_LAND = 1.2  # strides, so that no sliver is left before a wall
_LEVEL = 1e-5  # a smaller part of a tangent is the error of the slopes
_ON_A_WALL = 1e-7
_BESIDE_A_WALL = 2e-3  # a curve that fails this near to one was about to end there
_NEARLY_REAL = 1e-4  # the square of a pair that does so, even if it comes in along the wall
_CLOSING = 0.05  # of a step: how near it must pass to the first point
_HALF_TURN = np.pi - 3e-3  # radians a step, from which a pair has as good as met at −1
_PAST_A_CORNER = 1e-4
_LAG_PROBES = 64
BESIDE_A_JUMP = 1e-4
_PARTS = 4  # of each step, in the finished curve


class End(Enum):
    EDGE = "edge"  # of a range
    CLOSED = "closed"
    EXTINCTION = "extinction"
    DOUBLE_ROOT = "double-root"  # the pair turns real
    LAG = "lag"  # changes by a whole step
    INFINITY = "infinity"
    CORNER = "corner"  # or jump, of the rates
    SINGULAR = "singular"  # Newton's method fails
    STEPS = "steps"
    TIME = "time"


class Trace(NamedTuple):
    condition: Condition
    seed: Lanes  # one
    points: Array
    tangents: Array
    ends: tuple[End, End]

    @property
    def lanes(self) -> Lanes:
        return self.seed.at(self.points)

    @property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points), axis=0).sum())


def traced(space: Space, condition: Condition, seeds: Lanes) -> list[Trace]:
    """One for each seed, in long steps."""
    count, tangents = len(seeds.branch), tangents_at(space, condition, seeds)[1]
    march = _March(space, condition, seeds.at(np.tile(seeds.points, 2)), tangents)
    trails, ends = march.finished()
    found = []
    for ahead, behind in zip(range(count), range(count, 2 * count), strict=True):
        if ends[ahead] is End.CLOSED or ends[behind] is End.CLOSED:
            trail = trails[ahead if ends[ahead] is End.CLOSED else behind]
            both = End.CLOSED, End.CLOSED
        else:
            back = trails[behind][:, :, :0:-1] * np.array([1, -1])[:, None, None]
            trail, both = np.dstack([back, trails[ahead]]), (ends[behind], ends[ahead])
        found.append(Trace(condition, seeds.take([ahead]), trail[0], trail[1], both))
    return found


class _March:
    def __init__(self, space: Space, condition: Condition, seeds: Lanes, tangents: Array) -> None:
        self.space, self.condition, self.seeds = space, condition, seeds
        self.points, self.tangents = seeds.points.copy(), np.hstack([tangents, -tangents])
        self.first_tangents, self.homes = self.tangents.copy(), space.places(seeds.points)
        self.strides = np.full(len(seeds.branch), _FIRST)
        self.trails = [[one] for one in np.stack([self.points.T, self.tangents.T], axis=1)]
        self.ends: dict[int, End] = {}
        self.low, self.high = np.outer([-np.inf, np.inf], np.ones(len(self.points)))[:, :, None]
        self.low[SHARES], self.high[SHARES] = EDGE, 1 - EDGE
        self.low[:-3][space.search.floored] = 0.0
        if condition is Condition.PAIR:
            self.low[SQUARE] = 0.0

    def finished(self) -> tuple[list[Array], list[End]]:
        """Each lane's points and tangents (2, coordinates, points), and why it ended."""
        every, otherwise = range(len(self.trails)), End.STEPS
        before = self.points.copy()
        most = _MOST_STEPS[self.space.tally]
        for count in range(1, most + 1):
            if not (lanes := [lane for lane in every if lane not in self.ends]):
                break
            if self.space.overdue:
                otherwise = End.TIME
                break
            self._step(np.array(lanes))
            if count % _CRAWL_STEPS == 0:
                for lane in lanes:
                    crawls = np.abs(self.points - before)[:, lane].max() < _CRAWL
                    if lane not in self.ends and (crawls or self._crawls_to_an_edge(lane, before)):
                        self.ends[lane] = self._reason(lane, far=False)
                before = self.points.copy()
        trails = [np.stack(trail, axis=2) for trail in self.trails]
        return trails, [self.ends.get(lane, otherwise) for lane in every]

    def _crawls_to_an_edge(self, lane: int, before: Array) -> bool:
        """Where a parameter's end is degenerate, the state may go on while the curve stands."""
        shares = self.points[SHARES, lane]
        return _beside_an_edge(shares) and np.abs(shares - before[SHARES, lane]).max() < _CRAWL

    def _step(self, lanes: Array) -> None:
        here, heading = self.points[:, lanes], self.tangents[:, lanes]
        wall, room = self._walls(here, heading)
        lands = room <= _STRETCH_TO_LAND * self.strides[lanes]
        length = np.where(lands, room, self.strides[lanes])
        clear, jumps = self._before_a_jump(here, heading, length)
        lands, length = lands & ~jumps, clear
        aimed = here + length * heading
        upright = np.eye(len(here))[:, wall] * np.sign(heading)
        reached, turned, good = corrected(
            self.space,
            self.condition,
            self.seeds.take(lanes).at(aimed),
            heading,
            np.where(lands, upright, heading),
        )
        turn = np.arccos((turned * heading).sum(axis=0).clip(-1, 1))
        good &= turn < _MOST_TURN
        good &= np.abs(reached - aimed).max(axis=0) <= _MOST_CORRECTION * length + _ON_A_WALL
        good &= ((reached >= self.low + BELOW_ZERO) & (reached <= self.high - BELOW_ZERO)).all(0)
        lags = self.space.whole_lags
        good &= (lags(reached[SHARES]) == lags(here[SHARES])).all(axis=0)
        closed = good & self._closes(lanes, reached)
        reached[:, closed] = self.space.turned_to(
            self.seeds.points[:, lanes[closed]], reached[:, closed]
        )
        turned[:, closed] = self.first_tangents[:, lanes[closed]]
        self.points[:, lanes[good]] = reached[:, good].clip(self.low, self.high)
        self.tangents[:, lanes[good]] = turned[:, good]
        for lane in lanes[good & (length > 0)].tolist():
            self.trails[lane].append(np.array([self.points[:, lane], self.tangents[:, lane]]))
        longest = _LONGEST / np.linalg.norm(turned[SHARES], axis=0).clip(_STEEPEST)
        longer = np.minimum(length * np.minimum(_USUAL_TURN / turn, _MOST_LENGTHEN), longest)
        self.strides[lanes] = np.where(good, longer, _SHORTEN * length)
        stops = {
            End.CLOSED: closed,
            End.LAG: jumps & (length < BESIDE_A_JUMP),
            End.DOUBLE_ROOT: good & self._half_turned(reached),
        }
        for end, stopped in stops.items():
            self.ends |= dict.fromkeys(lanes[stopped].tolist(), end)
        far = np.abs(self.points[:, lanes]).max(axis=0) > FARTHEST * self._reach
        over = (good & lands) | (room < _ON_A_WALL) | far | ~(self.strides[lanes] > _SHORTEST)
        for lane, is_far in zip(lanes[over].tolist(), far[over].tolist(), strict=True):
            self.ends.setdefault(lane, self._reason(lane, is_far))

    @property
    def _reach(self) -> float:
        """A pair's frequency is squared, and so gets twice as far."""
        return 2.0 if self.condition is Condition.PAIR else 1.0

    def _walls(self, here: Array, heading: Array) -> tuple[Array, Array]:
        """The coordinate whose wall comes first, and how far ahead that is."""
        gaps = np.where(heading > 0, self.high - here, here - self.low).clip(0)
        rooms = np.where(np.abs(heading) > _LEVEL, gaps / np.abs(heading), np.inf)
        return rooms.argmin(axis=0), rooms.min(axis=0)

    def _before_a_jump(self, here: Array, heading: Array, length: Array) -> tuple[Array, Array]:
        """The length, shortened to where a lag changes, and whether one does."""
        lengths = np.outer(length, np.linspace(0, 1, _LAG_PROBES + 1))
        shares = here[SHARES, :, None] + heading[SHARES, :, None] * lengths
        lags = self.space.whole_lags(shares.reshape(2, -1)).reshape(-1, *lengths.shape)
        changed = (lags != lags[:, :, :1]).any(axis=0)
        jumps, last = changed.any(axis=1), changed.argmax(axis=1) - 1
        # Half a probe short of it, which leaves room for the correction.
        return np.where(jumps, length * (last - 0.5).clip(0.5) / _LAG_PROBES, length), jumps

    def _closes(self, lanes: Array, reached: Array) -> Array:
        here = self.space.places(self.points[:, lanes])
        chord, offset = self.space.places(reached) - here, self.homes[:, lanes] - here
        squares = (chord**2).sum(axis=0)
        along = (offset * chord).sum(axis=0) / squares
        passes = ((offset - along * chord) ** 2).sum(axis=0) < _CLOSING**2 * squares
        ways = self.first_tangents[SHARES, lanes] * self.tangents[SHARES, lanes]
        return passes & (along > 0) & (along <= 1) & (ways.sum(axis=0) > 0)

    def _half_turned(self, points: Array) -> Array:
        if self.condition is Condition.PAIR and self.space.discrete:
            return turning(self.space, points, self.space.lanes(points)) > _HALF_TURN
        return np.zeros(points.shape[1], bool)

    def _reason(self, lane: int, far: bool) -> End:
        here, heading = self.points[:, [lane]], self.tangents[:, [lane]]
        if _beside_an_edge(here[SHARES]):
            return End.EDGE
        if far:
            return End.INFINITY
        (wall,), (room,) = self._walls(here, heading)
        real = self.condition is Condition.PAIR and here[SQUARE, 0] < _NEARLY_REAL
        if real or room < _BESIDE_A_WALL:
            return End.DOUBLE_ROOT if real or wall == len(here) + SQUARE else End.EXTINCTION
        sides = here + heading * np.array([-_PAST_A_CORNER, _PAST_A_CORNER])
        pieces = sides_of_corners(self.space.lanes(sides), self.space.states(sides))
        return End.CORNER if (np.ptp(pieces, axis=1) > 0).any() else End.SINGULAR


def _beside_an_edge(shares: Array) -> bool:
    return bool(np.abs(shares - 0.5).max() > 0.5 - _BESIDE_A_WALL)


def between(space: Space, trace: Trace, step: Array, shares: Array) -> tuple[Array, Array, Array]:
    """As `corrected`, at a share of the way along each of these steps."""
    start, end = trace.points[:, step], trace.points[:, step + 1]
    first, last = trace.tangents[:, step], trace.tangents[:, step + 1]
    bulge = ((1 - shares) * first - shares * last) * np.linalg.norm(end - start, axis=0)
    bulge += (2 * shares - 1) * (end - start)
    hermite = start + shares * (end - start) + shares * (1 - shares) * bulge
    heading = first + shares * (last - first)
    return corrected(space, trace.condition, trace.seed.at(hermite), heading)


def filled_in(space: Space, trace: Trace) -> Trace:
    """With enough points to look smooth."""
    (step,) = np.nonzero(np.linalg.norm(np.diff(trace.points), axis=0) > BESIDE_A_JUMP)
    if not step.size:
        return trace
    shares = np.tile(np.arange(1, _PARTS) / _PARTS, len(step))
    step = step.repeat(_PARTS - 1)
    points, tangents, good = between(space, trace, step, shares)
    return with_points(trace, step[good], points[:, good], tangents[:, good])


def with_points(trace: Trace, step: Array, points: Array, tangents: Array) -> Trace:
    return trace._replace(
        points=np.insert(trace.points, step + 1, points, axis=1),
        tangents=np.insert(trace.tangents, step + 1, tangents, axis=1),
    )
