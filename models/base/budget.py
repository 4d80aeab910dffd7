"""The time that one piece of work may take.

Solvers and searches watch their own, earlier deadline, and return what they have. Work with no
partial result, such as differentiating a huge model, is ended at a `checkpoint`. Whenever the
clock is read, a server can make the work wait for something more urgent; waiting does not count.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from models.base import limits
from models.base.errors import InputError

_deadline: ContextVar[float] = ContextVar("deadline", default=float("inf"))
_clock: ContextVar[Callable[[], float]] = ContextVar("clock", default=time.monotonic)


class OutOfTimeError(InputError):
    def __init__(self) -> None:
        limit = f"the limit of {limits.REQUEST_SECONDS:g} s"
        super().__init__(f"That needs more than {limit} of computing. Try a smaller model.")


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
