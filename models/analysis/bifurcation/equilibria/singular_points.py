"""The equations of equilibria and their slopes, with the limit taken wherever they give 0/0.

An equilibrium may sit on a removable singularity, such as x/(1 − exp(−x)) at 0. The limit comes
from Richardson extrapolation, and stays NaN at a pole or a jump. It helps only exactly on the
singularity: just beside it, the formulas give a number that cancellation has spoilt.
"""

from collections.abc import Callable

import numpy as np

from models.base.arrays import Array
from models.numerics.richardson import filled_in

# Branches, states and parameters -> an array whose first axis is the lanes.
Evaluate = Callable[[Array, Array, Array], Array]


def with_limits(evaluate: Evaluate, branch: Array, states: Array, parameters: Array) -> Array:
    """What `evaluate` gives. Only the lanes that need a limit are evaluated again."""
    found = evaluate(branch, states, parameters)
    undefined = np.isnan(found).any(axis=tuple(range(1, found.ndim)))
    lanes = np.flatnonzero(undefined & np.isfinite(states).all(axis=0))
    if not lanes.size:
        return found

    def rows(at: Array) -> Array:
        return evaluate(branch[lanes], at, parameters[:, lanes]).reshape(len(lanes), -1).T

    found[lanes] = filled_in(rows, states[:, lanes]).T.reshape(found[lanes].shape)
    return found
