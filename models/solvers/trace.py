"""Dense output for runs that are only drawn, and that nothing reads before they end.

A `Record` files each step by its lane and time, which takes a sixth of a step's cost. This only
piles the steps up, and sorts them once.
"""

import numpy as np

from models.base.arrays import Array
from models.solvers.dormand_prince import Stepper
from models.solvers.record import FIRST_CAPACITY, POWERS, sampled, still


class Trace:
    """Takes steps as a `Record` does."""

    def __init__(self, size: int, lanes: int) -> None:
        self.count = np.zeros(lanes, int)
        self._slot_cells, self._capacity = len(POWERS) * size + 3, FIRST_CAPACITY
        self._drafts: list[tuple[Array, Array, Array]] = []
        self._kept: list[Array] = []

    @property
    def cells(self) -> int:
        """Those of a `Record`, so that a limit on them ends a run at the same place."""
        return self._slot_cells * self._capacity * len(self.count)

    def draft(self, begins: Array, lengths: Array, coefficients: Array) -> None:
        """The arrays are held, and must not change."""
        self._drafts.append((begins, lengths, coefficients))

    def keep(self, accepted: Array) -> None:
        self._kept.append(accepted)
        self.count += accepted
        if len(self._kept) >= self._capacity and self.count.max() == self._capacity:
            self._capacity *= 2

    def traced(self, points: int, stepper: Stepper) -> list[tuple[Array, Array]]:
        """Each lane's (times, states) at several points a step. This empties it."""
        lanes = len(self.count)
        self.draft(stepper.time, np.ones(lanes), still(stepper.state))
        lane, attempt = np.array([*self._kept, np.ones(lanes, bool)]).T.nonzero()
        steps = [np.concatenate(part, axis=-1) for part in zip(*self._drafts, strict=True)]
        self._drafts, self._kept = [], []  # now, so that their memory serves for what follows
        steps = [part.take(attempt * lanes + lane, axis=-1) for part in steps]
        return sampled(steps[0], steps[1], steps[2], self.count, points)
