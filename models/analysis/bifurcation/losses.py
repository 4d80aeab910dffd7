"""Where an attractor is lost, as each parameter alone moves away from today's value.

An equilibrium is carried to stops on either side, and then to finer ones before the first at which
it has ceased to attract, so a narrow window of instability between two stops can be missed. Where
continuation cannot pass, as at a corner of the rates, the survey of `stability_map` stands in.
A cycle is continued by collocation, up to its first bifurcation.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.invasion.rates import invaders_at
from models.analysis.bifurcation.equilibria.problem import roots_at
from models.analysis.bifurcation.following import carried
from models.analysis.bifurcation.stability_map import (
    Behaviour,
    behaviours_of,
    regimes,
    subject_at,
)
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.analysis.equilibria.search import RESOLUTION, Search
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array, quiet
from models.scenario.sweep import Sweep, along_each
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.totals import levels


class LossOptions(NamedTuple):
    stops: int = 20  # on each side, at most
    parts: int = 16  # between the last stop at which it attracts and the next
    rounds: int = 6  # of stops; two are enough unless the finer ones find no loss after all


_LOSSES = LossOptions()


class Cause(Enum):
    FOLD = auto()
    DIES_OUT = auto()  # one of its populations reaches zero
    ESCAPES = auto()  # it moves off to infinity
    INVADED = auto()
    SWINGS = auto()  # a Hopf or Neimark–Sacker point, or a cycle's torus
    FLIPS = auto()  # or a cycle doubles its period
    REPELS = auto()  # a real root crosses, as at a pitchfork
    SHRINKS = auto()  # a cycle, into an equilibrium
    HALVES = auto()  # a cycle's period
    LOOP = auto()  # a cycle meets a saddle
    ENDS = auto()  # in a way that is not known


class Loss(NamedTuple):
    share: float  # of the sweep
    side: int  # −1 below today's value, and 1 above
    cause: Cause
    rows: tuple[int, ...] = ()  # the populations that invade, or die out


class _Way(NamedTuple):
    """Is the search on one side of one sweep. Places are shares of that."""

    owner: int
    side: int
    end: float
    near: float  # the next stops lie after this,
    far: float  # and up to this
    origin: float  # the last place at which its state is known
    state: Array
    fine: bool = False  # whether it was lost at `far`


_HELD, _UNKNOWN = 0, -1  # in place of a cause's value
_CAUSES = {
    Behaviour.STABLE: _HELD,
    Behaviour.SWINGING: _HELD,
    Behaviour.MARGINAL: _HELD,  # a stop on the very point: the next one tells its kind
    Behaviour.UNKNOWN: _UNKNOWN,
    Behaviour.ABSENT: Cause.ENDS.value,
    Behaviour.RUNAWAY: Cause.REPELS.value,
    Behaviour.OSCILLATING: Cause.SWINGS.value,
    Behaviour.FLIPPING: Cause.FLIPS.value,
}


@quiet
def losses_of_rest(
    batch: Batch,
    point: Equilibrium,
    sweeps: Sequence[Sweep],
    todays: Array,
    search: Search,
    stops: int = _LOSSES.stops,
) -> list[list[Loss]]:
    """Returns for each sweep the nearest loss of a stable equilibrium on each side of `todays`."""
    ways = [
        _Way(owner, side, end, today, end, today, point.state)
        for owner, (sweep, today) in enumerate(zip(sweeps, todays.tolist(), strict=True))
        for side, end in zip((-1, 1), sweep.inside(np.array([0.0, 1.0])).tolist(), strict=True)
        if side * (end - today) > 0
    ]
    found: list[list[Loss]] = [[] for _ in sweeps]
    for turn in range(_LOSSES.rounds):
        if not ways:
            break
        count = _LOSSES.parts if turn else min(stops, _LOSSES.stops)
        shares = np.array([np.linspace(way.near, way.far, count + 1) for way in ways])
        causes, states = _at_stops(batch, point, sweeps, ways, shares[:, 1:], search)
        looked, ways = zip(ways, shares.tolist(), causes, states, strict=True), []
        for way, own, why, there in looked:
            held = int(np.cumprod(why == _HELD).sum())
            if held and np.isfinite(there[held - 1]).all():
                way = way._replace(origin=own[held], state=there[held - 1])
            if held == count:  # a long stride had only leapt to another branch
                ways += [way._replace(near=way.far, far=way.end, fine=False)] * (way.far != way.end)
            elif why[held] != _UNKNOWN and not way.fine:
                ways.append(way._replace(near=own[held], far=own[held + 1], fine=True))
            elif why[held] != _UNKNOWN:
                loss = Loss((own[held] + own[held + 1]) / 2, way.side, Cause(why[held]))
                setting = sweeps[way.owner].applied(batch, np.array([own[held + 1]]))
                found[way.owner].append(_with_species(loss, setting, point, there[held], search))
    return [sorted(losses, key=lambda loss: loss.share) for losses in found]


def _at_stops(
    batch: Batch,
    point: Equilibrium,
    sweeps: Sequence[Sweep],
    ways: Sequence[_Way],
    stops: Array,
    search: Search,
) -> tuple[Array, Array]:
    """Returns whether it holds at the stops (ways, count) or why not, and its states or NaN."""
    ((_, level),) = levels(batch)
    owners, origins, begun = (
        np.repeat(part, stops.shape[1], axis=0)
        for part in zip(*((way.owner, way.origin, way.state) for way in ways), strict=True)
    )
    settings, goals = (along_each(one, sweeps, owners, stops.ravel()) for one in (batch, level))
    causes, states = np.full(stops.size, _UNKNOWN), np.full(begun.T.shape, np.nan)
    left = ~settings.forced
    if not switches_of(batch.system).on_state:
        behind = along_each(level, sweeps, owners, origins)
        states, way, folded = carried(behind, begun.T, goals.parameters, search)
        states[search.populations & (point.state == 0)] = 0.0
        ended = {
            Cause.DIES_OUT: _lost(point, states, search).any(axis=0),
            Cause.FOLD: folded,
            Cause.ESCAPES: search.distance(states) > np.sinh(TOLERANCES.farthest) / 2,
        }
        causes = np.select(list(ended.values()), [one.value for one in ended], _UNKNOWN)
        there = np.flatnonzero((causes == _UNKNOWN) & (way > 1 - RESOLUTION))
        behaviours = behaviours_of(roots_at(goals.take(there), states[:, there]), goals.step[there])
        causes[there] = [_CAUSES[one] for one in behaviours.tolist()]
        for lanes, own in levels(settings):  # a total may hold at today's value alone
            left[lanes] &= len(own.system.totals) == len(level.system.totals)
        causes[~left] = _UNKNOWN
        left &= causes == _UNKNOWN
    if left.any():
        hinted = replace(search, hints=(tuple(point.state.tolist()),))
        behaviours = regimes(settings.take(np.flatnonzero(left)), hinted, subject_at(batch, point))
        causes[left], states[:, left] = [_CAUSES[one] for one in behaviours.tolist()], np.nan
    return causes.reshape(stops.shape), states.T.reshape(*stops.shape, -1)


def _lost(point: Equilibrium, states: Array, search: Search) -> Array:
    """Returns which of its populations (variables, lanes) are gone from these states."""
    had = search.populations & (point.state > 0)
    return had[:, None] & (states <= TOLERANCES.zero_state * point.state[:, None])


def _with_species(
    loss: Loss, setting: Batch, point: Equilibrium, state: Array, search: Search
) -> Loss:
    """Returns the loss with those who die out or invade, given the state just past it."""
    if loss.cause is Cause.DIES_OUT:
        return loss._replace(
            rows=tuple(np.flatnonzero(_lost(point, state[:, None], search)).tolist())
        )
    if loss.cause is Cause.REPELS and np.isfinite(state).all():
        invaders = invaders_at(setting, replace(point, state=state), search.populations)
        if rows := tuple(row for one in invaders if one.rate > 0 for row in one.rows):
            return loss._replace(cause=Cause.INVADED, rows=rows)
    return loss
