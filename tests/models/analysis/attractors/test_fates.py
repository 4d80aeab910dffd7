"""Where a run goes, and which equilibrium is judged, as `analyse` reports them."""

import re

import numpy as np
import pytest

import symbioscope as sy
from tests.support import assert_close

VAN_DER_POL = "par m=1000; x' = y; y' = m(1 - x^2)y - x; init x=2"
ROSSLER = "par c=6; x' = -y - z; y' = x + 0.1y; z' = 0.1 + z(x - c); init x=1"
LORENZ_AT_21 = "x' = 10(y - x); y' = x(21 - z) - y; z' = x y - 8z/3; init x=1"
RIVALS = "x' = x(3 - x - 2y); y' = y(2 - x - y); init x=2, y=1"
ROCK_PAPER_SCISSORS = (
    "par m=0.03; mean = -x y - y z - z x; x' = x(z - 2y - mean) + m(y + z - 2x); "
    "y' = y(x - 2z - mean) + m(x + z - 2y); z' = z(y - 2x - mean) + m(x + y - 2z); "
    "init x=0.5, y=0.3, z=0.2"
)
pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")


def analysed(text, **values):
    return sy.analyse(sy.load(re.sub(r"; (?![^{]*\})", "\n", text), values))


def kind_and_period(report):
    return report["fate"]["kind"], report["fate"]["period"]


@pytest.mark.parametrize(
    ("text", "values", "period"),
    [
        (VAN_DER_POL, {"m": 30}, 50.543686),
        (VAN_DER_POL, {"m": 100}, 162.837071),
        (VAN_DER_POL, {"m": 1}, 6.6632869),
        ("x' = y; y' = -0.88y + x - x^2 + x y; init x=1.1", {}, 9.595325),
        ("x' = 2x(t - 1)/(1 + x(t - 1)^10) - x; init x=0.9", {}, 3.116544),
        ("n' = n(1 - n); global 1 n-0.8 {n=0.1}; init n=0.1", {}, np.log(36)),
        ("n' = n(1 - n); c' = 1; global 1 c-2 {n=n/4; c=0}; init n=0.5", {}, 2),
        ("x' = -x; global 0 mod(t, 3) {x=x+1}; init x=0", {}, 3),
        ("x' = 1.5 - sin(x); init x=0", {}, 2 * np.pi / 1.25**0.5),
        ("x' = -sign(x(t - 1)); init x=1", {}, 4),
        ("x' = -x - sign(x(t - 1)); init x=1", {}, 2 * np.log(2 * np.e - 1)),
        ("a' = 1.3 + 0.2sin(b - a); b' = 1 + 0.2sin(a - b); init b=1", {}, 2 * np.pi / 1.15),
        ("x' = y; y' = x - x^3 - 0.3y + 0.29cos(1.2t); init x=1", {}, 4 * 2 * np.pi / 1.2),
        ("x(t+1) = 3.83x(1 - x); init x=0.3", {}, 3),
        ("x(t+1) = 3.46x(1 - x); init x=0.3", {}, 4),
        ("x(t+1) = 3.44x(1 - x); init x=0.3", {}, 2),
        (
            "g = 0.002(1 - x^2 - y^2); x' = 1e6(g x - y); y' = 1e6(g y + x); init x=0.1",
            {},
            2e-6 * np.pi,
        ),
    ],
)
def test_the_least_period(text, values, period):
    report = analysed(text, **values)
    assert kind_and_period(report) == ("cycle", pytest.approx(period, rel=3e-7))
    assert [one["period"] for one in report["cycles"]] == [pytest.approx(period, rel=3e-7)]
    assert report["cycles"][0]["stability"] == "stable"
    assert "No limit cycle" not in " ".join(report["notes"])


def test_a_doubled_period_closes_and_its_half_does_not():
    from scipy.integrate import solve_ivp

    def rates(_t, s):
        return [-s[1] - s[2], s[0] + 0.1 * s[1], 0.1 + s[2] * (s[0] - 6)]

    period = analysed(ROSSLER)["fate"]["period"]
    times = 1500 + period * np.array([0, 0.5, 1])
    first, half, whole = solve_ivp(
        rates, (0, times[-1]), [1, 0, 0], "LSODA", times, rtol=1e-11, atol=1e-12
    ).y.T
    assert np.abs(whole - first).max() < 1e-5 and np.abs(half - first).max() > 0.1


def test_frequencies_cycle_on_their_simplex():
    from scipy.integrate import solve_ivp

    def rates(_t, s):
        shares = np.array([*s, 1 - sum(s)])
        fitness = shares[[2, 0, 1]] - 2 * shares[[1, 2, 0]]
        return (shares * (fitness - shares @ fitness) + 0.03 * (1 - 3 * shares))[:2]

    run = solve_ivp(
        rates,
        (0, 900),
        [0.5, 0.3],
        "DOP853",
        events=lambda _t, s: s[0] - 1 / 3,
        rtol=1e-11,
        atol=1e-13,
    )
    period = run.t_events[0][-1] - run.t_events[0][-3]
    report = analysed(ROCK_PAPER_SCISSORS)
    assert kind_and_period(report) == ("cycle", pytest.approx(period, rel=1e-5))
    assert report["conserved"] == [{"weights": [1, 1, 1], "value": 1}]
    (hopf,) = sy.bifurcations(ROCK_PAPER_SCISSORS.replace("; ", "\n"), "m", 0.01, 0.1)["points"]
    assert_close(hopf["value"], 1 / 18)


def test_a_spiral_into_a_corner_of_thresholds_is_stopped_and_placed():
    report = analysed("x' = 2heav(1 - y) - x; y' = 2heav(x - 1) - y; init x=0.2, y=0.3")
    assert report["fate"]["kind"] == "undecided"
    place = re.search(r"come ever faster, near \((.+), (.+)\)", " ".join(report["notes"]))
    assert_close([float(one) for one in place.groups()], [1, 1], 0.02)


def test_a_cycle_beside_a_saddle_loop_is_found_from_any_start():
    report = analysed("x' = y; y' = -0.88y + x - x^2 + x y; init x=-1")
    assert report["fate"] == {"kind": "unbounded"}
    assert_close([one["period"] for one in report["cycles"]], [9.595325])


def test_a_stiff_cycle_is_found_from_a_start_at_rest():
    report = analysed(VAN_DER_POL, x=0)
    assert report["fate"] == {"kind": "equilibrium", "state": [0, 0]}
    assert_close([one["period"] for one in report["cycles"]], [1614.4011], 1e-3)


@pytest.mark.parametrize(
    ("text", "state"),
    [
        (RIVALS, [3, 0]),
        (RIVALS.replace("x=2", "x=0.5"), [0, 2]),
        ("x' = x(1 - x - 2y); y' = y(1 - y - 2x); init x=0.1, y=0", [1, 0]),
        ("x' = y; y' = -(x - 1)(x - 2)(x - 3) - (4 - x)^2 y; init x=0", [1, 0]),
        ("x' = y; y' = -sin(x) - 0.2y; init y=4", [0, 0]),
        (LORENZ_AT_21, [-((160 / 3) ** 0.5), -((160 / 3) ** 0.5), 20]),
        ("x' = -x^3; init x=1", [0]),
        ("x' = (1e-10 + (x - 1)^2)(3 - x); init x=0", [3]),
        ("x' = x(x - 1e-9)(1 - x); init x=1.1e-9", [1]),
        ("x' = -1e6(x - y); y' = 1e-6(2 - y); init y=1", [2, 2]),
        ("x(t+1) = 2.99x(1 - x); init x=0.3", [1 - 1 / 2.99]),
        ("n' = n(1 - n/10) - 4heav(n - 5); init n=1", [5]),
        ("x' = v; v' = -x - sign(v); init x=6.5", [-0.5, 0]),
        ("S' = -0.5S I; I' = 0.5S I - 0.1I; init S=0.99, I=0.01", [0.0069049, 0]),
    ],
)
def test_the_judged_equilibrium_is_where_the_run_ends(text, state):
    report = analysed(text)
    assert report["fate"]["kind"] == "equilibrium"
    assert_close([report["fate"]["state"], report["judged"]], [state, state], 1e-7)


def test_a_run_is_followed_past_a_late_input():
    assert analysed("x' = heav(t - 5000) - x; init x=0")["fate"] == {
        "kind": "equilibrium",
        "state": [pytest.approx(1)],
    }


@pytest.mark.parametrize(
    ("text", "kind", "judged"),
    [
        ("x' = 0.2x(t - 17)/(1 + x(t - 17)^10) - 0.1x; init x=0.5", "chaos", [1]),
        ("x(t+1) = 3.5701x(1 - x); init x=0.3", "chaos", [1 - 1 / 3.5701]),
        ("x(t+1) = 2.1x(1 - x(t - 1)); init x=0.3", "torus", [1 - 1 / 2.1]),
        ("x' = x(1 - y); y' = y(x - 1); init x=2, y=1", "cycle", [1, 1]),
        ("x(t+1) = -1.01x; init x=1", "unbounded", [0]),
        ("x' = 0.01x - y; y' = x; init x=1", "unbounded", [0, 0]),
    ],
)
def test_the_judged_equilibrium_is_the_one_that_the_run_circles(text, kind, judged):
    report = analysed(text)
    assert report["fate"]["kind"] == kind
    assert_close(report["judged"], judged)


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("x' = sin(t) + sin(sqrt(2) t) - x; init x=0", ("undecided", "torus")),
        (
            "x' = x(1 - x - 0.8y - 1.3z); y' = y(1 - 1.3x - y - 0.8z); "
            "z' = z(1 - 0.8x - 1.3y - z); init x=0.5, y=0.3, z=0.1",
            ("heteroclinic",),
        ),
    ],
)
def test_what_never_settles_is_given_no_rest_and_no_period(text, kinds):
    report = analysed(text)
    assert report["fate"]["kind"] in kinds and not report["cycles"]


def test_a_pick_and_a_built_in_model_keep_their_equilibrium():
    assert sy.analyse("?model=lv-competition&focus=0,0")["judged"] == [0, 0]
    report = sy.analyse(sy.load("lv-competition", {"alpha": 1.5}))
    assert all(report["judged"]) and not all(report["fate"]["state"])


def test_a_stage_that_ends_on_an_event_does_not_lose_it():
    transfers = "N' = 0.3N(1 - N); c' = 1; global 1 c-24 {N=N/100; c=0}; init N=0.01; @ total=120"
    assert analysed(transfers)["fate"] == {"kind": "cycle", "period": pytest.approx(24)}
