"""The largest step at which a scheme keeps a stable equilibrium stable.

Each eigenvalue λ is followed out along hλ to where it leaves the scheme's region of absolute
stability, by bracketing. The limit is linear and local: a run that starts far away can
fail at a smaller step. Delays are taken as zero, so it does not hold where one moves the roots.
"""

import numpy as np

from models.analysis.stability.linearisation import jacobian_at, linearise
from models.base.arrays import Array, eigenvalues, quiet
from models.numerics.bracketing import find_root
from models.solvers.schemes import SCHEMES
from models.system.batch import Batch

_REGION_RADIUS = 4.0  # the region of every explicit scheme here lies within it


@quiet
def step_limits(batch: Batch, states: Array) -> Array:
    """Returns each lane's limit: ∞ if there is none, and NaN if the flow is not stable."""
    jacobians = linearise(batch, states, jacobian_at(batch, states), discrete=False).total
    stable = (eigenvalues(jacobians).real < 0).all(axis=1)
    if batch.scheme == "backward-euler":
        return np.where(stable, np.inf, np.nan)
    if batch.scheme == "piecewise":  # an absent species decays exactly, whatever the step
        jacobians = jacobians * (states[batch.system.free_rows].T != 0)[:, :, None]
    values, found = eigenvalues(jacobians[stable]), np.full(batch.lanes, np.nan)
    limits = _leaves_region(batch.scheme, values / np.abs(values)) / np.abs(values)
    found[stable] = np.where(values == 0, np.inf, limits).min(axis=1)
    return found


def _leaves_region(scheme: str, directions: Array) -> Array:
    """Returns how far from 0 the scheme's stability region reaches in each direction of hλ."""
    _, _, nodes, weights = SCHEMES[scheme]

    def growth(length: Array) -> Array:
        stage = change = np.zeros_like(directions)
        for node, weight in zip(nodes, weights, strict=True):
            stage = length * directions * (1 + node * stage)
            change = change + weight * stage
        return (2 * change.real + np.abs(change) ** 2) / length  # |1 + change|² − 1, kept exact

    inside = np.zeros(directions.shape)
    return find_root(growth, inside, inside + _REGION_RADIUS, at_low=inside - 1).root
