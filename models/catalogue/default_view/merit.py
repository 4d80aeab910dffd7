"""How well a setting shows a model's point, for `chosen_values`. Lower is better.

A setting's standing comes from the quick search for equilibria, with any season held at t = 0. Its
flaws only order settings of one standing. A setting that leads is then checked: with each value
nudged, and with a pilot run where equilibria cannot tell.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from models.algebra.expression import TIME, ZERO, substitute, walk
from models.algebra.intervals import Interval
from models.analysis.bifurcation.stability_map import Behaviour, Subject, regimes, work_of_a_setting
from models.analysis.equilibria.factors import branches_of
from models.analysis.stability.spectrum import Spectrum, exponent_table
from models.analysis.stability.stability import (
    NOT_SEARCHED,
    Equilibria,
    Equilibrium,
    find_equilibria,
)
from models.base.arrays import TINY, Array
from models.catalogue.default_view.picture import first_search, on_a_level
from models.catalogue.default_view.pilot import Pilot
from models.catalogue.default_view.state_space import state_space_of
from models.scenario.model import Model
from models.scenario.scenario import Scenario, batch_of
from models.system.batch import Batch
from models.system.totals import onto_level


class _Judging(NamedTuple):
    """A ratio outside its bounds is a flaw of 1 for each power of ten.

    No bound is a round number, since round values would land on it, and rounding would decide.
    """

    damping: float = 0.13  # slowest decay over fastest root, times the variables; in a map, a step
    balance: float = 0.087  # the rarest population over the commonest
    scale: tuple[float, float] = (0.29, 53)  # the commonest over the largest given start
    outbreak: tuple[float, float] = (0.43, 6.1)  # growth at the start, over the decay when rare
    trough: float = 0.021  # of a population's peak, in a motion that lasts
    lost: float = 1.1e-4  # likewise: any lower, and it is not present
    alike: tuple[float, float] = (0.073, 1.1e-6)  # relative gaps that hide a curve: of few, of many
    few: int = 4  # populations
    hidden: float = 0.7  # the flaw of equal populations, or of a repeated root
    unproved_cycle: float = 0.5  # the flaw of one that no run has shown yet
    lone_sink: float = 0.05  # too small to pay for a change: it only chooses among changes
    brink: float = 1.0  # the flaw of a setting whose standing a nudge changes
    absence: float = 6  # the flaw of all species absent
    worst: float = 9  # of all flaws together, which must stay within a standing
    nudge: float = 1.137  # a factor
    astride: tuple[float, ...] = (1.3, 0.7, 1.1)  # a run's start, in the equilibrium's values
    digits: int = 2  # of a flaw, so that the last bits of a float decide nothing
    # The work of a setting, in about milliseconds: alone, by each node on each branch, by
    # variables², and with a delay by each variable. And that of a run.
    work: tuple[float, float, float, float] = (0.15, 8e-4, 8e-3, 0.3)
    run_work: float = 40


_JUDGING = _Judging()


class Standing(IntEnum):
    """Says what there is with all species present. It is the worth of that, in flaws."""

    ATTRACTOR = 0
    REPELLER = 10
    NEUTRAL = 20  # a centre
    NOTHING = 30
    DEGENERATE = 40  # a root is zero, as at a bifurcation or on a whole line at rest


class Merit(NamedTuple):
    standing: Standing
    flaws: float = 0.0
    point: Equilibrium | None = None
    circled: bool = False  # whether the attractor is only supposed, round an unstable equilibrium
    rivalled: bool = False  # whether some other state attracts too

    @property
    def penalty(self) -> float:
        flaws = self.flaws + _JUDGING.unproved_cycle * self.circled
        return self.standing + round(min(flaws, _JUDGING.worst), _JUDGING.digits)

    @property
    def uncircled(self) -> "Merit":
        """Returns the merit if no cycle goes round the equilibrium after all."""
        return self._replace(standing=Standing.REPELLER, circled=False) if self.circled else self


class Judge:
    """Judges settings of one model, and counts its work."""

    def __init__(self, model: Model, has_start: bool, unequal: Array) -> None:
        """`unequal` are values with no coincidence, at which the populations are decided."""
        self._model, self._has_start, self.work = model, has_start, 0.0
        system = model.system
        self._steady = system
        if system.mentions_time:
            rates = tuple(substitute(system.rates, {TIME: ZERO}))
            self._steady = replace(system, rates=rates, _memo={})
        scenario = self._scenario(unequal)
        given = np.array(scenario.start) if has_start else None
        self._space = state_space_of(model, batch_of([scenario]), NOT_SEARCHED, given)
        self._search = first_search(np.array(scenario.start), self._space.positive)
        self.work_of_a_glance = work_of_a_setting(batch_of([scenario]))
        alone, by_node, by_entry, by_delay = _JUDGING.work
        nodes = sum(1 for _ in walk(system.rates)) * branches_of(self._steady).count
        self.work_of_a_setting = (
            alone
            + by_node * nodes
            + by_entry * system.size**2
            + by_delay * system.size * bool(system.delays)
        )

    def seem_stable(self, settings: Array) -> Array:
        """Returns where the sliders' survey, which is cheaper in a community, finds all stable."""
        self.work += self.work_of_a_glance * settings.shape[1]
        lanes = self._lanes(self._scenario(settings[:, 0]), settings)
        found = regimes(lanes, self._search, Subject(None, self._space.positive))
        return np.isin(found, (Behaviour.STABLE, Behaviour.SWINGING))

    def merits(self, settings: Array) -> list[Merit]:
        """Returns one for each column, on the level of the first one's start."""
        self.work += self.work_of_a_setting * settings.shape[1]
        scenario = self._scenario(settings[:, 0])
        lanes = self._lanes(scenario, settings)
        found = find_equilibria(lanes, replace(self._search, continua=False))
        merits = [self._merit(one, np.array(scenario.start)) for one in found]
        lines = [lane for lane, one in enumerate(merits) if one.standing is Standing.DEGENERATE]
        if lines and self._has_start and self._space.positive.all():
            flaws = _without_an_outbreak(lanes.take(lines), np.array(scenario.start))
            for lane, flaw in zip(lines, flaws, strict=True):
                merits[lane] = Merit(Standing.DEGENERATE, flaw)
        return merits

    def checked(self, values: Array, groups: list[list[int]]) -> Merit:
        """Returns the merit after nudging each group of rows, and after a run if that can tell."""
        settings = values[:, None].repeat(1 + 2 * len(groups), axis=1)
        for at, rows in enumerate(groups):
            settings[rows, 1 + 2 * at] *= _JUDGING.nudge
            settings[rows, 2 + 2 * at] /= _JUDGING.nudge
        merit, *nudged = self.merits(settings)
        if any((one.standing, one.circled) != (merit.standing, merit.circled) for one in nudged):
            merit = merit._replace(flaws=merit.flaws + _JUDGING.brink)
        system = self._model.system
        unsure = merit.circled or merit.rivalled or self._has_start
        unsure = unsure or system.mentions_time or bool(system.events)
        if not (merit.standing is Standing.ATTRACTOR and unsure and self._space.positive.any()):
            return merit
        assert merit.point
        trough = self._trough(values, merit.point)
        if not trough > _JUDGING.lost:
            return merit._replace(standing=Standing.REPELLER, circled=False)
        return Merit(Standing.ATTRACTOR, merit.flaws + _short_of(trough, _JUDGING.trough))

    def _lanes(self, scenario: Scenario, settings: Array) -> Batch:
        lanes = batch_of([scenario]).take(np.zeros(settings.shape[1], int))
        return replace(lanes, system=self._steady, parameters=np.ascontiguousarray(settings))

    def _scenario(self, values: Array) -> Scenario:
        system = self._model.system
        given = dict(zip(system.parameters, values.tolist(), strict=True))
        scenario = Scenario.default(self._model).with_values(given)
        if self._has_start:
            return scenario
        level = on_a_level(replace(self._model, system=replace(system, defaults=scenario.values)))
        start = np.ones(system.size) if level is None else level
        return replace(scenario, start=tuple(start.tolist()))

    def _merit(self, found: Equilibria, start: Array) -> Merit:
        populations = self._space.positive
        whole = [
            self._of_a_point(point, start)
            for point in found.isolated
            if (point.state[populations] > 0).all()
        ]
        kinds = [point.spectrum.stability for point in found.points]
        if whole:
            merit = min(whole, key=lambda merit: merit.penalty)
            lone = not populations.any() and kinds == ["stable"]
            flaws = merit.flaws + _JUDGING.lone_sink * lone
            return merit._replace(flaws=flaws, rivalled=kinds.count("stable") > 1)
        if "marginal" in kinds and "stable" not in kinds:
            return Merit(Standing.DEGENERATE)
        stable = [one for one in found.points if one.spectrum.stability == "stable"]
        if not (stable and populations.any()):  # growth without end shows more than extinction
            return Merit(Standing.NOTHING, _JUDGING.absence * (1 - 1 / (2 * len(start))))
        best = max(stable, key=lambda point: np.count_nonzero(point.state[populations]))
        absent = float(np.mean(best.state[populations] == 0))
        return Merit(Standing.NOTHING, _JUDGING.absence * absent + _repeats(best.spectrum))

    def _of_a_point(self, point: Equilibrium, start: Array) -> Merit:
        spectrum, sizes = point.spectrum, point.state[self._space.positive]
        if spectrum.stability == "marginal":
            swings = len(spectrum.roots) and spectrum.roots[0].imag
            return Merit(Standing.NEUTRAL if swings else Standing.DEGENERATE)
        if not sizes.size:  # a saddle is then as much the point as a sink is
            return Merit(Standing.ATTRACTOR, 0.0, point)
        flaws = _short_of(sizes.min() / sizes.max(), _JUDGING.balance)
        if self._has_start and (largest := start[self._space.positive].max()) > 0:
            flaws += _outside(sizes.max() / largest, _JUDGING.scale)
        growth = _relative_growth(spectrum, len(start))
        if spectrum.stability == "stable":
            flaws += _short_of(-growth * len(start), _JUDGING.damping)
            return Merit(Standing.ATTRACTOR, flaws + (_twins(sizes) or _repeats(spectrum)), point)
        leading = spectrum.roots[0]
        if leading.imag or (spectrum.discrete and leading.real < 0):
            return Merit(Standing.ATTRACTOR, flaws, point, circled=True)
        return Merit(Standing.REPELLER, flaws + min(growth, 1.0))

    def _trough(self, values: Array, point: Equilibrium) -> float:
        """Returns the least share of its size that a population keeps, once a run has settled."""
        self.work += _JUDGING.run_work
        scenario, state, populations = self._scenario(values), point.state, self._space.positive
        batch = batch_of([scenario])
        start = np.array(scenario.start)
        if not self._has_start:
            start = onto_level(batch, (state * np.resize(_JUDGING.astride, len(state)))[:, None])
        (found,) = find_equilibria(batch, self._search)
        ranges = first_search(state, populations).window
        ranges = Interval(np.where(populations, 0.0, ranges.low), ranges.high)
        flight = Pilot(batch, self._space, found, ranges).run_from(start.ravel())
        if not flight.is_bounded:
            return 0.0
        fate = flight.fate
        late = fate.late if fate.state is None else fate.state[:, None]
        return float((late.min(axis=1) / np.maximum(late.max(axis=1), state))[populations].min())


def _short_of(ratio: float, least: float) -> float:
    return max(0.0, float(np.log10(least / ratio))) if ratio > TINY else _JUDGING.worst


def _outside(ratio: float, bounds: tuple[float, float]) -> float:
    return _short_of(ratio, bounds[0]) + _short_of(bounds[1], ratio) * (ratio > bounds[1])


def _relative_growth(spectrum: Spectrum, size: int) -> float:
    """Returns the leading growth rate: of a map in a step, of a flow over its fastest root."""
    if not len(spectrum.growth):  # it is held on a threshold
        return -1.0
    return float(
        spectrum.growth[0] / (1 if spectrum.discrete else abs(spectrum.roots[:size]).max())
    )


def _twins(sizes: Array) -> float:
    """Returns the flaw of populations whose curves would end on top of one another."""
    gaps = np.diff(np.log(np.sort(sizes)))
    alike = gaps < _JUDGING.alike[len(sizes) > _JUDGING.few]
    return _JUDGING.hidden * float(alike.mean()) ** 0.5 if alike.any() else 0.0


def _repeats(spectrum: Spectrum) -> float:
    """Returns the flaw of a leading root that is double, as equal rates make it."""
    roots = spectrum.roots
    double = len(roots) > 1 and abs(roots[0] - roots[1]) < _JUDGING.alike[0] * abs(roots[0])
    return _JUDGING.hidden * bool(double and len(roots) <= _JUDGING.few)


def _without_an_outbreak(lanes: Batch, start: Array) -> list[float]:
    """Returns each lane's flaw where a line is at rest, so that only the start can grow."""
    starts = start[:, None].repeat(lanes.lanes, axis=1)
    growth = exponent_table(lanes, starts).real.max(axis=1)
    rare = exponent_table(lanes, _JUDGING.alike[1] * starts)
    decay = np.abs(np.where(np.isfinite(rare), rare, 0)).max(axis=1)
    return [_outside(ratio, _JUDGING.outbreak) for ratio in (growth / decay).tolist()]
