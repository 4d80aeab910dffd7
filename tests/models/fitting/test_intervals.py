"""Intervals, bands and AIC, against linear regression and against profiles found by scipy."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

from models.fitting.uncertainty import student_quantile
from tests.models.fitting.support import report, says

T = np.arange(12.0)
NOISE = np.random.default_rng(5).normal(size=len(T))
LINE = "x' = a\npar a=1\ninit x=1"


def test_a_straight_line_has_the_intervals_band_and_aic_of_regression():
    seen = 4 + 0.7 * T + 0.5 * NOISE
    line, quantile = stats.linregress(T, seen), stats.t.ppf(0.975, len(T) - 2)
    found = report(LINE, {"t": T, "x": seen}, "a x", profile=True)
    expected = {"a": (line.slope, line.stderr), "x": (line.intercept, line.intercept_stderr)}
    for name, (value, error) in expected.items():
        ends = [value - quantile * error, value + quantile * error]
        assert found["estimates"][name]["interval"] == pytest.approx(ends, abs=0.005 * error)
    misses = seen - line.intercept - line.slope * T
    curve = {key: np.array(column) for key, column in found["series"][0]["curve"].items()}
    leverage = 1 / len(T) + (curve["t"] - T.mean()) ** 2 / np.sum((T - T.mean()) ** 2)
    margin = quantile * np.sqrt(leverage * (misses @ misses) / (len(T) - 2))
    middle = line.intercept + line.slope * curve["t"]
    np.testing.assert_allclose(
        [curve["low"], curve["high"]], [middle - margin, middle + margin], 1e-5
    )
    likelihood = stats.norm.logpdf(misses, scale=misses.std()).sum()
    assert found["aic"] == pytest.approx(2 * 3 - 2 * likelihood)


@pytest.mark.parametrize("seed", range(3))
def test_a_lopsided_interval_matches_a_direct_profile(seed):
    seen = 10 * np.exp(-0.5 * T) + np.random.default_rng(seed).normal(0, 1.2, len(T))

    def rss(rate):
        shape = np.exp(-rate * T)
        return seen @ seen - (shape @ seen) ** 2 / (shape @ shape)

    best = minimize_scalar(rss, bounds=(0.01, 5))
    limit = best.fun * (1 + stats.f.ppf(0.95, 1, len(T) - 2) / (len(T) - 2))
    ends = [brentq(lambda rate: rss(rate) - limit, best.x, far) for far in (0.01, 20)]
    found = report("x' = -k*x; init x=1", {"t": T, "x": seen}, "k x", profile=True)
    assert found["estimates"]["k"]["interval"] == pytest.approx(ends, rel=2e-3)


@pytest.mark.parametrize("bend", [-3e-4, 3e-4], ids=["large", "infinite"])
def test_early_growth_leaves_the_capacity_open_above(bend):
    seen = 2 * np.exp(0.3 * T + bend * T**2 + 0.05 * NOISE)
    found = report("logistic", {"t": T, "N": seen}, "r K N", profile=True, log=True)
    low, high = found["estimates"]["K"]["interval"]
    assert high is None and seen.max() < low < 1e4 and says(found, "open interval")
    assert None not in found["estimates"]["r"]["interval"]


def test_factors_of_a_product_are_open_on_both_sides():
    seen = 5 * np.exp(-0.3 * T) + 0.05 * NOISE
    found = report("x' = -a*b*x; init x=1", {"t": T, "x": seen}, "a b x", profile=True)
    a, b, (low, high) = (one["interval"] for one in found["estimates"].values())
    assert a == b == [None, None] and 4.8 < low < high < 5.2 and not says(found, "not found")


def test_an_interval_stops_at_a_bound_and_says_so():
    found = report(LINE, {"t": T, "x": 4 + 0.01 * T + NOISE}, "a x", profile=True)
    assert found["estimates"]["a"]["interval"][0] == 0 and says(found, "only at its bound: a")


def test_intervals_are_given_only_when_asked_for():
    assert "interval" not in report(LINE, {"t": T, "x": T + NOISE}, "a")["estimates"]["a"]


@pytest.mark.parametrize("freedom", [1, 2, 3, 10, 57, 1000, 2_000_000])
def test_students_quantile_is_scipys(freedom):
    assert student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-7)
