"""One step of each kind of map, for every lane at once.

A flow becomes a map by an explicit Runge–Kutta scheme (Euler, Heun, RK4), by piecewise constant
arguments (x·exp(h·f/x), which keeps signs), or by backward Euler. The map itself is what is
studied, so there is no error control, and the explicit ones go unstable at large h. Backward Euler
uses Newton's method, then continuation in h, and gives NaN where neither finds a solution. Delayed
values are linear within a step, so with a delay RK4 is only of second order.
"""

from collections.abc import Callable

import numpy as np

from models.algebra.compiler import Compiled
from models.base.arrays import Array, apply, inverse
from models.solvers.schemes import SCHEMES
from models.system.batch import Batch

_NEWTON_ITERATIONS = 40  # from the present state, which may be far from the solution
_LAST_CORRECTION = 1e-7  # relative; convergence is quadratic, so what it leaves is near rounding
_TINY = 1e-300  # lets a variable that is underflowing converge

# Continuation from a step of 0 to h, in strides that are shares of h.
_FIRST_STRIDE = 0.25
_STRIDE_GROWTH, _STRIDE_CUT = 2.0, 0.25  # after a success, and after a failure
_SHORTEST_STRIDE = 1e-4  # below this the solution is taken to have ended, as at a fold
_MOST_STRIDES = 40
_STRIDE_ITERATIONS = 12  # few, since a shorter stride is the better cure


class Step:
    """Advances states (variables, lanes).

    `early` and `late` are the delayed values (delays, lanes) at the two ends of the step. Where
    a lag is zero steps they are not used: each stage takes its own state.
    """

    def __init__(self, batch: Batch) -> None:
        self.system, self.size = batch.system, batch.step
        self.parameters = list(batch.parameters)
        self._scalars = list(batch.parameters[:, 0]) if batch.lanes == 1 else None
        self.scheme = SCHEMES[batch.scheme]
        self.instant = batch.lag_steps == 0
        self.all_instant, self.any_instant = bool(self.instant.all()), bool(self.instant.any())
        self.rows = self.system.delayed_rows.tolist()
        self.advance: Callable[[Array, Array, Array, Array], Array]  # (time, state, early, late)
        if self.system.discrete:
            self.advance = self._given
        elif batch.scheme == "piecewise":
            self.advance = self._piecewise
        elif batch.scheme == "backward-euler":
            self.advance = self._implicit
        else:
            self.advance = self._explicit

    def _inputs(self, time: Array, state: Array, delayed: Array) -> tuple[object, ...]:
        if self.all_instant:
            return (time,), state, [state[row] for row in self.rows], self.parameters
        return (time,), state, self._delayed(state, delayed), self.parameters

    def _delayed(self, state: Array, delayed: Array) -> Array:
        return np.where(self.instant, state[self.rows], delayed) if self.any_instant else delayed

    def _evaluate(self, function: Compiled, time: Array, state: Array, delayed: Array) -> Array:
        """A lone lane is taken as scalars, whose arithmetic is much quicker."""
        if self._scalars is None or time.shape != (1,):
            return function(time.shape, *self._inputs(time, state, delayed))
        now = state[:, 0]
        then = self._delayed(state, delayed)[:, 0] if self.rows else ()
        return function((1,), time, now, then, self._scalars)

    def _given(self, time: Array, state: Array, early: Array, _late: Array) -> Array:
        return self._evaluate(self.system.rate, time, state, early)

    def _piecewise(self, time: Array, state: Array, early: Array, _late: Array) -> Array:
        growth = self._evaluate(self.system.per_capita_rate, time, state, early)
        return state * np.exp(self.size * growth)

    def _explicit(self, time: Array, state: Array, early: Array, late: Array) -> Array:
        rise = self.size * self._given(time, state, early, late)
        total = state + self.scheme.weights[0] * rise
        for node, weight in zip(self.scheme.nodes[1:], self.scheme.weights[1:], strict=True):
            delayed = early if self.all_instant else early + node * (late - early)
            rates = self._given(time + node * self.size, state + node * rise, delayed, late)
            rise = self.size * rates
            total += weight * rise
        return total

    def _implicit(self, time: Array, state: Array, _early: Array, late: Array) -> Array:
        """Backward Euler. Lanes with no solution come back as NaN.

        The equation often has several solutions, and the one wanted is the one that tends to
        the present state as h → 0. A lane that Newton's method takes elsewhere is led to it
        through growing steps.
        """
        time = time + self.size
        reached, good = self._newton(time, state, late, self.size, state)
        lost = ~good & np.isfinite(state).all(axis=0)
        if np.count_nonzero(lost):
            guess, followed = self._follow(time, state, late, lost)
            reached = np.where(lost & followed, guess, reached)
        return reached

    def _follow(self, time: Array, state: Array, late: Array, lost: Array) -> tuple[Array, Array]:
        guess, share = state, np.where(lost, 0.0, 1.0)
        stride = np.full(share.shape, _FIRST_STRIDE)
        for _ in range(_MOST_STRIDES):
            trying = (share < 1) & (stride > _SHORTEST_STRIDE)
            if not trying.any():
                break
            target = np.minimum(share + stride, 1.0)
            attempt = np.where(trying, guess, np.nan)
            reached, good = self._newton(
                time, state, late, target * self.size, attempt, _STRIDE_ITERATIONS
            )
            guess, share = np.where(good, reached, guess), np.where(good, target, share)
            stride = stride * np.where(good, _STRIDE_GROWTH, _STRIDE_CUT)
        return guess, share == 1

    def _newton(
        self,
        time: Array,
        state: Array,
        late: Array,
        size: Array,
        guess: Array,
        iterations: int = _NEWTON_ITERATIONS,
    ) -> tuple[Array, Array]:
        """The solution, or NaN; and whether every population in it has kept its sign."""
        system, count = self.system, self.system.size
        absent = (state == 0) & system.kolmogorov[:, None]
        identity, scale = np.eye(count), np.abs(state)
        for _ in range(iterations):
            inputs = self._inputs(time, guess, late)
            slopes = system.jacobian(time.shape, *inputs).reshape(count, -1, len(time))
            if self.any_instant:
                for delay, row in enumerate(self.rows):
                    slopes[:, row] += slopes[:, count + delay] * self.instant[delay]
            matrix = identity - (size * slopes[:, :count]).transpose(2, 0, 1)
            residual = guess - state - size * system.rate(time.shape, *inputs)
            correction = np.where(absent, 0.0, apply(inverse(matrix), residual))
            guess = guess - correction
            moving = np.abs(correction) > _LAST_CORRECTION * (np.abs(guess) + scale) + _TINY
            if not np.count_nonzero(moving):
                break
        guess = np.where(moving.any(axis=0), np.nan, guess)
        crossed = (np.sign(guess) == -np.sign(state)) & ~absent & system.kolmogorov[:, None]
        return guess, np.isfinite(guess).all(axis=0) & ~crossed.any(axis=0)
