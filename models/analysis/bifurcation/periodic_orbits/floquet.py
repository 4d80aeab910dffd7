"""A cycle's Floquet multipliers, without the 1 that a shift along the cycle always gives.

In a plane the only other one is the exponential of the divergence's integral (Liouville). With more
variables, the direction of the flow is projected out of each piece's transfer matrix. With a delay
there are endlessly many, and Arnoldi's method finds the largest of the map from one history to the
next. That shift must come through unchanged, which is the test of all three.
"""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import numpy as np

from models.analysis.bifurcation.periodic_orbits.collocation import Linearised
from models.analysis.bifurcation.periodic_orbits.orbit import DEGREE
from models.base.arrays import Array, eigenvalues
from models.base.budget import checkpoint

SMALLEST = 1e-6  # a multiplier below this is known only to be so
_NOT_KNOWN = np.array([np.nan], complex)
_SMALLEST_DELAYED = 0.01  # with a delay, smaller ones are left out
_LARGEST_EXPONENT = 700.0
_ASTRAY = 0.02  # of the shift: if it is changed by more, the multipliers are not known
_SWAMPING = 1e8  # a multiplier beside which rounding spoils those near the unit circle
_UNRESOLVED = 8.0  # e-folds within one piece
_SURELY_STABLE = 1e-4
_SWEEPS = 3
_AT_ONCE = 4  # pieces, over which the mesh keeps any growth moderate
_PARTED = 1e-9  # the coupling at which two groups of multipliers are taken apart
_KRYLOV_SIZES = (24, 48, 96, 192)
_CONVERGED = 1e-8  # a Ritz value's residual
_EXHAUSTED = 1e-12  # of the map's size: a new direction this short is rounding
_MATTERS = 0.85  # the modulus from which one must have converged
_LONGEST_HISTORY = 4000  # numbers


def multipliers(equations: Linearised) -> Array:
    """Largest first; or one NaN, if they cannot be trusted."""
    if equations.lookups:
        # Where the cycle all but stands still, a shift along it would be mostly error.
        speeds = np.linalg.norm(equations.terms.rates[DEGREE - 1 :: DEGREE], axis=1)
        orbit = equations.orbit.begun_at(1 + int(speeds.argmax()))
        found = _with_delays(Linearised(equations.flow, orbit))
    elif equations.terms.rates.shape[1] > 2:
        found = _of_transfers(equations)
    else:
        found = _in_a_plane(equations)
    if not np.isfinite(found).all():
        return _NOT_KNOWN
    return found[np.argsort(-np.abs(found), kind="stable")]


def _in_a_plane(equations: Linearised) -> Array:
    orbit, (slopes,) = equations.orbit, equations.terms.by_state
    exponent = orbit.period * orbit.weights @ np.trace(slopes, axis1=1, axis2=2)
    return np.full(slopes.shape[1] - 1, np.exp(min(exponent, _LARGEST_EXPONENT)), complex)


def _of_transfers(equations: Linearised) -> Array:
    shifts = equations.terms.rates[DEGREE - 1 :: DEGREE]  # at the end of each piece
    shifts = shifts / np.linalg.norm(shifts, axis=1, keepdims=True)
    mirrors = shifts.copy()  # Householder's, which turn each shift into the first axis
    mirrors[:, 0] += np.copysign(1, shifts[:, 0])
    mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True)
    frames = np.eye(shifts.shape[1]) - 2 * mirrors[:, :, None] * mirrors[:, None]
    turned = frames @ equations.transfers @ np.roll(frames, 1, axis=0)
    astray = np.abs(turned[:, 1:, 0]).max(axis=1) / np.abs(turned).max(axis=(1, 2))
    if not astray.max() < _ASTRAY:
        return _NOT_KNOWN
    factors = turned[:, 1:, 1:]
    found = eigenvalues(_product(factors))
    if np.abs(found).max() > _SWAMPING:
        found = _by_periodic_qr(factors)
    # Over a piece, collocation gives a strong growth or decay too weakly, and with either sign.
    slopes = (equations.spans[:, :, None] * equations.terms.by_state[0])[DEGREE // 2 :: DEGREE]
    second, first = np.sort(eigenvalues(slopes).real)[:, -2:].T
    if first.max() > _UNRESOLVED:
        return _NOT_KNOWN
    if ((second < -_UNRESOLVED) & (first < 1)).any():  # then none is larger than it seems
        return 0 * found if np.abs(found).max() < _SURELY_STABLE else _NOT_KNOWN
    return found


def _product(factors: Array) -> Array:
    return reduce(lambda before, factor: factor @ before, factors)


def _by_periodic_qr(factors: Array) -> Array:
    """A frame carried round the cycle parts the multipliers by size, and each keeps its digits."""
    factors = np.array(
        list(map(_product, np.split(factors, range(_AT_ONCE, len(factors), _AT_ONCE))))
    )
    frame, triangles = np.eye(factors.shape[1]), np.empty_like(factors)
    for _ in range(_SWEEPS):
        first = frame
        for index, factor in enumerate(factors):
            frame, triangles[index] = np.linalg.qr(factor @ frame)
    turn = first.T @ frame
    cuts = [at for at in range(1, len(turn)) if np.abs(turn[at:, :at]).max() < _PARTED]
    groups = [slice(*ends) for ends in pairwise([0, *cuts, len(turn)])]
    return np.hstack(
        [eigenvalues(turn[own, own] @ _product(triangles[:, own, own])) for own in groups]
    )


def _with_delays(equations: Linearised) -> Array:
    count, size = equations.terms.rates.shape
    earliest = min((count * one.laps + one.nodes[:, 0]).min() for one in equations.lookups)
    history = 1 - min(int(earliest), 0)
    if history * size > _LONGEST_HISTORY:
        return _NOT_KNOWN
    before, own = np.split(equations.variational(history), [history * size], axis=1)
    used = np.flatnonzero(before.any(axis=0))
    try:
        lap = -np.linalg.solve(own, before[:, used])
    except np.linalg.LinAlgError:
        return _NOT_KNOWN
    shift = equations.terms.rates[np.arange(-history, 0) % count].ravel()
    shift /= np.linalg.norm(shift)

    def a_lap_later(past: Array) -> Array:
        return np.concatenate([past, lap @ past[used]])[-len(past) :]

    found = _by_arnoldi(a_lap_later, shift) if len(shift) > 1 else np.zeros(0, complex)
    largest = np.abs(found).max(initial=1)
    if not (np.linalg.norm(a_lap_later(shift) - shift) < _ASTRAY * largest and largest < _SWAMPING):
        return _NOT_KNOWN
    return found[np.abs(found) > _SMALLEST_DELAYED]


def _by_arnoldi(mapped: Callable[[Array], Array], shift: Array) -> Array:
    """The largest eigenvalues of a linear map, with the direction of `shift` projected out."""
    most = min(_KRYLOV_SIZES[-1], len(shift) - 1)
    frame, hessenberg = np.empty((most + 2, len(shift))), np.zeros((most + 2, most + 1))
    noise = _EXHAUSTED
    start = np.random.default_rng(0).standard_normal(len(shift))
    frame[:2] = shift, _at_right_angles(start, shift[None])[0]
    for column in range(1, most + 1):
        frame[column + 1], parts = _at_right_angles(mapped(frame[column]), frame[: column + 1])
        hessenberg[: column + 2, column] = parts
        if not np.isfinite(parts).all():
            break
        noise = max(noise, _EXHAUSTED * np.abs(parts).max())
        if column in (*_KRYLOV_SIZES, most) or parts[-1] < noise:
            checkpoint()
            values, vectors = np.linalg.eig(hessenberg[1 : column + 1, 1 : column + 1])
            sizes = np.abs(values)
            unsure = sizes[np.abs(vectors[-1]) * parts[-1] > _CONVERGED * sizes.clip(1) + noise]
            if (reach := unsure.max(initial=0)) < _MATTERS:
                return values[sizes > reach].astype(complex)
    return _NOT_KNOWN


def _at_right_angles(vector: Array, frame: Array) -> tuple[Array, Array]:
    """Its unit part outside the frame; and its parts along the frame, then along that."""
    parts = frame @ vector
    vector = vector - parts @ frame
    again = frame @ vector  # once is not enough where most of it cancels
    vector -= again @ frame
    length = np.linalg.norm(vector)
    return vector / length, np.append(parts + again, length)
