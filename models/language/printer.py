"""Expressions as text that this language and XPPAUT both read, and read alike."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from models.algebra.expression import Node, fold
from models.algebra.functions import LOGIC
from models.base.formats import exact_text

_SUM, _PRODUCT, _ATOM = range(3)
_SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_LONGEST = 150  # characters; XPPAUT's lines and formulas have fixed room


class _Printed(NamedTuple):
    text: str
    binding: int

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def printed(
    roots: Sequence[Node], names: Mapping[str, str], prefix: str
) -> tuple[list[str], list[str]]:
    """Returns lines that define the long parts, if a `prefix` can name them; then the roots."""
    lines: list[str] = []

    def short(node: Node, args: list[_Printed]) -> _Printed:
        piece = _piece(node, args, names)
        if len(piece.text) <= _LONGEST or not prefix:
            return piece
        lines.append(f"{prefix}{len(lines) + 1}={piece.text}")
        return _Printed(f"{prefix}{len(lines)}", _ATOM)

    return lines, [piece.text for piece in fold(roots, short)]


def _piece(node: Node, args: list[_Printed], names: Mapping[str, str]) -> _Printed:
    match node.op, args:
        case "number", _:
            text = exact_text(node.value)
            return _Printed(f"({text})" if node.value < 0 else text, _ATOM)
        case "symbol", _:
            return _Printed(names.get(node.name, node.name), _ATOM)
        case "add" | "sub", [a, b]:
            return _Printed(f"{a.at_least(_SUM)}{_SIGNS[node.op]}{b.at_least(_PRODUCT)}", _SUM)
        case "mul" | "div", [a, b]:
            return _Printed(f"{a.at_least(_PRODUCT)}{_SIGNS[node.op]}{b.at_least(_ATOM)}", _PRODUCT)
        case "neg", [a]:
            return _Printed(f"-{a.at_least(_PRODUCT)}", _SUM)
        case "pow", [a, b]:
            return _Printed(f"{a.at_least(_ATOM)}^{b.at_least(_ATOM)}", _PRODUCT)
        case "if", [test, a, b]:
            return _Printed(f"(if({test.text})then({a.text})else({b.text}))", _ATOM)
        case "ceil", [a]:  # in XPPAUT's manual, but not in the program
            return _Printed(f"(-flr(-({a.text})))", _ATOM)
        case op, [a, b] if op in LOGIC:
            return _Printed(f"({a.at_least(_ATOM)}{op}{b.at_least(_ATOM)})", _ATOM)
    return _Printed(f"{node.op}({','.join(arg.text for arg in args)})", _ATOM)
