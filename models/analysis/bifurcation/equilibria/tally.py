"""How much work goes into the states at which a population is negative."""

from enum import Enum, auto

from models.scenario.model import Model


class Tally(Enum):
    WHOLE = auto()  # they are followed as any others, to be shown
    COUNT = auto()  # the count ends at the first curve that is hard to follow
    GLANCE = auto()  # a few settings give a least number


def tally_for(model: Model, shown: bool) -> Tally:
    """Returns the work that they deserve. A built-in model's are known to mean nothing."""
    if shown:
        return Tally.WHOLE
    return Tally.GLANCE if model.built_in else Tally.COUNT
