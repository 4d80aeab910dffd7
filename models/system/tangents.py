"""A system together with a vanishingly small gap to a neighbouring run: its tangent equations."""

from dataclasses import replace

import numpy as np

from models.algebra.derivatives import along
from models.algebra.expression import ONE, TIME, make, number, substitute, symbol
from models.algebra.linear import total
from models.algebra.simplify import build
from models.system.batch import Batch
from models.system.system import System


def with_tangent(batch: Batch, expanding: tuple[int, ...] = ()) -> Batch:
    """Returns the variables and then a tangent vector, whose history is constant, without events.

    With rows that are `expanding`, a last variable integrates the flow's divergence in those.
    """
    system = batch.system

    def doubled() -> System:
        names = system.state_symbols
        gaps = {node: symbol(f"#{node.name}") for node in names}
        earlier = {node: make("delay", gaps[node.args[0]], node.args[1]) for node in system.delays}
        variables = [*system.variables, *(gap.name for gap in gaps.values())]
        rates = [*system.rates, *along(system.rates, gaps | earlier)]
        if expanding:
            variables.append("##volume")
            rates.append(total(along([rates[row]], {names[row]: ONE})[0] for row in expanding))
        return System(
            variables=tuple(variables),
            parameters=system.parameters,
            defaults=(),
            rates=tuple(rates),
            start=(),
            history=(),
            discrete=system.discrete,
        )

    tangent = system.derived((with_tangent, expanding), doubled)
    history = (*batch.history, *[None] * (tangent.size - system.size))
    return replace(batch, system=tangent, history=history, start=())


def with_linear_steps(lanes: Batch) -> tuple[Batch, float]:
    """Returns lanes of one step whose tangents can be stepped beside them, and their time unit.

    Most schemes can do that as they are. The piecewise one is not linear in the rates, so it is
    written out as a map.
    """
    system = lanes.system
    if not lanes.step[0] or lanes.scheme != "piecewise" or system.discrete:
        return lanes, 1.0
    step = number(lanes.step[0])
    counted = {TIME: build("mul", TIME, step)} | {
        node: make("delay", node.args[0], number(lag))
        for node, lag in zip(system.delays, lanes.lag_steps[:, 0], strict=True)
    }
    growth = substitute(system.per_capita_rate.outputs, counted)
    rates = (
        build("mul", x, build("exp", build("mul", step, g)))
        for x, g in zip(system.state_symbols, growth, strict=True)
    )
    history = tuple(substitute([past], counted)[0] if past else None for past in lanes.history)
    stepped = replace(
        system, rates=tuple(rates), history=history, discrete=True, noise=(), _memo={}
    )
    as_map = replace(lanes, system=stepped, step=np.ones(lanes.lanes), history=history)
    return as_map, float(lanes.step[0])
