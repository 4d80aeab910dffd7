"""A compiled function for a solver's inner loop: the same lanes and constants, thousands of times.

On a few hundred lanes, half of a numpy call's time goes on making its result and converting its
arguments. So each node here has a row of its own in one table, alike nodes share a call, and
whatever depends on the constants alone is worked out once. The numbers are the compiled function's.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TWO, Node
from models.algebra.functions import ARITHMETIC, OPERATIONS
from models.base.arrays import Array

_MOST_CELLS = 100_000  # nodes × lanes. More would not stay in the processor's cache


def lanewise(function: Compiled, constants: Array) -> Callable[..., Array]:
    """With its last group of inputs fixed at `constants` (inputs, lanes).

    The result takes the other groups as arrays (inputs, lanes), and gives (outputs, lanes).
    """
    lanes = constants.shape[1]
    if len(function.nodes) * lanes > _MOST_CELLS:
        return lambda *groups: function((lanes,), *groups, constants)
    inputs, numbers, _, outputs, rows = function.tiers
    table, reads = np.empty((rows, lanes)), []
    table[len(inputs) : len(inputs) + len(numbers)] = numbers[:, None]
    for row, (group, index) in enumerate(inputs):
        if group == len(function.inputs) - 1:
            table[row] = constants[index]
        else:
            reads.append((table[row], group, index))
    steps: list[Callable[[], Any]] = []
    for like, own, args in _blocks(function):
        step = _step(like, [table[arg] for arg in args], table[own])
        if any(isinstance(arg, slice) for arg in args):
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


@lru_cache(maxsize=16)
def _blocks(function: Compiled) -> list[tuple[Node, slice, list[slice | Array]]]:
    """Its tiers, with each argument that moves as a slice. Where it is none, node by node."""
    inputs, _, tiers, _, rows = function.tiers
    moving, blocks = np.zeros(rows, bool), []
    moving[: len(inputs)] = [group < len(function.inputs) - 1 for group, _ in inputs]
    for like, own, args in tiers:
        whole = all(not moving[arg].any() or (np.diff(arg) == 1).all() for arg in args)
        width = own.stop - own.start if whole else 1
        for at in range(0, own.stop - own.start, width):
            given, result = [arg[at : at + width] for arg in args], own.start + at
            moving[result : result + width] = moving[np.array(given)].any()
            views = [slice(arg[0], arg[-1] + 1) if moving[arg].any() else arg for arg in given]
            blocks.append((like, slice(result, result + width), views))
    return blocks


def _step(node: Node, args: list[Array], result: Array) -> Callable[[], Any]:
    if node.op == "pow" and node.args[1] is TWO:
        return partial(np.multiply, args[0], args[0], result)
    operation = OPERATIONS[node.op]
    if node.op in ARITHMETIC:
        return partial(operation, *args, result)  # quicker than `out=`, which `maximum` needs
    if isinstance(operation, np.ufunc):
        return partial(operation, *args, out=result)
    return lambda: np.copyto(result, operation(*args))
