"""General signs that a text has been misread, which show only once all of it has been read."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import SequenceMatcher

from models.base.errors import quoted
from models.base.formats import listed, split_name
from models.language.textbook.draft import Draft, Offer
from models.language.textbook.english import ABOUT_THE_START, SCALES, looks_english
from models.language.textbook.scanning.items import Item
from models.language.textbook.scanning.lexer import PARTIAL

_LOOK_ALIKE = "alpha=a beta=b gamma=y delta=d epsilon=e eta=n kappa=k mu=u nu=v rho=p omega=w l=i"
_LATIN = dict(pair.split("=") for pair in _LOOK_ALIKE.split())
_IN_SPACE = re.compile(r"_?(?P<space>[xyzr]{2}|[xz])|_(?P<index>[ijk][pm]1|[jk])")
_BRACKET = re.compile(r"\([^()\n]*\)")
_MOST_OFFERS = 3  # of names, in one question


def check_names(
    draft: Draft, unvalued: Mapping[str, Item], idle: Mapping[str, Item], variables: Collection[str]
) -> None:
    """Asks about the `unvalued` names, which are used, and the `idle` ones, which are not."""
    for name, item in unvalued.items():
        _check_not_spatial(draft, name, item, variables)
        _check_not_lowered(draft, name, item, variables)
        if name in SCALES:
            stretch = item.start, item.end
            number = draft.offer(*stretch, "if it is", (*stretch, f"({SCALES[name]:g})"))
            draft.doubt(f"is {quoted(name)} a number?", item.start, number, _at_one(draft, [name]))
    asked = {question.at for question in draft.doubts}
    unvalued = {name: item for name, item in unvalued.items() if item.start not in asked}
    for name, item in idle.items():
        alike = [one for one in unvalued if _are_alike(name, one)]
        if looks_english(name) and re.search(r"[a-z]{2} $", draft.code[: item.start][-9:]):
            alike = alike or list(unvalued)  # "the growth rate = 0.5"
        if alike:
            draft.doubt(
                f"{draft.shown(item.start, item.end)} has a value and no use, and "
                f"{listed(list(map(quoted, alike)), _MOST_OFFERS)} a use and no value.",
                item.start,
                *(_renamed(draft, item, one) for one in alike[:_MOST_OFFERS]),
                _at_one(draft, alike),
            )


def check_starts(draft: Draft, idle: Mapping[str, Item], unstarted: Sequence[str]) -> None:
    """Asks whether `n0` or `prey0` is the start, if it has no use and N has no start."""
    named = {
        name: item
        for name, item in idle.items()
        if re.fullmatch(r"(?!t|R0)\D+0|[A-Z]_i", name)
        or ABOUT_THE_START.search(draft.sentence_at(item.start))
    }
    alike = {one.lower(): one for one in unstarted}
    wanted = [alike.get(re.sub("_?0$|_i$", "", name).lower(), "") for name in named]
    wanted = wanted if all(wanted) else list(unstarted)
    if not named or len(wanted) != len(named):
        return
    changes = [
        (one.start, one.end, f"{name}(0)") for one, name in zip(named.values(), wanted, strict=True)
    ]
    shown = listed(list(map(quoted, named)), _MOST_OFFERS)
    draft.doubt(
        f"no equation uses {shown}. Is that the start?",
        changes[0][0],
        Offer(", ".join(new for *_, new in changes), "if it is", tuple(changes)),
        draft.line_offer(", ".join(f"{one}(0) = 1" for one in wanted), "if it is not"),
    )


def check_case(draft: Draft, subjects: Sequence[Item], used: Collection[str]) -> None:
    """Asks about `dn/dt = rN`, where a rate holds its variable only in the other case."""
    if any(one.name in used for one in subjects):
        return
    changes = []
    for one in subjects:
        other, written = one.name.swapcase(), draft.code[one.start : one.end]
        at = written.find(one.text, written.find("d") + 1 if len(written) > 2 else 0)
        if at >= 0 and any(name.endswith(other) for name in used):
            changes.append((one.start + at, one.start + at + len(one.text), one.text.swapcase()))
    if changes:
        first = next(one for one in subjects if one.start <= changes[0][0] < one.end)
        draft.doubt(
            f"no rate holds {quoted(first.name)}. Is it {quoted(first.name.swapcase())}?",
            first.start,
            draft.offer(first.start, first.end, "if it is", *changes),
            draft.line_offer(f"{first.name}(0) = 0", "if it is not"),
        )


def check_bullets(draft: Draft, subjects: Sequence[Item]) -> None:
    """Asks whether a `-` before every equation is a list's, and not a minus."""
    bullets = [
        re.search(r"(?:^|\n) *- +\x1f? *$", draft.code[: one.start][-20:]) for one in subjects
    ]
    if all(bullets) and all("-" in draft.text[: one.start][-6:] for one in subjects):
        ends = [one.start for one in subjects]
        dashes = [draft.text.rindex("-", 0, end) for end in ends]
        stretch = dashes[0], subjects[0].end
        spaces = [
            (at + 1, end - len(draft.text[at + 1 : end].lstrip()), "")
            for at, end in zip(dashes, ends, strict=True)
        ]
        draft.doubt(
            f"is the dash in {draft.shown(*stretch)} a minus?",
            dashes[0],
            draft.offer(
                *stretch, "if it only begins an item", *((at, at + 1, "") for at in dashes)
            ),
            draft.offer(*stretch, "for a minus", *spaces),
        )


def _renamed(draft: Draft, item: Item, name: str) -> Offer:
    stretch = item.start, item.end
    return draft.offer(*stretch, "in its place", (*stretch, name))


def _at_one(draft: Draft, names: Collection[str]) -> Offer:
    line = ", ".join(f"{name} = 1" for name in names)
    return draft.line_offer(line, "for a slider of its own" if len(names) == 1 else "for sliders")


def _are_alike(idle: str, unvalued: str) -> bool:
    one, other = (name.replace("_", "").lower() for name in (idle, unvalued))
    stems, indices = zip(split_name(idle), split_name(unvalued), strict=True)
    if len({_LATIN.get(stem, stem) for stem in map(str.lower, stems)}) == 1:
        return (
            not all(indices)
            or indices[0].lower() == indices[1].lower()
            or not all(map(str.isdigit, indices))
        )
    run_together = idle.replace("_", "") in unvalued.replace("_", "") and not looks_english(
        unvalued
    )
    return (
        one == other
        or (run_together and unvalued not in _LATIN)
        or (len(one) > 3 and SequenceMatcher(None, one, other).ratio() > 0.75)
    )


def _check_not_spatial(draft: Draft, name: str, item: Item, variables: Collection[str]) -> None:
    """Asks about `u_xx`, `Δu` and `u_{i+1}`, which are seldom parameters."""
    for variable in variables:
        stem = split_name(variable)[0]
        match = _IN_SPACE.fullmatch(name.removeprefix(stem)) if name.startswith(stem) else None
        laplacian = re.match(
            rf"(?:Δ|\\Delta) *{re.escape(variable)}\b", draft.code[item.start :][:80]
        )
        if match and match["space"] and (match["space"][0] in variables or variable != stem):
            continue
        if match and match["index"] and not re.fullmatch(r"\w+_[ijk]", variable):
            continue
        if match or laplacian or draft.text.startswith("∂", item.start):
            indexed = "equations with an index are not read: write one for each variable."
            cause = indexed if match and match["index"] else PARTIAL
            own = draft.line_offer(
                f"{name} = 1", f"if {draft.shown(item.start, item.end)} is a parameter"
            )
            draft.doubt(cause, item.start, own)


def _check_not_lowered(draft: Draft, name: str, item: Item, variables: Collection[str]) -> None:
    """Asks whether copying has turned aN² into `aN2`, or e^(r(…)) into `er(…)`."""
    stretch, own = (item.start, item.end), _at_one(draft, [name])
    squared = re.fullmatch(r"(\D+)[23]", name) and draft.code[slice(*stretch)] == name
    if squared and any(
        name[:-1].endswith(one) and f"{one}1" not in draft.code for one in variables
    ):
        raised = draft.offer(*stretch, "for a power", (item.end - 1, item.end - 1, "^"))
        draft.doubt(f"is {quoted(name)} one name?", item.start, raised, own)
    elif re.fullmatch("e[a-z]", name) and (bracket := _BRACKET.match(draft.code, item.end)):
        changes = (item.start + 1, item.start + 1, "^("), (bracket.end(), bracket.end(), ")")
        raised = draft.offer(item.start, bracket.end(), "for a power", *changes)
        draft.doubt(f"is {quoted(name)} one name?", item.start, raised, own)
