import numpy as np
import pytest

from models.analysis.equilibria.cramer import by_cramer
from models.base.arrays import quiet


@pytest.mark.parametrize("size", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
@quiet
def test_trusted_solutions_are_right_in_any_units_and_singular_ones_are_not_trusted(size, seed):
    chance = np.random.default_rng(seed)
    present = (chance.random((size, size)) < 0.7) | np.eye(size, dtype=bool)
    matrices = chance.normal(size=(size, size, 100)) * present[:, :, None]
    rows, columns = 10 ** chance.uniform(-9, 9, (2, size, 100))
    expected = chance.normal(size=(size, 100)) / columns
    matrices *= rows[:, None] * columns
    matrices[-1, :, 0] = 0
    sides = np.einsum("ijl,jl->il", matrices, expected)
    systems = np.concatenate([matrices, sides[:, None]], axis=1)
    found, trusted = by_cramer(systems, tuple(map(tuple, present.tolist())))
    assert not trusted[0] and trusted[1:].all()
    np.testing.assert_allclose(found[:, 1:], expected[:, 1:], rtol=1e-6)
