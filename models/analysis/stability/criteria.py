"""The characteristic equation, and the textbook conditions that judge it without its roots.

Routh–Hurwitz serves flows; Jury and Schur–Cohn serve maps, whose lags only raise the degree. None
applies to a flow with a delay, whose equation is no polynomial. They suit small systems and showing
the working: coefficients lose accuracy as the degree grows, and the determinant is expanded by
cofactors, so that terms which cancel give exactly zero, at a cost that can grow exponentially.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from models.analysis.stability.linearisation import Linear
from models.base.arrays import TINY, Array

Terms = dict[tuple[int, float], float]  # (power of z, lag) -> coefficient
LONGEST = 12  # the degree past which conditions are too many to read

_CANCELLED = 1e-12  # of the sizes of its terms: a smaller sum is rounding noise
_LAG_DIGITS = 12  # sums of lags that agree this far are one lag, whatever order they were added in


class Condition(NamedTuple):
    """Is a condition for stability, which asks that `value` be positive."""

    tex: str
    value: float


def _total(*terms: float) -> float:
    """Returns the sum, or exactly zero where rounding could give it either sign."""
    total = float(sum(terms))
    return total if abs(total) > _CANCELLED * sum(map(abs, terms)) else 0.0


def characteristic_terms(linear: Linear) -> Terms:
    """Returns one lane's det(z − A − Σ B·e^(−z·lag)), expanded; for a map, with z^(−lag)."""
    size = linear.present.shape[1]
    present = linear.whole_present[0]
    matrices = [(0.0, present), *zip(linear.lags[:, 0].tolist(), linear.delayed[:, 0], strict=True)]

    @cache
    def minor(columns: tuple[int, ...]) -> Terms:
        if not columns:
            return {(0, 0.0): 1.0}
        row = size - len(columns)
        parts = defaultdict(list)
        for place, column in enumerate(columns):
            entry = [(0, lag, -m[row, column]) for lag, m in matrices if m[row, column] != 0]
            if row == column:
                entry.insert(0, (1, 0.0, 1.0))  # z itself
            for power, lag, weight in entry:
                for (more, later), value in minor(columns[:place] + columns[place + 1 :]).items():
                    both_lags = float(f"{lag + later:.{_LAG_DIGITS}g}")
                    parts[power + more, both_lags].append((-1) ** place * weight * value)
        return {key: total for key, values in parts.items() if (total := _total(*values))}

    return minor(tuple(range(size)))


def polynomial(terms: Terms) -> Array:
    """Returns the coefficients from the highest power down. A map's lags are multiplied out."""
    powers = [power - round(lag) for power, lag in terms]
    coefficients = np.zeros(max(powers) - min(*powers, 0) + 1)
    np.add.at(coefficients, max(powers) - np.array(powers), list(terms.values()))
    return coefficients


def trace_and_determinant(matrix: Array) -> tuple[float, float]:
    (a, b), (c, d) = matrix.tolist()
    return _total(a, d), _total(a * d, -b * c)


def routh_hurwitz(matrix: Array) -> list[Condition]:
    """Returns the conditions on a flow's Jacobian, in terms of z^n + a₁z^(n−1) + … + aₙ."""
    if len(matrix) == 2:
        trace, determinant = trace_and_determinant(matrix)
        return [Condition(r"-\operatorname{tr} J", 0 - trace), Condition(r"\det J", determinant)]
    size = len(matrix)
    linear = Linear(matrix[None], np.zeros((0, 1, size, size)), np.zeros((0, 1)), discrete=False)
    a = polynomial(characteristic_terms(linear))
    rows, columns = np.indices((size, size))
    hurwitz = np.pad(a, size)[size + 2 * columns - rows + 1]
    names = ["a_1", "a_1 a_2 - a_3", r"a_1 a_2 a_3 - a_3^2 - a_1^2 a_4"]
    if size > 4:
        names[2] += " + a_1 a_5"
    found = []
    for order in range(1, size):
        corner = hurwitz[:order, :order]
        scaled = corner / (np.abs(corner).max(axis=0) + TINY)
        value = np.linalg.det(corner) if np.linalg.cond(scaled) * _CANCELLED < 1 else 0.0
        name = rf"\Delta_{{{order}}}"
        if order <= len(names):
            name += f" = {names[order - 1]}"
        found.append(Condition(name, float(value)))
    return [*found, Condition(f"a_{{{size}}}", float(a[-1]))]


def jury(coefficients: Array) -> list[Condition]:
    """Returns the conditions on a monic polynomial of degree 1 or 2, highest power first."""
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
    """Returns a condition for each degree; its kⱼ is the constant term over the leading one."""
    found: list[Condition] = []
    while len(coefficients) > 1:
        ratio = coefficients[-1] / coefficients[0]
        found.append(Condition(f"1 - |k_{{{len(found) + 1}}}|", _total(1, -abs(ratio))))
        if not found[-1].value:
            break
        coefficients = (coefficients - ratio * coefficients[::-1])[:-1]
    return found
