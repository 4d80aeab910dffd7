"""Frequencies: neighbouring variables whose sum stays 1 if it starts so, as in a replicator model.

Their sum S obeys S' = g·(1 − S), which no weights cancel. Where g is negative a rounding error off
S = 1 grows until the run blows up. So on that level the sum counts as a total, and runs are held to
it. A constant g, as from births that balance deaths, makes an ordinary variable of S instead. If g
is zero, the sum is a total at any value. Groups are found by trying random states and parameters.
"""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from models.algebra.expression import Node, make, substitute, symbol, walk
from models.algebra.functions import ARITHMETIC
from models.algebra.linear import total
from models.algebra.simplify import build
from models.base.arrays import Array, quiet
from models.system.batch import Batch
from models.system.system import System


class _SimplexOptions(NamedTuple):
    samples: int = 4  # random states at which each group is tried
    off_level: float = 0.7  # the sum at which g is measured
    cancelled: float = 1e-11  # of the rates' sizes: a smaller sum of rates is zero
    on_level: float = 1e-8  # a start whose sum is this near to 1 is on the simplex
    low_powers: range = range(1, 7)  # another power may be flat at every sample
    smallest: float = 1e-5  # a smaller number may be drowned by the other terms
    largest: float = 1e5  # a larger one may drown them


_SIMPLEX = _SimplexOptions()


class Simplex(NamedTuple):
    rows: range
    anywhere: bool  # whether every value of the sum is kept, and not only 1

    def holds(self, starts: Array) -> Array:
        """Tells, for each column of (variables, lanes), whether the sum is kept from there."""
        return (np.abs(starts[self.rows].sum(axis=0) - 1) < _SIMPLEX.on_level) | self.anywhere


def simplices(system: System) -> list[Simplex]:
    """Returns the smallest that do not overlap, or none if there are events to move a sum."""
    if system.size == 1 or system.events or system.discrete or system.delays:
        return []
    return system.derived(_found, lambda: _found(system))


@quiet
def _found(system: System) -> list[Simplex]:
    groups = [range(first, last + 1) for first, last in combinations(range(system.size), 2)]
    groups.sort(key=len)
    inside = np.array([[row in rows for rows in groups] for row in range(system.size)])
    inside = inside[:, None, None]
    chance = np.random.default_rng(0)
    states = chance.uniform(0.1, 1, (system.size, 1, _SIMPLEX.samples, 1))
    sums = np.reshape([1, _SIMPLEX.off_level], (2, 1, 1))
    states = np.where(inside, states * sums / (states * inside).sum(axis=0), states)
    times = chance.uniform(0, 9, (1, _SIMPLEX.samples, 1))
    generic = _generic(system)
    parameters = chance.uniform(0.2, 0.9, len(generic.parameters))
    rates = np.where(inside, generic.change(states.shape[1:], times, states, parameters), 0.0)
    (on, off), (moving, size) = rates.sum(axis=0), np.abs(rates).sum(axis=0)
    kept = (np.abs(on) < _SIMPLEX.cancelled * moving).all(axis=0)
    anywhere = (np.abs(off) < _SIMPLEX.cancelled * size).all(axis=0)
    constant = np.ptp(off, axis=0) < _SIMPLEX.cancelled * size.max(axis=0)
    found: list[Simplex] = []
    for index in np.flatnonzero(kept & (anywhere | ~constant)).tolist():
        if all(set(groups[index]).isdisjoint(other.rows) for other in found):
            found.append(Simplex(groups[index], bool(anywhere[index])))
    return found


def _generic(system: System) -> System:
    """Returns the system with a parameter in place of each part that a few samples could miss."""
    names: dict[Node | float, str] = {}
    stand_ins: dict[Node, Node] = {}
    for node in walk(system.rates):
        if _could_be_missed(node):
            name = symbol(names.setdefault(abs(node.value) or node, f"#generic{len(names)}"))
            stand_ins[node] = make("neg", name) if node.value < 0 else name
    if not names:
        return system
    rates = tuple(substitute(system.rates, stand_ins))
    return replace(system, rates=rates, parameters=(*system.parameters, *names.values()), _memo={})


def _could_be_missed(node: Node) -> bool:
    """Tells whether it may be flat at every sample, or is a number so extreme that it drowns."""
    if node.op == "pow":
        return node.args[1].value not in _SIMPLEX.low_powers
    if node.args:
        return node.op not in ARITHMETIC
    return bool(node.value) and not _SIMPLEX.smallest < abs(node.value) < _SIMPLEX.largest


def held_to_level(batch: Batch, starts: Array) -> Batch:
    """Returns the batch with the same rates on S = 1, but no growth of errors off that level."""
    system = batch.system
    groups = [one for one in simplices(system) if not one.anywhere]
    held = np.array([one.holds(starts) for one in groups])
    if not held.any():
        return batch
    names = [f"#held{one.rows[0]}" for one in groups]

    def corrected() -> System:
        rates = list(system.rates)
        for (rows, _), name in zip(groups, names, strict=True):
            drift = total(system.rates[row] for row in rows)
            drift = build("mul", symbol(name), drift)
            for row in rows:
                rates[row] = build(
                    "sub", rates[row], build("mul", system.state_symbols[row], drift)
                )
        return replace(system, rates=tuple(rates))

    return batch.with_parameters(held_to_level, corrected, names, held)
