"""This is `functools.cached_property` without its lock.

In Python 3.11 all instances share that lock, so a request that the scheduler paused inside a
property would block the urgent one that it was paused for. Working a value out twice is harmless.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class cached_property(Generic[_T]):
    def __init__(self, work_out: Callable[[Any], _T]) -> None:
        self._work_out = work_out

    def __get__(self, instance: Any, _owner: type | None = None) -> _T:
        return vars(instance).setdefault(self._work_out.__name__, self._work_out(instance))
