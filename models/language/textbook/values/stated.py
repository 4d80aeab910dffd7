"""Adds the values that tables and sentences state to those that have an `=`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from models.base.budget import checkpoint
from models.language.scope import spelled
from models.language.textbook.doubts.numerals import check_multiple
from models.language.textbook.draft import Draft, Offer, Stretch
from models.language.textbook.scanning.items import Item, name_of, text_of
from models.language.textbook.scanning.lexer import tokens
from models.language.textbook.scanning.nesting import nested
from models.language.textbook.sentences import Sentence
from models.language.textbook.values.commas import with_thousands
from models.language.textbook.values.in_words import in_words
from models.language.textbook.values.tables import Stated

_SHARE = re.compile(r"\(?(?:\\?%|per ?cent|per +(?P<count>10[0,]*0))")
_MOST_OFFERS = 4  # of columns, in one question


def with_stated(
    said: list[Sentence], tabled: Sequence[Stated], declared: Collection[str], draft: Draft
) -> tuple[list[Sentence], list[Stated]]:
    """Returns all the sentences in the text's order, and the stated values among them."""

    def items(stretch: Stretch) -> list[Item]:
        return nested(list(tokens(draft, *stretch, alone=True)), draft)

    def key(left: Sequence[Item]) -> str:
        return name_of(text_of(left).removeprefix("1/"))

    given = {*declared, *(key(one.left) for one in said if not draft.supposes(one.left[0].start))}
    formulas = spelled("".join(text_of([*one.left, *one.right]) for one in said))
    added: dict[tuple[str, str], tuple[Sentence, Stated]] = {}
    for number, one in enumerate([*tabled, *in_words(draft)]):
        checkpoint()
        left = items(one.name)
        left[0] = replace(left[0], index=left[0].index + one.species)
        in_passing = (
            number >= len(tabled) and spelled(text_of(left)).removeprefix("1/")[0] not in formulas
        )
        if key(left) in given or in_passing or key(left) == "t":
            continue
        right = with_thousands(items(one.value), draft)
        if not one.sure:
            _check_meant(one, draft)
        right += _scale_in(one, right[-1], draft)
        added.setdefault((key(left), text_of(right)), (Sentence(left, right, one.value[0]), one))
    stated = [one for _, one in added.values()]
    _check_columns([one for one in stated if one.others], draft)
    sentences = [*said, *(sentence for sentence, _ in added.values())]
    return sorted(sentences, key=lambda sentence: sentence.left[0].start), stated


def _check_meant(one: Stated, draft: Draft) -> None:
    naming = one.value[0], one.value[0], f"{draft.code[slice(*one.name)]} = "
    draft.doubt(
        f"is {draft.shown(*one.value)} the value of {draft.shown(*one.name)} itself?",
        one.value[0],
        draft.offer(*one.value, "if it is", naming),
        Offer("", "delete it, if it is not", ((*one.value, ""),)),
    )


def _scale_in(row: Stated, number: Item, draft: Draft) -> list[Item]:
    """Returns the division by which a unit such as % or per 1000 scales its value."""
    if not row.unit:
        return []
    if share := _SHARE.match(draft.code, *row.unit):
        divisor = (share["count"] or "100").replace(",", "")
        return [number.as_("sign", "/"), number.as_("number", divisor)]
    check_multiple(row.value, row.unit, draft)
    return []


def _check_columns(rows: Sequence[Stated], draft: Draft) -> None:
    """Asks about a table with a column of values for each of several cases."""
    if not rows:
        return
    offers = []
    for column in range(min(_MOST_OFFERS, 1 + max(len(one.others) for one in rows))):
        pairs = [(one.name, (one.value, *one.others)[: column + 1][-1]) for one in rows]
        line = ", ".join(" = ".join(draft.code[slice(*part)] for part in pair) for pair in pairs)
        offers.append(draft.line_offer(line, f"for column {column + 1} of them"))
    draft.doubt("this table has several columns of values.", rows[0].others[0][0], *offers)
