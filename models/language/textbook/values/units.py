"""What follows a value's number: words that scale it, as "million" does, its unit, or a remark."""

import re
from collections.abc import Iterator, Mapping, Sequence

from models.base.formats import GREEK, exact_text, listed
from models.language.textbook.doubts.numerals import (
    check_always,
    check_number,
    check_tonnes,
    check_unit,
    check_what_follows,
)
from models.language.textbook.draft import Draft, Stretch
from models.language.textbook.english import COUNTS, SCALES
from models.language.textbook.prose.shapes import is_english
from models.language.textbook.scanning.items import (
    Item,
    flattened,
    has_names,
    named_in,
    text_of,
)
from models.language.textbook.sentences import Sentence
from models.language.textbook.values.time_units import check_one_unit

_LETTER_UNITS = "smhdgNJWKVAFMLΩ"
_UNIT = re.compile(
    r"per|(?:day|hour|hr|min|minute|sec|second|week|month|year|yr|cell|unit)s?|rad|Hz|Pa|mol"
    r"|[kcmμunp](?:[smgVASFMLlWJN]|mol)|[kM]?Ω|ha|wk|mo|ppm|ppt|CFU"
)
_COUNTED = re.compile("[a-z]{4,}")  # such as individuals
_AFTER_PER = {"cent": 100.0, "mille": 1000.0, "mil": 1000.0}
_A_REMARK = re.compile(r"[^+*=]*?(?:[a-z]{3}|CI|SE|SD)[^+*=(]*|[x*] ?10\S*")
_NO_FORMULA = ("±", "°", r"\pm", r"\circ")
_MOST_NAMED = 4  # in one note


def without_units(
    said: Sequence[Sentence], draft: Draft, unit_cells: Mapping[int, Stretch]
) -> list[Sentence]:
    """Drops the values' units. `unit_cells` are a table's, by the place where a value begins."""
    said = [
        one._replace(right=_scaled(one.right, draft)) if _sets_a_name(one) else one for one in said
    ]
    cuts = [_end_of_number(one.right, draft) if _sets_a_name(one) else 0 for one in said]
    names = {
        item.name if item.index.isdigit() else item.text
        for (left, right, _), cut in zip(said, cuts, strict=True)
        for item in named_in(left, right[:cut] if cut else right)
    }
    letters = set(re.sub(r"\D\d", "", " ".join(names)))
    others = "".join(
        text_of([*one.left, *([] if _sets_a_name(one) else one.right)]) for one in said
    )
    begins = {one.right[0].start for one in said if one.right}
    done, units = [], dict[int, Stretch]()
    for sentence, cut in zip(said, cuts, strict=True):
        right, tail = sentence.right, sentence.right[cut:]
        if cut and _is_a_unit(right[cut - 1], tail, names, letters, draft):
            check_unit(right[cut - 1], tail, draft)
            sentence = sentence._replace(right=right[:cut])
            units[right[cut - 1].end] = tail[0].start, tail[-1].end
        elif right and right[0].start in unit_cells:
            units[right[-1].end] = unit_cells[right[0].start]
        if right and _sets_a_name(sentence):
            check_number((right[0].start, sentence.right[-1].end), others, draft)
            check_tonnes(sentence.right, draft)
            if not has_names(sentence.right):
                check_what_follows((right[0].start, right[-1].end), names, begins, draft)
        if right and text_of(sentence.left[1:]) != "(0)":
            check_always((right[0].start, right[-1].end), names, draft)
        done.append(sentence)
    check_one_unit(units, draft)
    if shown := list(dict.fromkeys(draft.shown(*one) for one in units.values() if one[0] < one[1])):
        draft.notes.append(f"After a value, these are skipped: {listed(shown, _MOST_NAMED)}.")
    return done


def is_number(right: list[Item], draft: Draft) -> bool:
    """Tells whether a right side is plainly a number, with or without words after it."""
    right = _scaled(right, draft)
    tail = right[_end_of_number(right, draft) or len(right) :]
    units = any(len(item.text) > 2 and _UNIT.fullmatch(item.text) for item in flattened(tail))
    return not has_names(right) or units or bool(tail and _is_plainly_words(tail, draft))


def _sets_a_name(sentence: Sentence) -> bool:
    left = reciprocal_of(sentence.left) or sentence.left
    if len(left) > 2 or not left[0].is_named or text_of(left[1:]) not in ("", "(0)"):
        return False
    return not (left[0].order and len(left) == 1)


def reciprocal_of(left: list[Item]) -> list[Item]:
    """Returns the γ of `1/γ` or `γ^-1`, alone in a list; or nothing."""
    names = named_in(left)
    alone = len(names) == 1 and not names[0].order
    return (
        names if alone and text_of(left) in (f"1/{text_of(names)}", f"{text_of(names)}^-1") else []
    )


def _spelled_out(items: Sequence[Item]) -> Iterator[Item]:
    """Yields the items, with the words of a `\\text` on their own if one of them scales."""
    for item in items:
        words = item.items if item.index == "text" and item.kind == "group" else ()
        scales = any(_scale_of(one) or one.text in _AFTER_PER for one in words)
        yield from words if scales else [item]


def _scale_of(item: Item) -> float | None:
    word = item.text.lower() if len(item.text) > 3 else item.text
    return SCALES.get(word.removesuffix("s")) if item.is_named and not item.index else None


def _scaled(right: list[Item], draft: Draft) -> list[Item]:
    """Turns the number words at its head into numbers: "2 million", "half a million"."""
    items = list(_spelled_out(right))
    at = next((at for at in range(len(items)) if has_names(items[at : at + 1])), len(items))
    if any(one.is_sign("+") for one in items[:at]) or (at and not items[at - 1].is_value):
        return right
    done = items[:at]
    while at < len(items):
        item, after = items[at], items[at + 1] if at + 1 < len(items) else None
        own = item.text in draft.defined_words or (item.text == "bn" and not done)
        factor = _scale_of(item) or (None if done else COUNTS.get(item.text))
        if (
            factor is not None
            and not own
            and not (after and after.is_sign("-") and after.start == item.end)
        ):
            done += [item.as_("sign", "*")] if done else []
            done.append(item.as_("number", exact_text(factor)))
        elif (
            done and after and item.text in ("per", "in", "every") and (divisor := _divisor(after))
        ):
            done += [item.as_("sign", "/"), after.as_("number", divisor)]
            at += 1
        elif not (item.text == "a" and after and _scale_of(after)):
            break
        at += 1
    return done + items[at:] if done else right


def _divisor(item: Item) -> str:
    if item.kind == "number":
        return item.text
    scale = _scale_of(item) or _AFTER_PER.get(item.text)
    return exact_text(scale) if scale and scale > 1 else ""


def _end_of_number(right: list[Item], draft: Draft) -> int:
    """Returns where a number ends, if words that could be units or a remark follow; or else 0."""
    wordy = [
        any(one.is_named or one.index or one.text in _NO_FORMULA for one in flattened([item]))
        for item in right
    ]
    if not any(wordy):
        return 0
    cut = wordy.index(True)
    cut -= cut > 0 and right[cut - 1].is_sign("/")
    tail = right[cut:]
    if not (cut and right[cut - 1].is_value) or any(one.is_sign("+") for one in tail):
        return 0
    if _is_plainly_words(tail, draft):
        return cut
    if right[cut - 1].end == tail[0].start and not tail[0].is_sign("/"):
        return 0
    words = named_in(tail)
    inverse = re.fullmatch(r"[ay]\^?-1", text_of(tail))
    return (
        cut
        if inverse or (all(map(_could_be_one, words)) and not re.search(r"-\D", text_of(tail)))
        else 0
    )


def _is_plainly_words(tail: list[Item], draft: Draft) -> bool:
    first = next(item for item in flattened(tail) if not (item.items or item.is_sign("/")))
    if first.text in (*_NO_FORMULA, "per") or tail[0].index == "text":
        return True
    if tail[0].text == "(" and len(tail) == 1 and draft.code[tail[0].start - 1] == " ":
        inside = draft.code[tail[0].start + 1 : tail[0].end - 1]
        words = set(re.findall(r"\w+", inside))
        divides = "/" in inside and not any(map(_UNIT.fullmatch, words))
        if divides or re.search(r" - |-\w\b(?<!\d)", inside):
            return False
        return bool(_A_REMARK.fullmatch(inside)) and not words & {*draft.defined_words, *GREEK}
    apart = not draft.code[first.start - 1].isdigit()
    if first.text in ("at", "in", "to", "or", "on", "by", "as", "if", "a") and apart:
        return text_of(tail) == "to" or (
            len(tail) > 1
            and tail[1].is_value
            and tail[1].start > tail[0].end
            and (first.text != "a" or is_english(tail[1], draft))
        )
    return apart and is_english(first, draft) and not draft.code.startswith("(", first.end)


def _could_be_one(word: Item) -> bool:
    text = word.text.rstrip("23")
    known = text in _LETTER_UNITS or _UNIT.fullmatch(text) or _COUNTED.fullmatch(text)
    return bool(known) and not (word.index or word.order)


def _is_a_unit(
    number: Item, tail: list[Item], names: set[str], letters: set[str], draft: Draft
) -> bool:
    """Tells whether `tail` is a unit. `2 m` is a formula if the model has an m; some ask."""
    words = [item.text for item in named_in(tail)]
    own = [word in names or (len(word) < 3 and set(word) <= letters) for word in words]
    upright = re.search(r"\\(mathrm|text)", draft.code[number.end : tail[-1].end])
    worded = _is_plainly_words(tail, draft)
    symbols = [word for word, mine in zip(words, own, strict=True) if mine and len(word) == 1]
    multiplies = tail[0].is_named and set(symbols) - {"a", *_LETTER_UNITS}  # as in `2 growth x`
    if upright or "per" in words or not any(own) or (worded and not multiplies):
        return True
    stretch, gap = (number.start, tail[-1].end), (number.end, tail[0].start)
    asked = (
        f"is {draft.shown(tail[0].start, tail[-1].end)} a unit?",
        tail[0].start,
        draft.offer(*stretch, "if it is", (tail[0].start, tail[-1].end, "")),
        draft.offer(*stretch, "for a formula", (*gap, "*1" if tail[0].is_sign("/") else "*")),
    )
    if worded:
        draft.doubt(*asked)
        return False
    if all(own) and not re.search(r"-\d", text_of(tail)) and not any(map(_UNIT.fullmatch, words)):
        if words in (["d"], ["h"]) and not re.search(r"[*/] *1 *$", draft.code[: number.end][-9:]):
            draft.doubt(*asked)
        return False
    if any(_UNIT.fullmatch(word) and len(word) > 2 and word not in names for word in words):
        return True
    if re.fullmatch(r"[ay]\^?-1", text_of(tail)):
        draft.doubt(*asked)
        return False
    raise draft.question(*asked)
