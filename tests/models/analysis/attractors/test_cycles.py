from typing import NamedTuple

import numpy as np
import pytest

import symbioscope as sy
from models.analysis.attractors.classify import classify
from models.analysis.attractors.criteria import divergence_keeps_its_sign
from models.analysis.attractors.cycles import find_cycles
from models.reports.orbits import about_fate_and_cycles
from models.scenario.scenario import batch_of
from models.scenario.times import usual_until
from tests.support import assert_close, equilibria, search_of, setting


class Outcome(NamedTuple):
    cycles: list
    notes: list


def outcome(model, **values):
    scenario = setting(model, **values)
    batch, found, search = batch_of([scenario]), equilibria(scenario), search_of(scenario)
    until = usual_until(scenario)
    fate = classify(batch, np.array(scenario.start), found, until, search)
    cycles = find_cycles(batch, found, until, search, lambda: fate)
    return Outcome(cycles.found, about_fate_and_cycles(scenario, cycles, fate))


def rings(radial, turning="1"):
    """r' = r·radial(q) and θ' = turning, where q = r²."""
    return f"q = x^2 + y^2\nx' = x*({radial}) - y*({turning})\ny' = y*({radial}) + x*({turning})"


def test_predator_and_prey_cycle():
    (cycle,) = outcome("predator-prey").cycles
    assert cycle.stability == "stable"
    assert_close(cycle.period, 18.436294)


def test_nested_cycles_with_an_unstable_one_between():
    cycles = outcome(rings("-(q - 1)*(q - 4)*(q - 9)/20", "q")).cycles
    assert [cycle.stability for cycle in cycles] == ["stable", "unstable", "stable"]
    assert_close([cycle.period for cycle in cycles], 2 * np.pi / np.array([1, 4, 9]))
    assert_close([np.hypot(*cycle.states).mean() for cycle in cycles], [1, 2, 3])


@pytest.mark.parametrize(
    ("radial", "stability"), [("0.001 - q", "stable"), ("5*(q - 2)", "unstable")]
)
def test_a_tiny_cycle_and_a_strongly_repelling_one(radial, stability):
    (cycle,) = outcome(rings(radial)).cycles
    assert cycle.stability == stability
    assert_close(cycle.period, 2 * np.pi)


def test_van_der_pol():
    (cycle,) = outcome("x' = y\ny' = (1 - x^2)*y - x").cycles
    assert_close(cycle.period, 6.6632868593)


@pytest.mark.parametrize(
    ("model", "values", "note"),
    [
        ("x' = x*(1 - y)\ny' = y*(x - 1)", {}, "Closed orbits fill a region"),
        (rings("q"), {}, "comes to rest at (0, 0)"),
        ("x' = 0.1*x - y\ny' = x + 0.1*y\ninit x=1", {}, "No limit cycle was found"),
        ("predator-prey", {"K": 2.95}, "comes to rest"),
        ("lv-mutualism", {}, "(a cooperative system), so they cannot cycle"),
        ("hutchinson", {"tau": 1.3}, "comes to rest"),
        ("logistic", {"r": 2.9, "step": 1, "scheme": "euler"}, "is chaotic"),
    ],
)
def test_no_cycle_is_invented(model, values, note):
    cycles, notes = outcome(model, **values)
    assert not cycles and note in " ".join(notes)


def test_hutchinsons_cycle():
    (cycle,) = outcome("hutchinson", tau=2).cycles
    assert_close(cycle.period, 8.805, 5e-4)
    assert_close(cycle.states.min(), 0.06853, 5e-6)
    assert_close(cycle.states.max(), 2.9018, 5e-5)


def test_the_logistic_maps_two_cycle():
    (cycle,) = outcome("x(t+1) = 3.2*x*(1 - x)\ninit x=0.3").cycles
    assert cycle.period == 2
    assert_close(np.sort(cycle.states[0, :2]), (4.2 + np.array([-1, 1]) * np.sqrt(4.2 * 0.2)) / 6.4)


def test_a_map_that_circles_has_a_mean_period():
    turn = "g = 1.2 - 0.2*(x^2 + y^2)\nx(t+1) = g*(x*cos(1) - y*sin(1))\n"
    (cycle,) = outcome(turn + "y(t+1) = g*(x*sin(1) + y*cos(1))\ninit x=0.5").cycles
    assert not cycle.exact
    assert_close(cycle.period, 2 * np.pi, 1e-3)


def test_seasons_set_the_period():
    assert_close(outcome("gopalsamy", season=0.5, period=7).cycles[0].period, 7, 1e-4)


def test_two_cycles_about_to_meet():
    cycles = outcome(rings("0.0004 - (q - 2)^2/4")).cycles
    assert [cycle.stability for cycle in cycles] == ["unstable", "stable"]
    assert_close([np.hypot(*cycle.states).mean() for cycle in cycles], np.sqrt([1.96, 2.04]))


def test_a_relaxation_cycle_from_a_start_at_rest():
    """The period is scipy's, by Radau with events."""
    (cycle,) = outcome("x' = y\ny' = 100(1 - x^2)y - x").cycles
    assert cycle.period == pytest.approx(162.837071, rel=2e-4)


def test_an_oscillation_that_attracts_nothing_is_marginal():
    (cycle,) = outcome("x' = y\ny' = -x\nz' = -z\ninit x=1").cycles
    assert cycle.stability == "marginal"


def test_a_crash_is_no_rest():
    text = "H(t+1) = 2H exp(-P/20)\nP(t+1) = H(1 - exp(-P/20))\ninit H=25, P=10"
    assert "comes to rest" not in outcome(text).notes[0]


def test_a_forced_cycle_is_closed_long_before_the_run_repeats():
    (cycle,) = outcome("x' = y\ny' = -2*x - 0.01*y + 0.3*cos(2*t)\ninit x=1").cycles
    assert (cycle.period, cycle.stability) == (pytest.approx(np.pi), "stable")
    assert_close(cycle.states[0].max(), 0.3 / np.hypot(2, 0.02), 1e-4)


@pytest.mark.parametrize(
    ("text", "ruled_out"),
    [
        ("x' = y\ny' = x - x^3 - 0.2*y", True),
        ("x' = x*(1 - x - y)\ny' = y*(2*x - 1)\nx >= 0\ny >= 0", True),
        ("x' = y\ny' = x - x^3", False),
        ("x' = y\ny' = (1 - x^2)*y - x", False),
        ("x' = y\ny' = -x - y*max(x^2 - 1, 0)", False),  # closed orbits fill the undamped disc
    ],
)
def test_bendixson_and_dulac_rule_out_only_what_cannot_cycle(text, ruled_out):
    scenario = sy.load(text)._scenario
    assert divergence_keeps_its_sign(batch_of([scenario]), search_of(scenario)) is ruled_out
