"""A compiled function for a solver's inner loop: the same lanes and constants, thousands of times.

On a few hundred lanes, half of a numpy call's time goes on making its result and converting its
arguments. So each node here has a row of its own in one table, alike nodes share a call, and
whatever depends on the constants alone is worked out once. The numbers are the compiled function's.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TWO, Node
from models.algebra.functions import ARITHMETIC, OPERATIONS
from models.base.arrays import Array


class _Costs(NamedTuple):
    call: float = 40  # of numpy, in operations on floats
    gathered: int = (
        3  # nodes: fewer are quicker one by one than with their arguments copied together
    )
    most_cells: int = 1_000_000  # nodes × lanes. More would not stay in the processor's cache


_COSTS = _Costs()


class _Block(NamedTuple):
    like: Node
    rows: slice
    args: list[slice | Array]  # rows that are not next to each other must be gathered
    moving: list[bool]  # for each argument, whether it depends on more than the constants


def lanewise(
    function: Compiled, constants: Array, vectorised: bool | None = None
) -> Callable[..., Array]:
    """Returns the function with its last group of inputs fixed at `constants` (inputs, lanes).

    It takes the other groups as arrays (inputs, lanes), and gives (outputs, lanes). Unless it is
    told whether to be `vectorised`, it works a few lanes out on floats.
    """
    lanes, work = constants.shape[1], len(function.nodes)
    if vectorised is None and lanes > 1:
        vectorised = work * lanes > _COSTS.call * len(_plan(function)[1])
    if not vectorised:
        return partial(_on_floats, function, constants.T.tolist())
    if work * lanes > _COSTS.most_cells:
        return lambda *groups: function((lanes,), *groups, constants)
    reads, blocks = _plan(function)
    inputs, numbers, _, outputs, rows = function.tiers
    table = np.empty((rows, lanes))
    table[len(inputs) : len(inputs) + len(numbers)] = numbers[:, None]
    *moving, (fixed, chosen) = [(table[own], taken) for own, taken in reads]
    fixed[:] = constants[chosen]
    copies = [(group, own, taken) for group, (own, taken) in enumerate(moving) if len(own)]
    steps: list[Callable[[], Any]] = []
    for like, own, args, moves in blocks:
        views = [table[arg] for arg in args]
        for arg, view, changes in zip(args, views, moves, strict=True):
            if changes and not isinstance(arg, slice):
                steps.append(partial(table.take, arg, 0, view, "clip"))
        if like.op == "if" and not moves[0] and views[0].all():  # as when no species is absent
            step: Callable[[], Any] = partial(np.copyto, table[own], views[1])
        else:
            step = _step(like, views, table[own])
        if any(moves):
            steps.append(step)
        else:
            step()

    def evaluate(*groups: Array) -> Array:
        for group, own, taken in copies:
            own[:] = groups[group][taken]
        for step in steps:
            step()
        return table.take(outputs, axis=0)

    return evaluate


def _on_floats(function: Compiled, constants: list[list[float]], *groups: Array) -> Array:
    values = map(function.at_one_point, *(group.T.tolist() for group in groups), constants)
    return np.array(list(values)).T


def _as_slice(rows: Array) -> slice | Array:
    return slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows


@lru_cache(maxsize=32)
def _plan(function: Compiled) -> tuple[list[tuple[slice, slice | Array]], list[_Block]]:
    """Returns, for each group, its rows in the table and the inputs there; and the numpy calls."""
    inputs, _, tiers, _, rows = function.tiers
    groups, indices = np.array(inputs, int).reshape(-1, 2).T
    ends = np.searchsorted(groups, np.arange(len(function.inputs) + 1)).tolist()
    reads = [(own, _as_slice(indices[own])) for own in map(slice, ends, ends[1:])]
    moving, blocks = np.arange(rows) < ends[-2], []
    for like, own, args in tiers:
        count = own.stop - own.start
        ready = all(not moving[arg].any() or isinstance(_as_slice(arg), slice) for arg in args)
        width = count if ready or count >= _COSTS.gathered else 1
        for at in range(0, count, width):
            given, first = [arg[at : at + width] for arg in args], own.start + at
            moves = [bool(moving[arg].any()) for arg in given]
            moving[first : first + width] = any(moves)
            result = slice(first, first + width)
            blocks.append(_Block(like, result, list(map(_as_slice, given)), moves))
    return reads, blocks


def _step(node: Node, args: list[Array], result: Array) -> Callable[[], Any]:
    if node.op == "pow" and node.args[1] is TWO:
        return partial(np.multiply, args[0], args[0], result)
    operation = OPERATIONS[node.op]
    if node.op in ARITHMETIC:
        return partial(operation, *args, result)  # quicker than `out=`, which `maximum` needs
    if isinstance(operation, np.ufunc):
        return partial(operation, *args, out=result)
    return lambda: np.copyto(result, operation(*args))
