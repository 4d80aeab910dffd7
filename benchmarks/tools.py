"""The slower tools, from a cold cache, against the picture of the same setting in the same run.

python -m benchmarks.tools
"""

import json
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

from benchmarks.common import print_table
from components.compute import pieces
from components.panels import overlays
from components.replies import replies
from components.replies.cache import ReplyCache
from models.catalogue.lookup import model_ids
from models.data.matching import Choices, matched
from models.data.observations import observations
from models.data.reading import read_table

SHEETS = {
    "Chart, (r₁, r₂) at h = 1": "tab=chart&step=1&vary=r1&against=r2",
    "Chart, lv-mutualism": "tab=chart&model=lv-mutualism",
    "Chart, (α, τ)": "tab=chart&vary=alpha&against=tau",
    "Chart, hutchinson": "tab=chart&model=hutchinson",
    "Sensitivity, main model": "tab=sensitivity",
}
COLD = ReplyCache(1)


def seconds(work: Callable[[], object]) -> float:
    """The best of three."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def whole_sheet(link: str) -> None:
    """Asks for one piece after another, as the page does."""
    pieces._recent.clear()
    sheet = json.loads(replies.sheet(COLD, link, rough=True))
    while sheet["rough"]:
        sheet = json.loads(replies.sheet(COLD, link, seen=sheet["seen"]))


def late_layers(link: str) -> Callable[[], object]:
    stage = json.loads(replies.picture(COLD, link, []))["picture"]["stage"]

    def afresh() -> str:
        overlays.slow_layers.cache_clear()
        return replies.overlays(COLD, link, stage)

    return afresh


def read(data: bytes) -> None:
    table = read_table(data)
    observations(matched(table, ("x", "y"), [], Choices()))


def rows() -> Iterator[tuple[str, float]]:
    values = count(1)
    yield "The main picture", seconds(lambda: replies.picture(COLD, f"p.r=1.0{next(values)}", []))
    for name, link in SHEETS.items():
        yield name, seconds(partial(whole_sheet, link))
    for name, work in (
        ("Picture of a model", lambda model: partial(replies.picture, COLD, f"model={model}", [])),
        ("Basins, cycles and strips", lambda model: late_layers(f"model={model}&show.basins=1")),
    ):
        time_taken, model = max((seconds(work(model)), model) for model in model_ids())
        yield f"{name}, the slowest: {model}", time_taken
    yield "Ensemble of 400 paths", seconds(late_layers("model=gopalsamy&p.sigma=0.3"))
    for size in (10_000, 100_000):
        data = ("t;x;y\n" + "".join(f"{t};{t % 97},5;{t % 89},25\n" for t in range(size))).encode()
        yield f"Reading {size:,} rows", seconds(partial(read, data))


if __name__ == "__main__":
    measured = list(rows())
    table = [(name, round(1000 * own), f"{own / measured[0][1]:.1f}") for name, own in measured]
    print_table(["Work", "ms", "Main pictures"], table)
