import numpy as np
import pytest

from models.analysis.response.convergence import compare_schemes
from models.analysis.stability import criteria
from models.analysis.stability.linearisation import jacobian_at, linearise
from models.analysis.stability.spectrum import exponent_table
from models.base.arrays import quiet
from models.reports.verdict import outcome_of
from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions
from tests.support import UNEQUAL, assert_close, chosen, setting


def terms(scenario):
    batch, states = batch_of([scenario]), chosen(scenario).state[:, None]
    linear = linearise(batch, states, jacobian_at(batch, states), scenario.discrete)
    return criteria.characteristic_terms(linear)


def passes(conditions):
    return all(outcome_of(one) == "holds" for one in conditions)


def test_the_delay_equation():
    expected = {(2, 0): 1, (1, 0): 2, (0, 0): 1, (0, 3): -0.057796105}
    assert terms(setting(tau1=0.5, tau2=2.5)) == pytest.approx(expected, abs=1e-8)


def test_the_delayed_maps_polynomial():
    found = criteria.polynomial(terms(setting(step=0.5, tau1=0.5, tau2=1)))
    assert_close(found, [1, -1, 0.25, 0, 0, -0.057796105 / 4])


@pytest.mark.parametrize("size", range(1, 7))
def test_conditions_agree_with_the_roots(size):
    chance, seen = np.random.default_rng(size), set()
    for _ in range(100):
        matrix = chance.normal(size=(size, size)) / np.sqrt(size)
        roots, inside = np.linalg.eigvals(matrix), np.abs(np.linalg.eigvals(matrix)).max() < 1
        assert passes(criteria.routh_hurwitz(matrix - 0.6 * np.eye(size))) == (
            roots.real.max() < 0.6
        )
        assert passes(criteria.schur_cohn(np.poly(matrix))) == inside
        assert size > 2 or passes(criteria.jury(np.poly(matrix))) == inside
        seen.add(inside)
    assert seen == {True, False}


def test_schemes_are_compared_with_their_orders_and_limits():
    scenario = setting(N1=1, N2=1, **UNEQUAL)
    state = chosen(scenario).state
    trials = compare_schemes(
        batch_of([scenario]), np.ones(2), 0.1, 3, state, SolverOptions()
    ).results
    assert_close([trial.order for trial in trials.values()], [1, 1, 2, 4, 1], 0.05)
    assert_close(
        [trial.limit for trial in trials.values()], [*[0.472629034] * 3, 0.658205303, np.inf]
    )


@quiet
def test_a_seed_thrown_far_off_is_not_taken_for_a_root_of_a_delayed_map():
    scenario = setting("two-patch", step=0.5, tau=1)
    batch = batch_of([scenario.with_values({"m": m}) for m in np.linspace(0.01, 2, 60)])
    first = np.array([1e-33, 1.0, -1e-33, 1.0])[:, None]
    for scale in (0.3, 0.6, 0.7):
        # Its Jacobian's entries are of order 1, and bound the multipliers far below e^10.
        assert exponent_table(batch, scale * first.repeat(60, axis=1)).real.max() < 10
