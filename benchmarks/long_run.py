"""One long run: `simulate` against a plain `odeint` script, at equal error.

    python -m benchmarks.long_run

The script is what a user would write, at a tolerance of 1e-10. Ours runs at its default, and at the
loosest tolerance that is as accurate as the script. The error is the largest against DOP853 or
Radau at 1e-13, over the first stretch, before chaos can part the runs. Times are the best of
several interleaved rounds.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from components.base.blas import use_one_thread

use_one_thread()

import numpy as np
from scipy.integrate import odeint, solve_ivp

import symbioscope as sy
from benchmarks.common import print_table
from models.base.arrays import Array

ROUNDS = 5
TOLERANCES = [factor * 10.0**-power for power in range(7, 13) for factor in (3, 1)]


class Case(NamedTuple):
    text: str
    rates: Callable[[Array, float], list[float]]
    until: float
    every: float
    checked_until: float
    reference: str


def bursting(state: Array, _t: float) -> list[float]:
    x, y, z = state
    return [y + 3 * x**2 - x**3 - z + 3.2, 1 - 5 * x**2 - y, 0.003 * (4 * (x + 1.6) - z)]


def oregonator(state: Array, _t: float) -> list[float]:
    a, b, c = state
    return [77.27 * (b + a * (1 - 8.375e-6 * a - b)), (c - (1 + a) * b) / 77.27, 0.161 * (a - c)]


def relaxation(state: Array, _t: float) -> list[float]:
    x, y = state
    return [y, 1000 * (1 - x**2) * y - x]


CASES = {
    "Hindmarsh–Rose, not stiff": Case(
        "x'=y+3*x^2-x^3-z+3.2\ny'=1-5*x^2-y\nz'=0.003*(4*(x+1.6)-z)\ninit x=-1,z=3",
        *(bursting, 10_000, 0.5, 500, "DOP853"),
    ),
    "Oregonator, stiff": Case(
        "a'=77.27*(b+a*(1-8.375e-6*a-b))\nb'=(c-(1+a)*b)/77.27\nc'=0.161*(a-c)\ninit a=1,b=2,c=3",
        *(oregonator, 10_000, 0.5, 700, "Radau"),
    ),
    "van der Pol at 1000, stiff": Case(
        "x'=y\ny'=1000*(1-x^2)*y-x\ninit x=2", relaxation, 100_000, 5, 3500, "Radau"
    ),
}


def best_seconds(works: list[Callable[[], Any]]) -> list[float]:
    best = [np.inf] * len(works)
    for _ in range(ROUNDS):
        for index, work in enumerate(works):
            began = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def row(name: str, case: Case) -> Iterator[str]:
    model = sy.load(case.text)
    start, times = list(model.start.values()), np.arange(0, case.until + case.every, case.every)
    early = times[times <= case.checked_until]
    truth = solve_ivp(
        lambda t, y: case.rates(y, t),
        early[[0, -1]],
        start,
        case.reference,
        early,
        rtol=1e-13,
        atol=1e-14,
    ).y.T

    def error(rows: Array) -> float:
        return float((np.abs(rows[: len(early)] - truth) / np.abs(truth).max(axis=0)).max())

    def ours(tolerance: float | None, longer: int = 1) -> Array:
        table = sy.simulate(model, case.until * longer, case.every * longer, tolerance=tolerance)
        assert len(table) == len(times)
        return table.to_numpy()[:, 1:]

    script = partial(odeint, case.rates, start, times, rtol=1e-10, atol=1e-10, mxstep=10**6)
    equal = next(one for one in TOLERANCES if error(ours(one)) <= error(script()))
    works = [script, partial(ours, equal), partial(ours, None), partial(ours, None, 10)]
    theirs, matched, default, tenfold = best_seconds(works)
    yield from (name, f"{theirs:.2f}", f"{error(script()):.0e}", f"{matched / theirs:.2f}")
    yield from (f"{default / theirs:.2f}", f"{error(ours(None)):.0e}", f"{tenfold / default:.1f}")


if __name__ == "__main__":
    titles = ["Model", "Script, s", "Its error", "Ours over it, at equal error", "At the default"]
    titles += ["Error then", "Ten times as long: time"]
    print_table(titles, (list(row(*item)) for item in CASES.items()))
