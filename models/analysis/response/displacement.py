"""What becomes of a small displacement from an equilibrium: linearised, and in truth.

The linearisation is run as a model of its own, so delays and schemes need nothing special. It is a
good guide near a hyperbolic equilibrium, and none at a marginal one or where the rates have no
slope. For a flow without delay, the linear reversal comes from the matrix exponential; any other
is read off the samples. Two reversals between neighbouring samples are missed.
"""

from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ZERO, make, number, symbol
from models.algebra.simplify import build
from models.analysis.stability.linearisation import Linear, clean_jacobian_at, linearise
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array, quiet
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.system import System

_POINTS = 2001  # samples of a flow

# How long to watch.
_GROWN = 0.3  # of the window
_E_FOLDS = 4.5  # of decay, which leave about 1 %
_MARGINAL_TIME = 15  # over the fastest root's size: between two and three turns of a centre
_FEWEST_STEPS, _MOST_STEPS = 8, 5000
_PAST_REVERSAL = 1.5  # times the moment of reversal, so that what follows it shows
_FEWEST_DELAYS = 2

# A gap between the pair has a sign only once it is larger than these.
_SOLVER_NOISE = 1e3  # tolerances, relative to the equilibrium that was subtracted
_CLEAR_GAP = 1e-9  # of the displacement

# The exact reversal is sought from well within the fastest time scale to well past the slowest.
_EARLIEST, _LATEST = 1e-3, 100
_SEARCH_POINTS = 400
_PARTS, _NARROWINGS = 32, 10  # which takes the bracket down to rounding
_TAYLOR_TERMS = 15  # enough for a matrix whose norm is under a half


class Response(NamedTuple):
    """Both runs hold displacements. A reversal is when the two compared ones become equal."""

    linear: Run
    true: Run
    reversal: float | None
    true_reversal: float | None
    matrix: Array | None  # the Jacobian, or a map's; None with a delay


@quiet
def response(
    batch: Batch,
    point: Equilibrium,
    offset: Array,
    pair: tuple[int, ...],
    sizes: Array,
    effort: SolverOptions,
) -> Response:
    """For one setting, displaced by `offset` (variables,), and comparing the rows in `pair`.

    With a delay, the displacement has been constant until t = 0.
    """
    states = point.state[:, None]
    step = float(batch.step[0])
    linear = linearise(batch, states, clean_jacobian_at(batch, states), step > 0)
    matrix = None if linear.delayed.any() else linear.whole_present[0]
    exact = matrix is not None and not step and len(pair) == 2
    reversal = _exact_reversal(linear.present[0], offset, pair) if exact else None
    until = max(
        _time_to_watch(point, offset, sizes, step),
        _PAST_REVERSAL * (reversal or 0),
        _FEWEST_DELAYS * batch.lags.max(initial=0),
    )
    times = np.linspace(0, until, _POINTS)
    (true,) = simulate(
        replace(batch, history=(None,) * len(states)),
        states + offset[:, None],
        until,
        times,
        effort,
    )
    true = true._replace(states=true.states - states)
    (small,) = simulate(_as_batch(linear), offset[:, None], until / (step or 1), times, effort)
    small = small._replace(times=small.times * (step or 1))
    if not exact:
        reversal = _first_swap(small, pair, step, 0.0)
    noise = _SOLVER_NOISE * effort.tolerance * np.abs(point.state).max()
    return Response(small, true, reversal, _first_swap(true, pair, step, noise), matrix)


def _time_to_watch(point: Equilibrium, offset: Array, sizes: Array, step: float) -> float:
    """Until the displacement has died away, or has grown to a good part of the window."""
    rate = point.spectrum.growth[0] / (step or 1)
    if rate > 0:
        time = max(1.0, np.log(_GROWN / np.abs(offset / sizes)[offset != 0].min())) / rate
    elif rate:
        time = _E_FOLDS / -rate
    else:
        time = _MARGINAL_TIME / (np.abs(point.flow.roots).max() or 1)
    if step:
        time = np.clip(time, _FEWEST_STEPS * step, _MOST_STEPS * step)
    return float(time)


def _as_batch(linear: Linear) -> Batch:
    """The linear system as a model of its own, which every solver can then follow."""
    names = tuple(f"u{row}" for row in range(linear.present.shape[1]))
    own = [symbol(name) for name in names]
    inputs = own + [make("delay", u, number(lag)) for lag in linear.lags[:, 0] for u in own]
    weights = np.hstack([linear.whole_present[0], *linear.delayed[:, 0]])
    rates = tuple(
        reduce(partial(build, "add"), map(partial(build, "mul"), map(number, row), inputs), ZERO)
        for row in weights.tolist()
    )
    history = (None,) * len(names)
    system = System(names, (), (), rates, (0.0,) * len(names), history, linear.discrete)
    step = 1.0 if linear.discrete else 0.0
    return Batch(system, np.empty((0, 1)), np.array([step]), "euler", history)


def _sign_change(states: Array, pair: tuple[int, ...], noise: float) -> tuple[int, int] | None:
    """The two samples between which the order of the pair first clearly changes."""
    gaps = states[pair[0]] - states[pair[-1]]
    clear = np.flatnonzero(np.abs(gaps) > _CLEAR_GAP * np.abs(states).max(axis=0) + noise)
    changes = np.flatnonzero(np.diff(np.sign(gaps[clear])))
    return (clear[changes[0]], clear[changes[0] + 1]) if changes.size else None


def _first_swap(run: Run, pair: tuple[int, ...], step: float, noise: float) -> float | None:
    if not (between := _sign_change(run.states, pair, noise)):
        return None
    early, late = between
    gaps = run.states[pair[0]] - run.states[pair[-1]]
    share = 1.0 if step else gaps[early] / (gaps[early] - gaps[late])
    return float(run.times[early] + share * (run.times[late] - run.times[early]))


def _exact_reversal(jacobian: Array, offset: Array, pair: tuple[int, ...]) -> float | None:
    roots = np.linalg.eigvals(jacobian)
    speeds = np.abs(roots[roots != 0]) if roots.any() else np.ones(1)
    # Taking out the dominant growth moves no crossing, and keeps late values in range.
    shifted = jacobian - roots.real.max() * np.eye(len(offset))
    first, last = _EARLIEST / speeds.max(), _LATEST / speeds.min()
    times = np.append(0, np.geomspace(first, last, _SEARCH_POINTS))
    if not (between := _sign_change((_exponentials(shifted, times) @ offset).T, pair, 0.0)):
        return None
    early, late = times[list(between)]
    for _ in range(_NARROWINGS):
        times = np.linspace(early, late, _PARTS + 1)
        states = _exponentials(shifted, times) @ offset
        signs = np.sign(states[:, pair[0]] - states[:, pair[-1]])
        after = int(np.append(signs[1:-1] != signs[0], True).argmax()) + 1
        early, late = times[after - 1 : after + 1]
    return float(late)


def _exponentials(matrix: Array, times: Array) -> Array:
    """exp(matrix · t) as (times, n, n), by scaling, Taylor's series and squaring."""
    halvings = np.maximum(np.frexp(times * np.abs(matrix).sum(axis=1).max())[1] + 1, 0)
    small, identity = matrix * np.ldexp(times, -halvings)[:, None, None], np.eye(len(matrix))
    # Without the identity, or rounding would lose the slow parts of a stiff matrix.
    rest = np.zeros_like(small)
    for order in range(_TAYLOR_TERMS, 0, -1):
        rest = small @ (identity + rest) / order
    for done in range(halvings.max()):
        left = halvings > done
        rest[left] = rest[left] @ (2 * identity + rest[left])
    return identity + rest
