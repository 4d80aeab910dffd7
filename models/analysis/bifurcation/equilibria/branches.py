"""Every branch of equilibria along a sweep, as arcs between the slices of its range.

Equilibria are searched for on the slices. Each is followed both ways, all at once, to the next
slice; where that is a new point, it is followed on from there. Closed branches (isolas) between two
slices are sought by Gauss–Newton from seeded points, with the parameter as one more unknown. That
is no proof: an isola far outside the window, or very close to another branch, can be missed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.equilibria.community import CommunityProblem
from models.analysis.bifurcation.equilibria.problem import EquilibriumProblem
from models.analysis.bifurcation.grouping import far_apart
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.search import Search
from models.analysis.equilibria.steady_states import find_steady_states
from models.analysis.plane.polylines import within
from models.base.arrays import Array
from models.numerics.continuation import (
    Arc,
    CurvePoints,
    Ending,
    follow,
    joined,
    land,
    march,
    with_tangents,
)


class SeedingOptions(NamedTuple):
    """Says where branches are sought, and how many."""

    sure_slices: tuple[int, ...] = (5, 0, 11, 17)  # which get the exhaustive search, as it is dear
    few_variables: int = 4  # with more, the other three get it only if it finishes on the first
    hints: int = 10  # equilibria of each that seed the search on the others
    seeds: tuple[int, int] = (40, 1200)  # that are followed: the limit is between these,
    work: int = 8000  # and otherwise this over variables²
    negative_work: int = 3000  # the same, for branches that are only counted or drawn in grey
    crowd: int = 32  # more equilibria on one slice are taken to be endless
    crowd_reach: float = 1.5  # about two windows: how far out a crowd is followed
    rounds: int = 40  # in which arcs lead to further arcs
    arcs_a_seed: int = 3  # of that limit, after which they lead to none
    isola_seeds: int = 120  # for each choice of factors
    isola_work: int = 20_000  # such seeds × variables², at most
    isola_scales: tuple[float, ...] = (1, 1, 0.1, 5)  # of the window, in turn
    at_once: int = 24  # seeds between the slices


SEEDING = SeedingOptions()


class BranchSet:
    """Holds the arcs that are known so far, and whether further branches were ruled out."""

    def __init__(self, problem: EquilibriumProblem) -> None:
        self.problem, self.arcs, self.complete = problem, list[Arc](), False
        self._known = np.empty((len(problem.sizes) + 1, 0))  # points of the slices
        self._most = int(np.clip(SEEDING.work // len(problem.sizes) ** 2, *SEEDING.seeds))
        self._keys: set[tuple[float, ...]] = set()
        if isinstance(problem, CommunityProblem):
            self._spread(self._on_slices(self._seeds(problem.saturated())))
            return
        self._spread(self._on_slices(self._seeds(self._searched())))
        if problem.sweep.rows and not (problem.search.negative or self.crowded):
            self.cover(self._landed())

    @property
    def crowded(self) -> bool:
        return len(self.arcs) > SEEDING.arcs_a_seed * self._most

    def cover(self, points: Array) -> bool:
        """Adds the branches through these equilibria, and returns whether any was new."""
        before = len(self.arcs)
        self._spread(self._between_slices(self._seeds(points)))
        return len(self.arcs) > before

    def equilibria(self, shares: Array, search: Search) -> tuple[Array, bool]:
        """Returns the points of those at these shares, and whether there are no others."""
        rests = find_steady_states(self.problem.sweep.applied(self.problem.batch, shares), search)
        counts = [rest.states.shape[1] for rest in rests]
        points = self.problem.points(
            np.hstack([one.states for one in rests]), shares.repeat(counts)
        )
        if max(counts) > SEEDING.crowd:  # far out, they are too close together to follow
            return points[:, np.abs(points[:-1]).max(axis=0) < SEEDING.crowd_reach], False
        return points, all(rest.exhaustive for rest in rests)

    def _searched(self) -> Array:
        problem, search, size = self.problem, self.problem.search, len(self.problem.sizes)
        sure = problem.slices[list(SEEDING.sure_slices)]
        few = size <= SEEDING.few_variables
        points, complete = self.equilibria(sure if few else sure[:1], search)
        if complete and not few:
            more, complete = self.equilibria(sure[1:], search)
            points = np.hstack([points, more])
        chosen = far_apart(points, np.ones(points.shape[1]), SEEDING.hints * len(sure))
        hints = tuple(map(tuple, problem.states(points[:, chosen]).T.tolist()))
        quick = replace(search, thorough=False, hints=hints + search.hints)
        others = self.equilibria(np.setdiff1d(problem.slices, points[-1]), quick)[0]
        points = np.hstack([points, others])
        most = min(SEEDING.negative_work // size**2, self._most) if search.negative else self._most
        self.complete = complete and points.shape[1] <= most
        if points.shape[1] > most and not search.negative:  # the most nearly stable come first
            points = points[
                :, np.argsort((problem.roots(points).real > 0).sum(axis=1), kind="stable")
            ]
        return points[:, :most]

    def _landed(self) -> Array:
        problem, scales, size = self.problem, SEEDING.isola_scales, len(self.problem.sizes)
        choices = problem.branches.count
        count = min(SEEDING.isola_seeds * choices, SEEDING.isola_work // size**2)
        shares = np.random.default_rng(0).uniform(size=(size + 1, count))
        states = problem.search.window.low[:, None] + shares[:-1] * problem.sizes
        points = problem.points(states * np.resize(scales, count), shares[-1])
        labels = np.arange(count) // len(scales) % choices
        points = land(problem, CurvePoints(points, 0 * points, labels))[0].points
        # Far out and at the very ends, a rate that only tends to zero passes for a branch.
        inside = np.abs(points[-1] - 0.5) < 0.5 - TOLERANCES.on_curve
        return points[:, inside & (np.abs(points[:-1]).max(axis=0) < TOLERANCES.farthest / 2)]

    def _seeds(self, points: Array) -> CurvePoints:
        seeds = with_tangents(self.problem, points, self.problem.labels(points))
        return seeds.take(~self.problem.is_over(seeds))

    def _spread(self, arcs: list[Arc]) -> None:
        """Keeps the arcs, and follows on from their ends until nothing is new."""
        problem = self.problem
        for _ in range(SEEDING.rounds):
            if not (arcs := list(filter(self._is_new, arcs))):
                return
            self.arcs += arcs
            if self.crowded:
                break
            ends = joined(*(arc.along.take([0, -1]) for arc in arcs))
            ends = ends.take(np.isin(ends.points[-1], problem.slices) & ~problem.is_over(ends))
            fresh = self._on_slices(ends)
            if isinstance(problem, CommunityProblem):
                fresh += self._between_slices(problem.sequels(arcs))
            arcs = fresh
        self.complete = False

    def _is_new(self, arc: Arc) -> bool:
        """Returns whether it was not followed from its other end already, and notes it.

        A loop's halves share their ends, but not their cell between the slices.
        """
        points = arc.along.points
        self.complete &= not {Ending.STEPS, Ending.INTERRUPTED} & set(arc.ends)
        first, last = sorted(np.rint(points[:, [0, -1]].T / TOLERANCES.same_state).tolist())
        key = (*first, *last, float(np.searchsorted(self.problem.slices, points[-1].mean())))
        new = points.shape[1] > 1 and key not in self._keys
        self._keys.add(key)
        return new

    def _on_slices(self, seeds: CurvePoints) -> list[Arc]:
        fresh = []
        for lane, point in enumerate(seeds.points.T[:, :, None]):
            if np.abs(self._known - point).max(axis=0).min(initial=1) > TOLERANCES.same_value:
                self._known = np.hstack([self._known, point])
                fresh.append(lane)
        return march(self.problem, joined(seeds.take(fresh), seeds.take(fresh).turned_round()))

    def _between_slices(self, seeds: CurvePoints) -> list[Arc]:
        seeds = seeds.take(~_lie_on(seeds, self.arcs))
        places = _places(seeds)
        seeds = seeds.take(far_apart(places, np.ones(places.shape[1]), SEEDING.at_once))
        kept: list[Arc] = []
        for lane, arc in enumerate(follow(self.problem, seeds)):
            if not _lie_on(seeds.take([lane]), kept)[0]:
                kept.append(arc)
        return kept


def _places(at: CurvePoints) -> Array:
    return np.vstack([at.points, at.labels])


def _lie_on(seeds: CurvePoints, arcs: list[Arc]) -> Array:
    places = _places(seeds)
    gap = np.full((len(places), 1), np.nan)
    line = np.hstack([gap, *(part for arc in arcs for part in (_places(arc.along), gap))])
    return within(places, line, 3 * TOLERANCES.on_curve)
