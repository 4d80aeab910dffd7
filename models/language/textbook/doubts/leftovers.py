"""What the skipped words of a text still say: a variable's sign, or a value that was missed."""

import re
from collections.abc import Iterator, Sequence

from models.base import limits
from models.base.errors import quoted
from models.base.formats import listed
from models.language.textbook.draft import Draft, Offer, Stretch
from models.language.textbook.english import (
    ABOUT_THE_START,
    COUNTS,
    NUMBER_WORD,
    SMALL_WORD,
    SYMBOL,
)
from models.language.textbook.scanning.items import Item
from models.language.textbook.scanning.layout import blanked
from models.language.textbook.scanning.lexer import tokens
from models.language.textbook.scanning.nesting import nested

_NAME = rf"(?>{SYMBOL}(?!\w)|(?!and\b)[^\W\d]\w*)"
_SIGN = re.compile(
    r"(?<![\w\\*/+^-])(?<![*/+^-] )"
    rf"(?P<names>{_NAME}(?: *(?:,|and) *{_NAME}){{0,{limits.VARIABLES}}})(?:\(t\))?"
    r"(?: *(?:>=|≥|⩾|\\geq?(?:slant)?) *0(?!\.?\d)"
    r"|(?P<real>(?: +is| +are)? +real\b| *(?:∈|\\in) *(?:\\mathbb *)?\{?R\b\}?(?![_^₊⁺])))"
)
_NUMBER = r"\d*\.?\d+(?:[eE][-+]?\d+)?"
_A_VALUE = re.compile(
    rf"(?:-|minus )?(?:\d+(?:,\d{{3}})+|{_NUMBER})(?: ?%| {NUMBER_WORD})*"
    rf"|(?:\b(?:million|thousand|hundred|twice)\b"
    rf"|(?<=\bis ){NUMBER_WORD}(?!-[a-z]{{6}}| of)(?:-\w+)?)"
)
_ONE_OF_THEM = re.compile(rf"{_A_VALUE.pattern}|\b(?:{'|'.join(COUNTS)})\b")
# Numbers that are no values: those that label, cite or count the species, that bound a range, or
# that stand in a formula.
_HARMLESS = re.compile(
    r"(?i:\b(?:fig|table|eq|model|chapter|section|problem|exercise|example|question|page|p|species"
    r"|type|case|patch|stage|class|week|lab|lecture|part|step|population|prey|predator)[a-z]*\.? *"
    r"\(?\d(?!\d{2})[\d.]*[a-z]?(?:(?:, | and )\d\b)*)"
    r"|\d(?:[- ](?:species|dimension|patch|variable|equation|population)|D\b)|\d[\d,]*s\b"
    r"|(?:[(\[,]|\b(?:in|since|[A-Z]\w+|al\.)) *(?:1[6-9]|20)\d\d[a-z]?\b(?! +[a-z]+s\b)"
    r"|^ *\(?\d+(?:\.\d+)*[a-z]?[.):](?!\d)|^ *\d+(?:\.\d+)+ +[A-Z]|[(\[]\d{1,2}[a-z]?[)\]]"
    r"|[_^]\{[^{}]*\}|[\w}][_^]-?\d+|[^\W\d]\d+|\]\([^)]*\)"
    rf"|{_NUMBER} *(?:[<>≤≥]|\\[lg][et])|(?:[<>≤≥]=?|\\[lg]eq?|than|most|least|not) *-?{_NUMBER}"
    r"|\b1/(?![\d.])|(?:∈|\\in) *[(\[][^)\]]*|\bt *= *\S+"
    r"|(?<![\d.])\d+ ?[-+] ?(?:[^\W\d]\b|\\)|\b[^\W\d] ?[-+/] ?\d+\b|\\[dt]?frac\{\d\}\{[^\d]",
    re.MULTILINE,
)
_A_TIME = re.compile(
    rf"{_NUMBER}(?= *(?:time|step|generation|second|minute|Hz|day|hour|week|month|year))"
)
_START_IN_WORDS = re.compile(
    r"(?i)\b(?:start\w*|begin\w*|initial\w*)\b"
    r"(?:(?: out| off)? +(?:at|near|close to|just) +(?!t\b|time)[^\W\d]"
    r"|[^.\n]{0,60}? (?:is|at|from|near)(?: \w+){0,3}? (?:capacity|equilibri|steady))[^.,;\n]*"
)
_MOST_NAMED = 8  # in one message
_MOST_OFFERS = 3  # of names, in one question


def signs_in(draft: Draft) -> Iterator[tuple[Item, bool]]:
    """Yields each name of a `N >= 0` with True, and of an `x real` with False."""
    for start, end in draft.skipped:
        for match in _SIGN.finditer(draft.code, start, end):
            names = nested(list(tokens(draft, *match.span("names"))), draft)
            yield from ((one, not match["real"]) for one in names if one.is_named)


def check_skipped(
    draft: Draft, read: Sequence[Stretch], unvalued: Sequence[str], unstarted: Sequence[str]
) -> None:
    """Asks about a number that was skipped while some name has no value, and notes the lines.

    `read` are the skipped stretches from which values were taken after all.
    """
    code = list(draft.code)
    for start, end in read:
        code[start:end] = " " * (end - start)
    starts, lines = [f"{one}(0)" for one in unstarted], dict[str, None]()
    for start, end in draft.skipped:
        text = "".join(code[start:end])
        plain = _HARMLESS.sub(blanked, text)
        line = draft.sentence_at(start) + text
        if starts and (ABOUT_THE_START.search(line) or "(0)" in line):
            if numbers := list(_ONE_OF_THEM.finditer(plain)):
                _ask_whose(draft, start, numbers, starts, unvalued)
            elif worded := _START_IN_WORDS.search(plain):
                _ask_for_start(draft, (start + worded.start(), start + worded.end()), starts)
        elif unvalued:
            _ask_whose(draft, start, list(_A_VALUE.finditer(plain)), unvalued, starts)
        elif starts:
            _ask_whose(draft, start, list(_A_VALUE.finditer(_A_TIME.sub(blanked, plain))), starts)
        said = re.search(r"[^\W\d]{4}|[<>≤≥=]", re.sub(SMALL_WORD, "", _SIGN.sub("", text)))
        if said and text == draft.code[start:end]:
            lines[str(draft.place(start)[0])] = None
    if lines:
        where = f"line{'s' if len(lines) > 1 else ''} {listed(list(lines), most=_MOST_NAMED)}"
        draft.notes.append(f"The words on {where} are skipped.")


def _ask_for_start(draft: Draft, stretch: Stretch, starts: Sequence[str]) -> None:
    """Asks about a start such as "at carrying capacity", which has no number to take."""
    offers = [
        draft.line_offer(f"{name} = K", "if it starts at K")
        for name in (starts[:_MOST_OFFERS] if re.search(r"\bK *=", draft.code) else ())
    ]
    draft.doubt(
        f"{draft.shown(*stretch)} gives no number. What is {listed(starts, _MOST_NAMED)}?",
        stretch[0],
        *offers,
        Offer("", "delete those words, to have a start chosen", ((*stretch, ""),)),
    )


def _ask_whose(
    draft: Draft,
    start: int,
    numbers: Sequence[re.Match[str]],
    likely: Sequence[str],
    others: Sequence[str] = (),
) -> None:
    """Asks whose values the numbers are. `likely` and `others` are the names that have none."""
    if not numbers:
        return
    values = [one[0].replace(",", "").replace("minus ", "-") for one in numbers]
    words = set(re.findall(r"\w+", numbers[0].string[: numbers[0].end() + 20]))
    wanting = sorted([*likely, *others], key=lambda name: name.partition("(")[0] not in words)
    places = [(start + one.start(), start + one.end()) for one in numbers]

    def naming(names: Sequence[str], meaning: str) -> Offer:
        changes = [
            (*at, f"{name} = {value}")
            for at, name, value in zip(places, names, values, strict=False)
        ]
        return Offer(", ".join(new for *_, new in changes), meaning, tuple(changes))

    offers = [naming([name], "if it is") for name in wanting[:_MOST_OFFERS]]
    if 1 < len(values) == len(likely):
        # In "9 lynx and 40 hares", the nouns tell which is L and which H.
        initials = [one.string[one.end() :].lstrip()[:1].upper() for one in numbers]
        by_initial = {name[0].upper(): name for name in likely}
        named = (
            [by_initial[one] for one in initials]
            if sorted(initials) == sorted(by_initial)
            else likely
        )
        offers.insert(0, naming(named, "if they are"))
    stretch = places[0]
    draft.doubt(
        f"is {quoted(values[0])} a value? {listed(wanting, _MOST_NAMED)} "
        f"{'has' if len(wanting) == 1 else 'have'} none.",
        stretch[0],
        *offers[: 0 if re.match(r"twice|\w+-", values[0]) else _MOST_OFFERS],
        Offer("", "delete it, if it is no value", ((*stretch, ""),)),
    )
