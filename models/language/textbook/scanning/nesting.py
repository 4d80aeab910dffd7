"""Tokens to a tree: brackets matched, and subscripts, primes and LaTeX's arguments attached."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from models.base import limits
from models.base.budget import checkpoint
from models.language.textbook.draft import Draft
from models.language.textbook.scanning.items import COMPARISONS, Item, text_of

_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac")
_DOTS = {"dot": 1, "ddot": 2, "dddot": 3}
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde"}
_FONTS = re.compile(r"math(rm|it|bf|sf|cal|sl)|text(rm|it|bf)?|operatorname|boldsymbol|bm|mbox")
_CLOSING = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", "⌊": "⌋", "⌈": "⌉", "cases": r"\end{cases}"}


def nested(tokens: Sequence[Item], draft: Draft) -> list[Item]:
    joiner = _Joiner(draft)
    opened: list[Item] = []
    levels: list[list[Item]] = [[]]
    for at, token in enumerate(tokens):
        checkpoint()
        inner = opened[-1].text if opened else ""
        if token.is_sign("|"):
            token = _bar(tokens, at, levels[-1], inner)
        if token.kind == "open":
            if len(opened) == limits.NESTING:
                cause = f"brackets nest deeper than the limit of {limits.NESTING}."
                raise draft.error(cause, token.start)
            opened.append(token)
            levels.append([])
        elif token.kind == "close":
            if token.text == "." and inner != r"\{":  # an invisible bracket, at the end of a row
                continue
            if not opened:
                cause = f"this {draft.shown(token.start, token.end)} closes nothing; remove it."
                raise draft.error(cause, token.start)
            if token.text not in (inner, "."):
                raise _never_closed(opened[-1], draft)
            bracket = "cases" if token.text == "." else inner
            group = Item("group", bracket, opened.pop().start, token.end)
            inside = levels.pop()
            levels[-1].append(joiner.group(group, inside))
        elif token.kind != "break" or inner in ("", "{", r"\{", "cases"):
            levels[-1].append(token)
    if opened:
        raise _never_closed(opened[-1], draft)
    return joiner.joined(levels[0])


def _never_closed(bracket: Item, draft: Draft) -> Exception:
    shown, closing = draft.shown(bracket.start, bracket.end), _CLOSING.get(bracket.text, "|")
    return draft.error(f"this {shown} is never closed; add a `{closing}`.", bracket.start)


def _bar(tokens: Sequence[Item], at: int, before: list[Item], inner: str) -> Item:
    """Returns a `|` as one end of an absolute value, or else as XPPAUT's "or"."""
    bar = tokens[at]
    if not (before and (before[-1].is_value or before[-1].is_sign("'"))):
        return bar.as_("open", "|")
    if inner == "|":
        return bar.as_("close", "|")
    for later in range(at + 1, len(tokens)):
        if tokens[later].is_sign("|"):
            return bar.as_("open", "|")
        if tokens[later].kind == "break" or tokens[later].is_sign("=", *COMPARISONS):
            break
    return bar


class _Joiner:
    """Works on one level of brackets, whose inner groups are done already."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft

    def group(self, group: Item, inside: list[Item]) -> Item:
        over = [at for at, one in enumerate(inside) if (one.kind, one.text) == ("command", "over")]
        if over:
            halves = inside[: over[0]], inside[over[0] + 1 :]
            parts = [group.as_("group", "{", *self.joined(half)) for half in halves]
            return group.as_("fraction", "/", *parts)
        items = self.joined(inside)
        if self.draft.is_chemical and group.text == "[" and items and items[0].is_named:
            species = re.fullmatch(r"(\w+?)(\^\d?[-+]+)?", text_of(items))  # a charge is left out
            if species:
                return group.as_("name", species[1])
        return group.holding(items)

    def joined(self, items: list[Item]) -> list[Item]:
        done: list[Item] = []
        queue = deque(items)
        while queue:
            item = queue.popleft()
            if done and done[-1].text == "{" and item.is_sign("_", "'", "^"):
                done[-1] = _unwrapped(done[-1])
            named = bool(done) and done[-1].is_named
            if item.kind == "command":
                done += self._command(item, queue)
            elif named and item.is_sign("_") and queue:
                done[-1] = self._subscripted(done[-1], queue)
            elif item.is_sign("_") and queue and _is_raised_name(done[-3:]):  # as in N^2_t
                done[-3] = self._subscripted(done[-3], queue)
            elif named and item.is_sign("'"):
                done[-1] = replace(done[-1], order=done[-1].order + 1, end=item.end)
            elif named and item.is_sign("^") and queue and _is_mark(queue[0]):
                done[-1] = _marked(done[-1], queue.popleft())
            elif named and item.is_sign("*") and self._is_a_star(done[-1], item, queue):
                done[-1] = _marked(done[-1], item)
            elif named and item.is_named and text_of(done[-1:]) == "Δ" and len(item.text) == 1:
                done[-1] = replace(item, kind="word", text="Δ" + item.text, start=done[-1].start)
            elif done and item.is_sign("_") and text_of(list(islice(queue, 1))) == "+":
                part = [item.as_("number", "0"), item.as_("sign", ","), done.pop()]
                done += [part[2].as_("name", "max"), queue.popleft().as_("group", "(", *part)]
            else:
                done.append(item)
        return done

    def _is_a_star(self, name: Item, star: Item, queue: deque[Item]) -> bool:
        """Tells whether the `*` marks an equilibrium, N*, since it has nothing to multiply."""
        after = next((one for one in queue if one.kind != "break"), None)
        if after and after.is_sign("="):
            return True
        code = self.draft.code
        if star.start != name.end or self.draft.text[star.start] not in "*∗":
            return False
        if not after or (queue[0].kind == "break" and "=" in self.draft.sentence_at(after.start)):
            return True
        if after.is_sign("-"):
            given = re.search(rf"{re.escape(name.text[-1])}\* *[=:|i]", code)
            plain = re.search(rf"(?<![\w/]){re.escape(name.text)} *=", code)
            return bool(given) or (code.startswith(" ", after.end) and not plain)
        return after.is_sign("+", "/", "^", ",", ".", "gap") or after.text == "is"

    def _argument(self, command: Item, queue: deque[Item]) -> Item:
        """Takes a group, or as in LaTeX a single character."""
        if not (queue and queue[0].is_value):
            cause = f"`\\{command.text}` needs its argument, in braces."
            raise self.draft.error(cause, command.start)
        item = queue.popleft()
        if item.kind in ("word", "number") and len(item.text) > 1:
            queue.appendleft(replace(item, text=item.text[1:], start=item.start + 1))
            return replace(item, text=item.text[0], end=item.start + 1)
        return item

    def _command(self, command: Item, queue: deque[Item]) -> list[Item]:
        word = command.text
        if word in (*_FRACTIONS, "dv", "odv"):
            parts = [self._argument(command, queue) for _ in range(2)]
            if word.endswith("dv"):
                parts = [one.as_("group", "{", one.as_("name", "d"), one) for one in parts]
            return [Item("fraction", "/", command.start, parts[1].end, tuple(parts))]
        if word in ("underbrace", "overbrace"):
            braced = self._argument(command, queue)
            if len(queue) > 1 and queue[0].is_sign("_", "^"):  # its label
                queue.popleft()
                queue.popleft()
            return [braced]
        if word == "pmod":
            return [command.as_("name", "mod"), self._argument(command, queue)]
        if not (word in _DOTS or word in _ACCENTS or _FONTS.fullmatch(word)):
            return [command.as_("stray", "\\" + word)]
        argument = _unwrapped(self._argument(command, queue))
        whole = replace(argument, start=command.start)
        if _FONTS.fullmatch(word):
            return [replace(whole, kind="name") if whole.is_named else replace(whole, index="text")]
        if not whole.is_named:
            raise self.draft.error(f"`\\{word}` can stand only over a name.", command.start)
        text, order = whole.text + _ACCENTS.get(word, ""), whole.order + _DOTS.get(word, 0)
        return [replace(whole, kind="name", text=text, order=order)]

    def _subscripted(self, word: Item, queue: deque[Item]) -> Item:
        script = queue.popleft()
        if script.kind == "command":
            script = self._command(script, queue)[0]
        if not script.is_value:
            raise self.draft.error("a subscript is missing after this `_`.", word.end)
        index = text_of(script.items if script.kind == "group" else [script])
        loose = script.kind == "word" and len(index) > 1
        snake_case = bool(word.index) or bool(re.fullmatch("[a-z]{3,}", index))
        if loose and not snake_case and queue and queue[0].is_sign("_"):  # as in N_tP_t
            queue.appendleft(replace(script, text=index[1:], start=script.start + 1))
            return replace(word, index=index[0], end=script.start + 1)
        if word.index:
            joint = "," if script.kind == "group" or len(index) == 1 else "_"
            return replace(word, index=word.index + joint + index, end=script.end)
        return replace(word, index=index, end=script.end, loose=loose)


def _unwrapped(item: Item) -> Item:
    """Returns a name without the braces that only group it."""
    inner = item
    while inner.kind == "group" and inner.text == "{" and len(inner.items) == 1:
        inner = inner.items[0]
    return replace(inner, start=item.start, end=item.end) if inner.is_named else item


def _is_raised_name(items: Sequence[Item]) -> bool:
    return len(items) == 3 and items[0].is_named and items[1].is_sign("^") and not items[2].is_named


def _is_mark(script: Item) -> bool:
    return script.text != "(" and bool(re.fullmatch(r"[*']+|\([2-9]\)", text_of([script])))


def _marked(word: Item, script: Item) -> Item:
    """Returns the word with a raised star in its name, and primes or a (4) as derivatives."""
    marks = text_of([script])
    order = int(marks[1]) if marks[0] == "(" else marks.count("'")
    mark = word.mark + ("star" if "*" in marks else "")
    return replace(word, mark=mark, order=word.order + order, end=script.end)
