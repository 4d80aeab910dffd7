"""Branches of cycles against closed forms, AUTO's values, and scipy's integration."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import symbioscope as sy
from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.analysis.bifurcation.periodic_orbits import search as searching
from models.analysis.bifurcation.periodic_orbits.branch import Origin
from models.analysis.bifurcation.periodic_orbits.ends import CycleEnd
from models.analysis.bifurcation.periodic_orbits.picking import as_cycle, picked
from models.analysis.bifurcation.periodic_orbits.search import SweptSetting
from models.analysis.bifurcation.periodic_orbits.sources import (
    across_the_range,
    at_one_value,
    begun,
)
from models.analysis.bifurcation.work import completed
from models.reports import framing
from models.reports.cycle_branches import about_branches
from models.scenario.scenario import batch_of
from models.scenario.sweep import Sweep
from tests.support import setting

TURN = 2 * np.pi
NORMAL_FORM = "par m=0.1; s = m + (x^2+y^2) - (x^2+y^2)^2; x' = s*x - y; y' = x + s*y"
CIRCLE = "par m=0; init x=1; s = 1 - x^2 - y^2; x' = s*x - y; y' = x + s*y"
FOOD_CHAIN = (
    "par b=2; f=5*x*y/(1+b*x); g=0.1*y*z/(1+2*y); x'=x*(1-x)-f; y'=f-g-0.4*y; z'=g-0.01*z; "
    "init x=0.75,y=0.125,z=13.75"
)


def begin(model, name, low, high, until=10):
    scenario = setting(model.replace("; ", "\n"))
    batch, usual = batch_of([scenario]), framing.usual_search(scenario)
    found = diagram(batch, Sweep.of(scenario.model, name, low, high), usual)
    return begun(SweptSetting(batch, found, usual, np.array(scenario.start), until))


def followed(*sweep, runs=False):
    """The runs cost more than the branches, and most tests need none."""
    search = begin(*sweep)
    completed(across_the_range(search, runs))
    return search


def points_of(search):
    sweep = search.flow.sweep
    points = [point for branch in search.branches for point in branch.points if not point.joint]
    assert len(points) > 8
    return [(sweep.value_at(point.orbit.share), point) for point in points]


def specials(search):
    return [(one.kind, one.value, one.period) for one in search.bifurcations]


def near(kind, value, period):
    close = pytest.approx(value, rel=5e-7 if period else 5e-5, abs=1e-8)
    return kind, close, period and pytest.approx(period, rel=5e-7)


def cycle_at(search, value, period=1.0, highest=0.0):
    return picked(search.branches, search.flow.sweep.share_of(value), period, highest)


@pytest.fixture(scope="module")
def food_chain():
    return followed(FOOD_CHAIN, "b", 2, 2.6)


def test_the_food_chain_has_autos_points(food_chain):
    for point in [
        near("period-doubling", 2.29088322, 60.767224),
        near("period-doubling", 2.37800243, 136.69367),
        near("fold", 2.55466131, 76.396739),
        near("fold", 2.44661422, 82.440707),
    ]:
        assert point in specials(food_chain)
    assert {kind for kind, *_ in specials(food_chain)} == {"fold", "period-doubling"}
    assert about_branches(food_chain) == []


@pytest.mark.parametrize(("period", "growing"), [(66, 1), (138, 1), (274, 0)])
def test_each_doubling_closes_under_scipy_with_the_same_multipliers(food_chain, period, growing):
    b = 2.385
    flow, point = cycle_at(food_chain, b, period)

    def rates(state):
        x, y, z = state
        f, g = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
        return np.array([x * (1 - x) - f, f - g - 0.4 * y, g - 0.01 * z])

    def with_slopes(_, own):  # by a complex step
        moved = rates(own[:3, None] + 1e-30j * own[3:].reshape(3, 3))
        return np.append(moved[:, 0].real, moved.imag * 1e30)

    cycle = as_cycle(flow, point)
    start = np.append(cycle.states[:, 0], np.eye(3))
    end = solve_ivp(with_slopes, (0, cycle.period), start, "DOP853", rtol=1e-10, atol=1e-12).y[
        :, -1
    ]
    assert end[:3] == pytest.approx(start[:3], rel=1e-6)
    assert cycle.period == pytest.approx(period, rel=0.1) and point.growing == growing
    expected = np.sort(np.linalg.eigvals(end[3:].reshape(3, 3)))
    assert np.sort([1, *point.multipliers]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        (
            (
                "par nu=-0.9; c=0.93358*(y-x)^3; x'=(-(0.5+nu)*x+0.5*y-0.32858*x^3+c)/0.6; "
                "y'=0.5*x+0.1*y-z-c; z'=y+0.001",
                *("nu", -0.61, -0.55),
            ),
            [near("torus", -0.59575055, 8.861103), near("fold", -0.58449284, 8.411855)],
        ),
        (
            ("par tau=1; x'=2*x(t-tau)/(1+x(t-tau)^10)-x; init x=0.5", "tau", 0.2, 1.4),
            [near("period-doubling", 1.3249215, 3.919650)],
        ),
        (
            ("par q=0.5; x'=3*x*(1-x)-x*y-q*(1-exp(-5*x)); y'=-y+3*x*y", "q", 0, 1),
            [near("saddle-loop", 0.70807281, None)],
        ),
        (  # Sparrow (1982) gives 13.926…, and Barrio and Serrano 13.926557
            ("par r=20; x'=10*(y-x); y'=r*x-y-x*z; z'=x*y-8/3*z", "r", 10, 30),
            [near("saddle-loop", 13.926557, None)],
        ),
    ],
    ids=["circuit", "mackey-glass", "fishery", "lorenz"],
)
def test_reference_points(sweep, expected):
    assert specials(followed(*sweep)) == expected


def test_the_fishery_has_autos_periods():
    search = followed("par q=0.5; x'=3*x*(1-x)-x*y-q*(1-exp(-5*x)); y'=-y+3*x*y", "q", 0, 1)
    periods = [cycle_at(search, q)[1].orbit.period for q in (0.68, 0.7)]
    assert periods == pytest.approx([11.498372, 17.129891], rel=5e-7)
    assert cycle_at(search, 0.72) is None


def test_the_normal_form_at_every_point():
    search = followed(NORMAL_FORM, "m", -1, 1)
    assert specials(search) == [near("fold", -0.25, TURN)]
    for m, point in points_of(search):
        square = np.mean((as_cycle(search.flow, point).states ** 2).sum(axis=0))
        assert square**2 - square == pytest.approx(m, abs=1e-6)
        exponent = TURN * 2 * square * (1 - 2 * square)
        assert np.log(point.multipliers) == pytest.approx([exponent], abs=1e-3)


def test_the_function_reports_them():
    report = sy.bifurcations(NORMAL_FORM.replace("; ", "\n"), "m", -1, 1)
    ((entry,), (hopf,)) = report["cycle_points"], report["points"]
    assert (entry["type"], entry["value"], entry["period"]) == near("fold", -0.25, TURN)
    assert (hopf["criticality"], entry["digits"], report["notes"]) == ("subcritical", 7, [])


@pytest.mark.parametrize(
    ("more", "kind", "offshoot"),
    [
        ("u' = (m - 0.2)*u - 0.3*v; v' = 0.3*u + (m - 0.2)*v", "torus", None),
        ("z' = z*(m - 0.2 + x - z)", "branch", TURN),
        ("z' = (m - 0.2)*(z - x) - (z - x)^3 + s*x - y", "branch", TURN),
        (  # a frame that turns by half a turn in each lap
            "w = m - 0.7 - u^2 - v^2; "
            "u' = (w + x/2)*u + (y - 1)*v/2; v' = (y + 1)*u/2 + (w - x/2)*v",
            "period-doubling",
            2 * TURN,
        ),
    ],
    ids=["torus", "invasion", "pitchfork", "doubling"],
)
def test_a_mode_across_a_circle_crosses_where_it_must(more, kind, offshoot):
    search = followed(f"{CIRCLE}; {more}", "m", 0, 0.5, runs=True)
    assert specials(search) == [near(kind, 0.2, TURN)]
    beyond = [point for m, point in points_of(search) if m == pytest.approx(0.5)]
    stable = {round(point.orbit.period, 5) for point in beyond if point.growing == 0}
    assert stable == ({round(offshoot, 5)} if offshoot else set())
    assert any(point.growing for point in beyond)


def test_a_delayed_circle_has_lamberts_multipliers():
    model = (
        "par tau=1; init x=1; s = 0.65*(1 - x(t-tau)^2 - y(t-tau)^2); x' = s*x - y; y' = x + s*y"
    )
    search = followed(model, "tau", 0.8, 1.3, runs=True)
    assert specials(search) == [near("torus", np.pi / 2.6, TURN)]
    for tau, point in points_of(search):
        expected = np.exp(TURN * lambertw(-1.3 * tau) / tau)
        assert np.abs(point.multipliers - expected).min() < 1e-4


def test_a_cycle_with_no_hopf_point_ends_at_a_saddle_node():
    model = "par m=1.5; init x=1; s = 1 - x^2 - y^2; x' = s*x - (m - y)*y; y' = s*y + (m - y)*x"
    search = followed(model, "m", 0.5, 2, runs=True)
    assert specials(search) == [("saddle-loop", pytest.approx(1, abs=1e-7), None)]
    for m, point in points_of(search):
        assert 1 + (TURN / point.orbit.period) ** 2 == pytest.approx(m**2, abs=1e-6)
    assert np.isnan(search.swings.states).all()


def test_an_angle_goes_round_on_one_branch():
    search = followed("par w=2; x' = w - sin(x); y' = cos(x) - y", "w", 1.2, 3, runs=True)
    assert len(search.branches) == 1
    for w, point in points_of(search):
        assert point.orbit.period == pytest.approx(TURN / np.sqrt(w**2 - 1), rel=1e-6)


def test_an_isola_closes_on_itself():
    model = "par m=0; init x=2; s = 1 - (x^2 + y^2 - 2)^2 - m^2; x' = s*x - y; y' = x + s*y"
    search = followed(model, "m", -2, 2, runs=True)
    assert specials(search) == [near("fold", -1, TURN), near("fold", 1, TURN)]
    assert [end for branch in search.branches for end, _ in branch.ends] == [CycleEnd.CLOSED]


def test_an_unstable_cycle_is_found_from_one_value():
    search = begin("par m=1; s = x^2 + y^2 - m; x' = s*x - y; y' = x + s*y", "m", 0.2, 1)
    completed(at_one_value(search, 0.5))
    for m, point in points_of(search):
        assert point.growing == 1 and point.high[0] == pytest.approx(m**0.5, rel=1e-3)


def test_one_branch_joins_two_hopf_points_through_two_canards():
    """The model is symmetric about I = 0.875."""
    search = followed("par I=0; v' = v - v^3/3 - w + I; w' = 0.08*(v + 0.7 - 0.8*w)", "I", 0, 2)
    (branch,), (first, second) = search.branches, specials(search)
    assert (branch.origin, branch.ends[0][0]) == (Origin.HOPF, CycleEnd.HOPF)
    assert second == near("fold", 1.75 - first[1], first[2])


def test_a_canard_beside_a_stiff_variable_is_no_saddle_loop():
    model = (
        "par f=2.35; init x=0.1, y=1, z=0.1; x' = (7.62e-5*y - x*y + x*(1 - x))/0.0099; "
        "y' = (f*z - 7.62e-5*y - x*y)/1.98e-5; z' = x - z"
    )
    search = followed(model, "f", 2.2, 2.5)
    assert {one.kind for one in search.bifurcations} <= {"fold"}
    assert cycle_at(search, 2.25)[1].growing == 0


def test_a_slow_cycle_is_found_though_the_first_runs_are_too_short():
    """Hindmarsh and Rose's neuron. scipy's run at I = 3.6 settles on a period of 28.7."""
    model = (
        "par I=2; init x=-1.5, y=-10, z=3.6; x' = y - x^3 + 3*x^2 - z + I; y' = 1 - 5*x^2 - y; "
        "z' = 0.006*(4*(x + 1.6) - z)"
    )
    search = begin(model, "I", 3.55, 3.7, until=600)
    completed(across_the_range(search))
    assert cycle_at(search, 3.6)[1].orbit.period == pytest.approx(28.7, abs=0.05)
    assert np.isnan(search.swings.states).all() and about_branches(search) == []


def test_a_fold_can_be_chosen_and_is_marginal():
    search = followed(NORMAL_FORM, "m", -1, 1)
    assert as_cycle(*cycle_at(search, -0.25, TURN)).stability == "marginal"


def test_a_conserved_total_changes_nothing():
    grazing = "p' = n*p/(k + n) - 0.1*p - p*z/(1 + p); z' = p*z/(1 + p) - 0.2*z"
    total = "init n=1, p=0.5, z=0.5; n' = 0.1*p + 0.2*z - n*p/(k + n)"
    periods = [
        cycle_at(followed(f"par k=1; {own}; {grazing}", "k", 1, 6), 2)[1].orbit.period
        for own in (total, "n = 2 - p - z")
    ]
    assert periods[0] == pytest.approx(periods[1], rel=1e-6)


def test_a_population_keeps_its_digits_when_very_rare():
    search = followed("predator-prey", "K", 2, 30)
    flow, point = cycle_at(search, 30)
    cycle = as_cycle(flow, point)

    def rates(_, logs):
        x, y = np.exp(logs)
        return [1 - x / 30 - y / (1 + x), x / (1 + x) - 0.5]

    start = np.log(cycle.states[:, 0])
    run = solve_ivp(rates, (0, cycle.period), start, "DOP853", cycle.times, rtol=1e-11, atol=1e-11)
    assert point.low[0] < 1e-10 and run.y == pytest.approx(np.log(cycle.states), abs=1e-4)


def test_a_kink_costs_no_digits():
    """The mean of max(x, 0.3) round the circle decides whether z invades."""
    search = followed(f"{CIRCLE}; z' = z*(m - max(x, 0.3) - z)", "m", 0.3, 0.5, runs=True)
    angle = np.arccos(0.3)
    assert specials(search) == [
        near("branch", (np.sin(angle) + 0.3 * (np.pi - angle)) / np.pi, TURN)
    ]


@pytest.mark.parametrize("seed", range(4))
def test_no_choice_of_axes_units_or_further_variables_moves_the_fold(seed):
    chance = np.random.default_rng(seed)
    size, pace = (2, 3, 4, 10)[seed], 10 ** chance.uniform(-2, 2)
    mixing = np.diag(chance.uniform(0.2, 5, size))
    mixing[:3, :3] += 0.3 * mixing[:3, :3] @ chance.standard_normal(mixing[:3, :3].shape)
    plain = ["s*u0 - u1", "u0 + s*u1", *(f"u0 - {n}*u{n}" for n in range(2, size))]

    def sums(matrix, names):
        return [
            " + ".join(f"({a:.17g})*({b})" for a, b in zip(row, names, strict=True) if a)
            for row in matrix
        ]

    own = sums(np.linalg.inv(mixing), [f"x{n}" for n in range(size)])
    lines = ["par m=0", *(f"u{n} = {one}" for n, one in enumerate(own)), "q = u0^2 + u1^2"]
    lines += [
        "s = m + q - q^2",
        *(f"x{n}' = {one}" for n, one in enumerate(sums(pace * mixing, plain))),
    ]
    assert specials(followed("; ".join(lines), "m", -0.4, 0.1)) == [
        near("fold", -0.25, TURN / pace)
    ]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("x' = m*x - y; y' = x + m*y", "At m = 0 closed orbits fill a region"),
        (
            "s = m - (x^2 + y^2)/(1 + x^2 + y^2)/2; x' = s*x - y; y' = x + s*y",
            "cut short at m = 0.5",
        ),
        ("x' = m*x - y - heav(x - 1); y' = x", "not followed where the rates jump"),
        ("; ".join(f"x{n}' = m - x{n}" for n in range(11)), "at most 10 variables"),
    ],
)
def test_what_is_not_followed_is_said(model, words):
    search = followed(f"par m=0; {model}", "m", -1, 1)
    assert words in " ".join(about_branches(search)) and not search.bifurcations


def test_a_spent_budget_is_said(monkeypatch):
    monkeypatch.setattr(searching, "BUDGET", searching.BUDGET._replace(work=32))
    assert "the work allowed" in about_branches(followed(NORMAL_FORM, "m", -1, 1))[0]


@pytest.mark.parametrize(
    ("model", "runs"),
    [
        ("par m=1; init x=0.5; x' = x*(m - x)", False),
        ("par m=1; init x=0.5; x' = y; y' = x - x^3 - m*y", False),
        ("par m=1; init x=0.1; x' = y; y' = (m - 1 - x^2)*y - x", True),  # only part of the range
        ("par m=1; init x=0.1; x' = y; y' = m - 0.5*y - sin(x)", True),  # round a cylinder
        ("par m=1; init x=0.1; x' = m - sin(x)", True),
    ],
)
def test_runs_are_left_out_only_where_there_can_be_no_cycle(model, runs):
    search = followed(model, "m", 0.5, 1.5, runs=True)
    assert (search.swings is not None) is runs
    assert bool(search.branches) is runs
