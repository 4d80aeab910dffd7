"""Points of codimension two, as the zeros of test functions along a curve.

At a cusp a curve of folds turns straight back in the parameters. At a Bautin point the first
Lyapunov coefficient changes sign, through zero and not through a pole. Two zeros within one step of
the finished curve cancel, and are missed.
"""

from collections.abc import Callable

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import pair_tests
from models.analysis.bifurcation.codimension_two.space import SHARES, Space
from models.analysis.bifurcation.codimension_two.tracing import CurveProblem, TracedCurve
from models.analysis.bifurcation.equilibria.criticality import (
    DEGENERATE,
    criticalities,
    lyapunov_terms,
)
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.base.arrays import Array
from models.numerics.continuation import CurvePoints, locate
from models.system.batch import Batch


def _zeros(
    space: Space, curve: TracedCurve, steps: Array, test: Callable[[CurvePoints], Array]
) -> tuple[Array, CurvePoints]:
    """Returns those of the steps in which the test passes through zero, and the points there."""
    if not steps.size:
        return steps, curve.along.take([])
    problem = CurveProblem(space, curve.condition)
    found = locate(problem, curve.along.take(steps), curve.along.take(steps + 1), test)
    vanishes = found.remainder < TOLERANCES.vanished
    return steps[vanishes], found.at.take(vanishes)


def cusps(space: Space, folds: TracedCurve) -> CurvePoints:
    ways = folds.along.tangents[SHARES]
    steps = np.flatnonzero((ways[:, :-1] * ways[:, 1:]).sum(axis=0) < 0)
    return _zeros(space, folds, steps, lambda at: (ways[:, steps] * at.tangents[SHARES]).sum(0))[1]


def _hopf_points(space: Space, points: Array) -> tuple[Batch, Array, Array, Array]:
    return space.lanes(points), space.states(points), space.frequencies(points), space.sizes[:, 0]


def criticality_along(space: Space, points: Array) -> Array:
    return np.array(criticalities(*_hopf_points(space, points), [space.across, space.up]))


def bautin_points(space: Space, hopf: TracedCurve, names: Array) -> tuple[Array, CurvePoints]:
    """Returns those of a Hopf curve with these criticalities, after the steps that they lie in."""

    def coefficient(at: CurvePoints) -> Array:
        return lyapunov_terms(*_hopf_points(space, at.points)).real.sum(axis=0)

    (sure,) = np.nonzero(names != DEGENERATE)
    steps = [
        sure[at]
        + np.diff(coefficient(hopf.along.take(slice(sure[at], sure[at + 1] + 1))) > 0).argmax()
        for at in np.flatnonzero(names[sure[1:]] != names[sure[:-1]])
    ]
    return _zeros(space, hopf, np.array(steps, int), coefficient)


def double_zeros(space: Space, along: CurvePoints) -> Array:
    """Returns roughly where a second root passes through zero on a curve that has one there."""
    slope = pair_tests(space, along, space.states(along.points), space.lanes(along.points))[1]
    (step,) = np.nonzero(slope[:-1] * slope[1:] < 0)
    shares = slope[step] / (slope[step] - slope[step + 1])
    return along.points[:, step] + shares * np.diff(along.points)[:, step]
