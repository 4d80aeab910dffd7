"""Symbolic derivatives, by the chain rule in forward mode over the expression graph.

They are exact to rounding where the expression is smooth. A step function has derivative 0, also at
its jump, so what a switch contributes is lost. At a corner, `abs` has derivative 0, and `max` and
`min` that of their first argument. A Bessel function's order is taken as constant. A Jacobian takes
one pass for each input, and is refused if it would be too large.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import or_

from models.algebra.expression import ONE, TWO, ZERO, Node, fold, number, walk
from models.algebra.simplify import build
from models.base import limits
from models.base.budget import checkpoint
from models.base.errors import InputError

_add, _sub, _mul, _div = (partial(build, op) for op in ("add", "sub", "mul", "div"))
_neg = partial(build, "neg")


def _square(u: Node) -> Node:
    return build("pow", u, TWO)


def _arcsine_derivative(u: Node) -> Node:
    return _div(ONE, build("sqrt", _sub(ONE, _square(u))))


def _bell(u: Node) -> Node:
    return _mul(number(2 / math.sqrt(math.pi)), build("exp", _neg(_square(u))))


_DERIVATIVES: dict[str, Callable[[Node], Node]] = {
    "neg": lambda u: number(-1),
    "sin": partial(build, "cos"),
    "cos": lambda u: _neg(build("sin", u)),
    "tan": lambda u: _add(ONE, _square(build("tan", u))),
    "asin": _arcsine_derivative,
    "acos": lambda u: _neg(_arcsine_derivative(u)),
    "atan": lambda u: _div(ONE, _add(ONE, _square(u))),
    "sinh": partial(build, "cosh"),
    "cosh": partial(build, "sinh"),
    "tanh": lambda u: _sub(ONE, _square(build("tanh", u))),
    "exp": partial(build, "exp"),
    "expm1": partial(build, "exp"),
    "ln": lambda u: _div(ONE, u),
    "log10": lambda u: _div(number(1 / math.log(10)), u),
    "sqrt": lambda u: _div(ONE, _mul(TWO, build("sqrt", u))),
    "abs": partial(build, "sign"),
    "erf": _bell,
    "erfc": lambda u: _neg(_bell(u)),
    "lgamma": partial(build, "polygamma", ZERO),
}
_INFINITE_SOMEWHERE = {"sqrt", "asin", "acos"}  # these multiply by `chain`, so that ∞ × 0 is 0


def _power(node: Node, du: Node, dv: Node) -> Node:
    u, v = node.args
    by_base = _mul(_mul(v, build("pow", u, _sub(v, ONE))), du)
    return _add(by_base, _mul(build("chain", build("ln", u), node), dv))


def _bessel(node: Node) -> Node:
    order, u = node.args
    below = build(node.op, _sub(order, ONE), u)
    above = build(node.op, _add(order, ONE), u)
    combine = _add if node.op == "besseli" else _sub
    return _div(combine(below, above), TWO)


def _rule(node: Node, partials: list[Node]) -> Node:
    if all(one is ZERO for one in partials):
        return ZERO
    if node.op in _DERIVATIVES:
        product = "chain" if node.op in _INFINITE_SOMEWHERE else "mul"
        return build(product, _DERIVATIVES[node.op](node.args[0]), partials[0])
    if node.op == "if":
        return build("if", node.args[0], *partials[1:])
    return _binary_rule(node, *partials) if len(partials) == 2 else ZERO


def _binary_rule(node: Node, du: Node, dv: Node) -> Node:
    u, v = node.args
    match node.op:
        case "add" | "sub":
            return build(node.op, du, dv)
        case "mul" | "chain":
            return _add(build(node.op, du, v), _mul(u, dv))
        case "div":
            return _sub(_div(du, v), _div(_mul(u, dv), _square(v)))
        case "pow":
            return _power(node, du, dv)
        case "max" | "min":
            return build("if", build(">=" if node.op == "max" else "<=", u, v), du, dv)
        case "mod":
            return _sub(du, _mul(build("flr", _div(u, v)), dv))
        case "atan2":
            return _div(_sub(_mul(v, du), _mul(u, dv)), _add(_square(u), _square(v)))
        case "besselj" | "bessely" | "besseli":
            return _mul(_bessel(node), dv)
        case "polygamma":
            return _mul(build("polygamma", _add(u, ONE), v), dv)
    return ZERO


def jacobian(roots: Sequence[Node], inputs: Sequence[Node]) -> list[Node]:
    """Returns ∂root/∂input, row by row. A delayed value counts as an input of its own."""
    nodes = list(walk(roots, set(inputs)))
    users = _dependents(roots, inputs)
    if sum(users[node].bit_count() for node in nodes) > limits.DERIVATIVE_NODES:
        limit = f"the limit of {limits.DERIVATIVE_NODES:,} nodes"
        raise InputError(f"The model is too large to differentiate: that would pass {limit}.")
    columns = []
    for index, wanted in enumerate(inputs):
        partials = dict.fromkeys(inputs, ZERO) | {wanted: ONE}
        for node in nodes:
            if users[node] >> index & 1 and node not in partials:
                checkpoint()
                partials[node] = _rule(node, [partials.get(arg, ZERO) for arg in node.args])
        columns.append([partials.get(root, ZERO) for root in roots])
    return [column[row] for row in range(len(roots)) for column in columns]


def along(roots: Sequence[Node], direction: dict[Node, Node]) -> list[Node]:
    """Returns each root's derivative when every input in `direction` moves at the given rate."""
    return fold(
        roots,
        lambda node, partials: ZERO if node.op == "delay" else _rule(node, partials),
        direction,
    )


def _dependents(roots: Sequence[Node], inputs: Sequence[Node]) -> dict[Node, int]:
    """Returns, for each node, one bit for each input that it depends on."""
    bits = {node: 1 << index for index, node in enumerate(inputs)}
    for node in walk(roots, set(inputs)):
        if node not in bits:
            bits[node] = (
                0 if node.op == "delay" else reduce(or_, map(bits.__getitem__, node.args), 0)
            )
    return bits
