"""Where a system's rates jump, and the rates with every such choice held fixed.

A switch is a guard and the side of it that a run is on. Comparisons, `sign` and `heav` become
thresholds, and `flr`, `ceil` and `mod` become stairs. With the sides held, the rates are smooth, so
a solver can take a whole step and look for the crossing afterwards. `==`, `!=` and the cut of
`atan2` are left as they are.

Two kinds of switch change no formula. A trigger sets off an event. An edge is the end of a root's
domain, which a population that runs out reaches in a finite time.
"""

from dataclasses import dataclass
from enum import Enum, IntFlag
from functools import reduce
from operator import or_
from typing import NamedTuple

from models.algebra.expression import ONE, TIME, ZERO, Node, fold, make, symbol, walk
from models.algebra.simplify import build
from models.system.system import System


class SwitchKind(Enum):
    THRESHOLD = "threshold"  # its side is heav(guard)
    STAIR = "stair"  # its side is flr(guard)
    TRIGGER = "trigger"  # these two are like thresholds
    EDGE = "edge"


class Switch(NamedTuple):
    kind: SwitchKind
    guard: Node  # with the switches inside it held
    side: Node  # the symbol that stands for its side
    timed: bool  # whether it depends on time alone, and so is known in advance
    event: int = -1  # which one a trigger sets off, when its side goes from 0 to 1


@dataclass(frozen=True, eq=False)
class Switches:
    each: tuple[Switch, ...]  # the timed ones first; each after those inside its guard
    rates: tuple[Node, ...]  # held

    @property
    def timed(self) -> int:
        return sum(one.timed for one in self.each)

    @property
    def on_state(self) -> list[Switch]:
        """Lists those at which the rates jump as the state moves."""
        jumping = (SwitchKind.THRESHOLD, SwitchKind.STAIR)
        return [one for one in self.each if one.kind in jumping and not one.timed]


def switches_of(system: System, edges: bool = False) -> Switches:
    """Returns the system's switches. Edges slow every step, so a solver asks for them last."""
    return system.derived((Switches, edges), lambda: _SwitchFinder(system, edges).switches())


class _Uses(IntFlag):
    TIME = 1
    STATE = 2
    MOVES = 4  # continuously, and not only by switching


class _SwitchFinder:
    def __init__(self, system: System, edges: bool) -> None:
        self.system, self.edges = system, edges
        self.found: dict[tuple[SwitchKind, Node, int], Switch] = {}
        self.uses = {TIME: _Uses.TIME | _Uses.MOVES}
        for node in (*system.state_symbols, *system.delays):
            self.uses[node] = _Uses.STATE | _Uses.MOVES

    def switches(self) -> Switches:
        system = self.system
        rates = self._held(list(system.rates))
        if self.edges:  # a held branch may have no value on the far side of its switch
            rates = [
                held if held is own else make("if", make("==", held, held), held, own)
                for held, own in zip(rates, system.rates, strict=True)
            ]
        for index, event in enumerate(system.events):
            (condition,) = self._held([event.condition])
            if event.direction >= 0:
                self._side(SwitchKind.TRIGGER, condition, index)
            if event.direction <= 0:
                self._side(SwitchKind.TRIGGER, build("neg", condition), index)
        each = sorted(self.found.values(), key=lambda one: not one.timed)
        return Switches(tuple(each), tuple(rates))

    def _held(self, roots: list[Node]) -> list[Node]:
        return fold(roots, self._hold, {node: node for node in self.system.delays})

    def _hold(self, node: Node, args: list[Node]) -> Node:
        if not args:
            return node
        first, last = args[0], args[-1]
        match node.op:
            case "heav":
                return self._side(SwitchKind.THRESHOLD, first)
            case "sign":
                above = self._side(SwitchKind.THRESHOLD, first)
                return build("sub", above, self._side(SwitchKind.THRESHOLD, build("neg", first)))
            case ">=" | "<" | "<=" | ">":
                pair = args if node.op in (">=", "<") else args[::-1]
                reached = self._side(SwitchKind.THRESHOLD, build("sub", *pair))
                return reached if node.op.endswith("=") else build("sub", ONE, reached)
            case "flr":
                return self._side(SwitchKind.STAIR, first)
            case "ceil":
                return build("neg", self._side(SwitchKind.STAIR, build("neg", first)))
            case "mod" if _Uses.MOVES in self._uses(first) | self._uses(last):
                turns = self._side(SwitchKind.STAIR, build("div", first, last))
                return build("sub", first, build("mul", last, turns))
            case "sqrt" | "pow" if self.edges and _is_root(node) and self._moves_with_state(first):
                inside = self._side(SwitchKind.EDGE, first)
                args = [make("if", inside, make("max", first, ZERO), first), *args[1:]]
        return make(node.op, *args)

    def _side(self, kind: SwitchKind, guard: Node, event: int = -1) -> Node:
        uses = self._uses(guard)
        if _Uses.MOVES not in uses and kind is not SwitchKind.TRIGGER:
            return make("flr" if kind is SwitchKind.STAIR else "heav", guard)
        if (kind, guard, event) not in self.found:
            side = symbol(f"#side{len(self.found)}")
            self.uses[side] = uses & ~_Uses.MOVES
            self.found[kind, guard, event] = Switch(
                kind, guard, side, _Uses.STATE not in uses, event
            )
        return self.found[kind, guard, event].side

    def _uses(self, root: Node) -> _Uses:
        for node in walk([root], self.uses):
            if node not in self.uses:
                self.uses[node] = reduce(or_, (self.uses[arg] for arg in node.args), _Uses(0))
        return self.uses[root]

    def _moves_with_state(self, node: Node) -> bool:
        return _Uses.STATE | _Uses.MOVES in self._uses(node)


def _is_root(node: Node) -> bool:
    exponent = node.args[-1]
    return node.op == "sqrt" or exponent.op != "number" or not exponent.value.is_integer()
