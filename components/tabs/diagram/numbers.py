"""The bifurcation diagram as CSV. A cycle has two rows, of its greatest and its least values."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from components.tabs.diagram.plots import stability_names
from models.analysis.bifurcation.cycles.floquet import SMALLEST
from models.analysis.bifurcation.cycles.points import Kind, Point
from models.analysis.bifurcation.cycles.search import CycleSearch
from models.reports.tables import csv_text

_MOST_MULTIPLIERS = 9
_Row = tuple[str, int, list[float]]  # its kind, its piece, and its numbers


def diagram_csv(search: CycleSearch) -> str:
    sweep, names = search.flow.sweep, search.setting.batch.system.variables
    rows = [row for row in _rows(search) if np.isfinite(row[2][1])]
    width = max((len(numbers) for *_, numbers in rows), default=1 + len(names))
    parts = [
        f"multiplier {n + 1} {part}" for n in range(_MOST_MULTIPLIERS) for part in ("re", "im")
    ]
    titles = ["kind", "piece", *[sweep.name, *names, "period", *parts][:width]]
    numbers = np.reshape([own + [np.nan] * (width - len(own)) for *_, own in rows], (-1, width))
    return csv_text(titles, [[row[0] for row in rows], [row[1] for row in rows], *numbers.T])


def _rows(search: CycleSearch) -> Iterator[_Row]:
    found, pieces = search.setting.diagram, count(1)
    for one in found.points:
        yield one.kind, 0, [one.value, *one.state]
    for branch, piece in zip(found.branches, pieces, strict=False):
        table = np.vstack([branch.values, branch.states]).T.tolist()
        for kind, numbers in zip(stability_names(branch.growing).tolist(), table, strict=True):
            yield kind, piece, numbers
    if swings := search.swings:
        values = swings.values.repeat(swings.states.shape[2])
        dots = np.vstack([values, swings.states.reshape(len(swings.states), -1)]).round(6)
        piece = next(pieces)
        for numbers in np.unique(dots[:, np.isfinite(dots[1])], axis=1).T.tolist():
            yield "iterate" if swings.iterates else "extreme", piece, numbers
    for special in search.specials:
        own = _numbers(search, special.point, special.point.high.tolist())
        after = 1 + len(special.point.high)
        if special.kind is Kind.LOOP:
            own = own[:after]
        yield f"cycle {special.kind}", 0, [special.value, *own[1:]]
    for cycles in search.branches:
        for side, piece in zip(("high", "low"), pieces, strict=False):
            for point in cycles.points:
                name = "joining" if point.joint else point.stability
                extreme = getattr(point, side).tolist()
                yield f"{name} cycle {side}", piece, _numbers(search, point, extreme)


def _numbers(search: CycleSearch, point: Point, extreme: list[float]) -> list[float]:
    found = point.multipliers[:_MOST_MULTIPLIERS]
    found = np.where(np.abs(found) < SMALLEST, 0, found)
    parts = np.column_stack([found.real, found.imag]).ravel().tolist()
    value = search.flow.sweep.value_at(point.orbit.share)
    return [value, *extreme, point.orbit.period, *parts]
