"""Turns the fates of a census's runs into attractors, and says where the undecided go on from."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.exponents import exponents_of
from models.analysis.attractors.fate import SWINGS, Fate, FateKind
from models.analysis.attractors.interpolation import between_with_troughs
from models.analysis.attractors.shooting import shoot
from models.analysis.attractors.variational.rarity import is_sunk
from models.analysis.attractors.variational.tangent import has_jumps
from models.analysis.equilibria.search import Search
from models.analysis.outcomes.attractor import Attractor, Ending, Quantities
from models.analysis.outcomes.endings import Tried
from models.analysis.outcomes.looks import COSTS
from models.analysis.stability.stability import Equilibria
from models.base.arrays import EPSILON, Array
from models.solvers.run import Run
from models.system.batch import Batch
from models.system.periods import forcing_period, wrapped


class _Onward(NamedTuple):
    """Says where a run goes on from. Sizes are shares of the window."""

    # A population that is rare, and has fallen so many times, is placed out of sight. If it can
    # invade from there, no end is accepted without it.
    rare: float = 1e-3
    fall: float = 1.3
    placed: float = 1e-11
    gone: float = 1e-60  # one that has fallen so far beside a steady swing is taken out
    before_events: float = 1e-9  # of a season, since those at its end happen again at t = 0


_AHEAD = _Onward()
_NONE = np.zeros(0)
_SETTLED = (FateKind.UNBOUNDED, FateKind.EXTINCTION, FateKind.HETEROCLINIC)


class Reader:
    """Reads runs of these settings. `work` is what it has spent on cycles."""

    def __init__(self, batch: Batch, search: Search, quantities: Quantities) -> None:
        self._batch, self._search, self._quantities = batch, search, quantities
        self._periods, self.work = search.periods(batch), 0.0

    def read(
        self,
        settings: list[int],
        counts: list[int],
        starts: Array,
        fates: list[Fate],
        equilibria: Mapping[int, Equilibria],
    ) -> tuple[list[Tried], list[Tried]]:
        """Returns the rests at equilibria that are known to be stable, and the other runs."""
        points = (one for at in set(settings) for one in equilibria[at].points)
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
        leading[(lanes.step > 0) & (leading * lanes.step < np.log(EPSILON))] = -np.inf  # μ is 0
        every = endings, leading.tolist(), self._quantities.at_rests(lanes, states)
        return [
            Attractor(ending, 1.0, np.nan, *numbers)
            for ending, *numbers in zip(*every, strict=True)
        ]

    def _moving(self, setting: int, count: int, start: Array, fate: Fate) -> Tried:
        search, states = self._search, wrapped(fate.end_states, self._periods)
        extremes = np.array([states.min(axis=1), states.max(axis=1)])
        gone = (fate.vanished(search.sizes) | (extremes[1] < 0)) & search.populations
        negative = fate.lost is None and bool(search.is_negative(extremes[0], roughly=True))
        ending = Ending(fate.kind, tuple((~gone).tolist()), 0, False, fate.lost, negative)
        attractor = Attractor(ending, 1.0, np.nan, np.nan, self._quantities.unknown)
        if fate.kind in _SETTLED:
            return Tried(setting, count, attractor)
        if fate.kind in SWINGS:
            return Tried(setting, count, self._swinging(setting, start, fate, ending), extremes)
        return Tried(setting, count, attractor, extremes, self._onward(setting, start, fate))

    def _onward(self, setting: int, start: Array, fate: Fate) -> Array:
        """Returns where a longer look sets out. A population on its way out is taken far ahead."""
        system, sizes, last = self._batch.system, self._search.sizes, fate.late[:, -1]
        # A state is all that a run needs, unless it has a past or is out of sight.
        goes_on = fate.could_go_on and not system.delays
        if goes_on and (lane := self._batch.take([setting])).timed:
            beat = forcing_period(lane)  # it goes on from the end of a whole season
            end = beat * (fate.times[-1] // (beat or np.inf) - _AHEAD.before_events)
            if goes_on := end > fate.times[0]:
                late = Run(fate.times, fate.late, fate.stop, fate.end)
                last = between_with_troughs(late, np.array([end]), system.kolmogorov)[:, 0]
        middle = fate.late.shape[1] // 2
        earlier, later = fate.late[:, : middle + 1].max(axis=1), fate.late[:, middle:].max(axis=1)
        fading = (later < _AHEAD.rare * sizes) & (_AHEAD.fall * later <= earlier)
        fading &= self._search.populations & system.kolmogorov
        goes_on = goes_on and not is_sunk(last[~fading]).any()
        gone = fate.lasting & (later < _AHEAD.gone * sizes)
        onward = wrapped(last, self._periods) if goes_on else start
        return np.where(fading, _AHEAD.placed * sizes * ~gone, onward)

    def _swinging(self, setting: int, start: Array, fate: Fate, ending: Ending) -> Attractor:
        lane, search, cycle = self._batch.take([setting]), self._search, fate.cycle
        ending = ending._replace(stepwise=bool(lane.step[0]) and not lane.timed)
        period, leading = np.nan, float(fate.exponents.values[0]) if fate.exponents else 0.0
        if cycle:
            beat = forcing_period(lane) if lane.timed else lane.step[0]
            ending = ending._replace(beats=round(cycle.period / beat) if beat else 0)
            if has_jumps(lane) and not (lane.step[0] or lane.lags.any()):
                # Between jumps a rough run has too few points, and there is no tangent system.
                self.work += COSTS.shooting
                lap, returns = cycle.repeated(1), ending.beats or 1
                cycle = (
                    shoot(lane, lap, search.sizes, self._periods, returns, cycle.origin) or cycle
                )
                fate, leading = replace(fate, cycle=cycle), cycle.growth / cycle.period
            elif beat:
                self.work += COSTS.multipliers
                found = exponents_of(lane, start, fate, search)
                leading = float(found.values[0]) if found else np.nan
            period, leading = cycle.period, leading if beat else 0.0
        statistics = self._quantities.over(lane, fate)
        statistics[:, np.flatnonzero(np.logical_not(ending.present))] = 0.0
        return Attractor(ending, 1.0, period, leading, statistics)
