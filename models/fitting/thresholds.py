"""The thresholds by which a table is judged against its model, and by which it is fitted."""

from typing import NamedTuple


class FitThresholds(NamedTuple):
    on_a_step: float = 1e-6  # of a map's step: how far rounding may leave a count's time from it
    beside: float = 1e-8  # of the last time: how far from a count a run with events is read
    same_time: float = 1e-9  # of the last time: a count this near to an event is on it
    event_tolerance: float = 1e-7  # with a looser one, a count can fall on an event's wrong side
    jump: float = 1e-3  # of a value: a larger change across one instant is an event's
    decimals: int = 10  # of a time: with as many, it has not been rounded
    fine_digit: float = 0.15  # of the shortest gap between counts: a coarser digit is no rounding
    shake: float = 1.03  # of the fitted values: it moves any event whose time depends on them
    event_steps: int = 20_000  # of the runs that find those events
    clearly_negative: float = 0.1  # of a variable's largest size: less may be measuring error
    copied: float = 1e-6  # relative: a start this near to its first count was taken from it
    miscounted: float = 0.2  # relative: a first count this near may be one of the start itself
    stray: float = 10.0  # times: a held start this far from its first count gets a warning
    constant: float = 1e-12  # of the data's squares: with less variation, they have none
    samples: int = 200  # of states and parameters, to see what the rates can do
    decades: float = 2.0  # to either side of today's values, over which those are drawn
    most_dense: int = 32  # unknowns: so few are factored sooner as one block than group by group


THRESHOLDS = FitThresholds()
