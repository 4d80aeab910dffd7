"""When a run is worth trying as chaos.

Lyapunov exponents cost as much as several stages of a run. So a stage is tried only if it looks
irregular or is the last, and only if the motion has changed since the last trial. After a
chaotic transient the stages thus go on, until the run itself settles.
"""

import numpy as np

from models.analysis.attractors.lyapunov.estimate import Budget, Exponents, measured
from models.analysis.attractors.lyapunov.swarm import Motion
from models.analysis.attractors.recurrence import Recurrence, Stage
from models.analysis.attractors.returns import coordinates
from models.base.arrays import Array
from models.system.batch import Batch

_IF_GROWING, _MOST = 0.25, 1.5  # times the work allowed for the stages
_CHANGED = 0.25  # in the logarithm of a variable's swing


class ChaosTrials:
    """Give it each stage of one run that is neither a cycle nor a torus.

    `rests` are the stable equilibria, as (count, variables). Chaos is followed on, within the
    `work`, until the largest exponent has the relative `precision`.
    """

    def __init__(
        self,
        batch: Batch,
        start: Array,
        periods: Array,
        rests: Array,
        work: float,
        precision: float,
    ) -> None:
        self._batch, self._start, self._periods = batch, start, periods
        self._budget = Budget(0, _IF_GROWING * work, _MOST * work, work, precision)
        self._rests = rests
        self._swings: Array | None = None
        self._latest: Exponents | None = None

    def of(self, stage: Stage, recurrence: Recurrence, last: bool) -> Exponents | None:
        """The exponents of the motion in this stage, if they are known."""
        swings = np.ptp(
            coordinates(stage.late.states / stage.sizes[:, None], self._periods / stage.sizes),
            axis=1,
        )
        swings = swings + _CHANGED * swings.max()  # so that a variable which dies away is no change
        if self._swings is not None and np.abs(np.log(swings / self._swings)).max() < _CHANGED:
            return self._latest
        budget, self._latest, self._swings = self._budget, None, None
        if budget.most > budget.if_growing and (last or recurrence.is_irregular(stage)):
            motion = Motion(
                self._batch, self._start, stage.late, stage.sizes, self._periods, stage.effort
            )
            self._latest, self._swings = measured(motion, self._allowed(stage)), swings
            spent = self._latest.work if self._latest else budget.if_growing
            self._budget = budget._replace(most=budget.most - spent)
        return self._latest

    def _allowed(self, stage: Stage) -> Budget:
        """A motion that could yet fall into a rest which it surrounds is watched for longer."""
        states, budget = stage.late.states, self._budget
        within = (self._rests >= states.min(axis=1)) & (self._rests <= states.max(axis=1))
        if within.all(axis=1).any():
            return budget._replace(precision=0.0)
        return budget
