"""Rodas5P, a Rosenbrock method of order 5, for stiff lanes.

It is linearly implicit, L-stable and stiffly accurate: a step inverts one matrix, made from the
exact Jacobian, and needs no Newton iteration. Its steps can be so long that the interpolant is far
worse than their ends, so the interpolant's defect is controlled too.
"""

from typing import NamedTuple

import numpy as np

from models.base.arrays import Array
from models.solvers.methods.method import Field, Method, Proposal, combination, interpolate
from models.solvers.methods.tableaux import RODAS5P


class _Shares(NamedTuple):
    nudge: float = 1e-3  # of the one-sided differences that give the rates' derivative in time
    defects: tuple[float, ...] = (0.25, 0.75)  # two, since the error changes sign within a step


_AT = _Shares()


def _step(field: Field, state: Array, length: Array) -> Proposal:
    tableau, size = RODAS5P, len(state)
    matrix = np.eye(size)[:, :, None] / tableau.gamma - length * field.jacobian(state)
    inverse = _inverse(matrix)

    def solve(right: Array) -> Array:
        return np.add.reduce(inverse * right[:, None])

    increments = np.empty_like(state, shape=(len(tableau.nodes), *state.shape))
    states, rises = [state], [length * field.rates(0.0, state)]
    if not field.autonomous:
        near, far = (length * field.rates(k * _AT.nudge, state) - rises[0] for k in (1, 2))
        drift = (4 * near - far) / (2 * _AT.nudge)
    for stage, node in enumerate(tableau.nodes):
        right = rises[0]
        if stage:
            states.append(state + combination(tableau.stages[stage - 1], increments))
            rises.append(length * field.rates(node, states[-1]))
            right = rises[-1] + combination(tableau.couplings[stage - 1], increments)
        if not field.autonomous and stage < len(tableau.forcing):
            right = right + tableau.forcing[stage] * drift
        increments[stage] = solve(right)
    reached = states[-1] + increments[-1]
    first, second, third = (combination(weights, increments) for weights in tableau.dense)
    interpolant = [state, reached - state, first, second + third, -third]
    defects = []
    for share in _AT.defects:
        inside = length * field.rates(share, interpolate(interpolant, share))
        defects.append(solve(inside - _slope(interpolant, share)))
    return Proposal(
        reached, interpolant, [increments[-1]], defects, increments[-2], rises[-1] - rises[-2]
    )


def _slope(interpolant: list[Array], share: float) -> Array:
    _, whole, first, second, third = interpolant
    rest = 1 - share
    bend = (rest - share) * first + share * (2 * rest - share) * second
    return whole + bend + 2 * share * rest * (rest - share) * third


def _inverse(matrix: Array) -> Array:
    """Returns the transposed inverse of (size, size, lanes), by Gauss–Jordan elimination.

    There is no pivoting: it would drown a rare population in the others' rounding. Where a pivot
    vanishes the step fails, and a shorter one brings the matrix nearer to the identity.
    """
    matrix = np.swapaxes(matrix, 0, 1)
    for index in range(len(matrix)):
        pivot, column = 1 / matrix[index, index], np.copy(matrix[:, index])
        matrix[:, index], matrix[index, index] = 0.0, 1.0
        row = matrix[index] * pivot
        matrix = matrix - column[:, None] * row
        matrix[index] = row
    return matrix


_SHARES = (*RODAS5P.nodes, _AT.nudge, 2 * _AT.nudge, *_AT.defects)
RODAS = Method(_step, _SHARES, 5, 4, stability=np.inf, terms=220, implicit=True)
