"""The looks that a census takes at its runs, each longer than the last, and what they cost."""

from typing import NamedTuple

import numpy as np

from models.analysis.attractors.options import ROUGH, THOROUGH, ClassifierOptions
from models.analysis.attractors.variational.lyapunov import LyapunovOptions


class Look(NamedTuple):
    """Says how the runs that are still under way are followed."""

    classifier: ClassifierOptions
    length: float  # of its first stage, in the model's end times
    lanes: int  # at a time, of a model with two variables
    alike: float  # of their swings: runs whose extremes then differ by less go on as one
    each: float  # `Work` for each run, besides its steps


_SURVEY = THOROUGH._replace(
    tolerance=1e-6,
    arrived=1e-4,
    still=1e-5,
    work=np.inf,
    stages=2,
    lengthening=(4, 4),
    time_scales=np.inf,
    first_ratio=4,
    long_after=0,
    least_scale=0.2,
    proves=False,
    saddles=False,
    chaos=LyapunovOptions(most=0),
)
_FIRST = ROUGH._replace(tolerance=3e-5, arrived=5e-3, far=1e6, steps=150, iterates=512)
_LAST = _SURVEY._replace(
    steps=5000, iterates=16_384, stages=3, saddles=True, shoots=True, chaos=THOROUGH.chaos
)
LOOKS = (
    Look(_FIRST, 1, 2400, 0.04, 0.06),
    Look(_SURVEY._replace(steps=640, iterates=1024), 16, 500, 0.08, 1.5),
    Look(_SURVEY._replace(steps=1800, iterates=4096), 256, 180, 0.15, 3),
    Look(_LAST, 4096, 30, 0.15, 40),
)
# Only for a first picture: it shows the stable equilibria, and what is plain at once.
FIRST_SIGHT = (
    Look(_FIRST._replace(tolerance=1e-3, stages=1, steps=15, iterates=64), 2, 2400, 1, 0),
)


class Costs(NamedTuple):
    """These are `Work`, mostly for a unit of `Run.work`."""

    alone: float = 8e-3
    in_a_batch: tuple[float, float] = (0.12, 8e-4)  # of its dearest run, and of each
    multipliers: float = 5  # of one cycle
    shooting: float = 15  # likewise
    equilibria: float = 0.02  # of one setting, by its variables²


COSTS = Costs()
