"""The largest step at which a scheme keeps a stable equilibrium stable.

Each eigenvalue λ is followed out along hλ to where it first leaves the scheme's region of absolute
stability, by repeated subdivision. The limit is linear and local: a run that starts far away can
fail at a smaller step. Delays are taken as zero, so it does not hold where one moves the roots.
"""

import numpy as np

from models.analysis.stability.linearisation import jacobian_at, linearise
from models.base.arrays import Array, eigenvalues, quiet
from models.solvers.schemes import SCHEMES
from models.system.batch import Batch

_REGION_RADIUS = 4.0  # the region of every explicit scheme here lies within it
# Each round cuts the bracket into this many parts, which leaves it 4e-12 wide in the end.
_PARTS = 32
_ROUNDS = 8


@quiet
def step_limits(batch: Batch, states: Array) -> Array:
    """(lanes,), with any delay taken as zero. ∞ if there is none; NaN if the flow is not stable."""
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
    """How far from 0 the scheme's stability region reaches in each direction of hλ."""
    _, _, nodes, weights = SCHEMES[scheme]
    inside = np.zeros(directions.shape)
    width = _REGION_RADIUS
    for _ in range(_ROUNDS):
        width /= _PARTS
        z = (inside[..., None] + width * np.arange(1, _PARTS + 1)) * directions[..., None]
        stage = change = np.zeros_like(z)
        for node, weight in zip(nodes, weights, strict=True):
            stage = z * (1 + node * stage)
            change = change + weight * stage
        decays = 2 * change.real + np.abs(change) ** 2 < 0  # |1 + change| < 1, without cancellation
        parts_inside = np.logical_and.accumulate(decays, axis=-1).sum(axis=-1)
        inside = inside + width * parts_inside
    return inside + width / 2
