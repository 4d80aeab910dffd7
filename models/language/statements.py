"""Sorts a model's lines into declarations. Formulas stay text until every name is known."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from models import limits
from models.errors import InputError, ModelError, quoted
from models.language.scope import spelled
from models.language.source import Span, logical_lines
from models.language.tokens import NAME
from models.wording import read_number


class Formula(NamedTuple):
    name: Span
    text: Span
    arguments: tuple[str, ...] = ()


@dataclass
class Statements:
    parameters: dict[str, float] = field(default_factory=dict)
    rates: dict[str, Formula] = field(default_factory=dict)
    definitions: dict[str, Formula] = field(default_factory=dict)
    starts: list[tuple[Span, float]] = field(default_factory=list)
    histories: list[Formula] = field(default_factory=list)
    noises: list[str] = field(default_factory=list)
    discrete: bool = False
    declared: dict[str, int] = field(default_factory=dict)  # each name's line

    def declare(self, name: Span) -> str:
        word = spelled(name.text)
        if word in ("t", "pi"):
            raise name.error(f"`{word}` is built in; choose another name.")
        if word in self.declared:
            raise name.error(f"{quoted(word)} is already defined on line {self.declared[word]}.")
        self.declared[word] = name.line
        return word


def _line(left: str) -> re.Pattern[str]:
    return re.compile(left.replace("NAME", f"(?P<name>{NAME})") + r" *=(?P<text>.*)")


_RATES = (_line(r"NAME *'"), _line(r"[dD]NAME */ *[dD][tT]"))
_MAP = _line(r"NAME *\( *[tT] *\+ *1 *\)")
_HISTORY = _line(r"NAME *\( *0 *\)")
_DEFINITION = _line(rf"NAME(?: *\( *(?P<arguments>{NAME}(?: *, *{NAME})*) *\))?")
_COMMAND = re.compile(r"(?P<word>[A-Za-z]+) +(?P<rest>.*)")
_ENTRY = re.compile(rf"[ ,]*(?P<name>{NAME})(?: *= *(?P<value>[^ ,]*))?[ ,]*")


def read_statements(text: str) -> Statements:
    if len(text) > limits.MODEL_CHARACTERS:
        raise ModelError(
            f"the text is over the limit of {limits.MODEL_CHARACTERS:,} characters.", 1
        )
    found = Statements()
    for line in logical_lines(text):
        if line.text.lower() in ("d", "done"):
            break
        _read_line(line, found)
        if len(found.rates) > limits.VARIABLES:
            raise line.error(f"there are more than the limit of {limits.VARIABLES} variables.")
        if len(found.parameters) > limits.PARAMETERS:
            raise line.error(f"there are more than the limit of {limits.PARAMETERS} parameters.")
    if not found.rates:
        raise ModelError("there is no equation. Write one such as `x' = x(1 - x)`.", 1)
    return found


def _formula(line: Span, match: re.Match[str]) -> Formula:
    listed = match.groupdict().get("arguments") or ""
    arguments = tuple(spelled(name) for name in re.findall(NAME, listed))
    return Formula(line.group(match, "name"), line.group(match, "text"), arguments)


def _read_line(line: Span, found: Statements) -> None:
    for pattern in (*_RATES, _MAP):
        if match := pattern.fullmatch(line.text):
            formula = _formula(line, match)
            found.rates[found.declare(formula.name)] = formula
            found.discrete |= pattern is _MAP
            return
    if match := _HISTORY.fullmatch(line.text):
        found.histories.append(_formula(line, match))
    elif match := _DEFINITION.fullmatch(line.text):
        formula = _formula(line, match)
        found.definitions[found.declare(formula.name)] = formula
    elif match := _COMMAND.fullmatch(line.text):
        _read_command(line.group(match, "word"), line.group(match, "rest"), found)
    else:
        raise line.error("this is not an equation or a declaration. Write `x' = ...` or `par a=1`.")


def _read_command(word: Span, rest: Span, found: Statements) -> None:
    match word.text.lower():
        case "p" | "par" | "param" | "params":
            for name, value in _entries(rest):
                found.parameters[found.declare(name)] = value
        case "i" | "init":
            found.starts.extend(_entries(rest))
        case "w" | "wiener":
            found.noises.extend(found.declare(name) for name, _ in _entries(rest))
        case _:
            raise word.error(f"{quoted(word.text)} starts no declaration; use `par` or `init`.")


def _entries(source: Span) -> list[tuple[Span, float]]:
    """A list such as `r=1, K=2.5 tau`, in which a bare name is 0."""
    entries, at = [], 0
    while at < len(source.text):
        match = _ENTRY.match(source.text, at)
        if not match:
            raise source.error("expected `name=value` here.", at)
        try:
            given = match["value"] is not None
            value = read_number(match["value"], quoted(match["name"])) if given else 0.0
        except InputError as fault:
            raise source.error(str(fault), match.start("value")) from None
        entries.append((source.group(match, "name"), value))
        at = match.end()
    return entries
