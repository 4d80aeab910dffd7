"""A scenario as an .ode file for XPPAUT."""

import re
from collections.abc import Iterable
from itertools import count

from models.algebra.expression import names_in, symbol
from models.algebra.intervals import Interval
from models.algebra.simplify import build
from models.base.formats import exact_text, round_up
from models.language.printer import printed
from models.language.scope import BUILT_IN
from models.language.unsupported import FUNCTIONS
from models.scenario.scenario import Scenario, batch_of
from models.system.system import Event

_RESERVED = {*BUILT_IN, *FUNCTIONS, "t", "pi", "if", "then", "else", "of", "int", "set", "end"}
_RESERVED |= {"start", "hom_bcs", "nxxqq", "mouse_x", "mouse_y", *(f"arg{n}" for n in range(1, 21))}
_METHODS = {"euler": "euler", "heun": "modeuler", "rk4": "rungekutta", "backward-euler": "backeul"}
_PART = "zz"


def _xpp_names(names: Iterable[str]) -> list[str]:
    """XPPAUT ignores case, and keeps nine characters."""
    taken, found = set(_RESERVED), []
    for name in names:
        stem = re.sub(
            rf"^(?![a-z])|^(?={_PART}\d)", "v", re.sub(r"\W", "_", name, flags=re.ASCII), flags=re.I
        )
        options = (f"{stem[:5]}_{n}" if n > 1 else stem[:9] for n in count(1))
        found.append(next(option for option in options if option.lower() not in taken))
        taken.add(found[-1].lower())
    return found


def ode_text(scenario: Scenario, until: float, axes: tuple[int, ...], ranges: Interval) -> str:
    """With today's values as its defaults."""
    system, batch = scenario.model.system, batch_of([scenario])
    noises = [f"#w{n}" for n in range(len(system.noise)) if not scenario.step]
    own = [*system.variables, *system.parameters]
    labels = [label for label, _ in system.extras]
    safe = _xpp_names([*own, *(name[1:] for name in noises), *labels])
    names = dict(zip([*own, *noises], safe, strict=False))
    variables, rates = safe[: system.size], list(system.rates)
    for noise, factors in zip(noises, system.noise, strict=False):
        rates = [
            build("add", rate, build("mul", factor, symbol(noise)))
            for rate, factor in zip(rates, factors, strict=True)
        ]
    parts, formulas = printed([*rates, *(formula for _, formula in system.extras)], names, _PART)
    renamed = [f"{names[name]} stands for {name}" for name in own if names[name] != name]
    lines = [
        "# " + re.sub(r"[^\w .,:()+-]", "-", text, flags=re.ASCII)
        for text in (scenario.model.title, *renamed)
    ]
    lines += [
        f"par {names[name]}={exact_text(value)}" for name, value in scenario.parameters.items()
    ]
    lines += [f"wiener {names[name]}" for name in noises] + parts
    left = "{}(t+1)={}" if system.discrete else "{}'={}"
    lines += map(left.format, variables, formulas)
    lines += map("aux {}={}".format, safe[len(names) :], formulas[system.size :])
    lines += [line for event in system.events for line in _event_lines(event, names)]
    for name, start, history in zip(variables, scenario.start, batch.history, strict=True):
        if system.delays:  # XPPAUT's own history would be zero
            (past,) = printed([history], names, "")[1] if history else [exact_text(start)]
            lines.append(f"{name}(0)={past}")
        lines.append(f"init {name}={exact_text(start)}")
    lines += _numerics(scenario, until)
    shown = [(variables[axis], ranges.low[axis], ranges.high[axis]) for axis in axes[:2]]
    for axis, (name, low, high) in zip("xy", [("t", 0, until), *shown][-2:], strict=True):
        lines.append(f"@ {axis}p={name}, {axis}lo={low:.9g}, {axis}hi={high:.9g}")
    return "\n".join([*lines, "done", ""])


def _event_lines(event: Event, names: dict[str, str]) -> list[str]:
    """XPPAUT's sign 0 is no crossing in either direction, so that takes two lines."""
    condition, *values = printed(
        [event.condition, *(one for _, one in event.assignments)], names, ""
    )[1]
    targets = (names[name] for name, _ in event.assignments)
    body = ";".join(map("{}={}".format, targets, values))
    either_way = event.direction == 0 and names_in([event.condition]) != {"t"}
    signs = (1, -1) if either_way else (event.direction,)
    return [f"global {sign} {{{condition}}} {{{body}}}" for sign in signs]


def _numerics(scenario: Scenario, until: float) -> list[str]:
    method, step, lines = "rungekutta", round_up(until / 4000), []
    if scenario.model.system.discrete:
        method, step = "discrete", 1.0
    elif scenario.step and scenario.scheme in _METHODS:
        method, step = _METHODS[scenario.scheme], scenario.step
    elif scenario.step:
        lines.append("# XPPAUT has no piecewise scheme, so this file runs in continuous time.")
    elif scenario.noisy:
        method = "euler"
    elif not scenario.lags.any():
        method = "cvode"
    lines.append(
        f"@ total={exact_text(until)}, dt={exact_text(step)}, meth={method}, tol=1e-9, atol=1e-12"
    )
    room = (
        f", delay={round_up(2 * scenario.lags.max() + 10 * step):g}"
        if scenario.model.system.delays
        else ""
    )
    return [*lines, f"@ bound=1e30, maxstor={int(until / step) + 100}{room}"]
