"""Pieces of a model's text that remember where they came from."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from models.base.errors import ModelError

XPPAUT_BEGINS, XPPAUT_ENDS = "# begin XPPAUT only", "# end XPPAUT only"
_BRACKET = re.compile(f"{XPPAUT_BEGINS}|{XPPAUT_ENDS}")
_XPPAUTS_PART = re.compile(f"{XPPAUT_BEGINS}(?:(?!{XPPAUT_BEGINS}).)*?{XPPAUT_ENDS}", re.DOTALL)
LINE_BREAK = re.compile(r"\r\n|\r|\n")
# A `%` late in a line must be followed by words: `x % 2` is a mistake to report, not a comment.
_COMMENT = re.compile(r'#|^ *[%"“”]| %(?= *[^\W\d]\w* +\w)')
_NOT_A_COMMENT = re.compile(r" *(#include +\S+ *$|% *\[ *\d+ *\.\.)")
# One character for one, so that columns stay true.
_LOOKALIKES = str.maketrans("−–×·⋅∗÷′’µ\t\f\v\u00a0\u2009\u202f\u200b\ufeff", "--****/''μ        ")


@dataclass(frozen=True)
class Span:
    """Is part of a logical line, which `\\` may have joined from several lines of the text."""

    text: str
    line: int = 1
    offset: int = 0  # of `text` in its logical line
    joins: tuple[int, ...] = ()  # where each continuation begins in the logical line

    def part(self, start: int, end: int | None = None) -> Self:
        return replace(self, text=self.text[start:end], offset=self.offset + start)

    def group(self, match: re.Match[str], name: str | int) -> Self:
        return self.part(*match.span(name))

    def stripped(self) -> Self:
        return self.part(len(self.text) - len(self.text.lstrip()), len(self.text.rstrip()))

    def error(self, cause: str, at: int = 0) -> ModelError:
        position = self.offset + at
        passed = [join for join in self.joins if join <= position]
        return ModelError(cause, self.line + len(passed), position - max(passed, default=0) + 1)


def plain(text: str) -> str:
    """Returns the text with typographic operators and spaces replaced by their keyboard forms."""
    return text.translate(_LOOKALIKES)


def logical_lines(text: str) -> Iterator[Span]:
    """Yields the lines that say something, with comments removed and continued lines joined."""
    joined = ""
    joins: list[int] = []
    first = 1
    for number, line in enumerate([*LINE_BREAK.split(plain(text)), ""], start=1):
        if not joins:
            first = number
        code = line if _NOT_A_COMMENT.match(line) else _COMMENT.split(line, maxsplit=1)[0].rstrip()
        joined += code.removesuffix("\\")
        if code.endswith("\\"):
            joins.append(len(joined))
            continue
        if joined.strip():
            yield Span(joined, first, 0, tuple(joins)).stripped()
        joined, joins = "", []


def without_xppauts_part(text: str) -> str:
    """Returns a saved file as it is read here. Every character keeps its line and its column.

    Where the two programs need different lines for one run, XPPAUT's stand between two comments.
    The last of those is its `done`, after which ours follow.
    """
    text = _XPPAUTS_PART.sub(lambda part: re.sub(r"[^\r\n]", " ", part[0]), text)
    if stray := _BRACKET.search(text):
        cause = f"`{XPPAUT_BEGINS}` and `{XPPAUT_ENDS}` must come in pairs."
        raise ModelError(cause, len(LINE_BREAK.split(text[: stray.end()])))
    return text
