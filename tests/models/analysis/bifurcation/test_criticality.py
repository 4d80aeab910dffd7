from dataclasses import replace

import numpy as np
import pytest

from models.algebra.intervals import Interval
from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.analysis.bifurcation.equilibria.criticality import lyapunov_terms
from models.reports import framing
from models.scenario.scenario import batch_of
from models.scenario.sweep import Sweep
from tests.support import setting

SUPER, SUB, DEGENERATE = "supercritical", "subcritical", "degenerate"


def focus(extra):
    return f"par m=0.1\nx' = m*x - y + {extra}\ny' = x + m*y"


def named(model, *sweep, unit=1):
    scenario = setting(model)
    search = framing.usual_search(scenario)
    search = replace(search, window=Interval(*(unit * end for end in search.window)))
    points = diagram(batch_of([scenario]), Sweep.of(scenario.model, *sweep), search).points
    assert all(bool(one.criticality) == (one.kind == "hopf") for one in points)
    return [one.criticality for one in points if one.kind == "hopf"]


def coefficient(model, state, frequency):
    batch, sizes = batch_of([setting(model)]), np.ones(len(state))
    terms = lyapunov_terms(batch, np.array([state], float).T, np.array([frequency]), sizes)
    return terms.real.sum()


@pytest.mark.parametrize(
    ("model", "sweep", "expected"),
    [
        ("predator-prey", ("K", 0.2, 8), [SUPER]),
        ("hutchinson", ("tau", 0, 3), [SUPER]),
        ("par r=20\nx' = 10*(y-x)\ny' = x*(r-z)-y\nz' = x*y-8*z/3", ("r", 2, 30), [SUB, SUB]),
        (focus("1e-12*x^3"), ("m", -1, 1), [SUB]),
        (focus("-1e12*x^3"), ("m", -1, 1), [SUPER]),
        (focus("0"), ("m", -1, 1), [DEGENERATE]),
        (focus("x^5"), ("m", -1, 1), [DEGENERATE]),
        (focus("x*abs(x) - x^3"), ("m", -1, 1), [DEGENERATE]),
        (focus("x^2 + x*y - x^3/3 - m*x^2"), ("m", -1, 1), [DEGENERATE]),
        ("par a=1\nx' = -a*x(t-1)", ("a", 1, 2), [DEGENERATE]),
        ("par a=1\nx' = -a*(x(t-1) + x(t-1)^3)", ("a", 1, 2), [SUB]),
    ],
)
def test_a_hopf_point_is_named_by_its_cubic_terms(model, sweep, expected):
    assert named(model, *sweep) == expected


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_lotka_volterra_centre_is_degenerate_in_any_units(unit):
    model = f"par m=0\nx' = x*(1 + (m*x - y)/{unit})\ny' = y*(x/{unit} - 0.7)\n"
    assert named(f"{model}init x={unit}, y={unit}", "m", -0.3, 0.4, unit=unit) == [DEGENERATE]


def test_a_conserved_total_changes_nothing():
    flows = "par b=2\nu = 1 - (b+1)*x + x^2*y\nv = b*x - x^2*y\nx' = u\ny' = v\n"
    assert named(f"{flows}z' = -u-v\ninit x=1, y=1, z=9", "b", 1, 3) == [SUPER]


def test_two_pairs_that_cross_together_are_degenerate():
    twins = focus("-x^3") + "\nu' = m*u - v + u^3\nv' = u + m*v"
    assert named(twins, "m", -1, 1) == [DEGENERATE]


def test_wrights_equation_has_its_known_coefficient():
    found = coefficient("x' = -pi/2*x(t-1)*(1 + x)", [0], np.pi / 2)
    assert found == pytest.approx(np.pi * (2 - 3 * np.pi) / (5 * (4 + np.pi**2)), rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_coefficient_is_that_of_guckenheimer_and_holmes(seed):
    a, b, c, d, e, f, g, h = np.random.default_rng(seed).uniform(-2, 2, 8).round(3)
    model = (
        f"x' = -y + ({a})*x^2 + ({b})*x*y + ({c})*y^2 + ({g})*x^3\n"
        f"y' = x + ({d})*x^2 + ({e})*x*y + ({f})*y^2 + ({h})*x^2*y"
    )
    sixteen = 6 * g + 2 * h + 2 * b * (a + c) - 2 * e * (d + f) - 4 * a * d + 4 * c * f
    assert coefficient(model, [0, 0], 1.0) == pytest.approx(sixteen / 8, rel=1e-9)
