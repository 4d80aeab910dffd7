"""A process that imports once, and then measures each order in a fork of itself.

So every order meets cold caches, has a peak memory of its own, and can be cut off. An order and its
answer are each one line of JSON.
"""

import json
import os
import resource
import signal
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

Order = dict[str, Any]
Prepare = Callable[[Order], Callable[[], object] | None]
_MOST_BYTES = 6 * 2**30  # of address space, so that a runaway cannot take the machine with it


def serve(prepare: Prepare) -> None:
    """`prepare` is not timed. It returns the work to time, or None if there is none."""
    start_up = time.process_time()
    for line in sys.stdin:
        order, (reading, writing) = json.loads(line), os.pipe()
        if not (child := os.fork()):
            os.write(writing, json.dumps(_measured(prepare, order)).encode())
            os._exit(0)
        os.close(writing)
        with os.fdopen(reading) as pipe:
            text = pipe.read()
        _, status, usage = os.wait4(child, 0)
        capped = os.waitstatus_to_exitcode(status) == -signal.SIGPROF
        lost = {"seconds": order["cap"], "capped": True} if capped else {"fault": "killed"}
        found = json.loads(text) if text else lost
        if order["job"].startswith("command:") and "seconds" in found:
            found["seconds"] += start_up
        print(json.dumps(found | {"megabytes": usage.ru_maxrss / 1024}), flush=True)


def _measured(prepare: Prepare, order: Order) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    try:
        signal.setitimer(signal.ITIMER_PROF, order["cap"])
        if (work := prepare(order)) is None:
            return {}
        signal.setitimer(signal.ITIMER_PROF, order["cap"])
        began = time.thread_time()  # under a timer, the process's clock moves in whole ticks
        outcome = work()
        seconds = time.thread_time() - began
    except Exception as fault:
        return {"fault": f"{type(fault).__name__}: {fault}"[:200]}
    is_fit = order["job"] == "python:fit"
    return {"seconds": seconds} | ({"rss": outcome} if is_fit else {})
