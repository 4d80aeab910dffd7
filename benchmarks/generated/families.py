"""Random models. Each is made at a scale of about 1, and then written out in other units.

The reference works on the original, from Python's own reading of the formulas, so it shares neither
our parser nor our sense of scale.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from models.base.arrays import Array


@dataclass(frozen=True)
class Case:
    """Formulas are in x0, x1, … and t, with `past` for x0 one delay ago and `side` for a switch."""

    rates: list[str]
    start: list[float]
    totals: list[list[float]] | None = None
    delay: float = 0.0
    guard: str = ""  # `side` is 1 where this is positive
    reset: float = 0.0  # if not 0, the guard is an event's, which multiplies x0 by this
    one_unit: bool = False  # whether all variables share their unit
    history: str = ""  # of x0, if it is not the start
    noise: float = 0.0  # the strength of a white noise that is added to x0


def _number(value: float) -> str:
    return f"({value:.3g})"


def _polynomial(chance: Generator, degree: int) -> str:
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    kept = [pair for pair in powers if chance.random() < 0.7] or [(1, 0)]
    return " + ".join(
        "*".join([_number(chance.normal()), *["x0"] * i, *["x1"] * j]) for i, j in kept
    )


def polynomial(chance: Generator) -> Case:
    """Most are held in by a cubic term, since a random quadratic field nearly always escapes."""
    rates = [_polynomial(chance, 2) for _ in range(2)]
    if chance.random() < 0.7:
        turn = chance.uniform(0, 3)
        rates[0] += f" - {turn:.3g}*x1 + x0 - {chance.uniform(0.3, 1):.3g}*x0**3"
        rates[1] += f" + {turn:.3g}*x0 - {chance.uniform(0.3, 1):.3g}*x1**3"
    return Case(rates, chance.uniform(-1, 1, 2).tolist())


def rational(chance: Generator) -> Case:
    a, b, c, d, e = map(_number, chance.uniform(0.4, 2.5, 5))
    rates = [
        [f"x0*(1 - x0/(2*{a})) - {b}*x0*x1/({c} + x0)", f"x1*({d}*x0/({c} + x0) - 0.3*{e})"],
        [f"x0*(1 - x0/(3*{a})) - {b}*x0*x1/(0.3*{c} + x0)", f"0.2*{d}*x1*(1 - {e}*x1/(0.1 + x0))"],
        [f"2*{a}/(1 + x1**2) - x0", f"2*{b}/(1 + x0**3) - {c}*x1"],
        [f"x0*({a}*x1/({b} + x1) - 0.2*{c} - 0.3*x0)", f"x1*({d}*x0/({e} + x0) + 0.1 - 0.3*x1)"],
        [f"5*{a} - x0 - 4*x0*x1/(1 + x0**2)", f"{b}*x0*(1 - x1/(1 + x0**2))"],
    ][chance.integers(5)]
    return Case(rates, chance.uniform(0.2, 2, 2).tolist())


def web(chance: Generator) -> Case:
    size = chance.integers(3, 6)
    effects = chance.normal(-0.2, 0.7, (size, size))
    np.fill_diagonal(effects, -chance.uniform(0.3, 1.2, size))
    rates = []
    for row, growth in enumerate(chance.uniform(-0.4, 1.2, size)):
        terms = [f"{_number(effect)}*x{column}" for column, effect in enumerate(effects[row])]
        rates.append(f"x{row}*({' + '.join([_number(growth), *terms])})")
    return Case(rates, chance.uniform(0.1, 1, size).tolist())


def network(chance: Generator) -> Case:
    """Mass action among species made of two kinds of atom, so both counts are conserved."""
    from scipy.linalg import null_space

    atoms = np.array([(1, 0), (0, 1), (1, 1), (2, 0), (1, 0), (1, 1), (2, 1)])
    atoms = atoms[[0, 1, 2, *(3 + chance.permutation(4)[: chance.integers(3)])]]
    size = len(atoms)
    groups = [(i,) for i in range(size)] + [(i, j) for i in range(size) for j in range(i + 1)]
    balanced = [
        (left, right)
        for left in groups
        for right in groups
        if left < right and (atoms[list(left)].sum(0) == atoms[list(right)].sum(0)).all()
    ]
    needed = [next(one for one in balanced if (row,) in one) for row in range(2, size)]
    others = [balanced[index] for index in chance.permutation(len(balanced))[:2]]
    terms: list[list[str]] = [[] for _ in range(size)]
    changes = []
    for pair in dict.fromkeys(needed + others):
        for left, right in (pair, pair[::-1]):
            flux = "*".join([_number(10 ** chance.uniform(-1, 1)), *(f"x{row}" for row in left)])
            change = np.bincount(right, minlength=size) - np.bincount(left, minlength=size)
            changes.append(change)
            for row in np.flatnonzero(change):
                terms[row].append(f"({change[row]})*{flux}")
    start = chance.uniform(0.2, 2, size) * (np.arange(size) < chance.integers(2, size + 1))
    totals = null_space(np.array(changes, float)).T.tolist()
    return Case([" + ".join(own) or "0" for own in terms], start.tolist(), totals, one_unit=True)


def switched(chance: Generator) -> Case:
    a, b, c, d = map(_number, chance.uniform(0.4, 2, 4))
    level, start = _number(chance.uniform(0.3, 1.2)), chance.uniform(0.05, 0.29, 2).tolist()
    prey = f"x0*(1 - x0/(2*{a})) - {b}*x0*x1"
    return [
        Case([f"x0*(1 - x0/(2*{a})) - 0.4*{b}*side"], start[:1], guard=f"x0 - {level}"),
        Case([prey, f"x1*({c}*x0 - 0.4 - {d}*side)"], start, guard=f"x1 - {level}"),
        Case([f"{prey} - {d}*x0*side", f"x1*({c}*x0 - 0.5)"], start, guard=f"x0 - {level}"),
        Case([f"{a}*(1 - side) - {b}*x0", f"{c}*x0 - {d}*x1"], start, guard=f"x0 + x1 - {level}"),
        Case([prey, f"x1*({c}*x0 - 0.5)"], start, guard=f"x0 - {level}", reset=0.3),
    ][chance.integers(5)]


def delayed(chance: Generator) -> Case:
    a, b = map(_number, chance.uniform(0.6, 2, 2))
    rate = [
        f"{a}*x0*(1 - past/{b})",
        f"(1 + {a})*past/(1 + past**{2 * chance.integers(2, 5)}) - x0",
        f"8*{a}*past*exp(-past) - {b}*x0",
        f"-2*{a}*tanh(past) - 0.3*{b}*x0",
    ][chance.integers(4)]
    return Case([rate], [chance.uniform(0.2, 0.9)], delay=round(chance.uniform(0.3, 2), 2))


FAMILIES: dict[str, Callable[[Generator], Case]] = {
    "Polynomial, planar": polynomial,
    "Rational, planar": rational,
    "Lotka–Volterra webs": web,
    "Reaction networks": network,
    "Switched": switched,
    "Delayed": delayed,
}


def generated(seed: int) -> tuple[str, Case, Array, float]:
    """Returns the family, the case, each variable's unit, and the unit of time."""
    family = list(FAMILIES)[seed % len(FAMILIES)]
    chance = np.random.default_rng(seed)
    case = FAMILIES[family](chance)
    return family, case, *in_units(case, chance)


def in_units(case: Case, chance: Generator) -> tuple[Array, float]:
    """Returns a random unit for each variable, and one for time."""
    powers = chance.uniform(-6, 6, 1 if case.one_unit else len(case.start))
    units = np.resize([float(f"{10**power:.2g}") for power in powers], len(case.start))
    return units, float(f"{10 ** chance.uniform(-6, 6):.2g}")


def text_of(case: Case, units: Array, time_unit: float) -> str:
    def rewritten(formula: str) -> str:
        formula = re.sub(r"x(\d)", lambda name: f"({name[0]}/{units[int(name[1])]})", formula)
        formula = re.sub(r"\bt\b", f"(t/{time_unit})", formula)
        return formula.replace("past", f"(delay(x0, {case.delay * time_unit})/{units[0]})")

    side = f"heav({rewritten(case.guard)})"
    lines = [
        f"x{row}' = {unit}/{time_unit}*({rewritten(rate).replace('side', side)})"
        for row, (rate, unit) in enumerate(zip(case.rates, units, strict=True))
    ]
    if case.noise:
        lines = [f"{lines[0]} + {case.noise * units[0] / time_unit**0.5}*w", "wiener w"]
    if case.history:
        return "\n".join([*lines, f"x0(0) = {units[0]}*{rewritten(case.history)}"])
    lines += [f"init x{row}={value}" for row, value in enumerate(case.start * units)]
    if case.reset:
        lines.append(f"global 1 {rewritten(case.guard)} {{x0={case.reset}*x0}}")
    return "\n".join(lines)
