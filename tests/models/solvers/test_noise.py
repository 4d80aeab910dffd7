import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from models.analysis.response.ensemble import ensemble
from models.scenario.scenario import batch_of
from models.solvers.brownian import increments
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate
from tests.support import assert_close, setting, states_at

GAMMA = stats.gamma(0.875**2 / 0.109375, scale=0.109375 / 0.875)


def ends(scenario, until, count, times=None):
    batch = batch_of([scenario], noise=True).take(np.zeros(count, int))
    starts = np.repeat(np.array(scenario.start)[:, None], count, axis=1)
    return np.array([run.states[0, -1] for run in simulate(batch, starts, until, times)])


def summary(scenario, until):
    batch = batch_of([scenario], noise=True)
    return ensemble(batch, np.array(scenario.start), until, np.full(2, 2.5), SolverOptions())


def test_the_gamma_law():
    values = ends(setting("gopalsamy", a1=1, a2=1, sigma1=0.5), 20, 4000)
    assert values.mean() == pytest.approx(0.875, abs=4 * GAMMA.std() / 4000**0.5)
    assert values.var() == pytest.approx(0.109375, rel=0.08)
    assert stats.kstest(values, GAMMA.cdf).pvalue > 0.01


def test_the_band_is_the_gamma_laws():
    found = summary(setting("gopalsamy", a1=1, a2=1, sigma1=0.5), 60)
    assert_close(found.quantiles[:, 0, 100:].mean(axis=1), GAMMA.ppf([0.05, 0.5, 0.95]), 0.02)
    assert found.complete and not found.extinct.any()


def test_strong_noise_kills_but_never_makes_negative():
    found = summary(setting("gopalsamy", sigma1=2.5), 60)
    assert found.extinct[0] > 0.97 and found.extinct[1] == 0
    assert found.quantiles.min() > 0


def test_noise_is_itos():
    (value,) = ends(setting("wiener w\nx' = x*w\ninit x=1"), 3, 1)
    assert_close(np.log(value), increments(0, 0, 1, 0, 3).sum() - 3 / 2, 1e-9)


def test_additive_noise_between_steps_has_the_right_variance():
    values = ends(setting("wiener w\nx' = -x + 2*w"), 100, 2000, np.array([0, 50.0244]))
    assert values.var() == pytest.approx(2, rel=0.1)


def test_a_path_is_the_same_however_finely_it_is_stepped():
    coarse, fine = (increments(5, 2, 2, levels, 7.0) for levels in (3, 6))
    assert_close(fine.reshape(8, 8, 2).sum(axis=1), coarse, 1e-12)


def test_the_seed_decides_the_path():
    scenario = setting("gopalsamy", sigma=0.3)
    assert ends(scenario, 5, 1) == ends(scenario, 5, 1) != ends(replace(scenario, seed=1), 5, 1)


def test_faint_noise_with_a_delay_gives_the_delay_equation():
    scenario = setting("wiener w\nx' = x*(1 - x(t - 1.3)) + 1e-9*x*w\ninit x=0.2")
    assert_close(ends(scenario, 10, 1), states_at(scenario, 10)[0], 1e-3)


def test_the_step_suits_the_noisy_run_where_the_calm_one_is_still():
    batch = batch_of([setting("wiener w\nx' = -x^3 + w")], noise=True)
    (run,) = simulate(batch, np.zeros((1, 1)), 10_000)
    variance = 2**0.5 * math.gamma(3 / 4) / math.gamma(1 / 4)  # of a density ∝ exp(−x⁴/2)
    assert run.end == 10_000 and run.states.var() == pytest.approx(variance, rel=0.04)


def test_a_real_blow_up_with_noise_is_not_refined_for_ever():
    batch = batch_of([setting("wiener w\nx' = x^2 + 1e-3*w")], noise=True)
    (run,) = simulate(batch, np.ones((1, 1)), 10)
    assert run.stop is Stop.OVERFLOW and run.end == pytest.approx(1, abs=0.02)
    assert len(run.times) < 20_000
