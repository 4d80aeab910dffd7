"""Values that are given in different units of time, such as per day and per year."""

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction

from models.base.time_units import TIME_UNITS
from models.language.textbook.draft import Change, Draft, Offer, Stretch

_UNIT = re.compile(
    r"(?P<per>\b(?:per|a|each) +|/[^/]*?)?\b(?:"
    + "|".join(f"(?P<{one.name}>{one.spellings('w', adverbs=True)})" for one in TIME_UNITS.values())
    + r")\b(?<!'s)(?P<power> *\^? *-\d)?"
)
_DIVIDED = re.compile(r"(?:per|every) +[\d.]+$")  # as in "1 every 5 days"


def check_one_unit(units: Mapping[int, Stretch], draft: Draft) -> None:
    """Asks about different units of time. `units` are by the place where each number ends."""
    found = {}
    for end, stretch in units.items():
        plain = re.sub(r"\\[a-z]+|\\.|[{}$]", " ", draft.code[slice(*stretch)])
        plain = unicodedata.normalize("NFKC", plain.replace("⁻", "^-"))
        if match := _UNIT.search(plain):
            per = match["per"] or match[0].endswith("ly") or _DIVIDED.search(draft.code[:end][-12:])
            power = int(match["power"][-2:]) if match["power"] else -1 if per else 1
            found[end] = next(unit for unit in TIME_UNITS if match[unit]), power
    used = list(dict.fromkeys(unit for unit, _ in found.values()))
    if len(used) < 2:
        return
    offers = []
    for wanted in used:
        changes: list[Change] = []
        for end, (unit, power) in found.items():
            if (factor := (TIME_UNITS[unit].days / TIME_UNITS[wanted].days) ** power) != 1:
                changes += [(end, end, _multiplier(factor)), (*units[end], "")]
        first = changes[0]
        number = re.split(r"[\s=$&|]", draft.text[: first[0]][-20:])[-1]
        meaning = f"and so on, to count time in {wanted}s"
        offers.append(Offer(number + first[2], meaning, tuple(changes)))
    bare = tuple((*units[end], "") for end in found)
    offers.append(Offer("", "delete the units, and keep the numbers", bare))
    at = next(units[end][0] for end, (unit, _) in found.items() if unit != used[0])
    draft.doubt(f"some values are in {used[0]}s and others in {used[1]}s.", at, *offers)


def _multiplier(factor: Fraction) -> str:
    top, bottom = factor.as_integer_ratio()
    return f"*{top}" * (top > 1) + f"/{bottom}" * (bottom > 1)
