"""Declarations to a `System`: functions expanded, delays found, starting values worked out."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from models.algebra.derivatives import jacobian
from models.algebra.expression import TIME, ZERO, Node, fold, make, names_in, number, symbol, walk
from models.algebra.expression import substitute as replace
from models.algebra.simplify import simplify
from models.base import limits
from models.base.errors import InputError, ModelError, quoted, suggestion
from models.base.formats import listed
from models.language.desolve.script import is_script
from models.language.differences import from_xppaut
from models.language.events import promote_assigned_parameters, with_events
from models.language.parser import argument, parse
from models.language.scope import Scope, spelled
from models.language.source import Span, plain, without_xppauts_part
from models.language.statements import Formula, Statements, check_length, read_statements
from models.language.textbook.doubts.asking import read_or_ask
from models.language.textbook.doubts.generations import check_not_a_map
from models.language.textbook.draft import Draft
from models.language.textbook.reader import read_typed
from models.language.textbook.values.numbers import Number
from models.language.tokens import NAME
from models.language.undeclared import declare_the_rest, undeclared_note
from models.language.unsupported import check_format
from models.system.system import System, Written

XPPAUTS_NOTATION = "@ notation=xppaut"
_XPPAUTS_NOTATION = re.compile(r"^ *@ *notation *= *xppaut *\r?$", re.MULTILINE)
_MOST_NOTES = 8  # of each kind


class Reading(NamedTuple):
    system: System
    options: dict[str, str]  # of the `@` lines, by their names in lower case
    sets: dict[str, dict[str, str]]
    notes: list[str]
    has_start: bool
    with_history: set[str]  # the variables that have a line `x(0)=...`
    undeclared: list[str]  # the parameters that were given the value 1
    differences: list[str]  # from what XPPAUT would make of the same text
    signs: dict[str, bool]  # for each variable of a line `N >= 0` or `x real`: is it a population?
    numbers: Sequence[Number] = ()  # that could become sliders


def read_text(text: str, lenient: bool = False) -> Reading:
    """Reads by XPPAUT's rules. Raises ModelError, with its place, for what is not a model.

    With `lenient`, an undeclared name becomes a parameter.
    """
    return _or_as_a_script(text, partial(_by_xppauts_rules, lenient=lenient))


def _or_as_a_script(text: str, read: Callable[[str], Reading]) -> Reading:
    """Reads R only where `read` fails, so that no text that has a meaning can be taken for R."""
    check_length(text)
    try:
        return read(text)
    except ModelError:
        if not is_script(text):
            check_format(text)
            raise
    from models.language.desolve.reader import read_script  # large, and seldom needed

    statements = read_script(text)
    notes = list(statements.notes)  # those that resolving adds are about XPPAUT
    return _resolved(statements, [], [])[0]._replace(notes=notes)


def _by_xppauts_rules(text: str, lenient: bool) -> Reading:
    statements = read_statements(text)
    _share_extras(statements)
    undeclared, notes = declare_the_rest(statements, statements.scope()) if lenient else ([], [])
    reading, resolver = _resolved(statements, undeclared, notes)
    reading.notes.extend(list(resolver.scope.notes.values())[:_MOST_NOTES])
    if not lenient:
        reading.differences.extend(from_xppaut(statements, resolver.written, resolver.scope))
    return reading


def read_as_typed(text: str, stored: bool = False) -> Reading:
    """Reads as the editor does: in a textbook's notation, unless the text asks for XPPAUT's.

    A text that was `stored` in a link or a scenario has been accepted by its author, so a reading
    that is only doubtful raises no question.
    """
    return _or_as_a_script(text, partial(_as_typed, stored=stored))


def _as_typed(text: str, stored: bool) -> Reading:
    text = without_xppauts_part(text)
    if asked := _XPPAUTS_NOTATION.search(text):
        reading = read_text((text[: asked.start()] + text[asked.end() :]).rstrip(), lenient=True)
        reading.notes.append(
            f"With `{XPPAUTS_NOTATION}`, each word is one name, and may differ in its case."
        )
        return reading
    return read_or_ask(text, _in_a_textbooks_notation, stored)


def _in_a_textbooks_notation(draft: Draft) -> Reading:
    statements, undeclared, numbers, subjects = read_typed(draft)
    notes = [undeclared_note(undeclared)] if undeclared else []
    reading = _resolved(statements, undeclared, notes)[0]
    check_not_a_map(draft, subjects, reading.system, undeclared)
    return reading._replace(numbers=numbers)


def _resolved(
    statements: Statements, undeclared: list[str], notes: list[str]
) -> tuple[Reading, "_Resolver"]:
    promote_assigned_parameters(statements, statements.scope())
    resolver = _Resolver(statements)
    system = resolver.system()
    if statements.events:
        system = with_events(system, statements, resolver.scope, resolver.formula)
    notes += statements.notes[:_MOST_NOTES]
    if statements.skipped:
        skipped = listed(statements.skipped[:_MOST_NOTES])
        notes.append(f"Skipped, since it only steers XPPAUT: {skipped}.")
    promoted = set(statements.promoted)
    has_start = bool(statements.histories) or any(
        n.text not in promoted for n, _ in statements.starts
    )
    given = {resolver.variable(formula.name) for formula in statements.histories}
    options, sets = statements.options, statements.sets
    signs = {resolver.variable(name): positive for name, positive in statements.signs}
    reading = Reading(system, options, sets, notes, has_start, given, undeclared, [], signs)
    return reading, resolver


def read_system(text: str) -> System:
    return read_text(text).system


def _share_extras(statements: Statements) -> None:
    """Makes each `aux` curve whose name is free a quantity, which formulas can use."""
    taken = {"t", "pi", *(name.lower() for name in statements.declared)}
    for formula in statements.extras:
        name = spelled(formula.name.text)
        if re.fullmatch(NAME, name) and name.lower() not in taken:
            statements.definitions[statements.declare(formula.name)] = formula
            taken.add(name.lower())


def read_quantity(text: str, names: Iterable[str]) -> Node:
    """Reads a formula on its own, in the given names, and in t too if that is among them."""
    source = Span(plain(text))
    names = set(names)
    (formula,) = simplify([parse(source, Scope(names - {"t"}, (), {}))])
    if not _holds_only(formula, names):
        raise source.error("this formula cannot hold a delay" + ("." if "t" in names else " or t."))
    return formula


def read_own_formula(text: str, names: list[str], more: Iterable[str] = ()) -> Node:
    """Reads one that was typed beside a model. A fault lists the names, but not the `more`."""
    try:
        return read_quantity(text, [*names, *more])
    except ModelError as fault:
        cause = re.sub(r"; add a line.*", f"; the names are {listed(names, 12)}.", fault.cause)
        raise InputError(f"In the formula {quoted(text)}: {cause}") from None


def read_history(text: str, system: System) -> Node:
    """Reads a formula in t and the system's parameters."""
    if len(text) > limits.MODEL_CHARACTERS:
        raise InputError(
            f"The history is over the limit of {limits.MODEL_CHARACTERS:,} characters."
        )
    try:
        return read_quantity(text, [*system.parameters, "t"])
    except ModelError as fault:
        raise InputError(f"In the history, at character {fault.column}: {fault.cause}") from None


def _holds_only(formula: Node, names: Iterable[str]) -> bool:
    """Tells whether it has no other names, and no delay."""
    return names_in([formula]) <= set(names) and all(one.op != "delay" for one in walk([formula]))


class _Resolver:
    def __init__(self, statements: Statements) -> None:
        self.statements = statements
        definitions = statements.definitions
        self.scope = statements.scope()
        self.written = {
            name: formula.graph(self.scope)
            for name, formula in (definitions | statements.rates).items()
        }
        self.expanded = {name: number(value) for name, value in statements.constants.items()}
        self.work = self.total = 0
        for name in self._definition_order():
            self.expanded[name] = self._expand(self.written[name], definitions[name].text)

    def system(self) -> System:
        statements = self.statements
        rates = [
            self._rate(self.written[name], formula) for name, formula in statements.rates.items()
        ]
        if sum(rate.size for rate in rates) > limits.NODES:
            raise self._too_large(next(iter(statements.rates.values())).text)
        if sum(node.op == "delay" for node in walk(rates)) > limits.DELAYS:
            cause = f"there are more than the limit of {limits.DELAYS} different delayed values."
            raise next(iter(statements.rates.values())).text.error(cause)
        history = {self.variable(f.name): self._history(f) for f in statements.histories}
        given = {self.variable(name): value for name, value in statements.starts}
        start = {name: self._at_start(name, formula) for name, formula in history.items()} | given
        silent = dict.fromkeys(map(symbol, statements.noises), ZERO)
        # `x(0)=2` is only a starting value, unless `init` gives another; `x(0)=0*t` is a history.
        past = {
            name: formula
            for name, (written, formula, _) in history.items()
            if name in given or "t" in names_in([written])
        }
        formulas = {
            name: simplify([formula], {TIME: ZERO})[0]
            for name, (_, formula, _) in history.items()
            if name not in given
        }
        formulas = {name: formula for name, formula in formulas.items() if names_in([formula])}
        return System(
            variables=tuple(statements.rates),
            parameters=tuple(statements.parameters),
            defaults=tuple(statements.parameters.values()),
            rates=tuple(simplify(rates, silent)),
            noise=tuple(self._noise(name, rates) for name in statements.noises),
            start=tuple(start.get(name, 0.0) for name in statements.rates),
            history=tuple(map(past.get, statements.rates)),
            start_formulas=tuple(map(formulas.get, statements.rates)),
            extras=tuple(
                (one.name.text, simplify([self.formula(one)[1]], silent)[0])
                for one in statements.extras
            ),
            quantities=tuple(
                (name, self.expanded[name])
                for name, one in statements.definitions.items()
                if not one.arguments
            ),
            discrete=statements.discrete,
            written=tuple(self._as_written(name) for name in self.written),
        )

    def formula(self, formula: Formula) -> tuple[Node, Node]:
        """Returns the formula as written, and with its functions and quantities put in."""
        written = formula.graph(self.scope)
        return written, self._rate(written, formula)

    def _noise(self, name: str, rates: list[Node]) -> tuple[Node, ...]:
        """Returns a white noise's factor in each rate."""
        factors = jacobian(rates, [symbol(name)])
        for formula, rate, factor in zip(
            self.statements.rates.values(), rates, factors, strict=True
        ):
            lost = factor is ZERO and name in names_in([rate])
            if lost or names_in([factor]) & set(self.statements.noises):
                raise formula.text.stripped().error(
                    f"the white noise {quoted(name)} can only be multiplied by something and added."
                )
        return tuple(factors)

    def _as_written(self, name: str) -> Written:
        formula = self.statements.definitions.get(name)
        arguments = formula.arguments if formula else ()
        named = {argument(index): symbol(word) for index, word in enumerate(arguments)}
        return Written(name, arguments, replace([self.written[name]], named)[0])

    def _definition_order(self) -> list[str]:
        definitions = self.statements.definitions
        uses = {
            name: [node.name for node in walk([self.written[name]]) if node.name in definitions]
            for name in definitions
        }
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as fault:
            name, *others = fault.args[1][:-1]
            route = f" through {quoted(others[-1])}" if others else ""
            cause = f"{quoted(name)} is defined in terms of itself{route}."
            raise definitions[name].name.error(cause) from None

    def _too_large(self, source: Span) -> ModelError:
        limit = f"the limit of {limits.NODES:,} nodes"
        return source.error(f"with its functions written out, the model is over {limit}.")

    def _expand(self, root: Node, source: Span) -> Node:
        def expanded(node: Node, args: list[Node]) -> Node:
            if node.op == "call":
                body = self.expanded[node.name]
                self.work += body.size
                (node,) = replace([body], {argument(i): arg for i, arg in enumerate(args)})
            elif args:
                node = make(node.op, *args)
            if node.size > limits.NODES or self.work > 2 * limits.NODES:
                raise self._too_large(source)
            return self.expanded.get(node.name, node)

        return fold([root], expanded)[0]

    def _formula(self, written: Node, source: Span) -> Node:
        expanded = self._expand(written, source)
        self.total += expanded.size
        if self.total > 2 * limits.NODES:  # with the histories and the `aux` curves
            raise self._too_large(source)
        (formula,) = simplify([expanded])
        for node in walk([formula]):
            if node.args and all(arg.op == "number" for arg in node.args):
                raise source.stripped().error(
                    "part of this formula is not a finite number: it divides by zero, "
                    "leaves a function's domain or passes the limit of about 1e308."
                )
        return formula

    def _rate(self, written: Node, formula: Formula) -> Node:
        rate = self._formula(written, formula.text)
        for node in walk([rate]):
            if node.op != "delay":
                continue
            variable, lag = node.args
            if variable.name not in self.statements.rates:
                raise formula.text.stripped().error("only a variable can be delayed.")
            if lag.op == "number" and lag.value < 0:
                raise formula.text.stripped().error("a delay cannot be negative.")
            if not _holds_only(lag, self.statements.parameters):
                raise formula.text.stripped().error(
                    "a delay that depends on time or on a variable is not supported; "
                    "use numbers and parameters."
                )
        return rate

    def variable(self, name: Span) -> str:
        found = self.scope.values.find(name.text)
        if found not in self.statements.rates:
            hint = suggestion(name.text, self.statements.rates)
            raise name.error(f"{quoted(name.text)} has no equation, so it has no start{hint}")
        return str(found)

    def _history(self, formula: Formula) -> tuple[Node, Node, Span]:
        written = formula.graph(self.scope)
        history = self._formula(written, formula.text)
        if not _holds_only(history, ["t", *self.statements.parameters]):
            raise formula.text.stripped().error("a history can use only t and the parameters.")
        return written, history, formula.text

    def _at_start(self, name: str, history: tuple[Node, Node, Span]) -> float:
        values = {symbol(word): number(value) for word, value in self.statements.parameters.items()}
        (start,) = simplify([history[1]], values | {TIME: ZERO})
        if start.op != "number":
            raise history[2].stripped().error(f"{quoted(name)} is not a finite number at t = 0.")
        return start.value
