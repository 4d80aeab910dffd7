"""Matches a table's columns with a model's variables and parameters."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations
from math import perm
from typing import NamedTuple

from models.base.errors import InputError, quoted, suggestion
from models.base.formats import listed
from models.data import columns as kinds
from models.data.columns import Columns, word_key
from models.data.doses import doses_by_name, parameter_of
from models.data.files.grid import Row, tidy
from models.data.guesses import (
    MOST_ORDERS,
    Guess,
    Words,
    ask_which,
    by_name,
    doubted,
    without_names,
)
from models.data.questions import ask, asking_once
from models.data.table import Table, plain_name
from models.data.times.time_column import time_column

EVERY, NONE = "*", "-"
_COUNT = re.compile(
    r"n|y|.*(count|value|individual|abundance|density|population|biomass|cell|conc|cfu).*|od\d*"
)
_MOST_SPECIES = 100
_LOGARITHM = re.compile(r"(log|ln|lg)(2|10|₁₀)?(\b|_|(?-i:[A-Z]))", re.IGNORECASE)


@dataclass(frozen=True)
class Choices:
    """This is what a user says about a table. Whatever is left empty is guessed."""

    time: str = ""
    species: str = ""  # in long format, the column that names what a row counts
    value: str = ""  # and the one that holds the count
    where: dict[str, Words] = field(default_factory=dict)  # column -> the words kept, or EVERY
    sources: dict[str, Words] = field(default_factory=dict)  # variable -> its columns or species
    groups: Words = ()  # columns that tell runs apart; EVERY makes a run of each replicate column
    alone: Words = ()  # the words of groups in which each species grew by itself, or NONE
    origin: str = ""
    decimal: str = ""
    dates: str = ""
    counted: str = ""  # "before" or "after" an event at the same time


class Matching(NamedTuple):
    columns: Columns
    choices: Choices  # with the guesses filled in, and every name as the table spells it
    doses: dict[str, str]  # column -> the parameter that it sets
    guessed_by: str  # "initial" or "order", if not by name or by the user
    guessable: Words = ()  # the variables that a column can be guessed to hold
    unsure: Words = ()  # those whose columns were asked about
    extras: Words = ()  # the `aux` quantities, which follow the variables among the sources

    def orders(self) -> list["Matching"]:
        """Returns itself, and if it is only by order, the other ways to share out its columns."""
        variables = self.guessable
        taken = [own for own in self.choices.sources.values() if own]
        if self.guessed_by != "order":
            return [self]
        ways: list[Sequence[str]] = [variables[: len(taken)], variables[: len(taken)][::-1]]
        if perm(len(variables), len(taken)) <= MOST_ORDERS:
            ways = list(permutations(variables, len(taken)))
        nothing = dict.fromkeys(self.choices.sources, Words())
        sources = (
            nothing | dict(zip(way, taken, strict=True)) for way in dict.fromkeys(map(tuple, ways))
        )
        return [self._replace(choices=replace(self.choices, sources=own)) for own in sources]


@asking_once()
def matched(
    table: Table,
    variables: Sequence[str],
    parameters: Sequence[str],
    choices: Choices,
    clocks: Sequence[str] = (),
    extras: Sequence[str] = (),
) -> Matching:
    """Matches columns to variables, to the `parameters` they set, or to the `aux` `extras`.

    Nobody is expected to measure the `clocks`.
    """
    names = (*variables, *extras)
    columns = columns_of(table, names, parameters, choices)
    choices = _as_spelt(columns, choices)
    doses = _doses_given(table, names, parameters, choices)
    options = sources(columns, choices)
    given = {
        name: tuple(dict.fromkeys(found_among(options, one) for one in own if one != NONE))
        for name, own in choices.sources.items()
        if any(own) and name in names
    }
    passed_over = {*choices.groups, *choices.where, *doses, *table.hidden_names}
    found = by_name(names, [one for one in options if one not in passed_over], given)
    claimed = {choices.value, choices.species, *(one for own in found.values() for one in own)}
    unset = [name for name in parameters if name not in doses.values()]
    doses |= doses_by_name(columns, unset, claimed | set(doses))
    sorting = {choices.species, *choices.groups, *choices.where, *doses}
    measured = [name for name in columns.measured if name not in sorting]
    if choices.species:
        choices = replace(choices, value=choices.value or _counts(measured))
        counts = Counter(filter(None, columns.words(choices.species, kept_rows(columns, choices))))
        # One row is likelier a typo than a species.
        likely = [word for word, count in counts.items() if count > 1] or list(counts)
    else:
        likely = [choices.value] if choices.value else measured
        choices = replace(choices, value="")
    guessable = tuple(one for one in variables if one not in clocks) or tuple(variables)
    guess = Guess(found)
    spare = [one for one in likely if one not in claimed]
    left_open = tuple(name for name in names if choices.sources.get(name) == ("",))
    if left_open and spare:
        ask_which(f"No variable has {listed(list(map(quoted, spare)), most=6)} yet.", left_open)
        guess = guess._replace(unsure=left_open)
    elif not found:
        guess = without_names(guessable, tuple(extras), likely)
    elif not choices.species:
        named = {name: own for name, own in found.items() if name not in given}
        guess = guess._replace(unsure=doubted(columns, named, spare))
    choices = replace(choices, sources={name: guess.sources.get(name, ()) for name in names})
    matching = Matching(
        columns, choices, doses, guess.basis, guessable, guess.unsure, tuple(extras)
    )
    return _with_logarithms_asked(matching, given)


def columns_of(
    table: Table, names: Sequence[str], parameters: Sequence[str], choices: Choices
) -> Columns:
    if choices.time:
        return Columns(table, table.names[table.column(choices.time)])
    numbers = kinds.number_columns(table)
    # A column `t` is the time, though the model has a variable T.
    untimely = [one for one in numbers if one in names or not kinds.names_time(one)]
    claimed = {one for own in by_name(names, untimely, {}).values() for one in own}
    chosen = [choices.value, choices.species, *choices.groups]
    claimed.update(chosen, *(() if choices.species else choices.sources.values()))
    return Columns(table, time_column(table, claimed, parameters, bool(choices.origin)))


def sources(columns: Columns, choices: Choices) -> list[str]:
    """Returns what a variable can be matched with."""
    return columns.distinct(choices.species)[:_MOST_SPECIES] if choices.species else columns.numbers


def kept_rows(columns: Columns, choices: Choices) -> list[Row]:
    rows = [row for row in columns.table.rows if row.line not in columns.table.hidden_lines]
    for name, words in choices.where.items():
        if EVERY not in words:
            pairs = zip(rows, columns.words(name, rows), strict=True)
            rows = [row for row, word in pairs if word in words]
    return rows


def titles_with(word: str, titles: Sequence[str]) -> list[str]:
    """Returns the columns that it names in full, or else those with it in their titles."""
    whole = [one for one in titles if one in (word, *word.split(" & "))]
    return whole or [one for one in titles if word_key(word) in word_key(one)]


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
        if column and column not in groups:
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
    """Returns the column that has a word for growing alone, and its spelling there."""
    if word == NONE:
        return "", word
    known: list[str] = []
    for name in dict.fromkeys([*groups, *columns.wordy, *columns.table.names, EVERY]):
        if name == EVERY:
            known += columns.numbers
            if not species and titles_with(word, columns.numbers):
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
    """Returns the columns that set parameters, which may be given just as a variable's are."""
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
    if not (likely := named or measured):
        raise InputError("The table has no column of counts beside its times and its groups.")
    if len(likely) > 1:
        cause = f"{listed(list(map(quoted, likely)), most=6)} could each hold the counts."
        ask(cause, value="Choose the column of counts")
    return likely[0]


def _with_logarithms_asked(matching: Matching, given: dict[str, Words]) -> Matching:
    """Asks about logarithms, but fits a column as it stands if the user or the model names it."""
    logarithmic = {
        name: own[0]
        for name, own in matching.choices.sources.items()
        if own and _LOGARITHM.match(own[0]) and name not in given and matching.guessed_by
    }
    if not logarithmic or matching.unsure:
        return matching
    title = next(iter(logarithmic.values()))
    ask(
        f"{quoted(title)} may hold logarithms, and a fit needs the counts themselves.",
        column="If the model is written for logarithms, say which variable it is",
    )
    return matching._replace(unsure=matching.guessable)
