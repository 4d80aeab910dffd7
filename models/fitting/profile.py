"""Profile-likelihood intervals: how far a value can move while the others make up for it.

Each side of each value is a walk away from the estimate, with the others fitted again at every
step. Its height is √((RSS − least RSS)/s²), and the interval ends where that reaches Student's t.
For a linear model this is exact. All walks share one batch of runs. A walk follows its own valley,
so it does not see another that lies beyond a ridge.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.budget import now
from models.fitting.descent import NO_COST, Attempt, Descent, Terms
from models.fitting.polish import FINAL_TOLERANCE
from models.fitting.problem import Problem
from models.fitting.search import RUN_ERROR, affordable, steps_for
from models.fitting.uncertainty import Uncertainty
from models.solvers.run import SolverOptions

_FAR = 1e6  # a side is open if the value can grow or shrink by this factor
_NEAR_ENOUGH = 0.01  # of the height that is sought; the rest of the way is interpolated
_LONGEST_STRIDE, _BLIND_STRIDE, _GROWTH = 3.0, 0.5, 2.5
_CLIFF = 5e-3  # of the way so far: a stride this short that still overshoots has met a jump
_MOST_STRIDES, _MOST_REFITS = 50, 25  # for one side, and steps of descent for one stride
_SEEN = 2e-3  # of s²: the least change of RSS that matters
_BETTER = 0.1  # of s²: a walk that gains this much has found a better minimum
_LEAST_SCATTER = 1e-7  # of the data's size: less cannot be told from the solver's error
_LOOSEST = 1e-6
_SPARE_RUN_STEPS, _FEWEST_RUN_STEPS = 4, 3000


class End(IntEnum):
    NOT_YET = 0
    CLOSED = 1
    BOUND = 2  # the data allow every value up to its bound
    OPEN = 3
    LOST = 4  # the model has no run further on, or the walk took too long


class Side(NamedTuple):
    """Strides are in asinh(value/knee): even near 0, and in proportion further out."""

    point: tuple[float, ...]  # the last one inside the interval, or its end
    heading: tuple[float, ...]  # of every value, for a stride of 1 in this side's own
    stride: float
    height: float = 0.0
    strides: int = 0
    trial: Attempt = Attempt(())
    refits: int = 0
    end: End = End.NOT_YET


class Profile(NamedTuple):
    """All that must be kept between two pieces of work. Sides go low, high, low, high…"""

    best: tuple[float, ...] = ()
    knees: tuple[float, ...] = ()
    typical: tuple[float, ...] = ()
    undetermined: tuple[bool, ...] = ()
    rss: float = 0.0
    scatter: float = 0.0
    goal: float = 0.0  # the height at an interval's end
    sides: tuple[Side, ...] = ()

    @property
    def going(self) -> list[int]:
        return [at for at, side in enumerate(self.sides) if side.end == End.NOT_YET]

    @property
    def better(self) -> Attempt | None:
        """A point that a walk met, and that fits better than the estimates do."""
        least = min((side.trial for side in self.sides), key=lambda one: one.cost, default=None)
        return least if least and least.cost < self.rss - _BETTER * self.scatter**2 else None

    def abandoned(self) -> "Profile":
        return self._replace(sides=tuple(side._replace(end=End.LOST) for side in self.sides))

    def belongs_to(self, problem: Problem) -> bool:
        rows = [self.best, self.knees, self.typical, self.undetermined]
        rows += [row for side in self.sides for row in (side.point, side.heading)]
        rows += [self.sides[at].trial.values for at in self.going]
        sizes = {*map(len, rows), len(self.sides) / 2}
        positive = [self.scatter, self.goal, *self.knees, *(side.stride for side in self.sides)]
        return not self.sides or (sizes == {len(problem.names)} and min(positive) > 0)

    def interval(self, unknown: int) -> tuple[float | None, float | None]:
        low, high = (
            side.point[unknown] if side.end in (End.CLOSED, End.BOUND) else None
            for side in self.sides[2 * unknown : 2 * unknown + 2]
        )
        return low, high


@quiet
def begin(problem: Problem, found: Uncertainty) -> Profile:
    """The first stride goes to where a linear model's interval would end."""
    values, typical = found.values, found.typical
    scatter = max(found.scatter, _LEAST_SCATTER * problem.size / np.sqrt(len(found.misses)))
    undetermined, covariance = found.idle | found.tangled, found.root.T @ found.root
    errors = scatter * np.sqrt(covariance.diagonal())
    smallest = np.where(values != 0, np.minimum(np.abs(values), typical), typical) / _FAR
    knees = np.where(undetermined, smallest, np.minimum(errors, typical))
    sizes, sides = np.hypot(values, knees), []
    for at in range(len(values)):
        heading, stride = np.eye(len(values))[at], _BLIND_STRIDE
        if not undetermined[at]:
            heading = covariance[at] / covariance[at, at] * sizes[at] / sizes
            stride = found.quantile * errors[at] / sizes[at]
            stride = min(stride, 1 / np.abs(heading).max())
        sides += [Side(_kept(values), _kept(way * heading), float(stride)) for way in (-1, 1)]
    profile = Profile(
        _kept(values),
        _kept(knees),
        _kept(typical),
        tuple(undetermined.tolist()),
        found.rss,
        float(scatter),
        found.quantile,
    )
    walks = (_Walk(problem, profile, at) for at in range(len(sides)))
    return profile._replace(sides=tuple(map(_Walk.onward, walks, sides)))


@quiet
def advance(problem: Problem, profile: Profile, effort: SolverOptions, pause: float) -> Profile:
    """One stride of as many sides as a batch holds, or as much of it as fits before `pause`."""
    going = profile.going[: max(1, affordable(problem) // (len(problem.experiment.frees) + 1))]
    sides = list(profile.sides)
    effort = _careful(problem, profile, effort)

    def evaluate(points: Array, differences: Array) -> tuple[Array, Array]:
        return problem.differenced(points, differences, effort)[:2]

    trials = np.array([sides[at].trial.values for at in going])
    held = np.arange(trials.shape[1]) == np.array(going)[:, None] // 2
    low, high = np.where(held, trials, problem.low), np.where(held, trials, problem.high)
    gain = _SEEN / len(problem.data.values)
    terms = Terms(low, high, np.array(profile.typical), gain, _SEEN * profile.scatter)
    descent = Descent(evaluate, [sides[at].trial for at in going], terms)
    refits = np.array([sides[at].refits for at in going])
    for _ in descent.steps():
        refits += 1
        descent.end(refits >= _MOST_REFITS)
        if now() > pause:
            break
    for at, trial, count in zip(going, descent.attempts, refits.tolist(), strict=True):
        sides[at] = sides[at]._replace(trial=trial, refits=count)
    if (refitted := profile._replace(sides=tuple(sides))).better:
        return refitted
    for at in going:
        if effort.overdue:
            sides[at] = sides[at]._replace(end=End.LOST)
        elif sides[at].trial.done:
            sides[at] = _Walk(problem, profile, at).judged(sides[at])
    return profile._replace(sides=tuple(sides))


def _careful(problem: Problem, profile: Profile, effort: SolverOptions) -> SolverOptions:
    """Runs are as accurate as the height needs, and may take a few times the estimate's steps."""
    error = _SEEN * profile.scatter / np.sqrt(len(problem.data.values))
    tolerance = float(np.clip(error / (RUN_ERROR * problem.size), FINAL_TOLERANCE, _LOOSEST))
    effort = replace(effort, tolerance=tolerance)
    if problem.scenario.discrete:
        return effort
    misses, work = problem.misses(np.array([profile.best]), effort)
    return replace(effort, steps=max(_SPARE_RUN_STEPS * steps_for(work, misses), _FEWEST_RUN_STEPS))


def _kept(values: Array) -> tuple[float, ...]:
    return tuple(values.tolist())


class _Walk:
    def __init__(self, problem: Problem, profile: Profile, side: int) -> None:
        self._problem, self._profile, self._knees = problem, profile, np.array(profile.knees)
        self._own, self._way = side // 2, 1 if side % 2 else -1
        self._bound = (problem.high if side % 2 else problem.low)[self._own]

    def onward(self, side: Side) -> Side:
        """With its next trial, or with the reason why there is none."""
        profile, own = self._profile, self._own
        value, best, unsure = side.point[own], profile.best[own], profile.undetermined[own]
        # In a product that alone is known, one factor can shrink for ever without reaching 0.
        vanished = unsure and self._way * best < 0 and self._way * value > -2 * self._knees[own]
        if vanished or self._way * value >= _FAR * max(abs(best), profile.typical[own]):
            return side._replace(end=End.OPEN)
        if value == self._bound:
            return side._replace(end=End.BOUND)
        if side.strides >= _MOST_STRIDES:
            return side._replace(end=End.LOST)
        here = self._place(side.point)
        stride = min(side.stride, abs(np.arcsinh(self._bound / self._knees[own]) - here[own]))
        if unsure and self._way * best < 0:
            stride = min(stride, abs(here[own]) - 1)
        moves = (stride * np.array(side.heading)).clip(-2 * _LONGEST_STRIDE, 2 * _LONGEST_STRIDE)
        trial = self._values(here + moves)
        if np.isclose(trial[own], self._bound, 1e-12, 1e-12 * self._knees[own]):
            trial[own] = self._bound
        return side._replace(
            stride=float(stride), strides=side.strides + 1, trial=Attempt(_kept(trial)), refits=0
        )

    def judged(self, side: Side) -> Side:
        """After the other values have been fitted again at its trial."""
        profile, trial, goal = self._profile, side.trial, self._profile.goal
        height = max(trial.cost - profile.rss, 0.0) ** 0.5 / profile.scatter
        rise = (height - side.height) / side.stride
        here, there = self._place(side.point), self._place(trial.values)
        if abs(height - goal) <= _NEAR_ENOUGH * goal and trial.converged and rise > 0:
            rest = np.clip((goal - height) / rise / side.stride, -1, 1)
            return side._replace(
                point=_kept(self._values(there + rest * (there - here))), end=End.CLOSED
            )
        if height <= goal:
            stride = min(_GROWTH * side.stride, _LONGEST_STRIDE)
            stride = min(stride, (goal - height) / rise) if rise > 0 else stride
            heading = _kept((there - here) / side.stride)
            return self.onward(Side(trial.values, heading, stride, height, side.strides))
        if side.stride <= _CLIFF * abs(here - self._place(profile.best))[self._own]:
            if trial.values[self._own] == self._bound:
                return side._replace(point=trial.values, end=End.BOUND)
            sure = trial.cost < NO_COST and trial.converged
            return side._replace(end=End.CLOSED if sure else End.LOST)
        share = np.clip((goal - side.height) / (height - side.height), 0.25, 0.99)
        return self.onward(side._replace(stride=float(share * side.stride)))

    def _place(self, values: tuple[float, ...]) -> Array:
        return np.arcsinh(np.array(values) / self._knees)

    def _values(self, place: Array) -> Array:
        return (self._knees * np.sinh(place)).clip(self._problem.low, self._problem.high)
