"""Rewrites a run as the equations and events with which XPPAUT follows it too.

XPPAUT has no piecewise scheme, and its `backeul` is the trapezoidal rule. It holds a delayed value
still within a step, and lets an event happen in the middle of one. So a map that has any of these
gets its whole step written out, as the rate with which Euler's method takes that step. What is said
here of XPPAUT was measured on version 6.11.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ONE, TIME, ZERO, Node, names_in, number, substitute, symbol
from models.algebra.intervals import Interval
from models.algebra.simplify import build, divide_out
from models.base.arrays import quiet
from models.language.events import before_event
from models.reports.xppaut.numerics import XPPAUT, Numerics, TwinRuns
from models.scenario.scenario import Scenario, batch_of
from models.solvers.events import REACHED, StepEvents, is_periodic, watched
from models.solvers.schemes import SCHEMES
from models.system.switches import switches_of
from models.system.system import Event, System

_METHODS = {"euler": "euler", "heun": "modeuler", "rk4": "rungekutta"}


class Form(NamedTuple):
    rates: list[Node]
    events: list[Event]  # only their directions, conditions and assignments count
    numerics: Numerics
    residuals: Sequence[Node] = ()  # of an implicit step; they vanish at each `unknown`
    guesses: Sequence[float] = ()
    derived: Sequence[tuple[Node, Node]] = ()  # constants, with their formulas


def rests_until(index: int) -> Node:
    """Returns the parameter that holds the time before which an event cannot happen again."""
    return symbol(f"#rest{index}")


def _lag_parts(index: int) -> tuple[Node, Node]:
    """Returns the symbols for a lag's length in whole steps, and for the share of one more."""
    return symbol(f"#lag{index}"), symbol(f"#bit{index}")


def unknown(row: int) -> Node:
    """Returns the symbol for a variable's value after an implicit step, magnified."""
    return symbol(f"#next{row}")


def xppaut_form(twins: TwinRuns, rates: list[Node], ranges: Interval) -> Form:
    """Returns the form of a scenario whose `rates` hold any noise as a symbol."""
    scenario, system = twins.scenario, twins.system
    if not scenario.discrete:
        numerics = twins.numerics()
        delays, derived = ({}, {}) if scenario.noisy else _centred_delays(scenario, numerics.step)
        events = _crossings(scenario, ranges, numerics.step)
        return Form(substitute(rates, delays), events, numerics, derived=tuple(derived.items()))
    step, switched = _SymbolicStep(scenario, rates), switches_of(system).timed
    euler = Numerics("euler", step.size)
    if system.discrete:
        return Form(step.after_events(step.rates_at(step.state, 0)), [], Numerics("discrete", 1.0))
    if scenario.scheme in _METHODS and not (system.delays or system.events or switched):
        return Form(rates, [], Numerics(_METHODS[scenario.scheme], step.size))
    if scenario.scheme == "euler" and not system.events:
        return Form(step.rates_at(step.state, 0), [], euler)
    if scenario.scheme != "backward-euler":
        return Form(step.euler_rates_to(step.explicit()), [], euler)
    sizes = list(map(_power_of_ten, np.abs(ranges).max(axis=0).tolist()))
    factors = [XPPAUT.unknown_size / size for size in sizes]
    new = [build("div", unknown(row), number(factor)) for row, factor in enumerate(factors)]
    residuals = [
        build("mul", number(XPPAUT.residual_size / size), miss)
        for size, miss in zip(sizes, step.implicit_residuals(new), strict=True)
    ]
    guesses = np.multiply(factors, start_after_events(scenario)).tolist()
    return Form(step.euler_rates_to(new), [], euler, residuals, guesses)


def _centred_delays(scenario: Scenario, step: float) -> tuple[dict[Node, Node], dict[Node, Node]]:
    """Returns each delayed value as that of a step's middle, and the constants that this needs.

    XPPAUT holds such a value still for a step, and its own interpolation is off by part of one.
    """
    found, derived, dt = {}, {}, _rounded(step)
    for index, node in enumerate(scenario.model.system.delays):
        variable, written = node.args
        if scenario.lags[index] < step:
            found[node] = build("if", build("<", written, dt), variable, node)
            continue
        whole, share = _lag_parts(index)
        steps = build("max", build("sub", build("div", written, dt), number(0.5)), ZERO)
        derived[whole] = build("mul", dt, build("flr", steps))
        derived[share] = build("mod", steps, ONE)
        late, early = (build("delay", variable, lag) for lag in (whole, build("add", whole, dt)))
        found[node] = build("add", late, build("mul", share, build("sub", early, late)))
    return found, derived


def _rounded(time: float) -> Node:
    return number(float(f"{time:.9g}"))


def _power_of_ten(size: float) -> float:
    return 10.0 ** round(math.log10(size))


@quiet
def start_after_events(scenario: Scenario) -> list[float]:
    """Returns the start for XPPAUT, which lets no event but `global 0 t` happen at t = 0."""
    batch, start = batch_of([scenario]), np.array(scenario.start)[:, None]
    if not batch.system.events:
        return list(scenario.start)
    rows = batch.system.delayed_rows
    past = batch.past(-batch.lags, start)[rows, np.arange(len(rows))]
    delayed = np.where(batch.lags > 0, past, start[rows])
    return StepEvents(batch).after_step(0.0, start, delayed)[:, 0].tolist()


def plain_events(system: System) -> list[Event]:
    """Returns its events, reordered where that spares an assignment a value from before the event.

    Such a value needs a quantity, and XPPAUT's are stale when one event sets off another.
    """
    olds, events = names_in(map(before_event, system.variables)), list(system.events)
    for index, event in enumerate(events):
        if olds & names_in(value for _, value in event.assignments):
            pairs = zip(system.state_symbols, event.after, strict=True)
            news = {old.name: new for old, new in pairs if new is not old}
            readers = {
                name: [one for one in news if one != name and name in names_in([news[one]])]
                for name in news
            }
            with suppress(CycleError):
                order = TopologicalSorter(readers).static_order()
                events[index] = event._replace(assignments=tuple((one, news[one]) for one in order))
    return events


def _crossings(scenario: Scenario, ranges: Interval, step: float) -> list[Event]:
    """Returns the events for XPPAUT, which sees only a change of sign, in one direction a line.

    It places a zero by a straight line, and finds it again if it has stopped short. So a condition
    then rests for half a step on its far side. Timed events are moved apart, to keep their order.
    """
    system, found, rests = scenario.model.system, [], []
    events = [event for event in plain_events(system) if event.condition is not TIME]
    timed = [one for one in events if not names_in([one.condition]) & set(system.variables)]
    for index, event in enumerate(events):
        rests.append(rest := rests_until(index))
        resting, assignments = build("<", TIME, rest), event.assignments
        condition, signs = event.condition, (event.direction,) if event.direction else (1, -1)
        if is_periodic(event):
            angle = build("mul", symbol("pi"), build("div", *condition.args))
            condition, signs = build("sin", angle), (1, -1)
        else:
            condition = build("div", condition, number(_size(condition, scenario, ranges)))
        if event in timed:
            early = _rounded(step * (len(timed) - 1 - timed.index(event)))
            (condition,) = substitute([condition], {TIME: build("add", TIME, early)})
        if len(signs) > 1:  # going to rest may look to the other line like a crossing
            assignments = tuple(
                (name, build("if", resting, symbol(name), new)) for name, new in assignments
            )
        woken = (rest.name, build("add", TIME, _rounded(step / 2)))
        for sign in signs:
            awake = build("add" if sign > 0 else "sub", condition, number(XPPAUT.event_margin))
            watch = build("if", resting, number(sign), awake)
            found.append(Event(sign, watch, (), (*assignments, woken), ()))
    # XPPAUT keeps a parameter's value from one run to the next.
    fresh = Event(0, TIME, (), tuple((rest.name, ZERO) for rest in rests), ())
    return [*found, fresh] if rests else []


@quiet
def _size(condition: Node, scenario: Scenario, ranges: Interval) -> float:
    """Returns a power of ten near its threshold, or if it has none, near its values in view."""
    system = scenario.model.system
    states = np.array([0 * ranges.low, scenario.start, *ranges]).T
    inputs = np.zeros((1, 4)), states, states[system.delayed_rows], scenario.values
    sizes = np.abs(system.moving([condition])((4,), *inputs)[0]).tolist()
    return _power_of_ten(next((one for one in sizes if 1e-99 < one < 1e99), 1))


class _SymbolicStep:
    """This is one step of a map as formulas, as the solvers take it."""

    def __init__(self, scenario: Scenario, rates: list[Node]) -> None:
        self.scenario, self.system, self.rates = scenario, scenario.model.system, rates
        self.size = scenario.step or 1.0
        self.h, self.state = number(self.size), self.system.state_symbols
        # XPPAUT's own time is a sum, whose rounding errors would move a switch by a whole step.
        count = build("flr", build("add", build("div", TIME, self.h), number(0.5)))
        self.time = TIME if self.system.discrete else build("mul", self.h, count)

    def delayed(self, state: list[Node], share: float) -> dict[Node, Node]:
        """Returns the delayed values at a share of the step, at which the state is this one."""
        found = {}
        for node, lag in zip(self.system.delays, self.scenario.lags_used.tolist(), strict=True):
            variable, written = node.args
            if not lag:
                found[node] = state[self.state.index(variable)]
                continue
            steps = build("flr", build("add", build("div", written, self.h), number(0.5 + REACHED)))
            early, late = (
                build("delay", variable, build("mul", self.h, count))
                for count in (steps, build("sub", steps, ONE))
            )
            between = build("add", early, build("mul", number(share), build("sub", late, early)))
            found[node] = late if share == 1 else between
        return found

    def at(self, formulas: list[Node], state: list[Node], share: float) -> list[Node]:
        inputs = dict(zip(self.state, state, strict=True)) | self.delayed(state, share)
        return substitute(
            formulas, inputs | {TIME: build("add", self.time, number(share * self.size))}
        )

    def rates_at(self, state: list[Node], share: float) -> list[Node]:
        return self.at(self.rates, state, share)

    def _moved(self, state: list[Node], share: float, rates: list[Node]) -> list[Node]:
        stride = number(share * self.size)
        return [build("add", x, build("mul", stride, f)) for x, f in zip(state, rates, strict=True)]

    def euler_rates_to(self, state: list[Node]) -> list[Node]:
        """Returns the rates with which Euler's method reaches this state, and then its events'."""
        pairs = zip(self.after_events(state), self.state, strict=True)
        return [build("div", build("sub", *pair), self.h) for pair in pairs]

    def implicit_residuals(self, new: list[Node]) -> list[Node]:
        pairs = zip(new, self._moved(self.state, 1, self.rates_at(new, 1)), strict=True)
        return [build("sub", *pair) for pair in pairs]

    def explicit(self) -> list[Node]:
        """Returns the state after a step of an explicit scheme."""
        if self.scenario.scheme == "piecewise":
            shares = [
                divide_out(*pair) or ZERO for pair in zip(self.rates, self.state, strict=True)
            ]
            pairs = zip(self.state, self.at(shares, self.state, 0), strict=True)
            return [build("mul", x, build("exp", build("mul", self.h, g))) for x, g in pairs]
        scheme, total, rates = SCHEMES[self.scenario.scheme], self.state, self.rates
        for node, weight in zip(scheme.nodes, scheme.weights, strict=True):
            rates = self.rates_at(self._moved(self.state, node, rates), node)
            total = self._moved(total, weight, rates)
        return total

    def after_events(self, state: list[Node]) -> list[Node]:
        """Returns the state at the end of a step, after its events and those they set off."""
        events = self.system.events
        looks = list(map(watched, events))
        before, done = self.at(looks, self.state, 0), [ZERO] * len(events)
        for _ in range(1 + _can_be_set_off(events, self.state)):
            now = self.at(looks, state, 1)
            for index, event in enumerate(events):
                due = build("if", done[index], ZERO, _passed(event, before[index], now[index]))
                done[index] = due if done[index] is ZERO else build("|", done[index], due)
                pairs = zip(self.at(list(event.after), state, 1), state, strict=True)
                state = [old if new is old else build("if", due, new, old) for new, old in pairs]
            before = now
        return state


def _can_be_set_off(events: tuple[Event, ...], state: list[Node]) -> int:
    """Counts the events that could follow another within one step."""
    changed = [
        {old.name for new, old in zip(event.after, state, strict=True) if new is not old}
        for event in events
    ]
    count = sum(
        any(names_in([event.condition]) & names for names in changed[:n] + changed[n + 1 :])
        for n, event in enumerate(events)
    )
    return min(count, max(len(events) - 1, 0))


def _passed(event: Event, before: Node, now: Node) -> Node:
    change = build("abs", build("sub", now, before))
    if is_periodic(event):
        return build(">", change, ZERO)
    slack = build("mul", number(REACHED), change)
    below = build("neg", slack)
    rose = build("&", build("<", before, below), build(">=", now, below))
    fell = build("&", build(">", before, slack), build("<=", now, slack))
    return {1: rose, -1: fell, 0: build("|", rose, fell)}[event.direction]
