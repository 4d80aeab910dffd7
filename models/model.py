"""A system together with what is special to it: sliders, presets, guides and notes."""

from dataclasses import dataclass, field
from functools import cached_property

from models.algebra.compiler import Compiled
from models.system import System

Range = tuple[float, float]


@dataclass(frozen=True)
class Slider:
    name: str
    sets: tuple[str, ...]  # one parameter, or one for each species
    meaning: str
    low: float
    high: float
    step: float
    least: float | None = None  # below this the model has no meaning


@dataclass(frozen=True)
class Preset:
    title: str
    values: dict[str, float]
    step: float = 0.0
    scheme: str | None = None


@dataclass(frozen=True)
class Band:
    """A range that a variable is known to end up in."""

    label: str
    variable: str
    edges: Compiled  # parameters -> (from, to)


@dataclass(frozen=True, eq=False)
class Model:
    id: str
    title: str
    text: str
    system: System
    group: str = ""
    summary: str = ""
    source: str = ""
    nonnegative: bool = False
    window: dict[str, Range] = field(default_factory=dict)
    until: float = 20.0
    sliders: tuple[Slider, ...] = ()
    presets: tuple[Preset, ...] = ()
    bands: tuple[Band, ...] = ()

    @cached_property
    def pairs(self) -> dict[str, tuple[str, ...]]:
        """Names without an index, and the parameters that each one sets."""
        return {slider.name: slider.sets for slider in self.sliders if len(slider.sets) > 1}
