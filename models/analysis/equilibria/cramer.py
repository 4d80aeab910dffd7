"""Cramer's rule, written out for small linear systems with a known pattern of zeros.

On a thousand lanes it is several times quicker than LAPACK, which takes them one at a time. It is
not backward stable, so each solution is marked as trusted only if the determinant lost few digits
to cancellation. That test is blind to the units of any row or column.
"""

from functools import cache, lru_cache

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import ONE, ZERO, Node, make, symbol
from models.algebra.linear import total
from models.algebra.simplify import build
from models.base.arrays import TINY, Array

Pattern = tuple[tuple[bool, ...], ...]  # for each row, the entries that may not be zero

_LARGEST = 4  # unknowns; the number of minors doubles with each
_LEAST_LEFT = 1e-6  # of the sum of the sizes of the determinant's terms


def by_cramer(systems: Array, pattern: Pattern) -> tuple[Array, Array]:
    """Returns the solutions (unknowns, lanes), and which to trust.

    `systems` is (equations, unknowns + 1, lanes), with the right sides in the last column.
    """
    size, _, lanes = systems.shape
    if size > _LARGEST:
        return np.empty((size, lanes)), np.zeros(lanes, bool)
    found = _rule(pattern)((lanes,), systems.reshape(size * (size + 1), lanes))
    solutions, determinant, terms = found[2:], found[0], found[1]
    solutions /= determinant
    trusted = np.abs(determinant) > _LEAST_LEFT * terms + TINY**0.5
    return solutions, trusted & np.isfinite(solutions).all(axis=0)


@lru_cache(maxsize=64)
def _rule(pattern: Pattern) -> Compiled:
    """Returns the determinant, the sum of its terms' sizes, and each unknown's numerator."""
    size = len(pattern)
    entries = [[symbol(f"{row},{column}") for column in range(size + 1)] for row in range(size)]

    @cache
    def minor(columns: tuple[int, ...], signed: bool) -> Node:
        """Returns a minor of the last rows by Laplace's expansion, or unsigned of their sizes."""
        row, terms = size - len(columns), []
        for at, column in enumerate(columns):
            if column == size or pattern[row][column]:
                entry = entries[row][column] if signed else make("abs", entries[row][column])
                term = build("mul", entry, minor(columns[:at] + columns[at + 1 :], signed))
                terms.append(build("sub", ZERO, term) if signed and at % 2 else term)
        return total(terms) if columns else ONE

    square, numerators = tuple(range(size)), []
    for column in square:
        # With the right side last the minors are shared. Each column that it passes turns the sign.
        others = minor((*square[:column], *square[column + 1 :], size), True)
        numerators.append(build("sub", ZERO, others) if (size - 1 - column) % 2 else others)
    outputs = [minor(square, True), minor(square, False), *numerators]
    return Compiled(outputs, [entry for row in entries for entry in row])
