"""How much of a pilot run is shown: the window that holds it, and its end time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.selection import selected
from models.analysis.plane.one_variable import humps, map_graph
from models.base.arrays import Array
from models.base.formats import round_up
from models.catalogue.default_view import pace
from models.catalogue.default_view.pilot import Pilot, PilotRun
from models.catalogue.default_view.scales import LARGEST, SMALLEST
from models.catalogue.default_view.state_space import is_odd
from models.catalogue.default_view.windows import window_round
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate


class _Extents(NamedTuple):
    remote: float = 1.2  # times the run's size: a saddle that is further off would squeeze it
    remote_population: float = 5  # likewise
    still: float = 1e-3  # of its rough range: a variable that moves less gives no size
    escape_room: float = 4  # times the rough range: how much is shown of a population that escapes
    past_extinction: float = 1.05  # times the time of it
    fewest_steps: int = 15  # of a map
    most_steps: int = 300
    noisy_run: SolverOptions = SolverOptions(1e-2, steps=4000, cells=2_000_000)


_EXTENTS = _Extents()


def before(run: Run, until: float) -> Run:
    shown = max(int(np.searchsorted(run.times, until, "right")), 1)
    return run._replace(times=run.times[:shown], states=run.states[:, :shown])


def window_for(pilot: Pilot, flight: PilotRun) -> Interval:
    space, (low, high) = pilot.space, pilot.ranges
    central = selected(pilot.found, pilot.sizes, fate=flight.fate)
    rests = pilot.rests
    paths = [pilot.loops(), flight.start[:, None]]
    if flight.is_bounded:
        shown = before(flight.run, 1.5 * flight.rhythm.until) if flight.rhythm else flight.run
        paths.append(shown.states)
        if pilot.batch.system.noise:
            noisy, until = replace(pilot.batch, seed=0), until_for(pilot, flight, pilot.ranges)
            paths.append(simulate(noisy, paths[1], until, None, _EXTENTS.noisy_run)[0].states)
        rests = _not_remote(pilot, rests, np.hstack(paths))
    else:
        far = np.where(space.positive, _EXTENTS.escape_room * high, high)[:, None]
        reached = flight.run.states.clip(low[:, None], far)
        paths += [reached, np.column_stack([low, high])]
    if pilot.batch.system.discrete and len(low) == 1 and not pilot.batch.system.delays:
        paths.append(_peaks(pilot, np.hstack([rests, *paths])))
    points = np.hstack(paths)
    if not space.positive.any() and is_odd(pilot.batch):
        points = np.hstack([points, -points])
    state = central.state if central and central.isolated else None
    return window_round(space, pilot.ranges, rests, points, state)


def _peaks(pilot: Pilot, points: Array) -> Array:
    """Returns the heights of a map's humps between these points, for a cobweb to hold."""
    values = np.linspace(points.min(), points.max(), 200)
    heights = map_graph(pilot.batch, values, np.zeros(1))[0]
    return humps(heights, _EXTENTS.remote_population * np.abs(values).max())[None]


def _not_remote(pilot: Pilot, rests: Array, paths: Array) -> Array:
    """Returns all but far saddles. Populations give more room, to show who lives alone."""
    positive = pilot.space.positive
    low, high = np.where(positive, 0.0, paths.min(axis=1)), paths.max(axis=1)
    spans = np.where(high - low > _EXTENTS.still * pilot.sizes, high - low, pilot.sizes)
    reach = np.where(positive, _EXTENTS.remote_population, _EXTENTS.remote) * spans
    near = (np.abs(rests.T - (low + high) / 2) <= reach).all(axis=1)
    saddles = np.array([one.spectrum.kind == "saddle" for one in pilot.found.isolated], bool)
    return rests[:, near | ~saddles]


def until_for(pilot: Pilot, flight: PilotRun, window: Interval) -> float:
    batch, run = pilot.batch, flight.run
    if flight.rests:
        until = pace.time_to_settle(run, run.states[:, -1], pilot.sizes)
    elif flight.fate.lost is not None:
        until = round_up(_EXTENTS.past_extinction * run.end)
    elif flight.rhythm and flight.is_bounded:
        until = flight.rhythm.until
    else:
        turning = pilot.space.periods > 0
        wide = Interval(
            np.where(turning, -LARGEST, window.low), np.where(turning, LARGEST, window.high)
        )
        until = pace.time_to_leave(run, wide)
    if not SMALLEST < until < LARGEST:
        until = _time_scale(pilot)
    if batch.system.discrete:
        least = _EXTENTS.fewest_steps * (2 if flight.rhythm else 1) if flight.is_bounded else 3
        return float(np.ceil(_round(np.clip(until, least, _EXTENTS.most_steps), flight.is_bounded)))
    return _round(until, flight.is_bounded)


def _round(until: float, upwards: bool) -> float:
    """Returns a round end time, which for a run that escapes is no longer than it must be."""
    return round_up(until) if upwards else float(f"{until:.2g}")


def _time_scale(pilot: Pilot) -> float:
    """Returns the time for other starts to get somewhere, if nothing happens at this one."""
    roots = np.abs([root for one in pilot.found.points for root in one.flow.roots[:2]])
    roots = roots[(roots > SMALLEST) & (roots < LARGEST)]
    return float(8 / np.median(roots)) if roots.size else 20.0
