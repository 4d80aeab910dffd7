"""A reply is a function of its request: of neither the clock, nor a cache, nor what came before.

A visit is recorded once. Other processes then answer its requests again, in another order.
"""

import gc
import json
import os
import random
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import pytest
from cachetools import Cache

from benchmarks.typed_models import link_of
from components.base.request import Request
from components.replies.cache import ReplyCache
from components.replies.channels import CHANNELS, answer
from components.tabs.downloads import DOWNLOADS
from components.tabs.registry import SHEETS
from models.base.budget import on_clock

ROOT = Path(__file__).parents[3]
LORENZ = "x' = s(y - x); y' = x(28 - z) - y; z' = x y - 8z/3; s = 10"
COOLING = "T' = k(A - T); N' = N(T - N); k = 1; A = 2"  # T is a population only while A > 0
SPREAD = [n / 20 for n in range(21)]  # so many that they are solved as arrays
QUICK_TOOLS = [tab for tab in SHEETS if tab != "outcomes"]
# A link, a slider with its stops, and the tools that are opened.
VISITS = [
    ("model=predator-prey&show.basins=1&show.manifolds=1", "p.K", [0.5, 3, 6], QUICK_TOOLS),
    ("model=predator-prey&against=-&vary-range=0.5,2.5&tries=3", "p.K", [1], ["outcomes"]),
    ("model=predator-prey&p.K=6", "p.m", [0.2], ["bifurcation"]),
    ("model=food-chain", "p.b", [2 + x for x in SPREAD], []),
    ("p.tau=2", "step", [0, 0.5, 2], []),
    ("model=ricker", "p.r", [2 + x for x in SPREAD], []),
    ("model=linear&backward=1", "p.a", [-1, 0, 1], []),
    (link_of(LORENZ), "p.s", [1 + 10 * x for x in SPREAD], ["chaos"]),
    (link_of(COOLING), "p.A", [-1, 0, 1], ["bifurcation"]),
]


class Visitor:
    """Asks as the page does, of one worker, and notes each request with its reply."""

    def __init__(self):
        self.cache, self.asked = ReplyCache(10**8), []

    def ask(self, channel, **content):
        text = answer(channel, Request(content), self.cache)
        self.asked.append((channel, content, text))
        reply = json.loads(text)
        assert not (reply.get("failure") or reply.get("problems")), (channel, content)
        return reply

    def visit(self, link, key, stops, tabs):
        shown = self.ask("picture", link=link, edits=[])
        link, stage, stops = shown["state"]["link"], shown["picture"]["stage"], [*map(str, stops)]
        for some in (stops, stops[-1:], stops[:2]):
            frames = self.ask("frames", link=link, stage=stage, key=key, stops=some)["frames"]
            assert all("plots" in frame for frame in frames.values()), frames
        self.ask("overlays", link=link, stage=stage)
        if tabs:
            self.ask("figure", link=link, card="phase-plane", choices=[])
        for name in DOWNLOADS if tabs else ():
            self.ask("download", link=link, stage=stage, name=name)
        for tab in tabs:
            where = {"link": f"{link}&tab={tab}", "stage": stage}
            sheet = self.ask("sheet", **where, rough=True, seen=0)
            while sheet["rough"]:
                sheet = self.ask("sheet", **where, rough=False, seen=sheet["seen"])

    def fit(self):
        table = {"link": "model=logistic", "data": "us-census", "choices": []}
        self.ask("fit", **table)
        reply = {"progress": "begin"}
        while "progress" in reply:
            reply = self.ask("fit", **table, progress=reply["progress"])


@pytest.fixture(scope="module")
def asked():
    visitor = Visitor()
    with on_clock(time.thread_time):
        for visit in VISITS:
            visitor.visit(*visit)
        visitor.fit()
        assert visitor.ask("marks", link="model=predator-prey", slider="p.K")["marks"]
        visitor.ask("reading", text=LORENZ)
        draft = visitor.ask("lesson", wanted="draft", place="delays")["draft"]
        draft["steps"][1] |= {"kind": "number", "number": "hopf(tau)", "own": "r = 1 to 2"}
        assert visitor.ask("lesson", wanted="proof", draft=draft, at=1)["address"]
        visitor.ask("code", address="?p.r=2")
    assert {channel for channel, *_ in visitor.asked} == set(CHANNELS)
    return visitor.asked


@pytest.mark.parametrize(("speed", "cold"), [(5, True), (20, False)])
def test_the_same_requests_get_the_same_replies(asked, speed, cold):
    asked = random.Random(speed).sample(asked, len(asked))
    done = subprocess.run(
        [sys.executable, "-m", "tests.components.replies.test_same_replies"],
        input=json.dumps([speed, cold, [one[:2] for one in asked]]),
        env=os.environ | {"PYTHONHASHSEED": str(speed)},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    faults = [
        f"{channel} {content | {'stage': ''}}"[:200] + first_difference(expected, found)
        for (channel, content, expected), found in zip(asked, json.loads(done.stdout), strict=True)
        if found != expected
    ]
    assert not faults, "\n".join(faults)


def first_difference(*texts):
    differ = (at for at, (one, other) in enumerate(zip(*texts, strict=False)) if one != other)
    begin = max(next(differ, 0) - 60, 0)
    return "".join(f"\n    {text[begin : begin + 120]}" for text in texts)


@cache
def ways_to_forget():
    """Finds every cache of ours but the parser's, which is slow to make and holds no answer."""
    ours = ("models.", "components.")
    return [
        one.clear if issubclass(type(one), Cache) else one.cache_clear
        for one in gc.get_objects()
        if issubclass(type(one), Cache)
        or (
            type(one) is type(ways_to_forget)
            and one.__module__.startswith(ours)
            and one.__module__ != "models.language.parser"
        )
    ]


def answer_again(speed, cold, requests):
    """The clock counts processor time, so that a busy machine does not make it faster still."""
    replies = ReplyCache(10**8)
    with on_clock(lambda: speed * time.thread_time()):
        for channel, content in requests:
            for forget in ways_to_forget() if cold else ():
                forget()
            yield answer(channel, Request(content), ReplyCache(1) if cold else replies)


if __name__ == "__main__":
    print(json.dumps(list(answer_again(*json.load(sys.stdin)))))
