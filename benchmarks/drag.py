"""Pictures a second while a slider is dragged, at a 60 ms round trip and with a cold cache.

    python -m benchmarks.drag [--repeats 3] [--only PATTERN]

benchmarks/drag_meter.py drives Chromium and counts the distinct pictures of the phase
plane. Every drag gets a new server, and the table gives medians. "Stolen" is the share of
processor time that a virtual machine's host took for others. Above a few per cent the figures
measure the host, so such a drag is made again, twice at most.
"""

import argparse
import asyncio
import re
from statistics import median

import psutil

from benchmarks import drag_meter
from benchmarks.common import fresh_server, print_table
from components.state.linked_models import packed
from components.state.view import View
from models.catalogue.lookup import MAIN_MODEL, load, model_ids
from models.scenario.model import Model
from models.scenario.scenario import Scenario


def _first_slider(model: Model) -> tuple[str, str, str]:
    slider = model.sliders[0]
    name = slider.sets[0] if View(Scenario.default(model)).separate_sliders else slider.name
    return f"{model.id}: {name}", f"model={model.id}", name


CASES = [
    *((name, "", name) for name in ("r", "b", "d", "alpha", "tau", "step-size")),
    ("alpha at τ = 2", "p.tau=2", "alpha"),
    ("alpha at τ = 2, h = 0.5", "p.tau=2&step=0.5", "alpha"),
    *(_first_slider(load(name)) for name in model_ids() if name != MAIN_MODEL),
    ("two typed lines: a", "code=" + packed("x' = x(1 - y)\ny' = a y (x - 1)"), "a"),
]
COLUMNS = {
    "pictures_per_s": "Pictures a second",
    "slider_values_per_s": "Slider values a second",
    "longest_freeze_ms": "Longest freeze, ms",
    "last_change_after_release_ms": "Exact after release, ms",
    "stolen": "Stolen, %",
}


def measure(link: str, slider: str) -> dict[str, float]:
    with fresh_server() as (address, _):
        psutil.cpu_times_percent()
        figures = asyncio.run(drag_meter.measure(f"{address}?{link}", slider))
        return figures | {"stolen": getattr(psutil.cpu_times_percent(), "steal", 0.0)}


def undisturbed(link: str, slider: str) -> dict[str, float]:
    for _ in range(3):
        if (figures := measure(link, slider))["stolen"] <= 4:
            break
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description="Pictures a second while a slider is dragged.")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="run the cases whose name matches this")
    arguments = parser.parse_args()

    def row(name: str, link: str, slider: str) -> list[object]:
        runs = [undisturbed(link, slider) for _ in range(arguments.repeats)]
        return [name, *(round(median(run[column] for run in runs)) for column in COLUMNS)]

    print_table(
        ["Slider", *COLUMNS.values()], (row(*c) for c in CASES if re.search(arguments.only, c[0]))
    )


if __name__ == "__main__":
    main()
