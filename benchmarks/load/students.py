"""The users that benchmarks/load/classroom.py gives to locust."""

import base64
import itertools
import json
import os
import random
import time
from pathlib import Path
from typing import Any

import gevent
from gevent.lock import Semaphore
from locust import FastHttpUser, task

from components.server.web import callback_body

PLAN = json.loads(os.environ["PLAN"])
DRAGS = json.loads(Path(PLAN["drags"]).read_text())
SEEDS = itertools.count()
STIFF = "par a=1e6\nx' = y\ny' = a((1 - x^2) y - x(t - 0.001))\ninit x=2\n@ total=1000"
TABLE = "t,N1,N2\n" + "".join(
    f"{t / 100},{1 + t % 97 / 50},{1 + t % 89 / 50}\n" for t in range(100_000)
)


class Visitor(FastHttpUser):
    abstract = True
    asks_again = True  # when told to wait, as the page does

    def ask(self, channel: str, request: dict[str, Any], name: str) -> Any:
        body, headers = callback_body(channel, request), {"Accept-Encoding": "br"}
        attempts = itertools.count(1)
        while True:
            with self.client.post(
                "_dash-update-component", json=body, headers=headers, name=name, catch_response=True
            ) as reply:
                if reply.status_code != 429:
                    if rb"{\"frames\":{}" in (reply.content or b""):
                        reply.request_meta["name"] = f"{name}: dropped"
                    wanted = reply.status_code == 200 and channel in ("picture", "fit")
                    return (
                        json.loads(reply.json()["response"][f"{channel}-reply"]["data"])
                        if wanted
                        else None
                    )
                reply.request_meta["name"] = f"{name}: told to wait"
                reply.success()
            if not self.asks_again:
                return None
            gevent.sleep(0.6 * min(next(attempts), 6) * random.uniform(1, 2))  # as channel.js does


class Student(Visitor):
    late: gevent.Greenlet | None = None

    def on_start(self) -> None:
        self.chance = random.Random(next(SEEDS))
        own = "&".join(
            f"p.{name}={self.chance.uniform(0.4, 1.6):.4f}" for name in ("r", "b", "d", "alpha")
        )
        gevent.sleep(self.chance.uniform(0, 10))
        self.show({"link": "" if PLAN["one_link"] else own, "edits": []})
        self.first = self.shown

    def show(self, request: dict[str, Any]) -> None:
        reply = self.ask("picture", request, "picture")
        self.shown = {"link": reply["state"]["link"], "stage": reply["picture"]["stage"]}

    @task
    def drag(self) -> None:
        if PLAN["one_link"]:
            self.shown = self.first
        steps, began, channels = self.chance.choice(DRAGS), time.monotonic(), Semaphore(2)
        release = next(step for step in steps if step["channel"] == "picture")

        def frames(request: dict[str, Any]) -> None:
            with channels:
                if time.monotonic() < began + release["at"]:
                    self.ask(
                        "frames", request, "first frames" if request["first"] else "later frames"
                    )

        for step in steps:
            gevent.sleep(max(0, began + step["at"] - time.monotonic()))
            if step["channel"] == "frames":
                gevent.spawn(frames, step["request"] | self.shown)
            elif step["channel"] == "picture":
                ((key, value),) = step["request"]["edits"]
                value = (
                    value
                    if PLAN["one_link"]
                    else self.chance.choice(
                        [stop for one in steps for stop in one["request"].get("stops", ())]
                    )
                )
                self.show({"link": self.shown["link"], "edits": [[key, value]]})
            elif not self.late:  # the page has one request for these at a time
                self.late = gevent.spawn(self.ask, step["channel"], self.shown, "strips and cycles")
        gevent.sleep(max(0, began + 10 - time.monotonic()))


class Hog(Visitor):
    abstract, fixed_count = not PLAN["hogs"], PLAN["hogs"]
    asks_again = False  # or one refusal after another would keep it from the other kinds of work

    @task
    def each_in_turn(self) -> None:
        for work in random.sample([self.stiff_model, self.chart, self.fit], 3):
            work()

    def stiff_model(self) -> None:
        self.ask(
            "picture",
            {"link": "", "edits": [["equations", f"{STIFF}\n# {random.random()}"]]},
            "hog: stiff model",
        )

    def chart(self) -> None:
        link = f"model=two-patch&tab=chart&p.tau=3&step=0.005&p.m={random.random()}"
        self.ask("sheet", {"link": link}, "hog: chart")

    def fit(self) -> None:
        data = base64.b64encode(TABLE.encode()).decode()
        self.ask(
            "fit", {"link": "p.tau=1", "data": data, "choices": [], "progress": "begin"}, "hog: fit"
        )
