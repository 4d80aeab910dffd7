"""Which species are in which group. A culture is a group that one run of the model stands for."""

from itertools import chain

import numpy as np

from models.base.arrays import Array, quiet
from models.base.errors import InputError, quoted
from models.base.formats import listed, symbol_text
from models.data.grouping import Group
from models.data.guesses import sounds_alone
from models.data.matching import EVERY, NONE, Matching, kept_rows
from models.data.observations import Observations
from models.data.questions import ask
from models.data.table import lines_text
from models.fitting.thresholds import THRESHOLDS
from models.scenario.scenario import Scenario


def cultures(data: Observations, scenario: Scenario, matching: Matching) -> Observations:
    """Returns the data with a group for each species grown alone, and the absent ones named."""
    single = len(data.groups) == 1 and not data.groups[0].alone
    if single and not words_like_alone(matching):
        return data
    names = scenario.model.system.variables
    species = [row for row in _species(scenario) if row in data.rows]
    _ask_if_alone(data, species, matching)
    if single:
        return data
    groups: list[Group] = []
    members, notes = np.full(len(data.values), -1), []
    for index, group in enumerate(data.groups):
        own = data.members == index
        seen = [row for row in species if data.values[own & (data.rows == row)].any()]
        if group.alone:
            _check_alone(group, [names[row] for row in seen], set(data.rows[own]) <= set(species))
            parts = [
                group._replace(
                    name=group.name if len(seen) == 1 else f"{group.name}, {names[row]}",
                    absent=tuple(other for other in species if other != row),
                )
                for row in seen
            ]
        else:
            zeros = [row for row in species if row in data.rows[own] and row not in seen]
            parts = [group._replace(absent=tuple(zeros))]
            if unseen := [names[row] for row in species if row not in data.rows[own]]:
                notes.append(
                    f"{quoted(group.name)} has no values of {listed(list(map(quoted, unseen)))}, "
                    "which is taken as there but not counted. If it was not there, name this "
                    "group as grown alone."
                )
        for part in parts:
            if (counted := own & ~np.isin(data.rows, part.absent)).any():
                members[counted] = len(groups)
                groups.append(part)
    if not groups:
        raise InputError("Every value in the table is 0, so there is nothing to fit.")
    notes += _about_absences(groups, names)
    if (zeroed := members < 0).any():
        notes.append(f"Zeros of an absent species are left out: {lines_text(data.lines[zeroed])}.")
    parted = data._replace(members=members, groups=tuple(groups), notes=[*data.notes, *notes])
    return parted.taken(members >= 0)


def words_like_alone(matching: Matching) -> list[str]:
    """Returns the words, in the rows and titles that are used, that suggest growing alone."""
    columns, choices = matching.columns, matching.choices
    rows = kept_rows(columns, choices)
    sorting = [name for name in (*choices.groups, *choices.where) if name != EVERY]
    words = [
        word for name in sorting for word in columns.distinct(name, rows) if sounds_alone(word)
    ]
    titles = [] if choices.species else chain(*choices.sources.values())
    return list(dict.fromkeys([*words, *filter(None, map(sounds_alone, titles))]))


def _ask_if_alone(data: Observations, species: list[int], matching: Matching) -> None:
    if NONE in matching.choices.alone or not (words := words_like_alone(matching)):
        return
    present = data.taken(np.isin(data.rows, species) & (data.values != 0))
    named = [at for at, group in enumerate(data.groups) if sounds_alone(group.name)]
    if matching.choices.alone:  # the answer may have left out one such group
        suspects = [at for at in named if not data.groups[at].alone]
    else:
        suspects = named or list(range(len(data.groups)))
    if any(len(set(present.rows[present.members == at].tolist())) > 1 for at in suspects):
        ask(
            f"The word {' or '.join(map(quoted, words[:4]))} suggests that species grew apart.",
            alone="If each grew alone there, give that word; if they grew together, give `-`",
        )


def _check_alone(group: Group, seen: list[str], only_species: bool) -> None:
    if not seen:
        raise InputError(
            f"{quoted(group.name)} cannot have been grown alone: it has no counts of a species, "
            "which is a variable that can grow, but stays at 0 if it starts there."
        )
    if len(seen) > 1 and not only_species:
        raise InputError(
            f"In {quoted(group.name)}, {listed(list(map(quoted, seen)))} grew apart, so it is not "
            "clear whose the other measurements are. Give each culture a word of its own."
        )


def _about_absences(groups: list[Group], names: tuple[str, ...]) -> list[str]:
    lacking: dict[tuple[int, ...], list[str]] = {}
    for group in groups:
        if group.absent:
            lacking.setdefault(group.absent, []).append(quoted(group.name))
    return [
        f"There is no {' or '.join(symbol_text(names[row]) for row in rows)} in "
        f"{listed(where, most=6)}."
        for rows, where in lacking.items()
    ]


@quiet
def _species(scenario: Scenario) -> list[int]:
    """Returns their rows. A substrate is none: it flows in from nothing, or is only used up."""
    system, chance = scenario.model.system, np.random.default_rng(0)
    count, decades = THRESHOLDS.samples, THRESHOLDS.decades

    def scattered(values: tuple[float, ...]) -> Array:
        middle = np.array([value or 1.0 for value in values]).reshape(-1, 1)
        return middle * 10 ** chance.uniform(-decades, decades, (len(values), count))

    states, times = np.abs(scattered(scenario.start)), [np.zeros(count)]
    parameters = scattered(scenario.values)
    grows = (system.change((count,), times, states, parameters) > 0).any(axis=1)
    parameters[np.array(scenario.values) == 0] = 0.0  # immigration that is switched off
    found = []
    for row in np.flatnonzero(grows & scenario.populations).tolist():
        without = np.where(np.arange(system.size)[:, None] == row, 0.0, states)
        if not (system.change((count,), times, without, parameters)[row] > 0).any():
            found.append(row)
    return found
