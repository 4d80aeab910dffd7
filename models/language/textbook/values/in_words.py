"""Values that a sentence states in words, as in "the growth rate r is set to 0.5"."""

import re
from collections.abc import Iterator

from models.base import limits
from models.language.textbook.draft import Draft, Stretch
from models.language.textbook.english import AT_START, NUMERAL, SMALL_WORD, SYMBOL
from models.language.textbook.values.tables import Stated

_NAME = re.compile(rf"(?<![\w\\/^{{'])(?:1/)?(?:{SYMBOL}|[^\W\d]\w+'?){AT_START}(?![\w'])")
_AND = r"(?:, *(?:and +)?| +and +)"
_HEDGES = (
    "set|fixed|held|kept|taken|assumed|estimated|chosen|equal|constant|initially|about|roughly"
    "|approximately|respectively|both|all|each|be|to|at|as"
)
_LINK = re.compile(
    rf"(?:(?P<verb>\b(?:is|are|was|were|be|being|equals?|starts?|begins?|set|fixed|held|of|to"
    rf"|(?:has|have|takes?) +(?:(?:the|a) +)?values?(?: +of)?))(?: +(?:{_HEDGES}))* +|: *"
    r"|(?P<elided>(?<=\S) +(?:at +)?))"
    rf"(?={NUMERAL})"
)
# What may stand between a name and its link: a few words about it.
_ASIDE = re.compile(r" *(?:\)|\([A-Za-z][^()=]*\)|, *[a-z]{2}[a-z -]*,|,)? *")
_END_OF_VALUE = re.compile(rf"(?<!\\)(?:,(?![\d}}])|;)|\.(?:\s|$)|\n|\x1f|\\\\|{SMALL_WORD}|[()]|$")
_JOINT = re.compile(rf" *{_AND} *")
_SETS = re.compile(r"\b(?:[Ss]et|[Ff]ix)")
_NEXT_VALUE = re.compile(rf" *{_AND} *(?={NUMERAL})")
# After these, the name is not what the sentence gives a value to: "half of K is 50".
_NOT_THE_SUBJECT = re.compile(
    r"(?i)(?:(?<!value )(?<!values )(?<!estimate )\b(?:of|between|from|by|on|than|over|times|twice"
    r"|plus|minus|if|when|low|high|to \w+)|[+*/]) +$"
)
_LONGEST_ASIDE = 12  # words


def in_words(draft: Draft) -> Iterator[Stated]:
    """Yields the values that the skipped text states."""
    code = draft.code
    for start, end in draft.skipped:
        first, linked = start, bool(re.search(r"\d[ ,]*$", code[max(start - 5, 0) : start]))
        for link in _LINK.finditer(code, start, end):
            if link.start() < start or (
                link["elided"] is not None and not linked
            ):  # as in "r is 1, K 10"
                continue
            names = _names(draft, start, link.start())
            before = code[start : names[0][0]][-40:] if names else ""
            if link["elided"] is not None and not (len(names) == 1 and re.search(",|and", before)):
                continue
            start = link.end()
            if not names or (link["verb"] == "to" and not _SETS.search(code, first, start)):
                continue
            values = _values(draft, link.end(), end)
            if re.match("are|were|equal |have|take ", link[0]):
                values *= len(names) if len(values) == 1 else 1
            elif len(values) != len(names) or re.match("is|was|equals", link[0]):
                names, values = names[-1:], values[:1]
            sure = not _NOT_THE_SUBJECT.search(before)
            if len(names) == len(values) and (sure or link["verb"] == "is"):
                linked, start = True, values[-1][1]
                yield from (Stated(*pair, sure=sure) for pair in zip(names, values, strict=True))


def _names(draft: Draft, start: int, end: int) -> list[Stretch]:
    """Returns the list of names that ends here."""
    code, names = draft.code, list[Stretch]()
    words = [one for one in _NAME.finditer(code, start, end) if one[0] != "and"]
    for back, word in enumerate(reversed(words)):
        whole = word[0].partition("(")[0].strip(" '")
        named = re.fullmatch(f"(?:1/)?{SYMBOL}{AT_START}", word[0]) or whole in draft.formula_words
        if names and not (named and _JOINT.fullmatch(code, word.end(), names[-1][0])):
            break
        if names or (named and back < _LONGEST_ASIDE and _ASIDE.fullmatch(code, word.end(), end)):
            names.append(word.span())
    return names[::-1]


def _values(draft: Draft, start: int, end: int) -> list[Stretch]:
    code, values = draft.code, list[Stretch]()
    while len(values) <= limits.PARAMETERS:
        depth = 0
        for mark in _END_OF_VALUE.finditer(code, start, end):
            depth += {"(": 1, ")": -1}.get(mark[0], 0)
            if depth < 0 or not mark[0] or (not depth and mark[0] != ")"):
                break
        values.append(draft.stripped(start, mark.start()))
        if not (joint := _NEXT_VALUE.match(code, values[-1][1], end)):
            break
        start = joint.end()
    return values
