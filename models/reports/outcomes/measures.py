"""A quantity that a map shows in place of the outcome: `period`, `max(N)` or `E*N`."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from models.algebra.expression import Node, names_in, substitute, symbol
from models.algebra.simplify import simplify
from models.analysis.outcomes.attractor import STATISTICS, Attractor
from models.base import limits
from models.base.errors import InputError, quoted
from models.base.formats import symbol_text
from models.language.resolve import read_own_formula
from models.scenario.model import Model

SHARE = "share"
OF_AN_ATTRACTOR = {
    "period": "period of the cycle",
    "leading": "leading eigenvalue or exponent",
    "recovery": "time to recover",
    SHARE: "share of the starts",
}
MEANINGS = {
    "leading": "Below 0, a small push dies away at this rate. As it nears 0, recovery slows: a "
    "warning that the state is about to be lost. It is above 0 in chaos.",
    "recovery": "A small push shrinks to about a third in this time. It grows without bound as "
    "the state is about to be lost.",
}
_WORDS = dict(zip(STATISTICS, ("mean of", "least", "greatest"), strict=True))
_CALL = re.compile(rf"({'|'.join([*STATISTICS, SHARE])}) *\((.*)\)")
_LONGEST = 200  # characters


class Measure(NamedTuple):
    what: str  # one of `STATISTICS` or of `OF_AN_ATTRACTOR`
    title: str
    column: int | None = None  # among the variables, the `aux` quantities and then `formulas`
    formulas: tuple[Node, ...] = ()

    def values(self, attractors: Sequence[Attractor]) -> list[float]:
        """Returns its value on each attractor of a setting, or the one that they have together."""
        if self.column is None:
            known = (one for one in attractors if not one.ending.undecided)
            return [getattr(one, self.what) for one in known] or [math.nan]
        if self.what != SHARE:
            return [one.statistics[STATISTICS.index(self.what), self.column] for one in attractors]
        if attractors[-1].ending.undecided:
            return [math.nan]
        return [sum(one.share for one in attractors if one.ending.present[self.column])]


def checked_tries(count: float) -> int:
    if count != int(count) or not 1 <= count <= limits.OUTCOME_STARTS:
        raise InputError(
            f"The number of starts must be a whole number from 1 to {limits.OUTCOME_STARTS}."
        )
    return int(count)


def offered(model: Model) -> dict[str, list[tuple[str, str]]]:
    """Returns the texts of the usual ones, each with its title, in groups."""
    system = model.system
    names = [*system.variables, *(label for label, _ in system.extras)]
    names += [
        name for name, one in _named(model).items() if names_in([one]) & set(system.variables)
    ]
    groups = {
        "In the long run": [
            f"{one}({name})" for name in dict.fromkeys(names) for one in STATISTICS
        ],
        "Of the attractor": list(OF_AN_ATTRACTOR),
        "By the start": [
            f"{SHARE}({name})" for name in system.variables if name in model.populations
        ],
    }
    return {
        title: [(text, read_measure(model, text).title) for text in texts]
        for title, texts in groups.items()
        if texts
    }


def read_measure(model: Model, text: str) -> Measure:
    """Reads a name or a formula, alone for its mean or within `mean`, `min`, `max` or `share`."""
    system = model.system
    if text in OF_AN_ATTRACTOR:
        return Measure(text, OF_AN_ATTRACTOR[text])
    if len(text) > _LONGEST:
        raise InputError(f"A quantity may have at most {_LONGEST} characters.")
    names = [*system.variables, *(label for label, _ in system.extras)]
    call = _CALL.fullmatch(text)
    what, inner = (call[1], call[2].strip()) if call and _is_one(call[2]) else ("mean", text)
    if what == SHARE:
        if inner not in model.populations:
            raise InputError(f"`{SHARE}` takes the name of a population, not {quoted(inner)}.")
        title = f"share of starts in which {symbol_text(inner)} persists"
        return Measure(what, title, names.index(inner))
    if inner in names:
        return Measure(what, f"{_WORDS[what]} {symbol_text(inner)}", names.index(inner))
    return Measure(what, f"{_WORDS[what]} {inner}", len(names), (_formula(model, inner),))


def _is_one(arguments: str) -> bool:
    """Tells `max(N)` from the formulas `max(N, 1)` and `max(N, 1)*(P)`."""
    depth = 0
    for letter in arguments:
        depth += (letter == "(") - (letter == ")")
        if depth < 0 or (letter == "," and not depth):
            return False
    return True


def _named(model: Model) -> dict[str, Node]:
    """Returns the `aux` and other named quantities that need nothing but a run."""
    system = model.system
    known = {*system.variables, *system.parameters}
    return {
        name: node
        for name, node in (*system.quantities, *system.extras)
        if name.isidentifier() and name not in known and names_in([node]) <= known | {"t"}
    }


def _formula(model: Model, text: str) -> Node:
    system, named = model.system, _named(model)
    node = read_own_formula(text, [*system.variables, *system.parameters, *named, "t"])
    return simplify(substitute([node], {symbol(name): one for name, one in named.items()}))[0]
