"""Sorts a table's rows into groups, each of which is one run of the model."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from models.base import limits
from models.base.arrays import Array
from models.base.errors import InputError, UnclearError, quoted
from models.base.formats import listed, number_text
from models.data.doses import amounts_in
from models.data.grid import Row
from models.data.matching import EVERY, Matching, names_replicate


class Group(NamedTuple):
    name: str = ""
    doses: tuple[tuple[str, float], ...] = ()  # parameters, and its own values of them
    alone: bool = False  # whether each of its species grew by itself
    absent: tuple[int, ...] = ()  # the variables that start at 0, and are not fitted


def grouped(matching: Matching, rows: list[Row], times: Array) -> tuple[list[Group], Array]:
    """The groups in the table's order, and which of them each row is in."""
    columns, choices, doses = matching.columns, matching.choices, matching.doses
    named = [name for name in choices.groups if name != EVERY and name not in doses]
    amounts = [amounts_in(columns, name, rows, choices.decimal) for name in doses]
    keys = list(zip(*(columns.words(name, rows) for name in named), *amounts, strict=True))
    places = {key: at for at, key in enumerate(dict.fromkeys(keys or [()]))}
    check_count(len(places))
    members = np.array([places[key] for key in keys or [()] * len(rows)])
    _check_all_is_sorted(matching, rows, members)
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


def by_replicate(matching: Matching, groups: list[Group]) -> list[Group]:
    """Each group again for every variable's first column, its second, and so on."""
    sources = [own for own in matching.choices.sources.values() if own]
    if len(counts := set(map(len, sources))) > 1:
        raise InputError(
            "For each replicate to be a group, every observed variable needs as many columns."
        )
    check_count(len(groups) * counts.pop())
    parts = []
    for titles in zip(*sources, strict=True):
        words = matching.choices.alone
        alone = any(names_replicate(word, title) for word in words for title in titles)
        for group in groups:
            name = ", ".join(filter(None, [group.name, " & ".join(titles)]))
            parts.append(group._replace(name=name, alone=group.alone or alone))
    return parts


def check_count(groups: int) -> None:
    if groups > limits.DATA_GROUPS:
        raise InputError(f"There are {groups:,} groups, over the limit of {limits.DATA_GROUPS}.")


def _check_all_is_sorted(matching: Matching, rows: list[Row], members: Array) -> None:
    """Rows that a column of words tells apart are not pooled unasked."""
    columns, choices = matching.columns, matching.choices
    species = columns.words(choices.species, rows) if choices.species else [""] * len(rows)
    series = list(zip(members.tolist(), species, strict=True))
    for name in columns.wordy:
        if name in choices.where:
            continue
        if len(set(zip(series, columns.words(name, rows), strict=True))) > len(set(series)):
            remedies = {
                "species": "If these are species, make it the species column",
                "group": "if treatments or replicates, make each a group",
                "where": "else choose which rows to use, or all together",
            }
            if choices.species:
                del remedies["species"]
                remedies["group"] = "If these are treatments or replicates, make each a group"
            words = listed(list(map(quoted, columns.distinct(name, rows))), most=6)
            cause = f"The column {quoted(name)} sorts the rows into groups: {words}."
            raise UnclearError(cause, remedies)


def _check_doses_hold(
    matching: Matching, keys: list[tuple[object, ...]], words: int, members: Array, times: Array
) -> None:
    """Doses that follow one another in time belong to one run, and not to several."""
    spans = defaultdict(list)
    for at, key in enumerate(keys):
        spans[key[:words]].append((times[members == at].min(), times[members == at].max()))
    for own in spans.values():
        pairs = list(combinations(sorted(own), 2))
        if pairs and all(earlier[1] < later[0] for earlier, later in pairs):
            names = listed(list(map(quoted, matching.doses)))
            raise UnclearError(
                f"{names} changes in the course of one series, and a column can set a parameter "
                "only for a whole run. Write the change into the model, and rename the column.",
                {"group": "Or, if these are separate runs, name what tells them apart"},
            )
