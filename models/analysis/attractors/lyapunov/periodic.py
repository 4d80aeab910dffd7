"""A cycle's exponents, from its Floquet multipliers: log |μ| over the period.

The multipliers are the eigenvalues of the product of the matrices that carry a gap round the
cycle. Those far smaller than the greatest are lost to rounding, except the last, which follows
from the determinant. The error is the difference from a second lap, or from a coarser one.
"""

import numpy as np

from models.analysis.attractors.lyapunov.estimate import Exponents, Finding
from models.analysis.attractors.lyapunov.flows import GAUSS, carried, jacobians
from models.analysis.attractors.lyapunov.maps import TangentStep
from models.analysis.attractors.lyapunov.swarm import Directions, Motion
from models.analysis.attractors.returns import between
from models.base.arrays import Array, eigenvalues, quiet

_RESOLVED = 1e-11  # of the product's size
_CLOSURE = 1e-4  # in log |μ|: what is left by a lap that does not quite close
_SAFETY = 2  # times the difference between the two estimates
_MOST_ENTRIES = 2_000_000  # in all the matrices of a lap


@quiet
def of_cycle(motion: Motion, period: float) -> Exponents | None:
    """From the last period of the late part. For smooth rates without a delay."""
    batch, directions = motion.batch, Directions(motion)
    times, states = motion.late.times, motion.late.states
    lap = np.flatnonzero(times > times[-1] - period + batch.step[0] / 2)
    if len(lap) * len(states) ** 2 > _MOST_ENTRIES or not directions.count:
        return None
    if batch.step[0]:
        laps = lap, (lap - len(lap)) % len(times)
        logs, other = (_of_steps(motion, directions, one) for one in laps)
    else:
        coarse = np.append(np.arange(0, len(times) - 1, 2), len(times) - 1)
        logs = _of_flow(motion, directions, times, states, period)
        other = _of_flow(motion, directions, times[coarse], states[:, coarse], period)
    errors = _SAFETY * np.abs(logs - other) + _CLOSURE
    if motion.has_zero_exponent:
        errors = errors + _SAFETY * np.nanmin(np.abs(logs))
    if not (count := int(np.logical_and.accumulate(np.isfinite(errors)).sum())):
        return None
    return Exponents(logs[:count] / period, errors[:count] / period, Finding.CALM, directions.count)


def _of_steps(motion: Motion, directions: Directions, places: Array) -> Array:
    step = TangentStep(motion.batch, directions, len(places))
    unit = np.tile(np.eye(directions.count), (len(places), 1, 1))
    _, carriers = step(motion.late.times[places], motion.late.states[:, places], unit, 1)
    return _logarithms(carriers, np.linalg.slogdet(carriers).logabsdet.sum())


def _of_flow(
    motion: Motion, directions: Directions, times: Array, states: Array, period: float
) -> Array:
    edges = np.append(times[-1] - period, times[times > times[-1] - period])
    lengths = np.diff(edges)
    early, late = (
        jacobians(motion.batch, directions, moments, between(times, states, moments))
        * lengths[:, None, None]
        for moments in edges[:-1] + GAUSS[:, None] * lengths
    )
    carriers, volumes = carried(early, late)
    return _logarithms(carriers, volumes.sum())


def _logarithms(carriers: Array, volume: float) -> Array:
    """Of the sizes of the product's eigenvalues, largest first; NaN for those that are lost."""
    size, scale = carriers.shape[-1], 0.0
    while len(carriers) > 1:
        paired = len(carriers) // 2 * 2
        carriers = np.concatenate([carriers[1:paired:2] @ carriers[:paired:2], carriers[paired:]])
        norms = np.abs(carriers).max(axis=(1, 2), keepdims=True)
        carriers, scale = carriers / norms, scale + np.log(norms).sum()
    sizes = -np.sort(-np.abs(eigenvalues(carriers[0])))
    logs = np.where(sizes > _RESOLVED * np.abs(carriers).max(), np.log(sizes) + scale, np.nan)
    logs[size - 1] = volume - logs[:-1].sum()
    return -np.sort(-logs)
