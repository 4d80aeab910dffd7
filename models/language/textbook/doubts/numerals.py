"""A value whose number may not be the one that it is read as."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from models.language.textbook.draft import Draft, Offer, Stretch
from models.language.textbook.english import NUMBER_WORD
from models.language.textbook.scanning.items import Item, flattened, has_names, text_of

_NUMBER = r"\d*\.?\d+"
# As typed, with what it may mean and what it is read as.
_SPELLINGS = {
    rf"({_NUMBER}) ?[×x·⋅] ?10(\d\d?)": (r"\1e\2", r"\1*(10\2)"),
    r"(\d+)[·⋅∙](?!10\b)(\d+)": (r"\1.\2", r"\1*\2"),
    r"(\d+) ?([¼-¾⅐-⅞]|\\[dt]?frac\{\d+\}\{\d+\})": (r"(\1 + \2)", r"\1*\2"),
    rf"({_NUMBER}) [eE]([-+]?\d+)": (r"\1e\2", r"\1*E\2"),
    rf"({_NUMBER})k": (r"\1e3", r"\1*k"),
    rf"({_NUMBER})M": (r"\1e6", r"\1*M"),
}
_RANGE = re.compile(rf"({_NUMBER})(?: ?– ?|--?)({_NUMBER})")
_WITH_A_RANGE = re.compile(rf"({_NUMBER}) +[(\[]{_NUMBER}(?:(?: ?– ?|-|, ?){_NUMBER})?[)\]]")
_DESCRIBED = re.compile(rf"({_NUMBER}) [-–] ([a-z]{{6,}})")
_CALCULATING = re.compile(
    rf"times|plus|minus|over|divided|squared|cubed|fold|orders|above|below|more|less|higher|lower"
    rf"|larger|smaller|mil|(?!half){NUMBER_WORD}"
)
_GOES_ON = re.compile(
    rf" +of +(?:the +)?(?P<whole>\w[\w.]*\w|\w)| +and +(?:a +)?{NUMBER_WORD}(?=\W*$| {NUMBER_WORD})"
    rf"|(?: +for +[a-z]+)?(?:,| +and| +or) +(?P<other>{_NUMBER})"
    r"(?=[.,;]?(?: *$| \(| and| or| for| ))"
    r"(?! +(?!and|or|for)[a-z])",
    re.MULTILINE,
)
_MULTIPLE = re.compile(
    r"\(?(?:[*x]|\\times|in)? *"
    r"(?P<by>(?:thousand|million|billion)s?|10(?:\^[^\s)]+|[⁻⁰¹²³⁴-⁹]+|00+))"
)
_ONLY_SOMETIMES = re.compile(
    r"[ ,]*(?:for|when|while) +(?P<condition>[^,;\n<>≤≥]*[<>≤≥][^,;\n]*?)\.? *$", re.MULTILINE
)
_ALWAYS = re.compile(r"[>≥]=? *0 *$|^0 *[<≤]=? *(?:\w+ *$|t *[<≤])")


def check_number(stretch: Stretch, names: Collection[str], draft: Draft) -> None:
    """Asks about a range, a lowered exponent or a mixed fraction, which look like arithmetic."""
    typed = draft.text[slice(*stretch)]

    def ask(*ways: tuple[str, str]) -> None:
        offers = (draft.offer(*stretch, meaning, (*stretch, text)) for text, meaning in ways)
        draft.doubt(f"which value is {draft.shown(*stretch)}?", stretch[0], *offers)

    if (ends := _RANGE.fullmatch(typed)) and ("–" in typed or float(ends[1]) < float(ends[2])):
        ways = [(one, "for that end of a range") for one in ends.groups()]
        ask(*ways, (f"{ends[1]} - {ends[2]}", "to subtract"))
    elif ranged := _WITH_A_RANGE.fullmatch(typed):
        ask((ranged[1], "for that number alone"))
    elif (described := _DESCRIBED.fullmatch(typed)) and described[2] not in names:
        ask(
            (described[1], "if that word describes it"),
            (f"{described[1]} - ({described[2]})", "to subtract"),
        )
    for spelling, (meant, read) in _SPELLINGS.items():
        if (match := re.fullmatch(spelling, typed)) and not (
            typed[-1] in "kM" and typed[-1] in names
        ):
            ask((match.expand(meant), "for one number"), (match.expand(read), "for a product"))


def check_tonnes(right: Sequence[Item], draft: Draft) -> None:
    """Asks about a t after a number, which is as often tonnes as the time."""
    at = next((at for at, item in enumerate(right) if has_names([item])), 0)
    number, tail = right[:at], right[at:]
    if not (number and number[-1].is_value and text_of(tail[:1]) == "t"):
        return
    rest = [item for item in tail[1:] if not item.is_sign("/", "*")]
    word = next((item for item in flattened(rest) if not item.items), None)
    if any(item.is_sign("+") for item in right) or (word and not word.is_named):
        return
    stretch, unit = (right[0].start, tail[-1].end), (tail[0].start, tail[-1].end)
    draft.doubt(
        f"is the t in {draft.shown(*stretch)} tonnes, or the time?",
        unit[0],
        draft.offer(*stretch, "for tonnes", (*unit, "")),
        draft.offer(*stretch, "for the time", (unit[0], unit[0], "*")),
    )


def check_unit(number: Item, tail: Sequence[Item], draft: Draft) -> None:
    """Asks about words that count or calculate, which cannot be skipped as a unit."""
    if tail[0].text == "(":
        check_multiple((number.start, number.end), (tail[0].start, tail[-1].end), draft)
        return
    if tail[0].text == "M" and not draft.is_chemical:
        stretch, letter = (number.start, tail[-1].end), (tail[0].start, tail[0].end)
        draft.doubt(
            f"is the M in {draft.shown(*stretch)} a million?",
            tail[0].start,
            draft.offer(*stretch, "if it is", (*letter, "million")),
            draft.offer(*stretch, "if it is a unit", (tail[0].start, tail[-1].end, "")),
        )
    flat = list(flattened(tail))
    words = [item.text.lower() for item in flat if item.is_named]
    pairs = [(word.text, after) for word, after in pairwise(flat) if after.kind == "number"]
    divisors = [after for word, after in pairs if word == "per"]
    ranged = any(word in ("to", "or") for word, _ in pairs)
    if (
        any(map(_CALCULATING.fullmatch, words))
        or ranged
        or divisors
        or (words[:1] == ["to"] and len(flat) == 1)
    ):
        stretch, rest = (number.start, tail[-1].end), (tail[0].start, tail[-1].end)
        draft.doubt(
            f"{draft.shown(*stretch)} is not one number in digits.",
            tail[0].start,
            *(draft.offer(*stretch, "to divide", (*rest, f"/{one.text}")) for one in divisors[:1]),
            draft.offer(*stretch, "to leave the rest out", (*rest, "")),
        )


def check_multiple(value: Stretch, unit: Stretch, draft: Draft) -> None:
    """Asks whether a unit such as millions scales the value, or is that of the whole model."""
    if scale := _MULTIPLE.match(draft.code, *unit):
        by = f" * {scale['by']}" if scale["by"][0] == "1" else f" {scale['by']}"
        whole = unit if draft.code[unit[0]] == "(" else scale.span()
        draft.doubt(
            f"is {draft.shown(*value)} to be multiplied by {draft.shown(*scale.span('by'))}?",
            unit[0],
            draft.offer(*value, "if it is", (value[1], value[1], by), (*whole, "")),
            Offer("", "delete that unit, and keep the number", ((*whole, ""),)),
        )


def check_what_follows(
    stretch: Stretch, names: Collection[str], read: Collection[int], draft: Draft
) -> None:
    """Asks whether skipped words belong to the value, as in "5% of K" and "50, 100 and 200".

    `read` are the places at which values begin.
    """
    start, end = stretch
    more = _GOES_ON.match(draft.code, end)
    if not more or more.start("other") in read:
        return
    whole = more["whole"] or ""
    share = re.search(r"%|cent|half|third|quarter|th$", draft.code[start:end])
    if whole and not (share or whole in names or whole[0].isdigit()):
        return
    offers = [Offer("", "delete it", ((end, more.end(), ""),))]
    if whole in names or whole[:1].isdigit():
        times = end, more.start("whole"), "*"
        offers.insert(0, draft.offer(start, more.end(), "if it does", times))
    elif more["other"]:
        instead = start, more.start("other"), ""
        offers.insert(0, draft.offer(start, more.end(), "to take that in its place", instead))
    question = f"does {draft.shown(end, more.end())} belong to the value before it?"
    draft.doubt(question, end, *offers)


def check_always(stretch: Stretch, names: Collection[str], draft: Draft) -> None:
    """Asks whether a condition is part of the formula, as in "H = 5 for t > 10"."""
    start, end = stretch
    limited = _ONLY_SOMETIMES.match(draft.code, end)
    if not limited or _ALWAYS.search(condition := limited["condition"]):
        return
    if {"t", *names} & set(re.findall(r"[^\W\d]\w*", condition)):
        last = limited.end("condition")
        switched = (start, start, "("), (end, last, f")*({condition})")
        draft.doubt(
            f"does {draft.shown(*stretch)} hold only {draft.shown(end, last)}?",
            end,
            draft.offer(start, last, "if it is 0 otherwise", *switched),
            draft.offer(start, last, "if it always holds", (end, last, "")),
        )
