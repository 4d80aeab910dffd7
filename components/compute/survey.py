"""Which equilibrium the strips and the stability chart are about, and how it fares elsewhere."""

from dataclasses import replace

import numpy as np

from components.compute.view_analysis import ViewAnalysis
from models.analysis.bifurcation.stability_map import Regime, Subject, regimes, subject_at
from models.base.arrays import Array
from models.reports import framing
from models.system.batch import Batch


class Survey:
    """It is the verdict's. For a built-in model that is coexistence, wherever that exists."""

    def __init__(self, analysis: ViewAnalysis) -> None:
        view, chosen, found = analysis.view, analysis.chosen, analysis.equilibria
        self._model = model = view.scenario.model
        points = sorted(found.points, key=lambda point: point is chosen)[::-1]
        hints = tuple(tuple(point.state.tolist()) for point in points)
        nonnegative = found.populations if chosen else model.nonnegative
        self.search = replace(framing.usual_search(model), hints=hints, nonnegative=nonnegative)
        everyone = np.full(len(view.scenario.start), nonnegative)
        self._todays = chosen.state != 0 if chosen else everyone
        self._subject = Subject(None, everyone)
        if chosen and (view.focus is not None or not model.built_in):
            self._subject = subject_at(analysis.batch, chosen)

    def first(self, batch: Batch) -> Array:
        """The widest look, which settles what is being surveyed."""
        found = self.more(batch)
        if (found == Regime.ABSENT).all() and (self._subject.present != self._todays).any():
            self._subject = self._subject._replace(present=self._todays)
            return self.more(batch)
        return found

    def more(self, batch: Batch) -> Array:
        return regimes(batch, self.search, self._subject)

    @property
    def subject(self) -> str:
        present = self._subject.present
        coexistence = self._model.nonnegative and present.all() and len(present) > 1
        name = self._model.coexistence.lower()
        name = name if name == "coexistence" else f"the {name}"
        return name if coexistence else "the equilibrium"
