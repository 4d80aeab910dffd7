"""`global` lines as a system's events. As in XPPAUT, each assignment sees those before it."""

from collections.abc import Callable
from dataclasses import replace

from models.algebra.expression import TIME, ZERO, Node, names_in, number, substitute, symbol, walk
from models.algebra.functions import LOGIC
from models.algebra.simplify import simplify
from models.base import limits
from models.base.errors import quoted, suggestion
from models.language.scope import Scope
from models.language.source import Span
from models.language.statements import EventLine, Formula, Statements
from models.system.system import Event, System, Written

_Resolve = Callable[[Formula], tuple[Node, Node]]  # to the formula as written, and expanded
_XPPAUTS_OWN = ("out_put", "no_interp")  # they steer only its output


def promote_assigned_parameters(statements: Statements, scope: Scope) -> None:
    """A value that an event changes is part of the state, so it gets a rate of zero."""
    for event in statements.events:
        for assignment in event.assignments:
            if (name := scope.values.find(assignment.name.text) or "") in statements.parameters:
                line = assignment.name.line
                still = Span(name if statements.discrete else "0", line)
                statements.rates[name] = Formula(Span(name, line), still)
                statements.starts.append((Span(name, line), statements.parameters.pop(name)))
                statements.promoted.append(name)
                statements.notes.append(
                    f"An event changes {quoted(name)}, so it is a variable and has no slider."
                )
                if statements.maps:
                    statements.maps.append(name)
        if len(statements.rates) > limits.VARIABLES:
            cause = f"there are more than the limit of {limits.VARIABLES} variables."
            raise event.condition.name.error(cause)


def with_events(system: System, statements: Statements, scope: Scope, resolve: _Resolve) -> System:
    events = []
    for line in statements.events:
        event = _event(line, system, statements, scope, resolve)
        if starts := _only_starts(event, system):
            system = _starting_at(system, starts)
            continue
        if line.direction == 0 and event.condition is not TIME:
            statements.notes.append(
                f"The event on line {line.condition.name.line} happens at every zero of its "
                "condition. In XPPAUT, sign 0 needs a step to end exactly on one."
            )
        events.append(event)
    system = replace(system, events=tuple(events), _memo={})
    if len(system.delays) > limits.DELAYS:
        cause = f"there are more than the limit of {limits.DELAYS} different delayed values."
        raise statements.events[0].condition.name.error(cause)
    return system


def _event(
    line: EventLine, system: System, statements: Statements, scope: Scope, resolve: _Resolve
) -> Event:
    def checked(formula: Formula) -> tuple[Node, Node]:
        written, expanded = resolve(formula)
        if names_in([expanded]) & set(statements.noises):
            raise formula.text.stripped().error("an event cannot use white noise.")
        return written, expanded

    written, condition = checked(line.condition)
    if condition.op in LOGIC or condition.op in ("heav", "not"):
        raise line.condition.text.stripped().error(
            "an event happens when its condition passes through zero, which a comparison never "
            "does. For x > 2, write `global 1 x-2 {...}`."
        )
    shown, assignments = [Written("", (), written)], []
    after: dict[Node, Node] = {}
    for assignment in line.assignments:
        word = assignment.name.text
        if (name := scope.values.find(word)) not in system.variables:
            if word.lower() in _XPPAUTS_OWN:
                statements.skipped.append(f"`{word}` on line {assignment.name.line}")
                continue
            if word.lower() == "arret":
                raise assignment.name.error("`arret` (ending the run) is not supported.")
            hint = suggestion(word, [*system.variables, *system.parameters])
            cause = (
                f"an event can set only a variable or a parameter, and {quoted(word)} is neither"
            )
            raise assignment.name.error(cause + hint)
        written, value = checked(assignment)
        looking_back = {node: node for node in walk([value]) if node.op == "delay"}
        (after[symbol(name)],) = substitute([value], after | looking_back)
        if after[symbol(name)].size > limits.NODES:
            raise assignment.text.error(f"this is over the limit of {limits.NODES:,} nodes.")
        assignments.append((name, value))
        shown.append(Written(name, (), written))
    new = tuple(after.get(name, name) for name in system.state_symbols)
    return Event(line.direction, condition, new, tuple(assignments), tuple(shown))


def _only_starts(event: Event, system: System) -> dict[int, Node]:
    """`global 0 t {x=...}` is XPPAUT's way to write a start in the parameters."""
    if event.direction or event.condition is not TIME:
        return {}
    pairs = enumerate(zip(event.after, system.state_symbols, strict=True))
    starts = {row: simplify([new], {TIME: ZERO})[0] for row, (new, old) in pairs if new is not old}
    defaults = dict(zip(system.parameter_symbols, map(number, system.defaults), strict=True))
    known = all(value.op == "number" for value in simplify(starts.values(), defaults))
    return starts if known else {}


def _starting_at(system: System, starts: dict[int, Node]) -> System:
    defaults = dict(zip(system.parameter_symbols, map(number, system.defaults), strict=True))
    values, formulas = list(system.start), list(system.start_formulas)
    for row, formula in starts.items():
        values[row] = simplify([formula], defaults)[0].value
        formulas[row] = formula if names_in([formula]) else None
    return replace(system, start=tuple(values), start_formulas=tuple(formulas), _memo={})
