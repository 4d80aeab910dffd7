"""Where a system's rates jump, and the rates with every such choice held fixed.

A switch is a guard and the side of it that a run is on. Comparisons, `sign` and `heav` become
thresholds, and `flr`, `ceil` and `mod` become stairs. With the sides held, the rates are smooth, so
a solver can take a whole step and look for the crossing afterwards. `==`, `!=` and the cut of
`atan2` are left as they are.

Three kinds of switch change no formula. A trigger sets off an event. A landmark is the foot or the
peak of a smooth pulse in time, where a step must end if it is to see the pulse. An edge is the end
of a root's domain, which a population that runs out reaches in a finite time.
"""

from dataclasses import dataclass
from enum import Enum, IntFlag
from functools import reduce
from operator import or_
from typing import NamedTuple

from models.algebra.derivatives import along
from models.algebra.expression import ONE, TIME, ZERO, Node, fold, make, symbol, walk
from models.algebra.simplify import build
from models.system.system import System

# What a pulse with no jump is made of.
_SHARP = {"exp", "tanh", "cosh", "sinh", "atan", "erf", "erfc", "abs", "max", "min", "pow", "div"}
_GENTLE_POWERS = range(5)
_MOST_LANDMARKS = 60  # each is watched all along a run


class Kind(Enum):
    THRESHOLD = "threshold"  # its side is heav(guard)
    STAIR = "stair"  # its side is flr(guard)
    TRIGGER = "trigger"  # these three are like thresholds
    LANDMARK = "landmark"
    EDGE = "edge"


class Switch(NamedTuple):
    kind: Kind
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
        """Those at which the rates jump as the state moves."""
        jumping = (Kind.THRESHOLD, Kind.STAIR)
        return [one for one in self.each if one.kind in jumping and not one.timed]


def switches_of(system: System, edges: bool = False) -> Switches:
    """Edges slow every step, so a solver asks for them only once a run has met one."""
    return system.derived((Switches, edges), lambda: _Reader(system, edges).switches())


class _Uses(IntFlag):
    TIME = 1
    STATE = 2
    MOVES = 4  # continuously, and not only by switching


class _Reader:
    def __init__(self, system: System, edges: bool) -> None:
        self.system, self.edges = system, edges
        self.found: dict[tuple[Kind, Node, int], Switch] = {}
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
                self._side(Kind.TRIGGER, condition, index)
            if event.direction <= 0:
                self._side(Kind.TRIGGER, build("neg", condition), index)
        if system.mentions_time:
            for guard in self._held(self._pulses(rates))[:_MOST_LANDMARKS]:
                self._side(Kind.LANDMARK, guard)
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
                return self._side(Kind.THRESHOLD, first)
            case "sign":
                above = self._side(Kind.THRESHOLD, first)
                return build("sub", above, self._side(Kind.THRESHOLD, build("neg", first)))
            case ">=" | "<" | "<=" | ">":
                pair = args if node.op in (">=", "<") else args[::-1]
                reached = self._side(Kind.THRESHOLD, build("sub", *pair))
                return reached if node.op.endswith("=") else build("sub", ONE, reached)
            case "flr":
                return self._side(Kind.STAIR, first)
            case "ceil":
                return build("neg", self._side(Kind.STAIR, build("neg", first)))
            case "mod" if _Uses.MOVES in self._uses(first) | self._uses(last):
                turns = self._side(Kind.STAIR, build("div", first, last))
                return build("sub", first, build("mul", last, turns))
            case "sqrt" | "pow" if self.edges and _is_root(node) and self._moves_with_state(first):
                inside = self._side(Kind.EDGE, first)
                args = [make("if", inside, make("max", first, ZERO), first), *args[1:]]
        return make(node.op, *args)

    def _side(self, kind: Kind, guard: Node, event: int = -1) -> Node:
        uses = self._uses(guard)
        if _Uses.MOVES not in uses and kind is not Kind.TRIGGER:
            return make("flr" if kind is Kind.STAIR else "heav", guard)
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

    def _pulses(self, rates: list[Node]) -> list[Node]:
        """What vanishes where a sharp function of time changes most, or turns round."""
        guards: dict[Node, None] = {}
        for node in walk(rates, set(self.system.delays)):
            if node.op not in _SHARP or (node.op == "pow" and _is_gentle(node.args[1])):
                continue
            inside = node.args[-1] if node.op == "div" else node.args[0]
            if node.op in ("max", "min"):
                inside = build("sub", *node.args)
            elif node.op == "pow" and not self._uses(inside):
                inside = node.args[1]
            if self._uses(inside) == _Uses.TIME | _Uses.MOVES:
                guards |= dict.fromkeys([inside, *along([inside], {TIME: ONE})])
        return list(guards)


def _is_root(node: Node) -> bool:
    exponent = node.args[-1]
    return node.op == "sqrt" or exponent.op != "number" or not exponent.value.is_integer()


def _is_gentle(exponent: Node) -> bool:
    return exponent.op == "number" and exponent.value in _GENTLE_POWERS
