"""The second test of a root: on the whole system, and by another method than the one that found it.

Krawczyk's test proves that a tiny box round the point holds exactly one root. It cannot pass at a
multiple root, a corner or a continuum. Such a point is refused if it is zero only because rounding
in one term drowns another, as in (1 − u)·exp(v) − u at u = 1 and a large v.
"""

from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import walk
from models.algebra.intervals import Interval, around, enclose
from models.analysis.equilibria.factors import AT_REST, branches_of
from models.analysis.equilibria.newton import Guesses, regular_inverse, rounding_box
from models.base.arrays import Array, apply
from models.system.system import System

_SUSPECT_CONDITION = 1e7  # a root whose Jacobian is worse than this may lie on a continuum
_BOX_OF_VALUE, _BOX_OF_WINDOW = 1e-9, 1e-12  # the box's radius, beyond the estimated error
_ERROR_MARGIN = 4
_LARGEST_ERROR = 1e4  # in such radii
_DROWNED = 1e3  # times the noise of its sum: a term below this has had no say


class Proof(NamedTuple):
    proved: Array  # (lanes,)
    refused: Array


def tested(system: System, roots: Guesses, sizes: Array) -> Proof:
    """Of points (with branch 0) at which the whole rates vanish within their rounding error."""
    whole, (states, branch, parameters) = branches_of(system, factored=False), roots
    values = around(parameters)
    least = _BOX_OF_VALUE * np.abs(states) + _BOX_OF_WINDOW * sizes[:, None]
    inverses, regular = regular_inverse(
        whole.slopes(branch, states, parameters), _SUSPECT_CONDITION
    )
    residual = whole.value_bounds(branch, around(states), values)
    error = apply(np.abs(inverses), np.abs(residual.middle) + residual.radius)
    radius = least + _ERROR_MARGIN * error
    box = around(states, radius)
    slopes = whole.slope_bounds(branch, box, values)
    spread = (
        np.abs(np.eye(len(sizes)) - inverses @ slopes.middle) + np.abs(inverses) @ slopes.radius
    )
    inside = (error + apply(spread, radius) < radius) & (error <= _LARGEST_ERROR * least)
    proved = regular & inside.all(axis=0) & whole.smooth(box, values)
    refused = np.zeros_like(proved)
    if (lanes := np.flatnonzero(~proved)).size:
        refused[lanes] = _drowned(system, roots.take(lanes))
    return Proof(proved, refused)


def _sums(system: System) -> Compiled:
    sums = [node for node in walk(system.changes) if node.op in ("add", "sub")]
    return system.steady([part for node in sums for part in (node, *node.args)])


def _drowned(system: System, roots: Guesses) -> Array:
    inputs = Interval(AT_REST, AT_REST), rounding_box(roots.states), around(roots.parameters)
    low, high = enclose(system.derived(_sums, lambda: _sums(system)), roots.branch.shape, *inputs)
    total, *terms = (Interval(low[at::3], high[at::3]) for at in range(3))
    unheard = [~term.is_noise & (np.abs(term.middle) < _DROWNED * total.radius) for term in terms]
    return np.asarray((total.is_noise & (unheard[0] | unheard[1])).any(axis=0))
