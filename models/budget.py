"""A hard end to work that has no partial result, such as differentiating a huge model.

Solvers and searches watch their own, earlier deadline, and return what they have. Everything
that can take long passes `checkpoint`, where a server can also make it wait for lighter work.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from models import limits
from models.errors import InputError

_deadline: ContextVar[float] = ContextVar("deadline", default=float("inf"))


class OutOfTimeError(InputError):
    def __init__(self) -> None:
        limit = f"the limit of {limits.REQUEST_SECONDS:g} s"
        super().__init__(f"That needs more than {limit} of computing. Try a smaller model.")


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def time_left() -> float:
    return _deadline.get() - time.monotonic()


def checkpoint() -> None:
    if time.monotonic() > _deadline.get():
        raise OutOfTimeError
