"""Many noisy runs from one start, summed up: plain Monte Carlo, with quantiles at each time.

It suits the bulk of the distribution. An event rarer than one path in a few hundred is not seen,
and the band hides a split into two groups. The summary ends where the shortest path does, so one
path that blows up cuts it short for all.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

PATHS = 400  # a share of them has a standard error of at most 2.5 points
EXTINCT = 1e-3  # of a variable's usual range
_QUANTILES = (0.05, 0.5, 0.95)
_MOST_TIMES = 257  # enough to draw the band
_SAMPLE_PATHS = 3  # kept whole
_MOST_CELLS = 2_000_000  # bounds the memory of all the paths together


class Ensemble(NamedTuple):
    times: Array  # as far as every path got
    quantiles: Array  # (3, variables, times): 5 %, the median and 95 %
    samples: list[Run]
    extinct: Array  # (variables,): the share of paths near zero at the last of the times
    complete: bool


def ensemble(
    batch: Batch, start: Array, until: float, sizes: Array, effort: SolverOptions
) -> Ensemble:
    """For one setting, whose batch has a seed."""
    lanes = batch.take(np.zeros(PATHS, int))
    starts = np.repeat(start[:, None], PATHS, axis=1)
    runs = simulate(lanes, starts, until, None, replace(effort, cells=_MOST_CELLS))
    shortest = min(runs, key=lambda run: len(run.times))
    kept = np.unique(np.linspace(0, len(shortest.times) - 1, _MOST_TIMES).astype(int))
    states = np.array([run.states[:, kept] for run in runs])
    return Ensemble(
        shortest.times[kept],
        np.quantile(states, _QUANTILES, axis=0),
        runs[-_SAMPLE_PATHS:],
        (np.abs(states[:, :, -1]) < EXTINCT * sizes).mean(axis=0),
        shortest.stop is Stop.FINISHED,
    )
