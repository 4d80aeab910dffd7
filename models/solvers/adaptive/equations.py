"""A regime's equations in the coordinates that the adaptive solver steps.

A variable in Kolmogorov form, x′ = x·g, is stepped as u = ln(x / base). It then keeps its sign and
its relative accuracy however rare it gets, and a steady decline takes few steps. The base is its
value at the start, or at the last event. Any other variable is its own coordinate.
"""

import math
from typing import Any

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import jacobian
from models.algebra.expression import TIME, ZERO, Node, make, number, substitute, symbol, walk
from models.algebra.simplify import build, divide_out, for_stepping
from models.base.arrays import TINY, Array
from models.base.lazy import cached_property
from models.system.features import Features
from models.system.regime import regime_of
from models.system.switches import Switches
from models.system.system import System

_LARGEST_LOGARITHM = math.log(np.finfo(float).max)


def in_kolmogorov_form(system: System, switches: Switches) -> tuple[bool, ...]:
    """Tells for each variable whether it is a factor of its own rate, on every side of a switch."""
    pairs = zip(switches.rates, system.state_symbols, strict=True)
    return system.derived(
        (in_kolmogorov_form, switches), lambda: tuple(bool(divide_out(*pair)) for pair in pairs)
    )


class Logs:
    """Says which of some variables are stepped in their logarithm."""

    def __init__(self, marks: Array) -> None:
        self.some, self.every = bool(marks.any()), bool(marks.all())
        self.rows = slice(None) if self.every else np.flatnonzero(marks)
        self.column, self.linear = marks[:, None], 1.0 - marks[:, None]

    def decoded(self, coordinates: Any, bases: Any) -> Any:
        """Returns the variables (rows, ...)."""
        if self.every or not self.some:
            return bases * np.exp(coordinates) if self.some else coordinates
        variables = np.copy(coordinates)
        variables[self.rows] = bases[self.rows] * np.exp(coordinates[self.rows])
        return variables


def grown(base: float, logarithm: float) -> float:
    """Returns one such variable, on floats."""
    return base * math.exp(logarithm) if logarithm < _LARGEST_LOGARITHM else base * math.inf


class Equations:
    """Its functions take (time, coordinates, delayed, constants).

    The constants are the regime's, and then each variable's base. In a step that `overlaps` a
    delay, the delayed value is an offset plus the stage's own variable. The group `delayed` then
    holds the offsets, and after them a 1 for each delay that is overlapped.
    """

    def __init__(
        self,
        system: System,
        switches: Switches,
        slots: int,
        logs: tuple[bool, ...],
        features: Features,
        overlaps: bool,
    ) -> None:
        self.system, self.regime = system, regime_of(system, switches, slots)
        self.logs, self.delayed_logs = (
            Logs(np.array(logs)),
            Logs(np.array(logs)[system.delayed_rows]),
        )
        self.features, self.overlaps = features, overlaps
        names = system.state_symbols
        bases = [symbol(f"#base{row}") for row in range(system.size)]
        coordinates, rates = list(names), list(self.regime.rates)
        variables: dict[Node, Node] = {}
        for row in np.flatnonzero(logs).tolist():
            coordinates[row] = symbol(f"#log{row}")
            # A hair above underflow, so that a ratio of two vanished populations has a value.
            least = make("mul", make("sign", bases[row]), number(TINY))
            value = make("mul", bases[row], make("exp", coordinates[row]))
            variables[names[row]] = make("add", value, least)
            growth = divide_out(rates[row], names[row]) or make("div", rates[row], names[row])
            rates[row] = make("if", bases[row], growth, ZERO)
        delayed = [symbol(f"#delayed{index}") for index in range(len(system.delays))]
        past = dict(zip(system.delays, delayed, strict=True))
        for node in system.delays if overlaps else ():
            delayed.append(symbol(f"#overlapped{len(delayed)}"))
            present = variables.get(node.args[0], node.args[0])
            past[node] = make("add", past[node], make("mul", delayed[-1], present))
        self._groups = [TIME], coordinates, delayed, [*self.regime.constants, *bases]
        self.rates = Compiled(substitute(for_stepping(rates), variables | past), *self._groups)
        self.autonomous = not delayed and TIME not in self.rates.nodes

    @cached_property
    def jacobian(self) -> Compiled:
        """Gives it row by row, with 0 for a slope that is infinite, as at the edge of a root."""
        entries = jacobian(self.rates.outputs, self._groups[1])
        finite = [
            build("if", build("<", build("abs", one), number(np.inf)), one, ZERO) for one in entries
        ]
        return Compiled(finite, *self._groups)

    @cached_property
    def watched(self) -> list[Node]:
        """Lists what must not pass zero unseen: the exits' rooms, sharp features, and kinks."""
        rooms = [one.room for one in self.regime.exits]
        return [*rooms, *(build("abs", one) for one in self.features.sharp), *self.features.kinks]

    @cached_property
    def looks_back(self) -> bool:
        return not set(self.system.delays).isdisjoint(walk(self.watched))

    @cached_property
    def rooms(self) -> Compiled:
        """Gives the `watched`, from (time, variables, delayed values, constants)."""
        system = self.system
        return Compiled(self.watched, [TIME], system.state_symbols, system.delays, self._groups[3])

    @cached_property
    def noise(self) -> Compiled:
        """Gives their noise, from the same groups with the regime's margins before the last."""
        regime, (sharp, kinks) = self.regime, self.features
        noise = [regime.noise(one.room, one.exact) for one in regime.exits]
        noise += [number(2)] * len(sharp) + list(map(regime.noise, kinks))
        *moving, constants = self.rooms.inputs
        return Compiled(noise, *moving, regime.margins, constants)
