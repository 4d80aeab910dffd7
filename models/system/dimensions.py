"""Dimensional analysis: how each parameter would change if all variables had another unit."""

from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.system.system import System


class _Differences(NamedTuple):
    step: float = 1e-5  # relative, of the central differences
    negligible: float = 1e-6  # of the largest singular value: well above the differences' error


_DIFFERENCES = _Differences()


@quiet
def dimensions(system: System, values: Array) -> Array:
    """Returns each parameter's power of that unit: 1 for a capacity, −1 for an attack rate.

    They solve f(λx, λᵈp) = λf(x, p) to first order in λ, by least squares over sample states. Where
    only a product is fixed, its factors share the power. `values` must have no coincidences.
    """
    count = 2 * len(values) // system.size + 4
    states = 0.1 + np.sqrt(np.outer(np.arange(system.size) + 1.7, np.arange(count) + 2.3)) % 1

    def change(factor: float, parameters: Array) -> Array:
        found = system.change((count,), [np.float64(0)], factor * states, parameters)
        return np.asarray(found).ravel() / factor

    wanted = change(1 - _DIFFERENCES.step, values) - change(1 + _DIFFERENCES.step, values)
    moves = np.diag(_DIFFERENCES.step * values)
    effects = np.array([change(1, values + move) - change(1, values - move) for move in moves]).T
    known = np.isfinite(wanted) & np.isfinite(effects).all(axis=1)
    if not known.any():
        return np.zeros(len(values))
    total = np.array([name == "N" for name in system.parameters], float)  # as in βSI/N
    effects, wanted = effects[known], wanted[known]
    others = np.linalg.lstsq(
        effects * (1 - total), wanted - effects @ total, _DIFFERENCES.negligible
    )[0]
    return np.asarray(total + others).round(2)
