"""Which names a word holds: `aNP` is a·N·P, but `Km`, `tau` and `rate` are whole.

Books write coefficients first and variables last, and a word of that shape is split. One that holds
no variable stays whole. Between the two, the user is asked. Stored links depend on these rules, so
a change to what they read, and not only to what they ask, needs a new format.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from models.base.budget import checkpoint
from models.base.formats import GREEK, split_name, symbol_text
from models.base.lazy import cached_property
from models.language.textbook.draft import Draft, Offer
from models.language.textbook.functions import ELEMENTARY, is_function
from models.language.textbook.items import LETTER, Item, Kind, name_of

_GREEK = "|".join(GREEK)
_LONG_SUFFIXES = (
    "max|min|out|off|cat|tot|ext|app|inf|syn|deg|env|eff|sat|rev|ref|rest|leak|crit|opt"
)
_SUFFIXES = f"{_LONG_SUFFIXES}|in|on|th|eq|ss|Na|Ca|Cl|star|half|init|stim|amb|thr"
_SYMBOL = re.compile(rf"(?:{_GREEK}|{LETTER})\d*")
_WITH_SUFFIX = re.compile(rf"(?:{_GREEK}|{LETTER})(?:{_LONG_SUFFIXES})\d*|Km")
_USUAL_WORDS = (
    "rate prey pred flux gain loss mass mean temp time dose leak heat flow food kill mort size "
    "area bias drag load step term unit rest tax eps amp cap day lag sat out tot vol pop net Km Δt"
)
_WHOLE = re.compile(
    rf"(?:(?:{_GREEK}|{LETTER})?(?:{_SUFFIXES})|{'|'.join(_USUAL_WORDS.split())})\d*"
)
_DOUBTFUL = (
    "cost",
    "dt",
    "mg",
    "ml",
    "mL",
    "mgl",
    "mgL",
    "RC",
    "LC",
    "GM",
    "kT",
)  # as often a product as a name
_LONGEST = 24  # letters; a longer word is a name


class _Role(Enum):
    VARIABLE = auto()
    CLOCK = auto()
    FUNCTION = auto()
    DECLARED = auto()  # or a constant
    SEEN = auto()  # on its own, elsewhere in the text
    SYMBOL = auto()  # such as beta or Vmax
    LETTER = auto()


class _Part(NamedTuple):
    text: str
    role: _Role


_COSTS = {_Role.SYMBOL: 1.5, _Role.LETTER: 2.0}  # a known name costs 1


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
    splits: dict[str, str] = field(default_factory=dict)  # each word, and its product

    @cached_property
    def aliases(self) -> dict[str, str]:
        """N_t is N, and in a map so is Nt."""
        joints = ("", "_") if self.counts_steps else ("_",)
        found = {name + joint + self.clock: name for name in self.variables for joint in joints}
        return {alias: name for alias, name in found.items() if not self.knows(alias)}

    def spelling(self, name: str) -> str:
        """x_1 and x1 are one name, which keeps the underscore if it was typed so."""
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
        """Whether it looks more like a function's name than a coefficient's."""
        return text.islower() and not (_SYMBOL.fullmatch(text) or _WHOLE.fullmatch(text))

    def knows(self, name: str) -> bool:
        return any(name in names for names in (self.variables, self.declared, self.functions))

    def notice(self, word: Item, after: Item | None) -> None:
        """Remembers a symbol that stands alone, or is the one coefficient of some variables."""
        raised = bool(after and after.is_sign("^"))
        if _SYMBOL.fullmatch(word.text) or _WHOLE.fullmatch(word.text):
            if not (after and after.is_bracketed) and not (word.name == "e" and raised):
                self.seen.add(word.name)
        elif word.kind == "word" and not self.knows(word.name):
            first, *rest = self._parts(word, (), False)
            if rest and all(part.role is _Role.VARIABLE for part in rest):
                self.seen.add(name_of(first.text))

    def names(self, word: Item, after: list[Item], bound: Collection[str]) -> list[Item]:
        """The names, functions and numbers in a word. `bound` are a function's own arguments."""
        checkpoint()
        if word.name in bound or word.name == self.clock or self.knows(word.name):
            return [replace(word, kind="name")]
        if function := _function_named(word, after):
            return [replace(word, kind="function", text=function)]
        if word.loose and (halves := self._subscript_apart(word, bound)):
            return self.names(halves[0], [], bound) + self.names(halves[1], after, bound)
        exponential = len(after) > 1 and after[0].is_sign("^") and after[1].kind != "number"
        parts = self._parts(word, bound, exponential)
        if word.kind == "name" or len(parts) == 1 or not self._is_product(word, parts, after):
            return [replace(word, kind="name")]
        items, start = [], word.start
        for part in parts:
            kind: Kind = "number" if part.text.isdigit() else "name"
            items.append(Item(kind, part.text, start, start := start + len(part.text)))
        items[-1] = replace(items[-1], index=word.index, end=word.end)
        items = [
            replace(item, kind="function") if item.text in ELEMENTARY else item for item in items
        ]
        if not self.draft.is_latex:
            self.splits.setdefault(
                word.text + ("_" + word.index if word.index else ""), _product(items)
            )
        return items

    def _role(self, name: str, bound: Collection[str]) -> _Role | None:
        if self.is_variable(name) or name in bound:
            return _Role.VARIABLE
        if name == self.clock:
            return _Role.CLOCK
        if name in self.functions:
            return _Role.FUNCTION
        if name in self.declared or name == "pi":
            return _Role.DECLARED
        return _Role.SEEN if name in self.seen else None

    def _parts(self, word: Item, bound: Collection[str], exponential: bool) -> list[_Part]:
        """The way to part it that needs the fewest names, and the fewest new ones."""
        text = word.text
        if len(text) > _LONGEST:
            return [_Part(text, _Role.SYMBOL)]
        best: dict[int, tuple[float, list[_Part]]] = {0: (0, [])}
        for end in range(1, len(text) + 1):
            for start in [one for one in best if one < end]:
                piece, last = text[start:end], end == len(text)
                role = self._role(name_of(piece, word.index if last else ""), bound)
                cost, parts = best[start]
                if piece in ELEMENTARY:
                    role = _Role.FUNCTION
                elif not last and text[end].isdigit():
                    continue
                elif piece.isdigit() or (piece == "e" and last and exponential):
                    role = _Role.DECLARED
                elif not role and re.fullmatch(r"[A-Za-z]\d*", piece):
                    role = _Role.LETTER
                elif not role and re.fullmatch(f"Δ{LETTER}", piece):  # a change in something
                    role = None if self.is_variable(piece[1]) else _Role.SYMBOL
                elif not role and (_SYMBOL.fullmatch(piece) or _WITH_SUFFIX.fullmatch(piece)):
                    role = _Role.SYMBOL
                if not role or (self.draft.is_latex and piece in ("mu", "nu", "xi", "pi")):
                    continue
                cost += _COSTS.get(role, 1.0)
                if end not in best or cost < best[end][0]:
                    best[end] = cost, [*parts, _Part(piece, role)]
        return best.get(len(text), (0, [_Part(text, _Role.SYMBOL)]))[1]

    def _is_product(self, word: Item, parts: list[_Part], after: list[Item]) -> bool:
        roles = [part.role for part in parts]
        applied = bool(after) and (after[0].is_value or after[0].is_sign("^"))
        if _WHOLE.fullmatch(word.text) or (
            parts[0].text not in self.aliases and _is_english(word.text, parts)
        ):
            return False
        if parts[-1].text in ELEMENTARY and not applied:
            return False
        if self.draft.is_latex or not word.text.isascii():
            return True
        if word.text in _DOUBTFUL and set(roles) != {_Role.DECLARED}:
            raise self._question(word, parts)
        new = [at for at, role in enumerate(roles) if role is _Role.LETTER]
        if _Role.VARIABLE in roles:
            factors = roles.index(_Role.FUNCTION) if _Role.FUNCTION in roles else len(roles)
            late = any(roles.index(_Role.VARIABLE) < at < factors for at in new)
            if late or (len(new) > 2 and re.search("[aeiou]", word.text[: new[-1] + 1])):
                raise self._question(word, parts)
            return True
        if _Role.FUNCTION in roles:
            return len(new) < 3 and (roles[-1] in (_Role.FUNCTION, _Role.CLOCK) or not new)
        if roles[-1] is _Role.CLOCK or parts[-1] == ("e", _Role.DECLARED):
            return len(new) < 2
        if set(roles) <= {_Role.DECLARED, _Role.SEEN} and _Role.SEEN in roles:
            raise self._question(word, parts)
        return set(roles) == {_Role.DECLARED}

    def _subscript_apart(self, word: Item, bound: Collection[str]) -> tuple[Item, Item] | None:
        """`g_Kn` as g_K and n. In LaTeX a subscript without braces is one letter."""
        if _WHOLE.fullmatch(word.index) or not _SYMBOL.fullmatch(word.text):
            return None
        for length in range(1, len(word.index)):
            cut = word.end - len(word.index) + length
            head = replace(word, index=word.index[:length], loose=False, end=cut)
            tail = Item("word", word.index[length:], cut, word.end)
            if any(part.role is not _Role.VARIABLE for part in self._parts(tail, bound, False)):
                continue
            if self._role(head.name, bound) or (length == 1 and self.draft.is_latex):
                return head, tail
            if length == 1 or _WHOLE.fullmatch(head.index):
                apart = self.draft.offer(word.start, word.end, "for a product", (cut, cut, " "))
                raise self.either(word, apart)
        return None

    def _question(self, word: Item, parts: list[_Part]) -> Exception:
        end = word.start + len(word.text)
        spaced = word.start, end, " ".join(part.text for part in parts)
        return self.either(word, self.draft.offer(word.start, word.end, "for a product", spaced))

    def either(self, word: Item, *offers: Offer) -> Exception:
        """A question about a word, whose last reading is as one name."""
        line = f"{word.name} = 1"
        whole = Offer(line, "on a line of its own for one name", (self.draft.adding(line),))
        shown = self.draft.shown(word.start, word.end)
        return self.draft.question(f"is {shown} one name?", word.start, *offers, whole)


def _function_named(word: Item, after: list[Item]) -> str:
    """Before a bracket, `Exp` and `SIN` are functions too; but `Asin` is A·sin."""
    if word.text in ELEMENTARY or word.name in ("log10", "log2"):
        return word.text
    if word.index or not after:
        return ""
    if is_function(word.text) and (after[0].is_value or after[0].is_sign("^")):
        return (
            word.text
            if after[0].kind == "group" or word.text[0] == "a" or word.kind == "name"
            else ""
        )
    lower = word.text.lower()
    called = after[0].is_bracketed and after[0].start == word.end
    return lower if called and is_function(lower) and word.text[1:] not in ELEMENTARY else ""


def _is_english(text: str, parts: list[_Part]) -> bool:
    """Small letters with a vowel: four that are no variable, or a variable with one after it."""
    moving = (_Role.VARIABLE, _Role.CLOCK)
    shape = "".join(
        "-" if part.role in moving else part.text if len(part.text) == 1 else " " for part in parts
    )
    if any(re.search("[aeiou]", run) for run in re.findall("[a-z]{4,}", shape)):
        return True
    wordlike = re.fullmatch("[A-Za-z][a-z]{3,}", text) and re.search("[aeiou]", shape)
    return bool(wordlike and re.search("-[a-z]", shape) and parts[-1] != ("e", _Role.DECLARED))


def _product(items: list[Item]) -> str:
    joints = ["", *(" " if item.kind == "function" else "·" for item in items)]
    return "".join(
        joint + symbol_text(item.name) for joint, item in zip(joints, items, strict=False)
    )
