"""Which equilibrium the strips and the stability chart are about, and how it fares elsewhere."""

from dataclasses import replace

import numpy as np

from components.compute.view_analysis import ViewAnalysis
from models.analysis.bifurcation.stability_map import Regime, regimes
from models.base.arrays import Array
from models.reports import framing
from models.system.batch import Batch


class Survey:
    """Unless the user has picked an equilibrium, it is coexistence, wherever that exists."""

    def __init__(self, analysis: ViewAnalysis) -> None:
        view, chosen = analysis.view, analysis.chosen
        hints = tuple(tuple(point.state.tolist()) for point in analysis.equilibria.isolated[::-1])
        self.search = replace(framing.usual_search(view.scenario.model), hints=hints)
        self.focus = None if view.focus is None else np.array(view.focus)
        everyone = np.ones(len(view.scenario.start), bool)
        self.todays = chosen.state != 0 if chosen else everyone
        self.present = everyone if self.focus is None else self.todays

    def first(self, batch: Batch) -> Array:
        """The widest look, which settles what is being surveyed."""
        found = self.more(batch)
        if (found == Regime.ABSENT).all() and (self.present != self.todays).any():
            self.present = self.todays
            return self.more(batch)
        return found

    def more(self, batch: Batch) -> Array:
        return regimes(batch, self.search, self.focus, self.present)

    @property
    def subject(self) -> str:
        coexistence = self.search.nonnegative and self.present.all() and len(self.present) > 1
        return "coexistence" if coexistence else "the equilibrium"
