"""Whether a run has come to rest, and is not only passing slowly by.

Beside a stable equilibrium it has. Anywhere else it must stay through two stages, at a point that
passes for a root. If that is unstable it must stay until any displacement would have grown, and no
population that is merely rare may be able to invade.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.confirmation import confirmed
from models.analysis.equilibria.factors import AT_REST, branches_of
from models.analysis.equilibria.roots import Guesses, converge
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria, Equilibrium, with_spectra
from models.base.arrays import Array, quiet
from models.solvers.run import Run
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.switches import switches_of
from models.system.totals import levels

_CLEARLY_NEARER = 100  # times nearer to one equilibrium than to any other
_E_FOLDS = 50  # in which a displacement of one rounding error outgrows any tolerance
_POLISHING_STEPS = 30
_POLISHING_REACH = 10  # times the distance that counts as having arrived
_RECOVERY = 1.01  # times its size earlier in the stage: a population is still multiplying


class Resting(NamedTuple):
    state: Array
    point: Equilibrium | None  # None if the rates change with time, or only a switch holds it


class Rest:
    """Give it the late part of each stage in turn. Distances are shares of `sizes`."""

    def __init__(
        self,
        batch: Batch,
        start: Array,
        found: Equilibria,
        search: Search,
        timed: bool,
        arrived: float,
        still: float,
    ) -> None:
        self._batch, self._start, self._found = batch, start, found
        self._periods, self._timed = search.periods(batch), timed
        self._arrived, self._still = arrived, still
        self._stages = 0  # in a row, that have ended at rest

    def reached(self, late: Run, sizes: Array, long_after: bool) -> Resting | None:
        """Without `long_after`, a rest must be at a root, since it may only be a slow drift."""
        point = self._beside(late, sizes)
        if point and point.spectrum.stability == "stable" and not self._timed:
            return Resting(point.state, point)
        still = point or (np.ptp(late.states, axis=1) / sizes).max() < self._still
        first, last = np.abs(late.states[:, [0, -1]]).T
        multiplying = (last > _RECOVERY * first) & self._batch.system.kolmogorov
        self._stages = self._stages + 1 if still and not multiplying.any() else 0
        if self._stages < 2:
            return None
        end = wrapped(late.states[:, -1], self._periods)
        if not (point or self._batch.forced[0]):
            point = polished(self._batch, end, sizes, _POLISHING_REACH * self._arrived)
        if point is None:
            held = self._timed or switches_of(self._batch.system).on_state or self._batch.step[0]
            plain = np.where(np.abs(end) < self._still * sizes, 0.0, end)
            return Resting(plain, None) if held and long_after else None
        if point.spectrum.stability == "unstable":
            folds = point.spectrum.growth[0] * np.ptp(late.times) / (self._batch.step[0] or 1)
            if folds < _E_FOLDS or self._invaded(point.state):
                return None
        return Resting(point.state, point)

    def _beside(self, late: Run, sizes: Array) -> Equilibrium | None:
        points = self._found.isolated
        distances = [
            np.abs(wrapped(late.states - one.state[:, None], self._periods) / sizes[:, None]).max()
            for one in points
        ]
        nearest, second = [*sorted(distances), np.inf, np.inf][:2]
        if nearest < self._arrived and nearest * _CLEARLY_NEARER <= second:
            return points[distances.index(nearest)]
        return None

    def _invaded(self, state: Array) -> bool:
        """Whether a population that has only rounded to zero would come back."""
        system = self._batch.system
        slopes = system.change_jacobian((), AT_REST, state, self._batch.parameters[:, 0])
        own = slopes[:: system.size + 1]
        grows = np.abs(1 + own) > 1 if system.discrete else own > 0
        return bool((system.kolmogorov & (state == 0) & (self._start != 0) & grows).any())


@quiet
def polished(batch: Batch, end: Array, sizes: Array, reach: float) -> Equilibrium | None:
    """The equilibrium within `reach` of a run's end, which the search need not have listed."""
    ((_, level),) = levels(batch)
    branches = branches_of(level.system)
    lanes = np.zeros(branches.count, int)
    guesses = Guesses(
        end[:, None] * ~branches.pinned, np.arange(len(lanes)), level.parameters[:, lanes]
    )
    guesses = guesses._replace(states=converge(branches, guesses, sizes, _POLISHING_STEPS).points)
    states, radii, valid = confirmed(level.system, guesses, sizes)
    moved = np.where(valid, np.abs((states.T - end) / sizes).max(axis=1), np.inf)
    if not moved.min() < reach:
        return None
    best = [int(moved.argmin())]
    return with_spectra(level, states[:, best], radii[:, best], thorough=True)[0]
