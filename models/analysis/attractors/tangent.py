"""Tangent vectors along a lasting motion: the vanishingly small gaps to neighbouring runs.

They follow the tangent equations, under the same solver or scheme as the run. A Jacobian misses
what a gap gains when one run reaches a jump before the other, so where there are jumps they are the
gaps to real runs nearby. They keep to the level of any totals, and never bring in a population that
is absent. Each component is a share of its variable's scale, or of a rare variable's own size.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.methods.schemes import next_iterate
from models.solvers.run import SURVEY_CELLS, Run, SolverOptions, Stop
from models.solvers.simulate import simulate_each
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.retiming import time_shifted
from models.system.simplices import held_to_level
from models.system.switches import switches_of
from models.system.tangents import with_linear_steps, with_tangent
from models.system.totals import levels, moves_on_level


class _Tangents(NamedTuple):
    apart: float = 1e-6  # how far off a real neighbour begins
    apart_tolerance: float = 1e-9  # of its run, at most
    astray: float = 30  # scales outside the motion's range: such a run has left it
    least_unit: float = 1e-200
    least_floor: float = 1e-30  # of a variable's peak: the rarest that a tangent is accurate at
    dying: float = 1e-3  # its greatest value in the later half over that in the earlier
    wide_swing: float = 0.2  # of a variable's size: a narrower one needs a tighter tolerance
    no_swing: float = 1e-6  # likewise


_TANGENTS = _Tangents()


class Motion(NamedTuple):
    """A run of one setting, without noise, that keeps moving within bounds."""

    batch: Batch
    start: Array
    late: Run  # its last part, at the times that the rates see
    sizes: Array  # each variable's scale
    periods: Array  # of the angles

    @property
    def has_zero_exponent(self) -> bool:
        """Returns whether it is an autonomous flow, in which a run that is ahead stays as far."""
        return not (self.batch.timed or self.batch.step[0] or self.batch.lags.any())


class Carried(NamedTuple):
    """A stretch of a run, with what became of a frame of tangent vectors."""

    run: Run
    frames: Array  # (points, directions, vectors)
    log_volume: float  # by which the whole tangent space has grown; NaN if that is not known
    work: float


def has_jumps(batch: Batch) -> bool:
    """Returns whether a gap can gain from a jump, which a Jacobian would miss."""
    return bool(batch.system.events or (switches_of(batch.system).on_state and not batch.step[0]))


class TangentSpace:
    """The directions in which a gap can open beside a motion, and the runs that carry gaps."""

    def __init__(self, motion: Motion) -> None:
        batch, states = motion.batch, motion.late.states
        self.motion, self.jumps = motion, has_jumps(batch)
        ((_, level),) = levels(batch)
        present = states.any(axis=1) | ~batch.system.kolmogorov
        free = level.system.free_rows
        self.rows = free[present[free]]
        self.count, self.moves = len(self.rows), moves_on_level(level)[0][:, present[free]]
        self._present = tuple(np.flatnonzero(present).tolist())
        sizes = np.abs(states)
        signed = ((states >= 0).all(axis=1) | (states <= 0).all(axis=1)) & (motion.periods == 0)
        signed &= batch.system.kolmogorov | states.all(axis=1)
        least = np.where(signed, sizes.min(axis=1), np.inf).clip(_TANGENTS.least_unit, motion.sizes)
        self._units = least[self.rows], motion.sizes[self.rows]
        earlier, later = (half.max(axis=1) for half in np.array_split(sizes, 2, axis=1))
        lasting = signed & (later > _TANGENTS.dying * earlier)
        self.living = lasting & batch.system.kolmogorov
        peaks = np.maximum(earlier, later)
        rarest = (least[lasting] / peaks[lasting]).min(initial=SolverOptions.floor)
        self._floor = max(float(rarest), _TANGENTS.least_floor)
        swings = (np.ptp(states, axis=1) / peaks)[motion.periods == 0] / _TANGENTS.wide_swing
        self._narrowest = float(swings[swings > _TANGENTS.no_swing].min(initial=1.0))
        self._bounds = np.where(motion.periods > 0, np.inf, peaks + _TANGENTS.astray * motion.sizes)
        if not batch.lags.any():
            batch = replace(batch, system=batch.system.without_delays)
        held = batch if batch.step[0] else held_to_level(batch, motion.start[:, None])
        self._batch, self._pace = (held, 1.0) if self.jumps else with_linear_steps(held)

    def units(self, states: Array) -> Array:
        """Returns (..., directions): what the components are shares of, at (variables, ...)."""
        return np.abs(states[self.rows].T).clip(*self._units)

    def last_state(self) -> tuple[float, Array]:
        """Returns the motion's last time and state that a run can go on from."""
        times, states = self.motion.late[:2]
        apart = np.diff(times, prepend=-np.inf, append=np.inf) > 0
        fit = apart[:-1] & apart[1:]  # a start at an event could set it off again
        fit[-1] &= not self.jumps
        place = len(fit) - 1 - (fit & states[self.living].all(axis=0))[::-1].argmax()
        return float(times[place]), wrapped(states[:, place], self.motion.periods)

    def carry(
        self, origin: float, state: Array, frame: Array, times: Array, tolerance: float, work: float
    ) -> Carried:
        """Returns the run from this time and state, read at `times` later, with the `frame`.

        A map gives the iterates at those times. A flow with a delay is traced, at its own times.
        """
        batch, size, step = self._batch, len(state), float(self.motion.batch.step[0])
        delayed, smooth = bool(batch.lags.any()), not (self.jumps or step)
        if origin and batch.timed:
            batch = time_shifted(batch, np.array([origin / self._pace]))
        gaps = self.moves @ (self.units(state)[:, None] * frame)
        if self.jumps:
            starts = state[:, None] + _TANGENTS.apart * np.insert(gaps, 0, 0.0, axis=1)
            tolerance = min(tolerance, _TANGENTS.apart_tolerance)
        else:
            batch = with_tangent(batch, self._present if smooth and not delayed else ())
            starts = np.ones((batch.system.size, gaps.shape[1]))  # a volume of 0 has no scale
            starts[:size], starts[size : 2 * size] = state[:, None], gaps
        bounds = np.append(self._bounds, np.full(len(starts) - size, np.inf))
        floor = _TANGENTS.least_floor if delayed else self._floor
        options = SolverOptions(
            tolerance * self._narrowest, floor, work=work, cells=SURVEY_CELLS, bounds=tuple(bounds)
        )
        until = times[-1] / self._pace
        (runs,) = simulate_each(batch, starts, until, None if delayed else times, options)
        first, points = max(runs, key=lambda one: one.stop), min(len(one.times) for one in runs)
        table = np.array([one.states[:, :points] for one in runs])
        run = first._replace(times=first.times[:points] * self._pace, states=table[0, :size])
        log_volume = table[0, -1, -1] - 1 if len(starts) > 2 * size else np.nan
        if step and not delayed:
            if not self.jumps and self.count > 1 and batch.system.is_small and points > 1:
                matrices = self.step_matrices(origin + run.times[:-1], run.states[:, :-1])
                log_volume = np.linalg.slogdet(matrices).logabsdet.sum()
            kept = np.rint(times / step).astype(int).clip(max=points - 1)
            table = table[:, :, kept]
            run = run._replace(times=run.times[kept], states=run.states[:, kept])
        if (np.abs(run.states.T) > self._bounds).any():  # a map is not stopped at the bounds
            run = run._replace(stop=Stop.ESCAPED)
        gaps = (table[1:] - table[0]) / _TANGENTS.apart if self.jumps else table[:, size:]
        units = self.units(run.states)
        log_volume += np.log(units[0] / units[-1]).sum()
        frames = gaps[:, self.rows].T / units[:, :, None]
        return Carried(run, frames, float(log_volume), sum(one.work for one in runs))

    def step_matrices(self, times: Array, states: Array) -> Array:
        """Returns the Jacobian of a map's step from each of these states, in constant units."""
        size, sizes = len(states), self.motion.sizes[self.rows]
        lanes = with_tangent(self._batch.take(np.zeros(len(times) * self.count, int)))
        both = np.vstack([states.repeat(self.count, 1), np.tile(self.moves * sizes, len(times))])
        both = next_iterate(lanes, times.repeat(self.count) / self._pace, both)
        gaps = both[size:][self.rows] / sizes[:, None]
        return gaps.reshape(self.count, len(times), self.count).swapaxes(0, 1)
