"""Stiff and long runs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate
from tests.support import assert_close, run_of, setting

ROBERTSON = """a' = -0.04*a + 1e4*b*c
b' = 0.04*a - 1e4*b*c - 3e7*b^2
c' = 3e7*b^2
init a=1, b=0, c=0"""
LINEAR = setting(
    "par "
    + ", ".join(f"a{i}{j}=1" for i in range(4) for j in range(4))
    + "".join(f"\nx{i}' = " + " + ".join(f"a{i}{j}*x{j}" for j in range(4)) for i in range(4))
)


@given(st.integers(0, 10**6), st.booleans())
def test_a_stiff_linear_system_agrees_with_its_exponential(seed, vectorised):
    chance = np.random.default_rng(seed)
    turn = np.linalg.qr(chance.normal(size=(4, 4)))[0]
    matrix = turn @ np.diag(-(10 ** chance.uniform(-1, 5, 4))) @ turn.T
    batch = replace(batch_of([LINEAR]), parameters=matrix.reshape(-1, 1))
    start, options = chance.normal(size=4), SolverOptions(1e-7, steps=800, vectorised=vectorised)
    (run,) = simulate(batch, start[:, None], 3, None, options)
    assert run.stop is Stop.FINISHED and run.times[-1] == 3
    assert_close(run.states.T, expm(matrix * run.times[:, None, None]) @ start, 1e-6)


def test_robertsons_reaction():
    def rates(_t, y):
        slow, middle, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [middle - slow, slow - middle - fast, fast]

    times = [0.4, 40, 4e4]
    expected = solve_ivp(rates, (0, 4e4), [1, 0, 0], "LSODA", times, rtol=1e-12, atol=1e-18).y
    np.testing.assert_allclose(run_of(setting(ROBERTSON), 4e4, times).states[:, 1:], expected, 1e-7)


def test_rows_within_long_stiff_steps_are_accurate():
    times = np.linspace(0.1, 50, 300)
    run = run_of(setting("y' = -1e7*(y - sin(t)) + cos(t)\ninit y=0"), 50, times, 1e-7)
    assert_close(run.states[0, 1:], np.sin(times), 3e-7)


def test_a_long_run_keeps_its_phase_and_draws_smoothly():
    run = run_of(setting("x' = y\ny' = -x\ninit x=0, y=1"), 1000, tolerance=3e-7)
    assert_close(run.states[0], np.sin(run.times), 1e-5)
    assert run.stop is Stop.FINISHED and np.diff(run.times).max() < 0.25


def test_a_stiff_delay():
    scenario = setting("y' = -y(t - pi/2)\nz' = 1e6*(y - z)\ninit z=1").with_history("y", "cos(t)")
    assert_close(run_of(scenario, 30, [9, 30]).states[0, 1:], np.cos([9, 30]))


def test_stiff_events_are_located():
    text = "x' = -x\nz' = 1e6*(x - z)\nglobal -1 x-0.5 {x=1}\ninit x=1, z=1"
    run = run_of(setting(text), 10, [10])
    assert run.events == 14
    assert_close(run.states[0, -1], np.exp(14 * np.log(2) - 10))


def test_a_rare_population_keeps_its_digits_and_an_absent_one_stays_absent():
    text = "x' = -x\nw' = w*(5 - z)\nz' = 1e6*(1 + x + w - z)\ninit x=1, w=0, z=2"
    rare, absent, _ = run_of(setting(text), 100, [100]).states[:, -1]
    assert rare == pytest.approx(np.exp(-100), rel=1e-6, abs=0) and absent == 0


def test_a_stiff_blow_up_is_found():
    run = run_of(setting("x' = x^2\nz' = 1e7*(1 - z)\ninit x=1, z=0"), 2)
    assert run.stop is Stop.BLOW_UP and run.end == pytest.approx(1, abs=1e-6)
