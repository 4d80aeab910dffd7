"""One stiff or long run, handed to scipy's LSODA. With a delay, by the method of steps.

LSODA switches between Adams and BDF multistep formulas as stiffness comes and goes; where it fails
to, scipy's BDF takes over. It runs one lane at a time. No step is longer than the shortest delay,
so a tiny delay is slow. A pulse in time is guarded against only by a cap on the step, so a narrow
one can be missed.
"""

import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from typing import Any

import numpy as np

from models.base.arrays import Array
from models.solvers.dormand_prince import ERROR_FLOOR, why_stalled
from models.solvers.pulses import has_pulses
from models.solvers.run import HUGE, SAME_TIME, Effort, Run, Stop
from models.system.batch import Batch

# A failed step is reported on the run, so scipy's warning would only repeat it.
warnings.filterwarnings("ignore", message="lsoda: ")

_SMALLEST_STEP = 1e-14  # of the time reached; a shorter step is close to rounding
_STEPS_WITH_PULSES = 5000  # at least, since nothing here looks ahead for a pulse

_TIGHTENING = 30  # a multistep method drifts more than Runge–Kutta at the same tolerance
_TIGHTEST = 1e-13  # scipy takes no tolerance below 100 times the rounding error
_POPULATION_FLOOR = 1e-100  # of its start: a variable that keeps its sign has relative accuracy

# BDF takes over if many steps are left, and they are not small beside the fastest decay.
_STIFFNESS_CHECK_EVERY = 400  # steps, since it needs eigenvalues
_MANY_STEPS_LEFT = 20_000
_STIFF_DECAY = 0.2  # the fastest rate of decay, times the step

_FORGET_EVERY = 1000  # steps between clearings of the past that no delay reaches


def solve_alone(
    batch: Batch,
    start: Array,
    until: float,
    times: Array | None,
    effort: Effort,
    kinks: Sequence[float] = (),
) -> Run:
    """The run of a one-lane batch from `start` (variables,), restarted at the rising `kinks`."""
    steps = min(effort.steps, effort.cells // (5 * len(start))) if times is None else effort.steps
    moments, states = [0.0], [start]
    end, state = 0.0, start
    stop = Stop.STEP_LIMIT
    for solver in islice(_steps(batch, start, [*kinks, until], effort.tolerance), steps):
        stalled = solver.status == "running" and solver.t - end <= _SMALLEST_STEP * end
        if solver.status == "failed" or stalled or not np.abs(solver.y).max() <= HUGE:
            stop = why_stalled(np.abs(state).max(), np.abs(start).max())
            break
        end, state = solver.t, solver.y
        if times is None:
            moments.append(end)
            states.append(state)
        elif len(moments) < len(times) and times[len(moments)] <= end:
            due = times[len(moments) : np.searchsorted(times, end, side="right")]
            moments.extend(due)
            states.extend(solver.dense_output()(due).T)
        if end >= until or effort.overdue:
            stop = Stop.FINISHED if end >= until else Stop.TIME_LIMIT
            break
    return Run(np.array(moments), np.array(states).T, stop, float(end))


def _steps(batch: Batch, start: Array, landings: list[float], tolerance: float) -> Iterator[Any]:
    """The solver, after each of its steps."""
    from scipy.integrate import BDF, LSODA  # slow to import, and most runs never need them

    system, lags = batch.system, batch.lags[:, 0]
    equations = _Delayed(batch, start) if lags.any() else _Ordinary(batch)
    sizes = np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0)
    cap = landings[-1] / _STEPS_WITH_PULSES if has_pulses(system) else np.inf
    longest = lags[lags > 0].min(initial=cap)
    tolerance = max(tolerance / _TIGHTENING, _TIGHTEST)
    settings = {
        "max_step": longest,
        "rtol": tolerance,
        "atol": tolerance * sizes * np.where(system.keeps_sign, _POPULATION_FLOOR, ERROR_FLOOR),
        "jac": equations.jacobian if system.is_small else None,
    }
    time, state = 0.0, start
    for landing in landings:
        if landing <= time * (1 + SAME_TIME):
            continue
        equations.enter((time + landing) / 2)
        solver = LSODA(equations.rates, time, state, landing, **settings)
        for taken in count(1):
            solver.step()
            yield solver
            equations.remember(solver)
            if solver.status != "running":
                break
            check_due = taken % _STIFFNESS_CHECK_EVERY == 0
            if check_due and system.is_small and _misses_stiffness(solver, equations):
                solver = BDF(equations.rates, solver.t, solver.y, landing, **settings)
        time, state = landing, solver.y


def _misses_stiffness(solver: Any, equations: "_Ordinary") -> bool:
    """LSODA can stay with its explicit method for ever, if it starts where nothing is fast."""
    if solver.njev or solver.t_bound - solver.t < _MANY_STEPS_LEFT * solver.step_size:
        return False
    fastest = -np.linalg.eigvals(equations.jacobian(solver.t, solver.y)).real.min()
    return bool(fastest * solver.step_size > _STIFF_DECAY)


class _Ordinary:
    def __init__(self, batch: Batch) -> None:
        self.system, self.parameters = batch.system, list(batch.parameters[:, 0])

    def rates(self, time: float, state: Array) -> tuple[Array, ...]:
        return self.system.change.unstacked((np.float64(time),), state, self.parameters)

    def jacobian(self, time: float, state: Array) -> Array:
        slopes = self.system.change_slopes((), (np.float64(time),), state, self.parameters)
        return np.nan_to_num(slopes.reshape(len(state), -1), posinf=0, neginf=0)

    def enter(self, _middle: float) -> None:
        """Called with the middle of each stretch between kinks."""

    def remember(self, _solver: Any) -> None:
        """Called after each good step."""


class _Delayed(_Ordinary):
    """No step is longer than a delay, so every delayed value is known already."""

    def __init__(self, batch: Batch, start: Array) -> None:
        super().__init__(batch)
        self.batch, self.start = batch, start[:, None]
        self.lags, self.rows = batch.lags[:, 0].tolist(), batch.system.delayed_rows.tolist()
        self.ends: list[float] = []
        self.pieces: list[Callable[[float], Array]] = []
        self.middle = 0.0

    def rates(self, time: float, state: Array) -> tuple[Array, ...]:
        return self.system.rate.unstacked(*self._inputs(time, state))

    def jacobian(self, time: float, state: Array) -> Array:
        size = len(state)
        slopes = self.system.slopes((), *self._inputs(time, state)).reshape(size, -1)
        for column, (row, lag) in enumerate(zip(self.rows, self.lags, strict=True), size):
            slopes[:, row] += 0 if lag else slopes[:, column]
        return np.nan_to_num(slopes[:, :size], posinf=0, neginf=0)

    def enter(self, middle: float) -> None:
        self.middle = middle

    def remember(self, solver: Any) -> None:
        self.ends.append(solver.t)
        self.pieces.append(solver.dense_output())
        if len(self.ends) % _FORGET_EVERY == 0:
            forgotten = bisect_left(self.ends, solver.t - max(self.lags))
            del self.ends[:forgotten], self.pieces[:forgotten]

    def _inputs(self, time: float, state: Array) -> tuple[Any, ...]:
        then = {lag: self._state_at(time - lag, lag) if lag else state for lag in set(self.lags)}
        delayed = [then[lag][row] for row, lag in zip(self.rows, self.lags, strict=True)]
        return (np.float64(time),), state, delayed, self.parameters

    def _state_at(self, time: float, lag: float) -> Array:
        if self.middle < lag:
            return self.batch.past(np.array([min(time, 0.0)]), self.start)[:, 0]
        return self.pieces[min(bisect_left(self.ends, time), len(self.ends) - 1)](time)
