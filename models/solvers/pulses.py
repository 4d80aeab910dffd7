"""Keeps a step from leaping over a pulse in time, which error control alone would never see.

Interval arithmetic bounds each switch and bump over the proposed step, which is halved while a
switch may flip in it or the bounds reach well past a few samples. Only terms that depend on time
and on no variable are watched, and only step functions and those in `_BUMPS`. A pulse written
otherwise, such as sin(t)^1000000, can be missed.
"""

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import TIME, Node, fold, walk
from models.algebra.functions import is_step
from models.algebra.intervals import Interval, enclose
from models.base.arrays import Array
from models.solvers.dormand_prince import Stepper
from models.system.batch import Batch
from models.system.system import System

_FINEST = 1e-8  # of the end time: a step this short may cross a switch
_MOST_HALVINGS = 30  # enough to bring a step of the whole run below _FINEST
_BUMPS = ("exp", "tanh", "cosh", "max", "min")  # what a pulse with no jump is usually made of
_MOST_TERMS = 30  # each is bounded at every step, so any more go unwatched
_SAMPLES = np.linspace(0, 1, 4)[:, None]  # shares of a step, standing for what its stages see
# A bump is hidden if its bounds pass the samples by this share of their size, plus a floor that
# keeps its far tails from counting.
_HIDDEN_SHARE, _HIDDEN_FLOOR = 0.2, 1e-6


def _terms(system: System) -> Compiled:
    """The switches and bumps that depend on time, and on no variable."""
    if not system.mentions_time:
        return Compiled([])
    nodes = list(walk(system.rates))
    marks = {TIME: {"time"}} | {node: {"state"} for node in (*system.state_symbols, *system.delays)}
    uses = fold(nodes, lambda _node, args: set[str]().union(*args), marks)
    terms: list[Node] = [
        node
        for node, used in zip(nodes, uses, strict=True)
        if used == {"time"} and (is_step(node.op) or node.op in _BUMPS)
    ]
    return Compiled(terms[:_MOST_TERMS], [TIME], system.parameter_symbols)


def has_pulses(system: System) -> bool:
    """Whether the rates hold a term that a `Lookout` would watch."""
    return bool(system.derived(_terms, lambda: _terms(system)).outputs)


class Lookout:
    """Watches one batch's switches and bumps in time."""

    def __init__(self, batch: Batch, until: float) -> None:
        self.terms = batch.system.derived(_terms, lambda: _terms(batch.system))
        self.parameters = batch.parameters
        self.finest = _FINEST * until
        self.switches = np.array([is_step(node.op) for node in self.terms.outputs])[:, None]

    def shorten(self, stepper: Stepper) -> None:
        """Halves the proposed steps until they cross no switch and hide no bump."""
        if not self.terms.outputs:
            return
        for _ in range(_MOST_HALVINGS):
            steps = np.minimum(stepper.proposed, stepper.until - stepper.time)
            risky = stepper.running & (steps > self.finest) & self._hide(stepper.time, steps)
            if not risky.any():
                return
            stepper.proposed = np.where(risky, steps / 2, stepper.proposed)

    def _hide(self, time: Array, steps: Array) -> Array:
        span, fixed = Interval([time], [time + steps]), Interval(self.parameters, self.parameters)
        low, high = enclose(self.terms, time.shape, span, fixed)
        seen = self.terms((len(_SAMPLES), len(time)), [time + steps * _SAMPLES], self.parameters)
        unseen = np.maximum(high - seen.max(axis=1), seen.min(axis=1) - low)
        allowed = _HIDDEN_SHARE * np.abs(seen).max(axis=1) + _HIDDEN_FLOOR
        bumps = (unseen > allowed) & np.isfinite(unseen)
        return np.asarray(np.where(self.switches, low < high, bumps).any(axis=0))
