"""Tells the bullet of a list from the minus that begins an equation or carries one on."""

import re
from collections.abc import Collection

from models.language.textbook.english import AT_START, NUMERAL, SMALL_WORD, SYMBOL, looks_english

_BULLET = re.compile(r" *(?P<mark>[-*+]) +(?=.*\w)")
_STATES = re.compile(
    rf"\$[^$]*\$ *(?:[^\s+*/-]|$)|\*\*|`|(?:\$|\\\( ?)?(?:{SYMBOL}|\w+){AT_START} *= *{NUMERAL}"
    r"|[^=+*/]*:|[^=+*/]*[a-z]{3} \S+ *= *\d"
)
_IN_WORDS = re.compile(rf"[^=+*/]*?(?:{SMALL_WORD} +\S|[A-Za-z]{{2}} +[a-z]{{3,}} +[a-z]{{3}})")


def without_bullets(code: str, formula_words: Collection[str]) -> tuple[str, list[int]]:
    """Returns the code, and the places of the dashes before words that stay minus signs."""
    lines = code.split("\n")
    bullets = [_BULLET.match(line) for line in lines]
    items: set[int] = set()
    unsure: list[int] = []
    open_formula = False  # whether the line before could be carried on
    for number, (line, bullet) in enumerate(zip(lines, bullets, strict=True)):
        rest = line[bullet.end() :][:300] if bullet else ""
        words = [one for one in re.findall(r"(?<![\w\\{])[A-Za-z]+\b", rest) if looks_english(one)]
        words = [one for one in words if one not in formula_words]
        lead = re.split(r"[,;]| (?:where|with|and|for) ", rest)[0]
        wordy = _IN_WORDS.match(lead) or (len(words) > 1 and not re.search(r"[=+*/^]", rest))
        if bullet and (_STATES.match(rest) or wordy or not (open_formula or "=" in rest)):
            items.add(number)
        elif bullet and bullet["mark"] == "-" and words and not re.search(r"[=+*/^]| \w *$", rest):
            unsure.append(number)
        if line.strip():
            carries_on = open_formula and not re.search(rf"{SMALL_WORD}|: *$", line)
            open_formula = number not in items and bool(carries_on or re.search("=|<-", line))
    # Before an equation a dash is a minus, unless other lines show that this is a list.
    for number, (line, bullet) in enumerate(zip(lines, bullets, strict=True)):
        left = line.partition("=")[0] if bullet and "=" in line else ","
        if bullet and not re.search(",| where | with ", left) and (items or bullet["mark"] != "-"):
            items.add(number)
    places, at = [], 0
    for number, (line, bullet) in enumerate(zip(lines, bullets, strict=True)):
        if bullet and number in items:
            lines[number] = " " * bullet.end() + line[bullet.end() :]
        elif bullet and number in unsure:
            places.append(at + bullet.start("mark"))
        at += len(line) + 1
    return "\n".join(lines), places
