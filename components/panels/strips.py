"""The strips under the sliders: where along each track the surveyed equilibrium is stable."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from components.compute.survey import Survey
from components.compute.view_analysis import ViewAnalysis
from components.drawing.figure import Json
from components.state.view import View
from components.widgets.controls import edit_key, slider_groups
from models.analysis.bifurcation.following import folds_ahead
from models.analysis.bifurcation.stability_map import Behaviour, work_of_a_setting
from models.base.arrays import Array
from models.reports.losses import rough_value
from models.scenario.sweep import Sweep, along_each
from models.system.batch import Batch


class StripOptions(NamedTuple):
    tracks: int = 40  # at most
    stops: int = 33  # along each, unless that would pass the work
    work: float = 1000
    parts: int = 15  # between two stops that differ
    past_a_fold: float = 1e-3  # of a track: more than the error in its place


_STRIPS = StripOptions()
_LOOKS = {
    Behaviour.ABSENT: "absent",
    Behaviour.STABLE: "stable",
    Behaviour.SWINGING: "stable",
    Behaviour.MARGINAL: "marginal",
    Behaviour.UNKNOWN: "not known",
}


def sweeps_of(view: View) -> list[Sweep]:
    """Returns a sweep for each track that gets a strip."""
    return [
        Sweep.unchecked(view.scenario.model, name, slider.low, slider.high)
        for slider, names in slider_groups(view)
        for name in names
    ][: _STRIPS.tracks]


def affordable_stops(batch: Batch, tracks: int) -> int:
    return int(np.clip(_STRIPS.work / work_of_a_setting(batch) / tracks, 2, _STRIPS.stops))


def strips(analysis: ViewAnalysis) -> Json:
    """Returns each track's stretches as [look, share at which it ends, words].

    There are none if time drives the model: the equilibria between its events are not its own.
    """
    if not (sweeps := sweeps_of(analysis.view)) or analysis.batch.timed:
        return {"tracks": {}, "subject": ""}
    survey, stops = Survey(analysis), affordable_stops(analysis.batch, len(sweeps))
    owners = np.arange(len(sweeps)).repeat(stops)
    shares = np.tile(np.linspace(0, 1, stops), len(sweeps))
    looks = _looks(survey.first(_lanes(analysis.batch, sweeps, owners, shares)))
    changes = np.flatnonzero((looks[1:] != looks[:-1]) & (np.diff(owners) == 0))
    if changes.size:
        between = np.linspace(shares[changes], shares[changes + 1], _STRIPS.parts + 1)[
            1:-1
        ].T.ravel()
        theirs = owners[changes].repeat(_STRIPS.parts - 1)
        looks = np.append(
            looks, _looks(survey.more(_lanes(analysis.batch, sweeps, theirs, between)))
        )
        owners, shares = np.append(owners, theirs), np.append(shares, between)
    tracks, subject = {}, survey.coexistence
    for index, (sweep, folds) in enumerate(
        zip(sweeps, _folds(analysis, survey, sweeps), strict=True)
    ):
        own = shares[owners == index], looks[owners == index]
        track = _ending_at(folds, *own)
        tracks[edit_key(sweep.name)] = _stretches(sweep, *track)
        if len(track[0]) > len(own[0]):  # the species go on coexisting, in another state
            subject = ""
    return {"tracks": tracks, "subject": subject or "the equilibrium"}


def _folds(analysis: ViewAnalysis, survey: Survey, sweeps: list[Sweep]) -> Array:
    """Returns the shares (sweeps, 2) between which today's equilibrium lasts, if surveyed."""
    point, scenario = analysis.chosen, analysis.view.scenario
    if not (point and point.isolated) or (survey.subject.present & (point.state == 0)).any():
        return np.full((len(sweeps), 2), np.nan)
    todays = np.array([sweep.share_of(sweep.today(scenario)) for sweep in sweeps])
    return folds_ahead(analysis.batch, point.state, sweeps, todays, survey.search)


def _ending_at(folds: Array, shares: Array, looks: Array) -> tuple[Array, Array]:
    """Returns the track with the equilibrium absent past a fold, whatever lies beyond."""
    looks = looks.astype(object)
    for way, fold in zip((-1, 1), folds.tolist(), strict=True):
        order = np.argsort(way * shares)
        past = way * (shares[order] - fold) > _STRIPS.past_a_fold
        others = order[past][np.cumsum(looks[order[past]] == "absent") == 0]
        within = order[way * (shares[order] - fold) <= 0]
        if others.size and within.size:
            looks[[*order[len(within) : (~past).sum()], *others]] = "absent"
            shares = np.append(shares, [fold, fold + way * 1e-9])
            looks = np.append(looks, [looks[within[-1]], "absent"])
    return shares, looks


def _looks(found: Array) -> Array:
    return np.array([_LOOKS.get(Behaviour(regime), "unstable") for regime in found.tolist()])


def _lanes(batch: Batch, sweeps: list[Sweep], owners: Array, shares: Array) -> Batch:
    inside = [sweep.inside(shares[owners == index]) for index, sweep in enumerate(sweeps)]
    return along_each(batch, sweeps, owners, np.concatenate(inside))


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
    return [(look, end, f"{look} up to {rough_value(sweep, end)}") for look, end in stretches]
