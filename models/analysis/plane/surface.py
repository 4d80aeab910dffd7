"""One expression as a function over a window, in coordinates where that is the unit square.

Derivatives are symbolic, so they say nothing of a jump. Interval arithmetic tells a height that is
zero from one that is only small, wherever the expression has finite bounds.
"""

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.derivatives import jacobian
from models.algebra.expression import Node
from models.algebra.intervals import around, enclose
from models.analysis.plane.contours import Sampler
from models.analysis.plane.plane import Plane
from models.base.arrays import Array
from models.system.batch import Batch

_POINT_ERROR = 1e-12  # of the window: how far off a point that was solved for may be


class Surface:
    """Evaluates an expression over a window. Methods take a lane, an x and a y that broadcast."""

    def __init__(self, batch: Batch, plane: Plane, formula: Node) -> None:
        self._batch, self._plane, self._formula = batch, plane, formula
        self._low, self._sizes = plane.low, plane.sizes

    def height(self, lane: Array, x: Array, y: Array) -> Array:
        return self.heights(lane)(x, y)

    def heights(self, lane: Array) -> Sampler:
        """Returns the height as a function, for many looks at the same lanes."""
        evaluate = self._evaluator(self._compiled(False), lane)
        return lambda x, y: evaluate(x, y)[0]

    def gradient(self, lane: Array, x: Array, y: Array) -> Array:
        """Returns the gradient, as (2, ...)."""
        return self._evaluator(self._compiled(True), lane)(x, y) * self._stretch(lane, x, y)

    def vanishes(self, lane: Array, x: Array, y: Array) -> Array:
        """Returns whether the height is zero to within its own rounding noise."""
        time, state, parameters = self._plane.inputs(self._batch, lane)(*self._place(x, y))
        blur = np.zeros((len(state), *x.shape))
        blur[list(self._plane.axes)] = _POINT_ERROR * self._stretch(lane, x, y)
        groups = (
            around(np.array(time)),
            around(np.array(state), blur),
            around(np.array(parameters)),
        )
        return enclose(self._compiled(False), x.shape, *groups).is_noise[0]

    def _compiled(self, gradient: bool) -> Compiled:
        system, axes = self._batch.system, self._plane.axes
        names = [system.state_symbols[axis] for axis in axes]
        return system.derived(
            (self._formula, axes, gradient),
            lambda: system.steady(
                jacobian([self._formula], names) if gradient else [self._formula]
            ),
        )

    def _stretch(self, lane: Array, x: Array, y: Array) -> Array:
        shares = np.array(np.broadcast_arrays(lane, x, y)[1:])
        return self._plane.stretch((self._low + shares.T * self._sizes).T)

    def _place(self, x: Array, y: Array) -> tuple[Array, Array]:
        return self._low[0] + x * self._sizes[0], self._low[1] + y * self._sizes[1]

    def _evaluator(self, function: Compiled, lane: Array) -> Sampler:
        inputs = self._plane.inputs(self._batch, lane)
        return lambda x, y: function(np.broadcast(lane, x, y).shape, *inputs(*self._place(x, y)))
