"""The characteristic function of a linear system with delays, and a count of its roots.

Both kinds of time use one variable s: the root itself for a flow, and the logarithm of the
multiplier for a map. Either way, Re s < 0 is decay.

The count is by the argument principle, on a contour that is refined wherever the phase turns fast.
It needs no knowledge of the roots, so it can check a search for them. It gives no answer if a root
lies on the contour, or if a long delay winds the phase more often than the points can follow.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.analysis.stability.linearisation import Linear
from models.base.arrays import Array, determinant, eigenvalues, inverse
from models.base.budget import checkpoint


class ContourOptions(NamedTuple):
    """Holds the knobs of the count."""

    most_points: int = 400_000  # on a contour
    work: int = 20_000_000  # its points × the entries of the matrix, at most
    block: int = 500_000  # entries that are worked on at once
    most_halvings: int = 60  # of a segment: more than the 53 bits of a float
    largest_turn: float = 1  # radians along a segment, well short of the π that is ambiguous
    height_margin: float = 1.1  # keeps the contour clear of roots that reach the bound
    side_points: int = 16  # on each edge, at first
    points_per_radian: int = 2  # more on the left edge, along which a delay turns the phase


_CONTOUR = ContourOptions()


def matrices(linear: Linear, lane: Array, s: Array, delays: bool = True) -> tuple[Array, Array]:
    """Returns M(s) and M'(s), at each s for its lane. `delays=False` leaves those terms out."""
    size = linear.present.shape[1]
    own = np.expm1(s) if linear.discrete else s
    # Stored entry by entry, so that numpy's inner loops run along the many s and not along a row.
    matrix, derivative = np.zeros((2, size * size, len(s)), complex)
    matrix.real = -linear.present.reshape(-1, size * size).T.take(lane, axis=1)
    matrix[:: size + 1] += own
    derivative[:: size + 1] = own + 1 if linear.discrete else 1
    if delays:
        for terms, lags in zip(linear.delayed, linear.lags, strict=True):
            entries, lag = terms.reshape(-1, size * size).T, lags.take(lane)
            used = entries.any(axis=1).nonzero()[0]
            term = np.exp(-s * lag) * entries[used].take(lane, axis=1)
            matrix[used] -= term
            derivative[used] += lag * term
    return matrix.T.reshape(-1, size, size), derivative.T.reshape(-1, size, size)


def _in_blocks(
    linear: Linear, lane: Array, s: Array, delays: bool
) -> Iterator[tuple[Array, Array]]:
    """Yields `matrices` for a few s at a time, which bounds the memory."""
    count = _CONTOUR.block // linear.present.shape[1] ** 2
    for at in range(0, len(s) or 1, count):
        checkpoint()
        yield matrices(linear, lane[at : at + count], s[at : at + count], delays)


def evaluate(linear: Linear, lane: Array, s: Array, delays: bool = True) -> Array:
    """Returns two rows: f = det M(s), and f'/f."""
    # LAPACK may give 0 for the determinant of a matrix that has overflowed, so NaN is added.
    parts = [
        (determinant(own) + 0 * own.sum(axis=(1, 2)), np.einsum("lij,lji->l", inverse(own), rise))
        for own, rise in _in_blocks(linear, lane, s, delays)
    ]
    return np.concatenate(parts, axis=1)


def newton_step(linear: Linear, lane: Array, s: Array) -> Array:
    """Returns tr B / tr B², where B = M⁻¹M'. With one variable that is Newton's step, f/f'.

    Unlike f/f' it converges quadratically to a root that identical variables repeat.
    """
    ratios = (inverse(own) @ rise for own, rise in _in_blocks(linear, lane, s, delays=True))
    step = np.concatenate([np.einsum("lii->l", b) / np.einsum("lij,lji->l", b, b) for b in ratios])
    if (lost := (~np.isfinite(step)).nonzero()[0]).size:
        step[lost[evaluate(linear, lane[lost], s[lost])[0] == 0]] = 0
    return step


def _frequency_bound(linear: Linear, real_part: float) -> Array:
    """Returns how far from a diagonal entry a flow's roots right of `real_part` can be.

    It is Gershgorin's radius under the best choice of units.
    """
    weights = np.exp(-real_part * linear.lags)[:, :, None, None]
    coupling = np.abs(linear.present) * (1 - np.eye(linear.present.shape[1]))
    coupling += np.where(linear.delayed != 0, weights * np.abs(linear.delayed), 0.0).sum(axis=0)
    return np.abs(eigenvalues(coupling)).max(axis=1)


def count_roots(linear: Linear, real_part: float) -> tuple[int | None, Array]:
    """Returns how many roots of one lane lie right of `real_part`, by the argument principle.

    It also gives the points of the contour that pass closest to roots. The count is None when the
    contour cannot be resolved.
    """
    most = min(_CONTOUR.most_points, _CONTOUR.work // linear.present.shape[1] ** 2)
    path = _contour(linear, real_part, most // 2)  # which leaves half for refining
    values, rates = evaluate(linear, np.zeros(len(path), int), path)
    for _ in range(_CONTOUR.most_halvings):
        steepest = np.maximum(np.abs(rates[1:]), np.abs(rates[:-1]))
        coarse = np.flatnonzero(steepest * np.abs(np.diff(path)) > _CONTOUR.largest_turn) + 1
        if not coarse.size or len(path) + len(coarse) > most:
            break
        middles = (path[coarse] + path[coarse - 1]) / 2
        more = evaluate(linear, np.zeros(len(middles), int), middles)
        path = np.insert(path, coarse, middles)
        values, rates = np.insert(values, coarse, more[0]), np.insert(rates, coarse, more[1])
    steep = np.abs(rates)
    closest = path[1:-1][(steep[1:-1] > steep[:-2]) & (steep[1:-1] > steep[2:])]
    # Roots come in conjugate pairs, so half of the contour turns by π for each.
    turns = np.angle(values[1:] / values[:-1]).sum() / np.pi
    if coarse.size or len(path) < 2 or not np.isfinite(turns):
        return None, closest
    count = round(turns)
    if linear.discrete:  # far to the right f is like μⁿ, so the edge left out adds n
        count += linear.present.shape[1]
    return count, closest


def _contour(linear: Linear, real_part: float, most: int) -> Array:
    """Returns a path anticlockwise round the region's upper half, or a map's left edge."""
    lag = float(linear.total_lag[0])
    if linear.discrete:
        height = np.pi
    else:
        height = _CONTOUR.height_margin * _frequency_bound(linear, real_part)[0] + 1 / lag
    points = 2 * _CONTOUR.side_points + _CONTOUR.points_per_radian * height * lag
    if not points < most:
        return np.zeros(0, complex)
    left = real_part + 1j * np.linspace(height, 0, int(points))
    if linear.discrete:
        return left
    right = max(np.diag(linear.present[0]).max(), real_part) + height
    share = np.linspace(0, 1, _CONTOUR.side_points, endpoint=False)
    top = right + (real_part - right) * share + 1j * height
    return np.concatenate([right + 1j * height * share, top, left])
