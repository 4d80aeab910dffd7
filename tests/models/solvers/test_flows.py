import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate, simulate_each
from tests.support import assert_close, run_of, setting, states_at


@given(st.floats(-1, 5), st.floats(0, 5), st.floats(0.05, 3), st.floats(0, 5))
def test_the_main_model_agrees_with_scipy(r, b, d, alpha):
    def rates(_t, n):
        return n * (r - b * n / (1 + alpha * n[::-1]) - d * n)

    times = [0.5, 2, 7]
    expected = solve_ivp(rates, (0, 7), [0.1, 2], "DOP853", times, rtol=1e-11, atol=1e-13).y.T
    assert_close(states_at(setting(r=r, b=b, d=d, alpha=alpha), *times), expected, 1e-5)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_the_error_follows_the_tolerance(tolerance):
    run = run_of(setting("N' = N*(1 - N)\ninit N=0.01"), 12, tolerance=tolerance)
    assert_close(run.states[0], 1 / (1 + 99 * np.exp(-run.times)), 5 * tolerance)


@pytest.mark.parametrize("values", [{}, {"tau": 0.7}, {"tau": 1, "step": 0.25}])
def test_a_lane_does_not_depend_on_its_neighbours(values):
    others = [setting(), setting(r=5, tau=3), setting(step=2, d=0)]
    mixed = batch_of([*others, setting(**values)])
    starts, times = np.array([[0.1], [2]]), np.arange(6.0)
    together = simulate_each(mixed, starts, 5, times)[-1][0]
    alone = simulate(batch_of([setting(**values)]), starts, 5, times)[0]
    assert_close(together.states, alone.states, 1e-9)


def test_a_history_is_used_before_the_start():
    scenario = setting("y' = -y(t - pi/2)").with_history("y", "cos(t)")
    assert_close(states_at(scenario, 1, 4, 9)[:, 0], np.cos([1, 4, 9]))


def test_unbounded_mutualism_overflows_with_a_reason():
    run = run_of(setting(b=0, d=0, r=5), 200)
    assert run.stop is Stop.OVERFLOW
    assert run.end == pytest.approx(np.log(1e300 / 2) / 5, abs=0.5)


def test_a_run_past_its_budget_of_work_says_so():
    batch = batch_of([setting("x' = y\ny' = -x")])
    (run,) = simulate(batch, np.ones((2, 1)), 1e4, None, SolverOptions(work=500))
    assert run.stop is Stop.STEP_LIMIT and 500 <= run.work < 600


@pytest.mark.parametrize("times", [None, np.linspace(0, 12, 25), np.array([11.0])])
@pytest.mark.parametrize("stiffness", [30, 1e3, 1e6])
def test_a_rough_stiff_run_goes_on_from_where_it_became_stiff(stiffness, times):
    text = f"x' = x*(1 - x)\ny' = {stiffness}*(x - y) + x*(1 - x)\ninit x=0.1, y=0.1"
    rough = SolverOptions(tolerance=1e-3, steps=200)
    (run,) = simulate(batch_of([setting(text)]), np.full((2, 1), 0.1), 12, times, rough)
    assert run.stop is Stop.FINISHED and (np.diff(run.times) > 0).all()
    assert run.times[[0, -1]].tolist() == [0, 12] if times is None else (run.times == times).all()
    np.testing.assert_allclose(run.states, [1 / (1 + 9 * np.exp(-run.times))] * 2, atol=0.01)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_a_delay_follows_the_method_of_steps(tolerance):
    run = run_of(setting("x' = -x(t - 1)\ninit x=1"), 6, tolerance=tolerance)
    terms = [(-(run.times - k + 1).clip(0)) ** k / math.factorial(k) for k in range(8)]
    np.testing.assert_allclose(run.states[0], sum(terms), atol=2 * tolerance)


@pytest.mark.parametrize(
    ("equations", "height"),
    [
        ("y' = v\nv' = -10\ninit y=1, v=20", lambda t: 1 + 20 * t - 5 * t**2),
        (
            "y' = v\nv' = -2 sign(y)\ninit y=1",
            lambda t: np.where(t < 1, 1 - t**2, (t - 2) ** 2 - 1),
        ),
    ],
    ids=["thrown", "switched"],
)
def test_a_parabola_is_drawn_as_a_curve_though_its_steps_are_long(equations, height):
    run, times = run_of(setting(equations), 3, tolerance=1e-6), np.linspace(0, 3, 500)
    drawn, exact = np.interp(times, run.times, run.states[0]), height(times)
    assert np.abs(drawn - exact).max() < 0.005 * np.ptp(exact)
