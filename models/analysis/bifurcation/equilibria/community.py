"""The saturated equilibria of a community: those that no absent species can invade.

Of the 2ⁿ states on the boundary, only these can attract, or part the basins of the whole community.
Multistart finds some, which is no proof. Each branch then leads to the next, by branch switching
where a species invades or dies out.
"""

from dataclasses import replace

import numpy as np

from models.analysis.bifurcation.equilibria.problem import EquilibriumProblem
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.multistart import first_of_each, first_roots
from models.analysis.equilibria.search import RESOLUTION, Search
from models.base.arrays import Array
from models.numerics.continuation import Arc, CurvePoints, Ending, examined, joined, with_tangents
from models.system.batch import Batch

LEAST_SPECIES = 5  # from which a model is followed as a community


def species_of(batch: Batch, search: Search) -> Array:
    """Returns which variables are populations that stay absent once they are."""
    return search.floored & branches_of(batch.system, factored=False).absorbing


class CommunityProblem(EquilibriumProblem):
    """A label (variables, lanes) marks the absent species. An arc ends once it is not saturated."""

    factored = False

    def terms(self, labels: Array, states: Array, shares: Array) -> Array:
        """Returns those of the growth rates per head, which stay regular as a species dies out."""
        terms, size = super().terms(np.zeros(len(shares), int), states, shares), len(states)
        present = np.where(self.species & ~labels, states, np.inf).T
        terms[:, range(size), range(size)] -= terms[:, :, -1] / present
        return np.where(
            labels.T[:, :, None], np.eye(size, size + 2), np.sign(present)[:, :, None] * terms
        )

    @property
    def species(self) -> Array:
        return species_of(self.batch, self.search)[:, None]

    def absent(self, labels: Array) -> Array:
        return labels

    def labels(self, points: Array) -> Array:
        return self.species & (points[:-1] == 0)

    def margins(self, at: CurvePoints) -> Array:
        """Returns how far each species (variables, lanes) is from invading, or from dying out."""
        rare = np.where(at.labels, self.options.rounding * self.sizes, self.states(at.points))
        inputs = np.zeros(rare.shape[1], int), rare, self.settings(at.points).parameters
        margins = np.where(at.labels, -self.branches.values(*inputs) / rare, at.points[:-1])
        return np.where(self.species, margins, np.inf)

    def is_over(self, at: CurvePoints) -> Array:
        return np.asarray(super().is_over(at) | (self.margins(at) < 0).any(axis=0))

    def saturated(self) -> Array:
        """Returns the points of some equilibria on the slices, most of which are saturated."""
        settings, quick = self.settings(self.slices[None]), replace(self.search, thorough=False)
        found, lanes = first_roots(self.branches, settings.parameters, quick)
        points = self.points(found.states, self.slices[lanes])
        points[:-1][self.species & (np.abs(points[:-1]) < TOLERANCES.same_state)] = 0.0
        points = points[:, first_of_each(lanes, points[:-1].astype(np.float32).astype(float))]
        across = np.broadcast_to(np.eye(len(points))[:, -1:], points.shape)
        exact = self.correct(CurvePoints(points, across, self.labels(points)))
        return exact.at.points[:, exact.converged]

    def sequels(self, arcs: list[Arc]) -> CurvePoints:
        """Returns a point of each branch that takes over where an arc ceased to be saturated."""
        steps = [
            arc.along.take(pair)
            for arc in arcs
            for end, pair in zip(arc.ends, ([1, 0], [-2, -1]), strict=True)
            if end is Ending.OVER
        ]
        both = joined(arcs[0].along.take([]), *steps)
        if not steps:
            return both
        margins = self.margins(both)
        before, after = margins[:, ::2], margins[:, 1::2]
        shares = np.where(after < 0, before / (before - after), np.inf)
        points = both.points[:, ::2] + shares.min(axis=0) * np.diff(both.points)[:, ::2]
        changed = np.arange(len(shares))[:, None] == shares.argmin(axis=0)
        labels = both.labels[:, ::2] ^ changed
        points[:-1][changed] = np.where(labels, 0.0, RESOLUTION)[changed]
        real = np.isfinite(points[-1])
        found = self.correct(with_tangents(self, points[:, real], labels[:, real]))
        # Where like species tie, the sequel would be a line of equilibria at one value.
        at, regular, _ = examined(self, found.at)
        return at.take(found.converged & regular)
