"""Each job as Symbioscope does it.

This runs as a script, on whichever commit PYTHONPATH names. So it uses only what every commit has,
and imports nothing from the package `benchmarks`, which would be that commit's.
"""

import base64
import json
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas  # noqa: F401 (its import is part of the start-up, and not of a job)
from worker import Order, serve

import cli
import symbioscope as sy
from components.base.request import Request
from components.replies.cache import ReplyCache
from components.replies.channels import answer
from components.state.linked_models import packed
from models.base import budget

Work = Callable[[], object]
_CACHE = ReplyCache(10**8)


def _python(job: str, order: Order) -> Work:
    if job == "models":
        return sy.models
    if job == "site":
        return partial(sy.site, Path(order["folder"], f"site-{os.getpid()}"))
    if job == "load":
        return partial(sy.load, order["text"])
    model, sweeps = sy.load(order["text"]), order["sweeps"]
    if job == "fit":
        return lambda: sy.fit(model, order["data"], order["free"])["rss"]
    if job in ("bifurcations", "against"):
        against = tuple(sweeps[1]) if job == "against" else None
        return partial(sy.bifurcations, model, *sweeps[0], against)
    return partial(getattr(sy, job), model)


def _command(job: str, order: Order) -> Work:
    with tempfile.NamedTemporaryFile("w", suffix=".ode", dir=order["folder"], delete=False) as file:
        file.write(order["text"])
    words = [job] if job == "models" else [job, file.name]
    if job == "site":
        words = [job, f"{file.name}.site"]
    elif job == "bifurcations":
        words += ["--vary", *map(str, order["sweeps"][0])]
    elif job == "fit":
        words += [order["data"], "--free", *order["free"]]

    def command() -> None:
        if status := cli.main(words):
            raise RuntimeError(f"exit status {status}")

    return command


def _ask(channel: str, **content: Any) -> dict[str, Any]:
    # Others' load on the machine must not cut a request short.
    with budget.on_clock(time.thread_time):
        reply = json.loads(answer(channel, Request(content), _CACHE))
    if trouble := reply.get("failure") or reply.get("problems"):
        raise RuntimeError(trouble)
    return reply


def _to_the_end(channel: str, **content: Any) -> None:
    """Asks again, as the page does, for as long as the reply is rough or has more to come."""
    reply = _ask(channel, **content, rough=True, seen=0)
    while reply.get("rough") or "progress" in reply:
        further = {key: reply[key] for key in ("seen", "progress") if key in reply}
        reply = _ask(channel, **(content | further))
    if reply.get("refused"):
        raise RuntimeError("refused")


def _opened(link: str, edits: list[list[str]]) -> dict[str, Any]:
    reply = _ask("picture", link=link, edits=edits)
    return {"link": reply["state"]["link"], "stage": reply["picture"]["stage"]}


def _page(job: str, order: Order) -> Work:
    if job == "headline":  # typed with no start and no end time, which we must then choose
        lines = [line for line in order["text"].splitlines() if not line.startswith(("init", "@"))]
        edits = [["equations", "\n".join(lines)]]
        return lambda: _to_the_end("overlays", **_opened("", edits))
    if job == "reading":
        return partial(_ask, job, text=order["text"])
    link = urlencode({"model": "file", "v": 2, "code": packed(order["text"])})
    if job == "picture":
        return partial(_opened, link, [])
    shown = _opened(link, [])
    if job == "frames":
        name, low, high = order["sweeps"][0]
        stops = [f"{stop:.5g}" for stop in np.linspace(low, high, 24)]
        return partial(_ask, job, **shown, key=f"p.{name}", stops=stops)
    if job == "overlays":
        return partial(_to_the_end, job, **shown)
    if job == "basins":
        return partial(_to_the_end, "overlays", **shown | {"link": f"{link}&show.basins=1"})
    if "." in job:
        return partial(_ask, "download", **shown, name=job)
    if job == "fit":
        data = base64.b64encode(Path(order["data"]).read_bytes()).decode()
        ticks = [[f"fit.free.{name}", str(int(name in order["free"]))] for name in order["names"]]
        return partial(_to_the_end, job, link=link, data=data, choices=ticks, progress="begin")
    settings = {"tab": job}
    for key, (name, low, high) in zip(("vary", "against"), order["sweeps"], strict=False):
        settings |= {key: name, f"{key}-range": f"{low:g},{high:g}"}
    return partial(_to_the_end, "sheet", **shown | {"link": f"{link}&{urlencode(settings)}"})


def _prepare(order: Order) -> Work:
    way, _, job = order["job"].partition(":")
    return {"python": _python, "command": _command, "page": _page}[way](job, order)


if __name__ == "__main__":
    serve(_prepare)
