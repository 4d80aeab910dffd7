"""Which terms of a model its parameters switch off, as `season` = 0 does the seasons.

The method is partial evaluation: numbers replace the parameters, and the formulas are simplified.
It finds only what `simplify` does, so a term that cancels by an identity, as sin² t + cos² t does,
still counts as in use.
"""

from collections.abc import Callable, Sequence

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import ZERO, Node, fold, number
from models.algebra.simplify import simplify
from models.base.arrays import Array, quiet

_MOST_PATTERNS = 64  # answers remembered; they live as long as the system, so they are bounded


class TermQuestion:
    """Answers a yes-or-no question about some formulas, once numbers stand for their parameters.

    Simplifying is slow. What vanishes depends only on the signs of the constant parts and on which
    of them are equal in size, so one setting answers for all that share its pattern.
    """

    def __init__(
        self,
        formulas: Sequence[Node],
        parameters: Sequence[Node],
        question: Callable[[list[Node]], bool],
    ) -> None:
        self._formulas, self._parameters, self._question = formulas, parameters, question
        self._parts = Compiled([*_constant_parts(formulas, set(parameters)), ZERO], parameters)
        self._known: dict[bytes, bool] = {}

    @quiet
    def __call__(self, parameters: Array) -> Array:
        """Returns one answer for each column of (parameters, lanes)."""
        patterns = _patterns(self._parts(parameters.shape[1:], parameters))
        return np.array(list(map(self._answer, map(bytes, patterns.T), parameters.T)), bool)

    def _answer(self, pattern: bytes, values: Array) -> bool:
        if (answer := self._known.get(pattern)) is None:
            numbers = dict(zip(self._parameters, map(number, values), strict=True))
            answer = self._question(simplify(self._formulas, numbers))
            if len(self._known) < _MOST_PATTERNS:
                self._known[pattern] = answer
        return answer


def _constant_parts(formulas: Sequence[Node], parameters: set[Node]) -> list[Node]:
    """Returns the largest expressions that hold only numbers and parameters."""
    parts: dict[Node, None] = {}

    def is_constant(node: Node, constant: list[bool]) -> bool:
        if node.op == "symbol":
            return node in parameters
        if not all(constant):
            parts.update((arg, None) for arg, own in zip(node.args, constant, strict=True) if own)
        return all(constant)

    whole = fold(formulas, is_constant)
    return [*parts, *(one for one, own in zip(formulas, whole, strict=True) if own)]


def _patterns(values: Array) -> Array:
    """Returns for each of (parts, lanes) its sign, times 1 + the first row of the same size."""
    order = np.argsort(np.abs(values), axis=0, kind="stable")
    rising = np.take_along_axis(np.abs(values), order, axis=0)
    fresh = np.diff(rising, axis=0, prepend=-1) != 0
    begins = np.maximum.accumulate(np.where(fresh, np.arange(len(values))[:, None], 0), axis=0)
    labels = np.empty_like(order)
    np.put_along_axis(labels, order, np.take_along_axis(order, begins, axis=0), axis=0)
    return np.where(values < 0, -1 - labels, 1 + labels).astype(np.int32)
