"""The batched Gauss–Newton method, against closed forms and numpy's least squares."""

import numpy as np
import pytest

from models.numerics.newton import NewtonOptions, least_squares, newton, truncated_least_squares

RELATIVE = NewtonOptions(iterations=80, tolerance=1e-13, relative=True)


def square_roots(squares, start, options=RELATIVE):
    return newton(lambda x, lanes: (x**2 - squares[lanes]) / (2 * x), start, options, scale=0.0)


def test_lanes_leave_on_their_own_and_do_not_touch_each_other():
    squares = np.array([1.0, 2.0, 1e12, -1.0, np.nan, 1e-20])
    found = square_roots(squares, np.full((1, 6), 1.1))
    assert found.converged.tolist() == [True, True, True, False, False, True]
    np.testing.assert_allclose(found.roots[0], np.where(squares > 0, abs(squares) ** 0.5, np.nan))
    assert found.iterations[4] == 1 < found.iterations[1] < found.iterations[2] < 80
    for lane in (0, 1, 2, 5):
        alone = square_roots(squares[[lane]], np.full((1, 1), 1.1))
        assert (alone.points[0, 0], alone.iterations[0]) == (
            found.points[0, lane],
            found.iterations[lane],
        )


def test_complex_roots_and_no_lanes():
    assert square_roots(np.array([-4.0]), np.array([[1 + 1j]])).roots[0, 0] == pytest.approx(2j)
    assert square_roots(np.zeros(0), np.zeros((1, 0))).roots.shape == (1, 0)


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (5, 5), (2, 4), (6, 3)])
def test_steps_are_those_of_least_squares(shape):
    chance = np.random.default_rng(1)
    jacobian, residual = chance.normal(size=(7, *shape)), chance.normal(size=(shape[0], 7))
    expected = np.einsum("lij,jl->il", np.linalg.pinv(jacobian), residual)
    np.testing.assert_allclose(least_squares(jacobian, residual), expected, rtol=1e-8)
    np.testing.assert_allclose(truncated_least_squares(jacobian, residual, 9), expected, rtol=1e-8)


def test_a_singular_lane_spoils_no_other_and_can_be_damped_or_truncated():
    jacobian, residual = np.array([np.eye(3), np.ones((3, 3))]), np.full((3, 2), 3.0)
    np.testing.assert_array_equal(least_squares(jacobian, residual).T, [[3] * 3, [np.nan] * 3])
    np.testing.assert_allclose(least_squares(jacobian, residual, 1e-9)[:, 1], 1, rtol=1e-5)
    steps = truncated_least_squares(jacobian, residual, np.array([3, 1]))
    np.testing.assert_allclose(steps.T, [[3] * 3, [1] * 3])


def test_too_few_equations_lead_to_the_nearest_point():
    def onto_circle(x, _):
        return least_squares(2 * x.T[:, None], (x**2).sum(axis=0, keepdims=True) - 1)

    found = newton(onto_circle, np.array([[3.0], [4.0]]), NewtonOptions())
    np.testing.assert_allclose(found.roots[:, 0], [0.6, 0.8])


def test_short_steps_tame_a_divergence_and_a_lane_that_diverges_is_given_up():
    def run(**knobs):
        start = np.array([[3.0]])
        return newton(lambda x, _: np.arctan(x) * (1 + x**2), start, NewtonOptions(**knobs))

    assert run(longest_step=1).converged
    assert not run().converged
    assert run(contraction=0.5).iterations == 2
    assert run(divergence=1, patience=0).iterations == 1


def test_a_step_out_of_the_domain_is_taken_back_or_projected():
    def run(project=None, **knobs):
        start = np.array([[10.0]])
        return newton(lambda x, _: x * np.log(x), start, NewtonOptions(**knobs), project=project)

    assert not run().converged
    assert run(retreats=True).roots == pytest.approx(1)
    assert run(lambda moved, x, _: np.maximum(moved, x / 4)).roots == pytest.approx(1)
    assert not run(lambda moved, *_: moved * np.nan, retreats=True).converged


def test_each_lane_may_have_its_own_scale_or_norm():
    def halving(**measure):
        options = NewtonOptions(tolerance=1.0)
        return newton(lambda x, _: x / 2, np.full((1, 2), 64.0), options, **measure).iterations

    assert halving(scale=np.array([[8.0, 1.0]])).tolist() == [3, 6]
    assert halving(norm=lambda step, lanes: step[0] / (1 + lanes)).tolist() == [6, 5]
