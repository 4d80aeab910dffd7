"""Several small tables in one sheet, side by side or one under another, joined into one.

Columns of one title become one column, and a new column then names each row's block.
"""

import re
from collections import Counter
from itertools import chain, pairwise
from typing import NamedTuple

from models.base import limits
from models.base.budget import checkpoint
from models.base.errors import InputError, quoted
from models.base.formats import listed
from models.data import cells
from models.data.columns import names_time
from models.data.files.grid import Row, check_rows
from models.data.guesses import names_one_of_several, sounds_alone
from models.data.table import without_unit
from models.data.times.time_column import names_unit

BLOCK = "block"  # the title of the new column
_SAMPLE = 50  # rows


class Block(NamedTuple):
    heading: str
    titles: list[str]
    rows: list[Row]
    time: int = -1  # its column of times, if it has one of its own


class Joined(NamedTuple):
    titles: list[str]
    rows: list[Row]
    note: str


def side_by_side(titles: list[str], above: list[str], rows: list[Row]) -> Joined | None:
    """Joins blocks that each have a column of times. `above` is the row over the titles."""
    columns = _time_columns(titles, rows[:_SAMPLE])
    if len(columns) < 2:
        return None
    shared, spans = _spans(titles, columns)
    own_titles = [titles[n] for span in spans for n in span if titles[n] and n not in columns]
    times = [[_cell(row, n) for row in rows] for n in columns]
    if len(set(own_titles)) == len(own_titles) and all(own == times[0] for own in times):
        kept = [n for n in range(len(titles)) if n not in columns[1:]]
        plain = [Row(row.line, [_cell(row, n) for n in kept]) for row in rows]
        return Joined([titles[n] for n in kept], plain, "The table's blocks have the same times.")
    blocks = []
    for time, span in zip(columns, spans, strict=True):
        checkpoint()
        kept = [*shared, *(n for n in span if titles[n] or any(_cell(row, n) for row in rows))]
        own = [row for row in rows if any(row.cells[span.start : span.stop])]
        blocks.append(
            Block(
                next(filter(None, above[span.start : span.stop]), ""),
                [titles[columns[0] if n == time else n] or f"column {n + 1}" for n in kept],
                [Row(row.line, [_cell(row, n) for n in kept]) for row in own],
                kept.index(time),
            )
        )
    return _joined(blocks, "side by side, each with its own times", len(shared))


def one_under_another(titles: list[str], heading: str, rows: list[Row]) -> Joined | None:
    """Joins blocks that each begin with a heading or with titles. `heading` is the first's."""
    blocks = [Block(heading, titles, [])]
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        checkpoint()
        if _are_titles(row, titles):
            heading = "" if blocks[-1].rows else blocks.pop().heading
            blocks.append(Block(heading, row.cells, []))
        elif following and is_heading(row) and _opens_a_block(following, blocks[0], rows):
            blocks.append(Block(row.cells[0], blocks[-1].titles, []))
        else:
            blocks[-1].rows.append(row)
    if len(blocks := [block for block in blocks if block.rows]) < 2:
        return None
    if not any(block.heading for block in blocks[1:]) and all(b.titles == titles for b in blocks):
        time = next((n for n, title in enumerate(titles) if names_time(title)), 0)
        if len({_cell(block.rows[0], time) for block in blocks}) == len(blocks):
            return None  # one table, with its titles on every page
    if any(len(row.cells) > len(block.titles) for block in blocks for row in block.rows):
        return None  # the caller names the line
    return _joined(blocks, "one under another", 0)


def is_heading(row: Row) -> bool:
    return len(row.cells) == 1 and not cells.is_value(row.cells[0])


def with_headings(titles: list[str], above: list[str]) -> list[str]:
    """Adds to each title the heading that stands over it, as merged cells leave it.

    A line over the titles may say anything, so it is used only where they need it.
    """
    if len(above) > len(titles):
        return titles
    whole, spanned, heading = [], [], ""
    for title, own in zip(titles, above + [""] * len(titles), strict=False):
        heading = own or heading
        if title and heading and not names_time(title):
            spanned.append((title, heading))
            whole.append(f"{title} {heading}")
        else:  # a title may be merged down from above, and a gap ends a heading
            whole.append(title or own)
            heading = heading if title else ""
    below, headings = [title for title, _ in spanned], {heading for _, heading in spanned}
    needed = (
        len(set(below)) < len(below)
        or any(map(sounds_alone, headings))
        or all(map(names_one_of_several, below))
    )
    if needed and len(headings) > 1:
        return whole
    return [
        title or (own if names_time(own) else "") for title, own in zip(titles, whole, strict=True)
    ]


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _are_titles(row: Row, first: list[str]) -> bool:
    if row.cells == first:
        return True
    alike = len(row.cells) > 1 and row.cells[0] == first[0] and names_time(first[0])
    return alike and not any(map(cells.is_value, row.cells))


def _opens_a_block(row: Row, first: Block, rows: list[Row]) -> bool:
    """Returns whether it repeats the titles, or goes back to the first time under a heading."""
    restarts = bool(first.heading) and row.cells[0] == rows[0].cells[0]
    return restarts or _are_titles(row, first.titles)


def _time_columns(titles: list[str], rows: list[Row]) -> list[int]:
    """Finds the times whose titles are alike: `Day` twice, `t1` and `t2`, `Day A` and `Day B`."""
    kinds: dict[str, list[int]] = {}
    for column, title in enumerate(titles):
        if kind := _kind_of_time(title):
            kinds.setdefault(kind, []).append(column)
    for columns in kinds.values():  # beside a bare `Day`, `Day length` is a measurement
        if bare := [n for n in columns if len(_words(titles[n])) == 1]:
            columns[:] = [n for n in columns if n in bare or _names_its_block(titles, n)]
    if titles[0] and not any(map(names_time, titles)):  # the first column is taken for the times
        kinds[""] = [n for n, title in enumerate(titles) if title == titles[0]]

    def timelike(column: int) -> bool:
        return _are_times([_cell(row, column) for row in rows])

    for columns in kinds.values():
        # Each has counts beside it.
        if len(columns) > 1 and all(right - left > 1 for left, right in pairwise(columns)):
            first = titles[columns[0]]
            if all(titles[n] == first for n in columns) and names_time(first) and first != "T":
                return columns
            # Beside other times, `T1` and `T2` are treatments.
            if all(map(timelike, columns)) and not any(map(timelike, range(columns[0]))):
                return columns
    return []


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", without_unit(title).casefold())


def _kind_of_time(title: str) -> str:
    """Returns its word for time, with any unit, or "" if it has none."""
    words = _words(title)
    word = next(filter(names_time, words), words[0] if words and names_unit("".join(words)) else "")
    bracketed = _words(title.removeprefix(without_unit(title)).strip(" ()[]"))
    units = [one for one in bracketed if names_unit(one) or names_time(one)]
    return word and " ".join([word.removesuffix("s") or word, *units])


def _names_its_block(titles: list[str], column: int) -> bool:
    """Returns whether it follows a gap, or shares a word with the counts beside it."""
    beside = _words(" ".join(titles[column + 1 : column + 2]))
    return (column > 0 and not titles[column - 1]) or not set(beside).isdisjoint(
        _words(titles[column])
    )


def _are_times(texts: list[str]) -> bool:
    texts = list(filter(None, texts))
    if all(map(cells.is_moment, texts)):
        return bool(texts)
    numbers = [cells.number(text.replace(",", "."), "point") for text in texts]
    known = [number for number in numbers if number is not None]
    return len(known) == len(texts) and known == sorted(known) and known[0] < known[-1]


def _spans(titles: list[str], times: list[int]) -> tuple[range, list[range]]:
    """Returns the columns that all blocks share, and each block's own."""
    if not any(titles[times[-1] + 1 :]):  # the counts stand before their times
        return range(0), [range(a + 1, b + 1) for a, b in pairwise([-1, *times])]
    lead, starts, parted = titles[: times[0]], [], False
    for before, time in pairwise(times):
        gaps = [n for n in range(before + 2, time) if not titles[n]]
        repeated = titles[time - len(lead) : time] == lead
        starts.append(gaps[-1] + 1 if gaps else time - len(lead) * repeated)
        parted = parted or starts[-1] < time
    first = 0 if parted else times[0]
    return range(first), [range(*ends) for ends in pairwise([first, *starts, len(titles)])]


def _joined(blocks: list[Block], how: str, shared: int) -> Joined:
    """Joins them by their titles. The first `shared` columns of each belong to the whole sheet."""
    keys = [_numbered(block.titles) for block in blocks]
    places = {key: at for at, key in enumerate(dict.fromkeys(chain(*keys)))}
    counts = Counter(
        key
        for block, own in zip(blocks, keys, strict=True)
        for n, key in enumerate(own)
        if n >= shared and n != max(block.time, 0) and cells.is_number(_last_filled(block, n))
    )
    named = max(counts.values(), default=0) > 1
    check_rows(total := sum(len(block.rows) for block in blocks))
    if total * len(places) > limits.DATA_BYTES:
        raise InputError("The table has too many blocks. Give it one column of times.")
    names = [block.heading for block in blocks]
    if len(set(names)) < len(names) or not all(names):
        names = [f"{name or BLOCK} {n}" for n, name in enumerate(names, 1)]
    rows = []
    for block, own, name in zip(blocks, keys, names, strict=True):
        blank = [cells.ELSEWHERE if key in counts else "" for key in places] + [name] * named
        for line, texts in block.rows:
            checkpoint()
            row = blank.copy()
            for key, text in zip(own, chain(texts, [""] * len(own)), strict=False):
                row[places[key]] = text
            rows.append(Row(line, row))
    note = f"The table has {len(blocks)} blocks {how}."
    if named:
        note += f" {quoted(BLOCK)} names them: {listed(list(map(quoted, names)), most=6)}."
    return Joined([title for title, _ in places] + [BLOCK] * named, rows, note)


def _last_filled(block: Block, column: int) -> str:
    texts = (_cell(row, column) for row in reversed(block.rows))
    return next((text for text in texts if cells.is_value(text)), "")


def _numbered(titles: list[str]) -> list[tuple[str, int]]:
    """Tells apart the columns of one block that have one title."""
    return [(title, titles[:at].count(title)) for at, title in enumerate(titles)]
