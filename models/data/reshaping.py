"""Grids that must be rewritten before a column of times can be found in them."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from models.base.budget import checkpoint
from models.base.errors import quoted
from models.base.time_units import TIME_UNITS
from models.data import cells
from models.data.columns import names_time
from models.data.files.grid import Grid, Row
from models.data.table import lines_text

_HEADING_ROWS = 100  # in which the times' title is looked for
_FEWEST_TIMES, _FEWEST_UNTITLED = 3, 5
_SAMPLE = 300  # rows
_UNITS = {f"{name}s": unit for name, unit in TIME_UNITS.items()}
_WITH_UNIT = re.compile(r"(?:([a-z]+)[ _]?)?(\d+(?:[.,]\d+)?)(?: ?([a-z]+))?", re.IGNORECASE)


def reshaped(grid: Grid) -> tuple[Grid, list[str]]:
    """Returns the rewritten grid, and notes on what was done."""
    notes = []
    for rewrite in (_among_settings, _times_down, _times_without_units, _seasons_as_years):
        if changed := rewrite(grid):
            grid = changed[0]
            notes.append(changed[1])
    return grid, notes


def _among_settings(grid: Grid) -> tuple[Grid, str] | None:
    """Drops an instrument's settings above the table and its results below, after empty lines."""
    rows = grid.rows
    for at, header in enumerate(rows[:_HEADING_ROWS]):
        column = next((n for n, text in enumerate(header.cells) if names_time(text)), None)
        if column is None:
            continue
        timed = [_has_time(row, column) for row in rows[at + 1 : at + 1 + _FEWEST_TIMES]]
        if sum(timed) < _FEWEST_TIMES or len(header.cells) < 2:
            continue
        last = next(n for n in reversed(range(len(rows))) if _has_time(rows[n], column))
        first = at if at and rows[at - 1].line < header.line - 1 else 0
        apart = last + 1 < len(rows) and rows[last + 1].line > rows[last].line + 1
        end = last + 1 if apart else len(rows)
        if any(_has_time(row, column) for row in rows[:first][-1:]):  # an earlier table
            return None
        if lines := [row.line for row in rows[:first] + rows[end:]]:
            note = f"Skipped, as apart from the table: {lines_text(lines)}."
            return grid._replace(rows=rows[first:end]), note
        return None
    return None


def _has_time(row: Row, column: int) -> bool:
    return column < len(row.cells) and _is_time(row.cells[column])


def _times_down(grid: Grid) -> tuple[Grid, str] | None:
    """Turns a plate reader's grid, which has the times in one row and a row for each series."""
    rows = grid.rows
    found = [
        (at, *across)
        for at, row in enumerate(rows[:_HEADING_ROWS])
        if (across := _times_across(row))
    ]
    if not (found := [one for one in found if one[2]] or [one for one in found if not one[0]]):
        return None
    at, labels, title = found[0]
    line, texts = rows[at]
    series = [row for row in rows[at + 1 :] if any(map(cells.is_number, row.cells[labels:]))]
    names = [" ".join(filter(None, row.cells[:labels])) for row in series]
    timed = sum(_is_time(row.cells[labels - 1 if title else 0]) for row in series)
    if not all(names) or 2 * timed >= len(series):  # replicates may be called 1, 2 and 3
        return None
    if not title and len(set(names)) < len(names):
        return None
    columns = zip_longest(texts[labels:], *(row.cells[labels:] for row in series), fillvalue="")
    turned = [Row(place, list(own)) for place, own in enumerate(columns, labels + 1) if any(own)]
    note = f"The times run along line {line}, so from here on each column counts as a line."
    if others := {row.line for row in rows} - {line, *(row.line for row in series)}:
        note = f"Skipped: {lines_text(list(others))}. {note}"
    hidden = (place for place, row in enumerate(series, 2) if row.line in grid.hidden_lines)
    return grid._replace(
        rows=[Row(labels, [title or "time", *names]), *turned],
        hidden_lines=grid.hidden_columns,
        hidden_columns=frozenset(hidden),
    ), note


def _times_across(row: Row) -> tuple[int, str] | None:
    """Returns how many cells stand before the times, and their title if they have one."""
    checkpoint()
    if not (labels := next((n for n, text in enumerate(row.cells) if _is_time(text)), 0)):
        return None
    title = row.cells[labels - 1] if names_time(row.cells[labels - 1]) else ""
    return (labels, title) if _are_times(row.cells[labels:], bool(title)) else None


def _is_time(text: str) -> bool:
    return cells.is_moment(text) or cells.is_number(text) or _amount(text) is not None


def _are_times(texts: list[str], titled: bool) -> bool:
    if titled:
        return len(texts) >= _FEWEST_TIMES and all(map(_is_time, texts))
    numbers = [(_amount(text) or (cells.number(text, "point"), ""))[0] for text in texts]
    known = [number for number in numbers if number is not None]
    rising = all(before < after for before, after in pairwise(known))
    return len(known) == len(texts) >= _FEWEST_UNTITLED and rising


def _times_without_units(grid: Grid) -> tuple[Grid, str] | None:
    """Rewrites `24 h` or `Day 3` under a title for times, if no other such title has plain ones."""
    rows = grid.rows
    for at, header in enumerate(rows[:_HEADING_ROWS]):
        if titled := [n for n, text in enumerate(header.cells) if names_time(text)]:
            body = rows[at + 1 :]
            with_units = all(_amounts(body[:_SAMPLE], column) for column in titled)
            if with_units and (amounts := _amounts(body, titled[0])):
                plain, unit = _in_one_unit(body, titled[0], amounts)
                for column in titled[1:]:  # those of other blocks
                    if header.cells[column] == header.cells[titled[0]]:
                        plain, _ = _in_one_unit(plain, column, _amounts(plain, column), unit)
                note = f"The times in {quoted(header.cells[titled[0]])} are read as {unit}."
                return grid._replace(rows=rows[: at + 1] + plain), note
    return None


def _seasons_as_years(grid: Grid) -> tuple[Grid, str] | None:
    """Rewrites seasons such as 2001/02, which are no months if each ends with its next year."""
    rows = grid.rows
    middle = rows[len(rows) // 2 :][:_FEWEST_TIMES]
    for column in sorted({n for row in middle for n, t in enumerate(row.cells) if cells.season(t)}):
        texts = {row.cells[column] for row in rows if column < len(row.cells)}
        years = {text: str(year) for text in texts if (year := cells.season(text))}
        if len(years) > 1 and not any(map(cells.is_date, texts - years.keys())):
            plain = [
                Row(
                    line,
                    [years.get(text, text) if n == column else text for n, text in enumerate(own)],
                )
                for line, own in rows
            ]
            note = f"A season such as {quoted(min(years))} is read as the year in which it begins."
            return grid._replace(rows=plain), note
    return None


def _amounts(rows: list[Row], column: int) -> dict[str, tuple[float, str]]:
    """Returns the amounts by their text, or none unless most cells have a unit."""
    texts = {row.cells[column] for row in rows if column < len(row.cells)}
    found = {text: amount for text in texts if (amount := _amount(text))}
    return found if 2 * len(found) > len(texts) else {}


def _in_one_unit(
    rows: list[Row], column: int, amounts: dict[str, tuple[float, str]], usual: str = ""
) -> tuple[list[Row], str]:
    counts = Counter(unit for _, unit in amounts.values())
    usual = usual or max(sorted(counts), key=lambda unit: (unit in _UNITS, counts[unit]))
    mark = (
        ","
        if cells.marks_shown(text for row in rows[:2000] for text in row.cells) == {"comma"}
        else "."
    )

    def plain(text: str) -> str:
        if text not in amounts:
            return text
        number, unit = amounts[text]
        if {unit, usual} <= _UNITS.keys():
            number *= _UNITS[unit].calendar_days / _UNITS[usual].calendar_days
        return f"{number:.12g}".replace(".", mark)

    return [
        Row(line, [plain(text) if n == column else text for n, text in enumerate(texts)])
        for line, texts in rows
    ], usual


def _amount(text: str) -> tuple[float, str] | None:
    """Returns a number and its unit."""
    checkpoint()
    if not (match := _WITH_UNIT.fullmatch(text)):
        return None
    before, digits, after = match.groups("")
    number = float(digits.replace(",", "."))
    word = after if before.lower() in ("", "t") else "?" if after else before
    for name, unit in _UNITS.items():
        if re.fullmatch(unit.spellings(), word, re.IGNORECASE):
            return number, name
    return (number, "plain numbers") if before and not word else None
