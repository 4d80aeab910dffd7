"""Radau IIA collocation of five stages and order 9, for one run where there is no scipy.

It is L-stable, so it suits stiff runs, and its long steps make up for Python's cost on those that
are not stiff. The error that it controls is the defect of the collocation polynomial, at the start
and inside a step, so that rows between the steps are as good as their ends. It takes several
times as long as LSODA, whose interface it has.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from models.base.arrays import Array, radau_nodes

_Function = Callable[[float, Array], Any]

_STAGES = 5
_POWERS = np.arange(1, _STAGES + 1)
_NODES = radau_nodes(_STAGES)
_TO_COEFFICIENTS = np.linalg.inv(_NODES[:, None] ** _POWERS)  # from the stages' rises


def _values_at(shares: Array) -> Array:
    return shares[:, None] ** _POWERS @ _TO_COEFFICIENTS


def _slopes_at(shares: Array) -> Array:
    return _POWERS * shares[:, None] ** (_POWERS - 1) @ _TO_COEFFICIENTS


_SLOPES = _slopes_at(_NODES)
# In the eigenvectors of that matrix, Newton's system falls apart into one for each stage.
_SHIFTS, _FROM_MODES = np.linalg.eig(_SLOPES)
_TO_MODES, _REAL_MODE = np.linalg.inv(_FROM_MODES), int(np.abs(_SHIFTS.imag).argmin())
_PROBE = 0.43  # of a step: the middle of the widest gap between nodes
_AT_PROBE, _PROBED_SLOPES = _values_at(np.array([_PROBE]))[0], _slopes_at(np.array([0, _PROBE]))
_START_WEIGHT = np.array([[0.2], [1.0]])  # the defect is five times as large at the start

_PARTS = 4  # of each step are handed out, since its ends alone are too far apart to draw
_AT_PARTS = _values_at(np.arange(1, _PARTS + 1) / _PARTS)
_MOST_ITERATIONS = 9
_SETTLED = 0.02  # in tolerances: what Newton's iteration may leave
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.8, 0.1, 4.0
_FIRST_CHANGE = 0.01  # of a variable's size
_NUDGE = 1e-8  # of a variable's size, for a Jacobian by differences


class Radau:
    """Goes from `start` at t = 0 to `until`. `status` is "running", "finished" or "failed"."""

    njev = 1  # it always uses a Jacobian

    def __init__(
        self,
        rates: _Function,
        start: Array,
        until: float,
        *,
        max_step: float,
        rtol: float,
        atol: Array,
        jac: _Function | None,
    ) -> None:
        self.t, self.y, self.status = 0.0, start, "running"
        self._rates, self._jacobian = rates, jac or self._differences
        self._until, self._longest, self._rtol, self._atol = until, max_step, rtol, atol
        self._shifts = _SHIFTS[:, None, None] * np.eye(len(start))
        sizes = np.abs(start) + atol / rtol
        speed = float(np.nan_to_num(np.abs(np.array(rates(0.0, start)) / sizes)).max())
        self._proposed = until * _FIRST_CHANGE / max(1.0, speed * until)
        self._last = _Polynomial(0.0, until, start, np.zeros((_STAGES, len(start))))
        self._parts: list[tuple[float, Array]] = []

    def step(self) -> None:
        if not self._parts and not self._advance():
            self.status = "failed"
            return
        self.t, self.y = self._parts.pop()
        if self.t >= self._until:
            self.status = "finished"

    def dense_output(self) -> "_Polynomial":
        return self._last

    def _advance(self) -> bool:
        time, state = self.t, self.y
        slope, jacobian = self._rates(time, state), self._jacobian(time, state)
        step, most = min(self._proposed, self._longest), _MOST_FACTOR
        while time + step / _PARTS > time:
            left = self._until - time
            step = left if step >= left * (1 - 1e-9) else min(step, left / 2)  # leaves no sliver
            rises, error = self._attempt(step, slope, jacobian)
            factor = _SAFETY * max(error, 1e-10) ** (-1 / (_STAGES + 1))
            if error <= 1:
                self._proposed = step * min(factor, most)
                self._keep(step, self._until if step == left else time + step, rises)
                return True
            step, most = step * (max(factor, _LEAST_FACTOR) if error < np.inf else 0.4), 1.0
        return False

    def _keep(self, step: float, end: float, rises: Array) -> None:
        states = self.y + _AT_PARTS @ rises
        states[-1] = self.y + rises[-1]
        times = [*(self.t + step * part / _PARTS for part in range(1, _PARTS)), end]
        self._parts = list(zip(times, states, strict=True))[::-1]
        self._last = _Polynomial(self.t, step, self.y, _TO_COEFFICIENTS @ rises)

    def _attempt(self, step: float, slope: Any, jacobian: Array) -> tuple[Array, float]:
        """The stages' rises, and the error in tolerances: infinite if they were not found."""
        state, times = self.y, self.t + step * _NODES
        rises = self._last(times).T - state
        try:
            inverses = np.linalg.inv(self._shifts - step * jacobian)
        except np.linalg.LinAlgError:
            return rises, np.inf
        rates, moments, before, scale = self._rates, times.tolist(), np.inf, None
        for _ in range(_MOST_ITERATIONS):
            misses = step * np.array(list(map(rates, moments, state + rises))) - _SLOPES @ rises
            change = (_FROM_MODES @ (inverses @ (_TO_MODES @ misses)[..., None])[..., 0]).real
            rises = rises + change
            if scale is None:
                scale = self._atol + self._rtol * np.maximum(abs(state), abs(state + rises[-1]))
            size = float(abs(change / scale).max())
            if not size < before:
                break
            still_to_come = size if before == np.inf else size * size / (before - size)
            if still_to_come < _SETTLED:
                inside = rates(self.t + _PROBE * step, state + _AT_PROBE @ rises)
                defects = step * np.array([slope, inside]) - _PROBED_SLOPES @ rises
                errors = _START_WEIGHT * defects @ inverses[_REAL_MODE].real.T
                error = float(abs(errors / scale).max())
                return rises, error if error == error else np.inf
            before = size
        return rises, np.inf

    def _differences(self, time: float, state: Array) -> Array:
        nudges = _NUDGE * (np.abs(state) + self._atol / self._rtol)
        moved = np.array([self._rates(time, near) for near in state + np.diag(nudges)])
        slopes = (moved - self._rates(time, state)).T / nudges
        return np.where(np.isfinite(slopes), slopes, 0.0)


class _Polynomial:
    """One step. Gives (variables,) at a time, and (variables, times) at several."""

    def __init__(self, begin: float, length: float, start: Array, coefficients: Array) -> None:
        self._begin, self._length = begin, length
        self._start, self._coefficients = start, coefficients

    def __call__(self, times: Array | float) -> Array:
        shares = np.asarray((times - self._begin) / self._length)[..., None]
        return (self._start + shares**_POWERS @ self._coefficients).T
