"""Oscillations born at an equilibrium that lacks a population, where they may be half negative."""

import numpy as np

from models.analysis.equilibria.search import Search
from models.analysis.stability.characteristic import matrices
from models.analysis.stability.linearisation import jacobian_at, linearise
from models.base.arrays import Array, apply
from models.system.batch import Batch
from models.system.totals import moves_on_level

_ABSENT = 1e-7  # of the window
_TAKES_PART = 1e-4  # of the eigenvector's largest part, in windows


def swings_below_zero(lane: Batch, state: Array, turning: float, search: Search) -> bool:
    """Returns whether the mode of the root i·`turning` moves a population that is absent there.

    In discrete time, `turning` is in radians a step. A delay gives N = 0 endless such roots.
    """
    absent = search.populations & (np.abs(state) < _ABSENT * search.sizes)
    if not absent.any():
        return False
    states = state[:, None]
    linear = linearise(lane, states, jacobian_at(lane, states), bool(lane.step[0]))
    matrix = matrices(linear, np.zeros(1, int), np.array([1j * turning]))[0][0]
    if not np.isfinite(matrix).all():
        return False
    mode = apply(moves_on_level(lane), np.linalg.svd(matrix).Vh[-1:].conj().T)[:, 0]
    parts = np.abs(mode) / search.sizes
    return bool((parts[absent] > _TAKES_PART * parts.max()).any())
