"""Ordinary differential equations: Dormand–Prince 5(4) in a batch, with stiffness detection.

A batch suits many short runs that are not stiff. A lane whose step nears the limit of stability is
run again alone by `lsoda`. If the effort forbids that, it is finished roughly, in a batch, by
`rosenbrock`. A long run goes to `lsoda` too. The test needs the Jacobian's eigenvalues, so
stiffness goes unseen in a system that is not `is_small`.
"""

from dataclasses import replace

import numpy as np

from models.base.arrays import Array, eigenvalues
from models.solvers.dormand_prince import Rates, Stepper
from models.solvers.lsoda import (
    STEPS_IN_BATCH,
    finished_alone,
    is_long,
    solve_alone,
    steps_in_batch,
)
from models.solvers.record import Record
from models.solvers.rosenbrock import Rosenbrock
from models.solvers.run import ERROR_FLOOR, ROUGH, Run, SolverOptions, Stop
from models.solvers.stepping import finished_runs, stepping
from models.solvers.switching import Switching
from models.solvers.trace import Trace
from models.system.batch import Batch

_ROUGH_AND_DEEP = 2.5e-4  # on the way down many powers of ten, Rosenbrock's errors add up
# The steps that a stiff lane may still need before it changes to the Rosenbrock pair.
_ROUGH_PATIENCE = 60  # few, since at a rough tolerance the change loses no accuracy
_ACCURATE_PATIENCE = 250
_STIFFNESS_CHECK_EVERY = 20  # steps, since it needs eigenvalues
_STIFF_DECAY = 1.5  # the fastest rate of decay, times the step; stability ends near 3.3
# A cycle may pass through mild stiffness. A lane right at the limit gets less patience.
_DECAY_AT_THE_LIMIT, _PATIENCE_AT_THE_LIMIT = 2.9, 15
_WORTH_KEEPING = 1e-3  # of the run: a shorter beginning saves nothing, and ends on a noisy step
_NO_DELAYS = np.empty((0, 1))


def solve_ordinary(
    batch: Batch, starts: Array, until: float, times: Array | None, effort: SolverOptions
) -> list[Run]:
    """One run for each column of `starts` (variables, lanes). Any delay is taken as zero."""
    system = batch.system.without_delays
    batch = replace(batch, system=system)
    switching = Switching(batch, until, effort.tolerance, effort.edges)
    if effort.begin_alone and not switching.active:
        sizes = np.array(effort.sizes or 0.0)
        return [
            solve_alone(batch.take([lane]), start, until, times, effort, sizes)
            for lane, start in enumerate(starts.T)
        ]
    stepper = Stepper(starts, system.kolmogorov, until, effort.tolerance, effort.floor)
    record = _record(stepper, times, switching)
    in_batch = effort
    if effort.finish_alone:
        in_batch = replace(effort, steps=min(effort.steps, steps_in_batch(batch.lanes)))
    stiff = np.zeros(batch.lanes, bool)
    steps = stepping(stepper, record, held_rates(switching), in_batch, switching)
    for count, _ in enumerate(steps, start=1):
        if count % _STIFFNESS_CHECK_EVERY == 0:
            if system.is_small:
                stiff |= _held_back(switching, stepper, *_patience(effort))
            stepper.halt(stiff | is_long(stepper, count, effort), Stop.STEP_LIMIT)
    runs = finished_runs(stepper, record, times, effort, switching)
    if effort.finish_alone:
        unfinished = stepper.stop == Stop.STEP_LIMIT
        return finished_alone(runs, unfinished, batch, starts, stepper, times, effort)
    if (lanes := np.flatnonzero(stiff)).size:
        # Switches remember their past, so a lane that has them must begin again.
        kept = (stepper.time > _WORTH_KEEPING * until) & (not switching.active)
        rough = _rough_stepper(batch.take(lanes), starts[:, lanes], until, effort)
        own, resumed = kept[lanes], lanes[kept[lanes]]
        rough.time[own], rough.state[:, own] = stepper.time[resumed], stepper.state[:, resumed]
        rough.peak[:, own] = stepper.peak[:, resumed]
        for lane, run in zip(lanes.tolist(), _finish(rough, times, effort), strict=True):
            runs[lane] = _continued(runs[lane], run) if kept[lane] else run
    return runs


def _rough_stepper(batch: Batch, starts: Array, until: float, effort: SolverOptions) -> Rosenbrock:
    tolerance = max(effort.tolerance, _ROUGH_AND_DEEP if effort.floor < ERROR_FLOOR else ROUGH)
    switching = Switching(batch, until, tolerance, effort.edges)
    return Rosenbrock(batch.system, switching, starts, until, tolerance, effort.floor)


def _finish(stepper: Rosenbrock, times: Array | None, effort: SolverOptions) -> list[Run]:
    switching = stepper.switching
    record = _record(stepper, times, switching)
    for _ in stepping(stepper, record, held_rates(switching), effort, switching):
        pass
    return finished_runs(stepper, record, times, effort, switching)


def _continued(first: Run, then: Run) -> Run:
    fresh = then.times.searchsorted(first.times[-1], "right") if len(first.times) else 0
    times = np.concatenate([first.times, then.times[fresh:]])
    states = np.concatenate([first.states, then.states[:, fresh:]], axis=1)
    return Run(times, states, then.stop, then.end, work=first.work + then.work)


def _record(stepper: Stepper, times: Array | None, switching: Switching) -> Record | Trace:
    size, lanes = stepper.state.shape
    if times is None and not switching.active:
        return Trace(size, lanes)
    return Record(size, lanes, stepper.until)


def held_rates(switching: Switching) -> Rates:
    sides = switching.sides
    return lambda _stage, time, state: sides.rates(time, state, _NO_DELAYS)


def _patience(effort: SolverOptions) -> tuple[float, float]:
    """The steps that a stiff lane may still need and yet keep its method; and one at the limit."""
    if effort.finish_alone:
        return STEPS_IN_BATCH, STEPS_IN_BATCH
    if effort.tolerance < ROUGH:
        return _ACCURATE_PATIENCE, _ACCURATE_PATIENCE
    return _ROUGH_PATIENCE, _PATIENCE_AT_THE_LIMIT


def _held_back(switching: Switching, stepper: Stepper, most: float, at_the_limit: float) -> Array:
    """The lanes whose step is near the limit of stability, and which would need too many more."""
    left = (stepper.until - stepper.time) / stepper.proposed
    slow = stepper.running & (left > at_the_limit)
    if slow.any():
        roots = eigenvalues(switching.jacobians(stepper.time, stepper.state, np.zeros(0))[slow])
        decay = -roots.real.min(axis=1) * stepper.proposed[slow]
        slow[slow] = decay > np.where(left[slow] > most, _STIFF_DECAY, _DECAY_AT_THE_LIMIT)
    return slow
