"""Which parts of a line of equilibria attract, as I = 0 does below an epidemic's threshold.

The root along the line is zero everywhere, and the others decide. They are sampled evenly, and each
change of sign is placed by a finer sampling, so a very short stretch can be missed.
"""

from dataclasses import replace

import numpy as np

from models.analysis.equilibria.non_isolated import Continuum
from models.analysis.stability.spectrum import exponent_table
from models.base.arrays import Array
from models.system.batch import Batch

_SAMPLES = np.linspace(0, 1, 33)
_REFINEMENTS = 3


def with_attracting_parts(batch: Batch, line: Continuum, thorough: bool) -> Continuum:
    """For one setting. Each part is (from, to), as shares of the way along the line's points."""

    def growth(shares: Array) -> Array:
        states = line.at(shares)
        roots = exponent_table(batch.take(np.zeros(len(shares), int)), states)
        roots[np.arange(len(shares)), np.abs(roots).argmin(axis=1)] = -np.inf
        return roots.real.max(axis=1)

    def crossing(low: float, high: float) -> float:
        for _ in range(_REFINEMENTS if thorough else 1):
            rates = growth(shares := low + _SAMPLES * (high - low))
            at = int(np.argmax((rates[1:] < 0) != (rates[0] < 0)))
            low, high = shares[at : at + 2]
        return float(low + (high - low) * np.nan_to_num(rates[at] / (rates[at] - rates[at + 1])))

    rates = growth(_SAMPLES)
    attracts = (rates < 0) & np.isfinite(rates)
    changes = np.flatnonzero(attracts[1:] != attracts[:-1]).tolist()
    ends = [crossing(*_SAMPLES[at : at + 2]) for at in changes]
    ends = [*([0.0] if attracts[0] else []), *ends, *([1.0] if attracts[-1] else [])]
    return replace(line, attracting=tuple(zip(ends[::2], ends[1::2], strict=True)))
