"""Splits an expression into tokens, and decides what a name before a bracket means."""

import re
from collections.abc import Iterator

from lark import Token

from models.base import limits
from models.base.errors import quoted
from models.language.scope import Scope, spelled
from models.language.source import Span

NAME = r"[A-Za-z_Α-Ωα-ω][A-Za-z0-9_Α-Ωα-ω₀-₉]*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf"(?P<NUMBER>{NUMBER})|(?P<NAME>{NAME})|(?P<RAISED>\^|\*\*)|(?P<SUPERSCRIPT>⁻?[⁰¹²³⁴-⁹]+)"
    r"|(?P<COMPARE>[<>=!]=|[<>≤≥≠])|(?P<PLUS>\+)|(?P<MINUS>-)|(?P<TIMES>\*)|(?P<OVER>/)"
    r"|(?P<AND>&)|(?P<OR>\|)|(?P<_OPEN>\()|(?P<_CLOSE>\))|(?P<_COMMA>,)|(?P<STRAY>\S)"
)
_ORDINARY = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_KEYWORDS = {"if": "IF", "then": "_THEN", "else": "_ELSE"}
_ENDS_VALUE = {"NUMBER", "NAME", "_CLOSE"}
_STARTS_VALUE = {"NUMBER", "NAME", "_OPEN", "FUNCTION", "DELAYED", "IF"}
_STRAY_HINTS = {
    "=": "Put each equation on a line of its own.",
    "'": "A derivative can stand only on the left of `=`.",
    "√": "Write `sqrt(...)`.",
    "[": "Use round brackets.",
    "{": "Use round brackets.",
    "%": "Use `mod(a, b)` for a remainder, or `#` to start a comment.",
    ";": "Put each equation on a line of its own.",
}


def tokenise(source: Span, scope: Scope, arguments: dict[str, str]) -> Iterator[Token]:
    """Yields the tokens, with a BESIDE wherever two values stand next to each other."""
    raw = list(scan(source))
    _check_brackets(raw, source)
    previous = ""
    for index, (kind, text, at) in enumerate(raw):
        if kind == "NAME" and index + 1 < len(raw) and raw[index + 1][0] == "_OPEN":
            following = [word for _, word, _ in raw[index + 2 : index + 4]]
            kind = "NAME" if spelled(text) in arguments else _before_bracket(text, following, scope)
        if kind == "AHEAD":
            cause = f"a rate cannot look ahead in time. For a product write `{text}*(t + ...)`."
            raise source.error(cause, at)
        if previous in _ENDS_VALUE and kind in _STARTS_VALUE:
            if kind == "NUMBER":
                raise source.error(f"an operator such as `*` is missing before {quoted(text)}.", at)
            yield Token("BESIDE", "", at)
        yield Token(kind, text, at)
        previous = kind


def scan(source: Span) -> Iterator[tuple[str, str, int]]:
    """Yields each token's kind, text and place, before any name is looked up."""
    for match in _TOKEN.finditer(source.text):
        kind, text, at = str(match.lastgroup), match[0], match.start()
        if kind == "STRAY":
            hint = _STRAY_HINTS.get(text, "Write it with + - * / ^, or start a comment with `#`.")
            shown = quoted(text) if text.isprintable() else f"the character U+{ord(text):04X}"
            raise source.error(f"{shown} cannot be part of a formula. {hint}", at)
        if kind == "SUPERSCRIPT":
            yield "RAISED", "^", at
            if text.startswith("⁻"):
                yield "MINUS", "-", at
            yield "NUMBER", text.lstrip("⁻").translate(_ORDINARY), at
        else:
            yield kind, text, at


def _check_brackets(raw: list[tuple[str, str, int]], source: Span) -> None:
    opened: list[int] = []
    for kind, _, at in raw:
        if kind == "_OPEN":
            opened.append(at)
            if len(opened) > limits.NESTING:
                raise source.error(f"brackets nest deeper than the limit of {limits.NESTING}.", at)
        elif kind == "_CLOSE":
            if not opened:
                raise source.error("this `)` closes nothing; remove it or add a `(`.", at)
            opened.pop()
    if opened:
        raise source.error("this `(` is never closed; add a `)`.", opened[-1])


def _before_bracket(name: str, following: list[str], scope: Scope) -> str:
    if name.lower() in _KEYWORDS and name not in scope.values.exact:
        return _KEYWORDS[name.lower()]
    value, function = scope.values.find(name), scope.functions.find(name)
    if function and (function == name or value != name):
        return "FUNCTION"
    about_time = len(following) == 2 and scope.values.find(following[0]) == "t"
    if value in scope.variables and about_time and following[1] in (")", "-", "+"):
        return "DELAYED" if following[1] != "+" else "AHEAD"
    return "NAME" if value else "FUNCTION"
