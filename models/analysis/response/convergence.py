"""Every scheme against the exact solution: at one step, and as the step shrinks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.stability.step_limit import step_limits
from models.base.arrays import Array, quiet
from models.solvers.run import Effort, Run, Stop
from models.solvers.schemes import SCHEMES
from models.solvers.simulate import simulate
from models.system.batch import Batch

_FINEST = 512  # steps to the end time


class Trial(NamedTuple):
    run: Run  # at the step asked for
    error: float  # the largest, in any variable; ∞ if the run did not finish
    errors: Array  # at each of the comparison's steps
    order: float  # the slope between the two smallest of them; NaN at rounding level
    limit: float  # of the equilibrium without any delay; NaN if that is not stable


class Comparison(NamedTuple):
    exact: Run
    steps: Array
    trials: dict[str, Trial]


@quiet
def compare_schemes(
    batch: Batch, start: Array, step: float, until: float, equilibrium: Array | None, effort: Effort
) -> Comparison:
    """For one setting. A solution that ends early is compared over the first 80 % of its life."""
    flow, starts = replace(batch, step=np.zeros(1)), start[:, None]
    (exact,) = simulate(flow, starts, until, None, replace(effort, tolerance=1e-7))
    until = until if exact.stop is Stop.FINISHED or not exact.end else 0.8 * exact.end
    steps = _halving_steps(float(flow.lags.max(initial=0)), until)
    every = np.append(steps, step)
    times = np.unique(
        np.concatenate([np.arange(int(until / h) + 1) * h for h in every]).clip(0, until)
    )
    (exact,) = simulate(flow, starts, until, times, replace(effort, tolerance=1e-11))
    trials = {}
    for scheme in SCHEMES:
        if scheme == "piecewise" and not batch.system.keeps_sign.all():
            continue
        lanes = replace(flow.take(np.zeros(len(every), int)), step=every, scheme=scheme)
        runs = simulate(lanes, np.repeat(starts, len(every), axis=1), until, None, effort)
        *errors, error = (_error(run, exact) for run in runs)
        resolved = [e for e in errors if e > 1e-9 * np.abs(exact.states).max()]
        order = np.log2(resolved[-2] / resolved[-1]) if len(resolved) > 1 else np.nan
        limit = (
            np.nan if equilibrium is None else step_limits(lanes.take([0]), equilibrium[:, None])[0]
        )
        trials[scheme] = Trial(runs[-1], error, np.array(errors), float(order), float(limit))
    return Comparison(exact, steps, trials)


def _halving_steps(lag: float, until: float) -> Array:
    """They divide the longest delay, whose rounding would otherwise hide each scheme's order."""
    finest = until / _FINEST
    if lag < 4 * finest:
        return finest * 2.0 ** np.arange(7, -1, -1)
    steps = lag / 2.0 ** np.arange(min(10, round(np.log2(lag / finest))) + 1)
    return steps[-8:]


def _error(run: Run, exact: Run) -> float:
    if run.stop is not Stop.FINISHED or exact.stop is not Stop.FINISHED:
        return np.inf
    truth = [np.interp(run.times, exact.times, row) for row in exact.states]
    return float(np.abs(run.states - truth).max())
