"""A user's file as a table. Of a workbook, one sheet is chosen."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from models.base import limits
from models.base.errors import InputError, quoted
from models.base.files import decoded
from models.base.formats import listed
from models.data.columns import names_time
from models.data.files.grid import TOO_LARGE, Grid, text_grid, tidy
from models.data.files.other_files import ZIP, other_format, other_text
from models.data.files.workbook import sheet_grids
from models.data.layout import table_in
from models.data.questions import ask
from models.data.table import Table, plain_name

CENSUS = Path(__file__).with_name("us-census.csv")  # the example that comes with the program
_WHAT_IS_READ = (
    "A fit needs a column of times with a column of numbers beside it, as CSV, TSV or xlsx."
)
_FEWEST_ROWS = 3  # a sheet with fewer is a note, if there is any other


def read_table(
    data: bytes, sheet: str = "", variables: Sequence[str] = (), name: str = ""
) -> Table:
    """Returns the table. With no `sheet` named, one with the `variables` is preferred."""
    called = quoted(name) if name else "This"
    if kind := other_format(data):
        raise InputError(f"{called} is {kind}. {_WHAT_IS_READ}")
    if len(data) > limits.DATA_BYTES:
        raise InputError(f"{TOO_LARGE}.")
    if not data.startswith(ZIP):
        check_no_sheet(sheet)
        return _of_text(data, called)
    grids = sheet_grids(data, called)
    names = tuple(grid.sheet for grid in grids)
    table = _of_sheet(_named(grids, sheet)) if sheet else _likeliest(grids, variables)
    notes = table.notes
    if others := [_sheet_text(grid) for grid in grids if grid.sheet != table.sheet]:
        notes = [f"The sheet is {quoted(table.sheet)}, and not {listed(others, most=8)}.", *notes]
    return replace(table, sheets=names, notes=notes)


def _of_text(data: bytes, called: str) -> Table:
    try:
        text = decoded(data)
    except InputError as fault:
        raise InputError(f"{called} is no table. {fault}") from None
    if kind := other_text(text):
        raise InputError(f"{called} is {kind}. {_WHAT_IS_READ}")
    return table_in(text_grid(text))


def check_no_sheet(sheet: str) -> None:
    if sheet:
        raise InputError(f"There is no sheet {quoted(sheet)}: only a workbook has sheets.")


def _sheet_text(grid: Grid) -> str:
    return f"the hidden {quoted(grid.sheet)}" if grid.hidden else quoted(grid.sheet)


def _of_sheet(grid: Grid) -> Table:
    try:
        return replace(table_in(grid), sheet=grid.sheet)
    except InputError as fault:
        raise InputError(f"In the sheet {quoted(grid.sheet)}: {fault}") from None


def _named(grids: list[Grid], name: str) -> Grid:
    for key in (tidy, lambda text: tidy(text).casefold()):
        if found := [grid for grid in grids if key(grid.sheet) == key(name)]:
            return found[0]
    known = listed(list(map(_sheet_text, grids)), most=12)
    raise InputError(f"The workbook has no sheet {quoted(name)}; it has {known}.")


def _likeliest(grids: list[Grid], variables: Sequence[str]) -> Table:
    """Returns the likeliest sheet's table. A hidden one is read only if no other holds any."""
    tables: list[Table] = []
    faults = []
    for grid in sorted(grids, key=lambda one: (one.hidden, len(one.rows) < _FEWEST_ROWS)):
        if tables and (grid.hidden or len(grid.rows) < _FEWEST_ROWS):
            break
        try:
            tables.append(_of_sheet(grid))
        except InputError as fault:
            faults.append((len(grid.rows), fault))
    if not faults and not tables:
        raise InputError("The workbook has no sheet of cells.")
    if not tables:
        raise max(faults, key=lambda one: one[0])[1]
    wanted = set(map(plain_name, variables))

    def promise(table: Table) -> tuple[bool, bool]:
        return any(map(names_time, table.names)), bool(wanted & set(map(plain_name, table.names)))

    chosen = max(tables, key=promise)
    if len(alike := [quoted(one.sheet) for one in tables if promise(one) == promise(chosen)]) > 1:
        ask(f"The sheets {listed(alike, most=8)} each hold a table.", sheet="Choose the sheet")
    return chosen
