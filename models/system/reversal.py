"""A flow with its time reversed."""

from dataclasses import replace

from models.algebra.expression import TIME, make, substitute
from models.algebra.simplify import build
from models.system.batch import Batch
from models.system.system import System


def time_reversed(batch: Batch) -> Batch:
    """Returns the batch whose runs are the original's past, without delays or noise."""
    system = batch.system.without_delays
    return replace(batch, system=system.derived(_reversed, lambda: _reversed(system)), seed=None)


def _reversed(system: System) -> System:
    rates = substitute(list(system.rates), replacements={TIME: make("neg", TIME)})
    return replace(system, rates=tuple(build("neg", rate) for rate in rates), _memo={})
