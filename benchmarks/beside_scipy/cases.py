"""Seeded models that nothing was tuned for, each as our text and as a script's function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.base.arrays import Array


@dataclass(frozen=True)
class Case:
    equations: str
    rates: Callable[..., Array]  # of the state, the time, the values, and any delayed state
    start: dict[str, float]
    values: dict[str, float]
    until: float
    lag: float = 0.0
    noise: Callable[[Array, Array], Array] | None = None  # its size, by state and values
    event: tuple[Callable[..., float], Callable[..., Array]] | None = None  # crossing and jump
    forced: bool = False

    @property
    def text(self) -> str:
        lines = [self.equations, *(f"par {name}={value}" for name, value in self.values.items())]
        lines += [f"init {name}={value}" for name, value in self.start.items()]
        return "\n".join([*lines, f"@ total={self.until}"])

    @property
    def free(self) -> list[str]:
        """Returns what a fit varies: three parameters, or the start if there is none."""
        return list(self.values)[:3] or list(self.start)

    @property
    def sweeps(self) -> list[tuple[str, float, float]]:
        """Returns the ranges of the first two parameters."""
        return [(name, 0.2 * value, 3 * value) for name, value in self.values.items()][:2]


def _numbered(letter: str, numbers: Array) -> dict[str, float]:
    return {f"{letter}{at + 1}": float(number) for at, number in enumerate(numbers)}


def _sum(weights: Array, terms: list[str]) -> str:
    return "".join(f"{weight:+g}*{term}" for weight, term in zip(weights, terms, strict=True))


def lotka_volterra(size: int, chance: np.random.Generator) -> Case:
    effects = chance.normal(-0.2, 0.6, (size, size)) / np.sqrt(size)
    np.fill_diagonal(effects, -1)
    effects = effects.round(3)
    start = _numbered("n", chance.uniform(0.1, 1, size).round(2))
    lines = [f"n{i}'=n{i}*(r{i}{_sum(row, list(start))})" for i, row in enumerate(effects, 1)]
    growth = _numbered("r", chance.uniform(0.5, 1.5, size).round(2))
    return Case("\n".join(lines), lambda n, _t, r: n * (r + effects @ n), start, growth, 30)


def holling(size: int, chance: np.random.Generator) -> Case:
    half = size // 2
    attack = (chance.uniform(0.2, 1.8, (half, half)) * 2 / half).round(3)  # predator, prey
    prey, predators = (_numbered(name, chance.uniform(0.2, 1, half).round(2)) for name in "np")
    food = [_sum(row, list(prey)).removeprefix("+") for row in attack]
    hunting = [f"{name}/(1+0.5*({own}))" for name, own in zip(predators, food, strict=True)]
    lines = [
        f"n{i}'=n{i}*(r{i}*(1-n{i}/3){_sum(-column, hunting)})"
        for i, column in enumerate(attack.T, 1)
    ]
    lines += [
        f"p{j}'=p{j}*(0.5*({own})/(1+0.5*({own}))-m{j}-0.02*p{j})" for j, own in enumerate(food, 1)
    ]
    values = _numbered("r", chance.uniform(0.7, 1.3, half).round(2))
    values |= _numbered("m", chance.uniform(0.2, 0.4, half).round(2))

    def rates(state: Array, _t: float, given: Array) -> Array:
        n, p, r, m = state[:half], state[half:], given[:half], given[half:]
        eaten = attack @ n
        busy = 1 + 0.5 * eaten
        growth = r * (1 - n / 3) - attack.T @ (p / busy), 0.5 * eaten / busy - m - 0.02 * p
        return state * np.concatenate(growth)

    return Case("\n".join(lines), rates, prey | predators, values, 100)


def _oregonator(state: Array, _t: float, given: Array) -> Array:
    (a, b, c), (s, w) = state, given
    return np.array([s * (b + a * (1 - 8.375e-6 * a - b)), (c - (1 + a) * b) / s, w * (a - c)])


def _lorenz(state: Array, _t: float, given: Array) -> Array:
    (x, y, z), (r, s, b) = state, given
    return np.array([s * (y - x), x * (r - z) - y, x * y - b * z])


def _maturing(state: Array, _t: float, given: Array, before: Array) -> Array:
    (n, p), (r, a, m) = state, given
    return np.array([n * (r * (1 - n / 4) - a * p), 0.5 * a * before[0] * before[1] - m * p])


def _seasonal(state: Array, t: float, given: Array) -> Array:
    (n, p), (r, a, m) = state, given
    eaten = a * n * p / (1 + n)
    return np.array(
        [r * (1 + 0.4 * np.sin(2 * np.pi * t)) * n * (1 - n / 2) - eaten, eaten - m * p]
    )


def _competing(state: Array, _t: float, given: Array) -> Array:
    (x, y), (r, a, _) = state, given
    return np.array([x * (r - x - a * y), y * (1 - y - 0.6 * x)])


def _culled(state: Array, _t: float, _given: Array) -> Array:
    x, y = state
    return np.array([x * (1 - x / 2) - 0.2 * x * y, y * (0.5 * x - 0.2 - 0.1 * y)])


def _harvested(state: Array, _t: float, given: Array) -> Array:
    (x, y), (r, a, _) = state, given
    return np.array([r * x * (1 - x / 2) - a * x * y, y * (0.5 * x - 0.2 - 0.1 * y)])


_OTHERS = {
    "stiff": Case(
        "a'=s*(b+a*(1-8.375e-6*a-b))\nb'=(c-(1+a)*b)/s\nc'=w*(a-c)",
        *(_oregonator, {"a": 1, "b": 2, "c": 3}, {"s": 77.27, "w": 0.161}, 360),
    ),
    "lorenz": Case(
        "x'=s*(y-x)\ny'=x*(r-z)-y\nz'=x*y-b*z",
        *(_lorenz, {"x": 1, "y": 1, "z": 20}, {"r": 28, "s": 10, "b": 2.667}, 5),
    ),
    "delayed": Case(
        "n'=n*(r*(1-n/4)-a*p)\np'=0.5*a*delay(n,1.5)*delay(p,1.5)-m*p",
        *(_maturing, {"n": 2, "p": 0.5}, {"r": 1, "a": 0.8, "m": 0.5}, 60),
        lag=1.5,
    ),
    "seasonal": Case(
        "n'=r*(1+0.4*sin(2*pi*t))*n*(1-n/2)-a*n*p/(1+n)\np'=a*n*p/(1+n)-m*p",
        *(_seasonal, {"n": 1, "p": 0.5}, {"r": 3, "a": 4, "m": 1.5}, 40),
        forced=True,
    ),
    "noisy": Case(
        "wiener u,v\nx'=x*(r-x-a*y)+s*x*u\ny'=y*(1-y-0.6*x)+s*y*v",
        *(_competing, {"x": 0.2, "y": 0.3}, {"r": 1, "a": 0.5, "s": 0.1}, 50),
        noise=lambda state, given: given[2] * state,
    ),
    "events-1000": Case(
        "x'=x*(1-x/2)-0.2*x*y\ny'=y*(0.5*x-0.2-0.1*y)\nglobal 1 x-0.8 {x=0.4}",
        *(_culled, {"x": 0.4, "y": 0.3}, {}, 1150),
        event=(lambda state, _given: state[0] - 0.8, lambda state, _given: [0.4, state[1]]),
    ),
    "events-30": Case(
        "x'=r*x*(1-x/2)-a*x*y\ny'=y*(0.5*x-0.2-0.1*y)\nglobal 1 x-0.8 {x=(1-h)*x}",
        *(_harvested, {"x": 0.4, "y": 0.3}, {"r": 1, "a": 0.2, "h": 0.5}, 35),
        event=(lambda state, _: state[0] - 0.8, lambda state, given: state * [1 - given[2], 1]),
    ),
}


def cases(seed: int) -> dict[str, Case]:
    """Returns the cases by name. The seed draws the webs."""
    webs = [("lv", lotka_volterra, (2, 5, 10, 18, 30)), ("holling", holling, (2, 4, 10, 20, 30))]
    return {
        f"{name}-{size}": draw(size, np.random.default_rng([seed, size]))
        for name, draw, sizes in webs
        for size in sizes
    } | _OTHERS
