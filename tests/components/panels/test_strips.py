import numpy as np
import pytest

from components.compute.chart_search import StabilityChart, refining
from components.compute.survey import Survey
from components.compute.view_analysis import analyse_view
from components.panels.strips import strips
from components.state.link import view_of
from models.analysis.bifurcation.stability_map import Behaviour
from models.analysis.bifurcation.work import completed
from models.scenario.sweep import Sweep
from tests.components.pages import sheet_text
from tests.support import assert_close


def stable_cells(link, across, up):
    analysis = analyse_view(view_of(link))
    sweeps = [Sweep.of(analysis.view.scenario.model, *one) for one in (across, up)]
    chart = StabilityChart(batch=analysis.batch, sweeps=sweeps, survey=Survey(analysis))
    completed(refining(chart))
    grid = chart.grid
    x, y = np.meshgrid(*(one.values(np.linspace(0, 1, len(grid))) for one in sweeps))
    assert len(grid) > 100
    return np.isin(grid, (Behaviour.STABLE, Behaviour.SWINGING)), x, y


def agree(stable, margin):
    clear = np.abs(margin) > 2e-3
    return stable.any() and not stable.all() and (stable == (margin > 0))[clear].all()


def test_the_jury_region():
    stable, r1, r2 = stable_cells("step=1", ("r1", 0.05, 3), ("r2", 0.05, 3))
    x = y = np.ones_like(r1)
    for _ in range(200):
        x, y = r1 / (0.5 + 1 / (1 + 0.9 * y)), r2 / (0.5 + 1 / (1 + 0.9 * x))
    phi = r1 * r2 - (0.9 * x * y / (1 + 0.9 * x) / (1 + 0.9 * y)) ** 2
    assert agree(stable, np.minimum(2 + phi / 2 - r1 - r2, r1 + r2 - phi))


def test_the_hyperbola_of_strong_mutualism():
    stable, x, y = stable_cells("model=lv-mutualism", ("alpha12", 0, 2), ("alpha21", 0, 2))
    assert agree(stable, 1 - x * y)


def test_hutchinsons_boundary():
    stable, tau, r = stable_cells("model=hutchinson", ("tau", 0, 3), ("r", 0.1, 3))
    assert agree(stable, np.pi / 2 - r * tau)


def test_the_main_model_is_stable_for_every_help_and_delay():
    assert stable_cells("", ("alpha", 0, 5), ("tau", 0, 10))[0].all()


@pytest.mark.parametrize(
    ("link", "key", "looks", "ticks"),
    [
        ("", "step", ["stable", "unstable"], [1.612372436 / 2.5]),
        ("", "p.r", ["absent", "stable"], [1 / 6]),
        ("", "p.tau", ["stable"], []),
        ("focus=0,0", "p.r", ["stable", "unstable"], [1 / 6]),
        ("model=predator-prey", "p.K", ["absent", "stable", "unstable"], [0.92 / 8, 2.92 / 8]),
        ("model=chemostat", "p.D", ["stable", "absent"], [(0.360846544 - 0.008) / 0.8]),
    ],
)
def test_strips(link, key, looks, ticks):
    track = strips(analyse_view(view_of(link)))["tracks"][key]
    assert [look for look, _, _ in track] == looks
    assert_close([end for _, end, _ in track], [*ticks, 1], 2e-3)


def test_a_chart_of_unequal_species_varies_one_or_says_that_it_does_not():
    link = "p.r1=0.5&p.r2=3&step=1&tab=chart"
    assert '"against": "r1"' in sheet_text(link)
    assert "unequal values are not on this plot" in sheet_text(f"{link}&against=r")


@pytest.mark.parametrize(
    ("model", "key", "looks"),
    [("nicholson-bailey", "p.a", ["unstable"]), ("may-mutualism", "p.alpha", ["stable", "absent"])],
)
def test_newtons_steps_stopping_far_out_make_no_equilibrium(model, key, looks):
    track = strips(analyse_view(view_of(f"model={model}")))["tracks"][key]
    assert [look for look, *_ in track] == looks
