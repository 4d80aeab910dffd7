"""Poincaré sections: a lasting motion as a sequence of returns. Every lap is found here.

A map returns at every step, and a periodically forced flow once a period (a stroboscopic section).
Any other flow returns when its liveliest variable rises through its middle. So one test of
recurrence serves all of them. Differences are shares of each variable's swing.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from models.analysis.attractors.interpolation import between, polynomials
from models.base.arrays import Array
from models.numerics.bracketing import find_root
from models.solvers.run import Run, Stop
from models.system.batch import Batch
from models.system.periods import angle_periods, wrapped


class _Sections(NamedTuple):
    level: float = 0.47  # of the swing: off the middle, where a symmetric motion may only touch
    phase: float = 0.37  # of a forcing period: off the round times at which events fall
    looks_back: tuple[float, ...] = (0.43, 0.89)  # shares of the longest delay
    faint: float = 1e-3  # of the liveliest variable's swing: the least that another's counts as
    placed: float = 1e-9  # of the gap between two points: how well a crossing is located
    longest_pattern: int = 1024  # returns in one period
    closes: float = 0.05  # a return this near ends a lap that is only drawn, or is only a guess
    ripple: float = 1e-5  # of a variable's size: a maximum that stands out less is solver error
    crest_points: int = 65  # in a gap: they miss a crest by under 1e-4 of its curvature
    flow_like: int = 8  # steps between maxima, from which a scheme's run is read as a flow


_SECTIONS = _Sections()


class Section(NamedTuple):
    """Says how returns are taken, so that two runs can be compared."""

    periods: Array  # of the angles
    lag: float  # the longest delay
    beat: float  # the time between returns, or 0 to take them at the level
    row: int  # of the coordinates
    level: float
    swings: Array  # (coordinates, 1)


class Returns(NamedTuple):
    times: Array
    points: Array  # (coordinates, returns), in swings

    def misses(self) -> Array:
        """Returns how far the last is from the one 1, 2, … before it, for patterns seen twice."""
        count = min(_SECTIONS.longest_pattern, (len(self.times) - 1) // 2)
        if count < 1:
            return np.zeros(0)
        return np.abs(self.points[:, -2 : -2 - count : -1] - self.points[:, -1:]).max(axis=0)


class ReturnMap(NamedTuple):
    pairs: Array  # (2, count): each value, and the next
    of_maxima: bool  # or else of every step


def coordinates(states: Array, periods: Array) -> Array:
    """Returns the states with each angle as a point on a circle."""
    if not periods.any():
        return states
    radii = periods[periods > 0, None] / (2 * np.pi)
    turns = states[periods > 0] / radii
    return np.vstack([states[periods == 0], radii * np.cos(turns), radii * np.sin(turns)])


def rises(values: Array, level: float, margin: float = 0.0) -> Array:
    """Returns the last index before each passage from below `level` to above it, by a margin."""
    clear = np.flatnonzero(np.abs(values - level) >= margin)
    above = values[clear] >= level
    return clear[1:][above[1:] & ~above[:-1]] - 1


def crossings(times: Array, points: Array, row: int, level: float) -> tuple[Array, Array]:
    """Returns when, and where, one coordinate rises through a level."""
    before = rises(points[row], level)
    curves, ends = polynomials(times, points, before), np.ones(len(before))
    shares = find_root(
        lambda at: polyval(at, curves[:, row], False) - level,
        0 * ends,
        ends,
        points[row, before] - level,
        points[row, before + 1] - level,
        _SECTIONS.placed,
    ).root
    moments = times[before] + shares * (times[before + 1] - times[before])
    return moments, polyval(shares, curves, False)


def section_of(late: Run, sizes: Array, periods: Array, lag: float, beat: float) -> Section:
    """Returns a section that this motion crosses in every lap."""
    points = coordinates(late.states, periods)
    scales = np.concatenate([sizes[periods == 0], *[periods[periods > 0]] * 2])
    swings = np.ptp(points, axis=1)
    row = int(np.argmax(swings / scales))
    level = float(points[row].min() + _SECTIONS.level * swings[row])
    least = _SECTIONS.faint * scales * (swings[row] / scales[row])
    return Section(periods, lag, beat, row, level, np.maximum(swings, least)[:, None])


def returns_of(late: Run, section: Section, discrete: bool) -> Returns:
    """Returns the points at which a run meets the section."""
    times, points = late.times, coordinates(late.states, section.periods)
    if discrete:
        return Returns(times, points / section.swings)
    if beat := section.beat:
        first, last = np.ceil(times[0] / beat - _SECTIONS.phase), times[-1] / beat - _SECTIONS.phase
        moments = beat * (_SECTIONS.phase + np.arange(first, min(last, first + len(times))))
        parts = [between(times, points, moments)]
    else:
        moments, found = crossings(times, points, section.row, section.level)
        parts = [found]
    if section.lag:  # the present is only part of the state
        parts += [between(times, points, moments - section.lag * at) for at in _SECTIONS.looks_back]
    gaps = np.diff(moments, prepend=np.nan)
    known = (moments - section.lag >= times[0]) & np.isfinite(gaps)
    lengths = np.log(gaps[known])  # with one variable, only the time between returns can differ
    scaled = (part[:, known] / section.swings for part in parts)
    return Returns(moments[known], np.vstack([*scaled, lengths]))


def lap_between(run: Run, begin: float, end: float) -> Run:
    """Returns the part of a run from one return to another, with its times counted from 0."""
    inside = (run.times > begin) & (run.times < end)
    ends = between(run.times, run.states, np.array([begin, end]))
    states = np.hstack([ends[:, :1], run.states[:, inside], ends[:, 1:]])
    times = np.concatenate([[begin], run.times[inside], [end]]) - begin
    return Run(times, states, Stop.FINISHED, float(end - begin))


def last_lap(run: Run, section: Section, most_returns: int = 1) -> Run | None:
    """Returns a flow's last lap if that nearly closes, which is no proof of a cycle."""
    moments, points = crossings(
        run.times, coordinates(run.states, section.periods), section.row, section.level
    )
    misses = np.abs((points[:, -2::-1] - points[:, -1:]) / section.swings)[:, :most_returns]
    (counts,) = np.nonzero((misses <= _SECTIONS.closes).all(axis=0))
    return lap_between(run, moments[-2 - counts[0]], moments[-1]) if counts.size else None


def return_map(batch: Batch, run: Run, row: int) -> ReturnMap:
    """Returns each maximum of a variable with the next, after Lorenz; for a map, each value."""
    series, of_maxima = run.states[row], not batch.system.discrete
    if of_maxima:
        maxima = _maxima(run.times, series)
        of_maxima = not batch.step[0] or _SECTIONS.flow_like * len(maxima) < len(series)
        series = maxima if of_maxima else series
    pairs = np.array([series[:-1], series[1:]])
    return ReturnMap(wrapped(pairs, angle_periods(batch)[[row, row]]), of_maxima)


def _maxima(times: Array, values: Array) -> Array:
    moving = np.flatnonzero(steps := np.diff(values))
    rising = steps[moving] > 0
    turns = moving[1:][rising[:-1] != rising[1:]]
    heights = values[np.concatenate([[0], turns, [-1]])]
    rise, fall = heights[1:-1] - heights[:-2], heights[1:-1] - heights[2:]
    least = _SECTIONS.ripple * max(np.ptp(values), np.abs(values).max())
    peaks = turns[np.minimum(rise, fall) > least]
    curves = polynomials(times, values[None], np.append(peaks - 1, peaks))[:, 0]
    crests = polyval(np.linspace(0, 1, _SECTIONS.crest_points), curves).max(axis=1)
    return crests.reshape(2, -1).max(axis=0)
