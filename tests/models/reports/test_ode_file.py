"""Saved files, with a slice of benchmarks/readers/saved_files.py. They need `xppaut`."""

import json

import numpy as np
import pytest

import symbioscope as sy
from benchmarks.generated.saving import outcome
from benchmarks.generated.xppaut import xppaut_rows
from components.replies.replies import download
from models.base.errors import InputError
from models.catalogue.lookup import read_own
from models.scenario.scenario import Scenario
from tests.components.pages import picture
from tests.support import assert_close, chosen, states_at

pytestmark = pytest.mark.filterwarnings("ignore::symbioscope.ResultWarning")
HARVEST = "par E=0.3, T0=2\nN'=0\ninit N=1\nglobal 0 mod(t,T0) {N=(1-E)*N}\n@ total=5"


def saved(link):
    shown = picture(link)
    return json.loads(download(shown["link"], shown["stage"], "model.ode"))


@pytest.mark.parametrize("seed", [0, 9, 10, 13, 20, 26, 1014])
def test_a_generated_model_is_the_same_run(seed):
    assert outcome(seed).startswith("same")


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda text: text.replace("par r=0", "par r=1"), "wrong as a file: its run"),
        (lambda text: text.replace("meth=euler", "meth=modeuler"), "wrong in XPPAUT: its run"),
    ],
)
def test_another_run_is_caught(spoil, fault):
    assert outcome(8, spoil) == fault


@pytest.mark.parametrize("typed", [False, True])
def test_only_a_saved_map_comes_back_as_one(typed):
    text = sy.ode(sy.load("logistic", {"r": 2}, 1.3, "euler"))
    opened = Scenario.default(read_own("own", text, typed))
    assert_close(chosen(opened).spectrum.roots, [1 - 2 * 1.3])
    foreign = "x'=2*x*(1-x)\ninit x=0.1\n@ meth=euler, dt=1.3, step=1.3"
    assert not Scenario.default(read_own("own", foreign, typed)).discrete


def test_a_harvest_at_time_zero_is_kept():
    text = sy.ode(HARVEST)
    assert_close(states_at(Scenario.default(read_own("file", text)), 1, 5)[:, 0], [0.7, 0.7**3])
    assert_close(xppaut_rows(text, "")[[0, -1], 1], [0.7, 0.7**3])


def test_xppaut_counts_each_of_many_events_once():
    text = sy.ode("n'=0\ninit n=0\nglobal -1 mod(t,0.123457) {n=n+1}\n@ total=20")
    assert xppaut_rows(text, "")[-1, 1] == int(20 / 0.123457)


@pytest.mark.parametrize(
    ("when", "count"),
    [("0 mod(t,1)", 13), ("1 cos(6*t)-0.9", 11), ("0 x^3-0.5", 1), ("0 exp(x)-2", 1)],
)
def test_a_curved_condition_is_met_once_at_a_coarse_step(when, count):
    window = "@ total=12.4, xp=n, xlo=0, xhi=3, yp=x, ylo=0, yhi=3"
    text = sy.ode(f"n'=0\nx'=1\nglobal {when} {{n=n+1}}\ninit n=0, x=0\n{window}")
    for step in (0.003, 0.006):
        assert xppaut_rows(text, f"@ dt={step}, nout=1, maxstor=5000")[-1, 1] == count


def test_a_reset_is_no_crossing_the_other_way():
    text = sy.ode("n'=0\nx'=1\nglobal 0 sqrt(x)-0.9 {x=0.1; n=n+1}\ninit x=0.1\n@ total=5")
    assert xppaut_rows(text, "")[-1, 1] == int(5 / 0.71)


def test_xppaut_follows_a_population_through_a_deep_trough():
    times, found = xppaut_rows(sy.ode("N'=-30*sin(t)*N\ninit N=1\n@ total=13"), "").T
    np.testing.assert_allclose(found, np.exp(30 * (np.cos(times) - 1)), 1e-4)


@pytest.mark.parametrize("lag", [1, 1.00003, 0])
def test_xppaut_feels_a_lag_to_far_less_than_its_step(lag):
    """With x = t, z gains what the lag that is felt is too long by, in steps."""
    text = f"par tau={lag}\nx'=1\nz'=(x-delay(x,tau)-tau)/1e-4\nx(0)=t\ninit z=0\n@ total=20"
    assert "dt=0.0001," in (text := sy.ode(text))
    assert abs(xppaut_rows(text, "")[-1, 2]) < 0.01 * 20


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x(t+1)=3.9*x*(1-x)\ninit x=0.2\n@ total=200", "magnifies the smallest error"),
        ("x'=-1e6*(x-heav(t-1))\n@ total=100", "too long for steps as small"),
    ],
)
def test_the_save_says_when_xppaut_cannot_keep_up(text, words):
    with pytest.warns(sy.ResultWarning, match=words):
        sy.ode(text)


def test_the_page_saves_the_chosen_start_and_says_what_it_leaves():
    link = "model=logistic&cleared=1&starts=0.3~0.7&trajectory=2"
    reply = saved(link)
    assert sy.load(reply["text"]).start == {"N": 0.7} == sy.load(sy.ode(link)).start
    assert "chosen trajectory alone" in reply["note"] and not saved("model=logistic")["note"]


def test_python_saves_the_seed_and_warns_of_what_it_cannot():
    with pytest.warns(sy.ResultWarning, match="other random numbers"):
        text = sy.ode("wiener w\nx'=-x+w\ninit x=1", until=3, seed=4)
    expected = sy.simulate("wiener w\nx'=-x+w\ninit x=1", until=3, seed=4)
    assert_close(sy.simulate(text).to_numpy(), expected.to_numpy(), 1e-12)


def test_only_a_firm_population_is_saved_as_one():
    assert "N >= 0" in sy.ode("N'=N*(1-N)\ninit N=0.1")
    assert ">= 0" not in sy.ode("par a=5\ny'=a-y\ninit y=20")


def test_half_of_xppauts_part_is_refused():
    with pytest.raises(InputError, match=r"Line 2.*in pairs"):
        read_own("file", "x'=1\n# begin XPPAUT only\nglobal 1 x-1 {x=0}")
