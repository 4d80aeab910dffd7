"""A file as rows of text, whatever its format, encoding and separator."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from models.base import limits
from models.base.budget import checkpoint
from models.base.errors import InputError, quoted
from models.base.files import decoded

_TOO_LARGE = f"The data file is over the limit of {limits.DATA_BYTES // 10**6} MB"
_SPARE_ROWS = 200  # for titles and comments
SPACES = " "
warnings.filterwarnings("ignore", module="openpyxl")  # about formatting that it does not read


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    rows: list[Row]  # those that hold something
    separator: str  # "" for a workbook
    notes: list[str]


def read_grid(data: bytes) -> Grid:
    if len(data) > limits.DATA_BYTES:
        raise InputError(f"{_TOO_LARGE}.")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or locked Excel file. Save it as .xlsx or CSV.")
    return _workbook(data) if data.startswith(b"PK\x03\x04") else _text(decoded(data))


def check_rows(count: int) -> None:
    if count > limits.DATA_ROWS:
        raise InputError(f"The table has more than the limit of {limits.DATA_ROWS:,} rows.")


def _filled(rows: Iterable[Row]) -> list[Row]:
    kept = []
    for line, cells in rows:
        checkpoint()
        cells = [cell.strip() for cell in cells]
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


def _text(text: str) -> Grid:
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
    return Grid(_filled(_split(plain, separator)), separator, [])


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    tidy = (
        (" ".join(filter(None, line.replace("\t", " ").split(" "))) for line in lines)
        if separator == SPACES
        else lines
    )
    reader = csv.reader((f"{line}\n" for line in tidy), delimiter=separator, skipinitialspace=True)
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
    """The first that splits most lines. Commas come late, since they may be decimal marks."""
    sample = [re.sub(r'"[^"]*"', "q", line) for line in lines[len(lines) // 2 :][:200]]
    for separator in "\t;|,":
        if sum(separator in line for line in sample) > len(sample) / 2:
            spaced = separator == "," and all(
                re.fullmatch(r" *[-\d,]*\d( +[-\d,]+)+ *", line) for line in sample
            )
            return SPACES if spaced else separator
    return SPACES


def _workbook(data: bytes) -> Grid:
    import openpyxl  # slow to import, and needed for nothing else

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.DATA_BYTES:
                raise InputError(f"{_TOO_LARGE} once unzipped. Save it as CSV, or cut it down.")
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # they may be wrong, and rows past them would be lost
            rows = enumerate(islice(sheet.iter_rows(values_only=True), 2**20), 1)
            sheets[sheet.title] = _filled(Row(n, list(map(cell_text, row))) for n, row in rows)
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the library
        raise InputError(
            "The file cannot be read as an .xlsx workbook. Save it as .xlsx or CSV."
        ) from None
    tables = [
        name for name, found in sheets.items() if sum(len(row.cells) > 1 for row in found) > 2
    ]
    name = (tables or [*sheets, ""])[0]
    notes = []
    if len(sheets) > 1:
        notes.append(f"Only the sheet {quoted(name)} is read, of {len(sheets)}.")
    return Grid(sheets.get(name, []), "", notes)


def cell_text(value: object) -> str:
    """A true number with three decimals gets a fourth, lest its point be taken for thousands."""
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value!r}0"
    return "" if value is None else str(value)
