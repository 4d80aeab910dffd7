"""Which names a word holds: `aNP` is a·N·P, but `Km`, `tau` and `rate` are whole.

Books write coefficients first and variables last, and a word of that shape is split. One that holds
no variable stays whole. Between the two, the user is asked. Stored links depend on these rules, so
a text that they read rightly must always be read so.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from models.base.budget import checkpoint
from models.base.formats import symbol_text
from models.language.textbook.draft import Draft, Offer, Question
from models.language.textbook.english import looks_english
from models.language.textbook.functions import ELEMENTARY, is_function
from models.language.textbook.scanning.items import Item, Kind, text_of
from models.language.textbook.vocabulary import (
    SPELLED,
    USUAL_WORDS,
    WHOLE,
    Part,
    Role,
    Vocabulary,
    is_a_word,
)

# As often a product as a name.
_DOUBTFUL = ("cost", "dt", "mg", "ml", "mL", "mgl", "mgL", "RC", "LC", "GM", "kT")
_KNOWN = {Role.VARIABLE, Role.DECLARED}
CHOICE = ("if", "then", "else")


@dataclass
class WordSplitter:
    """Splits the words in the formulas of one line."""

    words: Vocabulary
    bound: Collection[str]  # a function's own arguments

    def names(self, items: Sequence[Item]) -> list[Item]:
        """Returns the items, with each word parted into its names, functions and numbers."""
        found, run = [], list[Item]()
        # The metapopulation's `if(1 - f)` is i·f.
        chooses = not self.words.knows("f") or any(one.text.lower() == "then" for one in items)
        for at, item in enumerate(items):
            checkpoint()
            after = list(items[at + 1 : at + 3])
            if (
                chooses
                and item.is_named
                and item.text.lower() in CHOICE
                and not self.words.knows(item.name)
            ):
                found.append(item.as_("function", item.text.lower()))
            elif item.is_named and not item.order:
                run.append(item)
                if not (after and self._runs_into(item, after[0])):
                    found += self._in_run(run, after)
                    run = []
            else:
                found.append(item)
        for before, star, later in zip(items, items[1:], items[2:], strict=False):
            if star.is_sign("*"):
                self._check_factor(before, later)
                self._check_factor(later, before)
        return found

    def _runs_into(self, word: Item, after: Item) -> bool:
        touching = after.kind == "word" and after.start == word.end and not after.order
        plain = not (word.mark or "," in word.index or after.text.lower() in CHOICE)
        return touching and plain and _has_open_index(word, self.words.draft)

    def _in_run(self, run: Sequence[Item], after: list[Item]) -> list[Item]:
        """Returns the names in `run`, whose words only their subscripts part."""
        open_ended = len(run) > 1 or (run[0].loose and not self._stands_alone(run[0]))
        if open_ended and (found := self._across_subscripts(run, after)):
            return found
        later = [*run[1:], *after]
        return [one for at, word in enumerate(run) for one in self._in_word(word, later[at:])]

    def _stands_alone(self, word: Item) -> bool:
        name, words = word.name, self.words
        # Beside LaTeX's \mu, a bare `mu` is m·u if the model has both.
        spelled = word.kind == "word" and len(name) == 2 and f"\\{name}" in words.draft.code
        known = words.knows(name) and not (spelled and all(map(words.knows, name)))
        return known or name in self.bound or name == words.clock

    def _in_word(self, word: Item, after: list[Item]) -> list[Item]:
        if self._stands_alone(word):
            return [replace(word, kind="name")]
        if function := _function_named(word, after):
            return [replace(word, kind="function", text=function)]
        parts = self.words.parts(word, self.bound, _is_exponential(after))
        if word.kind == "name" or len(parts) == 1 or not self._is_product(word, parts, after):
            self._check_whole(word)
            return [replace(word, kind="name")]
        if self.words.draft.is_program and not {part.role for part in parts} <= _KNOWN:
            self._doubt(word, self._spaced(word, parts))
        return self._factors(word, parts, range(word.start, word.end + 1))

    def _factors(self, word: Item, parts: list[Part], places: Sequence[int]) -> list[Item]:
        """Returns the word's parts as items. `places` are those of its characters."""
        items, at = [], 0
        for part in parts:
            stem, _, index = part.text.partition("_")
            kind: Kind = "function" if stem in ELEMENTARY else "name"
            start, at = places[at], at + len(part.text)
            end = places[min(at, len(places) - 1)]
            items.append(Item("number" if stem.isdigit() else kind, stem, start, end, index=index))
        index = items[-1].index + word.index
        items[-1] = replace(items[-1], index=index, mark=word.mark, end=word.end)
        if not self.words.draft.is_latex:
            self.words.splits.setdefault(text_of([word]), _product(items))
        return items

    def _across_subscripts(self, run: Sequence[Item], after: list[Item]) -> list[Item]:
        """Returns `aT_hN` as a, T_h and N; or nothing, if subscripts end where they seem to."""
        words, draft = self.words, self.words.draft
        whole, places = _joined(run, draft)
        parts = words.parts(whole, self.bound, _is_exponential(after))
        if len(parts) == 1 or (len(run) == 1 and "_" in parts[-1].text):
            return []
        if {part.role for part in parts} <= {*_KNOWN, Role.CLOCK, Role.FUNCTION}:
            return self._factors(whole, parts, places)
        # Some of its names have no value, so only its shape can tell.
        ends_well = Role.VARIABLE in [one.role for one in parts if one.text != "e"][-1:]
        ends_well = ends_well or bool(whole.index or whole.mark or len(run) > 1)
        if not ends_well or _is_snake_case(whole.text, parts):
            return []
        subscripts = [part.text.partition("_")[2] for part in parts if part.is_new]
        small = all(one.islower() and not words.is_variable(one) for one in subscripts if one)
        capital = parts[-1].text[0].isupper() or whole.mark or len(run) > 1
        if draft.is_latex or not any(subscripts) or (small and capital):
            return self._factors(whole, parts, places)
        factors = [one.name for one in after if not one.is_sign("*")][:1]
        if len(run) == 1 and factors != [parts[-1].text]:  # else as in `a_xy*y`
            cuts = [places[at] for at in accumulate(len(part.text) for part in parts[:-1])]
            spaces = ((cut, cut, " ") for cut in cuts)
            self._doubt(run[0], draft.offer(whole.start, whole.end, "for a product", *spaces))
        return []

    def _is_product(self, word: Item, parts: list[Part], after: list[Item]) -> bool:
        roles = [part.role for part in parts]
        applied = bool(after) and (after[0].is_value or after[0].is_sign("^"))
        known = Role.VARIABLE in roles and set(roles) <= _KNOWN
        if known and (word.index or word.mark):
            return True
        if WHOLE.fullmatch(word.text):
            return False
        runs_on = bool(after) and after[0].start == word.end and after[0].kind == "word"
        marked = word.mark == "prime" or (word.index and runs_on)
        if marked and len(parts) < 4 and not looks_english(SPELLED.sub("", word.text)):
            return True
        if not known and parts[0].text not in self.words.aliases and is_a_word(word.text, parts):
            return False
        if parts[-1].text in ELEMENTARY and not applied:
            return False
        if self.words.draft.is_latex or not word.text.isascii():
            return True
        if word.text in _DOUBTFUL and not set(roles) <= _KNOWN:
            raise either(self.words.draft, word, self._spaced(word, parts))
        new = [at for at, role in enumerate(roles) if role is Role.LETTER]
        if Role.VARIABLE in roles:
            factors = roles.index(Role.FUNCTION) if Role.FUNCTION in roles else len(roles)
            late = any(roles.index(Role.VARIABLE) < at < factors for at in new)
            if late or (len(new) > 2 and re.search("[aeiou]", word.text[: new[-1] + 1])):
                raise either(self.words.draft, word, self._spaced(word, parts))
            return True
        if Role.FUNCTION in roles:
            return len(new) < 3 and (roles[-1] in (Role.FUNCTION, Role.CLOCK) or not new)
        if roles[-1] is Role.CLOCK or parts[-1] == ("e", Role.DECLARED):
            return len(new) < 2
        if set(roles) <= {Role.DECLARED, Role.SEEN} and Role.SEEN in roles:
            raise either(self.words.draft, word, self._spaced(word, parts))
        if word.index and roles in ([Role.DECLARED, Role.LETTER], [Role.SEEN, Role.LETTER]):
            self._doubt(word, self._spaced(word, parts))
        return set(roles) == {Role.DECLARED}

    def _check_whole(self, word: Item) -> None:
        """Asks about `mu` if it has no value, and is also m·u."""
        letters, words, draft = word.text, self.words, self.words.draft
        if word.kind == "name" or word.name != letters or len(letters) < 2 or draft.is_latex:
            return
        if not (all(map(words.knows, letters)) and words.is_variable(letters[-1])):
            return
        product = self._spaced(word, [Part(letter, Role.DECLARED) for letter in letters])
        if letters == "pi":
            whole = draft.offer(word.start, word.end, "for 3.14159…", (word.start, word.end, "π"))
            draft.doubt("is `pi` the number?", word.start, product, whole)
        else:
            self._doubt(word, product)

    def _check_factor(self, word: Item, other: Item) -> None:
        """Asks about `rN*N`, whose first word is more likely N's own r than r·N."""
        words = self.words
        if word.kind != "word" or word.name not in words.splits or not other.is_named:
            return
        rest = word.name.removesuffix(other.name)
        if words.is_variable(other.name) and rest != word.name and not words.knows(rest):
            starred = word.start, word.end, words.splits[word.name].replace("·", "*")
            self._doubt(word, words.draft.offer(word.start, word.end, "for a product", starred))

    def _spaced(self, word: Item, parts: list[Part]) -> Offer:
        spaced = word.start, word.start + len(word.text), " ".join(part.text for part in parts)
        return self.words.draft.offer(word.start, word.end, "for a product", spaced)

    def _doubt(self, word: Item, offer: Offer) -> None:
        words, at, offers = _one_name(self.words.draft, word, offer)
        self.words.draft.doubt(words, at, *offers)


def either(draft: Draft, word: Item, offer: Offer) -> Exception:
    words, at, offers = _one_name(draft, word, offer)
    return draft.question(words, at, *offers)


def _one_name(draft: Draft, word: Item, offer: Offer) -> Question:
    """Returns a question about a word, whose last reading is as one name."""
    whole = draft.line_offer(f"{word.name} = 1", "on a line of its own for one name")
    return Question(f"is {draft.shown(word.start, word.end)} one name?", word.start, (offer, whole))


def _has_open_index(word: Item, draft: Draft) -> bool:
    """Tells whether its subscript is letters with no braces, so that nothing marks its end."""
    begins = draft.code.find("_", word.start, word.end) + 1
    own = word.index.partition(",")[0]
    return bool(begins and own[:1].isalpha() and draft.code.startswith(own, begins))


def _joined(run: Sequence[Item], draft: Draft) -> tuple[Item, list[int]]:
    """Returns one word with the open subscripts in its text, and the place of each character."""
    text, places, index = "", list[int](), ""
    for word in run:
        text, index = text + word.text, word.index
        places += range(word.start, word.start + len(word.text))
        if _has_open_index(word, draft):
            own, _, index = word.index.partition(",")
            begins = draft.code.index("_", word.start)
            text += f"_{own}"
            places += range(begins, begins + len(own) + 1)
    return replace(run[-1], kind="word", text=text, start=run[0].start, index=index), places


def _is_snake_case(text: str, parts: list[Part]) -> bool:
    """Tells whether it is one name, as `death_prey` is, though it ends in a variable y."""
    if not any(part.is_new for part in parts):
        return False
    stem, *others = SPELLED.sub("", text).split("_")
    coefficients = sum(part.role is not Role.VARIABLE for part in parts[1:])
    usual = any(one in USUAL_WORDS.split() for one in text.split("_"))
    return usual or looks_english(stem) or (coefficients > 1 and any(map(looks_english, others)))


def _is_exponential(after: list[Item]) -> bool:
    return len(after) > 1 and after[0].is_sign("^") and after[1].kind != "number"


def _function_named(word: Item, after: list[Item]) -> str:
    """Returns the function it names. Before a bracket `SIN` is one too, but `Asin` is A·sin."""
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


def _product(items: list[Item]) -> str:
    joints = ["", *(" " if item.kind == "function" else "·" for item in items)]
    return "".join(
        joint + symbol_text(item.name) for joint, item in zip(joints, items, strict=False)
    )
