"""Finds the header and the body among a file's rows, and reads a column's values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Array
from models.budget import checkpoint
from models.data import cells
from models.data.grid import SPACES, Grid, Row, check_rows, read_grid
from models.errors import InputError, quoted, suggestion
from models.lazy import cached_property

_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|%")
_UNITS = re.compile(r"\(.*\)|\[.*\]|")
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
                    other = f" with a decimal {mark}, as the rest have" * cells.is_number(text)
                    raise self.fault(
                        rows[index], column, f"is not a number{other}. Leave a missing value empty."
                    )
                values[index] = value
        return values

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
        if (
            not unclear
            or self.separator == ","
            or ("," not in texts[unclear[0]] and self.separator != ";")
        ):
            return "point"
        cause = (
            "could have a decimal point or a decimal comma. Choose the decimal mark (--decimal)."
        )
        raise self.fault(self.rows[unclear[0]], column, cause)

    def times(
        self, column: int, rows: Sequence[Row], mark: str = "", order: str = ""
    ) -> tuple[Array, str]:
        """Counted from the first; and a sentence that says so."""
        texts = self.texts(column, rows)
        for row, text in zip(rows, texts, strict=True):
            if cells.is_missing(text):
                raise self.fault(row, column, "gives no time for the values in its row.")
        if not any(map(cells.is_date, texts[:_SAMPLE])):
            values = self.numbers(column, rows, mark)
            return (
                values - values.min(),
                f"Time 0 is {self.names[column]} {texts[values.argmin()]}.",
            )
        dates = self._dates(column, rows, order)
        values, unit = cells.elapsed(dates)
        return values, f"Time is in {unit} from {texts[dates.argmin()]}."

    def _dates(self, column: int, rows: Sequence[Row], order: str) -> Array:
        texts = self.texts(column, rows)
        dotted = all("/" not in text and "-" not in text for text in texts)
        orders = [order == "day-first"] if order else [True] if dotted else [True, False]
        readings = sorted(
            (cells.moments(texts, first) for first in orders), key=lambda one: np.isnat(one).sum()
        )
        if (bad := np.isnat(readings[0])).any():
            raise self.fault(
                rows[int(bad.argmax())],
                column,
                "is not a date such as 2024-12-31, with its whole year.",
            )
        if not np.isnat(readings[-1]).any() and (differ := readings[0] != readings[-1]).any():
            raise self.fault(
                rows[differ.argmax()],
                column,
                "could have its day or its month first. Choose the order (--dates).",
            )
        return readings[0]


def read_table(data: bytes) -> Table:
    grid = read_grid(data)
    rows = [row for row in grid.rows if not _COMMENT.match(row.cells[0])]
    valued = _valued_columns(rows[len(rows) // 3 :][:_SAMPLE], rows)
    if sum(valued) < 2:
        raise InputError(
            "The table needs a column of times, and at least one column of numbers beside it."
        )
    header, first = _header(grid, rows, valued)
    body, notes = [row for row in rows if row.line >= first], list(grid.notes)
    while len(body[-1].cells) == 1 and not _is_value(body[-1].cells[0]):
        notes.append(f"Line {body.pop().line}, below the table, is skipped.")
    check_rows(len(body))
    if above := sum(row.line < first and row is not header for row in grid.rows):
        notes.append(f"Lines skipped above the data: {above}.")
    if comments := sum(row.line > first for row in grid.rows) - sum(
        row.line > first for row in rows
    ):
        notes.append(f"Comment lines skipped among the data: {comments}.")
    titles = (
        [
            _COMMENT.sub("", name, count=1).strip() if not n else name
            for n, name in enumerate(header.cells)
        ]
        if header
        else []
    )
    titles = titles[1:] if grid.separator == SPACES and titles[:1] == [""] else titles
    width = len(titles) or max(len(row.cells) for row in body)
    _check_widths(body, width, grid.separator)
    valued = (valued + [False] * width)[:width]
    return Table(
        _distinct(titles + [""] * (width - len(titles))), body, valued, grid.separator, notes[:12]
    )


def _is_value(text: str) -> bool:
    return cells.is_number(text) or cells.is_date(text)


def _valued_columns(sample: list[Row], rows: list[Row]) -> list[bool]:
    """By the majority, so that one slip is reported and does not hide its column."""
    valued = []
    for column in range(max((len(row.cells) for row in rows), default=0)):
        checkpoint()
        for some in (sample, rows[1:]):
            texts = [
                row.cells[column] for row in some if column < len(row.cells) and len(row.cells) > 1
            ]
            if texts := [text for text in texts if not cells.is_missing(text)][:_SAMPLE]:
                break
        valued.append(2 * sum(map(_is_value, texts)) >= len(texts) > 0)
    return valued


def _header(grid: Grid, rows: list[Row], valued: list[bool]) -> tuple[Row | None, int]:
    """The last row of words before the data, which may be a comment; and the data's first line."""

    def values_in(row: Row) -> int:
        return sum(
            _is_value(text) for text, wanted in zip(row.cells, valued, strict=False) if wanted
        )

    def words_in(row: Row) -> int:
        return sum(
            wanted and not cells.is_missing(text)
            for text, wanted in zip(row.cells, valued, strict=False)
        ) - values_in(row)

    first = next((row for row in rows if values_in(row) > 1 and not words_in(row)), rows[-1])
    named = [
        row
        for row in grid.rows
        if row.line < first.line
        and not values_in(row)
        and words_in(row) >= max(sum(valued) - 1, 1 + bool(row.cells[0]))
        and not all(map(_UNITS.fullmatch, row.cells))
    ]
    plain = [row for row in named if not _COMMENT.match(row.cells[0])]
    fitting = [row for row in named if len(row.cells) - (row.cells[0] == "#") == len(first.cells)]
    header = next(reversed(plain or fitting), None)
    after = [row for row in rows if row.line > (header.line if header else 0)]
    return header, next(
        (row.line for row in after if values_in(row) and len(row.cells) > (not header)), first.line
    )


def _check_widths(body: list[Row], width: int, separator: str) -> None:
    for line, row in body:
        if len(row) > width or (separator == SPACES and len(row) < width):
            hint = (
                "Quote a number that holds a comma."
                if separator == ","
                else "Name every column, and write NA in a gap."
            )
            raise InputError(
                f"Line {line} has {len(row)} cells, and the header has {width}. {hint}"
            )


def _distinct(names: list[str]) -> list[str]:
    names = [" ".join(name.split())[:60] for name in names]
    return [
        f"column {n}" if not name else f"{name} {n}" if name in names[: n - 1] else name
        for n, name in enumerate(names, 1)
    ]
