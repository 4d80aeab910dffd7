"""Tracks how far a long piece of work has got, and whether its user has asked it to stop."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Progress:
    share: float | None = None  # of the run in hand
    interrupted: bool = False  # solvers then return what they have


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def followed() -> Iterator[Progress]:
    token = _current.set(progress := Progress())
    try:
        yield progress
    finally:
        _current.reset(token)


def report(share: float) -> None:
    if progress := _current.get():
        progress.share = share


def interrupted() -> bool:
    progress = _current.get()
    return progress is not None and progress.interrupted
