"""The two mutualisms in which helping has a cost, against values computed independently."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.base.errors import InputError
from tests.models.catalogue.facts import conditions, nearest, preset, turning_points
from tests.support import assert_close, chosen, equilibria, setting, states_at

WASHOUT = (4, 0, 0, 0, 0)


def culture(substrate):
    """A steady state of equal strains: S + 2N = Si, and P = (a − c)N = N."""
    return (substrate, *[(4 - substrate) / 2] * 4)


@pytest.mark.parametrize(
    ("model", "state", "stable"),
    [
        ("consumer-resource", (103.955577, 124.928061), True),
        ("consumer-resource", (35.588518, 124.791020), False),
        ("consumer-resource", (0, 100), True),
        ("consumer-resource", (100, 0), False),
        ("cross-feeding", WASHOUT, True),
        ("cross-feeding", (0.308092305, *[1.845953848] * 4), True),
        ("cross-feeding", culture(3.477621981), False),
    ],
)
def test_stable_states_and_the_saddles_between_them(model, state, stable):
    point = nearest(setting(model), state)
    assert_close(point.state, state)
    assert point.spectrum.stability == "stable" if stable else point.spectrum.kind == "saddle"


def test_the_eigenvalues_of_costly_coexistence():
    assert_close(chosen(setting("consumer-resource")).spectrum.roots, [-0.681557, -1.248828])


@pytest.mark.parametrize(
    ("model", "sweep", "fold"),
    [
        ("consumer-resource", ("B1", 0.1, 0.6), 0.39348091),
        ("cross-feeding", ("D", 0.1, 0.8), 0.53857177),
    ],
)
def test_coexistence_ends_in_a_fold(model, sweep, fold):
    kinds, values = turning_points(setting(model), *sweep)
    assert kinds == ["fold"]
    assert_close(values, [fold])


def test_each_consumer_has_its_own_parameters():
    def rates(_t, state):
        x, y = state
        return [
            x * (0.9 - 0.012 * x + 0.5 * y / (2 + y) - 0.2 * y / (5 + x)),
            y * (1.1 - 0.008 * y + 0.3 * x / (3 + x) - 0.1 * x / (7 + y)),
        ]

    first = {"r1": 0.9, "d1": 0.012, "a12": 0.5, "h1": 3, "B1": 0.2, "e1": 5, "N1": 20}
    second = {"r2": 1.1, "d2": 0.008, "a21": 0.3, "h2": 2, "B2": 0.1, "e2": 7, "N2": 10}
    expected = solve_ivp(rates, (0, 3), [20, 10], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert_close(states_at(setting("consumer-resource", **first, **second), 3)[0], expected, 1e-5)


def test_each_strain_lives_on_the_other_s_product():
    def rates(_t, state):
        substrate, cells, products = state[0], state[1:3], state[3:]
        growth = 1.2 * substrate / (0.7 + substrate) * (products / (0.4 + products))[::-1] * cells
        made = 1.5 * growth - 0.5 * growth[::-1]
        return np.array([0.3 * 4 - growth.sum(), *growth, *made]) - 0.3 * state

    scenario = setting("cross-feeding", mu=1.2, K=0.7, L=0.4, P1=0.1)
    run = solve_ivp(rates, (0, 5), [4, 0.6, 0.3, 0.1, 0.3], "DOP853", rtol=1e-12, atol=1e-12)
    assert_close(states_at(scenario, 5)[0], run.y[:, -1], 1e-5)


@pytest.mark.parametrize(
    ("model", "title", "coexist"),
    [
        ("consumer-resource", "One pays", True),
        ("consumer-resource", "No cost", True),
        ("consumer-resource", "Close to the fold", True),
        ("consumer-resource", "Too costly", False),
        ("consumer-resource", "Both pay", True),
        ("cross-feeding", "Both live", True),
        ("cross-feeding", "Close to the fold", True),
        ("cross-feeding", "Too fast a flow", False),
        ("cross-feeding", "Nothing to spare", False),
    ],
)
def test_a_preset_s_run_ends_at_the_state_in_its_verdict(model, title, coexist):
    scenario = preset(model, title)
    state = chosen(scenario).state
    assert state.all() == coexist
    assert_close(states_at(scenario, 150)[0], state, 1e-5)


def test_when_both_pay_either_can_be_lost():
    points = equilibria(preset("consumer-resource", "Both pay")).points
    alone = [one for one in points if np.count_nonzero(one.state) == 1]
    assert_close([one.state for one in alone], [(100, 0), (0, 100)])
    assert [one.spectrum.stability for one in alone] == ["stable", "stable"]


def test_a_thin_culture_washes_out():
    assert_close(states_at(setting("cross-feeding", N1=0.1, N2=0.1), 150)[0], WASHOUT, 1e-5)


@pytest.mark.parametrize(
    ("model", "values", "text"),
    [
        # 0.4·124.928/125.228 and 0.3·124.928/104.256
        ("consumer-resource", {}, "gains 0.399 and pays 0.3595: its partner is worth the cost"),
        ("consumer-resource", {"B1": 0.385}, "it would do as well or better alone"),
        ("cross-feeding", {"c": 1.5}, "they cannot last"),
    ],
)
def test_the_balance_of_cost_and_benefit_is_stated(model, values, text):
    assert text in conditions(setting(model, **values))


@pytest.mark.parametrize(
    ("model", "name"),
    [
        *(("consumer-resource", name) for name in ("h1", "h2", "e1", "e2")),
        *(("cross-feeding", name) for name in "KL"),
    ],
)
def test_a_half_saturation_of_zero_is_refused(model, name):
    with pytest.raises(InputError, match="must be above 0"):
        setting(model, **{name: 0})
