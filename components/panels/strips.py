"""The strips under the sliders: where along each track the surveyed equilibrium is stable."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from components.compute.survey import Survey
from components.compute.view_analysis import ViewAnalysis
from components.drawing.figure import Json
from components.widgets.controls import edit_key, slider_groups
from models.analysis.bifurcation.stability_map import Regime
from models.base.arrays import Array
from models.base.formats import number_text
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


def strips(analysis: ViewAnalysis) -> Json:
    """For each track, its stretches as [look, share at which it ends, words]."""
    model, survey = analysis.view.scenario.model, Survey(analysis)
    sweeps = [
        Sweep.unchecked(model, name, slider.low, slider.high)
        for slider, names in slider_groups(analysis.view)
        for name in names
    ][:_MOST_TRACKS]
    if not sweeps or analysis.view.scenario.forced:
        return {"tracks": {}, "subject": ""}
    owners = np.arange(len(sweeps)).repeat(_STOPS)
    shares = np.tile(np.linspace(0, 1, _STOPS), len(sweeps))
    looks = _looks(survey.first(_lanes(analysis.batch, sweeps, owners, shares)))
    changes = np.flatnonzero((looks[1:] != looks[:-1]) & (np.diff(owners) == 0))
    if changes.size:
        between = np.linspace(shares[changes], shares[changes + 1], _PARTS + 1)[1:-1].T.ravel()
        theirs = owners[changes].repeat(_PARTS - 1)
        looks = np.append(
            looks, _looks(survey.more(_lanes(analysis.batch, sweeps, theirs, between)))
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
