"""The selected equilibrium: the one that the verdict, the strips and the charts are about.

It is the one that the user picked; else the one that the chosen run ends at, or circles; else the
most interesting, which for populations is coexistence. A built-in model goes by its run only where
equilibria are not isolated, or where all species persist in two stable ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.rest import polished
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import Array
from models.system.batch import Batch
from models.system.periods import wrapped


class _Selection(NamedTuple):
    margin: float = 0.05  # of a lasting motion's range: an equilibrium this far outside is within
    nearly_there: float = 0.05  # of the window: from the end of a run to its place on a continuum
    flat: float = 1e-6  # of the window: the least range of a variable that has come to rest


_SELECTION = _Selection()


class Candidates(NamedTuple):
    """Holds equilibria, with what their flow does close by."""

    states: Array  # (variables, count)
    stable: Array  # (count,)
    saddle: Array
    turning: Array


def interest(candidates: Candidates, populations: bool, breeding: Array) -> list[Array]:
    """Returns sort keys, most telling first. Ties go to the largest, or else the nearest 0."""
    states, stable, saddle, turning = candidates
    size = np.abs(states).sum(axis=0)
    present = (states != 0).sum(axis=0) * populations
    alive = (states[breeding] > 0).sum(axis=0)
    return [present, stable, ~saddle, turning, alive, size if populations else -size]


def nearness(
    states: Array, pick: Array, sizes: Array, populations: bool, periods: Array
) -> list[Array]:
    """Returns sort keys, which favour those with the same species present."""
    unlike = ((states == 0) != (pick[:, None] == 0)).sum(axis=0) * populations
    return [-unlike, -np.abs(wrapped(states - pick[:, None], periods) / sizes[:, None]).max(axis=0)]


def has_one_coexistence(found: Equilibria) -> bool:
    """Returns whether "coexistence" names one state, so that no run is needed to choose."""
    stable = (one for one in found.points if one.flow.stability == "stable" and one.state.all())
    return not found.continuum and sum(1 for _ in stable) < 2


def selected(
    found: Equilibria, sizes: Array, pick: tuple[float, ...] | None = None, fate: Fate | None = None
) -> Equilibrium | None:
    """Returns the selected equilibrium, which a scheme's step changes only through the fate."""
    if pick is not None and found.negative:
        found = replace(found, points=(*found.points, *found.negative))
    if len(found.points) < 2:
        return found.points[0] if found.points else None
    rows = _ranks(found.points, found, sizes, pick, fate)
    return found.points[rows.index(max(rows))]


def _candidates(points: Sequence[Equilibrium]) -> Candidates:
    flows = [point.flow for point in points]
    return Candidates(
        np.array([point.state for point in points]).T,
        np.array([flow.stability == "stable" for flow in flows]),
        np.array([flow.kind == "saddle" for flow in flows]),
        np.array([flow.kind in ("focus", "centre") for flow in flows]),
    )


def _ranks(
    points: Sequence[Equilibrium],
    found: Equilibria,
    sizes: Array,
    pick: tuple[float, ...] | None,
    fate: Fate | None = None,
) -> list[tuple[float, ...]]:
    """Returns a rank for each point. The greatest is selected."""
    candidates = _candidates(points)
    if pick is not None:
        keys = nearness(candidates.states, np.array(pick), sizes, found.populations, found.periods)
    elif fate and (fate.lasting or fate.growth is not None) and fate.state is None:
        keys = _circled(candidates, found, fate, sizes)
    elif fate and fate.kind is FateKind.HETEROCLINIC:  # it goes from one edge to the next
        keys = [_inside(candidates, fate), *interest(candidates, True, found.breeding)]
    elif fate and not (
        fate.kind in (FateKind.UNBOUNDED, FateKind.EXTINCTION) or fate.lost_from_sight
    ):
        end = fate.late[:, -1] if fate.state is None else fate.state
        keys = nearness(candidates.states, end, sizes, False, found.periods)
    else:
        keys = interest(candidates, found.populations, found.breeding)
    if fate and pick is None:  # a population never changes sign
        opposed = candidates.states * fate.late[:, -1:] < 0
        keys.insert(0, opposed[found.breeding].sum(axis=0) == 0)
    return list(zip(*(key.tolist() for key in keys), strict=True))


def each_selected(
    lanes: Sequence[Equilibria], sizes: Array, pick: tuple[float, ...] | None = None
) -> list[Equilibrium | None]:
    """Returns each lane's, without a fate. Neighbours that rank alike share one pass."""
    chosen: list[Equilibrium | None] = []
    for _, group in groupby(lanes, lambda one: (one.populations, one.periods.tobytes())):
        alike = list(group)
        points = [point for found in alike for point in found.points]
        rows = iter(_ranks(points, alike[0], sizes, pick) if points else ())
        for found in alike:
            own = list(islice(rows, len(found.points)))
            chosen.append(found.points[own.index(max(own))] if own else None)
    return chosen


def including(batch: Batch, found: Equilibria, fate: Fate, sizes: Array) -> Equilibria:
    """Returns the equilibria with the run's rest, if that is on a continuum or was missed."""
    point, end = fate.point, fate.late[:, -1]
    if found.continuum and not (point or fate.lasting):
        if not found.points[-1].spectrum.sliding:
            point = polished(batch, end, sizes, _SELECTION.nearly_there)
        elif fate.kind is FateKind.EQUILIBRIUM:
            point = replace(found.points[-1], state=end)
    if point is None or any(one is point for one in found.points):
        return found
    if found.continuum and point.spectrum.kind == "non-hyperbolic":
        return replace(found, points=(*found.isolated, replace(point, isolated=False)))
    if not fate.point:
        return found
    rest = found.points[len(found.isolated) :]
    return replace(found, points=(*found.isolated, point, *rest), exhaustive=False)


def _inside(candidates: Candidates, fate: Fate) -> Array:
    """Returns which are none of a heteroclinic cycle's own saddles."""
    assert fate.saddles is not None
    return (candidates.states != fate.saddles[:, :, None]).any(axis=1).all(axis=0)


def _circled(candidates: Candidates, found: Equilibria, fate: Fate, sizes: Array) -> list[Array]:
    """Returns sort keys: within the motion's range, turned round, and nearest to its middle."""
    late = fate.cycle.states if fate.kind is FateKind.CYCLE and fate.cycle else fate.late
    low, high = late.min(axis=1, keepdims=True), late.max(axis=1, keepdims=True)
    span = np.maximum(high - low, _SELECTION.flat * sizes[:, None])
    offsets = np.abs(wrapped(candidates.states - (low + high) / 2, found.periods)) / span
    within = (offsets <= 0.5 + _SELECTION.margin).all(axis=0)
    # A population's motion stays clear of an axis, however close it comes.
    absent = (
        (candidates.states == 0)
        & found.breeding[:, None]
        & (span > _SELECTION.flat * sizes[:, None])
    )
    spirals = np.array([point.spectrum.roots.imag.any() for point in found.points])
    unstable = np.array([point.spectrum.stability != "stable" for point in found.points])
    return [
        ~absent.any(axis=0),
        within,
        (offsets <= 0.5).all(axis=0),
        within & (spirals | ~candidates.saddle),
        unstable,
        -np.linalg.norm(offsets, axis=0),
    ]
