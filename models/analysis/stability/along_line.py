"""Which parts of a line of equilibria attract, as I = 0 does below an epidemic's threshold.

The root along the line is zero everywhere, and the others decide. They are sampled evenly, and each
change of sign is placed by bracketing, so a very short stretch can be missed.
"""

from dataclasses import replace

import numpy as np

from models.analysis.equilibria.non_isolated import Continuum
from models.analysis.equilibria.search import RESOLUTION
from models.analysis.stability.spectrum import exponent_table
from models.base.arrays import Array
from models.numerics.bracketing import find_root
from models.system.batch import Batch

_SAMPLES = np.linspace(0, 1, 33)


def with_attracting_parts(batch: Batch, line: Continuum) -> Continuum:
    """Returns one setting's line with its parts that attract, as shares of the way along it."""

    def decay(shares: Array) -> Array:
        roots = exponent_table(batch.take(np.zeros(len(shares), int)), line.at(shares))
        roots[np.arange(len(shares)), np.abs(roots).argmin(axis=1)] = -np.inf
        return np.nan_to_num(-roots.real.max(axis=1), posinf=0.0)

    rates = decay(_SAMPLES)
    at = np.flatnonzero(np.diff(rates > 0))
    ends = find_root(decay, _SAMPLES[at], _SAMPLES[at + 1], rates[at], rates[at + 1], RESOLUTION)
    shares = [
        *([0.0] if rates[0] > 0 else []),
        *ends.root.tolist(),
        *([1.0] if rates[-1] > 0 else []),
    ]
    return replace(line, attracting=tuple(zip(shares[::2], shares[1::2], strict=True)))
