"""The small kinds of text that edits are made of."""

from collections.abc import Collection, Iterable

from models.analysis.plane.plane import Window, checked_window
from models.base.errors import InputError, quoted, suggestion
from models.base.formats import compact_text, exact_text, read_number, symbol_text
from models.scenario.model import Model


def numbers_text(numbers: Iterable[float]) -> str:
    return ",".join(map(exact_text, numbers))


def range_text(low: float, high: float) -> str:
    """Returns a range as the text of a box, where 0,5 would look like a decimal."""
    return f"{compact_text(low)} to {compact_text(high)}"


def read_switch(text: str) -> bool:
    if text not in ("0", "1"):
        raise InputError(f"A switch is 0 or 1, not {quoted(text)}.")
    return text == "1"


def read_index(text: str, count: int, what: str) -> int:
    """Returns the index that is meant by a number that counts from 1."""
    value = read_number(text, f"The {what}")
    if value not in range(1, count + 1):
        raise InputError(f"There is no {what} {quoted(text)}; there are {count}.")
    return int(value) - 1


def read_choice(text: str, known: Collection[str], what: str) -> str:
    if text not in known:
        raise InputError(f"There is no {what} {quoted(text)}{suggestion(text, known)}")
    return text


def read_within(text: str, low: float, high: float, what: str) -> float:
    if not low <= (value := read_number(text, what)) <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g}.")
    return value


def read_point(model: Model, text: str) -> tuple[float, ...]:
    names = [symbol_text(name) for name in model.system.variables]
    parts = text.strip().removeprefix("(").removesuffix(")").split(",")
    if len(parts) != len(names):
        wanted = ", ".join(names)
        raise InputError(f"A point needs a number for each of {wanted}, with commas between them.")
    return tuple(map(read_number, parts, names))


def read_range(text: str) -> tuple[float, float]:
    parts = text.split("to" if "to" in text else ",", 2)
    ends = [read_number(end, "The end of a range") for end in parts]
    if len(ends) != 2 or not max(1e-9 * abs(ends[0]), 1e-100) < ends[1] - ends[0] < 1e100:
        raise InputError("A range is two numbers, the smaller first, as in `0 to 5`.")
    return ends[0], ends[1]


def read_window(text: str) -> Window | None:
    if not text:
        return None
    return checked_window([read_number(edge, "An axis limit") for edge in text.split(",", 4)])
