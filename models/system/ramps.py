"""Systems for a ramp: with parameters that go out and come back, and with tiny disturbances."""

from dataclasses import replace
from functools import partial

import numpy as np

from models.algebra.derivatives import along
from models.algebra.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    make,
    names_in,
    substitute,
    symbol,
    walk,
)
from models.base.arrays import Array
from models.system.batch import Batch
from models.system.system import System

_SETTINGS = ("#far", "#arrival", "#departure", "#leg")
_RHYTHMS = ("sin", "cos", "tan", "mod", "flr", "ceil")


def with_ramp(system: System, rows: tuple[int, ...]) -> System:
    """Returns the system with more parameters: a far value, two times, and the length of a leg.

    The parameters in `rows` move steadily from their own values to the far one, stay there between
    the two times, and move back. Before and after that they stand still.
    """

    def ramped() -> System:
        far, arrival, departure, leg = map(symbol, _SETTINGS)
        away = make("max", make("sub", arrival, TIME), make("sub", TIME, departure))
        # Written so, interval arithmetic sees that a parameter stays between its two ends.
        left = make("min", make("max", make("div", away, leg), ZERO), ONE)
        gone = make("mul", far, make("sub", ONE, left))
        names = [system.parameter_symbols[row] for row in rows]
        moving = {name: make("add", make("mul", name, left), gone) for name in names}
        change = partial(substitute, replacements=moving)
        return replace(
            system,
            parameters=(*system.parameters, *_SETTINGS),
            defaults=(*system.defaults, 0.0, 1.0, 1.0, 1.0),
            rates=tuple(change(system.rates)),
            noise=tuple(tuple(change(factors)) for factors in system.noise),
            extras=tuple((label, change([formula])[0]) for label, formula in system.extras),
            events=tuple(event.mapped(change) for event in system.events),
            _memo={},
        )

    return system.derived((with_ramp, rows), ramped)


def nudged(
    batch: Batch, populations: Array, amounts: Array, interval: float, width: float
) -> Batch:
    """Returns the batch in which a brief pulse lowers each variable, once in every interval.

    A population loses its amount as a share of itself, so it keeps its floor and its depth.
    """
    system = batch.system
    names = [f"#nudge{row}" for row in range(system.size)]

    def pulsed() -> System:
        since = make("mod", TIME, symbol("#interval"))
        pulse = make("<", since, symbol("#width"))
        rates = []
        for row, (rate, name) in enumerate(zip(system.rates, system.state_symbols, strict=True)):
            loss = make("mul", symbol(names[row]), pulse)
            if populations[row]:
                loss = make("mul", rate if system.discrete else name, loss)
            rates.append(make("sub", rate, loss))
        return replace(system, rates=tuple(rates))

    values = np.append(amounts / width, [interval, width])[:, None].repeat(batch.lanes, axis=1)
    key = nudged, populations.tobytes()
    return batch.with_parameters(key, pulsed, [*names, "#interval", "#width"], values)


def in_lags(system: System) -> set[str]:
    """Returns the names on which the length of a delay depends."""
    return names_in(node.args[1] for node in walk(_formulas(system)) if node.op == "delay")


def in_rhythms(system: System) -> set[str]:
    """Returns the names on which the length of a season depends."""
    lengths: list[Node] = []
    for node in walk(system.formulas):
        if node.op in _RHYTHMS and (pace := along([node.args[0]], {TIME: ONE})[0]) is not ZERO:
            lengths += [pace, *node.args[1:]]
    return names_in(lengths)


def in_use(system: System) -> set[str]:
    """Returns the names that matter once a run has begun."""
    return names_in(_formulas(system))


def _formulas(system: System) -> list[Node]:
    factors = [factor for row in system.noise for factor in row]
    return [*system.formulas, *factors, *(formula for _, formula in system.extras)]
