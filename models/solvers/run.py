"""What every solver is given, and what it gives back."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from models.base import limits, progress
from models.base.arrays import Array
from models.base.budget import now

HUGE = 1e300  # past this a value counts as overflowed
RUNAWAY = 1e30  # a fixed-step run that breaks after passing this has overflowed inside its rates
ERROR_FLOOR = 1e-3  # of a variable's size: nearer zero than this, its error counts as absolute
ROUGH = 1e-3  # a tolerance that is only good for drawing, and the tightest that suits Rosenbrock
SAME_TIME = 1e-12  # relative: times this close differ only by rounding
SURVEY_CELLS = 8_000_000  # numbers recorded for an analysis's batch of many runs: 64 MB
# What things cost, in steps of a lone run that is walked, so that a budget needs no clock.
LEAPT_STEP, BATCH_STEP, DELAYED_STEP, SWITCHING = 0.1, 8.0, 2.5, 100.0


class Stop(IntEnum):
    """Why a run ended."""

    RUNNING = 0
    FINISHED = 1
    BLOW_UP = 2  # infinite in a finite time
    OVERFLOW = 3
    UNDEFINED = 4  # the rates have no value just ahead
    NO_IMPLICIT_STEP = 5
    STEP_LIMIT = 6
    TIME_LIMIT = 7
    ESCAPED = 8  # past the bounds that the caller set
    ENDLESS = 9  # its events or switches come ever faster
    INTERRUPTED = 10
    UNDERFLOW = 11  # a population is coming back from below what can be followed
    SWITCH_LIMIT = 12


class Run(NamedTuple):
    """One trajectory, as far as it got. In a traced flow, a switch is two points at one time."""

    times: Array  # (points,)
    states: Array  # (variables, points)
    stop: Stop
    end: float
    events: int = 0  # how many happened
    work: float = 0.0  # what it cost, in the units below


@dataclass(frozen=True)
class SolverOptions:
    """How hard a solver may work."""

    tolerance: float = 1e-9  # relative error of one step
    floor: float = ERROR_FLOOR
    steps: int = limits.STEPS
    work: float = float("inf")  # of each run, as `Run.work` counts it
    cells: int = 400_000_000  # numbers stored for a whole batch
    deadline: float = float("inf")  # on the clock of budget.now
    finish_alone: bool = True  # whether stiff and long runs may leave the batch for scipy
    begin_alone: bool = False  # whether smooth flows go straight to scipy: quick for a few lanes
    sizes: tuple[float, ...] = ()  # the least that each variable's error is then measured against
    bounds: tuple[float, ...] = ()  # a flow stops once a variable's size passes its bound
    patient: bool = False  # whether a lone flow may pass `steps`, at a pace that will finish
    traced_from: float = 0.0  # a trace may leave out what comes before this time
    edges: bool = False  # whether the ends of roots' domains are watched

    @property
    def overdue(self) -> bool:
        return now() > self.deadline or progress.interrupted()
