"""The default start: one from which the model does what it is known for."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.selection import selected
from models.analysis.equilibria.factors import AT_REST
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array
from models.catalogue.default_view.pilot import Pilot, PilotRun
from models.catalogue.default_view.scales import resets
from models.catalogue.default_view.spread import TrialPath
from models.reports.framing import scattered, tidy_starts
from models.system.periods import wrapped
from models.system.totals import onto_level


class _Starts(NamedTuple):
    rare: float = 0.05  # of an equilibrium's value
    unequal: tuple[float, ...] = (2, 1, 1.5)  # factors that keep rare species apart
    astride: tuple[float, ...] = (1.3, 0.7)  # likewise, round an equilibrium
    past: float = 0.3  # of the way from a saddle to an attractor
    doomed: float = 0.6  # of its range: the start of a species that will die out
    most_overshoot: float = 12  # times an equilibrium's value: a wider swing would hide it
    nudge: float = 0.05  # off an equilibrium that repels, as a share of its size
    askew: tuple[float, ...] = (1, 0.6, -0.4)  # a direction that is on no line of symmetry
    kicks: tuple[float, ...] = (0.18, 0.38, 0.75)  # of the range
    excited: float = 1.7  # times the kick
    map_prelude: int = 20  # steps of growing swings that are worth showing
    wide: float = 0.6  # a displacement, as a share of the room
    slight: float = 0.2  # likewise


_STARTS = _Starts()


def _tried(pilot: Pilot, start: Array, digits: int = 2) -> PilotRun:
    tidy = tidy_starts(start[:, None], pilot.ranges, digits)
    if (tidy == pilot.rests).all(axis=0).any():  # rounding must not put it on the point it leaves
        tidy = tidy_starts(start[:, None], pilot.ranges, digits + 1)
    return pilot.run_from(onto_level(pilot.batch, tidy)[:, 0].clip(*pilot.space.limits))


def default_run(pilot: Pilot) -> PilotRun:
    target = selected(pilot.found, pilot.sizes)
    if target is None or not target.isolated or resets(pilot.batch):
        return _without_an_equilibrium(pilot)
    if target.spectrum.kind == "saddle" and not target.spectrum.roots[0].imag:
        target = _best_attractor(pilot) or target
    stability = target.spectrum.stability
    if stability == "stable":
        return _towards(pilot, target)
    if stability == "marginal":
        return _tried(pilot, _displaced(pilot, target))
    return _away_from(pilot, target)


def _without_an_equilibrium(pilot: Pilot) -> PilotRun:
    """Returns the run from where an event leaves it, or from rest, as a driven spring starts."""
    low, high = pilot.ranges
    start = np.where(pilot.space.positive, _STARTS.rare * 2 * high, np.clip(0.0, low, high))
    if len(start) > 1 and pilot.space.periods.all():
        start = low + pilot.sizes * scattered(len(start), 1)[:, 0] / 2
    for row, value in resets(pilot.batch).items():
        start[row] = value
    return _tried(pilot, start)


def _displaced(pilot: Pilot, target: Equilibrium, share: float = _STARTS.wide) -> Array:
    """Returns a start this share of the way to the first variable's floor or further end."""
    start, (low, high) = target.state.copy(), pilot.ranges
    if pilot.space.positive[0] and start[0] > 0:
        start[0] *= 1 - share
        return start
    above, below = high[0] - start[0], start[0] - low[0]
    room = above if above > below or np.isclose(above, below) else -below
    has_neighbours = len(pilot.found.isolated) > 1
    start[0] += room * (share if has_neighbours else share / _STARTS.wide)
    return np.where(pilot.batch.system.kolmogorov & (start == 0), share * high, start)


def _away_from(pilot: Pilot, target: Equilibrium) -> PilotRun:
    """Returns the run from beside it, or from later on if it spirals out for many turns."""
    state, positive = target.state, pilot.space.positive
    nudge = _STARTS.nudge * np.where(positive & (state > 0), state, pilot.sizes)
    nudge *= np.where(positive & (state == 0), 1, np.resize(_STARTS.askew, len(state)))
    flight = _tried(pilot, state + nudge, digits=3)
    least = _STARTS.map_prelude if pilot.batch.system.discrete else 0
    if not flight.rhythm or flight.rhythm.prelude <= least:
        return flight
    run = flight.run
    first = int(np.searchsorted(run.times, flight.rhythm.prelude))
    states = run.states[:, first:].copy()
    states[:, :1] = onto_level(pilot.batch, tidy_starts(states[:, :1], pilot.ranges))
    run = run._replace(times=run.times[first:] - run.times[first], states=states)
    beat = flight.rhythm._replace(until=flight.rhythm.until - flight.rhythm.prelude)
    return PilotRun(run._replace(end=float(run.times[-1])), flight.fate, beat, False)


def _towards(pilot: Pilot, target: Equilibrium) -> PilotRun:
    flights = []
    for start in _approaches(pilot, target):
        flights.append(flight := _tried(pilot, start))
        if flight.rhythm and flight.is_bounded and not pilot.space.periods.any():
            return flight
        end = _nearest_attractor(pilot, flight.run.states[:, -1])
        if not flight.rests or (end != target.state).any():
            continue
        present = pilot.space.positive & (target.state > 0)
        ceiling = np.maximum(_STARTS.most_overshoot * target.state, flight.start)
        if (flight.run.states.max(axis=1) <= ceiling)[present].all():
            return _excited(pilot, target) or flight
    return next((one for one in reversed(flights) if one.rests), flights[0])


def _nearest_attractor(pilot: Pilot, state: Array) -> Array:
    attractors = pilot.found.attractors(len(state))
    offsets = wrapped((state - attractors).T, pilot.space.periods) / pilot.sizes[:, None]
    return attractors[np.abs(offsets).max(axis=0).argmin()]


def _approaches(pilot: Pilot, target: Equilibrium) -> Iterator[Array]:
    """Yields an invasion, growth from rarity, and then plainer starts."""
    goal, system = target.state, pilot.batch.system
    others = [one for one in pilot.found.isolated if one.spectrum.stability != "stable"]
    others.sort(key=lambda one: float(np.abs((one.state - goal) / pilot.sizes).max()))
    if system.size == 1 and others:
        below = [one for one in others if one.state[0] < goal[0]]
        leaving = (below or others)[0].state
        from_rest = leaving[0] < 0 < goal[0] and not pilot.space.periods.any()
        yield 0 * goal if from_rest else leaving + _STARTS.rare * (goal - leaving)
    if pilot.space.positive.all():
        rare = _STARTS.rare * np.resize(_STARTS.unequal, system.size) * goal
        rare = np.where(goal > 0, rare, _STARTS.doomed * pilot.sizes)
        for other in others[:1]:
            if (other.state[~system.kolmogorov] > 0).any() and not other.state.all():
                yield np.where(other.state > 0, other.state, np.where(goal > 0, rare / 4, rare))
        if not goal.any():
            yield pilot.ranges.high
        yield rare if system.size > 1 or system.kolmogorov[0] else 0 * rare
        for other in others[:1]:  # just past a threshold
            yield other.state + _STARTS.past * (goal - other.state)
        yield np.where(goal > 0, goal * np.resize(_STARTS.astride, system.size), rare)
    yield _displaced(pilot, target)
    yield _displaced(pilot, target, _STARTS.slight)


def _excited(pilot: Pilot, target: Equilibrium) -> PilotRun | None:
    """Returns the run from the least kick that sets off a far larger swing, as in a nerve cell."""
    if pilot.space.positive[0] or len(target.state) == 1 or len(pilot.found.isolated) > 1:
        return None
    for kick in _STARTS.kicks:
        start = target.state.copy()
        start[0] += kick * pilot.sizes[0]
        if pilot.batch.system.change((), AT_REST, start, pilot.batch.parameters[:, 0])[0] > 0:
            flight = _tried(pilot, start)
            swing = flight.run.states[0].max() - target.state[0]
            if flight.rests and swing > _STARTS.excited * kick * pilot.sizes[0]:
                return flight
    return None


def longer_start(pilot: Pilot, flight: PilotRun, tried: list[TrialPath]) -> Array | None:
    """Returns the longest path's start, if there is a saddle to pass or a choice of fates."""
    points = pilot.found.isolated
    attractors = [one for one in points if one.spectrum.stability == "stable"]
    only_saddles = points and all(one.spectrum.kind == "saddle" for one in points)
    has_choice = len(attractors) > 1 or (len(points) > 1 and not pilot.space.positive.any())
    fitting = []
    if only_saddles and not flight.is_bounded:
        fitting = [one for one in tried if not one.strays]
    elif has_choice and flight.rests:
        fitting = [one for one in tried if one.stays and one.attractor]
        if pilot.found.populations:
            target = _best_attractor(pilot)
            fitting = [one for one in fitting if one.attractor is target]
    return max(fitting, key=lambda one: len(one.cells)).start if fitting else None


def _best_attractor(pilot: Pilot) -> Equilibrium | None:
    stable = tuple(one for one in pilot.found.isolated if one.spectrum.stability == "stable")
    return selected(replace(pilot.found, points=stable), pilot.sizes)
