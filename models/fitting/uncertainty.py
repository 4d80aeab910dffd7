"""Standard errors, from the covariance s²(JᵀJ)⁻¹ at the best values.

The singular value decomposition of J, with its columns scaled to length 1, also shows which values
the data cannot tell apart. The errors assume independent residuals of one size and a model nearly
linear across them, so they mislead with few or correlated observations, and at a bound.
"""

from typing import NamedTuple

import numpy as np

from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.fitting.polish import exact
from models.fitting.problem import Problem
from models.fitting.starts import Starts
from models.solvers.run import SolverOptions

LEVEL = 0.95  # of intervals and bands

_NO_EFFECT = 1e-9  # of the data's size: a value is idle if doubling it would move the fit less
_FLAT = 1e-6  # a smaller singular value marks a direction that the data do not determine
_TANGLED_SHARE = 1e-3  # a value with more than this in such directions gets no standard error


class Uncertainty(NamedTuple):
    values: Array
    typical: Array  # the size that the model and the data suggest for each
    misses: Array
    root: Array  # (directions, unknowns): rootᵀ·root is the covariance, if s is 1
    freedom: int  # degrees of it, in the residuals
    idle: Array  # the values that have no effect
    tangled: Array  # those that others can make up for

    @property
    def rss(self) -> float:
        return float(self.misses @ self.misses)

    @property
    def scatter(self) -> float:
        """s, the standard deviation of one observation."""
        return (self.rss / self.freedom) ** 0.5

    @property
    def errors(self) -> Array:
        """NaN for a value that is not determined."""
        errors = self.scatter * np.linalg.norm(self.root, axis=0)
        return np.where(self.idle | self.tangled, np.nan, errors)

    @property
    def quantile(self) -> float:
        """Student's t: how many standard errors an interval reaches to either side."""
        from scipy.special import stdtrit  # slow to import, and needed only for a fit

        return float(stdtrit(self.freedom, (1 + LEVEL) / 2))

    def margin(self, slopes: Array) -> Array:
        """Half the interval of whatever has these slopes (unknowns, ...) in the values."""
        carried = np.tensordot(self.root, slopes, axes=1)
        return self.quantile * self.scatter * np.linalg.norm(carried, axis=0)


@quiet
def uncertainty(problem: Problem, values: Array, effort: SolverOptions) -> Uncertainty:
    misses, slopes = problem.linearised(values, exact(effort))
    if not (np.isfinite(misses @ misses) and np.isfinite(slopes).all()):
        raise InputError(
            "The fit did not converge: the model cannot be run accurately at the best values "
            f"found. {problem.stray_starts}".strip()
        )
    typical, lengths = Starts(problem).typical, np.linalg.norm(slopes, axis=0)
    idle = lengths * np.maximum(np.abs(values), typical) <= _NO_EFFECT * problem.size
    lengths[idle] = np.inf
    _, strengths, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    flat = strengths <= _FLAT
    tangled = (np.linalg.norm(directions[flat], axis=0) > _TANGLED_SHARE) & ~idle
    root = directions[~flat] / strengths[~flat, None] / lengths
    freedom = len(misses) - len(root)
    return Uncertainty(values, typical, misses, root, freedom, idle, tangled)
