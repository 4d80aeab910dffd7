"""Systems whose clock is set otherwise in each lane, since every run begins at t = 0."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from models.algebra.expression import TIME, Node, make, substitute, symbol
from models.algebra.simplify import build
from models.base.arrays import Array
from models.system.batch import Batch
from models.system.system import System


def time_shifted(batch: Batch, origins: Array) -> Batch:
    """Returns the batch whose runs begin at these times. It must have no delay."""

    def shifted(system: System, origin: Node) -> System:
        later = partial(substitute, replacements={TIME: make("add", TIME, origin)})
        events = tuple(event.mapped(later) for event in system.events)
        return replace(system, rates=tuple(later(system.rates)), events=events)

    return _with_parameter(batch, "#origin", origins, shifted)


def time_scaled(batch: Batch, paces: Array) -> Batch:
    """Returns the autonomous flow at these paces, with no delay or noise. Negative is backwards."""

    def scaled(system: System, pace: Node) -> System:
        return replace(system, rates=tuple(build("mul", pace, rate) for rate in system.rates))

    flow = replace(batch, system=batch.system.without_delays, step=0 * batch.step, seed=None)
    return _with_parameter(flow, "#pace", paces, scaled)


def _with_parameter(
    batch: Batch, name: str, values: Array, rewritten: Callable[[System, Node], System]
) -> Batch:
    system = batch.system

    def derived() -> System:
        changed = rewritten(system, symbol(name))
        return replace(changed, parameters=(*system.parameters, name), _memo={})

    parameters = np.vstack([batch.parameters, values])
    return replace(batch, system=system.derived(name, derived), parameters=parameters)
