"""A model's equations, and the numpy functions compiled from them on first use."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import jacobian
from models.algebra.expression import TIME, ZERO, Node, make, names_in, symbol, walk
from models.algebra.linear import dot
from models.algebra.simplify import build, divide_out, simplify, zero_factors
from models.base.arrays import Array, as_matrices, quiet
from models.base.lazy import cached_property
from models.system.terms_in_use import TermQuestion

_T = TypeVar("_T")
_SMALL_JACOBIAN = 20_000  # variables × nodes in the rates, which the work on a Jacobian grows with


class Written(NamedTuple):
    """Holds an equation or a definition as its author wrote it, for typesetting."""

    name: str
    arguments: tuple[str, ...]
    formula: Node


class Event(NamedTuple):
    """Describes a jump of the state when a condition passes through zero: XPPAUT's `global`."""

    direction: int  # 1 as the condition rises, −1 as it falls, 0 for both
    condition: Node
    after: tuple[Node, ...]  # every variable's new value, from the state before
    assignments: tuple[tuple[str, Node], ...]  # the same, one after another
    written: tuple[Written, ...]  # the condition, then each assignment

    def mapped(self, change: Callable[[list[Node]], list[Node]]) -> "Event":
        condition, *after = change([self.condition, *self.after])
        assignments = tuple((name, change([value])[0]) for name, value in self.assignments)
        return self._replace(condition=condition, after=tuple(after), assignments=assignments)


class Total(NamedTuple):
    """Describes a conserved sum, held at one value."""

    row: int  # the variable whose rate it stands in for; its weight is 1, and 0 in other totals
    weights: tuple[Node, ...]
    value: Node


@dataclass(frozen=True, eq=False)
class System:
    """Holds the equations x' = rates, or x(t + 1) = rates when `discrete`.

    Functions of the moving system take (time, state, delayed, parameters), each a sequence with
    one row a name; `time` has one row. Functions of the steady system, in which every delayed
    value equals the present one, take (time, state, parameters).
    """

    variables: tuple[str, ...]
    parameters: tuple[str, ...]
    defaults: tuple[float, ...]
    rates: tuple[Node, ...]
    start: tuple[float, ...]
    history: tuple[Node | None, ...]  # None holds the starting value
    discrete: bool
    written: tuple[Written, ...] = ()
    noise: tuple[tuple[Node, ...], ...] = ()  # for each white noise, its factor in every rate
    extras: tuple[tuple[str, Node], ...] = ()  # more curves for the time series, with their labels
    quantities: tuple[tuple[str, Node], ...] = ()  # the named ones, with all definitions put in
    start_formulas: tuple[Node | None, ...] = ()  # for the starts that are written in parameters
    events: tuple[Event, ...] = ()
    # Only the analysis of equilibria sets these two; such a system is never run.
    totals: tuple[Total, ...] = ()
    shares: int = 0  # the last variables are then those of far sides, and their rates the guards
    _memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def derived(self, key: Hashable, work_out: Callable[[], _T]) -> _T:
        """Returns the result of `work_out`, which is called once and kept with the system."""
        if key not in self._memo:
            self._memo[key] = work_out()
        return self._memo[key]

    @property
    def size(self) -> int:
        return len(self.variables)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Lists the names of its variables, parameters and definitions."""
        written = (one.name for one in self.written)
        return tuple(dict.fromkeys([*self.variables, *self.parameters, *written]))

    @cached_property
    def state_symbols(self) -> list[Node]:
        return [symbol(name) for name in self.variables]

    @cached_property
    def parameter_symbols(self) -> list[Node]:
        return [symbol(name) for name in self.parameters]

    @cached_property
    def formulas(self) -> list[Node]:
        """Lists all that moves the state: the rates, and each event's condition and new values."""
        return [*self.rates, *(one for e in self.events for one in (e.condition, *e.after))]

    @cached_property
    def delays(self) -> list[Node]:
        """Lists the distinct delayed values. Each has the arguments (variable, lag)."""
        return [node for node in walk(self.formulas) if node.op == "delay"]

    @cached_property
    def delayed_rows(self) -> Array:
        """Tells which variable each delay looks back at."""
        return np.array([self.variables.index(node.args[0].name) for node in self.delays], int)

    def moving(self, outputs: list[Node]) -> Compiled:
        """Returns the outputs as a function of (time, state, delayed, parameters)."""
        return Compiled(outputs, [TIME], self.state_symbols, self.delays, self.parameter_symbols)

    def steady(self, outputs: list[Node]) -> Compiled:
        """Returns the outputs as a function of (time, state, parameters)."""
        return Compiled(outputs, [TIME], self.state_symbols, self.parameter_symbols)

    @cached_property
    def divides(self) -> bool:
        """Tells whether a rate can have a pole."""
        dividing = [node for node in walk(self.rates) if node.op in ("div", "pow", "tan")]
        return any(node.op != "pow" or node.args[1].value <= 0 for node in dividing)

    @cached_property
    def is_small(self) -> bool:
        """Tells whether its Jacobian is cheap enough to work out where one could do without."""
        return self.size * sum(1 for _ in walk(self.rates)) < _SMALL_JACOBIAN

    @cached_property
    def mentions_time(self) -> bool:
        return "t" in names_in(self.rates)

    @cached_property
    def has_timed_events(self) -> bool:
        return "t" in names_in(self.formulas[self.size :])

    @cached_property
    def is_forced(self) -> TermQuestion:
        """Asks, of each column of parameters, whether t is left in the rates."""
        return TermQuestion(
            self.rates, self.parameter_symbols, lambda rates: "t" in names_in(rates)
        )

    @cached_property
    def feels_noise(self) -> TermQuestion:
        """Asks, of each column of parameters, whether any noise is left."""
        factors = [factor for row in self.noise for factor in row]
        return TermQuestion(factors, self.parameter_symbols, lambda left: set(left) != {ZERO})

    @cached_property
    def rate(self) -> Compiled:
        return self.moving(list(self.rates))

    @cached_property
    def _per_capita(self) -> list[Node | None]:
        return list(map(divide_out, self.rates, self.state_symbols))

    @cached_property
    def kolmogorov(self) -> Array:
        """Marks the variables that are a factor of their own rate, and so never cross zero."""
        return np.array([rate is not None for rate in self._per_capita])

    @cached_property
    def per_capita_rate(self) -> Compiled:
        """Gives each rate over its variable. All the variables must be in Kolmogorov form."""
        return self.moving([rate for rate in self._per_capita if rate])

    @cached_property
    def jacobian(self) -> Compiled:
        """Gives the Jacobian row by row: each rate by the variables, then by delayed values."""
        return self.moving(jacobian(self.rates, [*self.state_symbols, *self.delays]))

    @cached_property
    def _lags(self) -> Compiled:
        return Compiled([node.args[1] for node in self.delays], self.parameter_symbols)

    def lags_at(self, values: tuple[float, ...]) -> Array:
        """Returns the lags (delays,) at one setting."""
        return np.array(self._lags.at_one_point(values), float)

    def lags(self, parameters: Array) -> Array:
        """Returns the lags (delays, lanes) from parameters of shape (parameters, lanes)."""
        return self._lags(parameters.shape[1:], parameters)

    @cached_property
    def _starts(self) -> Compiled:
        formulas = [formula or ZERO for formula in self.start_formulas]
        derivatives = jacobian(formulas, self.parameter_symbols)
        return Compiled([*formulas, *derivatives], self.parameter_symbols)

    @quiet
    def written_starts(self, parameters: Array) -> tuple[Array, Array]:
        """Returns starts (variables, lanes) and their Jacobian (variables, parameters, lanes)."""
        rows = self._starts(parameters.shape[1:], parameters)
        return rows[: self.size], rows[self.size :].reshape(self.size, *parameters.shape)

    @cached_property
    def without_delays(self) -> "System":
        """Is the system with every delayed value replaced by the present one."""
        return self.without((True,) * len(self.delays))

    def without(self, delays: tuple[bool, ...]) -> "System":
        """Returns the system with the present value in place of the delays that are marked."""

        def made() -> System:
            chosen = compress(self.delays, delays)
            present = partial(simplify, replacements={node: node.args[0] for node in chosen})
            events = tuple(event.mapped(present) for event in self.events)
            return replace(self, rates=tuple(present(self.rates)), events=events, _memo={})

        return self.derived((System.without, delays), made) if any(delays) else self

    @cached_property
    def changes(self) -> list[Node]:
        """Lists what vanishes at an equilibrium: the steady rates, or for a map the steps."""
        changes = list(self.without_delays.rates)
        if self.discrete:
            pairs = zip(changes, self.state_symbols, strict=True)
            changes = simplify(make("sub", *pair) for pair in pairs)
        for row, weights, value in self.totals:
            changes[row] = build("sub", dot(weights, self.state_symbols), value)
        return changes

    @cached_property
    def free_rows(self) -> Array:
        """Lists the variables that no total fixes, given the others."""
        return np.setdiff1d(np.arange(self.size), [total.row for total in self.totals])

    @cached_property
    def _totals(self) -> Compiled:
        parts = [part for total in self.totals for part in (*total.weights, total.value)]
        return Compiled(parts, self.parameter_symbols)

    def total_values(self, parameters: Array) -> tuple[Array, Array]:
        """Returns the weights (lanes, totals, variables), and the values (lanes, totals)."""
        table = as_matrices(self._totals(parameters.shape[1:], parameters), len(self.totals))
        return table[:, :, :-1], table[:, :, -1]

    @cached_property
    def steady_parameters(self) -> set[str]:
        """Returns the parameters that can move an equilibrium."""
        return names_in(self.changes) & set(self.parameters)

    @cached_property
    def change(self) -> Compiled:
        return self.steady(self.changes)

    @cached_property
    def change_jacobian(self) -> Compiled:
        """Gives the Jacobian of `changes`, row by row: for a map, its own less the identity."""
        return self.steady(jacobian(self.changes, self.state_symbols))

    @cached_property
    def factors(self) -> list[list[Node]]:
        """Lists, for each variable, the expressions whose zeros make up its nullcline."""
        return [zero_factors(change, self.state_symbols) for change in self.changes]
