"""Formulas that have two readings, each as a question with the changes that would settle it."""

import re
from collections.abc import Sequence
from itertools import takewhile

from models.base.errors import ModelError, quoted, suggestion
from models.language.textbook.draft import Draft, Offer
from models.language.textbook.functions import ELEMENTARY, FUNCTION_NAMES
from models.language.textbook.moments import tells_time
from models.language.textbook.scanning.items import Item, text_of
from models.language.textbook.vocabulary import Vocabulary
from models.language.textbook.words import either
from models.language.unsupported import FUNCTIONS

_STEP_FUNCTIONS, _USUAL_FUNCTIONS = ("H", "Theta"), ("f", "F", "S", "Phi")
_HINTS = {
    "'": "A prime can follow only a variable's name.",
    "=": "Write `==` to compare, or put each equation on a line of its own.",
    "%": "Write `percent`, or `mod(a, b)` for a remainder, or `#` to start a comment.",
    "_": "A subscript can follow only a name.",
}


def _two_ways(draft: Draft, start: int, end: int, at: int, *ways: tuple) -> ModelError:
    """Returns the question between some ways, each of which is a meaning and then its changes."""
    offers = [draft.offer(start, end, *way) for way in ways]
    return draft.question(f"{draft.shown(start, end)} can be read two ways.", at, *offers)


def _in_brackets(start: int, end: int, pair: str = "()") -> tuple[tuple[int, int, str], ...]:
    return (start, start, pair[0]), (end, end, pair[1])


def _end_of_product(items: Sequence[Item], *signs: str) -> int:
    product = takewhile(lambda item: item.is_operand or item.is_sign("^", *signs), items)
    return [items[0], *product][-1].end


def after_division(draft: Draft, start: int, divisor: int, rest: Sequence[Item]) -> ModelError:
    """Returns the question about `1/2x`."""
    at, end = rest[0].start, _end_of_product(rest)
    gap, factor = len(draft.code[:at].rstrip()), draft.shown(at, end)
    return _two_ways(
        draft,
        start,
        end,
        at,
        (f"to multiply by {factor}", (gap, at, "*")),
        ("to divide by it", *_in_brackets(divisor, end)),
    )


def check_exponent(
    draft: Draft, base: Item, caret: Item, first: Item, rest: Sequence[Item], natural: bool
) -> None:
    """Asks about `a^b^c`, `e^-kt` and `x^1/2`. In LaTeX a bare exponent is one character."""
    after, pair = rest[0], "{}" if draft.is_latex else "()"
    if after.is_sign("^") and len(rest) > 1:
        end = rest[min(2 if rest[1].is_sign("-") else 1, len(rest) - 1)].end
        raise _two_ways(
            draft,
            base.start,
            end,
            after.start,
            ("from the top down", *_in_brackets(caret.end, end, pair)),
            ("from the bottom up", *_in_brackets(base.start, after.start)),
        )
    signed = draft.code[caret.end : first.start].strip() != ""
    if first.kind == "group" or after.start != first.end or (draft.is_latex and not signed):
        return
    if after.is_sign("/") and len(rest) > 1 and rest[1].kind != "group":
        unclear = (natural and signed) or (first.text == "1" and rest[1].kind == "number")
    else:
        unclear = (natural and after.is_value) or (first.is_named and after.is_named)
    if unclear:
        end = after.end
        for item in takewhile(lambda one: not one.is_sign("+", "-", "*"), rest):
            end = item.end if item.start <= end else end
        raise _two_ways(
            draft,
            base.start,
            end,
            after.start,
            ("if all that is raised", *_in_brackets(caret.end, end, pair)),
            ("if only the first part is", *_in_brackets(caret.end, first.end, pair)),
        )


def check_reach(
    draft: Draft, function: Item, begins: int, factors: list[list[Item]], rest: Sequence[Item]
) -> None:
    """Asks how much the function takes in `sin x y`, `ln K/N` and `ln 2 x`."""
    taken = max(token.end for token in factors[-1])
    if function.text in ("ln", "log") and len(factors) > 1 and factors[0][0].kind == "number":
        short, end = factors[0][0].end, taken
    elif rest and (rest[0].is_named or rest[0].is_sign("/")):
        if rest[0].is_sign("/") and (len(rest) < 2 or rest[1].kind in ("function", "group")):
            return
        plain = takewhile(lambda one: one.text not in ELEMENTARY, rest)
        short, end = taken, _end_of_product(list(plain), "/")
    else:
        return
    raise _two_ways(
        draft,
        function.start,
        end,
        short,
        ("if it takes all that", *_in_brackets(begins, end)),
        ("if it takes only the first part", *_in_brackets(begins, short)),
    )


def check_name(words: Vocabulary, name: Item, after: Item | None) -> None:
    """Asks about a name that may be a function or an element, or have lost a power or a delay."""
    draft, known = words.draft, words.knows(name.name)
    if after and after.kind == "group" and after.text in "([" and not name.order:
        touching = after.start == name.end
        if touching and text_of(after.items).isdigit() and after.start < after.end:
            if words.is_variable(name.name) and text_of(after.items) == "0":
                shown = draft.shown(name.start, after.end)
                cause = f"{shown} has no value here. Give it a name, such as `{name.name}_0`."
                raise draft.error(cause, name.start)
            raise element(draft, name, after, product=True)
        if touching and after.text == "[" and len(after.items) == 1 and after.items[0].is_named:
            _doubt_subscript(draft, name, after)
        if after.text == "(" and not words.is_variable(name.name):
            _check_call(words, name, after)
    if known or not words.is_variable(stem := name.text.rstrip("23")):
        return
    if name.name in (f"{stem}_tau", f"{stem}_T") and not words.counts_steps:
        delayed = name.start, name.end, f"{stem}(t - {name.index})"
        raise either(draft, name, draft.offer(name.start, name.end, "for a delay", delayed))
    if len(name.text) == len(stem) + 1 and not name.index and f"{stem}1" not in draft.code:
        cut = name.end - 1
        raise either(draft, name, draft.offer(name.start, name.end, "for a power", (cut, cut, "^")))


def _doubt_subscript(draft: Draft, name: Item, bracket: Item) -> None:
    """Asks whether `r[N]` has a subscript. The answer is for every such place."""
    places = [one.span() for one in re.finditer(r"(?<=\w)\[(?![tn]\])\w+\]", draft.code)]
    places = sorted({*places, (bracket.start, bracket.end)})
    stretch = name.start, bracket.end
    lowered = (change for a, b in places for change in ((a, a + 1, "_{"), (b - 1, b, "}")))
    if all(one.words.find("subscript") < 0 for one in draft.doubts):
        draft.doubt(
            f"is {draft.shown(bracket.start, bracket.end)} a subscript?",
            bracket.start,
            draft.offer(*stretch, "if it is", *lowered),
            draft.offer(*stretch, "for a product", *((a, a, "*") for a, _ in places)),
        )


def element(draft: Draft, name: Item, number: Item, product: bool = False) -> ModelError:
    """Returns the question about a program's `x(2)`. The answer is for every such place."""
    elements = re.finditer(r"(?<=[^\W\d])[(\[](\d+)[)\]]( *=)?", draft.code)
    places = [
        (one.start(), one.end(1) + 1, one[1]) for one in elements if one[1] != "0" or not one[2]
    ]
    places = sorted({*places, (number.start, number.end, text_of(number.items))})
    stretch = name.start, number.end
    if name.text.endswith("dt"):  # dydt(1) is dy1dt
        ends = {one.end() for one in re.finditer(rf"\b{re.escape(name.text)}", draft.code)}
        places = [(a - 2, b, f"{n}dt") if a in ends else (a, b, n) for a, b, n in places]
    ways = {"for a name of its own": "", "for a product": "*"} if product else {"for its name": ""}
    offers = [
        draft.offer(*stretch, meaning, *((a, b, joint + digits) for a, b, digits in places))
        for meaning, joint in ways.items()
    ]
    return draft.question(f"what is {draft.shown(*stretch)}?", name.start, *offers)


def _check_call(words: Vocabulary, name: Item, bracket: Item) -> None:
    draft, inside, text = words.draft, bracket.items, name.name
    is_value = text in words.declared or text in words.seen or text == "pi"
    timed = tells_time(bracket, words.clock)
    if text.lower() in FUNCTIONS and not is_value:
        raise draft.error(f"`{text}()` ({FUNCTIONS[text.lower()]}) is not supported.", name.start)
    if is_value and not (timed and len(inside) == 1):
        return
    hint = suggestion(text, [*FUNCTION_NAMES, *words.functions]) if len(name.text) > 2 else "."
    spelled_out = name.text.isascii() and len(name.text) > 2 and words.is_plain_word(name.text)
    if any(item.is_sign(",") for item in inside) and not re.search(r"\d,\d", text_of(inside)):
        hint = f"; define it, as in `{text[:40]}(x, y) = x y`." if hint == "." else hint
        raise draft.error(f"{quoted(text)} is not a function{hint}", name.start)
    lone = len(inside) == 1 and inside[0].is_named
    stepped = (timed and not lone) or text in _STEP_FUNCTIONS
    called = (spelled_out or text in _USUAL_FUNCTIONS) and bracket.start == name.end
    if not (lone or stepped or called):
        return
    if bracket.start < name.end:  # it was a subscript
        cause = (
            f"{draft.shown(name.start, bracket.end)} has no equation. Define it, as in `q = 1 - p`."
        )
        raise draft.error(cause, name.start)
    stretch, before = (name.start, bracket.end), (name.start, bracket.start)
    offers: list[Offer] = []
    if stepped:
        offers.append(draft.offer(*stretch, "for a step from 0 to 1", (*before, "heav")))
    elif spelled_out and hint != ".":
        offers.append(draft.offer(*stretch, "for that function", (*before, hint.split("`")[1])))
    elif lone:
        offers.append(draft.offer(*stretch, "for a constant", (name.end, bracket.end, "")))
    offers.append(draft.offer(*stretch, "for a product", (name.end, bracket.start, "*")))
    question = f"{quoted(text)} is not a function. Define it on a line, or say what it is."
    raise draft.question(question, name.start, *offers)


def out_of_place(draft: Draft, item: Item) -> ModelError:
    if item.text.startswith("\\") and len(item.text) > 2:
        return draft.error(f"LaTeX's {quoted(item.text)} is not read.", item.start)
    if item.is_sign("+", "-", "*", "/", "^", "√"):
        return draft.error(f"expected a number, a name or `(` here, not `{item.text}`.", item.start)
    letter = draft.text[item.start : item.end] or " "
    shown = quoted(letter) if letter.isprintable() else f"the character U+{ord(letter[0]):04X}"
    hint = _HINTS.get(item.text, "Write it with + - * / ^, or start a comment with `#`.")
    return draft.error(f"{shown} cannot be part of a formula. {hint}", item.start)
