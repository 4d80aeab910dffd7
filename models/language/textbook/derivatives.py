"""Every way to write a derivative, turned into a name with primes."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from models.base.formats import GREEK
from models.language.textbook.draft import Draft
from models.language.textbook.scanning.items import (
    LETTER,
    Item,
    name_of,
    named_in,
    replaced,
    text_of,
)
from models.language.textbook.scanning.lexer import PARTIAL
from models.language.textbook.sentences import Sentence
from models.language.textbook.values.units import is_number

_NAME = rf"{LETTER}\w*"
_SYMBOL = rf"(?:{'|'.join(GREEK)}|{LETTER})(?:\d+|_\w+)?"
_TOP = re.compile(
    rf"[dD](?:\^(?P<order>[2-4]))?(?:(?P<name>{_NAME})|\((?P<bracketed>{_NAME})\))?(?:\(\w+\))?"
)
_BOTTOM = re.compile(
    rf"(?P<factor>{_NAME}?)??\*?[dD](?P<clock>tau|{LETTER})(?:\^?(?P<order>[2-4]))?"
)
_AS_IN_CODE = re.compile(rf"d_?(?P<a>{_NAME}?)_?dt|(?P<b>{_NAME}?)_?(?:dot|prime)")
_WITH_FACTORS = re.compile(rf"((?:{'|'.join(GREEK)}|{LETTER}\d*){{1,2}}?)({_SYMBOL})")
_LONGEST_TOP, _LONGEST_BOTTOM = 5, 4  # items: d ^ 2 x (t), and d t ^ 2
_CALL = re.compile(rf"\((?P<name>{_NAME})(?:\(t\))?(?P<times>(?:,t)+)\)")  # after Maple's diff
_NOISE = re.compile(r"d[WB](\d*)(_t)?")


class Derivatives:
    """Finds quotients such as dN/dt, and remembers what they call time."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.clock = draft, ""

    def primed(self, items: Sequence[Item], on_left: bool = True) -> list[Item]:
        done: list[Item] = []
        at = 0
        while at < len(items):
            item, at = items[at], at + 1
            on_left = on_left and not item.is_sign("=")
            found = None
            if item.kind == "fraction":
                found = self._quotient(item.items[:1], item.items[1:], items[at : at + 1], on_left)
                at += bool(found and found[-1].end > item.end)
            elif item.text == "diff" and (call := _CALL.fullmatch(text_of(items[at : at + 1]))):
                order, at = call["times"].count("t"), at + 1
                found = [Item("name", call["name"], item.start, items[at - 1].end, order=order)]
            elif item.is_sign("/"):
                found, at = self._slashed(done, items, at, on_left)
            done += found or [item.holding(self.primed(item.items, on_left))]
        return done

    def _slashed(
        self, done: list[Item], items: Sequence[Item], at: int, on_left: bool
    ) -> tuple[list[Item] | None, int]:
        """Returns the derivative that the `/` before `at` makes, and takes its top off `done`."""
        if "d" not in text_of(items[at : at + 1]).lower():
            return None, at
        for below in range(1, _LONGEST_BOTTOM + 1):
            bottom, after = items[at : at + below], items[at + below : at + below + 1]
            for above in range(1, min(_LONGEST_TOP, len(done)) + 1):
                if found := self._quotient(done[-above:], bottom, after, on_left):
                    del done[-above:]
                    return found, at + below + (found[-1].end > bottom[-1].end)
        return None, at

    def _quotient(
        self, top: Sequence[Item], bottom: Sequence[Item], after: Sequence[Item], on_left: bool
    ) -> list[Item] | None:
        """Returns the derivative, after any factors that were written into it."""
        below = _BOTTOM.fullmatch(_inside(bottom))
        if not below:
            return None
        clock = name_of(below["clock"])
        factors, text = [], _inside(top)
        if top[0].kind == "word" and (cut := top[0].text.rfind("d")) > 0 and text[0] != "d":
            factors = [replace(top[0].as_("word", text[:cut]), end=top[0].start + cut)]  # CdV/dt
            text = text[cut:]
        if below["order"]:
            text = re.sub(rf"^d{below['order']}", f"d^{below['order']}", text)
        above = _TOP.fullmatch(text)
        if not above or above["order"] != below["order"]:
            return None
        if clock not in ("t", self.clock) and (self.clock or not on_left):
            if re.search(rf"d{clock} *=", self.draft.code) or not self.clock:
                return None  # two names that begin with d
            raise self.draft.error(PARTIAL, top[0].start)
        name, end = above["name"] or above["bracketed"], bottom[-1].end
        if not name:  # the operator d/dt, before its operand
            if not (after and re.fullmatch(_NAME, name := _inside(after))):
                return None
            end = after[0].end
        self.clock = self.clock or clock
        place = Item("name", "", factors[0].end if factors else top[0].start, end)
        if below["factor"]:  # dN/Ndt
            parts = place.as_("number", "1"), place.as_("name", below["factor"])
            factors.append(place.as_("fraction", "/", *parts))
        return [*factors, replace(place, text=name, order=int(above["order"] or 1))]


def _inside(items: Sequence[Item]) -> str:
    """Returns the text, without brackets round the whole of it."""
    return text_of(items[0].items if len(items) == 1 and items[0].is_bracketed else items)


def as_in_code(sentences: list[Sentence], explicit: bool, draft: Draft) -> list[Sentence]:
    """Turns `dNdt = ...`, `xdot = ...` and `dN <- ...` into derivatives, wherever they occur."""
    alone = [one for one in sentences if len(one.left) == 1]
    defined = {one.left[0].name for one in alone if not is_number(one.right, draft)}
    valued = {one.left[0].name for one in alone} - defined
    used = {item.name for one in sentences for item in named_in(one.right)}
    rates = {}
    for left, right, _ in sentences:
        if not all(item.is_named and not item.order for item in left) or len(left) > 2:
            continue
        word, varies = name_of(text_of(left)), not is_number(right, draft)
        if match := _AS_IN_CODE.fullmatch(word):
            name = match["a"] or match["b"]
            plain = bool(word.endswith("dt") or name in used or re.fullmatch(_SYMBOL, name))
            plain = plain and (varies or word not in used or name in used)  # else a_prime = 2
        elif re.fullmatch(f"d{_NAME}", word) and word not in GREEK:
            name = word[1:].removesuffix("_t")
            looks_like_one = name in used or re.fullmatch(_SYMBOL, name) or name[0].isupper()
            plain = varies and bool(looks_like_one) and not (explicit and word in used)
        else:
            continue
        # `N = 10` is the start of dN, but `dK = 0.1*K` may be a quantity that a rate uses.
        started = name not in valued or (varies and (word not in used or word.endswith("dt")))
        if plain and started and name not in defined:
            rates[word] = name

    def primed(items: Sequence[Item], own: str = "") -> list[Item]:
        """Puts primes for those words. In `dN = bN - dN`, the `own` word stays a product."""
        return [
            replace(item.as_("name", rates[item.name]), order=1)
            if item.is_named and item.name in rates and item.name != own
            else item.holding(primed(item.items, own))
            for item in items
        ]

    def joined(left: list[Item]) -> list[Item]:
        if len(left) == 2 and (word := name_of(text_of(left))) in rates:
            return [Item("name", word, left[0].start, left[1].end)]
        return left

    return [
        Sentence(primed(joined(left)), primed(right, name_of(text_of(left))), at)
        for left, right, at in sentences
    ]


def with_noise(sentence: Sentence, draft: Draft, noises: dict[str, Item]) -> Sentence:
    """Returns `dx = f dt + g dW` as x′ = f + g·W, and puts its white noise into `noises`."""
    left, right, at = sentence
    written = draft.code[left[0].start : left[-1].end]
    if (
        len(left) != 1
        or not left[0].order
        or re.search(r"['/.\\]|dt", written.replace("mathrm", ""))
    ):
        return sentence
    items: list[Item] = []
    for item in right:
        if items and items[-1].is_named and text_of(items[-1:]) == "d" and item.is_named:
            item = replace(item, text="d" + item.text, start=items.pop().start)
        items.append(item)
    if not any(item.is_named and item.name == "dt" for item in items):
        return sentence
    kept: list[Item] = []
    for before, item in zip([None, *items], items, strict=False):
        if item.is_named and (noise := _NOISE.fullmatch(item.name)):
            kept.append(noises.setdefault(f"dW{noise[1]}", item.as_("name", f"dW{noise[1]}")))
        elif item.is_named and item.name == "dt":
            kept += [] if kept and kept[-1].is_value else [item.as_("number", "1")]
        elif not (before and _NOISE.fullmatch(before.name) and text_of([item]) == "(t)"):
            kept.append(item)
    return Sentence(left, kept, at)


def with_factors_apart(sentences: list[Sentence]) -> list[Sentence]:
    """Parts m from x in `mx'' + kx = 0`, but leaves Ca whole in `Ca' = -k Ca`."""
    words = named_in(*(one.left + one.right for one in sentences))
    plain = {item.name for item in words if not item.order}
    subjects = {one.left[0].name for one in sentences if len(one.left) == 1 and one.left[0].order}
    endings = {name[cut:] for name in plain for cut in range(min(len(name), 8))}

    def apart(taken: Collection[str], item: Item) -> list[Item]:
        match = item.kind == "word" and item.order and _WITH_FACTORS.fullmatch(item.text)
        if not match or item.name in endings or (not taken and item.name in subjects):
            return []
        cut = item.start + match.end(1)
        last = replace(item, kind="name", text=match[2], start=cut)
        moves = last.name in endings and last.name not in taken and item.text not in GREEK
        return [Item("word", match[1], item.start, cut), last] if moves else []

    on_left, on_right = partial(apart, subjects), partial(apart, ())
    return [Sentence(replaced(a, on_left), replaced(b, on_right), at) for a, b, at in sentences]
