"""Tangent vectors along a lasting motion: the vanishingly small gaps to neighbouring runs.

They follow the tangent equations, under the same solver or scheme as the run. A Jacobian misses
what a gap gains when one run reaches a jump before the other, so where there are jumps they are the
gaps to real runs nearby. They keep to the level of any totals, and never bring in a population that
is absent. Each component is a share of its variable's scale, or of a rare variable's own size.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.variational.rarity import is_sunk, populations_among, underflowing
from models.base.arrays import Array, determinant
from models.solvers.methods.schemes import next_iterate
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.periods import forcing_period, wrapped
from models.system.retiming import time_shifted
from models.system.simplices import held_to_level
from models.system.switches import switches_of
from models.system.tangents import with_linear_steps, with_tangent
from models.system.totals import levels, moves_on_level


class _Tangents(NamedTuple):
    apart: float = 1e-6  # how far off a real neighbour begins
    apart_tolerance: float = 1e-9  # of its run, at most
    astray: float = 30  # scales outside the motion's range: such a run has left it
    scatter: float = 2e-3  # of each variable's swing or unit: the starts of an ensemble
    least_unit: float = 1e-200
    floors: tuple[float, float] = (1e-30, 0.5)  # of a tangent's peak: below it, error is absolute
    rare_floor: float = 100  # times the rarest population's share of its peak, within those two
    dying: float = 1e-3  # its greatest value in the later half over that in the earlier
    wide_swing: float = 0.2  # of a variable's size: a narrower one needs a tighter tolerance
    no_swing: float = 1e-6  # likewise


_TANGENTS = _Tangents()


class Motion(NamedTuple):
    """Is a run of one setting, without noise, that keeps moving within bounds."""

    batch: Batch
    start: Array
    late: Run  # its last part, at the times that the rates see
    sizes: Array  # each variable's scale
    periods: Array  # of the angles

    @property
    def has_zero_exponent(self) -> bool:
        """Returns whether it is an autonomous flow, in which a run that is ahead stays as far."""
        return not (self.batch.timed or self.batch.step[0] or self.batch.lags.any())


class TangentLeg(NamedTuple):
    """Holds stretches of the runs of an ensemble, with what became of their tangent vectors."""

    stops: Array  # (lanes,)
    states: Array  # (variables, lanes), at the end
    frames: Array  # (times, lanes, directions, vectors)
    log_volumes: Array  # by which each whole tangent space has grown; NaN if that is not known
    work: float  # of the dearest run


def has_jumps(batch: Batch) -> bool:
    """Returns whether a gap can gain from a jump, which a Jacobian would miss."""
    return bool(batch.system.events or (switches_of(batch.system).on_state and not batch.step[0]))


class TangentSpace:
    """Holds the directions in which a gap can open beside a motion, and carries gaps along."""

    def __init__(self, motion: Motion) -> None:
        batch, states = motion.batch, motion.late.states
        self.motion, self.jumps, self.delayed = motion, has_jumps(batch), bool(batch.lags.any())
        ((_, level),) = levels(batch)
        present = states.any(axis=1) | ~batch.system.kolmogorov
        free = level.system.free_rows
        self.rows = free[present[free]]
        self.count, self.moves = len(self.rows), moves_on_level(level)[0][:, present[free]]
        self._present = tuple(np.flatnonzero(present).tolist())
        sizes = np.abs(states)
        signed = ((states >= 0).all(axis=1) | (states <= 0).all(axis=1)) & (motion.periods == 0)
        breeding = batch.system.kolmogorov | populations_among(
            batch.system, np.asarray(is_sunk(states).any(axis=1))
        )
        signed &= breeding | states.all(axis=1)
        least = np.where(signed, sizes.min(axis=1), np.inf).clip(_TANGENTS.least_unit, motion.sizes)
        self._units = least[self.rows], motion.sizes[self.rows]
        earlier, later = (half.max(axis=1) for half in np.array_split(sizes, 2, axis=1))
        lasting = signed & (later > _TANGENTS.dying * earlier)
        self.living = lasting & breeding
        # A gap in such a population sinks with it, and what is left of it is only error.
        self.underflows = not batch.system.events and underflowing(batch.system, states).any()
        peaks = np.maximum(earlier, later)
        # No rate can be read below the least unit, nor below the floor of a stage's own gap.
        rebounds = (np.minimum.accumulate(sizes, axis=1) < _TANGENTS.floors[0] * sizes).any(axis=1)
        too_deep = self.living & (sizes.min(axis=1) < _TANGENTS.least_unit)
        too_deep |= signed & rebounds & ~(lasting & batch.system.kolmogorov)
        self.too_rare = self.underflows or too_deep.any()
        rarest = (least[lasting] / peaks[lasting]).min(initial=1.0)
        self._floor = float(np.clip(_TANGENTS.rare_floor * rarest, *_TANGENTS.floors))
        swings = (np.ptp(states, axis=1) / peaks)[motion.periods == 0] / _TANGENTS.wide_swing
        self._narrowest = float(swings[swings > _TANGENTS.no_swing].min(initial=1.0))
        self._bounds = np.where(motion.periods > 0, np.inf, peaks + _TANGENTS.astray * motion.sizes)
        if not self.delayed:
            batch = replace(batch, system=batch.system.without_delays)
        held = batch if batch.step[0] else held_to_level(batch, motion.start[:, None])
        self._batch, self._pace = (held, 1.0) if self.jumps else with_linear_steps(held)

    def units(self, states: Array) -> Array:
        """Returns what the components are shares of at (variables, ...), with axes reversed."""
        return np.abs(states[self.rows].T).clip(*self._units)

    def along(self, lanes: int) -> tuple[Array, Array]:
        """Returns times and states along the motion, from its end, that runs can go on from."""
        times, states = self.motion.late[:2]
        apart = np.diff(times, prepend=-np.inf, append=np.inf) > 0
        fit = apart[:-1] & apart[1:]  # a start at an event could set it off again
        fit[-1] &= not self.jumps
        places = np.flatnonzero(fit & ~is_sunk(states[self.living]).any(axis=0))
        places = places if places.size else np.array([-1])
        places = places[np.linspace(-1, -len(places), lanes).astype(int)]
        return times[places], wrapped(states[:, places], self.motion.periods)

    def scattered(self, states: Array, chance: np.random.Generator) -> Array:
        """Returns states a little way off, so that their runs soon part from each other."""
        late = self.motion.late.states
        sizes = np.minimum(self.units(states), np.ptp(late[self.rows], axis=1))
        moved = (
            states + _TANGENTS.scatter * self.moves @ (sizes * chance.normal(size=sizes.shape)).T
        )
        # A motion may reach the very edge of its basin, as the logistic map does at r = 4.
        inside = (late.min(axis=1) <= moved.T) & (late.max(axis=1) >= moved.T)
        return np.where(
            (inside | (self.motion.periods > 0)).all(axis=1) | self.delayed, moved, states
        )

    def runs(
        self, origins: Array, states: Array, frames: Array, times: Array, options: SolverOptions
    ) -> list[Run]:
        """Returns the runs that carry `frames` (lanes, directions, vectors), lane after lane.

        A flow with no delay is read at the `times` after its origin.
        """
        batch, size, delayed = self._batch, len(states), self.delayed
        gaps = (self.moves @ (self.units(states)[:, :, None] * frames)).swapaxes(0, 1)
        tolerance = options.tolerance * self._narrowest
        if self.jumps:
            starts = states[:, :, None] + _TANGENTS.apart * np.insert(gaps, 0, 0.0, axis=2)
            tolerance = min(tolerance, _TANGENTS.apart_tolerance)
        else:
            expanding = () if delayed or batch.step[0] else self._present
            volumes = np.ones_like(gaps[: bool(expanding)])  # from 0, it would have no scale
            starts = np.vstack([np.broadcast_to(states[:, :, None], gaps.shape), gaps, volumes])
            batch = with_tangent(batch, expanding)
        batch = batch.take(np.zeros(starts[0].size, int))
        if origins.any() and self.motion.batch.timed:
            if not self.motion.batch.step[0] and (beat := forcing_period(self.motion.batch)):
                origins = origins % beat  # a late time has fewer digits to place a switch with
            batch = time_shifted(batch, origins.repeat(starts.shape[2]) / self._pace)
        bounds = tuple(np.append(self._bounds, np.full(len(starts) - size, np.inf)).tolist())
        options = replace(options, tolerance=tolerance, floor=self._floor, bounds=bounds)
        starts, until = starts.reshape(len(starts), -1), times[-1] / self._pace
        runs = simulate(batch, starts, until, None if delayed else times, options)
        return [run._replace(times=run.times * self._pace) for run in runs]

    def has_left(self, states: Array) -> Array:
        """Returns which of these states (variables, lanes) are far outside the motion."""
        return np.asarray(~(np.abs(states) <= self._bounds[:, None]).all(axis=0))

    def carry(
        self, origins: Array, states: Array, frames: Array, times: Array, options: SolverOptions
    ) -> TangentLeg:
        """Returns the frames at these `times` after each origin, for a system with no delay."""
        runs, (size, lanes) = self.runs(origins, states, frames, times, options), states.shape
        step = float(self.motion.batch.step[0])
        marks = np.rint(times / step).astype(int) if step else np.arange(len(times))
        table = np.full((len(runs), len(runs[0].states), marks[-1] + 1), np.nan)
        for own, run in zip(table, runs, strict=True):
            own[:, : len(run.times)] = run.states
        table = table.reshape(lanes, -1, *table.shape[1:]).transpose(2, 3, 0, 1)
        paths = table[:size, :, :, 0]  # (variables, times, lanes)
        log_volumes = table[-1, -1, :, 0] - 1 if len(table) > 2 * size else np.full(lanes, np.nan)
        if step and not self.jumps and self.count > 1 and self.motion.batch.system.is_small:
            clocks = np.add.outer(step * np.arange(marks[-1]), origins).ravel()
            matrices = self.step_matrices(clocks, paths[:, :-1].reshape(size, -1))
            log_volumes = np.log(np.abs(determinant(matrices))).reshape(-1, lanes).sum(axis=0)
        table, units = table[:, marks], self.units(paths[:, marks]).swapaxes(0, 1)
        gaps = (table[..., 1:] - table[..., :1]) / _TANGENTS.apart if self.jumps else table[size:]
        stops = np.reshape([run.stop for run in runs], (lanes, -1)).max(axis=1)
        stops[(stops == Stop.FINISHED) & self.has_left(paths[:, -1])] = Stop.ESCAPED  # as a map may
        return TangentLeg(
            stops,
            paths[:, -1],
            gaps[self.rows].transpose(1, 2, 0, 3) / units[..., None],
            log_volumes + np.log(units[0] / units[-1]).sum(axis=1),
            max(run.work for run in runs),
        )

    def step_matrices(self, times: Array, states: Array) -> Array:
        """Returns the Jacobian of a map's step from each of these states, in constant units."""
        size, sizes = len(states), self.motion.sizes[self.rows]
        lanes = with_tangent(self._batch.take(np.zeros(len(times) * self.count, int)))
        both = np.vstack([states.repeat(self.count, 1), np.tile(self.moves * sizes, len(times))])
        both = next_iterate(lanes, times.repeat(self.count) / self._pace, both)
        gaps = both[size:][self.rows] / sizes[:, None]
        return gaps.reshape(self.count, len(times), self.count).swapaxes(0, 1)
