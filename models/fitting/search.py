"""The fit, in short pieces of work. Between them its whole state is a few numbers."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.budget import now
from models.base.errors import InputError
from models.fitting.problem import Problem
from models.fitting.starts import starting_points
from models.solvers.run import Effort

_MOST_EVALUATIONS = 40  # from one start; the best of them then gets three times as many


class Attempt(NamedTuple):
    values: tuple[float, ...]
    cost: float = 1e300
    evaluations: int = 0
    converged: bool = False


@dataclass(frozen=True)
class Progress:
    waiting: tuple[Attempt, ...]
    tried: tuple[Attempt, ...] = ()
    best: Attempt | None = None  # polished; set when the fit is over


class _PauseError(Exception):
    pass


def begin(problem: Problem, effort: Effort) -> Progress:
    starts = starting_points(problem, effort)
    if not starts.shape[1]:
        raise InputError(
            "At none of the values tried does the model run to the end of the data"
            f"{' and stay positive' * problem.logarithmic}. Set closer values, or free others."
        )
    return Progress(tuple(Attempt(tuple(values)) for values in starts.T.tolist()))


def advance(
    problem: Problem, progress: Progress, effort: Effort, pause: float = np.inf
) -> Progress:
    """Works on one start, until it is done or the clock passes `pause`."""
    waiting, tried = progress.waiting, progress.tried
    if waiting:
        first = not waiting[0].evaluations
        most = _MOST_EVALUATIONS // 4 if first else _MOST_EVALUATIONS
        attempt = _descend(problem, waiting[0], replace(effort, tolerance=1e-5), pause, most)
        hopeless = attempt.evaluations >= 10 and any(attempt.cost > 30 * one.cost for one in tried)
        if attempt.converged or hopeless or attempt.evaluations >= _MOST_EVALUATIONS:
            costs = sorted(one.cost for one in (*tried, attempt))
            agreed = len(costs) > 2 and costs[2] <= 1.001 * costs[0]
            return Progress(() if agreed else waiting[1:], (*tried, attempt))
        return Progress((attempt, *waiting[1:]), tried)
    best, *others = sorted(tried, key=lambda one: one.cost)
    most = 4 * _MOST_EVALUATIONS
    best = _descend(problem, best, replace(effort, tolerance=1e-10), pause, most)
    return Progress(
        (), (best, *others), best if best.converged or best.evaluations >= most else None
    )


def finished(problem: Problem, effort: Effort) -> Progress:
    progress = begin(problem, effort)
    while not progress.best:
        progress = advance(problem, progress, effort)
    return progress


@quiet
def _descend(
    problem: Problem, attempt: Attempt, effort: Effort, pause: float, most: int
) -> Attempt:
    from scipy.optimize import least_squares  # slow to import, and needed only for a fit

    first, polishing = np.array(attempt.values), most > _MOST_EVALUATIONS
    scale, size = (
        np.where(first != 0, np.abs(first), 1.0),
        1.0 if problem.logarithmic else np.abs(problem.data.values).max() or 1.0,
    )
    if not problem.scenario.discrete:  # a start that is far too stiff must not take long to fail
        effort = replace(effort, steps=20_000 if polishing else 1500, finish_alone=polishing)
    best, count, slopes = attempt._replace(converged=False), attempt.evaluations, np.zeros(0)

    def residuals(shares: Array) -> Array:
        nonlocal best, count, slopes
        if count >= most or (now() > pause and count > attempt.evaluations + 2) or effort.overdue:
            raise _PauseError
        misses, slopes = problem.linearised(shares * scale, effort)
        cost, count = float(misses @ misses), count + 1
        if cost < best.cost or (count == attempt.evaluations + 1 and cost < 1e300):
            best = Attempt(tuple((shares * scale).tolist()), cost)
        elif count == attempt.evaluations + 1:  # the start itself has no run
            count = most
            raise _PauseError
        return misses / size

    with suppress(_PauseError):
        # scipy asks for slopes only at the point whose residuals it has just had.
        result = least_squares(
            residuals,
            np.maximum(first, problem.floors) / scale,
            lambda _shares: slopes * scale / size,
            (problem.floors / scale, np.inf),
            x_scale="jac",
            ftol=30 * effort.tolerance,
            xtol=effort.tolerance,
            gtol=1e-14,
            max_nfev=most,
        )
        best = best._replace(converged=bool(result.success))
    # A piece that got nowhere in its time still counts, so that a fit always ends.
    return best._replace(evaluations=max(count, attempt.evaluations + 20 * effort.overdue))
