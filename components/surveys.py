"""The chosen equilibrium away from today's values: the strips under the sliders, and the chart."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from components.controls import edit_key, slider_groups
from components.drawing.figure import Json
from components.setting import Setting
from models.analysis.bifurcation.stability_map import Regime, regimes
from models.base.arrays import Array
from models.base.formats import number_text
from models.reports import framing
from models.scenario.sweep import Sweep
from models.system.batch import Batch

_STOPS, _PARTS, _MOST_TRACKS = 33, 15, 40
_LOOKS = {
    Regime.ABSENT: "absent",
    Regime.STABLE: "stable",
    Regime.SWINGING: "stable",
    Regime.MARGINAL: "marginal",
    Regime.UNKNOWN: "not known",
}


class Survey:
    """Unless the user has picked an equilibrium, it is coexistence, wherever that exists."""

    def __init__(self, setting: Setting) -> None:
        view, chosen = setting.view, setting.chosen
        hints = tuple(tuple(point.state.tolist()) for point in setting.equilibria.isolated[::-1])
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


def strips(setting: Setting) -> Json:
    """For each track, its stretches as [look, share at which it ends, words]."""
    model, survey = setting.view.scenario.model, Survey(setting)
    sweeps = [
        Sweep.unchecked(model, name, slider.low, slider.high)
        for slider, names in slider_groups(setting.view)
        for name in names
    ][:_MOST_TRACKS]
    if not sweeps or setting.view.scenario.forced:
        return {"tracks": {}, "subject": ""}
    owners, shares = (
        np.arange(len(sweeps)).repeat(_STOPS),
        np.tile(np.linspace(0, 1, _STOPS), len(sweeps)),
    )
    looks = _looks(survey.first(_lanes(setting.batch, sweeps, owners, shares)))
    changes = np.flatnonzero((looks[1:] != looks[:-1]) & (np.diff(owners) == 0))
    if changes.size:
        between = np.linspace(shares[changes], shares[changes + 1], _PARTS + 1)[1:-1].T.ravel()
        theirs = owners[changes].repeat(_PARTS - 1)
        looks = np.append(
            looks, _looks(survey.more(_lanes(setting.batch, sweeps, theirs, between)))
        )
        owners, shares = np.append(owners, theirs), np.append(shares, between)
    tracks = {
        edit_key(sweep.name): _stretches(sweep, shares[owners == index], looks[owners == index])
        for index, sweep in enumerate(sweeps)
    }
    return {"tracks": tracks, "subject": survey.subject}


def _looks(found: Array) -> Array:
    return np.array([_LOOKS.get(Regime(regime), "unstable") for regime in found.tolist()])


def _lanes(batch: Batch, sweeps: list[Sweep], owners: Array, shares: Array) -> Batch:
    parts = [
        sweep.applied(batch, sweep.inside(shares[owners == index]))
        for index, sweep in enumerate(sweeps)
    ]
    return replace(
        batch,
        parameters=np.hstack([one.parameters for one in parts]),
        step=np.hstack([one.step for one in parts]),
    )


def _stretches(sweep: Sweep, shares: Array, looks: Array) -> list[tuple[str, float, str]]:
    order = np.argsort(shares)
    marginal = np.pad(looks[order] == "marginal", 1)
    order = order[~marginal[1:-1] | marginal[:-2] | marginal[2:]]  # one alone is only the tick
    ends = np.append((shares[order][1:] + shares[order][:-1]) / 2, 1.0)
    stretches = [
        (look, [end for _, end in run][-1])
        for look, run in groupby(
            zip(looks[order].tolist(), ends.tolist(), strict=True), key=lambda pair: pair[0]
        )
    ]
    unit = 10.0 ** np.floor(np.log10((sweep.high - sweep.low) / 50))
    values = np.rint(sweep.values(np.array([end for _, end in stretches])) / unit) * unit
    return [
        (look, end, f"{look} up to about {sweep.label} = {number_text(value, 6)}")
        for (look, end), value in zip(stretches, values.tolist(), strict=True)
    ]
