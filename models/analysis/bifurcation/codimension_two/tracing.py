"""Curves of bifurcations in two parameters, as a problem of continuation.

Steps are long, and the points between them are filled in afterwards in one batch. A curve ends
exactly on the edge of a range, where a population reaches zero, or where its pair turns real.
"""

from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import (
    BRANCH,
    Singularity,
    equations,
    turning,
)
from models.analysis.bifurcation.codimension_two.space import SHARES, SQUARE, WEIGHT, Space
from models.analysis.bifurcation.equilibria.criticality import sides_of_corners
from models.analysis.bifurcation.negative_states import Tally
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.base.arrays import Array
from models.numerics.continuation import (
    ContinuationOptions,
    ContinuationProblem,
    CurvePoints,
    Ending,
    follow,
    inserted,
    subdivided,
)
from models.numerics.newton import NewtonOptions


class CurveEnd(Enum):
    EDGE = "edge"  # of a range
    CLOSED = "closed"
    EXTINCTION = "extinction"
    DOUBLE_ROOT = "double-root"  # the pair turns real
    LAG = "lag"  # changes by a whole step
    INFINITY = "infinity"
    CORNER = "corner"  # or jump, of the rates
    SINGULAR = "singular"  # Newton's method fails
    STEPS = "steps"
    INTERRUPTED = "interrupted"


class TracedCurve(NamedTuple):
    condition: Singularity
    seed: CurvePoints  # one
    along: CurvePoints
    ends: tuple[CurveEnd, CurveEnd]


class CurveProblem(ContinuationProblem):
    """Poses one condition's curves. Lengths are in the coordinates of the `Space`."""

    options = ContinuationOptions(
        NewtonOptions(iterations=6, tolerance=1e-8, contraction=0.2),
        first_step=0.02,
        longest_step=0.15,
        longest_in_parameters=0.06,
        shortest_step=1e-7,
        steps=400,
        rounding=1e-7,
        crawl=3e-3,
    )
    parameters = SHARES
    edge = 1e-6  # of a range: a model is often degenerate at its very ends
    beside_a_bound = 2e-3  # a curve that fails this near to one was about to end there
    just_ahead = 1e-4  # how far a jump, a corner or a real pair may be from the end that it makes
    half_turn = np.pi - 3e-3  # radians a step, from which a pair has as good as met at −1
    parts = 4  # of each step, in the finished curve

    def __init__(self, space: Space, condition: Singularity) -> None:
        self.space, self.condition = space, condition
        # A count has enough to cross the ranges, but not to crawl towards a pole.
        steps = {Tally.COUNT: 100, Tally.GLANCE: 3}.get(space.tally, self.options.steps)
        self.options = replace(self.options, steps=steps)

    def equations(self, at: CurvePoints) -> tuple[Array, Array]:
        return equations(self.space, self.condition, at)

    def domain(self, at: CurvePoints) -> tuple[Array, Array]:
        low, high = super().domain(at)
        low[SQUARE] = 0.0 if self.condition is Singularity.PAIR else -np.inf
        return low, high

    def bounds(self, at: CurvePoints) -> tuple[Array, Array]:
        low, high = self.domain(at)
        low[:-3][self.space.search.floored], low[SHARES], high[SHARES] = 0, self.edge, 1 - self.edge
        return low, high

    def projected(self, points: Array, labels: Array) -> Array:
        points[:-3][self.space.branches.pinned[:, labels[BRANCH]]] = 0.0
        points[SQUARE] *= self.condition is Singularity.PAIR
        return points

    def places(self, points: Array) -> Array:
        return self.space.places(points)

    def accepts(self, before: CurvePoints, after: CurvePoints) -> Array:
        return ~self._lag_changes(before.points, after.points)

    def is_over(self, at: CurvePoints) -> Array:
        return np.logical_or.reduce(list(self._stops(at).values()))

    def _lag_changes(self, before: Array, after: Array) -> Array:
        shares = (one[SHARES].clip(self.edge, 1 - self.edge) for one in (before, after))
        return np.asarray(np.not_equal(*map(self.space.whole_lags, shares)).any(axis=0))

    def _stops(self, at: CurvePoints) -> dict[CurveEnd, Array]:
        space, points, pair = self.space, at.points, self.condition is Singularity.PAIR
        stops = {CurveEnd.LAG: self._lag_changes(points, points + self.just_ahead * at.tangents)}
        if pair and space.discrete:
            stops[CurveEnd.DOUBLE_ROOT] = (
                turning(space, points, space.lanes(points)) > self.half_turn
            )
        # A pair's frequency is squared, and so gets twice as far.
        far = np.abs(points).max(axis=0) > WEIGHT * TOLERANCES.farthest * (1 + pair)
        return stops | {CurveEnd.INFINITY: far, CurveEnd.STEPS: np.full(len(far), space.spent)}

    def reason(self, last: CurvePoints, ending: Ending) -> CurveEnd:
        """Returns why a curve ends at this point, whose tangent leads on out of it."""
        if ending in (Ending.CLOSED, Ending.STEPS, Ending.INTERRUPTED):
            return CurveEnd[ending.name]
        (here, heading, _), low = last, self.bounds(last)[0]
        stops = [end for end, holds in self._stops(last).items() if holds[0]]
        if ending is not Ending.OVER and CurveEnd.STEPS in stops:  # it ended before the work did
            stops.pop()
        beside_an_edge = np.abs(here[SHARES] - 0.5).max() > 0.5 - self.beside_a_bound
        if beside_an_edge and stops in ([], [CurveEnd.INFINITY]):
            return CurveEnd.EDGE
        if stops:
            return stops[0]
        falling = heading < -self.options.level
        reaches = falling & (here + self.beside_a_bound * heading < low)
        if self.condition is Singularity.PAIR and (
            reaches[SQUARE] | (here[SQUARE] < self.just_ahead)
        ):
            return CurveEnd.DOUBLE_ROOT
        if reaches.any():
            return CurveEnd.EXTINCTION
        sides = here + heading * np.array([-self.just_ahead, self.just_ahead])
        pieces = sides_of_corners(self.space.lanes(sides), self.space.states(sides))
        return CurveEnd.CORNER if (np.ptp(pieces, axis=1) > 0).any() else CurveEnd.SINGULAR

    def traced(self, seeds: CurvePoints) -> list[TracedCurve]:
        """Returns the curve through each seed, in long steps."""
        found = []
        for lane, (along, (first, last)) in enumerate(follow(self, seeds)):
            ends = (
                self.reason(along.take([0]).turned_round(), first),
                self.reason(along.take([-1]), last),
            )
            found.append(TracedCurve(self.condition, seeds.take([lane]), along, ends))
        return found

    def filled_in(self, curve: TracedCurve) -> TracedCurve:
        """Returns it with enough points to look smooth."""
        steps = np.flatnonzero(self.lengths(np.diff(curve.along.points)) > self.just_ahead)
        more = subdivided(self, curve.along, steps, self.parts)
        return curve._replace(along=inserted(curve.along, *more))
