"""Rare populations, starts from nothing, narrow features and histories, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm

from models.scenario.scenario import batch_of
from models.solvers.pulses import last_landing
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate
from tests.support import assert_close, run_of, setting, states_at

SEASONAL_SEIR = """B = 500*(1 + 0.1*cos(2*pi*t))
S' = 0.01*(1 - S) - B*S*I
E' = B*S*I - 45.01*E
I' = 45*E - 73.01*I
init S=0.999, I=0.001"""
MAY_LEONARD = """x' = x*(1 - x - 0.7*y - 1.5*z)
y' = y*(1 - y - 0.6*z - 1.6*x)
z' = z*(1 - z - 0.8*x - 1.4*y)
init x=0.5, y=0.3, z=0.1"""


def test_an_epidemic_keeps_its_digits_in_a_deep_trough():
    ((susceptible, _, infected),) = states_at(setting(SEASONAL_SEIR), 25)
    np.testing.assert_allclose([susceptible, infected], [0.2205876, 1.07674e-93], 5e-6)


def test_a_heteroclinic_cycle_is_followed_below_1e_100():
    assert_close(np.log10(states_at(setting(MAY_LEONARD), 3000)), [[0, -156.868, -108.434]], 1e-3)


@pytest.mark.parametrize("half", [10, 30, 60])
def test_a_population_comes_back_from_any_depth(half):
    run = run_of(setting(f"x' = x*(t - {half})\ninit x=1"), 2 * half, [2 * half])
    assert_close(run.states[0, -1], 1)


@pytest.mark.parametrize("half", [10, 30, 60])
@pytest.mark.parametrize("cull", [1, 0.5])
def test_so_do_two_populations_with_stages(half, cull):
    text = f"""j' = a - j + (t - {half})*j\na' = j - a + (t - {half})*a
    e' = 2*i - e + 2*(t - {half})*e\ni' = e - 2*i + 2*(t - {half})*i
    global 1 t-{half} {{j={cull}*j; a={cull}*a}}\ninit j=1, e=3"""
    assert_close(states_at(setting(text), 2 * half), [[cull / 2, cull / 2, 2, 1]], 1e-5)


def test_stages_that_start_near_underflow_grow_as_they_should():
    scenario = setting("j' = 3*a - 2*j\na' = j - a\ninit j=1e-250, a=0")
    expected = 1e-250 * expm(1500 * np.array([[-2, 3], [1, -1]]))[:, 0]
    np.testing.assert_allclose(states_at(scenario, 1500)[0], expected, 1e-6)


@pytest.mark.parametrize("half", [100, 800])
def test_a_population_that_matures_after_a_delay_comes_back_too(half):
    """Its rates are those for which n = exp(t²/400 − half·t/200), which falls to e^(−half²/400)."""
    text = f"n' = exp((t - {half} - 0.5)/200)*n(t - 1) + ((t - {half})/200 - 1)*n\ninit n=1"
    scenario = setting(text).with_history("n", f"exp(t^2/400 - {half}*t/200)")
    assert_close(states_at(scenario, 2 * half), [[1]], 1e-5)


def test_grazing_that_saturates_keeps_a_rare_plant_exact():
    scenario = setting("n' = (t - 9)*n - (1 - exp(-n))\ninit n=1e-12")
    np.testing.assert_allclose(
        states_at(scenario, 10, 20)[:, 0], [1e-12 * np.exp(-50), 1e-12], 1e-6
    )


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([1e-2, 1e-3, 1e-6]), st.booleans())
def test_no_step_leaps_over_zero(seed, tolerance, vectorised):
    half, uptake = 10 ** np.random.default_rng(seed).uniform([-6, 0], [-1, 2])
    text = f"s' = 0.1*(1 - s) - {uptake}*n*s/({half} + s)\nn' = n*({uptake}*s/({half} + s) - 0.1)"
    options = SolverOptions(tolerance, vectorised=vectorised)
    (run,) = simulate(batch_of([setting(text)]), np.array([[1], [0.01]]), 30, None, options)
    assert run.stop is Stop.FINISHED and run.states.min() > 0
    assert_close(run.states.sum(axis=0), 1 + 0.01 * np.exp(-0.1 * run.times), 30 * tolerance)


def test_a_chain_starts_from_nothing():
    times = np.array([1e-3, 0.1, 2, 30])
    found = states_at(setting("b' = t\nc' = b*t\nd' = c*t"), *times)
    np.testing.assert_allclose(found[:, 2], times**6 / 48, 1e-7)


@pytest.mark.parametrize("length", [5, 25])
def test_a_long_chain_fills_from_its_source(length):
    links = "".join(f"\nx{k}' = x{k - 1} - x{k}" for k in range(1, length))
    (found,) = states_at(setting("x0' = -x0\ninit x0=1" + links), 8)
    np.testing.assert_allclose(
        found, [8**k * np.exp(-8) / math.factorial(k) for k in range(length)], 1e-6
    )


@pytest.mark.parametrize(("rate", "until"), [(1e-9, 120), (1e-12, 162), (1e-25, 340)])
def test_a_trickle_of_mutants_takes_over_on_time(rate, until):
    text = f"""N = w + a + b + c\nw' = w*(1 - N)\na' = {rate}*w + a*(1 - N)
    b' = {rate}*a + b*(1 - N)\nc' = {rate}*b + c*(1.5 - N)\ninit w=1"""
    ((wild, _, _, fitter),) = states_at(setting(text), until)
    assert fitter / wild == pytest.approx(8 * rate**3 * np.exp(until / 2), rel=1e-6)


def test_terms_that_cancel_do_not_stall_a_run():
    run = run_of(setting("x' = v\nv' = 1 - x - 3*v"), 300, [10, 300], 1e-10)
    expected = [1, 0] - expm(10 * np.array([[0, 1], [-1, -3]]))[:, 0]
    assert_close(run.states.T[1:], [expected, [1, 0]], 1e-9)
    assert run.work < 5000


BUMPS = {
    "exp(-(U)^2)": lambda u: np.exp(-(u**2)),
    "1/(1 + (U)^2)^2": lambda u: 1 / (1 + u**2) ** 2,
    "1/cosh(U)^2": lambda u: 1 / np.cosh(u) ** 2,
    "exp(-abs(U))": lambda u: np.exp(-abs(u)),
    "max(0, 1 - abs(U))": lambda u: max(0, 1 - abs(u)),
    "max(0, U + 1)*max(0, 1 - U)": lambda u: max(0, 1 - u**2),
    "(tanh(U + 2) - tanh(U - 2))": lambda u: np.tanh(u + 2) - np.tanh(u - 2),
    "1/((1 + exp(-U))*(1 + exp(U - 3)))": lambda u: 1 / ((1 + np.exp(-u)) * (1 + np.exp(u - 3))),
    "heav(exp(-(U)^2) - 0.5)": lambda u: float(u**2 < np.log(2)),
}


@pytest.mark.parametrize("bump", BUMPS)
@settings(max_examples=4)
@given(st.floats(5, 95), st.floats(-4, -1), st.sampled_from(["x", "t", "ln(g)"]))
def test_a_narrow_bump_is_not_stepped_over(bump, place, width, clock):
    area = quad(BUMPS[bump], -300, 300, points=[-1, 0, 1, -(np.log(2) ** 0.5), np.log(2) ** 0.5])[0]
    shape = bump.replace("U", f"(({clock} - c)/w)")
    text = f"par c=1, w=1\nx' = 1\ng' = g\nn' = -n*{shape}/w\ninit n=1, g=1"
    scenario = setting(text, c=place, w=10**width)
    for tolerance, error in ((1e-9, 1e-4), (1e-3, 0.1)):
        assert_close(np.log(run_of(scenario, 100, [100], tolerance).states[2, -1]), -area, error)


def test_a_bump_in_a_variable_knocks_a_population_back():
    scenario = setting("x' = 1\nn' = 0.5*n*(1 - n) - 3*n*exp(-((x - 50)/.5)^2)\ninit n=1")
    assert_close(states_at(scenario, 51)[0, 1], 0.122275)


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize(
    ("history", "area"),
    [
        ("heav(t + 5)*heav(-4 - t)", 1),
        ("exp(-1e6*(t + 3)^2)", np.pi**0.5 / 1000),
        ("100*(mod(t, 3) > 2.99)*(t < -1)", 3),
    ],
)
def test_a_pulse_in_a_history_is_felt(history, area, vectorised):
    batch = batch_of([setting("x' = x(t - 10)").with_history("x", history)])
    options = SolverOptions(1e-11, vectorised=vectorised)
    (run,) = simulate(batch, np.ones((1, 1)), 10, np.array([0, 10.0]), options)
    assert run.states[0, -1] - 1 == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("lag", [1e-6, 1e-3, 0.05])
def test_a_short_delay_forces_no_short_steps(lag):
    rate = 0.1 * np.exp(-0.1 * lag)
    scenario = setting(f"x' = -{rate}*x(t - {lag})\ninit x=1").with_history("x", "exp(-0.1*t)")
    run = run_of(scenario, 100, [100])
    assert run.states[0, -1] == pytest.approx(np.exp(-10), rel=1e-7) and run.work < 10_000


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize("model", ["food-chain", "mackey-glass"])
def test_a_run_has_the_same_bits_in_any_batch(model, vectorised):
    text = {"mackey-glass": "x' = 2*x(t - 2)/(1 + x(t - 2)^10) - x\ninit x=0.5"}.get(model, model)
    scenario, options = setting(text), SolverOptions(1e-3, vectorised=vectorised)
    starts = np.outer(scenario.start, np.linspace(1, 1.2, 19))
    runs = [
        simulate(batch_of([scenario] * count), starts[:, -count:], 150, None, options)[-1]
        for count in (2, 19)
    ]
    assert runs[0].work == runs[1].work
    assert (runs[0].states[:, -1] == runs[1].states[:, -1]).all()


@pytest.mark.parametrize(
    ("rate", "low", "high"),
    [
        ("heav(t - 70)", 70, 71),
        ("exp(-(t - 900)^2)", 890, 1000),
        ("heav(sin(t))", 0, 0),
        ("1", 0, 0),
    ],
)
def test_the_last_pulse_is_foreseen(rate, low, high):
    assert low <= last_landing(batch_of([setting(f"x' = {rate} - x")]), 10) * (1 + 1e-9) <= high


@pytest.mark.parametrize("feed", ["1", "y", "z"])
def test_a_rate_of_nothing_but_rounding_does_not_stall_a_run(feed):
    text = (
        f"x' = (0.3/(1 + y) - (0.3 + 0.3*y)/(1 + y)^2)*z\ny' = y*(1 - y)\nz' = {feed}\ninit y=0.1"
    )
    run = run_of(setting(text), 30, [30], 1e-8)
    assert run.stop is Stop.FINISHED and run.work < 5000
    assert abs(run.states[0, -1]) < 1e-12
