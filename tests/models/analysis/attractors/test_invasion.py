"""Growth rates when rare against closed forms, and what the test of mutual invasion concludes."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import symbioscope as sy
from models.analysis.attractors.invasion.mutual import Finding, invasion_test
from models.analysis.attractors.invasion.rates import invaders_at, rates_by_row
from models.scenario.scenario import batch_of
from tests.components.pages import sheet_text
from tests.support import equilibria, search_of, setting

STRAINS = """par b=3, c=0.2
N = S + E + I + F + J + R
S' = 0.1 - 0.1*S - b*S*I/N - c*S*J/N
E' = b*S*I/N - 1.1*E
I' = E - 0.6*I
F' = c*S*J/N - 1.1*F
J' = F - 0.6*J
R' = 0.5*I + 0.5*J - 0.1*R
init S=0.9, I=0.05, J=0.05"""


def rates_at(scenario, *state):
    (point,) = (one for one in equilibria(scenario).isolated if np.allclose(one.state, state))
    found = rates_by_row(invaders_at(batch_of([scenario]), point, np.ones(len(state), bool)))
    return {scenario.model.system.variables[row]: rate for row, rate in found.items()}


def made(scenario):
    return invasion_test(batch_of([scenario]), equilibria(scenario), 30, search_of(scenario))


def epidemic(contacts):
    return (-1.7 + np.sqrt(0.5**2 + 4 * contacts)) / 2


@pytest.mark.parametrize(
    ("model", "state", "rates"),
    [
        ("N' = 3*N(t-2)*exp(-N(t-2)) - N", [0], {"N": lambertw(6 * np.e**2).real / 2 - 1}),
        ("N' = 0.7*N*(1 - N(t-5))", [0], {"N": 0.7}),
        ("N' = N*(1 - N^0.5)", [0], {"N": 1}),
        ("N(t+1) = 0.5*N/(1 + N)", [0], {"N": np.log(0.5)}),
        ("J(t+1) = 8*A*exp(-A)\nA(t+1) = 0.5*J", [0, 0], {"J": np.log(2), "A": np.log(2)}),
        ("H(t+1) = 2*H*exp(-P)\nP(t+1) = H*(1 - exp(-P))", [0, 0], {"H": np.log(2), "P": -np.inf}),
        ("A' = A*(1 - A) - 0.5*A\nB' = 0.5*A + B*(2 - B)", [0, 0], {"A": 0.5, "B": 2}),
        ("x' = x*(1-x) - x*y/(x+y)\ny' = y*(x/(x+y) - 0.4)", [0, 0], {"x": np.nan, "y": np.nan}),
        ("x' = x*(1-x) - x*y/(x+y)\ny' = y*(x/(x+y) - 0.4)", [1, 0], {"y": 0.6}),
        ("x' = 1 - y - x\ny' = 1 + x - y", [0, 1], {}),
    ],
)
def test_rates_when_rare(model, state, rates):
    assert rates_at(setting(model), *state) == pytest.approx(rates, abs=1e-9, nan_ok=True)


def test_each_strain_invades_as_one_and_the_recovered_do_not():
    expected = dict.fromkeys("EI", epidemic(3)) | dict.fromkeys("FJ", epidemic(0.2))
    assert rates_at(setting(STRAINS), 1, 0, 0, 0, 0, 0) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("scheme", "rate"), [("piecewise", 1), ("euler", 2 * np.log(1.5))])
def test_a_schemes_rate_is_for_a_unit_of_time(scheme, rate):
    assert rates_at(setting("logistic", 0.5, scheme, r=1), 0) == pytest.approx({"N": rate})


def test_analyse_gives_rates_and_no_doubtful_one():
    found = sy.analyse("x' = x(1 - x) - 1.2 x y/(x + y)\ny' = y(x/(x + y) - 0.5)")["equilibria"]
    assert [one["invasion"] for one in found] == [{"x": None, "y": None}, {"y": 0.5}, {}]


@pytest.mark.parametrize("seed", range(6))
def test_two_competitors_pass_just_when_each_limits_itself_more(seed):
    one, other = np.random.default_rng(seed).uniform(0.3, 1.5, 2)
    test = made(setting("lv-competition", alpha12=one, alpha21=other))
    assert test.finding is (Finding.PROTECTED if max(one, other) < 1 else Finding.RESISTED)
    assert len(test.decisive) == int(one > 1) + int(other > 1)


def test_a_resident_that_cycles_is_tested_on_its_cycle():
    """At the equilibrium, x = 1/4, z would grow; on the cycle its saturating gain falls short."""
    model = "x' = x*(1 - x) - 4*x*y/(1 + 4*x)\ny' = y*(4*x/(1 + 4*x) - 0.5)\n"
    model += "z' = z*(10*x/(1 + 10*x) - 0.7 - z)\ninit x=0.5, y=0.3, z=0.1"
    test = made(sy.load(model)._scenario)

    def rates(_, state):
        x, y, _ = state
        eaten = 4 * x / (1 + 4 * x)
        return x * (1 - x) - eaten * y, y * (eaten - 0.5), 10 * x / (1 + 10 * x) - 0.7

    (cycling,) = test.decisive
    times = 400 + np.array([0, cycling.cycle.period])
    gain = solve_ivp(rates, (0, times[1]), [0.5, 0.3, 0], "LSODA", times, rtol=1e-9, atol=1e-12).y
    assert cycling.invaders[0].rate == pytest.approx(np.diff(gain[2])[0] / np.ptp(times), abs=1e-4)
    assert all(one.is_invaded for one in test.residents if one.point)


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("", "Each can invade the other, so coexistence is protected."),
        ("model=saturating-mutualism&preset=2", "Yet they can coexist"),
        ("model=lv-competition&p.alpha=1.5", "founder control"),
        ("model=may-leonard", "is 8 times that of growth"),  # (0.4/0.2)³
        ("model=lotka-volterra", "A run with only x has no bound"),
        ("model=sir", "I can invade."),
    ],
)
def test_the_working_concludes_no_more_than_is_so(link, words):
    assert words in sheet_text(f"{link}&tab=working")


def test_a_contact_rate_that_touches_zero_leaves_an_epidemic_its_populations():
    text = "B = 3(1 + a sin(t))\nS' = 1 - S - B S I\nE' = B S I - 2E\nI' = E - I\na = 1"
    assert sy.load(text)._scenario.populations.all()
