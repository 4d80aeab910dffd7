"""A scenario's census over one or two parameters, as the table that `outcomes` prints."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from models.algebra.expression import Node
from models.algebra.intervals import Interval
from models.analysis.attractors.fate import FateKind
from models.analysis.bifurcation.work import completed
from models.analysis.outcomes.attractor import STATISTICS, Attractor, Quantities
from models.analysis.outcomes.census import Census
from models.analysis.outcomes.grid import Sampler, nodes
from models.analysis.outcomes.starts import spread_over
from models.base import limits
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.base.formats import symbol_text
from models.reports import framing
from models.reports.outcomes.measures import checked_tries
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import Sweep, applied

USUAL_TRIES = 12
USUAL_POINTS = (101, 25)  # along a side: with one parameter, and with two
_FROM_A_RUN = 5  # significant digits that are kept, the last of them in doubt
_DIGITS = {FateKind.EQUILIBRIUM: 12, FateKind.TORUS: 3, FateKind.CHAOS: 3}


class Table(NamedTuple):
    titles: list[str]
    columns: list[Array | list[str]]
    notes: list[str]


def census_of(
    scenario: Scenario, sweeps: Sequence[Sweep], tries: int, formulas: Sequence[Node] = ()
) -> Census:
    """Returns one that measures the variables, the `aux` quantities, and then these formulas."""
    model, search = scenario.model, framing.usual_search(scenario, *sweeps)
    ranges = [model.limits.get(name, (-np.inf, np.inf)) for name in model.system.variables]
    low, high = np.array(ranges).T
    meant = Interval(np.where(search.populations, 0.0, np.where(low == 0, -np.inf, low)), high)
    starts = spread_over(search, meant, np.array(scenario.start), tries)
    quantities = Quantities(model.system, [*(one for _, one in model.system.extras), *formulas])
    return Census(search, meant, starts, model.until, quantities)


@quiet
def outcome_table(
    scenario: Scenario, sweeps: Sequence[Sweep], points: float | None, tries: float | None
) -> Table:
    """Returns a row for each setting and each attractor that is found there."""
    if sweeps[1:] and sweeps[0].overlaps(sweeps[1]):
        raise InputError("Choose two different parameters.")
    points = USUAL_POINTS[len(sweeps) - 1] if points is None else points
    most = round(limits.OUTCOME_SETTINGS ** (1 / len(sweeps)))
    if points != int(points) or not 2 <= points <= most:
        raise InputError(f"The number of points must be a whole number from 2 to {most:,}.")
    census = census_of(scenario, sweeps, USUAL_TRIES if tries is None else checked_tries(tries))
    settings_at = partial(applied, sweeps, batch_of([scenario]))
    corners = settings_at(np.array(nodes(len(sweeps), 2)).T)
    if (corners.system.lags(corners.parameters) < 0).any():
        raise InputError("A delay must be zero or positive, and this range makes one that is not.")
    found = completed(Sampler(census, settings_at).on_a_grid(len(sweeps), int(points)))
    shares = np.array(nodes(len(sweeps), int(points))).T
    return tabulated(scenario, census, sweeps, shares, found)


def tabulated(
    scenario: Scenario,
    census: Census,
    sweeps: Sequence[Sweep],
    shares: Array,
    found: Sequence[Sequence[Attractor]],
) -> Table:
    """Returns the table of what was found at these shares (sweeps, settings) of the ranges."""
    system, rows, counts = scenario.model.system, list(chain(*found)), list(map(len, found))
    endings, *numbers, statistics = zip(*rows, strict=True)
    share, period, leading = np.array(numbers)
    digits = np.array([_DIGITS.get(one.kind, _FROM_A_RUN) for one in endings])
    digits[np.isnan(leading) & (digits > _FROM_A_RUN)] = _FROM_A_RUN  # a rest that no root confirms
    survivors = {
        one: " ".join(compress(system.variables, census.search.populations & one.present))
        for one in set(endings)
    }
    names = [*system.variables, *(label for label, _ in system.extras)]
    measured = np.array(statistics).T[: len(names)].reshape(-1, len(rows))
    titles = [sweep.name for sweep in sweeps] + ["kind", "survivors", "share", "period", "leading"]
    titles += [f"{statistic}({name})" for name in names for statistic in STATISTICS]
    columns: list[Array | list[str]] = [
        *(one.values(own).repeat(counts) for one, own in zip(sweeps, shares, strict=True)),
        [one.kind.value for one in endings],
        [survivors[one] for one in endings],
        share,
        *_rounded(np.array([period, leading, *measured]), digits),
    ]
    return Table(titles, columns, about_census(scenario, found))


@quiet
def _rounded(values: Array, digits: Array) -> Array:
    scales = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
    return np.where(np.isfinite(scaled := values * scales), np.rint(scaled) / scales, values)


def about_census(scenario: Scenario, found: Sequence[Sequence[Attractor]]) -> list[str]:
    """Returns sentences on what is left out, or in doubt."""
    notes = ["The noise is left out."] if scenario.model.system.noise else []
    endings = [{one.ending for one in own} for own in found]
    open_ = sum(any(one.undecided for one in own) for own in endings)
    if open_:
        notes.append(
            f"At {open_:,} of {len(found):,} settings some run was undecided: it settled too "
            "slowly, as beside a bifurcation, or it could not be followed."
        )
    every = set().union(*endings)
    if any(one.kind in (FateKind.CHAOS, FateKind.TORUS) for one in every):
        notes.append(
            "For chaos and for two rhythms, the means, the extremes and the exponent are rough "
            "estimates from a run of finite length."
        )
    if lost := sorted({one.lost for one in every if one.lost is not None}):
        name = symbol_text(scenario.model.system.variables[lost[0]])
        notes.append(f"A run ends where {name} reaches zero, so the others' fate is not known.")
    if any(one.negative for one in every):
        notes.append("At some settings a population ends below zero, and is no survivor.")
    return notes
