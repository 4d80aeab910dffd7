"""Where runs end up."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.solvers.run import Run, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

ESCAPES = (Stop.BLOW_UP, Stop.OVERFLOW, Stop.ESCAPED)


class Fate(IntEnum):
    """A fate of 0 or more is instead the index of an attractor."""

    UNDECIDED = -1
    UNBOUNDED = -2
    OSCILLATING = -3
    ELSEWHERE = -4  # at rest, but at no stable isolated equilibrium
    UNDEFINED = -5


def escape_bounds(search: Search, attractors: Array) -> tuple[float, ...]:
    """Sizes past which a run counts as unbounded."""
    known = np.abs(np.vstack([*search.window, *attractors])).max(axis=0)
    return tuple((1e4 * known).tolist())


@quiet
def fates(batch: Batch, starts: Array, attractors: Array, until: float, search: Search) -> Array:
    """Of starts (variables, n) at one setting. `attractors` are (count, variables)."""
    bounds = escape_bounds(search, attractors)
    effort = replace(search.effort, tolerance=1e-4, finish_alone=False, bounds=bounds)
    effort = replace(effort, cells=8_000_000, steps=20_000 if batch.step[0] else 500)
    found = np.full(starts.shape[1], int(Fate.UNDECIDED))
    pending, continues = np.arange(len(found)), not (batch.lags.any() or batch.forced.any())
    for stretch in (1, 3, 12):
        lanes = batch.take(np.zeros(len(pending), int))
        runs = simulate(lanes, starts, until * stretch, None, effort)
        found[pending] = [_fate(run, attractors, search.sizes, stretch == 12) for run in runs]
        again = found[pending] == Fate.UNDECIDED
        starts = (np.array([run.states[:, -1] for run in runs]).T if continues else starts)[
            :, again
        ]
        if not (pending := pending[again]).size or effort.overdue:
            break
    return found


def _fate(run: Run, attractors: Array, sizes: Array, last_try: bool) -> int:
    if run.stop in ESCAPES:
        return Fate.UNBOUNDED
    if run.stop in (Stop.UNDEFINED, Stop.NO_IMPLICIT_STEP):
        return Fate.UNDEFINED
    middle, late = np.searchsorted(run.times, (run.end * 0.3, run.end * 0.65)).tolist()
    tail = run.states[:, late:] / sizes[:, None]
    if len(attractors):
        distances = np.abs(tail - (attractors / sizes)[:, :, None]).max(axis=(1, 2))
        nearest, second = [*np.sort(distances), np.inf][:2]
        if nearest < min(0.01, second / 5):
            return int(distances.argmin())
    swing = np.ptp(tail, axis=1).max()
    if swing < 1e-4 or late <= middle:
        return Fate.ELSEWHERE if last_try and run.stop is Stop.FINISHED else Fate.UNDECIDED
    earlier = (np.ptp(run.states[:, middle:late], axis=1) / sizes).max()
    swings_back = np.abs(np.diff(tail)).sum(axis=1).max() > 2.5 * swing
    steady = abs(np.log(swing / earlier)) < (0.3 if last_try else 0.02)
    return Fate.OSCILLATING if swings_back and steady else Fate.UNDECIDED
