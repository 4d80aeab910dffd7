"""A step-halving convergence study of every scheme against the exact solution.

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


class StepHalving(NamedTuple):
    finest: int = 512  # steps to the end time
    sizes: int = 8  # of step, each half of the one before
    early_sizes: int = 5  # the same, over the beginning of a run
    shorter: tuple[int, ...] = (8, 64, 512)  # times: the beginnings that are tried in turn
    shortest_lag: int = 4  # in finest steps: a shorter delay cannot be halved often enough
    lag_halvings: int = 10  # at most
    pilot_tolerance: float = 1e-7  # of the run that only finds where the solution ends
    pilot_work: float = 20_000  # a longer solution is compared over its beginning
    tolerance: float = 1e-11  # of the exact run
    resolved: float = 1e-9  # of the solution's size: a smaller error may be the exact run's own
    share_of_life: float = 0.8  # stays clear of a blow-up, where every error is huge
    small_error: float = 0.03  # of the solution's size: a larger one gives no order
    settled: float = 0.1  # the most by which two successive orders may differ


_STUDY = StepHalving()


class SchemeResult(NamedTuple):
    run: Run  # at the step asked for
    error: float  # the largest, in any variable; ∞ if the run did not finish
    errors: Array  # at each of the comparison's steps
    order: float  # from the two smallest of them; NaN if it never settles
    limit: float  # of the equilibrium without any delay; NaN if that is not stable
    order_until: float  # the end of the stretch over which the order was measured


class Comparison(NamedTuple):
    exact: Run
    steps: Array  # each half of the one before
    results: dict[str, SchemeResult]  # by the scheme's name


@quiet
def compare_schemes(
    batch: Batch, start: Array, step: float, until: float, rest: Array | None, given: SolverOptions
) -> Comparison:
    """Returns each scheme's errors for one setting, and its stability limit at the state `rest`."""
    flow, starts = replace(batch, step=np.zeros(1)), start[:, None]
    rough = replace(given, tolerance=_STUDY.pilot_tolerance, work=_STUDY.pilot_work)
    (pilot,) = simulate(flow, starts, until, np.array([0, until]), rough)
    if pilot.stop is not Stop.FINISHED and pilot.end:
        until = _STUDY.share_of_life * pilot.end
    lag = float(flow.lags.max(initial=0))
    steps = _halving_steps(lag, until)

    def study(schemes: list[str], end: float, sizes: Array) -> tuple[Run, dict[str, list[Run]]]:
        times = np.unique(np.hstack([np.arange(int(end / h) + 1) * h for h in sizes]).clip(0, end))
        (exact,) = simulate(flow, starts, end, times, replace(given, tolerance=_STUDY.tolerance))
        lanes = replace(flow.take(np.zeros(len(sizes), int)), step=sizes)
        each = starts.repeat(len(sizes), axis=1), end, None, given
        return exact, {name: simulate(replace(lanes, scheme=name), *each) for name in schemes}

    names = [name for name in SCHEMES if name != "piecewise" or batch.system.kolmogorov.all()]
    (exact, runs), results = study(names, until, np.append(steps, step)), {}
    for name, own in runs.items():
        *errors, error = (_error(run, exact) for run in own)
        limit = np.nan
        if rest is not None:
            ((_, level),) = levels(replace(flow, step=steps[:1], scheme=name))
            limit = float(step_limits(level, rest[:, None])[0])
        order = _settled_order(errors, exact)
        results[name] = SchemeResult(own[-1], error, np.array(errors), order, limit, until)
    for end in exact.end / np.array(_STUDY.shorter):
        resolved = (name for name in names if results[name].errors[-1] > _resolution(exact))
        unsettled = [name for name in resolved if np.isnan(results[name].order)]
        # Before the first event, or within the first delays, a scheme would seem better than it is.
        if not unsettled or flow.system.events or end <= 2 * lag:
            break
        early, runs = study(unsettled, end, _halving_steps(lag, 4 * end)[-_STUDY.early_sizes :])
        for name, own in runs.items():
            order = _settled_order([_error(run, early) for run in own], early)
            results[name] = results[name]._replace(order=order, order_until=float(end))
    return Comparison(exact, steps, results)


def _resolution(exact: Run) -> float:
    return _STUDY.resolved * float(np.abs(exact.states).max())


def _settled_order(errors: list[float], exact: Run) -> float:
    last = np.array([error for error in errors if error > _resolution(exact)][-3:])
    if len(last) < 3 or last[-1] > _STUDY.small_error * np.abs(exact.states).max():
        return np.nan
    before, order = np.log2(last[:-1] / last[1:]).tolist()
    return order if abs(order - before) < _STUDY.settled < order else np.nan


def _halving_steps(lag: float, until: float) -> Array:
    """Returns steps that divide the longest delay, whose rounding would hide a scheme's order."""
    finest = until / _STUDY.finest
    if lag < _STUDY.shortest_lag * finest:
        return finest * 2.0 ** np.arange(_STUDY.sizes)[::-1]
    halvings = min(_STUDY.lag_halvings, round(np.log2(lag / finest)))
    return (lag / 2.0 ** np.arange(halvings + 1))[-_STUDY.sizes :]


def _error(run: Run, exact: Run) -> float:
    if run.stop is not Stop.FINISHED or exact.stop is not Stop.FINISHED:
        return np.inf
    truth = [np.interp(run.times, exact.times, row) for row in exact.states]
    return float(np.abs(run.states - truth).max())
