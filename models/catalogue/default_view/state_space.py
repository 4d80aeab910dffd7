"""What kind of thing each variable is: a population, a frequency, an angle, or any number."""

import re
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ONE, Node, make, names_in, walk
from models.algebra.intervals import Interval
from models.analysis.equilibria.factors import AT_REST
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.catalogue.default_view.stocks import Marks, marks_of, whole_powers
from models.scenario.model import Model
from models.system.batch import Batch
from models.system.invariant_bounds import invariant_bounds, still_positive
from models.system.periods import angle_periods
from models.system.system import System
from models.system.totals import amounts

_ABSTRACT = re.compile(r"[uvwxyz]_?\d*")  # names that do not say what they stand for
_FREQUENCY = re.compile(r"[pq]_?\d*")


class _Deciding(NamedTuple):
    samples: int = 6  # random states, at which symmetries are tested
    margin: float = 0.5  # of a window's upper end: more room below zero is there to be looked at


_DECIDING = _Deciding()


class StateSpace(NamedTuple):
    limits: Interval  # outside which the model means nothing
    periods: Array
    shares: Array  # the frequencies, whose whole range is shown
    provisional: Array  # the populations that are so only while the values give them a floor

    @property
    def positive(self) -> Array:
        return self.limits.low == 0

    def holds(self, state: Array) -> bool:
        low, high = self.limits
        return bool(((low <= state) & (state <= high * (1 + 1e-9))).all())


def state_space_of(
    model: Model, batch: Batch, found: Equilibria, start: Array | None
) -> StateSpace:
    """Returns the one decision on which variables are populations. `start` is the author's."""
    system = batch.system
    stated, real = (
        np.array([model.signs.get(name) is sign for name in system.variables])
        for sign in (True, False)
    )
    periods = np.where(stated, 0.0, angle_periods(batch))
    ranges = np.array([model.window.get(name, (0, 1)) for name in system.variables])
    signed = real | (ranges[:, 0] < -_DECIDING.margin * ranges[:, 1])
    if start is not None:
        signed |= start < 0
    marks = marks_of(batch)
    stocks = _stocks(batch, marks, signed | (periods > 0), stated)
    low, high = invariant_bounds(batch, granted=stated | stocks)
    gates = _gates(batch, found)
    # A linear map with a negative multiplier alternates, and does not die out.
    breeds = system.kolmogorov & (not (system.discrete and _is_linear(system)))
    positive = ((low == 0) | breeds | gates) & (periods == 0)
    # Bounds miss that 1 − exp(−P) is never negative.
    if system.discrete and system.kolmogorov.any():
        states = _samples(system.size)
        positive |= (states + _changes(batch, states) >= 0).all()
    if not amounts(batch) or _is_linear(system):
        signed |= _two_sided(batch, found, marks, positive, start is not None) & ~stocks
    positive = still_positive(batch, positive | stated, signed & ~stated, stated | stocks)
    provisional = positive & (low == 0) & ~(stated | stocks | breeds | gates)
    shares = positive & (gates | _frequencies(batch, found, high == 1))
    if start is not None:
        shares &= start <= 1
    limits = Interval(np.where(positive, 0.0, -np.inf), np.where(shares, 1.0, np.inf))
    return StateSpace(limits, periods, shares, provisional)


def _stocks(batch: Batch, marks: Marks, signed: Array, stated: Array) -> Array:
    """Returns the variables that are populations even if a removal takes them through zero."""
    system, abstract = batch.system, _abstract(batch.system)
    stocks = marks.stock & ~signed & ~(abstract & marks.bare_power)
    if _is_linear(system):
        stocks &= ~abstract & (system.size == 1 and not system.delays)
    if not stocks.any() or is_odd(batch):
        return np.zeros(system.size, bool)
    while True:  # each must be fed by populations alone
        positive = (invariant_bounds(batch, signed, stated | stocks).low == 0) | (
            system.kolmogorov & ~signed
        )
        fed_otherwise = stocks & (marks.sources & ~positive).any(axis=1)
        if (stocks & abstract).any() and not positive.all():
            # Where the name says nothing, a term such as x·y is no birth if y may be negative.
            fed_otherwise |= stocks & abstract & ~marks_of(batch, at_zero=~positive).stock
        if not fed_otherwise.any():
            return stocks
        stocks &= ~fed_otherwise


def _abstract(system: System) -> Array:
    return np.array([bool(_ABSTRACT.fullmatch(name)) for name in system.variables])


def within_totals(space: StateSpace, batch: Batch) -> StateSpace:
    """Returns the space in which no part of a conserved amount is more than the whole."""
    high = space.limits.high.copy()
    for weights, value in amounts(batch):
        parts = weights > 0
        if (weights >= 0).all() and space.positive[parts].all() and value > 0:
            high[parts] = np.minimum(high[parts], value / weights[parts])
    return space._replace(limits=Interval(space.limits.low, high))


def is_odd(batch: Batch, flips: Array | None = None) -> bool:
    """Returns whether the model is its own mirror image if these variables, or all, flip."""
    states = _samples(batch.system.size)
    signs = -1.0 if flips is None else np.where(flips, -1.0, 1.0)[:, None]
    return np.allclose(_changes(batch, signs * states), signs * _changes(batch, states), 1e-9, 0)


def _changes(batch: Batch, states: Array) -> Array:
    return batch.system.change(states.shape[1:], AT_REST, states, batch.parameters[:, 0])


def _samples(size: int) -> Array:
    return np.random.default_rng(0).uniform(0.1, 0.9, (size, _DECIDING.samples))


def _is_linear(system: System) -> bool:
    moving = _moving(system)
    products = (node for node in walk(system.changes) if node in moving and node.args)
    return all(
        node.op in ("add", "sub", "neg")
        or (node.op == "mul" and not moving.issuperset(node.args))
        or (node.op == "div" and node.args[1] not in moving)
        for node in products
    )


def _moving(system: System) -> set[Node]:
    """Returns the parts of the rates that depend on a variable."""
    moving = set(system.state_symbols)
    for node in walk(system.changes):
        if not moving.isdisjoint(node.args):
            moving.add(node)
    return moving


def _two_sided(
    batch: Batch, found: Equilibria, marks: Marks, positive: Array, has_start: bool
) -> Array:
    """Returns the variables that cannot turn negative, but whose negative half a book shows.

    They have names such as x, in a system that is linear or a mirror image of itself, as normal
    forms are. A rate that saturates, such as x/(1 + x¹⁰), is a population's even so.
    """
    system, moving = batch.system, _moving(batch.system)
    if any(node.op == "div" and node.args[1] in moving for node in walk(system.changes)):
        return np.zeros(system.size, bool)
    mirrored = np.array([is_odd(batch, flips) for flips in np.eye(system.size, dtype=bool)])
    mirrored |= is_odd(batch)
    if has_start and _is_linear(system):  # x' = −x from 5 is a decay, and not half of a sink
        mirrored[:] = False
    alone, fed = _blind_to_others(batch, 0.5), _blind_to_others(batch, 0.0)
    # As in x' = r − x², a floor may be only an accident. That of x·g(x, y) + m is immigration.
    accidents = ~system.kolmogorov & (alone | ~fed)
    # Nor is that of a class which others feed, if they meet or can be absent, as in an epidemic.
    absent = np.any([point.state == 0 for point in found.isolated], axis=0)
    if not _is_linear(system):
        accidents &= alone | ~(marks.loses & (marks.meets.any() | absent))
    if not system.discrete:
        mirrored |= accidents & alone & _has_a_power(system)
    for point in found.isolated:
        if (point.state[positive & ~accidents & ~mirrored] >= 0).all():
            mirrored |= (point.state < 0) & accidents
    return _abstract(system) & mirrored


def _has_a_power(system: System) -> Array:
    """Returns the variables whose rate holds a whole power of them, as a normal form's does."""
    return np.array(
        [
            not whole_powers(name).isdisjoint(walk([rate]))
            for name, rate in zip(system.state_symbols, system.rates, strict=True)
        ]
    )


def _blind_to_others(batch: Batch, value: float) -> Array:
    """Returns the variables whose rate, where they have this value, ignores the others."""
    blind = []
    for row in range(batch.system.size):
        states = _samples(batch.system.size)
        states[row] = value
        blind.append(np.ptp(_changes(batch, states)[row]) == 0)
    return np.array(blind)


def _gates(batch: Batch, found: Equilibria) -> Array:
    """Returns those of the form a(1 − x) − b·x, where a and b are too involved for bounds."""
    system, gates = batch.system, []
    parts = set(walk(system.rates))
    for row, name in enumerate(system.state_symbols):
        ends = np.array([point.state for point in found.isolated for _ in range(2)]).T
        if system.discrete or not ends.size or make("sub", ONE, name) not in parts:
            gates.append(False)
            continue
        inside = (np.abs(ends[row] - 0.5) < 0.5).all()
        ends[row] = np.resize([0, 1], ends.shape[1])
        gates.append(inside and (_changes(batch, ends)[row] * (0.5 - ends[row]) > 0).all())
    return np.array(gates)


def _frequencies(batch: Batch, found: Equilibria, below_one: Array) -> Array:
    """Returns those that stay below 1 and have a 1 − x that is no logistic term."""
    system, shares = batch.system, []
    parts = set(walk(system.without_delays.rates))
    for row, name in enumerate(system.state_symbols):
        states = _samples(system.size)
        states[row] = 1.0
        if make("sub", ONE, name) not in parts:
            shares.append(False)
        elif system.discrete:
            shares.append(bool(below_one[row] or (_changes(batch, states)[row] == -1).all()))
        elif not (below_one[row] and system.kolmogorov[row]) or _FREQUENCY.fullmatch(name.name):
            shares.append(bool(below_one[row]))
        else:
            others = names_in([system.rates[row]]) & set(system.variables) - {name.name}
            inner = any(0 < point.state[row] < 1 for point in found.isolated)
            stuck = not _changes(batch, states)[row].any()
            shares.append(stuck and (bool(others) or inner))
    return np.array(shares)
