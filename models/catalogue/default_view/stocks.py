"""Reads the terms of each rate for the marks of a population, whatever its name or its floor.

A stock reproduces, so what takes it through zero is a harvest. A temperature or a trait only
relaxes to some level, which may as well be below zero. Signs of terms are sampled at every scale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ZERO, Node, make, names_in, number, substitute, walk
from models.algebra.simplify import build, divide_out, simplify
from models.base.arrays import Array
from models.system.batch import Batch
from models.system.system import System


class _Marking(NamedTuple):
    samples: int = 600  # random states, at which the signs of terms are read
    decades: tuple[int, int] = (-5, 10)  # that they span
    powers: tuple[int, ...] = (2, 3, 4, 5)  # that a normal form may hold


_MARKING = _Marking()


class Marks(NamedTuple):
    """Holds what the rates say about each variable."""

    stock: Array  # it reproduces, or is a class of a population from which a quota is taken
    bare_power: Array  # a term is a whole power of it with no coefficient, as in a normal form
    loses: Array  # a term is a loss in proportion to it
    meets: Array  # a term is a product of two variables, as in mass action
    sources: Array  # (variables, variables): those in the terms that do not vanish with it


class _Term(NamedTuple):
    formula: Node  # with its sign and its coefficient
    subtracted: bool
    bare: Node | None  # without its sign, if it has no coefficient


def marks_of(batch: Batch, at_zero: Array | bool = False) -> Marks:
    """Returns the marks at the values of the batch's first lane, with some variables held at 0."""
    system = batch.system.without_delays
    size, breeds = system.size, batch.system.kolmogorov
    chance = np.random.default_rng(0)
    states = 10 ** chance.uniform(*_MARKING.decades, (size, _MARKING.samples))
    states[at_zero] = 0
    times = chance.uniform(0, 1000, (1, _MARKING.samples))
    grows, culled, plain, eaten, bare, loses, meets = np.zeros((7, size), bool)
    sources, gains = np.zeros((2, size, size), bool)
    for row in np.flatnonzero(~breeds).tolist():
        name, terms = system.state_symbols[row], list(_terms(_unharvested(system, row), system))
        table = system.steady([term.formula for term in terms])
        flipped = np.where(np.arange(size)[:, None] == row, -states, states)
        values, mirror = (
            table((_MARKING.samples,), times, at, batch.parameters[:, 0])
            for at in (states, flipped)
        )
        rises, falls = (values > 0).any(axis=1), (values < 0).any(axis=1)
        uses = np.array([_uses(term.formula, system) for term in terms])
        own = np.array([_vanishes(term.formula, name) for term in terms]) & uses[:, row]
        constant, net = ~uses.any(axis=1), values[own].sum(axis=0)
        powers = whole_powers(name)
        symmetric = not powers.isdisjoint(walk([system.rates[row]])) and np.allclose(
            np.abs(mirror[own].sum(axis=0)), np.abs(net), 1e-9, 0
        )
        # Beside its own terms it may have gains, and removals by time or by a true population.
        foreign = uses[~own, row].any() or (uses[~own & falls] & ~breeds).any()
        plain[row] = not foreign
        factored = any(divide_out(term.formula, name) for term in terms)
        grows[row] = factored and not symmetric and (net > states[row] * system.discrete).any()
        culled[row] = (constant & ~rises & np.array([term.subtracted for term in terms])).any()
        eaten[row] = (uses[own & falls] & breeds).any()
        bare[row] = any(term.bare in powers for term in terms)
        loses[row], meets[row] = (own & falls).any(), (uses.sum(axis=1) > 1).any()
        sources[row], gains[row] = uses[~own].any(axis=0), uses[~own & rises].any(axis=0)
    stock = plain & (grows | (culled & (eaten | _on_a_loop(gains))))
    return Marks(stock, bare, loses, meets, sources)


def whole_powers(name: Node) -> set[Node]:
    """Returns those of a variable that a normal form may hold."""
    return {make("pow", name, number(power)) for power in _MARKING.powers}


def _unharvested(system: System, row: int) -> Node:
    """Returns the rate, or for a map in which only the N − H that escape breed, that of all N."""
    rate, name = system.rates[row], system.state_symbols[row]
    if not system.discrete:
        return rate
    differences = (node for node in walk([rate]) if node.op == "sub" and node.args[0] is name)
    escaped = {node: name for node in differences if not _uses(node.args[1], system).any()}
    (whole,) = substitute([rate], escaped)
    return whole if divide_out(whole, name) else rate


def _terms(node: Node, system: System) -> Iterator[_Term]:
    """Yields the terms of a sum, with any coefficient in front of a bracket multiplied in."""
    waiting: list[tuple[Node, tuple[tuple[str, Node | None], ...]]] = [(node, ())]
    while waiting:  # a long sum is too deep for recursion
        node, outside = waiting.pop()
        if node.op in ("add", "sub", "neg"):
            for place, part in reversed(list(enumerate(node.args))):
                minus = node.op == "neg" or (node.op == "sub" and place == 1)
                waiting.append((part, (("neg", None), *outside) if minus else outside))
            continue
        pairs = {"mul": (node.args, node.args[::-1]), "div": (node.args,)}.get(node.op, ())
        for part, scale in pairs:
            if _uses(part, system).any() and not _uses(scale, system).any():
                waiting.append((part, ((node.op, scale), *outside)))
                break
        else:
            term = _Term(node, False, node)
            for op, factor in outside:
                if factor:
                    term = _Term(make(op, term.formula, factor), term.subtracted, None)
                else:
                    term = _Term(build(op, term.formula), not term.subtracted, term.bare)
            yield term


def _uses(node: Node, system: System) -> Array:
    names = names_in([node])
    return np.array([name in names for name in system.variables])


def _vanishes(term: Node, name: Node) -> bool:
    return divide_out(term, name) is not None or simplify([term], {name: ZERO})[0] is ZERO


def _on_a_loop(gains: Array) -> Array:
    """Returns which variables feed themselves through others, as adults do through their young."""
    reach = gains
    for _ in range(len(gains).bit_length()):
        reach = reach | (reach @ reach)
    return reach.diagonal()
