"""The eigenvalues, characteristic roots or multipliers of equilibria, and what they imply.

Without a delay they come from the QR algorithm. Their errors are estimated by perturbing the
Jacobian within its own rounding bounds, and a root is called zero, real or repeated only within
that error, so slow and fast rates can be told apart in one system. It is an estimate and no bound.
With a delay, each strongly connected group of variables is solved apart by `delay_roots`.
A root on the boundary decides nothing: a "centre" may be a weak focus of the full system.
At a kink the error spans the slopes of both sides, so the point may be called marginal.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np

from models.algebra.intervals import Interval, around, enclose
from models.analysis.stability.delay_roots import delay_roots
from models.analysis.stability.linearisation import Linear, jacobian_at, linearise
from models.base.arrays import EPSILON, Array, as_matrices, eigenvalues, in_pieces, quiet
from models.base.lazy import cached_property
from models.system.batch import Batch

# A root this close to the boundary, relative to its size, is on it.
_NEUTRAL = 1e-9
_TABLE_NEUTRAL = 1e-13  # the same for `exponent_table`, which allows for rounding alone
_NOISE_MARGIN = 4  # a safety factor on estimates of rounding error
_DIAGONAL_MARGIN = 2  # an entry off the diagonal within this many times its noise is zero
_NEAR_ONE = 0.5  # for a multiplier this close to 1, log1p keeps digits that log would lose


@dataclass(frozen=True)
class Spectrum:
    """The roots at one equilibrium, and the kind of point that they make it."""

    roots: Array  # dominant first; multipliers in discrete time; none if there is no Jacobian
    growth: Array  # Re λ, or ln|μ|; exactly 0 where rounding could give either sign
    discrete: bool
    delayed: bool  # whether a delay changes the roots
    certain: bool  # False when a more dominant root may have been missed
    kind: str  # node, star, degenerate node, focus, saddle, centre or non-hyperbolic
    sliding: bool = (
        False  # on thresholds that attract; the roots are those of the motion along them
    )

    @cached_property
    def stability(self) -> str:
        """Stable, unstable or marginal, by the dominant root. With no Jacobian it is marginal."""
        leading = self.growth[0] if len(self.growth) else 0.0
        if self.sliding and self.certain and not len(self.growth):
            return "stable"
        if leading < 0:
            return "stable"
        if leading > 0:
            return "unstable"
        return "marginal"


@quiet
def spectra(batch: Batch, states: Array, radii: Array, thorough: bool = True) -> list[Spectrum]:
    """One for each lane's equilibrium. `radii` are how far off the states may be."""
    found: dict[int, Spectrum] = {}
    for discrete in (False, True):
        if (lanes := np.flatnonzero((batch.step > 0) == discrete)).size:
            some = _spectra(
                batch.take(lanes), states[:, lanes], radii[:, lanes], discrete, thorough
            )
            found.update(zip(lanes.tolist(), some, strict=True))
    return [found[lane] for lane in range(batch.lanes)]


def _exponents(batch: Batch, states: Array, reach: int) -> list[Array]:
    """Each lane's roots, or the logarithms of its multipliers: quickly, unsorted and untidied."""
    found: dict[int, Array] = {}
    for discrete in (False, True):
        if (lanes := np.flatnonzero((batch.step > 0) == discrete)).size:
            some, at = batch.take(lanes), states[:, lanes]
            linear = linearise(some, at, jacobian_at(some, at), discrete)
            values = eigenvalues(linear.total)
            if discrete:
                growth = np.log1p((2 * values.real + np.abs(values) ** 2).clip(-1 + EPSILON)) / 2
                values = growth + 1j * np.angle(1 + values)
            found.update(zip(lanes.tolist(), values, strict=True))
            delayed = _delayed_exponents(linear, thorough=False, reach=reach)
            found.update((lanes[i], roots) for i, (roots, _) in delayed.items())
    return [found[lane] for lane in range(batch.lanes)]


@quiet
def exponent_table(batch: Batch, states: Array, reach: int = 0) -> Array:
    """(lanes, roots), padded with −∞. Real parts within rounding of zero are zero."""
    rows = _exponents(batch, states, reach)
    table = np.full((len(rows), max(map(len, rows), default=0) + 1), -np.inf, complex)
    for lane, row in enumerate(rows):
        if len(row):
            table[lane, : len(row)] = row
        else:
            table[lane, 0] = np.nan
    table.real[np.abs(table.real) < _TABLE_NEUTRAL * np.abs(table)] = 0
    return table


def _spectra(
    batch: Batch, states: Array, radii: Array, discrete: bool, thorough: bool
) -> list[Spectrum]:
    slopes = jacobian_at(batch, states)
    linear = linearise(batch, states, slopes, discrete)
    total = linear.total
    if not total.shape[1]:  # thresholds hold it in every direction
        return [Spectrum(np.zeros(0), np.zeros(0), discrete, False, True, "node")] * batch.lanes
    noise = _slope_noise(batch, states, radii) + _NOISE_MARGIN * EPSILON * np.abs(slopes)
    # As further lanes, since the cost is by the call.
    shakes = slopes + _signs(*slopes.shape[1:])[:, None] * noise
    copies = np.arange(batch.lanes * len(shakes)) % batch.lanes
    shaken = linearise(
        batch.take(copies), states[:, copies], shakes.reshape(-1, *slopes.shape[1:]), discrete
    ).total.reshape(-1, *total.shape)
    values, errors = _eigenvalues_with_errors(total, shaken)
    off_diagonal = 1 - np.eye(total.shape[1])
    entry_noise = np.abs(shaken - total).max(axis=0)
    diagonal = (np.abs(total) * off_diagonal <= _DIAGONAL_MARGIN * entry_noise).all(axis=(1, 2))
    found = _undelayed(values, errors, diagonal, discrete)
    delayed = _delayed_exponents(linear, thorough)
    nullity = (values == 0).sum(axis=1)  # a root at zero stays there, whatever the delay
    for lane, (exponents, _) in delayed.items():
        if nullity[lane]:
            exponents[np.argsort(np.abs(exponents))[: nullity[lane]]] = 0
    if delayed:
        for lane, spectrum in zip(delayed, _delayed(list(delayed.values()), linear), strict=True):
            found[lane] = spectrum
    return found


def _slope_noise(batch: Batch, states: Array, radii: Array) -> Array:
    """How far each slope may be off, given how far the states may be. Shaped as `jacobian_at`."""
    system = batch.system
    box = around(states, radii)
    delayed = Interval(*(end[system.delayed_rows] for end in box))
    inputs = (around(np.zeros(1)), box, delayed, around(batch.parameters))
    noise = enclose(system.jacobian, (batch.lanes,), *inputs).radius
    return as_matrices(np.nan_to_num(noise, posinf=0.0), system.size)


@lru_cache(maxsize=8)
def _signs(*shape: int) -> Array:
    """Patterns in which to shake a matrix. No structure that cancels in one cancels in all."""
    rows, columns = np.indices(shape)
    irregular = np.sin(1 + 2 * rows + 3.7 * columns**2)  # any would do
    return np.array([np.ones(shape), np.where(rows > columns, -1.0, 1.0), irregular])


def _eigenvalues_with_errors(matrices: Array, shaken: Array) -> tuple[Array, Array]:
    """Eigenvalues, tidied within their errors: zero, real or repeated where they may be."""
    every = eigenvalues(np.concatenate([matrices[None], shaken]))
    values = every[0]
    shifts = np.abs(values - every[1:].transpose(2, 0, 1)[..., None]).min(axis=0)
    rounding = _NOISE_MARGIN * EPSILON * np.abs(values)
    errors = _NOISE_MARGIN * np.nan_to_num(shifts).max(axis=0) + rounding
    distances = np.abs(values[:, :, None] - values[:, None, :])
    close = distances <= errors[:, :, None] + errors[:, None, :]
    means = (close * values[:, None, :]).sum(axis=2) / close.sum(axis=2)
    values = np.where(np.abs(means.imag) <= errors, means.real, means)
    return np.where(np.abs(values) <= errors, 0, values), errors


def _undelayed(values: Array, errors: Array, diagonal: Array, discrete: bool) -> list[Spectrum]:
    if discrete:  # the values are μ − 1
        near_one = np.log1p(2 * values.real + np.abs(values) ** 2) / 2
        growth = np.where(np.abs(values) < _NEAR_ONE, near_one, np.log(np.abs(1 + values)))
        growth_errors = errors / np.abs(1 + values).clip(1)
        neutral = np.abs(growth) <= growth_errors + _NEUTRAL * np.abs(values).clip(0, 2)
    else:
        growth = values.real
        neutral = np.abs(growth) <= errors + _NEUTRAL * np.abs(values)
        values = np.where(neutral, 1j * values.imag, values)
    growth = np.where(neutral, 0.0, growth)
    order = np.lexsort([-values.imag, -growth], axis=1)
    growth, values = (np.take_along_axis(array, order, axis=1) for array in (growth, values))
    shift = 1.0 if discrete else 0.0  # adding 0 turns a real part of −0 into 0
    values = values + shift
    found = []
    facts = np.isnan(growth).any(axis=1), growth, values, diagonal
    for lane, (unknown, rates, roots, is_diagonal) in enumerate(
        zip(*(part.tolist() for part in facts), strict=True)
    ):
        if unknown:
            kind, own = "non-hyperbolic", (values[lane, :0], growth[lane, :0])
        else:
            kind, own = _kind(rates, roots, is_diagonal), (values[lane], growth[lane])
        found.append(Spectrum(*own, discrete, delayed=False, certain=not unknown, kind=kind))
    return found


def _neutral_kind(growth: list[float], roots: list[complex]) -> str:
    turning = all(root.imag != 0 for rate, root in zip(growth, roots, strict=True) if rate == 0)
    return "centre" if turning and growth[0] == 0 else "non-hyperbolic"


def _kind(growth: list[float], roots: list[complex], diagonal: bool) -> str:
    if 0 in growth:
        return _neutral_kind(growth, roots)
    if growth[0] > 0 > growth[-1]:
        return "saddle"
    if any(root.imag != 0 for root in roots):
        return "focus"
    if len(roots) > 1 and len(set(roots)) == 1:
        return "star" if diagonal else "degenerate node"
    return "node"


def _delayed(found: list[tuple[Array, bool]], linear: Linear) -> list[Spectrum]:
    """From each lane's exponents, and whether they are certain."""
    counts = [len(exponents) for exponents, _ in found]
    exponents = np.concatenate([exponents for exponents, _ in found])
    growth = np.where(np.abs(exponents.real) <= _NEUTRAL * np.abs(exponents), 0.0, exponents.real)
    order = np.lexsort([-exponents.imag, -growth, np.arange(len(found)).repeat(counts)])
    growth, exponents = growth[order], exponents[order]
    roots = growth + 1j * exponents.imag
    if linear.discrete:
        roots = np.where(exponents.imag == np.pi, -np.exp(growth), np.exp(roots))
    size, pieces = linear.present.shape[1], (in_pieces(roots, counts), in_pieces(growth, counts))
    return [
        Spectrum(
            own, rates, linear.discrete, True, certain, _delayed_kind(rates.tolist(), own, size)
        )
        for own, rates, (_, certain) in zip(*pieces, found, strict=True)
    ]


def _delayed_kind(growth: list[float], roots: Array, size: int) -> str:
    """With endless roots on the stable side, the dominant one names the kind."""
    if not growth:
        return "non-hyperbolic"
    if 0 in growth:
        return _neutral_kind(growth, roots.tolist())
    if roots[0].imag != 0:
        return "focus"
    return "saddle" if 0 < sum(rate > 0 for rate in growth) < size else "node"


def _delayed_exponents(
    linear: Linear, thorough: bool, reach: int = 0
) -> dict[int, tuple[Array, bool]]:
    """For the lanes in which a delay lies on a feedback loop; elsewhere it moves no root.

    Groups of variables that do not feed back on each other are solved apart.
    """
    delayed = (linear.delayed != 0).any(axis=0)
    if not delayed.any():
        return {}
    size = linear.present.shape[1]
    reaches = delayed | (linear.present != 0) | np.eye(size, dtype=bool)
    for _ in range((size - 1).bit_length()):  # each squaring doubles the length of the paths
        reaches = reaches @ reaches
    together = reaches & reaches.swapaxes(1, 2)
    looped = delayed & together
    lanes = np.flatnonzero(looped.any(axis=(1, 2)) & np.isfinite(linear.total).all(axis=(1, 2)))
    parts: dict[int, list[tuple[Array, bool]]] = {lane: [] for lane in lanes.tolist()}
    blocks: dict[tuple[tuple[int, ...], bool], list[int]] = {}
    for lane, rows, loops in zip(
        parts, together[lanes].tolist(), looped[lanes].any(axis=2).tolist(), strict=True
    ):
        for members in {tuple(compress(range(size), row)) for row in rows}:
            blocks.setdefault((members, any(loops[row] for row in members)), []).append(lane)
    for (members, has_delay), group in blocks.items():
        block = linear.take(group).among(np.array(members))
        found = delay_roots(block, thorough, reach) if has_delay else _plain_exponents(block)
        for lane, result in zip(group, found, strict=True):
            parts[lane].append(result)
    return {
        lane: (np.concatenate([roots for roots, _ in found]), all(sure for _, sure in found))
        for lane, found in parts.items()
    }


def _plain_exponents(linear: Linear) -> list[tuple[Array, bool]]:
    values = eigenvalues(linear.present)
    exponents = np.log(1 + values + 1e-300) if linear.discrete else values
    return [(row, True) for row in exponents]
