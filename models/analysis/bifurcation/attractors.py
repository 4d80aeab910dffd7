"""What a run settles into along a sweep, where that is not an equilibrium."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.orbits.fates import escape_bounds
from models.base.arrays import Array, quiet
from models.scenario.sweep import Sweep, within_limits
from models.solvers.run import Run, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

_ITERATES, _KEPT = 900, 64


class Attractors(NamedTuple):
    """NaN wherever the run comes to rest, escapes or has not settled."""

    values: Array
    states: Array  # (variables, values, points): a map's last iterates, or the least and the most
    iterates: bool
    unsettled: bool  # whether some run was still changing, or was cut short


@quiet
def attractors(
    batch: Batch, sweep: Sweep, start: Array, until: float, search: Search
) -> Attractors:
    """A map with very small steps is treated as a flow."""
    iterates = not sweep.rows or bool(batch.step[0] > until / 150 or batch.system.discrete)
    shares = np.linspace(0, 1, 401 if iterates else 81)[1:]
    lanes = sweep.applied(batch, shares)
    chosen = np.flatnonzero(
        within_limits(lanes) & (lanes.lags <= 100 * lanes.step).all(axis=0)
        if iterates
        else within_limits(lanes)
    )
    states = np.full((len(start), len(shares), _KEPT if iterates else 2), np.nan)
    if not chosen.size:
        return Attractors(sweep.values(shares), states, iterates, True)
    lanes = lanes.take(chosen)
    horizon = (
        _ITERATES * lanes.step.max() if iterates else max(5 * until, 25 * lanes.lags.max(initial=0))
    )
    bounds, steps = (
        escape_bounds(search, start[None]),
        _ITERATES if iterates else 20_000 if batch.step[0] else 1500,
    )
    effort = replace(
        search.effort,
        tolerance=3e-5,
        steps=steps,
        cells=8_000_000,
        finish_alone=False,
        bounds=bounds,
    )
    runs = simulate(lanes, start[:, None].repeat(lanes.lanes, axis=1), horizon, None, effort)
    unsettled = False
    for index, run in zip(chosen, runs, strict=True):
        late, drifting = _late_part(run, search.sizes, iterates)
        unsettled |= drifting
        if late is not None:
            states[:, index] = (
                late[:, -_KEPT:] if iterates else np.array([late.min(axis=1), late.max(axis=1)]).T
            )
    return Attractors(sweep.values(shares), states, iterates, unsettled)


def _late_part(run: Run, sizes: Array, iterates: bool) -> tuple[Array | None, bool]:
    """The last quarter of a run that swings steadily; and whether it is too soon to tell."""
    if (
        run.stop not in (Stop.FINISHED, Stop.STEP_LIMIT)
        or len(run.times) < 4 * _KEPT * iterates + 8
    ):
        return None, run.stop is Stop.TIME_LIMIT
    middle, late = np.searchsorted(run.times, [0.5 * run.end, 0.75 * run.end])
    if middle == late:
        return None, False
    earlier, last = (
        run.states[:, middle:late] / sizes[:, None],
        run.states[:, late:] / sizes[:, None],
    )
    swing = np.ptp(last, axis=1).max()
    if swing < 2e-3 or np.abs(np.diff(last)).sum(axis=1).max() < 1.9 * swing:
        return None, False
    # Chaos has no steady range, but does not fade as a slow transient does.
    steady = 0.9 < swing / np.ptp(earlier, axis=1).max() < (np.inf if iterates else 1.1)
    return (run.states[:, late:], False) if steady else (None, True)
