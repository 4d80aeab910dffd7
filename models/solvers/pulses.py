"""Keeps a step from leaping over a pulse in time, which error control alone would never see."""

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
_SAMPLES = np.linspace(0, 1, 4)[:, None]


def _terms(system: System) -> Compiled:
    """The switches and bumps that depend on time, and on no variable."""
    if not system.mentions_time:
        return Compiled([])
    nodes = list(walk(system.rates))
    marks = {TIME: {"time"}} | {node: {"state"} for node in (*system.state_symbols, *system.delays)}
    uses = fold(nodes, lambda _node, args: set[str]().union(*args), marks)
    wanted = ("exp", "tanh", "cosh", "max", "min")
    terms: list[Node] = [
        node
        for node, used in zip(nodes, uses, strict=True)
        if used == {"time"} and (is_step(node.op) or node.op in wanted)
    ]
    return Compiled(terms[:30], [TIME], system.parameter_symbols)


def has_pulses(system: System) -> bool:
    return bool(system.derived(_terms, lambda: _terms(system)).outputs)


class Lookout:
    def __init__(self, batch: Batch, until: float) -> None:
        self.terms = batch.system.derived(_terms, lambda: _terms(batch.system))
        self.parameters, self.finest = batch.parameters, _FINEST * until
        self.switches = np.array([is_step(node.op) for node in self.terms.outputs])[:, None]

    def shorten(self, stepper: Stepper) -> None:
        """Halves the proposed steps until they cross no switch and hide no bump."""
        for _ in range(30 if self.terms.outputs else 0):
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
        bumps = (unseen > 0.2 * np.abs(seen).max(axis=1) + 1e-6) & np.isfinite(unseen)
        return np.asarray(np.where(self.switches, low < high, bumps).any(axis=0))
