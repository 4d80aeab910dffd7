"""A catalogue file to a `Model`. docs/architecture.md describes the format."""

import tomllib
from typing import Any

from models.algebra.compiler import Compiled
from models.language import read_quantity, read_system
from models.model import Band, Model, Preset, Slider
from models.system import System


def read_entry(model_id: str, text: str) -> Model:
    entry = tomllib.loads(text)
    system = read_system(entry["equations"])
    return Model(
        id=model_id,
        title=entry["title"],
        text=entry["equations"],
        system=system,
        group=entry["group"],
        summary=entry["summary"],
        source=entry["source"],
        nonnegative=entry.get("nonnegative", True),
        window={name: (float(low), float(high)) for name, (low, high) in entry["window"].items()},
        until=float(entry["until"]),
        sliders=tuple(map(_slider, entry["slider"])),
        presets=tuple(map(_preset, entry.get("preset", []))),
        bands=tuple(_band(band, system) for band in entry.get("band", [])),
    )


def _slider(entry: dict[str, Any]) -> Slider:
    name, (low, high) = entry["name"], entry["range"]
    sets = tuple(entry.get("sets", [name]))
    return Slider(name, sets, entry["meaning"], low, high, entry["step"], entry.get("least"))


def _preset(entry: dict[str, Any]) -> Preset:
    return Preset(entry["title"], entry.get("set", {}), entry.get("step", 0.0), entry.get("scheme"))


def _band(entry: dict[str, Any], system: System) -> Band:
    edges = [read_quantity(entry[edge], system.parameters) for edge in ("from", "to")]
    return Band(entry["label"], entry["variable"], Compiled(edges, system.parameter_symbols))
