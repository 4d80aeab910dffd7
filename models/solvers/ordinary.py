"""Ordinary differential equations: Dormand–Prince 5(4) in a batch, with stiffness detection.

A batch suits many short runs that are not stiff. A lane whose step nears the limit of stability is
run again from its start: alone by `lsoda`, or in a batch by `rosenbrock`, roughly, if the effort
forbids that. A long run goes to `lsoda` too, unless it has pulses. The test needs the Jacobian's
eigenvalues, so stiffness goes unseen in a system that is not `is_small`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.base.arrays import Array, eigenvalues
from models.solvers.dormand_prince import Rates, Stepper
from models.solvers.lsoda import solve_alone
from models.solvers.pulses import Lookout, has_pulses
from models.solvers.record import Record
from models.solvers.rosenbrock import Rosenbrock, jacobians
from models.solvers.run import Effort, Run, Stop
from models.system.batch import Batch

# A lane still going after this many steps is stiff or long, and scipy is quicker at both.
_STEPS_IN_BATCH = 1200
_ROUGH = 1e-3  # the tightest tolerance at which the Rosenbrock pair is quick
# The steps that a stiff lane may still need before it changes to the Rosenbrock pair.
_ROUGH_PATIENCE = 60  # few, since at a rough tolerance the change loses no accuracy
_ACCURATE_PATIENCE = 250
_STIFFNESS_CHECK_EVERY = 20  # steps, since it needs eigenvalues
_STIFF_DECAY = 1.5  # the fastest rate of decay, times the step; stability ends near 3.3

# A looser tolerance takes longer steps, so each needs more points to look smooth.
_POINTS_A_STEP = 35  # times the fifth root of the tolerance, which is how steps scale
_FEWEST_POINTS, _MOST_POINTS = 2, 8


def solve_ordinary(
    batch: Batch, starts: Array, until: float, times: Array | None, effort: Effort
) -> list[Run]:
    """One run for each column of `starts` (variables, lanes)."""
    system, rates = batch.system, rates_of(batch)
    stepper = Stepper(starts, system.keeps_sign, until, effort.tolerance)
    record = Record(system.size, batch.lanes, until)
    # scipy would leap over a pulse, so such a run stays here unless it is stiff.
    leaves = effort.finish_alone and not has_pulses(system)
    in_batch = replace(effort, steps=min(effort.steps, _STEPS_IN_BATCH)) if leaves else effort
    lookout = Lookout(batch, until)
    stiff = np.zeros(batch.lanes, bool)
    for count, _ in enumerate(stepping(stepper, record, rates, in_batch, lookout), start=1):
        if count % _STIFFNESS_CHECK_EVERY == 0:
            stiff |= _held_back(batch, stepper, _patience(effort))
            stepper.halt(stiff, Stop.STEP_LIMIT)
    runs = finished_runs(stepper, record, times, effort)
    if (lanes := np.flatnonzero(stiff)).size and not effort.finish_alone:
        some = batch.take(lanes)
        implicit = Rosenbrock(some, starts[:, lanes], until, max(effort.tolerance, _ROUGH))
        record = Record(system.size, len(lanes), until)
        for _ in stepping(implicit, record, rates_of(some), effort, Lookout(some, until)):
            pass
        for lane, run in zip(
            lanes.tolist(), finished_runs(implicit, record, times, effort), strict=True
        ):
            runs[lane] = run
    if not effort.finish_alone:
        return runs
    unfinished = [lane for lane, run in enumerate(runs) if run.stop is Stop.STEP_LIMIT]
    for lane in unfinished:
        alone = solve_alone(batch.take([lane]), starts[:, lane], until, times, effort)
        fell_short = alone.end < runs[lane].end
        runs[lane] = runs[lane]._replace(stop=alone.stop) if fell_short else alone
    return runs


def _patience(effort: Effort) -> int:
    """The steps that a stiff lane may still need, and yet keep its method."""
    if effort.finish_alone:
        return _STEPS_IN_BATCH
    return _ROUGH_PATIENCE if effort.tolerance >= _ROUGH else _ACCURATE_PATIENCE


def _held_back(batch: Batch, stepper: Stepper, most_steps: int) -> Array:
    """The lanes whose step is at the limit of stability, and which would need too many more."""
    slow = stepper.running & (stepper.until - stepper.time > most_steps * stepper.proposed)
    if slow.any() and batch.system.is_small:
        roots = eigenvalues(jacobians(batch, stepper.time, stepper.state)[slow])
        slow[slow] = -roots.real.min(axis=1) * stepper.proposed[slow] > _STIFF_DECAY
    return slow & batch.system.is_small


def rates_of(batch: Batch, pace: Array | None = None) -> Rates:
    """With time in each lane running `pace` times as fast; a negative pace runs it backwards."""
    change, parameters = batch.system.change.unstacked, list(batch.parameters)
    if pace is None:
        return lambda _stage, time, state: change((time,), state, parameters)
    return lambda _stage, time, state: tuple(
        pace * rate for rate in change((time,), state, parameters)
    )


def stepping(
    stepper: Stepper, record: Record, rates: Rates, effort: Effort, lookout: Lookout | None = None
) -> Iterator[Array]:
    """Yields the lanes that moved after every step, so that the caller can halt some."""
    stepper.begin(rates)
    for _ in range(effort.steps):
        if not may_continue(stepper, record, effort):
            return
        if lookout:
            lookout.shorten(stepper)
        stepper.aim(stepper.until)
        stepper.attempt(rates)
        record.draft(stepper.time, stepper.step, stepper.polynomial())
        record.keep(accepted := stepper.settle())
        yield accepted


def may_continue(stepper: Stepper, record: Record, effort: Effort) -> bool:
    """Halts the lanes that escaped or ran out of time. True if any is left, and has room."""
    if effort.bounds:
        stepper.halt((np.abs(stepper.state.T) > effort.bounds).any(axis=1), Stop.ESCAPED)
    if effort.overdue:
        stepper.halt(stepper.running, Stop.TIME_LIMIT)
    return bool(stepper.running.any()) and record.cells <= effort.cells


def finished_runs(
    stepper: Stepper, record: Record, times: Array | None, effort: Effort
) -> list[Run]:
    """Read the record at the given times, or else finely enough to draw."""
    stepper.halt(stepper.running, Stop.STEP_LIMIT)
    if times is None:
        wanted = round(_POINTS_A_STEP * effort.tolerance**0.2)
        points = int(np.clip(wanted, _FEWEST_POINTS, _MOST_POINTS))
        samples = record.traced(points, stepper)
    else:
        samples = record.at(times, stepper)
    stops = map(Stop, stepper.stop.tolist())
    ends = stepper.time.tolist()
    return [Run(*sample, stop, end) for sample, stop, end in zip(samples, stops, ends, strict=True)]
