"""Words that explain a name, as in `r = growth rate = 0.5` and `K = 100 - the capacity`."""

import re
from collections.abc import Sequence
from itertools import pairwise

from models.language.textbook.draft import Draft, Offer
from models.language.textbook.english import NUMERAL, SMALL_WORDS, looks_english
from models.language.textbook.prose.shapes import (
    SHORT_WORDS,
    after_a_number,
)
from models.language.textbook.scanning.items import Item

_NUMBER_WORD = re.compile(f"(?=[a-z]){NUMERAL}")


def without_glosses(row: Sequence[Item], draft: Draft) -> list[Item]:
    kept, at = list[Item](), 0
    while at < len(row):
        end = _end_of_gloss(row, at, draft) if row[at].is_sign("=", "-") and kept else at
        if end == at:
            kept.append(row[at])
        else:
            draft.skip(row[at].start, row[end - 1].end)
            kept += [] if end < len(row) and row[end].is_sign("=") else [row[at].as_("sign", "gap")]
        at = max(end, at + 1)
    return kept


def _end_of_gloss(row: Sequence[Item], sign: int, draft: Draft) -> int:
    """Returns the end of the words after this sign, if only words follow; or else its place."""
    end, words = sign + 1, 0
    while end < len(row) and not row[end].is_sign("=", ",", "gap", ".", ":"):
        item, apart = row[end], row[end - 1].end < row[end].start
        leads = end + 1 < len(row) and row[end + 1].is_sign("=")
        if _is_a_word(item) and not _NUMBER_WORD.match(draft.code, item.start):
            new = leads or item.text not in draft.defined_words
            words += new and (apart or not words)
        else:
            hyphen = item.is_sign("-") and not apart
            numbered = item.kind == "number" and row[end - 1].text == "species"
            if not (hyphen or numbered or (apart and item.text == "(")):
                return sign
        if not words:
            return sign
        end += 1
    goes_on = end < len(row) and row[end].is_sign("=")
    if row[sign].is_sign("="):
        return end if words > 1 and (goes_on or not row[sign - 1].order) else sign
    if not draft.code.startswith(" ", row[sign].end):
        return sign
    if words and draft.text[row[sign].start] == "—":
        return end
    if words > 1 and (after_a_number(row[:sign]) or row[sign + 1].text in SMALL_WORDS):
        return end
    if words > 1:
        _doubt_term(row[sign:end], draft)
    return sign


def _doubt_term(items: Sequence[Item], draft: Draft) -> None:
    """Asks whether words after a dash are a term, as `- natural deaths` may be, or a title."""
    dash, *words = items
    stretch = dash.start, words[-1].end
    joints = [(a.end, b.start, "_") for a, b in pairwise(words) if b.is_named]
    draft.doubt(
        f"is {draft.shown(*stretch)} part of the equation?",
        dash.start,
        draft.offer(*stretch, "for one name", *joints),
        Offer("", "delete it, if it is not", ((*stretch, ""),)),
    )


def _is_a_word(item: Item) -> bool:
    plain = item.text in (*SMALL_WORDS, *SHORT_WORDS)
    return item.is_named and not item.index and (plain or looks_english(item.text))
