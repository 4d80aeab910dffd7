"""A cycle's Lyapunov exponents, log |μ| of its Floquet multipliers, from the tangent equations."""

from typing import NamedTuple

import numpy as np

from models.analysis.attractors.variational.floquet import log_multipliers
from models.analysis.attractors.variational.lyapunov import Exponents, Finding
from models.analysis.attractors.variational.tangent import TangentSpace
from models.analysis.equilibria.factors import AT_REST
from models.base.arrays import Array
from models.solvers.run import SolverOptions, Stop


class _Laps(NamedTuple):
    pieces: int = 8  # of a flow's lap
    tolerances: tuple[float, float] = (1e-8, 1e-7)  # of two laps, whose difference is the error
    lap_work: float = 800_000
    resolved: tuple[float, float] = (1e-6, 1e-13)  # of a flow's or a map's matrix's size
    safety: float = 2  # times that difference
    closure: float = 1e-4  # in log |μ|: what is left by a lap that does not quite close


_LAPS = _Laps()


def cycle_exponents(space: TangentSpace, period: float) -> Exponents | None:
    """Returns the exponents from two laps, as far as those resolve them."""
    (times, states, *_), step = space.motion.late, space.motion.batch.step[0]
    if not space.count or (step and space.underflows):
        return None
    if step:
        miss = 0.0
        lap = np.flatnonzero(times > times[-1] - period + step / 2)
        laps = (space.step_matrices(times[at], states[:, at]) for at in (lap, lap - len(lap)))
        logs, other = (_logs(one, None, np.linalg.slogdet(one).logabsdet.sum(), 1) for one in laps)
    else:
        (logs, miss), (other, _) = (_of_lap(space, period, one) for one in _LAPS.tolerances)
    errors = _LAPS.safety * (np.abs(logs - other) + miss) + _LAPS.closure
    if not (count := int(np.logical_and.accumulate(np.isfinite(errors)).sum())):
        return None
    return Exponents(logs[:count] / period, errors[:count] / period, Finding.CALM, space.count)


def _of_lap(space: TangentSpace, period: float, tolerance: float) -> tuple[Array, float]:
    """Returns log |μ|, and what the lap's failure to close adds to it by a change of units."""
    batch, autonomous = space.motion.batch, space.motion.has_zero_exponent
    # Where the volume alone gives the one multiplier, no vector need be followed.
    by_volume = space.count <= 1 + autonomous
    if space.underflows and not by_volume:
        return np.full(space.count, np.nan), 0.0
    frame = np.zeros((space.count, 1)) if by_volume else np.eye(space.count)
    pieces = 1 if by_volume else _LAPS.pieces
    (origins, states), times = space.along(1), np.array([0, period / pieces])
    legs, options = [], SolverOptions(tolerance, work=_LAPS.lap_work / pieces)
    first_units = space.units(states)
    for _ in range(pieces):
        legs.append(leg := space.carry(origins, states, frame[None], times, options))
        if leg.stops[0] != Stop.FINISHED:
            return np.full(space.count, np.nan), 0.0
        origins, states = origins + times[-1], leg.states
    transfers = np.vstack([leg.frames[-1] for leg in legs]) * np.ones(space.count)
    log_volume = sum(leg.log_volumes[0] for leg in legs)
    miss = float(np.abs(np.log(space.units(states) / first_units)).sum())
    if not autonomous:
        return _logs(transfers, None, log_volume, 0), miss
    ends = np.hstack([leg.states for leg in legs])
    rates = batch.system.change(ends.shape[1:], AT_REST, ends, batch.parameters[:, 0])
    velocities = rates[space.rows].T / space.units(ends)
    return -np.sort(-np.append(_logs(transfers, velocities, log_volume, 0), 0.0)), miss


def _logs(transfers: Array, velocities: Array | None, log_volume: float, discrete: int) -> Array:
    """Returns log |μ|, with NaN from the first that some piece's error may have swamped."""
    logs = log_multipliers(transfers, velocities, log_volume).real
    if len(logs) > 1 and np.isfinite(transfers).all():
        strengths = np.linalg.svd(transfers, compute_uv=False)
        clear = (strengths > _LAPS.resolved[discrete] * strengths[:, :1]).sum(axis=1).min()
        if clear < transfers.shape[1] - 1:
            logs[max(clear - (velocities is not None), 0) :] = np.nan
    return logs
