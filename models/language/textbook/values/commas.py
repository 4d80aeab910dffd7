"""A comma between digits, which marks decimals or thousands."""

import re
from collections.abc import Sequence
from dataclasses import replace

from models.language.textbook.draft import Draft
from models.language.textbook.scanning.items import Item


def check_commas(draft: Draft, items: Sequence[Item]) -> None:
    """Asks about `0,5`, outside a function's arguments."""
    for whole, comma, part in zip(items, items[1:], items[2:], strict=False):
        if _are_one_number(whole, comma, part):
            stretch, place = (whole.start, part.end), (comma.start, comma.end)
            offers = [draft.offer(*stretch, "for a decimal", (*place, "."))]
            if _may_be_thousands(whole, part):
                offers.append(draft.offer(*stretch, "for thousands", (*place, "")))
            question = f"what does the comma in {draft.shown(*stretch)} mean?"
            raise draft.question(question, comma.start, *offers)


def with_thousands(items: Sequence[Item], draft: Draft) -> list[Item]:
    """Makes `400,000` one number, in a text whose decimals have points."""
    done: list[Item] = []
    for item in items:
        done.append(item)
        if draft.has_points and len(done) > 2 and _are_one_number(*done[-3:]):
            whole, _, part = done[-3:]
            if _may_be_thousands(whole, part):
                done[-3:] = [replace(whole, text=whole.text + part.text, end=part.end)]
    check_commas(draft, done)
    return done


def _are_one_number(whole: Item, comma: Item, part: Item) -> bool:
    digits = whole.kind == part.kind == "number" and comma.is_sign(",")
    return digits and whole.end == comma.start and comma.end == part.start


def _may_be_thousands(whole: Item, part: Item) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2},\d{3}(\.\d*)?", f"{whole.text},{part.text}"))
