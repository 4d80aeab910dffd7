"""The swarm of a system whose state or rates jump, or which is too large for a Jacobian.

A Jacobian misses what a gap gains when one run reaches a jump before the other. So each lane has
real neighbours, a small way off, which are drawn back in after
every few steps. A gap that shrinks into the solver's error gives no exponent.
"""

from dataclasses import replace

import numpy as np

from models.analysis.attractors.lyapunov.swarm import FLOOR, Directions, Motion, Swarm
from models.analysis.attractors.returns import between
from models.base.arrays import Array
from models.solvers.dormand_prince import Stepper
from models.solvers.ordinary import held_rates
from models.solvers.record import Record
from models.solvers.run import Run, Stop
from models.solvers.simulate import simulate
from models.solvers.stepping import finished_runs, stepping
from models.solvers.switching import Switching
from models.system.periods import forcing_period, wrapped
from models.system.simplices import held_to_level

_PHASE = 0.37  # of a forcing period: off the round times at which events fall
_LANES, _MOST_GAPS = 24, 4
_APART, _TOLERANCE = 1e-6, 1e-6  # neighbours take nearly the same steps, so most error cancels
_STRADDLING = 1e4  # times its first size: such a gap has a jump between its ends
_RARE = 100  # times the gap: a population is moved by less if it is rarer than this
_LEGS_IN_LATE = 100  # for the length of the first
_POINTS_A_LEG = 48  # in a lane's trace
_MOST_LEGS_A_BEAT = 12
_MOST_FOLDS_A_LEG = 3.0
_MOST_STEPS = 500  # in a leg
_LEG_WORK, _CROWDING = 100.0, 3.0  # a step waits for any lane that switches in it


class SeparationSwarm(Swarm):
    bias, noise, first_work = 0.01, 1e-5, 20_000.0

    def __init__(self, motion: Motion) -> None:
        count = Directions(motion).count
        super().__init__(motion, _LANES, count if count <= _MOST_GAPS else 1)
        self._beat = forcing_period(motion.batch) if motion.batch.timed else 0.0
        self._time, self._states = self._at_one_time()
        self._each = 1 + self._gaps.shape[2]
        batch = motion.batch.take(np.zeros(_LANES * self._each, int))
        self._batch = replace(batch, system=batch.system.without_delays)
        self._effort = replace(
            motion.effort,
            tolerance=motion.tightened(_TOLERANCE),
            steps=_MOST_STEPS,
            bounds=(),
        )
        self._leg = float(np.ptp(motion.late.times)) / _LEGS_IN_LATE
        self._turned = np.zeros(self._states.shape)  # taken off the angles
        self._legs: list[list[Run]] = []

    def paths(self) -> list[Run]:
        return [
            legs[-1]._replace(
                times=np.concatenate([leg.times for leg in legs]),
                states=np.hstack([leg.states for leg in legs]),
            )
            for legs in zip(*self._legs, strict=True)
        ]

    def _advance(self) -> None:
        """Lanes that share a phase must be read at whole periods, or all would err alike."""
        unit = self._beat or float(self.motion.batch.step[0])
        legs = int(np.ceil(self._beat / self._leg))
        if not unit or legs > _MOST_LEGS_A_BEAT:
            self._go(self._leg)
        elif legs <= 1:
            self._go(max(round(self._leg / unit), 1) * unit)
        else:
            marks = len(self._times)
            for _ in range(legs):
                self._go(unit / legs)
            del self._times[marks:-1], self._growth[marks:-1]

    def _go(self, length: float) -> None:
        """One leg. The steps and the growth in it set the length of the next."""
        size = len(self._states)
        moves = self.directions.basis @ self._gaps
        apart = self._apart(moves)
        starts = self._states.T[:, :, None] + np.insert(apart * moves, 0, 0.0, axis=2)
        runs = self._run(np.hstack(list(starts)), length)
        if self._effort.overdue:
            return
        self.work += _LEG_WORK + _CROWDING * max(run.work for run in runs)
        stops = np.array([run.stop for run in runs]).reshape(_LANES, -1)
        if (stops == Stop.STEP_LIMIT).any():
            self._leg = length / 4
            return
        ends = np.array([run.states[:, -1] for run in runs]).reshape(_LANES, -1, size)
        gaps = self.directions.shares((ends[:, 1:] - ends[:, :1]).swapaxes(1, 2)) / apart
        own = runs[:: self._each]
        self._legs.append(
            [
                run._replace(times=run.times[:-1], states=run.states[:, :-1] + turns[:, None])
                for run, turns in zip(own, self._turned.T, strict=True)
            ]
        )
        self.lost |= (stops != Stop.FINISHED).any(axis=1)
        reached = np.where(self.lost, self._states, ends[:, 0].T)
        self._states = wrapped(reached, self.motion.periods)
        self._turned += reached - self._states
        self._time += length
        self._watch(self._states)
        skipped = np.abs(gaps).max(axis=(1, 2)) > _STRADDLING
        logs = self._renew(np.where(skipped[:, None, None], self._gaps, gaps), length * ~skipped)
        room = _POINTS_A_LEG / np.mean([len(run.times) for run in own])
        self._leg = length * min(room, _MOST_FOLDS_A_LEG / np.abs(logs[:, 0]).mean(), 2)

    def _at_one_time(self) -> tuple[float, Array]:
        """If time drives the system, the lanes must begin at one phase of it, or at one point."""
        motion, (times, states) = self.motion, self._spread()
        if not motion.batch.timed:
            return 0.0, states
        late, beat = motion.late, self._beat
        if not 0 < beat < np.ptp(times) / 2:
            return float(times[-1]), self._scattered(states[:, -1:].repeat(_LANES, axis=1))
        beats = np.floor(times / beat - _PHASE).clip(np.ceil(times[0] / beat))
        moments = beat * (beats + _PHASE)
        states = between(late.times, late.states, moments)
        return float(moments[0]), wrapped(self._near(states), motion.periods)

    def _run(self, starts: Array, length: float) -> list[Run]:
        """From the present time, at which the solvers' own entry point cannot begin."""
        effort, until = self._effort, self._time + length
        if self._batch.step[0]:
            runs = simulate(self._batch, starts, length, None, effort)
            return [run._replace(times=run.times + self._time) for run in runs]
        batch = held_to_level(self._batch, starts)
        stepper = Stepper(starts, self.motion.one_signed, until, effort.tolerance, FLOOR)
        stepper.time += self._time
        stepper.expect(self.motion.peaks)
        record = Record(len(starts), batch.lanes, until)
        switching = Switching(batch, until, effort.tolerance)
        for _ in stepping(stepper, record, held_rates(switching), effort, switching):
            pass
        return finished_runs(stepper, record, None, effort, switching)

    def _apart(self, moves: Array) -> Array:
        """(lanes, 1, 1): how far off the neighbours begin, so that none gets a negative count."""
        room = np.abs(self._states.T[:, :, None] / moves) / _RARE
        counted = self.motion.batch.system.kolmogorov[:, None] & (room > 0)
        return np.where(counted, room, _APART).min(axis=(1, 2), keepdims=True, initial=_APART)
