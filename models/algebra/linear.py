"""Sums of products, and small linear systems, whose entries are expressions."""

from collections.abc import Iterable, Sequence
from functools import partial, reduce

from models.algebra.expression import ZERO, Node
from models.algebra.simplify import build


def total(terms: Iterable[Node]) -> Node:
    return reduce(partial(build, "add"), terms, ZERO)


def dot(left: Iterable[Node], right: Iterable[Node]) -> Node:
    return total(build("mul", a, b) for a, b in zip(left, right, strict=True))


def solved(matrix: Sequence[Sequence[Node]], right: Sequence[Node]) -> list[Node]:
    """Solves by Gauss–Jordan elimination without pivoting: the caller orders rows and columns."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for index in range(len(rows)):
        pivot = rows[index]
        for other, row in enumerate(rows):
            if other != index and row[index] is not ZERO:
                factor = build("div", row[index], pivot[index])
                rows[other] = [
                    build("sub", own, build("mul", factor, taken))
                    for own, taken in zip(row, pivot, strict=True)
                ]
                rows[other][index] = ZERO
    return [build("div", row[-1], row[index]) for index, row in enumerate(rows)]
