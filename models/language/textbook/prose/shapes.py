"""What a few items in a row look like."""

import re
from collections.abc import Sequence

from models.language.textbook.draft import Draft
from models.language.textbook.english import NUMBER_WORD, looks_english
from models.language.textbook.scanning.items import Item, has_names

SHORT_WORDS = ("at", "in", "if", "so", "by", "as", "to")  # or products, such as a·t
_LONGEST_VALUE = 20  # items, with its unit


def is_equation(items: Sequence[Item]) -> bool:
    return any(item.is_sign("=") for item in items)


def is_label(side: Sequence[Item]) -> bool:
    return 0 < len(side) < 3 and side[0].is_named and all(one.is_bracketed for one in side[1:])


def is_english(item: Item, draft: Draft) -> bool:
    plain = item.is_named and not (item.index or item.mark)
    return plain and looks_english(item.text) and item.text not in draft.formula_words


def after_a_number(done: Sequence[Item]) -> bool:
    """Tells whether these end in a right side that may be a number and its unit."""
    for at in range(len(done) - 1, max(len(done) - _LONGEST_VALUE, 0), -1):
        if done[at].is_sign("gap", ",", "+"):
            break
        if done[at].is_sign("="):
            right = [one for one in done[at + 1 :] if not one.is_sign("-")]
            if right and re.fullmatch(NUMBER_WORD, right[0].text):
                return True
            return bool(right) and not has_names(right if done[at - 1].order > 1 else right[:1])
    return False
