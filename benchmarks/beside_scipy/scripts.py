"""What a user of scipy would write for each job.

The scripts do less than we do: they prove nothing, follow one branch and no cycles, and fit from
one start. Those that need equilibria are left out for a model with a delay, seasons or events.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.linalg import expm
from scipy.optimize import approx_fprime, fsolve, least_squares

from benchmarks.beside_scipy.cases import Case, cases
from benchmarks.beside_scipy.worker import Order, serve
from models.base.arrays import Array

ROWS, COUNTS = 201, 41  # of a run's table, and of the data that are fitted


def _inputs(case: Case) -> Array:
    return np.array([*case.values.values(), *case.start.values()], dtype=float)


def run(case: Case, inputs: Array, times: Array, tolerance: float = 1e-10) -> Array:
    """Returns the states (time, variable) for the values and the start in `inputs`."""
    values, start = np.split(inputs, [len(case.values)])
    if case.noise:
        return _euler_maruyama(case, values, start, times)
    if case.lag or case.event:
        return _in_stretches(case, values, start, times, tolerance)
    floor = tolerance / 100
    return odeint(case.rates, start, times, (values,), rtol=tolerance, atol=floor, mxstep=10**6)


def _euler_maruyama(case: Case, values: Array, state: Array, times: Array) -> Array:
    chance, states = np.random.default_rng(0), [state]
    for step in np.diff(times) / 25:
        for draws in chance.normal(0, np.sqrt(step), (25, len(state))):
            state = state + step * case.rates(state, 0, values) + case.noise(state, values) * draws
        states.append(state)
    return np.array(states)


def _in_stretches(case: Case, values: Array, start: Array, times: Array, tolerance: float) -> Array:
    """Runs from event to event, or from lag to lag by the method of steps."""
    t, state, past, states = 0.0, start, None, np.empty((len(times), len(start)))

    def rates(t: float, state: Array) -> Array:
        delayed = [past(t - case.lag) if past else start] if case.lag else []
        return case.rates(state, t, values, *delayed)

    def crossing(_t: float, state: Array) -> float:
        return case.event[0](state, values)

    crossing.terminal, crossing.direction = True, 1
    options = {"rtol": tolerance, "atol": tolerance / 100, "events": case.event and crossing}
    while t < times[-1]:
        span = t, min(t + (case.lag or np.inf), times[-1])
        found = solve_ivp(rates, span, state, "DOP853", dense_output=True, **options)
        if (inside := (times >= t) & (times <= found.t[-1])).any():
            states[inside] = found.sol(times[inside]).T
        t, state, past = found.t[-1], found.y[:, -1], found.sol
        if found.status == 1:
            state = np.array(case.event[1](state, values))
    return states


def simulate(case: Case, longer: float = 1, tolerance: float = 1e-10) -> Array:
    return run(case, _inputs(case), np.linspace(0, longer * case.until, ROWS), tolerance)


def sensitivity(case: Case) -> list[Array]:
    inputs, times = _inputs(case), np.linspace(0, case.until, ROWS)
    return [simulate(case)] + [
        (run(case, inputs + change, times) - run(case, inputs - change, times)) / 2 / change.sum()
        for change in np.diag(1e-5 * inputs)
    ]


def _with_free(case: Case, free: Array) -> Array:
    return np.concatenate([free, _inputs(case)[len(free) :]])


def table(case: Case) -> str:
    """Returns counts with 3 % noise as CSV. The true values are about 10 % off the model's."""
    chance, times = np.random.default_rng(0), np.linspace(0, case.until, COUNTS)
    truth = _inputs(case)[: len(case.free)] * chance.lognormal(0, 0.1, len(case.free))
    counts = run(case, _with_free(case, truth), times)
    rows = np.column_stack([times, counts * chance.lognormal(0, 0.03, counts.shape)])
    lines = [",".join(f"{number:.6g}" for number in row) for row in rows]
    return "\n".join([",".join(["t", *case.start]), *lines])


def fit(case: Case, data: Array) -> float:
    def misses(free: Array) -> Array:
        return (run(case, _with_free(case, free), data[:, 0], 1e-8) - data[:, 1:]).ravel()

    begin = _inputs(case)[: len(case.free)]
    return 2 * least_squares(misses, begin, bounds=(0, np.inf), diff_step=1e-5).cost


def _rest(case: Case, guess: Array, changes: tuple[float, ...] = ()) -> tuple[Array, Array]:
    """Returns an equilibrium and its Jacobian."""
    values = _with_free(case, np.array(changes))[: len(case.values)]
    state = fsolve(case.rates, guess, (0, values))
    return state, approx_fprime(state, case.rates, 1e-7, 0, values)


def equilibria(case: Case) -> list[Array]:
    guesses = np.random.default_rng(0).uniform(0, 2, (100, len(case.start))) * simulate(case).max(0)
    return [np.linalg.eigvals(_rest(case, guess)[1]) for guess in guesses]


def fate(case: Case) -> Array:
    return simulate(case, longer=20, tolerance=1e-8)


def picture(case: Case) -> list[Array]:
    return [simulate(case, tolerance=1e-6) for _ in range(8)]


def frames(case: Case) -> list[Array]:
    times = np.linspace(0, case.until, ROWS)
    stops = np.linspace(*case.sweeps[0][1:], 24)
    return [run(case, _with_free(case, np.array([stop])), times, 1e-5) for stop in stops]


def branch(case: Case, axes: int = 1, count: int = 300) -> list[Array]:
    """Follows one equilibrium over a grid, each point from the one before."""
    state, spectra = simulate(case).mean(0), []
    for changes in product(*(np.linspace(*sweep[1:], count) for sweep in case.sweeps[:axes])):
        state, jacobian = _rest(case, state, changes)
        spectra.append(np.linalg.eigvals(jacobian))
    return spectra


def linearised(case: Case) -> list[Array]:
    jacobian = _rest(case, simulate(case).mean(0))[1]
    return [expm(jacobian * t) for t in np.linspace(0, case.until, ROWS)]


def lyapunov(case: Case) -> float:
    """Returns the largest exponent, from two nearby runs."""
    values, state = np.split(_inputs(case), [len(case.values)])
    times, gap, growth = np.array([0, case.until / 5]), 1e-6 * state / np.linalg.norm(state), 0.0
    for _ in range(200):
        state, other = (run(case, np.r_[values, one], times)[-1] for one in (state, state + gap))
        stretch = np.linalg.norm(other - state) / 1e-6 + 1e-300
        gap, growth = (other - state) / stretch, growth + np.log(stretch)
    return growth / 200 / times[1]


def schemes(case: Case) -> list[Array]:
    """Returns the ends of runs by Heun's method, at halving steps."""
    (values, start), ends = np.split(_inputs(case), [len(case.values)]), [simulate(case)[-1]]
    for count in 100 * 2 ** np.arange(6):
        state, step = start, case.until / count
        for t in step * np.arange(count):
            first = case.rates(state, t, values)
            state = state + step / 2 * (first + case.rates(state + step * first, t + step, values))
        ends.append(state)
    return ends


_chart = partial(branch, axes=2, count=40)
_FOR_ANY = {
    "simulate": simulate,
    "trajectories.csv": picture,
    "sensitivity": sensitivity,
    "portrait": picture,
    "picture": picture,
    "frames": frames,
    "overlays": fate,
    "headline": fate,
}
_FOR_PLAIN_FLOWS = {
    "analyse": lambda case: (equilibria(case), fate(case)),
    "bifurcations": branch,
    "bifurcation": branch,
    "against": _chart,
    "chart": _chart,
    "working": linearised,
    "near": linearised,
    "chaos": lyapunov,
    "schemes": schemes,
}


def _prepare(order: Order) -> Callable[[], object] | None:
    case, job = cases(order["seed"])[order["case"]], order["job"].partition(":")[2]
    if job == "fit":
        return partial(fit, case, np.loadtxt(order["data"], delimiter=",", skiprows=1))
    plain = not (case.lag or case.event or case.forced)
    script = (_FOR_ANY | _FOR_PLAIN_FLOWS if plain else _FOR_ANY).get(job)
    return script and partial(script, case)


if __name__ == "__main__":
    serve(_prepare)
