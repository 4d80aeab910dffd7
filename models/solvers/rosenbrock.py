"""Shampine and Reichelt's Rosenbrock 2(3) pair: rough, but quick on many stiff lanes at once."""

import numpy as np

from models.base.arrays import Array, apply, as_matrices, inverse
from models.solvers.dormand_prince import Rates, Stepper
from models.system.batch import Batch

_D, _E = 1 / (2 + 2**0.5), 6 + 2**0.5


def jacobians(batch: Batch, time: Array, state: Array) -> Array:
    slopes = batch.system.change_slopes(time.shape, (time,), state, batch.parameters)
    return as_matrices(slopes, batch.system.size)


class Rosenbrock(Stepper):
    ERROR_ORDER = 3

    def __init__(self, batch: Batch, starts: Array, until: float, tolerance: float) -> None:
        super().__init__(starts, batch.system.keeps_sign, until, tolerance)
        self.batch = batch
        self._floor = np.full_like(self._floor, 1e-3)  # rough in any case, and decay is stiff

    def attempt(self, rates: Rates) -> None:
        time, state, step, slopes = self.time, self.state, self.step, self.slopes
        matrices = np.eye(len(state)) - (_D * step)[:, None, None] * jacobians(
            self.batch, time, state
        )
        solve, forcing = inverse(matrices), 0.0
        if self.batch.system.mentions_time:
            self._evaluate(rates, 2, time + 1e-4 * step, state)
            forcing = _D * 1e4 * (slopes[2] - slopes[0])
        first = apply(solve, slopes[0] + forcing)
        self._evaluate(rates, 1, time + step / 2, state + step / 2 * first)
        second = apply(solve, slopes[1] - first) + first
        self._evaluate(rates, 6, time + step, state + step * second)
        third = apply(
            solve, slopes[6] - _E * (second - slopes[1]) - 2 * (first - slopes[0]) + forcing
        )
        self._judge(state + step * second, (first - 2 * second + third) / 6)
        self._rises = np.array([first - 2 * _D * second, second - first]) * (step / (1 - 2 * _D))

    def polynomial(self) -> Array:
        return np.concatenate([self.state[None], self._rises, np.zeros_like(self._rises)])
