"""The characteristic function of a linear system with delays, and a count of its roots.

Both kinds of time use one variable s: the root itself for a flow, and the logarithm of the
multiplier for a map. Either way, Re s < 0 is decay.

The count is by the argument principle, on a contour that is refined wherever the phase turns fast.
It needs no knowledge of the roots, so it can check a search for them. It gives no answer if a root
lies on the contour, or if a long delay winds the phase more often than the points can follow.
"""

import numpy as np

from models.analysis.stability.linearisation import Linear
from models.base.arrays import Array, determinant, eigenvalues, inverse
from models.base.budget import give_way

_MOST_POINTS = 400_000  # on a contour, which bounds time and memory
_MOST_HALVINGS = 60  # of a segment: more than the 53 bits of a float
_LARGEST_TURN = 1  # radians along a segment, well short of the π at which a turn is ambiguous
_HEIGHT_MARGIN = 1.1  # keeps the contour clear of roots that reach the bound on frequency

# The first points. A delay turns the phase along the left edge, which gets more to match.
_LEFT_POINTS = 32
_POINTS_PER_RADIAN = 2
_SIDE_POINTS = 16  # on the top edge, and on the right one


def matrices(linear: Linear, lane: Array, s: Array, delays: bool = True) -> tuple[Array, Array]:
    """M(s) and M'(s), at each s for its lane. `delays=False` leaves those terms out."""
    size = linear.present.shape[1]
    own = np.expm1(s) if linear.discrete else s
    # Stored entry by entry, so that numpy's inner loops run along the many s and not along a row.
    matrix, slope = np.zeros((2, size * size, len(s)), complex)
    matrix.real = -linear.present.reshape(-1, size * size).T.take(lane, axis=1)
    matrix[:: size + 1] += own
    slope[:: size + 1] = own + 1 if linear.discrete else 1
    if delays:
        for terms, lags in zip(linear.delayed, linear.lags, strict=True):
            entries, lag = terms.reshape(-1, size * size).T, lags.take(lane)
            used = entries.any(axis=1).nonzero()[0]
            term = np.exp(-s * lag) * entries[used].take(lane, axis=1)
            matrix[used] -= term
            slope[used] += lag * term
    return matrix.T.reshape(-1, size, size), slope.T.reshape(-1, size, size)


def evaluate(linear: Linear, lane: Array, s: Array, delays: bool = True) -> tuple[Array, Array]:
    """f = det M(s), and f'/f."""
    give_way()
    matrix, slope = matrices(linear, lane, s, delays)
    if matrix.shape[1] != 2:
        # LAPACK may give 0 for the determinant of a matrix that has overflowed.
        lost = np.where(np.isfinite(matrix).all(axis=(1, 2)), 0.0, np.nan)
        return determinant(matrix) + lost, np.einsum("lij,lji->l", inverse(matrix), slope) + lost
    value, m, d = determinant(matrix), matrix.T, slope.T
    rise = m[1, 1] * d[0, 0] + m[0, 0] * d[1, 1] - m[0, 1] * d[1, 0] - m[1, 0] * d[0, 1]
    return value, rise / value


def total_lag(linear: Linear) -> Array:
    """(lanes,): each variable's longest lag, summed. Roots lie about 2π/total apart."""
    return longest_lags(linear).sum(axis=1)


def longest_lags(linear: Linear) -> Array:
    """(lanes, variables): the longest lag at which any rate reads each variable, or 0."""
    return ((linear.delayed != 0).any(axis=2) * linear.lags[:, :, None]).max(axis=0)


def frequency_bound(linear: Linear, real_part: float) -> Array:
    """(lanes,): every root of a flow right of `real_part` is within this of a diagonal entry.

    It is Gershgorin's radius under the best choice of units.
    """
    weights = np.exp(-real_part * linear.lags)[:, :, None, None]
    coupling = np.abs(linear.present) * (1 - np.eye(linear.present.shape[1]))
    coupling += np.where(linear.delayed != 0, weights * np.abs(linear.delayed), 0.0).sum(axis=0)
    return np.abs(eigenvalues(coupling)).max(axis=1)


def count_roots(linear: Linear, real_part: float) -> tuple[int | None, Array]:
    """How many roots of one lane lie right of `real_part`, by the argument principle.

    Also gives the points of the contour that pass closest to roots. The count is None when the
    contour cannot be resolved.
    """
    path = _contour(linear, real_part)
    values, slopes = evaluate(linear, np.zeros(len(path), int), path)
    for _ in range(_MOST_HALVINGS):
        steepest = np.maximum(np.abs(slopes[1:]), np.abs(slopes[:-1]))
        coarse = np.flatnonzero(steepest * np.abs(np.diff(path)) > _LARGEST_TURN) + 1
        if not coarse.size or len(path) + len(coarse) > _MOST_POINTS:
            break
        middles = (path[coarse] + path[coarse - 1]) / 2
        more = evaluate(linear, np.zeros(len(middles), int), middles)
        path = np.insert(path, coarse, middles)
        values, slopes = np.insert(values, coarse, more[0]), np.insert(slopes, coarse, more[1])
    steep = np.abs(slopes)
    closest = path[1:-1][(steep[1:-1] > steep[:-2]) & (steep[1:-1] > steep[2:])]
    # Roots come in conjugate pairs, so half of the contour turns by π for each.
    turns = np.angle(values[1:] / values[:-1]).sum() / np.pi
    if coarse.size or len(path) < 2 or not np.isfinite(turns):
        return None, closest
    count = round(turns)
    if linear.discrete:  # far to the right f is like μⁿ, so the edge left out adds n
        count += linear.present.shape[1]
    return count, closest


def _contour(linear: Linear, real_part: float) -> Array:
    """Anticlockwise round the upper half of the region; for a map only its left edge counts."""
    lag = float(total_lag(linear)[0])
    if linear.discrete:
        height = np.pi
    else:
        height = _HEIGHT_MARGIN * frequency_bound(linear, real_part)[0] + 1 / lag
    if not _POINTS_PER_RADIAN * height * lag < _MOST_POINTS / 2:  # leave half for refining
        return np.zeros(0, complex)
    left = real_part + 1j * np.linspace(
        height, 0, _LEFT_POINTS + int(_POINTS_PER_RADIAN * height * lag)
    )
    if linear.discrete:
        return left
    right = max(np.diag(linear.present[0]).max(), real_part) + height
    share = np.linspace(0, 1, _SIDE_POINTS, endpoint=False)
    top = right + (real_part - right) * share + 1j * height
    return np.concatenate([right + 1j * height * share, top, left])
