"""A compiled function for a solver's inner loop: the same lanes and constants, thousands of times.

On a few hundred lanes, half of a numpy call's time goes on making its result and converting its
arguments. So each operation here has arrays of its own, and whatever depends on the constants
alone is worked out once. The numbers are exactly those of the compiled function.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TWO, Node
from models.algebra.functions import OPERATIONS
from models.base.arrays import Array

_UFUNCS: dict[str, np.ufunc] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
}
_MOST_CELLS = 100_000  # nodes × lanes. More would not stay in the processor's cache


def lanewise(function: Compiled, constants: Array) -> Callable[..., Array]:
    """With its last group of inputs fixed at `constants` (inputs, lanes).

    The result takes the other groups as arrays (inputs, lanes), and gives (outputs, lanes). Its
    next call may overwrite that.
    """
    lanes = constants.shape[1]
    if len(function.nodes) * lanes > _MOST_CELLS:
        return lambda *groups: function((lanes,), *groups, constants)
    inputs = [*(np.empty((len(nodes), lanes)) for nodes in function.inputs[:-1]), constants]
    outputs = np.empty((len(function.outputs), lanes))
    rows = dict(zip(function.outputs, outputs, strict=True))
    values: dict[Node, Array] = {}
    moving: set[Node] = set()
    read: set[int] = set()
    steps: list[Callable[[], Any]] = []
    for node in function.nodes:
        if place := function.places.get(node):
            values[node] = inputs[place[0]][place[1]]
            if place[0] < len(inputs) - 1:
                moving.add(node)
                read.add(place[0])
        elif node.op == "number":
            values[node] = np.array(node.value)
        else:
            values[node] = rows.pop(node) if node in rows else np.empty(lanes)
            step = _step(node, [values[arg] for arg in node.args], values[node])
            if moving.isdisjoint(node.args):
                step()
            else:
                moving.add(node)
                steps.append(step)
    for row, node in zip(outputs, function.outputs, strict=True):
        if node not in moving:
            row[:] = values[node]
        elif not np.may_share_memory(row, values[node]):  # an input, or an output twice over
            steps.append(partial(np.copyto, row, values[node]))

    def evaluate(*groups: Array) -> Array:
        for group in read:
            inputs[group][...] = groups[group]
        for step in steps:
            step()
        return outputs

    return evaluate


def _step(node: Node, args: list[Array], result: Array) -> Callable[[], Any]:
    if node.op == "pow" and node.args[1] is TWO:
        return partial(np.multiply, args[0], args[0], result)
    if node.op in _UFUNCS:
        return partial(_UFUNCS[node.op], *args, result)
    operation = OPERATIONS[node.op]
    if isinstance(operation, np.ufunc):
        return partial(operation, *args, out=result)
    return lambda: np.copyto(result, operation(*args))
