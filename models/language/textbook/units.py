"""The units after a value, as in `r = 0.5 per day`, which are no part of its formula."""

import re
from collections.abc import Sequence

from models.base.formats import listed
from models.language.textbook.draft import Draft
from models.language.textbook.items import Item, text_of, with_next
from models.language.textbook.sentences import Sentence

_LETTER_UNITS = "smhdgNJWKVAFMLΩ"
_UNIT = re.compile(
    r"per|(?:day|hour|hr|min|minute|sec|second|week|month|year|yr|cell|unit)s?|rad|Hz|Pa|mol"
    r"|[kcmμunp](?:[smgVASFMLlWJN]|mol)|[kM]?Ω"
)
_COUNTED = re.compile("[a-z]{4,}")  # such as individuals
_MOST_NAMED = 4


def without_units(said: Sequence[Sentence], draft: Draft) -> list[Sentence]:
    cuts = [_end_of_number(one) for one in said]
    names = {
        item.text
        for (left, right, _), cut in zip(said, cuts, strict=True)
        for item, _ in with_next([*left, *(right[:cut] if cut else right)])
        if item.is_named
    }
    letters = set("".join(names))
    done, dropped = [], []
    for sentence, cut in zip(said, cuts, strict=True):
        tail = sentence.right[cut:]
        if cut and _is_a_unit(sentence.right[cut - 1], tail, names, letters, draft):
            dropped.append(draft.shown(tail[0].start, tail[-1].end))
            sentence = sentence._replace(right=sentence.right[:cut])
        done.append(sentence)
    if dropped:
        shown = listed(list(dict.fromkeys(dropped)), _MOST_NAMED)
        draft.notes.append(f"Units are skipped, and not converted: {shown}.")
    return done


def _end_of_number(sentence: Sentence) -> int:
    """For a name that is set to a number and some words that could be units; or else 0."""
    left, right, _ = sentence
    if len(left) > 2 or not left[0].is_named or text_of(left[1:]) not in ("", "(0)"):
        return 0
    if left[0].order and len(left) == 1:
        return 0
    wordy = [any(one.is_named or one.index for one, _ in with_next([item])) for item in right]
    if not any(wordy):
        return 0
    cut = wordy.index(True)
    cut -= cut > 0 and right[cut - 1].is_sign("/")
    tail = right[cut:]
    if not (cut and right[cut - 1].is_value) or any(one.is_sign("+") for one in tail):
        return 0
    if right[cut - 1].end == tail[0].start and not tail[0].is_sign("/"):
        return 0
    words = [item for item, _ in with_next(tail) if item.is_named]
    return cut if all(map(_could_be_one, words)) and not re.search(r"-\D", text_of(tail)) else 0


def _could_be_one(word: Item) -> bool:
    text = word.text.rstrip("23")
    known = text in _LETTER_UNITS or _UNIT.fullmatch(text) or _COUNTED.fullmatch(text)
    return bool(known) and not (word.index or word.order)


def _is_a_unit(
    number: Item, tail: list[Item], names: set[str], letters: set[str], draft: Draft
) -> bool:
    """`b = 2 m` is a formula if the model has an m. `k = 8 N/m`, with no N, gets a question."""
    words = [item.text for item, _ in with_next(tail) if item.is_named]
    own = [word in names or (len(word) < 3 and word[-1] in letters) for word in words]
    upright = re.search(r"\\(mathrm|text)", draft.code[number.end : tail[-1].end])
    if upright or "per" in words or not any(own):
        return True
    if all(own) and not re.search(r"-\d", text_of(tail)) and not any(map(_UNIT.fullmatch, words)):
        return False
    if any(_UNIT.fullmatch(word) and len(word) > 2 and word not in names for word in words):
        return True
    stretch, gap = (number.start, tail[-1].end), (number.end, tail[0].start)
    product = (*gap, "*1" if tail[0].is_sign("/") else "*")
    raise draft.question(
        f"is {draft.shown(tail[0].start, tail[-1].end)} a unit?",
        tail[0].start,
        draft.offer(*stretch, "if it is", (number.end, tail[-1].end, "")),
        draft.offer(*stretch, "for a formula", product),
    )
