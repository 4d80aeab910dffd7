"""Which species are in which group. A culture is a group that one run of the model stands for."""

import re

import numpy as np

from models.base.arrays import Array, quiet
from models.base.errors import InputError, UnclearError, quoted
from models.base.formats import listed, symbol_text
from models.data.grouping import Group
from models.data.observations import Observations
from models.data.table import lines_text
from models.scenario.scenario import Scenario

_SAMPLES = 200  # of states and parameters, to see which variables can grow
_DECADES = 2  # either side of today's values
_SOUNDS_ALONE = re.compile(
    r"\b(mono|alone|single|solo|pure|axenic|separat|apart|isolat)", re.IGNORECASE
)


def cultures(data: Observations, scenario: Scenario) -> Observations:
    """With a group of its own for each species that was grown alone, and the absent ones named."""
    if len(data.groups) == 1 and not data.groups[0].alone:
        return data
    names = scenario.model.system.variables
    species = [row for row in _species(scenario) if row in data.rows]
    groups: list[Group] = []
    members, notes, doubts = np.full(len(data.values), -1), [], list(data.doubts)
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
            if len(seen) > 1 and _SOUNDS_ALONE.search(group.name):
                cause = f"The species of {quoted(group.name)} are taken to have grown together."
                doubts.append(UnclearError(cause, {"alone": "If each grew alone, say so"}))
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
    return parted._replace(doubts=tuple(doubts)).taken(members >= 0)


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
    """A substrate is none: it either flows in from nothing, or is only ever used up."""
    system, chance = scenario.model.system, np.random.default_rng(0)

    def scattered(values: tuple[float, ...]) -> Array:
        middle = np.array([value or 1.0 for value in values]).reshape(-1, 1)
        return middle * 10 ** chance.uniform(-_DECADES, _DECADES, (len(values), _SAMPLES))

    states, times = np.abs(scattered(scenario.start)), [np.zeros(_SAMPLES)]
    parameters = scattered(scenario.values)
    grows = (system.change((_SAMPLES,), times, states, parameters) > 0).any(axis=1)
    parameters[np.array(scenario.values) == 0] = 0.0  # immigration that is switched off
    found = []
    for row in np.flatnonzero(grows).tolist():
        without = np.where(np.arange(system.size)[:, None] == row, 0.0, states)
        if not (system.change((_SAMPLES,), times, without, parameters)[row] > 0).any():
            found.append(row)
    return found
