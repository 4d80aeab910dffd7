"""Our search against a plain scipy script, on seeded problems that are hard to fit.

The script runs `least_squares` on the values' logarithms, with `odeint`, from all ones and from 11
random starts, for at most 60 steps each. The best known minimum is the least of ours, the script's,
and scipy's from the truth.
"""

import argparse
import time
import warnings
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.integrate import ODEintWarning
from scipy.optimize import least_squares

import symbioscope as sy
from benchmarks.common import print_table
from benchmarks.fit_problems import Case, case, run

_STARTS, _MOST_STEPS = 12, 60
_SAME_MINIMUM = 1.001  # times the best known sum of squares
_NO_RUN = 1e3  # times the largest value: the residual where a run fails


def ours(problem: Case) -> float:
    return sy.fit(problem.text, problem.data, list(problem.truth))["rss"]


def descend(problem: Case, logarithms: np.ndarray, **options: float) -> float:
    seen, times = problem.data[list(problem.family.seen)].to_numpy(), problem.data.t.to_numpy()
    worst = _NO_RUN * np.abs(seen).max()

    def misses(guess: np.ndarray) -> np.ndarray:
        try:
            found = run(problem.family, np.exp(guess), times, **options) - seen
        except (ArithmeticError, ODEintWarning):
            return np.full(seen.size, worst)
        return np.nan_to_num(found, nan=worst).clip(-worst, worst).ravel()

    step = 1e-6 if options else None
    return 2 * least_squares(misses, logarithms, diff_step=step, max_nfev=_MOST_STEPS).cost


def script(problem: Case) -> float:
    starts = np.random.default_rng(0).normal(size=(_STARTS, len(problem.truth)))
    starts[0] = 0
    return min(descend(problem, start) for start in starts)


def timed(method: Callable[[Case], float], problem: Case) -> tuple[float, float]:
    began = time.perf_counter()
    return method(problem), time.perf_counter() - began


def scores(problem: Case) -> np.ndarray:
    """1, then whether each method reached the best known minimum, then the seconds of each."""
    costs, seconds = np.transpose([timed(method, problem) for method in (ours, script)])
    truth = np.log(list(problem.truth.values()))
    best = min(*costs, descend(problem, truth, rtol=1e-11, atol=1e-13, mxstep=10**5))
    return np.array([1, *(costs <= _SAME_MINIMUM * best), *seconds])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--count", type=int, default=30)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", ODEintWarning)  # the rows of a failed run are never written
    sy.fit("logistic", "us-census", "r")  # imports are not timed
    totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(5))
    for seed in range(given.first, given.first + given.count):
        problem = case(seed)
        totals[problem.family.name] += scores(problem)
    totals["All"] = np.sum(list(totals.values()), axis=0)
    print_table(
        ["Problem", "Tried", "We reach the minimum", "The script does", "Our time / its time"],
        ([name, *row[:3].astype(int), f"{row[3] / row[4]:.2f}"] for name, row in totals.items()),
    )
    print("\nIn all {:.1f} s, against {:.1f} s.".format(*totals["All"][3:]))


if __name__ == "__main__":
    main()
