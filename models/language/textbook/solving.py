"""Solves equations such as `tau x' + x = y'` for their derivatives, and keeps their form."""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from models.algebra.expression import ONE, ZERO, Node, fold, make, names_in, substitute
from models.base import limits
from models.language.parser import argument, parse
from models.language.scope import Scope
from models.language.source import Span


class Sides(NamedTuple):
    left: Span
    right: Span


class _Affine(NamedTuple):
    factor: Node  # of the unknown
    rest: Node


def unknown(variable: str) -> str:
    """Returns the name for its derivative, or its next value. No typed name begins so."""
    return f"_next_{variable}"


def solved(equations: dict[str, Sides], scope: Scope) -> dict[str, Node]:
    """Returns each variable's rate. Equations may use each other's, but not in a circle."""
    unknowns = list(map(unknown, equations))
    symbols = {name: argument(position) for position, name in enumerate(equations)}
    rates = {
        name: _rate([parse(side, scope, unknowns) for side in sides], symbols[name], sides.left)
        for name, sides in equations.items()
    }
    uses = {name: names_in([rate]) for name, rate in rates.items()}
    needs = {name: [one for one in rates if symbols[one].name in uses[name]] for name in rates}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as fault:
        cause = "these equations each need the other's left side. Solve them for one each."
        raise equations[fault.args[1][0]].left.error(cause) from None
    for name in order:
        (rates[name],) = substitute(
            [rates[name]], {symbols[one]: rates[one] for one in needs[name]}
        )
        if rates[name].size > limits.NODES:
            cause = f"the formula has more than the limit of {limits.NODES:,} nodes."
            raise equations[name].left.error(cause)
    return rates


def _rate(sides: list[Node], wanted: Node, place: Span) -> Node:
    def linear(node: Node, args: list[_Affine]) -> _Affine:
        if node is wanted:
            return _Affine(ONE, ZERO)
        if all(arg.factor is ZERO for arg in args):
            return _Affine(ZERO, node)
        match node.op, args:
            case "add" | "sub", [a, b]:
                return _Affine(_sum(node.op, a.factor, b.factor), _sum(node.op, a.rest, b.rest))
            case "neg", [a]:
                return _Affine(_sum("sub", ZERO, a.factor), _sum("sub", ZERO, a.rest))
            case "mul", [a, b] if a.factor is ZERO:
                return _Affine(_times(a.rest, b.factor), _times(a.rest, b.rest))
            case "mul", [a, b] if b.factor is ZERO:
                return _Affine(_times(a.factor, b.rest), _times(a.rest, b.rest))
            case "div", [a, b] if b.factor is ZERO:
                return _Affine(_over(a.factor, b.rest), _over(a.rest, b.rest))
        raise place.error("this cannot be solved for its left side. Write it as `x' = ...`.")

    near, far = fold(sides, linear)
    if near.factor is ZERO:
        near, far = far, near
    factor, top = _sum("sub", near.factor, far.factor), _sum("sub", far.rest, near.rest)
    if near.factor is far.factor:
        raise place.error("the two sides cancel, so this says nothing of how it changes.")
    if factor.op == "div":
        return _over(_times(factor.args[1], top), factor.args[0])
    return _over(top, factor)


def _sum(op: str, a: Node, b: Node) -> Node:
    if b is ZERO:
        return a
    if a is ZERO:
        return b if op == "add" else b.args[0] if b.op == "neg" else make("neg", b)
    return _sum("add", a, b.args[0]) if (op, b.op) == ("sub", "neg") else make(op, a, b)


def _times(a: Node, b: Node) -> Node:
    if ZERO in (a, b):
        return ZERO
    return b if a is ONE else a if b is ONE else make("mul", a, b)


def _over(a: Node, b: Node) -> Node:
    return a if a is ZERO or b is ONE else make("div", a, b)
