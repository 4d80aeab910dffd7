"""Finds when a run has magnified a script's small errors until they show."""

from dataclasses import replace

import numpy as np

from models.algebra.expression import make, number
from models.base.lazy import cached_property
from models.reports.xppaut.numerics import XPPAUT, TwinRuns
from models.scenario.scenario import batch_of
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate

_FLOW_NUDGE, _MAP_NUDGE = 1e-6, 1e-13  # relative; far above a script's own error in each


class UnevenTwins(TwinRuns):
    """Nudges the twin's rates too, since a start may be 0; and unevenly, to break any symmetry."""

    @cached_property
    def _runs(self) -> list[Run]:
        scenario, system = self.scenario, self.system
        nudge = _MAP_NUDGE if scenario.discrete else _FLOW_NUDGE
        factors = 1 + nudge / np.arange(1, system.size + 1)
        pairs = zip(system.rates, factors.tolist(), strict=True)
        rates = tuple(make("mul", rate, number(factor)) for rate, factor in pairs)
        batch, start = batch_of([scenario]), np.array(scenario.start)
        twin = replace(batch, system=replace(system, rates=rates, _memo={}))
        times, options = (
            np.linspace(0, self.until, XPPAUT.rows + 1),
            SolverOptions(_FLOW_NUDGE / 100),
        )
        return [
            simulate(one, first[:, None], self.until, times, options)[0]
            for one, first in ((batch, start), (twin, start * factors))
        ]
