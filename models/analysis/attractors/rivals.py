"""Where runs from other starts end, if that is not where the chosen one does.

Stable equilibria and cycles that are already known count as they are. Further runs are made only
where a threshold suggests another basin, or where seasons or events leave no equilibria to go by.
A rough look picks those that seem to end elsewhere, and the classifier then follows them in full.
So each outcome has been found, but some may be missed.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.classify import classify, classify_each, least_horizon
from models.analysis.attractors.fate import SWINGS, Fate, FateKind
from models.analysis.attractors.options import ROUGH, THOROUGH, ClassifierOptions
from models.analysis.attractors.recurrence import displaced
from models.analysis.attractors.shooting import Cycle
from models.analysis.equilibria.factors import AT_REST
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import Array, quiet
from models.system.batch import Batch
from models.system.system import System
from models.system.totals import onto_level


class RivalOptions(NamedTuple):
    nudge: float = 0.05  # off a threshold, of a population's size or else of the window
    most_thresholds: int = 3
    most_followed: int = 2  # runs that are followed in full
    look: ClassifierOptions = ROUGH._replace(work=4000)
    in_full: ClassifierOptions = THOROUGH._replace(work=40_000)
    apart: float = 0.1  # of a variable's swing: so far differ the extremes of two motions,
    beyond_error: float = 0.02  # and by so much of the window besides


_RIVALS = RivalOptions()
_MOTIONS = (*SWINGS, FateKind.HETEROCLINIC)


class Rival(NamedTuple):
    """Is the end of some runs."""

    kind: FateKind
    states: Array  # (variables, points), as `Fate.end_states`
    gone: Array  # the variables that end at zero
    fate: Fate | None = None  # of the run that showed it, if one had to


def stable_rests(system: System, found: Equilibria, own: Array | None) -> list[Rival]:
    """Returns the stable equilibria other than this state. Events may keep runs from any."""
    end = None if own is None else own.tolist()
    return [
        Rival(FateKind.EQUILIBRIUM, point.state[:, None], point.state == 0)
        for point in (() if system.events else found.isolated)
        if point.spectrum.stability == "stable" and point.state.tolist() != end
    ]


@quiet
def rivals_of(
    batch: Batch,
    own: Fate,
    found: Equilibria,
    cycles: Sequence[Cycle],
    starts: Array,
    until: float,
    search: Search,
) -> list[Rival]:
    """Returns the other ends of one setting. `starts` (variables, count) are spread over it."""
    if own.kind is FateKind.UNDECIDED:
        return []
    sizes, ours = search.sizes, _end_of(own, search.sizes)
    rivals = stable_rests(batch.system, found, own.state)

    def is_new(end: Rival) -> bool:
        return all(_differ(end, other, sizes) for other in (ours, *rivals))

    for cycle in cycles:
        end = Rival(FateKind.CYCLE, cycle.states, np.asarray(~cycle.states.any(axis=1)))
        if cycle.stability == "stable" and cycle.exact and is_new(end):
            rivals.append(end)
    beside = _beside_thresholds(batch, found, search)
    repels = any(cycle.stability == "unstable" for cycle in cycles)
    if not (beside or repels or batch.timed or batch.system.events):
        return rivals
    starts = np.column_stack([*beside, onto_level(batch, starts)])
    starts = starts[:, (starts[search.populations] > 0).all(axis=0)]
    starts = starts[:, _on_its_side(batch, ours.states.mean(axis=1), starts)]
    if not starts.size:
        return rivals
    batch = replace(batch, history=(None,) * len(sizes))
    lanes, horizon = batch.take(np.zeros(starts.shape[1], int)), least_horizon(batch, until)
    looks = classify_each(
        lanes, starts, [found] * lanes.lanes, max(until, horizon), search, _RIVALS.look
    )
    tried: list[Rival] = []
    for start, look in sorted(
        zip(starts.T, looks, strict=True), key=lambda one: one[1].kind is FateKind.UNDECIDED
    ):
        seems = _end_of(look, sizes)
        fresh = is_new(seems) and all(_differ(seems, one, sizes) for one in tried)
        if fresh and len(tried) < _RIVALS.most_followed:
            tried.append(seems)
            fate = classify(batch, start, found, until, search, _RIVALS.in_full)
            if _attracts(fate, search) and is_new(end := _end_of(fate, sizes)):
                rivals.append(end)
    return rivals


def _beside_thresholds(batch: Batch, found: Equilibria, search: Search) -> list[Array]:
    """Returns starts on both sides of each equilibrium that may lie between two basins."""
    thresholds = [
        point.state
        for point in found.isolated
        if _divides(point) and point.state[search.populations].all()
    ]
    return [
        displaced(batch, state, side * np.where(search.populations, state, search.sizes))
        for state in thresholds[: _RIVALS.most_thresholds]
        for side in (_RIVALS.nudge, -_RIVALS.nudge)
    ]


def _on_its_side(batch: Batch, state: Array, starts: Array) -> Array:
    """Returns the starts that no event's threshold parts from a state. Those beyond never fire."""
    system, states = batch.system.without_delays, np.column_stack([state, starts])
    if not system.events:
        return np.ones(starts.shape[1], bool)
    conditions = system.steady([event.condition for event in system.events])
    sides = conditions(states.shape[1:], AT_REST, states, batch.parameters[:, 0]) > 0
    return np.asarray((sides[:, 1:] == sides[:, :1]).all(axis=0))


def _divides(point: Equilibrium) -> bool:
    """Returns whether just one displacement grows, and does not change sides as it does."""
    spectrum = point.spectrum
    return bool((spectrum.growth > 0).sum() == 1 and spectrum.roots[0].real > 0)


def _end_of(fate: Fate, sizes: Array) -> Rival:
    return Rival(fate.kind, fate.end_states, fate.vanished(sizes), fate)


def _attracts(fate: Fate, search: Search) -> bool:
    """Returns whether the fate is decided, means something, and is shared by starts nearby."""
    if fate.kind is FateKind.UNDECIDED or search.is_negative(fate.end_states, roughly=True).any():
        return False
    reached = fate.cycle or (fate.point and fate.point.spectrum)
    return not reached or reached.stability == "stable"


def _differ(one: Rival, other: Rival, sizes: Array) -> bool:
    """Returns whether two ends are plainly not the same."""
    kinds = {one.kind, other.kind}
    if kinds & {FateKind.UNBOUNDED, FateKind.EXTINCTION}:
        return len(kinds) > 1
    ends = np.array([[own.states.min(axis=1), own.states.max(axis=1)] for own in (one, other)])
    error = _RIVALS.beyond_error * sizes
    if kinds <= set(_MOTIONS) and kinds != {FateKind.CYCLE}:  # their extremes are only sampled
        return bool(((one.gone != other.gone) & (np.abs(ends).max(axis=(0, 1)) > error)).any())
    swings = np.ptp(ends, axis=1).max(axis=0)
    return bool((np.abs(ends[0] - ends[1]) > _RIVALS.apart * swings + error).any())
