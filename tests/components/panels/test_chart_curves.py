import io
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from components.compute import chart_search, pieces
from components.compute.view_analysis import analyse_view
from components.drawing.labels import Labels
from components.state.edits import apply_edits
from components.state.link import view_of
from components.tabs import stability_chart
from components.tabs.chart_curves import ChartCurves
from models.analysis.bifurcation.codimension_two.bifurcation_set import BifurcationSet
from models.analysis.bifurcation.codimension_two.curves import Curve
from models.analysis.bifurcation.codimension_two.tracing import CurveEnd
from models.scenario.sweep import Sweep
from tests.components.pages import sheets
from tests.support import assert_close

UNIT = (0.0, 1.0, 0.0, 1.0)
NOWHERE = np.empty((2, 0))


def curve(kind, values, decisive=True, ends=(CurveEnd.EDGE, CurveEnd.EDGE), names=""):
    count = values.shape[1]
    return Curve(kind, values, values[:1], np.full(count, decisive), np.full(count, names), ends)


def drawn(*curves):
    """Over a coarse grid that is stable within a quarter circle."""
    sweeps = Sweep("a", (0,), 0, 1, "a"), Sweep("b", (1,), 0, 1, "b")
    stable = np.hypot(*np.indices((41, 41))) / 40 < 0.7
    found = BifurcationSet(*sweeps, list(curves), [], NOWHERE)
    return ChartCurves(found, stable, UNIT, NOWHERE), stable


def arc(turn, radius=0.7):
    angles = np.linspace(0, turn * 2 * np.pi, 200)
    return radius * np.array([np.cos(angles), np.sin(angles)])


def test_a_region_meets_its_curve_which_replaces_the_edge():
    chart, stable = drawn(curve("fold", arc(1 / 4)))
    outline = chart.outline(stable)
    assert np.hypot(*outline[:, (outline > 0).all(axis=0)]) == pytest.approx(0.7, abs=1e-4)
    assert [name for name, _ in chart.legend] == ["fold"]


def test_an_edge_is_still_drawn_where_a_curve_was_cut_short():
    chart, _ = drawn(curve("fold", arc(1 / 8), ends=(CurveEnd.EDGE, CurveEnd.INTERRUPTED)))
    legend = dict(chart.legend)
    assert list(legend) == [
        "fold",
        "other edge of stability",
        "cut short: the work was interrupted",
    ]
    (edge,) = [one.points for one in chart.layers if one.style == legend["other edge of stability"]]
    angles = np.degrees(np.arctan2(edge[1], edge[0]))
    assert (np.nanmin(angles), np.nanmax(angles)) == pytest.approx((45, 90), abs=3)


def test_other_curves_are_quieter_and_criticalities_differ_by_more_than_colour():
    chart, _ = drawn(
        curve("hopf", arc(1 / 4), names="supercritical"),
        curve("hopf", arc(1 / 4, 0.9), False, names="supercritical"),
        curve("hopf", arc(1 / 4, 0.3), names="subcritical"),
    )
    quiet, other, loud = (one.style for one in chart.layers if one.style.kind == "line")
    assert quiet.width < loud.width
    assert quiet.opacity < other.opacity < loud.opacity
    assert other.dash != loud.dash


def test_labels_keep_off_each_other_and_inside_the_plot():
    labels, corner = Labels(NOWHERE, NOWHERE), np.array([[0.9], [0.97]])
    first, second = (labels.place("Bautin", corner) for _ in range(2))
    assert (np.abs(first - second)[:, 0] > (0.1, 0.04)).any()
    assert np.hstack([first, second]).max() < 1


def elements(tree):
    if isinstance(tree, dict):
        yield tree
        tree = list(tree.values())
    for child in tree if isinstance(tree, list) else ():
        yield from elements(child)


@cache
def cusp_sheet(rough):
    edits = [("equations", "x' = a + (b - 0.25)*x - x^3\npar a=0.5, b=0.5"), ("tab", "chart")]
    edits += [("vary-range", "-1,1"), ("against-range", "-1,1")]
    analysis = analyse_view(apply_edits(view_of(""), edits)[0])
    return list(elements(stability_chart.stability_chart(replace(analysis, rough=rough)).body))


def test_a_button_goes_to_the_cusp():
    (edits,) = [json.loads(one["data-edits"]) for one in cusp_sheet(False) if "data-edits" in one]
    assert edits[::2] == ["p.a", "p.b"]
    assert list(map(float, edits[1::2])) == pytest.approx([0, 0.25], abs=1e-9)


def test_the_csv_keeps_its_grid_and_gains_the_curves():
    (figure,) = [one["figure"] for one in cusp_sheet(False) if "figure" in one]
    rows = pd.read_csv(io.StringIO(json.loads(figure)["csv"]))
    assert rows.pivot(index="b", columns="a", values="regime").shape == (101, 101)
    assert rows["curve kind"][0] == "cusp"
    folds = rows[rows["curve kind"] == "fold"]
    assert len(folds) > 50
    assert_close(27 * folds["curve a"] ** 2, 4 * (folds["curve b"] - 0.25) ** 3, 1e-8)


def test_the_rough_sheet_follows_no_curve(monkeypatch):
    monkeypatch.delattr(chart_search, "tracing")
    assert "fold" not in json.dumps(cusp_sheet(True))


def test_a_chart_in_small_pieces_ends_as_one_made_at_once(monkeypatch):
    link = "model=predator-prey&tab=chart"
    monkeypatch.setattr(pieces, "_recent", {})
    whole = sheets(link)
    monkeypatch.setattr(pieces, "_recent", {})
    monkeypatch.setattr(pieces, "_PIECE", 100)
    parts = sheets(link)
    assert len(parts) > len(whole) and parts[-1]["body"] == whole[-1]["body"]
