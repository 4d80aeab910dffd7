"""A diagram's branches as tracks that a ramp's run may follow, each with one state at each value.

Stable tracks that meet, as at a transcritical point or a supercritical Hopf point, are a family: a
slow run passes from one to the next with no jump.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from models.analysis.bifurcation.grouping import connected_components
from models.analysis.bifurcation.periodic_orbits.points import CycleKind
from models.analysis.bifurcation.periodic_orbits.search import CycleSearch
from models.analysis.bifurcation.tolerances import TOLERANCES
from models.base.arrays import Array


class TrackOptions(NamedTuple):
    """Holds shares of the range, and of each variable's scale."""

    same_value: float = 2e-3
    same_state: float = 0.02


_OPTIONS = TrackOptions()


class Track(NamedTuple):
    values: Array  # rising
    extremes: Array  # (2, variables, values): the lows and the highs, equal at an equilibrium
    periods: Array  # 0 at an equilibrium
    stable: bool
    slack: float  # by which a value may lie beyond its ends

    def covers(self, values: Array | float) -> Array:
        low, high = self.values[[0, -1]]
        return np.asarray((values >= low - self.slack) & (values <= high + self.slack))

    def at(self, values: Array) -> Array:
        return np.array(
            [[np.interp(values, self.values, row) for row in side] for side in self.extremes]
        )


def tracks_of(search: CycleSearch) -> list[Track]:
    found, sweep = search.setting.diagram, search.flow.sweep
    sizes = search.setting.search.sizes[:, None]
    slack, tracks = _OPTIONS.same_value * (sweep.high - sweep.low), list[Track]()
    for values, states, growing in found.branches:
        states = np.where(np.abs(states) < TOLERANCES.zero_state * sizes, 0, states)
        growing = np.where(np.isfinite(states).all(axis=0), growing, -1)
        tracks += _split(values, np.array([states, states]), 0 * values, growing, slack)
    for points in (branch.points for branch in search.branches if branch.points):
        values = sweep.values(np.array([one.orbit.share for one in points]))
        extremes = np.array([(one.low, one.high) for one in points]).transpose(1, 2, 0)
        periods = np.array([one.orbit.period for one in points])
        growing = np.array([one.growing for one in points])
        # A point at which stability changes belongs to the stable side.
        edge = np.array([one.joint or one.stability == "marginal" for one in points])
        beside = np.convolve((growing == 0) & ~edge, [1, 0, 1])[1:-1] > 0
        tracks += _split(values, extremes, periods, np.where(edge, ~beside, growing), slack)
    return tracks


def _split(
    values: Array, extremes: Array, periods: Array, growing: Array, slack: float
) -> Iterator[Track]:
    """Yields the parts of a branch along which neither its stability nor its heading changes."""
    kinds = np.sign(growing)
    headings = np.where(kinds[1:] == kinds[:-1], np.sign(np.diff(values)), 0) * (kinds[1:] + 2)
    edges = [0, *(np.flatnonzero(np.diff(headings)) + 1).tolist(), len(headings)]
    for first, last in pairwise(edges):
        if last > first and headings[first] and kinds[first] >= 0:
            own = np.arange(first, last + 1)[:: 1 if headings[first] > 0 else -1]
            yield Track(values[own], extremes[..., own], periods[own], not kinds[first], slack)


def branch_points(search: CycleSearch) -> list[tuple[float, Array]]:
    """Returns the value, lows and highs wherever a state loses its stability and yet goes on."""
    points, cycles = search.setting.diagram.points, search.bifurcations
    found = [(one.value, [one.state] * 2) for one in points if one.decisive and one.kind != "fold"]
    found += [
        (one.value, [one.point.low, one.point.high])
        for one in cycles
        if one.decisive and one.kind not in (CycleKind.FOLD, CycleKind.LOOP)
    ]
    return [(value, np.array(extremes)) for value, extremes in found]


def families_of(tracks: list[Track], scales: Array) -> Array:
    """Returns a label for each track, which the stable ones that are joined to it share."""

    def ends_on(one: Track, other: Track) -> bool:
        values = one.values[[0, -1]]
        gaps = np.abs(one.extremes[..., [0, -1]] - other.at(values)) / scales[:, None]
        return bool((other.covers(values) & (gaps.max(axis=(0, 1)) < _OPTIONS.same_state)).any())

    stable = [(at, one) for at, one in enumerate(tracks) if one.stable]
    links = (
        (first, second)
        for (first, one), (second, other) in combinations(stable, 2)
        if ends_on(one, other) or ends_on(other, one)
    )
    return connected_components(len(tracks), links)
