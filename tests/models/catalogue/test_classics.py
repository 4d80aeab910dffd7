"""The models that a first course expects, against their textbook results."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq, minimize_scalar
from scipy.special import lambertw

from models.base.errors import InputError
from tests.models.catalogue.facts import conditions, nearest, preset, turning_points
from tests.support import (
    assert_close,
    chosen,
    rest_states,
    run_of,
    setting,
    states_at,
    with_conjugates,
)

TIGHT = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-12}


@pytest.mark.parametrize(
    ("model", "sweep", "kind", "value"),
    [
        ("sir", ("beta", 0.05, 1), "transcritical", 0.2 + 0.02),
        ("ricker", ("r", 0.5, 2.4), "flip", 2),
        ("harvest", ("E", 0, 1.2), "fold", (1 - 0.2) ** 2 / (4 * 0.2)),
        ("food-chain", ("b", 2, 3), "hopf", 2.11378652),
        ("linear", ("d", -2, 2.5), "hopf", 1),
    ],
)
def test_where_stability_is_lost(model, sweep, kind, value):
    kinds, values = turning_points(setting(model), *sweep)
    assert kinds == [kind]
    assert_close(values, [value])


@pytest.mark.parametrize(
    ("model", "values", "text"),
    [
        ("lotka-volterra", {}, "x averages c/d = 3 and y averages a/b = 2"),
        ("lotka-volterra", {"c": 1}, "2π/√(ac) = 6.283"),
        ("sir", {"beta": 0.88}, "= 4 > 1: cases rise while S > 1/R₀ = 0.25"),
        ("sir", {"beta": 0.88}, "a share 0.75"),
        ("sir", {"beta": 0.22}, "= 1 ≤ 1"),
        ("sir", {"gamma": 0, "mu": 0}, "no finite value"),
        ("ricker", {"r": 1}, "without swinging"),
        ("ricker", {"r": 1.5}, "−0.5, so swings die away"),
        ("ricker", {"r": 2}, "the slope at K is −1"),
        ("ricker", {"r": 3}, "−2, so the swings last"),
        ("harvest", {"E": 0.6}, "a stock above 0.4 lasts, and yields a catch of 0.48"),
        ("harvest", {"E": 0.8}, "the fold"),
        ("harvest", {"E": 0.81}, "every stock collapses"),
        ("harvest", {"A": 1.5}, "outside the model"),
        ("food-chain", {}, "δ/(α − βδ) = 0.125"),
        ("food-chain", {"a": 1}, "y and z starve"),
        ("food-chain", {"alpha": 0.01}, "no amount of y can feed z"),
        ("linear", {}, "T = −1, determinant Δ = 4, T² − 4Δ = −15"),
        ("linear", {"d": 3}, "a degenerate node"),
        ("linear", {"d": 4}, "a line of equilibria"),
        ("linear", {"a": 0.1, "b": 0.3, "c": 0.3, "d": 0.9}, "a line of equilibria"),
    ],
)
def test_conditions_give_the_theory_s_numbers(model, values, text):
    assert text in conditions(setting(model, **values))


@pytest.mark.parametrize(("model", "name"), [("ricker", "K"), ("harvest", "K"), ("harvest", "A")])
def test_a_divisor_of_zero_is_refused(model, name):
    with pytest.raises(InputError, match="divides by"):
        setting(model, **{name: 0})


def test_lotka_volterra_has_a_saddle_and_a_centre():
    scenario = setting("lotka-volterra", a=1.2, b=0.4, c=0.3, d=0.2)
    assert_close(rest_states(scenario), [(0, 0), (0.3 / 0.2, 1.2 / 0.4)])
    assert_close(nearest(scenario, (0, 0)).spectrum.roots, [1.2, -0.3])
    assert_close(chosen(scenario).spectrum.roots, with_conjugates(0.6j))
    assert chosen(scenario).spectrum.kind == "centre"


def test_lotka_volterra_keeps_its_first_integral():
    x, y = run_of(preset("lotka-volterra", "Large swings"), 30).states
    level = 0.25 * x - 0.75 * np.log(x) + 0.5 * y - np.log(y)
    assert np.ptp(level) < 1e-6 and np.ptp(x) > 10


def test_euler_s_method_spirals_out_of_a_centre():
    roots = chosen(preset("lotka-volterra", "Euler")).spectrum.roots
    assert_close(roots, with_conjugates(1 + 0.1j * np.sqrt(0.75)))


def test_the_endemic_state():
    beta, gamma, mu = 0.9, 0.25, 0.05
    reproduction = beta / (gamma + mu)
    infectious = mu * (reproduction - 1) / beta
    point = chosen(setting("sir", beta=beta, gamma=gamma, mu=mu))
    assert_close(point.state, (1 / reproduction, infectious, gamma * infectious / mu))
    swings = np.roots([1, mu * reproduction, mu * (gamma + mu) * (reproduction - 1)])
    assert_close(np.sort_complex(point.spectrum.roots), np.sort_complex([*swings, -mu]))


def test_below_the_threshold_the_disease_dies_out():
    scenario = preset("sir", "Below the threshold")
    assert_close(rest_states(scenario), [(1, 0, 0)])
    assert chosen(scenario).spectrum.stability == "stable"


@pytest.mark.parametrize("title", ["No births", "Herd immunity"])
def test_the_final_size_of_an_epidemic(title):
    scenario = preset("sir", title)
    susceptible, infectious, _ = scenario.start
    spared = -lambertw(-3 * susceptible * np.exp(-3 * (susceptible + infectious))).real / 3
    assert_close(states_at(scenario, 400)[0], (spared, 0, 1 - spared))


def test_the_peak_of_an_epidemic():
    cases = states_at(preset("sir", "No births"), *np.linspace(10, 20, 2001))[:, 1]
    assert_close(cases.max(), 1 - (1 + np.log(3 * 0.99)) / 3)


def test_ricker_s_model_is_a_map():
    scenario = setting("ricker", r=1.5, K=2, N=1)
    assert_close(run_of(scenario, 1).states[0], [1, np.exp(0.75)], 1e-12)
    assert_close(rest_states(scenario), [[0], [2]])
    assert_close(chosen(scenario).spectrum.roots, [1 - 1.5])


@pytest.mark.parametrize(
    ("title", "period"),
    [
        ("Damped", 1),
        ("No overshoot", 1),
        ("Period two", 2),
        ("Period four", 4),
        ("A window of period three", 3),
        ("Chaos", None),
    ],
)
def test_ricker_s_presets_have_the_periods_that_they_name(title, period):
    late = run_of(preset("ricker", title), 600).states[0, -100:]
    repeats = (lag for lag in range(1, 33) if np.abs(late[lag:] - late[:-lag]).max() < 1e-6)
    assert next(repeats, None) == period


def test_ricker_s_cycle_of_two():
    """Its two values add up to 2K."""
    low = brentq(lambda n: n * np.exp(2.3 * (1 - n)) - (2 - n), 0.1, 0.9)
    late = run_of(preset("ricker", "Period two"), 200).states[0, -2:]
    assert_close(np.sort(late), [low, 2 - low])


def test_effort_draws_the_threshold_and_the_stock_together():
    """(N/A − 1)(1 − N/K) = E/r is a quadratic, here with roots 0.8 and 1.6."""
    scenario = setting("harvest", r=0.5, K=2, A=0.4, E=0.3)
    assert_close(rest_states(scenario), [[0], [0.8], [1.6]])
    assert_close(states_at(scenario.with_values({"N": 0.79}), 60), [[0]])
    assert_close(states_at(scenario.with_values({"N": 0.81}), 60), [[1.6]])


@pytest.mark.parametrize(("r", "capacity", "threshold"), [(1, 1, 0.2), (0.6, 1.8, 0.7)])
def test_the_largest_sustainable_catch(r, capacity, threshold):
    best = minimize_scalar(
        lambda n: -r * n * (n / threshold - 1) * (1 - n / capacity),
        bounds=(threshold, capacity),
        options={"xatol": 1e-9},
    )
    said = conditions(setting("harvest", r=r, K=capacity, A=threshold))
    assert f"catch is {-best.fun:.4g}, from a stock of {best.x:.4g}." in said


def food_chain(_t, state, b):
    x, y, z = state
    grazing, hunting = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
    return [x * (1 - x) - grazing, grazing - hunting - 0.4 * y, hunting - 0.01 * z]


def test_the_food_chain_s_steady_state():
    point = chosen(preset("food-chain", "A steady state"))
    assert_close(point.state, (0.75, 0.125, 13.75))
    assert point.spectrum.stability == "stable"


def test_the_food_chain_s_chaotic_run():
    scenario = setting("food-chain")
    run = solve_ivp(food_chain, (0, 100), scenario.start, args=(3,), **TIGHT)
    assert_close(states_at(scenario, 100)[0], run.y[:, -1], 1e-5)


@pytest.mark.parametrize(("title", "peaks"), [("A limit cycle", 1), ("The period doubled", 2)])
def test_the_food_chain_s_cycles_have_one_peak_and_then_two(title, peaks):
    z = states_at(preset("food-chain", title), *np.arange(2500, 3000, 0.25))[:, 2]
    tops = np.sort(z[1:-1][(z[1:-1] > z[:-2]) & (z[1:-1] > z[2:])])
    assert len(tops) > 5 and 1 + np.count_nonzero(np.diff(tops) > 1e-3) == peaks


@pytest.mark.parametrize(
    ("title", "roots", "kind"),
    [
        ("Stable focus", [-0.5 + 15**0.5 / 2 * 1j], "focus"),
        ("Unstable focus", [0.25 + 63**0.5 / 4 * 1j], "focus"),
        ("Centre", [3**0.5 * 1j], "centre"),
        ("Stable node", [-1, -3], "node"),
        ("Unstable node", [1.5, 0.5], "node"),
        ("Saddle", [1, -1], "saddle"),
        ("Star", [-1, -1], "star"),
        ("Degenerate node", [-1, -1], "degenerate node"),
    ],
)
def test_each_kind_of_linear_equilibrium(title, roots, kind):
    scenario = preset("linear", title)
    spectrum = chosen(scenario).spectrum
    assert_close(spectrum.roots, with_conjugates(*roots))
    assert spectrum.kind == kind and f": a {kind}." in conditions(scenario)
    matrix = np.reshape([scenario.parameters[name] for name in "abcd"], (2, 2))
    assert_close(states_at(scenario, 2)[0], expm(2 * matrix) @ scenario.start)


def test_a_run_ends_on_the_line_of_equilibria():
    """x + y is conserved, and x − y decays."""
    scenario = preset("linear", "A line of equilibria")
    assert_close(states_at(scenario, 20)[0], [sum(scenario.start) / 2] * 2)
