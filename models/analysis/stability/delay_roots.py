"""The rightmost characteristic roots of delay equations, and the multipliers of delayed maps.

Seeds come from a matrix that stands in for the delay (Chebyshev collocation, or the companion
matrix of a short lag) and from a row of points up the imaginary axis. Newton's method polishes
them. In a thorough run the argument principle then checks that none was missed among the leading
roots; a quick run has no such check. Delays must be constant. When one is very long beside the
system's own time scale, roots crowd too closely to count, and the result is marked as uncertain.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from models.analysis.stability.characteristic import count_roots, evaluate, newton_step
from models.analysis.stability.linearisation import Linear
from models.base.arrays import TINY, Array, eigenvalues, in_pieces
from models.numerics.newton import NewtonOptions, newton


class DelayOptions(NamedTuple):
    """Holds the knobs of the search for roots."""

    flow_reach: int = 40  # seeds up the imaginary axis, on each side of a frequency
    map_reach: int = 400  # a map's stop at π, so it affords more
    work: int = 200_000  # reach × variables³, at most, so that a large system gets fewer
    offset: float = 0.3  # of their spacing; from the real axis Newton's method finds no others
    onto_chain: NewtonOptions = NewtonOptions(iterations=3)  # few will do, as it is nearly linear
    matrix_rows: int = 80  # of the stand-in for the delay, whose eigenvalues cost their cube
    orders: tuple[int, int] = (3, 24)  # the range of its collocation polynomials
    planar_order: int = 24  # the highest with two variables
    # Seeds that are not closing in after some steps are dropped, so as not to hold up the rest.
    polish: NewtonOptions = NewtonOptions(40, 1e-11, relative=True, patience=10, divergence=0.01)
    same: float = 1e-7  # the relative error of a root, at most; a few of these apart, two are one
    zero_scale: float = 1e-6  # of the system's rates: the size given to a root at zero
    slant: float = 0.382  # sorting along it keeps copies together where real parts are alike
    checked: int = 12  # leading roots that the count covers
    recounts: int = 4  # at most; with none, the roots are not checked
    reseeded: int = 6  # real parts at which to seed again when the count finds more roots
    line_margin: float = 0.5  # over the total lag; further left, e^(−s·lag) lengthens the contour
    gaps_tried: int = 3  # the count's line takes the widest of these first gaps between real parts


THOROUGH = DelayOptions()
QUICK = DelayOptions(
    flow_reach=14,
    map_reach=14,
    matrix_rows=24,
    orders=(3, 8),
    planar_order=4,  # the row of seeds finds what twice this would add
    polish=replace(THOROUGH.polish, tolerance=THOROUGH.same / 2, patience=6),
    recounts=0,
)


def delay_roots(linear: Linear, options: DelayOptions) -> list[tuple[Array, bool]]:
    """Returns each lane's values of s, rightmost first, and False if some may have been missed."""
    linear = linear.with_distinct_lags()
    seeds = _chain_seeds(linear, options), *_matrix_seeds(linear, options)
    lanes, values = map(np.concatenate, zip(*seeds, strict=True))
    found = _polished(linear, lanes, values, options)
    if not options.recounts:
        return [(roots, len(roots) > 0) for roots in found]
    return [_verified(linear.take([lane]), roots, options) for lane, roots in enumerate(found)]


def _matrix_seeds(linear: Linear, options: DelayOptions) -> list[tuple[Array, Array]]:
    """Returns lanes and seeds: the eigenvalues without the delays, and of a stand-in with them."""
    lanes, size = np.arange(len(linear.present)), linear.present.shape[1]
    tables = [(lanes, eigenvalues(linear.present)), (lanes, eigenvalues(linear.total))]
    longest = linear.longest_lags.max(axis=1)
    short = linear.discrete & (size * longest <= options.matrix_rows)
    for depth in np.unique(longest[short]).tolist():
        some = linear.take(alike := np.flatnonzero(longest == depth))
        shift = np.eye(depth + 1, k=-1) - np.eye(depth + 1)
        picks = some.lags[:, :, None] == np.arange(depth + 1)
        tables.append((alike, _stand_in_roots(some, shift[None], picks)))
    if linear.discrete:
        tables = [(own, np.log(1 + values)) for own, values in tables]
    if not short.all():  # a map with a long lag is much like a flow
        some, longest = linear.take(lanes := lanes[~short]), longest[~short]
        order = min(options.matrix_rows // size, options.planar_order if size == 2 else np.inf)
        points, weights, derivative = _chebyshev(int(np.clip(order, *options.orders)))
        gaps = -np.minimum(some.lags / longest, 1)[:, :, None] - points
        picks = weights / np.where(gaps == 0, TINY**0.5, gaps)
        picks /= picks.sum(axis=2, keepdims=True)
        tables.append((lanes, _stand_in_roots(some, derivative / longest[:, None, None], picks)))
    return [
        (own[np.nonzero(values.imag >= 0)[0]], values[values.imag >= 0]) for own, values in tables
    ]


@cache
def _chebyshev(order: int) -> tuple[Array, Array, Array]:
    """Returns points from 0 to −1, their barycentric weights, and the differentiation matrix."""
    points = (np.cos(np.pi * np.arange(order + 1) / order) - 1) / 2
    weights = (-1.0) ** np.arange(order + 1)
    weights[[0, -1]] /= 2
    gaps = points[:, None] - points + np.eye(order + 1)
    matrix = weights / weights[:, None] / gaps
    return points, weights, matrix - np.diag(matrix.sum(axis=1))


def _stand_in_roots(linear: Linear, ageing: Array, picks: Array) -> Array:
    """Returns the eigenvalues of the system on its present and a grid of past states.

    `ageing` moves the past along that grid, and `picks` (terms, lanes, points) reads each lag.
    """
    lanes, size, _ = linear.present.shape
    generator = np.kron(ageing, np.eye(size)) * np.ones((lanes, 1, 1))
    rates = np.einsum("klp,klij->lipj", picks, linear.delayed)
    rates[:, :, 0] += linear.present
    generator[:, :size] = rates.reshape(lanes, size, -1)
    return eigenvalues(generator)


def _chain_seeds(linear: Linear, options: DelayOptions) -> tuple[Array, Array]:
    """Returns lanes and seeds, two a root, near zero frequency and each undelayed frequency."""
    reach = options.map_reach if linear.discrete else options.flow_reach
    reach = min(reach, options.work // linear.present.shape[1] ** 3 + 1)
    spacing, own = np.pi / linear.total_lag, eigenvalues(linear.present)
    centres = np.abs(np.angle(1 + own) if linear.discrete else own.imag)
    places = np.hstack([np.zeros((len(own), 1)), np.rint(centres / spacing[:, None])])
    places = np.sort((places[:, :, None] + np.arange(-reach, reach)).reshape(len(own), -1))
    heights = (places + options.offset) * spacing[:, None]
    wanted = (np.diff(places, prepend=-np.inf) > 0) & (places >= 0)
    lane, column = np.nonzero(wanted & (heights < (np.pi if linear.discrete else np.inf)))
    return lane, _onto_chain(linear, lane, 1j * heights[lane, column], options)


def _onto_chain(linear: Linear, lane: Array, seeds: Array, options: DelayOptions) -> Array:
    """Returns the seeds after Newton's method on the log of the loop gain, which is nearly linear.

    The gain is 1 − f/p, where p is f without its delays, and it equals 1 at a root.
    """

    def correction(s: Array, own: Array) -> Array:
        value, rate = evaluate(linear, lane[own], s[0])
        undelayed, undelayed_rate = evaluate(linear, lane[own], s[0], delays=False)
        ratio = value / undelayed
        step = np.log(1 - ratio) * (1 - ratio) / (ratio * (undelayed_rate - rate))
        return np.where(np.isfinite(step), step, 0)[None]

    return newton(correction, seeds[None], options.onto_chain, scale=0.0).points[0]


def _polished(linear: Linear, lane: Array, seeds: Array, options: DelayOptions) -> list[Array]:
    """Returns each lane's roots that the seeds lead to, as often as they count, rightmost first."""

    def correction(s: Array, own: Array) -> Array:
        return newton_step(linear, lane[own], s[0])[None]

    def wrapped(s: Array, *_: Array) -> Array:
        """Keeps a seed that is thrown far up from passing for a large root."""
        return s - 2j * np.pi * np.rint(s.imag / (2 * np.pi))

    rates = np.abs(eigenvalues(linear.total)).max(axis=1).clip(max=1 / linear.total_lag)
    floor, project = options.zero_scale * rates, wrapped if linear.discrete else None
    ends = newton(correction, seeds[None] + 0j, options.polish, floor[None, lane], project)
    lane, s = lane[near := ends.error < options.same], ends.points[0, near]
    height = np.where(np.abs(s.imag) < options.same * np.abs(s), 0.0, np.abs(s.imag))
    top = np.pi if linear.discrete else np.inf  # a negative multiplier is real too
    s = s.real + 1j * np.where(height > top - options.same, top, height)
    order = np.lexsort([s.real + options.slant * s.imag, lane])
    lane, s = lane[order], s[order]
    error = options.same * (np.abs(s) + floor[lane])
    distinct = (np.abs(np.diff(s, prepend=np.inf)) > 4 * error) | (np.diff(lane, prepend=-1) != 0)
    lane, s, offset = lane[distinct], s[distinct], error[distinct] * np.exp(1j)
    # Beside an m-fold root, f'/f is m over the distance. Where only f' vanished, m is 0.
    counts = np.nan_to_num(np.rint(np.abs(evaluate(linear, lane, s + offset)[1] * offset)))
    each = np.repeat(np.arange(len(s)), counts.clip(0, 2 * linear.present.shape[1]).astype(int))
    paired = each[(s.imag[each] > 0) & (s.imag[each] < top)]
    lane, s = np.append(lane[each], lane[paired]), np.append(s[each], s[paired].conj())
    counts = np.bincount(lane, minlength=len(linear.present))
    return in_pieces(s[np.lexsort([-s.imag, -s.real, lane])], counts.tolist())


def _verified(linear: Linear, roots: Array, options: DelayOptions) -> tuple[Array, bool]:
    """Counts the roots right of a line; while some are missing, seeds where the count saw them."""
    for _ in range(options.recounts):
        line = _dividing_line(roots, options.line_margin / linear.total_lag[0], options)
        count, closest = count_roots(linear, line)
        if count is None or count == np.sum(roots.real > line):
            return roots, count is not None
        top = max(roots.real.max(initial=line), 0) + 1 / linear.total_lag[0]
        heights = np.append(closest.imag, [0, np.pi] if linear.discrete else 0)
        seeds = (np.linspace(line, top, options.reseeded)[:, None] + 1j * heights).ravel()
        chained = _onto_chain(linear, np.zeros(len(seeds), int), seeds, options)
        seeds = np.concatenate([roots, seeds, chained])
        (roots,) = _polished(linear, np.zeros(len(seeds), int), seeds, options)
    return roots, False


def _dividing_line(roots: Array, margin: float, options: DelayOptions) -> float:
    """Returns a real part just left of the leading roots, in a gap where the count is easy."""
    parts = roots.real[options.checked - 1 :]
    gaps = -np.diff(parts)
    clear = np.flatnonzero(gaps > options.same * margin)[: options.gaps_tried]
    if not clear.size:
        return float(roots.real.min(initial=0.0) - margin)
    widest = clear[np.argmax(gaps[clear])]
    return float(parts[widest] - min(gaps[widest] / 2, margin))
