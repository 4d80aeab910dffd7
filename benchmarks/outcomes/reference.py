"""Where one long run ends, by scipy on the populations' logarithms. It shares no code of ours."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.outcomes.families import NAMES, Community
from models.base.arrays import Array

_UNTIL, _ITERATES, _SAMPLES = 2400.0, 40_000, 24_000
_FLOOR, _CEILING = -250.0, math.log(1e9)  # of a logarithm
_GONE, _STILL, _STEADY = 1e-9, 1e-4, 0.02


class End(NamedTuple):
    kind: str  # "rest", "motion", "unbounded", or "open" if it is still on its way
    alive: tuple[bool, ...] = ()
    mean: Array = np.zeros(0)
    high: Array = np.zeros(0)


def _function(case: Community, p: float, q: float) -> Callable[..., Any]:
    names = {"exp": math.exp, "sin": math.sin, "pi": math.pi, "p": p, "q": q}
    variables = ", ".join(NAMES[: len(case.rates)])
    return eval(f"lambda t, past, {variables}: ({', '.join(case.rates)},)", names)


def _logarithms(case: Community, p: float, q: float, start: Array) -> Array | None:
    """Returns them (variables, times) at even times, or None if the run escapes."""
    rates, logs = _function(case, p, q), np.log(start)
    if case.discrete:
        path = [logs.tolist()]
        for _ in range(_ITERATES):
            state = [math.exp(max(one, _FLOOR)) for one in path[-1]]
            gains = zip(path[-1], rates(0, 0, *state), state, strict=True)
            path.append([log + math.log(max(new / old, 1e-300)) for log, new, old in gains])
        return np.array(path).T
    before: Callable[[float], Array] = lambda _time: np.log(start)  # noqa: E731

    def growth(time: float, logs: Array) -> list[float]:
        state = [math.exp(min(max(one, _FLOOR), 2 * _CEILING)) for one in logs.tolist()]
        past = math.exp(before(time - case.delay)[0]) if case.delay else 0.0
        return [rate / size for rate, size in zip(rates(time, past, *state), state, strict=True)]

    def escapes(_time: float, logs: Array) -> float:
        return _CEILING - logs.max()

    escapes.terminal = True  # type: ignore[attr-defined]
    leg, pieces = case.delay or case.harvest or _UNTIL, []
    until = _UNTIL if leg == _UNTIL else _UNTIL / 2
    times = (np.arange(_SAMPLES) + 0.37) * until / _SAMPLES
    for begin in np.arange(0, until, leg):
        logs[0] += math.log(1 - q) if case.harvest else 0
        method = "LSODA" if leg == _UNTIL else "RK45"
        run = solve_ivp(
            growth, (begin, begin + leg), logs, method, None, True, escapes, rtol=1e-8, atol=1e-8
        )
        if run.status:
            return None
        before, logs = run.sol, run.y[:, -1].copy()
        if (own := times[(times >= begin) & (times < begin + leg)]).size:
            pieces.append(run.sol(own))
    return np.hstack(pieces)


def end_of(case: Community, p: float, q: float, start: Array) -> End:
    if (logs := _logarithms(case, p, q, start)) is None:
        return End("unbounded")
    *_, earlier, later = np.array_split(logs, 4, axis=1)
    falls = later.max(axis=1) < earlier.max(axis=1)
    earlier, later = np.exp(earlier), np.exp(later)
    alive, high = later.max(axis=1) > _GONE, later.max(axis=1)
    swings = [np.ptp(one[alive], axis=1) / high[alive] for one in (earlier, later)]
    still = (swings[1] < _STILL).all()
    steady = np.allclose(earlier.max(axis=1)[alive], high[alive], _STEADY, 0)
    steady &= still or np.allclose(*swings, _STEADY, _STILL)
    if not (steady and falls[~alive].all()):
        return End("open")
    late = np.hstack([earlier, later])
    swinging = late[np.ptp(late, axis=1).argmax()]
    rises = np.flatnonzero(np.diff((swinging > swinging.mean()).astype(int)) > 0)
    laps = late[:, rises[0] : rises[-1]] if len(rises) > 1 and not still else later
    return End("rest" if still else "motion", tuple(alive), laps.mean(axis=1) * alive, high * alive)
