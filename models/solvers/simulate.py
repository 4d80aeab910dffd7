"""One entry point for every kind of time.

Each lane goes to the adaptive loop or the fixed-step one by its own step and noise, so one batch
may mix them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.base.arrays import Array, quiet
from models.solvers.fixed_step import iterate
from models.solvers.flows import solve_flow
from models.solvers.methods.schemes import scheme_step
from models.solvers.noise import bridged, solve_noisy
from models.solvers.run import Run, SolverOptions
from models.system.batch import Batch
from models.system.retiming import time_reversed

_USUAL = SolverOptions()


@quiet
def simulate(
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None = None,
    options: SolverOptions = _USUAL,
    paths: Array | None = None,
) -> list[Run]:
    """Returns a run for each column of `starts` (variables, lanes), from t = 0 to `until`.

    Flows are read at `times`, which rise from 0, or else finely enough to draw. Maps give every
    iterate. A lane that cannot finish says why on its run, and does not disturb the others.
    With noise, lanes with the same number in `paths` feel the same; by default none do.
    """
    runs: dict[int, Run] = {}
    noisy, until = batch.noisy, float(until)
    for lanes, some in _by_delays_in_use(batch, np.flatnonzero((batch.step == 0) & ~noisy)):
        solved = solve_flow(some, starts[:, lanes], until, times, options)
        runs.update(zip(lanes.tolist(), solved, strict=True))
    if (lanes := np.flatnonzero((batch.step > 0) & ~noisy)).size:
        some = batch.take(lanes)
        solved = iterate(scheme_step(some), some, starts[:, lanes], until, options)
        runs.update(zip(lanes.tolist(), solved, strict=True))
    if (lanes := np.flatnonzero(noisy)).size:
        numbers = lanes if paths is None else paths[lanes]
        solved = solve_noisy(batch.take(lanes), starts[:, lanes], numbers, until, options, simulate)
        for lane, run, path in zip(lanes.tolist(), solved, numbers.tolist(), strict=True):
            if times is not None and not batch.system.discrete:
                run = bridged(batch.take([lane]), run, times, path)
            runs[lane] = run
    return [runs[lane] for lane in range(batch.lanes)]


def _by_delays_in_use(batch: Batch, lanes: Array) -> Iterator[tuple[Array, Batch]]:
    """Yields groups of these lanes, each with the present value in place of its delays of zero."""
    system = batch.system
    if not system.delays:
        yield from [(lanes, batch.take(lanes))] if lanes.size else []
        return
    patterns = list(map(tuple, (batch.lags[:, lanes] == 0).T.tolist()))
    for pattern in dict.fromkeys(patterns):
        own = lanes[[one == pattern for one in patterns]]
        yield own, replace(batch.take(own), system=system.without(pattern))


def simulate_each(
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None = None,
    options: SolverOptions = _USUAL,
) -> list[list[Run]]:
    """Returns a run from every start at every setting, as result[setting][start].

    `starts` is (variables, starts), or (variables, settings, starts) if each has its own.
    """
    size, count = len(starts), starts.shape[-1]
    starts = np.broadcast_to(starts.reshape(size, -1, count), (size, batch.lanes, count))
    crossed = batch.take(np.repeat(np.arange(batch.lanes), count))
    paths = np.tile(np.arange(count), batch.lanes)
    runs = simulate(crossed, starts.reshape(size, -1).copy(), until, times, options, paths)
    return [runs[lane * count : (lane + 1) * count] for lane in range(batch.lanes)]


def simulate_past(
    batch: Batch, starts: Array, until: float, times: Array | None, options: SolverOptions
) -> list[list[Run]]:
    """Returns what `simulate_each` does, for a smooth flow, from t = −`until` up to 0."""
    return [
        [run._replace(times=0 - run.times[::-1], states=run.states[:, ::-1]) for run in runs]
        for runs in simulate_each(time_reversed(batch), starts, until, times, options)
    ]
