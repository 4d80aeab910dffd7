"""Where a fit should begin, when the model's own values may be on quite another scale.

Candidates are today's values, those of gradient matching (fitting the rates to the data's
finite differences), and a seeded random search over the data's scales. Rough runs rank them.
Gradient matching needs every variable observed, ignores delays, and is poor on sparse or noisy
data. The random search thins out as more values are free, and keeps the sign of each.
"""

from dataclasses import replace

import numpy as np

from models.base.arrays import Array, quiet
from models.fitting.problem import Problem
from models.solvers.run import Effort

_KEPT = 5  # each start costs a descent
_KEPT_REASONED = 3  # of those, the places held for candidates that are not random

# The random candidates run as one batch, so there are fewer where each is large.
_FEWEST_RANDOM, _MOST_RANDOM = 10, 240
_RANDOM_CELLS = 3e6  # candidates × times × (parameters + variables)
_SPREAD = 0.4  # the standard deviation about each scale, in powers of ten
_NEARBY_EVERY = 4  # one in this many is near today's values, in case their scale is right
_TIME_SCALES = 5  # the data are guessed to span this many, which gives a typical rate

# Ranking needs little accuracy, and a wild candidate must fail quickly.
_RANKING_TOLERANCE, _RETRY_TOLERANCE = 1e-3, 1e-5
_RANKING_STEPS = 400
_ESCAPE = 1e4  # times the largest observation or start

# Gradient matching gives only a start, so its work is kept small.
_FEWEST_TIMES, _MOST_TIMES = 4, 60  # longer series are thinned
_SCREENED, _MATCHED = 80, 3  # random candidates that are compared, and the best that then descend
_MATCHING_EVALUATIONS = 30
_WORST_MISS = 1e9  # stands for a rate that is undefined or huge, since scipy needs finite ones
_TINY = 1e-300  # so that a constant series does not divide by zero


@quiet
def starting_points(problem: Problem, effort: Effort) -> Array:
    """(free, starts), the most promising first; none if no run gets through the data."""
    chance = np.random.default_rng(0)
    guess = _with_first_observations(problem)
    affordable = _RANDOM_CELLS / (len(problem.times) * len(problem.known))
    count = int(np.clip(affordable, _FEWEST_RANDOM, _MOST_RANDOM))
    scattered = _scattered(problem, guess, chance, count)
    own = np.column_stack(
        [problem.today, guess, *_matching_slopes(problem, guess, scattered, effort)]
    )
    candidates = np.maximum(np.hstack([own, scattered]), problem.floors[:, None])
    bound = _ESCAPE * max(np.abs(problem.data.values).max(), np.abs(problem.scenario.start).max())
    steps = effort.steps if problem.scenario.discrete else _RANKING_STEPS
    rough = replace(
        effort, tolerance=_RANKING_TOLERANCE, steps=steps, finish_alone=False, bounds=(bound,)
    )
    costs = problem.costs(candidates, rough)
    if not np.isfinite(costs[: own.shape[1]]).any():  # perhaps they only needed more steps
        costs[: own.shape[1]] = problem.costs(
            candidates[:, : own.shape[1]], replace(effort, tolerance=_RETRY_TOLERANCE)
        )
    # An oscillating model's best start is often not its cheapest, so those with a reason all go.
    reasoned = np.argsort(costs[: own.shape[1]])[:_KEPT_REASONED]
    order = dict.fromkeys([int(costs.argmin()), *reasoned.tolist(), *np.argsort(costs).tolist()])
    distinct = {costs[index]: index for index in order if np.isfinite(costs[index])}
    return candidates[:, list(distinct.values())[:_KEPT]]


def _with_first_observations(problem: Problem) -> Array:
    guess, data = problem.today, problem.data
    rows = problem.directions.argmax(axis=0) - len(problem.scenario.values)
    for index in np.flatnonzero(problem.is_start):
        observed = data.values[data.rows == rows[index]]
        if observed.size and observed[0] != 0:
            guess[index] = observed[0]
    return guess


def _scattered(problem: Problem, guess: Array, chance: np.random.Generator, count: int) -> Array:
    """A parameter's units are not known, so each is tried as a rate, a level and their ratios."""
    level = np.abs(problem.data.values).max() or 1.0
    rate = 1.0 if problem.scenario.model.system.discrete else _TIME_SCALES / problem.until
    units = np.array([1, rate, level, 1 / level, rate / level, rate * level])
    today = np.where(guess != 0, guess, 1.0)[:, None]
    shape = (len(guess), count)
    anywhere = np.sign(today) * chance.choice(units, shape) * 10 ** chance.normal(0, _SPREAD, shape)
    nearby = today * 10 ** chance.normal(0, _SPREAD, shape)
    points = np.where(np.arange(count) % _NEARBY_EVERY == 0, nearby, anywhere)
    return np.where(problem.is_start[:, None], guess[:, None], points)


def _matching_slopes(
    problem: Problem, guess: Array, scattered: Array, effort: Effort
) -> list[Array]:
    """Values at which the rates match the data's own slopes. This needs every variable."""
    from scipy.optimize import least_squares  # slow to import, and needed only here and in fits

    data, system = problem.data, problem.scenario.model.system
    free = ~problem.is_start
    times = np.unique(data.times)
    if len(set(data.rows.tolist())) < system.size or not free.any() or len(times) < _FEWEST_TIMES:
        return []
    times = times[:: 1 + len(times) // _MOST_TIMES]
    states = np.array(
        [
            np.interp(times, data.times[data.rows == row], data.values[data.rows == row])
            for row in range(system.size)
        ]
    )
    middles = states[:, :-1] if system.discrete else (states[:, 1:] + states[:, :-1]) / 2
    slopes = np.diff(states) / np.diff(times)
    sizes = np.abs(slopes).max(axis=1, keepdims=True) + _TINY

    def whole(values: Array) -> Array:
        point = guess.copy()
        point[free] = values
        return point

    def misses(values: Array) -> Array:
        parameters = problem.lanes(whole(values)[:, None])[0].parameters
        rates = system.change(middles.shape[1:], [times[:-1]], middles, parameters)
        scaled = np.nan_to_num((rates - slopes) / sizes, nan=_WORST_MISS)
        return scaled.clip(-_WORST_MISS, _WORST_MISS).ravel()

    ranked = sorted(scattered[free].T[:_SCREENED], key=lambda values: np.sum(misses(values) ** 2))
    found = []
    for values in (guess[free], *ranked[:_MATCHED]):
        scale = np.where(values != 0, np.abs(values), 1.0)
        if not effort.overdue:
            floors = problem.floors[free] / scale
            best = least_squares(
                lambda v, s=scale: misses(v * s),
                np.maximum(values / scale, floors),
                bounds=(floors, np.inf),
                x_scale="jac",
                max_nfev=_MATCHING_EVALUATIONS,
            )
            found.append(whole(best.x * scale))
    return found
