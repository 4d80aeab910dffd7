"""Finds the attractors at each of many settings, by the classifier, from many starts.

A rough look at every start settles most of them: at a stable equilibrium, far away, or at zero.
The others get ever longer looks, before each of which those that look alike become one. A stable
equilibrium that no start reached gets a start of its own, and so does the space beyond an
equilibrium outside the window. Any other attractor with a small basin can be missed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.classify import classify_each
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.variational.tangent import has_jumps
from models.analysis.bifurcation.work import Work
from models.analysis.equilibria.search import Search
from models.analysis.outcomes.attractor import Attractor, Ending, Quantities
from models.analysis.outcomes.endings import Tried, merged, ranked
from models.analysis.outcomes.looks import COSTS, LOOKS, Look
from models.analysis.outcomes.reading import Reader
from models.analysis.outcomes.starts import STARTS, beside, beyond
from models.analysis.stability.stability import NOT_SEARCHED, Equilibria, equilibria_if_feasible
from models.base.arrays import Array
from models.scenario.sweep import within_limits
from models.system.batch import Batch
from models.system.totals import onto_level


class Found(NamedTuple):
    attractors: list[list[Attractor]]  # at each setting, the best off first
    work: float


@dataclass(frozen=True)
class Census:
    search: Search
    limits: Interval  # outside which the model means nothing
    starts: Array  # (variables, starts)
    until: float
    quantities: Quantities
    looks: tuple[Look, ...] = LOOKS

    def at(self, settings: Batch, starts: int | None = None) -> Work[Found]:
        """Returns what is found from the first so many starts."""
        own, constant = self.starts[:, :starts], (None,) * settings.system.size
        count = _Count(self, replace(settings, history=constant))
        rests, tried = yield from count.followed(own)
        work = count.reported
        if any(settings.history):  # the user's own run is one more, since a batch has one history
            given = _Count(self, settings)
            more_rests, more = yield from given.followed(own[:, :1])
            rests, work = rests + more_rests, work + given.reported
            tried = merged(tried + more, self.search.sizes, self.looks[-1].alike)
        return Found(count.by_setting(rests, tried), work)


def _in_batches(items: Array, look: Look, variables: int) -> list[Array]:
    """Returns them in even parts, where each item has so many variables to follow."""
    return (
        np.array_split(items, -(-items.size * variables // (2 * look.lanes))) if items.size else []
    )


class _Count:
    """Makes the runs of one census."""

    def __init__(self, census: Census, batch: Batch) -> None:
        self._census, self._batch = census, batch
        self._work = self.reported = 0.0
        self._search = replace(census.search, thorough=False, continua=False)
        self._reader = Reader(batch, self._search, census.quantities)
        self._equilibria: dict[int, Equilibria] = {}  # of the settings with a run under way

    def followed(self, starts: Array) -> Work[tuple[list[Tried], list[Tried]]]:
        """Returns the rests at stable equilibria, and the other runs, after every look."""
        first, *later = self._census.looks
        rests: list[Tried] = []
        tried: list[Tried] = []
        allowed, sizes = np.flatnonzero(within_limits(self._batch)), self._search.sizes
        for some in _in_batches(allowed, first, len(sizes) * starts.shape[1]):
            stable, others = self._first_look(some, starts)
            rests += stable
            tried += merged(others, sizes, first.alike)
            yield self._work_done()
        # A look at a driven run has one stage, since the classifier cannot resume it.
        for look in (one for one in later for _ in range(1 + self._batch.timed)):
            going = [one for one in tried if one.onward is not None]
            tried = [one for one in tried if one.onward is None]
            for some in _in_batches(np.arange(len(going)), look, len(sizes)):
                stable, others = self._longer_look([going[at] for at in some.tolist()], look)
                rests, tried = rests + stable, tried + others
                yield self._work_done()
            tried = merged(tried, sizes, look.alike) if going else tried
        return rests, tried

    def _work_done(self) -> float:
        """Returns how much has been done since this was last asked."""
        before, self.reported = self.reported, self._work + self._reader.work
        return self.reported - before

    def _first_look(self, settings: Array, starts: Array) -> tuple[list[Tried], list[Tried]]:
        """Returns the rests at stable equilibria, and all the other runs."""
        look, found = self._census.looks[0], [NOT_SEARCHED] * len(settings)
        if not self._batch.system.has_timed_events:
            found = equilibria_if_feasible(self._batch.take(settings), self._search)
        self._work += COSTS.equilibria * len(settings) * len(starts) ** 2
        equilibria = dict(zip(settings.tolist(), found, strict=True))
        kept, self._equilibria = self._equilibria, equilibria
        lanes, starts = settings.repeat(starts.shape[1]), np.tile(starts, len(settings))
        fates = self._fates(lanes, starts := self._on_level(lanes, starts), look)
        reached = {id(fate.point) for fate in fates}
        if not any(self._batch.history) and (further := self._further_starts(reached)):
            more, places = (np.array(part).T for part in zip(*further, strict=True))
            fates += self._fates(more, places := self._on_level(more, places), look)
            lanes, starts = np.append(lanes, more), np.hstack([starts, places])
        rests, others = self._reader.read(
            lanes.tolist(), [1] * len(fates), starts, fates, equilibria
        )
        self._equilibria = kept | {one.setting: equilibria[one.setting] for one in others}
        return rests, others

    def _longer_look(self, going: list[Tried], look: Look) -> tuple[list[Tried], list[Tried]]:
        settings, starts = [one.setting for one in going], np.array([one.onward for one in going]).T
        fates = self._fates(np.array(settings), starts, look)
        return self._reader.read(
            settings, [one.starts for one in going], starts, fates, self._equilibria
        )

    def _on_level(self, settings: Array, starts: Array) -> Array:
        moved = onto_level(self._batch.take(settings), starts)
        return np.where(self._search.is_negative(moved), self._census.starts[:, :1], moved)

    def _fates(self, settings: Array, starts: Array, look: Look) -> list[Fate]:
        lanes, until = self._batch.take(settings), look.length * self._census.until
        found = [self._equilibria[setting] for setting in settings.tolist()]
        fates = classify_each(lanes, starts, found, until, self._search, look.classifier)
        works = [fate.work for fate in fates]
        together = np.dot(COSTS.in_a_batch, (max(works), sum(works)))
        together = np.inf if has_jumps(lanes) else together  # each lane jumps by itself
        self._work += look.each * len(fates) + min(together, COSTS.alone * sum(works))
        self._work += COSTS.alone * sum(one.exponents.work for one in fates if one.exponents)
        return fates

    def _further_starts(self, reached: set[int]) -> list[tuple[int, Array]]:
        search, limits = self._search, self._census.limits
        points = [(at, one) for at, own in self._equilibria.items() for one in own.isolated]
        states = np.reshape([one.state for _, one in points], (-1, len(search.sizes)))
        meant = ((states >= limits.low) & (states <= limits.high)).all(axis=1).tolist()
        distances = search.distance(states.T).tolist()
        further: list[tuple[int, Array]] = []
        furthest: dict[int, tuple[float, Array]] = {}
        for (at, point), is_meant, distance in zip(points, meant, distances, strict=True):
            if not is_meant or id(point) in reached:
                continue
            if point.spectrum.stability == "stable":
                further.append((at, beside(point.state, self._equilibria[at], search)))
            elif distance > furthest.get(at, (STARTS.outside,))[0] and point.state.all():
                furthest[at] = distance, point.state
        return further + [(at, beyond(one, search, limits)) for at, (_, one) in furthest.items()]

    def by_setting(self, rests: Sequence[Tried], others: Sequence[Tried]) -> list[list[Attractor]]:
        sizes = self._search.sizes
        every: list[dict[bytes | int, Tried]] = [{} for _ in range(self._batch.lanes)]
        for one in rests:  # several looks may have come to the same
            key = one.attractor.statistics[0].tobytes()
            if earlier := every[one.setting].get(key):
                one = one._replace(starts=one.starts + earlier.starts)
            every[one.setting][key] = one
        for at, one in enumerate(others):
            every[one.setting][at] = one
        unknown = Ending(FateKind.UNDECIDED, (True,) * len(sizes))
        nothing = [Attractor(unknown, 1.0, np.nan, np.nan, self._census.quantities.unknown)]
        return [ranked(list(own.values()), sizes) if own else nothing for own in every]
