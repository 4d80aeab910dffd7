"""What happened on a ramp, in sentences."""

from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.periodic_orbits.points import CycleKind
from models.analysis.bifurcation.periodic_orbits.search import CycleSearch
from models.analysis.bifurcation.ramps.account import Account, Change, Kind, Outcome
from models.analysis.bifurcation.ramps.running import Trail
from models.base.arrays import Array
from models.base.formats import listed, number_text, symbol_text
from models.reports.remarks import ending
from models.scenario.ramp import Ramp
from models.scenario.scenario import Scenario


class StoryOptions(NamedTuple):
    changes: int = 6  # that are told
    variables: int = 3  # that one sentence names, unless they swing
    value_places: int = 2  # digits of a value at which something happens, relative to the range
    digits: tuple[int, ...] = (2, 3, 4, 6)  # of two levels: the fewest that tell them apart
    same_value: float = 3e-3  # of the range: a bifurcation so near is where a track ends
    shown: float = 0.1  # of its range: a variable that changes by less is not named
    zero: float = 2e-3  # likewise: a smaller level is told as about 0


_OPTIONS = StoryOptions()
_POINTS = {
    "fold": "fold",
    "transcritical": "transcritical point",
    "pitchfork": "pitchfork",
    "hopf": "Hopf point",
    "flip": "flip",
    "neimark-sacker": "Neimark–Sacker point",
}
_CYCLE_POINTS = {
    CycleKind.FOLD: "fold of cycles",
    CycleKind.DOUBLING: "period doubling",
    CycleKind.TORUS: "torus point",
    CycleKind.BRANCH: "branch point",
    CycleKind.LOOP: "saddle loop",
}
_BY_SPEED = "The state that it had followed never ceased to be stable: it tipped by speed."


def about_ramp(ramp: Ramp) -> str:
    """Returns what was done."""
    first, far, wait, leg, pause = (
        number_text(one, 6) for one in (ramp.first, ramp.far, ramp.wait, ramp.leg, ramp.pause)
    )
    pausing = f" pauses for {pause}," if ramp.pause else ""
    return (
        f"The run settles from the start until t = {wait}. Then {ramp.sweep.label} moves steadily "
        f"from {first} to {far} in a time of {leg},{pausing} and returns at the same speed."
    )


def story(scenario: Scenario, trail: Trail, account: Account, search: CycleSearch) -> list[str]:
    teller = _Teller(scenario, trail, account, search)
    changes, most = account.changes, _OPTIONS.changes
    told = changes if len(changes) <= most else [*changes[: most - 1], changes[-1]]
    sentences = list(map(teller.change, told))
    for at in [at for at, one in enumerate(told) if one.by_speed][1:]:
        sentences[at] = sentences[at].replace(_BY_SPEED, "That too was by speed.")
    if len(told) < len(changes):
        sentences.insert(most - 1, f"It changed {len(changes) - most} more times.")
    return sentences + teller.outcome()


class _Teller(NamedTuple):
    scenario: Scenario
    trail: Trail
    account: Account
    search: CycleSearch

    def value(self, value: float) -> str:
        """Returns it to about a hundredth of the ramp's range, which is how well it is known."""
        ramp = self.trail.ramp
        places = _OPTIONS.value_places - int(np.round(np.log10(abs(ramp.far - ramp.first))))
        return number_text(round(value, places), 12)

    def place(self, time: float) -> str:
        ramp = self.trail.ramp
        if not ramp.wait <= time <= ramp.end:
            return f"{'After' if time > ramp.end else 'Before'} the ramp,"
        if ramp.arrival < time < ramp.departure:
            return f"In the pause at {ramp.sweep.label} = {number_text(ramp.far, 6)},"
        way = "there" if time <= ramp.arrival else "back"
        return f"On the way {way}, near {ramp.sweep.label} = {self.value(ramp.value_at(time))},"

    def edge(self, value: float) -> str:
        ramp, points = self.trail.ramp, self.search.setting.diagram.points
        named = [(one.value, _POINTS[one.kind]) for one in points if one.decisive]
        named += [
            (one.value, _CYCLE_POINTS[one.kind]) for one in self.search.bifurcations if one.decisive
        ]
        at, name = min(named, key=lambda one: abs(one[0] - value), default=(np.inf, ""))
        if abs(at - value) > _OPTIONS.same_value * (ramp.sweep.high - ramp.sweep.low):
            return f"the end of its stable branch near {self.value(value)}"
        return f"the {name} at {number_text(at, 4)}"

    def names(self, rows: set[int]) -> str:
        names = self.scenario.model.system.variables
        return listed([symbol_text(names[row]) for row in sorted(rows)], _OPTIONS.variables)

    def level(self, extremes: Array, row: int, digits: int) -> str:
        scale, (low, high) = self.account.scales[row], extremes[:, row].tolist()

        def text(value: float) -> str:
            return number_text(value, digits) if abs(value) > _OPTIONS.zero * scale else "about 0"

        if high - low < _OPTIONS.shown * scale:
            return text((low + high) / 2)
        return f"swings between {text(low)} and {text(high)}"

    def moved(self, before: Array, after: Array) -> list[tuple[str, str, str]]:
        """Returns the name and the two levels of each variable that changed most."""
        sizes, names = np.abs(after - before).max(axis=0), self.scenario.model.system.variables
        sizes = sizes / self.account.scales
        swings = (np.ptp([before, after], axis=1) >= _OPTIONS.shown * self.account.scales).any()
        rows = np.argsort(-sizes, kind="stable")[: 1 if swings else _OPTIONS.variables]
        rows = rows[sizes[rows] >= min(_OPTIONS.shown, sizes.max())]
        found = []
        for row in sorted(rows.tolist()):
            pairs = (
                [self.level(one, row, own) for one in (before, after)] for own in _OPTIONS.digits
            )
            if pair := next((one for one in pairs if one[0] != one[1]), None):
                found.append((symbol_text(names[row]), pair[0], pair[1]))
        return found

    def moves(self, before: Array, after: Array) -> str:
        """Returns words such as "N went from 2 to 1". Variables that did the same share theirs."""
        alike: dict[str, list[str]] = {}
        for name, old, new in self.moved(before, after):
            alike.setdefault(f"from {old} to {new}", []).append(name)
        return "; ".join(f"{listed(names)} went {way}" for way, names in alike.items())

    def change(self, change: Change) -> str:
        if change.kind is Kind.JUMP:
            what = f"it jumped: {self.moves(change.before, change.after)}"
        elif change.kind is Kind.TIP:
            moved = self.moved(change.before, change.after)
            levels = [f"{name} at {new} in place of {old}" for name, old, new in moved]
            what = f"it arrived at another state, with {listed(levels)}"
        elif change.kind is Kind.TURNOVER:
            old, new = map(set, change.absent)
            groups = {"faded out": new - old, "came in": old - new}
            what = listed([f"{self.names(rows)} {verb}" for verb, rows in groups.items() if rows])
        elif change.kind is not Kind.LOST:
            what = (
                "it began to swing" if change.kind is Kind.SWINGS_BEGIN else "its swings died away"
            )
        elif self.trail.lost is None:
            what = f"the run {ending(self.trail.run.stop, change.time)}"
        else:
            what = f"{self.names({self.trail.lost})} reached zero and died out"
        words = f"{self.place(change.time)} {what}."
        if change.by_speed:
            return f"{words} {_BY_SPEED}"
        if change.edge is None:
            return words
        if change.lingered:
            return f"{words} It had lingered by an unstable state since {self.edge(change.edge)}."
        return f"{words} It had passed {self.edge(change.edge)}."

    def outcome(self) -> list[str]:
        account, label = self.account, self.trail.ramp.sweep.label
        now = self.moves(account.home, account.final)
        between = ""
        if account.apart:
            between = "from {} = {} to {}".format(label, *map(self.value, account.apart))
        match account.outcome:
            case Outcome.BACK if account.hysteresis:
                return [
                    f"It came back, but by another way: {between} the state depends on its past. "
                    "That is hysteresis."
                ]
            case Outcome.BACK if between:
                return [f"It came back, though the two ways lie apart {between}."]
            case Outcome.BACK if account.kept_up and not account.changes:
                return ["It kept to a stable state all the way, and came back."]
            case Outcome.BACK:
                return ["It came back to the state from which it set out."]
            case Outcome.ELSEWHERE:
                untold = account.always_stable and not any(one.by_speed for one in account.changes)
                return [
                    f"It did not come back, although {label} did: {now}.",
                    *[_BY_SPEED] * untold,
                ]
            case Outcome.BALANCED:
                return [
                    f"It has not come back yet: {now}. That state is unstable, so it will not last."
                ]
            case Outcome.UNSETTLED:
                return [
                    "It had not settled when the ramp set out, so it had nothing to come back to."
                ]
            case Outcome.AWAY:
                return [f"It had not come back when the run ended: {now}."]
        return []
