"""Rows of text, and a text file as such rows, whatever its encoding and separator."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from models.base import limits
from models.base.budget import checkpoint
from models.base.errors import InputError

TOO_LARGE = f"The data file is over the limit of {limits.DATA_BYTES // 10**6} MB"
_SPARE_ROWS = 200  # for titles and comments
SPACES = " "


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    rows: list[Row]  # those that hold something
    separator: str  # "" for a workbook
    sheet: str = ""
    hidden: bool = False
    hidden_lines: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()  # counted from 1, as lines are


def check_rows(count: int) -> None:
    if count > limits.DATA_ROWS:
        raise InputError(f"The table has more than the limit of {limits.DATA_ROWS:,} rows.")


def tidy(text: str) -> str:
    """Returns the text in one form, since an é can be stored as one character or as two."""
    return unicodedata.normalize("NFC", text).strip()


def filled(rows: Iterable[Row]) -> list[Row]:
    kept = []
    for line, cells in rows:
        checkpoint()
        cells = list(map(tidy, cells))
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > limits.DATA_COLUMNS:
            raise InputError(
                f"Line {line} has more than the limit of {limits.DATA_COLUMNS} columns."
            )
        if cells:
            kept.append(Row(line, cells))
            check_rows(len(kept) - _SPARE_ROWS)
    return kept


def text_grid(text: str) -> Grid:
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text)
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):
        lines[0] = ""
    # A comment may hold an odd quotation mark, which must not swallow the lines after it.
    comment = re.compile(r"\s*(#(?!N/A)|//|%)")
    plain = [line.replace('"', "") if comment.match(line) else line for line in lines]
    separator = (
        hint[1]
        if hint
        else _separator([line for line in lines if line.strip() and not comment.match(line)])
    )
    return Grid(filled(_split(plain, separator)), separator)


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    spaced = (
        (" ".join(filter(None, line.replace("\t", " ").split(" "))) for line in lines)
        if separator == SPACES
        else lines
    )
    ended = (f"{line}\n" for line in spaced)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            if reader.line_num > first + 20 or reader.line_num == len(lines) > first + 1:
                raise csv.Error
            yield Row(first, cells)
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {first} has a quotation mark that is never closed, or an enormous cell."
        ) from None


def _separator(lines: list[str]) -> str:
    """Returns the first that splits most lines. Commas come late: they may be decimal marks."""
    sample = [re.sub(r'"[^"]*"', "q", line) for line in lines[len(lines) // 2 :][:200]]
    for separator in "\t;|,":
        if sum(separator in line for line in sample) > len(sample) / 2:
            spaced = separator == "," and all(
                re.fullmatch(r" *[-\d,]*\d( +[-\d,]+)+ *", line) for line in sample
            )
            return SPACES if spaced else separator
    return SPACES


def cell_text(value: object) -> str:
    """Returns its text. Three decimals get a fourth, lest the point be taken for thousands."""
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value!r}0"
    return "" if value is None else str(value)
