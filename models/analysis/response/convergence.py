"""Every scheme against the exact solution, at one step and by a step-halving convergence study.

"Exact" is an adaptive run at a tight tolerance. The observed order is log₂ of the ratio between
the last two errors that stand clear of that run's own. It counts only once it has settled: the
errors are small beside the solution, and the ratio before it agrees. Over many laps of a cycle, or
in chaos, a low-order scheme loses the phase at every step that is tried, so its order is then
measured over the beginning of the run. A jump in the rates lowers the order.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.stability.step_limit import step_limits
from models.base.arrays import Array, quiet
from models.solvers.run import Run, SolverOptions, Stop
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
_SMALL_ERROR = 0.03  # of the solution's size
_SETTLED = 0.1  # the most by which two successive orders may differ
_SHORTER = (8, 64, 512)  # times: the stretches tried in turn for an order that has not settled


class Trial(NamedTuple):
    """How one scheme did."""

    run: Run  # at the step asked for
    error: float  # the largest, in any variable; ∞ if the run did not finish
    errors: Array  # at each of the comparison's steps
    order: float  # the slope between the two smallest of them; NaN if it never settles
    limit: float  # of the equilibrium without any delay; NaN if that is not stable
    order_until: float  # the end of the stretch over which the order was measured


class Comparison(NamedTuple):
    exact: Run
    steps: Array  # each half of the one before
    trials: dict[str, Trial]  # by the scheme's name


@quiet
def compare_schemes(
    batch: Batch,
    start: Array,
    step: float,
    until: float,
    equilibrium: Array | None,
    effort: SolverOptions,
) -> Comparison:
    """For one setting. A solution that ends early is compared over the first 80 % of its life."""
    flow = replace(batch, step=np.zeros(1))
    starts = start[:, None]
    (exact,) = simulate(flow, starts, until, None, replace(effort, tolerance=_SCOUTING_TOLERANCE))
    if exact.stop is not Stop.FINISHED and exact.end:
        until = _SHARE_OF_LIFE * exact.end
    steps = _halving_steps(float(flow.lags.max(initial=0)), until)
    every = np.append(steps, step)
    exact = _exact_run(flow, starts, until, every, effort)
    trials = {}
    for scheme in SCHEMES:
        if scheme == "piecewise" and not batch.system.kolmogorov.all():
            continue
        lanes = _lanes(flow, scheme, every)
        runs = simulate(lanes, np.repeat(starts, len(every), axis=1), until, None, effort)
        *errors, error = (_error(run, exact) for run in runs)
        limit = np.nan
        if equilibrium is not None:
            ((_, level),) = levels(lanes.take([0]))
            limit = step_limits(level, equilibrium[:, None])[0]
        order = _settled_order(errors, exact)
        trials[scheme] = Trial(runs[-1], error, np.array(errors), order, float(limit), until)
    return Comparison(exact, steps, trials | _early_orders(flow, exact, trials, effort))


def _early_orders(
    flow: Batch, whole: Run, trials: dict[str, Trial], effort: SolverOptions
) -> dict[str, Trial]:
    """Before the first event, or within the first delays, a scheme would seem better than it is."""
    lag, starts, found = float(flow.lags.max(initial=0)), whole.states[:, :1], dict[str, Trial]()
    for until in [whole.end / times for times in _SHORTER if whole.end / times > 2 * lag]:
        unsettled = [
            scheme
            for scheme, trial in (trials | found).items()
            if np.isnan(trial.order) and trial.errors[-1] > _RESOLVED * _size(whole)
        ]
        if not unsettled or flow.system.events or effort.overdue:
            break
        steps = _halving_steps(lag, 4 * until)[-5:]
        exact = _exact_run(flow, starts, until, steps, effort)
        for scheme in unsettled:
            lanes = _lanes(flow, scheme, steps)
            runs = simulate(lanes, np.repeat(starts, len(steps), axis=1), until, None, effort)
            order = _settled_order([_error(run, exact) for run in runs], exact)
            found[scheme] = trials[scheme]._replace(order=order, order_until=until)
    return found


def _exact_run(
    flow: Batch, starts: Array, until: float, steps: Array, effort: SolverOptions
) -> Run:
    """At every time that one of the steps lands on."""
    times = np.unique(
        np.concatenate([np.arange(int(until / h) + 1) * h for h in steps]).clip(0, until)
    )
    return simulate(flow, starts, until, times, replace(effort, tolerance=_EXACT_TOLERANCE))[0]


def _lanes(flow: Batch, scheme: str, steps: Array) -> Batch:
    return replace(flow.take(np.zeros(len(steps), int)), step=steps, scheme=scheme)


def _size(run: Run) -> float:
    return float(np.abs(run.states).max())


def _settled_order(errors: list[float], exact: Run) -> float:
    last = np.array([error for error in errors if error > _RESOLVED * _size(exact)][-3:])
    if len(last) < 3 or last[-1] > _SMALL_ERROR * _size(exact):
        return np.nan
    before, order = np.log2(last[:-1] / last[1:]).tolist()
    return order if abs(order - before) < _SETTLED and order > _SETTLED else np.nan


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
