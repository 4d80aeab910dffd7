"""What happens to one run, in a few words."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.rivals import Rival, stable_rests
from models.analysis.attractors.shooting import Cycle
from models.analysis.attractors.variational.lyapunov import Finding
from models.analysis.attractors.variational.rarity import populations_among
from models.analysis.response.ensemble import Ensemble
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array
from models.base.formats import listed, number_text, symbol_text
from models.reports.chaos import time_to_change
from models.reports.remarks import ending, moment
from models.reports.survivors import survivors_text
from models.reports.wording import point_text
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import Stop
from models.system.periods import angle_periods
from models.system.siphons import in_some_siphon


class _Wording(NamedTuple):
    """Sizes are shares of the window."""

    most_named: int = 4  # variables
    far: float = 10  # in a run that escapes, a variable past this is named
    closing: float = 0.9  # its distance at the end over that half-way, if a run heads somewhere
    most_rivals: int = 2  # other outcomes that are named
    most_survivors: int = 2  # of another outcome; with more, it names those that die out
    faded: float = 0.05  # swings that have shrunk to this, round a marginal equilibrium, end there
    mixed_up: float = 0.01  # a smaller part of a range beyond zero is not a swing across it


_WORDING = _Wording()


class Tone(StrEnum):
    REST = "rest"
    LOSS = "loss"
    SWINGS = "swings"
    RUNAWAY = "runaway"
    OPEN = "open"


class Headline(NamedTuple):
    text: str
    tone: Tone
    final: bool = True  # False if a longer look may still change it


NO_RUN = Headline("There is no trajectory: click in the plot to start one", Tone.OPEN)
NOISE_AT_A_GLANCE = Headline("With noise, every run is different", Tone.OPEN, final=False)


class Headlines:
    """Writes the headlines of runs from one start. Without `rivals`, it knows the stable rests."""

    def __init__(
        self,
        scenario: Scenario,
        start: Array,
        found: Equilibria,
        sizes: Array,
        rivals: Sequence[Rival] | None = None,
    ) -> None:
        system = scenario.model.system
        self._start, self._rivals = start, rivals
        self._scenario, self._found, self._sizes = scenario, found, sizes
        self._names = list(map(symbol_text, system.variables))
        self._everyone = list(range(system.size))
        self._began_above_zero = start > 0
        self._alive = scenario.populations & system.kolmogorov & self._began_above_zero

    def told(self, fate: Fate) -> Headline:
        """Returns the headline of a fate that was followed to its end."""
        if fate.lost is not None:
            when = moment(self._scenario, fate.end, 3)
            words = f"{self._who([fate.lost], 'die')} out: it reaches zero {when}"
            return self._headline(words, Tone.LOSS)
        if fate.state is not None:
            return self._at_rest(fate.state)
        if fate.cycle:
            return self._cycling(fate.cycle, fate.vanished(self._sizes))
        if fate.kind is FateKind.UNBOUNDED:
            return self._escaping(fate)
        end = number_text(fate.end)
        if fate.kind is FateKind.TORUS:
            words = "with two rhythms that never line up"
            return self._headline(f"{self._they('swing')} {words}", Tone.SWINGS)
        if fate.kind is FateKind.HETEROCLINIC:
            words = "they take turns, each for longer than before: a heteroclinic cycle"
            return self._headline(words, Tone.SWINGS)
        if fate.kind is FateKind.CHAOS and fate.exponents:
            rate, error = fate.exponents.values[0], fate.exponents.errors[0]
            doubling = time_to_change(self._scenario, rate, error=error)
            words = f"{self._they('swing')} in chaos: a small difference doubles in {doubling}"
            return self._headline(words, Tone.SWINGS)
        if fate.exponents and fate.exponents.finding is Finding.TRANSIENT:
            words = f"{self._they('swing')} erratically up to t = {end}, but probably not for ever"
            return self._headline(words, Tone.SWINGS)
        if (centre := self._fades_into(fate)) is not None:
            words = f"{self._who(self._everyone, 'close')} in on {_place(centre)}"
            return self._headline(
                f"{words}, in swings that fade ever more slowly", Tone.REST, centre
            )
        if fate.lasting:
            words = f"{self._they('keep')} swinging, with no repeat by t = {end}"
            return self._headline(words, Tone.SWINGS)
        if fate.lost_from_sight:
            words = f"{self._they('plunge')} to numbers too small for a computer to follow"
            return self._headline(words, Tone.LOSS)
        if fate.could_go_on:
            return Headline(f"Undecided: the run had not settled by t = {end}", Tone.OPEN)
        return Headline(f"The run {ending(fate.stop, fate.end)}", Tone.OPEN)

    def at_a_glance(self, fate: Fate) -> Headline:
        """Returns the headline of what a drawn run shows, which may be too short to tell."""
        if fate.kind is FateKind.EXTINCTION:  # a drawn run is too rough for the last word on when
            return self.told(fate)._replace(final=False)
        if fate.state is not None or fate.stop is Stop.BLOW_UP:
            return self.told(fate)
        return self._so_far(fate)._replace(final=False)

    def _so_far(self, fate: Fate) -> Headline:
        end = number_text(fate.end)
        if fate.kind is FateKind.UNBOUNDED:
            words = f"{self._who(self._escapers(fate), 'run')} far out of view"
            return self._headline(words, Tone.RUNAWAY)
        if fate.lasting:
            words = f"{self._they('keep')} swinging, up to t = {end}"  # perhaps into the one rest
            return Headline(_opening(words), Tone.SWINGS)
        if (goal := self._goal(fate)) is None:
            return Headline(f"At t = {end} the run is at {_place(fate.late[:, -1])}", Tone.OPEN)
        tone = Tone.LOSS if self._parted(goal == 0)[0] else Tone.REST
        return self._headline(f"{self._who(self._everyone, 'head')} for {_place(goal)}", tone, goal)

    def with_noise(self, paths: Ensemble) -> Headline:
        end = number_text(paths.times[-1], 4)
        shares = [
            (name, number_text(100 * share, 2))
            for name, share, alive in zip(self._names, paths.extinct, self._alive, strict=True)
            if alive and share
        ]
        if shares:
            (first, share), *others = shares[: _WORDING.most_named]
            parts = [f"{first} dies out in {share} % of runs"]
            parts += [f"{name} in {share} %" for name, share in others]
            return Headline(f"{listed(parts)}, by t = {end}", Tone.LOSS)
        words = f"{self._they('wander')} with the noise"
        if self._alive.any():
            words += f", and no run dies out by t = {end}"
        return Headline(_opening(words), Tone.OPEN)

    def _at_rest(self, state: Array) -> Headline:
        dead, rest = self._parted(state == 0)
        if not dead:
            words = f"{self._who(rest, 'settle')} at {_place(state)}"
            if self._found.has_angles:
                words += ", give or take whole turns"
            return self._headline(words, Tone.REST, state)
        words = f"{self._who(dead, 'die')} out"
        if rest:
            words += f"; {self._who(rest, 'settle')} at {_place(state[rest])}"
        return self._headline(words, Tone.LOSS, state)

    def _cycling(self, cycle: Cycle, gone: Array) -> Headline:
        dead, rest = self._parted(gone)
        scenario, period = self._scenario, number_text(cycle.period)
        if not cycle.exact:
            period = f"about every {period}"
        elif scenario.discrete:
            period = f"every {round(cycle.period / (scenario.step or 1)):,} steps"
        else:
            period = f"every {period}"
        if cycle.stability == "marginal":
            period += "; the start sets the size of the swings"
        if dead and rest:
            words = f"{self._who(dead, 'die')} out; {self._who(rest, 'cycle')}, {period}"
            return self._headline(words, Tone.LOSS)
        return self._headline(f"{self._they('cycle')}, {period}", Tone.SWINGS)

    def _escaping(self, fate: Fate) -> Headline:
        words = self._escape(fate)
        if fate.stop is Stop.BLOW_UP:
            who = self._who(self._escapers(fate), "blow")
            words = f"{who} up to infinity, at t ≈ {number_text(fate.end)}"
        vanishing = self._began_above_zero & fate.vanished(self._sizes)
        if gone := np.flatnonzero(vanishing).tolist():
            words = f"{self._who(gone, 'fall')} to 0; {words}"
        return self._headline(words, Tone.RUNAWAY)

    def _escape(self, fate: Fate) -> str:
        rows = self._escapers(fate)
        late = fate.late[rows]
        if (late.min(axis=1) > -_WORDING.mixed_up * late.max(axis=1)).all():
            return f"{self._who(rows, 'grow')} without bound"
        if (late.max(axis=1) > -_WORDING.mixed_up * late.min(axis=1)).all():
            return f"{self._who(rows, 'swing')} ever wider, without bound"
        return f"{self._who(rows, 'run')} away without bound"

    def _escapers(self, fate: Fate) -> list[int]:
        reach = np.abs(fate.late).max(axis=1) / self._sizes
        return np.flatnonzero(reach >= min(_WORDING.far, reach.max())).tolist() or self._everyone

    def _goal(self, fate: Fate) -> Array | None:
        """Returns the attractor nearest to the run's end, if the run is closing in on it."""
        attractors = self._found.attractors(len(self._names))
        if not len(attractors) or self._found.has_angles:
            return None
        offsets = (fate.late[:, [0, -1]] - attractors[:, :, None]) / self._sizes[:, None]
        before, now = np.abs(offsets).max(axis=1).T
        nearest = now.argmin()
        return attractors[nearest] if now[nearest] < _WORDING.closing * before[nearest] else None

    def _fades_into(self, fate: Fate) -> Array | None:
        """Returns the marginal equilibrium of small, shrinking swings, as at a Hopf point."""
        if fate.growth is None or fate.growth >= 0:
            return None
        for point in self._found.isolated:
            offsets = (fate.late.T - point.state) / self._sizes
            began = np.abs((self._start - point.state) / self._sizes).max()
            small = np.abs(offsets).max() < min(_WORDING.faded, _WORDING.closing * began)
            if small and point.spectrum.stability == "marginal":
                return point.state
        return None

    def _parted(self, gone: Array) -> tuple[list[int], list[int]]:
        """Returns the populations that have died out, and the other variables."""
        dead = (gone & self._alive | self._lost_stages(gone)).nonzero()[0].tolist()
        return dead, [row for row in self._everyone if row not in dead]

    def _lost_stages(self, gone: Array) -> Array:
        """Returns the populations that only their own kind could bring back, as a parasitoid."""
        system = self._scenario.model.system
        lost = populations_among(system, gone & self._scenario.populations & ~system.kolmogorov)
        return lost & (lost & self._began_above_zero).any()

    def _who(self, rows: list[int], verb: str) -> str:
        if len(rows) == 1:
            return f"{self._names[rows[0]]} {verb}s"
        if rows == self._everyone:
            return f"{'both' if len(rows) == 2 else 'all'} {verb}"
        return f"{listed([self._names[row] for row in rows], _WORDING.most_named)} {verb}"

    def _they(self, verb: str) -> str:
        return f"they {verb}" if len(self._names) > 1 else self._who([0], verb)

    def _headline(self, words: str, tone: Tone, rest: Array | None = None) -> Headline:
        rivals = self._rivals
        if rivals is None:
            rivals = stable_rests(self._scenario.model.system, self._found, rest)
        if others := list(dict.fromkeys(self._rival(one, rest) for one in rivals)):
            named = ", or ".join(others[: _WORDING.most_rivals])
            named = named.replace(" would survive, or only ", " or only ")
            more = ", among other ends" * (len(others) > _WORDING.most_rivals)
            return Headline(f"From this start, {words}. From others, {named}{more}", tone)
        if self._has_other_ends(rest):
            return Headline(f"From this start, {words}", tone)
        return Headline(_opening(words), tone)

    def _rival(self, rival: Rival, rest: Array | None) -> str:
        """Returns another outcome in fewer words. `rest` is where this run ends, if it rests."""
        model, populations = self._scenario.model, self._scenario.populations
        if rival.fate and rival.fate.lost is not None:
            return f"{self._who([rival.fate.lost], 'die')} out"
        if rival.fate and rival.kind is FateKind.UNBOUNDED:
            return self._escape(rival.fate)
        gone = populations_among(model.system, rival.gone & populations)
        dead, left = np.flatnonzero(gone).tolist(), np.flatnonzero(~gone).tolist()
        if dead and (rest is None or not np.array_equal(rest == 0, rival.gone)):
            species = in_some_siphon(model.system, populations) & ~gone  # and no mere resource
            if 0 < species.sum() <= min(len(dead), _WORDING.most_survivors):
                return f"{survivors_text(model, species, species | gone)} would survive"
            return f"{self._who(dead, 'die')} out"
        if rival.kind is FateKind.EQUILIBRIUM:
            return f"{self._who(left, 'settle')} at {_place(rival.states[left, 0])}"
        if rival.kind is not FateKind.CYCLE:
            return f"{self._who(left, 'keep')} swinging"
        swings = np.ptp(rival.states, axis=1) / self._sizes
        turns = angle_periods(batch_of([self._scenario]))
        if winding := np.flatnonzero(
            (turns > 0) & (np.ptp(rival.states[:, [0, -1]], axis=1) > turns / 2)
        ).tolist():
            return f"{self._who(winding, 'keep')} going round"
        row = (swings > _WORDING.faded * swings.max()).argmax()  # the first that plainly swings
        low, high = (number_text(end, 2) for end in np.sort(rival.states[row])[[0, -1]])
        return f"{self._names[row]} cycles between {low} and {high}"

    def _has_other_ends(self, rest: Array | None) -> bool:
        """Returns whether another attractor, or a threshold, shows that the start matters."""
        end = None if rest is None else rest.tolist()
        if end is None and self._scenario.model.system.events:  # they may keep runs from any rest
            return False
        thresholds = 0
        for point in self._found.isolated:
            spectrum, state = point.spectrum, point.state.tolist()
            if spectrum.stability == "stable" and state != end:
                return True
            # A saddle that comes with a source, as in an excitable cell, only sends runs round it.
            if all(state) and (growing := int((spectrum.growth > 0).sum())):
                divides = spectrum.kind == "saddle" or len(state) == 1
                thresholds += divides * (growing == 1) - (growing == 2)
        return (end is not None and thresholds > 0) or bool(self._found.continuum)


def _opening(words: str) -> str:
    """Returns the words as a sentence begins, but a variable's name keeps its case."""
    common = words.startswith(("both ", "all ", "they "))
    return words[0].upper() + words[1:] if common else words


def _place(state: Array) -> str:
    values = state.tolist()
    return (
        point_text(values, most=_WORDING.most_named) if len(values) > 1 else number_text(values[0])
    )
