"""Splits the equilibrium equations into branches: one factor from each rate, set to zero.

This case splitting suits population models. For two Lotka–Volterra species the branches are the
origin, the two axes and the interior. Equilibria that meet, as at a transcritical point, are simple
roots of different branches. Branches multiply with every factored rate, so past a limit the rates
are left whole. A factor's root may be another factor's pole, and so still needs confirming.
"""

from collections.abc import Sequence
from itertools import islice, product
from math import prod

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import along, jacobian
from models.algebra.expression import ONE, ZERO, Node, make, names_in, walk
from models.algebra.functions import is_step
from models.algebra.intervals import Interval, enclose
from models.algebra.simplify import numerators
from models.analysis.equilibria.cramer import Pattern
from models.base.arrays import Array
from models.base.lazy import cached_property
from models.system.system import System

_MOST_BRANCHES = 256  # those of eight Lotka–Volterra species; each branch is searched apart
AT_REST = np.zeros(1)  # the time at which a steady system is read
NOW = Interval(AT_REST, AT_REST)


def switch_of(node: Node) -> Node | None:
    """Returns an expression that is constant wherever `node` does not jump."""
    if is_step(node.op):
        return node
    if node.op == "mod":
        return make("flr", make("div", *node.args))
    if node.op == "atan2":
        return make("heav", node.args[0])
    return None


class Branches:
    """Holds the equations of every branch, with their Jacobians and interval bounds.

    States are (variables, lanes); `branch` names each lane's branch.
    """

    def __init__(self, system: System, groups: list[list[Node]]) -> None:
        factors = list(dict.fromkeys(factor for group in groups for factor in group))
        chosen, names = list(product(*groups)), system.state_symbols
        self._system = system
        self.size = system.size
        self.count = len(chosen)
        # (variables, branches): the number of the factor that each rate contributes
        self.factors = np.array([[factors.index(factor) for factor in one] for one in chosen]).T
        # (variables, branches): where a variable is itself a factor, and so exactly zero
        self.pinned = np.array([[name in one for one in chosen] for name in names])
        # (variables,): which are a factor of a rate that was left whole, and so stay at zero
        own = [name in found for name, found in zip(names, system.factors, strict=True)]
        self.absorbing = np.array(own) & ~self.pinned.any(axis=1)
        self._switches = system.steady([s for node in walk(factors) if (s := switch_of(node))])
        self._values = system.steady(factors)

    @cached_property
    def _linearised(self) -> Compiled:
        """Gives each factor's gradient and then its value, since they share most of their work."""
        system, factors = self._system, self._values.outputs
        known = factors == system.rates and not system.delays  # then it is differentiated once
        entries = iter(
            system.jacobian.outputs if known else jacobian(factors, system.state_symbols)
        )
        return system.steady([n for one in factors for n in (*islice(entries, self.size), one)])

    @cached_property
    def pattern(self) -> Pattern:
        """Gives the entries of the Jacobian that are not zero on every branch."""
        rows = np.reshape(
            [one is not ZERO for one in self._linearised.outputs], (-1, self.size + 1)
        )
        present = np.asarray(rows[self.factors, :-1].any(axis=1))
        return tuple(map(tuple, present.tolist()))

    @cached_property
    def affine(self) -> Array:
        """Marks the branches whose equations are linear, so that a regular root is the only one."""
        names, width = set(self._system.variables), self.size + 1
        entries = self._linearised.outputs
        gradients = (entries[at : at + self.size] for at in range(0, len(entries), width))
        constant = np.array([not names_in(one) & names for one in gradients])
        return np.asarray(constant[self.factors].all(axis=0) & (not self._switches.outputs))

    def values(self, branch: Array, states: Array, parameters: Array) -> Array:
        """Returns the equations' values, as (equations, lanes)."""
        return self._pick(self._values(branch.shape, AT_REST, states, parameters), branch)

    def jacobian(self, branch: Array, states: Array, parameters: Array) -> Array:
        """Returns the Jacobians, as (lanes, equations, variables)."""
        return self.linearised(branch, states, parameters)[0]

    def linearised(self, branch: Array, states: Array, parameters: Array) -> tuple[Array, Array]:
        """Returns the Jacobians and the values, for little more than the cost of the first."""
        rows = self._linearised(branch.shape, AT_REST, states, parameters)
        both = self._matrices(rows, branch)
        return both[:, :, :-1], both[:, :, -1].T

    def sensitivity(
        self, branch: Array, states: Array, parameters: Array, rows: Sequence[int]
    ) -> Array:
        """Returns the derivative (equations, lanes) along some parameters, moved together."""
        system = self._system
        moved = {system.parameter_symbols[row]: ONE for row in rows}
        derivative = system.derived(
            (self, *rows), lambda: system.steady(along(self._values.outputs, moved))
        )
        return self._pick(derivative(branch.shape, AT_REST, states, parameters), branch)

    def through(self, states: Array, parameters: Array, sizes: Array) -> Array:
        """Returns the branch on which each equilibrium lies. `sizes` is (variables, 1)."""
        rows = self._linearised(states.shape[1:], AT_REST, states, parameters)
        rows = np.abs(rows).reshape(len(self._values.outputs), self.size + 1, states.shape[1])
        values, steepest = rows[:, -1], (rows[:, :-1] * sizes).max(axis=1)
        misses = np.where(values == 0, 0.0, values / steepest)
        return np.nan_to_num(misses, nan=np.inf)[self.factors].sum(axis=0).argmin(axis=0)

    def other_factors(self, branch: Array, states: Array, parameters: Array) -> Array:
        """Returns the product of all the factors that the branch does not set to zero."""
        values = self._values(branch.shape, AT_REST, states, parameters)
        product = np.ones(len(branch))
        for row in self.factors:
            own = np.unique(row)
            product *= np.where(own[:, None] == row[branch], 1.0, values[own]).prod(axis=0)
        return product

    def value_bounds(self, branch: Array, states: Interval, parameters: Interval) -> Interval:
        """Returns bounds on `values` over each box."""
        bounds = enclose(self._values, branch.shape, NOW, states, parameters)
        return Interval(*(self._pick(end, branch) for end in bounds))

    @cached_property
    def _numerators(self) -> Compiled:
        return self._system.steady(numerators(self._values.outputs, self._system.state_symbols))

    def may_vanish(self, branch: Array, states: Interval, parameters: Interval) -> Array:
        """Returns which boxes are not ruled out by bounds, or across a pole by the numerators'."""
        bounds = self.value_bounds(branch, states, parameters)
        possible = np.asarray(bounds.holds_zero.all(axis=0))
        poles = np.flatnonzero(possible & np.isinf(bounds.radius).any(axis=0))
        if poles.size and self._system.divides:
            boxes = Interval(states.low[:, poles], states.high[:, poles])
            tops = enclose(self._numerators, poles.shape, NOW, boxes, parameters)
            cleared = Interval(*(self._pick(end, branch[poles]) for end in tops))
            possible[poles] = cleared.holds_zero.all(axis=0)
        return possible

    def jacobian_bounds(self, branch: Array, states: Interval, parameters: Interval) -> Interval:
        """Returns bounds on the Jacobians over each box."""
        bounds = enclose(self._linearised, branch.shape, NOW, states, parameters)
        return Interval(*(self._matrices(end, branch)[:, :, :-1] for end in bounds))

    def smooth(self, states: Interval, parameters: Interval) -> Array:
        """Returns which boxes hold no jump, across which a Jacobian would say nothing."""
        shape = states.low.shape[1:]
        bounds = enclose(self._switches, shape, NOW, states, parameters)
        return (bounds.low == bounds.high).all(axis=0)

    def _pick(self, rows: Array, branch: Array) -> Array:
        """Returns each lane's own rows of (factors, ..., lanes), as (equations, ..., lanes)."""
        if self.count == 1 or (branch.size and not np.count_nonzero(branch - branch[0])):
            return rows.take(self.factors[:, branch[0] if branch.size else 0], axis=0)
        # One look-up in the flat array is several times quicker than indexing two axes.
        within = np.arange(rows[0].size).reshape(rows.shape[1:])
        firsts = (self.factors * within.size).take(branch, axis=1)
        return rows.take((firsts if rows.ndim == 2 else firsts[:, None]) + within)

    def _matrices(self, rows: Array, branch: Array) -> Array:
        factors = len(self._values.outputs)
        by_factor = rows.reshape(factors, len(rows) // factors, len(branch))
        return self._pick(by_factor, branch).transpose(2, 0, 1)


def branches_of(system: System, factored: bool = True) -> Branches:
    """Returns the system's branches. Without `factored`, the whole rates are the only one."""
    groups = [[whole] for whole in system.changes]
    if factored and prod(len(found) or 1 for found in system.factors) <= _MOST_BRANCHES:
        groups = [found or whole for found, whole in zip(system.factors, groups, strict=True)]
    return system.derived((Branches, *map(tuple, groups)), lambda: Branches(system, groups))
