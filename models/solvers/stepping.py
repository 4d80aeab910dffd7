"""The loop round a `Stepper`: taking steps, cutting them at switches, and reading the runs."""

from collections.abc import Callable, Iterator

import numpy as np

from models.base import progress
from models.base.arrays import Array
from models.solvers.dormand_prince import Rates, Stepper
from models.solvers.record import POWERS, Record, horner
from models.solvers.run import BATCH_STEP, SWITCHING, Run, SolverOptions, Stop
from models.solvers.switching import Switching
from models.solvers.trace import Trace
from models.system.batch import Batch

# A looser tolerance takes longer steps, so each needs more points to look smooth.
_POINTS_A_STEP = 35  # times the fifth root of the tolerance, which is how steps scale
_FEWEST_POINTS, _MOST_POINTS = 2, 8
_OFF_A_PULSE = 1e-4  # the first step after a landmark, as a share of the way to the next
_CLEAR = 1e-10  # of the time: such a step is not taken for a stall
_STOPS = {stop.value: stop for stop in Stop}

# (lanes, shares of their steps (samples, lanes)) -> the delayed values (delays, samples, lanes)
Past = Callable[[Array, Array], Array]


def rates_of(batch: Batch, pace: Array) -> Rates:
    """With time in each lane running `pace` times as fast; a negative pace runs it backwards.

    Switches are left to error control, and events out.
    """
    change, parameters = batch.system.change.unstacked, list(batch.parameters)
    return lambda _stage, time, state: tuple(
        pace * rate for rate in change((time,), state, parameters)
    )


def stepping(
    stepper: Stepper,
    record: Record | Trace,
    rates: Rates,
    effort: SolverOptions,
    switching: Switching | None = None,
) -> Iterator[None]:
    """Yields after every step, so that the caller can halt some lanes."""
    if switching and switching.active:
        stepper.state = switching.begin(np.vstack([stepper.time, stepper.state]))
        stepper.expect(switching.sizes)
    stepper.begin(rates)
    for _ in range(effort.steps):
        if not may_continue(stepper, record, effort):
            return
        stepper.aim(switching.landing if switching and switching.active else stepper.until)
        stepper.attempt(rates)
        record.draft(stepper.time, stepper.step, stepper.polynomial())
        if switching and switching.active:
            assert isinstance(record, Record)
            if settle_with_switches(stepper, record, switching).any():
                stepper.restart(rates)
        else:
            record.keep(stepper.settle())
        yield


def settle_with_switches(
    stepper: Stepper,
    record: Record,
    switching: Switching,
    past: Past | None = None,
    repeat: Array | None = None,
) -> Array:
    """Keep each good step as far as its first crossing. Returns the lanes that have turned."""
    polynomial = stepper.polynomial()

    def inputs(lanes: Array, shares: Array) -> Array:
        times = stepper.time[lanes] + shares * stepper.step[lanes]
        parts = [times[None], horner(polynomial[:, :, None, lanes], shares)]
        return np.concatenate([*parts, past(lanes, shares)] if past else parts)

    good = stepper.running & (stepper.error <= 1)
    lanes = np.flatnonzero(good if repeat is None else good & ~repeat)
    shares = np.ones(len(good))
    crossed = np.zeros((switching.sides.regime.untimed.count, len(good)))
    if switching.watches_state and lanes.size:
        shares[lanes], crossed[:, lanes] = switching.crossings(
            lambda steps, at: inputs(lanes[steps], at), lanes, stepper.floor
        )
    reached = inputs(record.lanes, shares[None])[:, 0]
    own = slice(1, 1 + len(stepper.state))
    if (shares < 1).any():
        stepper.cut(shares, reached[own])
        record.draft(stepper.time, stepper.step, polynomial * (shares ** POWERS[:, None])[:, None])
    accepted = stepper.settle(repeat)
    record.keep(accepted & (stepper.step > 0))
    turning = (
        accepted & stepper.running & (crossed.any(axis=0) | (stepper.time >= switching.landing))
    )
    if turning.any():
        reached[0], reached[own] = stepper.time, stepper.state
        state = switching.turn(turning, reached, crossed, stepper.floor)
        record.mark(turning, stepper.time, stepper.state)
        stepper.state = np.where(turning, state, stepper.state)
        if switching.has_pulses:  # the error estimate gives little weight to a step's very start
            gentle = np.minimum(stepper.proposed, _OFF_A_PULSE * (switching.landing - stepper.time))
            stepper.proposed = np.where(
                turning & (gentle > _CLEAR * stepper.time), gentle, stepper.proposed
            )
        stepper.halt(switching.endless, Stop.ENDLESS)
        stepper.halt(switching.too_many, Stop.SWITCH_LIMIT)
    return turning


def may_continue(stepper: Stepper, record: Record | Trace, effort: SolverOptions) -> bool:
    """Halts the lanes that escaped or ran out of time. True if any is left, and has room."""
    if effort.bounds and np.count_nonzero((sizes := np.abs(stepper.state)) > min(effort.bounds)):
        stepper.halt((sizes > np.array(effort.bounds)[:, None]).any(axis=0), Stop.ESCAPED)
    if effort.overdue:
        stepper.halt(stepper.running, Stop.TIME_LIMIT)
    progress.report(stepper.time[0] / stepper.until)
    return bool(np.count_nonzero(stepper.running)) and record.cells <= effort.cells


def finished_runs(
    stepper: Stepper,
    record: Record | Trace,
    times: Array | None,
    effort: SolverOptions,
    switching: Switching | None = None,
) -> list[Run]:
    """Read the record at the given times, or else finely enough to draw."""
    stepper.halt(stepper.running, Stop.STEP_LIMIT)
    if times is None:
        wanted = round(_POINTS_A_STEP * effort.tolerance**0.2)
        points = min(max(wanted, _FEWEST_POINTS), _MOST_POINTS)
        samples = record.traced(points, stepper)
    else:
        assert isinstance(record, Record)
        samples = record.at(times, stepper)
    stops = map(_STOPS.__getitem__, stepper.stop.tolist())
    events, work = np.zeros(len(samples), int), BATCH_STEP * record.count
    if switching and switching.active:
        events, work = switching.events, 2 * work + SWITCHING * switching.turns
    facts = stops, stepper.time.tolist(), events.tolist(), work.tolist()
    return list(map(Run._make, zip(*zip(*samples, strict=True), *facts, strict=True)))
