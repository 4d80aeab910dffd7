"""Curves of bifurcations in two parameters: as the command gives them, and in words."""

from typing import Any

import numpy as np

from models.analysis.bifurcation.codimension_two.bifurcation_set import (
    BifurcationSet,
    bifurcation_set,
    tracing,
)
from models.analysis.bifurcation.codimension_two.curves import Curve, parts_of
from models.analysis.bifurcation.codimension_two.tracing import CurveEnd
from models.analysis.bifurcation.equilibria.criticality import (
    DEGENERATE,
    SUBCRITICAL,
    SUPERCRITICAL,
)
from models.analysis.bifurcation.negative_states import Tally, tally_for
from models.analysis.bifurcation.work import Work, completed
from models.analysis.equilibria.search import Search
from models.base.arrays import Array
from models.base.formats import listed
from models.base.progress import interrupted
from models.reports import framing
from models.reports.diagram import INTERRUPTED
from models.reports.remarks import about_negative
from models.reports.wording import point_text
from models.scenario.model import Model
from models.scenario.scenario import Scenario, batch_of
from models.scenario.sweep import Sweep
from models.system.batch import Batch

TITLES = {
    **{kind: kind for kind in ("fold", "transcritical", "pitchfork", "flip", "cusp")},
    "hopf": "Hopf",
    "neimark-sacker": "Neimark–Sacker",
    "bogdanov-takens": "Bogdanov–Takens",
    "bautin": "Bautin",
}
MEANINGS = {
    "cusp": "Two folds meet. In the wedge between them there are three equilibria, and not one.",
    "bogdanov-takens": "A Hopf curve ends: the swings slow to a halt, as two equilibria merge.",
    "bautin": "The Hopf curve turns from supercritical to subcritical. Nearby, two cycles coexist.",
}

_CURVE_MEANINGS = {
    "fold": "Across a fold, two equilibria meet and vanish: a tipping point.",
    "transcritical": "At a transcritical curve, two equilibria cross, as when a species invades.",
    "pitchfork": "Across a pitchfork, one equilibrium splits into three.",
    SUPERCRITICAL: "Past a supercritical Hopf curve, swings grow into a cycle that starts small.",
    SUBCRITICAL: "Past a subcritical Hopf curve, no small cycle holds the swings: it is abrupt.",
    DEGENERATE: "On a degenerate Hopf curve, the cubic terms do not decide whether a cycle begins.",
    "flip": "Across a flip, the steps begin to alternate between high and low.",
    "neimark-sacker": "Across a Neimark–Sacker curve, the steps begin to circle the equilibrium.",
}
_CUT_SHORT = {
    CurveEnd.INFINITY: "the equilibrium or its frequency runs off to infinity",
    CurveEnd.CORNER: "the rates have a corner or a jump",
    CurveEnd.SINGULAR: "its equations turn singular",
    CurveEnd.STEPS: "it took too many steps",
    CurveEnd.INTERRUPTED: "the work was interrupted",
}
_MOST_PLACES = 4
_PLACE_DIGITS = 3


def bifurcation_set_report(
    scenario: Scenario, across: Sweep, up: Sweep, *, negative: bool = False
) -> dict[str, Any]:
    batch, search = batch_of([scenario]), framing.usual_search(scenario, across, up)
    found = bifurcation_set(batch, across, up, search)
    below = completed(negative_set(batch, found, search, tally_for(scenario.model, negative)))
    shown = [(found, False), *([(below, True)] if negative and below else [])]
    points = [
        {
            "type": one.kind,
            "values": one.values.tolist(),
            "state": one.state.tolist(),
            "negative": mark,
        }
        for own, mark in shown
        for one in own.points
    ]
    left_out = None if negative else below
    return {
        "curves": [_entry(curve, mark) for own, mark in shown for curve in own.curves],
        "codimension_two": points,
        "hidden": _counts(left_out),
        "notes": [INTERRUPTED] * interrupted()
        + about_bifurcation_set(found)
        + about_negative_set(scenario.model, search, left_out),
    }


def negative_set(
    batch: Batch, found: BifurcationSet, search: Search, tally: Tally
) -> Work[BifurcationSet | None]:
    """Works out the curves on which a population is negative, if the model has any population."""
    if not search.populations.any() or interrupted():
        return None
    below = yield from tracing(batch, found.across, found.up, search.briefly_below_zero, tally)
    return below._replace(curves=[*below.curves, *found.half_negative])


def _counts(below: BifurcationSet | None) -> dict[str, int]:
    curves, points = (below.curves, below.points) if below else ([], [])
    unfinished = sum(CurveEnd.STEPS in one.ends for one in curves)  # they may all be parts of one
    return {"curves": len(curves) - max(unfinished - 1, 0), "codimension_two": len(points)}


def about_negative_set(model: Model, search: Search, below: BifurcationSet | None) -> list[str]:
    if below is None:
        return []
    states = [*(one.states for one in below.curves), *(one.state for one in below.points)]
    return about_negative(model, search, _counts(below), states, not below.crowded)


def _entry(curve: Curve, negative: bool) -> dict[str, Any]:
    entry = {
        "type": curve.kind,
        "values": curve.values.T.tolist(),
        "changes_stability": curve.decisive.tolist(),
        "ends": [end.value for end in curve.ends],
        "cut_short": bool(cut_ends(curve)),
        "negative": negative,
    }
    if curve.kind == "hopf":
        entry["criticality"] = curve.criticality.tolist()
    return entry


def cut_ends(curve: Curve) -> dict[int, str]:
    """Returns the index of each end at which it may go on, and why it was cut short."""
    ends = zip((0, curve.values.shape[1] - 1), curve.ends, strict=True)
    return {at: _CUT_SHORT[end] for at, end in ends if end in _CUT_SHORT}


def curve_meanings(found: BifurcationSet) -> list[str]:
    shown = {name for curve in found.curves for name in parts_of(curve, found.spans).tolist()}
    return [text for name, text in _CURVE_MEANINGS.items() if name in shown]


def about_bifurcation_set(found: BifurcationSet) -> list[str]:
    plane = f"({found.across.label}, {found.up.label})"
    cuts: dict[tuple[str, str], dict[str, None]] = {}
    for curve in found.curves:
        for at, why in cut_ends(curve).items():
            cuts.setdefault((curve.kind, why), {})[_place(found, curve.values[:, at])] = None
    notes = [
        f"A {TITLES[kind]} curve was cut short at {plane} = "
        f"{listed(list(places), _MOST_PLACES)}: {why}."
        for (kind, why), places in cuts.items()
    ]
    if found.degenerate:
        notes.append(
            f"The transcritical curve through {plane} = {_place(found, found.degenerate[0])} is "
            "degenerate: a whole line of equilibria exists there."
        )
    if any(CurveEnd.LAG in curve.ends for curve in found.curves):
        notes.append("A lag is a whole number of steps, so a curve breaks off where that changes.")
    if found.narrow:
        notes.append("Where the lag changes by a step very often, no curve is followed.")
    if found.lost.size:
        notes.append(
            f"A root reaches the boundary of stability at {plane} = "
            f"{_place(found, found.lost[:, 0])}, but no curve could be followed from there."
        )
    if found.crowded:
        notes.append(
            "There may be more curves than were followed. Those that bound stability came first."
        )
    if not found.plain_flow and {"fold", "hopf"} & {curve.kind for curve in found.curves}:
        notes.append(
            "Cusp, Bogdanov–Takens and Bautin points are sought only in flows without delay."
        )
    return notes


def _place(found: BifurcationSet, values: Array) -> str:
    """Returns it to a thousandth of each range, so that an end near zero reads as 0."""
    units = 10 ** np.floor(np.log10(found.spans[:, 0]) - _PLACE_DIGITS)
    return point_text(np.rint(values / units) * units, 10)


def curve_columns(
    found: BifurcationSet, below: BifurcationSet | None = None
) -> tuple[list[str], list[Array]]:
    """Returns a CSV's titles, and a row for each point of codimension two and of each curve."""
    points, curves = list(found.points), list(found.curves)
    if below:
        points += [one._replace(kind=f"negative {one.kind}") for one in below.points]
        curves += [one._replace(kind=f"negative {one.kind}") for one in below.curves]
    rows: list[tuple[Any, ...]] = [("", one.kind, *one.values, "", "", "") for one in points]
    for piece, curve in enumerate(curves, 1):
        cut = cut_ends(curve)
        changes = np.where(curve.decisive, "yes", "no")
        rows += [
            (piece, curve.kind, *values, changes[at], curve.criticality[at], cut.get(at, ""))
            for at, values in enumerate(curve.values.T)
        ]
    names = ["number", "kind", found.across.name, found.up.name]
    names += ["changes stability", "criticality", "cut short"]
    columns = np.array(rows, object).reshape(-1, len(names)).T
    return [f"curve {name}" for name in names], list(columns)
