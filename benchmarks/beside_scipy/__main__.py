"""Every function, command and tool, beside a plain scipy script and beside a release.

    python -m benchmarks.beside_scipy [--jobs PATTERN...] [--cases PATTERN...] [--cap SECONDS]
                                      [--beside COMMIT | FOLDER | none] [--rounds 1] [--seed 0]

Patterns are the shell's, as in `--jobs python:fit 'page:*' --cases 'lv-*'`; `--list` prints the
names. Times are processor seconds from cold caches, and the best round counts. A command's time
includes the start-up, as does its script's. "page:headline" is the time from applying a typed model
to its final headline. Rows go to standard error as they come; the table has the worst gap first.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from benchmarks.beside_release import checked_out
from benchmarks.beside_scipy.cases import Case, cases
from benchmarks.beside_scipy.scripts import table
from benchmarks.beside_scipy.worker import Order
from benchmarks.common import ROOT, print_table
from components.tabs.downloads import DOWNLOADS
from components.tabs.registry import SHEETS

RELEASE = "bb18cea"
_COMMANDS = ["models", "simulate", "analyse", "bifurcations", "sensitivity", "fit", "ode", "site"]
_REQUESTS = ["reading", "picture", "headline", "frames", "overlays", "basins", "fit"]
JOBS = [
    *(f"python:{name}" for name in ["load", *_COMMANDS, "against", "portrait"]),
    *(f"command:{name}" for name in _COMMANDS),
    *(f"page:{name}" for name in [*_REQUESTS, *SHEETS, *DOWNLOADS] if name != "outcomes"),
]  # benchmarks/outcomes has that tool's own
_WITHOUT_A_MODEL = ("models", "site")
_SWEEPS_NEEDED = {"bifurcations": 1, "bifurcation": 1, "frames": 1, "against": 2, "chart": 2}
_TITLES = ["Job", "Model", "Ours, s", "Script, s", "Then, s", "Over the script", "Over then"]
_TITLES += ["Our MB", "MB then", "Remarks"]

Measured = dict[str, Any]
Worker = Callable[[Order], Measured]


@contextmanager
def worker(root: Path, *arguments: str) -> Iterator[Worker]:
    settings, pipe = os.environ | {"PYTHONPATH": str(root)}, subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, *arguments], stdin=pipe, stdout=pipe, cwd=root, env=settings, text=True
    ) as process:

        def measure(order: Order) -> Measured:
            print(json.dumps(order), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield measure


def matching(names: list[str], patterns: list[str]) -> list[str]:
    return [name for name in names if any(fnmatch(name, pattern) for pattern in patterns)]


def orders(given: argparse.Namespace, folder: str) -> Iterator[Order]:
    known = cases(given.seed)
    for number, name in enumerate(matching(list(known), given.cases)):
        for job in matching(JOBS, given.jobs):
            word = job.partition(":")[2]
            if len(known[name].sweeps) >= _SWEEPS_NEEDED.get(word, 0) and not (
                number and word in _WITHOUT_A_MODEL
            ):
                settings = {"job": job, "case": name, "seed": given.seed, "cap": given.cap}
                yield settings | described(known[name], Path(folder, f"{name}.csv"), word == "fit")


def described(case: Case, data: Path, with_data: bool) -> Order:
    if with_data:
        data.write_text(table(case))
    return {
        "text": case.text,
        "names": [*case.values, *case.start],
        "free": case.free,
        "sweeps": case.sweeps,
        "data": str(data),
        "folder": str(data.parent),
    }


def best_of(rounds: int, workers: list[Worker], order: Order) -> list[Measured]:
    tries = [[measure(order) for measure in workers] for _ in range(rounds)]
    return [min(own, key=lambda one: one.get("seconds", 0)) for own in zip(*tries, strict=True)]


def ratio(ours: Measured, other: Measured) -> float:
    return ours["seconds"] / other["seconds"] if "seconds" in ours and "seconds" in other else 0.0


def row(order: Order, ours: Measured, script: Measured, then: Measured) -> list[str]:
    sides = {"ours": ours, "the script": script, "then": then}
    seconds = [
        f"{'> ' * ('capped' in one)}{one['seconds']:.3g}" if "seconds" in one else ""
        for one in sides.values()
    ]
    ratios = [f"{own:.2f}" if (own := ratio(ours, other)) else "" for other in (script, then)]
    memory = [f"{one['megabytes']:.0f}" if one else "" for one in (ours, then)]
    remarks = [f"{side}: {one['fault']}" for side, one in sides.items() if "fault" in one]
    remarks += [f"RSS {side} {one['rss']:.5g}" for side, one in sides.items() if "rss" in one]
    case = "" if order["job"].endswith(_WITHOUT_A_MODEL) else order["case"]
    return [order["job"], case, *seconds, *ratios, *memory, "; ".join(remarks)]


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--jobs", nargs="+", default=["*"], metavar="PATTERN")
    parser.add_argument("--cases", nargs="+", default=["*"], metavar="PATTERN")
    parser.add_argument("--cap", type=float, default=20, help="seconds for each side of a row")
    parser.add_argument("--beside", default=RELEASE, help="a commit, a folder, or none")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0, help="of the webs")
    parser.add_argument("--list", action="store_true")
    return parser.parse_args()


def main() -> None:
    given = options()
    if given.list:
        print("Jobs:", *JOBS, "\nCases:", *cases(given.seed))
        return
    ours, rows = str(Path(__file__).with_name("ours.py")), []
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        starts = [(ROOT, ours), (ROOT, "-m", "benchmarks.beside_scipy.scripts")]
        if Path(given.beside).is_dir():
            starts.append((Path(given.beside).absolute(), ours))
        elif given.beside != "none":
            starts.append((stack.enter_context(checked_out(given.beside)), ours))
        workers = [stack.enter_context(worker(*start)) for start in starts]
        for order in orders(given, folder):
            now, script, then = [*best_of(given.rounds, workers, order), {}][:3]
            rows.append((ratio(now, script), ratio(now, then), row(order, now, script, then)))
            print(*rows[-1][-1], sep=" | ", file=sys.stderr, flush=True)
    print_table(_TITLES, [cells for *_, cells in sorted(rows, reverse=True)])


if __name__ == "__main__":
    main()
