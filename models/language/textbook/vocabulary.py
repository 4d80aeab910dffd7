"""The names that a text has, and the cheapest way to spell a word with them."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from models.base.formats import GREEK, split_name
from models.base.lazy import cached_property
from models.language.textbook.draft import Draft
from models.language.textbook.functions import ELEMENTARY, is_function
from models.language.textbook.scanning.items import LETTER, Item, name_of

_GREEK = "|".join(GREEK)
_LONG_SUFFIXES = (
    "max|min|out|off|cat|tot|ext|app|inf|syn|deg|env|eff|sat|rev|ref|rest|leak|crit|opt"
)
_SUFFIXES = f"{_LONG_SUFFIXES}|in|on|th|eq|ss|Na|Ca|Cl|star|half|init|stim|amb|thr"
SPELLED = re.compile(f"{_GREEK}|{_LONG_SUFFIXES}")
_SYMBOL = re.compile(rf"(?:{_GREEK}|{LETTER})\d*")
_WITH_SUFFIX = re.compile(rf"(?:{_GREEK}|{LETTER})(?:{_LONG_SUFFIXES})\d*|Km")
USUAL_WORDS = (
    "rate prey pred flux gain loss mass mean temp time dose leak heat flow food kill mort size "
    "area bias drag load step term unit rest tax eps amp cap day lag sat out tot vol pop net Km Δt"
)
WHOLE = re.compile(rf"(?:(?:{_GREEK}|{LETTER})?(?:{_SUFFIXES})|{'|'.join(USUAL_WORDS.split())})\d*")
_LONGEST = 32  # letters; a longer word is a name


class Role(Enum):
    VARIABLE = auto()
    CLOCK = auto()
    FUNCTION = auto()
    DECLARED = auto()  # or a constant
    SEEN = auto()  # on its own, elsewhere in the text
    SYMBOL = auto()  # such as beta or Vmax
    LETTER = auto()


class Part(NamedTuple):
    text: str
    role: Role

    @property
    def is_new(self) -> bool:
        return self.role in _COSTS


_COSTS = {Role.SYMBOL: 1.5, Role.LETTER: 2.0}  # a known name costs 1


@dataclass
class Vocabulary:
    draft: Draft
    clock: str
    counts_steps: bool
    variables: set[str]
    declared: set[str]  # the parameters, constants, quantities and noises
    quantities: set[str]
    functions: dict[str, tuple[str, ...]]  # with their arguments
    spellings: dict[str, str]  # of the names that XPPAUT's lines declare
    seen: set[str] = field(default_factory=set)
    uses_e: bool = False  # whether e stands anywhere but before a `^`
    splits: dict[str, str] = field(default_factory=dict)  # each word, and its product

    @cached_property
    def aliases(self) -> dict[str, str]:
        """Maps N_t to N, and in a map Nt too."""
        joints = ("", "_") if self.counts_steps else ("_",)
        found = {name + joint + self.clock: name for name in self.variables for joint in joints}
        return {alias: name for alias, name in found.items() if not self.knows(alias)}

    def spelling(self, name: str) -> str:
        """Returns a name as it is shown. x_1 and x1 are one, with the underscore if typed so."""
        if name not in self.spellings:
            stem, index = split_name(name)
            typed = index.isdigit() and f"{stem}_{index}" in self.draft.code
            self.spellings[name] = f"{stem}_{index}" if typed and not self.draft.is_latex else name
        return self.spellings[name]

    def is_variable(self, name: str) -> bool:
        return name in self.variables or name in self.aliases

    def is_taken(self, name: str) -> bool:
        return self.knows(name) or name in self.seen

    def is_plain_word(self, text: str) -> bool:
        """Tells whether it looks more like a function's name than a coefficient's."""
        return text.islower() and not (_SYMBOL.fullmatch(text) or WHOLE.fullmatch(text))

    def knows(self, name: str) -> bool:
        return any(name in names for names in (self.variables, self.declared, self.functions))

    def notice(self, word: Item, after: Item | None) -> None:
        """Remembers a symbol that stands alone, or is the one coefficient of some variables."""
        raised = bool(after and after.is_sign("^"))
        if "e" in word.text and (word.name == "e" or not self.knows(word.name)):
            self.uses_e = self.uses_e or self._holds_e(word, raised)
        if _SYMBOL.fullmatch(word.text) or WHOLE.fullmatch(word.text):
            ending = word.mark or word.name.endswith((*self.variables, *self.declared, "e"))
            run_on = word.loose and ending and not WHOLE.fullmatch(word.index)
            if not (run_on or (after and after.is_bracketed) or (word.name == "e" and raised)):
                self.seen.add(word.name)
        elif word.kind == "word" and not self.knows(word.name):
            first, *rest = self.parts(word, (), False)
            if rest and all(part.role is Role.VARIABLE for part in rest):
                self.seen.add(name_of(first.text))

    def _holds_e(self, word: Item, raised: bool) -> bool:
        parts = self.parts(word, (), raised)
        if WHOLE.fullmatch(word.text) or is_a_word(word.text, parts) or is_function(word.text):
            return False
        last = parts[-1].text == "e" and not (raised or word.index or word.mark)
        return last or any(part.text == "e" for part in parts[:-1])

    def _role(self, name: str, bound: Collection[str]) -> Role | None:
        if self.is_variable(name) or name in bound:
            return Role.VARIABLE
        if name == self.clock:
            return Role.CLOCK
        if name in self.functions:
            return Role.FUNCTION
        if name in self.declared or name == "pi":
            return Role.DECLARED
        return Role.SEEN if name in self.seen else None

    def parts(self, word: Item, bound: Collection[str], exponential: bool) -> list[Part]:
        """Returns the way to part it that needs the fewest names, and the fewest new ones."""
        text = word.text
        if len(text) > _LONGEST:
            return [Part(text, Role.SYMBOL)]
        best: dict[int, tuple[float, list[Part]]] = {0: (0, [])}
        for end in range(1, len(text) + 1):
            for start in [one for one in best if one < end]:
                piece, last = text[start:end], end == len(text)
                stem, joint, index = piece.partition("_")
                if not stem or (joint and not index) or text[end : end + 1] == "_":
                    continue
                role = self._role(name_of(stem, index + (word.index + word.mark) * last), bound)
                cost, parts = best[start]
                if role is Role.SEEN and word.index and len(piece) == len(text) > 1:
                    cost += 1.5  # Na₁ may be N·a₁
                if joint:
                    role = role or _indexed_role(stem, index)
                elif piece in ELEMENTARY:
                    role = Role.FUNCTION
                elif not last and text[end].isdigit():
                    continue
                elif piece.isdigit() or (piece == "e" and last and exponential):
                    role = Role.DECLARED
                elif not role and re.fullmatch(r"[A-Za-z]\d*", piece):
                    role = Role.LETTER
                elif not role and re.fullmatch(f"Δ{LETTER}", piece):  # a change in something
                    role = None if self.is_variable(piece[1]) else Role.SYMBOL
                elif not role and (_SYMBOL.fullmatch(piece) or _WITH_SUFFIX.fullmatch(piece)):
                    role = Role.SYMBOL
                if not role or (self.draft.is_latex and piece in ("mu", "nu", "xi", "pi")):
                    continue
                cost += _COSTS.get(role, 1.0)
                if end not in best or cost < best[end][0]:
                    best[end] = cost, [*parts, Part(piece, role)]
        return best.get(len(text), (0, [Part(text, Role.SYMBOL)]))[1]


def _indexed_role(stem: str, index: str) -> Role | None:
    if not _SYMBOL.fullmatch(stem):
        return None
    return Role.LETTER if len(index) == 1 else Role.SYMBOL if WHOLE.fullmatch(index) else None


def is_a_word(text: str, parts: list[Part]) -> bool:
    """Tells whether small letters with a vowel are four coefficients, or follow a variable."""
    moving = (Role.VARIABLE, Role.CLOCK)
    shape = "".join(
        "-" if part.role in moving else part.text if len(part.text) == 1 else " " for part in parts
    )
    if any(re.search("[aeiou]", run) for run in re.findall("[a-z]{4,}", shape)):
        return True
    wordlike = re.fullmatch("[A-Za-z][a-z]{3,}", text) and re.search("[aeiou]", shape)
    return bool(wordlike and re.search("-[a-z]", shape) and parts[-1] != ("e", Role.DECLARED))
