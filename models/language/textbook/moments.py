"""Maps: every way to say at which step a value is taken, turned into `x(t + 1)` and its like."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from models.language.textbook.draft import Draft
from models.language.textbook.scanning.items import (
    LETTER,
    Item,
    name_of,
    replaced,
    text_of,
    with_next,
)
from models.language.textbook.sentences import Sentence

_COUNTER = "[tnkijmτyg]"
_AHEAD = re.compile(rf"{LETTER}\w*?(?:_(?:\w+,)?|\()(?P<clock>{_COUNTER})\+\d+\)?")
_PRESENT = re.compile(rf"(?P<name>{LETTER}\w*?)(?:_|\()(?P<clock>{_COUNTER})\)?")
_FLATTENED = re.compile(rf"(?P<name>{LETTER}\w*?)_?(?P<clock>[tnk])\+1")  # as a PDF gives it up
_DIFFERENCE = re.compile(rf"(?:Δ|Delta_?)(?P<name>{LETTER}\w*?)(?:_(?P<clock>[tn]))?(?:/Δt)?")


def step_counter(sentences: Sequence[Sentence]) -> str:
    """Returns the letter that counts a map's steps, if these are a map's equations."""
    for left, right, _ in sentences:
        for item, after in with_next(left):
            stated = text_of([item, after] if after and after.is_bracketed else [item])
            if item.is_named and (match := _AHEAD.fullmatch(stated)):
                return name_of(match["clock"])
        whole = text_of(left)
        if match := _FLATTENED.fullmatch(whole) or _DIFFERENCE.fullmatch(whole):
            return match["clock"] or "t"
        if (match := _PRESENT.fullmatch(whole)) and re.search(
            rf"[_(]{match['clock']}-\d", text_of(right)
        ):
            return name_of(match["clock"])
    return ""


def with_moments(sentence: Sentence, clock: str, draft: Draft) -> Sentence:
    left, right, at = sentence
    place = Item("name", "", left[0].start, left[-1].end)
    whole = text_of(left)
    if len(left) == 3 and (match := _FLATTENED.fullmatch(whole)):
        left = [place.as_("name", match["name"]), _moment(place, f"{clock}+1")]
        if lag := re.search(
            rf"(?<=\w){clock}[-+]\d", draft.code[at : right[-1].end if right else at]
        ):
            start, end = at + lag.start(), at + lag.end()
            raise draft.question(
                f"is {draft.shown(start, end)} a subscript?",
                start,
                draft.offer(start, end, "if it is", (start, end, f"_{{{lag[0]}}}")),
                draft.offer(start, end, "if it is not", (start + 1, start + 1, " ")),
            )
    elif match := _DIFFERENCE.fullmatch(whole):
        name = place.as_("name", match["name"])
        left = [name, _moment(place, f"{clock}+1"), place.as_("sign", "-"), name]
    rule = partial(_bracketed, clock)
    return Sentence(replaced(left, rule), replaced(right, rule), at)


def with_lags(items: Sequence[Item], clock: str) -> list[Item]:
    """Returns a flow's `N_{t-τ}` as N(t − τ)."""
    lag = f"{clock}-"
    return replaced(items, lambda one: _bracketed(clock, one) if one.index.startswith(lag) else [])


def _bracketed(clock: str, item: Item) -> list[Item]:
    """Returns a name with the subscript that tells its step as a bracket; or else nothing."""
    if not item.is_named:
        return []
    own, _, last = item.index.rpartition(",")
    if item.loose and not own and last[0] == clock and last not in ("tot", "th", "max"):
        cut = item.end - len(last) + 1  # as in x_ny
        name = replace(item, index="", loose=False, end=cut)
        return [name, _moment(item, clock), Item("word", last[1:], cut, item.end)]
    if name_of(re.split("[-+]", last)[0]) == clock:
        return [replace(item, index=own, loose=item.loose and bool(own)), _moment(item, last)]
    return []


def _moment(place: Item, text: str) -> Item:
    parts = [
        place.as_("number" if part[0].isdigit() else "sign" if part in "+-" else "word", part)
        for part in re.findall(r"\d+\.?\d*|\w+|[-+]", text)
    ]
    return place.as_("group", "(", *parts)


def tells_time(group: Item | None, clock: str) -> bool:
    """Tells whether it is (t), (t − …) or (t + …)."""
    if not (group and group.is_bracketed and group.items and group.items[0].is_named):
        return False
    first, *rest = group.items
    return first.name == clock and (not rest or rest[0].is_sign("+", "-"))


def steps_ahead(group: Item | None, clock: str) -> int | None:
    """Returns 2 for (t + 2), or None unless it is the present and a whole number."""
    if not (group and tells_time(group, clock)):
        return None
    rest = text_of(group.items[1:]) or "+0"
    return int(rest) if re.fullmatch(r"[-+]\d{1,6}", rest) else None
