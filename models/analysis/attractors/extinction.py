"""Where a run takes a population through zero, as a fixed quota does. Nothing beyond that counts.

Only a variable whose floor is not proved can cross, so a solver's error is never taken for this.
Nor is a scheme's overshoot, which is the scheme's doing and not the model's.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.attractors.poincare import crossings
from models.base.arrays import TINY, Array
from models.solvers.run import Run, Stop
from models.system.batch import Batch
from models.system.invariant_bounds import invariant_bounds


class _Extinctions(NamedTuple):
    stalled_at_zero: float = 1e-5  # of the window: where rates, as with ln N, have no value beyond


_EXTINCTIONS = _Extinctions()


class Extinction(NamedTuple):
    row: int
    time: float  # for a map, that of the first step below zero
    run: Run  # as far as the first point that is clearly below zero


def exposed(batch: Batch, populations: Array) -> Array:
    """Returns the populations (variables, lanes) that the model itself may take below zero."""
    system = batch.system
    rows = populations & (~system.kolmogorov | system.discrete | bool(system.events))
    lanes = (batch.step == 0) | system.discrete
    if rows.any() and lanes.any():
        kept = system.kolmogorov & (not (system.discrete or system.events))
        rows = rows & (invariant_bounds(batch, granted=kept).low < 0)
    return rows[:, None] & lanes


def dips(run: Run) -> bool:
    """Returns whether a run is worth a closer look, which the frames of a drag seldom are."""
    return run.stop is Stop.UNDEFINED or bool(run.states.min() < 0)


def extinction(
    run: Run, rows: Array, sizes: Array, tolerance: float, discrete: bool
) -> Extinction | None:
    """Returns the first passage through zero, by more than the run's error, of one of the rows."""
    if not (rows.any() and dips(run)) or (run.states[rows, 0] < 0).any():
        return None
    shares = np.where(rows[:, None], run.states / sizes[:, None], np.inf)
    clear = np.flatnonzero((shares < (0 if discrete else -tolerance)).any(axis=0))
    if not clear.size:
        row = int(shares[:, -1].argmin())
        stalled = run.stop is Stop.UNDEFINED and shares[row, -1] < max(
            _EXTINCTIONS.stalled_at_zero, tolerance
        )
        return Extinction(row, run.end, run) if stalled and not discrete else None
    last = int(clear[0])
    row = int(shares[:, last].argmin())
    time = run.times[last]
    if not discrete:
        time = crossings(run.times, -run.states[[row]], 0, TINY)[0]
        time = time[time <= run.times[last]][-1]
    times, states = run.times[: last + 1], run.states[:, : last + 1]
    cut = run._replace(times=times, states=states, stop=Stop.FINISHED, end=float(times[-1]))
    return Extinction(row, float(time), cut)
