import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import cli
import symbioscope as sy
from components.replies import replies
from components.replies.cache import ReplyCache
from tests.components.pages import picture

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")

MEASLES = (
    "par a=0.05\nB=900*(1+a*cos(2*pi*t))\nS'=0.02*(1-S)-B*S*I\nI'=B*S*I-52.02*I\n"
    "init S=0.058,I=0.00036"
)


def survivors_by_setting(table, *names):
    return table.groupby(list(names)).survivors.agg(sorted)


def test_competition_has_its_four_outcomes_also_between_the_coarse_nodes():
    ends = np.random.default_rng(30).uniform((0.1, 1.5, 0.1, 1.5), (0.5, 2, 0.5, 2))
    table = sy.outcomes("lv-competition", "alpha12", *ends[:2], ("alpha21", *ends[2:]), 31)
    found = survivors_by_setting(table, "alpha12", "alpha21")
    assert len(found) == 31**2
    for (first, second), own in found.items():
        assert own == (["N1"] * (second > 1) + ["N2"] * (first > 1) or ["N1 N2"])
    assert (
        np.allclose(table.groupby(["alpha12", "alpha21"]).share.sum(), 1) and table.share.min() > 0
    )
    both, alone = table[table.survivors == "N1 N2"], table[table.survivors == "N1"]
    assert np.allclose(both["mean(N1)"], (1 - both.alpha12) / (1 - both.alpha12 * both.alpha21))
    assert np.allclose(alone.leading, np.maximum(1 - alone.alpha21, -1))


def test_a_threshold_outside_the_window_is_found():
    obligate = sy.load("lv-mutualism", {"r": -1, "K": -1})
    table = sy.outcomes(obligate, "alpha", 0.95, 1.05, points=2)  # the saddle is at (20, 20)
    assert table[["kind", "survivors"]].values.tolist() == [
        ["equilibrium", ""],
        ["unbounded", "N1 N2"],
        ["equilibrium", ""],
    ]
    assert table["mean(N1)"].isna().tolist() == [False, True, False]


def test_a_cycle_has_the_period_and_extremes_of_a_long_run():
    table = sy.outcomes("predator-prey", ("K", 0.6, 5), points=3)  # invasion at 1, Hopf at 3
    assert table.kind.tolist() == ["equilibrium", "equilibrium", "cycle"]
    assert table.survivors.tolist() == ["x", "x y", "x y"]

    def rates(_t, state):
        x, y, _ = state
        return x * (1 - x / 5) - x * y / (1 + x), y * (x / (1 + x) - 0.5), x

    run = solve_ivp(
        rates, (0, 300), [1, 1, 0], "DOP853", events=lambda _t, z: z[0] - 1, rtol=1e-10, atol=1e-12
    )
    period, lap = np.ptp(run.t_events[0][-3:]), run.y_events[0][-3:]
    cycle = table.iloc[-1]
    expected = period, np.ptp(lap[:, 2]) / period, *np.sort(lap[1:, 1]), 0
    assert cycle[["period", "mean(x)", "min(y)", "max(y)", "leading"]].tolist() == pytest.approx(
        expected, rel=1e-3
    )


def test_exactly_at_an_invasion_point_the_predator_still_dies_out():
    table = sy.outcomes("predator-prey", "K", 1, 2, points=2)  # it declines only as 1/t
    assert table.survivors.tolist() == ["x", "x y"] and table.leading[0] == 0


def test_a_population_that_dwindles_beside_a_cycle_is_no_survivor():
    text = (
        "par m=1\nx' = x*(1 - x/5) - x*y/(1 + x)\ny' = y*(x/(1 + x) - 0.5)\n"
        "z' = z*(x/(1 + x) - m - z)\ninit x=1, y=1, z=0.1"
    )
    table = sy.outcomes(text, "m", 0.48, 0.52, points=2, tries=3)  # y makes that gain average 0.5
    assert table.kind.tolist() == ["cycle"] * 2 and table.survivors.tolist() == ["x y z", "x y"]
    assert table["mean(z)"].tolist() == pytest.approx([0.02, 0], rel=2e-3)


def test_a_slow_spiral_out_to_saddles_is_not_chaos():
    model = sy.load("may-leonard", {"beta": 0.3335, "N1": 0.8, "N2": 0.1, "N3": 0.1})
    table = sy.outcomes(model, "alpha", 1.6678, 1.9, points=2, tries=1)
    assert table.kind[0] in ("undecided", "heteroclinic") and table.kind[1] == "heteroclinic"


def test_a_map_has_its_periods_and_exponents():
    table = sy.outcomes("par r=3\nx(t+1) = r*x*(1 - x)\ninit x=0.3", "r", 2.6, 3.9, points=3)
    table = table[table.survivors == "x"]
    assert table.kind.tolist() == ["equilibrium", "cycle", "chaos"] and table.period.iloc[1] == 2
    exact = math.log(0.6), math.log(abs(4 + 2 * 3.25 - 3.25**2)) / 2
    assert table.leading[:2].tolist() == pytest.approx(exact, rel=1e-3)
    assert table.leading.iloc[2] == pytest.approx(0.496, abs=0.03)


def test_swings_that_outgrow_a_float_are_said_to():
    shown = picture("model=nicholson-bailey")
    words = json.loads(replies.overlays(ReplyCache(1), shown["link"], shown["stage"]))["words"]
    assert "too small for a computer" in json.dumps(words)


def test_a_parasitoid_is_not_lost_by_rounding():
    model = sy.load("nicholson-bailey", {"b": 0.02, "H": 35, "P": 1e-20})
    assert sy.simulate(model, until=1).P[1] == pytest.approx(0.05 * 35e-20, rel=1e-12, abs=0)
    assert set(sy.outcomes(model, "R", 2, 2.2, points=2).survivors) == {"H P"}


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("A(t+1) = A*exp(3*(1 - A - B))\nB(t+1) = B*exp(1 - B - p*A)", "chaos"),
        ("A' = A*(1 - A)\nB' = B*(1 - B - p*A)\nglobal 0 mod(t,1) {B=B/2}", "equilibrium"),
    ],
)
def test_a_rival_that_sinks_out_of_a_float_leaves_the_rest_named(text, kind):
    table = sy.outcomes(f"par p=2\n{text}\ninit A=0.6, B=0.1", "p", 1.3, 1.4, points=2, tries=1)
    assert table[["kind", "survivors"]].values.tolist() == [[kind, "A"]] * 2


def test_a_delay_brings_cycles_past_a_quarter_turn():
    table = sy.outcomes(sy.load("hutchinson", {"r": 1}), "tau", 1.4, 1.8, points=2)
    assert table.kind.tolist() == ["equilibrium", "cycle"]
    assert table["mean(N)"].tolist() == pytest.approx([1, 1], rel=1e-3)


def test_a_seasonal_epidemic_doubles_its_period_at_the_reference_value():
    table = sy.outcomes(MEASLES, "a", 0.065, 0.085, points=2, tries=1)  # at 0.0749314
    assert table.period.tolist() == pytest.approx([1, 2]) and (table.leading < 0).all()


def test_faint_seasons_give_no_false_period():
    text = "par E=0.3\nN' = N*(1 - N/100) - E*(1 + sin(2*pi*t))*N\ninit N=90"
    table = sy.outcomes(text, "E", 0.002, 0.012, points=6, tries=2)
    assert table.period.tolist() == pytest.approx([1] * 6)  # one variable has no subharmonic


def test_a_slow_seasonal_epidemic_has_its_threshold():
    model = sy.load(MEASLES.replace("900", "b").replace("par ", "par b=900, "))
    table = sy.outcomes(model, "b", 30, 90, points=2, tries=1)  # R0 is b/52.02
    assert table[["kind", "survivors"]].values.tolist() == [["equilibrium", "S"], ["cycle", "S I"]]


def test_the_run_from_a_given_history_is_among_the_outcomes():
    text = "par a=1\nx' = -x + 2*a*delay(x,3)^4/(1 + delay(x,3)^4)\nx(0)=0.1 - 2*t"
    model = sy.load(text, {"a": 2})
    end = sy.simulate(model, until=400).x.iloc[-1]
    table = sy.outcomes(model, "a", 2, 2.1, points=2, tries=1)
    upper = table[(table.a == 2) & (table["mean(x)"] > 1)]
    # Besides it there are the constant history, which dies out, and a start beside the upper state.
    assert upper["mean(x)"].item() == pytest.approx(end) and upper.share.item() == pytest.approx(
        2 / 3
    )


def test_a_negative_delay_is_refused():
    with pytest.raises(sy.InputError, match="delay must be zero or positive"):
        sy.outcomes("N' = N(1 - N(t - τ)); τ = 1", "tau", -1, 2)


def test_of_two_like_states_the_verdict_is_about_the_one_that_the_run_reaches():
    report = sy.analyse(sy.load("budworm", {"r": 0.46}))
    assert report["judged"] == pytest.approx(report["fate"]["state"]) and report["judged"][0] < 1


def test_pulses_give_the_mean_and_the_threshold_of_the_closed_form():
    text = "par q=0.3\nN' = N*(1 - N)\ninit N=0.5\nglobal 0 mod(t,1) {N=N*(1-q)}"
    table = sy.outcomes(text, "q", 0.2, 0.8, points=3, tries=3)
    assert table.survivors.tolist() == ["N", "N", ""]
    growth = 1 + np.log(1 - table.q)
    assert np.allclose(table["mean(N)"], growth.clip(0), rtol=1e-3)
    assert np.allclose(table.leading[:2], -growth[:2], rtol=0.05)


def test_every_start_keeps_to_a_total_that_a_parameter_sets():
    text = "par b=1, n=2\ns' = i - b*s*i\ni' = b*s*i - i\ns(0)=n - 0.1\ni(0)=0.1"
    table = sy.outcomes(text, "n", 0.5, 3, points=2)
    assert table.survivors.tolist() == ["s", "s i"]
    assert np.allclose(table[["mean(s)", "mean(i)"]], [[0.5, 0], [1, 2]])


def test_the_command_prints_an_aux_quantity_and_empty_cells(tmp_path, capsys):
    (path := tmp_path / "fish.ode").write_text("par E=0.2\nN'=N*(1-N)-E*N\naux catch=E*N\ninit N=1")
    assert cli.main(["outcomes", str(path), "--vary", "E", "0", "1.2", "--points", "4"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(table)[:7] == ["E", "kind", "survivors", "share", "period", "leading", "mean(N)"]
    assert np.allclose(table["max(catch)"], [0, 0.24, 0.16, 0]) and table.period.isna().all()
    assert table.survivors.fillna("").tolist() == ["N", "N", "N", ""]


def test_a_quota_takes_the_stock_to_zero():
    table = sy.outcomes("par H=0.1\nN' = N*(1 - N) - H\nN >= 0\ninit N=1", "H", 0.16, 0.3, points=2)
    assert table.kind.tolist() == ["equilibrium", "extinction", "extinction"]
    assert table["mean(N)"].tolist() == pytest.approx([0.8, 0, 0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"points": 1}, "from 2 to 250,000"),
        ({"points": 2.5}, "whole number"),
        ({"points": 501, "against": ("K1", 1, 2)}, "from 2 to 500"),
        ({"tries": 0}, "number of starts"),
        ({"against": ("alpha", 0, 1)}, "two different"),
        ({"against": ("N1", 0, 1)}, "is a variable"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(sy.InputError, match=cause):
        sy.outcomes("lv-competition", "alpha12", 0, 2, **options)
