"""Maps, with or without lags."""

import numpy as np

from models.base.arrays import Array
from models.solvers.run import HUGE, Effort, Run, Stop
from models.solvers.steps import Step
from models.system.batch import Batch

_CHECK_EVERY = 8


def solve_discrete(batch: Batch, starts: Array, until: float, effort: Effort) -> list[Run]:
    """Every iterate up to `until`."""
    size, lanes = starts.shape
    wanted = np.floor(np.minimum(until / batch.step, 1e15) * (1 + 1e-12)).astype(int)
    lead = int(batch.lag_steps.max(initial=0))
    steps = max(0, min(int(wanted.max()), effort.steps, effort.cells // starts.size - lead))
    states = np.empty((lead + steps + 1, size, lanes))
    states[:lead] = batch.past(np.arange(-lead, 0)[:, None] * batch.step, starts).swapaxes(0, 1)
    states[lead] = starts
    taken = _iterate(batch, states, lead, wanted, effort)
    states = states[lead : lead + taken + 1]
    broken = ~(np.abs(states) <= HUGE).all(axis=1)
    intact = np.where(broken.any(axis=0), broken.argmax(axis=0) - 1, taken).clip(0)
    runs = []
    for lane, last in enumerate(np.minimum(intact, wanted).tolist()):
        if last == wanted[lane]:
            stop = Stop.FINISHED
        elif last < taken:
            stop = _why_broken(batch, states[last : last + 2, :, lane])
        else:
            stop = Stop.STEP_LIMIT if taken == steps else Stop.TIME_LIMIT
        times = np.arange(last + 1) * batch.step[lane]
        runs.append(Run(times, states[: last + 1, :, lane].T, stop, float(times[-1])))
    return runs


def _iterate(batch: Batch, states: Array, lead: int, wanted: Array, effort: Effort) -> int:
    """Fill `states` from row `lead` on, and return the number of steps taken."""
    advance = Step(batch).advance
    flat, stride = states.reshape(-1), states[0].size
    rows = batch.system.delayed_rows[:, None]
    behind = (lead - batch.lag_steps) * stride + rows * batch.lanes + np.arange(batch.lanes)
    ahead = behind + stride * (batch.lag_steps > 0)
    ends = set(wanted.tolist())
    state = states[lead]
    early = late = np.empty(behind.shape)
    for count in range(len(states) - lead - 1):
        if count in ends:  # a lane that is done must not make work for an implicit scheme
            state = np.where(wanted > count, state, np.nan)
        if count % _CHECK_EVERY == 0 and (effort.overdue or not np.isfinite(state).any()):
            return count
        if lead:
            remaining = flat[count * stride :]
            early, late = remaining.take(behind), remaining.take(ahead)
        state = states[lead + count + 1] = advance(count * batch.step, state, early, late)
    return len(states) - lead - 1


def _why_broken(batch: Batch, last_two: Array) -> Stop:
    if np.abs(last_two[0]).max() > 1e30 or (np.abs(last_two[1]) > HUGE).any():
        return Stop.OVERFLOW
    implicit = batch.scheme == "backward-euler" and not batch.system.discrete
    return Stop.NO_IMPLICIT_STEP if implicit else Stop.UNDEFINED
