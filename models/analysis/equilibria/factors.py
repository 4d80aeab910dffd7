"""Splits the equilibrium equations into branches: one factor from each rate, set to zero.

This case splitting suits population models. For two Lotka–Volterra species the branches are the
origin, the two axes and the interior. Equilibria that meet, as at a transcritical point, are simple
roots of different branches. Branches multiply with every factored rate, so past a limit the rates
are left whole. A factor's root may be another factor's pole, and so still needs confirming.
"""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import along, jacobian
from models.algebra.expression import ONE, ZERO, Node, make, walk
from models.algebra.functions import is_step
from models.algebra.intervals import Interval, enclose
from models.algebra.simplify import numerators
from models.analysis.equilibria.cramer import Pattern
from models.base.arrays import Array
from models.base.lazy import cached_property
from models.system.system import System

_MOST_BRANCHES = 256  # those of eight Lotka–Volterra species; each branch is searched apart
AT_REST = np.zeros(1)  # the time at which a steady system is read


def switch_of(node: Node) -> Node | None:
    """An expression that is constant wherever `node` does not jump."""
    if is_step(node.op):
        return node
    if node.op == "mod":
        return make("flr", make("div", *node.args))
    if node.op == "atan2":
        return make("heav", node.args[0])
    return None


class Branches:
    """The equations of every branch, with their slopes and interval bounds.

    States are (variables, lanes); `branch` names each lane's branch.
    """

    def __init__(self, system: System, factored: bool) -> None:
        groups = [
            found or [whole] for found, whole in zip(system.factors, system.changes, strict=True)
        ]
        if not factored or prod(map(len, groups)) > _MOST_BRANCHES:
            groups = [[whole] for whole in system.changes]
        factors = list(dict.fromkeys(factor for group in groups for factor in group))
        chosen = list(product(*groups))
        self._system = system
        self.size = system.size
        self.count = len(chosen)
        # (variables, branches): the number of the factor that each rate contributes
        self.factors = np.array([[factors.index(factor) for factor in one] for one in chosen]).T
        # (variables, branches): where a variable is itself a factor, and so exactly zero
        self.pinned = np.array([[name in one for one in chosen] for name in system.state_symbols])
        self._switches = system.steady([s for node in walk(factors) if (s := switch_of(node))])
        self._values = system.steady(factors)
        self._slopes = system.steady(jacobian(factors, system.state_symbols))

    def values(self, branch: Array, states: Array, parameters: Array) -> Array:
        """(equations, lanes)."""
        return self._pick(self._values(branch.shape, AT_REST, states, parameters), branch)

    def slopes(self, branch: Array, states: Array, parameters: Array) -> Array:
        """(lanes, equations, variables)."""
        return self._matrices(self._slopes(branch.shape, AT_REST, states, parameters), branch)

    def linearised(self, branch: Array, states: Array, parameters: Array) -> Array:
        """(equations, variables + 1, lanes): the slopes, and then the value."""
        rows = self._slopes_and_values(branch.shape, AT_REST, states, parameters)
        return self._pick(
            rows.reshape(len(self._values.outputs), self.size + 1, len(branch)), branch
        )

    @cached_property
    def _slopes_and_values(self) -> Compiled:
        size, slopes = self.size, self._slopes.outputs
        return self._system.steady(
            [
                node
                for at, value in enumerate(self._values.outputs)
                for node in (*slopes[at * size : (at + 1) * size], value)
            ]
        )

    @cached_property
    def pattern(self) -> Pattern:
        """The slopes that are not zero on every branch."""
        present = np.reshape([node is not ZERO for node in self._slopes.outputs], (-1, self.size))
        return tuple(map(tuple, present[self.factors].any(axis=1).tolist()))

    def sensitivity(
        self, branch: Array, states: Array, parameters: Array, rows: Sequence[int]
    ) -> Array:
        """(equations, lanes): the slope along some parameters, moved together."""
        system = self._system
        moved = {system.parameter_symbols[row]: ONE for row in rows}
        slopes = system.derived(
            (self, *rows), lambda: system.steady(along(self._values.outputs, moved))
        )
        return self._pick(slopes(branch.shape, AT_REST, states, parameters), branch)

    def through(self, states: Array, parameters: Array, sizes: Array) -> Array:
        """The branch on which each equilibrium lies. `sizes` is (variables, 1)."""
        inputs = (states.shape[1:], AT_REST, states, parameters)
        values = np.abs(self._values(*inputs))
        slopes = self._slopes(*inputs).reshape(len(values), *states.shape)
        misses = np.where(values == 0, 0.0, values / np.abs(slopes * sizes).max(axis=1))
        return np.nan_to_num(misses, nan=np.inf)[self.factors].sum(axis=0).argmin(axis=0)

    def other_factors(self, branch: Array, states: Array, parameters: Array) -> Array:
        """The product of the factors of every rate that the branch does not set to zero."""
        values = self._values(branch.shape, AT_REST, states, parameters)
        product = np.ones(len(branch))
        for row in self.factors:
            own = np.unique(row)
            product *= np.where(own[:, None] == row[branch], 1.0, values[own]).prod(axis=0)
        return product

    def value_bounds(self, branch: Array, states: Interval, parameters: Interval) -> Interval:
        """Bounds on `values` over each box."""
        bounds = enclose(self._values, branch.shape, Interval(AT_REST, AT_REST), states, parameters)
        return Interval(*(self._pick(end, branch) for end in bounds))

    @cached_property
    def _numerators(self) -> Compiled:
        return self._system.steady(numerators(self._values.outputs, self._system.state_symbols))

    def may_vanish(self, branch: Array, states: Interval, parameters: Interval) -> Array:
        """Which boxes bounds do not rule out. Across a pole, those of the numerators are used."""
        bounds = self.value_bounds(branch, states, parameters)
        possible = np.asarray(bounds.holds_zero.all(axis=0))
        poles = np.flatnonzero(possible & np.isinf(bounds.radius).any(axis=0))
        if poles.size and self._system.divides:
            boxes = Interval(states.low[:, poles], states.high[:, poles])
            tops = enclose(
                self._numerators, poles.shape, Interval(AT_REST, AT_REST), boxes, parameters
            )
            cleared = Interval(*(self._pick(end, branch[poles]) for end in tops))
            possible[poles] = cleared.holds_zero.all(axis=0)
        return possible

    def slope_bounds(self, branch: Array, states: Interval, parameters: Interval) -> Interval:
        """Bounds on `slopes` over each box."""
        bounds = enclose(self._slopes, branch.shape, Interval(AT_REST, AT_REST), states, parameters)
        return Interval(*(self._matrices(end, branch) for end in bounds))

    def smooth(self, states: Interval, parameters: Interval) -> Array:
        """Which boxes hold no jump. Across one, slopes say nothing of how far a rate moves."""
        shape = states.low.shape[1:]
        bounds = enclose(self._switches, shape, Interval(AT_REST, AT_REST), states, parameters)
        return (bounds.low == bounds.high).all(axis=0)

    def _pick(self, rows: Array, branch: Array) -> Array:
        """Of (factors, ..., lanes), each lane's own: (equations, ..., lanes)."""
        if self.count == 1:
            return rows.take(self.factors[:, 0], axis=0)
        # One look-up in the flat array is several times quicker than indexing two axes.
        within = np.arange(rows[0].size).reshape(rows.shape[1:])
        firsts = (self.factors * within.size).take(branch, axis=1)
        return rows.take((firsts if rows.ndim == 2 else firsts[:, None]) + within)

    def _matrices(self, rows: Array, branch: Array) -> Array:
        by_factor = rows.reshape(len(rows) // self.size, self.size, len(branch))
        return self._pick(by_factor, branch).transpose(2, 0, 1)


def branches_of(system: System, factored: bool = True) -> Branches:
    """Built once for each system. Without `factored`, the whole rates are the only branch."""
    return system.derived((Branches, factored), lambda: Branches(system, factored))
