"""Shampine and Reichelt's Rosenbrock 2(3) pair: rough, but quick on many stiff lanes at once.

It is linearly implicit and L-stable: a step inverts one matrix, made from the exact Jacobian, and
needs no Newton iteration. Being of second order, it takes many steps at a tight tolerance. It
handles no delays, and follows a rare population to relative accuracy only down to the floor.
"""

import numpy as np

from models.base.arrays import Array, apply, inverse
from models.solvers.dormand_prince import Rates, Stepper
from models.solvers.switching import Switching
from models.system.system import System

_D, _E = 1 / (2 + 2**0.5), 6 + 2**0.5  # the method's own coefficients
_TIME_NUDGE = 1e-4  # of the step: the forward difference that gives the rates' slope in time


class Rosenbrock(Stepper):
    """A `Stepper` with this pair's stages and its quadratic interpolant."""

    ERROR_ORDER = 3

    def __init__(
        self,
        system: System,
        switching: Switching,
        starts: Array,
        until: float,
        tolerance: float,
        floor: float,
    ) -> None:
        super().__init__(starts, system.keeps_sign, until, tolerance)
        self.system, self.switching = system, switching
        # Populations get the floor too: the method is rough in any case, and decay is stiff.
        self._floor = np.full_like(self._floor, floor)

    def attempt(self, rates: Rates) -> None:
        time, state, step, slopes = self.time, self.state, self.step, self.slopes
        jacobian = self.switching.jacobians(time, state, np.zeros(0))
        jacobian[~np.isfinite(jacobian)] = 0.0  # as at the edge of a root's domain
        solve = inverse(np.eye(len(state)) - (_D * step)[:, None, None] * jacobian)
        forcing = 0.0
        if self.system.mentions_time:
            self._evaluate(rates, 2, time + _TIME_NUDGE * step, state)
            forcing = _D * (1 / _TIME_NUDGE) * (slopes[2] - slopes[0])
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
