"""What an event does to the state; and events for solvers whose step is fixed.

Such a solver cannot stop inside a step, so there an event takes effect at the end of the step in
which its condition passed zero. One that passes and comes back within a step is missed.
"""

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TIME
from models.base.arrays import Array
from models.system.batch import Batch
from models.system.system import System

_REACHED = 1e-9  # of a step's change: ten steps of 0.1 reach 1, though their sum falls a hair short


def happened(batch: Batch, due: Array, inputs: Array) -> Array:
    """The inputs (time, state, delayed) after the events `due` (events, lanes), in their order."""
    system, inputs = batch.system, inputs.copy()
    state = inputs[1 : 1 + system.size]
    for index in np.flatnonzero(due.any(axis=1)).tolist():
        after = _compiled(system)[1][index]((batch.lanes,), inputs, batch.parameters)
        np.copyto(state, after, where=due[index])
    return inputs


def _compiled(system: System) -> tuple[Compiled, list[Compiled]]:
    """The conditions, and each event's new state."""

    def work_out() -> tuple[Compiled, list[Compiled]]:
        groups = [TIME, *system.state_symbols, *system.delays], system.parameter_symbols
        conditions = Compiled([event.condition for event in system.events], *groups)
        return conditions, [Compiled(event.after, *groups) for event in system.events]

    return system.derived(_compiled, work_out)


class StepEvents:
    """Call `after_step` with the start, and then with each new state."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._directions = np.array([event.direction for event in batch.system.events])[:, None]
        self._before: Array | None = None
        self.count = np.zeros(batch.lanes, int)

    def after_step(self, time: Array | float, state: Array, delayed: Array) -> Array:
        inputs = np.vstack([np.broadcast_to(time, self._batch.lanes), state, delayed])
        done = np.zeros((len(self._directions), self._batch.lanes), bool)
        while (due := self._passed(inputs) & ~done).any():  # one event may set off another
            inputs, done = happened(self._batch, due, inputs), done | due
        self.count += done.sum(axis=0)
        return inputs[1 : 1 + len(state)]

    def _passed(self, inputs: Array) -> Array:
        """(events, lanes): whether each condition has reached zero since the last look."""
        batch, before = self._batch, self._before
        now = _compiled(batch.system)[0]((batch.lanes,), inputs, batch.parameters)
        if before is None:
            self._before = now
            return (now == 0) & (self._directions == 0)
        now[np.abs(now) <= _REACHED * np.abs(now - before)] = 0.0
        self._before = now
        rose, fell = (before < 0) & (now >= 0), (before > 0) & (now <= 0)
        return (rose & (self._directions >= 0)) | (fell & (self._directions <= 0))
