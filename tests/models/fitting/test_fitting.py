import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.base.errors import InputError
from models.data.reading import CENSUS, read_table
from models.fitting.descent import Attempt
from models.fitting.job import FitState
from models.fitting.result import result
from models.fitting.search import SearchState
from models.reports.fit_remarks import fit_warnings
from tests.models.fitting.support import errors, fitted, observed, task_of, values
from tests.support import assert_close, setting


def census():
    return read_table(CENSUS.read_bytes())


def test_the_census_from_the_defaults():
    fit = fitted(setting("logistic"), census(), "r K N")
    np.testing.assert_allclose(values(fit), [0.0307919, 201.150, 4.07161], rtol=3e-6)
    np.testing.assert_allclose(errors(fit), [0.000785, 5.916, 0.266], rtol=2e-3)
    assert_close(fit.rss, 27.5397, 5e-5)
    assert fit.converged and not fit_warnings(fit)


def test_a_log_fit_of_growth_is_a_straight_line_through_the_logarithms():
    fit = fitted(setting("par r=1\nN' = r N\ninit N=1"), census(), "r N", logarithmic=True)
    data = fit.problem.data
    (slope, intercept), covariance = np.polyfit(data.times, np.log(data.values), 1, cov=True)
    np.testing.assert_allclose(values(fit), [slope, np.exp(intercept)], rtol=1e-6)
    assert errors(fit)[0] == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-5)


def test_oscillations_are_fitted_from_far_away():
    def rates(_t, n):
        return n * [0.5 - 0.025 * n[1], 0.03 * n[0] - 0.9]

    times = np.arange(21.0)
    data = observed(
        times, *solve_ivp(rates, (0, 20), [35, 4], t_eval=times, rtol=1e-11, atol=1e-11).y
    )
    model = "par a=1, b=1, c=1, d=1\nx' = x(a - b y)\ny' = y(c x - d)\ninit x=1, y=1"
    np.testing.assert_allclose(
        values(fitted(setting(model), data, "a b c d x y")),
        [0.5, 0.025, 0.03, 0.9, 35, 4],
        rtol=1e-5,
    )


def test_a_map_is_fitted():
    data = observed(np.arange(8.0), 3 * 1.4 ** np.arange(8))
    assert_close(values(fitted(setting("par a=1\nx(t+1) = a x\ninit x=1"), data, "a x")), [1.4, 3])


def test_b_and_d_cannot_be_told_apart_without_a_partner():
    times = np.linspace(0, 8, 17)
    data = observed(
        times, 0.8 / (1 + 7 * np.exp(-1.2 * times)) + 0.003 * np.sin(7 * times), names=["N1"]
    )
    fit = fitted(setting(N2=0), data, "r1 b1 d1 alpha12")
    assert [error is None for error in errors(fit)] == [False, True, True, True]
    assert (
        "say nothing about α₁₂" in fit_warnings(fit)[0]
        and "b₁ and d₁ cannot be told apart" in fit_warnings(fit)[1]
    )
    assert_close(values(fit)[0], 1.2, 0.02)


def test_a_fit_that_did_not_converge_says_so():
    stuck = Attempt((0.1,), 5.0, done=True)
    state = FitState((SearchState(minima=(stuck,)),), polishes=1, polished=stuck, over=True)
    fit = result(task_of(setting("logistic"), census(), "r"), state)
    assert "did not converge" in fit_warnings(fit)[0]


@pytest.mark.parametrize(
    ("free", "logarithmic", "cause"),
    [
        ("r K N", False, "more are needed"),
        ("r", True, "no logarithm"),
        ("r r", False, "twice"),
        ("q", False, "no parameter"),
    ],
)
def test_a_fit_that_cannot_be_is_refused(free, logarithmic, cause):
    with pytest.raises(InputError, match=cause):
        fitted(setting("logistic"), observed(np.arange(3.0), np.arange(3.0)), free, logarithmic)


def test_a_poor_fit_is_called_so():
    times = np.arange(30.0)
    fit = fitted(setting("logistic"), observed(times, 3 + np.sin(times)), "K N")
    assert any(text.startswith("A poor fit") for text in fit_warnings(fit))


def test_a_perfect_fit_has_converged_though_it_leaves_a_value_open():
    fit = fitted(setting("logistic"), observed(np.arange(12.0), np.full(12, 5.0)), "r K N")
    assert fit.converged and values(fit)[1:] == pytest.approx([5, 5])
