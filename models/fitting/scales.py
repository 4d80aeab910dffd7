"""Dominant balance: the size that each unknown should have, from its place in the equations.

A term matters only if it can change its variable within the time that the data span. So each term
of a rate is taken to be about its variable times one common rate, the parts of any other sum to be
alike, and a function's argument to be about 1. In logarithms these are linear equations. Solving
them with random errors gives guesses on the right scales, in any units. They say nothing of signs,
and mislead where a term really is negligible.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from models.algebra.expression import TIME, Node, fold, walk
from models.algebra.functions import LOGIC
from models.base.arrays import Array
from models.fitting.experiment import Experiment
from models.fitting.readings import extras_of

_ALIKE = {"add", "sub", "max", "min", "mod"}
_STEPS = {"heav", "sign", *LOGIC}


class Balancing(NamedTuple):
    terms: int = 24  # at most, of a product of sums
    spread: float = 1.0  # of a term's natural logarithm about its balance
    cancelling: float = 2.5  # as a logarithm: terms that nearly cancel can be this much faster
    negligible: float = 6.0  # times the spread, in every third wide guess: a term may not matter
    hidden: float = 0.3  # the weight of an unobserved variable's start, as a guide to its size
    today: float = 1e-3  # that of today's values, which settle only what nothing else does
    changes: float = 2.0  # the common rate: at least as many in all, at most between two samples


_BALANCE = Balancing()


class Scales:
    """A form is the logarithm of a size, as weights of: each free value, each variable's size, the
    common rate, the time, and 1.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._scenario, self._data, self._frees = (
            experiment.scenario,
            experiment.data,
            experiment.frees,
        )
        system, self._until = self._scenario.model.system, self._data.times.max()
        self._solved = len(self._frees) + system.size
        self._basis = np.eye(self._solved + 3)
        self._rate, self._time, self._one = self._basis[-3:]
        self._balances: list[Array] = []
        self._known = experiment.known
        self._balance_the_model()
        equations = np.array(self._balances)
        self._inverse = np.linalg.pinv(equations[:, : self._solved])
        self._given = equations[:, self._solved :]
        self._errors = np.abs(equations[:, : self._solved]).max(axis=1).clip(max=1)

    def typical(self) -> Array:
        """Returns the size of each free value."""
        given = np.array([np.mean(self._rates()), np.log(self._until / 3), 1.0])
        return self._sizes(-self._given @ given)

    def drawn(self, count: int, chance: np.random.Generator, wide: bool) -> Array:
        """Returns random sizes, as (count, frees)."""
        slowest, fastest = self._rates()
        rates = chance.uniform(slowest, fastest + wide * _BALANCE.cancelling, count)
        times = chance.uniform(-rates, np.maximum(np.log(self._until), -rates))
        errors = (
            chance.normal(0, _BALANCE.spread, (len(self._errors), count)) * self._errors[:, None]
        )
        errors[:, ::3] *= _BALANCE.negligible if wide else 1
        return self._sizes(errors - self._given @ [rates, times, np.ones(count)]).T

    def _sizes(self, logarithms: Array) -> Array:
        return np.exp((self._inverse @ logarithms)[: len(self._frees)].clip(-200, 200))

    def _rates(self) -> tuple[float, float]:
        """Returns the range of the common rate's logarithm."""
        gaps = np.diff(np.unique(np.append(0, self._data.times)))
        slowest = _BALANCE.changes / self._until
        fastest = _BALANCE.changes / min(np.median(gaps), gaps[0])
        return float(np.log(slowest)), float(np.log(max(fastest, 3 * slowest)))

    def _balance_the_model(self) -> None:
        system, data, count = self._scenario.model.system, self._data, len(self._scenario.values)
        sizes = list(self._basis[len(self._frees) : self._solved])
        for row in range(system.size):
            seen, start = np.abs(data.values[data.rows == row]), self._size_of(count + row)
            if seen.any():
                sizes[row] = self._one * np.log(np.sqrt(np.mean(seen**2)))
            else:
                self._equal(sizes[row], self._one * np.log(start or 1.0), _BALANCE.hidden)
        leaves = {TIME: [self._time]}
        for row, node in enumerate(system.parameter_symbols):
            leaves[node] = self._number(self._size_of(row))
        for form, free in zip(self._basis, self._frees, strict=False):
            self._equal(form, self._one * np.log(abs(free.today) or 1.0), _BALANCE.today)
            if free.is_start:
                self._equal(form, sizes[free.rows[0] - count])
            else:
                leaves |= {system.parameter_symbols[row]: [form] for row in free.rows}
        leaves |= {node: [size] for node, size in zip(system.state_symbols, sizes, strict=True)}
        change = 0.0 if system.discrete else self._rate
        wanted = [(rate, size + change) for rate, size in zip(system.rates, sizes, strict=True)]
        for row, formula in enumerate(system.start_formulas):
            first = np.abs(data.values[(data.rows == row) & (data.values != 0)][:1])
            if formula:
                wanted.append((formula, self._number(first[0])[0] if first.size else sizes[row]))
        for row, formula in enumerate(extras_of(system).values(), system.size):
            if (seen := np.abs(data.values[data.rows == row])).any():
                wanted.append((formula, self._one * np.log(np.sqrt(np.mean(seen**2)))))
        for event in system.events:
            wanted += zip(event.after, sizes, strict=True)
        conditions = [event.condition for event in system.events]
        terms = fold([*(node for node, _ in wanted), *conditions], self._terms, leaves)
        for own, (_, size) in zip(terms, wanted, strict=False):
            for term in own:
                self._equal(term, size)
        for own in terms[len(wanted) :]:
            self._whole(own)

    def _size_of(self, row: int) -> float:
        """Returns the largest in any group of a value that is not fitted."""
        return float(np.abs(self._known[row]).max())

    def _number(self, value: float) -> list[Array]:
        return [self._one * np.log(abs(value))] if 0 < abs(value) < np.inf else []

    def _equal(self, first: Array, second: Array, weight: float = 1.0) -> None:
        if (first - second)[: self._solved].any():
            self._balances.append(weight * (first - second))

    def _whole(self, terms: list[Array]) -> Array:
        """Returns a sum's size: that of its largest known term, which the others are then like."""
        sure = [term for term in terms if not term[: self._solved].any()]
        size = max(sure, key=lambda term: term[-1]) if sure else [*terms, 0 * self._one][0]
        for term in terms:
            self._equal(term, size)
        return size

    def _terms(self, node: Node, args: list[list[Array]]) -> list[Array]:
        """Returns the size of each term, were the expression multiplied out."""
        if not args:
            return self._number(node.value)
        first, last = args[0], args[-1]
        if node.op in _ALIKE:
            return [*first, *last][: _BALANCE.terms]
        if node.op in _STEPS:
            self._whole([term for own in args for term in own])
            return [0 * self._one]
        match node.op:
            case "neg" | "abs" | "flr" | "ceil":
                return first
            case "mul":
                return [one + other for one, other in product(first, last)][: _BALANCE.terms]
            case "div":
                below = self._whole(last)
                return [term - below for term in first]
            case "if":
                return [*args[1], *last][: _BALANCE.terms]
            case "sqrt":
                return [self._whole(first) / 2]
            case "pow":
                return [self._whole(first) * self._exponent(node.args[1], last)]
            case "delay":
                for term in last:
                    self._equal(term, -self._rate)
                return first
        for term in (term for own in args for term in own):
            self._equal(term, 0 * self._one)
        return [0 * self._one]

    def _exponent(self, node: Node, terms: list[Array]) -> float:
        """Returns it at today's values. A free one is expected to stay near its own."""
        if any(one.op == "delay" for one in walk([node])):
            return 1.0
        scenario = self._scenario
        function = scenario.model.system.steady([node])
        value = float(
            function((), np.zeros(1), np.array(scenario.start), np.array(scenario.values))[0]
        )
        for term in terms:
            self._equal(term, self._one * np.log(abs(value) or 1.0))
        return value if np.isfinite(value) else 1.0
