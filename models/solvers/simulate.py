"""One entry point for every kind of time.

Each lane goes to `ordinary`, `delayed`, `discrete` or `noisy` by its own step, delays and noise, so
one batch may mix them. Those modules describe the methods.
"""

from dataclasses import replace

import numpy as np

from models.base.arrays import Array, quiet
from models.solvers.delayed import solve_delayed
from models.solvers.discrete import solve_discrete
from models.solvers.noisy import solve_noisy
from models.solvers.ordinary import solve_ordinary
from models.solvers.run import Effort, Run
from models.system.batch import Batch

_FULL_EFFORT = Effort()
# The runs without noise only size the step of those with it, so they can be rough and short.
_CALM_TOLERANCE = 1e-3
_CALM_STEPS = 1000


@quiet
def simulate(
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None = None,
    effort: Effort = _FULL_EFFORT,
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
            solved = solver(batch.take(lanes), starts[:, lanes], until, times, effort)
            runs.update(zip(lanes.tolist(), solved, strict=True))
    if (lanes := np.flatnonzero(discrete)).size:
        solved = solve_discrete(batch.take(lanes), starts[:, lanes], until, effort)
        runs.update(zip(lanes.tolist(), solved, strict=True))
    if (lanes := np.flatnonzero(noisy)).size:
        some = batch.take(lanes)
        rough = replace(effort, tolerance=_CALM_TOLERANCE, steps=_CALM_STEPS, finish_alone=False)
        calm = simulate(replace(some, seed=None), starts[:, lanes], until, None, rough)
        numbers = lanes if paths is None else paths[lanes]
        solved = solve_noisy(some, starts[:, lanes], numbers, calm, times, until, effort)
        runs.update(zip(lanes.tolist(), solved, strict=True))
    return [runs[lane] for lane in range(batch.lanes)]


def simulate_each(
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None = None,
    effort: Effort = _FULL_EFFORT,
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
