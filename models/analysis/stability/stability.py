"""Every equilibrium of a setting, with its spectrum: linear stability analysis.

This decides what small displacements do at a hyperbolic equilibrium, and nothing at a marginal
one. A scheme's map is judged at the equilibria of its flow, so fixed points that only the scheme
has are not found. One sample point stands for a whole continuum, though stability may vary on it.
"""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from models.analysis.equilibria.non_isolated import Continuum
from models.analysis.equilibria.search import RestPoints, Search, find_rest_points
from models.analysis.stability.spectrum import Spectrum, spectra
from models.analysis.stability.step_limit import step_limits
from models.base.arrays import Array
from models.system.batch import Batch

_CONTINUUM_ERROR = 1e-12  # relative: the uncertainty given to the point that stands for a continuum


@dataclass(frozen=True)
class Equilibrium:
    """A state at rest, and what small displacements from it do."""

    state: Array  # (variables,)
    spectrum: Spectrum
    flow: Spectrum  # in continuous time, which a scheme only approximates
    step_limit: float  # NaN unless this is a scheme's map of a stable flow without delay
    isolated: bool = True


@dataclass(frozen=True)
class Equilibria:
    """All that were found for one setting."""

    points: tuple[Equilibrium, ...]  # a continuum has one point here to stand for it, last
    continuum: Continuum | None
    exhaustive: bool  # whether all others were ruled out
    populations: bool = True  # whether a zero means that a species is absent
    breeding: tuple[bool, ...] = ()  # the variables that are a factor of their own rate

    @property
    def isolated(self) -> tuple[Equilibrium, ...]:
        return tuple(point for point in self.points if point.isolated)

    def attractors(self, size: int) -> Array:
        """(count, variables): the stable isolated ones."""
        stable = [point.state for point in self.isolated if point.spectrum.stability == "stable"]
        return np.reshape(stable, (-1, size))

    def chosen(self, near: tuple[float, ...] | None, sizes: Array) -> Equilibrium | None:
        """The one to judge: nearest to `near` among those with the same species present.

        With nothing chosen it is the one with the most species, and among those one that is
        stable in continuous time, so that the choice does not change with the step.
        """
        if near is None:
            return max(self.points, key=self._interest, default=None)
        wanted = np.array(near)

        def remoteness(point: Equilibrium) -> tuple[int, float]:
            unlike = int(np.sum((point.state == 0) != (wanted == 0))) if self.populations else 0
            return unlike, float(np.abs((point.state - wanted) / sizes).max())

        return min(self.points, key=remoteness, default=None)

    def _interest(self, point: Equilibrium) -> tuple[float, ...]:
        """A sort key, most telling first. Ties go to the largest populations, or else nearest 0."""
        flow = point.flow
        size = float(np.abs(point.state).sum())
        present = int(np.count_nonzero(point.state)) if self.populations else 0
        turning = flow.kind in ("focus", "centre")
        alive = sum(
            1 for row, breeds in enumerate(self.breeding) if breeds and point.state[row] > 0
        )
        rank = (present, flow.stability == "stable", flow.kind != "saddle", turning, alive)
        return *map(float, rank), size if self.populations else -size


NOT_SEARCHED = Equilibria((), None, False)


def find_equilibria(batch: Batch, search: Search) -> list[Equilibria]:
    """One result a lane. Rates that change with time have none."""
    steady = np.flatnonzero(~batch.forced)
    results = [Equilibria((), None, exhaustive=True)] * batch.lanes
    if steady.size:
        for lane, found in zip(steady, _steady_equilibria(batch.take(steady), search), strict=True):
            results[lane] = found
    return results


def _steady_equilibria(batch: Batch, search: Search) -> list[Equilibria]:
    found = find_rest_points(batch, search)
    states, radii = zip(*map(_with_representative, found), strict=True)
    counts = [some.shape[1] for some in states]
    each = batch.take(np.repeat(np.arange(batch.lanes), counts))
    judged = iter(_judge(each, np.hstack(states), np.hstack(radii), search.thorough))
    breeding = tuple(batch.system.keeps_sign.tolist())
    results = []
    for rest, count in zip(found, counts, strict=True):
        points = list(islice(judged, count))
        if rest.continuum:
            points[-1] = replace(points[-1], isolated=False)
        results.append(
            Equilibria(tuple(points), rest.continuum, rest.exhaustive, search.nonnegative, breeding)
        )
    return results


def _with_representative(rest: RestPoints) -> tuple[Array, Array]:
    if not rest.continuum:
        return rest.states, rest.radii
    points = rest.continuum.points
    middle = points[:, [points.shape[1] // 2]]
    return np.hstack([rest.states, middle]), np.hstack(
        [rest.radii, _CONTINUUM_ERROR * np.abs(middle)]
    )


def _judge(batch: Batch, states: Array, radii: Array, thorough: bool) -> list[Equilibrium]:
    own = spectra(batch, states, radii, thorough)
    flows = list(own)
    limits = np.full(batch.lanes, np.nan)
    stepped = np.flatnonzero(batch.step > 0)
    if stepped.size and not batch.system.discrete:
        maps, at = batch.take(stepped), states[:, stepped]
        continuous = replace(maps, step=np.zeros(maps.lanes))
        of_flows = spectra(continuous, at, radii[:, stepped], thorough=False)
        for lane, flow in zip(stepped, of_flows, strict=True):
            flows[lane] = flow
        limits[stepped] = step_limits(maps, at)
    return [
        Equilibrium(state, spectrum, flow, np.nan if spectrum.delayed else limit)
        for state, spectrum, flow, limit in zip(states.T, own, flows, limits.tolist(), strict=True)
    ]
