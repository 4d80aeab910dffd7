"""Ends a command without a traceback when a signal comes, or when its output cannot be written.

It is imported before the slow libraries are, so it imports none of them.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

INTERRUPTED = 128 + signal.SIGINT  # the exit status, as shells give it


@contextmanager
def on_signal(number: signal.Signals, handle: Callable[[], None]) -> Iterator[None]:
    """Calls `handle` for a signal within the block. Only the main thread can receive one."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, lambda _number, _frame: handle())
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def starting_up() -> Iterator[None]:
    """Puts off a Ctrl+C until the block has ended, and then exits."""
    presses: list[bool] = []
    with on_signal(signal.SIGINT, lambda: presses.append(True)):
        yield
    if presses:
        sys.exit(stopped("Interrupted.", INTERRUPTED))


@contextmanager
def tidying_on_termination() -> Iterator[None]:
    """Makes SIGTERM unwind the block, so that it can remove what it has half written."""
    with on_signal(signal.SIGTERM, lambda: sys.exit(128 + signal.SIGTERM)):
        yield


def was_interrupted(fault: BaseException | None) -> bool:
    """Returns whether Ctrl+C caused it. A library that is being imported raises its own error."""
    if fault is None or isinstance(fault, KeyboardInterrupt):
        return fault is not None
    return was_interrupted(fault.__cause__ or fault.__context__)


def stopped(message: str, status: int) -> int:
    """Prints why the command stops, if that can be printed, and returns its exit status."""
    with suppress(OSError):
        print(f"symbioscope: {message}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        flush_or_discard(stream)
    return status


def flush_or_discard(stream: TextIO) -> None:
    """Empties a stream's buffer, or Python would try again at exit and print the error."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def prepare_streams() -> None:
    """Makes both streams write UTF-8, since a Windows pipe would choke on α and −."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # the shell closed it
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
