"""Many noisy runs from one start, summed up."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.run import Effort, Run, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch

PATHS = 400
EXTINCT = 1e-3  # of a variable's usual range


class Ensemble(NamedTuple):
    times: Array  # as far as every path got
    quantiles: Array  # (3, variables, times): 5 %, the median and 95 %
    samples: list[Run]
    extinct: Array  # (variables,): the share of paths near zero at the last of the times
    complete: bool


def ensemble(batch: Batch, start: Array, until: float, sizes: Array, effort: Effort) -> Ensemble:
    """For one setting, whose batch has a seed."""
    lanes, starts = batch.take(np.zeros(PATHS, int)), np.repeat(start[:, None], PATHS, axis=1)
    runs = simulate(lanes, starts, until, None, replace(effort, cells=2_000_000))
    shortest = min(runs, key=lambda run: len(run.times))
    kept = np.unique(np.linspace(0, len(shortest.times) - 1, 257).astype(int))
    states = np.array([run.states[:, kept] for run in runs])
    return Ensemble(
        shortest.times[kept],
        np.quantile(states, [0.05, 0.5, 0.95], axis=0),
        runs[-3:],
        (np.abs(states[:, :, -1]) < EXTINCT * sizes).mean(axis=0),
        shortest.stop is Stop.FINISHED,
    )
