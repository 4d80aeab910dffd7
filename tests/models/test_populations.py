"""One decision on which variables are populations, and what every result then leaves out."""

import json
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import fsolve

import cli
import symbioscope as sy
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.linked_models import packed
from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.reports.framing import usual_search
from models.scenario.scenario import batch_of
from models.scenario.sweep import Sweep
from tests.support import assert_close

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")

MUTUALISM = (
    "dN/dt = N(r1 - N + 2M/(1 + 0.3M)); dM/dt = M(r2 - M + 2N/(1 + 0.3N)); r1 = -0.5; r2 = -0.5"
)
COMPETITION = "x'=x*(1-x-2*y)\ny'=y*(1-y-0.25*x)\ninit x=1,y=1\n"  # they cross at (−2, 1.5)
WINDOW = "@ xp=x, yp=y, xlo={}, xhi=2, ylo=-0.1, yhi=2\n"


def from_file(tmp_path, text):
    (path := tmp_path / "own.ode").write_text(text)
    return sy.load(path)


def states(report):
    return [one["state"] for one in report["equilibria"]]


@pytest.mark.parametrize(
    ("text", "populations"),
    [
        (COMPETITION, "x y"),
        (COMPETITION + WINDOW.format(-0.1), "x y"),
        (COMPETITION + WINDOW.format(-2), "y"),
        (COMPETITION + WINDOW.format(-2) + "x >= 0", "x y"),
        (COMPETITION + "x real", "y"),
        ("x'=x*(1-x-0.5*y)+0.01\ny'=y*(1-y-0.7*x)+0.01", "x y"),
        ("N'=N*(T-N)\nT'=N/2-1-T", "N"),
        ("x'=0.5+0.25*x-x^3", ""),
        ("x'=1+x^2", ""),
        ("x'=x-x^3\nP'=x-P", ""),
        ("N'=N*(1-N)-0.1\nD'=N-D", "N D"),
        ("x'=x*(1-x)-0.1", "x"),
        ("x'=0.5+x*(1-x/10)", "x"),
        ("x'=0.015*y*(1-x)-0.05*x\ny'=0.15*x*(1-y)-0.1*y", "x y"),
        ("x'=0.5*y-x\ny'=0.5*x-0.4*y-0.1*y^2", "x y"),
        ("J'=2*A-J\nA'=0.5*J-0.1*A^2-0.2", "J A"),
        ("N(t+1)=(N-0.2)*exp(1.2-N)", "N"),
        ("x'=0.1+x-x^2", ""),
        ("V'=V^2-4", ""),
        ("V'=V*(V-0.1)*(1-V)-W\nW'=0.01*(V-W)", ""),
        ("N'=N*(1+T-N)\nT'=N/2-(T+5)", "N"),
        ("N'=-N-0.1\nD'=N-D\nN >= 0", "N D"),
        ("x'=y^2+0.7*x-1.4\ny'=1.6*x*y-1\ninit x=-0.3,y=0.1", ""),
        ("x'=-1-x\ny'=x*y-1\ninit x=2,y=5", ""),
        ("T'=-1-T\nN'=T*N-1\ninit T=2,N=5", "N"),
        ("x'=x*(1-x)*(1+0.5*u)-0.1\nu'=v\nv'=-u\ninit x=1,u=1", "x"),
    ],
)
def test_the_decision(tmp_path, text, populations):
    assert from_file(tmp_path, text).populations == populations.split()


def test_a_catalogue_file_may_mix_them(tmp_path):
    (path := tmp_path / "own.toml").write_text(
        f'title = "Own"\nequations = """{COMPETITION}x real"""'
    )
    assert [-2, 1.5] in states(sy.analyse(path))


def test_negative_equilibria_are_counted_or_marked(tmp_path):
    model = from_file(tmp_path, COMPETITION + WINDOW.format(0))
    report, whole = sy.analyse(model), sy.analyse(model, negative=True)
    assert states(report) == [[0, 0], [1, 0], [0, 1]] and report["hidden"]["equilibria"] == 1
    note = "Left out, because x is negative there: 1 equilibrium. If x can be negative, add the "
    assert f"{note}line `x real`." in report["notes"]
    assert [one["state"] for one in whole["equilibria"] if one["negative"]] == [[-2, 1.5]]
    assert whole["hidden"]["equilibria"] == 0 and whole["judged"] == report["judged"] == [0, 1]


def test_the_command_has_the_option(capsys):
    assert cli.main(["analyse", "predator-prey", "--set", "K=0.5"]) == 0
    assert "Add --negative" in capsys.readouterr().out
    assert cli.main(["analyse", "predator-prey", "--set", "K=0.5", "--negative"]) == 0
    assert capsys.readouterr().out.count("(a population is negative)") == 1


def test_a_negative_start_makes_its_variable_and_those_that_it_feeds_real(tmp_path):
    text = "N'=N*(1-N)*(N+2)\nD'=N-D\ninit N=0.5"
    report = sy.analyse(sy.load(text, {"N": -1}))
    assert report["populations"] == [] and report["judged"] == report["fate"]["state"] == [-2, -2]
    with pytest.raises(sy.InputError, match="must be at least 0"):
        from_file(tmp_path, text.replace("0.5", "-1") + "\nN >= 0")


def test_a_floor_that_other_values_take_away_hides_nothing():
    text = "N' = N*(1 + T/10 - N)\nT' = Ta - T + N/2\npar Ta=5\ninit N=1, T=5"
    assert sy.load(text).populations == ["N", "T"]
    report = sy.analyse(sy.load(text, {"Ta": -5}))
    assert report["populations"] == ["N"] and report["window"]["T"][0] < -5
    assert_close(report["fate"]["state"], [10 / 19, -90 / 19])
    assert_close([one["value"] for one in sy.bifurcations(text, "Ta", -20, 10)["points"]], [-10])


QUOTA = "N' = N*(1 - N/100) - H\npar H=30\ninit N=80"


@pytest.mark.parametrize(
    ("text", "time"),
    [
        (QUOTA, 20**0.5 * (np.arctan(3 / 5**0.5) + np.arctan(5**0.5))),
        ("N' = -N - 1\ninit N=1\nN >= 0", np.log(2)),  # it would settle at −1
        ("N' = N/2 - 1\ninit N=1", 2 * np.log(2)),
        ("N' = -N*ln(N) - 1\ninit N=1", quad(lambda n: 1 / (1 + n * np.log(n)), 0, 1)[0]),
        ("N' = N*(1 - N)\nglobal 1 t-2 {N=N-3}\ninit N=1", 2),
        ("N(t+1) = 4.5*N*(1 - N)\ninit N=0.5", 2),
    ],
)
def test_a_run_through_zero_is_an_extinction(text, time):
    fate = sy.analyse(text)["fate"]
    assert fate == {"kind": "extinction", "variable": "N", "time": pytest.approx(time, rel=1e-4)}
    (note,) = sy.simulate(text, until=20, every=10).attrs["notes"]
    when = re.search(r"takes N to zero at (?:t ≈|step) ([\d.]+)", note)[1]
    assert float(when) == pytest.approx(time, rel=1e-3)


def test_the_page_stops_at_an_extinction():
    link, cache = f"model=typed&v=2&code={packed(QUOTA)}&show.basins=1", ReplyCache(1)
    first = replies.picture(cache, link, [])
    last = replies.overlays(cache, link, json.loads(first)["picture"]["stage"])
    for reply in (json.dumps(json.loads(one), ensure_ascii=False) for one in (first, last)):
        assert "N dies out: it reaches zero at t ≈ 9.3" in reply
        assert "blow" not in reply and "unbounded" not in reply
    assert "a population reaches zero" in reply


def test_cycles_round_an_absent_population_are_left_out():
    text = "N' = 8*delay(N,tau)*exp(-delay(N,tau)) - N/2\npar tau=1"
    scenario = sy.load(text)._scenario
    sweep = Sweep.of(scenario.model, "tau", 0, 3.2)
    found = diagram(batch_of([scenario]), sweep, usual_search(scenario))
    # At N = ln 16 the delayed slope is (1 − ln 16)/2.
    slope = (np.log(16) - 1) / 2
    hopf = np.arccos(-0.5 / slope) / (slope**2 - 0.25) ** 0.5
    assert_close([one.value for one in found.points], [hopf])
    assert [one.state[0] for one in found.negative.points] == [0] * 4


def test_a_cooperative_model_has_no_hopf_point():
    model = sy.load(MUTUALISM)
    report = sy.bifurcations(model, "r1", -2, 1, ("r2", -2, 1))
    assert [one["type"] for one in report["points"]] == ["fold", "transcritical", "transcritical"]
    assert_close([one["value"] for one in report["points"]], [-0.643275, 0, 10 / 37])
    assert "hopf" not in {one["type"] for one in report["curves"]}
    whole = sy.bifurcations(model, "r1", -2, 1, ("r2", -2, 1), negative=True)
    (hopf,) = [one for one in whole["points"] if one["negative"]]
    assert hopf["type"] == "hopf" and hopf["state"][1] < 0 and report["hidden"]["points"] == 1
    assert sum(one["negative"] for one in whole["curves"]) == report["hidden"]["curves"] > 0


def test_a_branch_that_comes_back_from_below_zero_between_two_slices(tmp_path):
    # N = 1e-4 − (a − 0.5)² is positive only within 0.01 of 0.5, and stable only above 0.5.
    model = from_file(tmp_path, "N'=1e-4-(a-0.5)^2-N\ny'=(0.5-a)*y\npar a=0\nN >= 0\ny real")
    report = sy.bifurcations(model, "a", 0, 1)
    assert_close([one["value"] for one in report["points"]], [0.5])
    assert report["hidden"]["branches"] == 2


def test_a_schemes_cycle_through_negative_values_is_left_out():
    # Euler's map of N' = 1 − N with h = 2 alternates between N and 2 − N.
    model = sy.load("N' = 1 - N\ninit N=3", step=2)
    assert sy.analyse(model)["cycles"] == [] and sy.analyse(model)["hidden"]["cycles"] == 1
    (cycle,) = sy.analyse(model, negative=True)["cycles"]
    assert (cycle["min"], cycle["max"], cycle["negative"]) == ([-1], [3], True)


def test_negative_states_crowd_no_fold_out_of_a_web():
    chance = np.random.default_rng(0)
    gains = chance.uniform(0.1, 0.5, (10, 10)).round(2) * np.kron(1 - np.eye(2), np.ones((5, 5)))
    sums = [" + ".join(f"{gain}*N{j}" for j, gain in enumerate(row) if gain) for row in gains]
    lines = [
        f"N{i}' = N{i}*({'r' if i < 5 else -0.3} - N{i} + ({own})/(1 + 0.2*({own}))) + 0.001"
        for i, own in enumerate(sums)
    ]
    model = sy.load("\n".join([*lines, "par r=-0.3"]))

    def rates(state, r=-0.3):
        help_ = gains @ state
        return state * (np.repeat([r, -0.3], 5) - state + help_ / (1 + 0.2 * help_)) + 0.001

    # Below its folds, immigration keeps a few of each.
    expected = [fsolve(rates, np.full(10, 0.003))]
    report = sy.analyse(model)
    assert_close(states(report), expected)
    assert report["hidden"]["equilibria"] > 50
    folds = sy.bifurcations(model, "r", -2, 0.5)["points"]
    assert [one["type"] for one in folds] == ["fold", "fold"]
    for fold in folds:
        state, value = np.array(fold["state"]), fold["value"]
        slopes = [
            rates(state + step, value) - rates(state - step, value) for step in 1e-6 * np.eye(10)
        ]
        assert np.abs(np.linalg.eigvals(slopes)).min() / 2e-6 < 1e-5 and state.min() > 0


@pytest.mark.parametrize("seed", range(3))
def test_lotka_volterra_against_linear_algebra(seed):
    chance = np.random.default_rng(seed)
    effects = np.eye(3) + chance.uniform(-0.4, 0.9, (3, 3)).round(2) * (1 - np.eye(3))
    growth = chance.uniform(-0.5, 1, 3).round(2)
    text = "\n".join(
        f"N{i}' = N{i}*({growth[i]}" + "".join(f" - ({a})*N{j}" for j, a in enumerate(row)) + ")"
        for i, row in enumerate(effects)
    )
    every = np.zeros((8, 3))
    for state, present in zip(every, np.indices((2, 2, 2)).reshape(3, -1).T > 0, strict=True):
        state[present] = np.linalg.solve(effects[present][:, present], growth[present])
    real, report = every[(every >= 0).all(axis=1)], sy.analyse(text)
    assert_close(sorted(states(report)), sorted(real.tolist()))
    assert report["hidden"]["equilibria"] == 8 - len(real)
