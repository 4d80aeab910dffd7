"""Sorts a table's rows into groups, each of which is one run of the model."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, combinations, zip_longest
from typing import NamedTuple

import numpy as np

from models.base import limits
from models.base.arrays import Array
from models.base.errors import InputError, quoted
from models.base.formats import listed, number_text
from models.data.columns import Columns, names_label, names_time
from models.data.doses import amounts_in
from models.data.files.grid import Row
from models.data.matching import EVERY, NONE, Matching, titles_with
from models.data.questions import ask

_REMARK = re.compile(r"[-−\d.,]+ ?(?:[(\[±]|\+/?-).*|.+\.[A-Za-z]\w{1,3}")
_SHARING = "make each a group, with its own start but the same parameters"


class Group(NamedTuple):
    name: str = ""
    doses: tuple[tuple[str, float], ...] = ()  # parameters, and its own values of them
    alone: bool = False  # whether each of its species grew by itself
    absent: tuple[int, ...] = ()  # the variables that start at 0, and are not fitted


class Replicate(NamedTuple):
    titles: tuple[str, ...]  # a column for each variable
    alone: bool


def grouped(matching: Matching, rows: list[Row], times: Array) -> tuple[list[Group], Array]:
    """Returns the groups in the table's order, and which of them each row is in."""
    columns, choices, doses = matching.columns, matching.choices, matching.doses
    named = [name for name in choices.groups if name != EVERY and name not in doses]
    amounts = [amounts_in(columns, name, rows, choices.decimal) for name in doses]
    keys = list(zip(*(columns.words(name, rows) for name in named), *amounts, strict=True))
    places = {key: at for at, key in enumerate(dict.fromkeys(keys or [()]))}
    check_count(len(places))
    members = np.array([places[key] for key in keys or [()] * len(rows)])
    _ask_what_sorts(matching, rows, members, times)
    _check_doses_hold(matching, list(places), len(named), members, times)
    groups = []
    for key in places:
        words, own = key[: len(named)], tuple(zip(doses.values(), key[len(named) :], strict=True))
        parts = [
            f"{name} {word or 'empty'}" if name in columns.numbers or not word else word
            for name, word in zip(named, words, strict=True)
        ]
        parts += [
            f"{name} = {number_text(value, 10)}"
            for (name, value), every in zip(own, amounts, strict=True)
            if len(set(every)) > 1
        ]
        groups.append(Group(", ".join(parts), own, any(word in choices.alone for word in words)))
    return groups, members


def replicates(matching: Matching) -> list[Replicate]:
    """Returns the replicates: every variable's first column with the others' first, and so on.

    Columns of species that grew alone are counted apart, so their order does not matter.
    """
    sources = [own for own in matching.choices.sources.values() if own]
    titles = list(chain(*sources))
    words = [word for word in matching.choices.alone if word != NONE]
    alone = {title for word in words for title in titles_with(word, titles)}
    found = []
    for lone in (True, False):
        parts = [[title for title in own if (title in alone) == lone] for own in sources]
        if not lone and len(set(map(len, parts))) > 1:
            raise InputError(
                "For each replicate to be a group, every observed variable needs as many columns."
            )
        found += [Replicate(tuple(filter(None, own)), lone) for own in zip_longest(*parts)]
    return sorted(found, key=lambda one: titles.index(one.titles[0]))


def by_replicate(groups: list[Group], sets: list[Replicate]) -> list[Group]:
    check_count(len(groups) * len(sets))
    return [
        group._replace(
            name=", ".join(filter(None, [group.name, " & ".join(one.titles)])),
            alone=group.alone or one.alone,
        )
        for one in sets
        for group in groups
    ]


def check_count(groups: int) -> None:
    if groups > limits.DATA_GROUPS:
        raise InputError(f"There are {groups:,} groups, over the limit of {limits.DATA_GROUPS}.")


def _ask_what_sorts(matching: Matching, rows: list[Row], members: Array, times: Array) -> None:
    """Asks before rows that a column tells apart are pooled, unless it calls them replicates."""
    columns, choices = matching.columns, matching.choices
    species = columns.words(choices.species, rows) if choices.species else [""] * len(rows)
    series = list(zip(members.tolist(), species, strict=True))

    def splits(name: str, keys: Sequence[object]) -> bool:
        return len(set(zip(keys, columns.words(name, rows), strict=True))) > len(set(keys))

    counts = list(zip(series, times.tolist(), strict=True))
    used = {choices.value, *choices.where, *chain(*choices.sources.values())}
    numbered = [name for name in columns.numbered if not (names_label(name) or names_time(name))]
    names = [
        name
        for name in (*columns.wordy, *numbered)
        if name not in used
        and splits(name, counts if name in numbered or _has_remarks(columns, name) else series)
    ]
    if not names:
        return
    remedies = {
        "species": "If these are species, make it the species column",
        "group": f"if treatments or replicates, {_SHARING}",
        "where": "choose one to fit alone, with parameters of its own, or `*` to pool them",
    }
    if choices.species or not set(names) & set(columns.wordy):
        del remedies["species"]
        remedies["group"] = f"If these are treatments or replicates, {_SHARING}"
    causes = [
        f"The column {quoted(name)} sorts the rows into groups: "
        f"{listed(list(map(quoted, columns.distinct(name, rows))), most=6)}."
        for name in names
    ]
    ask(" ".join([*causes, *["Answer for each column."] * (len(names) > 1)]), **remedies)


def _has_remarks(columns: Columns, name: str) -> bool:
    """Returns whether its cells are results, such as `0.79 (0.12)`, or the names of files."""
    return all(map(_REMARK.fullmatch, columns.distinct(name)))


def _check_doses_hold(
    matching: Matching, keys: list[tuple[object, ...]], words: int, members: Array, times: Array
) -> None:
    """Asks about doses that follow one another in time, which belong to one run."""
    spans = defaultdict(list)
    for at, key in enumerate(keys):
        spans[key[:words]].append((times[members == at].min(), times[members == at].max()))
    for own in spans.values():
        pairs = list(combinations(sorted(own), 2))
        if pairs and all(earlier[1] < later[0] for earlier, later in pairs):
            names = listed(list(map(quoted, matching.doses)))
            ask(
                f"{names} changes in the course of one series, and a column can set a parameter "
                "only for a whole run. Write the change into the model, and rename the column.",
                group="Or, if these are separate runs, name what tells them apart",
            )
