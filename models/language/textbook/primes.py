"""Which primes make a derivative, and which belong to a name, as in the attack rate a′."""

import re
from dataclasses import replace

from models.base.formats import GREEK
from models.language.textbook.draft import Draft
from models.language.textbook.functions import ELEMENTARY
from models.language.textbook.scanning.items import (
    Item,
    flattened,
    has_names,
    named_in,
    replaced,
    text_of,
)
from models.language.textbook.sentences import Sentence
from models.language.textbook.values.units import is_number

_USUAL_VARIABLES = ("x", "y", "z", "u", "v", "w", "θ", "theta")
_WHOLE_WORDS = re.compile("|".join(sorted([*GREEK, *ELEMENTARY], key=len, reverse=True)))


def with_primed_constants(sentences: list[Sentence], steps: bool, draft: Draft) -> list[Sentence]:
    """Turns a constant k′ into the name k_prime. `steps` says that some equation is a map's."""
    primes = _Primes(sentences, steps, draft)

    def renamed(item: Item) -> list[Item]:
        mark = item.mark + "prime" * item.order
        return [replace(item, mark=mark, order=0)] if primes.is_constant(item) else []

    return [Sentence(replaced(a, renamed), replaced(b, renamed), at) for a, b, at in sentences]


class _Primes:
    def __init__(self, sentences: list[Sentence], steps: bool, draft: Draft) -> None:
        self.draft, self.steps = draft, steps
        lefts = named_in(*(one.left for one in sentences))
        rights = named_in(*(one.right for one in sentences if not is_number(one.right, draft)))
        self.moving = {one.name for one in lefts if one.order and not self._is_primed(one)}
        self.otherwise = steps or bool(self.moving)  # whether change is written without primes
        self.used = [one for one in rights if self._is_primed(one)]
        self.bare = [one for one in rights if not one.order]
        self.started = {one.left[0].name for one in sentences if text_of(one.left[1:]) == "(0)"}
        self.valued = {one.left[0].name for one in sentences if _is_plain(one.left)}
        self.factors = {
            item.start
            for one in sentences
            for level in (one.right, *(item.items for item in flattened(one.right)))
            for before, item, after in zip([None, *level], level, [*level[1:], None], strict=False)
            if item.order and _is_a_factor(before, item, after)
        }
        self.constants: set[str] = set()
        for sentence in sentences:
            self._sort(sentence)
        self.has_equations = bool(self.moving)

    def _is_primed(self, item: Item) -> bool:
        return bool(item.order and re.search("'|prime", self.draft.code[item.start : item.end]))

    def _sort(self, sentence: Sentence) -> None:
        left, right, _ = sentence
        subject = left[0]
        if len(left) == 1 and self._is_primed(subject) and self._is_set(subject, right):
            self.constants.add(subject.name)
        elif has_names(right) or text_of(left[1:]) != "(0)":
            # Beside dx/dt, the ε′ of `ε′ dy/dt = ...` is a factor.
            alone = subject.order and len(left) < 3 and not any(one.order for one in left[1:])
            if alone or not self.otherwise:
                self.moving |= {item.name for item in flattened(left) if item.order}

    def _is_set(self, name: Item, right: list[Item]) -> bool:
        """Tells whether `name′ = right` gives a constant its value."""
        used = any(_ends_with(one, name.name) for one in self.used)
        if name.name in self.moving or name.name in self.started:
            return False
        if has_names(right) and not (used and is_number(right, self.draft)):
            return self.otherwise and used and name.name in self.valued
        bare = any(_holds(one, name) for one in self.bare)
        if not used:
            return self.otherwise and not bare and not self.steps
        factor = any(_ends_with(one, name.name) and one.start in self.factors for one in self.used)
        moves = bare or not factor or name.text in _USUAL_VARIABLES
        if moves and not (self.otherwise or name.name in self.valued):
            stretch = name.start, name.end
            primes = [one for one in (name, *self.used) if _ends_with(one, name.name)]
            spelled_out = [(one.end - 1, one.end, "_prime ") for one in primes]
            self.draft.doubt(
                f"is {self.draft.shown(*stretch)} a derivative?",
                name.start,
                self.draft.line_offer(f"{name.name}(0) = 0", "if it is"),
                self.draft.offer(*stretch, "for a constant", *spelled_out),
            )
            return False
        return True

    def is_constant(self, item: Item) -> bool:
        if not self._is_primed(item) or item.name in self.moving:
            return False
        if any(_ends_with(item, name) for name in self.constants):
            return True
        if any(_ends_with(item, name[-1 if not self.otherwise else 0 :]) for name in self.moving):
            return False
        return self.otherwise or (self.has_equations and item.start in self.factors)


def _is_plain(left: list[Item]) -> bool:
    return len(left) == 1 and left[0].is_named and not left[0].order


def _holds(word: Item, name: Item) -> bool:
    """Tells whether the name may be one of those that are run together in the word."""
    if name.index or name.text in GREEK:
        return _ends_with(word, name.name) or (not word.index and name.name in word.name)
    letters = _WHOLE_WORDS.sub(" ", word.text)
    return name.text in (letters[:-1] if word.index else letters)


def _ends_with(word: Item, name: str) -> bool:
    """Tells whether the word ends with the name, as `fa` does with a, but not `beta`."""
    if word.name == name:
        return True
    whole = word.kind == "name" or any(word.name.endswith(one) and one != name for one in GREEK)
    return word.name.endswith(name) and (
        word.loose or not (whole or (word.index and word.name.endswith(f"_{name}")))
    )


def _is_a_factor(before: Item | None, item: Item, after: Item | None) -> bool:
    beside = [one for one in (before, after) if one]
    return any(one.is_value or one.is_sign("*", "/") for one in beside) or len(item.text) > 1
