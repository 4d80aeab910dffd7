"""Narrow features: smooth bumps, plateaus and tents that a long step could pass without a sign.

Error control sees only the rates at a step's stages. But the argument of the function that makes
the feature, such as (x − 50)² in exp(−(x − 50)²), is broad. So a solver watches the arguments, and
shortens a step within which one comes near zero. An argument whose terms all keep one sign, such as
1 + aN, has no feature to pass and is left out.
"""

from collections.abc import Iterable
from typing import NamedTuple

from models.algebra.expression import ONE, TIME, TWO, Node, fold, make, walk
from models.system.system import System

GENTLE_POWER = 12  # a lower power makes no feature narrow
_SHARP = {"exp", "tanh", "cosh", "sinh", "atan", "erf", "erfc"}


class Features(NamedTuple):
    sharp: tuple[Node, ...] = ()  # pure numbers: the feature lies where one is of order 1
    kinks: tuple[Node, ...] = ()  # of any unit: a corner or a pole lies at zero


def narrow_features(
    system: System, formulas: Iterable[Node], positive: set[Node], gentle: set[Node]
) -> Features:
    """Returns the features of the formulas, given the symbols that are never negative, and the
    parameters that are no larger than `GENTLE_POWER`.
    """
    delays, moving = set(system.delays), {TIME, *system.state_symbols, *system.delays}
    sharp, kinks, powers, linear = [], [], [], set(moving)
    for node in walk(formulas, delays):
        if node in delays or moving.isdisjoint(node.args):
            continue
        moving.add(node)
        first, last = node.args[0], node.args[-1]
        varying = [one for one in node.args if one in moving]
        scaled = (node.op, len(varying)) == ("mul", 1) or (node.op == "div" and last not in moving)
        if linear.issuperset(varying) and (scaled or node.op in ("add", "sub", "neg")):
            linear.add(node)
        if node.op in _SHARP or (node.op == "pow" and last in moving):
            sharp.append(last)
        elif node.op in ("abs", "div") or (node.op == "pow" and last.value < 0):
            inside = last if node.op == "div" else first
            if node.op == "abs" or inside not in linear:  # a pole alone is no bump
                kinks.append(inside)
        elif node.op in ("max", "min"):
            kinks.append(make("sub", first, last))
            moving.add(kinks[-1])
        if node.op == "pow" and last not in moving and not _is_gentle(last, gentle):
            # Where the base is ±1, the power rises as the exponential of this does.
            powers.append(make("mul", last, make("sub", make("pow", first, TWO), ONE)))
    known = dict.fromkeys([TIME, *positive], 1) | {
        one: int(one.args[0] in positive) for one in delays
    }

    def may_vanish(arguments: list[Node]) -> list[Node]:
        pairs = zip(arguments, fold(arguments, _sign, known), strict=True)
        return [one for one, sign in pairs if one in moving and not sign]

    return Features(
        tuple(dict.fromkeys(may_vanish(sharp) + powers)), tuple(dict.fromkeys(may_vanish(kinks)))
    )


def _is_gentle(exponent: Node, gentle: set[Node]) -> bool:
    leaves = (one for one in walk([exponent]) if not one.args)
    return all(one in gentle if one.name else abs(one.value) <= GENTLE_POWER for one in leaves)


def _sign(node: Node, signs: list[int]) -> int:
    """Returns ±1 for a formula whose terms all have that sign, and else 0."""
    match node.op, signs:
        case "number", _:
            return -1 if node.value < 0 else 1
        case "exp" | "cosh", _:
            return 1
        case "neg", [sign]:
            return -sign
        case "mul" | "div", [first, second]:
            return first * second
        case "add" | "max" | "min", [first, second] if first == second:
            return first
        case "sub", [first, second] if first == -second:
            return first
        case "pow" | "sqrt" | "abs", [1, *_]:
            return 1
    return 0
