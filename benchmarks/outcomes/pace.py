"""A map of outcomes against the main picture, and against a `solve_ivp` loop, in one run.

python -m benchmarks.outcomes.pace

The loop would take up to an hour, so its time is that of a random sample of the same cells and
starts, scaled up. It runs each to t = 500 at 1e-6, and names no outcome.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import symbioscope as sy
from benchmarks.common import print_table
from benchmarks.tools import COLD, seconds, whole_sheet
from components.compute import pieces
from components.replies import replies
from models.reports.outcomes.table import USUAL_TRIES, census_of

_SIDE, _SAMPLE, _UNTIL = 100, 200, 500


class Case(NamedTuple):
    model: str
    vary: tuple[str, float, float]
    against: tuple[str, float, float]
    rates: Callable[..., list[float]]  # of (t, state, the two parameters)


def _competition(_t: float, n: list[float], a12: float, a21: float) -> list[float]:
    return [n[0] * (1 - n[0] - a12 * n[1]), n[1] * (1 - n[1] - a21 * n[0])]


def _mutualism(_t: float, n: list[float], r: float, handling: float) -> list[float]:
    x, y = n
    return [
        x * (r - x + 3 * y / (1 + 2 * handling * y)),
        y * (r - y + 3 * x / (1 + 2 * handling * x)),
    ]


def _predation(_t: float, n: list[float], k: float, m: float) -> list[float]:
    x, y = n
    return [x * (1 - x / k) - x * y / (1 + x), y * (x / (1 + x) - m)]


CASES = (
    Case("lv-competition", ("alpha12", 0, 2), ("alpha21", 0, 2), _competition),
    Case("saturating-mutualism", ("r", -1, 1), ("T_h", 0.1, 1.5), _mutualism),
    Case("predator-prey", ("K", 0.5, 6), ("m", 0.1, 0.9), _predation),
)


def _once(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def loop_seconds(case: Case, method: str) -> float:
    starts, chance = (
        census_of(sy.load(case.model)._scenario, [], USUAL_TRIES).starts.T,
        np.random.default_rng(0),
    )

    def sample() -> None:
        for start in chance.choice(starts, _SAMPLE):
            cell = [
                chance.choice(np.linspace(*one[1:], _SIDE)).item()
                for one in (case.vary, case.against)
            ]
            solve_ivp(case.rates, (0, _UNTIL), start, method, args=cell, rtol=1e-6, atol=1e-9)

    return _once(sample) * _SIDE**2 * len(starts) / _SAMPLE


def first_map(link: str) -> None:
    pieces._recent.clear()
    replies.sheet(COLD, link, rough=True)


def rows() -> Iterator[list[str]]:
    values = count(1)
    picture = seconds(lambda: replies.picture(COLD, f"p.r=1.0{next(values)}", []))
    for case in CASES:
        link = f"model={case.model}&tab=outcomes"
        for key, (name, low, high) in (("vary", case.vary), ("against", case.against)):
            link += f"&{key}={name}&{key}-range={low},{high}"
        first, page = seconds(partial(first_map, link)), _once(partial(whole_sheet, link))
        table = _once(partial(sy.outcomes, case.model, *case.vary, case.against, _SIDE))
        loops = [loop_seconds(case, method) for method in ("RK45", "LSODA")]
        yield [
            f"`{case.model}`",
            f"{1000 * first:.0f} ms, {first / picture:.1f} pictures",
            " / ".join(f"{one:,.0f} s" for one in loops),
            *(
                f"{own:.1f} s: {' / '.join(f'{one / own:.0f}' for one in loops)}"
                for own in (page, table)
            ),
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # ours on undecided cells, and the loop's on its trial steps
    titles = "The loop, RK45 / LSODA", "The page's map: times quicker", "The table: times quicker"
    print_table(["Model", "First map", *titles], rows())
