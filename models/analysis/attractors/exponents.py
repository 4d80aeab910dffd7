"""The Lyapunov exponents that go with a fate. A cycle's are log |μ| of its Floquet multipliers."""

from typing import NamedTuple

import numpy as np

from models.analysis.attractors.fate import Fate, FateKind, scales_of
from models.analysis.attractors.floquet import log_multipliers
from models.analysis.attractors.lyapunov import Exponents, Finding, LyapunovOptions, measure
from models.analysis.attractors.tangent import Motion, TangentSpace, has_jumps
from models.analysis.equilibria.factors import AT_REST
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.solvers.run import Run, SolverOptions, Stop
from models.system.batch import Batch


class _Spectra(NamedTuple):
    least_work: float = 5000  # for a torus, or a motion that is undecided
    pieces: int = 8  # of a flow's lap
    tolerances: tuple[float, float] = (1e-8, 1e-7)  # of two laps, whose difference is the error
    lap_work: float = 100_000
    resolved: tuple[float, float] = (1e-6, 1e-13)  # of a flow's or a map's matrix's size
    safety: float = 2  # times that difference
    closure: float = 1e-4  # in log |μ|: what is left by a lap that does not quite close


_SPECTRA = _Spectra()


@quiet
def exponents_of(
    batch: Batch, start: Array, fate: Fate, search: Search, work: float = 0.0
) -> Exponents | None:
    """Returns all that can be measured of a motion that lasts.

    With no `work` to spare, a torus gets only a first look, and a cycle only its multipliers.
    """
    first, cycle, periods = fate.exponents, fate.cycle, search.periods(batch)
    if first or not fate.lasting or (fate.kind is FateKind.UNDECIDED and not work):
        return first
    late = Run(fate.times, fate.late, Stop.FINISHED, float(fate.times[-1]))
    motion = Motion(batch, start, late, scales_of(fate.late, periods, search), periods)
    if cycle and fate.kind is FateKind.CYCLE:
        if not (batch.step[0] or batch.lags.any()):  # the run itself may not have arrived yet
            motion = motion._replace(
                late=late._replace(times=cycle.origin + cycle.times, states=cycle.states)
            )
        if batch.system.is_small and not (batch.lags.any() or has_jumps(batch)):
            return _of_cycle(TangentSpace(motion), cycle.period)
        if not work:
            return None
    work = max(work, _SPECTRA.least_work)
    return measure(motion, LyapunovOptions(work, work, work, work, ensemble=0))


def _of_cycle(space: TangentSpace, period: float) -> Exponents | None:
    """Returns them from two laps, as far as those resolve them."""
    (times, states, *_), step = space.motion.late, space.motion.batch.step[0]
    if not space.count:
        return None
    if step:
        lap = np.flatnonzero(times > times[-1] - period + step / 2)
        laps = (space.step_matrices(times[at], states[:, at]) for at in (lap, lap - len(lap)))
        logs, other = (_logs(one, None, np.linalg.slogdet(one).logabsdet.sum(), 1) for one in laps)
    else:
        logs, other = (_of_lap(space, period, one) for one in _SPECTRA.tolerances)
    errors = _SPECTRA.safety * np.abs(logs - other) + _SPECTRA.closure
    if not (count := int(np.logical_and.accumulate(np.isfinite(errors)).sum())):
        return None
    return Exponents(logs[:count] / period, errors[:count] / period, Finding.CALM, space.count)


def _of_lap(space: TangentSpace, period: float, tolerance: float) -> Array:
    batch, autonomous = space.motion.batch, space.motion.has_zero_exponent
    (origins, states), times = space.along(1), np.array([0, period / _SPECTRA.pieces])
    # Where the volume alone gives the one multiplier, no vector need be followed.
    frame = np.eye(space.count) if space.count > 1 + autonomous else np.zeros((space.count, 1))
    legs, options = [], SolverOptions(tolerance, work=_SPECTRA.lap_work)
    for _ in range(_SPECTRA.pieces):
        legs.append(leg := space.carry(origins, states, frame[None], times, options))
        if leg.stops[0] != Stop.FINISHED:
            return np.full(space.count, np.nan)
        origins, states = origins + times[-1], leg.states
    transfers = np.vstack([leg.frames[-1] for leg in legs]) * np.ones(space.count)
    log_volume = sum(leg.log_volumes[0] for leg in legs)
    if not autonomous:
        return _logs(transfers, None, log_volume, 0)
    ends = np.hstack([leg.states for leg in legs])
    rates = batch.system.change(ends.shape[1:], AT_REST, ends, batch.parameters[:, 0])
    velocities = rates[space.rows].T / space.units(ends)
    return -np.sort(-np.append(_logs(transfers, velocities, log_volume, 0), 0.0))


def _logs(transfers: Array, velocities: Array | None, log_volume: float, discrete: int) -> Array:
    """Returns log |μ|, with NaN from the first that some piece's error may have swamped."""
    logs = log_multipliers(transfers, velocities, log_volume).real
    if len(logs) > 1 and np.isfinite(transfers).all():
        strengths = np.linalg.svd(transfers, compute_uv=False)
        clear = (strengths > _SPECTRA.resolved[discrete] * strengths[:, :1]).sum(axis=1).min()
        if clear < transfers.shape[1] - 1:
            logs[max(clear - (velocities is not None), 0) :] = np.nan
    return logs
