"""Ramps, against closed forms and scipy: their runs, and what is said of them."""

import math
import warnings
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import symbioscope as sy
from benchmarks.generated.ramps import checked
from models.analysis.bifurcation.ramps import running
from models.analysis.bifurcation.ramps.account import Kind, Outcome, account_of
from models.analysis.bifurcation.ramps.envelopes import envelope, swinging, thinned
from models.analysis.bifurcation.ramps.planning import Wishes
from models.analysis.bifurcation.ramps.running import followed
from models.reports.diagram import finished_search
from models.reports.ramps.doubts import about_trail
from models.reports.ramps.story import story
from models.scenario.sweep import Sweep
from models.solvers.run import Run, SolverOptions, Stop
from tests.support import assert_close

SHIFTED = "x' = (x + L)^2 - 1\npar L=0\ninit x=-1"
LOGISTIC = "N' = N*(r - N)\npar r=1\ninit N=1"
HOPF = "x' = p*x - y - x*(x^2 + y^2)\ny' = x + p*y - y*(x^2 + y^2)\npar p=-1\ninit x=0.5, y=0"


@cache
def diagram(text, name, low, high):
    scenario = sy.load(text)._scenario
    return scenario, finished_search(scenario, Sweep.of(scenario.model, name, low, high))


def ramped(text, name, low, high, **wishes):
    """The trail, its account, and all that is said."""
    scenario, search = diagram(text, name, low, high)
    sweep, usual, start = search.flow.sweep, search.setting.search, np.array(scenario.start)
    trail = followed(scenario, sweep, start, scenario.model.until, usual, Wishes(**wishes))
    account = account_of(trail, search)
    said = story(scenario, trail, account, search) + about_trail(scenario, trail, account)
    return trail, account, " ".join(said)


@pytest.mark.parametrize("speed", [0.19, 0.75])
def test_a_table_follows_the_closed_form_there_and_back(speed):
    table = sy.simulate(SHIFTED, until=6 / speed, ramp=("L", 0, 3))
    assert list(table) == ["t", "L", "x"]
    assert_close(table.L, 3 - speed * np.abs(table.t - 3 / speed), 1e-12)

    def lag(start, push, time):  # y' = y² − 1 + push, for y = x + L
        root = math.sqrt(1 - push)
        slope = np.tanh(root * time)
        return root * (start - root * slope) / (root - start * slope)

    there = lag(-1, speed, table.t.clip(upper=3 / speed))
    expected = lag(there, -speed, (table.t - 3 / speed).clip(lower=0))
    assert_close(table.x + table.L, expected, 1e-8)


def test_a_ramp_moves_a_pair_in_maps_events_delays_and_aux_quantities():
    steps = sy.simulate("x(t+1) = x + a\npar a=0\ninit x=0", until=8, ramp=("a", 0, 4))
    assert steps.x.tolist() == [0, 0, 1, 3, 6, 10, 13, 15, 16]
    text = "x' = 0\nglobal -1 mod(t,1) {x=x+a}\naux b=2*a\npar a=0\ninit x=0"
    doses = sy.simulate(text, until=4, every=0.5, ramp=("a", 0, 2), aux=True)
    assert_close(doses.x[1::2], [0, 1, 3, 4])
    assert_close(doses.b, 2 * doses.a)
    late = sy.simulate("x' = a*x(t - 5)\npar a=0\ninit x=1", until=4, every=2, ramp=("a", 1, 3))
    assert_close(late.x, [1, 5, 9])
    both = sy.simulate("saturating-mutualism", until=400, every=200, ramp=("r", 0.5, 0))
    assert_close(both.iloc[1], [200, 0, 2, 2], 0.005)


@pytest.mark.parametrize(
    ("model", "ramp", "cause"),
    [
        ("hutchinson", ("tau", 1, 2), "sets a delay"),
        ("logistic", ("step-size", 0, 1), "keeps one step"),
        ("x' = sin(w*t) - x\npar w=1\ninit x=0", ("w", 1, 2), "length of a season"),
        ("x' = -x\nx(0) = a\npar a=1", ("a", 1, 2), "would change nothing"),
        ("logistic", ("N", 1, 2), "is a variable"),
        ("logistic", ("r", 1, 1), "two different values"),
        ("budworm", ("K", 5, 0), "must be above 0"),
        ("logistic", ("r", 1), "name, from, to"),
    ],
)
def test_what_cannot_be_ramped_is_refused_with_its_cause(model, ramp, cause):
    with pytest.raises(sy.InputError, match=cause):
        sy.simulate(model, ramp=ramp)


def test_a_table_warns_where_it_rests_on_rounding_but_not_for_a_rare_population():
    with pytest.warns(sy.ResultWarning, match="balanced on an unstable equilibrium"):
        sy.simulate("hutchinson", until=4000, ramp=("r", 0.5, 2))
    with pytest.warns(sy.ResultWarning, match="too rare for a computer"):
        sy.simulate("N(t+1) = r*N/(1 + N)\npar r=2\ninit N=1", until=9000, ramp=("r", 2, 0.1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sy.simulate(LOGISTIC, until=400, ramp=("r", 1, -0.5))


def test_tipping_by_speed_begins_at_the_speed_of_the_closed_form():
    def overshoot(speed):  # the time from y = −1 to 1, less that of the way there
        root = math.sqrt(speed - 1)
        return 2 * math.atan(1 / root) / root - 3 / speed

    critical = 6 / brentq(overshoot, 1.1, 10)
    _, slow, said = ramped(SHIFTED, "L", 0, 3, duration=1.01 * critical)
    assert slow.outcome is Outcome.BACK and "by speed" not in said
    trail, _, said = ramped(SHIFTED, "L", 0, 3, duration=0.99 * critical)
    assert trail.run.stop is Stop.BLOW_UP and "by speed" in said and "nudged" not in said
    assert "kept to a stable state" in ramped(SHIFTED, "L", 0, 3)[2]


def test_a_population_returns_from_underflow_when_its_growth_has_made_up_for_its_decline():
    trail, account, said = ramped(LOGISTIC, "r", -1, 2, duration=12_000, pause=0)
    assert trail.run.states.min() == 0 and (trail.ramp.first, trail.ramp.far) == (2, -1)
    fading, jump = account.changes
    assert (fading.kind, jump.kind, jump.lingered) == (Kind.TURNOVER, Kind.JUMP, True)
    assert trail.ramp.value_at(jump.time) == pytest.approx(math.sqrt(2), abs=0.01)
    assert "N sank to below" in said and account.outcome is Outcome.BACK


def test_a_map_that_underflows_gets_no_verdict_and_by_default_a_shorter_ramp():
    given = "N(t+1) = r*N/(1 + N)\npar r=2\ninit N=1", "r", 0.01, 3
    trail, account, said = ramped(*given, duration=20_000)
    assert account.outcome is Outcome.UNKNOWN and "too rare for a computer" in said
    assert trail.ramp.value_at(account.known_until) < 1.05
    assert ramped(*given)[0].underflow == math.inf


def test_swings_begin_soon_after_a_hopf_point_and_a_budget_shortens_the_default(monkeypatch):
    budget = running.RAMPS._replace(solver=SolverOptions(1e-8, work=12_000))
    monkeypatch.setattr(running, "RAMPS", budget)
    trail, account, said = ramped(HOPF, "p", -1, 1)
    assert trail.hurried and trail.run.stop is Stop.FINISHED and "could not be followed" in said
    assert [one.kind for one in account.changes] == [Kind.SWINGS_BEGIN, Kind.SWINGS_END]
    ramp = trail.ramp
    # A nudge of 1e-5 or so grows by exp(p²/2v), where v is the speed.
    latest = math.sqrt(2 * (2 / ramp.leg) * math.log(1e6))
    assert 0.5 * latest < ramp.value_at(account.changes[0].time) < latest
    top = envelope(trail.run, np.array([ramp.departure - 7]), np.array([ramp.departure]))
    assert_close(top[..., 0], [[-1, -1], [1, 1]], 0.005)
    monkeypatch.setattr(running, "RAMPS", budget._replace(solver=SolverOptions(1e-8, work=3000)))
    trail, account, said = ramped(HOPF, "p", -1, 1, duration=1e5)
    assert account.outcome is Outcome.UNKNOWN and "limit on steps" in said


def test_a_run_that_lingers_past_a_branch_point_and_escapes_has_not_tipped_by_speed():
    text = "x' = (1 - x)*(x - 1 - p)\npar p=1\ninit x=3"  # x = 1 + p meets x = 1 at p = 0
    trail, _, said = ramped(text, "p", -1, 1, first=-1)
    assert trail.run.stop is Stop.BLOW_UP
    assert "by speed" not in said and "passed the transcritical point at 0" in said


def test_a_quota_takes_the_stock_to_zero_when_scipy_says():
    trail, _, said = ramped("N' = N*(1 - N) - H\npar H=0.1\ninit N=1\nN >= 0", "H", 0, 0.4)

    def stock(_time, state):
        return state[0]

    stock.terminal = True
    solved = solve_ivp(
        lambda t, n: n * (1 - n) - trail.ramp.value_at(t),
        (0, trail.ramp.arrival),
        [1.0],
        "LSODA",
        events=stock,
        rtol=1e-9,
    )
    assert trail.run.end == pytest.approx(solved.t_events[0][0], rel=1e-3)
    assert "N reached zero and died out. It had passed the fold at 0.25." in said


@pytest.mark.parametrize("seed", [6, 27])
def test_a_generated_ramp_agrees_with_scipy(seed):
    said, faults = checked(seed)
    assert not faults and ("by speed" if seed == 27 else "passed the fold") in said


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_the_highs_and_lows_of_every_bin(seed):
    chance = np.random.default_rng(seed)
    times, edges = np.sort(chance.uniform(0, 1, 3000)), np.linspace(0, 1, 21)
    run = Run(times, chance.normal(size=(2, 3000)), Stop.FINISHED, 1.0)
    thin = thinned(run, edges)
    assert len(thin.times) <= 5 * len(edges)
    for at in range(20):
        whole, kept = (one.states[:, (one.times * 20).astype(int) == at] for one in (run, thin))
        assert (whole.min(1) == kept.min(1)).all() and (whole.max(1) == kept.max(1)).all()


def test_a_climb_with_ripples_on_it_is_no_swing():
    times = np.linspace(0, 100, 5000)
    assert not swinging(times, times + 1.2 * np.sin(times), 1, 10, 6)
    assert len(swinging(times, np.sin(times) * (np.abs(times - 50) > 15), 1, 10, 6)) == 2
