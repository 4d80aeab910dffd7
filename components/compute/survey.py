"""Decides which equilibrium the strips and the chart are about, and how it fares elsewhere."""

from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from components.compute.view_analysis import ViewAnalysis, analyse_view
from components.state.options import read_about
from models.analysis.bifurcation.stability_map import (
    Behaviour,
    Subject,
    on_its_sheet,
    regimes,
    subject_at,
)
from models.base.arrays import Array
from models.base.errors import InputError
from models.base.formats import listed, number_text, symbol_text
from models.reports import framing
from models.reports.wording import point_text
from models.scenario.scenario import STEP, Scenario
from models.scenario.sweep import Sweep
from models.system.batch import Batch

_MOST_NAMED = 4


class Survey:
    """This follows the verdict's equilibrium, which for a built-in model is coexistence."""

    def __init__(self, analysis: ViewAnalysis, *sweeps: Sweep) -> None:
        view, chosen, found = analysis.view, analysis.chosen, analysis.equilibria
        self._model = view.scenario.model
        points = sorted((*found.points, *found.negative), key=lambda point: point is chosen)[::-1]
        hints = tuple(tuple(point.state.tolist()) for point in points)
        self.search = replace(framing.usual_search(view.followed, *sweeps), hints=hints)
        self._picked = view.focus is not None
        # It is about the first of these that exists anywhere.
        self._subjects = [self._everyone]
        if chosen and (view.focus is not None or not self._model.built_in):
            self._subjects = [subject_at(analysis.batch, chosen)]
        elif chosen and not chosen.state[self.search.populations].all():
            self._subjects.append(Subject(None, chosen.state != 0))

    @classmethod
    def for_chart(cls, analysis: ViewAnalysis, *sweeps: Sweep) -> "Survey":
        """Returns one that is the same wherever these sliders stand, since a click moves them.

        It is about the equilibrium that the user picked; else about coexistence; else about that
        of the verdict at the model's own values of them.
        """
        view = analysis.view
        if view.focus is None:
            survey = cls(_at_the_usual(analysis, sweeps), *sweeps)
            if not survey.subject.present[survey.search.populations].all():
                survey._subjects.insert(0, survey._everyone)
            return survey
        survey, pick = cls(analysis, *sweeps), np.array(view.focus)
        todays, populations = survey.subject, survey.search.populations
        alike = todays.focus is not None and (todays.present == (pick != 0))[populations].all()
        subject = todays if alike else Subject(pick, pick != 0)
        if about := view.option("about"):
            orientation, state = read_about(survey._model, about)
            if state == view.focus:
                subject = subject._replace(orientation=orientation)
        survey._subjects = [subject._replace(focus=np.where(subject.present, pick, 0.0))]
        survey.search = replace(survey.search, hints=(view.focus, *survey.search.hints))
        return survey

    @property
    def _everyone(self) -> Subject:
        return Subject(None, self.search.populations)

    @property
    def subject(self) -> Subject:
        return self._subjects[0]

    def first(self, batch: Batch) -> Array:
        """Returns the regimes of the widest look, which settles what is being surveyed."""
        while (found := self.more(batch)).max() == Behaviour.ABSENT and self._subjects[1:]:
            del self._subjects[0]
        del self._subjects[1:]
        return found

    def settle(self, batch: Batch) -> None:
        """Settles what a chart is about, from a square grid. No other then stands in for it."""
        if self._subjects[1:]:
            self.first(batch)
        own = self.subject._replace(strict=True)
        if own.sliding or not own.orientation or (self.coexistence and not self._picked):
            return
        both = (
            self._regimes(batch, one) for one in (own, own._replace(orientation=-own.orientation))
        )
        if (~np.isin(list(both), (Behaviour.ABSENT, Behaviour.UNKNOWN))).all(axis=0).any():
            self._subjects = [on_its_sheet(batch, self.search, own)]

    def more(self, batch: Batch) -> Array:
        return self._regimes(batch, self.subject)

    def _regimes(self, batch: Batch, subject: Subject) -> Array:
        negative = subject.focus is not None and self.search.is_negative(subject.focus)
        return regimes(batch, self.search.below_zero if negative else self.search, subject)

    @property
    def coexistence(self) -> str:
        """Returns the model's word for coexistence, if that is what is surveyed."""
        model, populations, focus = self._model, self.search.populations, self.subject.focus
        species = model.coexistence or (populations & model.system.kolmogorov).all()
        together = len(populations) > 1 and self.subject.present.all() and not self.subject.strict
        if not (species and together) or (focus is not None and self.search.is_negative(focus)):
            return ""
        name = model.coexistence.lower() or "coexistence"
        return name if name == "coexistence" else f"the {name}"

    @property
    def name(self) -> str:
        """Returns what is surveyed, in words that tell it from the model's other equilibria."""
        names = list(map(symbol_text, self._model.system.variables))
        (focus, present, *_), populations = self.subject, self.search.populations
        if self.coexistence:
            return self.coexistence
        absent = list(compress(names, populations & ~present))
        if absent and not self.subject.strict:
            return f"the equilibrium without {listed(absent, _MOST_NAMED)}"
        if focus is not None:
            place = point_text(focus, most=_MOST_NAMED)
            place = place if len(names) > 1 else f"{names[0]} = {number_text(focus[0])}"
            return f"the equilibrium through {place}"
        if populations.any():
            return f"the equilibrium with {listed(list(compress(names, populations)), _MOST_NAMED)}"
        return "the most stable equilibrium"


def _at_the_usual(analysis: ViewAnalysis, sweeps: tuple[Sweep, ...]) -> ViewAnalysis:
    """Returns the analysis with what is swept at the model's own values, if those are allowed."""
    scenario = analysis.view.scenario
    usual, names = Scenario.default(scenario.model), scenario.model.system.parameters
    values = {names[row]: usual.values[row] for sweep in sweeps for row in sweep.rows}
    if not all(sweep.rows for sweep in sweeps):
        values[STEP] = usual.step
    with suppress(InputError):
        if (there := scenario.with_values(values)) != scenario:
            return analyse_view(replace(analysis.view, scenario=there))
    return analysis
