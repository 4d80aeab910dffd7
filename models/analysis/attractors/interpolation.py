"""Piecewise polynomial interpolation of a run, through the points that were traced."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from models.base.arrays import EPSILON, Array
from models.solvers.run import Run


class _Interpolation(NamedTuple):
    stencil: int = 8  # the points through which each polynomial passes
    shifts: tuple[int, ...] = (3, 2, 4, 1, 5, 0, 6)  # of them before the gap: the first that suits
    even: float = 30  # longest gap over shortest; past this, as at a switch, lines join the points
    deep: float = 1e-3  # of its peak: a trough that is lower may be within the error
    points_a_turn: int = 16  # of an angle, at least
    most_points: int = 20_000  # of a run whose turns are filled in


_INTERPOLATION = _Interpolation()


def between(times: Array, points: Array, moments: Array) -> Array:
    """Returns a trace (coordinates, points) at other times."""
    before = (np.searchsorted(times, moments, side="right") - 1).clip(0, len(times) - 2)
    shares = np.nan_to_num((moments - times[before]) / (times[before + 1] - times[before]))
    return polyval(shares, polynomials(times, points, before), False)


def between_with_troughs(run: Run, moments: Array, kolmogorov: Array) -> Array:
    """Returns the same of a run, without the dips that a polynomial makes in a deep trough."""
    low, high = run.states.min(axis=1), run.states.max(axis=1)
    deep = (low >= 0) & (low < _INTERPOLATION.deep * high)
    logs, points = deep & kolmogorov & (low > 0), run.states.copy()
    points[logs] = np.log(points[logs])
    points = between(run.times, points, moments)
    points[logs] = np.exp(points[logs])
    return np.maximum(points, np.where(deep & ~logs, low, -np.inf)[:, None])


def polynomials(times: Array, points: Array, before: Array) -> Array:
    """Returns (powers, coordinates, gaps): one in the share of each gap that follows `before`."""
    powers = np.arange(stencil := _INTERPOLATION.stencil)
    curves = np.zeros((stencil, len(points), len(before)))
    curves[0], curves[1] = points[:, before], points[:, before + 1] - points[:, before]
    if len(times) < stencil:
        return curves
    firsts = (before[:, None] - _INTERPOLATION.shifts).clip(0, len(times) - stencil)
    gaps = np.diff(times[firsts[:, :, None] + powers])
    smooth = gaps.max(axis=2) < _INTERPOLATION.even * gaps.min(axis=2)
    even = smooth.any(axis=1)
    near = firsts[even, smooth[even].argmax(axis=1), None] + powers
    before = before[even, None]
    shares = (times[near] - times[before]) / (times[before + 1] - times[before])
    changes = (points[:, near] - points[:, before]).transpose(1, 2, 0)
    fitted = np.linalg.solve(shares[:, :, None] ** powers, changes)
    curves[1:, :, even] = fitted.transpose(1, 2, 0)[1:]
    return curves


def through_every_turn(run: Run, periods: Array) -> Run:
    """Returns the run with points in each turn, since a step may take an angle through many."""
    if not periods.any():
        return run
    turns = np.abs(np.diff(run.states[periods > 0]) / periods[periods > 0, None]).max(axis=0)
    points = np.append(0, np.ceil(turns * _INTERPOLATION.points_a_turn).clip(1).cumsum())
    if not len(run.times) <= points[-1] < 1 / EPSILON:
        return run
    places = np.arange(max(points[-1] - _INTERPOLATION.most_points, 0), points[-1] + 1)
    times = np.interp(places, points, run.times)
    return run._replace(times=times, states=between(run.times, run.states, times))
