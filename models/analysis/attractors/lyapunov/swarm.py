"""Many runs on one lasting motion, and the record of how their gaps have grown.

Gaps are kept apart by Benettin's method: every so often they are made orthonormal again, and the
logarithms of the stretches are added up. They are shares of each variable's scale, keep to the
level of any totals, and never bring in a population that is absent.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.run import Run, SolverOptions, Stop
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.totals import levels, moves_on_level

# Of each variable's swing. Lanes must soon part from the run they were taken from, or they would
# repeat each other and understate the error; and yet they must stay in its basin.
_SCATTER = 1e-3
FLOOR = 0.2  # of a variable's peak: below this its error is absolute, unless it keeps one sign
_ASTRAY = 30  # scales outside the motion's range: such a lane has left it
_RAREST = 1e-30  # of a variable's peak: the least that is followed to relative accuracy
_STILL = 1e-6  # of a variable's size: a smaller swing is none
_SELDOM = 0.01  # of the stretches: so many may be lost in noise, and their exponent still count


class Motion(NamedTuple):
    """A run of one setting, without noise, that keeps moving within bounds."""

    batch: Batch
    start: Array
    late: Run  # its last part, at the times that the rates see
    sizes: Array  # each variable's scale
    periods: Array  # of the angles
    effort: SolverOptions

    @property
    def has_zero_exponent(self) -> bool:
        """In a flow that time does not drive, a run that is a little ahead stays as far ahead."""
        return not (self.batch.timed or self.batch.step[0] or self.batch.lags.any())

    @property
    def peaks(self) -> Array:
        """(variables, 1): how large each gets, with angles within a turn."""
        return np.abs(wrapped(self.late.states, self.periods)).max(axis=1, keepdims=True)

    @property
    def one_signed(self) -> Array:
        """The variables that may get very rare, and must then be followed to relative accuracy."""
        states = self.late.states
        signed = (states > 0).all(axis=1) | (states < 0).all(axis=1)
        return self.batch.system.kolmogorov | (signed & (self.periods == 0))

    @property
    def floor(self) -> float:
        """The same, for a solver that takes one floor for all variables."""
        values = np.abs(self.late.states[self.one_signed & self.late.states.all(axis=1)])
        rarest = (values.min(axis=1) / values.max(axis=1)).min(initial=FLOOR)
        return max(float(rarest), _RAREST)

    def tightened(self, tolerance: float) -> float:
        """A solver's error is a share of a variable's size, which may dwarf its swing."""
        states = self.late.states[self.periods == 0]
        shares = np.ptp(states, axis=1) / np.abs(states).max(axis=1)
        return tolerance * float(np.min(shares[shares > _STILL] / FLOOR, initial=1.0))


class Directions:
    """Those in which a gap can open."""

    def __init__(self, motion: Motion) -> None:
        ((_, level),) = levels(motion.batch)
        free = level.system.free_rows
        absent = motion.batch.system.kolmogorov & ~motion.late.states.any(axis=1)
        self.rows = free[~absent[free]]
        self.count, self.scales = len(self.rows), motion.sizes[self.rows]
        self.moves = moves_on_level(level)[0][:, ~absent[free]]
        self.basis = self.moves * self.scales  # (variables, directions)

    def shares(self, gaps: Array) -> Array:
        """(..., directions, gaps) from (..., variables, gaps)."""
        return gaps[..., self.rows, :] / self.scales[:, None]


class Swarm(ABC):
    """`times` (marks, lanes) and `growth` (marks, lanes, gaps) count from each lane's start."""

    bias = 0.0  # that the method may have, as a share of the largest exponent
    noise = 1e-13  # a stretch smaller than this share of the greatest is not known
    first_work = 7000.0  # enough to tell whether gaps grow at all: some hundreds of steps

    def __init__(self, motion: Motion, lanes: int, gaps: int | None = None) -> None:
        self.motion, self.lanes, self.directions = motion, lanes, Directions(motion)
        self.work = 0.0
        self.lost = np.zeros(lanes, bool)  # they have broken down, or left the motion
        self._chance = np.random.default_rng(0)
        count = self.directions.count
        self._gaps = np.linalg.qr(self._chance.normal(size=(lanes, count, gaps or count)))[0]
        self._times, self._growth = [np.zeros(lanes)], [np.zeros((lanes, gaps or count))]
        self._drowned = np.zeros(gaps or count)

    def extend(self, factor: float, budget: float) -> bool:
        """Go on to `factor` times the work so far. False if work or time ran out before that."""
        goal = max(factor * self.work, self.first_work)
        while self.work < goal:
            if self.work > budget or self.spent:
                return False
            self._advance()
        return True

    @abstractmethod
    def _advance(self) -> None:
        """A little further, adding to `work`."""

    @abstractmethod
    def paths(self) -> list[Run]:
        """Where the lanes have been."""

    @property
    def spent(self) -> bool:
        return bool(self.lost.all()) or self.motion.effort.overdue

    @property
    def times(self) -> Array:
        return np.array(self._times)

    @property
    def growth(self) -> Array:
        """Only of the leading gaps that stand clear of the noise."""
        clear = self._drowned <= _SELDOM * self.lanes * len(self._times)
        clear[0] = True
        return np.array(self._growth)[:, :, : np.logical_and.accumulate(clear).sum()]

    def _spread(self) -> tuple[Array, Array]:
        """The lanes' first times and states (variables, lanes), along the late part."""
        late = self.motion.late
        apart = np.diff(late.times, prepend=-np.inf, append=np.inf) > 0
        smooth = np.flatnonzero(
            apart[:-1] & apart[1:]
        )  # a start at an event could set it off again
        places = smooth[np.linspace(0, len(smooth) - 1, self.lanes).astype(int)]
        return late.times[places], wrapped(self._near(late.states[:, places]), self.motion.periods)

    def _near(self, states: Array) -> Array:
        """A motion may reach the very edge of its basin, as the logistic map does at r = 4."""
        late, moved = self.motion.late.states, self._scattered(states)
        inside = (late.min(axis=1) <= moved.T) & (late.max(axis=1) >= moved.T)
        return np.where(inside.all(axis=1), moved, states)

    def _scattered(self, states: Array, scatter: float = _SCATTER) -> Array:
        motion, rows = self.motion, self.directions.rows
        swings = np.minimum(np.ptp(motion.late.states, axis=1), motion.sizes)[:, None]
        sizes = np.where(motion.one_signed[:, None], np.minimum(np.abs(states), swings), swings)
        shares = self._chance.uniform(-scatter, scatter, sizes[rows].shape)
        return states + self.directions.moves @ (shares * sizes[rows])

    def _watch(self, states: Array) -> None:
        """Note the lanes that have left, from states (variables, ..., lanes)."""
        motion = self.motion
        reach = np.where(motion.periods > 0, np.inf, _ASTRAY * motion.sizes)
        near = np.abs(states.T - motion.late.states[:, -1]) < reach
        self.lost |= ~near.reshape(self.lanes, -1).all(axis=1)

    def _renew(self, gaps: Array, lengths: Array, volumes: Array | None = None) -> Array:
        """Take in the gaps (lanes, directions, gaps) after these lengths of time.

        The growth of log(volume), if known, gives the last stretch however small it is. Returns
        the logarithms of the stretches.
        """
        self.lost |= ~np.isfinite(gaps).all(axis=(1, 2))
        self._gaps, triangles = np.linalg.qr(np.where(self.lost[:, None, None], self._gaps, gaps))
        stretches = np.abs(np.diagonal(triangles, axis1=1, axis2=2))
        least = np.maximum(self.noise * stretches.max(axis=1, keepdims=True), np.finfo(float).tiny)
        logs, drowned = np.log(np.maximum(stretches, least)), stretches < least
        if volumes is not None:
            logs[:, -1], drowned[:, -1] = volumes - logs[:, :-1].sum(axis=1), False
        self._drowned += drowned.sum(axis=0)
        self._times.append(self._times[-1] + np.where(self.lost, 0.0, lengths))
        self._growth.append(self._growth[-1] + np.where(self.lost[:, None], 0.0, logs))
        return logs


def lanes_for(size: int, most: int) -> int:
    """Fewer where the matrices outweigh the cost of a step, but enough to judge their spread."""
    return int(np.clip(most * 9 // size**2, 16, most))


def as_runs(times: Array, states: Array) -> list[Run]:
    """From (points, lanes) and (variables, points, lanes), without the points that repeat."""
    fresh = np.diff(np.maximum.accumulate(times), axis=0, prepend=-np.inf) > 0
    return [
        Run(times[kept, lane], states[:, kept, lane], Stop.FINISHED, float(times[-1, lane]))
        for lane, kept in enumerate(fresh.T)
    ]
