"""Kinds of input on which other tools have gone wrong."""

import numpy as np
import pytest

from models.language.resolve import read_system
from models.reports.overview import analyse
from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate_each
from tests.support import assert_close, chosen, equilibria, rest_states, run_of, setting, states_at

SQUARE = (-5, 5, -5, 5)
ALLEE = "par tau=0\nx' = 0.1 + x(1 - x(t-tau)/5)(x - 1) + 4x^2/(5 + x)\ninit x=5"
STIFF = "x' = y\ny' = 1e6((1 - x^2) y - x)\ninit x=2"


def nullcline(formula, window=SQUARE):
    lines = analyse(setting(f"x' = {formula}\ny' = 1"), window)["nullclines"]["x"]
    return [np.array(line).T for line in lines]


def test_zero_or_tiny_delay():
    assert_close(states_at(setting(ALLEE), 10), [[6.964012882]])
    assert_close(states_at(setting(ALLEE, tau=1e-6), 10), [[6.964012882]])
    none, tiny = (len(run_of(setting(ALLEE, tau=tau), 10).times) for tau in (0, 1e-6))
    assert tiny < 1.5 * none


@pytest.mark.parametrize("every", [1, 0.25, 0.01])
def test_kinks_after_a_constant_history(every):
    states = states_at(
        setting("u' = u(1 - u(t-1))\nu(0)=1.2"), *np.arange(1, round(20 / every) + 1) * every
    )
    rows = [round(time / every) - 1 for time in (1, 5, 20)]
    assert_close(states[rows, 0], [0.982476904, 1.029447334, 0.999886732])


def test_the_same_exactly():
    found = states_at(setting("y' = -y(t-1)\ninit y=1"), 1, 2, 3, 4, 5)[:, 0]
    assert_close(found, [0, -1 / 2, -1 / 6, 5 / 24, 19 / 120], 1e-9)


def test_a_history_that_differs_from_the_start():
    assert_close(
        states_at(setting("y' = -y(t-1)\ny(0)=0*t\ninit y=1"), 0.5, 1, 2)[:, 0], [1, 1, 0], 1e-9
    )


def test_a_population_near_zero():
    scenario = setting("x' = x(0.1 - 0.02y)\ny' = y(0.02x - 0.4)\ninit x=100, y=50")
    x, y = states_at(scenario, *np.linspace(0.05, 1000, 20_000)).T
    assert y.min() == pytest.approx(1.5966e-7, rel=1e-4)
    assert np.ptp(0.02 * (x + y) - 0.4 * np.log(x) - 0.1 * np.log(y)) < 1e-6


def test_blow_up_leaves_other_trajectories_alone():
    batch = batch_of([setting("x' = -x + x y\ny' = y - x y")])
    ((lost, kept),) = simulate_each(batch, np.array([[-1, 1], [1, 1]]), 5)
    assert (lost.stop, kept.stop) == (Stop.BLOW_UP, Stop.FINISHED)
    assert_close(lost.end, 0.9656, 5e-5)


def test_stiffness():
    assert_close(states_at(setting(STIFF), 2), [[1.70617, -0.89281]], 1e-5)


def test_stiffness_during_a_drag():
    options = SolverOptions(3e-4, steps=1500)
    ((run,),) = simulate_each(batch_of([setting(STIFF)]), np.array([[2], [0]]), 2, None, options)
    assert run.stop is Stop.FINISHED
    assert_close(run.states[:, -1], [1.70617, -0.89281], 0.02)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("heav(t - 50) heav(50.01 - t)", 0.01),
        ("exp(-100(t - 50)^2)", np.pi**0.5 / 10),
        ("if(mod(t, 10) > 9.9)then(1)else(0)", 1),
        ("0*x + (t > 70)(t < 70.5) heav(y(t - 1))", 0.5),
    ],
)
def test_a_pulse_is_not_stepped_over(rate, total):
    assert_close(states_at(setting(f"x' = {rate}\ny' = 0"), 105)[0, 0], total, 1e-5)


def test_a_jump_in_the_rate_after_a_long_decay():
    run = run_of(setting("x' = heav(t - 50) - x\ninit x=1"), 51, tolerance=1e-11)
    assert_close(run.states[:, -1], [1 - np.exp(-1)])


def test_a_rate_that_keeps_switching_slides():
    assert_close(states_at(setting("x' = -sign(x)\ninit x=1"), 0.5, 1, 3), [[0.5], [0], [0]], 1e-12)


def test_a_run_rests_at_the_edge_of_its_domain():
    found = states_at(setting("x' = -sqrt(x)\ninit x=1"), 1.9, 2.001, 3)
    assert_close(found, [[0.0025], [0], [0]], 1e-9)


def test_long_runs():
    late = np.linspace(5000, 10_000, 500)
    focus = states_at(setting("x' = y - 2\ny' = 1 - x - 0.1(y - 2)"), *late)
    assert_close(focus, np.tile([1, 2], (500, 1)), 1e-8)
    assert_close(
        np.hypot(*states_at(setting("x' = y\ny' = -x\ninit x=1"), *late).T), np.ones(500), 1e-5
    )


def test_reserved_names_and_a_line_of_equilibria():
    scenario = setting("S' = -0.1 S I\nI' = 0.1 S I - 0.05 I\ninit S=0.99, I=0.01")
    susceptible, infected = states_at(scenario, *np.linspace(0.05, 1500, 30_000)).T
    assert_close([infected.max(), susceptible[-1]], [0.158452, 0.199796])
    report = analyse(scenario)
    assert not report["equilibria"] and "the line I = 0" in " ".join(report["notes"])


def test_a_pole():
    assert_close(rest_states(setting("x' = y - (x + 3)/(x - 2)\ny' = -y")), [(-3, 0)])
    branches = nullcline("y - (x + 3)/(x - 2)")
    assert len(branches) == 2
    for x, y in branches:
        assert_close(y, (x + 3) / (x - 2))


@pytest.mark.parametrize("formula", ["(x - 1)^2", "x^2 - 2x + 1", "1 - cos(x - 1)", "abs(x - 1)"])
def test_a_rate_that_touches_zero(formula):
    ((x, y),) = nullcline(formula)
    assert_close(x, np.ones(len(x)))
    assert np.ptp(y) > 9.99
    (point,) = analyse(setting(f"x' = {formula}\ny' = -y"), SQUARE)["equilibria"]
    assert_close(point["state"], [1, 0])
    assert point["type"] == "non-hyperbolic"


def test_a_circle_that_touches_zero():
    ((x, y),) = nullcline("(x^2 + y^2)^2 - 8(x^2 + y^2) + 16")
    assert_close(np.hypot(x, y), np.full(len(x), 2))
    assert (x[0], y[0]) == (x[-1], y[-1])


@pytest.mark.parametrize("formula", ["x*(1 - x - y)", "x - x^2 - x y", "sin(x)*(1 - y) - x*sin(x)"])
@pytest.mark.parametrize("window", [(0, 2, 0, 2), (-1, 2, -1, 2)])
def test_nullclines_that_cross_or_lie_on_the_edge(formula, window):
    lines = nullcline(formula, window)
    middles = np.hstack([(line[:, 1:] + line[:, :-1]) / 2 for line in lines])
    x, y = middles
    assert np.minimum(np.abs(x), np.abs(1 - x - y)).max() < 1e-6
    x, y = np.hstack(lines)
    assert_close(np.ptp(y[np.abs(x) < 1e-6]), window[3] - window[2])


def test_a_rate_defined_on_part_of_the_window():
    ((x, y),) = nullcline("y - sqrt(9 - x^2)")
    assert_close(np.hypot(x, y), np.full(len(x), 3))
    assert max(y[0], y[-1]) < 1e-3
    assert_close(rest_states(setting("x' = y - sqrt(9 - x^2)\ny' = -x")), [(0, 3)])
    assert_close(rest_states(setting("x' = ln(x) + 4\ny' = x - y")), [[np.exp(-4)] * 2])


def test_a_removable_singularity():
    ((x, y),) = nullcline("x/(1 - exp(-x)) - y", (-2, 2, -3, 3))
    assert_close(y, -x / np.expm1(-x))
    assert np.ptp(x) > 3.99


@pytest.mark.parametrize(
    ("second", "roots"), [("1 - y", [0.5, -1]), ("-x", 0.25 + np.array([1, -1]) * 17**0.5 / 4)]
)
def test_an_equilibrium_on_a_removable_singularity(second, roots):
    (point,) = equilibria(setting(f"x' = x/(1 - exp(-x)) - y\ny' = {second}")).points
    assert_close(point.state, [0, 1])
    assert_close(point.spectrum.roots, roots)


def test_a_start_on_a_removable_singularity():
    assert_close(states_at(setting("x' = 1\ny' = sin(x)/x"), np.pi), [[np.pi, 1.851937052]])


def test_a_line_of_poles_holds_no_equilibria():
    found = equilibria(setting("x' = x(1 - x) - x y/(x + y)\ny' = y(x/(x + y) - 0.5)"))
    assert_close([point.state for point in found.points if point.state.any()], [(1, 0), (0.5, 0.5)])


@pytest.mark.parametrize("radius", [1, 1.78, 2.9])
def test_a_circle_of_equilibria_is_not_many_points(radius):
    found = equilibria(setting(f"q = x^2 + y^2 - {radius}^2\nx' = q\ny' = x*q + {radius}q"))
    assert not found.isolated
    distances = np.hypot(*found.continuum.points)
    assert_close(distances, np.full_like(distances, radius))


def test_a_linear_centre_that_is_none():
    (point,) = analyse(setting("x' = -y + x(x^2 + y^2)\ny' = x + y(x^2 + y^2)"))["equilibria"]
    assert (point["type"], point["stability"]) == ("centre", "marginal")
    assert "does not decide" in point["verdict"]


@pytest.mark.parametrize("speed", [1e-9, 1, 1e9])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("matrix", "kind"),
    [
        ((-1, 0, 0, -1), "star"),
        ((-1, 1, 0, -1), "degenerate node"),
        ((-3, 1, -4, 1), "degenerate node"),
        ((-1, 0, 0, -2), "node"),
        ((-0.1, 1, -1, -0.1), "focus"),
        ((0.3, 1, -1, -0.3), "centre"),
        ((0, 1, 1, 0), "saddle"),
    ],
)
def test_the_kind_does_not_depend_on_units(matrix, kind, speed, unit):
    a, b, c, d = (speed * np.array(matrix) * [1, unit, 1 / unit, 1]).tolist()
    offset = f"(x - {unit})"
    point = chosen(setting(f"x' = {a}*{offset} + {b}*(y - 1)\ny' = {c}*{offset} + {d}*(y - 1)"))
    assert point.spectrum.kind == kind
    np.testing.assert_allclose(point.state, [unit, 1], rtol=1e-9)


@pytest.mark.parametrize("capacity", [1e9, 1e-9])
def test_very_large_or_small(capacity):
    scenario = setting("logistic", K=capacity, N=capacity / 10)
    assert [point.spectrum.stability for point in equilibria(scenario).points] == [
        "unstable",
        "stable",
    ]
    assert chosen(scenario).state[0] == pytest.approx(capacity)
    assert states_at(scenario, 2)[0, 0] == pytest.approx(capacity / (1 + 9 * np.exp(-2)), rel=1e-7)


def test_a_comment_after_a_declaration():
    assert read_system("p g=0.01  # growth rate per day\nx' = g").parameters == ("g",)


def test_names_that_look_like_keywords():
    system = read_system("p d=1, dx=2\np' = -d*p\ni' = p - i\ndx/dt = -dx*x\ni(0)=1\nd")
    assert (system.variables, system.parameters, system.start) == (
        ("p", "i", "x"),
        ("d", "dx"),
        (0, 1, 0),
    )


def test_endless_equilibria_are_all_found_in_the_window():
    report = analyse(setting("x' = y\ny' = -sin(x) - y/5"), (-20, 20, -3, 3))
    assert_close(
        sorted(point["state"][0] for point in report["equilibria"]), np.pi * np.arange(-6, 7)
    )
    assert "could not rule out" not in " ".join(report["notes"])
    assert "could not rule out" in " ".join(analyse(setting("x' = sin(x^2)"))["notes"])


def test_a_nullcline_that_hugs_a_pole():
    (line,) = nullcline("1/(x - y) - 1000")
    assert_close(line[0] - line[1], np.full(line.shape[1], 1e-3), 1e-9)
    assert np.ptp(line[0]) > 9.99


@pytest.mark.parametrize("contact", [0.5, 0.05])
def test_a_state_whose_zeros_are_no_factor_is_listed_once(contact):
    text = "par b=1\nS' = 0.01 - b S I - 0.01S\nE' = b S I - 0.21E\nI' = 0.2E - 0.11I"
    states = rest_states(setting(text, b=contact))
    assert len(states) == 2 and states[0].tolist() == [1, 0, 0]


def test_a_rate_that_is_nowhere_defined_has_no_equilibrium():
    assert not equilibria(setting("par K=0\nN' = N(1 - N/K)")).points


@pytest.mark.parametrize("speed", [1e3, 1e6])
def test_stiffness_with_a_delay(speed):
    """sin t solves it, history included."""
    rate = f"cos(t) - {speed}(x - sin(t)) + x(t - 1) - sin(t - 1)"
    scenario = setting(f"x' = {rate}\nx(0) = sin(t)")
    run = run_of(scenario, 12, [0.5, 3, 12], 1e-10)
    assert_close(run.states[0], np.sin([0, 0.5, 3, 12]), 1e-8)
    assert len(run_of(scenario, 12).times) < 20_000


def test_stiffness_with_a_delay_and_a_jump_at_the_start():
    scenario = setting("x' = -1e5 x + 5e4 x(t - 1)\nx(0) = 1 + 0t\ninit x=7")
    assert_close(states_at(scenario, 0.5, 1.5, 7.5)[:, 0], [0.5, 0.25, 0.5**8], 1e-8)
