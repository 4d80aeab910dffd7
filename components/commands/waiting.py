"""While a command works: a line of progress on a terminal, and a Ctrl+C that keeps the rows."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from models.base.progress import Progress, followed

_QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.25


@contextmanager
def waiting(keeps_rows: bool = False) -> Iterator[Progress]:
    """With `keeps_rows`, the first Ctrl+C only ends the run; a second ends the command."""
    with followed() as progress, _shown(progress, keeps_rows), _interruptible(progress, keeps_rows):
        yield progress


@contextmanager
def _interruptible(progress: Progress, wanted: bool) -> Iterator[None]:
    if not wanted or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(_number: int, _frame: object) -> None:
        if progress.interrupted:
            raise KeyboardInterrupt
        progress.interrupted = True

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _shown(progress: Progress, one_run: bool) -> Iterator[None]:
    """Other commands make many runs, so the share of the present one would mislead."""
    stream, began, done = sys.stderr, time.monotonic(), threading.Event()

    def show() -> None:
        line, pause = "", _QUIET_SECONDS
        while not done.wait(pause):
            line, pause = f"Working: {time.monotonic() - began:.0f} s", _REFRESH_SECONDS
            if one_run and progress.share is not None:
                line += f", {progress.share:4.0%} of the run. Ctrl+C keeps the rows so far."
            print(f"\r{line}", end="", file=stream, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=stream, flush=True)

    if not stream.isatty():
        yield
        return
    (thread := threading.Thread(target=show, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
