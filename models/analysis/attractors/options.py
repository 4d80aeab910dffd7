"""How hard the classifier looks: its thresholds and budgets, and the settings that are in use."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.variational.lyapunov import LyapunovOptions
from models.solvers.run import SolverOptions


class Depth(IntEnum):
    ROUGH = 0  # a rest is at a stable equilibrium, or only looks still; a swing only lasts
    RESTS = 1  # a rest is confirmed, and so is a cycle of saddles
    EVERYTHING = 2  # a lasting motion is followed on, and named


class ClassifierOptions(NamedTuple):
    """Holds the classifier's thresholds and budget. Distances are shares of a variable's scale."""

    depth: Depth
    tolerance: float  # of the solver
    arrived: float  # a distance from an equilibrium
    still: float  # a swing that is within the solver's error
    far: float  # times every known size: a run past this is unbounded
    work: float = np.inf  # of all stages, as `Run.work` counts it
    steps: int = 200_000  # of a flow, in a stage
    iterates: int = 200_000  # of a map, in a stage
    stages: int = 24
    small: float = np.inf  # variables: with more, whose steps are dearer, the work grows too
    portions: int = 8  # of the work; a stage may use whole ones, so that lanes keep together
    own_scale: bool = True  # whether the scale is the run's own range, or the window
    least_scale: float = 0  # of the window, for runs that go on from near their end
    whole: bool = False  # whether each stage sets out from the start, so that the last shows all
    clearly_nearer: float = 100  # times nearer to one equilibrium than to any other
    swings_back: float = 2.5  # distance travelled over range: 1 for a drift, 2 for a single hump
    least_travel: float = 0  # likewise, of every variable, before a swing is taken to last
    steady: float = 0.02  # the change in log(range) over the late part, of a swing that lasts
    roughly_steady: float = 0.3  # likewise in the last stage, or in haste with no rest to reach
    lengthening: tuple[float, float] = (4, 30)  # from one stage to the next: the least, the most
    swing_work: float = 5000  # what a cheap stage's successor is lengthened to cost
    time_scales: float = 100  # in the first stage, if the end time is longer
    first_ratio: float = 0  # that stage is the end time times a power of this, so lanes share it
    first_lengths: tuple[int, int, int] = (20, 150, 8)  # delays, steps and seasons in it, at least
    long_after: float = 20  # end times: only then is stillness alone taken for rest
    rare: float = 1e-4  # a population below this may be multiplying unseen
    multiplying: float = 1.01  # times its size in the quarter before
    clear_of_the_end: float = 1e-6  # of a stage: an event on its very end would never happen
    cells_a_step: int = 12  # numbers that a flow's solver may store for each variable
    history_points: int = 400  # at which the size of a history is read
    # Without proofs, a cycle's returns need only repeat, and a driven rest need only be still.
    proves: bool = True
    shoots: bool = False  # without proofs: whether shooting is tried, if the returns do not repeat
    saddles: bool = True  # whether a heteroclinic cycle is looked for
    chaos: LyapunovOptions = LyapunovOptions(
        if_chaotic=10_000,
        if_rough=50_000,
        most=150_000,
        ensemble=36_000,
        precision=0.3,
        tolerance=2e-4,
        every=False,
    )
    way_out: SolverOptions = SolverOptions(1e-5, steps=600)  # past the bounds


THOROUGH = ClassifierOptions(Depth.EVERYTHING, 1e-9, 1e-6, 1e-7, 1e12, work=120_000)
PRECISE = THOROUGH._replace(small=8, chaos=LyapunovOptions())  # for a reader who can wait
GLANCE = ClassifierOptions(  # enough to tell which equilibrium matters
    *(Depth.RESTS, 1e-7, 1e-4, 1e-5, 1e8), 15_000, iterates=10_000, swing_work=1000
)
ROUGH = ClassifierOptions(
    *(Depth.ROUGH, 1e-4, 1e-2, 1e-4, 1e4),
    steps=500,
    iterates=20_000,
    stages=3,
    own_scale=False,
    clearly_nearer=5,
    lengthening=(4, 4),  # so that all lanes keep to one batch
)
