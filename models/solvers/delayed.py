"""Delay differential equations, by a continuous Runge–Kutta method (Dormand–Prince 5(4)).

Steps land on the kinks (breaking points) that the start sends forward. A step may be longer than a
delay: the delayed value is then the stage's own state plus its change over the delay, read from a
draft of the step, which is repeated until it stops changing. So a delay of zero is exact, and a
tiny one forces no tiny steps. Delays must be constant, and kinks inside a history are left to error
control. A stiff lane goes to `lsoda` if the effort allows, and otherwise crawls.
"""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from models.base.arrays import Array, as_matrices, eigenvalues
from models.solvers.dormand_prince import NODES, Stepper
from models.solvers.lsoda import solve_alone
from models.solvers.ordinary import finished_runs, may_continue
from models.solvers.pulses import Lookout
from models.solvers.record import Record, horner
from models.solvers.run import SAME_TIME, Effort, Run, Stop
from models.system.batch import Batch

_KINK_GENERATIONS = 5  # each delay smooths a kink by one order, and the method's order is five
_MOST_KINKS = 200  # each costs a step, so with many delays the later generations are left out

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

# Re-expands a quartic about θ = 1.
_SHIFT = np.array([[comb(power, row) for power in range(5)] for row in range(5)], float)


def solve_delayed(
    batch: Batch, starts: Array, until: float, times: Array | None, effort: Effort
) -> list[Run]:
    """One run for each column of `starts` (variables, lanes)."""
    stepper = Stepper(starts, batch.system.keeps_sign, until, effort.tolerance)
    record = Record(batch.system.size, batch.lanes, until)
    memory = _Memory(batch, starts, stepper, record)
    kinks = _kinks(batch.lags, until)
    passed = np.zeros(batch.lanes, int)
    repeats = np.zeros(batch.lanes, int)
    lookout = Lookout(batch, until)
    shortest = np.where(batch.lags > 0, batch.lags, np.inf).min(axis=0)
    longest = np.where(shortest >= until / _MANY_DELAYS, shortest, np.inf)
    memory.recall()
    stepper.begin(memory.rates)
    stiff = np.zeros(batch.lanes, bool)
    for count in range(effort.steps):
        if (count + 1) % _STIFFNESS_CHECK_EVERY == 0 and effort.finish_alone:
            stiff |= memory.held_back(shortest)
            stepper.halt(stiff, Stop.STEP_LIMIT)
        if not may_continue(stepper, record, effort):
            break
        before = passed.copy()
        while (behind := kinks[passed, record.lanes] <= stepper.time * (1 + SAME_TIME)).any():
            passed += behind
        stepper.proposed = np.minimum(stepper.proposed, longest)
        lookout.shorten(stepper)
        stepper.aim(np.minimum(kinks[passed, record.lanes], until))
        memory.recall(fresh=repeats == 0)
        if (passed != before).any():
            stepper.restart(memory.rates)
        stepper.attempt(memory.rates)
        record.draft(stepper.time, stepper.step, stepper.polynomial())
        unsettled = memory.unsettled()
        repeats = np.where(unsettled, repeats + 1, 0)
        stepper.error[repeats > _MOST_REPEATS] = _HALVING_ERROR
        repeats[repeats > _MOST_REPEATS] = 0
        record.keep(stepper.settle(repeat=repeats > 0))
    runs = finished_runs(stepper, record, times, effort)
    for lane in np.flatnonzero(stiff).tolist():
        landings = kinks[kinks[:, lane] < until, lane].tolist()
        runs[lane] = solve_alone(
            batch.take([lane]), starts[:, lane], until, times, effort, landings
        )
    return runs


def _kinks(lags: Array, until: float) -> Array:
    """(kinks, lanes), rising and ending in ∞: the sums of up to five delays."""
    distinct = np.unique(lags, axis=0)
    sums = list(distinct)
    for terms in range(2, _KINK_GENERATIONS + 1):
        if comb(len(distinct) + terms, terms) <= _MOST_KINKS:
            sums.extend(map(sum, combinations_with_replacement(distinct, terms)))
    kinks = np.sort([*sums, np.full(lags.shape[1], np.inf)], axis=0)
    return np.where(kinks < until * (1 - SAME_TIME), kinks, np.inf)


class _Memory:
    """The delayed values for all seven stages of a step, as (stages, delays, lanes)."""

    def __init__(self, batch: Batch, starts: Array, stepper: Stepper, record: Record) -> None:
        self.batch, self.starts, self.stepper, self.record = batch, starts, stepper, record
        self.rows, self.lags = batch.system.delayed_rows, batch.lags
        self.rate = batch.system.rate.unstacked
        self.parameters = list(batch.parameters)
        self.overlaps = np.zeros(self.lags.shape, bool)
        self.any_overlap = False
        self.values = np.zeros(0)

    def rates(self, stage: int, time: Array, state: Array) -> tuple[Array, ...]:
        delayed = self.values[stage]
        if self.any_overlap:
            delayed = delayed + np.where(self.overlaps, state[self.rows], 0.0)
        return self.rate((time,), state, delayed, self.parameters)

    def recall(self, fresh: Array | None = None) -> None:
        """Look back for the step just aimed. Lanes that are not `fresh` have a draft of it."""
        stepper = self.stepper
        self.overlaps = (self.lags < stepper.step * (1 - _OVERLAP_SLACK)) | (self.lags == 0)
        self.any_overlap = bool(self.overlaps.any())
        if self.any_overlap:
            self._predict(np.ones_like(stepper.running) if fresh is None else fresh)
        self.values = self._read()

    def unsettled(self) -> Array:
        """The lanes whose new draft would change their delayed values by more than tolerance."""
        if not self.any_overlap:
            return np.zeros_like(self.stepper.running)
        change = np.abs(self._read() - self.values).max(axis=0) / self.stepper.scale[self.rows]
        return ((change > 1) & self.overlaps).any(axis=0) & (self.stepper.error < _HOPELESS_ERROR)

    def held_back(self, shortest: Array) -> Array:
        """The lanes that stiffness keeps to steps far shorter than their `shortest` delay."""
        stepper, system = self.stepper, self.batch.system
        remaining = stepper.until - stepper.time
        room = np.minimum(shortest / _MANY_STEPS_A_DELAY, remaining / _MANY_STEPS_LEFT)
        slow = stepper.running & (stepper.proposed < room) & system.is_small
        if slow.any():
            delayed = self.values[6] + np.where(self.overlaps, stepper.state[self.rows], 0.0)
            inputs = ((stepper.time,), stepper.state, delayed, self.parameters)
            slopes = as_matrices(system.slopes(slow.shape, *inputs), system.size)[slow]
            instant = (self.rows[:, None] == np.arange(system.size)) & (self.lags == 0).T[..., None]
            slopes = slopes[..., : system.size] + slopes[..., system.size :] @ instant[slow]
            fastest = -eigenvalues(slopes).real.min(axis=1)
            slow[slow] = fastest * stepper.proposed[slow] > _STIFF_DECAY
        return slow

    def _read(self) -> Array:
        stepper, record = self.stepper, self.record
        moments = (stepper.time + NODES[:, None] * stepper.step)[:, None] - self.lags
        # A lane whose step overlaps itself may read its draft too.
        slots, theta = record.locate(record.lanes, moments, record.count - 1 + self.overlaps)
        columns = self.rows[:, None] * record.begins.size
        coefficients = record.coefficients.reshape(5, -1)
        values = horner(coefficients.take(columns + slots, axis=1), theta)
        # No step straddles t = τ, so its middle tells which side of a jump at 0 it looks at.
        in_history = stepper.time + stepper.step / 2 < self.lags
        if in_history.any():
            past = self.batch.past(np.minimum(moments, 0), self.starts)
            past = past[self.rows, :, np.arange(len(self.rows))].swapaxes(0, 1)
            values = np.where(in_history, past, values)
        if self.any_overlap:
            draft = coefficients.take(columns + record.scratch, axis=1)
            present = horner(draft[:, None], NODES[:, None, None])
            values = np.where(self.lags == 0, 0.0, values - np.where(self.overlaps, present, 0.0))
        return values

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
