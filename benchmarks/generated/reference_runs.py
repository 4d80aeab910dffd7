"""A case's values along a run, and the fate of a forced or chaotic one, from scipy alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

from benchmarks.generated.families import Case
from benchmarks.generated.reference import End, function
from models.base.arrays import Array

_RAREST = -640  # the logarithm below which a value, in some unit, is no longer a full float
_AGREED = 1e-6  # between two runs at tolerances a hundred times apart
_SEASONS = 240  # that a forced run is followed for; a long one wipes out the past in far fewer
_GAP, _STRETCHES = 1e-7, 150  # of two nearby runs: how far apart they are put, and how often

Rates = Callable[[float, Array], Any]


def _rates(case: Case, logs: bool) -> Rates:
    """Returns the rates of the variables, or of their logarithms."""
    plain = function(case, case.rates)
    if not logs:
        return lambda time, state: plain(*state.tolist(), t=time)

    def per_capita(time: float, logarithms: Array) -> Array:
        state = np.exp(np.minimum(np.maximum(logarithms, _RAREST - 50), 50))
        return plain(*state.tolist(), t=time) / state

    return per_capita


def _begun(case: Case, early: float) -> Array:
    """Returns the logarithms a moment after the start, when no compartment is empty any more."""
    run = solve_ivp(_rates(case, False), (0, early), case.start, "DOP853", rtol=1e-13, atol=1e-25)
    return np.log(run.y[:, -1])


def solved(case: Case, times: Array, logs: bool = True, longest_step: float = np.inf) -> Array:
    """Returns the states (variables, times), NaN from where two tolerances stop agreeing."""
    begin = 1e-3 * times[1] if logs else 0.0
    start, span = _begun(case, begin) if logs else case.start, (begin, times[-1])
    fine, rough = (
        solve_ivp(
            _rates(case, logs), span, start, "DOP853", times[1:], **accuracy, max_step=longest_step
        ).y
        for accuracy in ({"rtol": 1e-13, "atol": 1e-13}, {"rtol": 1e-11, "atol": 1e-11})
    )
    sizes = 1.0 if logs else np.abs(fine).max(axis=1, keepdims=True)
    agreed = np.minimum.accumulate((np.abs(fine - rough) < _AGREED / 10 * sizes).all(axis=0))
    states = np.where(fine > _RAREST, np.exp(fine), np.nan) if logs else fine
    return np.column_stack([case.start, np.where(agreed, states, np.nan)])


def stroboscopic_end(case: Case, period: float) -> End:
    """Returns the fate of forced populations, unless a chaotic transient hides it from one run."""
    fine, rough = (_stroboscopic_end(case, period, tolerance) for tolerance in (1e-11, 1e-9))
    return fine if (fine.kind, fine.period) == (rough.kind, rough.period) else End("unknown")


def _stroboscopic_end(case: Case, period: float, tolerance: float) -> End:
    begin, parts, seasons = 1e-4 * period, 8, _SEASONS if period < 50 else 20
    times = begin + period * np.arange(parts * seasons + 1) / parts
    accuracy = {"rtol": tolerance, "atol": tolerance, "mxstep": 100_000, "tfirst": True}
    rows = odeint(_rates(case, True), _begun(case, begin), times, **accuracy)[-parts * 16 :]
    for count in range(1, 9):
        changes = rows[parts * count :] - rows[: -parts * count]
        dying = (rows[-parts:].max(axis=0) < -20) & ((changes < 0) | (rows[-1] < _RAREST)).all(0)
        if (np.abs(changes[:, ~dying]) < _AGREED).all():
            if (np.ptp(rows[:, ~dying], axis=0) < _AGREED).all():
                return End("equilibrium", np.where(dying, 0.0, np.exp(rows[-1])))
            return End("cycle", period=count * period)
    return End("unknown")


def chaos_or_unknown(case: Case, pace: float) -> End:
    """Returns chaos if two nearby runs keep parting, at about one e-fold in every `pace`."""
    rates, pair, partings = _rates(case, False), np.add(case.start, [[0], [_GAP]]), []
    for _ in range(_STRETCHES):
        one, other = (
            odeint(rates, state, [0, 2 * pace], rtol=1e-11, atol=1e-12, mxstep=9999, tfirst=True)[1]
            for state in pair
        )
        partings.append(np.linalg.norm(other - one) / _GAP)
        pair = np.array([one, one + (other - one) / partings[-1]])
    thirds = np.log(partings).reshape(3, -1).mean(axis=1)
    return End("chaos" if thirds.min() > 0.4 else "unknown")
