"""Every cycle that can be found for one setting, by whichever methods suit it."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from itertools import compress
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.classify import classify
from models.analysis.attractors.criteria import Monotone, monotone
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.planar_cycles import inner_points, limit_cycles
from models.analysis.attractors.recurrence import displaced
from models.analysis.attractors.shooting import Cycle
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import quiet
from models.system.batch import Batch
from models.system.switches import switches_of


class _CycleSearch(NamedTuple):
    nudge: float = 0.01  # of the window, off an equilibrium that a run would never leave
    most_nudged: int = 2  # equilibria
    out_of_scale: float = 30  # a window this many times today's motion was framed for other values
    room: float = 4  # times that motion's range, for the window that replaces it


_CYCLES = _CycleSearch()


class CycleMethod(Enum):
    ONE_VARIABLE = "a flow on a line cannot cycle"
    MONOTONE = "nor can a monotone one in a plane"
    PLANE = "rays from the equilibria, and runs"
    RUNS = "only what runs settle into"


class Cycles(NamedTuple):
    found: list[Cycle]
    method: CycleMethod
    signs: Monotone | None = None
    complete: bool = True  # whether every ray was followed to its end
    closed_family: bool = False
    followed: Fate | None = None  # of the run, or of one beside it if that stays where it started
    expected: bool = False  # whether a plane has an unstable focus
    negative: tuple[Cycle, ...] = ()  # those on which a population is, which `found` leaves out


@quiet
def find_cycles(
    batch: Batch, found: Equilibria, until: float, search: Search, own_fate: Callable[[], Fate]
) -> Cycles:
    """Returns the cycles. The chosen run's fate is asked for only where one is possible."""
    system = batch.system
    steady_flow = not (batch.step[0] or batch.forced[0] or system.events)
    plain = steady_flow and not batch.lags.any() and not found.periods.any()
    smooth = not switches_of(system).on_state
    signs = monotone(batch, search) if steady_flow and smooth and system.size > 1 else None
    if plain and system.size == 1:
        return Cycles([], CycleMethod.ONE_VARIABLE)
    if plain and system.size == 2 and signs:
        return Cycles([], CycleMethod.MONOTONE, signs)
    fates = [own_fate()]
    search = _on_todays_scale(search, found, fates[0])
    result = Cycles([], CycleMethod.RUNS, signs)
    if steady_flow and system.size == 2 and not batch.lags.any():
        rays = limit_cycles(batch, found, search, known=fates[0].cycle)
        result = Cycles(rays.found, CycleMethod.PLANE, None, rays.complete, rays.closed_family)
        spectra = (one.spectrum for one in found.isolated)
        repels = any(one.kind == "focus" and one.stability == "unstable" for one in spectra)
        result = result._replace(expected=repels)
    stuck = fates[0].point and fates[0].point.spectrum.stability == "unstable"
    if result.method is CycleMethod.RUNS:
        sources = [fates[0].state] if stuck and fates[0].state is not None else []
    else:  # a cycle may be too long for the rays, or far outside the window
        unstable = [
            one for one in inner_points(batch, found, search) if one.flow.stability == "unstable"
        ]
        sources = [one.state for one in unstable]
        if fates[0].cycle or (result.complete and (result.found or not stuck)):
            sources = []
    fates += [
        classify(batch, displaced(batch, one, _CYCLES.nudge * search.sizes), found, until, search)
        for one in sources[: _CYCLES.most_nudged]
    ]
    cycles = list(result.found)
    for fate in fates:
        cycle = fate.cycle
        in_family = cycle and cycle.stability == "marginal" and result.method is CycleMethod.PLANE
        if in_family:
            result = result._replace(closed_family=True)
        elif cycle and not cycle.is_among(cycles):
            cycles.append(cycle)
    followed = fates[-1] if stuck and fates[-1].kind is not FateKind.EQUILIBRIUM else fates[0]
    negative = [search.is_negative(one.states, roughly=True).any() for one in cycles]
    return result._replace(
        found=[one for one, below in zip(cycles, negative, strict=True) if not below],
        followed=followed,
        negative=tuple(compress(cycles, negative)),
    )


def with_negative_cycles(cycles: Cycles, batch: Batch, found: Equilibria, search: Search) -> Cycles:
    """Returns the cycles with those round a plane's negative equilibria, only to be shown."""
    plain = not (batch.step[0] or batch.lags.any() or batch.system.events)
    if not (plain and batch.system.size == 2 and found.negative):
        return cycles
    everywhere = replace(search, negative=True)
    more = limit_cycles(batch, replace(found, points=found.negative), everywhere).found
    fresh = [one for one in more if not one.is_among(cycles.negative)]
    return cycles._replace(negative=(*cycles.negative, *fresh))


def _on_todays_scale(search: Search, found: Equilibria, fate: Fate) -> Search:
    """Returns a window that suits the motion, since the given one suits the default values."""
    if not fate.lasting:
        return search
    points = np.column_stack([fate.late, *(one.state for one in found.isolated)])
    low, high = points.min(axis=1), points.max(axis=1)
    wide = (search.sizes > _CYCLES.out_of_scale * (high - low)) & (high > low)
    room = (_CYCLES.room - 1) / 2 * (high - low)
    return replace(
        search, window=Interval(*np.where(wide, [low - room, high + room], search.window))
    )
