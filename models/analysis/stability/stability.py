"""Every equilibrium of a setting, with its spectrum: linear stability analysis.

This decides what small displacements do at a hyperbolic equilibrium, and nothing at a marginal
one. A scheme's map is judged at the equilibria of its flow, so fixed points that only the scheme
has are not found. One sample point stands for a continuum; a line also says where it attracts.
With conserved totals, everything is that of the start's level. A rest on a threshold counts if both
sides push towards it.
"""

from dataclasses import dataclass, field, replace
from itertools import islice, product

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.factors import AT_REST
from models.analysis.equilibria.non_isolated import Continuum, continuum_through
from models.analysis.equilibria.search import MANY_VARIABLES, MOST_EQUILIBRIA, Search, same_state
from models.analysis.equilibria.steady_states import SteadyStates, find_steady_states
from models.analysis.stability.along_line import with_attracting_parts
from models.analysis.stability.linearisation import STATE_ERROR, jacobian_at
from models.analysis.stability.spectrum import Spectrum, spectra
from models.analysis.stability.step_limit import step_limits
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.base.lazy import cached_property
from models.system.batch import Batch
from models.system.thresholds import thresholds
from models.system.totals import levels

_EDGE = 1e-9  # a share, of a turn or of one side of a threshold, that is too small to count


@dataclass(frozen=True)
class Equilibrium:
    """Holds a state at rest, and what small displacements from it do."""

    state: Array  # (variables,)
    spectrum: Spectrum
    flow: Spectrum  # in continuous time, which a scheme only approximates
    step_limit: float  # NaN unless this is a scheme's map of a stable flow without delay
    isolated: bool = True


@dataclass(frozen=True)
class Equilibria:
    """Holds the equilibria that were found for one setting."""

    points: tuple[Equilibrium, ...]  # a continuum has one point here to stand for it, last
    continuum: Continuum | None
    exhaustive: bool  # whether all others were ruled out
    populations: bool = True  # whether all variables are, so that a zero is an absent species
    # The variables that are a factor of their own rate; and each one's period, if it is an angle.
    breeding: Array = field(default_factory=lambda: np.zeros(0, bool))
    periods: Array = field(default_factory=lambda: np.zeros(0))
    negative: tuple[Equilibrium, ...] = ()  # those with a negative population, if they are shown

    @cached_property
    def isolated(self) -> tuple[Equilibrium, ...]:
        return tuple(point for point in self.points if point.isolated)

    @cached_property
    def has_angles(self) -> bool:
        return any(self.periods.tolist())

    def attractors(self, size: int) -> Array:
        """Returns the stable isolated ones' states, as (count, variables)."""
        stable = [point.state for point in self.isolated if point.spectrum.stability == "stable"]
        return np.array(stable).reshape(-1, size)

    def in_every_turn(self, window: Interval) -> list[tuple[Equilibrium, Array]]:
        """Returns each isolated one with its state, at each turn of an angle in the window."""
        if not self.has_angles:
            return [(point, point.state) for point in self.isolated]
        found: list[tuple[Equilibrium, Array]] = []
        for point in self.isolated:
            places = map(_turns, point.state.tolist(), self.periods.tolist(), *window)
            found += [(point, np.array(one)) for one in islice(product(*places), MOST_EQUILIBRIA)]
        return found


def _turns(value: float, period: float, low: float, high: float) -> list[float]:
    if not period:
        return [value]
    first, last = np.ceil((low - value) / period - _EDGE), np.floor((high - value) / period + _EDGE)
    return (value + period * np.arange(first, min(last + 1, first + MOST_EQUILIBRIA))).tolist()


NOT_SEARCHED = Equilibria((), None, False)


@quiet
def find_equilibria(batch: Batch, search: Search) -> list[Equilibria]:
    """Returns one result for each lane. Rates that change with time have none."""
    steady = np.flatnonzero(~batch.forced)
    results = [Equilibria((), None, exhaustive=True)] * batch.lanes
    for lanes, level in levels(batch.take(steady)) if steady.size else ():
        found = _with_stability(level, find_steady_states(level, search), search)
        for group in thresholds(level):
            for surfaces in group.batches:
                for lane, more in zip(group.lanes, _on_thresholds(surfaces, search), strict=True):
                    found[lane] = _joined(found[lane], more, surfaces, group.lanes == lane)
            for lane in () if group.complete else group.lanes:
                found[lane] = replace(found[lane], exhaustive=False)
        for lane, one in zip(steady[lanes], found, strict=True):
            results[lane] = one
    return results


def equilibria_if_feasible(batch: Batch, search: Search) -> list[Equilibria]:
    """Returns each lane's equilibria, or NOT_SEARCHED if the model's derivatives are too large."""
    try:
        return find_equilibria(batch, search)
    except InputError:
        return [NOT_SEARCHED] * batch.lanes


def negative_equilibria(found: Equilibria, beyond: Equilibria, sizes: Array) -> list[Equilibrium]:
    """Returns the isolated ones of a search below zero, but for any where the run rests."""
    known = np.reshape([point.state for point in found.points], (-1, len(sizes))).T
    return [one for one in beyond.isolated if not same_state(known, one.state, sizes).any()]


def _on_thresholds(batch: Batch, search: Search) -> list[Equilibria]:
    """Returns the equilibria of a system with shares, which are left out of their states."""
    count = batch.system.shares
    low, high = search.window
    window = Interval(np.append(low, np.zeros(count)), np.append(high, np.ones(count)))
    populations = np.append(search.populations, np.full(count, search.floored.all()))
    hints = tuple(one + (0.5,) * count for one in search.hints)
    search = replace(search, window=window, populations=populations, hints=hints)
    search = replace(search, thorough=search.thorough and len(low) <= MANY_VARIABLES)

    def held(lane: int, states: Array) -> Array:
        """Returns where both sides have a share, and push towards the surface."""
        both = jacobian_at(batch.take(np.full(states.shape[1], lane)), states)[..., : len(states)]
        pulls = np.einsum("lij,lji->il", both[:, -count:, :-count], both[:, :-count, -count:])
        return np.all((np.abs(states[-count:] - 0.5) < 0.5 - _EDGE) & (pulls < 0), axis=0)

    rests = []
    for lane, rest in enumerate(find_steady_states(batch, search)):
        kept, continuum = held(lane, rest.states), None
        if rest.continuum and (on_it := held(lane, rest.continuum.points)).sum() > 1:
            continuum = continuum_through(rest.continuum.points[:, on_it], search.sizes)
        rests.append(
            SteadyStates(rest.states[:, kept], rest.radii[:, kept], continuum, rest.exhaustive)
        )
    return [
        _without_shares(found, search.sizes[:-count])
        for found in _with_stability(batch, rests, search)
    ]


def _without_shares(found: Equilibria, sizes: Array) -> Equilibria:
    points = []
    for point in found.points:
        kind = "saddle" if point.spectrum.stability == "unstable" else point.spectrum.kind
        spectrum = replace(point.spectrum, sliding=True, kind=kind)
        points.append(
            replace(point, state=point.state[: len(sizes)], spectrum=spectrum, flow=spectrum)
        )
    continuum = found.continuum and continuum_through(found.continuum.points[: len(sizes)], sizes)
    return replace(found, points=tuple(points), continuum=continuum)


def _joined(found: Equilibria, more: Equilibria, surfaces: Batch, lane: Array) -> Equilibria:
    """Returns both sets, less any point that is on a surface only by a rule like sign(0) = 0."""
    system = surfaces.system

    def is_off(point: Equilibrium) -> np.bool:
        state = np.append(point.state, np.zeros(system.shares))[:, None]
        rates = system.change((1,), AT_REST, state, surfaces.parameters[:, lane])
        return rates[-system.shares :].any()

    kept = [point for point in found.isolated if not more.points or is_off(point)]
    spread = more if more.continuum else found
    return replace(
        found,
        points=(*kept, *more.isolated, *spread.points[len(spread.isolated) :]),
        continuum=spread.continuum,
        exhaustive=found.exhaustive and more.exhaustive,
    )


def _with_stability(batch: Batch, found: list[SteadyStates], search: Search) -> list[Equilibria]:
    states, radii = zip(*map(_with_representative, found), strict=True)
    counts = [some.shape[1] for some in states]
    each = batch.take(np.repeat(np.arange(batch.lanes), counts))
    every = iter(with_spectra(each, np.hstack(states), np.hstack(radii), search.thorough))
    shared = bool(search.populations.all()), batch.system.kolmogorov, search.periods(batch)
    results = []
    for lane, (rest, count) in enumerate(zip(found, counts, strict=True)):
        points, continuum = list(islice(every, count)), rest.continuum
        if continuum:
            points[-1] = replace(points[-1], isolated=False)
        if continuum and continuum.shape == "line" and not batch.system.shares:
            continuum = with_attracting_parts(batch.take([lane]), continuum)
        results.append(Equilibria(tuple(points), continuum, rest.exhaustive, *shared))
    return results


def _with_representative(rest: SteadyStates) -> tuple[Array, Array]:
    if not rest.continuum:
        return rest.states, rest.radii
    middle = rest.continuum.points[:, [rest.continuum.points.shape[1] // 2]]
    return np.hstack([rest.states, middle]), np.hstack([rest.radii, STATE_ERROR * np.abs(middle)])


def with_spectra(batch: Batch, states: Array, radii: Array, thorough: bool) -> list[Equilibrium]:
    own = spectra(batch, states, radii, thorough)
    flows = list(own)
    limits = np.full(batch.lanes, np.nan)
    stepped = np.flatnonzero(batch.step > 0)
    if stepped.size and not batch.system.discrete:
        maps, at = batch.take(stepped), states[:, stepped]
        continuous = replace(maps, step=np.zeros(maps.lanes))
        of_flows = spectra(continuous, at, radii[:, stepped], thorough=False)
        for lane, flow in zip(stepped, of_flows, strict=True):
            flows[lane] = flow
        limits[stepped] = step_limits(maps, at)
    return [
        Equilibrium(state, spectrum, flow, np.nan if spectrum.delayed else limit)
        for state, spectrum, flow, limit in zip(states.T, own, flows, limits.tolist(), strict=True)
    ]
