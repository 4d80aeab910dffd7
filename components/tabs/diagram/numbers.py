"""The bifurcation diagram as CSV. A cycle has two rows, of its greatest and its least values."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from models.analysis.bifurcation.attractors import Attractors
from models.analysis.bifurcation.equilibria.bifurcations import Diagram
from models.analysis.bifurcation.periodic_orbits.multipliers import SMALLEST
from models.analysis.bifurcation.periodic_orbits.points import BranchCycle, CycleKind
from models.analysis.bifurcation.periodic_orbits.search import CycleSearch
from models.analysis.bifurcation.ramps.running import Trail
from models.base.arrays import Array
from models.reports.branches import stability_names, swing_rows, whole_branches
from models.reports.tables import csv_text

_MOST_MULTIPLIERS = 9
_Row = tuple[str, int, list[float]]  # its kind, its piece, and its numbers


def diagram_csv(search: CycleSearch, negative: bool = False, ramp: Trail | None = None) -> str:
    sweep, names = search.flow.sweep, search.setting.batch.system.variables
    pieces = count(1)
    rows = [row for row in _rows(search, negative, pieces) if np.isfinite(row[2][1])]
    times = [np.nan] * len(rows)
    for (name, leg), piece in zip(ramp.legs.items() if ramp else (), pieces, strict=False):
        rows += [(f"ramp {name}", piece, own) for own in leg[1:].T.tolist()]
        times += leg[0].tolist()
    width = max((len(numbers) for *_, numbers in rows), default=1 + len(names))
    parts = [
        f"multiplier {n + 1} {part}" for n in range(_MOST_MULTIPLIERS) for part in ("re", "im")
    ]
    titles = ["kind", "piece", *[sweep.name, *names, "period", *parts][:width]]
    numbers = np.reshape([own + [np.nan] * (width - len(own)) for *_, own in rows], (-1, width))
    columns: list[Sequence[object] | Array] = [
        [row[0] for row in rows],
        [row[1] for row in rows],
        *numbers.T,
    ]
    return csv_text([*titles, "t"], [*columns, times]) if ramp else csv_text(titles, columns)


def _states(
    found: Diagram | None, swings: Attractors | None, pieces: Iterator[int]
) -> Iterator[_Row]:
    for one in found.points if found else ():
        yield one.kind, 0, [one.value, *one.state]
    for branch, piece in zip(whole_branches(found) if found else (), pieces, strict=False):
        kinds = stability_names(branch[-1]).tolist()
        for kind, numbers in zip(kinds, branch[:-1].T.tolist(), strict=True):
            yield kind, piece, numbers
    if swings:
        piece = next(pieces)
        for numbers in swing_rows(swings).tolist():
            yield "iterate" if swings.iterates else "extreme", piece, numbers


def _rows(search: CycleSearch, negative: bool, pieces: Iterator[int]) -> Iterator[_Row]:
    found, swings = search.setting.diagram, search.swings
    yield from _states(found, swings, pieces)
    if negative:
        below = (
            None
            if swings is None or swings.negative is None
            else swings._replace(states=swings.negative)
        )
        for kind, piece, numbers in _states(found.negative, below, pieces):
            yield f"negative {kind}", piece, numbers
    for special in search.bifurcations:
        own = _numbers(search, special.point, special.point.high.tolist())
        after = 1 + len(special.point.high)
        if special.kind is CycleKind.LOOP:
            own = own[:after]
        yield f"cycle {special.kind}", 0, [special.value, *own[1:]]
    for cycles in search.branches:
        for side, piece in zip(("high", "low"), pieces, strict=False):
            for point in cycles.points:
                name = "joining" if point.joint else point.stability
                extreme = getattr(point, side).tolist()
                yield f"{name} cycle {side}", piece, _numbers(search, point, extreme)


def _numbers(search: CycleSearch, point: BranchCycle, extreme: list[float]) -> list[float]:
    found = point.multipliers[:_MOST_MULTIPLIERS]
    found = np.where(np.abs(found) < SMALLEST, 0, found)
    parts = np.column_stack([found.real, found.imag]).ravel().tolist()
    value = search.flow.sweep.value_at(point.orbit.share)
    return [value, *extreme, point.orbit.period, *parts]
