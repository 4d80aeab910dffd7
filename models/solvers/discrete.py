"""Maps, with or without lags, by direct iteration: a model's own, or a scheme's for a flow.

There is no error control, and a lag is a whole number of steps. Every iterate is stored, so a long
run of many lanes ends early at the effort's limit on cells. A run is cut before its first value
that overflows or is undefined.
"""

import numpy as np

from models.base import progress
from models.base.arrays import Array
from models.solvers.events import StepEvents
from models.solvers.run import HUGE, RUNAWAY, Run, SolverOptions, Stop
from models.solvers.steps import Step
from models.system.batch import Batch

_CHECK_EVERY = 8  # steps between looks at the clock, and at whether any lane is left
_MOST_COUNTED = 1e15  # steps; keeps the count within an integer
_COUNT_SLACK = 1e-12  # 0.3/0.1 is three steps, though division leaves it a hair short


def solve_discrete(batch: Batch, starts: Array, until: float, effort: SolverOptions) -> list[Run]:
    """Every iterate up to `until`."""
    size, lanes = starts.shape
    wanted = np.minimum(until / batch.step, _MOST_COUNTED)
    wanted = np.floor(wanted * (1 + _COUNT_SLACK)).astype(int)
    lead = int(batch.lag_steps.max(initial=0))
    steps = max(0, min(int(wanted.max()), effort.steps, effort.cells // starts.size - lead))
    states = np.empty((lead + steps + 1, size, lanes))
    states[:lead] = batch.past(np.arange(-lead, 0)[:, None] * batch.step, starts).swapaxes(0, 1)
    states[lead] = starts
    events = StepEvents(batch)
    taken = _iterate(batch, states, lead, wanted, effort, events)
    states = states[lead : lead + taken + 1]
    broken = ~(np.abs(states) <= HUGE).all(axis=1)
    intact = np.where(broken.any(axis=0), broken.argmax(axis=0) - 1, taken).clip(0)
    clocks, runs = batch.step[:, None] * np.arange(taken + 1), []
    facts = np.minimum(intact, wanted).tolist(), wanted.tolist(), events.count.tolist()
    for lane, (last, goal, happened) in enumerate(zip(*facts, strict=True)):
        if last == goal:
            stop = Stop.FINISHED
        elif last < taken:
            stop = _why_broken(batch, states[last : last + 2, :, lane])
        elif taken == steps:
            stop = Stop.STEP_LIMIT
        else:
            stop = Stop.TIME_LIMIT
        times, path = clocks[lane, : last + 1], states[: last + 1, :, lane].T
        runs.append(Run(times, path, stop, times.item(-1), happened, last))
    return runs


def _iterate(
    batch: Batch, states: Array, lead: int, wanted: Array, effort: SolverOptions, events: StepEvents
) -> int:
    """Fill `states` from row `lead` on, and return the number of steps taken."""
    advance = Step(batch).advance
    flat, stride = states.reshape(-1), states[0].size
    rows = batch.system.delayed_rows[:, None]
    behind = (lead - batch.lag_steps) * stride + rows * batch.lanes + np.arange(batch.lanes)
    ahead = np.where(batch.lag_steps > 0, behind + stride, behind)
    ends = set(wanted.tolist())
    state = states[lead]
    early = late = np.empty(behind.shape)

    def after_events(count: int) -> Array:
        delayed = flat[count * stride :].take(behind)
        states[lead + count] = events.after_step(count * batch.step, states[lead + count], delayed)
        return states[lead + count]

    if batch.system.events:
        state = after_events(0)
    for count in range(len(states) - lead - 1):
        if count in ends:  # a lane that is done must not make work for an implicit scheme
            state = np.where(wanted > count, state, np.nan)
        if count % _CHECK_EVERY == 0:
            progress.report(count / len(states))
            if effort.overdue or not np.isfinite(state).any():
                return count
        if lead:
            remaining = flat[count * stride :]
            early, late = remaining.take(behind), remaining.take(ahead)
        state = states[lead + count + 1] = advance(count * batch.step, state, early, late)
        if batch.system.events:
            state = after_events(count + 1)
    return len(states) - lead - 1


def _why_broken(batch: Batch, last_two: Array) -> Stop:
    if np.abs(last_two[0]).max() > RUNAWAY or (np.abs(last_two[1]) > HUGE).any():
        return Stop.OVERFLOW
    implicit = batch.scheme == "backward-euler" and not batch.system.discrete
    return Stop.NO_IMPLICIT_STEP if implicit else Stop.UNDEFINED
