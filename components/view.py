"""The whole state of the page."""

from dataclasses import dataclass

from models.analysis.plane import Window
from models.scenario import Scenario

Point = tuple[float, ...]
LAYERS = {
    "field": "Field",
    "nullclines": "Nullclines",
    "equilibria": "Equilibria",
    "trajectories": "Trajectories",
}


@dataclass(frozen=True)
class View:
    """A scenario and how it is shown. It is what a link holds, and it keys the cache."""

    scenario: Scenario
    split: bool = False
    added: tuple[Point, ...] = ()  # starts that the user placed
    cleared: bool = False  # whether the usual starts were removed
    trajectory: int = 0  # the chosen one, counting the usual starts first
    focus: Point | None = None  # near the chosen equilibrium
    until: float | None = None
    hidden: frozenset[str] = frozenset()
    fit: bool = False
    window: Window | None = None
    series_window: Window | None = None
    roots_window: Window | None = None

    @property
    def axes(self) -> tuple[int, int]:
        return 0, 1

    @property
    def separate_sliders(self) -> bool:
        """One slider cannot show two values, so unequal species have their own in any case."""
        values = self.scenario.parameters
        pairs = self.scenario.model.pairs.values()
        return self.split or any(len({values[name] for name in pair}) > 1 for pair in pairs)
