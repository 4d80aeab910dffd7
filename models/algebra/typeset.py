"""Expressions as TeX, in the order in which they were written."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from models.algebra.expression import Node, fold
from models.base.formats import GREEK, compact_text, split_marks


class _TypesetOptions(NamedTuple):
    largest: int = 400  # nodes; a longer formula would not be readable
    one_line: int = 14  # nodes, which fit on any screen
    most_pi: int = 100  # a larger multiple of π stays a number


_TYPESET = _TypesetOptions()
_LOGIC, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(6)
_RELATIONS = {
    "<": r"\lt",
    ">": r"\gt",
    "<=": r"\le",
    ">=": r"\ge",
    "==": "=",
    "!=": r"\ne",
    "&": r"\wedge",
    "|": r"\vee",
}
_WRAPPERS = {
    "sqrt": (r"\sqrt{", "}"),
    "abs": (r"\left|", r"\right|"),
    "flr": (r"\left\lfloor ", r"\right\rfloor "),
    "ceil": (r"\left\lceil ", r"\right\rceil "),
}


class _Tex(NamedTuple):
    tex: str
    binding: int

    def at_least(self, binding: int) -> str:
        return self.tex if self.binding >= binding else rf"\left({self.tex}\right)"


def name_tex(name: str) -> str:
    """Returns a name's TeX. Names hold only letters, digits and `_`, so no TeX of their own."""
    stem, index, raised = split_marks(name)
    marks = _subscript(index) + ("^{*}" if raised == "*" else "'" * len(raised))
    accented = re.fullmatch(rf"(.|{'|'.join(GREEK)})(bar|hat|tilde)", stem)
    if accented:
        return rf"\{accented[2]}{{{_word(accented[1])}}}" + marks
    return _word(stem) + marks


def _word(text: str) -> str:
    """Returns several letters upright, so that a name does not look like a product."""
    if text in GREEK:
        return rf"{{\{text}}}"
    return rf"\mathrm{{{text}}}".replace("_", r"\_") if len(text) > 1 or text == "_" else text


def _subscript(index: str) -> str:
    if index == "inf":
        return r"_{\infty}"
    return f"_{{{index if index.isdigit() else _word(index)}}}" if index else ""


def marked(formula: str, mark: str | None) -> str:
    """Puts the formula in a group whose empty first child has the class `mark`, for a style sheet.

    MathJax's own `\\class` is in an extension that Dash does not ship.
    """
    return rf'{{\mmlToken{{mi}}[class="{mark}"]{{}}{formula}}}' if mark else formula


def tex(root: Node, marks: Mapping[str, str] | None = None) -> str:
    """Returns TeX, bracketed by precedence, or a placeholder for a formula that is too long."""
    if root.size > _TYPESET.largest:
        return r"\text{(too long to typeset)}"
    return fold([root], partial(_piece, marks or {}))[0].tex


def tex_terms(root: Node, marks: Mapping[str, str] | None = None) -> list[str]:
    """Returns a long sum in pieces, between which a line may break. MathJax cannot break one."""
    later: list[str] = []
    while root.op in ("add", "sub") and _TYPESET.one_line < root.size <= _TYPESET.largest:
        sign, (root, last) = "+" if root.op == "add" else "-", root.args
        term = fold([last], partial(_piece, marks or {}))[0]
        later.insert(0, f"{{}} {sign} {term.at_least(_PRODUCT)}")
    return [tex(root, marks), *later]


def number_tex(value: float, digits: int = 5) -> str:
    return _number(value, digits).tex


def sum_tex(terms: Iterable[tuple[float, str]]) -> str:
    """Returns a sum of numbers times TeX, without zero terms, factors of 1 or doubled signs."""
    text = ""
    for value, after in terms:
        if value:
            size = number_tex(abs(value))
            text += (" - " if value < 0 else " + ") + ("" if after and size == "1" else size)
            text += rf"\,{after}"
    return text.removeprefix(" + ") or "0"


def matrix_tex(entries: Sequence[str], columns: int) -> str:
    """Returns a matrix, given the TeX of its entries row by row."""
    rows = [" & ".join(entries[at : at + columns]) for at in range(0, len(entries), columns)]
    return r"\begin{pmatrix}" + r" \\[3pt] ".join(rows) + r"\end{pmatrix}"


def _number(value: float, digits: int = 10) -> _Tex:
    mantissa, _, exponent = compact_text(float(f"{value:.{digits}g}")).partition("e")
    text = rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
    if value < 0:
        return _Tex(text, _SUM)
    return _Tex(text, _PRODUCT if exponent else _ATOM)


def _constant(value: float) -> _Tex:
    """Returns a number briefly, since simplifying multiplies 2π or 1/3 out to all its digits."""
    if float(f"{value:.10g}") == value:
        return _number(value)
    if 0 < value < _TYPESET.most_pi:
        if (count := _whole(value / math.pi)) > 1:
            return _Tex(rf"{count}{{\pi}}", _PRODUCT)
        if count:
            return _Tex(r"{\pi}", _ATOM)
        if count := _whole(value * math.pi):
            return _Tex(rf"\frac{{{count}}}{{\pi}}", _FRACTION)
        if count := _whole(math.pi / value):
            return _Tex(rf"\frac{{\pi}}{{{count}}}", _FRACTION)
    return _number(value, 6)


def _whole(value: float) -> int:
    """Returns the small whole number that it is, to rounding, or else 0."""
    whole = value < _TYPESET.most_pi and math.isclose(value, round(value), rel_tol=1e-15)
    return round(value) if whole else 0


def _product(left: _Tex, right: _Tex) -> _Tex:
    signed = left.binding == _SUM and left.tex.startswith("-") and left.tex.count(" - ") == 0
    first = left.tex if signed and " + " not in left.tex else left.at_least(_PRODUCT)
    second = right.at_least(_PRODUCT)
    joint = r" \cdot " if second[0].isdigit() else r"\,"
    return _Tex(first + joint + second, _SUM if first.startswith("-") else _PRODUCT)


def _piece(marks: Mapping[str, str], node: Node, args: list[_Tex]) -> _Tex:
    match node.op, args:
        case "number", _:
            return _constant(node.value)
        case "symbol", _:
            return _Tex(marked(name_tex(node.name), marks.get(node.name)), _ATOM)
        case "pi", _:
            return _Tex(r"{\pi}", _ATOM)
        case "add", [a, b]:
            second = b.at_least(_PRODUCT if b.tex.startswith("-") else _SUM)
            return _Tex(f"{a.at_least(_SUM)} + {second}", _SUM)
        case "sub", [a, b]:
            return _Tex(f"{a.at_least(_SUM)} - {b.at_least(_PRODUCT)}", _SUM)
        case "neg", [a]:
            return _Tex(f"-{a.at_least(_PRODUCT)}", _SUM)
        case "mul" | "chain", [a, b]:
            return _product(a, b)
        case "div", [a, b]:
            return _Tex(rf"\frac{{{a.tex}}}{{{b.tex}}}", _FRACTION)
        case "pow", [a, b]:
            return _Tex(f"{{{a.at_least(_ATOM)}}}^{{{b.tex}}}", _POWER)
        case "delay", [a, b]:
            return _Tex(f"{a.tex}(t - {b.at_least(_PRODUCT)})", _ATOM)
        case "if", [test, a, b]:
            cases = rf"{a.tex} & \text{{if }} {test.tex} \\ {b.tex} & \text{{otherwise}}"
            return _Tex(rf"\begin{{cases}}{cases}\end{{cases}}", _SUM)
        case op, [a, b] if op in _RELATIONS:
            return _Tex(f"{a.at_least(_SUM)} {_RELATIONS[op]} {b.at_least(_SUM)}", _LOGIC)
        case op, [a] if op in _WRAPPERS:
            return _Tex(a.tex.join(_WRAPPERS[op]), _ATOM)
    function = name_tex(node.name) if node.op == "call" else rf"\operatorname{{{node.op}}}"
    return _Tex(rf"{function}\!\left({', '.join(arg.tex for arg in args)}\right)", _ATOM)
