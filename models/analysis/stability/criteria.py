"""The characteristic equation, and the textbook conditions that judge it without its roots."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from models.analysis.stability.linearisation import Linear
from models.base.arrays import Array

Terms = dict[tuple[int, float], float]  # (power of z, lag) -> coefficient
LONGEST = 12  # the degree past which conditions are too many to read


class Condition(NamedTuple):
    """It asks that `value` be positive."""

    tex: str
    value: float


def _total(*terms: float) -> float:
    """The sum, or exactly zero where rounding could give it either sign."""
    total = float(sum(terms))
    return total if abs(total) > 1e-12 * sum(map(abs, terms)) else 0.0


def characteristic_terms(linear: Linear) -> Terms:
    """det(z − A − Σ B·e^(−z·lag)) for one lane, expanded; for a map, with z^(−lag)."""
    size = linear.present.shape[1]
    present = linear.present[0] + linear.discrete * np.eye(size)
    if not linear.delayed.any():
        return {(size - k, 0.0): float(a) for k, a in enumerate(np.poly(present).real)}
    matrices = [(0.0, present), *zip(linear.lags[:, 0].tolist(), linear.delayed[:, 0], strict=True)]

    @cache
    def minor(columns: tuple[int, ...]) -> Terms:
        if not columns:
            return {(0, 0.0): 1.0}
        row, parts = size - len(columns), defaultdict(list)
        for place, column in enumerate(columns):
            entry = [
                (1, 0.0, float(row == column)),
                *((0, lag, -m[row, column]) for lag, m in matrices),
            ]
            for power, lag, weight in filter(lambda term: term[2], entry):
                for (more, later), value in minor(columns[:place] + columns[place + 1 :]).items():
                    parts[power + more, float(f"{lag + later:.12g}")].append(
                        (-1) ** place * weight * value
                    )
        return {key: total for key, values in parts.items() if (total := _total(*values))}

    return minor(tuple(range(size)))


def polynomial(terms: Terms) -> Array:
    """Coefficients from the highest power down. A map's lags are multiplied out."""
    powers = [power - round(lag) for power, lag in terms]
    coefficients = np.zeros(max(powers) - min(*powers, 0) + 1)
    np.add.at(coefficients, max(powers) - np.array(powers), list(terms.values()))
    return coefficients


def routh_hurwitz(matrix: Array) -> list[Condition]:
    """In terms of z^n + a₁z^(n−1) + … + aₙ."""
    if len(matrix) == 2:
        (a, b), (c, d) = matrix.tolist()
        return [
            Condition(r"-\operatorname{tr} J", _total(-a, -d)),
            Condition(r"\det J", _total(a * d, -b * c)),
        ]
    a, size = np.poly(matrix).real, len(matrix)
    rows, columns = np.indices((size, size))
    hurwitz = np.pad(a, size)[size + 2 * columns - rows + 1]
    names = ["a_1", "a_1 a_2 - a_3", r"a_1 a_2 a_3 - a_3^2 - a_1^2 a_4" + " + a_1 a_5" * (size > 4)]
    found = []
    for order in range(1, size):
        corner = hurwitz[:order, :order]
        value = np.linalg.det(corner)
        value = (
            value if np.linalg.cond(corner / (np.abs(corner).max(axis=0) + 1e-300)) < 1e13 else 0.0
        )
        name = rf"\Delta_{{{order}}}" + (f" = {names[order - 1]}" if order <= 3 else "")
        found.append(Condition(name, float(value)))
    return [*found, Condition(f"a_{{{size}}}", float(a[-1]))]


def jury(coefficients: Array) -> list[Condition]:
    """For a polynomial of degree 1 or 2."""
    if len(coefficients) == 2:
        root = -coefficients[1]
        return [Condition(r"1 - \mu", _total(1, -root)), Condition(r"1 + \mu", _total(1, root))]
    trace, determinant = -coefficients[1], coefficients[2]
    return [
        Condition(r"1 - \operatorname{tr} M + \det M", _total(1, -trace, determinant)),
        Condition(r"1 + \operatorname{tr} M + \det M", _total(1, trace, determinant)),
        Condition(r"1 - \det M", _total(1, -determinant)),
    ]


def schur_cohn(coefficients: Array) -> list[Condition]:
    """Each step removes one degree; its kⱼ is the constant term over the leading one."""
    found: list[Condition] = []
    while len(coefficients) > 1:
        ratio = coefficients[-1] / coefficients[0]
        found.append(Condition(f"1 - |k_{{{len(found) + 1}}}|", _total(1, -abs(ratio))))
        if not found[-1].value:
            break
        coefficients = (coefficients - ratio * coefficients[::-1])[:-1]
    return found
