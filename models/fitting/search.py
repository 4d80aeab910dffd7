"""Multistart least squares, by scipy's trust-region reflective method with lower bounds.

Each start descends at a loose tolerance, until three agree or none is left; the best is then
polished. Every descent is local, so the global minimum is missed if no start lies in its basin.
The work comes in short pieces, between which its whole state is a few numbers. A paused descent
begins again from its best point, so the last digits can depend on where the pauses fall.
"""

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

_MOST_EVALUATIONS = 40  # from one start
_TRIAL_EVALUATIONS = 10  # of those, before it is first compared with the others
_POLISH_EVALUATIONS = 160  # for the best start, with those that it has had
_OVERDUE_EVALUATIONS = 20  # charged to a piece that ran out of time, so that a fit always ends
_FEWEST_IN_A_PIECE = 3  # its first evaluation only repeats the best point so far

_HOPELESS_RATIO = 30  # a start that costs this many times another after its trial is dropped
# The remaining starts are skipped once this many have costs within this ratio of the least.
_ENOUGH_AGREEING, _AGREEING_RATIO = 3, 1.001
_NO_COST = 1e300  # of a start that has not been run

# Runs that only rank the starts can be loose. One that is far too stiff must not take long to fail.
_SEARCH_TOLERANCE, FINAL_TOLERANCE = 1e-5, 1e-10
_SEARCH_STEPS, _POLISH_STEPS = 1500, 20_000
_COST_NOISE = 30  # in tolerances: a smaller gain in cost may be only the solver's error
_LEAST_GRADIENT = 1e-14  # near rounding, so that the cost or the step ends a descent instead


class Attempt(NamedTuple):
    """The best point so far on the descent from one start."""

    values: tuple[float, ...]
    cost: float = _NO_COST
    evaluations: int = 0
    converged: bool = False


@dataclass(frozen=True)
class Progress:
    """All that a fit must keep between two pieces of work."""

    waiting: tuple[Attempt, ...]
    tried: tuple[Attempt, ...] = ()
    best: Attempt | None = None  # polished; set when the fit is over


class _PauseError(Exception):
    pass


def begin(problem: Problem, effort: Effort) -> Progress:
    """Chooses the starts. Raises InputError if no run gets through the data."""
    starts = starting_points(problem, effort)
    if not starts.shape[1]:
        positive = " and stay positive" if problem.logarithmic else ""
        raise InputError(
            "At none of the values tried does the model run to the end of the data"
            f"{positive}. Set closer values, or free others."
        )
    return Progress(tuple(Attempt(tuple(values)) for values in starts.T.tolist()))


def advance(
    problem: Problem, progress: Progress, effort: Effort, pause: float = np.inf
) -> Progress:
    """Works on one start, until it is done or the clock passes `pause`."""
    waiting, tried = progress.waiting, progress.tried
    if waiting:
        first = not waiting[0].evaluations
        most = _TRIAL_EVALUATIONS if first else _MOST_EVALUATIONS
        loose = replace(effort, tolerance=_SEARCH_TOLERANCE)
        attempt = _descend(problem, waiting[0], loose, pause, most)
        outdone = any(attempt.cost > _HOPELESS_RATIO * one.cost for one in tried)
        hopeless = outdone and attempt.evaluations >= _TRIAL_EVALUATIONS
        if attempt.converged or hopeless or attempt.evaluations >= _MOST_EVALUATIONS:
            least = sorted(one.cost for one in (*tried, attempt))[:_ENOUGH_AGREEING]
            agreed = len(least) == _ENOUGH_AGREEING and least[-1] <= _AGREEING_RATIO * least[0]
            return Progress(() if agreed else waiting[1:], (*tried, attempt))
        return Progress((attempt, *waiting[1:]), tried)
    best, *others = sorted(tried, key=lambda one: one.cost)
    tight = replace(effort, tolerance=FINAL_TOLERANCE)
    best = _descend(problem, best, tight, pause, _POLISH_EVALUATIONS)
    over = best.converged or best.evaluations >= _POLISH_EVALUATIONS
    return Progress((), (best, *others), best if over else None)


def finished(problem: Problem, effort: Effort) -> Progress:
    """The whole search, with no pause."""
    progress = begin(problem, effort)
    while not progress.best:
        progress = advance(problem, progress, effort)
    return progress


@quiet
def _descend(
    problem: Problem, attempt: Attempt, effort: Effort, pause: float, most: int
) -> Attempt:
    from scipy.optimize import least_squares  # slow to import, and needed only for a fit

    first = np.array(attempt.values)
    scale = np.where(first != 0, np.abs(first), 1.0)
    level = np.abs(problem.data.values).max() or 1.0
    size = 1.0 if problem.logarithmic else level
    if not problem.scenario.discrete:
        polishing = most > _MOST_EVALUATIONS
        steps = _POLISH_STEPS if polishing else _SEARCH_STEPS
        effort = replace(effort, steps=steps, finish_alone=polishing)
    best = attempt._replace(converged=False)
    count = attempt.evaluations
    slopes = np.zeros(0)

    def residuals(shares: Array) -> Array:
        nonlocal best, count, slopes
        may_pause = count >= attempt.evaluations + _FEWEST_IN_A_PIECE
        if count >= most or (now() > pause and may_pause) or effort.overdue:
            raise _PauseError
        misses, slopes = problem.linearised(shares * scale, effort)
        cost = float(misses @ misses)
        count += 1
        if cost < best.cost or (count == attempt.evaluations + 1 and cost < _NO_COST):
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
            ftol=_COST_NOISE * effort.tolerance,
            xtol=effort.tolerance,
            gtol=_LEAST_GRADIENT,
            max_nfev=most,
        )
        best = best._replace(converged=bool(result.success))
    if effort.overdue:
        count = max(count, attempt.evaluations + _OVERDUE_EVALUATIONS)
    return best._replace(evaluations=count)
