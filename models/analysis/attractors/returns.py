"""A lasting motion as a sequence of returns, and whether that sequence repeats.

A map returns at every step, and a periodically forced flow once a period. Any other flow returns
when its liveliest variable rises through its middle (a Poincaré section). So one test of recurrence
serves all of them. Differences are shares of each variable's swing.
"""

from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.run import Run

_STENCIL = 8  # points of a trace through which it is interpolated
_POWERS = np.arange(_STENCIL)
_SHIFTS = np.array([3, 2, 4, 1, 5, 0, 6])  # points before the gap: the most central that is smooth
_EVEN_ENOUGH = 30  # longest gap over shortest; past this, as at a switch, lines join the points
_NEWTON_STEPS = 5
_CREST_SHARES = np.linspace(0, 1, 65)  # of a gap: they miss a crest by under 1e-4 of its curvature
_LEVEL = 0.47  # of the swing: off the middle, where a symmetric motion may only touch
_PHASE = 0.37  # of a forcing period: off the round times at which events fall
_LOOKS_BACK = (0.43, 0.89)  # shares of the longest delay
_FAINT = 1e-3  # of the liveliest variable's swing: the least by which another's is measured

_LONGEST_PATTERN = 1024  # returns in one period
_FEWEST_LAPS = 3
_CLEARLY_APART = 1e3  # times their drift: returns closer than this may yet merge

# A motion on a torus comes back everywhere at once, and misses by twice as much in twice the time.
_NEAR_RETURN = 0.08
_FEWEST_ON_A_TORUS = 60
_RETURNS_TRIED = 8
_MULTIPLES = np.array([1, 2, 3])
_IN_PROPORTION = 0.25

_FEWEST_TO_PART, _MOST_COMPARED = 10, 400  # returns
_AT_A_TIME = 32
_PARTED = 2.5  # times the gap between two near returns, a while later


class Section(NamedTuple):
    """How returns are taken, so that two runs can be compared."""

    periods: Array  # of the angles
    lag: float  # the longest delay
    beat: float  # the time between returns, or 0 to take them at the level
    row: int  # of the coordinates
    level: float
    swings: Array  # (coordinates, 1)


class Returns(NamedTuple):
    times: Array
    points: Array  # (coordinates, returns), in swings


def coordinates(states: Array, periods: Array) -> Array:
    """With each angle as a point on a circle."""
    if not periods.any():
        return states
    radii = periods[periods > 0, None] / (2 * np.pi)
    turns = states[periods > 0] / radii
    return np.vstack([states[periods == 0], radii * np.cos(turns), radii * np.sin(turns)])


def section_of(late: Run, sizes: Array, periods: Array, lag: float, beat: float) -> Section:
    points = coordinates(late.states, periods)
    scales = np.concatenate([sizes[periods == 0], *[periods[periods > 0]] * 2])
    swings = np.ptp(points, axis=1)
    row = int(np.argmax(swings / scales))
    level = float(points[row].min() + _LEVEL * swings[row])
    least = _FAINT * scales * (swings[row] / scales[row])
    return Section(periods, lag, beat, row, level, np.maximum(swings, least)[:, None])


def returns_of(late: Run, section: Section, discrete: bool) -> Returns:
    times, points = late.times, coordinates(late.states, section.periods)
    if discrete:
        return Returns(times, points / section.swings)
    if beat := section.beat:
        first, last = np.ceil(times[0] / beat - _PHASE), times[-1] / beat - _PHASE
        moments = beat * (_PHASE + np.arange(first, min(last, first + len(times))))
        found = between(times, points, moments)
    else:
        moments, found = rises(times, points, section.row, section.level)
    parts = [found / section.swings]
    if section.lag:  # the present is only part of the state
        parts += [
            between(times, points, moments - section.lag * at) / section.swings
            for at in _LOOKS_BACK
        ]
    gaps = np.diff(moments, prepend=np.nan)
    known = (moments - section.lag >= times[0]) & np.isfinite(gaps)
    # With one variable, only the time between returns can differ.
    lengths = np.log(gaps[known])
    return Returns(moments[known], np.vstack([*(part[:, known] for part in parts), lengths]))


def rises(times: Array, points: Array, row: int, level: float) -> tuple[Array, Array]:
    """When, and where, one coordinate rises through a level."""
    values = points[row] - level
    (before,) = np.nonzero((values[:-1] < 0) & (values[1:] >= 0))
    curves = _curves(times, points, before)
    shares = values[before] / (values[before] - values[before + 1])
    own = curves[:, row]
    for _ in range(_NEWTON_STEPS):
        miss = np.polynomial.polynomial.polyval(shares, own, False) - level
        slope = np.polynomial.polynomial.polyval(shares, own[1:] * _POWERS[1:, None], False)
        shares = np.where(slope > 0, shares - miss / slope, shares).clip(0, 1)
    moments = times[before] + shares * (times[before + 1] - times[before])
    return moments, np.polynomial.polynomial.polyval(shares, curves, False)


def between(times: Array, points: Array, moments: Array) -> Array:
    """A trace at other times."""
    before = (np.searchsorted(times, moments, side="right") - 1).clip(0, len(times) - 2)
    shares = np.nan_to_num((moments - times[before]) / (times[before + 1] - times[before]))
    return np.polynomial.polynomial.polyval(shares, _curves(times, points, before), False)


def crests(times: Array, values: Array, places: Array) -> Array:
    """The greatest values of a trace within a point of each of these places."""
    curves = _curves(times, values[None], np.append(places - 1, places))[:, 0]
    heights = np.polynomial.polynomial.polyval(_CREST_SHARES, curves)
    return heights.max(axis=1).reshape(2, -1).max(axis=0)


def _curves(times: Array, points: Array, before: Array) -> Array:
    """(powers, coordinates, gaps): a polynomial in the share of each gap that follows `before`."""
    curves = np.zeros((_STENCIL, len(points), len(before)))
    curves[0], curves[1] = points[:, before], points[:, before + 1] - points[:, before]
    if len(times) < _STENCIL:
        return curves
    firsts = (before[:, None] - _SHIFTS).clip(0, len(times) - _STENCIL)
    gaps = np.diff(times[firsts[:, :, None] + _POWERS])
    smooth = gaps.max(axis=2) < _EVEN_ENOUGH * gaps.min(axis=2)
    even = smooth.any(axis=1)
    near = firsts[even, smooth[even].argmax(axis=1), None] + _POWERS
    before = before[even, None]
    shares = (times[near] - times[before]) / (times[before + 1] - times[before])
    changes = (points[:, near] - points[:, before]).transpose(1, 2, 0)
    fitted = np.linalg.solve(shares[:, :, None] ** _POWERS, changes)
    curves[1:, :, even] = fitted.transpose(1, 2, 0)[1:]
    return curves


def misses(returns: Returns) -> Array:
    """How far the last return is from the one 1, 2, … before it, for patterns seen twice over."""
    points = returns.points
    count = min(_LONGEST_PATTERN, (points.shape[1] - 1) // 2)
    if count < 1:
        return np.zeros(0)
    return np.abs(points[:, -2 : -2 - count : -1] - points[:, -1:]).max(axis=0)


def least_repeat(returns: Returns, tolerance: float) -> int:
    """The fewest returns after which the later half of the sequence repeats, or 0."""
    points = returns.points
    for count in (1 + np.flatnonzero(misses(returns) < tolerance)).tolist():
        laps = points[:, points.shape[1] % count :].reshape(len(points), -1, count)
        laps = laps[:, -max(laps.shape[1] // 2, _FEWEST_LAPS) :]
        if (drift := np.ptp(laps, axis=1).max()) < tolerance and laps.shape[1] >= _FEWEST_LAPS:
            last = laps[:, -1]
            shifts = [shift for shift in range(1, count) if count % shift == 0]
            apart = [np.abs(last - np.roll(last, shift, axis=1)).max() for shift in shifts]
            return count if min(apart, default=np.inf) > _CLEARLY_APART * drift else 0
    return 0


def fills_a_torus(returns: Returns) -> bool:
    """Chaos in narrow bands also comes back everywhere, but its misses do not add up."""
    points, length = returns.points, len(returns.times)
    if length < _FEWEST_ON_A_TORUS:
        return False
    near = misses(returns)[: length // (2 * _MULTIPLES[-1])]
    for count in (1 + np.argsort(near)[:_RETURNS_TRIED]).tolist():
        gaps = [
            np.abs(points[:, lag:] - points[:, :-lag]).max(axis=0) for lag in count * _MULTIPLES
        ]
        early, late = (half.max() for half in np.array_split(gaps[0], 2))
        shares = np.append(np.array([one.max() for one in gaps]) / _MULTIPLES, early) / late
        moving = late * length > 1  # the misses add up to fill the gaps between the returns
        if late < _NEAR_RETURN and moving and np.abs(shares - 1).max() < _IN_PROPORTION:
            return True
    return False


def neighbours_part(returns: Returns) -> bool:
    """Whether returns that were close are far apart later: a cheap hint of chaos, and no proof."""
    points, length = returns.points, len(returns.times)
    if length < _FEWEST_TO_PART:
        return False
    points = np.vstack([points, np.roll(points, 1, axis=1)])  # a return may be only part of a state
    # On a torus gaps stretch and shrink in turn, and are as they were when the motion comes back.
    soonest = min(length // 8, _LONGEST_PATTERN // 2)
    later = soonest + 1 + int(misses(returns)[soonest : 2 * soonest].argmin())
    places = np.arange(1, length - later)[-_MOST_COMPARED:]
    nearest = places[_nearest_others(points[:, places])]
    before, after = (
        np.median(np.abs(points[:, places + lag] - points[:, nearest + lag]).max(axis=0))
        for lag in (0, later)
    )
    return bool(after > _PARTED * before)


def _nearest_others(points: Array) -> Array:
    """A few points at a time, since the gaps of all pairs would take tens of megabytes."""
    nearest = []
    for first in range(0, points.shape[1], _AT_A_TIME):
        gaps = np.abs(points[:, first : first + _AT_A_TIME, None] - points[:, None]).max(axis=0)
        np.fill_diagonal(gaps[:, first:], np.inf)
        nearest.append(gaps.argmin(axis=1))
    return np.concatenate(nearest)
