"""An .xlsx workbook as rows of text, sheet by sheet."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from models.base import limits
from models.base.errors import InputError
from models.data.files.grid import TOO_LARGE, Grid, Row, cell_text, filled, tidy

warnings.filterwarnings("ignore", module="openpyxl")  # about formatting that it does not read

_MOST_ROWS = 2**20  # as in Excel
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_Place = tuple[int, int]  # a line and a column


def sheet_grids(data: bytes, called: str) -> list[Grid]:
    """Returns a grid for each sheet. `called` names the file in a message."""
    import openpyxl  # slow to import, and needed for nothing else

    def opened(values: bool) -> Any:
        file = io.BytesIO(data)
        return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.DATA_BYTES:
                raise InputError(f"{TOO_LARGE} once unzipped. Save it as CSV, or cut it down.")
            parts = (archive.read(name) for name in archive.namelist() if "sheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
        written = opened(values=False) if has_formulas else None
        return [
            _grid(sheet, _formulas(written[sheet.title]) if written else {})
            for sheet in opened(values=True).worksheets
        ]
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the library
        raise InputError(
            f"{called} is a zip archive that cannot be read as an .xlsx workbook. "
            "Save the table as .xlsx or CSV."
        ) from None


def _lines(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # they may be wrong, and rows past them would be lost
    return enumerate(islice(sheet.iter_rows(), _MOST_ROWS), 1)


def _formulas(sheet: Any) -> dict[_Place, str]:
    return {
        (line, column): cell.value if isinstance(cell.value, str) else "=…"
        for line, row in _lines(sheet)
        for column, cell in enumerate(row)
        if cell.data_type == "f"
    }


def _grid(sheet: Any, formulas: dict[_Place, str]) -> Grid:
    """Returns its cells. A formula with no value stands as itself, so that using it is an error."""
    rows, stored = {}, {}
    for line, row in _lines(sheet):
        if row:
            rows[line] = list(map(_text, row))
        for column, cell in enumerate(row if formulas else ()):
            if (line, column) in formulas and cell.data_type != "str":  # that one came out empty
                stored[line, column] = cell.value
    # Programs that write formulas store nothing for them, or else 0 for every one.
    all_zero = len(stored) > 1 and not any(stored.values())
    for (line, column), value in stored.items():
        if value is None or all_zero:
            rows[line][column] = formulas[line, column]
    kept, hidden = filled(Row(*row) for row in rows.items()), sheet.sheet_state != "visible"
    return Grid(kept, "", tidy(sheet.title), hidden, *_hidden_parts(sheet))


def _hidden_parts(sheet: Any) -> tuple[frozenset[int], frozenset[int]]:
    """Returns its hidden lines and columns, which openpyxl does not give of a read-only sheet."""
    with sheet._get_source() as source:
        content = source.read()
    lines, columns, line = set(), set[int](), 0
    for part in ElementTree.fromstring(content).iterfind("*/*") if b"hidden=" in content else ():
        kind, hidden = part.tag.rpartition("}")[2], part.get("hidden") in ("1", "true")
        if kind == "row":
            line = int(part.get("r", line + 1))
            if hidden:
                lines.add(line)
        elif kind == "col" and hidden:
            last = min(int(part.attrib["max"]), limits.DATA_COLUMNS)
            columns.update(range(max(int(part.attrib["min"]), 1), last + 1))
    return frozenset(lines), frozenset(columns)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.year == 1900 and not _shows_a_date(cell):
        value -= _DAY_ZERO  # a time of day that has run on past 24:00
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        return f"{clock}:{seconds:06.3f}".removesuffix(".000") if seconds else clock
    return cell_text(value)


def _shows_a_date(cell: Any) -> bool:
    return bool(re.search("[dy]", re.sub(r'\[.*?\]|".*?"', "", cell.number_format), re.IGNORECASE))
