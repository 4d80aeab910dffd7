"""Names a lasting motion from its returns to a Poincaré section: a cycle, a torus, or chaos.

Where shooting applies, near returns suggest a cycle and `shooting` decides. With a delay or a map,
the returns must repeat by themselves, and a second run from a slightly different start must repeat
them. If it keeps a little apart instead, the cycle is marginal. A survey of many settings asks for
neither proof. It takes returns that repeat for a cycle, and shoots only if they are slow to.

Lyapunov exponents cost as much as several stages. So a stage is tried as chaos only if it looks
irregular or is the last, and only if the motion has changed since the last trial. After a chaotic
transient the stages thus go on, until the run itself settles.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.interpolation import between_with_troughs
from models.analysis.attractors.options import ClassifierOptions
from models.analysis.attractors.poincare import (
    Returns,
    Section,
    coordinates,
    lap_between,
    returns_of,
    rises,
    section_of,
)
from models.analysis.attractors.shooting import Cycle, shoot
from models.analysis.attractors.variational.lyapunov import (
    Exponents,
    Finding,
    measure,
)
from models.analysis.attractors.variational.tangent import Motion
from models.base.arrays import Array
from models.numerics.richardson import skew
from models.solvers.run import SURVEY_CELLS, Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.periods import forcing_period, wrapped
from models.system.totals import levels, moves_on_level


class _Recurrences(NamedTuple):
    """Differences are shares of each variable's swing."""

    worth_a_shot: float = 0.02
    much_nearer: float = 3  # than any shorter pattern's return, for a longer one to be shot at
    most_shots: int = 3
    repeats: tuple[float, float] = (2e-5, 1e-7)  # the returns of a flow's cycle, and of a map's
    roughly_repeats: tuple[float, float] = (2e-4, 1e-5)  # likewise, where no proof is asked
    blur: float = 30  # times the tolerance: the error of a return, as a share of its size
    same_period: float = 1e-4  # relative, of all laps of a marginal cycle
    fewest_laps: int = 3
    clearly_apart: float = 1e3  # times their drift: returns closer than this may yet merge
    displaced: float = 3e-3  # the second run's start
    other_tolerance: float = 0.3  # times the first run's, so that its steps differ too
    same: float = 5  # times `repeats`, between the two runs
    nearby: float = 0.1  # between them, for a marginal cycle; and between laps, for a shot
    lap_points: tuple[int, int] = (120, 2000)  # for its extremes: without a proof, and with one
    near_return: float = 0.08  # on a torus
    fewest_on_a_torus: int = 60  # returns
    returns_tried: int = 8  # the nearest, each at once, twice and three times its lag
    in_proportion: float = 0.25  # their misses
    same_range: float = 5e-3  # of a torus, from one stage or run to the next
    displaced_from_torus: float = 0.05
    shortest_turn: float = 3  # steps: anything quicker is closer to alternating than to circling
    turns_drawn: int = 6
    short: int = 4  # returns in a pattern
    fewest_to_part: int = 10  # returns
    most_compared: int = 400
    at_a_time: int = 32  # since the gaps of all pairs would take tens of megabytes
    parted: float = 2.5  # times the gap between two near returns, a while later
    changed: float = 0.25  # in the logarithm of a variable's swing
    round_a_rest: float = 4  # times as long a watch, for a motion that could yet fall into one


_RECURRENCE = _Recurrences()


class Stage(NamedTuple):
    """Holds one stretch of a run, and how to run it again."""

    start: Array
    late: Run  # its second half
    sizes: Array  # each variable's scale
    tolerance: float


class Recurrence:
    """It is given each stage of one run. `rests` (count, variables) are the stable equilibria."""

    def __init__(
        self, batch: Batch, start: Array, periods: Array, rests: Array, options: ClassifierOptions
    ) -> None:
        self._batch, self._start, self._periods, self._rests = batch, start, periods, rests
        self._beat = forcing_period(batch) if batch.timed else 0.0
        self._discrete, self._lag = bool(batch.step[0]), float(batch.lags.max(initial=0))
        self._memoryless = not (batch.timed or self._lag)
        self._ranges = np.zeros(1)
        self._torus_stages = 0  # in a row
        self._proves, self._shoots = options.proves, options.shoots
        self._chaos, self._work = options.chaos, options.chaos.most  # that is left for all trials
        self._tried: tuple[Array, Exponents | None] | None = None  # the swings, and what was found

    def named(self, fate: Fate, stage: Stage, last: bool) -> Fate:
        """Returns the fate with what this stage adds to it."""
        section = section_of(stage.late, stage.sizes, self._periods, self._lag, self._beat)
        found = returns_of(stage.late, section, self._discrete)
        shoots = (self._memoryless or (self._beat and not self._lag)) and not self._discrete
        cycle = None if shoots and self._proves else self._repeated(found, section, stage)
        if shoots and not cycle and (self._proves or self._shoots):
            cycle = self._shot(found, stage)
        if cycle:
            return replace(fate, kind=FateKind.CYCLE, lasting=True, cycle=cycle)
        steady = np.abs(section.swings / self._ranges - 1).max() < _RECURRENCE.same_range
        self._ranges, before = section.swings, self._torus_stages if steady else 0
        self._torus_stages = before + 1 if fills_a_torus(found) else 0
        if self._torus_stages >= (2 if last else 3):  # it has the same range, and has not locked
            curve = self._curve(section, stage) if self._discrete and self._proves else None
            return replace(fate, kind=FateKind.TORUS, lasting=True, cycle=curve)
        exponents = self._exponents(found, section, stage, last and fate.lasting, fate.growth or 0)
        if exponents and exponents.finding is Finding.CHAOS:
            return replace(fate, kind=FateKind.CHAOS, lasting=True, exponents=exponents)
        return replace(fate, exponents=exponents)

    def _shot(self, found: Returns, stage: Stage) -> Cycle | None:
        misses = found.misses()
        shorter = np.minimum.accumulate(np.append(np.inf, misses))[:-1]
        worth = (misses < _RECURRENCE.worth_a_shot) & (misses * _RECURRENCE.much_nearer < shorter)
        for count in (1 + np.flatnonzero(worth))[: _RECURRENCE.most_shots].tolist():
            laps = found.points[:, -1 - 2 * count :]
            # In chaos one near return is only chance, and the way to it differs.
            if np.abs(laps[:, count:] - laps[:, :-count]).max() > _RECURRENCE.nearby:
                continue
            lap = lap_between(stage.late, found.times[-1 - count], found.times[-1])
            begin = found.times[-1 - count]
            if cycle := shoot(self._batch, lap, stage.sizes, self._periods, count, begin):
                # Nothing pulls a run back to a neutral orbit, once solver error has moved it.
                drift = np.ptp(np.diff(found.times[::-count])) / cycle.period
                drifts = cycle.stability == "marginal" and drift > _RECURRENCE.same_period
                return None if drifts else cycle
        return None

    def _repeated(self, found: Returns, section: Section, stage: Stage) -> Cycle | None:
        repeats = _RECURRENCE.repeats if self._proves else _RECURRENCE.roughly_repeats
        tolerance, late = repeats[self._discrete], stage.late
        blur = 0.0  # the solver's error, in swings. A small swing can lock into a pattern of it
        if not (self._proves or self._discrete):
            sizes = np.abs(coordinates(late.states, self._periods)).max(axis=1)
            blur = _RECURRENCE.blur * stage.tolerance * (sizes / section.swings[:, 0]).max()
            tolerance = max(tolerance, blur) if self._beat else tolerance
        if not (count := _least_repeat(found, tolerance, blur)):
            return None

        def gap(displacement: float) -> float:
            other = self._again(stage, displacement)
            again = other and returns_of(other, section, self._discrete)
            if not again or len(again.times) < count:
                return np.inf
            return float(np.abs(found.points[:, -count:] - again.points[:, -1:]).max(axis=0).min())

        apart, same = (
            gap(_RECURRENCE.displaced) if self._proves else 0,
            _RECURRENCE.same * tolerance,
        )
        stability = "stable" if self._proves else ""
        if same < apart < _RECURRENCE.nearby:
            stability = "marginal"
        elif apart > same and self._memoryless:
            stability = "unstable"
        elif apart > same and gap(0.0) > same:  # or else the start is only near another basin
            return None
        begin, end = found.times[-1 - count], found.times[-1]
        times = late.times[(late.times >= begin) & (late.times <= end)]
        states = late.states[:, (late.times >= begin) & (late.times <= end)]
        if not self._discrete:
            more = np.linspace(begin, end, _RECURRENCE.lap_points[self._proves])
            order = np.argsort(times := np.append(times, more), kind="stable")
            filled = between_with_troughs(late, more, self._batch.system.kolmogorov)
            states = np.hstack([states, filled])[:, order]
            times = times[order]
        laps = (len(found.times) - 1) // count
        period = (end - found.times[-1 - laps * count]) / laps
        turns = states[:, :1] - wrapped(states[:, :1], self._periods)
        return Cycle(float(period), stability, times - begin, states - turns, origin=begin)

    def _curve(self, section: Section, stage: Stage) -> Cycle | None:
        """Returns the closed curve that a map circles on, which has only a mean period."""
        late, step = stage.late, float(self._batch.step[0])
        values = late.states[section.row] - section.level
        before = rises(values, 0.0)
        moments = late.times[before] + step * values[before] / (values[before] - values[before + 1])
        gaps, shortest = np.diff(moments), _RECURRENCE.shortest_turn * step
        if len(gaps) < _RECURRENCE.turns_drawn or np.ptp(gaps) > step or gaps.mean() < shortest:
            return None
        if (other := self._again(stage, _RECURRENCE.displaced_from_torus)) is None:
            return None
        same = abs(np.ptp(other.states[section.row]) / np.ptp(values) - 1) < _RECURRENCE.same_range
        drawn = slice(before[-_RECURRENCE.turns_drawn], None)
        times, stability = (
            late.times[drawn] - late.times[drawn][0],
            "stable" if same else "marginal",
        )
        return Cycle(float(gaps.mean()), stability, times, late.states[:, drawn], exact=False)

    def _again(self, stage: Stage, displacement: float) -> Run | None:
        """Returns the same part of a run that began a little way off, on the same level."""
        late = stage.late
        start = late.states[:, -1] if self._memoryless else stage.start
        swings = np.ptp(late.states, axis=1)
        sizes = np.where(self._batch.system.kolmogorov, np.minimum(np.abs(start), swings), swings)
        start = displaced(self._batch, start, displacement * sizes)
        tolerance = _RECURRENCE.other_tolerance * stage.tolerance
        options = SolverOptions(tolerance, cells=2 * SURVEY_CELLS, traced_from=late.times[0])
        (run,) = simulate(self._batch, start[:, None], late.end, None, options)
        kept = run.times >= late.times[0]
        if run.stop is not Stop.FINISHED or kept.sum() < 2:
            return None
        return run._replace(times=run.times[kept], states=run.states[:, kept])

    def _exponents(
        self, found: Returns, section: Section, stage: Stage, last: bool, growth: float
    ) -> Exponents | None:
        """Returns the exponents of this stage's motion, if that is worth measuring."""
        if not self._chaos.most or _drifts(found):
            return None
        states, periods = stage.late.states, self._periods
        swings = np.ptp(coordinates(states / stage.sizes[:, None], periods / stage.sizes), axis=1)
        swings += _RECURRENCE.changed * swings.max()  # so a variable that dies away is no change
        if self._tried and np.abs(np.log(swings / self._tried[0])).max() < _RECURRENCE.changed:
            return self._tried[1]
        self._tried, irregular = None, last or neighbours_part(found)
        if not self._discrete:
            steady = abs(growth) < _RECURRENCE.changed and not self._torus_stages
            irregular = irregular or (steady and _wanders(found))
        elif not self._batch.system.discrete:  # its steps are always close
            irregular = irregular or neighbours_part(returns_of(stage.late, section, False))
        if self._work <= self._chaos.if_chaotic or not irregular:
            return None
        within = (self._rests >= states.min(axis=1)) & (self._rests <= states.max(axis=1))
        longer, chaos = _RECURRENCE.round_a_rest if within.all(axis=1).any() else 1, self._chaos
        exponents = measure(
            Motion(self._batch, self._start, stage.late, stage.sizes, periods),
            chaos._replace(
                if_chaotic=longer * chaos.if_chaotic,
                ensemble=longer * chaos.ensemble,
                most=self._work,
            ),
        )
        self._work -= exponents.work if exponents else chaos.if_chaotic
        self._tried = swings, exponents
        return exponents


def displaced(batch: Batch, state: Array, sizes: Array) -> Array:
    """Returns a state about `sizes` away, on the same level and on no line of symmetry."""
    ((_, level),) = levels(batch)
    free = level.system.free_rows
    return state + moves_on_level(level)[0] @ (sizes[free] * skew(len(free))[:, 0])


def _least_repeat(returns: Returns, tolerance: float, blur: float) -> int:
    """Returns the fewest returns after which the later half of the sequence repeats, or 0."""
    points, fewest = returns.points, _RECURRENCE.fewest_laps
    for count in (1 + np.flatnonzero(returns.misses() < tolerance)).tolist():
        laps = points[:, points.shape[1] % count :].reshape(len(points), -1, count)
        laps = laps[:, -max(laps.shape[1] // 2, fewest) :]
        if (drift := np.ptp(laps, axis=1).max()) < tolerance and laps.shape[1] >= fewest:
            last = laps[:, -1]
            shifts = [shift for shift in range(1, count) if count % shift == 0]
            apart = [np.abs(last - np.roll(last, shift, axis=1)).max() for shift in shifts]
            if same := [shift for shift, gap in zip(shifts, apart, strict=True) if gap < blur]:
                return same[0]
            return count if min(apart, default=np.inf) > _RECURRENCE.clearly_apart * drift else 0
    return 0


def _drifts(returns: Returns) -> bool:
    """Returns whether they all move one way, as on a slow spiral, which parts neighbours too."""
    if len(returns.times) < _RECURRENCE.fewest_to_part:
        return False
    moves = np.diff(returns.points[np.ptp(returns.points, axis=1).argmax()])
    return bool((moves > 0).all() or (moves < 0).all())


def _wanders(returns: Returns) -> bool:
    """Returns whether no short pattern nearly repeats, which a few returns are enough to show."""
    points, lags = returns.points, range(1, min(len(returns.times) // 2, _RECURRENCE.short + 1))
    gaps = [np.abs(points[:, lag:] - points[:, :-lag]).max(axis=0).mean() for lag in lags]
    return len(gaps) > 1 and min(gaps) > _RECURRENCE.nearby


def fills_a_torus(returns: Returns) -> bool:
    """Returns whether it comes back everywhere at once, missing by twice as much in twice the time.

    Chaos in narrow bands also comes back everywhere, but its misses do not add up.
    """
    points, length, multiples = returns.points, len(returns.times), np.array([1, 2, 3])
    if length < _RECURRENCE.fewest_on_a_torus:
        return False
    near = returns.misses()[: length // (2 * multiples[-1])]
    for count in (1 + np.argsort(near)[: _RECURRENCE.returns_tried]).tolist():
        gaps = [np.abs(points[:, lag:] - points[:, :-lag]).max(axis=0) for lag in count * multiples]
        early, late = (half.max() for half in np.array_split(gaps[0], 2))
        shares = np.append(np.array([one.max() for one in gaps]) / multiples, early) / late
        # The misses must add up to fill the gaps between the returns.
        in_proportion = np.abs(shares - 1).max() < _RECURRENCE.in_proportion
        if 1 / length < late < _RECURRENCE.near_return and in_proportion:
            return True
    return False


def neighbours_part(returns: Returns) -> bool:
    """Returns whether close returns are far apart later: a cheap hint of chaos, and no proof."""
    points, length, misses = returns.points, len(returns.times), returns.misses()
    if length < _RECURRENCE.fewest_to_part:
        return False
    points = np.vstack([points, np.roll(points, 1, axis=1)])  # a return may be only part of a state
    # On a torus gaps stretch and shrink in turn, and are as they were when the motion comes back.
    soonest = min(length // 8, len(misses) // 2)
    later = soonest + 1 + int(misses[soonest : 2 * soonest].argmin())
    places, others = np.arange(1, length - later)[-_RECURRENCE.most_compared :], []
    for first in range(0, len(places), _RECURRENCE.at_a_time):
        some = places[first : first + _RECURRENCE.at_a_time, None]
        gaps = np.abs(points[:, some] - points[:, None, places]).max(axis=0)
        others.append(places[np.where(some == places, np.inf, gaps).argmin(axis=1)])
    before, after = (
        np.median(np.abs(points[:, places + lag] - points[:, np.hstack(others) + lag]).max(axis=0))
        for lag in (0, later)
    )
    return bool(after > _RECURRENCE.parted * before)
