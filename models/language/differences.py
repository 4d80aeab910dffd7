"""Notes on the lines of a file that XPPAUT reads otherwise."""

import re

from models.algebra.expression import Node, names_in, number, symbol, walk
from models.algebra.simplify import simplify
from models.base.errors import quoted
from models.language.scope import Scope
from models.language.statements import Statements
from models.language.tokens import NUMBER

_PLAIN_NUMBER = re.compile(rf"\s*[-+]?{NUMBER}\s*")


def from_xppaut(statements: Statements, written: dict[str, Node], scope: Scope) -> list[str]:
    """Returns at most one note of each kind. `written` has each definition's formula."""
    kinds = [
        [
            f"On line {value.line}, {quoted(value.text)} is a fraction. XPPAUT would read only the "
            "number before the `/`."
            for value in statements.fractions
        ],
        *_about_starts(statements, scope),
        *_about_functions(statements, written),
        _used_early(statements, written),
    ]
    return [notes[0] for notes in kinds if notes]


def _about_starts(statements: Statements, scope: Scope) -> tuple[list[str], list[str]]:
    given = {scope.values.find(name.text): name.line for name, _ in statements.starts}
    formulas, overruled = [], []
    for history in statements.histories:
        name, line = scope.values.find(history.name.text), history.name.line
        if name not in given and not _PLAIN_NUMBER.fullmatch(history.text.text):
            formulas.append(
                f"On line {line}, the start of `{name}` is the value of its formula. XPPAUT would "
                "read only a number at its beginning, or else 0."
            )
        elif given.get(name, line) < line:
            overruled.append(
                f"`{name}` starts at its `init` on line {given[name]}. XPPAUT would take the later "
                f"line {line}."
            )
    return formulas, overruled


def _about_functions(
    statements: Statements, written: dict[str, Node]
) -> tuple[list[str], list[str]]:
    """Returns the notes on remainders and on Bessel functions, at the file's own values."""
    values = statements.parameters | statements.constants
    defaults = {symbol(name): number(value) for name, value in values.items()}
    remainders, orders = [], []
    for node in walk(written.values()):
        if node.op not in ("mod", "besselj", "bessely", "besseli"):
            continue
        first, last = simplify(node.args, defaults)
        if node.op == "mod" and last.value < 0:
            remainders.append("`mod(a, b)` has the sign of a negative b. In XPPAUT it may not.")
        elif node.op != "mod" and not first.value.is_integer():
            orders.append(
                f"`{node.op}` keeps a fractional order. XPPAUT cuts it to a whole number."
            )
    return remainders, orders


def _used_early(statements: Statements, written: dict[str, Node]) -> list[str]:
    quantities = {
        name: formula.name.line
        for name, formula in statements.definitions.items()
        if not formula.arguments and formula not in statements.extras
    }
    return [
        f"On line {line}, `{used}` has its present value. It is defined later, so XPPAUT would use "
        "its value from the evaluation before."
        for name, line in quantities.items()
        for used in sorted(names_in([written[name]]))
        if quantities.get(used, 0) > line
    ]
