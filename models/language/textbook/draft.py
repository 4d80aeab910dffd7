"""A typed text with its comments blanked out, and the errors and questions that point into it."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from models.base.errors import ModelError, quoted
from models.language.source import Span, plain
from models.language.textbook.english import (
    ABOUT_THE_START,
    SUPPOSING,
    defined_words,
    formula_words,
)
from models.language.textbook.prose.lists import without_bullets
from models.language.textbook.scanning.items import Item
from models.language.textbook.scanning.layout import blanked, straightened

Stretch = tuple[int, int]  # of the text
Change = tuple[int, int, str]  # the text from here to there, and what takes its place

# A late `%` needs a word after it or an end before it: `x % 2` is a mistake to report. After a
# number, and before words that go on with a sentence, it is a percentage.
PERCENT = (
    r"%(?= *(?:$|[^\w (]|\( *[a-z]{3}|(?:per|and|of|is|a|each|for|with|while|where"
    r"|[dhy]|day|hour|week|month|year|yr)\b))"
)
_COMMENT = re.compile(
    r'#(?!include +\S+ *$| +\|).*|//.*|^ *(?:["“”](?!\w+" *[:=])|%(?! *\[ *\d+ *\.\.)).*'
    rf"|(?:(?<=[;}}$])|(?<=\\\\))(?!(?<=\d\$) ?{PERCENT}) ?%.*"
    rf"|(?!(?<=[\d|&]) +{PERCENT})(?<! ) +%(?= *[^\W\d]{{3}}).*",
    re.MULTILINE,
)
_END = re.compile(r"^ *(?:d *$|done\b(?! *['=(]))", re.MULTILINE | re.IGNORECASE)
_CONTINUED = re.compile(r"(?:(?<!\\)\\|(?<=[-+*/] )\.\.\.|(?<=[^,] )\.\.\.) *\n")
_VARIANTS = str.maketrans("—‐‑∙•∕⁄∣∆∂ϵɛϕϑϱ‘´ʹ\r", "---**//|Δdεεφθρ'''\n")
_CONCENTRATION = re.compile(r"d *(\\left)?\[|\] *'|\\dot *\{? *\[|dt\}? *\[")
_AS_IN_CODE = re.compile(r"^ *d\w+ *(?:=|<-)", re.MULTILINE)
_PUNCTUATION = re.compile(r"[ ,.;:()\x1f]*")
_LONGEST_SENTENCE = 300  # characters on either side of a place
_MOST_DOUBTS = 20  # kept in one reading
_SCRIPTS = ("<super>", "<sub>")


class Offer(NamedTuple):
    """Holds one way to read an unclear text, and the changes that would say so."""

    written: str  # empty if it only deletes
    meaning: str
    changes: tuple[Change, ...]


class Question(NamedTuple):
    words: str
    at: int
    offers: tuple[Offer, ...]


class QuestionError(ModelError):
    """Says that the text has more than one reading, in one place or in several."""

    def __init__(self, draft: "Draft", questions: Sequence[Question]) -> None:
        self.questions = tuple(questions)
        self.places = [draft.place(one.at) for one in questions]
        first, *rest = map(_worded, questions)
        later = zip(self.places[1:], rest, strict=True)
        causes = [first, *(str(ModelError(cause, *place)) for place, cause in later)]
        super().__init__("\n".join(causes), *self.places[0])


def _worded(question: Question) -> str:
    ways = ", or ".join(
        f"{quoted(one.written)} {one.meaning}" if one.written else one.meaning
        for one in question.offers
    )
    verb = "Write" if question.offers[0].written else "Rewrite it, or"
    return f"{question.words} {verb} {ways}."


class Draft:
    def __init__(self, text: str) -> None:
        self.text = text
        self.notes: list[str] = []
        self.doubts: list[Question] = []
        self._skipped: list[Stretch] = []
        self._line_starts = [0, *(match.end() for match in re.finditer(r"\r\n?|\n", text))]
        # One character stands for one throughout, so that places stay true.
        code = plain("".join(map(_ordinary, text.replace("\r\n", " \n"))).translate(_VARIANTS))
        commented, code = code, _COMMENT.sub(blanked, code)
        end = _END.search(code)
        code = _CONTINUED.sub(blanked, code[: end.start()] if end else code)
        self.is_latex = bool(re.search(r"\\[A-Za-z]{2}|\$[^$]*=", code))
        code, dashes = without_bullets(code, formula_words(code))
        self.code = straightened(code)
        self.has_points = bool(re.search(r"(?:=|is) *-?\d*\.(?:\d\d?|\d{4,})\b|\b0\.\d", self.code))
        # In a program's rates every product has its `*`, so a word is likely to be one name.
        self.is_program = bool(_AS_IN_CODE.search(self.code)) and self.code.count("*") > 2
        self.defined_words = defined_words(self.code)
        self.is_chemical = bool(_CONCENTRATION.search(self.code))  # whether [S] is a name
        self.formula_words = formula_words(self.code)
        if not re.search(r"\*|; *$|^ *%", commented, re.MULTILINE):  # else it is MATLAB's
            for late in re.finditer(r"(?<=\d) %", commented):
                self._doubt_percent(late.end() - 1)
        for at in dashes:
            self._doubt_dash(at)

    def _doubt_percent(self, at: int) -> None:
        if (
            at - 2 < len(self.code)
            and self.code[at - 2].isdigit()
            and self.code[at : at + 1] != "%"
        ):
            stretch = at - 2, at + 1
            self.doubt(
                "is this `%` a percentage?",
                at,
                self.offer(*stretch, "if it is", (at, at + 1, "percent #")),
                self.offer(*stretch, "if it begins a comment", (at, at + 1, "#")),
            )

    def _doubt_dash(self, at: int) -> None:
        stretch = at, at + len(self.code[at : at + 60].partition("\n")[0].rstrip())
        self.doubt(
            f"does {self.shown(*stretch)} carry on the equation above it?",
            at,
            self.offer(*stretch, "if it does not", (at, at + 1, "#")),
            self.offer(*stretch, "if it does", (at + 1, at + 2, "")),
        )

    def place(self, at: int) -> tuple[int, int]:
        line = bisect_right(self._line_starts, at)
        return line, at - self._line_starts[line - 1] + 1

    def error(self, cause: str, at: int) -> ModelError:
        return ModelError(cause, *self.place(at))

    def question(self, question: str, at: int, *offers: Offer) -> QuestionError:
        return QuestionError(self, [Question(question, at, offers)])

    def doubt(self, question: str, at: int, *offers: Offer) -> None:
        """Notes a question past which the reading can go on, as it does for a stored text."""
        if all(one.words != question for one in self.doubts[:_MOST_DOUBTS]):
            self.doubts[_MOST_DOUBTS:] = [Question(question, at, offers)]

    def skip(self, start: int, end: int) -> None:
        self._skipped.append((start, end))

    @property
    def skipped(self) -> list[Stretch]:
        """Lists the text that is no mathematics, in stretches that punctuation does not part."""
        joined: list[Stretch] = []
        for start, end in sorted(self._skipped):
            between = self.code[joined[-1][1] : start] if joined else "="
            if _PUNCTUATION.fullmatch(between):
                joined[-1] = joined[-1][0], max(end, joined[-1][1])
            else:
                joined.append((start, end))
        return joined

    def stripped(self, start: int, end: int) -> Stretch:
        text = self.code[start:end]
        return end - len(text.lstrip()), max(start + len(text.rstrip()), end - len(text.lstrip()))

    def sentence_at(self, at: int) -> str:
        before = re.split(r"\n|[.;?][ \x1f]", self.code[max(at - _LONGEST_SENTENCE, 0) : at])[-1]
        return before + re.split(r"\n|[.;?][ \x1f]", self.code[at : at + _LONGEST_SENTENCE])[0]

    def supposes(self, at: int) -> bool:
        """Tells whether the sentence only supposes its values, as "find when N = 80" does."""
        sentence = self.sentence_at(at)
        return bool(SUPPOSING.search(sentence) and not ABOUT_THE_START.search(sentence))

    def offer(self, start: int, end: int, meaning: str, *changes: Change) -> Offer:
        """Returns an offer that is shown as the text from `start` to `end`, with its changes."""
        within = [(a - start, b - start, new) for a, b, new in changes if start <= a <= b <= end]
        return Offer(changed(self.text[start:end], within).strip(), meaning, changes)

    def shown(self, start: int, end: int) -> str:
        return quoted(self.text[start:end].strip())

    def line_offer(self, line: str, meaning: str) -> Offer:
        return Offer(line, meaning, (self.adding(line),))

    def adding(self, line: str) -> Change:
        """Returns the change that adds a line after the model's last."""
        end = len(self.text[: len(self.code)].rstrip())
        return end, end, f"\n{line}"

    def span(self, start: int, end: int) -> "TypedSpan":
        places = range(start, end + 1)
        return TypedSpan(self.code[start:end], self.place(start)[0], draft=self, places=places)

    def rewritten(self, tokens: Sequence[Item], at: int) -> "TypedSpan":
        """Returns the tokens as text. An empty one is placed at `at`."""
        places = [token.start for token in tokens for _ in token.text]
        places.append(tokens[-1].end if tokens else at)
        text = "".join(token.text for token in tokens)
        return TypedSpan(text, self.place(places[0])[0], draft=self, places=places)


@dataclass(frozen=True, eq=False, kw_only=True)
class TypedSpan(Span):
    """Is text in the plain language, whose faults are reported where the user typed them."""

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


def _ordinary(letter: str) -> str:
    """Returns the usual form of a letter: x for a word processor's italic 𝑥."""
    if letter.isascii() or unicodedata.decomposition(letter).startswith(_SCRIPTS):
        return letter
    usual = unicodedata.normalize("NFKC", letter)
    return usual if len(usual) == 1 else letter
