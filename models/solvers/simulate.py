"""One entry point for every kind of time.

Each lane goes to `ordinary`, `delayed`, `discrete` or `noisy` by its own step, delays and noise, so
one batch may mix them. Those modules describe the methods.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.base import progress
from models.base.arrays import Array, quiet
from models.solvers.delayed import solve_delayed
from models.solvers.discrete import solve_discrete
from models.solvers.noisy import solve_noisy
from models.solvers.ordinary import solve_ordinary
from models.solvers.run import Run, SolverOptions, Stop
from models.system.batch import Batch
from models.system.reversal import time_reversed
from models.system.simplices import held_to_level
from models.system.switches import switches_of

_FULL_EFFORT = SolverOptions()
# The runs without noise only size the step of those with it, so they can be rough and short.
_CALM_TOLERANCE = 1e-3
_CALM_STEPS = 1000
_PULSED_STEPS = 100_000  # unless they must also find every pulse
_STALLS = (Stop.UNDEFINED, Stop.BLOW_UP)
_PAST_THE_END = 1e-5  # of the end time, so that the last row shows an event that falls on it


@quiet
def simulate(
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None = None,
    effort: SolverOptions = _FULL_EFFORT,
    paths: Array | None = None,
) -> list[Run]:
    """Run each lane from its column of `starts` (variables, lanes), from t = 0 to `until`.

    Flows are read at `times`, which rise from 0, or else finely enough to draw. Maps give every
    iterate. A lane that cannot finish says why on its run, and does not disturb the others.
    With noise, lanes with the same number in `paths` feel the same; by default none do.
    """
    runs: dict[int, Run] = {}
    noisy = batch.noisy
    discrete, flowing = (batch.step > 0) & ~noisy, (batch.step == 0) & ~noisy
    delayed = (batch.lags > 0).any(axis=0)
    for solver, chosen in ((solve_ordinary, ~delayed), (solve_delayed, delayed)):
        if (lanes := np.flatnonzero(flowing & chosen)).size:
            solved = _flow(solver, batch.take(lanes), starts[:, lanes], until, times, effort)
            runs.update(zip(lanes.tolist(), solved, strict=True))
    if (lanes := np.flatnonzero(discrete)).size:
        solved = solve_discrete(batch.take(lanes), starts[:, lanes], until, effort)
        runs.update(zip(lanes.tolist(), solved, strict=True))
    if (lanes := np.flatnonzero(noisy)).size:
        some = batch.take(lanes)
        steps = _PULSED_STEPS if switches_of(batch.system).timed else _CALM_STEPS
        rough = replace(effort, tolerance=_CALM_TOLERANCE, steps=steps, finish_alone=False)
        calm = simulate(replace(some, seed=None), starts[:, lanes], until, None, rough)
        numbers = lanes if paths is None else paths[lanes]
        solved = solve_noisy(some, starts[:, lanes], numbers, calm, times, until, effort)
        runs.update(zip(lanes.tolist(), solved, strict=True))
    if progress.interrupted():
        stopped = [lane for lane, run in runs.items() if run.stop is Stop.TIME_LIMIT]
        runs |= {lane: runs[lane]._replace(stop=Stop.INTERRUPTED) for lane in stopped}
    return [runs[lane] for lane in range(batch.lanes)]


def _flow(
    solver: Callable[[Batch, Array, float, Array | None, SolverOptions], list[Run]],
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None,
    effort: SolverOptions,
) -> list[Run]:
    """A lane that stalls may only have met the edge of a root's domain, so it gets a second try."""
    batch = held_to_level(batch, starts)
    reach = until * (1 + _PAST_THE_END) if batch.system.events and times is not None else until
    runs = solver(batch, starts, reach, times, effort)
    stalled = [lane for lane, run in enumerate(runs) if run.stop in _STALLS]
    if stalled and switches_of(batch.system, edges=True).each:
        careful = replace(effort, edges=True)
        again = solver(batch.take(stalled), starts[:, stalled], reach, times, careful)
        for lane, run in zip(stalled, again, strict=True):
            runs[lane] = run if run.end > runs[lane].end else runs[lane]
    if reach == until:
        return runs
    return [
        run._replace(stop=Stop.FINISHED, end=until) if run.end >= until else run for run in runs
    ]


def simulate_each(
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None = None,
    effort: SolverOptions = _FULL_EFFORT,
) -> list[list[Run]]:
    """Every start at every setting: result[setting][start].

    `starts` is (variables, starts), or (variables, settings, starts) if each has its own.
    """
    size, count = len(starts), starts.shape[-1]
    starts = np.broadcast_to(starts.reshape(size, -1, count), (size, batch.lanes, count))
    crossed = batch.take(np.repeat(np.arange(batch.lanes), count))
    paths = np.tile(np.arange(count), batch.lanes)
    runs = simulate(crossed, starts.reshape(size, -1).copy(), until, times, effort, paths)
    return [runs[lane * count : (lane + 1) * count] for lane in range(batch.lanes)]


def simulate_past(
    batch: Batch, starts: Array, until: float, times: Array | None, effort: SolverOptions
) -> list[list[Run]]:
    """As `simulate_each`, for a smooth flow, back to t = −`until`. Each run's times rise to 0."""
    return [
        [run._replace(times=0 - run.times[::-1], states=run.states[:, ::-1]) for run in runs]
        for runs in simulate_each(time_reversed(batch), starts, until, times, effort)
    ]
