"""Expressions multiplied out, as sums of constant coefficients times terms that vary.

A term is a product of whole powers of atoms. An atom is a varying symbol, or anything that cannot
be multiplied out, such as exp(x) or a sum that divides. Atoms are told apart by their expanded
arguments, so 1 + x and x + 1 are one. No identity between functions is known, and fractions are
not brought to one denominator: x/(1 + x) + 1/(1 + x) stays two terms.
"""

from collections.abc import Container, Hashable, Sequence

from models.algebra.expression import ONE, ZERO, Node, fold, make, number
from models.algebra.simplify import build

Term = frozenset[tuple[int, int]]  # each atom's number, and its power
Sum = dict[Term, Node]  # each term's coefficient

CONSTANT: Term = frozenset()
_MOST_TERMS = 400  # from one product; a larger one has its factors as atoms
_HIGHEST_POWER = 6  # that is multiplied out


def expanded(roots: Sequence[Node], varying: Container[Node]) -> list[Sum]:
    """Returns the roots multiplied out. Symbols that are not `varying` go into coefficients."""
    atoms: dict[Hashable, int] = {}

    def atom(*key: Hashable) -> Sum:
        return {frozenset({(atoms.setdefault(key, len(atoms)), 1)}): ONE}

    def whole(part: Sum) -> Sum:
        return part if len(part) == 1 else atom(_key(part))

    def product(left: Sum, right: Sum) -> Sum:
        if len(left) * len(right) > _MOST_TERMS:
            left, right = whole(left), whole(right)
        return _product(left, right)

    def rule(node: Node, args: list[Sum]) -> Sum:
        if node in varying:
            return atom(node)
        if all(set(arg) <= {CONSTANT} for arg in args):
            value = make(node.op, *(arg.get(CONSTANT, ZERO) for arg in args)) if args else node
            return {} if value is ZERO else {CONSTANT: value}
        match node.op:
            case "add" | "sub":
                return _combined(node.op, *args)
            case "neg":
                return _combined("sub", {}, args[0])
            case "mul":
                return product(*args)
            case "div":
                return product(args[0], _reciprocal(whole(args[1])))
            case "pow" if (exponent := node.args[1].value) in range(2, _HIGHEST_POWER + 1):
                result = args[0]
                for _ in range(int(exponent) - 1):
                    result = product(result, args[0])
                return result
        return atom(node.op, *map(_key, args))

    return fold(roots, rule)


def _key(part: Sum) -> Hashable:
    return frozenset(part.items())


def _combined(op: str, left: Sum, right: Sum) -> Sum:
    result = dict(left)
    for term, coefficient in right.items():
        result[term] = build(op, result.get(term, ZERO), coefficient)
    return {term: coefficient for term, coefficient in result.items() if coefficient is not ZERO}


def _product(left: Sum, right: Sum) -> Sum:
    result: Sum = {}
    for first, a in left.items():
        for second, b in right.items():
            powers = dict(first)
            for atom, power in second:
                powers[atom] = powers.get(atom, 0) + power
            term = frozenset(pair for pair in powers.items() if pair[1])
            result[term] = build("add", result.get(term, ZERO), build("mul", a, b))
    return result


def _reciprocal(single: Sum) -> Sum:
    ((term, coefficient),) = single.items()
    inverse = frozenset((atom, -power) for atom, power in term)
    return {inverse: build("div", number(1), coefficient)}
