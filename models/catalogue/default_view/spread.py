"""The other starts: from many tried, those whose paths show most of the plane and every fate."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.options import ROUGH, ClassifierOptions
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array
from models.catalogue.default_view.pilot import Pilot
from models.catalogue.default_view.state_space import StateSpace
from models.reports.framing import scattered, tidy_starts
from models.solvers.run import Run, Stop
from models.system.batch import Batch
from models.system.totals import onto_level


class _Spreading(NamedTuple):
    """Lengths are shares of the window."""

    classifier: ClassifierOptions = ROUGH._replace(
        tolerance=3e-3, arrived=0.15, far=20, steps=150, work=800, stages=1, clearly_nearer=1
    )
    unsettled_steps: int = 64  # in place of its steps, where there is no rest to arrive at
    along_edge: Array = np.array([0.06, 0.17, 0.3, 0.44, 0.58, 0.71, 0.84, 0.94])  # starts there
    inset: float = 0.03  # of those
    beside: tuple[float, ...] = (0.03, 0.1, 0.2, 0.3)  # from an equilibrium that does not attract
    inside: int = 14  # further starts
    cells: int = 20  # along each axis
    points: int = 300  # of a path, evenly along it
    longest_counted: float = 2.5  # of a path
    straying: float = 0.3  # what a path counts for if it leaves the window and comes back
    new_fate: float = 3  # and if it is the first to reach its attractor
    crossed: float = 0.05  # what a cell counts for, for each path that has crossed it
    next_to: float = 0.4  # of such a crossing, for a path in a neighbouring cell


_SPREADING = _Spreading()


class TrialPath(NamedTuple):
    start: Array
    cells: frozenset[int]  # that its path crosses
    stays: bool  # within the window
    strays: bool
    attractor: Equilibrium | None


def trials(pilot: Pilot, window: Interval, axes: tuple[int, ...], until: float) -> list[TrialPath]:
    """Returns the paths from many starts."""
    starts = _candidates(pilot.batch, pilot.space, window, axes, list(pilot.found.isolated))
    options = _SPREADING.classifier
    if not len(pilot.found.attractors(len(starts))):
        options = options._replace(steps=_SPREADING.unsettled_steps)
    fates = pilot.fates(starts, until, window, options)
    return [
        path_of(one.run, one.point, window, axes) for one in fates if one.stop is not Stop.UNDEFINED
    ]


def path_of(
    run: Run, attractor: Equilibrium | None, window: Interval, axes: tuple[int, ...]
) -> TrialPath:
    """Returns what a run shows of the window."""
    sizes, rows = 2 * window.radius, list(axes[:2])
    shares = np.nan_to_num((run.states - window.low[:, None]) / sizes[:, None])[rows].clip(-1, 2)
    lengths = np.append(0, np.linalg.norm(np.diff(shares), axis=0).cumsum())
    inside = (np.abs(shares - 0.5) <= 0.5 + 1e-6).all(axis=0)
    strays = bool((inside[1:] & ~inside[:-1]).any())
    if lengths[-1]:
        places = np.linspace(0, min(lengths[-1], _SPREADING.longest_counted), _SPREADING.points)
        shares = np.array([np.interp(places, lengths, row) for row in shares])
    cells = (_SPREADING.cells * shares[:, (np.abs(shares - 0.5) < 0.5).all(axis=0)]).astype(int)
    crossed = frozenset((cells[0] * _SPREADING.cells + cells[-1]).tolist())
    return TrialPath(run.states[:, 0], crossed, bool(inside.all()), strays, attractor)


def most_telling(tried: list[TrialPath], first: TrialPath, count: int) -> list[TrialPath]:
    """Returns paths that each cross most cells which no earlier one has come near."""
    chosen, nearness = [first], np.zeros((_SPREADING.cells + 2, _SPREADING.cells + 2))

    def worth(trial: TrialPath) -> float:
        rows, columns = np.divmod(np.array(list(trial.cells), int), _SPREADING.cells)
        fresh = (_SPREADING.crossed ** nearness[rows + 1, columns + 1]).sum()
        new = trial.attractor and all(one.attractor is not trial.attractor for one in chosen)
        return float(
            fresh
            * (_SPREADING.straying if trial.strays else 1)
            * (_SPREADING.new_fate if new else 1)
        )

    left = [one for one in tried if one is not first]
    while left and len(chosen) <= count:
        near = np.zeros_like(nearness)
        for cell in chosen[-1].cells:
            row, column = divmod(cell, _SPREADING.cells)
            around = near[row : row + 3, column : column + 3]
            around[:] = around.clip(_SPREADING.next_to)
            near[row + 1, column + 1] = 1
        nearness += near
        chosen.append(left.pop(int(np.argmax([worth(one) for one in left]))))
    return chosen[1:]


def _candidates(
    batch: Batch,
    space: StateSpace,
    window: Interval,
    axes: tuple[int, ...],
    points: list[Equilibrium],
) -> Array:
    """Returns starts (variables, count) round the edge, inside, and beside whatever repels."""
    near, far = (
        np.full(len(_SPREADING.along_edge), _SPREADING.inset),
        np.full(len(_SPREADING.along_edge), 1 - _SPREADING.inset),
    )
    edges = [
        (_SPREADING.along_edge, near),
        (far, _SPREADING.along_edge),
        (_SPREADING.along_edge, far),
        (near, _SPREADING.along_edge),
    ]
    plane = [*map(np.array, edges), scattered(2, _SPREADING.inside)]
    sizes, rows = 2 * window.radius, list(axes[:2])
    circling = [one for one in points if one.spectrum.stability != "stable"]
    for point in [one for one in circling if one.spectrum.kind != "saddle"][:3]:
        middle = ((point.state - window.low) / sizes)[rows, None]
        turns = 0.7 + 2.4 * np.arange(3 * len(_SPREADING.beside))
        plane.append(
            middle + np.resize(_SPREADING.beside, len(turns)) * [np.cos(turns), np.sin(turns)]
        )
    places = np.hstack(plane)
    places = places[:, (np.abs(places - 0.5) < 0.49).all(axis=0)]
    shares = scattered(len(sizes), places.shape[1])
    shares[rows] = places
    starts = onto_level(batch, window.low[:, None] + shares * sizes[:, None])
    starts = onto_level(batch, tidy_starts(starts, window))
    inside = (np.abs(starts - window.middle[:, None]) <= window.radius[:, None]).all(axis=0)
    return starts[:, inside & np.array([space.holds(one) for one in starts.T])]


def along_a_line(window: Interval, rests: Array, first: float, count: int) -> list[Array]:
    """Returns one variable's starts: in each stretch between equilibria, then in the widest."""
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
