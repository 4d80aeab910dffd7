"""The continuation driver on curves with closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from models.numerics.continuation import (
    ContinuationOptions,
    ContinuationProblem,
    CurvePoints,
    Ending,
    follow,
    land,
    locate,
    march,
    with_tangents,
)
from models.numerics.newton import NewtonOptions
from tests.support import assert_close


class Plane(ContinuationProblem):
    """The zeros of a function of a state, a parameter and a label."""

    options = ContinuationOptions(
        NewtonOptions(6, 1e-11, contraction=0.3), 0.01, 0.1, 0.05, 1e-9, 400
    )

    def __init__(self, function):
        self.function = function

    def equations(self, at):
        moved = [
            self.function(*(at.points + 1e-30j * way[:, None]), at.labels) for way in np.eye(2)
        ]
        jacobian = np.imag(moved).T[:, None] * 1e30
        scales = np.abs(jacobian).max(axis=2)
        return moved[0].real / scales.T, jacobian / scales[:, :, None]


CIRCLES = Plane(lambda x, p, radius: x**2 + (p - 0.5) ** 2 - radius**2)


def on_circles(*radii):
    radii = np.array(radii)
    return with_tangents(CIRCLES, np.array([0.8 * radii, 0.5 + 0.6 * radii]), radii)


def folds(problem, along):
    steps = np.flatnonzero(np.diff(along.tangents[-1] > 0))
    return locate(problem, along.take(steps), along.take(steps + 1), lambda at: at.tangents[-1]).at


def test_circles_of_any_size_close_and_have_their_folds():
    radii = np.geomspace(1e-3, 0.45, 5)
    for radius, (along, ends) in zip(radii, follow(CIRCLES, on_circles(*radii)), strict=True):
        assert ends == (Ending.CLOSED, Ending.CLOSED)
        assert np.hypot(along.points[0], along.points[1] - 0.5) == pytest.approx(radius, abs=1e-12)
        assert_close(np.sort(folds(CIRCLES, along).points[1]), [0.5 - radius, 0.5 + radius], 1e-11)


def test_a_curve_lands_exactly_on_its_bounds_whatever_the_other_lanes_do():
    (alone,), (_, among) = follow(CIRCLES, on_circles(0.7)), follow(CIRCLES, on_circles(0.1, 0.7))
    assert alone.ends == (Ending.BOUND, Ending.BOUND)
    assert sorted(alone.along.points[1, [0, -1]]) == [0, 1]
    assert_close(alone.along.points, among.along.points, 1e-14)


@pytest.mark.parametrize(("gap", "crosses"), [(0, True), (1e-7, False)])
def test_a_branch_point_is_passed_and_a_narrow_gap_is_not_leapt(gap, crosses):
    problem = Plane(lambda x, p, _: x * (p - 0.4567) + gap)
    problem.options = replace(problem.options, across_branch_point=2e-5, steps=90)
    start = CurvePoints(np.array([[gap / 0.4567], [0]]), np.array([[0.0], [1]]), np.zeros(1))
    ((along, _),) = march(problem, start)
    assert (along.points[1].max() == 1) == crosses


def test_a_jump_of_a_test_is_told_from_a_zero():
    ((along, _),) = follow(CIRCLES, on_circles(0.7))
    step = np.flatnonzero(np.diff(along.points[1] > 0.3))
    for shape, vanishes in ((np.sign, False), (np.sinh, True)):
        found = locate(
            CIRCLES,
            along.take(step),
            along.take(step + 1),
            lambda at, shape=shape: shape(at.points[1] - 0.3),
        )
        assert_close(found.at.points[:, 0], [0.45**0.5, 0.3], 1e-9)
        assert (found.remainder < 1e-3) == vanishes


def test_starts_from_anywhere_land_on_a_small_curve():
    points = np.random.default_rng(0).uniform(size=(2, 30))
    seeds, singular = land(CIRCLES, CurvePoints(points, 0 * points, np.full(30, 0.01)))
    assert seeds.labels.size == 30 and not singular.labels.size
    assert np.hypot(seeds.points[0], seeds.points[1] - 0.5) == pytest.approx(0.01, abs=1e-12)


def test_bratus_problem_folds_where_it_must():
    """u'' + λ exp(u) = 0 on 200 points, whose fold tends to 3.513830719."""

    class Bratu(ContinuationProblem):
        options, size = replace(Plane.options, longest_in_parameters=0.1, steps=25), 200
        weights = np.append(np.full(size, 0.2 / size), 1)[:, None]

        def equations(self, at):
            (u, share), size = np.split(at.points, [-1]), self.size
            second = np.eye(size, k=1) + np.eye(size, k=-1) - 2 * np.eye(size)
            source = 4 * np.exp(u) / (size + 1) ** 2
            by_state = second + (share * source).T[:, None] * np.eye(size)
            return second @ u + share * source, np.dstack([by_state, source.T])

    problem, zero = Bratu(), np.zeros((201, 1))
    start = problem.correct(CurvePoints(zero, np.eye(201)[:, -1:], np.zeros(1))).at
    ((along, _),) = march(problem, start)
    assert_close(4 * folds(problem, along).points[-1], [3.513830719], 1e-4)
