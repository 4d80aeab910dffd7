"""Euler–Maruyama for Itô equations, with Heun's step for the drift; and maps with noise.

A variable that is a factor of both its drift and its noise is stepped in its logarithm, so it keeps
its sign. One whose terms only vanish at zero is absorbed there. The strong order is in general ½,
which suits ensembles better than one exact path.
"""

import numpy as np

from models.algebra.expression import ZERO
from models.algebra.simplify import divide_out, simplify
from models.base.arrays import Array
from models.solvers.fixed_step import FixedStep, Moment
from models.system.system import System

_INWARDS = 1e-6  # of a step: its ends never read a rate at the moment that it switches


class EulerMaruyama:
    """Holds the drift and the diffusion: per capita, for a variable stepped in its logarithm."""

    def __init__(self, system: System) -> None:
        rows, logarithmic, absorbed = [], [], []
        for index, name in enumerate(system.state_symbols):
            whole = [system.rates[index], *(source[index] for source in system.noise)]
            shares = [share for term in whole if (share := divide_out(term, name))]
            logarithmic.append(len(shares) == len(whole) and not system.discrete)
            absorbed.append(set(simplify(whole, {name: ZERO})) == {ZERO} and not system.discrete)
            rows.append(shares if logarithmic[-1] else whole)
        self.logarithmic, self._absorbed = np.array([logarithmic, absorbed])[:, :, None]
        self.drift = system.moving([row[0] for row in rows])
        self.diffusion = system.moving([term for row in rows for term in row[1:]])
        self._system = system
        self.step = FixedStep(system, self._advance, 3, kicks=len(system.noise) + 1)

    def moved(self, state: Array, change: Array) -> Array:
        if self.logarithmic.all():
            return state * np.exp(change)
        moved = np.where(self.logarithmic, state * np.exp(change), state + change)
        return np.where(self._absorbed & (moved * state < 0), 0.0, moved)

    def _advance(self, now: Moment) -> Array:
        system, state, (before, early, late) = self._system, now.state, now.past
        if system.discrete:
            return now.call(self.drift, now.time, state, early) + self._push(now, now.time, early)
        # A lag that is no whole number of steps falls between two of them.
        part = now.lags - np.floor(now.lags)
        time, delayed = now.time + _INWARDS * now.length, early + part * (before - early)
        push, drift = self._push(now, time, delayed), now.call(self.drift, time, state, delayed)
        ahead = self.moved(state, push + now.length * drift)
        if system.delays:
            late = np.where(now.lags < 1, ahead[system.delayed_rows], late)
            delayed = late + part * (early - late)
        drift = drift + now.call(self.drift, now.time + (1 - _INWARDS) * now.length, ahead, delayed)
        return self.moved(state, push + now.length / 2 * drift)

    def _push(self, now: Moment, time: Array, delayed: Array) -> Array:
        factors = now.call(self.diffusion, time, now.state, delayed)
        factors = factors.reshape(len(now.state), len(now.kicks) - 1, -1)
        # With Itô's correction, for the variables stepped in their logarithm.
        kicks = now.kicks[:-1] - factors * (self.logarithmic[..., None] / 2 * now.kicks[-1])
        return np.add.reduce(factors * kicks, axis=1)
