"""The other starts: from many tried, those whose paths show most of the plane and every fate."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.returns import between
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import Array
from models.catalogue.default_view.ground import Ground
from models.reports.framing import onto_level, scattered, tidy_starts
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate_each
from models.system.batch import Batch
from models.system.periods import wrapped

_ALONG_EDGE = np.array([0.06, 0.17, 0.3, 0.44, 0.58, 0.71, 0.84, 0.94])
_INSET = 0.03  # of the window
_BESIDE = (0.03, 0.1, 0.2, 0.3)  # distances from an equilibrium that does not attract
_INSIDE = 14
_CELLS = 20  # along each axis
_POINTS = 300  # of a path, evenly along it
_TRIAL = SolverOptions(3e-3, steps=150, cells=2_000_000, finish_alone=False)
_FAR = 20  # times the window's size
_STRAYING = 0.3  # what a path counts for if it leaves the window and comes back
_NEW_FATE = 3  # and if it is the first to reach its attractor
_ARRIVED = 0.1  # of the window
_LONGEST_COUNTED = 2.5  # window widths of a path


class Trial(NamedTuple):
    start: Array
    cells: frozenset[int]  # that its path crosses
    stays: bool  # within the window
    strays: bool
    attractor: int  # its place among them, or −1


def trials(
    batch: Batch,
    ground: Ground,
    window: Interval,
    axes: tuple[int, ...],
    found: Equilibria,
    until: float,
) -> list[Trial]:
    starts = _candidates(batch, ground, window, axes, list(found.isolated))
    if not starts.size:
        return []
    bounds = np.where(ground.periods > 0, np.inf, _FAR * np.abs(window).max(axis=0))
    effort = replace(_TRIAL, bounds=tuple(bounds.tolist()))
    (runs,) = simulate_each(batch, starts, until, None, effort)
    attractors = found.attractors(batch.system.size)
    return [
        trial_of(run, ground, window, axes, attractors)
        for run in runs
        if run.stop is not Stop.UNDEFINED
    ]


def trial_of(
    run: Run, ground: Ground, window: Interval, axes: tuple[int, ...], attractors: Array
) -> Trial:
    sizes, rows = 2 * window.radius, list(axes[:2])
    shares = np.nan_to_num((run.states - window.low[:, None]) / sizes[:, None])[rows].clip(-1, 2)
    lengths = np.append(0, np.linalg.norm(np.diff(shares), axis=0).cumsum())
    inside = (np.abs(shares - 0.5) <= 0.5 + 1e-6).all(axis=0)
    strays = bool((inside[1:] & ~inside[:-1]).any())
    if lengths[-1]:
        shares = between(
            lengths, shares, np.linspace(0, min(lengths[-1], _LONGEST_COUNTED), _POINTS)
        )
    cells = (_CELLS * shares[:, (np.abs(shares - 0.5) < 0.5).all(axis=0)]).astype(int)
    ends = [
        np.abs(wrapped(run.states[:, -1] - one, ground.periods) / sizes).max() for one in attractors
    ]
    attractor = int(np.argmin(ends)) if min(ends, default=1.0) < _ARRIVED else -1
    crossed = frozenset((cells[0] * _CELLS + cells[-1]).tolist())
    return Trial(run.states[:, 0], crossed, bool(inside.all()), strays, attractor)


def most_telling(tried: list[Trial], first: Trial, count: int) -> list[Trial]:
    """One at a time, each the path that crosses most cells which no other has come near."""
    chosen, nearness = [first], np.zeros((_CELLS + 2, _CELLS + 2))

    def worth(trial: Trial) -> float:
        rows, columns = np.divmod(np.array(list(trial.cells), int), _CELLS)
        fresh = (0.05 ** nearness[rows + 1, columns + 1]).sum()
        new = trial.attractor not in (-1, *(one.attractor for one in chosen))
        return float(fresh * (_STRAYING if trial.strays else 1) * (_NEW_FATE if new else 1))

    left = [one for one in tried if one is not first]
    while left and len(chosen) <= count:
        near = np.zeros_like(nearness)
        for cell in chosen[-1].cells:
            row, column = divmod(cell, _CELLS)
            around = near[row : row + 3, column : column + 3]
            around[:] = around.clip(0.4)
            near[row + 1, column + 1] = 1
        nearness += near
        chosen.append(left.pop(int(np.argmax([worth(one) for one in left]))))
    return chosen[1:]


def _candidates(
    batch: Batch, ground: Ground, window: Interval, axes: tuple[int, ...], points: list[Equilibrium]
) -> Array:
    """(variables, count): round the edge, scattered inside, and beside whatever repels."""
    near, far = np.full(len(_ALONG_EDGE), _INSET), np.full(len(_ALONG_EDGE), 1 - _INSET)
    edges = [(_ALONG_EDGE, near), (far, _ALONG_EDGE), (_ALONG_EDGE, far), (near, _ALONG_EDGE)]
    plane = [*map(np.array, edges), scattered(2, _INSIDE)]
    sizes, rows = 2 * window.radius, list(axes[:2])
    circling = [one for one in points if one.spectrum.stability != "stable"]
    for point in [one for one in circling if one.spectrum.kind != "saddle"][:3]:
        middle = ((point.state - window.low) / sizes)[rows, None]
        turns = 0.7 + 2.4 * np.arange(3 * len(_BESIDE))
        plane.append(middle + np.resize(_BESIDE, len(turns)) * [np.cos(turns), np.sin(turns)])
    places = np.hstack(plane)
    places = places[:, (np.abs(places - 0.5) < 0.49).all(axis=0)]
    shares = scattered(len(sizes), places.shape[1])
    shares[rows] = places
    starts = onto_level(batch, window.low[:, None] + shares * sizes[:, None])
    starts = onto_level(batch, tidy_starts(starts, window))
    inside = (np.abs(starts - window.middle[:, None]) <= window.radius[:, None]).all(axis=0)
    return starts[:, inside & np.array([ground.holds(one) for one in starts.T])]


def along_a_line(window: Interval, rests: Array, first: float, count: int) -> list[Array]:
    """For one variable: a start in every stretch between equilibria, and then in the widest."""
    low, high = window.low[0], window.high[0]
    marks = sorted({low, high, *rests.clip(low, high).ravel().tolist()})
    stretches = [(a, b) for a, b in pairwise(marks) if not a < first < b]
    stretches.sort(key=lambda ends: ends[0] - ends[1])
    starts = [(a + b) / 2 for a, b in stretches[:count]]
    while len(starts) < count:
        taken = np.sort([*marks, first, *starts]).clip(low, high)
        widest = int(np.diff(taken).argmax())
        starts.append(taken[widest : widest + 2].mean())
    return list(tidy_starts(np.array([sorted(starts)]), window).T)
