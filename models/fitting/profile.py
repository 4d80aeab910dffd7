"""Profile-likelihood intervals: how far a value can move while the others make up for it.

Each side of each value is a walk away from the estimate, with the others fitted again at every
step. Its height is √((RSS − least RSS)/s²), and the interval ends where that reaches Student's t.
For a linear model this is exact. All walks share one batch of runs. A walk follows its own valley,
so it does not see another that lies beyond a ridge.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from models.base.arrays import Array
from models.fitting.descent import Attempt, Descent, Pace
from models.fitting.problem import NO_COST, FitProblem
from models.fitting.uncertainty import uncertainty


class Profiling(NamedTuple):
    """Strides are in asinh(value/knee): even near 0, and in proportion further out."""

    far: float = 1e6  # a side is open if the value can grow or shrink by this factor
    near_enough: float = 0.01  # of the height that is sought; the rest is interpolated
    blind: float = 0.5  # the first stride of a value that has no standard error
    longest: float = 3.0  # of any stride
    growth: float = 2.5  # from one stride to the next, at most
    retreat: tuple[float, float] = (0.25, 0.99)  # the share that is left of a stride too long
    cliff: float = 5e-3  # of the way so far: a stride this short that overshoots has met a jump
    strides: int = 50  # at most, for one side
    seen: float = 2e-3  # of s²: the least change of RSS that matters
    better: float = 0.1  # of s²: a walk that gains this much has found a better minimum
    least_scatter: float = 1e-7  # of the data's size: less cannot be told from the solver's error
    tolerances: tuple[float, float] = (1e-10, 1e-6)  # between these, runs are as `seen` needs
    pace: Pace = Pace(0, 0, 0, steps=25, spare=4, run_steps=3000)  # its accuracy comes from `seen`


_WALK = Profiling()


class IntervalEnd(IntEnum):
    NOT_YET = 0
    CLOSED = 1
    BOUND = 2  # the data allow every value up to its bound
    OPEN = 3
    LOST = 4  # the model has no run further on, or the walk took too many strides


class IntervalSide(NamedTuple):
    point: tuple[float, ...]  # the last one inside the interval, or its end
    heading: tuple[float, ...]  # of every value, for a stride of 1 in this side's own
    stride: float
    trial: Attempt
    height: float = 0.0
    strides: int = 0
    end: IntervalEnd = IntervalEnd.NOT_YET

    def reached(self, unknown: int) -> float | None:
        return self.point[unknown] if self.end in (IntervalEnd.CLOSED, IntervalEnd.BOUND) else None


class Profile(NamedTuple):
    """This is all that must be kept between two pieces of work. Sides go low, high, low, high…"""

    best: tuple[float, ...] = ()
    knees: tuple[float, ...] = ()
    undetermined: tuple[bool, ...] = ()
    rss: float = 0.0
    scatter: float = 0.0
    goal: float = 0.0  # the height at an interval's end
    sides: tuple[IntervalSide, ...] = ()

    @property
    def going(self) -> list[int]:
        return [at for at, side in enumerate(self.sides) if side.end == IntervalEnd.NOT_YET]

    @property
    def better(self) -> Attempt | None:
        """Returns a point that a walk met, if it fits better than the estimates do."""
        least = min((side.trial for side in self.sides), key=lambda one: one.cost)
        return least if least.cost < self.rss - _WALK.better * self.scatter**2 else None

    def abandoned(self) -> "Profile":
        return self._replace(sides=tuple(one._replace(end=IntervalEnd.LOST) for one in self.sides))

    def has_size(self, unknowns: int) -> bool:
        rows = [self.best, self.knees, self.undetermined]
        rows += [
            row for side in self.sides for row in (side.point, side.heading, side.trial.values)
        ]
        positive = [self.scatter, self.goal, *self.knees, *(side.stride for side in self.sides)]
        sizes = {*map(len, rows), len(self.sides) / 2}
        return not self.sides or (sizes == {unknowns} and min(positive) > 0)


def first_strides(problem: FitProblem, best: Attempt) -> Profile:
    """Returns each side on its way to where a linear model's interval would end."""
    values, typical = np.array(best.values), problem.starts.typical
    found = uncertainty(problem, values)
    residuals, covariance = found.model.residuals, found.root.T @ found.root
    scatter = max(found.scatter, _WALK.least_scatter * problem.size / len(residuals) ** 0.5)
    unsure, errors = (
        found.insensitive | found.unidentifiable,
        scatter * covariance.diagonal() ** 0.5,
    )
    smallest = np.where(values != 0, np.minimum(np.abs(values), typical), typical) / _WALK.far
    knees = np.where(unsure, smallest, np.minimum(errors, typical))
    sizes, rss, sides = np.hypot(values, knees), float(residuals @ residuals), list[IntervalSide]()
    profile = Profile(best.values, _kept(knees), _kept(unsure), rss, scatter, found.quantile)
    for at, heading in enumerate(np.eye(len(values))):
        stride = _WALK.blind
        if not unsure[at]:
            heading = covariance[at] / covariance[at, at] * sizes[at] / sizes
            stride = min(found.quantile * errors[at] / sizes[at], 1 / np.abs(heading).max())
        for way in (-1, 1):
            side = IntervalSide(best.values, _kept(way * heading), float(stride), best)
            sides.append(_Walk(problem, profile, len(sides)).onward(side))
    return profile._replace(sides=tuple(sides))


def profiling(problem: FitProblem, profile: Profile) -> Iterator[Profile]:
    """Yields after each step of descent, and last when every side has ended."""
    count, error = len(problem.data.values), _WALK.seen * profile.scatter / problem.size
    tolerance = float(np.clip(error / count**0.5 / 3, *_WALK.tolerances))
    pace = _WALK.pace._replace(tolerance=tolerance, error=error, gain=_WALK.seen / count)
    sides = list(profile.sides)
    while going := profile.going:
        going = going[: max(1, problem.affordable(0, differenced=True))]
        held = np.arange(len(profile.best)) == np.array(going)[:, None] // 2
        descent = Descent(problem, [sides[at].trial for at in going], pace, held)
        for _ in descent.steps():
            for at, trial in zip(going, descent.attempts, strict=True):
                sides[at] = sides[at]._replace(trial=trial)
            if (profile := profile._replace(sides=tuple(sides))).better or not descent.done.all():
                yield profile
        for at, trial in zip(going, descent.attempts, strict=True):
            sides[at] = _Walk(problem, profile, at).judged(sides[at]._replace(trial=trial))
        if (profile := profile._replace(sides=tuple(sides))).going:
            yield profile
    yield profile


def _kept(values: Array) -> tuple[Any, ...]:
    return tuple(values.tolist())


class _Walk:
    def __init__(self, problem: FitProblem, profile: Profile, side: int) -> None:
        self._problem, self._profile, self._knees = problem, profile, np.array(profile.knees)
        self._own, self._way = side // 2, 1 if side % 2 else -1
        self._bound = (problem.high if side % 2 else problem.low)[self._own]

    def onward(self, side: IntervalSide) -> IntervalSide:
        """Returns the side with its next trial, or with the reason why there is none."""
        profile, own = self._profile, self._own
        value, best, unsure = side.point[own], profile.best[own], profile.undetermined[own]
        # In a product that alone is known, one factor can shrink for ever without reaching 0.
        vanished = unsure and self._way * best < 0 and self._way * value > -2 * self._knees[own]
        far = _WALK.far * max(abs(best), self._problem.starts.typical[own])
        if vanished or self._way * value >= far:
            return side._replace(end=IntervalEnd.OPEN)
        if value == self._bound:
            return side._replace(end=IntervalEnd.BOUND)
        if side.strides >= _WALK.strides:
            return side._replace(end=IntervalEnd.LOST)
        here = self._place(side.point)
        stride = min(side.stride, abs(np.arcsinh(self._bound / self._knees[own]) - here[own]))
        if unsure and self._way * best < 0:
            stride = min(stride, abs(here[own]) - 1)
        moves = (stride * np.array(side.heading)).clip(-2 * _WALK.longest, 2 * _WALK.longest)
        trial = self._values(here + moves)
        if np.isclose(trial[own], self._bound, 1e-12, 1e-12 * self._knees[own]):
            trial[own] = self._bound
        attempt = Attempt(_kept(trial), work=side.trial.work)
        return side._replace(stride=float(stride), strides=side.strides + 1, trial=attempt)

    def judged(self, side: IntervalSide) -> IntervalSide:
        """Returns the side ended or moved on, once the other values are fitted at its trial."""
        profile, trial, goal = self._profile, side.trial, self._profile.goal
        height = max(trial.cost - profile.rss, 0.0) ** 0.5 / profile.scatter
        rise = (height - side.height) / side.stride
        here, there = self._place(side.point), self._place(trial.values)
        if abs(height - goal) <= _WALK.near_enough * goal and trial.converged and rise > 0:
            rest = np.clip((goal - height) / rise / side.stride, -1, 1)
            point = _kept(self._values(there + rest * (there - here)))
            return side._replace(point=point, end=IntervalEnd.CLOSED)
        if height <= goal:
            stride = min(_WALK.growth * side.stride, _WALK.longest)
            stride = min(stride, (goal - height) / rise) if rise > 0 else stride
            heading = _kept((there - here) / side.stride)
            return self.onward(
                IntervalSide(trial.values, heading, stride, trial, height, side.strides)
            )
        if side.stride <= _WALK.cliff * abs(here - self._place(profile.best))[self._own]:
            if trial.values[self._own] == self._bound:
                return side._replace(point=trial.values, end=IntervalEnd.BOUND)
            sure = trial.cost < NO_COST and trial.converged
            return side._replace(end=IntervalEnd.CLOSED if sure else IntervalEnd.LOST)
        share = np.clip((goal - side.height) / (height - side.height), *_WALK.retreat)
        return self.onward(side._replace(stride=float(share * side.stride)))

    def _place(self, values: tuple[float, ...]) -> Array:
        return np.arcsinh(np.array(values) / self._knees)

    def _values(self, place: Array) -> Array:
        return (self._knees * np.sinh(place)).clip(self._problem.low, self._problem.high)
