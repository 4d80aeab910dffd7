import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.base.errors import InputError
from models.data.layout import CENSUS, read_table
from models.data.observations import Choices, Observations, completed, observations
from models.fitting import result as results
from models.fitting.problem import Problem
from models.fitting.search import Attempt, Progress, finished
from models.reports.fit import fit_warnings
from models.solvers.run import Effort
from tests.support import assert_close, setting


class Worded(results.Fit):
    warnings = property(fit_warnings)


def result(*arguments):
    return Worded(*results.result(*arguments))


def fitted(scenario, data, free, logarithmic=False):
    problem = Problem(scenario, data, free.split(), logarithmic)
    return result(problem, finished(problem, Effort()), Effort())


def observed(times, *series):
    rows = np.repeat(np.arange(len(series)), len(times))
    return Observations(np.tile(times, len(series)), rows, np.hstack(series), rows + 2, [])


def values(fit):
    return [value for value, _ in fit.estimates.values()]


def census():
    table = read_table(CENSUS.read_bytes())
    return observations(table, ("N",), completed(table, ("N",), Choices()))


def test_the_census_from_the_defaults():
    fit = fitted(setting("logistic"), census(), "r K N")
    np.testing.assert_allclose(values(fit), [0.0307919, 201.150, 4.07161], rtol=3e-6)
    np.testing.assert_allclose(
        [error for _, error in fit.estimates.values()], [0.000785, 5.916, 0.266], rtol=2e-3
    )
    assert_close(fit.rss, 27.5397, 5e-5)
    assert fit.converged and not fit.warnings


def test_a_log_fit_of_growth_is_a_straight_line_through_the_logarithms():
    data = census()
    fit = fitted(setting("par r=1\nN' = r N\ninit N=1"), data, "r N", logarithmic=True)
    (slope, intercept), covariance = np.polyfit(data.times, np.log(data.values), 1, cov=True)
    np.testing.assert_allclose(values(fit), [slope, np.exp(intercept)], rtol=1e-6)
    assert fit.estimates["r"][1] == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-5)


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
    data = observed(times, 0.8 / (1 + 7 * np.exp(-1.2 * times)) + 0.003 * np.sin(7 * times))
    fit = fitted(setting(N2=0), data, "r1 b1 d1 alpha12")
    assert [error is None for _, error in fit.estimates.values()] == [False, True, True, True]
    assert (
        "say nothing about α₁₂" in fit.warnings[0]
        and "b₁ and d₁ cannot be told apart" in fit.warnings[1]
    )
    assert_close(values(fit)[0], 1.2, 0.02)


def test_a_fit_that_did_not_converge_says_so():
    problem, stuck = Problem(setting("logistic"), census(), ["r"], False), Attempt((0.1,), 5.0)
    assert (
        "did not converge" in result(problem, Progress((), (stuck,), stuck), Effort()).warnings[0]
    )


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
    assert any(text.startswith("A poor fit") for text in fit.warnings)
