"""Single shooting: a periodic orbit as a fixed point of the Poincaré map, by Newton's method.

The unknowns are a point and the period, of a flow with no delay; with periodic forcing the period
is known. The Jacobian is by central differences, so that switches and events need nothing special,
and it also gives the Floquet multipliers. Beside a saddle those are too rough to tell a neutral
orbit from a stable one, so the tangent equations have the last word. This suits orbits that
attract; one that repels is given with time reversed.
"""

from typing import NamedTuple

import numpy as np

from models.analysis.attractors.interpolation import between
from models.analysis.attractors.variational.floquet import log_multipliers
from models.analysis.attractors.variational.monodromy import cycle_exponents
from models.analysis.attractors.variational.rarity import is_sunk, underflowing
from models.analysis.attractors.variational.tangent import Motion, TangentSpace, has_jumps
from models.base.arrays import Array
from models.numerics.newton import NewtonOptions, newton, truncated_least_squares
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate, simulate_each
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.retiming import time_shifted
from models.system.totals import levels, moves_on_level


class _Shooting(NamedTuple):
    """Lengths are shares of each variable's swing, or of a rare population's own size."""

    solver: SolverOptions = SolverOptions(1e-10, work=60_000)
    newton: NewtonOptions = NewtonOptions(iterations=7, tolerance=2e-7)  # on the miss across
    nudge: float = 1e-5  # for the differences; also the miss along the orbit that is allowed
    ahead: float = 1e-6  # of the period: the time over which the velocity is measured
    furthest: float = 0.2  # that the first correction may move the point
    as_foreseen: float = 0.5  # all later corrections over the first, at most
    distinct: float = 1e-4  # an orbit that comes back closer at a fraction has that period
    neutral: float = 1e-4  # a multiplier this close to 1 cannot be told from it
    plainly_stable: float = -7  # log |μ|: the error of differences never mimics so small a one
    dying: float = 1e-4  # of its size so far: a population below this all round is on its way out
    places: int = 24  # round the lap, at which shooting may begin
    place_width: float = 0.01  # of the lap
    bend_weight: float = 10  # a jump or a corner near a place matters more than an unusual speed
    same_period: float = 1e-3  # relative, for two cycles to be one
    same_extent: float = 0.02  # likewise


_SHOOTING = _Shooting()


class Cycle(NamedTuple):
    """Is a periodic orbit, of a flow or a map."""

    period: float
    stability: str  # "stable", "unstable" or "marginal"; "" if that was not asked
    times: Array  # from 0
    states: Array  # (variables, points), once round
    exact: bool = True  # False for the mean period of a motion that never quite repeats
    origin: float = 0.0  # the time that a forced flow's rates see at its first point
    growth: float = np.nan  # log |μ| of its largest multiplier, if shooting has resolved that

    def repeated(self, laps: int) -> Run:
        """Returns a run that goes round this many times."""
        states = np.hstack([np.tile(self.states[:, :-1], laps), self.states[:, -1:]])
        length = self.times[-1]
        times = np.append(np.add.outer(length * np.arange(laps), self.times[:-1]), length * laps)
        return Run(times, states, Stop.FINISHED, float(times[-1]))

    def is_among(self, others: "list[Cycle] | tuple[Cycle, ...]") -> bool:
        """Returns whether one of the others has the same period, extent and stability."""
        reach = _SHOOTING.same_extent * np.ptp(self.states, axis=1)
        return any(
            other.stability == self.stability
            and abs(other.period / self.period - 1) < _SHOOTING.same_period
            and (np.abs(other.states.min(axis=1) - self.states.min(axis=1)) <= reach).all()
            and (np.abs(other.states.max(axis=1) - self.states.max(axis=1)) <= reach).all()
            for other in others
        )


def shoot(
    batch: Batch, lap: Run, sizes: Array, periods: Array, returns: int = 1, origin: float = 0.0
) -> Cycle | None:
    """Returns the cycle that a run is on or closing in on, from a lap of that many returns.

    If time drives the flow, the lap began at the time `origin`.
    """
    place, scales = _base(batch, lap, sizes)
    if driven := batch.timed:
        origin = (origin + lap.times[place]) % (lap.end / returns)
        batch = time_shifted(batch, np.array([origin]))
    problem = _Problem(batch, wrapped(lap.states[:, place], periods), lap.end, scales, periods)
    start = np.zeros((len(problem.free) + 1, 1))
    result = newton(problem.correction, start, _SHOOTING.newton, norm=lambda *_: problem.miss)
    if not result.converged[0]:
        return None
    point, period = problem.orbit(result.points)
    gone = batch.system.kolmogorov & (np.abs(point) < _SHOOTING.newton.tolerance * scales)
    (run,) = simulate(batch, np.where(gone, 0.0, point)[:, None], period, None, _SHOOTING.solver)
    # The focus that a run spirals into closes too, at the period of its swings.
    swing = (np.ptp(run.states, axis=1) / scales).max()
    if run.stop is not Stop.FINISHED or swing < _SHOOTING.distinct:
        return None
    parts = np.array([count for count in range(2, returns + 1) if returns % count == 0])
    sooner = between(run.times, run.states, period / parts) - run.states[:, :1]
    if (np.abs(wrapped(sooner, periods).T / scales).max(axis=1) < _SHOOTING.distinct).any():
        return None
    growth, error = problem.growth, _SHOOTING.neutral
    if growth > _SHOOTING.plainly_stable and batch.system.is_small and not has_jumps(batch):
        growth, error = _growth(Motion(batch, point, run, sizes, periods)) or (growth, error)
    stability = "marginal" if abs(growth) <= error else "stable" if growth < 0 else "unstable"
    growth = growth if growth > _SHOOTING.plainly_stable else np.nan
    return Cycle(period, stability, run.times, run.states, True, origin * driven, growth)


def _growth(lap: Motion) -> tuple[float, float] | None:
    """Returns log |μ| of the largest multiplier across a lap, and its error, if they are known."""
    if not (found := cycle_exponents(TangentSpace(lap), lap.late.end)):
        return None
    across = np.arange(len(found.values))
    if lap.has_zero_exponent:
        across = np.delete(across, np.flatnonzero(found.values == 0)[:1])
    if not across.size:
        return None
    return found.values[across[0]] * lap.late.end, found.errors[across[0]] * lap.late.end


class _Problem:
    """Its unknowns are the moves from a point of the lap, and the period's relative change."""

    def __init__(
        self, batch: Batch, point: Array, period: float, scales: Array, periods: Array
    ) -> None:
        self._batch, self._point, self._period = batch, point, period
        self._scales, self._periods = scales, periods
        ((_, level),) = levels(batch)
        present = ~(batch.system.kolmogorov & (point == 0))[level.system.free_rows]
        self.free = level.system.free_rows[present]
        self._moves = moves_on_level(level)[0][:, present] * self._scales[self.free]
        self._lengths: list[float] = []  # of the corrections so far
        self.miss = np.full(1, np.nan)  # of the last shot
        self.growth = np.nan  # the logarithm of its largest multiplier

    def orbit(self, unknowns: Array) -> tuple[Array, float]:
        """Returns the point and the period."""
        period = self._period * (1 + unknowns[-1, 0])
        return self._point + self._moves @ unknowns[:-1, 0], float(period)

    def correction(self, unknowns: Array, _lanes: Array) -> Array:
        """Returns Newton's step. It leaves `miss` as NaN if the run is not drawn to this orbit."""
        self.miss = np.full(1, np.nan)
        if (shot := self._shot(*self.orbit(unknowns))) is None:
            return unknowns
        miss, velocity, jacobian = shot
        identity, driven = np.eye(len(miss)), self._batch.timed
        along, velocity = (
            (0 * miss,) * 2 if driven else (velocity / (velocity @ velocity), velocity)
        )
        across = identity - np.outer(velocity, along)
        self.growth = log_multipliers((across @ jacobian)[None])[0].real
        if self.growth < -_SHOOTING.neutral:
            matrix = np.block([[jacobian - identity, velocity[:, None]], [velocity, float(driven)]])
            step = truncated_least_squares(matrix[None], np.append(miss, 0)[:, None], len(matrix))
        else:  # among neutral orbits, another would be as good, so only the period is corrected
            step = np.append(0 * miss, miss @ along)[:, None]
        self._lengths.append(float(np.abs(step).max()))
        first, later = self._lengths[0], sum(self._lengths[1:])
        foreseen = later <= _SHOOTING.as_foreseen * first + _SHOOTING.distinct
        closed = _SHOOTING.newton.tolerance
        size = max(np.abs(across @ miss).max(), np.abs(miss).max() * closed / _SHOOTING.nudge)
        hopeful = step[:-1].any() or (self.growth < _SHOOTING.neutral and len(self._lengths) == 1)
        if foreseen and first < _SHOOTING.furthest and (hopeful or size <= closed):
            self.miss = np.array([size])
        return step

    def _shot(self, point: Array, period: float) -> tuple[Array, Array, Array] | None:
        """Returns the miss after a period, the velocity there, and the miss's Jacobian plus I."""
        moves, nudge = self._moves, _SHOOTING.nudge
        starts = point[:, None] + nudge * np.hstack([0 * moves[:, :1], moves, -moves])
        times = period * np.array([0, 1, 1 + _SHOOTING.ahead])
        (runs,) = simulate_each(self._batch, starts, times[-1], times, _SHOOTING.solver)
        if any(run.stop is not Stop.FINISHED for run in runs):
            return None
        _, end, later = runs[0].states.T
        ahead, behind = np.split(np.array([run.states[:, 1] for run in runs[1:]]).T, 2, axis=1)
        miss, velocity = wrapped(end - point, self._periods), (later - end) / _SHOOTING.ahead
        table = np.column_stack([miss, velocity, (ahead - behind) / (2 * nudge)])
        table = (table / self._scales[:, None])[self.free]
        return table[:, 0], table[:, 1], table[:, 2:]


def _base(batch: Batch, lap: Run, sizes: Array) -> tuple[int, Array]:
    """Returns a place where the lap is smooth and moving, and each variable's unit there."""
    swings, highest = np.ptp(lap.states, axis=1), np.abs(lap.states).max(axis=1)
    least = np.sqrt(_SHOOTING.nudge) * np.maximum(highest, _SHOOTING.dying * sizes)
    scales = np.maximum(swings, least)
    places = (0.5 + np.arange(_SHOOTING.places)) / _SHOOTING.places
    moments = lap.end * (places + _SHOOTING.place_width * np.array([[-1], [0], [1]]))
    before, here, after = (
        np.array([np.interp(row, lap.times, values) for values in lap.states]) / scales[:, None]
        for row in moments
    )
    bends = np.abs(after - 2 * here + before).max(axis=0)
    speeds = np.abs(after - before).max(axis=0)
    unusual = np.abs(np.log(speeds) - np.log(speeds[speeds > 0]).mean())
    positive = batch.system.kolmogorov | (lap.states > 0).all(axis=1)
    positive |= underflowing(batch.system, lap.states)
    living = positive & (highest > _SHOOTING.dying * sizes)
    nearest = np.abs(lap.times - moments[1, :, None]).argmin(axis=1)
    costs = np.nan_to_num(_SHOOTING.bend_weight * bends / speeds + unusual, nan=np.inf)
    # A population that is only too rare for a float must not be taken as absent.
    place = nearest[
        np.where(is_sunk(lap.states[living][:, nearest]).any(axis=0), np.inf, costs).argmin()
    ]
    return place, np.where(living, np.minimum(np.abs(lap.states[:, place]), scales), scales)
