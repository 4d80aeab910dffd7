"""Parts the mathematics into equations, however they are spread over lines or packed into one."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from models.language.textbook.draft import Draft
from models.language.textbook.prose.clauses import clauses
from models.language.textbook.prose.shapes import is_equation, is_label
from models.language.textbook.scanning.items import Item, has_names, parted, text_of

_OPERATORS = ("+", "-", "*", "/", "^", "=")


class Sentence(NamedTuple):
    left: list[Item]
    right: list[Item]
    at: int  # the end of its `=`


def rows(items: Sequence[Item], draft: Draft) -> list[list[Item]]:
    """Returns the rows. One with no `=` joins the one before, if either is plainly unfinished."""
    found: list[list[Item]] = []
    for row in _lines(items, draft):
        before = found[-1] if found else []
        goes_on = before and (before[-1].is_sign(*_OPERATORS) or row[0].is_sign(*_OPERATORS))
        if (before and row[0].is_sign("=")) or (goes_on and not is_equation(row)):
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
        elif _holds_equations(item) and not is_equation(line):
            yield from _lines(item.items, draft)
        else:
            line.append(item)


def _holds_equations(item: Item) -> bool:
    if item.kind != "group" or item.text not in ("{", r"\{", "cases"):
        return False
    return is_equation(item.items) or any(map(_holds_equations, item.items))


def _without_alignment(line: list[Item], draft: Draft) -> list[Item]:
    """Drops LaTeX's `&` or makes it a gap between columns. Elsewhere it is XPPAUT's "and"."""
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
    for clause in clauses(row, draft):
        yield from _chained(clause, draft)


def _chained(clause: list[Item], draft: Draft) -> Iterator[Sentence]:
    """Yields the sentences of `r = K = 1`, `x' = f(x) = 1 - x`, and `r=2 K=10`."""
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
    """Returns where a left side begins that only a space parts from the formula before, or 0."""
    cut = len(side) - (2 if side and side[-1].is_bracketed else 1)
    if cut < 1 or not (side[cut].is_named and side[cut - 1].is_value):
        return 0
    return cut if side[cut - 1].end < side[cut].start else 0


def _links(chain: list[list[Item]], places: list[int], draft: Draft) -> Iterator[Sentence]:
    if len(chain) == 3 and is_label(chain[2]) and not is_label(chain[1]):
        chain = [chain[0], chain[2], chain[1]]
    if len(chain) > 2 and has_names(chain[1]) and chain[1][-1:] and not _is_a_left_side(chain[1]):
        draft.skip(
            places[1] - 1, chain[-1][-1].end if chain[-1] else places[-1]
        )  # it is rearranged
        chain, places = chain[:2], places[:1]
    constant = not has_names(chain[-1])
    alike = all(len(side) == 1 and (constant or not side[0].order) for side in chain[:-1])
    for (left, right), at in zip(pairwise(chain), places, strict=True):
        if not left or (left is not chain[0] and not is_label(left)):
            cause = "this `=` needs a name or a derivative of its own before it."
            raise draft.error(cause, at - 1)
        yield Sentence(left, chain[-1] if alike else right, at)


def _is_a_left_side(side: list[Item]) -> bool:
    arguments = [one for group in side[1:] for one in group.items]
    return is_label(side) and not any(one.is_sign("-", "*", "/") for one in arguments)
