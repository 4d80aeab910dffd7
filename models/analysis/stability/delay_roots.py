"""The rightmost characteristic roots of delay equations, and the multipliers of delayed maps.

Seeds come from a matrix that stands in for the delay (Chebyshev collocation, or the companion
matrix of a short lag) and from a row of points up the imaginary axis. Newton's method polishes
them. In a thorough run the argument principle then checks that none was missed among the leading
roots; a quick run has no such check. Delays must be constant. When one is very long beside the
system's own time scale, roots crowd too closely to count, and the result is marked as uncertain.
"""

from functools import cache

import numpy as np

from models.analysis.stability.characteristic import count_roots, evaluate, longest_lags, total_lag
from models.analysis.stability.linearisation import Linear
from models.base.arrays import Array, eigenvalues, in_pieces

_SAME = 1e-7  # relative distance at which two roots are one
_CHECKED = 12  # leading roots that the count covers

# Seeds up the imaginary axis, on each side of a frequency. A map's stop at π, so it affords more.
_FLOW_REACH = 40
_MAP_REACH = 400
_QUICK_REACH = 14
_SEED_OFFSET = 0.3  # of their spacing; from the real axis Newton's method finds only real roots
_CHAIN_ITERATIONS = 3  # few will do on a function that is nearly linear

# The size of the matrix that stands in for the delay, whose eigenvalues cost its cube.
_MATRIX_ROWS = 80
_QUICK_MATRIX_ROWS = 24
_HIGHEST_ORDER = 24  # of the collocation polynomials
_QUICK_HIGHEST_ORDER = 8
_QUICK_PLANAR_ORDER = 4  # with two variables the row of seeds finds what twice this would add
_LOWEST_ORDER = 3

# Newton's method. Steps are relative to the root, or near zero to a share of the system's rates.
_ITERATIONS = 40
_SETTLED, _QUICK_SETTLED = 1e-11, _SAME / 2  # after such a step a simple root is good to rounding
_ZERO_SCALE = 1e-6
_LARGEST_LOGARITHM = 100
# Lanes that are not closing in after this many steps are dropped, so as not to hold up the rest.
_PATIENCE, _QUICK_PATIENCE = 10, 6
_CLOSING_IN = 0.01
_SORT_SLANT = 0.382  # sorting along a slant keeps copies together where real parts are alike

_RECOUNTS = 4
_RESEED_COLUMNS = 6  # real parts at which to seed again when the count finds more roots
_LINE_MARGIN = 0.5  # over the total lag; further left, e^(−s·lag) lengthens the contour
_NARROWEST_GAP = 1e-7  # of that margin: real parts any closer have no gap between them
_GAPS_TRIED = 3  # the line takes the widest of these first gaps between real parts

# Multiplicity is read this far from a root, relative to its size: well outside its error, `_SAME`.
_PROBE_DISTANCE = 1e-5
_PROBE_FLOOR = 1e-3  # over the total lag: the size given to a root at zero
_HIGHEST_MULTIPLICITY = 8


def delay_roots(linear: Linear, thorough: bool, reach: int = 0) -> list[tuple[Array, bool]]:
    """For each lane: values of s, rightmost first, and False if some may have been missed.

    `reach` is about how many roots to seed, if the usual number will not do.
    """
    lanes, linear = len(linear.present), linear.with_distinct_lags()
    lane, seeds = _chain_seeds(linear, reach or _usual_reach(linear, thorough))
    nearby = _matrix_seeds(linear, thorough)
    lane = np.concatenate([lane, np.repeat(np.arange(lanes), list(map(len, nearby)))])
    lane, roots = _polish(linear, lane, np.concatenate([seeds, *nearby]), thorough)
    if not thorough:
        return [(own, len(own) > 0) for own in _each_with_conjugates(lane, roots, linear)]
    halves = in_pieces(roots, np.bincount(lane, minlength=lanes).tolist())
    return [_verified(linear.take([index]), half) for index, half in enumerate(halves)]


def _usual_reach(linear: Linear, thorough: bool) -> int:
    if not thorough:
        return _QUICK_REACH
    return _MAP_REACH if linear.discrete else _FLOW_REACH


def _matrix_seeds(linear: Linear, thorough: bool) -> list[Array]:
    """For each lane, eigenvalues of the system without its delays and of a stand-in with them."""
    size = linear.present.shape[1]
    rows = _MATRIX_ROWS if thorough else _QUICK_MATRIX_ROWS
    plain = np.hstack([eigenvalues(linear.present), eigenvalues(linear.total)])
    if linear.discrete:
        alike: dict[bytes, list[int]] = {}
        for lane, shape in enumerate(np.hstack([linear.lags.T, longest_lags(linear)])):
            alike.setdefault(shape.tobytes(), []).append(lane)
        found: dict[int, Array] = {}
        for lanes in alike.values():
            stand_ins = _companion_roots(linear.take(lanes), rows)
            found.update(zip(lanes, np.log(np.hstack([1 + plain[lanes], stand_ins])), strict=True))
        seeds = [found[lane] for lane in range(len(plain))]
    else:
        quick = _QUICK_PLANAR_ORDER if size == 2 else _QUICK_HIGHEST_ORDER
        highest = _HIGHEST_ORDER if thorough else quick
        order = max(_LOWEST_ORDER, min(highest, rows // size))
        seeds = list(np.hstack([plain, eigenvalues(_collocation(linear, order))]))
    return [values[values.imag >= 0] for values in seeds]


@cache
def _chebyshev(order: int) -> tuple[Array, Array, Array]:
    """Points from 0 down to −1, their barycentric weights, and the differentiation matrix."""
    points = (np.cos(np.pi * np.arange(order + 1) / order) - 1) / 2
    weights = (-1.0) ** np.arange(order + 1)
    weights[[0, -1]] /= 2
    gaps = points[:, None] - points + np.eye(order + 1)
    matrix = weights / weights[:, None] / gaps
    return points, weights, matrix - np.diag(matrix.sum(axis=1))


def _collocation(linear: Linear, order: int) -> Array:
    """The generator of the delay equation, on polynomials over the longest delay."""
    points, weights, derivative = _chebyshev(order)
    lanes, size, _ = linear.present.shape
    longest = longest_lags(linear).max(axis=1)
    generator = np.kron(derivative, np.eye(size)) / longest[:, None, None]
    gaps = -np.minimum(linear.lags / longest, 1)[:, :, None] - points
    interpolation = weights / np.where(gaps == 0, 1e-100, gaps)
    interpolation /= interpolation.sum(axis=2, keepdims=True)
    rates = np.einsum("klp,klij->lipj", interpolation, linear.delayed)
    rates[:, :, 0] += linear.present
    generator[:, :size] = rates.reshape(lanes, size, -1)
    return generator


def _companion_roots(linear: Linear, largest: int) -> Array:
    """Of the map on the present and every remembered value, if that is small. Lags are alike."""
    lanes, size, _ = linear.present.shape
    depths = longest_lags(linear)[0]
    if (rows := size + depths.sum()) > largest:
        return np.zeros((lanes, 0), complex)
    first = size + np.cumsum(depths) - depths  # where each variable's memory begins
    matrices = np.eye(rows, k=-1)[None].repeat(lanes, axis=0)
    matrices[:, :size] = 0
    matrices[:, :size, :size] = np.eye(size) + linear.present
    for variable in np.flatnonzero(depths):
        matrices[:, first[variable]] = np.eye(rows)[variable]
        for term, lag in zip(linear.delayed, linear.lags[:, 0], strict=True):
            if term[:, :, variable].any():
                matrices[:, :size, first[variable] + lag - 1] += term[:, :, variable]
    return eigenvalues(matrices)


def _chain_seeds(linear: Linear, reach: int) -> tuple[Array, Array]:
    """Two seeds a root, near zero frequency and near each frequency of the undelayed part."""
    spacing = np.pi / total_lag(linear)
    own = eigenvalues(linear.present)
    centres = np.abs(np.angle(1 + own) if linear.discrete else own.imag)
    places = np.hstack([np.zeros((len(own), 1)), np.rint(centres / spacing[:, None])])
    places = np.sort((places[:, :, None] + np.arange(-reach, reach)).reshape(len(own), -1))
    heights = (places + _SEED_OFFSET) * spacing[:, None]
    wanted = (np.diff(places, prepend=-np.inf) > 0) & (places >= 0)
    lane, column = np.nonzero(wanted & (heights < (np.pi if linear.discrete else np.inf)))
    return lane, _onto_chain(linear, lane, 1j * heights[lane, column])


def _onto_chain(linear: Linear, lane: Array, s: Array) -> Array:
    """Newton's method on the logarithm of the loop gain, which is nearly linear in s.

    The gain is 1 − f/p, where p is f without its delays, and it equals 1 at a root.
    """
    for _ in range(_CHAIN_ITERATIONS):
        value, slope = evaluate(linear, lane, s)
        undelayed, undelayed_slope = evaluate(linear, lane, s, delays=False)
        ratio = value / undelayed
        step = np.log(1 - ratio) * (1 - ratio) / (ratio * (undelayed_slope - slope))
        s = np.where(np.isfinite(step), s - step, s)
    return s


def _polish(linear: Linear, lane: Array, s: Array, thorough: bool = True) -> tuple[Array, Array]:
    """The distinct roots that the seeds lead to, in the upper half-plane, ordered by lane."""
    s = s.astype(complex)
    error = np.full(len(s), np.inf)
    rates = np.abs(eigenvalues(linear.total)).max(axis=1).clip(max=1 / total_lag(linear))
    floor = _ZERO_SCALE * rates
    # A map's s is a logarithm. A seed that is thrown far off must not pass for being large.
    largest = _LARGEST_LOGARITHM if linear.discrete else np.inf
    active = np.flatnonzero(np.isfinite(s))
    settled, patience = (_SETTLED, _PATIENCE) if thorough else (_QUICK_SETTLED, _QUICK_PATIENCE)
    for count in range(_ITERATIONS):
        value, slope = evaluate(linear, lane[active], s[active])
        step = np.where(value == 0, 0, 1 / slope)
        s[active] -= step
        size = np.minimum(np.abs(s[active]), largest) + floor[lane[active]] + 1e-300
        error[active] = np.abs(step) / size
        active = active[error[active] > settled]
        if count >= patience:
            active = active[error[active] < _CLOSING_IN]
        if not active.size:
            break
    lane, s = lane[error < _SAME], s[error < _SAME]
    height = np.abs(np.angle(np.exp(1j * s.imag)) if linear.discrete else s.imag)
    height = np.where(height < _SAME * np.abs(s), 0.0, height)
    if linear.discrete:  # a negative multiplier is real too
        height = np.where(height > np.pi - _SAME, np.pi, height)
    s = s.real + 1j * height
    order = np.lexsort([s.real + _SORT_SLANT * s.imag, lane])
    lane, s = lane[order], s[order]
    apart = np.abs(np.diff(s)) > 4 * _SAME * (np.abs(s[1:]) + floor[lane[1:]])
    distinct = np.append(True, apart | (np.diff(lane) != 0))[: len(s)]
    return lane[distinct], s[distinct]


def _each_with_conjugates(lane: Array, half: Array, linear: Linear) -> list[Array]:
    """For each lane, rightmost first."""
    paired = half.imag > 0
    if linear.discrete:
        paired &= half.imag < np.pi
    lane, roots = np.append(lane, lane[paired]), np.append(half, half[paired].conj())
    counts = np.bincount(lane, minlength=len(linear.present))
    return in_pieces(roots[np.lexsort([-roots.imag, -roots.real, lane])], counts.tolist())


def _with_conjugates(half: Array, linear: Linear) -> Array:
    return _each_with_conjugates(np.zeros(len(half), int), half, linear)[0]


def _verified(linear: Linear, half: Array) -> tuple[Array, bool]:
    """Count the roots right of a line; while some are missing, seed where the count saw them."""
    roots = _with_conjugates(half, linear)
    for _ in range(_RECOUNTS):
        line = _dividing_line(roots, linear)
        count, closest = count_roots(linear, line)
        if count is None:
            break
        if count != np.sum(roots.real > line):
            roots = _with_conjugates(_with_multiplicity(linear, half), linear)
        if count == np.sum(roots.real > line):
            return roots, True
        top = max(roots.real.max(initial=line), 0) + 1 / total_lag(linear)[0]
        heights = np.append(closest.imag, [0, np.pi] if linear.discrete else 0)
        seeds = (np.linspace(line, top, _RESEED_COLUMNS)[:, None] + 1j * heights).ravel()
        seeds = np.concatenate([half, seeds, _onto_chain(linear, np.zeros(len(seeds), int), seeds)])
        half = _polish(linear, np.zeros(len(seeds), int), seeds)[1]
        roots = _with_conjugates(half, linear)
    return roots, False


def _dividing_line(roots: Array, linear: Linear) -> float:
    """A real part just left of the leading roots, in a gap where the count is easy."""
    margin = _LINE_MARGIN / total_lag(linear)[0]
    parts = roots.real[_CHECKED - 1 :]
    gaps = -np.diff(parts)
    clear = np.flatnonzero(gaps > _NARROWEST_GAP * margin)[:_GAPS_TRIED]
    if not clear.size:
        return float(roots.real.min(initial=0.0) - margin)
    widest = clear[np.argmax(gaps[clear])]
    return float(parts[widest] - min(gaps[widest] / 2, margin))


def _with_multiplicity(linear: Linear, half: Array) -> Array:
    """Just beside a root of multiplicity m, f'/f is m over the distance."""
    offset = _PROBE_DISTANCE * (np.abs(half) + _PROBE_FLOOR / total_lag(linear)) * np.exp(1j)
    slopes = evaluate(linear, np.zeros(len(half), int), half + offset)[1]
    multiplicities = np.nan_to_num(np.rint((slopes * offset).real))
    return np.repeat(half, multiplicities.clip(1, _HIGHEST_MULTIPLICITY).astype(int))
