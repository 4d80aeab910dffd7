"""The eigenvalues, characteristic roots or multipliers of equilibria, and what they imply.

Without a delay they come from the QR algorithm. Their errors are estimated by perturbing the
Jacobian within its own rounding bounds, and a root is called zero, real or repeated only within
that error, so slow and fast rates can be told apart in one system. It is an estimate and no bound.
With a delay, each strongly connected group of variables is solved apart by `delay_roots`.
A root on the boundary decides nothing: a "centre" may be a weak focus of the full system.
At a kink the error spans the derivatives of both sides, so the point may be called marginal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import around
from models.analysis.equilibria.roots import ROOTS
from models.analysis.equilibria.search import MANY_VARIABLES
from models.analysis.stability.delay_roots import QUICK, THOROUGH, DelayOptions, delay_roots
from models.analysis.stability.linearisation import (
    STATE_ERROR,
    Linear,
    jacobian_at,
    jacobian_bounds,
    linearise,
)
from models.base.arrays import EPSILON, TINY, Array, eigenvalues, quiet
from models.base.lazy import cached_property
from models.system.batch import Batch


class Neutrality(NamedTuple):
    """Says how close to the boundary of stability a root is on it, relative to its size."""

    of_spectra: float = 1e-9
    of_tables: float = 1e-13  # in `exponent_table`, which allows for rounding alone


_NEUTRAL = Neutrality()


@dataclass(frozen=True)
class Spectrum:
    """Holds the roots at one equilibrium, and the kind of point that they make it."""

    roots: Array  # dominant first; multipliers in discrete time; none if there is no Jacobian
    growth: Array  # Re λ, or ln|μ|; exactly 0 where rounding could give either sign
    discrete: bool
    delayed: bool  # whether a delay changes the roots
    certain: bool  # False when a more dominant root may have been missed
    kind: str  # node, star, degenerate node, focus, saddle, centre or non-hyperbolic
    sliding: bool = False  # on thresholds that attract; the roots are of the motion along them

    @cached_property
    def stability(self) -> str:
        """Is stable, unstable or marginal, by the dominant root; marginal with no Jacobian."""
        leading = self.growth[0] if len(self.growth) else 0.0
        if self.sliding and self.certain and not len(self.growth):
            return "stable"
        if leading < 0:
            return "stable"
        if leading > 0:
            return "unstable"
        return "marginal"


def _by_kind_of_time(batch: Batch) -> Iterator[tuple[Array, Batch, bool]]:
    """Yields the lanes of flows and then those of maps, each with its batch and which it is."""
    for discrete in (False, True):
        if (lanes := np.flatnonzero((batch.step > 0) == discrete)).size:
            yield lanes, batch.take(lanes), discrete


def _exponents(values: Array, discrete: bool) -> Array:
    """Returns a flow's eigenvalues, or from μ − 1 a map's ln μ, which keeps its digits near 1."""
    if not discrete:
        return values
    near_one = np.log1p(2 * values.real + np.abs(values) ** 2) / 2
    growth = np.where(np.abs(values) < 0.5, near_one, np.log(np.abs(1 + values) + TINY))
    return growth + 1j * np.angle(1 + values)


@quiet
def spectra(batch: Batch, states: Array, radii: Array, thorough: bool = True) -> list[Spectrum]:
    """Returns one for each lane's equilibrium. `radii` are how far off the states may be."""
    found: dict[int, Spectrum] = {}
    for lanes, some, discrete in _by_kind_of_time(batch):
        at = states[:, lanes]
        own = _spectra(some, at, radii[:, lanes], jacobian_at(some, at), discrete, thorough)
        found.update(zip(lanes.tolist(), own, strict=True))
    return [found[lane] for lane in range(batch.lanes)]


@quiet
def block_spectrum(batch: Batch, state: Array, jacobian: Array, rows: Array) -> Spectrum:
    """Returns the roots that these variables have among themselves, at one equilibrium."""
    states, discrete = state[:, None], bool(batch.step[0])
    return _spectra(batch, states, STATE_ERROR * np.abs(states), jacobian, discrete, True, rows)[0]


def reachable(links: Array) -> Array:
    """Returns which nodes a path joins, from the links (..., nodes, nodes). Each reaches itself."""
    reaches = links | np.eye(size := links.shape[-1], dtype=bool)
    for _ in range((size - 1).bit_length()):  # each squaring doubles the length of the paths
        reaches = reaches @ reaches
    return reaches


@quiet
def exponent_table(batch: Batch, states: Array, reach: int = 0) -> Array:
    """Returns the roots, or ln μ, quickly and unsorted, as (lanes, roots) padded with −∞.

    Real parts within rounding of zero are zero. `reach` is about how many roots of a delay to seed.
    """
    options = QUICK._replace(flow_reach=reach, map_reach=reach) if reach else QUICK
    rows: dict[int, Array] = {}
    for lanes, some, discrete in _by_kind_of_time(batch):
        linear = linearise(some, states[:, lanes], jacobian_at(some, states[:, lanes]), discrete)
        plain = _exponents(eigenvalues(linear.total), discrete)
        rows.update(zip(lanes.tolist(), plain, strict=True))
        rows.update(
            (lanes[at], own) for at, (own, _) in _delayed_exponents(linear, options).items()
        )
    table = np.full((batch.lanes, max(map(len, rows.values()), default=0) + 1), -np.inf, complex)
    for lane, row in rows.items():
        table[lane, : len(row) or 1] = row if len(row) else np.nan
    table.real[np.abs(table.real) < _NEUTRAL.of_tables * np.abs(table)] = 0
    return table


def _spectra(
    batch: Batch,
    states: Array,
    radii: Array,
    jacobian: Array,
    discrete: bool,
    thorough: bool,
    rows: Array | None = None,
) -> list[Spectrum]:
    def linearised(lanes: Batch, at: Array, slopes: Array) -> Linear:
        if rows is None:
            return linearise(lanes, at, slopes, discrete)
        own = np.isin(np.append(np.arange(len(at)), batch.system.delayed_rows), rows)
        block = np.where(own[: len(at), None] & own, slopes, 0.0)  # the rest need not be finite
        return linearise(lanes, at, block, discrete).among(rows)

    linear = linearised(batch, states, jacobian)
    total = linear.total
    if not total.shape[1]:  # thresholds hold it in every direction
        return [Spectrum(np.zeros(0), np.zeros(0), discrete, False, True, "node")] * batch.lanes
    noise = np.nan_to_num(jacobian_bounds(batch, around(states, radii)).radius, posinf=0.0)
    noise = noise + ROOTS.noise_margin * EPSILON * np.abs(jacobian)
    # The shaken matrices are further lanes, since the cost is by the call.
    shakes = np.concatenate(jacobian + _signs(*jacobian.shape[1:])[:, None] * noise)
    copies = np.arange(len(shakes)) % batch.lanes
    shaken = linearised(batch.take(copies), states[:, copies], shakes).total
    values, errors = _eigenvalues_with_errors(total, shaken := shaken.reshape(-1, *total.shape))
    off_diagonal = np.abs(total) * (1 - np.eye(total.shape[1]))
    diagonal = (off_diagonal <= 2 * np.abs(shaken - total).max(axis=0)).all(axis=(1, 2))
    found = _undelayed(values, errors, diagonal, discrete)
    large = total.shape[1] > MANY_VARIABLES
    delayed = _delayed_exponents(linear, THOROUGH if thorough and not large else QUICK)
    if thorough and large:  # a root that grows settles the verdict without a count
        doubtful = [lane for lane, (own, _) in delayed.items() if not (own.real > 0).any()]
        counted = _delayed_exponents(linear.take(doubtful), THOROUGH)
        delayed |= {doubtful[at]: one for at, one in counted.items()}
    for lane, (exponents, certain) in delayed.items():
        if nullity := np.count_nonzero(values[lane] == 0):  # no delay moves a root at zero
            exponents[np.argsort(np.abs(exponents))[:nullity]] = 0
        found[lane] = _delayed(exponents, certain, linear)
    return found


@lru_cache(maxsize=8)
def _signs(*shape: int) -> Array:
    """Returns patterns in which to shake a matrix. What cancels in one does not in all."""
    rows, columns = np.indices(shape)
    irregular = np.sin(1 + 2 * rows + 3.7 * columns**2)  # any would do
    return np.array([np.ones(shape), np.where(rows > columns, -1.0, 1.0), irregular])


def _eigenvalues_with_errors(matrices: Array, shaken: Array) -> tuple[Array, Array]:
    """Returns eigenvalues, made zero, real or repeated within their errors, and those errors."""
    every = eigenvalues(np.concatenate([matrices[None], shaken]))
    values = every[0]
    shifts = np.abs(values - every[1:].transpose(2, 0, 1)[..., None]).min(axis=0)
    rounding = ROOTS.noise_margin * EPSILON * np.abs(values)
    errors = ROOTS.noise_margin * np.nan_to_num(shifts).max(axis=0) + rounding
    distances = np.abs(values[:, :, None] - values[:, None, :])
    close = distances <= errors[:, :, None] + errors[:, None, :]
    means = (close * values[:, None, :]).sum(axis=2) / close.sum(axis=2)
    values = np.where(np.abs(means.imag) <= errors, means.real, means)
    return np.where(np.abs(values) <= errors, 0, values), errors


def _undelayed(values: Array, errors: Array, diagonal: Array, discrete: bool) -> list[Spectrum]:
    """Returns the spectra from each lane's eigenvalues, which for a map are μ − 1."""
    growth, sizes = _exponents(values, discrete).real, np.abs(values)
    if discrete:
        errors, sizes = errors / np.abs(1 + values).clip(1), sizes.clip(0, 2)
    growth = np.where(np.abs(growth) <= errors + _NEUTRAL.of_spectra * sizes, 0.0, growth)
    roots = 1 + values if discrete else growth + 1j * values.imag
    order = np.lexsort([-roots.imag, -growth], axis=1)
    growth, roots = (np.take_along_axis(array, order, axis=1) for array in (growth, roots))
    unknown = Spectrum(roots[0, :0], growth[0, :0], discrete, False, False, "non-hyperbolic")
    kinds = map(_kind, growth.tolist(), roots.tolist(), diagonal.tolist())
    return [
        unknown if lost else Spectrum(own, rates, discrete, False, True, kind)
        for own, rates, kind, lost in zip(
            roots, growth, kinds, np.isnan(growth).any(1), strict=True
        )
    ]


def _kind(growth: list[float], roots: list[complex], diagonal: bool) -> str:
    if 0 in growth:
        turning = all(root.imag for rate, root in zip(growth, roots, strict=True) if rate == 0)
        return "centre" if turning and growth[0] == 0 else "non-hyperbolic"
    if growth[0] > 0 > growth[-1]:
        return "saddle"
    if any(root.imag != 0 for root in roots):
        return "focus"
    if len(roots) > 1 and len(set(roots)) == 1:
        return "star" if diagonal else "degenerate node"
    return "node"


def _delayed(exponents: Array, certain: bool, linear: Linear) -> Spectrum:
    """Returns one lane's spectrum. With endless stable roots, the dominant one names the kind."""
    neutral = np.abs(exponents.real) <= _NEUTRAL.of_spectra * np.abs(exponents)
    growth = np.where(neutral, 0.0, exponents.real)
    order = np.lexsort([-exponents.imag, -growth])
    growth, angles = growth[order], exponents.imag[order]
    roots = growth + 1j * angles
    if linear.discrete:
        roots = np.where(angles == np.pi, -np.exp(growth), np.exp(roots))
    if neutral.any() or not len(roots):
        kind = _kind(growth.tolist(), roots.tolist(), False) if len(roots) else "non-hyperbolic"
    elif roots[0].imag:
        kind = "focus"
    else:
        kind = "saddle" if 0 < np.sum(growth > 0) < linear.present.shape[1] else "node"
    return Spectrum(roots, growth, linear.discrete, True, certain, kind)


def _delayed_exponents(linear: Linear, options: DelayOptions) -> dict[int, tuple[Array, bool]]:
    """Returns `delay_roots` where a delay lies on a feedback loop; elsewhere it moves no root.

    Groups of variables that do not feed back on each other are solved apart.
    """
    delayed = (linear.delayed != 0).any(axis=0)
    if not delayed.any():
        return {}
    size = linear.present.shape[1]
    reaches = reachable(delayed | (linear.present != 0))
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
        if has_delay:
            found = delay_roots(block, options)
        else:
            found = [(row, True) for row in _exponents(eigenvalues(block.present), block.discrete)]
        for lane, result in zip(group, found, strict=True):
            parts[lane].append(result)
    return {
        lane: (np.concatenate([roots for roots, _ in found]), all(sure for _, sure in found))
        for lane, found in parts.items()
    }
