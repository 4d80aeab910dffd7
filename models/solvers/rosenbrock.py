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
        super().__init__(starts, system.kolmogorov, until, tolerance)
        self.system, self.switching = system, switching
        # Populations get the floor too: the method is rough in any case, and decay is stiff.
        self._floor = np.full_like(self._floor, floor)
        self._identity = np.eye(len(starts))[:, :, None].repeat(starts.shape[1], axis=2)

    def attempt(self, rates: Rates) -> None:
        time, state, step, slopes = self.time, self.state, self.step, self.slopes
        # Entry by entry, as it is stored, so that numpy's inner loops run along the lanes.
        jacobian = self.switching.jacobians(time, state, np.zeros(0)).transpose(1, 2, 0)
        if np.count_nonzero(finite := np.isfinite(jacobian)) < finite.size:
            jacobian = np.where(finite, jacobian, 0.0)  # as at the edge of a root's domain
        solve = inverse((self._identity - (_D * step) * jacobian).transpose(2, 0, 1))
        steps, begun, middle = self._steps, slopes[0], slopes[1]
        if forced := self.system.mentions_time:
            self._evaluate(rates, 2, time + _TIME_NUDGE * step, state)
            forcing = _D * (1 / _TIME_NUDGE) * (slopes[2] - begun)
        first = apply(solve, begun + forcing if forced else begun)
        self._evaluate(rates, 1, time + step / 2, state + steps / 2 * first)
        second = apply(solve, middle - first) + first
        reached = state + steps * second
        self._evaluate(rates, 6, time + step, reached)
        left = slopes[6] - _E * (second - middle) - 2 * (first - begun)
        third = apply(solve, left + forcing if forced else left)
        self._judge(reached, (first - 2 * second + third) / 6)
        self._stages = first, second

    def polynomial(self) -> Array:
        (first, second), stretch = self._stages, self._steps / (1 - 2 * _D)
        coefficients = np.zeros((5, *first.shape))
        coefficients[0] = self.state
        coefficients[1] = (first - 2 * _D * second) * stretch
        coefficients[2] = (second - first) * stretch
        return coefficients
