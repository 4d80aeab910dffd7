"""The other models' reference values, which were computed independently of this code."""

import numpy as np
import pytest

from models.base.errors import InputError
from models.catalogue.entry_reader import read_entry
from models.reports import remarks
from models.solvers.run import Stop
from tests.support import (
    assert_close,
    chosen,
    equilibria,
    rest_states,
    run_of,
    setting,
    states_at,
    with_conjugates,
)

OBLIGATE = {"r": -1, "K": -1}
STRONG = {"m": 3, "d": 1}
HOST = 2.261904762


@pytest.mark.parametrize(
    ("model", "values", "state", "roots"),
    [
        ("lv-mutualism", {}, (2, 2), [-1, -3]),
        ("lv-mutualism", OBLIGATE | {"alpha": 1.5}, (2, 2), [1, -5]),
        ("lv-competition", {}, (2 / 3, 2 / 3), [-1 / 3, -1]),
        ("lv-competition", {"alpha": 1.5}, (0.4, 0.4), [0.2, -1]),
        ("symbiosis", {"alpha": -0.5}, (2 / 3, 2 / 3), [-1 / 3, -1]),
        ("graves-limited", {}, [0.844395677] * 2, [-0.567600949, -1.121190405]),
        ("graves-limited", STRONG, [2.856296943] * 2, [-2.44583834, -3.266755546]),
        ("graves-limited", STRONG | {"c": -0.5}, [0.236131719] * 2, [0.416505249, -0.888768687]),
        ("graves-limited", STRONG | {"c": -0.5}, [2.783658067] * 2, [-2.181436099, -3.385880035]),
        ("gopalsamy", {}, (1.254505842, 1.012088202), [-0.791977937, -1.474616106]),
        ("herd-overlap", {}, [0.778196517] * 2, []),
        ("herd-overlap", {"s": 2}, [2 / 3] * 2, [-1, -1]),
        ("herd-overlap", {"s": 2.5}, [2 / 3] * 2, [-1, -1]),
        ("diffuse", {}, (1.170786533, 1.013249075, 1.013249075), [-0.739641714, -1, -1.260358286]),
        (
            "two-patch",
            {},
            [0.966326495] * 4,
            [-0.759591794, -0.959591794, -1.240408206, -1.440408206],
        ),
        ("commensal", {}, (0, 1), [1.25, -0.6]),
        ("commensal", {}, (2.5, 1), [-0.6, -1.25]),
        (
            "chemostat",
            {},
            (0.25, HOST, 0.3, 1.191904762),
            [-0.2, -0.210958143, -0.993253968, -2.40174027],
        ),
        ("hutchinson", {}, [1], [-0.318131505 + 1.337235701j]),
        ("wright", {}, [0], [-0.318131505 + 1.337235701j]),
        ("wright", {"alpha": np.pi / 2}, [0], [np.pi / 2 * 1j]),
        ("lagged-crowding", {"tau": 1.368134782}, [0.966326495] * 2, [0.970671878j]),
        ("predator-prey", {}, (1, 1.5), [0.0625 + 0.428478413j]),
    ],
)
def test_equilibria_and_their_roots(model, values, state, roots):
    points = equilibria(setting(model, **values)).points
    point = min(points, key=lambda one: np.abs(one.state - state).max())
    expected = with_conjugates(*roots)
    assert_close(point.state, state)
    assert_close(point.spectrum.roots[: len(expected)], expected)


def test_the_chemostat_has_two_saddles_and_one_stable_state():
    points = equilibria(setting("chemostat")).points
    assert_close(
        [point.state for point in points[:2]], [(5, 0, 0, 0), (0.25, HOST, 3.279761905, 0)]
    )
    assert [point.spectrum.kind for point in points] == ["saddle", "saddle", "node"]


def test_lotka_volterra_regimes_without_coexistence():
    assert_close(rest_states(setting("lv-mutualism", alpha=1.5)), [(0, 0), (1, 0), (0, 1)])
    assert run_of(setting("lv-mutualism", alpha=1.5), 50).stop is Stop.BLOW_UP
    assert_close(rest_states(setting("lv-mutualism", **OBLIGATE)), [(0, 0)])
    assert chosen(setting("lv-mutualism", **OBLIGATE)).spectrum.stability == "stable"


def test_equal_competitors_have_a_line_of_equilibria():
    line = equilibria(setting("lv-competition", alpha=1)).continuum
    assert line.shape == "line"
    assert_close(line.points.sum(axis=0), np.ones(line.points.shape[1]))


def test_values_outside_the_model_are_named():
    with pytest.raises(InputError, match="K = 0 is outside the model"):
        setting("lv-mutualism", K1=0)
    (warning,) = remarks.about_model(setting("lv-mutualism", r=-1), None)[1]
    assert "outside the model" in warning


def test_naive_mutualism_blows_up_at_ln_2():
    run = run_of(setting("murray"), 2)
    assert run.stop is Stop.BLOW_UP
    assert_close(run.end, np.log(2))


def test_graves_trajectory():
    assert_close(states_at(setting("graves-unlimited"), 5, 60)[:, 0], [1.510519474, 1.75], 1e-5)


def test_the_closed_form_is_the_solution():
    scenario, times = setting("logistic", r=1.7, K=3, N=5), np.array([0.3, 2.0])
    closed = scenario.model.solution(
        times.shape, [times], scenario.start, np.array(scenario.values)
    )
    assert_close(closed[0], 3 / (1 + (3 / 5 - 1) * np.exp(-1.7 * times)), 1e-12)
    assert_close(states_at(scenario, *times).T, closed)


@pytest.mark.parametrize(
    ("model", "values", "text"),
    [
        ("graves-unlimited", {}, "b₁b₂ = 0.2 < a₁a₂ = 1: weak mutualism"),
        ("graves-limited", STRONG, "= 9 ≥ a₁a₂ = 1: strong"),
        ("symbiosis", {}, "mutualism (+, +)"),
        ("symbiosis", {"alpha12": -1}, "parasitism"),
        ("symbiosis", {"alpha12": 0}, "commensalism"),
        ("symbiosis", {"alpha12": 0, "alpha21": -1}, "amensalism"),
        ("symbiosis", {"alpha": -1}, "competition"),
        ("symbiosis", {"alpha": 0}, "no interaction"),
        ("wolin-lawlor", {}, "C = 0.0578, and"),
    ],
)
def test_conditions_hold_todays_numbers(model, values, text):
    scenario = setting(model, **values)
    assert text in remarks.about_model(scenario, chosen(scenario).state)[0][0]


def test_seasons_have_no_equilibria_until_they_are_switched_off():
    assert equilibria(setting("gopalsamy", season=0.3)).points == ()
    assert len(equilibria(setting("gopalsamy", season=0)).points) == 4


def test_a_blank_title_is_refused():
    with pytest.raises(InputError, match="`title` is empty"):
        read_entry("mine", 'title = " "\nequations = "x\'=-x"')
