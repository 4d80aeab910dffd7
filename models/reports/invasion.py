"""Growth rates when rare, and what the test of mutual invasion shows, in an ecologist's words."""

import math
from collections.abc import Sequence

import numpy as np

from models.analysis.attractors.fate import FateKind
from models.analysis.attractors.invasion.mutual import Finding, InvasionTest, Resident
from models.analysis.attractors.invasion.rates import Invader, rates_by_row
from models.analysis.stability.stability import Equilibria
from models.base.formats import cut_short, listed, number_text, symbol_text
from models.reports.verdict import digits_beside_one
from models.reports.wording import MOST_LISTED, point_text
from models.scenario.model import Model


def names_text(model: Model, rows: Sequence[int]) -> str:
    """Returns these variables as "E and I"."""
    names = [symbol_text(model.system.variables[row]) for row in rows]
    return listed(names, MOST_LISTED.species)


def rate_text(rate: float, digits: int = 5) -> str:
    """Returns the rate with its sign, which is what matters of it."""
    return "not defined" if math.isnan(rate) else "+" * (rate > 0) + number_text(rate, digits)


def rate_lines(model: Model, invaders: Sequence[Invader]) -> list[str]:
    """Returns a line for each absent species, the quickest first if there are too many."""
    if len(invaders) > MOST_LISTED.species:
        invaders = sorted(
            invaders, key=lambda one: -math.inf if math.isnan(one.rate) else -one.rate
        )
    lines = [f"{names_text(model, one.rows)} when rare: {rate_text(one.rate)}" for one in invaders]
    return cut_short(lines, MOST_LISTED.species)


def outcome_text(rate: float) -> str:
    return "invades" if rate > 0 else "declines" if rate < 0 else "undecided"


class Conclusions:
    """Writes what a test of mutual invasion shows, and no more than that."""

    def __init__(self, model: Model, test: InvasionTest, found: Equilibria) -> None:
        self._model, self._test = model, test
        self._species = np.zeros(model.system.size, bool)
        for resident in test.residents:
            self._species[list(rates_by_row(resident.invaders))] = True
        self._alone = not any((one.present & self._species).any() for one in test.residents) and (
            max(len(one.invaders) for one in test.residents) == 1
        )
        self._together = [
            point
            for point in found.isolated
            if point.spectrum.stability == "stable" and (point.state[self._species] > 0).all()
        ]

    def name(self, resident: Resident) -> str:
        """Returns who is resident: "N₁ alone", "x and y, cycling" or "none"."""
        if not (rows := np.flatnonzero(resident.present & self._species).tolist()):
            rows = np.flatnonzero(resident.present).tolist()
        if not rows:
            return "none"
        who = names_text(self._model, rows) + " alone" * (len(rows) == 1)
        return f"{who}, cycling" if resident.cycle else who

    def conclusion(self) -> tuple[str, str]:
        """Returns the finding in a few words, and the sentences that explain it."""
        match self._test.finding:
            case Finding.PROTECTED:
                return self._protected()
            case Finding.RESISTED:
                return self._resisted()
            case Finding.RING:
                return (
                    "Invasion alone does not decide: they replace each other in a ring.",
                    self._ring(),
                )
        return "The test does not decide.", f"{self._obstacle()} {self._rest('Even so, a')}".strip()

    def _protected(self) -> tuple[str, str]:
        if self._alone:
            rest = (
                self._rest("A", "it")
                or "No stable equilibrium has it, so it may swing or go on growing."
            )
            return f"{self._everyone} can invade.", rest
        pair = [one for one in self._test.residents if (one.present & self._species).any()]
        mutual = len({one.present.tobytes() for one in pair}) == 2 and all(
            len(one.invaders) == 1 for one in pair
        )
        opening = "Each can invade the other" if mutual else "Every resident state can be invaded"
        why = "None is lost by becoming rare, as long as numbers stay bounded."
        if self._together:
            return f"{opening}, so coexistence is protected.", f"{why} {self._rest('A')}"
        rest = "But no stable equilibrium has them all, so they swing or grow without bound."
        return f"{opening}.", f"{why} {rest}"

    def _resisted(self) -> tuple[str, str]:
        holding = self._test.decisive
        peopled = [one for one in holding if (one.present & self._species).any()]
        if self._alone:
            yet = self._rest("Yet it can persist from a larger start: a", "it")
            return f"{self._everyone} cannot invade.", f"From rarity it dies out. {yet}".strip()
        parts = []
        if len(peopled) < len(holding):
            parts.append("Where all are rare, all decline.")
        for one in peopled[: MOST_LISTED.species]:
            kept_out = names_text(self._model, list(rates_by_row(one.invaders)))
            parts.append(f"Against {self.name(one)}, {kept_out} cannot invade.")
        finding = "The test fails: a species that becomes rare can be lost."
        if len({one.present.tobytes() for one in peopled}) > 1:
            finding = "The test fails, and whoever comes first holds on: founder control."
        parts.append(
            self._rest("Yet they can coexist, from a start with enough of each: a")
            or "No stable equilibrium was found that has them all."
        )
        return finding, " ".join(parts)

    def _ring(self) -> str:
        ring = listed([self.name(one) for one in self._test.decisive], MOST_LISTED.species)
        words = f"Invasions lead round through {ring}."
        if math.isnan(ratio := self._test.ring_ratio) or math.isclose(ratio, 1):
            return f"{words} {self._rest('A')}".strip()
        words += (
            " Round the ring, the product of the rates of decline is "
            f"{number_text(ratio, digits_beside_one(math.log(ratio)))} times that of growth, so "
        )
        if ratio > 1:
            ending = "a run beside it is drawn in: each species in turn becomes rarer than before."
        else:
            ending = "a run beside it is pushed away, and the rare recover."
        return f"{words}{ending} {self._rest('A')}".strip()

    def _obstacle(self) -> str:
        if self._test.unsettled:
            present, fate = self._test.unsettled
            who = names_text(self._model, np.flatnonzero(present).tolist())
            how = "has no bound" if fate.kind is FateKind.UNBOUNDED else "finds no rest or cycle"
            return f"A run with only {who} {how}, so there is no resident state to invade."
        if not self._test.decisive:
            return "Each of these can be invaded, but there may be other resident states."
        first = self._test.decisive[0]
        rates, place = (
            [one.rate for one in first.invaders],
            f"Against {self.name(first)}" if first.present.any() else "Where all are rare",
        )
        if any(map(math.isnan, rates)):
            return f"{place}, an invader has no rate whose sign is sure."
        if 0 in rates:
            return f"{place}, an invader's rate is zero."
        return f"{place}, no invader grows, but that equilibrium is not itself stable."

    def _rest(self, opening: str, whom: str = "them all") -> str:
        """Returns a sentence on a stable equilibrium that has every species, if one was found."""
        if not self._together:
            return ""
        state = self._together[0].state.tolist()
        place = point_text(state, most=MOST_LISTED.species) if state[1:] else number_text(state[0])
        return f"{opening} stable equilibrium has {whom}, at {place}."

    @property
    def _everyone(self) -> str:
        return names_text(self._model, np.flatnonzero(self._species).tolist())
