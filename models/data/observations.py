"""Matches a table's columns to a model's variables."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.base.errors import InputError, UnclearError, quoted, suggestion
from models.base.formats import listed
from models.data import cells
from models.data.grid import Row
from models.data.table import Table, plain_name
from models.language.scope import spelled

EVERY, NONE = "*", "-"
_TIME = re.compile(
    r"t|(time|year|yr|date|day|week|month|hour|minute|second|generation|step|age)s?|time.*"
    r"|elapsed.*|zeit|jahr|tag|datum|temps|année|jour|tiempo|año|día|fecha"
)
_INDEX = re.compile(r"column1|unnamed0|index|id|no|nr|row|sample|obs|observation")


@dataclass(frozen=True)
class Choices:
    """Whatever is left empty is guessed."""

    time: str = ""
    species: str = ""  # in long format, the column that names what a row counts
    value: str = ""  # and the one that holds the count
    where: dict[str, str] = field(default_factory=dict)  # column -> the one value kept, or EVERY
    sources: dict[str, str] = field(default_factory=dict)  # variable -> column or species, or NONE
    decimal: str = ""
    dates: str = ""


class Observations(NamedTuple):
    times: Array  # from 0, rising
    rows: Array  # which variable each one is of
    values: Array
    lines: Array
    notes: list[str]
    doubts: tuple[UnclearError, ...] = ()  # about what was only assumed


def groups(table: Table) -> dict[str, list[str]]:
    """The columns of words that part the rows into a few groups, and those words."""
    found = {}
    for column, name in enumerate(table.names):
        words = [] if table.valued[column] else list(dict.fromkeys(table.texts(column)))
        if 2 <= len(words) <= min(50, len(table.rows) / 2) and "" not in words:
            found[name] = words
    return found


def number_columns(table: Table, time: str = "") -> list[str]:
    names = [
        name
        for name, valued in zip(table.names, table.valued, strict=True)
        if valued and name != time
    ]
    counts_rows = _INDEX.fullmatch(plain_name(table.names[0])) and table.texts(0)[:3] in (
        ["0", "1", "2"],
        ["1", "2", "3"],
    )
    return [
        name
        for name in names
        if not (
            counts_rows
            and name == table.names[0]
            and sum(table.valued) > 2
            and table.names[1] != "column 2"
        )
    ]


def sources(table: Table, choices: Choices) -> list[str]:
    """What a variable can be matched with."""
    if choices.species:
        return list(dict.fromkeys(table.texts(table.column(choices.species))))[:100]
    return number_columns(table, choices.time)


def completed(table: Table, variables: tuple[str, ...], choices: Choices) -> Choices:
    """With the guesses filled in, and every name as the table spells it."""

    def spelt(name: str) -> str:
        return name and table.names[table.column(name)]

    time = spelt(choices.time) or _likely_time(table, variables)
    where = {spelt(name): word for name, word in choices.where.items()}
    choices = replace(choices, time=time, species=spelt(choices.species), where=where)
    value = spelt(choices.value) or next(iter(number_columns(table, time)), "")
    options = sources(table, choices)
    given = {name: _source(source, options) for name, source in choices.sources.items() if source}
    for name in given:
        if name not in variables:
            raise InputError(
                f"The model has no variable {quoted(name)}{suggestion(name, variables)}"
            )
    return replace(
        choices, value=value if choices.species else "", sources=_matched(variables, options, given)
    )


def names_time(title: str) -> bool:
    return bool(_TIME.fullmatch(plain_name(title)))


def _likely_time(table: Table, variables: tuple[str, ...]) -> str:
    columns = number_columns(table)
    claimed = _by_name(variables, columns, {}).values()
    free = [name for name in columns if name not in claimed]
    timely = list(filter(names_time, free))
    firsts = {name: table.texts(table.column(name), table.rows[:1])[0] for name in free}
    dated = [name for name, text in firsts.items() if cells.is_date(text) or ":" in text]
    return (timely + dated + free + columns)[0]


def _source(name: str, options: list[str]) -> str:
    matches = [one for one in (NONE, *options) if one == name] or [
        one for one in options if plain_name(one) == plain_name(name)
    ]
    if len(matches) != 1:
        raise InputError(f"The table has nothing called {quoted(name)}{suggestion(name, options)}")
    return matches[0]


def _by_name(
    variables: tuple[str, ...], options: list[str], given: dict[str, str]
) -> dict[str, str]:
    found = dict(given)
    for key in (spelled, lambda name: plain_name(spelled(name))):
        for name in variables:
            free = [one for one in options if key(one) == key(name) and one not in found.values()]
            found = {name: free[0]} | found if free else found
    return found


def _by_initial(variables: tuple[str, ...], options: list[str]) -> dict[str, str]:
    """As `Infected` is I. Only if that settles every column, or every variable."""
    pairs = [
        (name, one)
        for name in variables
        for one in options
        if one.casefold().startswith(name.casefold())
    ]
    found = dict(pairs)
    settled = len(pairs) == len(found) == len(set(found.values()))
    return found if settled and len(found) == min(len(variables), len(options)) else {}


def _matched(
    variables: tuple[str, ...], options: list[str], given: dict[str, str]
) -> dict[str, str]:
    """By name; by initial or else by order only if nothing is named or given."""
    found = _by_name(variables, options, given) or _by_initial(variables, options)
    found = found or dict(zip(variables, options, strict=False))
    return {name: found.get(name, NONE) for name in variables}


def observations(table: Table, variables: tuple[str, ...], choices: Choices) -> Observations:
    """`choices` are completed ones."""
    rows, notes = kept_rows(table, choices), list(table.notes)
    taken: list[Row] = []
    doubts: list[UnclearError] = []
    indices, values, gaps = list[Array](), list[Array](), 0
    for index, (variable, source) in enumerate(choices.sources.items()):
        if source == NONE:
            notes.append(f"{quoted(variable)} was not observed.")
            continue
        own = _where(table, rows, choices.species, source) if choices.species else rows
        numbers = table.numbers(table.column(choices.value or source), own, choices.decimal)
        seen = np.flatnonzero(~np.isnan(numbers))
        taken += [own[at] for at in seen.tolist()]
        indices.append(np.full(len(seen), index))
        values.append(numbers[seen])
        gaps += len(own) - len(seen)
        origin = f", from {quoted(source)}" if source != variable else ""
        notes.append(f"{quoted(variable)} has {len(seen):,} values{origin}.")
        if not choices.decimal:
            doubts += table.doubts(table.column(choices.value or source))
    if not taken:
        raise InputError("There are no values for any variable. Match one with a column.")
    # A row with no value still says when the record began.
    timed = [
        row
        for row, text in zip(rows, table.texts(table.column(choices.time), rows), strict=True)
        if not cells.is_missing(text)
    ]
    distinct = list({row.line: row for row in (*timed, *taken)}.values())
    times, origin = table.times(
        table.column(choices.time), distinct, choices.decimal, choices.dates
    )
    by_line = dict(zip((row.line for row in distinct), times.tolist(), strict=True))
    lines = np.array([row.line for row in taken])
    columns = (
        np.array([by_line[line] for line in lines.tolist()]),
        np.hstack(indices),
        np.hstack(values),
        lines,
    )
    if unused := [
        quoted(one) for one in sources(table, choices) if one not in choices.sources.values()
    ]:
        notes.append(f"Not used: {listed(unused, most=10)}.")
    if gaps:
        notes.append(f"Missing values skipped: {gaps:,}.")
    order = np.lexsort(columns[2::-1])
    times, variable_rows, numbers, lines = (column[order] for column in columns)
    return Observations(times, variable_rows, numbers, lines, [*notes, origin], tuple(doubts))


def _where(table: Table, rows: list[Row], column: str, word: str) -> list[Row]:
    return [
        row
        for row, text in zip(rows, table.texts(table.column(column), rows), strict=True)
        if text == word
    ]


def kept_rows(table: Table, choices: Choices) -> list[Row]:
    rows = table.rows
    for name, words in groups(table).items():
        if name != choices.species and not choices.where.get(name):
            raise UnclearError(
                f"The column {quoted(name)} sorts the rows into groups: "
                f"{listed(list(map(quoted, words[:6])))}.",
                {
                    "species": "If these are species, make it the species column",
                    "where": "else choose which group's rows to use",
                },
            )
    for name, word in choices.where.items():
        if word not in ("", EVERY) and name != choices.species:
            words = list(dict.fromkeys(table.texts(table.column(name))))
            rows = _where(table, rows, name, _source(word, words[:1000]))
    return rows
