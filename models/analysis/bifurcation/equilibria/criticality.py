"""Whether a Hopf point is sub- or supercritical, from the first Lyapunov coefficient.

The coefficient comes from the projection formula of the normal form, with the characteristic matrix
in place of the Jacobian, so constant delays need nothing more. The second and third derivatives are
symbolic, and taken only along the directions that the formula needs. It requires smooth rates and a
simple pair of roots. Its error is estimated by shaking the point, and is no bound.
"""

from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import along
from models.algebra.expression import TIME, Node, make, symbol, walk
from models.analysis.equilibria.factors import AT_REST, switch_of
from models.analysis.stability.characteristic import matrices
from models.analysis.stability.linearisation import Linear, jacobian_at, linearise
from models.base.arrays import Array, apply, inverse, quiet
from models.numerics.richardson import filled_in, skew
from models.scenario.sweep import Sweep
from models.system.batch import Batch
from models.system.system import System
from models.system.totals import moves_on_level

SUPERCRITICAL, SUBCRITICAL, DEGENERATE = "supercritical", "subcritical", "degenerate"


class CriticalityOptions(NamedTuple):
    beside: float = 1e-12  # of the root: how far from it the characteristic matrix is inverted
    second_root: float = 1e-3  # of that inverse: more outside its rank one means a repeated root
    shake: float = 1e-9  # of the window, frequency and range: more than a located point is off by
    margin: float = 10  # times what shaking changes
    cancelled: float = 1e-9  # of the formula's terms: a smaller sum is left only by their errors


_OPTIONS = CriticalityOptions()


class _Forms(NamedTuple):
    """These are functions of the moving system and two directions, u and v."""

    second: Compiled  # B(u, v)
    third: Compiled  # C(u, u, v)


def _forms(system: System) -> _Forms:
    inputs = [*system.state_symbols, *system.delays]
    u, v = ({one: symbol(f"#{name}{at}") for at, one in enumerate(inputs)} for name in "uv")
    first = along([system.rates[row] for row in system.free_rows], u)
    groups = [TIME], system.state_symbols, system.delays, system.parameter_symbols
    second, third = (
        Compiled(along(lower, v), *groups, list(u.values()), list(v.values()))
        for lower in (first, along(first, u))
    )
    return _Forms(second, third)


def _sides(system: System) -> Compiled:
    def side(node: Node) -> Node | None:
        if node.op == "abs":
            return make("sign", *node.args)
        return make(">=", *node.args) if node.op in ("max", "min") else switch_of(node)

    nodes = walk(system.rates, set(system.delays))
    return system.moving([one for node in nodes if (one := side(node))])


def sides_of_corners(batch: Batch, states: Array) -> Array:
    """Returns numbers (switches, lanes) that change only across a jump or a corner of the rates."""
    system = batch.system
    sides = system.derived(_sides, lambda: _sides(system))
    return sides((batch.lanes,), AT_REST, states, states[system.delayed_rows], batch.parameters)


def _derivative(form: Compiled, batch: Batch, states: Array, u: Array, v: Array) -> Array:
    def parts(at: Array) -> Array:
        rows = form.unstacked(AT_REST, at, at[batch.system.delayed_rows], batch.parameters, u, v)
        values = np.array([row + np.zeros(batch.lanes, complex) for row in rows])
        return np.vstack([values.real, values.imag])

    real, imaginary = np.split(filled_in(parts, states), 2)
    return real + 1j * imaginary


def _null_vectors(linear: Linear, s: Array, sizes: Array) -> tuple[Array, Array]:
    """Returns the right and left ones (variables, lanes), which are NaN at a repeated root.

    Beside a simple root the inverse is their product. Unlike a singular value decomposition, that
    is not upset by rates of very different sizes.
    """
    lane = np.arange(len(s))
    matrix, slope = matrices(linear, lane, s + _OPTIONS.beside * np.abs(s))
    product = inverse(matrix) * sizes / sizes[:, None]
    row, column = np.divmod(np.abs(product).reshape(len(s), -1).argmax(axis=1), len(sizes))
    product = product / product[lane, row, column][:, None, None]
    right, left = product[lane, :, column], product[lane, row]
    rest = np.abs(product - right[:, :, None] * left[:, None]).max(axis=(1, 2))
    right = np.where(rest < _OPTIONS.second_root, right.T / np.linalg.norm(right, axis=1), np.nan)
    right, left = right * sizes[:, None], left.T / sizes[:, None]
    return right, left / (left * apply(slope, right)).sum(axis=0)


@quiet
def lyapunov_terms(batch: Batch, states: Array, frequencies: Array, sizes: Array) -> Array:
    """Returns terms (3, lanes) whose sum's real part is the frequency times the coefficient.

    The critical eigenvector has length 1 in units of `sizes`, which affects no sign.
    """
    system, lane, s = batch.system, np.arange(batch.lanes), 1j * frequencies
    forms, moves = system.derived(_Forms, lambda: _forms(system)), moves_on_level(batch)
    linear = linearise(batch, states, jacobian_at(batch, states), discrete=False)

    def mode(vector: Array, root: Array) -> Array:
        """Returns the present and delayed values of vector · exp(root · t)."""
        whole = apply(moves, vector)
        return np.vstack([whole, whole[system.delayed_rows] * np.exp(-root * batch.lags)])

    def second(u: Array, v: Array) -> Array:
        return _derivative(forms.second, batch, states, u, v)

    def response(push: Array, root: Array) -> Array:
        return mode(apply(inverse(matrices(linear, lane, root)[0]), push), root)

    right, left = _null_vectors(linear, s, sizes[system.free_rows])
    wave = mode(right, s)
    terms = [
        _derivative(forms.third, batch, states, wave, wave.conj()) / 2,
        second(wave.conj(), response(second(wave, wave), 2 * s)) / 2,
        second(wave, response(second(wave, wave.conj()), 0 * s)),
    ]
    return (left * np.array(terms)).sum(axis=1)


@quiet
def criticalities(
    batch: Batch, states: Array, frequencies: Array, sizes: Array, sweeps: list[Sweep]
) -> list[str]:
    """Returns one for each lane's Hopf point. Only the swept parameters may be off."""
    count, ranges = batch.lanes, np.zeros(len(batch.parameters))
    for sweep in sweeps:
        ranges[list(sweep.rows)] = sweep.high - sweep.low
    shaken = batch.take(np.tile(np.arange(count), 5))
    # In turn: as it is, the state both ways, the parameters, and the frequency.
    by_state, by_value, by_frequency = _OPTIONS.shake * np.repeat(
        [[0, 1, -1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]], count, axis=1
    )
    shaken.parameters[:] += ranges[:, None] * skew(len(ranges)) * by_value
    at = np.tile(states, 5)
    moved = at + sizes[:, None] * skew(len(sizes)) * by_state
    terms = lyapunov_terms(
        shaken, np.where(at == 0, 0.0, moved), np.tile(frequencies, 5) * (1 + by_frequency), sizes
    ).reshape(-1, 5, count)
    values = terms.real.sum(axis=0)
    error = _OPTIONS.margin * np.ptp(values, axis=0) + _OPTIONS.cancelled * np.abs(terms[:, 0]).sum(
        axis=0
    )
    sides = sides_of_corners(shaken, moved)
    smooth = ~(np.ptp(sides.reshape(-1, 5, count), axis=1) > 0).any(axis=0)
    cases = [smooth & (values[0] < -error), smooth & (values[0] > error)]
    return [str(one) for one in np.select(cases, [SUPERCRITICAL, SUBCRITICAL], DEGENERATE)]
