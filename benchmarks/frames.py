"""The processor time of 24 drag frames with a cold cache, over that of an earlier commit.

    python -m benchmarks.frames [COMMIT] [--rounds 15] [--all]

Each tree has a process of its own, and they take turns at the same requests. The median round
counts. The stops are neighbours on the track, as during a drag, or spread over it at random.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.beside_release import checked_out
from benchmarks.common import ROOT, print_table
from components.state.link import view_of

BEFORE_TUNING = "99bf77b"
STOPS, TRACK = 24, 200  # in a batch, and on a slider
CASES = [("", "p.alpha"), ("p.tau=2", "p.alpha"), ("model=chemostat", "p.D")]
OTHER_SLIDERS = [("", key) for key in ("p.r", "p.b", "p.d", "p.tau", "step")]

# It uses only what both trees have, and answers each line with the seconds that it took.
_WORKER = """
import json, sys, time
from components.replies import replies
from components.replies.cache import ReplyCache

pictures = ReplyCache(10**8)
for line in sys.stdin:
    link, key, stops = json.loads(line)
    stage = json.loads(replies.picture(pictures, link, []))["picture"]["stage"]
    began = time.process_time()
    text = replies.frames(ReplyCache(10**8), link, stage, key, stops)
    seconds = time.process_time() - began
    assert all("plots" in frame for frame in json.loads(text)["frames"].values())
    print(seconds, flush=True)
"""


@contextmanager
def worker(root: Path) -> Iterator[subprocess.Popen[str]]:
    settings = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
    command, pipe = [sys.executable, "-c", _WORKER], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, cwd=root, env=settings, text=True
    ) as one:
        yield one


def seconds(process: subprocess.Popen[str], link: str, key: str, stops: list[str]) -> float:
    assert process.stdin and process.stdout
    print(json.dumps([link, key, stops]), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def batches(link: str, key: str, spread: bool, count: int) -> Iterator[list[str]]:
    """No two have a stop in common, so that nothing is gained by remembering one."""
    sliders = view_of(link).scenario.model.sliders
    ends = {f"p.{slider.name}": (slider.low, slider.high) for slider in sliders}
    low, high = ends.get(key, (0.0, 1.0))
    chance = np.random.default_rng(0)
    for _ in range(count):
        neighbours = chance.uniform(0, 1 - STOPS / TRACK) + np.arange(STOPS) / TRACK
        shares = chance.uniform(0, 1, STOPS) if spread else neighbours
        yield [f"{low + share * (high - low):.6g}" for share in shares]


def rows(old: Path, cases: list[tuple[str, str]], rounds: int) -> Iterator[list[object]]:
    with worker(old) as before, worker(ROOT) as now:
        for link, key in cases:
            for spread in (False, True):
                times = np.zeros((rounds + 1, 2))
                for number, stops in enumerate(batches(link, key, spread, rounds + 1)):
                    for side in (0, 1)[:: (-1) ** number]:
                        times[number, side] = seconds((before, now)[side], link, key, stops)
                times = 1000 * times[1:]  # the first round compiles the model
                medians = [f"{value:.1f}" for value in np.median(times, axis=0)]
                ratio = f"{np.median(times[:, 1] / times[:, 0]):.2f}"
                yield [f"{key} {link}", "spread" if spread else "neighbours", *medians, ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=BEFORE_TUNING)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--all", action="store_true", help="the main model's other sliders too")
    given = parser.parse_args()
    cases = CASES + OTHER_SLIDERS if given.all else CASES
    with checked_out(given.commit) as old:
        titles = ["Slider", "Stops", "Then, ms", "Now, ms", "Now over then"]
        print_table(titles, rows(old, cases, given.rounds))


if __name__ == "__main__":
    main()
