"""The smooth equations that hold between two switchings, and the guards that end them.

Where both sides of a switch push towards it, a run slides along it (Filippov): its rates are the
mixture of the two sides' that keeps it there. A regime has a slot for each surface that a lane may
be sliding on. With several, each adds its own share of the difference between its sides, which is
exact unless two of the switches multiply each other.

Everything that differs between lanes is a constant of the compiled functions: the parameters, each
switch's side, and for each slot what `Slot` lists.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import along, jacobian
from models.algebra.expression import ONE, TIME, Node, substitute, symbol, walk
from models.algebra.linear import dot, solved, total
from models.algebra.simplify import build
from models.base.arrays import Array
from models.base.lazy import cached_property
from models.system.switches import Switches
from models.system.system import System


class Slot(NamedTuple):
    """Symbols, one for each switch. All are 0 in a lane that does not use the slot."""

    jumps: list[Node]  # the far side less the near one, for the switches on the surface
    aims: list[Node]  # ±1 for the switch that was crossed, by the direction of the crossing


class Guards:
    """Expressions whose zeros are watched, as functions of (inputs, constants).

    The inputs are the time, the state and the delayed values, in one array.
    """

    def __init__(self, formulas: Sequence[Node], inputs: list[Node], constants: list[Node]) -> None:
        self.count = len(formulas)
        self._formulas, self._groups = formulas, (inputs, constants)
        self._moves = [symbol(f"#move{index}") for index in range(len(inputs))]

    @cached_property
    def values(self) -> Compiled:
        return Compiled(self._formulas, *self._groups)

    @cached_property
    def gradients(self) -> Compiled:
        """Row by row: each guard by every input."""
        return Compiled(jacobian(self._formulas, self._groups[0]), *self._groups)

    @cached_property
    def curved(self) -> bool:
        return not set(walk(self.gradients.outputs)).isdisjoint(self._groups[0])

    @cached_property
    def change(self) -> Compiled:
        """To first order, given a move of each input as a third group."""
        moves = dict(zip(self._groups[0], self._moves, strict=True))
        return Compiled(along(self._formulas, moves), *self._groups, self._moves)

    @cached_property
    def gross_change(self) -> Compiled:
        """Likewise, if no part of it cancelled another."""
        sizes, width = [build("abs", one) for one in self.gradients.outputs], len(self._moves)
        rows = [dot(sizes[at : at + width], self._moves) for at in range(0, len(sizes), width)]
        return Compiled(rows, *self._groups, self._moves)


class Regime:
    """`rate` and `slopes` take (time, state, delayed, constants), as a `System`'s own do."""

    def __init__(self, system: System, switches: Switches, slots: int) -> None:
        self._system, self._switches = system, switches
        sides = [one.side for one in switches.each]
        self._slots = [
            Slot(*([symbol(f"{side.name}{part}{slot}") for side in sides] for part in Slot._fields))
            for slot in range(slots)
        ]
        self._inputs = [TIME, *system.state_symbols, *system.delays]
        self._constants = [*system.parameter_symbols, *sides]
        self._constants += [one for slot in self._slots for part in slot for one in part]
        self._rates, pushes = self._sliding() if slots else (list(switches.rates), [])
        self._guards = [one.guard for one in switches.each]
        self.every = Guards(self._guards + pushes, self._inputs, self._constants)
        self.timed = Guards(self._guards[: switches.timed], self._inputs, self._constants)
        self.untimed = Guards(
            self._guards[switches.timed :] + pushes, self._inputs, self._constants
        )

    @cached_property
    def rate(self) -> Compiled:
        return self._moving(self._rates) if self._switches.each else self._system.rate

    @cached_property
    def jacobian(self) -> Compiled:
        if not self._switches.each:
            return self._system.jacobian
        return self._moving(jacobian(self._rates, self._inputs[1:]))

    @cached_property
    def speeds(self) -> Compiled:
        """How fast each switch's guard is changing, leaving delayed values aside."""
        motion = dict(zip(self._inputs, [ONE, *self._rates], strict=False))
        return Compiled(along(self._guards, motion), self._inputs, self._constants)

    def _moving(self, outputs: list[Node]) -> Compiled:
        system = self._system
        return Compiled(outputs, [TIME], system.state_symbols, system.delays, self._constants)

    def _sliding(self) -> tuple[list[Node], list[Node]]:
        """The rates; and for each slot, how hard its near and its far side push towards it."""
        near, each = self._switches.rates, self._switches.each
        moving = self._inputs[: 1 + self._system.size]
        gradients = jacobian([one.guard for one in each], moving)
        normals, differences = [], []
        for slot in self._slots:
            normals.append(
                [dot(slot.aims, gradients[at :: len(moving)]) for at in range(len(moving))]
            )
            sides = zip(each, slot.jumps, strict=True)
            far = substitute(near, {one.side: build("add", one.side, jump) for one, jump in sides})
            differences.append([build("sub", *pair) for pair in zip(far, near, strict=True)])
        approach = [dot(normal, [ONE, *near]) for normal in normals]
        effects = [[dot(normal[1:], other) for other in differences] for normal in normals]
        for index, slot in enumerate(self._slots):  # so that an unused slot's share is 0, not 0/0
            unused = build("not", total(slot.aims))
            effects[index][index] = build("add", effects[index][index], unused)
        shares = solved(effects, [build("neg", one) for one in approach])
        pushes = []
        for index, row in enumerate(effects):
            others = dot(row[:index] + row[index + 1 :], shares[:index] + shares[index + 1 :])
            from_near = build("add", approach[index], others)
            pushes += [from_near, build("neg", build("add", from_near, row[index]))]
        rates = [
            build("add", own, dot(shares, column))
            for own, column in zip(near, zip(*differences, strict=True), strict=True)
        ]
        return rates, pushes


def regime_of(system: System, switches: Switches, slots: int = 0) -> Regime:
    return system.derived((Regime, switches, slots), lambda: Regime(system, switches, slots))


def can_slide(system: System, switches: Switches) -> Array:
    """For each switch. A guard that looks back feels the rates too late for that."""
    delays = set(system.delays)
    sliding = {one for one in switches.on_state if delays.isdisjoint(walk([one.guard]))}
    return np.array([one in sliding for one in switches.each], bool)
