"""One expression's text to its graph, with every name checked."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedToken, v_args
from lark.lexer import Lexer

from models.algebra.expression import TIME, ZERO, Node, make, number, symbol
from models.algebra.simplify import simplify
from models.base import limits
from models.base.errors import quoted, suggestion
from models.language.scope import Scope, as_product, spelled
from models.language.source import Span
from models.language.tokens import tokenise

_OPS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "**": "pow"}
_OPS |= {"≤": "<=", "≥": ">=", "≠": "!="}


class _Context(NamedTuple):
    """Holds what the grammar's actions need to know about the expression in hand."""

    source: Span
    scope: Scope
    arguments: dict[str, str]


class _Word(NamedTuple):
    text: str
    at: int
    context: _Context

    def error(self, cause: str) -> Exception:
        return self.context.source.error(cause, self.at)

    def note(self, text: str) -> None:
        line = self.context.source.line
        self.context.scope.notes[line] = f"On line {line}, {text}"


class _Value(NamedTuple):
    node: Node
    bracketed: bool = False


def argument(position: int) -> Node:
    """Returns the symbol of a function's argument. No name in a text can collide with it."""
    return symbol(f"#{position}")


def parse(source: Span, scope: Scope, arguments: Sequence[str] = ()) -> Node:
    """Returns the expression as written, with calls of the model's own functions unexpanded."""
    context = _Context(source, scope, {name: argument(i).name for i, name in enumerate(arguments)})
    if not source.text.strip():
        raise source.error("a formula is missing here.")
    try:
        value: Any = _grammar().parse(context)
    except UnexpectedToken as fault:
        if fault.token.type == "$END":
            raise source.error("the formula ends too soon.", len(source.text)) from None
        word = fault.token.value
        wanted = "a number, a name or `(`" if "NUMBER" in fault.expected else "an operator"
        raise word.error(f"expected {wanted} here, but found {quoted(word.text)}.") from None
    return value.node


class _Tokens(Lexer):
    def __init__(self, _settings: object) -> None:
        pass

    def lex(self, context: _Context) -> Any:  # type: ignore[override]
        for token in tokenise(*context):
            token.value = _Word(token.value, token.start_pos or 0, context)
            yield token


@cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("expression.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer=_Tokens, transformer=_Actions())


def _checked(node: Node, word: _Word) -> _Value:
    if node.size > limits.NODES:
        raise word.error(f"the formula has more than the limit of {limits.NODES:,} nodes.")
    return _Value(node)


@v_args(inline=True)
class _Actions(Transformer):
    """Runs as the parser reduces, so no tree is built and nothing recurses."""

    def number(self, token: Token) -> _Value:
        if not math.isfinite(value := float(token.value.text)):
            raise token.value.error("this number is too large; the limit is about 1e308.")
        return _Value(number(value))

    def name(self, token: Token) -> _Value:
        return _Value(_named(token.value))

    def bracketed(self, inner: _Value) -> _Value:
        return _Value(inner.node, bracketed=True)

    def arithmetic(self, left: _Value, token: Token, right: _Value) -> _Value:
        word = token.value
        node = make(_OPS.get(word.text, word.text), left.node, right.node)
        if node.op == "pow" and left.node.op == "pow" and not left.bracketed:
            word.note("`a^b^c` is read as `(a^b)^c`, as XPPAUT does.")
        return _checked(node, word)

    def relation(self, left: _Value, token: Token, right: _Value) -> _Value:
        bare = {side.node.op for side in (left, right) if not side.bracketed}
        if bare & {"add", "sub", "mul", "div", "pow"} or (
            left.node.op == "neg" and not left.bracketed
        ):
            token.value.note(
                f"the arithmetic on each side of `{token.value.text}` is done first. "
                "XPPAUT would need brackets round it."
            )
        return self.arithmetic(left, token, right)

    def beside(self, left: _Value, token: Token, right: _Value) -> _Value:
        if left.node.op == "div" and not left.bracketed:
            raise token.value.error(
                "this can be read two ways. Write `a/b*c` to multiply by it, "
                "or `a/(b*c)` to divide by it."
            )
        return _checked(make("mul", left.node, right.node), token.value)

    def negative(self, token: Token, operand: _Value) -> _Value:
        return _checked(make("neg", operand.node), token.value)

    def positive(self, _token: Token, operand: _Value) -> _Value:
        return operand

    def choice(self, token: Token, *parts: _Value) -> _Value:
        return _checked(make("if", *(part.node for part in parts)), token.value)

    def delayed(self, token: Token, moment: _Value) -> _Value:
        variable = _named(token.value)
        lag = _lag(moment.node)
        return _Value(variable if lag is ZERO else make("delay", variable, lag))

    def call(self, token: Token, *values: _Value) -> _Value:
        return _checked(_called(token.value, [value.node for value in values]), token.value)


def _named(word: _Word) -> Node:
    _, scope, arguments = word.context
    name = spelled(word.text)
    if name in arguments:
        return symbol(arguments[name])
    if name not in scope.values.exact:
        for candidate, placeholder in arguments.items():
            if candidate.lower() == name.lower():
                return symbol(placeholder)
    found = scope.values.find(name)
    if found:
        return make("pi") if found == "pi" else symbol(found)
    if scope.functions.find(name):
        raise word.error(f"{quoted(name)} is a function; put its argument in brackets after it.")
    if name == "e":
        raise word.error(
            "`e` is not declared. Write `exp(x)` for `e^x`, or add a line `par e=...`."
        )
    if product := as_product(name, scope.values):
        hint = f"; for a product write `{product}`."
    else:
        hint = suggestion(name, scope.values.exact)
    if hint == ".":
        hint = f"; add a line such as `par {name[:40]}=1`."
    raise word.error(f"{quoted(name)} is not declared{hint}")


def _lag(moment: Node) -> Node:
    """Returns how long before t the moment `t - a + b ...` is."""
    terms = []
    while moment is not TIME and moment.op in ("add", "sub"):
        terms.append(("add" if moment.op == "sub" else "sub", moment.args[1]))
        moment = moment.args[0]
    if moment is not TIME:
        return simplify([make("sub", TIME, moment)])[0]
    lag = terms.pop()[1] if terms else ZERO
    for op, term in reversed(terms):
        lag = make(op, lag, term)
    return lag


def _called(word: _Word, args: list[Node]) -> Node:
    scope = word.context.scope
    name = scope.functions.find(word.text)
    if name is None:
        hint = suggestion(word.text, scope.arity)
        short = hint == "." and len(word.text) < 4 and word.text[-1] in scope.variables
        if product := as_product(spelled(word.text), scope.values, short):
            hint = f"; for a product write `{product}*(...)`."
        elif hint == ".":
            hint = "; define it, or put `*` after it for a product."
        raise word.error(f"{quoted(word.text)} is not a function{hint}")
    if len(args) != (wanted := scope.arity[name]):
        plural = "s" if wanted > 1 else ""
        raise word.error(f"`{name}` takes {wanted} argument{plural}, not {len(args)}.")
    if name in scope.own_functions:
        return make("call", *args, name=name)
    return make("ln" if name == "log" else name, *args)
