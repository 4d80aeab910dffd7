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
from benchmarks.typed_models import link_of
from components.state.view import View
from models.catalogue.lookup import MAIN_MODEL, load, model_ids
from models.scenario.model import Model
from models.scenario.scenario import Scenario


def _first_slider(model: Model) -> tuple[str, str, str]:
    slider = model.sliders[0]
    name = slider.sets[0] if View(Scenario.default(model)).separate_sliders else slider.name
    return f"{model.id}: {name}", f"model={model.id}", name


def _web(size: int) -> str:
    """Returns a food chain with saturating consumers, whose plant has the capacity a."""
    rates = ["x1' = x1 (1 - x1/a)"]
    for n in range(1, size):
        eaten = f"{5 - n} x{n} x{n + 1}/(1 + {3 / n:.2g} x{n})"
        rates[-1] += f" - {eaten}"
        rates.append(f"x{n + 1}' = 0.8 * {eaten} - {0.4 / n:.2g} x{n + 1}")
    return "\n".join([*rates, "a = 1"])


TYPED = {  # each has a parameter a
    "two lines": "x' = x(1 - y)\ny' = a y (x - 1)",
    "Lorenz": "x' = 10(y - x); y' = x(a - z) - y; z' = x y - 8z/3; a = 28",
    "May–Leonard": "x' = x(1 - x - 0.8y - a z); y' = y(1 - y - 0.8z - a x); "
    "z' = z(1 - z - 0.8x - a y); a = 1.1",
    "SEIR": "S' = 0.02(1 - S) - a S I; E' = a S I - 0.52E; I' = 0.5E - 0.27I; "
    "R' = 0.25I - 0.02R; a = 1",
    "four competitors": "w' = w(1 - w - 1.09x - 1.52y); x' = 0.72x(1 - x - 0.44y - 1.36z); "
    "y' = 1.53y(1 - 2.33w - y - 0.47z); z' = a z(1 - 1.21w - 0.51x - 0.35y - z); a = 1.27",
    "chain of 3": _web(3),
    "chain of 5": _web(5),
}
CASES = [
    *((name, "", name) for name in ("r", "b", "d", "alpha", "tau", "step-size")),
    ("alpha at τ = 2", "p.tau=2", "alpha"),
    ("alpha at τ = 2, h = 0.5", "p.tau=2&step=0.5", "alpha"),
    *(_first_slider(load(name)) for name in model_ids() if name != MAIN_MODEL),
    *((f"typed, {name}: a", link_of(text), "a") for name, text in TYPED.items()),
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
