"""Lyapunov exponents and the fate "chaos", against closed forms, references and other methods."""

import re

import numpy as np
import pytest

import symbioscope as sy
from models.analysis.attractors.classify import classify
from models.analysis.attractors.fate import FateKind
from models.analysis.attractors.poincare import return_map
from models.analysis.attractors.variational.lyapunov import Finding, LyapunovOptions, measure
from models.analysis.attractors.variational.tangent import Motion
from models.reports.chaos import estimate_text
from models.scenario.scenario import batch_of
from models.solvers.run import Run, Stop
from models.system.periods import angle_periods
from tests.support import assert_close, equilibria, run_of, search_of, setting

LORENZ = "par r=28; x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8*z/3; init x=1"
HENON = "par a=1.4; x(t+1) = 1 - a*x^2 + y; y(t+1) = 0.3*x; init x=0.1"
LN2 = np.log(2)
pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")


def lines(text):
    return re.sub(r"; (?![^{]*\})", "\n", text)


def fate(text, **options):
    return sy.analyse(sy.load(lines(text), **options))["fate"]


def look(text, until, most=20_000, **values):
    """The exponents of the later half of a run, whatever its fate."""
    scenario = setting(lines(text), **values)
    batch, run = batch_of([scenario]), run_of(scenario, until)
    kept = run.times > until / 2
    late = run._replace(times=run.times[kept], states=run.states[:, kept])
    periods = angle_periods(batch)
    sizes = np.where(periods > 0, periods, np.ptp(run.states, axis=1) + 1e-3)
    motion = Motion(batch, np.array(scenario.start), late, sizes, periods)
    return measure(motion, LyapunovOptions(if_chaotic=0, if_rough=most, most=most, precision=0.1))


def assert_covers(values, errors, expected, widest):
    assert len(values) == len(errors) == len(expected)
    assert (np.abs(np.subtract(values, expected)) <= errors).all(), (values, errors)
    assert max(errors) < widest


@pytest.mark.parametrize(
    ("text", "options", "expected", "widest"),
    [
        ("x(t+1) = 4x(1 - x); init x=0.3", {}, [LN2], 1e-3),
        (HENON, {}, [0.4192, -1.6232], 4e-3),
        ("x(t+1) = 1 - 1.4x^2 + 0.3x(t - 1); init x=0.1", {}, [0.4192], 0.02),
        (LORENZ, {}, [0.905, 0, -14.572], 0.06),
        ("food-chain", {}, [0.00683, 0, -0.4638], 0.006),
        # Euler's method makes the logistic map at r = 4 of it, with a step of 3.
        ("x' = x(1 - x); init x=0.3", {"step": 3, "scheme": "euler"}, [LN2 / 3], 1e-3),
    ],
)
def test_chaos_has_its_known_exponents(text, options, expected, widest):
    found = fate(text, **options)
    assert found["kind"] == "chaos"
    assert_covers(found["lyapunov"], found["lyapunov_error"], expected, widest)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("g = 1 - x^2 - y^2; x' = g x - y; y' = g y + x; init x=0.5", [0, -2]),
        ("x' = sin(t) - x; init x=0", [-1]),
        ("x(t+1) = 3.2x(1 - x); init x=0.3", [np.log(0.16) / 2]),  # μ = 4 + 2r − r²
        ("x' = x(1 - y); y' = y(x - 1); init x=2, y=1", [0, 0]),
    ],
)
def test_a_cycle_s_exponents_follow_from_its_multipliers(text, expected):
    found = fate(text)
    assert found["kind"] == "cycle"
    assert_covers(found["lyapunov"], found["lyapunov_error"], expected, 1e-3)


def test_the_errors_hold_the_true_exponent_of_any_skew_tent_map():
    held = []
    for peak in np.random.default_rng(4).uniform(0.15, 0.85, 16):
        found = look("par p=0.3; x(t+1) = min(x/p, (1 - x)/(1 - p)); init x=0.31", 600, p=peak)
        entropy = -peak * np.log(peak) - (1 - peak) * np.log(1 - peak)
        assert found.finding is Finding.CHAOS and found.errors[0] < 0.02
        held.append(abs(found.values[0] - entropy) / found.errors[0])
    assert np.sum(np.array(held) > 1) <= 1 and max(held) > 0.3


def test_the_piecewise_scheme_agrees_with_a_sum_along_the_ricker_map():
    x, total, steps = 0.3, 0.0, 200_000
    for _ in range(steps):
        total, x = total + np.log(abs(1 - 3 * x)) + 3 * (1 - x), x * np.exp(3 * (1 - x))
    found = look("x' = x*(1 - x); init x=0.3", 900, step=3, scheme="piecewise")
    assert_covers(found.values, found.errors + 1e-3, [total / steps / 3], 4e-3)


def test_a_forced_pendulum_agrees_with_two_runs_by_runge_kutta():
    def rates(t, state):
        return np.array([state[1], 1.2 * np.cos(2 * t / 3) - 0.5 * state[1] - np.sin(state[0])])

    h, growth = 0.1, []
    state = np.random.default_rng(0).uniform(-1, 1, (2, 1, 200)) + np.array([[0], [1e-8]])
    for t in h * np.arange(3000):
        a = rates(t, state)
        b = rates(t + h / 2, state + h / 2 * a)
        c = rates(t + h / 2, state + h / 2 * b)
        state = state + h / 6 * (a + 2 * b + 2 * c + rates(t + h, state + h * c))
        stretch = np.hypot(*(gap := state[:, 1] - state[:, 0])) / 1e-8
        state[:, 1] = state[:, 0] + gap / stretch
        growth.append(np.log(stretch).mean() / h)
    largest = np.mean(growth[1000:])
    found = look("x' = y; y' = 1.2*cos(2*t/3) - 0.5*y - sin(x); init x=0.2", 400, 40_000)
    assert found.finding is Finding.CHAOS
    assert_covers(found.values, found.errors, [largest, -0.5 - largest], 0.02)
    assert_close(found.values.sum(), -0.5, 1e-9)


def test_a_delay_gives_the_largest_only():
    found = look("x' = 0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x; init x=0.5", 1000, 80_000)
    assert found.finding is Finding.CHAOS
    assert_covers(found.values, found.errors, [0.0052], 1e-3)


def test_a_jump_counts_though_the_jacobian_misses_it():
    """Between kicks x decays at the rate 0.1; each undoes that and applies the logistic map."""
    kick = "{x=4*x*exp(0.1)*(1 - x*exp(0.1))}"
    found = look(f"x' = -0.1*x; global 1 sin(2*pi*t - 1) {kick}; init x=0.3", 100, 60_000)
    assert found.finding is Finding.CHAOS
    assert_covers(found.values, found.errors, [LN2], 0.1)


def test_a_stiff_flow_has_its_fast_exponent_and_its_slow_ones():
    text = "g = 1 - x^2 - y^2; x' = g*x - y; y' = g*y + x; z' = 1e5*(x - z); init x=1"
    found = look(text, 40)
    assert found.finding is Finding.CALM
    assert_covers(found.values[:2], found.errors[:2], [0, -2], 0.5)
    assert_close(found.values.sum() / (-1e5 - 2), 1, 1e-6)


def test_a_total_and_an_absent_population_have_no_exponent():
    text = (
        "x(t+1) = 4*x*(1 - x); y(t+1) = y + x - 4*x*(1 - x); n(t+1) = 9*n*x; init x=0.3, y=1, n=0"
    )
    found = look(text, 600)
    assert_covers(found.values, found.errors, [LN2], 0.01)


@pytest.mark.parametrize(
    ("text", "until", "expected"),
    [
        ("a' = 1 + 0.1*sin(b - a); b' = 1.4142 + 0.1*sin(a - b); init a=0", 2000, [0, 0]),
        ("x' = y; y' = -x^3; init x=1", 100, [0, 0]),  # gaps grow, but in proportion to time
        ("x' = sin(t) + sin(sqrt(2)*t) - x; init x=0", 200, [-1]),
    ],
)
def test_a_regular_motion_has_no_positive_exponent(text, until, expected):
    found = look(text, until)
    assert found.finding is Finding.CALM
    assert_covers(found.values, found.errors, expected, 0.1)


@pytest.mark.parametrize(
    ("text", "until"),
    [
        ("x(t+1) = 4.000001*x*(1 - x); init x=0.3", 400),
        (LORENZ.replace("28", "22").replace("x=1", "x=9, y=1, z=5"), 27),
    ],
)
def test_chaos_that_does_not_last_is_seen_to_be_transient(text, until):
    assert look(text, until, 100_000).finding is Finding.TRANSIENT


def test_narrow_windows_end_as_cycles_however_long_their_transients():
    """The windows are found by brute force, and those with the longest transients are tried."""
    values = np.random.default_rng(0).uniform(1.1, 1.4, 1500)
    x, y, u, v = np.array([[0.1], [0], [1], [0]]) + 0 * values
    sizes = [0 * values]
    for _ in range(400):
        for _ in range(20):
            x, y, u, v = 1 - values * x**2 + y, 0.3 * x, v - 2 * values * x * u, 0.3 * u
        stretch = np.hypot(u, v)
        u, v, sizes = u / stretch, v / stretch, [*sizes, sizes[-1] + np.log(stretch)]
    lives = np.argmax(sizes, axis=0) * (sizes[-1] < sizes[-100])
    assert np.sort(lives)[-3] > 25
    for value in values[np.argsort(lives)[-3:]]:
        one = setting(lines(HENON), a=value)
        found = classify(batch_of([one]), np.array(one.start), equilibria(one), 50, search_of(one))
        assert found.kind is FateKind.CYCLE


def test_the_return_map_of_a_damped_swing_is_a_line_through_zero():
    scenario = setting("x' = -0.1*x - y\ny' = x - 0.1*y\ninit x=1")
    (before, after), of_maxima = return_map(batch_of([scenario]), run_of(scenario, 40), 0)
    assert of_maxima and len(before) == 5
    assert_close(after / before, [np.exp(-0.2 * np.pi)] * 5, 1e-5)


def test_a_return_map_takes_no_ripple_for_a_peak():
    batch, times = batch_of([setting("x' = -x")]), np.linspace(0, 15, 300)
    heights = (np.sin(times), 2 * np.sin(times), 1 + 1e-9 * np.sin(times))
    runs = [Run(times, one[None], Stop.FINISHED, 15) for one in heights]
    assert_close(np.hstack([return_map(batch, run, 0).pairs for run in runs]), [[1, 1, 2, 2]] * 2)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.90012, 0.0213, "0.900 ± 0.022"),
        (-1e-5, 0.012, "0.000 ± 0.012"),
        (-14.5681, 0.3, "−14.57 ± 0.30"),
        (-99991.3, 3012, "−100000 ± 3100"),
        (8.918e-7, 2.3e-8, "8.92×10⁻⁷ ± 2.3×10⁻⁸"),
    ],
)
def test_an_estimate_shows_no_more_digits_than_its_error_leaves(value, error, text):
    assert estimate_text(value, error) == text
