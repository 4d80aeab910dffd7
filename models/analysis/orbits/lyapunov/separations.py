"""The swarm of a system whose state or rates jump, or which is too large for a Jacobian.

A Jacobian misses what a gap gains when one run reaches a jump before the other. So each lane has
real neighbours, a small way off, which go through the usual solvers and are drawn back in after
every few steps. A gap that shrinks into the solver's error gives no exponent.
"""

from dataclasses import replace

import numpy as np

from models.algebra.expression import TIME, Node, substitute, symbol
from models.algebra.simplify import build
from models.analysis.orbits.lyapunov.swarm import Directions, Motion, Swarm
from models.base.arrays import Array
from models.solvers.run import Run, Stop
from models.solvers.simulate import simulate
from models.system.periods import wrapped
from models.system.system import System

_BEGIN = symbol("#begin")
_LANES, _MOST_GAPS = 24, 4
_APART, _TOLERANCE = 1e-6, 1e-6  # neighbours take nearly the same steps, so most error cancels
_STRADDLING = 1e4  # times its first size: such a gap has a jump between its ends
_RARE = 100  # times the gap: a population is moved by less if it is rarer than this
_LEGS_IN_LATE = 100  # for the length of the first
_POINTS_A_LEG = 48  # in a lane's trace
_MOST_FOLDS_A_LEG = 3.0
_MOST_STEPS = 500  # in a leg
_LEG_WORK, _CROWDING = 100.0, 3.0  # a step waits for any lane that switches in it


class SeparationSwarm(Swarm):
    bias, noise, first_work = 0.01, 1e-5, 20_000.0

    def __init__(self, motion: Motion) -> None:
        count = Directions(motion).count
        super().__init__(motion, _LANES, count if count <= _MOST_GAPS else 1)
        self._begins, self._states = self._spread()
        self._each = 1 + self._gaps.shape[2]
        batch = motion.batch.take(np.zeros(_LANES * self._each, int))
        system = batch.system.without_delays
        self._batch = replace(
            batch, system=system.derived(_begun_later, lambda: _begun_later(system))
        )
        self._effort = replace(
            motion.effort,
            tolerance=motion.tightened(_TOLERANCE),
            floor=motion.floor,
            steps=_MOST_STEPS,
            bounds=(),
            finish_alone=False,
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
        """One leg, whose length follows from the steps and the growth in the last."""
        size, step = len(self._states), self.motion.batch.step[0]
        length = max(round(self._leg / step), 1) * step if step else self._leg
        moves = self.directions.basis @ self._gaps
        apart = self._apart(moves)
        starts = self._states.T[:, :, None] + np.insert(apart * moves, 0, 0.0, axis=2)
        parameters = np.vstack([self._batch.parameters, self._begins.repeat(self._each)])
        batch = replace(self._batch, parameters=parameters)
        runs = simulate(batch, np.hstack(list(starts)), length, None, self._effort)
        if self._effort.overdue:
            return
        self.work += _LEG_WORK + _CROWDING * max(run.work for run in runs)
        stops = np.array([run.stop for run in runs]).reshape(_LANES, -1)
        if (stops == Stop.STEP_LIMIT).any():
            self._leg /= 4
            return
        ends = np.array([run.states[:, -1] for run in runs]).reshape(_LANES, -1, size)
        gaps = self.directions.shares((ends[:, 1:] - ends[:, :1]).swapaxes(1, 2)) / apart
        own = runs[:: self._each]
        self._legs.append(
            [
                run._replace(times=run.times[:-1] + at, states=run.states[:, :-1] + turns[:, None])
                for run, at, turns in zip(own, self._begins, self._turned.T, strict=True)
            ]
        )
        self.lost |= (stops != Stop.FINISHED).any(axis=1)
        reached = np.where(self.lost, self._states, ends[:, 0].T)
        self._states = wrapped(reached, self.motion.periods)
        self._turned += reached - self._states
        self._begins = self._begins + length
        self._watch(self._states)
        skipped = np.abs(gaps).max(axis=(1, 2)) > _STRADDLING
        logs = self._renew(np.where(skipped[:, None, None], self._gaps, gaps), length * ~skipped)
        room = _POINTS_A_LEG / np.mean([len(run.times) for run in own])
        self._leg = length * min(room, _MOST_FOLDS_A_LEG / np.abs(logs[:, 0]).mean(), 2)

    def _apart(self, moves: Array) -> Array:
        """(lanes, 1, 1): how far off the neighbours begin, so that none gets a negative count."""
        room = np.abs(self._states.T[:, :, None] / moves) / _RARE
        counted = self.motion.batch.system.keeps_sign[:, None] & (room > 0)
        return np.where(counted, room, _APART).min(axis=(1, 2), keepdims=True, initial=_APART)


def _begun_later(system: System) -> System:
    """With one more parameter: the time that the rates and the events see at t = 0."""

    def shifted(nodes: list[Node]) -> list[Node]:
        return substitute(nodes, {TIME: build("add", TIME, _BEGIN)})

    return replace(
        system,
        rates=tuple(shifted(list(system.rates))),
        events=tuple(event.mapped(shifted) for event in system.events),
        parameters=(*system.parameters, _BEGIN.name),
        _memo={},
    )
