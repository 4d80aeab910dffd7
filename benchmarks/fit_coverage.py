"""How often 95 % intervals and bands hold the truth, on data made by closed forms or scipy."""

import argparse
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import odeint

import symbioscope as sy
from benchmarks.common import print_table


class Design(NamedTuple):
    name: str
    model: str
    truth: dict[str, float]
    curves: Callable[[np.ndarray], dict[str, np.ndarray]]  # from times that rise from 0
    times: np.ndarray
    noise: float
    log: bool = False


def _logistic(times: np.ndarray) -> dict[str, np.ndarray]:
    return {"N": 100 / (1 + 19 * np.exp(-0.6 * times))}


def _predation(times: np.ndarray) -> dict[str, np.ndarray]:
    def rates(n: np.ndarray, _t: float) -> np.ndarray:
        return n * [0.5 - 0.025 * n[1], 0.03 * n[0] - 0.9]

    return dict(zip("xy", odeint(rates, [35, 4], times, rtol=1e-10).T, strict=True))


_GROWTH = {"r": 0.6, "K": 100, "N": 5}
DESIGNS = [
    Design("Logistic, 13 counts", "logistic", _GROWTH, _logistic, np.arange(13.0), 4),
    Design("Logistic, 7 counts before the bend", "logistic", _GROWTH, _logistic,
           np.arange(7) * 0.75, 0.12, log=True),
    Design("Lotka–Volterra, 21 pairs", "x'=a*x-b*x*y; y'=c*x*y-d*y",
           {"a": 0.5, "b": 0.025, "c": 0.03, "d": 0.9, "x": 35, "y": 4}, _predation,
           np.arange(21.0), 0.25, log=True),
]  # fmt: skip


def covered(which: int, seed: int) -> list[float]:
    """The shares that hold the truth, of profiles, ± t errors and the band; and that are open."""
    design, chance = DESIGNS[which], np.random.default_rng(seed)
    data = {"t": design.times}
    for name, clean in design.curves(design.times).items():
        errors = chance.normal(0, design.noise, len(clean))
        data[name] = clean * np.exp(errors) if design.log else clean + errors
    warnings.simplefilter("ignore")
    fit = sy.fit(design.model, pd.DataFrame(data), list(design.truth), log=design.log, profile=True)
    quantile = stats.t.ppf(0.975, fit["observations"] - len(design.truth))
    rows = []
    for name, truth in design.truth.items():
        one = fit["estimates"][name]
        low, high = one["interval"]
        held = (low is None or low <= truth) and (high is None or truth <= high)
        near = abs(one["value"] - truth) <= quantile * (one["stderr"] or np.inf)
        rows.append([held, near, low is None or high is None])
    inside = []
    for series in fit["series"]:
        curve = series["curve"]
        clean = design.curves(np.array(curve["t"]))[series["variable"]]
        inside.append((curve["low"] <= clean) & (clean <= curve["high"]))
    profiled, plain, opened = np.mean(rows, axis=0)
    return [profiled, plain, np.mean(inside), opened]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500, help="of data sets for each design")
    count = parser.parse_args().count
    with ProcessPoolExecutor() as pool:
        shares = (
            np.mean(list(pool.map(covered, [at] * count, range(count))), axis=0)
            for at in range(len(DESIGNS))
        )
        print_table(
            ["Data", "Profile intervals", "± t standard errors", "Band", "Open intervals"],
            (
                [design.name, *(f"{100 * share:.1f} %" for share in own)]
                for design, own in zip(DESIGNS, shares, strict=True)
            ),
        )


if __name__ == "__main__":
    main()
