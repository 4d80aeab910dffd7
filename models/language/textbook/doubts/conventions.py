"""What a field takes for granted, and a text therefore leaves unsaid."""

import re
from collections.abc import Collection, Mapping

from models.language.textbook.draft import Draft, Offer
from models.language.textbook.scanning.items import Item


def check_susceptibles(
    draft: Draft, started: Collection[str], unstarted: Collection[str], parameters: Collection[str]
) -> None:
    """Asks for S(0) in an epidemic that gives N and I(0), since it cannot be meant as 0."""
    if "S" in unstarted and "I" in started and "N" in parameters:
        rest = " - ".join(["N", *(f"{one}(0)" for one in sorted(started))])
        draft.doubt(
            "S has no start. Is everyone else susceptible?",
            max(draft.code.rfind("I(0)"), 0),
            draft.line_offer(f"S(0) = {rest}", "if so"),
            draft.line_offer("S(0) = 0", "if not"),
        )


def check_shares(draft: Draft, variables: Collection[str], parameters: Collection[str]) -> None:
    """Asks about a start in per cent of N, and the q that is 1 − p in genetics."""
    shares = [
        one.end() for one in re.finditer(r"\(0\) *= *[\d.]+ ?\\?%(?! *(?:of|\*))", draft.code)
    ]
    if shares and "N" in parameters:
        draft.doubt(
            "are the starts per cent of N?",
            shares[0] - 1,
            Offer("%*N", "if they are", tuple((at, at, "*N") for at in shares)),
            Offer("%*1", "if they are not", tuple((at, at, "*1") for at in shares)),
        )
    genetic = (
        set(variables) == {"p"} and "q" in parameters and not re.search(r"1 *- *p", draft.code)
    )
    if genetic and (beside := re.search(r"p[ *]?q|p_\{?[tn]\}? *q", draft.code)):
        given = re.search(r"\bq *= *([\d.]+)", draft.code)
        rest = (*given.span(1), "1 - p") if given else draft.adding("q = 1 - p")
        apart = beside.end() - 1, beside.end(), "*(q)"
        draft.doubt(
            "is q the other frequency?",
            beside.start(),
            Offer("q = 1 - p", "if it is", (rest,)),
            draft.offer(
                *beside.span(),
                "if it is a parameter",
                apart if "*" not in beside[0] else (apart[0], apart[1], "(q)"),
            ),
        )


def check_constants(draft: Draft, idle: Mapping[str, Item]) -> None:
    """Asks about a π that is described as a rate, or an `N*` that was taken for a product."""
    if described := re.search(
        r"(?:π|\\pi|\bpi) +(?:is|denotes) +the +(?!number|ratio)", draft.code
    ):
        pis = [(*one.span(), "Π") for one in re.finditer(r"π|\\pi(?![a-z])|\bpi\b", draft.code)]
        draft.doubt(
            "is π a parameter here?",
            described.start(),
            Offer("Π", "in its place, if it is", tuple(pis)),
            Offer("", "delete those words", ((*described.span(), ""),)),
        )
    for item in (one for one in idle.values() if one.mark == "star"):
        stars = [one.end() for one in re.finditer(rf"{item.text}(?=\* *[\w(\\])", draft.code)]
        if stars := [at for at in stars if not item.start <= at < item.end]:
            stretch = stars[0] - 1, stars[0] + 1
            draft.doubt(
                f"is {draft.shown(*stretch)} the value that has a star?",
                stars[0],
                draft.offer(*stretch, "if it is", (stars[0], stars[0] + 1, "^* ")),
                draft.offer(*stretch, "for a product", (stars[0], stars[0], " ")),
            )
