"""Points of codimension two, as the zeros of a test along a curve, by multisection.

At a cusp a curve of folds turns straight back in the parameters. At a Bautin point the first
Lyapunov coefficient changes sign, through zero and not through a pole. Two zeros within one step of
the finished curve cancel, and are missed.
"""

from collections.abc import Callable

import numpy as np

from models.analysis.bifurcation.codimension_two.conditions import pair_tests
from models.analysis.bifurcation.codimension_two.space import SHARES, Space
from models.analysis.bifurcation.codimension_two.tracing import Trace, between
from models.analysis.bifurcation.equilibria.criticality import (
    DEGENERATE,
    criticalities,
    lyapunov_terms,
)
from models.base.arrays import Array

_PARTS, _ROUNDS = 16, 4  # and a last linear interpolation, which squares the error
_VANISHED = 1e-3  # of the test's size a step away: more is left at a pole or a jump

Test = Callable[[Array, Array], Array]  # of points and their tangents


def _zero(space: Space, trace: Trace, step: int, test: Test) -> Array | None:
    """The point (coordinates, 1) within this step, over which the test changes sign."""
    low, high = 0.0, 1.0
    ends = test(trace.points[:, step : step + 2], trace.tangents[:, step : step + 2])
    usual, sides = np.abs(ends).max(), trace.points[:, step : step + 2]
    for _ in range(_ROUNDS):
        shares = np.linspace(low, high, _PARTS + 1)
        points, tangents, good = between(space, trace, np.full(_PARTS - 1, step), shares[1:-1])
        values = np.hstack([ends[0], np.where(good, test(points, tangents), np.nan), ends[1]])
        (known,) = np.nonzero(np.isfinite(values))
        if not (changes := np.flatnonzero(np.diff(values[known] > 0))).size:
            return None
        pair = known[changes[0] : changes[0] + 2]
        (low, high), ends = shares[pair], values[pair]
        sides = np.hstack([sides[:, :1], points, sides[:, 1:]])[:, pair]
    if not np.abs(ends).max() < _VANISHED * usual:
        return None
    return sides[:, :1] + np.diff(sides) * ends[0] / (ends[0] - ends[1])


def cusps(space: Space, trace: Trace) -> list[Array]:
    """Of a curve of folds."""
    ways = trace.tangents[SHARES]
    found = []
    for step in np.flatnonzero((ways[:, :-1] * ways[:, 1:]).sum(axis=0) < 0).tolist():

        def onward(_points: Array, tangents: Array, way: Array = ways[:, step]) -> Array:
            return way @ tangents[SHARES]

        if (point := _zero(space, trace, step, onward)) is not None:
            found.append(point)
    return found


def criticality_along(space: Space, points: Array) -> Array:
    """At each point of a Hopf curve."""
    ranges = np.zeros(len(space.batch.parameters))
    for sweep in (space.across, space.up):
        ranges[list(sweep.rows)] = sweep.high - sweep.low
    inputs = space.lanes(points), space.states(points), space.frequencies(points)
    return np.array(criticalities(*inputs, space.sizes[:, 0], ranges))


def bautin_points(space: Space, trace: Trace, names: Array) -> list[tuple[int, Array]]:
    """Of a Hopf curve with these criticalities, each with the step that it lies in."""

    def coefficient(points: Array, _tangents: Array) -> Array:
        inputs = space.lanes(points), space.states(points), space.frequencies(points)
        return lyapunov_terms(*inputs, space.sizes[:, 0]).real.sum(axis=0)

    (sure,) = np.nonzero(names != DEGENERATE)
    found = []
    for at in np.flatnonzero(names[sure[1:]] != names[sure[:-1]]).tolist():
        some = slice(sure[at], sure[at + 1] + 1)
        signs = coefficient(trace.points[:, some], trace.tangents[:, some]) > 0
        step = int(sure[at] + np.diff(signs).argmax())
        if (point := _zero(space, trace, step, coefficient)) is not None:
            found.append((step, point))
    return found


def double_zeros(space: Space, trace: Trace) -> Array:
    """Roughly where a second root passes through zero on a curve that has one there."""
    lanes, batch = trace.lanes, space.lanes(trace.points)
    slope = pair_tests(space, lanes, space.states(trace.points), batch)[1]
    (step,) = np.nonzero(slope[:-1] * slope[1:] < 0)
    shares = slope[step] / (slope[step] - slope[step + 1])
    return trace.points[:, step] + shares * np.diff(trace.points)[:, step]
