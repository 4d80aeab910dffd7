"""A compiled function for a solver's inner loop: the same lanes and constants, thousands of times.

On a few hundred lanes, half of a numpy call's time goes on making its result and converting its
arguments. So each node here has a row of its own in one table, alike nodes share a call, and
whatever depends on the constants alone is worked out once. The numbers are the compiled function's.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TWO, Node
from models.algebra.functions import OPERATIONS
from models.algebra.tiers import Tier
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

    The result takes the other groups as arrays (inputs, lanes), and gives (outputs, lanes).
    """
    lanes = constants.shape[1]
    if len(function.nodes) * lanes > _MOST_CELLS:
        return lambda *groups: function((lanes,), *groups, constants)
    inputs, numbers, tiers, outputs, rows = function.tiers
    table, moving = np.empty((rows, lanes)), np.zeros(rows, bool)
    table[len(inputs) : len(inputs) + len(numbers)] = numbers[:, None]
    reads = []
    for row, (group, index) in enumerate(inputs):
        if group == len(function.inputs) - 1:
            table[row] = constants[index]
        else:
            moving[row] = True
            reads.append((table[row], group, index))
    steps: list[Callable[[], Any]] = []
    for tier in tiers:
        for like, own, args in _in_blocks(tier, moving):
            given = [
                table[arg[0] : arg[-1] + 1] if moving[arg].any() else table[arg] for arg in args
            ]
            step = _step(like, given, table[own])
            moving[own] = moving[np.array(args)].any()
            if moving[own.start]:
                steps.append(step)
            else:
                step()

    def evaluate(*groups: Array) -> Array:
        for row, group, index in reads:
            row[:] = groups[group][index]
        for step in steps:
            step()
        return table.take(outputs, axis=0)

    return evaluate


def _in_blocks(tier: Tier, moving: Array) -> list[Tier]:
    """Whole, if each argument is constant or in consecutive rows. Otherwise node by node."""
    like, own, args = tier
    if all(not moving[arg].any() or (np.diff(arg) == 1).all() for arg in args):
        return [tier]
    return [
        Tier(like, slice(row, row + 1), [arg[at : at + 1] for arg in args])
        for at, row in enumerate(range(own.start, own.stop))
    ]


def _step(node: Node, args: list[Array], result: Array) -> Callable[[], Any]:
    if node.op == "pow" and node.args[1] is TWO:
        return partial(np.multiply, args[0], args[0], result)
    if node.op in _UFUNCS:
        return partial(_UFUNCS[node.op], *args, result)
    operation = OPERATIONS[node.op]
    if isinstance(operation, np.ufunc):
        return partial(operation, *args, out=result)
    return lambda: np.copyto(result, operation(*args))
