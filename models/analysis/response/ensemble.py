"""Plain Monte Carlo: many noisy runs from one start, with their quantiles at each time.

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


class MonteCarlo(NamedTuple):
    paths: int = 400  # a share of them has a standard error of at most 2.5 points
    extinct: float = 1e-3  # of a variable's usual range
    quantiles: tuple[float, ...] = (0.05, 0.5, 0.95)  # the band's edges, and its middle
    times: int = 257  # enough to draw the band
    samples: int = 3  # paths that are kept whole
    cells: int = 2_000_000  # bounds the memory of all the paths together


MONTE_CARLO = MonteCarlo()


class Ensemble(NamedTuple):
    times: Array  # as far as every path got
    quantiles: Array  # (3, variables, times): 5 %, the median and 95 %
    samples: list[Run]
    extinct: Array  # (variables,): the share of paths near zero at the last of the times
    complete: bool


def ensemble(
    batch: Batch, start: Array, until: float, sizes: Array, options: SolverOptions
) -> Ensemble:
    """Returns the summary for one setting, whose batch has a seed."""
    lanes = batch.take(np.zeros(MONTE_CARLO.paths, int))
    starts = np.repeat(start[:, None], lanes.lanes, axis=1)
    runs = simulate(lanes, starts, until, None, replace(options, cells=MONTE_CARLO.cells))
    shortest = min(runs, key=lambda run: len(run.times))
    kept = np.unique(np.linspace(0, len(shortest.times) - 1, MONTE_CARLO.times).astype(int))
    states = np.array([run.states[:, kept] for run in runs])
    return Ensemble(
        shortest.times[kept],
        np.quantile(states, MONTE_CARLO.quantiles, axis=0),
        runs[-MONTE_CARLO.samples :],
        (np.abs(states[:, :, -1]) < MONTE_CARLO.extinct * sizes).mean(axis=0),
        shortest.stop is Stop.FINISHED,
    )
