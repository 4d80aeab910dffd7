"""How much urgent work each of a server's processes has in hand, in memory they share."""

import mmap

MOST_WORKERS = 256
_VACANT = 255


class Loads:
    """Shares the workers' loads. It is made before they fork, and idle until one takes a seat."""

    def __init__(self) -> None:
        self._counts = mmap.mmap(-1, MOST_WORKERS)
        self._counts.write(bytes([_VACANT]) * MOST_WORKERS)
        self._seat: int | None = None

    def take_seat(self, seat: int) -> None:
        self._seat = seat
        self.report(0)

    def vacate(self, seat: int) -> None:
        self._counts[seat] = _VACANT

    def report(self, count: int) -> None:
        if self._seat is not None:
            self._counts[self._seat] = min(count, _VACANT - 1)

    @property
    def another_has_less(self) -> bool:
        return self._seat is not None and min(self._counts[:]) < self._counts[self._seat]


LOADS = Loads()
