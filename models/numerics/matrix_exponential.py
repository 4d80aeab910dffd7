"""The matrix exponential by scaling, Taylor's series and squaring, for many matrices at once."""

import numpy as np

from models.base.arrays import Array

_TAYLOR_TERMS = 15  # these reach rounding for a matrix whose norm is under a half


def matrix_exponential(matrices: Array) -> Array:
    """Returns exp(A) of (lanes, n, n) matrices. An entry far below 1 has an absolute error."""
    halvings = np.maximum(np.frexp(np.abs(matrices).sum(axis=2).max(axis=1))[1] + 1, 0)
    small, identity = matrices * np.ldexp(1.0, -halvings)[:, None, None], np.eye(matrices.shape[1])
    # This is exp(A) − I. With the identity, rounding would lose the slow parts of a stiff matrix.
    rest = np.zeros_like(small)
    for order in range(_TAYLOR_TERMS, 0, -1):
        rest = small @ (identity + rest) / order
    for done in range(halvings.max(initial=0)):
        left = halvings > done
        rest[left] = rest[left] @ (2 * identity + rest[left])
    return identity + rest
