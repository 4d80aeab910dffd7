"""Tracing: numpy code is run once on arrays of expressions, and leaves its graph behind.

So a solver's step is written once. Many lanes run it as it is, and a single lane runs its graph,
compiled for floats. Traced code may use arithmetic, comparisons, `where`, reductions by a ufunc's
`reduce`, indexing, and functions that only rearrange. It may not branch on a value.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import count
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from models.algebra.compiler import Compiled
from models.algebra.expression import ZERO, Node, make, number, symbol
from models.algebra.simplify import build
from models.base.arrays import Array

_NAMES = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.divide: "div",
    np.negative: "neg",
    np.absolute: "abs",
    np.sqrt: "sqrt",
    np.exp: "exp",
    np.floor: "flr",
    np.maximum: "max",
    np.minimum: "min",
    np.less: "<",
    np.less_equal: "<=",
    np.greater: ">",
    np.greater_equal: ">=",
    np.equal: "==",
    np.bitwise_and: "&",
    np.bitwise_or: "|",
    np.invert: "not",
}
_ON_NODES = {ufunc: np.frompyfunc(partial(build, op), ufunc.nin, 1) for ufunc, op in _NAMES.items()}
_IGNORING_NAN = {np.fmin: np.less, np.fmax: np.greater}
_WHERE = np.frompyfunc(partial(build, "if"), 3, 1)
_NUMBERS = np.frompyfunc(number, 1, 1)


class Traced(NDArrayOperatorsMixin):
    """Stands in for an array, and holds a node for each of its numbers."""

    def __init__(self, nodes: Any) -> None:
        self.nodes = np.asarray(nodes, object)
        self.shape = self.nodes.shape

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator["Traced"]:
        return map(Traced, self.nodes)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.nodes[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.nodes[index] = _nodes(value)

    def reshape(self, *shape: int) -> "Traced":
        return Traced(self.nodes.reshape(*shape))

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> "Traced":
        if ufunc in _IGNORING_NAN:  # in the first argument
            return Traced(_WHERE(_nodes(_IGNORING_NAN[ufunc](*args)), *map(_nodes, args)))
        return Traced(getattr(_ON_NODES[ufunc], method)(*map(_nodes, args), **options))

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> "Traced":
        if function is np.where:
            return Traced(_WHERE(*map(_nodes, args)))
        if function is np.einsum:  # only as a weighted sum along the first axis
            return Traced(np.apply_along_axis(partial(_weighted_sum, args[1]), 0, args[2].nodes))
        first = list(map(_nodes, args[0])) if isinstance(args[0], list) else _nodes(args[0])
        return Traced(function(first, *args[1:], **options))


def _weighted_sum(weights: Array, terms: Array) -> Array:
    """Returns it untidied, since most of a step's nodes are made here."""
    pairs = zip(weights.tolist(), terms, strict=True)
    products = [make("mul", number(w), term) for w, term in pairs if w and term is not ZERO]
    return np.array(reduce(partial(make, "add"), products) if products else ZERO, object)


def _nodes(value: Any) -> Array:
    return value.nodes if isinstance(value, Traced) else np.asarray(_NUMBERS(value), object)


def traced(function: Callable[..., Any], *sizes: int) -> Compiled:
    """Returns the graph of a function of tables (rows, lanes), given how many rows each has."""
    numbers = count()
    groups = [[symbol(f"#in{next(numbers)}") for _ in range(size)] for size in sizes]
    result = function(*(Traced(group).reshape(-1, 1) for group in groups))
    return Compiled(result.nodes[:, 0].tolist(), *groups)


def inlined(function: Compiled, *groups: Any) -> Traced:
    """Returns the function's outputs at traced inputs, whose later axes broadcast together."""
    given: Sequence[Array] = list(map(_nodes, groups))
    shape = np.broadcast_shapes(*(one.shape[1:] for one in given))
    padded = (
        one.reshape(len(one), *[1] * (len(shape) + 1 - one.ndim), *one.shape[1:]) for one in given
    )
    given = [np.broadcast_to(one, (len(one), *shape)) for one in padded]
    result = np.empty((len(function.outputs), *shape), object)
    for place in np.ndindex(shape):
        columns = [one[(slice(None), *place)] for one in given]
        values: dict[Node, Any] = {}
        for node in function.nodes:
            if node in function.places:
                group, index = function.places[node]
                values[node] = columns[group][index]
            else:
                args = map(values.__getitem__, node.args)
                values[node] = make(node.op, *args) if node.args else node
        result[(slice(None), *place)] = [values[node] for node in function.outputs]
    return Traced(result)
