"""One stiff or long run, handed to scipy's LSODA. With a delay, by the method of steps.

LSODA switches between Adams and BDF multistep formulas as stiffness comes and goes. Where only rows
are wanted and nothing can switch unforeseen, it leaps thousands of steps in one call. Otherwise it
walks a step at a time, which costs about ten times as much. Either way only the rows and one
delay's past are stored. No step is longer than the shortest delay, so a tiny delay is slow.
Within `without_scipy`, `radau` takes the steps, and nothing leaps.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from models.base import limits, progress
from models.base.arrays import Array, quiet
from models.base.budget import now
from models.solvers.dormand_prince import Stepper, why_stalled
from models.solvers.kinks import Kinks
from models.solvers.logbook import Logbook
from models.solvers.lone import Past, Piece, Stretch
from models.solvers.radau import Radau
from models.solvers.run import (
    DELAYED_STEP,
    HUGE,
    LEAPT_STEP,
    SAME_TIME,
    SWITCHING,
    Run,
    SolverOptions,
    Stop,
)
from models.solvers.scarcity import Scarcity
from models.solvers.switching import Switching
from models.system.batch import Batch

# A failed step is reported on the run, so scipy's warning would only repeat it.
warnings.filterwarnings("ignore", message="lsoda: ")

STEPS_IN_BATCH = 1200  # a lane still going after these is stiff or long, and quicker alone
_MOST_PATIENT = 6  # times as many, without scipy
_STEPS_TO_JUDGE = 60  # before a lone lane's pace is taken to be typical

_SMALLEST_STEP = 1e-14  # of the time since a restart; a shorter step is close to rounding
_TIGHTENING = 30  # a multistep method drifts more than Runge–Kutta at the same tolerance
_TIGHTEST = 1e-13  # scipy takes no tolerance below 100 times the rounding error
_TINY = 1e-280
_PROBES = np.linspace(0, 1, 65)  # shares of a leap at which to look for a population that is lost
_LEAST_SIZE = 1e-9  # of the largest variable's, for one that has hardly moved yet

# Stiffness has been missed if many steps are left, and they are not small beside the fastest decay.
_STIFFNESS_CHECK_EVERY = 400  # steps, since it needs eigenvalues
_MANY_STEPS_LEFT = 5000
_STIFF_DECAY = 0.2  # the fastest rate of decay, times the step
_KICK = 100  # LSODA's tolerances, which is about three of the caller's

# A leap cannot be paused, and begins with a restart that costs about a hundred steps.
_STEPS_A_LEAP = 10_000
_CALLS_A_LEAP = 100_000  # after which it is given up for a shorter one
_LEAP_GROWTH, _FIRST_LEAP = 8, 1 / 64  # the latter as a share of the run
_MOST_FAILED_LEAPS = 3  # in a row
# Steps are searched for crossings in blocks, since a search costs as much as twenty of them.
_FIRST_BLOCK, _LONGEST_BLOCK = 16, 64

_radau_until: ContextVar[float | None] = ContextVar("radau_until", default=None)


class SlowWithoutScipyError(Exception):
    pass


@contextmanager
def without_scipy(seconds: float = float("inf")) -> Iterator[None]:
    """A lone run that is going after these seconds raises SlowWithoutScipyError."""
    token = _radau_until.set(now() + seconds)
    try:
        yield
    finally:
        _radau_until.reset(token)


def steps_in_batch(lanes: int) -> int:
    """A step by `radau` costs as much as one of a whole batch, so several lanes stay together."""
    return STEPS_IN_BATCH * (1 if _radau_until.get() is None else min(lanes, _MOST_PATIENT))


def is_long(stepper: Stepper, count: int, effort: SolverOptions) -> Array:
    """Whether a batch's only lane is going at a pace that would outlast `STEPS_IN_BATCH`."""
    judged = effort.finish_alone and len(stepper.time) == 1 and count >= _STEPS_TO_JUDGE
    pace = np.maximum(stepper.time / count, stepper.proposed)
    return judged & (stepper.until > STEPS_IN_BATCH * pace)


def finished_alone(
    runs: list[Run],
    lanes: Array,
    batch: Batch,
    starts: Array,
    stepper: Stepper,
    times: Array | None,
    effort: SolverOptions,
) -> list[Run]:
    """With the lanes in this mask run again. The batch has shown how large each variable gets."""
    for lane in np.flatnonzero(lanes).tolist():
        own = (batch.take([lane]), starts[:, lane], stepper.until, times, effort)
        alone = solve_alone(*own, stepper.peak[:, lane])
        fell_short = alone.end < runs[lane].end
        runs[lane] = runs[lane]._replace(stop=alone.stop) if fell_short else alone
    return runs


@quiet
def solve_alone(
    batch: Batch,
    start: Array,
    until: float,
    times: Array | None,
    effort: SolverOptions,
    sizes: Array | float = 0.0,
) -> Run:
    """The run of a one-lane batch from `start` (variables,)."""
    return _Course(batch, start, until, times, effort, sizes).run()


class _TooManyCallsError(Exception):
    pass


class _Course:
    def __init__(
        self,
        batch: Batch,
        start: Array,
        until: float,
        times: Array | None,
        effort: SolverOptions,
        sizes: Array | float,
    ) -> None:
        self.system, self.until, self.effort = batch.system, until, effort
        self.radau_until = _radau_until.get()
        self.with_scipy = self.radau_until is None
        self.switching = Switching(batch, until, effort.tolerance, effort.edges)
        self.past, self.kinks = Past(batch, start), Kinks(batch.lags, until)
        self.time, self.state, self.stop = 0.0, start, Stop.RUNNING
        self.start_size, self.peak = np.abs(start).max(), np.maximum(np.abs(start), sizes)
        self.scarcity = Scarcity(self.system.kolmogorov, start)
        self.steps = self.leapt = self.failed_leaps = 0
        self.leap = _FIRST_LEAP * until
        self.log = Logbook(times, effort.traced_from)

    def run(self) -> Run:
        if self.switching.active:
            self.state = self.switching.begin(self._inputs())[:, 0]
            self.peak = np.maximum(self.peak, np.ravel(self.switching.sizes))
        self.log.trace([0.0], [self.state])
        while self.stop is Stop.RUNNING:
            self.kinks.passed(np.array([self.time]))
            goal = float(min(self.switching.landing[0], self.kinks.next[0]))
            crossed = np.zeros((self.switching.sides.regime.untimed.count, 1))
            if goal - self.time <= SAME_TIME * goal:  # too close for a step
                self.time = goal
            elif self._may_leap():
                self._leap(goal)
            else:
                crossed = self._walk(goal, crossed)
            landed = self.switching.landing[0] <= self.time < self.until
            if self.stop is Stop.RUNNING and (landed or crossed.any()):
                self._turn(crossed)
            self._check()
        moments, states = self.log.closed(self.time, self.state)
        states[np.abs(states) < self.scarcity.floor[:, None]] = 0.0
        walked = (self.steps - self.leapt) * (DELAYED_STEP if self.past.lags else 1)
        work = walked + LEAPT_STEP * self.leapt + SWITCHING * self.switching.turns[0]
        return Run(moments, states, self.stop, self.time, int(self.switching.events[0]), work)

    def _may_leap(self) -> bool:
        foreseen = not (self.past.lags or self.switching.watches_state)
        unwatched = not self.log.traces or self.time < self.effort.traced_from
        return self.with_scipy and foreseen and unwatched and self.failed_leaps < _MOST_FAILED_LEAPS

    def _settings(self, stretch: Stretch) -> tuple[float, Array, Any]:
        """The relative and the absolute tolerance, and the Jacobian if it is cheap."""
        tolerance = max(self.effort.tolerance / (_TIGHTENING if self.with_scipy else 1), _TIGHTEST)
        sizes = np.maximum(self.peak, _LEAST_SIZE * (self.peak.max() or 1.0))
        lowest = self.scarcity.floor
        floors = np.where(lowest > 0, lowest.clip(_TINY), self.effort.floor * sizes)
        return (
            tolerance,
            tolerance * floors,
            stretch.jacobian if self.system.is_small else None,
        )

    def _first_step(self, stretch: Stretch, span: float, rtol: float, atol: Array) -> float:
        """LSODA's own choice (0), unless the start is stiff and nearly at rest: its first guess is
        then so long that it gives up before it has shortened it enough.
        """
        if not self.system.is_small:
            return 0.0
        speed = np.abs(stretch.rates(0.0, self.state) / (rtol * np.abs(self.state) + atol)).max()
        guess = np.fmin(rtol**0.5 * span, 1 / (rtol**0.5 * speed))
        rate = np.abs(stretch.jacobian(0.0, self.state).diagonal()).max()
        return float(1 / rate) if rate * guess > 1 else 0.0

    def _leap(self, goal: float) -> None:
        from scipy.integrate import ODEintWarning, odeint  # slow, and most runs never need it

        end = min(goal, self.effort.traced_from) if self.log.traces else goal
        if self.time + 2 * self.leap < end:  # or a sliver would be left
            end = self.time + self.leap
        rows = self.log.rows_before(end)
        outputs = np.append(_PROBES * (end - self.time), (rows - self.time).clip(0))
        order = np.argsort(outputs, kind="stable")
        outputs = outputs[order]
        stretch = Stretch(self.switching.sides, self.past, self.time, self.system)
        rtol, atol, jacobian = self._settings(stretch)
        rates, calls = stretch.rates, 0

        def counted(time: float, state: Array) -> Any:
            nonlocal calls
            if (calls := calls + 1) > _CALLS_A_LEAP:
                raise _TooManyCallsError
            return rates(time, state)

        options = {"rtol": rtol, "atol": atol, "tcrit": outputs[-1:], "mxstep": _CALLS_A_LEAP}
        options["h0"] = self._first_step(stretch, outputs[-1], rtol, atol)
        try:
            with warnings.catch_warnings(action="ignore", category=ODEintWarning):
                states, facts = odeint(
                    counted,
                    self.state,
                    outputs,
                    Dfun=jacobian,
                    tfirst=True,
                    full_output=True,
                    **options,
                )
        except _TooManyCallsError:
            self.leap, self.failed_leaps = outputs[-1] / _LEAP_GROWTH**2, self.failed_leaps + 1
            return
        # At a blow-up it reports success, and gives the last state for every later time.
        arrived = facts["message"].endswith("successful.") and np.abs(states).max() <= HUGE
        arrived = arrived and facts["tcur"][-1] >= outputs[-1] * (1 - SAME_TIME)
        probed = order < len(_PROBES)
        if not (arrived and self.scarcity.stays_lost(rates, 0.0, outputs[probed], states[probed])):
            self.failed_leaps = _MOST_FAILED_LEAPS
            return
        self.log.write_rows(states[~probed].T)
        steps = int(facts["nst"][-1])
        if end < goal or steps > _STEPS_A_LEAP:
            self.leap = outputs[-1] * min(_STEPS_A_LEAP / steps, _LEAP_GROWTH)
        self._advance(end, states, steps)
        self.leapt += steps
        self.log.trace([end], [self.state])
        self.failed_leaps = 0
        if not facts["nje"][-1] and steps > _STIFFNESS_CHECK_EVERY:
            self._show_stiffness(stretch, outputs[-1], facts["hu"][-1])

    def _show_stiffness(self, stretch: Stretch, time: float, step: float) -> bool:
        """LSODA can stay with its explicit method for ever, if it starts where nothing fast is
        moving. A displacement that dies away at once lets it see what holds its steps back.
        """
        if self.until - self.time < _MANY_STEPS_LEFT * step or not self.system.is_small:
            return False
        rate, direction = stretch.fastest_decay(time, self.state)
        rtol, atol, _ = self._settings(stretch)
        direction = direction * ~(self.system.kolmogorov & (self.state == 0))
        size = np.abs(direction / (rtol * np.abs(self.state) + atol)).max()
        if rate * step < _STIFF_DECAY or not size:
            return False
        self.state = self.state + _KICK * direction / size
        return True

    def _solver(self, stretch: Stretch, span: float) -> Any:
        rtol, atol, jacobian = self._settings(stretch)
        longest = min(filter(None, self.past.lags), default=np.inf)
        settings = {"max_step": longest, "rtol": rtol, "atol": atol, "jac": jacobian}
        if not self.with_scipy:
            return Radau(stretch.rates, self.state, span, **settings)
        from scipy.integrate import LSODA

        first = self._first_step(stretch, span, rtol, atol) or None
        return LSODA(stretch.rates, 0.0, self.state, span, first_step=first, **settings)

    def _walk(self, goal: float, crossed: Array) -> Array:
        """To the goal, a crossing or a stop. Returns what was crossed."""
        origin, self.failed_leaps = self.time, 0
        self.past.enter(origin, goal)
        stretch = Stretch(self.switching.sides, self.past, origin, self.system)
        solver = self._solver(stretch, goal - origin)
        block, checked = _FIRST_BLOCK, self.steps
        while self.stop is Stop.RUNNING:
            pieces, stalled = self._steps(solver, origin, block)
            if pieces and self.switching.watches_state and (found := self._crossing(pieces)):
                kept, crossed = found
                self._keep(stretch, kept, origin + kept[-1].end)
                break
            if pieces:
                arrived = solver.status == "finished" and not stalled
                self._keep(stretch, pieces, goal if arrived else origin + pieces[-1].end)
            if stalled:
                self.stop = why_stalled(np.abs(self.state).max(), self.start_size)
            if solver.status != "running":
                break
            self._check()
            block = min(2 * block, _LONGEST_BLOCK)
            if self.steps - checked >= _STIFFNESS_CHECK_EVERY and not (self.stop or solver.njev):
                checked = self.steps
                if self._show_stiffness(stretch, solver.t, solver.step_size):
                    break
        return crossed

    def _steps(self, solver: Any, origin: float, count: int) -> tuple[list[Piece], bool]:
        """Up to `count` good steps, and whether a bad one ended them."""
        pieces: list[Piece] = []
        always = bool(self.past.lags) or self.switching.watches_state
        while len(pieces) < count and solver.status == "running":
            begin = solver.t
            solver.step()
            stalled = solver.status == "running" and solver.t - begin <= _SMALLEST_STEP * begin
            if solver.status == "failed" or stalled or not sum(map(abs, solver.y.tolist())) <= HUGE:
                return pieces, True
            read = always or self.log.has_row(origin + begin, origin + solver.t)
            dense = solver.dense_output() if read else None
            pieces.append(Piece(origin, begin, solver.t, solver.y, dense))
            if self.past.lags:
                self.past.remember(pieces[-1])
        return pieces, False

    def _crossing(self, pieces: list[Piece]) -> tuple[list[Piece], Array] | None:
        """The steps as far as the first crossing in them, and what was crossed."""
        size = self.system.size

        def path(steps: Array, shares: Array) -> Array:
            inputs = np.zeros((1 + size + len(self.past.lags), *shares.shape))
            for column, step in enumerate(steps.tolist()):
                origin, begin, end, _, dense = pieces[step]
                moments = begin + shares[:, column] * (end - begin)
                inputs[0, :, column], inputs[1 : 1 + size, :, column] = (
                    origin + moments,
                    dense(moments),
                )
            if self.switching.looks_back:
                for point in inputs.reshape(len(inputs), -1).T:
                    point[1 + size :] = self.past.values(point[0], point[1:].tolist())
            return inputs

        shares, crossed = self.switching.crossings(path, np.zeros(len(pieces), int), self._floor())
        if not (cut := np.flatnonzero((shares < 1) | crossed.any(axis=0))).size:
            return None
        last = pieces[cut[0]]
        end = last.begin + float(shares[cut[0]]) * (last.end - last.begin)
        state = last.dense(end) if end else self.state
        return [*pieces[: cut[0]], last._replace(end=end, state=state)], crossed[:, cut[:1]]

    def _keep(self, stretch: Stretch, pieces: list[Piece], end: float) -> None:
        ends = [*(piece.origin + piece.end for piece in pieces[:-1]), end]
        states = [piece.state for piece in pieces]
        moments = np.array([piece.end for piece in pieces])
        if not self.scarcity.stays_lost(stretch.rates, pieces[0].begin, moments, np.array(states)):
            self.stop = Stop.UNDERFLOW
            return
        for piece, reached in zip(pieces, ends, strict=True):
            if piece.dense is not None and (rows := self.log.rows_before(reached)).size:
                self.log.write_rows(piece.dense((rows - piece.origin).clip(piece.begin)))
        self.log.trace(ends, states)
        self._advance(end, np.array(states), len(pieces))
        self.past.end_at(end)

    def _advance(self, time: float, states: Array, steps: int) -> None:
        self.time, self.state = time, states[-1]
        self.peak = np.maximum(self.peak, np.abs(states).max(axis=0))
        self.steps += steps

    def _turn(self, crossed: Array) -> None:
        everyone = np.ones(1, bool)
        self.state = self.switching.turn(everyone, self._inputs(), crossed, self._floor())[:, 0]
        self.scarcity.restock(self.state)
        self.log.trace([self.time], [self.state])
        if self.past.lags:
            self.kinks.echo(everyone, np.array([self.time]))

    def _inputs(self) -> Array:
        delayed = self.past.values(self.time, self.state.tolist())
        return np.array([self.time, *self.state, *delayed])[:, None]

    def _floor(self) -> Array:
        return np.where(self.system.kolmogorov, 0.0, self.effort.floor * self.peak)[:, None]

    def _check(self) -> None:
        effort, share = self.effort, self.time / self.until
        progress.report(share)
        if self.radau_until is not None and now() > self.radau_until:
            raise SlowWithoutScipyError
        on_course = effort.patient and self.steps < share * limits.LONG_STEPS
        # What is leapt over before a trace begins is cheap.
        steps = self.steps - (1 - LEAPT_STEP) * self.leapt if self.log.traces else self.steps
        too_large = self.log.traces and self.log.count * len(self.state) * 5 > effort.cells
        reasons = {
            Stop.FINISHED: share >= 1,
            Stop.ENDLESS: self.switching.endless[0],
            Stop.SWITCH_LIMIT: self.switching.too_many[0],
            Stop.ESCAPED: bool(effort.bounds) and (np.abs(self.state) > effort.bounds).any(),
            Stop.STEP_LIMIT: too_large or (steps >= effort.steps and not on_course),
            Stop.TIME_LIMIT: effort.overdue,
        }
        if self.stop is Stop.RUNNING:
            self.stop = next((stop for stop, holds in reasons.items() if holds), Stop.RUNNING)
