import numpy as np
import pytest

from models.solvers.run import Stop
from models.solvers.schemes import SCHEMES
from tests.support import UNEQUAL, assert_close, chosen, run_of, setting

LOGISTIC = "N' = N*(1 - N)\ninit N=0.1"


@pytest.mark.parametrize(
    ("scheme", "order"),
    [("piecewise", 1), ("euler", 1), ("heun", 2), ("rk4", 4), ("backward-euler", 1)],
)
def test_error_falls_at_the_declared_order(scheme, order):
    steps, exact = [0.04, 0.02, 0.01], 1 / (1 + 9 * np.exp(-2))
    errors = [abs(run_of(setting(LOGISTIC, h, scheme), 2).states[0, -1] - exact) for h in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.05)
    assert SCHEMES[scheme].order == order


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("lags", [(0, 0), (1, 0), (2, 3)])
def test_the_leading_multiplier_is_the_rate_at_which_iterates_settle(scheme, lags):
    values = {"step": 0.5, "scheme": scheme, "tau1": lags[0] / 2, "tau2": lags[1] / 2, "alpha": 2}
    point = chosen(setting(r=0.4, **values))
    near = dict(zip(("N1", "N2"), point.state + 1e-3, strict=True))
    offsets = run_of(setting(r=0.4, **values, **near), 30).states[0] - point.state[0]
    assert_close(offsets[-1] / offsets[-2], point.spectrum.roots[0], 1e-4)


def test_heun_interpolates_the_delayed_value():
    # With history 1 − t the delayed value is linear in t, for which Heun's rule is exact.
    run = run_of(setting("y' = -y(t - 1)\ny(0) = 1 - t", 0.25, "heun"), 1)
    assert_close(run.states[0], 1 - 2 * run.times + run.times**2 / 2, 1e-12)


def test_backward_euler_takes_the_root_that_is_a_population():
    run = run_of(setting(LOGISTIC, 2.5, "backward-euler"), 2.5)
    assert_close(run.states[0, 1], max(np.roots([2.5, -1.5, -0.1])), 1e-10)


def test_backward_euler_says_when_a_step_has_no_solution():
    assert run_of(setting("x' = x^2\ni x=1", 1, "backward-euler"), 5).stop is Stop.NO_IMPLICIT_STEP


def test_euler_overflows_and_keeps_what_it_had():
    run = run_of(setting(step=1, scheme="euler", N1=1, N2=1, **UNEQUAL), 100)
    assert run.stop is Stop.OVERFLOW
    assert np.isfinite(run.states).all() and run.states.shape[1] > 5
