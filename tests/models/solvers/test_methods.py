"""Single steps, and their traces, against a closed form."""

import numpy as np
import pytest

from models.algebra.tracing import traced
from models.solvers.methods.method import Field, interpolate
from models.solvers.methods.rosenbrock import RODAS
from models.solvers.methods.runge_kutta import DORMAND_PRINCE_5, DORMAND_PRINCE_8

METHODS = {"DOPRI5": DORMAND_PRINCE_5, "DOP853": DORMAND_PRINCE_8, "Rodas5P": RODAS}
START = 0.3


def exact(time):
    """x' = −2t·x² and y' = x·y, which is neither linear nor autonomous."""
    return np.array([1 / (1 + time**2), np.exp(np.arctan(time))])


def proposal(method, state, length):
    def rates(share, at):
        return np.stack([-2 * (START + share * length) * at[0] * at[0], at[0] * at[1]])

    def jacobian(at):
        return np.stack([-4 * START * at[0], 0 * at[0], at[1], at[0]]).reshape(2, 2, -1)

    return method.step(Field(rates, jacobian, autonomous=False), state, length)


@pytest.mark.parametrize(
    ("name", "length", "at_the_end", "inside"),
    [("DOPRI5", 0.02, 6, 5), ("DOP853", 0.16, 9, 8), ("Rodas5P", 0.04, 6, 5)],
)
def test_the_error_of_a_step_has_the_published_order(name, length, at_the_end, inside):
    lengths = np.array([length, length / 2])
    found = proposal(METHODS[name], exact(np.full(2, START)), lengths)
    for share, order in ((1.0, at_the_end), (0.3, inside)):
        errors = np.abs(interpolate(found.interpolant, share) - exact(START + share * lengths))
        assert np.log2(errors[:, 0].max() / errors[:, 1].max()) > order - 0.6


@pytest.mark.parametrize("name", METHODS)
def test_a_trace_on_floats_gives_the_numbers_of_the_arrays(name):
    def step(state, length):
        found = proposal(METHODS[name], state, length[0])
        return np.concatenate([found.reached, *found.interpolant, *found.errors])

    chance = np.random.default_rng(0)
    states, lengths = chance.uniform(0.5, 2, (2, 20)), chance.uniform(0.01, 0.3, (1, 20))
    on_floats = map(traced(step, 2, 1).at_one_point, states.T.tolist(), lengths.T.tolist())
    np.testing.assert_allclose(np.transpose(list(on_floats)), step(states, lengths), atol=1e-12)
