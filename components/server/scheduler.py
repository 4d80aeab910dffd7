"""Lets one request at a time compute in a worker, the most urgent first.

Python threads would only share the core evenly, so that a chart slowed every drag. Requests go by
their urgency and then in order of arrival. Whatever it claimed to be, one that runs for longer than
an ordinary request does gives way to first frames and pictures, and later on to everything.
A class never runs out of frames to ask for, so tools and late layers get a share of their time.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from threading import Condition, Lock

from components.server.loads import LOADS
from models.base.budget import AbortError, on_clock

THREADS = 32  # in each worker; most of them only ever wait
_ORDINARY_SECONDS, _HEAVY_SECONDS = 0.45, 1.5
_MOST_PATIENT, _MOST_HEAVY = 14, 2  # so that threads are always left for drags
_WAIT_TO_BEGIN, _WAIT_ONCE_BEGUN, _FRAMES_SPOIL = 3.0, 6.0, 0.6
_OVERLOOKED, _ROUND = 1.0, 0.3
_SLICE, _BEGUN = 0.004, 0.02


class Urgency(IntEnum):
    AWAITED = 0  # a picture, or a drag's first frames
    LATER_FRAMES = 1
    TOOL = 2
    BACKGROUND = 3
    HEAVY = 4


_SHARES = {Urgency.TOOL: 1 / 3, Urgency.BACKGROUND: 1 / 20}  # of the time of later frames


class BusyError(AbortError):
    """Says that the server is busy. The page shows that, and asks again."""


@dataclass(eq=False)
class _Task:
    arrived: float
    urgency: Urgency
    called: Condition  # its own, since waking every waiter would slow the one whose turn it is
    ran: float = 0.0
    waited: float = 0.0
    next_look: float = 0.0

    def place(self, moment: float) -> tuple[Urgency, float]:
        if self.ran > _HEAVY_SECONDS:
            return Urgency.HEAVY, self.arrived
        overlooked = moment - self.arrived > _OVERLOOKED
        if overlooked and moment % _ROUND < _SHARES.get(self.urgency, 0) * _ROUND:
            return Urgency.LATER_FRAMES, self.arrived
        best = Urgency.LATER_FRAMES if self.ran > _ORDINARY_SECONDS else Urgency.AWAITED
        return max(self.urgency, best), self.arrived

    @property
    def longest_wait(self) -> float:
        """Returns how long it may wait: longer once begun, or a busy server would do halves."""
        if self.ran > _BEGUN:
            return _WAIT_ONCE_BEGUN + self.ran / 2
        # Frames that are long in coming are for stops that the hand has passed.
        return _FRAMES_SPOIL if self.urgency is Urgency.LATER_FRAMES else _WAIT_TO_BEGIN


class Scheduler:
    def __init__(self) -> None:
        self._lock = Lock()
        self._tasks: list[_Task] = []
        self._first: _Task | None = None
        self._since = 0.0

    @contextmanager
    def turn(self, urgency: Urgency) -> Iterator[None]:
        task = _Task(time.monotonic(), urgency, Condition(self._lock))
        with self._lock:
            patient = sum(one.urgency >= Urgency.TOOL for one in self._tasks)
            if urgency >= Urgency.TOOL and patient >= _MOST_PATIENT:
                raise BusyError
            self._tasks.append(task)
        try:
            with on_clock(partial(self._clock, task)):
                self._clock(task)  # waits for the first turn
                yield
        finally:
            with self._lock:
                self._tasks.remove(task)
                self._reorder()

    def _clock(self, task: _Task) -> float:
        if (moment := time.monotonic()) >= task.next_look:
            with self._lock:
                self._await_turn(task, moment)
            task.waited += time.monotonic() - moment
            moment = time.monotonic()
            task.next_look = moment + _SLICE
        return moment - task.waited

    def _await_turn(self, task: _Task, began: float) -> None:
        while self._reorder() is not task:
            heavier = sum(one.ran >= task.ran > _HEAVY_SECONDS for one in self._tasks)
            waited = task.waited + time.monotonic() - began
            if heavier > _MOST_HEAVY or waited > task.longest_wait:
                raise BusyError
            # Not for ever: the first may be in a long stretch that has no checkpoint.
            task.called.wait(0.05 if task.urgency < Urgency.TOOL else 0.25)

    def _reorder(self) -> _Task | None:
        moment = time.monotonic()
        if self._first:
            self._first.ran += moment - self._since
        self._since = moment
        LOADS.report(sum(max(Urgency.TOOL - one.urgency, 0) for one in self._tasks))
        first = min(self._tasks, key=lambda one: one.place(moment), default=None)
        if first is not self._first:
            self._first = first
            if first:
                first.called.notify()
        return first
