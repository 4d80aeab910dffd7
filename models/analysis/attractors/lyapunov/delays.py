"""The swarm of a flow or a map with a delay, which gives the largest exponent only.

Each lane carries one gap by the tangent equations, and its size is the greatest over the last
delay. It is never renewed, as a float has room for 700 e-folds. The past is part of the state, so
lanes set out from beside the run's own start.
"""

from abc import abstractmethod
from dataclasses import replace
from itertools import islice

import numpy as np

from models.analysis.attractors.lyapunov.swarm import FLOOR, Motion, Swarm, lanes_for
from models.base.arrays import Array
from models.solvers.delayed import delayed_stepping
from models.solvers.dormand_prince import Stepper
from models.solvers.record import Record
from models.solvers.run import BATCH_STEP, SWITCHING, Run, Stop
from models.solvers.simulate import simulate
from models.solvers.switching import Switching
from models.system.tangents import with_linear_steps, with_tangent

_MOST_LANES, _MARKS = 48, 100
_SCATTER = 5e-3  # wider than usual, as all lanes begin at one point
_MOST_FOLDS = 300  # by which a gap may have grown or shrunk, for the lanes to get twice as long
_TOLERANCE, _WITH_ANGLES = 1e-5, 1e-7  # an angle that keeps growing loosens its own error control
_HORIZON = 1e3  # lengths of the run that was seen, which no budget reaches
_BLOCK = 64  # steps
_FLOW_STEP_WORK, _MAP_STEP_WORK = 3 * BATCH_STEP, 4.0
_FIRST_STEPS, _FIRST_DELAYS = 100, 10  # of a map


class _DelaySwarm(Swarm):
    def __init__(self, motion: Motion) -> None:
        self._size = len(motion.start)
        super().__init__(motion, lanes_for(self._size, _MOST_LANES), gaps=1)
        lanes, self._pace = with_linear_steps(motion.batch.take(np.zeros(self.lanes, int)))
        self._batch, self._lag = with_tangent(lanes), float(motion.batch.lags.max())
        starts = self._scattered(motion.start[:, None].repeat(self.lanes, axis=1), _SCATTER)
        self._starts = np.vstack([starts, self.directions.basis @ self._gaps[:, :, 0].T])
        self._effort = replace(motion.effort, bounds=(), steps=np.iinfo(int).max)
        self._full = False  # whether there is no room to go on

    @abstractmethod
    def _runs(self) -> list[Run]:
        """So far, with the gaps."""

    def extend(self, factor: float, budget: float) -> bool:
        whole = super().extend(factor, budget)
        if self.work:
            self._read(self._runs())
        return whole

    @property
    def spent(self) -> bool:
        return self._full or super().spent

    def paths(self) -> list[Run]:
        return [run._replace(states=run.states[: self._size]) for run in self._runs()]

    def _note_room(self, gaps: Array) -> None:
        folds = np.abs(np.log(np.abs(self.directions.shares(gaps)).max(axis=0)))
        self._full |= bool((folds[~self.lost] > _MOST_FOLDS).any())

    def _read(self, runs: list[Run]) -> None:
        marks = np.array([np.linspace(0, run.times[-1], _MARKS + 1) for run in runs])
        sizes = [self._sizes(run, own) for run, own in zip(runs, marks, strict=True)]
        self._times = list(marks.T)
        self._growth = list(np.log(np.maximum(sizes, np.finfo(float).tiny)).T[:, :, None])
        self._watch(np.array([run.states[: self._size, -1] for run in runs]).T)

    def _sizes(self, run: Run, marks: Array) -> Array:
        gaps = np.abs(self.directions.shares(run.states[self._size :])).max(axis=0)
        ends = np.searchsorted(run.times, marks, side="right")
        begins = np.minimum(np.searchsorted(run.times, marks - self._lag), ends - 1)
        return np.maximum.reduceat(np.append(gaps, 0), np.column_stack([begins, ends]).ravel())[::2]


class DelayedFlowSwarm(_DelaySwarm):
    bias = 0.01

    def __init__(self, motion: Motion) -> None:
        super().__init__(motion)
        batch, until = self._batch, _HORIZON * float(motion.late.times[-1])
        signed = np.append(motion.one_signed, np.zeros(self._size, bool))
        tolerance = motion.tightened(_WITH_ANGLES if motion.periods.any() else _TOLERANCE)
        self._stepper = Stepper(self._starts, signed, until, tolerance, FLOOR)
        self._record = Record(batch.system.size, self.lanes, until)
        self._switching = Switching(batch, until, tolerance)
        self._steps = delayed_stepping(
            batch, self._stepper, self._record, self._effort, self._switching
        )

    def _advance(self) -> None:
        turns, taken = self._switching.turns.max(), len(list(islice(self._steps, _BLOCK)))
        self.work += _BLOCK * _FLOW_STEP_WORK + SWITCHING * (self._switching.turns.max() - turns)
        self.lost |= ~np.isin(self._stepper.stop, (Stop.RUNNING, Stop.TIME_LIMIT))
        self._full = taken < _BLOCK
        self._note_room(self._stepper.state[self._size :])

    def _runs(self) -> list[Run]:
        traces = self._record.traced(2, self._stepper)
        return [Run(times, states, Stop.FINISHED, float(times[-1])) for times, states in traces]


class DelayedMapSwarm(_DelaySwarm):
    """Its steps are cheap, so a longer look simply begins again."""

    def __init__(self, motion: Motion) -> None:
        super().__init__(motion)
        self._horizon = max(_FIRST_STEPS * motion.batch.step[0], _FIRST_DELAYS * self._lag)
        self._last: list[Run] = []

    def _advance(self) -> None:
        runs = simulate(self._batch, self._starts, self._horizon / self._pace, None, self._effort)
        self.work += _MAP_STEP_WORK * max(run.work for run in runs)
        self._horizon *= 2
        self._full = any(run.stop in (Stop.STEP_LIMIT, Stop.TIME_LIMIT) for run in runs)
        if not (self._full and self._last):
            self._last = [run._replace(times=run.times * self._pace) for run in runs]
            self.lost |= np.array([not (self._full or run.stop is Stop.FINISHED) for run in runs])
            self._note_room(np.array([run.states[self._size :, -1] for run in runs]).T)

    def _runs(self) -> list[Run]:
        return self._last
