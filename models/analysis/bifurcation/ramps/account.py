"""What happened on a ramp, read off its run and the diagram under it.

At each of many moments the run is on a stable track, beside an unstable one, swinging, or on its
way. A stay is a series of moments of one kind, and a change is the passage from one stay to the
next. So a ramp that is too quick for the run to arrive anywhere has no changes, only an outcome.
"""

from enum import Enum, auto
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.periodic_orbits.search import CycleSearch
from models.analysis.bifurcation.ramps.envelopes import envelope, states_at, swinging
from models.analysis.bifurcation.ramps.running import RAMPS, Trail
from models.analysis.bifurcation.ramps.tracks import branch_points, families_of, tracks_of
from models.base.arrays import Array, quiet
from models.solvers.run import Stop
from models.system.periods import wrapped


class AccountOptions(NamedTuple):
    """Holds the thresholds. A distance is a share of a variable's range on the ramp."""

    moments: int = 200  # of each leg
    still_moments: int = 50  # of the pause, and of the rest
    least_scale: float = 0.02  # of the window: the range of a variable that hardly moves
    most_scale: float = 10  # a variable that goes further is measured by the window, or by its size
    near: float = 0.04  # to a track
    present: float = 0.1  # of a population on a stable track: with less, the run is not on it
    far: float = 0.15  # between two states that a reader would call different
    least_stay: int = 4  # moments, unless the run sets out there
    ringing: int = 20  # moments: briefer swings on no track are only part of a passage
    passage: int = 60  # moments, at most, of a jump that ends a lingering
    sudden: int = 10  # moments, at most, of a jump from one kind of swings to another
    strokes: int = 6  # up or down, in a stretch of swings
    lull: float = 0.06  # of the run, at most, between two of those
    lap: float = 1.1  # periods, over which a cycle's highs and lows are read
    rare: float = 1e-9  # of its range: a population that returns from this was as good as gone
    least_apart: int = 6  # moments at which the two ways differ, for that to be told


_OPTIONS = AccountOptions()
_UNSTABLE, _SWINGS, _MOVING = -1, -2, -3  # in place of a stable track


class Kind(Enum):
    JUMP = auto()
    TIP = auto()  # to another attractor, from one that is still there
    TURNOVER = auto()  # populations fade out or come in, with no jump
    SWINGS_BEGIN = auto()
    SWINGS_END = auto()
    LOST = auto()  # the run cannot go on


class Change(NamedTuple):
    kind: Kind
    time: float
    before: Array  # (2, variables): the lows and the highs
    after: Array
    edge: float | None  # the value at which the state that it had followed ceased to be stable
    lingered: bool  # whether it stayed on beside that state after it had turned unstable
    by_speed: bool  # whether that state was stable all the while
    absent: tuple[tuple[int, ...], ...] = ()  # the populations that it lacks, before and after


class Outcome(Enum):
    BACK = auto()
    ELSEWHERE = auto()  # on another attractor
    BALANCED = auto()  # beside an unstable state
    AWAY = auto()  # but not known to stay there
    UNSETTLED = auto()  # it was still on its way when the ramp set out
    UNKNOWN = auto()


class Account(NamedTuple):
    changes: list[Change]
    outcome: Outcome
    home: Array  # (2, variables): the lows and the highs before the ramp
    final: Array  # and after it
    scales: Array
    apart: tuple[float, float] | None  # the values between which the two ways differ
    hysteresis: bool  # whether they are on different attractors there
    always_stable: bool  # whether the state from which it set out is, over the whole ramp
    kept_up: bool  # whether it was on stable tracks throughout
    balanced: bool  # whether it lingered by an unstable state that lacks no population
    troughs: dict[int, float]  # the least size of each population that came back from rarity
    known_until: float


class _Stay(NamedTuple):
    track: int
    first: int
    last: int


@quiet
def account_of(trail: Trail, search: CycleSearch) -> Account:
    reader = _Reader(trail, search)
    known, (outcome, home, final) = reader.known_until(), reader.outcome()
    changes = [one for one in reader.changes() if one.time <= known]
    whole = known >= trail.ramp.end and trail.run.end >= trail.ramp.end
    apart, hysteresis = reader.apart() if whole else (None, False)
    outcome = outcome if known >= trail.run.end else Outcome.UNKNOWN
    return Account(
        changes,
        outcome,
        home,
        final,
        reader.scales,
        apart,
        hysteresis,
        always_stable=reader.always_stable(),
        kept_up=bool((reader.labels >= 0).all()),
        balanced=reader.balanced(),
        troughs=reader.troughs(known),
        known_until=known,
    )


class _Reader:
    def __init__(self, trail: Trail, search: CycleSearch) -> None:
        ramp, run, setting = trail.ramp, trail.run, search.setting
        self.trail, self.ramp, self.run, self.setting = trail, ramp, run, setting
        self.angles, count = setting.search.periods(setting.batch), _OPTIONS.moments
        seen = run.states[:, min(run.times.searchsorted(ramp.wait / 2), len(run.times) - 1) :]
        sizes, ranges = setting.search.sizes, np.ptp(seen, axis=1)
        self.wide = ranges > _OPTIONS.most_scale * sizes
        ranges = np.where(self.wide, sizes, ranges)
        self.scales = np.where(
            self.angles > 0, self.angles, ranges.clip(_OPTIONS.least_scale * sizes)
        )
        self.tracks = tracks_of(search)
        self.absences = [
            tuple(
                np.flatnonzero(setting.search.populations & ~one.extremes[1].any(axis=1)).tolist()
            )
            for one in self.tracks
        ]
        self.branch_points = branch_points(search)
        self.families = families_of(self.tracks, self.scales)
        marks = [ramp.wait, ramp.arrival, ramp.departure, ramp.end, max(run.end, ramp.end)]
        counts = np.cumsum(
            [0, count, _OPTIONS.still_moments * bool(ramp.pause), count, _OPTIONS.still_moments]
        )
        times, self.homeward = np.interp(np.arange(counts[-1] + 1), counts, marks), int(counts[3])
        self.times = times[: max(times.searchsorted(run.end, "right"), 1)]
        self.values, self.states = ramp.values(self.times), states_at(run, self.times)
        # Thinning leaves a high and a low in every two bins, however short a lap is.
        self.least_window = 2 * np.diff(marks).max() / RAMPS.bins
        self.extremes = np.array([self.states, self.states])
        self.labels = np.full(len(self.times), _MOVING)
        self.lacking = np.zeros(len(self.times), bool)  # whether a population is 0 on its track
        self._label()

    def distance(self, one: Array, other: Array) -> Array:
        """Returns that between lows and highs, each (2, variables) or (2, variables, count)."""
        offsets = np.abs(wrapped(np.moveaxis(one - other, 1, 0), self.angles)).max(axis=1)
        scales = np.maximum(np.abs(other).min(axis=0).T * self.wide, self.scales)
        return np.asarray((offsets.T / scales).max(axis=-1))

    def _over(self, times: Array, windows: Array) -> Array:
        """Returns the lows and the highs round these times, in windows that the run fills."""
        ends = np.minimum(times + windows / 2, self.run.end)
        return envelope(self.run, ends - windows, ends)

    def _label(self) -> None:
        run, nearest = self.run, np.full(len(self.times), _OPTIONS.near)
        swings = np.zeros(len(self.times), bool)
        for values, scale in zip(run.states, self.scales, strict=True):
            gap = _OPTIONS.lull * max(self.ramp.end, run.end)
            for turns in swinging(
                run.times, values, 2 * _OPTIONS.near * scale, gap, _OPTIONS.strokes
            ):
                own = (self.times >= run.times[turns[0]]) & (self.times <= run.times[turns[-1]])
                strokes = np.interp(
                    self.times[own], run.times[turns[1:]], np.diff(run.times[turns])
                )
                windows = np.maximum(_OPTIONS.strokes * strokes, self.least_window)
                self.extremes[..., own] = self._over(self.times[own], windows)
                swings |= own
        self.labels[swings], plain = _SWINGS, self.extremes.copy()
        for stable in (False, True):  # a stable track goes before an unstable one that is nearer
            nearest[:] = _OPTIONS.near
            for index, track in enumerate(self.tracks):
                own = np.flatnonzero(track.covers(self.values))
                if track.stable != stable or not own.size:
                    continue
                seen = plain[..., own]
                if track.periods.any():
                    laps = _OPTIONS.lap * np.interp(self.values[own], track.values, track.periods)
                    seen = self._over(self.times[own], np.maximum(laps, self.least_window))
                there, rows = track.at(self.values[own]), self.setting.search.populations
                # A population that has yet to invade is near a small one only on a linear scale.
                lags = (seen[1, rows] < _OPTIONS.present * there[1, rows]).any(axis=0)
                gaps = np.where(lags & stable, np.inf, self.distance(seen, there))
                own, seen, gaps = (part[..., gaps < nearest[own]] for part in (own, seen, gaps))
                nearest[own], self.extremes[..., own] = gaps, seen
                self.labels[own] = index if stable else _UNSTABLE
                self.lacking[own] = bool(self.absences[index])

    def _family(self, label: int) -> int:
        return int(self.families[label]) if label >= 0 else label

    def _absent(self, label: int) -> tuple[int, ...]:
        """Returns the populations that a track lacks."""
        return self.absences[label] if label >= 0 else ()

    def _swings(self, moment: int) -> bool:
        """Returns whether it swings of itself there, and not merely with the seasons."""
        label = self.labels[moment]
        cycle = label >= 0 and bool(self.tracks[label].periods.any())
        return bool(label == _SWINGS or cycle) and not self.setting.diagram.driven

    def _stays(self) -> list[_Stay]:
        stays, first = [], 0
        keys = [
            (self._family(label), self._swings(at), self._absent(label))
            for at, label in enumerate(self.labels)
        ]
        for (family, swings, _), moments in groupby(keys):
            last = first + len(list(moments)) - 1
            least = _OPTIONS.least_stay if family >= 0 else _OPTIONS.ringing
            # A quick ramp may carry a track through the run, which does not stay on it.
            long = self.times[last] - self.times[first] >= self.trail.recovery
            if (first == 0 or (long and last - first + 1 >= least)) and (family >= 0 or swings):
                stays.append(_Stay(int(self.labels[last]), first, last))
            first = last + 1
        return stays

    def _edge(self, stay: _Stay, time: float) -> float | None:
        """Returns the value past which the ramp took the stay's family before this time, if any."""
        own = self.families == self.families[stay.track]
        ends = [track.values[[0, -1]] for track, kin in zip(self.tracks, own, strict=True) if kin]
        low, high, slack = np.min(ends), np.max(ends), self.tracks[stay.track].slack
        values = np.append(
            self.values[stay.last :][self.times[stay.last :] < time], self.ramp.value_at(time)
        )
        for value in values.tolist():
            if not low - slack <= value <= high + slack:
                return float(np.clip(value, low, high))
        return None

    def _is_whole(self, stay: _Stay) -> bool:
        """Returns whether its track is an attractor of the whole model, with any events."""
        return stay.track >= 0 and not self.setting.diagram.events

    def always_stable(self) -> bool:
        home = _Stay(int(self.labels[0]), 0, 0)
        return self._is_intact(home, len(self.times), self.run.end)

    def changes(self) -> list[Change]:
        stays = self._stays()
        found = [change for pair in pairwise(stays) if (change := self._change(*pair))]
        if self.trail.lost is not None or self.run.stop is not Stop.FINISHED:
            end, last = self.run.end, self.run.states[:, [-1, -1]].T
            stay = stays[-1] if stays else _Stay(_MOVING, 0, 0)
            edge = self._edge(stay, end) if self._is_whole(stay) else None
            edge = self._last_passed(stay, len(self.times)) if edge is None else edge
            tipped = self.trail.lost is not None or self.run.stop in (Stop.BLOW_UP, Stop.OVERFLOW)
            by_speed = tipped and self._is_intact(stay, len(self.times), end)
            found.append(Change(Kind.LOST, end, last, last, edge, False, by_speed))
        return found

    def _change(self, old: _Stay, new: _Stay) -> Change | None:
        arrived, passed = int(self.labels[new.first]), self._last_passed(old, new.first)
        between, time = self.labels[old.last + 1 : new.first], float(self.times[new.first])
        # Just past a branch point, the stable track that crosses there may still be near.
        beside = between[: np.append(between >= _UNSTABLE, False).argmin()]
        (lingering,) = np.nonzero(beside == _UNSTABLE)
        lingered = len(lingering) >= _OPTIONS.least_stay and passed is not None
        left = old.last + (int(lingering[-1]) + 1 if lingered else 0)
        swung, swings = self._swings(old.last), self._swings(new.first)
        before, after = self.extremes[..., left], self.extremes[..., new.first]
        kin, whole = self._family(old.track) == self._family(arrived), self._is_whole(old)
        if arrived >= 0 and not kin and self._is_intact(old, new.first, time):
            before = self._state_of(old, new.first)
            differs = self.distance(before, after) > _OPTIONS.near
            after = self.tracks[arrived].at(self.values[[new.first]])[..., 0]
            return Change(Kind.TIP, time, before, after, None, False, True) if differs else None
        # Over a long passage, swings may have changed their size little by little.
        gradual = swings and new.first - left > _OPTIONS.sudden
        gradual |= kin and not (swings or (lingered and new.first - left <= _OPTIONS.passage))
        least = _OPTIONS.far if kin or swings else _OPTIONS.near
        if swung != swings:
            kind = Kind.SWINGS_BEGIN if swings else Kind.SWINGS_END
        elif gradual or _SWINGS in (old.track, arrived) or self.distance(before, after) < least:
            if not kin or self._absent(old.track) == self._absent(arrived):
                return None
            kind = Kind.TURNOVER
        else:
            after = self.tracks[arrived].at(self.values[[new.first]])[..., 0]
            kind, time = Kind.JUMP, self._half_way(self.times[left], time, before, after)
        edge = self._edge(old, time) if whole else None
        if passed is not None and (kin or lingered or (edge is None and swung != swings)):
            edge = passed  # its family may go on, along another track
        absent = self._absent(old.track), self._absent(arrived)
        return Change(kind, time, before, after, edge, lingered, False, absent)

    def _state_of(self, stay: _Stay, moment: int) -> Array:
        """Returns the lows and highs of the stay's family at another moment's value."""
        value, family = self.values[moment], self.families[stay.track]
        kin = (one for one, own in zip(self.tracks, self.families, strict=True) if own == family)
        track = min(kin, key=lambda one: abs(np.clip(value, *one.values[[0, -1]]) - value))
        return track.at(self.values[[moment]])[..., 0]

    def _last_passed(self, stay: _Stay, until: int) -> float | None:
        """Returns the branch point that the run went through as it left a stay, if any."""
        found = self._passed(max(stay.first, stay.last - _OPTIONS.ringing), until)
        return min(found, key=lambda one: abs(one[0] - stay.last))[1] if found else None

    def _passed(self, first: int, last: int) -> list[tuple[int, float]]:
        """Returns the moment and the value of each branch point that it went through."""
        return [
            (at, value)
            for value, extremes in self.branch_points
            for at in (
                first + np.flatnonzero(np.diff(self.values[first : last + 1] > value))
            ).tolist()
            if self.distance(self.extremes[..., at], extremes) < _OPTIONS.far
        ]

    def _is_intact(self, stay: _Stay, until: int, time: float) -> bool:
        """Returns whether the state that it followed in a stay is stable until then."""
        return (
            self._is_whole(stay)
            and self._edge(stay, time) is None
            and self._last_passed(stay, until) is None
        )

    def _half_way(self, begin: float, end: float, before: Array, after: Array) -> float:
        """Returns the last time at which the run is nearer to the old state than to the new."""
        times = np.linspace(begin, end, _OPTIONS.moments)
        states = states_at(self.run, times)
        old, new = (
            np.linalg.norm((states.T - one.mean(axis=0)) / self.scales, axis=1)
            for one in (before, after)
        )
        return float(times[old < new].max(initial=begin))

    def outcome(self) -> tuple[Outcome, Array, Array]:
        """Returns it, and the lows and the highs before the ramp and after it."""
        ramp, run = self.ramp, self.run
        ends = np.array([ramp.wait, run.end])
        home, final = np.moveaxis(envelope(run, ends - ramp.wait / 2, ends), 2, 0)
        first, last = self.labels[[0, -1]].tolist()
        if self.trail.lost is not None or run.stop is not Stop.FINISHED:
            return Outcome.UNKNOWN, home, final
        quarters = ramp.wait * np.array([0.5, 0.75, 1])
        early, late = np.moveaxis(envelope(run, quarters[:-1], quarters[1:]), 2, 0)
        if first == _MOVING and self.distance(early, late) > _OPTIONS.near:
            return Outcome.UNSETTLED, home, final
        if last >= 0:
            final = self.tracks[last].at(self.values[-1:])[..., 0]
        if first >= 0:
            home = self.tracks[first].at(self.values[:1])[..., 0]
        if last == _UNSTABLE and first != _UNSTABLE:
            return Outcome.BALANCED, home, final
        gap = self.distance(final, home)
        if min(first, last) >= 0 and gap > _OPTIONS.near:
            return Outcome.ELSEWHERE, home, final
        if gap < (_OPTIONS.far if first == last == _SWINGS else 2 * _OPTIONS.near):
            return Outcome.BACK, home, final
        return Outcome.AWAY, home, final

    def apart(self) -> tuple[tuple[float, float] | None, bool]:
        """Returns the values at which the two ways differ, and whether by their attractors."""
        there = np.arange(_OPTIONS.moments + 1)
        back = self.homeward - there
        gaps = self.distance(self.extremes[..., there], self.extremes[..., back])
        gaps[(self.labels[there] == _SWINGS) & (self.labels[back] == _SWINGS)] = 0  # as in chaos
        differ = gaps > 2 * _OPTIONS.near
        held = (gaps > _OPTIONS.far) & (np.minimum(self.labels[there], self.labels[back]) >= 0)
        hysteresis = int(held.sum()) >= _OPTIONS.least_apart
        if (gaps > _OPTIONS.far).sum() < _OPTIONS.least_apart:
            return None, False
        values = self.values[there[held if hysteresis else differ]]
        return (float(values.min()), float(values.max())), hysteresis

    def known_until(self) -> float:
        """Returns when an underflow begins to matter, as the run is then on no stable track."""
        late = self.times >= self.trail.underflow
        if not (doubtful := late & (self.labels < 0)).any():
            return self.run.end
        return float(self.times[doubtful.argmax()])

    def balanced(self) -> bool:
        beside = ~self.lacking & (self.labels == _UNSTABLE)
        spans = np.flatnonzero(np.diff(beside, prepend=False, append=False)).reshape(-1, 2)
        # One that only crosses an unstable track on its way has not come from a stable one.
        return any(
            end - first >= _OPTIONS.sudden and self.labels[max(first - 1, 0)] != _MOVING
            for first, end in spans.tolist()
        )

    def troughs(self, until: float) -> dict[int, float]:
        states = self.run.states[:, (self.run.times >= self.ramp.wait) & (self.run.times <= until)]
        found = {}
        for row in np.flatnonzero(self.setting.search.populations).tolist() if states.size else ():
            lowest = np.minimum.accumulate(states[row])
            returns = states[row] > _OPTIONS.near * self.scales[row]
            if (least := lowest[returns].min(initial=np.inf)) < _OPTIONS.rare * self.scales[row]:
                found[row] = float(least)
        return found
