"""One step of each kind of map: a model's own, or a scheme's for a flow.

A flow becomes a map by an explicit Runge–Kutta scheme (Euler, Heun, RK4), by piecewise constant
arguments (x·exp(h·f/x), which keeps signs), or by backward Euler. The map itself is what is
studied, so there is no error control, and the explicit ones go unstable at large h. Delayed values
are linear within a step, so with a delay RK4 is only of second order.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.simplify import for_stepping
from models.base.arrays import Array, as_matrices, solve
from models.numerics.newton import NewtonOptions, newton
from models.solvers.fixed_step import FixedStep, Moment
from models.solvers.run import Stop
from models.solvers.schemes import SCHEMES, Scheme
from models.system.batch import Batch
from models.system.system import System


class _Homotopy(NamedTuple):
    """Sets backward Euler's way from a step of 0 to h, in strides that are shares of h."""

    # Convergence is quadratic, so what the last correction leaves is near rounding.
    whole: NewtonOptions = NewtonOptions(iterations=40, tolerance=1e-7, relative=True)
    stride: NewtonOptions = NewtonOptions(iterations=12, tolerance=1e-7, relative=True)
    first: float = 0.25
    growth: float = 2.0  # after a success
    cut: float = 0.25  # after a failure
    shortest: float = 1e-4  # below this the solution is taken to have ended, as at a fold
    most: int = 40


_HOMOTOPY = _Homotopy()


def scheme_step(batch: Batch) -> FixedStep:
    """Returns the step of a batch in discrete time."""
    system, name = batch.system, batch.scheme

    def made() -> FixedStep:
        if system.discrete:
            return FixedStep(system, partial(_given, system), 1)
        if name == "piecewise":
            return FixedStep(system, partial(_piecewise, system), 1)
        if name == "backward-euler":
            return FixedStep(system, partial(_implicit, system), 8, Stop.NO_IMPLICIT_STEP, False)
        return FixedStep(
            system, partial(_explicit, system, SCHEMES[name]), len(SCHEMES[name].nodes)
        )

    return system.derived((scheme_step, name), made)


def next_iterate(batch: Batch, times: Array, states: Array) -> Array:
    """Returns the image of each lane's state, which is also taken for any delayed value."""

    def call(function: Compiled, time: Array, *groups: Array) -> Array:
        return function(time.shape, time[None], *groups, batch.parameters)

    past = np.stack([states[batch.system.delayed_rows]] * 3)
    moment = Moment(
        call, times, batch.step, states, states[:0], past, batch.lag_steps, batch.parameters
    )
    return scheme_step(batch).advance(moment)


def _delayed(system: System, now: Moment, share: float, state: Array) -> Array:
    """Returns the delayed values at a share of the step. With no lag, a stage takes its own."""
    _, early, late = now.past
    if not (share and system.delays):
        return early
    return np.where(now.lags > 0, early + share * (late - early), state[system.delayed_rows])


def _given(system: System, now: Moment) -> Array:
    rule = system.derived(for_stepping, lambda: system.moving(for_stepping(system.rates)))
    return now.call(rule, now.time, now.state, now.past[1])


def _piecewise(system: System, now: Moment) -> Array:
    growth = now.call(system.per_capita_rate, now.time, now.state, now.past[1])
    return now.state * np.exp(now.length * growth)


def _explicit(system: System, scheme: Scheme, now: Moment) -> Array:
    rise = now.length * _given(system, now)
    total = now.state + scheme.weights[0] * rise
    for node, weight in zip(scheme.nodes[1:], scheme.weights[1:], strict=True):
        time, state = now.time + node * now.length, now.state + node * rise
        rise = now.length * now.call(system.rate, time, state, _delayed(system, now, node, state))
        total = total + weight * rise
    return total


def _implicit(system: System, now: Moment) -> Array:
    """Takes backward Euler's step. Lanes with no solution come back as NaN.

    The equation often has several solutions, and the one wanted is the one that tends to the
    present state as h → 0. A lane that Newton's method takes elsewhere is led to it through
    growing steps.
    """
    reached, good = _solved(system, now, now.length, now.state, _HOMOTOPY.whole)
    lost = ~good & np.isfinite(now.state).all(axis=0)
    if not np.count_nonzero(lost):
        return reached
    guess, share, stride = now.state, 1.0 - lost, np.full(lost.shape, _HOMOTOPY.first)
    for _ in range(_HOMOTOPY.most):
        if not (trying := (share < 1) & (stride > _HOMOTOPY.shortest)).any():
            break
        target, start = np.minimum(share + stride, 1.0), np.where(trying, guess, np.nan)
        found, good = _solved(system, now, target * now.length, start, _HOMOTOPY.stride)
        guess, share = np.where(good, found, guess), np.where(good, target, share)
        stride = stride * np.where(good, _HOMOTOPY.growth, _HOMOTOPY.cut)
    return np.where(lost & (share == 1), guess, reached)


def _solved(
    system: System, now: Moment, length: Array, guess: Array, options: NewtonOptions
) -> tuple[Array, Array]:
    """Returns the solution, or NaN; and whether every population in it has kept its sign."""
    size, time, whole = system.size, now.time + now.length, np.copy(guess)
    kolmogorov = system.kolmogorov[:, None]
    absent, identity = (now.state == 0) & kolmogorov, np.eye(size)

    def correction(points: Array, lanes: Array) -> Array:
        whole[:, lanes] = points
        inputs = time, whole, _delayed(system, now, 1.0, whole)
        jacobian = as_matrices(now.call(system.jacobian, *inputs), size)
        if system.delays:
            instant = (now.lags == 0).T[..., None] * identity[system.delayed_rows]
            jacobian = jacobian[..., :size] + jacobian[..., size:] @ instant
        residual = whole - now.state - length * now.call(system.rate, *inputs)
        return np.where(absent, 0.0, solve(identity - length[:, None, None] * jacobian, residual))[
            :, lanes
        ]

    found = newton(correction, guess, options, np.abs(now.state)).roots
    crossed = (np.sign(found) == -np.sign(now.state)) & ~absent & kolmogorov
    return found, np.isfinite(found).all(axis=0) & ~crossed.any(axis=0)
