"""The matrix exponential, against scipy's."""

import numpy as np
from scipy.linalg import expm

from models.numerics.matrix_exponential import matrix_exponential


def test_matrices_of_every_size_agree_with_scipy():
    sizes = np.geomspace(1e-6, 20, 12)[:, None, None]
    matrices = np.random.default_rng(0).normal(size=(12, 4, 4)) * sizes
    np.testing.assert_allclose(matrix_exponential(matrices), expm(matrices), 1e-10, 1e-15)


def test_the_slow_part_of_a_stiff_matrix_survives():
    found = matrix_exponential(np.diag([-1e12, -1e-3])[None])
    np.testing.assert_allclose(found[0], np.diag([0, np.exp(-1e-3)]), rtol=1e-13)
