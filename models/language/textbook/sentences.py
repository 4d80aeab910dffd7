"""Parts the mathematics into equations, however they are spread over lines or packed into one."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from models.language.textbook.draft import Draft
from models.language.textbook.functions import is_function
from models.language.textbook.items import COMPARISONS, Item, parted, text_of

_LEAD_INS = ("where", "with", "and", "let", "for", "take", "set", "given", "const", "var", "here")
_PROSE = (*_LEAD_INS, "the", "is", "are", "of", "we", "use", "assume", "suppose", "from", "that")
_ARTICLES = ("the", "a", "an")
_OPERATORS = ("+", "-", "*", "/", "^", "=")
_EQUATION_NUMBER = re.compile(r"\(\d+(\.\d+)*[a-z]?\)")
_NUMBERED_LINE = re.compile(r" (\([1-9][\d.]*[a-z]?\)) *$", re.MULTILINE)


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
    if row and row[0].text == "if" and any(one.text == "then" for one in row):
        cause = "write a reset as an event: `global 1 v-30 {v=c; u=u+d}` when v rises through 30."
        raise draft.error(cause, row[0].start)
    for clause in _clauses(_with_equals(row), draft):
        if _is_equation(clause):
            yield from _chained(clause, draft)
        elif any(_is_prose(item) or item.is_sign(*COMPARISONS) for item in clause):
            draft.notes.append(f"{draft.shown(clause[0].start, clause[-1].end)} is skipped.")
        elif any(item.order for item in clause):
            raise draft.error("an `=` is missing. Write `x' = ...`.", clause[0].start)
        else:
            cause = "this is not an equation or a value. Write `x' = ...` or `a = 1`."
            raise draft.error(cause, clause[0].start)


def _is_prose(item: Item) -> bool:
    return item.is_named and item.text.lower() in _PROSE


def _with_equals(row: list[Item]) -> list[Item]:
    """`r is 0.5`; Mathematica's `==`; and `a, b = 1, 2` as two equations."""
    plain = _is_equation(row)
    row = [
        item.as_("sign", "=")
        if (item.text == "is" and after.kind == "number") or (item.is_sign("==") and not plain)
        else item
        for item, after in zip(row, [*row[1:], *row[-1:]], strict=True)
    ]
    sides = parted(row, "=")
    if len(sides) != 2 or not sides[0]:
        return row
    equals = row[len(sides[0])]
    left, right = (side[0].items if len(side) == 1 and side[0].items else side for side in sides)
    names, values = parted(left, ","), parted(right, ",")
    if not (1 < len(names) == len(values) and all(map(_is_label, names))):
        return row
    pairs = zip(names, values, strict=True)
    return [
        one for name, value in pairs for one in (*name, equals, *value, equals.as_("sign", "gap"))
    ]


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
        if len(parts := parted(_with_equals(clause), "gap")) > 1:
            yield from filter(None, parts)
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
    equals = next((at for at, one in enumerate(clause) if one.is_sign("=")), 0)
    if any(map(_is_prose, clause[: max(equals - 1, 0)])):
        wordy = [len(one.text) > 1 and one.kind == "word" and one.text.isalpha() for one in clause]
        lead = (at for at in range(equals - 1) if wordy[at] or clause[at].is_sign("."))
        first = max(lead, default=0) + 1 - (clause[equals - 1].is_bracketed and wordy[equals - 2])
    while first < equals - 1 and _is_remark(clause[first]):
        first += 1
    for at in range(equals, last - 1):
        if equals and clause[at].text == "is" and clause[at + 1].text in _ARTICLES:
            last = min(last, at)
    while first < last and (clause[last - 1].is_sign(".") or _is_remark(clause[last - 1])):
        last -= 1
    clause = clause[first:last]
    if not (clause and _EQUATION_NUMBER.fullmatch(text_of(clause[-1:]))):
        return clause
    *formula, number = clause
    if not formula or formula[-1].is_sign("."):
        return formula[:-1]
    gap = draft.text[formula[-1].end : number.start]
    takes_it = not formula[-1].is_value or is_function(formula[-1].text)
    if takes_it or not gap.isspace() or not _is_equation(formula):
        return clause
    apart = gap != " "
    if apart or len(set(_NUMBERED_LINE.findall(draft.code))) > 1:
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
