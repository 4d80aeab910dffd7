"""Embedded explicit Runge–Kutta pairs: Dormand–Prince 5(4), and 8(5,3) for tight tolerances.

They suit smooth rates that are not stiff. On a stiff lane, stability keeps their steps tiny.
"""

from functools import partial

import numpy as np

from models.base.arrays import TINY, Array
from models.solvers.methods.method import Field, Method, Proposal, combination
from models.solvers.methods.tableaux import DOP853, DOPRI5, ButcherTableau

_LAST_TERM = 0.008  # the peak of θ⁴(1 − θ)³, which multiplies the last term of degree 7


def _step(tableau: ButcherTableau, field: Field, state: Array, length: Array) -> Proposal:
    rises = np.empty_like(state, shape=(len(tableau.nodes), *state.shape))
    states, length = [state], np.concatenate([length[None]] * len(state))
    rises[0] = length * field.rates(0.0, state)
    for stage, weights in enumerate(tableau.stages, start=1):
        states.append(state + (rise := combination(weights, rises)))
        rises[stage] = length * field.rates(tableau.nodes[stage], states[-1])
        if stage == tableau.last:
            whole = rise
    last, bend = tableau.last, rises[0] - whole
    hermite = [state, whole, bend, whole - rises[last] - bend]
    interpolant = hermite + [combination(weights, rises) for weights in tableau.dense]
    errors = [combination(weights, rises) for weights in tableau.errors]
    return Proposal(
        states[last],
        interpolant,
        errors,
        [_LAST_TERM * term for term in interpolant[7:]],
        states[last] - states[last - 1],
        rises[last] - rises[last - 1],
    )


def _of_order_eight(fifth: Array, third: Array) -> Array:
    """Returns Hairer's estimate, which extrapolates from the errors of orders 3 and 5."""
    return fifth * fifth / np.sqrt(fifth * fifth + 0.01 * third * third + TINY)


DORMAND_PRINCE_5 = Method(partial(_step, DOPRI5), DOPRI5.nodes, 5, 4, stability=3.3, terms=90)
DORMAND_PRINCE_8 = Method(
    partial(_step, DOP853), DOP853.nodes, 8, 7, stability=6.1, terms=320, error=_of_order_eight
)
