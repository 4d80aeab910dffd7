"""Where a lane's numbers stand: they are a column of a table, or a tuple of floats.

A lane's *settings* hold still for a block of attempts. Its *position* is carried from one attempt
to the next. An attempt's *result* begins with the new position, and goes on with the step itself.
"""

from itertools import accumulate, pairwise

UNTIL, TOLERANCE, WEIGHT, FLOOR_SHARE = range(4)  # of the settings
PROPOSED, UNDEFINED, ATTEMPTS, TIME, STIFFNESS = range(5)  # of the position; UNDEFINED is a count


def _rows(first: int, *counts: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(counts, initial=first))]


class Layout:
    """Holds the other rows, for a system of a given size."""

    def __init__(self, size: int, delays: int) -> None:
        self.size = size
        # Below its `floor` plus its `seed`, a coordinate's error counts as absolute.
        self.seed, self.bound, self.wall, self.lags = _rows(FLOOR_SHARE + 1, *[size] * 3, delays)
        self.coordinates, self.floor = _rows(STIFFNESS + 1, size, size)
        self.settings, self.position = self.lags.stop, self.floor.stop
        self.accepted, self.turns, self.begin, self.length = range(self.position, self.position + 4)
        (self.bases,) = _rows(self.length + 1, size)

    def interpolant(self, degree: int) -> slice:
        """Returns its rows. After them come the samples at which exits were seen to be crossed."""
        return slice(self.bases.stop, self.bases.stop + (degree + 1) * self.size)
