"""The parts of a typed formula, each of which remembers its place in the text."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from models.language.scope import spelled

Kind = Literal[
    "number",
    "word",  # letters, which may be several names run together
    "name",
    "function",
    "sign",  # an operator, or punctuation
    "command",  # of LaTeX
    "open",
    "close",
    "group",  # its text is its opening bracket
    "fraction",
    "break",
    "stray",
]
LETTER = "[A-Za-zΑ-Ωα-ω]"
COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_VALUES = ("number", "word", "name", "group", "fraction")


@dataclass(frozen=True)
class Item:
    kind: Kind
    text: str
    start: int
    end: int
    items: tuple["Item", ...] = ()  # within a group; or a fraction's top and bottom
    index: str = ""  # a subscript
    loose: bool = False  # whether the subscript is several letters with no braces round them
    mark: str = ""  # "prime" or "star", where that is part of its name
    order: int = 0  # of a derivative

    @property
    def is_named(self) -> bool:
        return self.kind in ("word", "name")

    @property
    def is_value(self) -> bool:
        return self.kind in _VALUES

    @property
    def is_operand(self) -> bool:
        return self.is_value or self.kind == "function" or self.is_sign("√")

    @property
    def is_bracketed(self) -> bool:
        """Tells whether it could hold a function's arguments."""
        return self.kind == "group" and self.text in ("(", "[", "{", r"\{")

    @property
    def name(self) -> str:
        return name_of(self.text, self.index + self.mark)

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.text in signs

    def as_(self, kind: Kind, text: str, *items: "Item") -> "Item":
        """Returns another item at the same place."""
        return Item(kind, text, self.start, self.end, items)

    def holding(self, items: Sequence["Item"]) -> "Item":
        return replace(self, items=tuple(items))


def name_of(stem: str, index: str = "") -> str:
    """Returns the name: alpha12 for α₁₂, alpha_12 and alpha_{1,2}, and k_m1 for k_{-1}."""
    index = re.sub(r"\W", "", spelled(index).replace("-", "m").replace("+", "p"))
    plain = spelled(stem) + ("_" + index if index else "")
    return re.sub(r"(?<=[^\W\d_])_(?=\d+$)", "", plain)


def text_of(items: Sequence[Item]) -> str:
    """Returns the text without spaces or LaTeX's braces, for matching a short pattern."""
    return "".join(map(_text, items))


def _text(item: Item) -> str:
    if item.kind == "group":
        return text_of(item.items) if item.text == "{" else f"({text_of(item.items)})"
    if item.kind == "fraction":
        return "/".join(map(_text, item.items))
    index = item.index + item.mark
    return item.text + (f"_{index}" if index else "") + "'" * item.order


def with_next(items: Sequence[Item]) -> Iterator[tuple[Item, Item | None]]:
    """Yields every item at any depth, with the one that follows it."""
    for at, item in enumerate(items):
        yield item, items[at + 1] if at + 1 < len(items) else None
        yield from with_next(item.items)


def flattened(items: Sequence[Item]) -> Iterator[Item]:
    return (item for item, _ in with_next(items))


def named_in(*levels: Sequence[Item]) -> list[Item]:
    """Returns the words and names at any depth, in their order."""
    return [item for items in levels for item in flattened(items) if item.is_named]


def has_names(items: Sequence[Item]) -> bool:
    return any(item.is_named for item in flattened(items))


def replaced(items: Sequence[Item], rule: Callable[[Item], list[Item]]) -> list[Item]:
    """Returns the tree with what the rule gives in place of each item for which it gives any."""
    return [new for one in items for new in rule(one) or [one.holding(replaced(one.items, rule))]]


def parted(items: Sequence[Item], *signs: str) -> list[list[Item]]:
    """Returns the stretches between these signs."""
    parts: list[list[Item]] = [[]]
    for item in items:
        if item.is_sign(*signs):
            parts.append([])
        else:
            parts[-1].append(item)
    return parts
