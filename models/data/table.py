"""A table of text, and the numbers, dates and times in its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.base.arrays import Array
from models.base.budget import checkpoint
from models.base.errors import InputError, UnclearError, quoted, suggestion
from models.base.lazy import cached_property
from models.data import cells
from models.data.grid import Row

_SAMPLE = 300


def plain_name(name: str) -> str:
    """Without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]", "", name)).casefold()


@dataclass(frozen=True)
class Table:
    names: list[str]
    rows: list[Row]
    valued: list[bool]  # for each column, whether it holds numbers or dates
    separator: str
    notes: list[str]

    def column(self, name: str) -> int:
        matches = [n for n, own in enumerate(self.names) if own == name] or [
            n for n, own in enumerate(self.names) if plain_name(own) == plain_name(name)
        ]
        if len(matches) != 1:
            raise InputError(
                f"The table has no single column {quoted(name)}{suggestion(name, self.names)}"
            )
        return matches[0]

    def texts(self, column: int, rows: Sequence[Row] | None = None) -> list[str]:
        return [
            row.cells[column] if column < len(row.cells) else ""
            for row in (self.rows if rows is None else rows)
        ]

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        text = quoted(self.texts(column, [row])[0])
        return InputError(f"Line {row.line}, column {quoted(self.names[column])}: {text} {cause}")

    def unclear(self, row: Row, column: int, cause: str, **remedies: str) -> UnclearError:
        return UnclearError(str(self.fault(row, column, cause)), remedies)

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        return cells.marks_shown(text for row in self.rows[:2000] for text in row.cells)

    def numbers(self, column: int, rows: Sequence[Row], mark: str = "") -> Array:
        """NaN for a missing one. The decimal mark is worked out unless it is given."""
        texts = self.texts(column, rows)
        mark, values = mark or self._mark(column), np.full(len(rows), np.nan)
        for index, text in enumerate(texts):
            checkpoint()
            if not cells.is_missing(text):
                if (value := cells.number(text, mark)) is None:
                    other = (
                        f" with a decimal {mark}, as the rest have" if cells.is_number(text) else ""
                    )
                    raise self.fault(
                        rows[index], column, f"is not a number{other}. Leave a missing value empty."
                    )
                values[index] = value
        return values

    def doubts(self, column: int) -> list[UnclearError]:
        """About a decimal point that was only assumed."""
        texts = self.texts(column)
        if self.separator == "," or cells.marks_shown(texts) or self._marks_elsewhere:
            return []
        unclear = next((n for n, text in enumerate(texts) if text[-4:-3] == "."), None)
        if unclear is None:
            return []
        cause, remedy = "is read with a decimal point.", "If it marks thousands, choose the comma"
        return [self.unclear(self.rows[unclear], column, cause, decimal=remedy)]

    def _mark(self, column: int) -> str:
        texts = self.texts(column)
        shown = cells.marks_shown(texts) or self._marks_elsewhere
        if len(shown) == 1:
            return next(iter(shown))
        unclear = [
            n
            for n, text in enumerate(texts)
            if cells.number(text, "point") != cells.number(text, "comma")
        ]
        if not unclear or self.separator == ",":
            return "point"
        # Whoever writes 1.200 for a decimal does not write 850 beside it, but 850.000.
        padded = any(texts[n].endswith("0") for n in unclear) and any(map(str.isdigit, texts))
        if "," not in texts[unclear[0]] and self.separator != ";" and not padded:
            return "point"
        cause = "could have a decimal point or a decimal comma."
        raise self.unclear(self.rows[unclear[0]], column, cause, decimal="Choose the decimal mark")

    def times(
        self, column: int, rows: Sequence[Row], mark: str = "", order: str = ""
    ) -> tuple[Array, str]:
        """Counted from the first; and a sentence that says so."""
        texts = self.texts(column, rows)
        for row, text in zip(rows, texts, strict=True):
            if cells.is_missing(text):
                raise self.fault(row, column, "gives no time for the values in its row.")
        if cells.hours(texts[0]) is not None:
            values = self._hours(column, rows)
            return values - values.min(), f"Time is in hours from {texts[values.argmin()]} (h:mm)."
        if not (any(map(cells.is_date, texts[:_SAMPLE])) or all(map(cells.is_packed_date, texts))):
            values = self.numbers(column, rows, mark)
            return (
                values - values.min(),
                f"Time is {quoted(self.names[column])}, counted from {texts[values.argmin()]}.",
            )
        dates = self._dates(column, rows, order)
        values, unit = cells.elapsed(dates)
        return values, f"Time is in {unit} from {texts[dates.argmin()]}."

    def _hours(self, column: int, rows: Sequence[Row]) -> Array:
        values = np.array(list(map(cells.hours, self.texts(column, rows))), float)
        if np.isnan(values).any():
            raise self.fault(rows[np.isnan(values).argmax()], column, "is not a time such as 8:30.")
        if (back := np.diff(values) < -12).any() and values.max() < 24:
            cause = "could be on the next day. Add the dates, or count on past 24:00."
            raise self.fault(rows[int(back.argmax()) + 1], column, cause)
        return values

    def _dates(self, column: int, rows: Sequence[Row], order: str) -> Array:
        texts = self.texts(column, rows)
        dotted = all("/" not in text and "-" not in text for text in texts)
        day_first = [True] if dotted else [True, False]
        if order:
            day_first = [order == "day-first"]
        readings = sorted(
            (cells.moments(texts, first) for first in day_first),
            key=lambda one: np.isnat(one).sum(),
        )
        if (bad := np.isnat(readings[0])).any():
            raise self.fault(
                rows[int(bad.argmax())],
                column,
                "is not a date such as 2024-12-31, with its whole year.",
            )
        if not np.isnat(readings[-1]).any() and (differ := readings[0] != readings[-1]).any():
            cause = "could have its day or its month first."
            raise self.unclear(rows[differ.argmax()], column, cause, dates="Choose the order")
        return readings[0]
