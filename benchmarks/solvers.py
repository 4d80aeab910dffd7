"""808 Wolin–Lawlor runs against solve_ivp, XPPAUT and jitcdde, each to an error of 1e-5.

    python -m benchmarks.solvers

101 values of α from 0 to 5, 8 starts, t = 0 to 15, read every 0.1. Each solver gets the loosest
of its settings that meets the error, and the best of several interleaved timings counts.
Then ramps, as `sy.simulate` gives them in 201 rows, are set beside `solve_ivp` in the same way.
"""

import math
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import jitcdde
import numpy as np
import symengine
from scipy.integrate import solve_ivp

import symbioscope as sy
from benchmarks.common import print_table
from models.base.arrays import Array
from models.catalogue.lookup import load
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate_each
from models.system.batch import Batch

ALPHAS, TIMES = np.linspace(0, 5, 101), np.linspace(0, 15, 151)
STARTS = [(0.1, 2), (0.1, 0.1), (0.7, 0.1), (2, 0.15), (2, 1.1), (2, 2), (1, 2), (0.1, 0.5)]
TOLERANCES = [factor * 10.0**-power for power in range(4, 13) for factor in (3, 1)]
ERROR, ROUNDS = 1e-5, 7

Solver = Callable[[float], Array]  # setting -> (α, start, variable, time)


def ours(tau: float, tolerance: float) -> Array:
    runs = simulate_each(_batch(tau), np.array(STARTS).T, 15, TIMES, SolverOptions(tolerance))
    return np.array([[run.states for run in some] for some in runs])


@cache
def _batch(tau: float) -> Batch:
    default = Scenario.default(load("wolin-lawlor"))
    return batch_of([default.with_values({"alpha": alpha, "tau": tau}) for alpha in ALPHAS])


def _rates(_t: float, state: Array, alpha: float) -> list[float]:
    x, y = state
    return [x * (1 - x / (1 + alpha * y) - 0.5 * x), y * (1 - y / (1 + alpha * x) - 0.5 * y)]


def scipy_loop(tolerance: float, method: str = "LSODA") -> Array:
    options = {"method": method, "t_eval": TIMES, "rtol": tolerance, "atol": tolerance / 10}
    solve = partial(solve_ivp, _rates, (0, 15), **options)
    return np.array([[solve(start, args=(alpha,)).y for start in STARTS] for alpha in ALPHAS])


class Xppaut:
    """One process and one range run. Reading its file back is not timed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def run(self, step: float) -> None:
        def pick(axis: int) -> str:
            return "+".join(f"{s[axis]}*(mod(k,8)=={i})" for i, s in enumerate(STARTS))

        # A range varies one number, so k encodes both α and the start; u and v are displacements.
        lines = [
            "par k=0",
            f"!a=0.05*flr(k/8)\n!x0={pick(0)}\n!y0={pick(1)}",
            "x=u+x0\ny=v+y0",
            "u'=x*(1-x/(1+a*y)-0.5*x)\nv'=y*(1-y/(1+a*x)-0.5*y)",
            f"@ total=15,dt={step},nout={round(0.1 / step)},meth=rk4,maxstor=200000",
            "@ range=1,rangeover=k,rangelow=0,rangehigh=807,rangestep=807",
            "@ rangereset=no,rangeoldic=yes\ndone\n",
        ]
        (self.folder / "runs.ode").write_text("\n".join(lines))
        command = ["xppaut", "runs.ode", "-silent"]
        subprocess.run(command, cwd=self.folder, stdout=subprocess.DEVNULL, check=True)

    def __call__(self, step: float) -> Array:
        self.run(step)
        rows = np.loadtxt(self.folder / "output.dat")[:, 1:3].reshape(101, 8, 151, 2)
        return rows.swapaxes(2, 3) + np.array(STARTS)[:, :, None]


@cache
def _compiled_dde() -> jitcdde.jitcdde:
    alpha, y, t = symengine.Symbol("alpha"), jitcdde.y, jitcdde.t
    rates = [y(i) * (1 - y(i) / (1 + alpha * y(1 - i, t - 1)) - 0.5 * y(i)) for i in range(2)]
    solver = jitcdde.jitcdde(rates, control_pars=[alpha], delays=[1], max_delay=1, verbose=False)
    solver.compile_C(simplify=False)
    return solver


def jitcdde_loop(tolerance: float) -> Array:
    """Compiling is not timed."""
    solver, runs = _compiled_dde(), []
    for alpha in ALPHAS:
        for start in STARTS:
            solver.purge_past()
            solver.constant_past(start)
            solver.set_parameters(alpha)
            solver.set_integration_parameters(rtol=tolerance, atol=tolerance / 10, first_step=0.1)
            solver.adjust_diff(1e-7)
            runs.append([start, *(solver.integrate(moment) for moment in TIMES[1:])])
    return np.array(runs).reshape(101, 8, 151, 2).swapaxes(2, 3)


class RampCase(NamedTuple):
    model: str
    ramp: tuple[str, float, float]
    duration: float
    start: dict[str, float]
    rates: Callable[..., list[float]]  # of the time, the parameter and the variables

    def ours(self, tolerance: float) -> Array:
        model = sy.load(self.model, self.start)
        table = sy.simulate(
            model, self.duration, self.duration / 200, None, tolerance, ramp=self.ramp
        )
        return table[list(self.start)].to_numpy().T

    def script(self, method: str, tolerance: float) -> Array:
        (_, first, far), end, rates = self.ramp, self.duration, self.rates

        def ramped(time: float, state: Array) -> list[float]:
            return rates(time, far + (first - far) * abs(2 * time / end - 1), *state)

        options = {"t_eval": np.linspace(0, end, 201), "rtol": tolerance, "atol": tolerance / 10}
        return solve_ivp(ramped, (0, end), list(self.start.values()), method, **options).y


def _budworm(_t: float, r: float, n: float) -> list[float]:
    return [r * n * (1 - n / 10) - n**2 / (1 + n**2)]


def _mutualists(_t: float, r: float, x: float, y: float) -> list[float]:
    return [x * (r - x + 3 * y / (1 + y)), y * (r - y + 3 * x / (1 + x))]


def _predation(_t: float, k: float, x: float, y: float) -> list[float]:
    return [x * (1 - x / k) - x * y / (1 + x), y * (x / (1 + x) - 0.5)]


def _seasonal(t: float, r: float, n: float) -> list[float]:
    return _budworm(t, r * (1 + 0.4 * math.sin(t)), n)


_SEASONAL = "N' = r*(1 + 0.4*sin(t))*N*(1 - N/10) - N^2/(1 + N^2)\npar r=0.5\ninit N=1"
RAMPS = {
    "Budworm": RampCase("budworm", ("r", 0.1, 0.8), 5000, {"N": 0.1}, _budworm),
    "Obligate mutualists": RampCase(
        "saturating-mutualism", ("r", -0.2, -0.7), 2000, {"N1": 2, "N2": 1.5}, _mutualists
    ),
    "A growing cycle": RampCase("predator-prey", ("K", 3.5, 6), 2000, {"x": 1, "y": 1}, _predation),
    "Budworm with seasons": RampCase(_SEASONAL, ("r", 0.2, 0.8), 2000, {"N": 0.2}, _seasonal),
}


def ramps() -> None:
    for title, case in RAMPS.items():
        peers = {"Symbioscope": (case.ours, TOLERANCES)}
        for method in ("RK45", "DOP853", "LSODA"):
            peers[f"solve_ivp ({method})"] = partial(case.script, method), TOLERANCES
        compare(title, case.script("DOP853", 1e-13), peers)


def loosest(solver: Solver, settings: Sequence[float], truth: Array) -> tuple[float, float]:
    for setting in settings:
        if (error := float(np.abs(solver(setting) - truth).max())) <= ERROR:
            return setting, error
    raise SystemExit(f"{solver} never reaches an error of {ERROR}.")


def compare(title: str, truth: Array, solvers: dict[str, tuple[Solver, Sequence[float]]]) -> None:
    chosen = {name: loosest(*entry, truth) for name, entry in solvers.items()}
    best = dict.fromkeys(solvers, np.inf)
    for _ in range(ROUNDS):
        for name, (solver, _settings) in solvers.items():
            began = time.perf_counter()
            getattr(solver, "run", solver)(chosen[name][0])
            best[name] = min(best[name], time.perf_counter() - began)
    rows = [
        (
            name,
            f"{setting:g}",
            f"{error:.1e}",
            round(best[name] * 1000),
            f"{best[name] / best['Symbioscope']:.1f}",
        )
        for name, (setting, error) in chosen.items()
    ]
    print_table([title, "Tolerance or step", "Error", "ms", "Times ours"], rows)


def main() -> None:
    if not shutil.which("xppaut"):
        raise SystemExit("Install XPPAUT first; on Debian: apt-get install xppaut")
    warnings.simplefilter("ignore", UserWarning)  # jitcdde's, about output between its steps
    with tempfile.TemporaryDirectory() as folder:
        peers = {
            "Symbioscope": (partial(ours, 0.0), TOLERANCES),
            "solve_ivp loop (LSODA)": (scipy_loop, TOLERANCES),
            "XPPAUT (RK4)": (Xppaut(Path(folder)), [0.1, 0.05, 0.025, 0.02, 0.01]),
        }
        compare("No delay", scipy_loop(1e-11, "DOP853"), peers)
    peers = {"Symbioscope": (partial(ours, 1.0), TOLERANCES), "jitcdde": (jitcdde_loop, TOLERANCES)}
    compare("τ = 1", jitcdde_loop(1e-11), peers)
    ramps()


if __name__ == "__main__":
    main()
