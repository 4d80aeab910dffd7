"""Linearisation about an equilibrium, beside the true fate of a small displacement from it.

The linearisation is run as a model of its own, so delays and schemes need nothing special. It is a
good guide near a hyperbolic equilibrium, and none at a marginal one or where the rates have no
Jacobian. For a flow without delay, the linear reversal comes from the matrix exponential; any other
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
from models.numerics.bracketing import find_root
from models.numerics.matrix_exponential import matrix_exponential
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate
from models.system.batch import Batch
from models.system.system import System


class Watching(NamedTuple):
    """These settle how long a displacement is watched, and when its order has reversed."""

    points: int = 2001  # samples of a flow
    grown: float = 0.3  # of the window: a growing one is watched until it is this large
    e_folds: float = 4.5  # of a dying one, which leave about 1 %
    marginal_time: float = 15  # over the fastest root's size: two or three turns of a centre
    steps: tuple[int, int] = (8, 5000)  # the fewest and the most of a map
    past_reversal: float = 1.5  # times the moment of reversal, so that what follows it shows
    delays: float = 2  # at least this many are watched
    solver_noise: float = 1e3  # tolerances of the equilibrium: a smaller gap has no sign
    clear_gap: float = 1e-9  # of the displacement: nor has a gap smaller than this
    span: tuple[float, float] = (1e-3, 100)  # of the exact search: fastest and slowest time scales
    search_points: int = 400  # in that span


_WATCH = Watching()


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
    options: SolverOptions,
) -> Response:
    """Returns both runs of one setting from `offset` (variables,), comparing the rows in `pair`.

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
        _WATCH.past_reversal * (reversal or 0),
        _WATCH.delays * batch.lags.max(initial=0),
    )
    times = np.linspace(0, until, _WATCH.points)
    held = replace(batch, history=(None,) * len(states))
    (true,) = simulate(held, states + offset[:, None], until, times, options)
    true = true._replace(states=true.states - states)
    (small,) = simulate(_as_batch(linear), offset[:, None], until / (step or 1), times, options)
    small = small._replace(times=small.times * (step or 1))
    if not exact:
        reversal = _first_swap(small, pair, step, 0.0)
    noise = _WATCH.solver_noise * options.tolerance * np.abs(point.state).max()
    return Response(small, true, reversal, _first_swap(true, pair, step, noise), matrix)


def _time_to_watch(point: Equilibrium, offset: Array, sizes: Array, step: float) -> float:
    """Returns when the displacement has died away, or has grown to a good part of the window."""
    rate = point.spectrum.growth[0] / (step or 1)
    if rate > 0:
        time = max(1.0, np.log(_WATCH.grown / np.abs(offset / sizes)[offset != 0].min())) / rate
    elif rate:
        time = _WATCH.e_folds / -rate
    else:
        time = _WATCH.marginal_time / (np.abs(point.flow.roots).max() or 1)
    return float(np.clip(time, *np.multiply(_WATCH.steps, step)) if step else time)


def _as_batch(linear: Linear) -> Batch:
    """Returns the linear system as a model of its own, which every solver can then follow."""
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
    """Returns the two samples between which the order of the pair first clearly changes."""
    gaps = states[pair[0]] - states[pair[-1]]
    clear = np.flatnonzero(np.abs(gaps) > _WATCH.clear_gap * np.abs(states).max(axis=0) + noise)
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
    first, last = np.divide(_WATCH.span, [speeds.max(), speeds.min()])
    times = np.append(0, np.geomspace(first, last, _WATCH.search_points))

    def states(times: Array) -> Array:
        return (matrix_exponential(shifted * times[:, None, None]) @ offset).T

    if not (between := _sign_change(states(times), pair, 0.0)):
        return None
    early, late = times[list(between), None]
    return float(find_root(lambda at: np.subtract(*states(at)[list(pair)]), early, late).root[0])
