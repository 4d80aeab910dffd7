"""What copying does to a formula: exponents fall to the line, and × turns into x."""

import re
from collections.abc import Sequence
from itertools import takewhile

from models.language.textbook.scanning.items import Item
from models.language.textbook.vocabulary import Vocabulary


def check_damage(words: Vocabulary, items: Sequence[Item]) -> None:
    """Asks at the first sign of damage in one level of a formula, whose words are split."""
    draft = words.draft
    for at, item in enumerate(items[:-1]):
        before, after = items[at - 1] if at else None, items[at + 1]
        touching = item.end == after.start
        if touching and item.text == "(" and after.kind == "number" and after.text.isdigit():
            stretch = item.start, after.end
            raise draft.question(
                f"is the {after.text} in {draft.shown(*stretch)} a power?",
                after.start,
                draft.offer(*stretch, "if it is", (item.end, item.end, "^")),
                draft.offer(*stretch, "for a product", (item.end, item.end, "*")),
            )
        if touching and item.text == "1" and before and before.is_sign("/") and after.is_sign("+"):
            end = [after, *takewhile(lambda one: one.is_value, items[at + 2 :])][-1].end
            draft.doubt(
                f"is {draft.shown(item.start, end)} all below the line?",
                item.start,
                draft.offer(
                    before.start, end, "if it is", (item.start, item.start, "("), (end, end, ")")
                ),
                draft.offer(before.start, end, "if it is not", (item.end, item.end, " ")),
            )
        rest = items[at + 2 :] if touching and after.is_sign("-") else []
        if rest and rest[0].start == after.end and _may_have_lost_its_power(words, before, item):
            end = after.end
            for one in rest:
                if one.start != end or not one.is_value:
                    break
                end = one.end
            raise draft.question(
                f"is {draft.shown(after.start, end)} an exponent?",
                after.start,
                draft.offer(
                    item.start, end, "if it is", (item.end, item.end, "^("), (end, end, ")")
                ),
                draft.offer(item.start, end, "to subtract", (after.start, after.end, " - ")),
            )
        if before and _may_be_times(words, before, item, after):
            crosses = re.finditer(r"(?<=[\w)] )x(?= [\w(])", draft.code)
            changes = [(*one.span(), "*") for one in crosses if not words.knows("x")]
            stretch = before.start, after.end
            raise draft.question(
                f"does the x in {draft.shown(*stretch)} mean times?",
                item.start,
                draft.offer(*stretch, "if it does", *changes or [(item.start, item.end, "*")]),
                draft.offer(*stretch, "for a name", (before.end, item.start, "*")),
            )


def _may_have_lost_its_power(words: Vocabulary, before: Item | None, item: Item) -> bool:
    draft = words.draft
    if item.text == "10":
        return bool(before and before.is_sign("*") and draft.text[before.start] in "×·⋅")
    # Print leaves no space in an exponent, and some round every other minus.
    printed = draft.text[item.end] == "−" or " - " in draft.code
    return item.is_named and item.name == "e" and not words.knows("e") and printed


def _may_be_times(words: Vocabulary, before: Item, item: Item, after: Item) -> bool:
    if not (item.is_named and item.name == "x" and before.is_value and after.is_value):
        return False
    if words.draft.code[item.start - 1 : item.end + 1] != " x ":
        return False
    return after.text == "10" or (before.kind == "number" and not words.knows("x"))
