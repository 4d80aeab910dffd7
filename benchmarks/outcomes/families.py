"""Random communities with two parameters, p and q, to vary. Their formulas are also Python."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

NAMES = "ABC"


class Community(NamedTuple):
    rates: list[str]  # in A, B, C and t, with `past` for A one delay ago
    p: tuple[float, float]
    q: tuple[float, float]
    discrete: bool = False
    delay: float = 0.0
    harvest: float = 0.0  # the time between pulses, each of which takes the share q of A


Draw = Callable[[float, float], str]


def competition(n: Draw) -> Community:
    return Community(
        [f"{n(0.3, 2)}*A*(1 - A - p*B)", f"{n(0.3, 2)}*B*({n(0.5, 2)} - B - q*A)"],
        (0.1, 2),
        (0.1, 2.5),
    )


def three_competitors(n: Draw) -> Community:
    rates = [
        f"A*(1 - A - p*B - {n(0.2, 1.6)}*C)",
        f"{n(0.5, 1.5)}*B*(1 - B - {n(0.2, 1.6)}*A - q*C)",
        f"{n(0.5, 1.5)}*C*(1 - C - {n(0.2, 1.6)}*A - {n(0.2, 1.6)}*B)",
    ]
    return Community(rates, (0.2, 1.8), (0.2, 1.8))


def mutualism(n: Draw) -> Community:
    rates = [
        f"A*(p - A + {n(1, 3)}*B/(1 + q*B))",
        f"B*({n(-0.6, 0.4)} - B + {n(1, 3)}*A/(1 + q*A))",
    ]
    return Community(rates, (-1, 0.5), (0, 1.2))


def predation(n: Draw) -> Community:
    eaten = f"{n(0.6, 2)}*A*B/(1 + {n(0.5, 2)}*A)"
    return Community(
        [f"A*(1 - A/p) - {eaten}", f"{n(0.5, 1)}*{eaten} - q*B"], (0.5, 6), (0.08, 0.7)
    )


def allee_prey(n: Draw) -> Community:
    rates = [f"{n(1, 4)}*A*(A - p)*(1 - A) - A*B", f"{n(0.3, 1.5)}*B*(A - q)"]
    return Community(rates, (0.05, 0.5), (0.3, 1.2))


def group_defence(n: Draw) -> Community:
    eaten = f"A*B/(1 + {n(0.2, 1)}*A**2)"
    return Community([f"A*(1 - A/p) - {eaten}", f"{eaten} - q*B"], (0.8, 5), (0.2, 0.8))


def outbreak(n: Draw) -> Community:
    return Community(
        [f"p*A*(1 - A/q) - {n(0.7, 1.3)}*A**2/({n(0.6, 1.4)} + A**2)"], (0.2, 0.8), (4, 20)
    )


def chemostat(n: Draw) -> Community:
    first, second = (f"{n(0.7, 1.6)}*A/({n(0.1, 1)} + A)" for _ in "BC")
    rates = [f"p*(q - A) - {first}*B - {second}*C", f"B*({first} - p)", f"C*({second} - p)"]
    return Community(rates, (0.1, 1.1), (0.3, 4))


def food_chain(n: Draw) -> Community:
    grazed, eaten = f"{n(3, 5)}*A*B/(1 + p*A)", f"{n(0.3, 0.8)}*B*C/(1 + {n(1, 2)}*B)"
    return Community(
        [f"A*(1 - A) - {grazed}", f"{grazed} - {eaten} - 0.4*B", f"{eaten} - q*C"],
        (1.5, 4),
        (0.03, 0.15),
    )


def generations(n: Draw) -> Community:
    rates = [f"A*exp(p*(1 - A - {n(0.2, 1.4)}*B))", f"B*exp({n(0.5, 2.3)}*(1 - B - q*A))"]
    return Community(rates, (0.4, 3.1), (0.2, 1.5), discrete=True)


def parasitoid(n: Draw) -> Community:
    rates = [f"A*exp(p*(1 - A) - B*{(a := n(0.8, 1.5))})", f"q*A*B*{a}/(1 + {n(0.3, 1)}*B)"]
    return Community(rates, (0.3, 2.4), (0.4, 3), discrete=True)


def delayed(n: Draw) -> Community:
    rates = [f"p*A*(1 - past - {n(0.1, 0.9)}*B)", f"{n(0.3, 1)}*B*(1 - B - q*A)"]
    return Community(rates, (0.3, 1.6), (0.2, 1.6), delay=float(n(0.8, 1.6).strip("()")))


def seasons(n: Draw) -> Community:
    eaten = f"A*B/({n(0.3, 1)} + A)"
    rates = [f"A*(1 + p*sin(2*pi*t/{n(4, 10)}) - A) - {eaten}", f"{eaten} - q*B"]
    return Community(rates, (0.1, 1), (0.25, 0.9))


def pulses(n: Draw) -> Community:
    rates = [f"{n(0.5, 1.5)}*A*(1 - A - {n(0.3, 1.3)}*B)", f"{n(0.3, 1)}*B*(1 - B - p*A)"]
    return Community(rates, (0.3, 2), (0.05, 0.9), harvest=float(n(1, 4).strip("()")))


FAMILIES = (
    *(competition, three_competitors, mutualism, predation, allee_prey, group_defence, outbreak),
    *(chemostat, food_chain, generations, parasitoid, delayed, seasons, pulses),
)


def generated(seed: int) -> tuple[str, Community, str]:
    """Returns a family's name, one of its communities, and that as a user's text."""
    chance: Generator = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    case = family(lambda low, high: f"({chance.uniform(low, high):.3g})")
    ranges = [
        np.add(one, np.ptp(one) * chance.uniform(0, 0.15, 2) * (1, -1)) for one in (case.p, case.q)
    ]
    p, q = (tuple(one.round(3).tolist()) for one in ranges)
    lines = [f"par p={np.mean(p):.4g}, q={np.mean(q):.4g}"]
    for name, rate in zip(NAMES, case.rates, strict=False):
        rate = rate.replace("**", "^").replace("past", f"delay(A, {case.delay})")
        lines += [f"{name}(t+1) = {rate}" if case.discrete else f"{name}' = {rate}"]
        lines += [f"init {name}={chance.uniform(0.1, 0.8):.2g}"]
    lines += [f"global 0 mod(t,{case.harvest}) {{A=A*(1-q)}}"] * bool(case.harvest)
    return family.__name__, case._replace(p=p, q=q), "\n".join(lines)
