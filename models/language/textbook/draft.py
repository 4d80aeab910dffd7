"""A typed text with its comments blanked out, and the errors and questions that point into it."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from models.base.errors import ModelError, quoted
from models.language.source import Span, plain
from models.language.textbook.items import Item
from models.language.textbook.layout import straightened

Change = tuple[int, int, str]  # the text from here to there, and what takes its place

# A late `%` needs a word after it or an end before it: `x % 2` is a mistake to report.
_COMMENT = re.compile(
    r'#(?!include +\S+ *$).*|//.*|^ *(?:["“”]|%(?! *\[ *\d+ *\.\.)).*'
    r"|(?:(?<=[;}$])|(?<=\\\\)) ?%.*| %(?= *[^\W\d]{3}).*",
    re.MULTILINE,
)
_END = re.compile(r"^ *(?:d *$|done\b(?! *['=(]))", re.MULTILINE | re.IGNORECASE)
_CONTINUED = re.compile(r"(?:(?<!\\)\\|(?<=[-+*/] )\.\.\.|(?<=[^,] )\.\.\.) *\n")
_VARIANTS = str.maketrans("—‐‑∙•∕⁄∣∆∂ϵɛϕϑϱ‘´ʹ\r", "---**//|Δdεεφθρ'''\n")
_SCRIPTS = ("<super>", "<sub>")


class Offer(NamedTuple):
    """One way to read an unclear text, and the changes that would say so."""

    written: str
    meaning: str
    changes: tuple[Change, ...]


class QuestionError(ModelError):
    """The text has more than one reading."""

    def __init__(self, question: str, line: int, column: int, offers: Sequence[Offer]) -> None:
        ways = ", or ".join(f"{quoted(one.written)} {one.meaning}" for one in offers)
        super().__init__(f"{question} Write {ways}.", line, column)
        self.question, self.offers = question, tuple(offers)


class Draft:
    def __init__(self, text: str) -> None:
        self.text = text
        self.notes: list[str] = []
        self._line_starts = [0, *(match.end() for match in re.finditer(r"\r\n?|\n", text))]
        # One character stands for one throughout, so that places stay true.
        code = plain("".join(map(_ordinary, text.replace("\r\n", " \n"))).translate(_VARIANTS))
        code = _COMMENT.sub(_blank, code)
        end = _END.search(code)
        code = _CONTINUED.sub(_blank, code[: end.start()] if end else code)
        self.is_latex = bool(re.search(r"\\[A-Za-z]{2}|\$[^$]*=", code))
        self.code = straightened(code, text)

    def place(self, at: int) -> tuple[int, int]:
        line = bisect_right(self._line_starts, at)
        return line, at - self._line_starts[line - 1] + 1

    def error(self, cause: str, at: int) -> ModelError:
        return ModelError(cause, *self.place(at))

    def question(self, question: str, at: int, *offers: Offer) -> QuestionError:
        return QuestionError(question, *self.place(at), offers)

    def offer(self, start: int, end: int, meaning: str, *changes: Change) -> Offer:
        """Shown as the text from `start` to `end`, with the changes made."""
        within = [(a - start, b - start, new) for a, b, new in changes if start <= a <= b <= end]
        return Offer(changed(self.text[start:end], within).strip(), meaning, changes)

    def shown(self, start: int, end: int) -> str:
        return quoted(self.text[start:end].strip())

    def adding(self, line: str) -> Change:
        """A line after the model's last."""
        end = len(self.text[: len(self.code)].rstrip())
        return end, end, f"\n{line}"

    def span(self, start: int, end: int) -> "Traced":
        places = range(start, end + 1)
        return Traced(self.code[start:end], self.place(start)[0], draft=self, places=places)

    def rewritten(self, tokens: Sequence[Item], at: int) -> "Traced":
        """The tokens as text. An empty one is placed at `at`."""
        places = [token.start for token in tokens for _ in token.text]
        places.append(tokens[-1].end if tokens else at)
        text = "".join(token.text for token in tokens)
        return Traced(text, self.place(places[0])[0], draft=self, places=places)


@dataclass(frozen=True, eq=False, kw_only=True)
class Traced(Span):
    """Text in the plain language, whose faults are reported where the user typed them."""

    draft: Draft
    places: Sequence[int]  # of each character, and of the end

    def part(self, start: int, end: int | None = None) -> Self:
        places = self.places[start : None if end is None else max(start, end) + 1]
        return replace(self, text=self.text[start:end], places=places)

    def error(self, cause: str, at: int = 0) -> ModelError:
        return self.draft.error(cause, self.places[min(at, len(self.places) - 1)])


def changed(text: str, changes: Sequence[Change]) -> str:
    for start, end, new in sorted(changes, reverse=True):
        text = text[:start] + new + text[end:]
    return text


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _ordinary(letter: str) -> str:
    """A word processor's italic 𝑥 is x."""
    if letter.isascii() or unicodedata.decomposition(letter).startswith(_SCRIPTS):
        return letter
    usual = unicodedata.normalize("NFKC", letter)
    return usual if len(usual) == 1 else letter
