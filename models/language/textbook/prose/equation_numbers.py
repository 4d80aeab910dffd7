"""The number that a book prints beside an equation, which is no factor."""

import re

from models.language.textbook.draft import Draft, Offer
from models.language.textbook.functions import is_function
from models.language.textbook.prose.shapes import after_a_number, is_equation
from models.language.textbook.scanning.items import Item, has_names, text_of

_EQUATION_NUMBER = re.compile(r"\(\d+(\.\d+)*[a-z]?\)")
_NUMBERED_LINE = re.compile(r" (\([1-9][\d.]*[a-z]?\)) *$", re.MULTILINE)


def without_number(clause: list[Item], draft: Draft) -> list[Item]:
    """Returns the clause without the equation's number, if one follows it."""
    if not (clause and _EQUATION_NUMBER.fullmatch(text_of(clause[-1:]))):
        return _without_bare_number(clause, draft)
    *formula, number = clause
    if not formula or formula[-1].is_sign("."):
        return formula[:-1]
    gap = draft.code[formula[-1].end : number.start]
    takes_it = not formula[-1].is_value or is_function(formula[-1].text)
    if takes_it or not gap.isspace() or not is_equation(formula):
        return clause
    apart = draft.text[formula[-1].end : number.start] != " "
    if apart or len(set(_NUMBERED_LINE.findall(draft.code))) > 1:
        draft.notes.append(f"{draft.shown(number.start, number.end)} is the equation's number.")
        return formula
    raise draft.question(*_question(formula[-1], number, draft))


def _without_bare_number(clause: list[Item], draft: Draft) -> list[Item]:
    """Drops an equation's number that has no brackets, which only a wide space sets off."""
    if len(clause) < 4 or clause[-1].kind != "number" or not is_equation(clause):
        return clause
    *formula, last, number = clause
    gap = draft.text[last.end : number.start]
    if not (last.is_value and has_names([last]) and gap.isspace()) or is_function(last.text):
        return clause
    if "\t" in gap or len(gap) > 2:
        draft.notes.append(f"{draft.shown(number.start, number.end)} is the equation's number.")
        return [*formula, last]
    if re.fullmatch(r"[1-9]\d?\.\d+", number.text) and not after_a_number(clause):
        draft.doubt(*_question(last, number, draft))
    return clause


def _question(last: Item, number: Item, draft: Draft) -> tuple[str, int, Offer, Offer]:
    return (
        f"is {draft.shown(number.start, number.end)} the equation's number?",
        number.start,
        draft.offer(last.start, number.end, "if it is", (last.end, number.end, "")),
        draft.offer(last.start, number.end, "to multiply by it", (last.end, number.start, "*")),
    )
