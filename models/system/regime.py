"""The smooth equations that hold between two switchings, and the guards that end them.

Where both sides of a switch push towards it, a run slides along it (Filippov): its rates are the
mixture of the two sides' that keeps it there. A regime has a slot for each surface that a lane may
be sliding on. With several, each adds its own share of the difference between its sides, which is
exact unless two of the switches multiply each other.

Everything that differs between lanes is a constant of the compiled functions: the parameters, each
switch's side, and for each slot what `Slot` lists.
"""

from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import along, jacobian
from models.algebra.expression import ONE, TIME, TWO, ZERO, Node, number, substitute, symbol, walk
from models.algebra.linear import dot, solved, total
from models.algebra.simplify import build
from models.base.arrays import EPSILON, Array
from models.base.lazy import cached_property
from models.system.switches import Switches, SwitchKind
from models.system.system import System

ROUNDING = 8 * EPSILON  # relative


class Slot(NamedTuple):
    """Holds symbols, one for each switch. All are 0 in a lane that does not use the slot."""

    jumps: list[Node]  # the far side less the near one, for the switches on the surface
    aims: list[Node]  # ±1 for the switch that was crossed, by the direction of the crossing


class Exit(NamedTuple):
    """Is a way out of a regime."""

    room: Node  # which is positive until the run takes it
    guard: int  # a switch; or, past those, the near or the far push of a slot
    direction: int  # up or down a stair, and else 0
    exact: bool = False  # whether only rounding counts as noise


class Regime:
    """Its functions take the inputs (time, state, delayed) as one group, and the constants last.

    Noise also needs the group `margins`: the relative error of the state, and then for each
    variable a size below which its error is absolute.
    """

    def __init__(self, system: System, switches: Switches, slots: int) -> None:
        self._system, self._switches = system, switches
        sides = [one.side for one in switches.each]
        self._slots = [
            Slot(*([symbol(f"{side.name}{part}{slot}") for side in sides] for part in Slot._fields))
            for slot in range(slots)
        ]
        self.inputs = [TIME, *system.state_symbols, *system.delays]
        self.margins = [symbol(f"#margin{index}") for index in range(1 + system.size)]
        self.constants = [*system.parameter_symbols, *sides]
        self.constants += [one for slot in self._slots for part in slot for one in part]
        self.rates, self._pushes = self._sliding() if slots else (list(switches.rates), [])
        self._guards = [one.guard for one in switches.each]

    @cached_property
    def exits(self) -> list[Exit]:
        """Lists the ways out. On a surface, the pushes are watched in place of its guards."""
        exits = []
        for index, (kind, guard, side, *_) in enumerate(self._switches.each):
            rooms = {0: build("mul", build("sub", build("mul", TWO, side), ONE), guard)}
            if kind is SwitchKind.STAIR:
                above = build("sub", guard, side)
                rooms = {-1: above, 1: build("sub", ONE, above)}
            sliding = total(build("abs", slot.jumps[index]) for slot in self._slots)
            exits += [
                Exit(build("if", sliding, ONE, room), index, direction, kind is SwitchKind.EDGE)
                for direction, room in rooms.items()
            ]
        for index, push in enumerate(self._pushes):
            room = build("if", total(self._slots[index // 2].aims), push, ONE)
            exits.append(Exit(room, len(self._guards) + index, 0))
        return exits

    @cached_property
    def rooms(self) -> Compiled:
        return Compiled([one.room for one in self.exits], self.inputs, self.constants)

    @cached_property
    def survey(self) -> Compiled:
        """Gives each guard's value, noise and speed, leaving delays aside; and then the pushes."""
        motion = dict(zip(self.inputs, [ONE, *self.rates], strict=False))
        rows = [
            (one.guard, self.noise(one.guard, one.kind is SwitchKind.EDGE), speed)
            for one, speed in zip(self._switches.each, along(self._guards, motion), strict=True)
        ]
        outputs = [*(one for column in zip(*rows, strict=True) for one in column), *self._pushes]
        return Compiled(outputs, self.inputs, self.margins, self.constants)

    @cached_property
    def gradients(self) -> Compiled:
        """Gives each guard's derivative by every input, row by row."""
        return Compiled(jacobian(self._guards, self.inputs), self.inputs, self.constants)

    def noise(self, formula: Node, exact: bool = False) -> Node:
        """Returns how far the inputs' errors may move it. No crossing is so shallow."""
        (blur, *floors), system = self.margins, self._system
        floors += [floors[row] for row in system.delayed_rows]
        errors = [build("mul", number(ROUNDING), build("abs", one)) for one in self.inputs]
        if not exact:
            errors[1:] = [
                build("mul", blur, build("add", build("abs", one), floor))
                for one, floor in zip(self.inputs[1:], floors, strict=True)
            ]
        slopes = jacobian([formula], self.inputs)
        for node in walk([formula], set(self.inputs)):  # t + 1000 rounds more coarsely than t
            if node.op in ("add", "sub") and node is not formula and TIME in walk([node]):
                slopes += jacobian([formula], [node])
                errors.append(build("mul", number(ROUNDING), build("abs", node)))
        noise = dot([build("abs", one) for one in slopes], errors)
        return build("if", build("<", noise, number(np.inf)), noise, ZERO)

    def _sliding(self) -> tuple[list[Node], list[Node]]:
        """Returns the rates; and how hard each slot's near and far side push towards it."""
        near, each = self._switches.rates, self._switches.each
        moving = self.inputs[: 1 + self._system.size]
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
    """Tells it for each switch. A guard that looks back feels the rates too late for that."""
    delays = set(system.delays)
    sliding = {one for one in switches.on_state if delays.isdisjoint(walk([one.guard]))}
    return np.array([one in sliding for one in switches.each], bool)
