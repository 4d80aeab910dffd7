"""Array types and batched linear algebra.

A *lane* is one of many independent problems that advance together. Lanes are the last axis of
states and parameters, and the first axis of stacked matrices, as numpy.linalg wants them.

Matrices up to 2 × 2 are inverted by Cramer's rule, which is quick but unscaled: the determinant
overflows or underflows for entries beyond about 1e±154. Larger ones go to LAPACK.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
EPSILON = float(np.finfo(float).eps)
TINY = 1e-300  # keeps a divisor from zero, and is still clear of underflow

_P = ParamSpec("_P")
_T = TypeVar("_T")


def quiet(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Lets overflow and NaN through without warnings: the function checks for them itself."""
    return np.errstate(all="ignore")(function)


def in_pieces(array: Array, counts: Iterable[int]) -> list[Array]:
    """Returns views of so many columns each. `np.split` takes several times as long."""
    return [array[..., begin:end] for begin, end in pairwise(accumulate(counts, initial=0))]


def as_matrices(rows: Array, size: int) -> Array:
    """Returns (lanes, size, columns) from entries (size × columns, lanes), row by row."""
    return rows.reshape(size, len(rows) // size, rows.shape[1]).transpose(2, 0, 1)


def inverse(matrices: Array) -> Array:
    """Inverts (lanes, n, n) matrices. A singular one is not finite, and spoils no other."""
    size = matrices.shape[-1]
    if size == 1:
        return 1 / matrices
    if size == 2:
        adjugate = matrices[:, ::-1, ::-1].swapaxes(1, 2) * np.array([[1, -1], [-1, 1]])
        return adjugate / determinant(matrices)[:, None, None]
    with suppress(np.linalg.LinAlgError):
        return np.linalg.inv(matrices)
    usable = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
    result = np.full_like(matrices, np.nan)
    result[usable] = np.linalg.inv(matrices[usable])
    return result


def solve(matrices: Array, vectors: Array) -> Array:
    """Returns the solutions (n, lanes) of (lanes, n, n) systems, not finite where singular."""
    if matrices.shape[-1] <= 2:
        return apply(inverse(matrices), vectors)
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrices, vectors.T[:, :, None])[:, :, 0].T
    usable = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
    result = np.full(vectors.shape, np.nan, np.result_type(matrices, vectors))
    result[:, usable] = solve(matrices[usable], vectors[:, usable])
    return result


def determinant(matrices: Array) -> Array:
    """Returns those of (lanes, n, n) matrices. Small ones are written out, which is quicker."""
    size = matrices.shape[-1]
    if size == 1:
        return matrices[:, 0, 0]
    if size == 2:
        return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    return np.linalg.det(matrices)


def apply(matrices: Array, vectors: Array) -> Array:
    """Returns (lanes, m, n) matrices times (n, lanes) vectors."""
    return np.einsum("lij,jl->il", matrices, vectors)


def eigenvalues(matrices: Array) -> Array:
    """Returns those of (..., n, n) matrices, always complex, and NaN where one is not finite."""
    usable = np.isfinite(matrices).all(axis=(-2, -1))
    result = np.full(matrices.shape[:-1], np.nan, complex)
    finite = matrices[usable]
    result[usable] = finite[:, 0] if matrices.shape[-1] == 1 else np.linalg.eigvals(finite)
    return result


def radau_nodes(count: int) -> Array:
    """Returns the Radau points of (0, 1], rising."""
    roots = np.polynomial.legendre.legroots([*[0] * (count - 1), -1, 1])
    return np.append((1 + roots.real[:-1]) / 2, 1.0)  # a newer numpy gives them as complex
