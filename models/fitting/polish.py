"""Takes the search's winner to its minimum, by accurate runs and exact slopes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.budget import now
from models.fitting.descent import NO_COST, Attempt, Descent, Terms
from models.fitting.problem import Problem
from models.fitting.search import RUN_ERROR
from models.fitting.starts import Starts
from models.solvers.run import SolverOptions

FINAL_TOLERANCE = 1e-10
_GAIN = 1e-12
_MOST_STEPS = 96
# Along a flat valley a descent can creep for ever. One with slow runs ends when a lap of steps
# gains less than a share of one residual's square, and has converged if it gains far less still.
_LAP, _CREEPING, _AT_REST = 8, 2e-2, 2e-3
_LONG_RUN = 500  # rough steps
_FEWEST_RUN_STEPS, _FINER = 20_000, 50  # and times those of a rough run


class Polish(NamedTuple):
    """All that must be kept between two pieces of work."""

    best: Attempt = Attempt(())
    run_steps: int = 0  # that a rough run was given
    steps: int = 0
    lap_cost: float = NO_COST


@quiet
def advance(problem: Problem, polish: Polish, effort: SolverOptions, pause: float) -> Polish:
    """Until its attempt is done or the clock passes `pause`."""
    effort = exact(effort)
    if not problem.scenario.discrete:
        effort = replace(effort, steps=max(_FEWEST_RUN_STEPS, _FINER * polish.run_steps))

    def evaluate(points: Array, _differences: Array) -> tuple[Array, Array]:
        misses, slopes = problem.linearised(points[0], effort)
        return misses[None], slopes[None]

    error = RUN_ERROR * FINAL_TOLERANCE * problem.size
    terms = Terms(problem.low, problem.high, Starts(problem).typical, _GAIN, error)
    descent = Descent(evaluate, [polish.best], terms)
    for _ in descent.steps():
        polish = polish._replace(best=descent.attempts[0], steps=polish.steps + 1)
        if not (polish.best.done or polish.steps % _LAP):
            polish = _after_a_lap(problem, polish)
        if polish.best.done or now() > pause:
            return polish
    return polish._replace(best=descent.attempts[0])


def exact(effort: SolverOptions) -> SolverOptions:
    return replace(effort, tolerance=FINAL_TOLERANCE, begin_alone=True)


def _after_a_lap(problem: Problem, polish: Polish) -> Polish:
    cost, system = polish.best.cost, problem.scenario.model.system
    slow = problem.scenario.lags.any() or system.events or polish.run_steps > _LONG_RUN
    gain = np.float64(polish.lap_cost - cost) / cost * len(problem.data.values)
    if (gain >= _CREEPING or not slow) and polish.steps < _MOST_STEPS:
        return polish._replace(lap_cost=cost)
    rests = gain < _AT_REST and not system.events  # a jump stops it too
    return polish._replace(best=polish.best._replace(done=True, converged=bool(rests)))
