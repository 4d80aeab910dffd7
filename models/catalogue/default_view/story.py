"""Follows a run until its story is plain: it rests, escapes, or has a rhythm."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.extinction import exposed, extinction
from models.analysis.attractors.fates import (
    Fate,
    Kind,
    ended_by,
    glimpsed,
    least_horizon,
    quickest_rate,
    through_every_turn,
)
from models.analysis.attractors.judging import judged
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.catalogue.default_view.ground import Ground
from models.catalogue.default_view.pace import Rhythm, rhythm
from models.reports.framing import scattered
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate, simulate_each
from models.system.batch import Batch

_USUAL_UNTIL = 20.0
_TRACE = SolverOptions(1e-5, steps=8000, cells=2_000_000)
_LOOP = SolverOptions(1e-4, steps=200, cells=2_000_000, finish_alone=False)
_FAR = 1e6  # times the largest rough range
_TIME_SCALES, _LENGTHENING, _MOST_STAGES = 50, 3, 10
_ENOUGH_WORK, _MOST_WORK = 2000, 5000  # in a stage, as `Run.work` counts it
_DAMPED = -0.5  # the change in log(swing) over the last quarter of a run
_SLOWEST = 1e-90
_LEAST_SPAN = 1e-6  # of the rough range: the scale of a variable that hardly moves
_MAP_STEPS = 600
_ROUND_A_LOOP = 1.2  # room for the paths that come in to the saddle
_LOOP_OFFSET, _LOOP_TIME_SCALES, _LOOP_REACH = 2e-3, 25, 8


class Story(NamedTuple):
    run: Run
    fate: Fate
    rhythm: Rhythm | None
    rests: bool  # or is clearly on its way to

    @property
    def start(self) -> Array:
        return self.run.states[:, 0]

    @property
    def is_bounded(self) -> bool:
        return self.rests or bool(self.rhythm and self.fate.kind is not Kind.UNBOUNDED)


@dataclass(frozen=True)
class Scout:
    batch: Batch
    ground: Ground
    found: Equilibria  # only those on the ground
    ranges: Interval

    @property
    def sizes(self) -> Array:
        return self.ranges.high - self.ranges.low

    @property
    def rests(self) -> Array:
        """(variables, count)."""
        return np.reshape([one.state for one in self.found.isolated], (-1, len(self.sizes))).T

    def story(self, start: Array) -> Story:
        """Followed for ever longer, until it rests, escapes or has shown its rhythm."""
        batch, attractors = self.batch, self.found.attractors(len(start))
        horizon = max(_TIME_SCALES / self._pace(start), least_horizon(batch, _USUAL_UNTIL))
        reach = _FAR * np.abs([*self.ranges, start]).max()
        bounds = tuple(np.where(self.ground.periods > 0, np.inf, reach).tolist())
        mortal = exposed(batch, self.ground.positive)[:, 0]
        for _ in range(_MOST_STAGES):
            horizon = min(horizon, _MAP_STEPS) if batch.system.discrete else horizon
            (run,) = simulate(batch, start[:, None], horizon, None, replace(_TRACE, bounds=bounds))
            if lost := extinction(run, mortal, self.sizes, _TRACE.tolerance, batch.system.discrete):
                return Story(lost.run, ended_by(lost), None, False)
            run = through_every_turn(run, self.ground.periods)
            spans = np.maximum(np.ptp(run.states, axis=1), _LEAST_SPAN * self.sizes)
            fate = glimpsed(run, attractors, spans, self.ground.periods)
            damped = len(attractors) > 0 and (fate.growth or 0) < _DAMPED
            resting = fate.kind is Kind.EQUILIBRIUM or damped
            beat = None if resting else rhythm(run, spans, self.ground.periods)
            steady = beat and beat.is_sure and (fate.lasting or run.work > _ENOUGH_WORK)
            dear = run.work > _MOST_WORK or (batch.system.discrete and horizon == _MAP_STEPS)
            if resting or run.stop is not Stop.FINISHED or steady or dear:
                break
            horizon *= _LENGTHENING
        return Story(run, fate, beat, resting)

    def _pace(self, start: Array) -> float:
        """The slowest rate at the equilibrium that matters, or else the quickest at the start."""
        target = judged(self.found, self.sizes)
        roots = np.abs(target.flow.roots[: len(start)]) if target else np.zeros(0)
        rate = roots[roots > _SLOWEST].min(initial=np.inf)
        rate = quickest_rate(self.batch, start) if np.isinf(rate) else rate
        return float(rate) if _SLOWEST < rate < 1 / _SLOWEST else 1.0

    def loops(self) -> Array:
        """(variables, points) on the paths that leave a saddle and stay near."""
        system, points = self.batch.system, [np.empty((self.batch.system.size, 0))]
        saddles = [one for one in self.found.isolated if one.spectrum.kind == "saddle"]
        if self.ground.positive.any() or system.size != 2 or system.discrete or not saddles:
            return points[0]
        nudge = _LOOP_OFFSET * self.sizes * scattered(2, 1)[:, 0]
        starts = np.array([one.state + side * nudge for one in saddles[:4] for side in (1, -1)]).T
        until = _LOOP_TIME_SCALES / min(one.spectrum.growth[0] for one in saddles[:4])
        reach = np.where(self.ground.periods > 0, np.inf, _FAR * np.abs(self.ranges).max(axis=0))
        (runs,) = simulate_each(
            self.batch, starts, until, None, replace(_LOOP, bounds=tuple(reach))
        )
        for run in runs:
            distances = np.abs((run.states - self.ranges.middle[:, None]) / self.sizes[:, None])
            distances = distances[self.ground.periods == 0].max(axis=0, initial=0)
            comes_back = distances[-1] < 0.99 * distances.max() or distances.max() < 1
            if comes_back and distances.max() < _LOOP_REACH and run.stop is not Stop.ESCAPED:
                first = run.states[:, :1]
                points.append(first + _ROUND_A_LOOP * (run.states - first))
        return np.hstack(points)
