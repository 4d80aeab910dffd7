"""The numbers in a typed model's formulas, and the changes that would make one a slider."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

from models.language.textbook.draft import Change, Draft
from models.language.textbook.scanning.items import Item
from models.language.tokens import NUMBER

_LETTERS = "abckmpqsgf"
_MOST = 200  # numbers that are offered as sliders


class Number(NamedTuple):
    start: int
    end: int
    name: str  # of the slider that it would become
    changes: tuple[Change, ...]


def numbers_in(formulas: Sequence[Sequence[Item]], draft: Draft) -> list[Number]:
    """Lists the numbers. A term that equations share, as SIR's 0.5 S I, keeps one slider."""
    letter, delay = _free_name(draft, _LETTERS), _free_name(draft, ["tau"])
    alike: dict[tuple[str, str, int], dict[tuple[int, int], None]] = {}
    for term in chain.from_iterable(map(_terms, formulas)):
        written = "".join(token.text for token in term)
        for at, token in enumerate(term):
            if token.kind != "number" or not re.fullmatch(
                NUMBER, draft.text[token.start : token.end]
            ):
                continue
            before = term[max(at - 4, 0) : at]
            if [one.text for one in before[1:]] == ["(", "t", "-"] and before[0].kind == "name":
                key = delay, token.text, 0
            else:
                key = letter, written, at if len(term) > 1 else token.start
            alike.setdefault(key, {})[token.start, token.end] = None
    found: dict[tuple[int, int], Number] = {}
    for (name, _, _), places in list(alike.items())[:_MOST]:
        value = draft.text[slice(*next(iter(places)))]
        changes = [(start, end, _padded(name, draft.text, start, end)) for start, end in places]
        changes.append(draft.adding(f"{name} = {value}"))
        found |= {place: Number(*place, name, tuple(changes)) for place in list(places)[:_MOST]}
    return sorted(found.values())[:_MOST]


def _terms(tokens: Sequence[Item]) -> Iterator[list[Item]]:
    term: list[Item] = []
    depth = 0
    for token in tokens:
        depth += token.text.count("(") - token.text.count(")")
        if depth or not token.is_sign("+", "-"):
            term.append(token)
        elif term:
            yield term
            term = []
    yield term


def _free_name(draft: Draft, wishes: Sequence[str]) -> str:
    """Returns a name that is in no word, so that declaring it changes no other reading."""
    words = re.sub(r"\\(?!tau)[A-Za-z]+", "", draft.code).replace("τ", "tau").replace("_", "")
    numbered = (f"{wishes[0]}{number}" for number in count(1))
    return next(name for name in chain(wishes, numbered) if name not in words)


def _padded(name: str, text: str, start: int, end: int) -> str:
    if text[start - 1] == "^" and re.match(r"[^\W_]", text[end : end + 1]):
        return f"{name} "
    before = " " if re.match(r"\w", text[start - 1]) else ""
    return before + name + (" " if re.match(r"[\w(\[]", text[end : end + 1]) else "")
