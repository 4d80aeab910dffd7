"""The first pictures of typed models, against what their theory says a book would show."""

import math
from functools import cache

import numpy as np
import pytest

import symbioscope as sy
from benchmarks.typed_models import LISTS, link_of, listed_models
from components.compute.survey import Survey
from components.compute.view_analysis import analyse_view
from components.state.link import read_link
from models.analysis.bifurcation.stability_map import Behaviour
from models.catalogue.default_view.stocks import marks_of
from models.catalogue.entry_reader import read_entry
from models.catalogue.lookup import read_own
from models.reports import framing
from models.scenario.scenario import Scenario, batch_of
from tests.components.pages import curves, picture
from tests.support import assert_close, setting

TEXTS = {name: text for path in LISTS.iterdir() for name, text in listed_models(path).items()}
pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")


def view(name):
    return read_link(link_of(TEXTS.get(name, name)))[0]


def model(name):
    return view(name).scenario.model


@cache
def shown(name):
    return picture(link_of(TEXTS[name]))


@pytest.mark.parametrize("name", listed_models(LISTS / "textbook.txt"))
def test_a_first_screen_has_no_warning_about_a_run_and_holds_its_verdict(name):
    notes = " ".join(shown(name)["words"]["notes"])
    assert "trajectory" not in notes and "outside the plot" not in notes
    assert len(shown(name)["stage"]["starts"]) == (5 if model(name).system.size == 1 else 8)


@pytest.mark.parametrize(
    "name", ["Food chain", "Mackey–Glass", "Nicholson–Bailey", "Competition", "Virus", "Sel'kov"]
)
def test_populations_get_the_positive_quadrant(name):
    found = model(name)
    assert {low for low, _ in found.window.values()} == {0}
    assert np.min([found.system.start, *found.spread]) > 0


@pytest.mark.parametrize("name", ["A game", "Ross–Macdonald", "Levins", "Rock, paper, scissors"])
def test_frequencies_get_the_unit_square(name):
    assert set(model(name).window.values()) == {(0, 1)}


@pytest.mark.parametrize("name", ["Pendulum", "Phase oscillator", "Theta neuron"])
def test_an_angle_gets_a_turn_or_two(name):
    low, high = next(iter(model(name).window.values()))
    assert 2 * math.pi <= high - low <= 4 * math.pi


@pytest.mark.parametrize(
    "text", ["Saddle", "Duffing", "x' = x - x^3", "x' = -x; y' = -2y", "x' = 1 - x^2"]
)
def test_a_normal_form_is_centred(text):
    assert all(low == -high for low, high in model(text).window.values())


@pytest.mark.parametrize(
    ("name", "period"),
    [
        ("FitzHugh–Nagumo", 39.474),
        ("Van der Pol", 6.6633),
        ("Harmonic oscillator", 2 * math.pi / 3),
    ],
)
def test_a_cycle_gets_a_few_periods(name, period):
    assert 3 * period < model(name).until < 9 * period


def test_both_of_duffings_loops_are_whole():
    # Without damping they reach x = √2 and y = 1/√2.
    (_, right), (_, top) = model("Duffing").window.values()
    assert 2**0.5 < right < 3 and 0.5**0.5 < top < 2


def test_runs_pass_a_saddle():
    table = sy.simulate(TEXTS["Saddle"])
    distances = np.hypot(table.x, table.y)
    assert distances.min() < 0.6 * min(distances.iloc[0], distances.iloc[-1])


@pytest.mark.parametrize(
    "name", ["Competition", "Budworm", "Duffing", "Allee", "Toggle switch", "SIR"]
)
def test_the_run_and_the_verdict_tell_one_story(name):
    report, table = sy.analyse(TEXTS[name]), sy.simulate(TEXTS[name])
    assert_close(report["judged"], report["fate"]["state"])
    assert_close(shown(name)["stage"]["hints"][0], report["judged"], 1e-4)
    widths = np.diff(list(report["window"].values()))[:, 0]
    assert (np.abs(table.iloc[-1, 1:] - report["judged"]) < 0.03 * widths).all()


def test_analyse_reports_the_pages_opening():
    report, stage = sy.analyse(TEXTS["Lotka–Volterra"]), shown("Lotka–Volterra")["stage"]
    assert report["parameters"] == {"alpha": 1.1, "beta": 0.4, "delta": 0.1, "gamma": 0.4}
    assert (report["start"], report["until"]) == (stage["starts"][0], stage["until"])
    assert np.transpose(list(report["window"].values())).tolist() == stage["ranges"]


@pytest.mark.parametrize(("name", "threshold"), [("SIR", "0.2"), ("SIR with R", "333.3")])
def test_a_line_of_equilibria_says_where_it_attracts(name, threshold):
    (note,) = shown(name)["words"]["notes"]
    assert "the line I = 0" in note and f"It attracts where S < {threshold}." in note
    assert not sy.analyse(TEXTS[name])["equilibria"]


def test_an_epidemic_with_no_start_begins_with_a_few_infectives():
    assert model("SIR without a start").system.start == (0.99, 0.01, 0)


def test_every_start_is_on_the_level_of_the_first():
    scenario = view("SIR with R").scenario.with_values({"S": 499})
    starts = framing.spread_starts(scenario, framing.usual_ranges(scenario.model))
    assert_close(np.sum(starts, axis=1), [500] * 8)
    assert np.min(starts) >= 0


def test_the_hump_of_a_rate_fills_its_plot():
    values = np.linspace(0, 1000, 1001)
    hump = (0.1 * values * (values / 20 - 1) * (1 - values / 1000)).max()
    *_, bottom, top = shown("Allee")["stage"]["rate"]
    assert bottom < 0 and hump < top and hump > 0.4 * (top - bottom)


def test_a_dwarfed_variable_is_magnified_in_the_time_series_and_says_so():
    series = shown("RLC circuit")["plots"]["time-series"]
    factor, other = shown("RLC circuit")["stage"]["magnified"]
    assert factor >= 100 and other == 1
    assert f"q × {factor:g}" in [trace.get("name") for trace in series["data"]]
    assert any(np.allclose(curve[1], 12e-5 * factor) for curve in curves(series))  # q = CE


def test_a_nerve_cells_gates_stay_between_0_and_1():
    assert [model("Hodgkin–Huxley").window[name] for name in "mhn"] == [(0, 1)] * 3


def test_chaos_in_three_variables_is_shown_in_space():
    assert len(model("Lorenz").axes) == 3 and len(model("Repressilator").axes) == 2


@pytest.mark.parametrize(
    ("text", "name", "ends"),
    [
        ("Logistic map", "r", (0, 4)),
        ("x' = r - x^2", "r", (-3, 3)),
        ("N' = (1 - q) - N; q = 0.5", "q", (0, 1)),
        ("N' = N(1 - N/K); K = 1", "K", (0.02, 3)),
    ],
)
def test_a_sliders_range_follows_its_place(text, name, ends):
    assert {one.name: (one.low, one.high) for one in model(text).sliders}[name] == ends


def test_a_slider_reaches_a_change_of_stability():
    # The Brusselator's Hopf point is at b = 1 + a.
    found = model("x' = 1 - (b + 1)x + 4x^2 y; y' = b x - 4x^2 y")
    assert found.sliders[0].high > 5


def test_a_strip_stays_on_its_branch():
    analysis = analyse_view(view("Constant harvest"))
    far = batch_of([analysis.view.scenario.with_values({"K": 3000})])
    assert Survey(analysis).more(far).tolist() == [Behaviour.STABLE]


def test_what_the_author_gave_is_kept():
    text = "x' = y; y' = -x; init x=7\n@ xp=x, yp=y, xlo=-1, xhi=2, ylo=-3, yhi=4, total=5"
    found = read_own("typed", text, typed=True)
    assert (found.window, found.until) == ({"x": (-1, 2), "y": (-3, 4)}, 5)
    assert found.system.start == (7, 0)


def test_a_cobweb_holds_the_maps_hump():
    # λN/(1 + aN)^b is highest at N = 1/(a(b − 1)).
    assert model("Hassell").window["N"][1] > 20 * 4 / 1.4**3.5


def test_a_path_on_a_torus_comes_in_again_on_the_other_side():
    (path,) = [
        curves({"data": [trace]})[0]
        for trace in shown("Two coupled phases")["plots"]["phase-plane"]["data"]
        if "Chosen" in str(trace.get("hovertemplate")) + str(trace.get("name"))
    ]
    assert np.nanmax(np.abs(path)) <= math.pi + 1e-9 and np.isnan(path[0]).sum() > 3


def test_a_strip_finds_a_far_equilibrium_from_its_neighbours():
    # W = (η/κ)³ is stable at every η.
    analysis = analyse_view(view("Von Bertalanffy"))
    settings = [analysis.view.scenario.with_values({"eta": eta}) for eta in np.linspace(3, 10, 30)]
    assert set(Survey(analysis).more(batch_of(settings)).tolist()) == {Behaviour.STABLE}


def test_an_authors_starts_are_kept_though_the_window_is_chosen():
    equations = 'equations = """\ninit x=1\nx\' = y - x\ny\' = x - y\n"""'
    found = read_entry("own", f'title = "Own"\nstarts = [[0.123456, 7]]\n{equations}')
    starts = framing.spread_starts(Scenario.default(found), framing.usual_ranges(found))
    assert found.framed and starts == [(1, 0), (0.123456, 7)]


def test_a_very_long_sum_is_read_for_its_stocks():
    terms = "".join(f" - 0.0001*sin({k}*t)" for k in range(1, 1200))
    batch = batch_of([setting(f"N' = N*(1 - N){terms}")])
    assert marks_of(batch).stock.all()
