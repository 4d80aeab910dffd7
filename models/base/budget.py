"""The only two things that the clock may do to a request: pause it, and abort it.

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
    """Ends a whole request.

    Like KeyboardInterrupt it is no `Exception`, so that no handler of bad input can catch it and
    go on with a lesser answer.
    """


class OutOfTimeError(AbortError):
    def __init__(self) -> None:
        super().__init__(
            "That needs more computing time than one request may take, so it was stopped. Try a "
            "smaller model or a shorter run, or the `symbioscope` command, which has no such limit."
        )


def now() -> float:
    return _clock.get()()


@contextmanager
def on_clock(clock: Callable[[], float]) -> Iterator[None]:
    tokens = _clock.set(clock), _deadline.set(float("inf"))  # a deadline belongs to its clock
    try:
        yield
    finally:
        _clock.reset(tokens[0])
        _deadline.reset(tokens[1])


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    token = _deadline.set(min(_deadline.get(), now() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def time_left() -> float:
    return _deadline.get() - now()


def give_way() -> None:
    """A server pauses a request, for a more urgent one, only where it reads the clock."""
    now()


def checkpoint() -> None:
    if now() > _deadline.get():
        raise OutOfTimeError
