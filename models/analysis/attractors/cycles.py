"""Every cycle that can be found for one setting, by whichever methods suit it."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from itertools import compress
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.closing import Cycle
from models.analysis.attractors.fates import Fate, Kind, fate_of
from models.analysis.attractors.monotone import Monotone, monotone
from models.analysis.attractors.planar_cycles import inner_points, limit_cycles
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import Equilibria
from models.base.arrays import Array, quiet
from models.numerics.richardson import skew
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.totals import levels, moves_on_level

_NUDGE = 0.01  # of the window, off an equilibrium that a run would never leave
_MOST_NUDGED = 2
_SAME_PERIOD, _SAME_EXTENT = 1e-3, 0.02  # relative
_BELOW_ZERO = 1e-6  # of the window: a population that is negative by more than a solver's error
_OUT_OF_SCALE = 30  # a window this many times today's motion was framed for other values
_ROOM = 4  # times that motion's range, for the window that replaces it


class Method(Enum):
    ONE_VARIABLE = "a flow on a line cannot cycle"
    MONOTONE = "nor can a monotone one in a plane"
    PLANE = "rays from the equilibria, and runs"
    RUNS = "only what runs settle into"


class Cycles(NamedTuple):
    found: list[Cycle]
    method: Method
    signs: Monotone | None = None
    complete: bool = True  # whether every ray was followed to its end
    closed_family: bool = False
    followed: Fate | None = None  # of the run, or of one beside it if that stays where it started
    expected: bool = (
        False  # whether some equilibrium of a plane sends its neighbours spiralling out
    )
    negative: tuple[Cycle, ...] = ()  # those on which a population is, which `found` leaves out


@quiet
def find_cycles(
    batch: Batch, found: Equilibria, until: float, search: Search, own_fate: Callable[[], Fate]
) -> Cycles:
    """The chosen run's fate is asked for only where a cycle is possible."""
    system = batch.system
    steady_flow = not (batch.step[0] or batch.forced[0] or system.events)
    plain = steady_flow and not batch.lags.any() and not found.periods.any()
    smooth = not switches_of(system).on_state
    signs = monotone(batch, search) if steady_flow and smooth and system.size > 1 else None
    if plain and system.size == 1:
        return Cycles([], Method.ONE_VARIABLE)
    if plain and system.size == 2 and signs:
        return Cycles([], Method.MONOTONE, signs)
    fates = [own_fate()]
    search = _on_todays_scale(search, found, fates[0])
    result = Cycles([], Method.RUNS, signs)
    if steady_flow and system.size == 2 and not batch.lags.any():
        rays = limit_cycles(batch, found, search)
        result = Cycles(rays.found, Method.PLANE, None, rays.complete, rays.closed_family)
        spectra = (one.spectrum for one in found.isolated)
        repels = any(one.kind == "focus" and one.stability == "unstable" for one in spectra)
        result = result._replace(expected=repels)
    stuck = fates[0].point and fates[0].point.spectrum.stability == "unstable"
    if result.method is Method.RUNS:
        sources = [fates[0].state] if stuck and fates[0].state is not None else []
    else:  # a stiff cycle is too long for the rays
        unstable = [
            one for one in inner_points(batch, found, search) if one.flow.stability == "unstable"
        ]
        sources = [] if result.complete or fates[0].cycle else [one.state for one in unstable]
    fates += [
        fate_of(batch, _beside(batch, one, search), found, until, search)
        for one in sources[:_MOST_NUDGED]
    ]
    cycles = list(result.found)
    for fate in fates:
        cycle = fate.cycle
        in_family = cycle and cycle.stability == "marginal" and result.method is Method.PLANE
        if in_family:
            result = result._replace(closed_family=True)
        elif cycle and not any(_same(cycle, other) for other in cycles):
            cycles.append(cycle)
    followed = fates[-1] if stuck and fates[-1].kind is not Kind.EQUILIBRIUM else fates[0]
    slack = _BELOW_ZERO * search.sizes[:, None]
    negative = [search.is_negative(one.states, slack).any() for one in cycles]
    return result._replace(
        found=[one for one, below in zip(cycles, negative, strict=True) if not below],
        followed=followed,
        negative=tuple(compress(cycles, negative)),
    )


def with_negative_cycles(cycles: Cycles, batch: Batch, found: Equilibria, search: Search) -> Cycles:
    """With those round the negative equilibria of a plane, which are sought only to be shown."""
    plain = not (batch.step[0] or batch.lags.any() or batch.system.events)
    if not (plain and batch.system.size == 2 and found.negative):
        return cycles
    more = limit_cycles(batch, replace(found, points=found.negative), search).found
    fresh = [one for one in more if not any(_same(one, other) for other in cycles.negative)]
    return cycles._replace(negative=(*cycles.negative, *fresh))


def _beside(batch: Batch, state: Array, search: Search) -> Array:
    ((_, level),) = levels(batch)
    free = level.system.free_rows
    return state + moves_on_level(level)[0] @ (_NUDGE * search.sizes[free] * skew(len(free))[:, 0])


def _on_todays_scale(search: Search, found: Equilibria, fate: Fate) -> Search:
    """The window was chosen at the model's default values."""
    if not fate.lasting:
        return search
    points = np.column_stack([fate.late, *(one.state for one in found.isolated)])
    low, high = points.min(axis=1), points.max(axis=1)
    wide = (search.sizes > _OUT_OF_SCALE * (high - low)) & (high > low)
    room = (_ROOM - 1) / 2 * (high - low)
    return replace(
        search, window=Interval(*np.where(wide, [low - room, high + room], search.window))
    )


def _same(one: Cycle, other: Cycle) -> bool:
    ends = [
        np.array([cycle.states.min(axis=1), cycle.states.max(axis=1)]) for cycle in (one, other)
    ]
    close = np.abs(ends[0] - ends[1]) <= _SAME_EXTENT * np.ptp(ends[0], axis=0)
    alike = abs(one.period / other.period - 1) < _SAME_PERIOD and one.stability == other.stability
    return bool(alike and close.all())
