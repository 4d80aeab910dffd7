"""Parts the mathematics into equations, however they are spread over lines or packed into one."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from models.language.textbook.draft import Draft
from models.language.textbook.items import COMPARISONS, Item, parted, text_of

_LEAD_INS = ("where", "with", "and", "let", "for", "take", "set", "given", "const", "var", "here")
_OPERATORS = ("+", "-", "*", "/", "^", "=")
_EQUATION_NUMBER = re.compile(r"\(\d+(\.\d+)*[a-z]?\)")


class Sentence(NamedTuple):
    left: list[Item]
    right: list[Item]
    at: int  # the end of its `=`


def rows(items: Sequence[Item], draft: Draft) -> list[list[Item]]:
    """A row that has no `=` of its own joins the one before, if either is plainly unfinished."""
    found: list[list[Item]] = []
    for row in _lines(items, draft):
        before = found[-1] if found else []
        goes_on = before and (before[-1].is_sign(*_OPERATORS) or row[0].is_sign(*_OPERATORS))
        if (before and row[0].is_sign("=")) or (goes_on and not _is_equation(row)):
            before += row
        else:
            found.append(row)
    return found


def _lines(items: Sequence[Item], draft: Draft) -> Iterator[list[Item]]:
    line: list[Item] = []
    for item in [*items, Item("break", "", 0, 0)]:
        if item.kind == "break":
            if line := _without_alignment(line, draft):
                yield line
            line = []
        elif not _is_equation(line) and _holds_equations(item):
            yield from _lines(item.items, draft)
        else:
            line.append(item)


def _holds_equations(item: Item) -> bool:
    if item.kind != "group" or item.text not in ("{", r"\{", "cases"):
        return False
    return _is_equation(item.items) or any(map(_holds_equations, item.items))


def _is_equation(items: Sequence[Item]) -> bool:
    return any(item.is_sign("=") for item in items)


def _without_alignment(line: list[Item], draft: Draft) -> list[Item]:
    """LaTeX's `&` lines up an `=`, or parts two columns. Elsewhere it is XPPAUT's "and"."""
    kept: list[Item] = []
    for item, after in pairwise([*line, None]):
        assert item
        beside = [one for one in (*kept[-1:], after) if one]
        if not item.is_sign("&", "gap"):
            kept.append(item)
        elif len(beside) == 2 and not any(one.is_sign(*_OPERATORS, "gap") for one in beside):
            kept.append(item.as_("sign", "gap") if draft.is_latex else item)
    return kept


def sentences(row: list[Item], draft: Draft) -> Iterator[Sentence]:
    if any(item.is_sign("...") for item in row):  # as in n = 0, 1, 2, …
        starts = [at - 1 for at, item in enumerate(row) if item.is_sign("=")]
        if starts and re.fullmatch(r".=[\d,]+\.\.\.\.?", text_of(row[starts[-1] :])):
            row = row[: starts[-1]]
    for clause in _clauses(row, draft):
        if _is_equation(clause):
            yield from _chained(clause, draft)
        elif any(item.is_sign(*COMPARISONS) for item in clause):
            draft.notes.append(f"{draft.shown(clause[0].start, clause[-1].end)} is skipped.")
        elif any(item.order for item in clause):
            raise draft.error("an `=` is missing. Write `x' = ...`.", clause[0].start)
        else:
            cause = "this is not an equation or a value. Write `x' = ...` or `a = 1`."
            raise draft.error(cause, clause[0].start)


def _clauses(row: list[Item], draft: Draft) -> Iterator[list[Item]]:
    check_commas(draft, row)
    marked = [
        one.as_("sign", ",") if one.is_named and one.text.lower() in _LEAD_INS[:3] else one
        for one in row
    ]
    listed: list[list[Item]] = []  # the a and b of `a, b, c > 0`
    for clause in parted(marked, ",", "gap"):
        if not (clause := _trimmed(clause, draft)):
            continue
        if len(clause) == 1 and clause[0].is_named:
            listed.append(clause)
            continue
        if _is_equation(clause):
            yield from listed
        listed = []
        yield clause
    yield from listed


def check_commas(draft: Draft, items: Sequence[Item]) -> None:
    """`0,5`, outside a function's arguments."""
    for whole, comma, part in zip(items, items[1:], items[2:], strict=False):
        digits = whole.kind == part.kind == "number" and comma.is_sign(",")
        if digits and whole.end == comma.start == part.start - 1:
            stretch, place = (whole.start, part.end), (comma.start, comma.end)
            offers = [draft.offer(*stretch, "for a decimal", (*place, "."))]
            if len(part.text) == 3 and whole.text != "0":
                offers.append(draft.offer(*stretch, "for thousands", (*place, "")))
            question = f"what does the comma in {draft.shown(*stretch)} mean?"
            raise draft.question(question, comma.start, *offers)


def _trimmed(clause: list[Item], draft: Draft) -> list[Item]:
    """Without the words that lead in, and the full stop, remark or number that follows."""
    first, last = 0, len(clause)
    while first < last - 1 and not clause[first + 1].is_sign("="):
        if not (clause[first].text.lower() in _LEAD_INS or _is_remark(clause[first])):
            break
        first += 1
    while first < last and (clause[last - 1].is_sign(".") or _is_remark(clause[last - 1])):
        last -= 1
    clause = clause[first:last]
    if not (clause and _EQUATION_NUMBER.fullmatch(text_of(clause[-1:]))):
        return clause
    *formula, number = clause
    if not formula or formula[-1].is_sign("."):
        return formula[:-1]
    if not formula[-1].is_value or formula[-1].end == number.start or not _is_equation(formula):
        return clause
    if number.start - formula[-1].end > 1 or "\t" in draft.text[formula[-1].end : number.start]:
        draft.notes.append(f"{draft.shown(number.start, number.end)} is the equation's number.")
        return formula
    stretch = formula[-1].start, number.end
    raise draft.question(
        f"is {draft.shown(number.start, number.end)} the equation's number?",
        number.start,
        draft.offer(*stretch, "if it is", (formula[-1].end, number.end, "")),
        draft.offer(*stretch, "to multiply by it", (formula[-1].end, number.start, "*")),
    )


def _is_remark(item: Item) -> bool:
    """Several words, or words in brackets, within `\\text`."""
    if item.kind != "group":
        return False
    if item.index == "text":
        return not any(one.is_sign("+", "*", "/", "^") for one in item.items)
    return item.text == "(" and len(item.items) == 1 and item.items[0].index == "text"


def _chained(clause: list[Item], draft: Draft) -> Iterator[Sentence]:
    """`r = K = 1`, `x' = f(x) = 1 - x`, and `r=2 K=10`."""
    sides = parted(clause, "=")
    ends = [item.end for item in clause if item.is_sign("=")]
    chain, places = [sides[0]], []
    for side, at in zip(sides[1:], ends, strict=True):
        places.append(at)
        cut = 0 if side is sides[-1] else _next_left_side(side)
        chain.append(side[:cut] if cut else side)
        if cut or side is sides[-1]:
            yield from _links(chain, places, draft)
            chain, places = [side[cut:]], []


def _next_left_side(side: list[Item]) -> int:
    """Where it begins, if only a space parts it from the formula before; or else 0."""
    cut = len(side) - (2 if side and side[-1].is_bracketed else 1)
    if cut < 1 or not (side[cut].is_named and side[cut - 1].is_value):
        return 0
    return cut if side[cut - 1].end < side[cut].start else 0


def _links(chain: list[list[Item]], places: list[int], draft: Draft) -> Iterator[Sentence]:
    if len(chain) == 3 and _is_label(chain[2]) and not _is_label(chain[1]):
        chain = [chain[0], chain[2], chain[1]]
    for (left, right), at in zip(pairwise(chain), places, strict=True):
        if not left or (left is not chain[0] and not _is_label(left)):
            cause = "this `=` needs a name or a derivative of its own before it."
            raise draft.error(cause, at - 1)
        alike = all(len(side) == 1 and not side[0].order for side in chain[:-1])
        yield Sentence(left, chain[-1] if alike else right, at)


def _is_label(side: list[Item]) -> bool:
    return 0 < len(side) < 3 and side[0].is_named and all(one.is_bracketed for one in side[1:])
