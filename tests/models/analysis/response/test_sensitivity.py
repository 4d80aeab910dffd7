from functools import cache

import numpy as np
import pytest

from models.analysis.response import sensitivity
from models.analysis.response.error_bounds import Sensitivities, sensitivities
from models.base.errors import InputError
from models.reports.remarks import about_sensitivities
from models.solvers.run import SolverOptions
from tests.support import assert_close, run_of, setting


class Worded(Sensitivities):
    notes = property(about_sensitivities)


def found(scenario, until, every=None):
    return Worded(
        *sensitivities(scenario, np.array(scenario.start), until, every, SolverOptions(1e-10))
    )


@pytest.mark.parametrize(
    ("time", "slopes", "error"),
    [
        (
            5,
            [-1.701539917, -0.57160432, 1.372160949, 0.72558029, 1.512558113, 0.848863437],
            0.005441106,
        ),
        (60, [-2.1875, -0.9375, 1.875, 1.09375, 1.25, 0.625], 0.00625),
    ],
)
def test_graves(time, slopes, error):
    result = found(setting("graves-unlimited"), time)
    assert_close(result.derivatives[:6, 0, -1], slopes, 1e-5)
    assert_close(result.worst_case(0.001)[0, -1], error, 1e-8)
    assert_close(result.elasticities(0)[0, -1], slopes[0] / result.run.states[0, -1])


@pytest.mark.parametrize(
    "scenario",
    [
        setting(tau1=0.7, tau2=1.9),
        setting("hutchinson", tau=1.3),
        setting("par a=2, tau=0.8\nx' = sin(t) - a x(t - 2tau) x(t - tau)\nx(0) = 1 + a t"),
        setting("gopalsamy", season=0.4),
        setting("par r=3.2\nx(t+1) = r x (1 - x(t-1)/2) - x\ninit x=0.3"),
        *(
            setting(step=0.25, tau=0.5, scheme=name)
            for name in ("piecewise", "euler", "heun", "rk4", "backward-euler")
        ),
        setting("gopalsamy", season=0.4, step=0.5),
    ],
)
def test_against_finite_differences(scenario):
    result, system = found(scenario, 4), scenario.model.system
    values = scenario.parameters | dict(zip(system.variables, scenario.start, strict=True))
    assert not any("differences" in note for note in result.notes)
    end_of = cache(lambda shifted: run_of(shifted, 4, [4], 1e-12).states[:, -1])
    for slopes, (name, value) in zip(result.derivatives, values.items(), strict=True):
        ends = [end_of(scenario.with_values({name: value + shift})) for shift in (0, 1e-5, 2e-5)]
        assert_close(slopes[:, -1], np.array([-3, 4, -1]) @ ends / 2e-5, 1e-5)


def test_a_delay_of_zero_has_its_slope_from_above():
    # x' = −x(t − τ) decays like exp(−(1 + τ)t) for small τ.
    result = found(setting("par tau=0\nx' = -x(t - tau)\ninit x=1"), 2)
    assert_close(result.derivatives[0, 0, -1], -2 * np.exp(-2))


@pytest.mark.parametrize(
    ("model", "slope"),
    [("par a=1\nx' = 1 + heav(x - a)", -1), ("par a=2\nx' = -x(t - a)\nx(0)=0*t\ninit x=1", 1)],
)
def test_a_jump_is_not_missed(model, slope):
    result = found(setting(model), 3)
    assert_close(result.derivatives[0, 0, -1], slope, 1e-4)
    assert "central differences" in result.notes[0]


def test_no_difference_spans_one_of_many_events():
    """x = exp(rt) halves whenever it reaches 2, so ∂x/∂r is tx on both sides of each event."""
    result = found(setting("par r=1\nx' = r x\nglobal 1 x-2 {x=1}\ninit x=1"), 100, 0.01)
    times, (x,) = result.run.times, result.run.states
    np.testing.assert_allclose(result.derivatives[0, 0], times * x, 1e-3)


@pytest.mark.parametrize("model", [setting(), setting(step=0.25), setting("x' = 1 + heav(x - 1)")])
def test_a_few_directions_at_a_time_give_the_same(model, monkeypatch):
    whole = found(model, 3, 0.5)
    monkeypatch.setattr(sensitivity, "SENSITIVITY", sensitivity.SENSITIVITY._replace(cells=1))
    assert_close(found(model, 3, 0.5).columns()[1], whole.columns()[1], 1e-8)


def test_too_many_numbers_are_refused_at_once():
    web = setting("\n".join(f"par r{n}=1\nx{n}' = -r{n}*x{n}" for n in range(30)))
    with pytest.raises(InputError, match="over the limit of 25,000,000"):
        found(web, 99, 1e-4)
