"""A case's equilibria and fate from scipy alone: many starts of `root`, and one long run."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import null_space
from scipy.optimize import root
from scipy.special import lambertw

from benchmarks.generated.families import Case
from models.base.arrays import Array

_STARTS = 400
_HORIZONS = (150, 1500, 15_000)
_ACCURACY = {"rtol": 1e-10, "atol": 1e-14}
_RAREST = 1e-70  # a population's own atol, or a deep trough would take it below zero
_RAMP = 1e-7  # a switch is run as a ramp this wide, which slides as Filippov's rule says
_UNBOUNDED = 1e7


class Rest(NamedTuple):
    state: Array
    growth: float  # of the leading mode


class End(NamedTuple):
    kind: str  # as in `analyse`, or "unknown"
    state: Array | None = None
    period: float = 0.0


def function(case: Case, formulas: list[str]) -> Callable[..., Any]:
    """Returns them as a function of the state, `past`, `side` and t. They are never a user's."""
    names = ", ".join(f"x{row}" for row in range(len(case.start)))
    code = f"lambda {names}, past=0.0, side=0.0, t=0.0: ({', '.join(formulas)},)"
    known = {name: getattr(math, name) for name in ("tanh", "sin", "cos")}
    return eval(code, {"exp": np.exp, "heav": lambda x: float(x >= 0), **known})


def _jacobian(rates: Callable[[Array], Any], at: Array) -> Array:
    steps = np.diag(1e-6 * (np.abs(at) + 1e-2))
    return np.array([np.subtract(rates(at + h), rates(at - h)) / (2 * h.sum()) for h in steps]).T


class Reference:
    def __init__(self, case: Case) -> None:
        self.case, self.start = case, np.array(case.start)
        self.rates, self.guard = function(case, case.rates), function(case, [case.guard or "1"])
        self.totals = np.reshape(case.totals or [], (-1, len(self.start)))
        self.moves = null_space(self.totals) if case.totals else np.eye(len(self.start))

    def rests(self, also_from: list[Array]) -> list[Rest]:
        """Returns the roots from random starts at every scale, and from the points to check."""
        chance, size = np.random.default_rng(0), len(self.start)
        starts = chance.normal(size=(_STARTS, size)) * 10 ** chance.uniform(-1, 1.5, (_STARTS, 1))
        starts *= chance.random(starts.shape) < 0.7
        starts = np.abs(starts) if self.case.totals else starts
        found: list[Rest] = []
        for start in (*starts, *also_from):
            for rest in self._from(start):
                if not any(same(rest.state, other.state) for other in found):
                    found.append(rest)
        return found

    def _from(self, start: Array) -> list[Rest]:
        if not self.case.guard or self.case.reset:
            return self._smooth(start, 0.0)
        own = [
            rest
            for side in (0.0, 1.0)
            for rest in self._smooth(start, side)
            if (self.guard(*rest.state)[0] > 0) == side
        ]
        return own + self._sliding(start)

    def _smooth(self, start: Array, side: float) -> list[Rest]:
        def steady(state: Array) -> Array:
            return np.array(self.rates(*state, state[0], side))

        def on_level(state: Array) -> Array:
            return np.append(self.moves.T @ steady(state), self.totals @ (state - self.start))

        state = _solved(on_level if self.case.totals else steady, start)
        if state is None or (self.case.totals and state.min() < -1e-9):
            return []
        if delay := self.case.delay:
            ((now, then),) = _jacobian(lambda pair: self.rates(*pair), state.repeat(2))
            leading = now + lambertw(then * delay * np.exp(-now * delay)).real / delay
            return [Rest(state, leading)]
        matrix = self.moves.T @ _jacobian(steady, state) @ self.moves
        return [Rest(state, np.linalg.eigvals(matrix).real.max())]

    def _sliding(self, start: Array) -> list[Rest]:
        """The rates are linear in `side`, so it is its own share."""

        def equations(point: Array) -> Array:
            return np.append(self.rates(*point[:-1], side=point[-1]), self.guard(*point[:-1]))

        point = _solved(equations, np.append(start, 0.5))
        if point is None or not 0 < point[-1] < 1:
            return []
        matrix = _jacobian(equations, point)
        if matrix[-1, :-1] @ matrix[:-1, -1] >= 0:
            return []
        on_the_ramp = matrix[:-1, :-1] + np.outer(matrix[:-1, -1], matrix[-1, :-1]) / _RAMP
        return [Rest(point[:-1], np.linalg.eigvals(on_the_ramp).real.max())]

    def end(self, rests: list[Rest]) -> End:
        for horizon in _HORIZONS[: 2 if self.case.delay else None]:
            run = self._delayed if self.case.delay else self._plain
            state, peaks = run(horizon)
            if not np.abs(state).max() < _UNBOUNDED / 2:
                return End("unbounded")
            for rest in rests:
                if rest.growth < 0 and np.abs(rest.state - state).max() < 1e-6:
                    return End("equilibrium", rest.state)
            if period := _period(peaks[peaks[:, 0] > horizon / 2]):
                return End("cycle", period=period)
        return End("unknown")

    def _plain(self, horizon: float) -> tuple[Array, Array]:
        """Returns the last state, and a row of time and state for each event, or else peak."""

        def rates(_t: float, state: Array) -> Any:
            return self.rates(*state, side=min(max(self.guard(*state)[0] / _RAMP, 0), 1))

        def peak(time: float, state: Array) -> float:  # offset, so that noise at rest makes none
            return sum(rates(time, state)) + 1e-7

        def escape(_t: float, state: Array) -> float:
            return np.abs(state).max() - _UNBOUNDED

        def event(_t: float, state: Array) -> float:
            return self.guard(*state)[0] if self.case.reset else 1.0

        for stopper, direction in ((peak, -1), (escape, 1), (event, 1)):
            vars(stopper).update(direction=direction, terminal=stopper is not peak)
        method = "Radau" if self.case.guard and not self.case.reset else "LSODA"
        time, state, rows = 0.0, self.start, []
        absent = self.start * (1 - np.eye(len(state)))
        breeds = [rates(0.0, one)[row] == 0 for row, one in enumerate(absent)]
        accuracy = _ACCURACY | {"atol": np.where(breeds, _RAREST, _ACCURACY["atol"])}
        while True:
            events = [peak, escape, event]
            run = solve_ivp(rates, (time, horizon), state, method, events=events, **accuracy)
            time, state = run.t[-1], run.y[:, -1].copy()
            if not run.t_events[2].size:
                break
            rows.append([time, *state])
            state[0] *= self.case.reset
        peaks = [[t, *y] for t, y in zip(run.t_events[0], run.y_events[0], strict=True)]
        blew_up = run.status == -1 and np.abs(state).max() > 1e3
        rows = rows if rows and rows[-1][0] > horizon / 2 else peaks
        return state * (np.inf if blew_up else 1), np.reshape(rows, (-1, 1 + len(state)))

    def _delayed(self, horizon: float) -> tuple[Array, Array]:
        """Returns the same by the method of steps."""
        delay, state, rows = self.case.delay, self.start, []
        before: Callable[[float], Array] = lambda _t: self.start  # noqa: E731

        def rates(time: float, now: Array) -> Any:
            return self.rates(now[0], before(time - delay)[0])

        def peak(time: float, now: Array) -> float:
            return rates(time, now)[0] + 1e-7

        vars(peak).update(direction=-1)
        for begin in np.arange(0, horizon, delay):
            span = (begin, begin + delay)
            run = solve_ivp(rates, span, state, "DOP853", None, True, peak, **_ACCURACY)
            rows += [[t, *y] for t, y in zip(run.t_events[0], run.y_events[0], strict=True)]
            before, state = run.sol, run.y[:, -1]
        return state, np.reshape(rows, (-1, 2))


def same(one: Array, other: Array) -> bool:
    return bool(np.allclose(one, other, rtol=1e-5, atol=1e-7))


def _solved(equations: Callable[[Array], Array], start: Array) -> Array | None:
    """Returns a root, if it is simple and Newton's next step from it is tiny."""
    point = root(equations, start, options={"xtol": 1e-13}).x
    matrix = _jacobian(equations, point)
    if not (np.isfinite(matrix).all() and np.linalg.cond(matrix) < 1e11):
        return None
    step = np.linalg.solve(matrix, equations(point))
    return point - step if (np.abs(step) < 1e-8 * (1 + np.abs(point))).all() else None


def _period(peaks: Array) -> float:
    """Returns the least time after which the peaks repeat, in state and in spacing."""
    for count in range(1, min(32, len(peaks) // 3) + 1):
        changes = peaks[count:] - peaks[:-count]
        if np.abs(changes[:, 1:]).max() < 1e-6 and np.ptp(changes[:, 0]) < 1e-6 * changes[-1, 0]:
            spread = np.abs(peaks[-1, 1:] - peaks[-1 - count // 2, 1:]).max()
            return float(changes[-1, 0]) if count == 1 or spread > 1e-3 else 0.0
    return 0.0
