"""Constant folding and local rewriting: zeros, ones, signs and common factors.

It is cheap, and clears what differentiation leaves. It is no computer algebra: nothing is expanded,
reordered or collected, so a + b − a stays, and a factor is found only where it is written in every
term. The rules hold wherever the expression is finite; 0·u and u − u become 0 even where u is not.
"""

import math
from collections.abc import Iterable, Sequence

from models.algebra.expression import ONE, TWO, ZERO, Node, fold, make, names_in, number, walk
from models.algebra.functions import OPERATIONS
from models.base.arrays import quiet

_MOST_PEELED = 40  # nodes seen, so that x^1000000 + x^1000001 is not peeled one power at a time


def build(op: str, *args: Node) -> Node:
    """Returns what `make` does, without the clutter that differentiation would leave."""
    if args[0].op == "number" and op in OPERATIONS and all(arg.op == "number" for arg in args):
        value = _constant(op, args)
        if math.isfinite(value):
            return number(value)
    rule = _RULES.get(op)
    if rule and (rewritten := rule(*args)):
        return rewritten
    return make(op, *args)


@quiet
def _constant(op: str, args: Sequence[Node]) -> float:
    return float(OPERATIONS[op](*(arg.value for arg in args)))


def _negated(node: Node) -> Node | None:
    """Returns what stands after the minus sign, if the node has one."""
    if node.op == "number" and node.value < 0:
        return number(-node.value)
    return node.args[0] if node.op == "neg" else None


def _add(a: Node, b: Node) -> Node | None:
    if a is ZERO:
        return b
    if b is ZERO:
        return a
    if _negated(a) is b:
        return ZERO
    positive = _negated(b)
    return build("sub", a, positive) if positive else None


def _sub(a: Node, b: Node) -> Node | None:
    if a is b:
        return ZERO
    if a is ZERO:
        return build("neg", b)
    if b is ZERO:
        return a
    positive = _negated(b)
    return build("add", a, positive) if positive else None


def _sign_in_front(op: str, a: Node, b: Node) -> Node | None:
    plain_a, plain_b = _negated(a), _negated(b)
    if not (plain_a or plain_b):
        return None
    magnitude = build(op, plain_a or a, plain_b or b)
    return magnitude if plain_a and plain_b else build("neg", magnitude)


def _mul(a: Node, b: Node) -> Node | None:
    if a is ZERO or b is ZERO:
        return ZERO
    if a is ONE:
        return b
    if b is ONE:
        return a
    return _sign_in_front("mul", a, b)


def _div(a: Node, b: Node) -> Node | None:
    if b is ZERO:
        return None
    return a if a is ZERO or b is ONE else _sign_in_front("div", a, b)


def _pow(base: Node, exponent: Node) -> Node | None:
    if exponent is ONE:
        return base
    return ONE if exponent is ZERO else None


def _if(test: Node, then: Node, otherwise: Node) -> Node | None:
    if test.op == "number":
        return then if test.value else otherwise
    return then if then is otherwise else None


def _chain(outer: Node, inner: Node) -> Node | None:
    return build("mul", outer, inner) if inner.op == "number" else None


_RULES: dict = {
    "add": _add,
    "sub": _sub,
    "mul": _mul,
    "div": _div,
    "pow": _pow,
    "neg": _negated,
    "if": _if,
    "chain": _chain,
}


def simplify(roots: Iterable[Node], replacements: dict[Node, Node] | None = None) -> list[Node]:
    """Returns the roots rebuilt by `build` from the leaves up, with any `replacements` put in."""

    def tidied(node: Node, args: list[Node]) -> Node:
        if node.op == "pi":
            return number(math.pi)
        return build(node.op, *args) if args else node

    return fold(roots, tidied, replacements)


def for_stepping(roots: Iterable[Node]) -> list[Node]:
    """Returns the roots in a form that suits a solver.

    1 − exp(u) keeps its digits at small u, and cubes and fourth powers are products, which are
    quicker than a power.
    """

    def rewritten(node: Node, args: list[Node]) -> Node:
        if node.op == "sub" and args[0] is ONE and args[1].op == "exp":
            return make("neg", make("expm1", *args[1].args))
        if node.op == "sub" and args[1] is ONE and args[0].op == "exp":
            return make("expm1", *args[0].args)
        if node.op == "pow" and args[1].value in (3, 4):
            square = make("pow", args[0], TWO)
            return make("mul", square, args[0] if args[1].value == 3 else square)
        return make(node.op, *args, name=node.name) if args else node

    return fold(roots, rewritten)


def divide_out(root: Node, variable: Node) -> Node | None:
    """Returns root / variable with the variable cancelled, if it is a factor of every term."""

    def quotient(node: Node, parts: list[Node | None]) -> Node | None:
        match node.op, parts:
            case "add" | "sub", [Node() as a, Node() as b]:
                return build(node.op, a, b)
            case "neg", [Node() as a]:
                return build("neg", a)
            case "mul" | "div", [Node() as a, _]:
                return build(node.op, a, node.args[1])
            case "mul", [None, Node() as b]:
                return build("mul", node.args[0], b)
            case "pow", [Node() as a, _] if node.args[1].value >= 1:
                base, exponent = node.args
                return build("mul", a, build("pow", base, number(exponent.value - 1)))
        return None

    given: dict[Node, Node | None] = {variable: ONE, ZERO: ZERO}
    return fold([root], quotient, given)[0]


def numerators(roots: Sequence[Node], variables: Sequence[Node]) -> list[Node]:
    """Returns each root's numerator, once it is over one denominator. That vanishes wherever the
    root does, and has no pole unless one is inside a function.
    """
    varying = set(variables)
    for node in walk(roots):
        if not varying.isdisjoint(node.args):
            varying.add(node)

    def fraction(node: Node, parts: list[tuple[Node, Node]]) -> tuple[Node, Node]:
        match node.op, parts:
            case "add" | "sub", [(a, b), (c, d)] if b is d:
                return build(node.op, a, c), b
            case "add" | "sub", [(a, b), (c, d)]:
                return build(node.op, build("mul", a, d), build("mul", c, b)), build("mul", b, d)
            case "mul", [(a, b), (c, d)]:
                return build("mul", a, c), build("mul", b, d)
            case "div", [(a, b), (c, d)] if node.args[1] in varying:
                return build("mul", a, d), build("mul", b, c)
            case "div", [(a, b), _]:
                return build("div", a, node.args[1]), b
            case "neg", [(a, b)]:
                return build("neg", a), b
        return node, ONE

    return [top for top, _ in fold(roots, fraction)]


def zero_factors(root: Node, variables: Sequence[Node]) -> list[Node]:
    """Returns expressions whose zeros together are those of `root`, without powers or divisors.

    Searching each one alone turns double roots and crossing curves into simple ones. Factors
    free of the variables are left out.
    """
    names = {variable.name for variable in variables}
    factors: dict[Node, None] = {}
    pending, seen = [root], set()
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if node.op == "mul":
            pending.extend(node.args[::-1])
        elif node.op in ("neg", "div", "abs") or (node.op == "pow" and node.args[1].value > 0):
            pending.append(node.args[0])
        elif node.op != "exp" and (present := names_in([node]) & names):
            candidates = [v for v in variables if v.name in present]
            if len(seen) < _MOST_PEELED and (parts := _common_variable(node, candidates)):
                pending.extend(parts)
            else:
                factors[node] = None
    return list(factors)


def _common_variable(node: Node, variables: Sequence[Node]) -> tuple[Node, Node] | None:
    if node.op in ("add", "sub"):
        last = node.args[1]  # is tried first, since a long sum seldom has a common factor
        for variable in variables:
            if divide_out(last, variable) and (rest := divide_out(node, variable)):
                return rest, variable
    return None
