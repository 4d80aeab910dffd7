"""Random models whose runs are hard, each with its values and fate from scipy or a closed form.

As in families.py, a model is made at a scale of about 1, and written out in other units.
"""

from collections.abc import Callable
from math import gamma, pi
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.integrate import quad

from benchmarks.generated.families import Case, in_units
from benchmarks.generated.reference import End, function
from benchmarks.generated.reference_runs import chaos_or_unknown, solved, stroboscopic_end
from models.base.arrays import Array

UNKNOWN = End("unknown")


class HardRun(NamedTuple):
    case: Case
    times: Array  # evenly spaced, from 0
    states: Array  # (variables, times), NaN where the reference is not sure; empty for noise
    end: End = UNKNOWN
    relative: bool = True  # whether an error is judged by the value, or by the variable's largest
    mean_square: float = 0.0  # of a noisy run's stationary density


def _drawn(chance: Generator, *ranges: tuple[float, float]) -> list[float]:
    return [float(f"{chance.uniform(*one):.3g}") for one in ranges]


def _times(until: float) -> Array:
    return np.linspace(0, until, 51)


def _forced(case: Case, period: float, until: float) -> HardRun:
    times = _times(until)
    return HardRun(case, times, solved(case, times), stroboscopic_end(case, period))


def compartments(chance: Generator) -> HardRun:
    """A seasonal epidemic, or young and adults with a short breeding season, rare in between."""
    if chance.random() < 0.5:
        beta, swing, births, onset = _drawn(chance, (300, 900), (0.05, 0.3), (0.01, 0.03), (30, 60))
        cases = f"{beta}*(1 + {swing}*cos({2 * pi}*t))*x0*x2"
        rates = [f"{births}*(1 - x0) - {cases}", f"{cases} - {onset}*x1", f"{onset}*x1 - 73*x2"]
        return _forced(Case(rates, [0.999, 0.0, 0.001]), 1.0, 25)
    eggs, growth, death, year = _drawn(chance, (10, 40), (0.5, 2), (0.5, 1.2), (100, 400))
    season = f"((1 + cos({2 * pi / year}*t))/2)**4"
    rates = [f"{eggs}*{season}*x1/(1 + x1) - {growth + 0.5}*x0", f"{growth}*x0 - {death}*x1"]
    return _forced(Case(rates, [0.0, 0.5]), year, 2.5 * year)


def heteroclinic(chance: Generator) -> HardRun:
    """May and Leonard's competitors. The cycle attracts, as each loses faster than it invades."""
    weak, strong = _drawn(chance, *[(0.7, 0.85)] * 3), _drawn(chance, *[(1.4, 1.7)] * 3)
    rates = [
        f"x{row}*(1 - x{row} - {weak[row]}*x{(row + 1) % 3} - {strong[row]}*x{(row + 2) % 3})"
        for row in range(3)
    ]
    case, times = Case(rates, _drawn(chance, *[(0.1, 0.6)] * 3)), _times(2500)
    return HardRun(case, times, solved(case, times), End("heteroclinic"))


def chain(chance: Generator) -> HardRun:
    """Every link starts at 0, and is a power of time."""
    times, rates, states = _times(_drawn(chance, (1, 10))[0]), [], []
    factor, power = 1.0, 0
    for row, gain in enumerate(_drawn(chance, *[(0.5, 2)] * chance.integers(3, 7))):
        more = int(chance.integers(3))
        rates.append("*".join([str(gain), *["t"] * more, *[f"x{row - 1}"] * (row > 0)]))
        power += more + 1
        factor *= gain / power
        states.append(factor * times**power)
    return HardRun(Case(rates, [0.0] * len(rates)), times, np.array(states), End("unbounded"))


def bump(chance: Generator) -> HardRun:
    """A population at rest drifts through a narrow deadly place."""
    speed, growth, toll, place = _drawn(chance, (0.5, 2), (0.1, 0.5), (0.5, 3), (20, 200))
    width = float(f"{place * 10 ** chance.uniform(-3.5, -2):.2g}")
    offset = f"((x0 - {place})/{width})**2"
    shape = [f"exp(-{offset})", f"1/(1 + {offset}*{offset})", f"(1 - tanh({offset}))"]
    rates = [str(speed), f"{growth}*x1*(1 - x1) - {toll / width}*x1*{chance.choice(shape)}"]
    case, times = Case(rates, [0.0, 1.0]), _times(1.1 * place / speed)
    states = solved(case, times, logs=False, longest_step=width / speed)
    return HardRun(case, times, states, End("unbounded"))


def history_pulse(chance: Generator) -> HardRun:
    """A linear equation, over the first delay, where it is an integral of the history."""
    gain, decay, delay, share = _drawn(chance, (0.02, 0.1), (0.15, 0.4), (2, 20), (0.2, 0.8))
    middle, width = -share * delay, delay * 10 ** chance.uniform(-3.5, -1.5)
    offset = f"((t + {-middle})/{width})**2"
    history = chance.choice([f"heav(1 - {offset})", f"exp(-{offset})"])
    case = Case([f"{gain}*past - {decay}*x0"], [0.0], delay=delay, history=history)
    before, times = function(case, [history]), _times(delay)
    corners = delay + middle + width * np.array([-6, -1, 1, 6])

    def value(time: float) -> float:
        def felt(then: float) -> float:
            return gain * np.exp(decay * (then - time)) * before(0, t=then - delay)[0]

        return quad(felt, 0, time, points=corners[corners < time], epsabs=1e-15)[0]

    states = np.array([[value(time) for time in times]])
    return HardRun(case, times, states, End("equilibrium", np.zeros(1)), relative=False)


def noise(chance: Generator) -> HardRun:
    """Without the noise it stays at 0. With it, the density is exp(−|x/spread|^(power + 1))."""
    (pull, strength), power = _drawn(chance, (0.5, 2), (0.5, 2)), int(chance.choice([1, 3, 5]))
    spread = ((power + 1) * strength**2 / (2 * pull)) ** (1 / (power + 1))
    mean_square = spread**2 * gamma(3 / (power + 1)) / gamma(1 / (power + 1))
    case = Case([f"-{pull}*x0**{power}"], [0.0], noise=strength)
    times = np.linspace(0, 3000 * mean_square / strength**2, 3001)
    return HardRun(case, times, np.empty((1, 0)), mean_square=mean_square)


def identical(chance: Generator) -> HardRun:
    """Competitors that are all alike coexist, or else the one that starts highest wins."""
    size, times = int(chance.integers(3, 11)), _times(300)
    (overlap,) = _drawn(chance, (0.2, 0.9) if chance.random() < 0.5 else (1.1, 2))
    names = [f"x{row}" for row in range(size)]
    rates = [
        f"{own}*(1 - {own} - {overlap}*({' + '.join(one for one in names if one != own)}))"
        for own in names
    ]
    case = Case(rates, chance.uniform(0.05, 0.5, size).tolist())
    rest = np.eye(size)[np.argmax(case.start)]
    if overlap < 1:
        rest = np.full(size, 1 / (1 + overlap * (size - 1)))
    return HardRun(case, times, solved(case, times), End("equilibrium", rest))


def seasonal(chance: Generator) -> HardRun:
    swing, year, room, death = _drawn(chance, (0.1, 0.9), (1, 12), (1, 4), (0.2, 0.5))
    season = f"(1 + {swing}*sin({2 * pi / year}*t))"
    rates = [
        [f"x0*(1 - x0/({room}*{season}))"],
        [f"x0*({season} - x0/{room} - x1/(1 + x0))", f"x1*(x0/(1 + x0) - {death})"],
        [f"x0*({season} - x0 - {death}*x1)", f"x1*(1 - x1 - {room / 3}*x0)"],
    ][chance.integers(3)]
    return _forced(Case(rates, _drawn(chance, *[(0.2, 1)] * len(rates))), year, 20 * year)


def chaos(chance: Generator) -> HardRun:
    """Lorenz's, Rössler's, or Hastings and Powell's. Values count until they cannot be known."""
    rho, c, b1 = _drawn(chance, (26, 60), (5.4, 6.5), (2.8, 3.4))
    eaten, taken = f"5*x0/(1 + {b1}*x0)", "0.1*x1/(1 + 2*x1)"
    rates, start, pace = [
        (["10*(x1 - x0)", f"x0*({rho} - x2) - x1", "x0*x1 - 2.667*x2"], [1.0, 1.0, 20.0], 1),
        (["-x1 - x2", "x0 + 0.2*x1", f"0.2 + x2*(x0 - {c})"], [1.0, 1.0, 0.1], 10),
        (
            [
                f"x0*(1 - x0) - {eaten}*x1",
                f"x1*({eaten} - 0.4) - {taken}*x2",
                f"x2*({taken} - 0.01)",
            ],
            [0.8, 0.2, 9.0],
            80,
        ),
    ][chance.integers(3)]
    case = Case(rates, (start * chance.uniform(0.95, 1.05, 3)).tolist())
    times = _times(10 * pace)
    states = solved(case, times, logs=False)
    return HardRun(case, times, states, chaos_or_unknown(case, pace), relative=False)


HARD_RUNS: dict[str, Callable[[Generator], HardRun]] = {
    "Rare in several compartments": compartments,
    "Heteroclinic cycles": heteroclinic,
    "Chains from nothing": chain,
    "Narrow bumps in a variable": bump,
    "Pulses in a history": history_pulse,
    "Noise round a still run": noise,
    "Identical species": identical,
    "Seasonal forcing": seasonal,
    "Chaos": chaos,
}


def generated_run(seed: int) -> tuple[str, HardRun, Array, float]:
    """Returns the family, the run, each variable's unit, and the unit of time."""
    family, chance = list(HARD_RUNS)[seed % len(HARD_RUNS)], np.random.default_rng(seed)
    run = HARD_RUNS[family](chance)
    return family, run, *in_units(run.case, chance)
