"""Finds the attractors at each of many settings, by the classifier, from many starts.

A rough look at every start settles most of them: at a stable equilibrium, far away, or at zero.
The others get ever longer looks, before each of which those that look alike become one. A stable
equilibrium that no start reached gets a start of its own, and so does the space beyond an
equilibrium outside the window. Any other attractor with a small basin can be missed.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.classify import classify_each
from models.analysis.attractors.exponents import exponents_of
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.options import ROUGH, THOROUGH, ClassifierOptions
from models.analysis.attractors.variational.lyapunov import LyapunovOptions
from models.analysis.attractors.variational.rarity import is_sunk
from models.analysis.bifurcation.work import Work
from models.analysis.equilibria.search import Search
from models.analysis.outcomes.attractor import SWINGS, Attractor, Ending, Quantities
from models.analysis.outcomes.endings import Tried, merged, ranked
from models.analysis.outcomes.starts import beside, beyond
from models.analysis.stability.stability import NOT_SEARCHED, Equilibria, equilibria_if_feasible
from models.base.arrays import Array
from models.scenario.sweep import within_limits
from models.system.batch import Batch
from models.system.periods import forcing_period, wrapped
from models.system.totals import onto_level


class Look(NamedTuple):
    """Says how the runs that are still under way are followed."""

    classifier: ClassifierOptions
    length: float  # of its first stage, in the model's end times
    lanes: int  # at a time, of a model with two variables
    alike: float  # of their swings: runs whose extremes then differ by less go on as one
    each: float  # `Work` for each run, besides its steps


_SURVEY = THOROUGH._replace(
    tolerance=1e-6,
    arrived=1e-4,
    still=1e-5,
    work=np.inf,
    stages=2,
    lengthening=(4, 4),
    time_scales=np.inf,
    first_ratio=4,
    long_after=0,
    proves=False,
    saddles=False,
    chaos=LyapunovOptions(most=0),
)
_FIRST = ROUGH._replace(tolerance=3e-5, arrived=5e-3, far=1e6, steps=150, iterates=512)
_LAST = _SURVEY._replace(steps=5000, iterates=16_384, stages=3, saddles=True, chaos=THOROUGH.chaos)
LOOKS = (
    Look(_FIRST, 1, 2400, 0.04, 0.06),
    Look(_SURVEY._replace(steps=640, iterates=1024), 16, 500, 0.08, 1.5),
    Look(_SURVEY._replace(steps=1800, iterates=4096), 256, 180, 0.15, 3),
    Look(_LAST, 4096, 30, 0.15, 40),
)
FIRST_SIGHT = (LOOKS[0]._replace(classifier=_FIRST._replace(stages=2, steps=60, iterates=128)),)


class _Costs(NamedTuple):
    """These are `Work`, mostly for a unit of `Run.work`."""

    alone: float = 8e-3
    in_a_batch: tuple[float, float] = (0.12, 8e-4)  # of its dearest run, and of each
    multipliers: float = 5  # of one cycle
    equilibria: float = 0.02  # of one setting, by its variables²


class _Shortcuts(NamedTuple):
    """Sizes are shares of the window."""

    outside: float = 0.45  # from the middle: few starts lie beyond such an equilibrium
    # A population that is rare, and has fallen so many times, is placed out of sight. If it can
    # invade from there, no end is accepted without it.
    rare: float = 1e-3
    fall: float = 1.3
    placed: float = 1e-11


_COSTS, _AHEAD = _Costs(), _Shortcuts()
_NONE = np.zeros(0)
_SETTLED = (FateKind.UNBOUNDED, FateKind.EXTINCTION, FateKind.HETEROCLINIC)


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
        batch = replace(settings, history=(None,) * settings.system.size)
        count, sizes = _Count(self, batch), self.search.sizes
        first, *later = self.looks
        rests: list[Tried] = []
        tried: list[Tried] = []
        own, allowed = self.starts[:, :starts], np.flatnonzero(within_limits(batch))
        for some in _in_batches(allowed, first, len(sizes) * own.shape[1]):
            stable, others = count.first_look(some, own)
            rests += stable
            tried += merged(others, sizes, first.alike)
            yield count.work_done()
        for look in later:
            going = [one for one in tried if one.onward is not None]
            tried = [one for one in tried if one.onward is None]
            for some in _in_batches(np.arange(len(going)), look, len(sizes)):
                stable, others = count.longer_look([going[at] for at in some.tolist()], look)
                rests, tried = rests + stable, tried + others
                yield count.work_done()
            tried = merged(tried, sizes, look.alike) if going else tried
        return Found(count.by_setting(rests, tried), count.reported)


def _in_batches(items: Array, look: Look, variables: int) -> list[Array]:
    """Returns them in even parts, where each item has so many variables to follow."""
    return (
        np.array_split(items, -(-items.size * variables // (2 * look.lanes))) if items.size else []
    )


class _Count:
    """Makes the runs of one census, and reads their fates."""

    def __init__(self, census: Census, batch: Batch) -> None:
        self._census, self._batch = census, batch
        self._work = self.reported = 0.0
        self._search = replace(census.search, thorough=False, continua=False)
        self._periods = self._search.periods(batch)
        self._equilibria: dict[int, Equilibria] = {}  # of the settings with a run under way

    def work_done(self) -> float:
        """Returns how much has been done since this was last asked."""
        work, self.reported = self._work - self.reported, self._work
        return work

    def first_look(self, settings: Array, starts: Array) -> tuple[list[Tried], list[Tried]]:
        """Returns the rests at stable equilibria, and all the other runs."""
        look, found = self._census.looks[0], [NOT_SEARCHED] * len(settings)
        if not self._batch.system.has_timed_events:
            found = equilibria_if_feasible(self._batch.take(settings), self._search)
        self._work += _COSTS.equilibria * len(settings) * len(starts) ** 2
        equilibria = dict(zip(settings.tolist(), found, strict=True))
        kept, self._equilibria = self._equilibria, equilibria
        lanes, starts = settings.repeat(starts.shape[1]), np.tile(starts, len(settings))
        fates = self._fates(lanes, starts := self._on_level(lanes, starts), look)
        if further := self._further_starts({id(fate.point) for fate in fates}):
            more, places = (np.array(part).T for part in zip(*further, strict=True))
            fates += self._fates(more, places := self._on_level(more, places), look)
            lanes, starts = np.append(lanes, more), np.hstack([starts, places])
        rests, others = self._read(lanes.tolist(), [1] * len(fates), starts, fates)
        self._equilibria = kept | {one.setting: equilibria[one.setting] for one in others}
        return rests, others

    def longer_look(self, going: list[Tried], look: Look) -> tuple[list[Tried], list[Tried]]:
        settings, starts = [one.setting for one in going], np.array([one.onward for one in going]).T
        fates = self._fates(np.array(settings), starts, look)
        return self._read(settings, [one.starts for one in going], starts, fates)

    def _on_level(self, settings: Array, starts: Array) -> Array:
        moved = onto_level(self._batch.take(settings), starts)
        return np.where(self._search.is_negative(moved), self._census.starts[:, :1], moved)

    def _fates(self, settings: Array, starts: Array, look: Look) -> list[Fate]:
        lanes, until = self._batch.take(settings), look.length * self._census.until
        found = [self._equilibria[setting] for setting in settings.tolist()]
        fates = classify_each(lanes, starts, found, until, self._search, look.classifier)
        works = [fate.work for fate in fates]
        together = np.dot(_COSTS.in_a_batch, (max(works), sum(works)))
        self._work += look.each * len(fates) + min(together, _COSTS.alone * sum(works))
        self._work += _COSTS.alone * sum(one.exponents.work for one in fates if one.exponents)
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
            elif distance > furthest.get(at, (_AHEAD.outside,))[0] and point.state.all():
                furthest[at] = distance, point.state
        return further + [(at, beyond(one, search, limits)) for at, (_, one) in furthest.items()]

    def _read(
        self, settings: list[int], counts: list[int], starts: Array, fates: list[Fate]
    ) -> tuple[list[Tried], list[Tried]]:
        """Returns the rests at equilibria that are known to be stable, and the other runs."""
        points = (one for at in set(settings) for one in self._equilibria[at].points)
        known = {id(one) for one in points if one.spectrum.stability == "stable"}
        tally: Counter[int] = Counter()
        places: dict[int, int] = {}
        still, others = [], []
        for at, fate in enumerate(fates):
            if (key := id(fate.point)) in known:
                tally[places.setdefault(key, at)] += counts[at]
            elif fate.state is not None or (fate.lost is not None and len(starts) == 1):
                still.append(at)
            else:
                others.append(self._moving(settings[at], counts[at], starts[:, at], fate))
        chosen = [*tally, *still]
        found = self._at_rest([settings[at] for at in chosen], [fates[at] for at in chosen])
        rests = [
            Tried(settings[at], tally.get(at) or counts[at], one, one.statistics[1:, : len(starts)])
            for at, one in zip(chosen, found, strict=True)
        ]
        return rests[: len(tally)], others + rests[len(tally) :]

    def _at_rest(self, settings: list[int], fates: list[Fate]) -> list[Attractor]:
        search, lanes = self._search, self._batch.take(settings)
        states = np.reshape([one.end_states for one in fates], (-1, len(search.sizes))).T
        present = map(tuple, ((states.T > 0) | ~search.populations).tolist())
        endings = [
            Ending(fate.kind, there, negative=negative)
            for fate, there, negative in zip(
                fates, present, search.is_negative(states).tolist(), strict=True
            )
        ]
        known = not lanes.system.has_timed_events  # of which a spectrum knows nothing
        growths = [one.point.spectrum.growth if one.point and known else _NONE for one in fates]
        leading = [one[0] if len(one) else np.nan for one in growths] / np.where(
            lanes.step, lanes.step, 1
        )
        every = endings, leading.tolist(), self._census.quantities.at_rests(lanes, states)
        return [
            Attractor(ending, 1.0, np.nan, *numbers)
            for ending, *numbers in zip(*every, strict=True)
        ]

    def _moving(self, setting: int, count: int, start: Array, fate: Fate) -> Tried:
        search, states = self._search, wrapped(fate.end_states, self._periods)
        extremes = np.array([states.min(axis=1), states.max(axis=1)])
        gone = fate.vanished(search.sizes) & search.populations
        negative = fate.lost is None and bool(search.is_negative(extremes[0], roughly=True))
        swinging = fate.lasting and fate.kind is FateKind.UNDECIDED
        ending = Ending(fate.kind, tuple((~gone).tolist()), 0, False, fate.lost, swinging, negative)
        attractor = Attractor(ending, 1.0, np.nan, np.nan, self._census.quantities.unknown)
        if fate.kind in _SETTLED:
            return Tried(setting, count, attractor)
        if fate.kind in SWINGS:
            return Tried(setting, count, self._swinging(setting, start, fate, ending), extremes)
        return Tried(setting, count, attractor, extremes, self._onward(start, fate))

    def _onward(self, start: Array, fate: Fate) -> Array:
        """Returns where a longer look sets out. A population on its way out is taken far ahead."""
        system, sizes, last = self._batch.system, self._search.sizes, fate.late[:, -1]
        # A state is all that a run needs to go on from, unless it has a past or is out of sight.
        whole = not (self._batch.timed or system.delays or system.events or is_sunk(last).any())
        onward = wrapped(last, self._periods) if whole and fate.could_go_on else start
        middle = fate.late.shape[1] // 2
        earlier, later = fate.late[:, : middle + 1].max(axis=1), fate.late[:, middle:].max(axis=1)
        fading = (later < _AHEAD.rare * sizes) & (_AHEAD.fall * later <= earlier)
        fading &= self._search.populations & system.kolmogorov
        return np.where(fading, _AHEAD.placed * sizes, onward)

    def _swinging(self, setting: int, start: Array, fate: Fate, ending: Ending) -> Attractor:
        lane = self._batch.take([setting])
        statistics = self._census.quantities.over(lane, fate)
        statistics[:, np.flatnonzero(np.logical_not(ending.present))] = 0.0
        ending = ending._replace(stepwise=bool(lane.step[0]) and not lane.timed)
        period, leading = np.nan, float(fate.exponents.values[0]) if fate.exponents else 0.0
        if fate.cycle:
            period, beat = fate.cycle.period, forcing_period(lane) if lane.timed else lane.step[0]
            if beat:
                ending = ending._replace(beats=round(period / beat))
                self._work += _COSTS.multipliers
                found = exponents_of(lane, start, fate, self._search)
                leading = float(found.values[0]) if found else np.nan
        return Attractor(ending, 1.0, period, leading, statistics)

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
