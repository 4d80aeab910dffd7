"""Every scheme against the exact solution, at one step and by a step-halving convergence study.

"Exact" is an adaptive run at a tight tolerance. The observed order is log₂ of the ratio between
the last two errors that stand clear of that run's own. It matches a scheme's true order where the
solution is smooth and the steps are small for the model. A jump in the rates lowers it, and in a
stiff or chaotic run even the finest step may be too long for it to mean anything.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.stability.step_limit import step_limits
from models.base.arrays import Array, quiet
from models.solvers.run import Effort, Run, Stop
from models.solvers.schemes import SCHEMES
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.totals import levels

_FINEST = 512  # steps to the end time
_MOST_SIZES = 8  # of step, each half of the one before
_SHORTEST_LAG = 4  # in finest steps: a shorter delay cannot be halved often enough
_MOST_LAG_HALVINGS = 10
_SCOUTING_TOLERANCE = 1e-7  # for the run that only finds where the solution ends
_EXACT_TOLERANCE = 1e-11
_RESOLVED = 1e-9  # of the solution's size: a smaller error may be the exact run's own
_SHARE_OF_LIFE = 0.8  # stays clear of a blow-up, where every error is huge


class Trial(NamedTuple):
    """How one scheme did."""

    run: Run  # at the step asked for
    error: float  # the largest, in any variable; ∞ if the run did not finish
    errors: Array  # at each of the comparison's steps
    order: float  # the slope between the two smallest of them; NaN at rounding level
    limit: float  # of the equilibrium without any delay; NaN if that is not stable


class Comparison(NamedTuple):
    exact: Run
    steps: Array  # each half of the one before
    trials: dict[str, Trial]  # by the scheme's name


@quiet
def compare_schemes(
    batch: Batch, start: Array, step: float, until: float, equilibrium: Array | None, effort: Effort
) -> Comparison:
    """For one setting. A solution that ends early is compared over the first 80 % of its life."""
    flow = replace(batch, step=np.zeros(1))
    starts = start[:, None]
    (exact,) = simulate(flow, starts, until, None, replace(effort, tolerance=_SCOUTING_TOLERANCE))
    if exact.stop is not Stop.FINISHED and exact.end:
        until = _SHARE_OF_LIFE * exact.end
    steps = _halving_steps(float(flow.lags.max(initial=0)), until)
    every = np.append(steps, step)
    times = np.unique(
        np.concatenate([np.arange(int(until / h) + 1) * h for h in every]).clip(0, until)
    )
    (exact,) = simulate(flow, starts, until, times, replace(effort, tolerance=_EXACT_TOLERANCE))
    trials = {}
    for scheme in SCHEMES:
        if scheme == "piecewise" and not batch.system.keeps_sign.all():
            continue
        lanes = replace(flow.take(np.zeros(len(every), int)), step=every, scheme=scheme)
        runs = simulate(lanes, np.repeat(starts, len(every), axis=1), until, None, effort)
        *errors, error = (_error(run, exact) for run in runs)
        resolved = [e for e in errors if e > _RESOLVED * np.abs(exact.states).max()]
        order = np.log2(resolved[-2] / resolved[-1]) if len(resolved) > 1 else np.nan
        limit = np.nan
        if equilibrium is not None:
            ((_, level),) = levels(lanes.take([0]))
            limit = step_limits(level, equilibrium[:, None])[0]
        trials[scheme] = Trial(runs[-1], error, np.array(errors), float(order), float(limit))
    return Comparison(exact, steps, trials)


def _halving_steps(lag: float, until: float) -> Array:
    """They divide the longest delay, whose rounding would otherwise hide each scheme's order."""
    finest = until / _FINEST
    if lag < _SHORTEST_LAG * finest:
        return finest * 2.0 ** np.arange(_MOST_SIZES - 1, -1, -1)
    halvings = min(_MOST_LAG_HALVINGS, round(np.log2(lag / finest)))
    steps = lag / 2.0 ** np.arange(halvings + 1)
    return steps[-_MOST_SIZES:]


def _error(run: Run, exact: Run) -> float:
    if run.stop is not Stop.FINISHED or exact.stop is not Stop.FINISHED:
        return np.inf
    truth = [np.interp(run.times, exact.times, row) for row in exact.states]
    return float(np.abs(run.states - truth).max())
