"""What is proved about the main model, checked over random parameters."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support import assert_close, chosen, equilibria, setting, states_at

_RANGES = {"r": (0.1, 5), "b": (0.05, 5), "d": (0.05, 3)}
species = st.fixed_dictionaries(
    {f"{name}{index}": st.floats(*ends) for name, ends in _RANGES.items() for index in (1, 2)}
    | dict.fromkeys(("alpha12", "alpha21"), st.floats(0.01, 5))
)
delays = st.floats(0.01, 10)


def band(p):
    r, b, d = (np.array([p[f"{name}1"], p[f"{name}2"]]) for name in "rbd")
    return r / (b + d), r / d


def coupling(p, state):
    x, y = state
    help_given = p["b1"] * p["b2"] * p["alpha12"] * p["alpha21"] * (x * y) ** 2
    return help_given / ((1 + p["alpha12"] * y) * (1 + p["alpha21"] * x)) ** 2


@given(species)
def test_there_is_one_coexistence_state_and_it_is_in_the_band(p):
    (state,) = [point.state for point in equilibria(setting(**p)).points if point.state.all()]
    low, high = band(p)
    assert (low < state).all() and (state < high).all()


@given(species, delays, st.floats(0.01, 30), st.floats(0.01, 30))
def test_positive_solutions_end_up_in_the_band(p, tau, x, y):
    (state,) = states_at(setting(tau=tau, N1=x, N2=y, **p), 25 / min(p["r1"], p["r2"], 1))
    low, high = band(p)
    assert (low * (1 - 1e-5) < state).all() and (state < high * (1 + 1e-5)).all()


@given(species)
def test_c_is_below_b_and_gives_the_eigenvalues(p):
    point = chosen(setting(**p))
    c, b = coupling(p, point.state), p["r1"] * p["r2"]
    assert c < b
    assert_close(point.spectrum.roots, np.sort(np.roots([1, p["r1"] + p["r2"], b - c]))[::-1])


@given(species, delays, delays)
def test_coexistence_is_stable_at_any_delay(p, tau1, tau2):
    point = chosen(setting(tau1=tau1, tau2=tau2, **p))
    assert point.spectrum.stability == "stable" and point.spectrum.certain
    z = point.spectrum.roots[:10]
    delayed = coupling(p, point.state) * np.exp(-z * (tau1 + tau2))
    np.testing.assert_allclose((z + p["r1"]) * (z + p["r2"]), delayed, rtol=1e-6)


@given(species, st.floats(0.01, 2.5), st.sampled_from(["piecewise", "euler"]))
def test_jury_agrees_with_the_multipliers(p, h, scheme):
    point = chosen(setting(step=h, scheme=scheme, **p))
    a, phi = p["r1"] + p["r2"], p["r1"] * p["r2"] - coupling(p, point.state)
    margin = min(2 + h * h * phi / 2 - h * a, h * a - h * h * phi)
    assume(abs(margin) > 1e-6)
    assert point.spectrum.stability == ("stable" if margin > 0 else "unstable")


def map_radius(p, state, h, lag):
    polynomial = np.append(np.poly([1 - h * p["r1"], 1 - h * p["r2"]]), np.zeros(lag))
    polynomial[-1] -= h * h * coupling(p, state)
    return np.abs(np.roots(polynomial)).max()


@given(species, st.floats(0.02, 2.5), st.integers(0, 60), st.integers(0, 60))
def test_a_delayed_map_has_the_radius_of_its_polynomial(p, h, lag1, lag2):
    point = chosen(setting(step=h, tau1=lag1 * h, tau2=lag2 * h, **p))
    assert_close(abs(point.spectrum.roots[0]), map_radius(p, point.state, h, lag1 + lag2))


@pytest.mark.parametrize(("r", "stability"), [(1, "stable"), (1.55, "stable"), (1.65, "unstable")])
def test_the_verdict_holds_at_the_limit_of_lag(r, stability):
    """With 4,000 steps in the loop, roots crowd every direction: stable iff C < min |p(z)|."""
    scenario = setting(step=1, tau=2000, r=r)
    point = chosen(scenario)
    gain = coupling(scenario.parameters, point.state) / min(r, abs(2 - r)) ** 2
    assert (gain < 1) == (stability == "stable")
    assert point.spectrum.stability == stability and point.spectrum.certain
