"""When two things that were computed apart are the same, for every kind of curve."""

from typing import NamedTuple


class Tolerances(NamedTuple):
    """States are measured in windows, and values in the swept range."""

    zero_state: float = 1e-9  # rounding error, which is given as 0
    zero_value: float = 1e-10
    same_state: float = 1e-5  # two reports of one point agree to within these
    same_value: float = 1e-7
    same_frequency: float = 1e-4  # relative, and of periods too
    takes_part: float = 1e-4  # of a mode's largest part
    half_turn: float = 1e-6  # radians short of π, from which a multiplier is negative
    vanished: float = 1e-3  # of a test's size a step away: more is left at a pole or a jump
    on_curve: float = 1e-3  # a chord of a finished curve strays by less
    same_extent: float = 0.03  # of a run's swing: a stable branch this close accounts for it
    farthest: float = 10.0  # the asinh of a state that has run off: about 11,000 windows
    same_phase: float = 1e-9  # rounding error, of a cycle's phase or of a count of its pieces
    difference: float = 1e-7  # a step along the range, for a derivative of a season's times
    off_centre: float = 0.47  # stands for the middle, since round numbers are often special


TOLERANCES = Tolerances()
