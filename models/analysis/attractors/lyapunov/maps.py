"""The swarm of a map without lags: a model's own, or a scheme's for a flow.

Each gap is stepped by the tangent equations, under the same scheme as the run, so it is exact to
rounding. A map has no time between its steps at which to cross a jump, so jumps need no care.
"""

import numpy as np

from models.analysis.attractors.lyapunov.swarm import Directions, Motion, Swarm, as_runs, lanes_for
from models.base.arrays import Array
from models.solvers.run import Run
from models.solvers.steps import Step
from models.system.batch import Batch
from models.system.tangents import with_linear_steps, with_tangent

_MOST_LANES = 128
# Gaps are renewed less often while they stay alike in size, as under a scheme's short steps.
_ALIKE, _UNLIKE = 5.0, 16.0  # the range of the logarithms of their stretches
_LONGEST_STRIDE = 32
_PATHS = 16  # lanes whose every step is kept
_STEP_WORK = {"rk4": 8.0, "backward-euler": 25.0}
_PLAIN_STEP_WORK, _CELL_WORK = 3.0, 0.002  # the latter for each entry of a lane's gaps
_RENEWAL_WORK = 15.0


class TangentStep:
    """Steps states (variables, lanes) with their gaps (lanes, directions, directions)."""

    def __init__(self, batch: Batch, directions: Directions, lanes: int) -> None:
        self._directions, self._lanes = directions, lanes
        each, self._pace = with_linear_steps(batch.take(np.zeros(lanes * directions.count, int)))
        doubled = with_tangent(each)
        self._advance, self._length = Step(doubled).advance, each.step
        self._no_past = np.zeros(doubled.lags.shape)

    def __call__(self, times: Array, states: Array, gaps: Array, steps: int) -> tuple[Array, Array]:
        """The states after each step (variables, steps, lanes), and the gaps after the last."""
        size, count = len(states), self._directions.count
        moves = (self._directions.basis @ gaps).transpose(1, 0, 2).reshape(size, -1)
        both = np.vstack([states.repeat(count, axis=1), moves])
        begins, seen = times.repeat(count) / self._pace, np.empty((size, steps, self._lanes))
        for number in range(steps):
            both = self._advance(begins + number * self._length, both, self._no_past, self._no_past)
            seen[:, number] = both[:size, ::count]
        moves = both[size:].reshape(size, self._lanes, count).transpose(1, 0, 2)
        return seen, self._directions.shares(moves)


class MapSwarm(Swarm):
    def __init__(self, motion: Motion) -> None:
        batch = motion.batch
        super().__init__(motion, lanes_for(batch.system.size, _MOST_LANES))
        self._begins, self._states = self._spread()
        self._step = TangentStep(batch, self.directions, self.lanes)
        self._length, self._taken, self._stride = float(batch.step[0]), 0, 1
        self._seen: list[Array] = []
        scheme = "" if batch.system.discrete else batch.scheme
        cells = self.lanes * batch.system.size**2
        self._step_work = _STEP_WORK.get(scheme, _PLAIN_STEP_WORK) * (1 + _CELL_WORK * cells / 3)

    def _advance(self) -> None:
        times = self._begins + self._taken * self._length
        seen, gaps = self._step(times, self._states, self._gaps, self._stride)
        self._states = seen[:, -1]
        self._seen.append(seen[:, :, :: self.lanes // _PATHS].copy())
        self._watch(self._states)
        logs = self._renew(gaps, np.full(self.lanes, self._stride * self._length))
        self._taken += self._stride
        self.work += self._stride * self._step_work + _RENEWAL_WORK
        unlike = max(logs.max(), 0) - min(np.median(logs.min(axis=1)), 0)
        if unlike < _ALIKE:
            self._stride = min(2 * self._stride, _LONGEST_STRIDE)
        elif unlike > _UNLIKE:
            self._stride = max(self._stride // 2, 1)

    def paths(self) -> list[Run]:
        states = np.concatenate(self._seen, axis=1)
        begins = self._begins[:: self.lanes // _PATHS]
        return as_runs(begins + self._length * np.arange(1, self._taken + 1)[:, None], states)
