"""Lets one request at a time compute in a worker, the most urgent first.

Python threads would only share the core evenly, so that a chart slowed every drag. A request's
place in the queue is when it arrived, plus how long its kind can wait, plus a penalty that grows
once it has run for longer than an ordinary request does.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from threading import Condition

from models import limits
from models.budget import on_clock, time_limit

THREADS = 24  # in each worker; most of them only ever wait
_ORDINARY_SECONDS, _PENALTY = 0.25, 10.0
_MOST_PATIENT, _MOST_HEAVY = 12, 2  # so that threads are always left for drags
_LONGEST_WAIT = 6.0
_SLICE = 0.004


class BusyError(Exception):
    """The page says so, and asks again."""


@dataclass(eq=False)
class _Task:
    arrived: float
    patience: float
    ran: float = 0.0
    waited: float = 0.0
    next_look: float = 0.0

    @property
    def place(self) -> float:
        return self.arrived + self.patience + _PENALTY * max(0.0, self.ran - _ORDINARY_SECONDS)


class Scheduler:
    def __init__(self) -> None:
        self._changed = Condition()
        self._tasks: list[_Task] = []
        self._first: _Task | None = None
        self._since = 0.0

    @contextmanager
    def turn(self, patience: float) -> Iterator[None]:
        """`patience` is for how many seconds later and more urgent requests may go first."""
        task = _Task(time.monotonic(), patience)
        with self._changed:
            if patience >= 1 and sum(one.patience >= 1 for one in self._tasks) >= _MOST_PATIENT:
                raise BusyError
            self._tasks.append(task)
        try:
            with on_clock(partial(self._clock, task)), time_limit(limits.REQUEST_SECONDS):
                yield
        finally:
            with self._changed:
                self._tasks.remove(task)
                self._reorder()

    def _clock(self, task: _Task) -> float:
        if (moment := time.monotonic()) >= task.next_look:
            with self._changed:
                self._await_turn(task, moment)
            task.waited += time.monotonic() - moment
            moment = time.monotonic()
            task.next_look = moment + _SLICE
        return moment - task.waited

    def _await_turn(self, task: _Task, began: float) -> None:
        while self._reorder() is not task:
            heavier = sum(one.ran >= task.ran > 2 * _ORDINARY_SECONDS for one in self._tasks)
            if heavier > _MOST_HEAVY or task.waited + time.monotonic() - began > _LONGEST_WAIT:
                raise BusyError
            # Not for ever: the first may be in a long stretch that never reads the clock.
            self._changed.wait(0.05)

    def _reorder(self) -> _Task | None:
        moment = time.monotonic()
        if self._first:
            self._first.ran += moment - self._since
        first, self._since = min(self._tasks, key=lambda one: one.place, default=None), moment
        if first is not self._first:
            self._first = first
            self._changed.notify_all()
        return first
