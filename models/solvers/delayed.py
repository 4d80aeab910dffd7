"""Delay differential equations, by a continuous Runge–Kutta method (Dormand–Prince 5(4)).

Steps land on the kinks that the start and each switch send forward. A step may be longer than a
delay: the delayed value is then the stage's own state plus its change over the delay, read from a
draft of the step, which is repeated until it stops changing. So a delay of zero is exact, and a
tiny one forces no tiny steps. Delays must be constant, and kinks inside a history are left to error
control. A stiff or long lane goes to `lsoda` if the effort allows, and otherwise crawls.
"""

from collections.abc import Callable, Iterator
from math import comb

import numpy as np

from models.base.arrays import Array, eigenvalues
from models.solvers.dormand_prince import NODES, Stepper
from models.solvers.kinks import Kinks
from models.solvers.lsoda import finished_alone, is_long
from models.solvers.record import Record, horner
from models.solvers.run import SAME_TIME, Run, SolverOptions, Stop
from models.solvers.stepping import finished_runs, may_continue, settle_with_switches
from models.solvers.switching import Switching
from models.system.batch import Batch

# A step longer than a delay costs three times as much, so it is taken only to save many.
_MANY_DELAYS = 130  # in the length of the run
_OVERLAP_SLACK = 1e-9  # a step of one delay, give or take rounding, does not overlap itself
_MOST_REPEATS = 4  # a draft that has not settled by then needs a shorter step
_HALVING_ERROR = 20.0  # in tolerances: fails the step, and about halves it
_HOPELESS_ERROR = 1e3  # in tolerances: such a step is shortened at once, and not repeated
_MOST_EXTRAPOLATION = 3  # lengths of the last step; farther out its quartic is a poor guess

# A lane is stiff if its steps are short, and yet not small beside its fastest decay. LSODA takes
# at least one step a delay, so it pays only where many more are being taken.
_STIFFNESS_CHECK_EVERY = 100  # steps, since it needs eigenvalues
_MANY_STEPS_A_DELAY = 10
_MANY_STEPS_LEFT = 1000
_STIFF_DECAY = 0.05  # the fastest rate of decay, times the step

_INWARDS = 10 * SAME_TIME  # of the end time: enough for the record to tell two times apart

_MOMENTS = NODES[:-1, None]  # the last two stages are both at the end of the step

# Re-expands a quartic about θ = 1.
_SHIFT = np.array([[comb(power, row) for power in range(5)] for row in range(5)], float)


def solve_delayed(
    batch: Batch, starts: Array, until: float, times: Array | None, effort: SolverOptions
) -> list[Run]:
    """One run for each column of `starts` (variables, lanes)."""
    stepper = Stepper(starts, batch.system.kolmogorov, until, effort.tolerance, effort.floor)
    record = Record(batch.system.size, batch.lanes, until)
    switching = Switching(batch, until, effort.tolerance, effort.edges)
    leaving = np.zeros(batch.lanes, bool)
    for count, held_back in enumerate(
        delayed_stepping(batch, stepper, record, effort, switching), 1
    ):
        if count % _STIFFNESS_CHECK_EVERY == 0 and effort.finish_alone:
            shortest = _shortest_lags(batch)
            long = is_long(stepper, count, effort) & (stepper.proposed <= shortest)
            leaving |= stepper.running & (long | held_back(shortest))
            stepper.halt(leaving, Stop.STEP_LIMIT)
    runs = finished_runs(stepper, record, times, effort, switching)
    return finished_alone(runs, leaving, batch, starts, stepper, times, effort)


def delayed_stepping(
    batch: Batch, stepper: Stepper, record: Record, effort: SolverOptions, switching: Switching
) -> Iterator[Callable[[Array], Array]]:
    """Yields before every step, so that the caller can halt some lanes: a test of stiffness."""
    starts, until = stepper.state.copy(), stepper.until
    memory = _Memory(batch, starts, stepper, record, switching)
    kinks = Kinks(batch.lags, until, effort.tolerance)
    repeats = np.zeros(batch.lanes, int)
    shortest = _shortest_lags(batch)
    longest = np.where(shortest >= until / _MANY_DELAYS, shortest, np.inf)
    memory.recall()
    if switching.active:
        delayed = memory.delayed(0, starts)
        stepper.state = switching.begin(np.vstack([stepper.time, starts, delayed]))
        stepper.expect(switching.sizes)
    stepper.begin(memory.rates)
    turned = np.zeros(batch.lanes, bool)
    # A history that holds still at the start leaves the rates continuous. A restart also gives
    # a size to a lane that has none.
    rates_jump = any(batch.history) or switching.active or not stepper.peak.all()
    for _ in range(effort.steps):
        yield memory.held_back
        if not may_continue(stepper, record, effort):
            break
        kinked = kinks.passed(stepper.time)
        stepper.proposed = np.minimum(stepper.proposed, longest)
        stepper.aim(np.minimum(kinks.next, switching.landing))
        memory.recall(fresh=repeats == 0)
        if (kinked and rates_jump) or np.count_nonzero(turned):
            stepper.restart(memory.rates)
        stepper.attempt(memory.rates)
        record.draft(stepper.time, stepper.step, stepper.polynomial())
        repeating = None
        if memory.any_overlap:
            repeats = np.where(memory.unsettled(), repeats + 1, 0)
            stepper.error[repeats > _MOST_REPEATS] = _HALVING_ERROR
            repeats[repeats > _MOST_REPEATS] = 0
            repeating = repeats > 0
        else:
            repeats.fill(0)
        if not switching.active:
            record.keep(stepper.settle(repeating))
        elif (
            turned := settle_with_switches(stepper, record, switching, memory.within, repeating)
        ).any():
            kinks.echo(turned, stepper.time)


def _shortest_lags(batch: Batch) -> Array:
    return np.where(batch.lags > 0, batch.lags, np.inf).min(axis=0)


class _Memory:
    """The delayed values for the stages of a step, as (moments, delays, lanes)."""

    def __init__(
        self, batch: Batch, starts: Array, stepper: Stepper, record: Record, switching: Switching
    ) -> None:
        self.batch, self.starts, self.stepper, self.record = batch, starts, stepper, record
        self.rows, self.lags = batch.system.delayed_rows, batch.lags
        self.switching, self.sides = switching, switching.sides
        # Delays of the same length look at the same places, which are then found only once.
        lengths = list(map(tuple, self.lags.tolist()))
        self._firsts = sorted(set(map(lengths.index, lengths)))
        self._alike = np.searchsorted(self._firsts, list(map(lengths.index, lengths)))
        self.overlaps = np.zeros(self.lags.shape, bool)
        self.any_overlap = False
        self.values = np.zeros(0)

    def delayed(self, stage: int, state: Array) -> Array:
        values = self.values[min(stage, len(_MOMENTS) - 1)]
        if self.any_overlap:
            return values + np.where(self.overlaps, state[self.rows], 0.0)
        return values

    def rates(self, stage: int, time: Array, state: Array) -> Array | tuple[Array, ...]:
        return self.sides.rates(time, state, self.delayed(stage, state))

    def within(self, lanes: Array, shares: Array) -> Array:
        """(delays, samples, lanes) in the drafted steps of these lanes."""
        return self._look_back(lanes, shares, self.record.count[lanes]).swapaxes(0, 1)

    def recall(self, fresh: Array | None = None) -> None:
        """Look back for the step just aimed. Lanes that are not `fresh` have a draft of it."""
        stepper = self.stepper
        self.overlaps = (self.lags < stepper.step * (1 - _OVERLAP_SLACK)) | (self.lags == 0)
        self.any_overlap = bool(np.count_nonzero(self.overlaps))
        if self.any_overlap:
            self._predict(np.ones_like(stepper.running) if fresh is None else fresh)
        self.values = self._read()

    def unsettled(self) -> Array:
        """The lanes whose new draft would change their delayed values by more than tolerance."""
        change = np.abs(self._read() - self.values).max(axis=0) / self.stepper.scale[self.rows]
        return ((change > 1) & self.overlaps).any(axis=0) & (self.stepper.error < _HOPELESS_ERROR)

    def held_back(self, shortest: Array) -> Array:
        """The lanes that stiffness keeps to steps far shorter than their `shortest` delay."""
        stepper, system = self.stepper, self.batch.system
        remaining = stepper.until - stepper.time
        room = np.minimum(shortest / _MANY_STEPS_A_DELAY, remaining / _MANY_STEPS_LEFT)
        slow = stepper.running & (stepper.proposed < room) & system.is_small
        if slow.any():
            delayed = self.delayed(6, stepper.state)
            slopes = self.switching.jacobians(stepper.time, stepper.state, delayed)[slow]
            instant = (self.rows[:, None] == np.arange(system.size)) & (self.lags == 0).T[..., None]
            slopes = slopes[..., : system.size] + slopes[..., system.size :] @ instant[slow]
            fastest = -eigenvalues(slopes).real.min(axis=1)
            slow[slow] = fastest * stepper.proposed[slow] > _STIFF_DECAY
        return slow

    def _read(self) -> Array:
        record = self.record
        # A lane whose step overlaps itself may read its draft too.
        last = record.count - 1
        if self.any_overlap:
            last = last + self.overlaps[self._firsts]
        values = self._look_back(slice(None), _MOMENTS, last)
        if self.any_overlap:
            draft = record.coefficients[:, self.rows[:, None], record.scratch]
            present = horner(draft[:, None], _MOMENTS[:, None])
            values = np.where(self.lags == 0, 0.0, values - np.where(self.overlaps, present, 0.0))
        return values

    def _look_back(self, lanes: Array | slice, shares: Array, last: Array) -> Array:
        """(samples, delays, lanes) at these shares of the steps, from no slot after `last`."""
        time, step = self.stepper.time[lanes], self.stepper.step[lanes]
        now, in_history = time + shares * step, time + step / 2 < self.lags[:, lanes]
        if (early := np.count_nonzero(in_history)) == in_history.size:
            return self._history(lanes, now)
        record, moments = self.record, now[:, None] - self.lags[self._firsts][:, lanes]
        # No step straddles the echo of a jump, so its ends must look at the side of its middle.
        inwards = np.zeros(())
        if self.batch.system.events:
            inwards = ((0.5 - shares) * np.minimum(step, _INWARDS * record.until))[:, None]
        slots, theta = record.locate(record.lanes[lanes], moments, last, inwards)
        slots, theta = slots.take(self._alike, axis=1), theta.take(self._alike, axis=1)
        slots += self.rows[:, None] * record.begins.size
        values = horner(record.coefficients.reshape(5, -1).take(slots, axis=1), theta)
        return np.where(in_history, self._history(lanes, now), values) if early else values

    def _history(self, lanes: Array | slice, now: Array) -> Array:
        """(samples, delays, lanes): one delay before these times, as if before the start."""
        if not any(self.batch.history):
            return self.starts[self.rows][None, :, lanes].repeat(len(now), axis=0)
        some = self.batch if isinstance(lanes, slice) else self.batch.take(lanes)
        past = some.past(np.minimum(now[:, None] - some.lags, 0), self.starts[:, lanes])
        return past[self.rows, :, np.arange(len(self.rows))].swapaxes(0, 1)

    def _predict(self, fresh: Array) -> None:
        """Draft the step by carrying the last one on, or its tangent if it was much shorter."""
        stepper, record = self.stepper, self.record
        previous = np.where(record.count > 0, record.scratch - 1, record.scratch)
        ratio = stepper.step / record.lengths[previous]
        ratio = np.where((record.count > 0) & (ratio < _MOST_EXTRAPOLATION), ratio, 0.0)
        draft = np.tensordot(_SHIFT, record.coefficients[:, :, previous], 1)
        draft = np.where(ratio > 0, draft * (ratio ** np.arange(5)[:, None])[:, None], 0.0)
        draft[0], draft[1] = stepper.state, stepper.step * stepper.slopes[0]
        draft = np.where(fresh, draft, record.coefficients[:, :, record.scratch])
        record.draft(stepper.time, stepper.step, draft)
