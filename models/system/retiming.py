"""Systems whose time is shifted, scaled or reversed, since every run goes forwards from t = 0."""

from dataclasses import replace
from functools import partial

from models.algebra.expression import TIME, make, substitute, symbol
from models.algebra.simplify import build
from models.base.arrays import Array
from models.system.batch import Batch
from models.system.system import System


def time_shifted(batch: Batch, origins: Array) -> Batch:
    """Returns the batch whose runs begin at these times. It must have no delay."""
    system = batch.system
    name = f"#origin{len(system.parameters)}"  # its own, so that one shift adds to another

    def shifted() -> System:
        later = partial(substitute, replacements={TIME: make("add", TIME, symbol(name))})
        events = tuple(event.mapped(later) for event in system.events)
        return replace(system, rates=tuple(later(system.rates)), events=events)

    return batch.with_parameters(time_shifted, shifted, [name], origins)


def time_scaled(batch: Batch, paces: Array) -> Batch:
    """Returns the autonomous flow at these paces, with no delay or noise. Negative is backwards."""
    system = batch.system.without_delays

    def scaled() -> System:
        rates = tuple(build("mul", symbol("#pace"), rate) for rate in system.rates)
        return replace(system, rates=rates)

    flow = replace(batch, system=system, step=0 * batch.step, seed=None)
    return flow.with_parameters(time_scaled, scaled, ["#pace"], paces)


def time_reversed(batch: Batch) -> Batch:
    """Returns the batch whose runs are the original's past, without delays or noise."""
    system = batch.system.without_delays

    def backwards() -> System:
        rates = substitute(system.rates, {TIME: make("neg", TIME)})
        return replace(system, rates=tuple(build("neg", rate) for rate in rates), _memo={})

    return replace(batch, system=system.derived(time_reversed, backwards), seed=None)
