"""Every parameter begins at 1, far from the values that made the data."""

import numpy as np
import pytest
from scipy.integrate import odeint

from models.base.errors import InputError
from tests.models.fitting.support import estimated, report, says

PREDATION = "x'=a*x-b*x*y; y'=c*x*y-d*y; init x=2, y=1"
TRUTH = {"a": 1.7, "b": 0.8, "c": 0.6, "d": 2.4}


def swings(until):
    times = np.arange(0, until + 0.1, 0.5)
    clean = odeint(lambda n, _: n * [1.7 - 0.8 * n[1], 0.6 * n[0] - 2.4], [2, 1], times, rtol=1e-10)
    return times, *(clean * np.random.default_rng(3).normal(1, 0.05, clean.shape)).T


@pytest.mark.parametrize("seen", ["xy", "x"])
def test_many_swings(seen):
    series = dict(zip("t" + seen, swings(30), strict=False))
    assert estimated(report(PREDATION, series, "a b c d")) == pytest.approx(TRUTH, rel=0.2)


def test_columns_in_the_wrong_order_are_swapped():
    times, prey, predators = swings(10)
    found = report(PREDATION, {"t": times, "Owls": predators, "Voles": prey}, "a b c d x y")
    assert found["columns"] == {"x": ["Voles"], "y": ["Owls"]} and says(
        found, "2 orders were tried"
    )
    assert estimated(found) == pytest.approx(TRUTH | {"x": 2, "y": 1}, rel=0.1)


def test_an_order_that_is_only_a_naming_is_kept():
    times = np.arange(8.0)
    data = {"t": times, "p": np.exp(-0.2 * times), "q": np.exp(-0.5 * times)}
    found = report("x'=-a*x; y'=-b*y; init x=1, y=1", data, "a b")
    assert found["columns"] == {"x": ["p"], "y": ["q"]} and says(found, "about as good")


def test_an_epidemic_in_ten_million():
    def rates(n, _t):
        return -5e-8 * n[0] * n[1], (5e-8 * n[0] - 0.2) * n[1]

    times = np.arange(0, 101, 2.0)
    data = {"t": times, "I": odeint(rates, [1e7, 100], times, rtol=1e-11)[:, 1]}
    found = report("S'=-b*S*I; I'=b*S*I-g*I; init S=1e7, I=100", data, "b g")
    assert estimated(found) == pytest.approx({"b": 5e-8, "g": 0.2}, rel=1e-5)


def test_an_outbreak_that_dies_out_among_ten_million():
    """So few are infected that their effect on the susceptibles is no guide to its rate."""
    times = np.arange(0, 101, 4.0)
    data = {"t": times, "I": 100 * np.exp(-0.05 * times)}
    found = report("S'=-b*S*I; I'=b*S*I-0.35*I; init S=1e7, I=100", data, "b")
    assert estimated(found)["b"] == pytest.approx(3e-8, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_units_do_not_matter(seed):
    rate, size = 10 ** np.random.default_rng(seed).uniform([-6, -9], [4, 12])
    times = np.linspace(0, 10, 15)
    data = {"t": times / rate, "N": size / (1 + 49 * np.exp(-times))}
    found = report("N' = r*N*(1 - N/K); init N=1", data, "r K N")
    np.testing.assert_allclose(list(estimated(found).values()), [rate, size, size / 50], rtol=1e-5)


def test_species_that_a_model_treats_alike_are_not_swapped_unasked():
    """Or holding one's effect on the other at 0 would test the opposite effect."""
    times = np.arange(15.0)
    helped, helper = odeint(lambda n, _: n * (1 - n + [0.3 * n[1], 0]), [0.1, 0.1], times).T
    model = "x' = x(r - x + a y); y' = y(s - y + b x); par r=1, s=1, a=0, b=1; init x=0.1, y=0.1"
    with pytest.raises(InputError, match="x = `q` and y = `p` fits better"):
        report(model, {"t": times, "p": helped, "q": helper}, "r s b")


@pytest.mark.parametrize(("today", "expected"), [((1, 0.1), (2, 0.3)), ((0.1, 1), (0.3, 2))])
def test_of_two_equal_fits_the_nearer_to_today_is_kept(today, expected):
    times = np.linspace(0, 10, 21)
    data = {
        "t": times,
        "y": (np.exp(-0.3 * times) - np.exp(-2 * times)) / 1.7 + np.sin(9 * times) / 500,
    }
    found = report(
        "x' = -a x; y' = x - b y; par a={}, b={}; init x=1, y=0".format(*today), data, "a b"
    )
    assert list(estimated(found).values()) == pytest.approx(expected, rel=0.03)
    assert says(found, "Another fit")
