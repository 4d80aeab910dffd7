"""Equilibria carried from one setting to another, by natural-parameter continuation.

Many are followed at once. A step is shortened until Newton's method converges close by, which it
never does past a fold. That tells a fold from a steep stretch even where another equilibrium lies
beyond. A jump that is shorter than one step's allowance can be missed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.roots import Guesses, converge
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, apply, inverse, quiet
from models.scenario.sweep import Sweep
from models.system.batch import Batch
from models.system.switches import switches_of
from models.system.totals import levels

_ALONG_A_TRACK, _SHORTEST = 0.15, 1e-4  # steps, as shares of the way
_MOST_STEPS = 60
_NEWTON_STEPS, _PATIENT_STEPS = 5, 60
# Relative to the state's size and the window's together.
_CONVERGED = 1e-7
_MOST_MOVE = 0.08  # in one step
_BESIDE = 0.01  # a root that Newton's method finds this near, given time, is no other equilibrium
_FARTHEST = 10  # windows: an equilibrium that runs off is not followed


class Carried(NamedTuple):
    states: Array  # (variables, lanes), as far as each got
    shares: Array  # of the way
    folded: Array  # whether a fold ended it there


@quiet
def carried(level: Batch, states: Array, goals: Array, search: Search, longest: float) -> Carried:
    """Each lane's equilibrium, as its parameters move straight to their `goals`."""
    branches, sizes, begins = branches_of(level.system), search.sizes[:, None], level.parameters
    branch, states = branches.through(states, begins, sizes), states.copy()
    shares, strides = np.zeros(level.lanes), np.full(level.lanes, longest)

    def stepped(lanes: Array, aims: Array, iterations: int, reach: float) -> tuple[Array, Array]:
        """The roots at those shares, and whether each is near the state that it came from."""
        values = begins[:, lanes] + aims * (goals - begins)[:, lanes]
        guesses = Guesses(states[:, lanes], branch[lanes], values)
        roots = converge(branches, guesses, search.sizes, iterations, _CONVERGED).points
        inputs, scales = (guesses.branch, roots, values), np.abs(roots) + sizes
        misses = branches.values(*inputs)
        errors = np.where(misses.any(axis=0), apply(inverse(branches.jacobian(*inputs)), misses), 0)
        near = np.abs(roots - guesses.states) <= reach * scales
        return roots, np.asarray((near & (np.abs(errors) <= _CONVERGED * scales)).all(axis=0))

    for _ in range(_MOST_STEPS):
        going = (shares < 1) & (strides >= _SHORTEST) & ~search.is_negative(states)
        going &= (np.abs(states) < _FARTHEST * sizes).all(axis=0)
        if not (lanes := np.flatnonzero(going)).size:
            break
        aims = np.minimum(shares + strides, 1)[lanes]
        roots, good = stepped(lanes, aims, _NEWTON_STEPS, _MOST_MOVE)
        states[:, lanes[good]], shares[lanes[good]] = roots[:, good], aims[good]
        strides[lanes] = np.minimum(strides[lanes] * np.where(good, 1.5, 0.3), longest)
    if (lanes := np.flatnonzero(folded := strides < _SHORTEST)).size:
        # Newton's method is also slow where branches cross, but there a root goes on.
        folded[lanes] = ~stepped(lanes, shares[lanes] + 5 * _SHORTEST, _PATIENT_STEPS, _BESIDE)[1]
    return Carried(states, shares, folded)


def folds_ahead(
    batch: Batch, state: Array, sweeps: Sequence[Sweep], todays: Array, search: Search
) -> Array:
    """The share (sweeps, 2) of the first fold below and above each of today's; NaN for none."""
    if switches_of(batch.system).on_state:
        return np.full((len(sweeps), 2), np.nan)
    ((_, level),) = levels(batch)
    ends = np.array([sweep.inside(np.array([0.0, 1.0])) for sweep in sweeps])
    goals = np.hstack(
        [one.applied(level, own).parameters for one, own in zip(sweeps, ends, strict=True)]
    )
    lanes = level.take(np.zeros(ends.size, int))
    _, shares, folded = carried(
        lanes, state[:, None].repeat(ends.size, axis=1), goals, search, _ALONG_A_TRACK
    )
    shares = np.where(folded, shares, np.nan).reshape(ends.shape)
    return todays[:, None] + shares * (ends - todays[:, None])
