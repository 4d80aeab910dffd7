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

from models.analysis.attractors.invasion import invaders_at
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
    ends = np.array([sweep.inside(np.array([0.0, 1.0])) for sweep in sweeps])
    owners, sides = np.nonzero((ends - todays[:, None]) * [-1, 1] > 0)
    near, far = todays[owners], ends[owners, sides]
    found: list[list[Loss]] = [[] for _ in sweeps]
    for count in (min(stops, _LOSSES.stops), _LOSSES.parts):
        if not owners.size:
            return found
        shares = np.linspace(near, far, count + 1).T
        places = owners.repeat(count), shares[:, 1:].ravel()
        causes, states = _at_stops(batch, point, sweeps, *places, search)
        first = (causes.reshape(-1, count) != _HELD).argmax(axis=1)
        ways = np.flatnonzero(causes[first + count * np.arange(len(first))] > 0)
        owners, sides, lanes = owners[ways], sides[ways], first[ways] + count * ways
        near, far = shares[ways, first[ways]], shares[ways, first[ways] + 1]
    for owner, side, lane, before, after in zip(owners, sides, lanes, near, far, strict=True):
        loss = Loss(float(before + after) / 2, 2 * int(side) - 1, Cause(causes[lane]))
        setting = sweeps[int(owner)].applied(batch, np.array([after]))
        found[owner].append(_with_species(loss, setting, point, states[:, lane], search))
    return found


def _at_stops(
    batch: Batch,
    point: Equilibrium,
    sweeps: Sequence[Sweep],
    owners: Array,
    shares: Array,
    search: Search,
) -> tuple[Array, Array]:
    """Returns whether it holds at each stop or else why not, and its state there, or NaN."""
    ((_, level),) = levels(batch)
    settings, goals = (along_each(one, sweeps, owners, shares) for one in (batch, level))
    causes, states = (
        np.full(len(shares), _UNKNOWN),
        np.full((len(point.state), len(shares)), np.nan),
    )
    left = ~settings.forced
    if not switches_of(batch.system).on_state:
        begun = point.state[:, None].repeat(len(shares), axis=1)
        states, way, folded = carried(level.take(0 * owners), begun, goals.parameters, search)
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
    return causes, states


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
