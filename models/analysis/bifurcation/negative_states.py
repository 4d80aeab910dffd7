"""States at which a population is negative: how much work they get, and swings that reach them."""

from enum import Enum, auto

import numpy as np

from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.search import RESOLUTION, Search
from models.analysis.stability.characteristic import matrices
from models.analysis.stability.linearisation import jacobian_at, linearise
from models.base.arrays import Array, apply
from models.scenario.model import Model
from models.system.batch import Batch
from models.system.totals import moves_on_level


class Tally(Enum):
    WHOLE = auto()  # they are followed as any others, to be shown
    COUNT = auto()  # the count ends at the first curve that is hard to follow
    GLANCE = auto()  # a few settings give a least number


def tally_for(model: Model, shown: bool) -> Tally:
    """Returns the work that they deserve. A built-in model's are known to mean nothing."""
    if shown:
        return Tally.WHOLE
    return Tally.GLANCE if model.built_in else Tally.COUNT


def swings_below_zero(lane: Batch, state: Array, turning: float, search: Search) -> bool:
    """Returns whether the mode of the root i·`turning` moves a population that is absent there.

    In discrete time, `turning` is in radians a step. A delay gives N = 0 endless such roots.
    """
    absent = search.populations & (np.abs(state) < RESOLUTION * search.sizes)
    if not absent.any():
        return False
    states = state[:, None]
    linear = linearise(lane, states, jacobian_at(lane, states), bool(lane.step[0]))
    matrix = matrices(linear, np.zeros(1, int), np.array([1j * turning]))[0][0]
    if not np.isfinite(matrix).all():
        return False
    mode = apply(moves_on_level(lane), np.linalg.svd(matrix).Vh[-1:].conj().T)[:, 0]
    parts = np.abs(mode) / search.sizes
    return bool((parts[absent] > TOLERANCES.takes_part * parts.max()).any())
