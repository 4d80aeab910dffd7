"""Matches a table's columns with a model's variables and parameters."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations
from math import perm
from typing import NamedTuple

from models.base.errors import InputError, UnclearError, quoted, suggestion
from models.base.formats import listed
from models.data import columns as kinds
from models.data.columns import Columns, word_key
from models.data.doses import doses_by_name, parameter_of
from models.data.grid import Row, tidy
from models.data.table import Table, plain_name
from models.language.scope import spelled

EVERY, NONE = "*", "-"
_COUNT = re.compile(
    r"n|y|.*(count|value|individual|abundance|density|population|biomass|cell|conc|cfu).*|od\d*"
)
_MOST_SPECIES = 100
_MOST_ORDERS = 6  # each costs a search

Words = tuple[str, ...]


@dataclass(frozen=True)
class Choices:
    """What a user says about a table. Whatever is left empty is guessed."""

    time: str = ""
    species: str = ""  # in long format, the column that names what a row counts
    value: str = ""  # and the one that holds the count
    where: dict[str, Words] = field(default_factory=dict)  # column -> the words kept, or EVERY
    sources: dict[str, Words] = field(default_factory=dict)  # variable -> its columns or species
    groups: Words = ()  # columns that tell runs apart; EVERY makes a run of each replicate column
    alone: Words = ()  # the words of groups in which each species grew by itself
    origin: str = ""
    decimal: str = ""
    dates: str = ""


class Matching(NamedTuple):
    columns: Columns
    choices: Choices  # with the guesses filled in, and every name as the table spells it
    doses: dict[str, str]  # column -> the parameter that it sets
    guessed_by: str  # "initial" or "order", if not by name or by the user
    guessable: Words = ()  # the variables that a column can be guessed to hold

    def orders(self) -> list["Matching"]:
        """Itself, and if it is only by order, the other ways to share out the same columns."""
        variables = self.guessable
        taken = [own for own in self.choices.sources.values() if own]
        if self.guessed_by != "order":
            return [self]
        ways: list[Sequence[str]] = [variables[: len(taken)], variables[: len(taken)][::-1]]
        if perm(len(variables), len(taken)) <= _MOST_ORDERS:
            ways = list(permutations(variables, len(taken)))
        nothing = dict.fromkeys(self.choices.sources, Words())
        sources = (
            nothing | dict(zip(way, taken, strict=True)) for way in dict.fromkeys(map(tuple, ways))
        )
        return [self._replace(choices=replace(self.choices, sources=own)) for own in sources]


def matched(
    table: Table,
    variables: Sequence[str],
    parameters: Sequence[str],
    choices: Choices,
    clocks: Sequence[str] = (),
) -> Matching:
    """`parameters` are those that a column may set. Nobody is expected to measure the `clocks`."""
    columns = columns_of(table, variables, parameters, choices)
    choices = _as_spelt(columns, choices)
    doses = _doses_given(table, variables, parameters, choices)
    options = sources(columns, choices)
    given = {
        name: tuple(dict.fromkeys(found_among(options, one) for one in own if one != NONE))
        for name, own in choices.sources.items()
        if any(own) and name in variables
    }
    found = _by_name(variables, [one for one in options if one not in choices.groups], given)
    claimed = {choices.value, choices.species, *(one for own in found.values() for one in own)}
    unset = [name for name in parameters if name not in doses.values()]
    doses |= doses_by_name(columns, unset, claimed | set(doses))
    sorting = {choices.species, *choices.groups, *choices.where, *doses}
    measured = [name for name in columns.measured if name not in sorting]
    if choices.species:
        choices = replace(choices, value=choices.value or _counts(measured))
        counts = Counter(filter(None, columns.words(choices.species, kept_rows(columns, choices))))
        likely = sorted(counts, key=lambda word: counts[word] == 1)  # one row is likelier a typo
    else:
        likely = [choices.value] if choices.value else measured
        choices = replace(choices, value="")
    guessed_by, guessable = (
        "",
        tuple(one for one in variables if one not in clocks) or tuple(variables),
    )
    if not found:
        found, guessed_by = _by_initial(guessable, likely), "initial"
    if not found:
        found = {name: (one,) for name, one in zip(guessable, likely, strict=False)}
        guessed_by = "order"
    choices = replace(choices, sources={name: found.get(name, ()) for name in variables})
    return Matching(columns, choices, doses, guessed_by, guessable)


def columns_of(
    table: Table, variables: Sequence[str], parameters: Sequence[str], choices: Choices
) -> Columns:
    if choices.time:
        return Columns(table, table.names[table.column(choices.time)])
    numbers = kinds.number_columns(table)
    claimed = [own[0] for own in _by_name(variables, numbers, {}).values()]
    free = [name for name in numbers if name not in claimed]
    varying = [name for name in free if not kinds.is_constant(table, name)]
    # With an origin, every run may have been measured at just one time.
    timely = list(filter(kinds.names_time, [*varying, *(free if choices.origin else ())]))
    dated = [name for name in varying if kinds.is_calendar(table, name)]
    if timely and timely[0] in dated:  # the date, even if the time of day stands before it
        timely = sorted(dated, key=lambda name: ":" in table.texts(table.column(name))[0])
    plain = [
        name
        for name in varying
        if not (kinds.names_label(name) or parameter_of(name, parameters) or name in choices.groups)
    ]
    return Columns(table, (timely + dated + plain + free + numbers)[0])


def sources(columns: Columns, choices: Choices) -> list[str]:
    """What a variable can be matched with."""
    return columns.distinct(choices.species)[:_MOST_SPECIES] if choices.species else columns.numbers


def kept_rows(columns: Columns, choices: Choices) -> list[Row]:
    rows = columns.table.rows
    for name, words in choices.where.items():
        if EVERY not in words:
            pairs = zip(rows, columns.words(name, rows), strict=True)
            rows = [row for row, word in pairs if word in words]
    return rows


def names_replicate(word: str, title: str) -> bool:
    """Whether it is a part of a column's title, or the name of a group of columns with it."""
    return word_key(word) in word_key(title) or title in word.split(" & ")


def found_among(options: Sequence[str], name: str) -> str:
    for key in (tidy, word_key, plain_name):
        if len(matches := [one for one in options if key(one) == key(name)]) == 1:
            return matches[0]
    raise InputError(f"The table has no values for {quoted(name)}{_hint(name, options)}")


def _as_spelt(columns: Columns, choices: Choices) -> Choices:
    table = columns.table

    def spelt(name: str) -> str:
        return name if name in ("", EVERY) else table.names[table.column(name)]

    def words(name: str, given: Words) -> Words:
        known = columns.distinct(spelt(name))[:1000]
        return tuple(word if word == EVERY else found_among(known, word) for word in given)

    where = {spelt(name): words(name, own) for name, own in choices.where.items() if any(own)}
    species = spelt(choices.species)
    groups = list(dict.fromkeys(map(spelt, filter(None, choices.groups))))
    if clash := {species, columns.time}.intersection(groups):
        raise InputError(
            f"{quoted(clash.pop())} holds the times or the species, so it cannot make groups too."
        )
    alone = []
    for word in choices.alone:
        column, spelling = _column_with(columns, groups, species, word)
        alone.append(spelling)
        if column not in groups:
            groups.append(column)
    return replace(
        choices,
        time=columns.time,
        species=species,
        value=spelt(choices.value),
        where=where,
        groups=tuple(groups),
        alone=tuple(alone),
    )


def _column_with(columns: Columns, groups: list[str], species: str, word: str) -> tuple[str, str]:
    """The column that has a word for growing alone, and its spelling there."""
    known: list[str] = []
    for name in dict.fromkeys([*groups, *columns.wordy, *columns.table.names]):
        if name == EVERY:
            known += columns.numbers
            if any(names_replicate(word, title) for title in columns.numbers):
                return name, word
        elif name in groups or not (name == species or name in columns.numbers):
            known += (own := columns.distinct(name)[:1000])
            if alike := [one for one in own if word_key(one) == word_key(word)]:
                return name, word if word in alike else alike[0]
    raise InputError(f"No group is called {quoted(word)}{_hint(word, known)}")


def _hint(name: str, known: Sequence[str]) -> str:
    if (hint := suggestion(name, known)) != "." or not known:
        return hint
    return f"; there are {listed(list(map(quoted, known)), most=8)}."


def _doses_given(
    table: Table, variables: Sequence[str], parameters: Sequence[str], choices: Choices
) -> dict[str, str]:
    """A parameter may be given its column, just as a variable is."""
    doses = {}
    for name, own in choices.sources.items():
        if name not in variables:
            if not (parameter := parameter_of(name, parameters)):
                raise InputError(
                    f"The model has no variable {quoted(name)}, and no such parameter that is "
                    f"not fitted{suggestion(name, [*variables, *parameters])}"
                )
            if len(own) != 1:
                raise InputError(f"Just one column can set the parameter {quoted(name)}.")
            doses[table.names[table.column(own[0])]] = parameter
    return doses


def _counts(measured: list[str]) -> str:
    named = [name for name in measured if _COUNT.fullmatch(plain_name(name))]
    if len(likely := named or measured) == 1:
        return likely[0]
    if not likely:
        raise InputError("The table has no column of counts beside its times and its groups.")
    cause = f"{listed(list(map(quoted, likely)), most=6)} could each hold the counts."
    raise UnclearError(cause, {"value": "Choose the column of counts"})


def _by_name(
    variables: Sequence[str], options: list[str], given: dict[str, Words]
) -> dict[str, Words]:
    found = dict(given)
    for key in (spelled, lambda name: plain_name(spelled(name))):
        for name in variables:
            taken = {one for own in found.values() for one in own}
            free = [one for one in options if key(one) == key(name) and one not in taken]
            if free and name not in found:
                found[name] = (free[0],)
    return found


def _by_initial(variables: Sequence[str], options: list[str]) -> dict[str, Words]:
    """As `Infected` is I. Only if that settles every column, or every variable."""
    pairs = [
        (name, (one,))
        for name in variables
        for one in options
        if one.casefold().startswith(name.casefold())
    ]
    found: dict[str, Words] = dict(pairs)
    settled = len(pairs) == len(found) == len(set(found.values()))
    return found if settled and len(found) == min(len(variables), len(options)) else {}
