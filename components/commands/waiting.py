"""While a command works: a line of progress on a terminal, and a Ctrl+C that keeps the rows."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from components.commands.ending import on_signal
from models.base.progress import Progress, followed

_QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.25


@contextmanager
def waiting(keeps_rows: bool = False) -> Iterator[Progress]:
    """Shows progress. With `keeps_rows` one Ctrl+C ends only the run, and a second the command."""
    with followed() as progress, _shown(progress, keeps_rows), ExitStack() as stack:
        if keeps_rows:
            stack.enter_context(on_signal(signal.SIGINT, partial(_interrupt, progress)))
        yield progress


def _interrupt(progress: Progress) -> None:
    if progress.interrupted:
        raise KeyboardInterrupt
    progress.interrupted = True


@contextmanager
def _shown(progress: Progress, one_run: bool) -> Iterator[None]:
    """Prints the seconds so far, and the share done if the command makes just one run."""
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
