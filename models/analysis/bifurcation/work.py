"""Long work that can pause: a generator which yields how much it has done since it last did.

Work is counted, never timed. Its unit takes about a millisecond on a usual machine.
"""

from collections.abc import Generator
from typing import TypeVar

from models.base.arrays import quiet

_T = TypeVar("_T")
Work = Generator[float, None, _T]


@quiet
def completed(work: Work[_T]) -> _T:
    """Does all of it, and returns its result."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
