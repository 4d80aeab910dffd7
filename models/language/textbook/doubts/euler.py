"""Whether the e before a `^` is Euler's number, in a model that may have an efficiency e too."""

import re
from collections.abc import Collection, Sequence

from models.language.textbook.scanning.items import Item, has_names, text_of
from models.language.textbook.vocabulary import Vocabulary


def is_eulers(words: Vocabulary, items: Sequence[Item], bound: Collection[str]) -> bool:
    """Tells whether `items` begin with Euler's e. A parameter is squared, but not raised to −aN."""
    if len(items) < 3 or items[0].name != "e" or not items[1].is_sign("^"):
        return False
    signed = items[2].is_sign("-", "+") and len(items) > 3
    exponent = [items[at] for at in range(2, 4 if signed else 3)]
    text, draft = text_of(exponent).strip("()"), words.draft
    if draft.code.startswith("\\", items[0].start):  # upright
        return True
    if "e" in words.variables or "e" in bound:
        return text.startswith("-") and has_names(exponent)
    if not (words.uses_e or "e" in words.declared):
        return True
    if not has_names(exponent):
        natural = ("e" in words.seen and not text.isdigit()) or not (
            text.isdigit() or "e" in words.declared
        )
        unclear = not text.isdigit()
    elif words.uses_e:
        moving = re.search("|".join([words.clock + r"\b", *words.variables, *bound, "[-+(]"]), text)
        natural = bool(moving) or "e" in words.seen or "e" not in words.declared
        unclear = not moving and "e" in words.declared
    else:
        natural, unclear = False, not re.search(r"\be *(?:=|<-) *(?:2\.7|exp)", draft.code)
    if unclear:
        _ask(words, items[0], items[1], exponent[-1].end)
    return natural


def _ask(words: Vocabulary, base: Item, caret: Item, end: int) -> None:
    draft, stretch = words.draft, (base.start, end)
    if draft.code[caret.start] in "^*":
        bracketed = draft.code[caret.end : end].lstrip()[0] in "({"
        called = [
            (base.start, caret.end, " exp" + "(" * (not bracketed)),
            (end, end, ")" * (not bracketed)),
        ]
    else:
        called = [(base.start, base.end, " exp(1)")]
    draft.doubt(
        f"is the e in {draft.shown(*stretch)} your parameter, or 2.718…?",
        base.start,
        draft.offer(*stretch, "for 2.718…", *called),
        draft.offer(
            *stretch,
            "for the parameter",
            (base.start, base.end, "*(e)" if draft.code[base.start - 1].isalnum() else "(e)"),
        ),
    )
