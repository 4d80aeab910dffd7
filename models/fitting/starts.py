"""Where a fit should begin, when the model's own values may be on quite another scale."""

from dataclasses import replace

import numpy as np

from models.base.arrays import Array, quiet
from models.fitting.problem import Problem
from models.solvers.run import Effort

_RANDOM, _KEPT, _MOST_TIMES = 240, 5, 60


@quiet
def starting_points(problem: Problem, effort: Effort) -> Array:
    """(free, starts), the most promising first; none if no run gets through the data."""
    chance, guess = np.random.default_rng(0), _with_first_observations(problem)
    count = int(np.clip(3e6 / (len(problem.times) * len(problem.known)), 10, _RANDOM))
    scattered = _scattered(problem, guess, chance, count)
    own = np.column_stack(
        [problem.today, guess, *_matching_slopes(problem, guess, scattered, effort)]
    )
    candidates = np.maximum(np.hstack([own, scattered]), problem.floors[:, None])
    bound = 1e4 * max(np.abs(problem.data.values).max(), np.abs(problem.scenario.start).max())
    steps = effort.steps if problem.scenario.discrete else 400
    rough = replace(effort, tolerance=1e-3, steps=steps, finish_alone=False, bounds=(bound,))
    costs = problem.costs(candidates, rough)
    if not np.isfinite(costs[: own.shape[1]]).any():  # perhaps they only needed more steps
        costs[: own.shape[1]] = problem.costs(
            candidates[:, : own.shape[1]], replace(effort, tolerance=1e-5)
        )
    # An oscillating model's best start is often not its cheapest, so those with a reason all go.
    reasoned = np.argsort(costs[: own.shape[1]])[:3]
    order = dict.fromkeys([int(costs.argmin()), *reasoned.tolist(), *np.argsort(costs).tolist()])
    distinct = {costs[index]: index for index in order if np.isfinite(costs[index])}
    return candidates[:, list(distinct.values())[:_KEPT]]


def _with_first_observations(problem: Problem) -> Array:
    guess, data = problem.today, problem.data
    rows = problem.directions.argmax(axis=0) - len(problem.scenario.values)
    for index in np.flatnonzero(problem.is_start):
        guess[index] = next(iter(data.values[data.rows == rows[index]]), 0) or guess[index]
    return guess


def _scattered(problem: Problem, guess: Array, chance: np.random.Generator, count: int) -> Array:
    """A parameter's units are not known, so each is tried as a rate, a level and their ratios."""
    level = np.abs(problem.data.values).max() or 1.0
    rate = 1.0 if problem.scenario.model.system.discrete else 5 / problem.until
    units = np.array([1, rate, level, 1 / level, rate / level, rate * level])
    today = np.where(guess != 0, guess, 1.0)[:, None]
    shape = (len(guess), count)
    anywhere = np.sign(today) * chance.choice(units, shape) * 10 ** chance.normal(0, 0.4, shape)
    nearby = today * 10 ** chance.normal(0, 0.4, shape)
    points = np.where(np.arange(count) % 4 == 0, nearby, anywhere)
    return np.where(problem.is_start[:, None], guess[:, None], points)


def _matching_slopes(
    problem: Problem, guess: Array, scattered: Array, effort: Effort
) -> list[Array]:
    """Values at which the rates match the data's own slopes. This needs every variable."""
    from scipy.optimize import least_squares  # slow to import, and needed only here and in fits

    data, system, free = problem.data, problem.scenario.model.system, ~problem.is_start
    times = np.unique(data.times)
    if len(set(data.rows.tolist())) < system.size or not free.any() or len(times) < 4:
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
    sizes = np.abs(slopes).max(axis=1, keepdims=True) + 1e-300

    def whole(values: Array) -> Array:
        point = guess.copy()
        point[free] = values
        return point

    def misses(values: Array) -> Array:
        parameters = problem.lanes(whole(values)[:, None])[0].parameters
        rates = system.change(middles.shape[1:], [times[:-1]], middles, parameters)
        return np.nan_to_num((rates - slopes) / sizes, nan=1e9).clip(-1e9, 1e9).ravel()

    tried = sorted(scattered[free].T[:80], key=lambda values: np.sum(misses(values) ** 2))[:3]
    found = []
    for values in (guess[free], *tried):
        scale = np.where(values != 0, np.abs(values), 1.0)
        if not effort.overdue:
            floors = problem.floors[free] / scale
            best = least_squares(
                lambda v, s=scale: misses(v * s),
                np.maximum(values / scale, floors),
                bounds=(floors, np.inf),
                x_scale="jac",
                max_nfev=30,
            )
            found.append(whole(best.x * scale))
    return found
