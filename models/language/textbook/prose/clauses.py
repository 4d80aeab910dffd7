"""Finds the equations and values in a row, and skips the words round them."""

import re
from collections.abc import Iterator, Sequence

from models.language.textbook.draft import Draft
from models.language.textbook.english import LEAD_INS, SMALL_WORDS
from models.language.textbook.functions import is_function
from models.language.textbook.prose.equation_numbers import without_number
from models.language.textbook.prose.glosses import without_glosses
from models.language.textbook.prose.shapes import (
    SHORT_WORDS,
    after_a_number,
    is_english,
    is_equation,
    is_label,
)
from models.language.textbook.scanning.items import (
    COMPARISONS,
    Item,
    flattened,
    has_names,
    parted,
    text_of,
)
from models.language.textbook.values.commas import check_commas, with_thousands

_ARITHMETIC = ("+", "-", "*", "/", "^")
_COLLECTORS = ("c", "list", "dict", "Dict", "struct", "data_frame", "SimpleNamespace")
_REAL = re.compile(r"\w+(real|∈|\\in).*")


def clauses(row: list[Item], draft: Draft) -> Iterator[list[Item]]:
    """Yields the stretches that hold an `=`. Any other is a fault, unless the row is prose."""
    if not is_equation(row):  # Mathematica's `==`
        row = [one.as_("sign", "=") if one.is_sign("==") else one for one in row]
    splitter = _ClauseSplitter(draft)
    phrases = parted(splitter.marked(row), "gap")
    found = [clause for phrase in phrases for clause in splitter.clauses(phrase)]
    rest = [clause for clause in found if not is_equation(clause)]
    conditions = any(map(_is_condition, rest))
    wordy = splitter.wordy or any(
        _is_remark(clause, draft) or text_of(clause) == "At" for clause in rest
    )
    wordy = wordy or bool(row and draft.code[: row[0].start].rstrip(" ").endswith(":"))
    for clause in found:
        if is_equation(clause):
            yield clause
        elif wordy or _is_condition(clause) or (conditions and len(clause) == 1):
            draft.skip(clause[0].start, clause[-1].end)
        elif any(item.order for item in clause):
            raise draft.error("an `=` is missing. Write `x' = ...`.", clause[0].start)
        else:
            cause = "this is not an equation or a value. Write `x' = ...` or `a = 1`."
            raise draft.error(cause, clause[0].start)


def _is_condition(clause: list[Item]) -> bool:
    compares = any(item.is_sign(*COMPARISONS) for item in clause)
    return compares or (len(clause) > 1 and bool(_REAL.fullmatch(text_of(clause))))


def _is_remark(items: Sequence[Item], draft: Draft) -> bool:
    """Tells whether these are words, with no arithmetic among them."""
    flat = list(flattened(items))
    if any(one.is_sign("+", "*", "/", "^", "=") or one.text in ("/", "cases") for one in flat):
        return False
    subtracts = any(one.is_sign("-") and not draft.code[one.start - 1].isalpha() for one in flat)
    return not subtracts and any(is_english(one, draft) or one.index == "text" for one in flat)


class _ClauseSplitter:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.wordy = draft, False

    def _skip(self, items: Sequence[Item]) -> None:
        if items:
            self.draft.skip(items[0].start, items[-1].end)

    def marked(self, row: Sequence[Item]) -> list[Item]:
        """Returns the row with a gap wherever a formula cannot go on."""
        done: list[Item] = []
        whole, row = row, without_glosses(row, self.draft)
        self.wordy = self.wordy or row != list(whole)
        for at, item in enumerate(row):
            before, after = done[-1] if done else None, row[at + 1] if at + 1 < len(row) else None
            gap = item.as_("sign", "gap")
            if self._holds_values(item, before):
                if text_of(done[-1:]) in _COLLECTORS and done[-1].end == item.start:
                    done.pop()
                if len(done) > 1 and done[-1].is_sign("="):  # the name of the whole list
                    del done[-2:]
                inside = [one for one in item.items if one.kind != "break"]
                done += [gap, *self.marked(inside), gap]
            elif self._is_small_word(item, before, after) or _leads_on(done, row[at : at + 3]):
                while item.text.lower() not in (*LEAD_INS, "for") and self._ends_in_a_word(done):
                    self._skip([done.pop()])
                self._skip([item])
                self.wordy = True
                done.append(gap)
            elif item.text in (":", "?", "→") or (
                item.is_sign(".") and not (after and after.start == item.end)
            ):
                self.wordy = self.wordy or after is not None
                done.append(gap)
            elif self._is_aside(item, done):
                self._skip([item])
                self.wordy = True
                done += [] if after and after.is_sign("=") else [gap]
            else:
                done.append(item)
        return done

    def _holds_values(self, item: Item, before: Item | None) -> bool:
        """Tells whether it holds values, as `c(r = 1, K = 2)` and "the rate (r = 1)" do."""
        if not (item.is_bracketed and is_equation(item.items)):
            return False
        called = before is not None and before.is_named and before.end == item.start
        return not called or (before is not None and before.text in _COLLECTORS)

    def _is_small_word(self, item: Item, before: Item | None, after: Item | None) -> bool:
        word = item.text.lower()
        if word in ("eq", "eqn", "equation") and after and after.text[:1] in ".(0123456789":
            return before is not None and before.is_value and item.end <= after.start
        if not (item.is_named and word in SMALL_WORDS and item.text[1:].islower()) or item.index:
            return False
        if after and (after.is_sign("=") or (after.text == "(" and after.start == item.end)):
            return False
        if word in LEAD_INS:
            return True
        beside = [one for one in (before, after) if one]
        if any(one.is_sign(*_ARITHMETIC, "=") for one in beside) or item.order:
            return False
        if before and before.is_named and before.end == item.start:
            return False
        # Before a bracket or at an end, `is` is i·s.
        ends = not after or after.is_sign(",", "gap", ".") or after.is_bracketed
        return len(word) > 2 or not ends

    def _ends_in_a_word(self, done: list[Item]) -> bool:
        """Tells whether a word ends a formula. The words after a number may be its unit."""
        return bool(done) and is_english(done[-1], self.draft) and not after_a_number(done)

    def _is_aside(self, item: Item, done: list[Item]) -> bool:
        """Tells whether it is words in brackets, or within `\\text`, that are no unit."""
        if item.kind != "group" or (item.text != "(" and item.index != "text"):
            return False
        if done and (done[-1].is_sign(*_ARITHMETIC, "=") or is_function(done[-1].text)):
            return False
        if item.index == "text":
            arithmetic = any(one.is_sign("+", "*", "/", "^") for one in item.items)
            return not (arithmetic or after_a_number(done))
        apart = not done or done[-1].end < item.start
        return apart and _is_remark(item.items, self.draft) and not after_a_number(done)

    def clauses(self, phrase: list[Item]) -> Iterator[list[Item]]:
        if paired := _paired(rest := self._without_lead(phrase)):
            check_commas(self.draft, phrase)
            self._skip(phrase[: len(phrase) - len(rest)])
            yield from paired
            return
        for part in parted(
            with_thousands(phrase, self.draft) if is_equation(phrase) else phrase, ","
        ):
            rest = self._without_lead(part)
            self._skip(part[: len(part) - len(rest)])
            self.wordy = self.wordy or len(rest) < len(part)
            clause = without_number(self._without_last_words(rest), self.draft)
            yield from filter(None, _paired(clause) or [clause])

    def _without_lead(self, clause: list[Item]) -> list[Item]:
        """Drops the words that stand before a left side, as in "the growth rate r = 1"."""
        equals = next((at for at, one in enumerate(clause) if one.is_sign("=")), 0)
        side = clause[equals - 2 : equals] if equals > 1 else []
        bracketed = is_label(side) and (side[0].end >= side[1].start or text_of(side[1:]) == "(0)")
        last = equals - (2 if bracketed else 1)
        lead = [at for at in range(max(last, 0)) if self._may_lead(clause[at], clause[at + 1])]
        if not lead:
            return clause
        first = lead[-1] + 1
        # In `mass x'' = -k x` the word is a factor.
        moving = any(one.order or "+" in text_of([one]) for one in clause[first:equals])
        factor = moving and (has_names(clause[equals:]) or clause[equals - 1].order > 1)
        if factor and not self.wordy and lead == [0] and clause[0].text.islower():
            return clause
        while first < last and clause[first].kind in ("number", "stray") and not factor:
            first += 1
        return clause[first:]

    def _without_last_words(self, clause: list[Item]) -> list[Item]:
        """Drops the words that follow a formula, as in "R = β/γ controls whether…"."""
        for at in range(3, len(clause) - 1):
            words = all(is_english(one, self.draft) for one in clause[at : at + 2])
            plain = words and not any(one.is_sign("=", "+", "*", "/", "^") for one in clause[at:])
            if plain and clause[at - 1].is_value and not after_a_number(clause[:at]):
                moves = any(len(one.text) == 1 and one.is_named for one in clause[at:][-1:])
                if is_equation(clause[:at]) and not moves:
                    self._skip(clause[at:])
                    return clause[:at]
        return clause

    def _may_lead(self, item: Item, after: Item) -> bool:
        if after.is_sign(*_ARITHMETIC):
            return False
        short = item.is_named and item.text.lower() in SHORT_WORDS
        return is_english(item, self.draft) or (
            short and after.is_value and not after.order and item.end < after.start
        )


def _leads_on(done: Sequence[Item], ahead: Sequence[Item]) -> bool:
    """Tells whether a word leads on to another value, as in `N = 5 at t = 0`."""
    short = len(ahead) == 3 and ahead[0].text in SHORT_WORDS and ahead[0].text != "if"
    return short and ahead[2].is_sign("=") and not ahead[1].order and after_a_number(done)


def _paired(clause: list[Item]) -> list[list[Item]]:
    """Returns `a, b = 1, 2` as two equations; or none, if it is not of that form."""
    sides = parted(clause, "=")
    if len(sides) != 2 or not sides[0]:
        return []
    equals = clause[len(sides[0])]
    if len(sides[1]) > 1 and sides[1][-1].is_sign(","):
        sides[1].pop()
    left, right = (side[0].items if len(side) == 1 and side[0].items else side for side in sides)
    names, values = parted(left, ","), parted(right, ",")
    if not (1 < len(names) == len(values) and all(map(is_label, names))):
        return []
    return [[*name, equals, *value] for name, value in zip(names, values, strict=True)]
