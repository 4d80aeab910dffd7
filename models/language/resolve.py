"""Declarations to a `System`: functions expanded, delays found, starting values worked out."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from models import limits
from models.algebra.derivatives import jacobian
from models.algebra.expression import TIME, ZERO, Node, fold, make, names_in, number, symbol, walk
from models.algebra.expression import substitute as replace
from models.algebra.simplify import simplify
from models.errors import InputError, ModelError, quoted, suggestion
from models.language.parser import argument, parse
from models.language.scope import Scope
from models.language.source import Span, plain
from models.language.statements import Formula, Statements, read_statements
from models.system import System, Written


def read_system(text: str) -> System:
    """Raises ModelError, with a line and a column, for any text that is not a model."""
    return _Resolver(read_statements(text)).system()


def read_quantity(text: str, names: Iterable[str]) -> Node:
    """A formula on its own, in the given names, and in t too if that is among them."""
    source, names = Span(plain(text)), set(names)
    (formula,) = simplify([parse(source, Scope(names - {"t"}, (), {}))])
    if names_in([formula]) - names or any(node.op == "delay" for node in walk([formula])):
        raise source.error("this formula cannot hold a delay" + ("." if "t" in names else " or t."))
    return formula


def read_history(text: str, system: System) -> Node:
    """A formula in t and the system's parameters."""
    if len(text) > limits.MODEL_CHARACTERS:
        raise InputError(
            f"The history is over the limit of {limits.MODEL_CHARACTERS:,} characters."
        )
    try:
        return read_quantity(text, [*system.parameters, "t"])
    except ModelError as fault:
        raise InputError(f"In the history, at character {fault.column}: {fault.cause}") from None


class _Resolver:
    def __init__(self, statements: Statements) -> None:
        self.statements = statements
        definitions = statements.definitions
        functions = {name: len(f.arguments) for name, f in definitions.items() if f.arguments}
        quantities = [name for name in definitions if name not in functions]
        self.scope = Scope(
            [*statements.parameters, *quantities, *statements.noises], statements.rates, functions
        )
        self.written = {
            name: parse(formula.text, self.scope, formula.arguments)
            for name, formula in (definitions | statements.rates).items()
        }
        self.expanded: dict[str, Node] = {}
        self.work = 0
        for name in self._definition_order():
            self.expanded[name] = self._expand(self.written[name], definitions[name].text)

    def system(self) -> System:
        statements = self.statements
        rates = [self._rate(name, formula) for name, formula in statements.rates.items()]
        if sum(rate.size for rate in rates) > limits.NODES:
            raise self._too_large(next(iter(statements.rates.values())).text)
        history = {self._variable(f.name): self._history(f) for f in statements.histories}
        start = {name: self._at_start(name, formula) for name, formula in history.items()}
        start |= {self._variable(name): value for name, value in statements.starts}
        return System(
            variables=tuple(statements.rates),
            parameters=tuple(statements.parameters),
            defaults=tuple(statements.parameters.values()),
            rates=tuple(simplify(rates, dict.fromkeys(map(symbol, statements.noises), ZERO))),
            noise=tuple(self._noise(name, rates) for name in statements.noises),
            start=tuple(start.get(name, 0.0) for name in statements.rates),
            history=tuple(_if_varying(history.get(name)) for name in statements.rates),
            discrete=statements.discrete,
            written=tuple(self._as_written(name) for name in self.written),
        )

    def _noise(self, name: str, rates: list[Node]) -> tuple[Node, ...]:
        """Its factor in each rate."""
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
        (formula,) = simplify([self._expand(written, source)])
        for node in walk([formula]):
            if node.args and all(arg.op == "number" for arg in node.args):
                raise source.stripped().error(
                    "part of this formula is not a finite number: it divides by zero, "
                    "leaves a function's domain or passes the limit of about 1e308."
                )
        return formula

    def _rate(self, name: str, formula: Formula) -> Node:
        rate = self._formula(self.written[name], formula.text)
        for node in walk([rate]):
            if node.op != "delay":
                continue
            variable, lag = node.args
            if variable.name not in self.statements.rates:
                raise formula.text.stripped().error("only a variable can be delayed.")
            if not names_in([lag]) <= set(self.statements.parameters):
                raise formula.text.stripped().error(
                    "a delay that depends on time or on a variable is not supported; "
                    "use numbers and parameters."
                )
        return rate

    def _variable(self, name: Span) -> str:
        found = self.scope.values.find(name.text)
        if found not in self.statements.rates:
            hint = suggestion(name.text, self.statements.rates)
            raise name.error(f"{quoted(name.text)} has no equation, so it has no start{hint}")
        return str(found)

    def _history(self, formula: Formula) -> tuple[Node, Node, Span]:
        written = parse(formula.text, self.scope)
        history = self._formula(written, formula.text)
        if not names_in([history]) <= {"t", *self.statements.parameters}:
            raise formula.text.stripped().error("a history can use only t and the parameters.")
        return written, history, formula.text

    def _at_start(self, name: str, history: tuple[Node, Node, Span]) -> float:
        values = {symbol(word): number(value) for word, value in self.statements.parameters.items()}
        (start,) = simplify([history[1]], values | {TIME: ZERO})
        if start.op != "number":
            raise history[2].stripped().error(f"{quoted(name)} is not a finite number at t = 0.")
        return start.value


def _if_varying(history: tuple[Node, Node, Span] | None) -> Node | None:
    """`x(0)=2` is only a starting value, but `x(0)=0*t` is a history."""
    return history[1] if history and "t" in names_in([history[0]]) else None
