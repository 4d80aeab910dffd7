"""The clock may do only two things to a request: pause it, and abort it.

Every method counts its own work, so no answer depends on time. A long loop calls `checkpoint`.
There a server may make it wait for something more urgent, which does not count as its time, and
there the request is aborted if it has passed its limit.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=float("inf"))
_clock: ContextVar[Callable[[], float]] = ContextVar("clock", default=time.monotonic)


class AbortError(BaseException):
    """This ends a whole request.

    Like KeyboardInterrupt it is no `Exception`, so that no handler of bad input can catch it and
    go on with a lesser answer.
    """


class OutOfTimeError(AbortError):
    def __init__(self) -> None:
        super().__init__(
            "That needs more computing time than one request may take, so it was stopped. Try a "
            "smaller model or a shorter run, or the `symbioscope` command, which has no such limit."
        )


@contextmanager
def on_clock(clock: Callable[[], float]) -> Iterator[None]:
    """Times the block by this clock, which may block for as long as the work must pause."""
    tokens = _clock.set(clock), _deadline.set(float("inf"))  # a deadline belongs to its clock
    try:
        yield
    finally:
        _clock.reset(tokens[0])
        _deadline.reset(tokens[1])


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Aborts the block at its first checkpoint after so many seconds."""
    token = _deadline.set(min(_deadline.get(), _clock.get()() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def checkpoint() -> None:
    """Lets a more urgent request go first, and raises OutOfTimeError past the limit."""
    if _clock.get()() > _deadline.get():
        raise OutOfTimeError
