"""Floquet multipliers, from the matrices that carry a tangent vector round a periodic orbit.

They are the eigenvalues of the matrices' product, the monodromy matrix. In an autonomous flow a
shift along the orbit always gives a multiplier of 1, so that direction is projected out of every
matrix. Where rounding in the product would spoil the smaller multipliers, the periodic QR algorithm
parts them by size first. Liouville's formula gives the last, however small it is.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, eigenvalues, quiet


class _Floquet(NamedTuple):
    rounding: float = 1e-14  # of the product's size: the error of its eigenvalues
    astray: float = 0.02  # of a matrix's size: more of the shift may not leave its direction
    sweeps: int = 3  # of the periodic QR algorithm
    parted: float = 1e-9  # the coupling at which two groups of multipliers are taken apart


_FLOQUET = _Floquet()


@quiet
def log_multipliers(
    transfers: Array,
    velocities: Array | None = None,
    log_volume: float | None = None,
    smallest: float = 0.0,
) -> Array:
    """Returns the multipliers' complex logarithms, largest first, or NaN if they are not known.

    `transfers` (pieces, n, n) are in the order of time. With the `velocities` (pieces, n) at the
    pieces' ends, the shift's multiplier is left out. `log_volume` is the logarithm of the product's
    determinant. Multipliers below `smallest` need not keep their digits.
    """
    count = transfers.shape[-1] - (velocities is not None)
    if count <= (log_volume is not None):
        return np.full(count, log_volume, complex)
    if velocities is not None:
        transfers = _across(transfers, velocities)
    if not np.isfinite(transfers).all():
        return np.full(count, np.nan, complex)
    product, scale = _product(transfers)
    if len(transfers) == 1 or np.exp(scale) * _FLOQUET.rounding < smallest:
        logs = np.log(eigenvalues(product)) + scale
    else:
        logs = _by_periodic_qr(transfers)
    logs = logs[np.argsort(-logs.real, kind="stable")]
    if log_volume is not None and logs[-1].real < logs[-2].real:
        logs.real[-1] = log_volume - logs.real[:-1].sum()
    return logs


def _across(transfers: Array, velocities: Array) -> Array:
    """Returns the matrices between Poincaré sections at right angles to the flow."""
    mirrors = velocities / np.linalg.norm(velocities, axis=1, keepdims=True)
    mirrors[:, 0] += np.copysign(1, mirrors[:, 0])  # Householder's, onto the first axis
    mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True)
    frames = np.eye(mirrors.shape[1]) - 2 * mirrors[:, :, None] * mirrors[:, None]
    turned = frames @ transfers @ np.roll(frames, 1, axis=0)
    astray = np.abs(turned[:, 1:, 0]).max(axis=1) / np.abs(turned).max(axis=(1, 2))
    return turned[:, 1:, 1:] * (1.0 if astray.max() < _FLOQUET.astray else np.nan)


def _product(factors: Array) -> tuple[Array, float]:
    """Returns the product with its size divided out, and the logarithm of that size."""
    scale = 0.0
    while len(factors) > 1:
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True).clip(np.finfo(float).tiny)
        factors, scale = factors / sizes, scale + np.log(sizes).sum()
    return factors[0], scale


def _by_periodic_qr(factors: Array) -> Array:
    """Returns the logarithms, from a frame that is carried round until it parts them by size."""
    frame, triangles = np.eye(factors.shape[1]), np.empty_like(factors)
    for _ in range(_FLOQUET.sweeps):
        first = frame
        for index, factor in enumerate(factors):
            frame, triangles[index] = np.linalg.qr(factor @ frame)
    turn = first.T @ frame
    cuts = [at for at in range(1, len(turn)) if np.abs(turn[at:, :at]).max() < _FLOQUET.parted]
    logs = []
    for own in (slice(*ends) for ends in pairwise([0, *cuts, len(turn)])):
        product, scale = _product(triangles[:, own, own])
        logs.append(np.log(eigenvalues(turn[own, own] @ product)) + scale)
    return np.hstack(logs)
