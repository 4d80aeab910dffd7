"""The test of mutual invasion: can every community that lacks a species be invaded?

The residents are the equilibria of the boundary, and the cycles to which runs within it lead. If
each can be invaded and no sequence of invasions comes back on itself, no species is lost from
rarity while numbers stay bounded (the invasion graph of Hofbauer and Schreiber). The converse is
false: species that fail the test may coexist from other starts. The boundary's runs set out from
its equilibria, so a cycle that none of them leads to is missed.
"""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.classify import classify
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.invasion.rates import (
    Invader,
    invaders_at,
    invaders_on,
    rates_by_row,
)
from models.analysis.attractors.options import GLANCE
from models.analysis.attractors.shooting import Cycle
from models.analysis.equilibria.search import Search
from models.analysis.stability.spectrum import reachable
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import Array, quiet
from models.numerics.richardson import skew
from models.system.batch import Batch
from models.system.totals import onto_level


class InvasionTestOptions(NamedTuple):
    inoculum: float = 1e-2  # of the window for an invader, and of its own size for a resident
    most_runs: int = 16  # with more communities to follow, passing the test proves nothing
    most_motions: int = 4  # that do not come to rest, and are followed to their end


_TEST = InvasionTestOptions()


class Resident(NamedTuple):
    """Is a community that lacks some species: at an equilibrium, or on a cycle."""

    present: Array  # which variables are
    invaders: list[Invader]
    point: Equilibrium | None = None
    cycle: Cycle | None = None

    @property
    def is_invaded(self) -> bool:
        return any(one.rate > 0 for one in self.invaders)

    @property
    def holds(self) -> bool:
        """Tells whether it attracts its neighbours, with a few of every absent species too."""
        own = self.point.spectrum.stability == "stable" if self.point else True
        return own and all(one.rate < 0 for one in self.invaders)


class Finding(Enum):
    PROTECTED = auto()  # every resident is invaded, and there is no ring
    RESISTED = auto()  # some resident holds
    RING = auto()  # every one is invaded, but the invasions come back on themselves
    NO_SIGN = auto()  # some resident is not invaded, and yet does not plainly hold
    UNSETTLED = auto()  # some community comes neither to rest nor to a cycle
    INCOMPLETE = auto()  # there may be more residents


class InvasionTest(NamedTuple):
    residents: list[Resident]
    finding: Finding
    decisive: list[Resident]  # those that hold, form the ring, or have no sign
    unsettled: tuple[Array, Fate] | None = None  # who is present in that run, and its fate

    @property
    def ring_ratio(self) -> float:
        """Is the product of a plain ring's rates of decline over that of growth, or else NaN.

        With one invader of each sign at every equilibrium, the ring attracts if this is above 1.
        """
        rates = [sorted(one.rate for one in own.invaders) for own in self.decisive if own.point]
        if len(rates) < len(self.decisive) or not all(len(r) == 2 and r[0] < 0 for r in rates):
            return np.nan
        return float(np.prod([-decline / growth for decline, growth in rates]))


@quiet
def invasion_test(
    batch: Batch, found: Equilibria, until: float, search: Search
) -> InvasionTest | None:
    """Returns the test of one setting without events, or None if no equilibrium lacks a species."""
    residents = [
        Resident(point.state != 0, invaders, point)
        for point in found.isolated
        if not search.is_negative(point.state)
        and (invaders := invaders_at(batch, point, search.populations))
    ]
    if not residents:
        return None
    batch = replace(batch, history=(None,) * batch.system.size)  # it would bring back the absent
    starts, unsettled, motions = _starts(batch, residents, search), None, 0
    complete = found.exhaustive and not found.continuum and len(starts) <= _TEST.most_runs
    for start in starts[: _TEST.most_runs]:
        fate = classify(batch, start, found, until, search, GLANCE)
        if fate.state is None and motions < _TEST.most_motions:
            fate, motions = classify(batch, start, found, until, search), motions + 1
        if cycle := fate.cycle:
            if not cycle.is_among([one.cycle for one in residents if one.cycle]):
                present = ~fate.vanished(search.sizes)
                invaders = invaders_on(batch, cycle, search.populations & ~present)
                residents.append(Resident(present, invaders, cycle=cycle))
        elif fate.kind is not FateKind.EQUILIBRIUM:
            unsettled = unsettled or (start != 0, fate)
    residents.sort(key=lambda one: (one.present.sum(), (~one.present).tolist()))
    if holding := [one for one in residents if one.holds]:
        return InvasionTest(residents, Finding.RESISTED, holding, unsettled)
    if ring := _ring(residents):
        return InvasionTest(residents, Finding.RING, ring, unsettled)
    if unsettled:
        return InvasionTest(residents, Finding.UNSETTLED, [], unsettled)
    if unclear := [one for one in residents if not one.is_invaded]:
        return InvasionTest(residents, Finding.NO_SIGN, unclear)
    return InvasionTest(residents, Finding.PROTECTED if complete else Finding.INCOMPLETE, [])


def _starts(batch: Batch, residents: list[Resident], search: Search) -> list[Array]:
    """Returns starts that still lack a species: beside each resident, and with each invader."""
    starts, nudge = [], _TEST.inoculum * skew(batch.system.size)[:, 0]
    for one in residents:
        assert one.point
        state = one.point.state
        if one.present.any() and one.point.spectrum.stability != "stable":
            starts += [state * (1 + nudge)]
        for rows, rate in one.invaders if len(one.invaders) > 1 else ():
            if rate > 0:
                arriving = np.isin(np.arange(len(state)), rows)
                starts.append(np.where(arriving, nudge * search.sizes, state))
    return list(onto_level(batch, np.transpose(starts)).T) if starts else []


def _ring(residents: list[Resident]) -> list[Resident]:
    """Returns those on a cycle of the invasion graph."""
    rates = [rates_by_row(one.invaders) for one in residents]

    def leads(old: int, new: int) -> bool:
        """Returns whether all newcomers can invade the old, and all who are lost stay out."""
        gained = [rate for row, rate in rates[old].items() if residents[new].present[row]]
        lost = [rate for row, rate in rates[new].items() if residents[old].present[row]]
        return bool(gained or lost) and not (
            any(rate <= 0 for rate in gained) or any(rate >= 0 for rate in lost)
        )

    places = range(len(residents))
    reaches = reachable(np.array([[leads(old, new) for new in places] for old in places]))
    return [
        one for one, mates in zip(residents, reaches & reaches.T, strict=True) if mates.sum() > 1
    ]
