"""Pilot runs: what the classifier sees from a start, and the rhythm that it has."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.classify import (
    classify,
    classify_each,
    least_horizon,
    quickest_rate,
)
from models.analysis.attractors.fate import Fate, FateKind, scales_of
from models.analysis.attractors.interpolation import through_every_turn
from models.analysis.attractors.options import ROUGH, ClassifierOptions
from models.analysis.attractors.selection import selected
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.catalogue.default_view.pace import Rhythm, rhythm
from models.catalogue.default_view.scales import LARGEST, SMALLEST
from models.catalogue.default_view.state_space import StateSpace
from models.reports.framing import scattered
from models.solvers.run import Run
from models.system.batch import Batch


class _Piloting(NamedTuple):
    classifier: ClassifierOptions = ROUGH._replace(
        tolerance=9e-7,  # as the picture's method, which then need not be compiled twice
        far=1e6,
        work=15_000,
        steps=8000,
        iterates=600,
        stages=10,
        own_scale=True,
        whole=True,
        least_travel=12,  # six laps in the second half, so that a rhythm shows
        steady=ROUGH.roughly_steady,
        lengthening=(3, 3),
    )
    usual_until: float = 20  # within which a pulse in time is looked for
    time_scales: float = 50  # in the first stage
    damped: float = -0.5  # the change in log(swing) over the last quarter of a run
    loops: ClassifierOptions = ROUGH._replace(steps=200, stages=1, far=1e6)  # from a saddle
    most_saddles: int = 4
    loop_offset: float = 2e-3  # of the rough range
    loop_time_scales: float = 25
    loop_reach: float = 8  # rough ranges
    comes_back: float = 0.99  # of its greatest distance
    round_a_loop: float = 1.2  # room for the paths that come in to the saddle


_PILOTING = _Piloting()


class PilotRun(NamedTuple):
    """Is a run from its start, until it rests, escapes or has shown its rhythm."""

    run: Run
    fate: Fate
    rhythm: Rhythm | None
    rests: bool  # or is clearly on its way to

    @property
    def start(self) -> Array:
        return self.run.states[:, 0]

    @property
    def is_bounded(self) -> bool:
        return self.rests or bool(self.rhythm and self.fate.kind is not FateKind.UNBOUNDED)


@dataclass(frozen=True)
class Pilot:
    """It makes runs of a model at its default values."""

    batch: Batch
    space: StateSpace
    found: Equilibria  # only those in the state space
    ranges: Interval

    @property
    def sizes(self) -> Array:
        return self.ranges.high - self.ranges.low

    @property
    def rests(self) -> Array:
        """Returns the isolated equilibria, as (variables, count)."""
        return np.reshape([one.state for one in self.found.isolated], (-1, len(self.sizes))).T

    def search(self, window: Interval) -> Search:
        return Search(window, self.space.positive)

    def run_from(self, start: Array) -> PilotRun:
        batch, periods = self.batch, self.space.periods
        horizon = _PILOTING.time_scales / self._pace(start)
        horizon = max(horizon, least_horizon(batch, _PILOTING.usual_until))
        search = self.search(self.ranges)
        fate = classify(batch, start, self.found, horizon, search, _PILOTING.classifier)
        run = through_every_turn(fate.run, periods)
        damped = len(self.found.attractors(len(start))) and (fate.growth or 0) < _PILOTING.damped
        rests = fate.kind is FateKind.EQUILIBRIUM or bool(damped)
        if rests or fate.kind is FateKind.EXTINCTION:
            return PilotRun(run, fate, None, rests)
        return PilotRun(
            run, fate, rhythm(run, scales_of(run.states, periods, search), periods), False
        )

    def fates(
        self, starts: Array, until: float, window: Interval, options: ClassifierOptions
    ) -> list[Fate]:
        """Returns the fates of runs from each column of `starts`."""
        lanes, found = self.batch.take(np.zeros(starts.shape[1], int)), [self.found]
        return classify_each(
            lanes, starts, found * lanes.lanes, until, self.search(window), options
        )

    def _pace(self, start: Array) -> float:
        """Returns the selected equilibrium's slowest rate, or else the quickest at the start."""
        target = selected(self.found, self.sizes)
        roots = np.abs(target.flow.roots[: len(start)]) if target else np.zeros(0)
        rate = roots[roots > SMALLEST].min(initial=np.inf)
        rate = quickest_rate(self.batch, start) if np.isinf(rate) else rate
        return float(rate) if SMALLEST < rate < LARGEST else 1.0

    def loops(self) -> Array:
        """Returns (variables, points) on the paths that leave a saddle and stay near."""
        system, points = self.batch.system, [np.empty((self.batch.system.size, 0))]
        saddles = [one for one in self.found.isolated if one.spectrum.kind == "saddle"]
        if self.space.positive.any() or system.size != 2 or system.discrete or not saddles:
            return points[0]
        saddles = saddles[: _PILOTING.most_saddles]
        nudge = _PILOTING.loop_offset * self.sizes * scattered(2, 1)[:, 0]
        starts = np.array([one.state + side * nudge for one in saddles for side in (1, -1)]).T
        until = _PILOTING.loop_time_scales / min(one.spectrum.growth[0] for one in saddles)
        for fate in self.fates(starts, until, self.ranges, _PILOTING.loops):
            run = fate.run
            distances = np.abs((run.states - self.ranges.middle[:, None]) / self.sizes[:, None])
            distances = distances[self.space.periods == 0].max(axis=0, initial=0)
            comes_back = (
                distances[-1] < _PILOTING.comes_back * distances.max() or distances.max() < 1
            )
            if comes_back and distances.max() < _PILOTING.loop_reach:
                first = run.states[:, :1]
                points.append(first + _PILOTING.round_a_loop * (run.states - first))
        return np.hstack(points)
