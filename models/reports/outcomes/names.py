"""Names the regions of a map of outcomes: "both", "cycles", "either, by the start"."""

from models.analysis.attractors.fate import FateKind
from models.analysis.outcomes.attractor import Ending
from models.analysis.outcomes.grid import Outcome
from models.base.arrays import Array
from models.reports.survivors import species_name, survivors_text
from models.scenario.model import Model

NOT_KNOWN = "not known"
_MOST_BEATS = 4  # longer periods share a name
_MOST_ENDINGS = 3
_MOTIONS = {FateKind.CHAOS: "chaos", FateKind.TORUS: "two rhythms"}
_MEANINGS = {
    "the start": "In a striped region there are several outcomes, and the start decides which.",
    "take turns": "Where they take turns, each stays for longer than before, and all come ever "
    "closer to zero.",
    NOT_KNOWN: "Where it is not known, some run had not settled when its budget ended.",
    "below zero": "Below zero, a step has overshot, and the numbers mean nothing.",
}


class OutcomeNames:
    def __init__(self, model: Model, populations: Array) -> None:
        self._model, self._populations = model, populations

    def of(self, outcome: Outcome) -> str:
        """Returns the name of a region in which the runs end in these ways."""
        names = list(dict.fromkeys(map(self.ending, outcome)))
        if names[1:] and outcome[-1].undecided:
            return f"{self.of(outcome[:-1])}; some starts {NOT_KNOWN}"
        if len(names) > _MOST_ENDINGS:
            return "many outcomes, by the start"
        if self._populations.sum() == len(names) == 2 and all(map(self._is_a_win, outcome)):
            return "either, by the start"
        if names[1:]:
            return f"{' or '.join(names)}, by the start"
        if len(outcome) == 1:
            return names[0]
        rests = outcome[0].kind is FateKind.EQUILIBRIUM
        return f"{names[0]}; the start sets {'the level' if rests else 'the swings'}"

    def ending(self, ending: Ending) -> str:
        """Returns the name of one attractor."""
        kind, who = ending.kind, self._who(ending)
        if kind is FateKind.UNDECIDED:
            return NOT_KNOWN
        if ending.negative:
            return "below zero"
        if kind is FateKind.UNBOUNDED:
            return "unbounded"
        if kind is FateKind.HETEROCLINIC:
            return "they take turns"
        if ending.lost is not None and self._populations.sum() > 1:
            return f"{species_name(self._model, ending.lost)} reaches zero"
        if kind in (FateKind.EQUILIBRIUM, FateKind.EXTINCTION):
            return who
        motion = self._motion(ending)
        return motion if all(ending.present) else f"{who}: {motion}"

    def meaning(self, name: str) -> str:
        """Returns a sentence on what a region's name means, if that needs saying."""
        return " ".join(sentence for words, sentence in _MEANINGS.items() if words in name)

    def _is_a_win(self, ending: Ending) -> bool:
        alone = (self._populations & ending.present).sum() == 1
        return alone and ending.kind is FateKind.EQUILIBRIUM

    def _who(self, ending: Ending) -> str:
        if self._populations.sum() > 1:
            return survivors_text(self._model, ending.present, self._populations)
        if self._populations.any():
            return "persists" if all(ending.present) else "dies out"
        return "settles"

    def _motion(self, ending: Ending) -> str:
        if ending.kind is FateKind.TORUS and ending.stepwise:
            return "cycles"  # a map's closed curve, which the headline calls so too
        if ending.kind in _MOTIONS:
            return _MOTIONS[ending.kind]
        if not ending.beats or (ending.stepwise and ending.beats > _MOST_BEATS):
            return "cycles"
        if ending.beats == 1:
            return "follows the seasons"
        unit = "steps" if ending.stepwise else "seasons"
        count = ending.beats if ending.beats <= _MOST_BEATS else f"over {_MOST_BEATS}"
        return f"cycles of {count} {unit}"
