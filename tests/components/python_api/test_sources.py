"""Every way to name a model gives the same model."""

import json

import numpy as np
import pytest

import symbioscope as sy
from cli import main
from components.state.link import view_of
from components.state.linked_models import packed
from components.state.stored import scenario_text
from tests.components.pages import picture
from tests.support import assert_close

EQUATIONS = "x' = -k*x\npar k=1\ninit x=1"
QUERY = f"model=typed&v=1&code={packed(EQUATIONS)}&p.k=2&p.x=3&until=1.5"


def assert_is_the_decay(rows):
    times, values = np.transpose(rows)
    assert times[-1] == 1.5
    assert_close(values, 3 * np.exp(-2 * times), 1e-8)


@pytest.mark.parametrize(
    "form",
    [
        "{}",
        "?{}",
        "/?{}",
        "#{}",
        "http://127.0.0.1:8050/?{}",
        "localhost:8050/?{}",
        "https://example.edu/bio.v2/#{}",
        "https://example.edu/?{}&utm_source=mail#plots",
        " <https://example.edu/?{}&lesson=gone.1>\n",
    ],
)
def test_a_link(form):
    assert_is_the_decay(sy.simulate(form.format(QUERY)).to_numpy())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["saved.json", "k=2", "SAVED.JSON.txt"])
def test_a_scenario_file(tmp_path, name, encoding):
    (tmp_path / name).write_text(scenario_text(view_of(QUERY)), encoding)
    for source in (tmp_path / name, str(tmp_path / name)):
        assert_is_the_decay(sy.simulate(source).to_numpy())


@pytest.mark.parametrize(
    "command",
    [
        "analyse {} --json",
        "simulate {}",
        "sensitivity {}",
        "bifurcations {} --vary r 1 3 --json",
        "fit {} us-census --free r K --json",
        "ode {}",
    ],
)
def test_every_command_takes_a_link_and_a_scenario(capsys, tmp_path, command):
    link = "model=logistic&p.r=0.03&p.K=200&step=0.5&scheme=heun"
    (tmp_path / "saved.json").write_text(scenario_text(view_of(link)))
    flags = "logistic --set r=0.03 --set K=200 --step 0.5 --scheme heun"
    printed = []
    for source in (flags, f"http://localhost:8050/?{link}", tmp_path / "saved.json"):
        words = str(source).split()
        before, after = command.split(" {}")
        assert main([before, words[0], *after.split(), *words[1:]]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] and printed.count(printed[0]) == 3


def test_flags_override_a_link(capsys):
    assert (
        main(["analyse", "?model=logistic&p.K=7&step=1", "--set", "r=3", "--step", "0", "--json"])
        == 0
    )
    report = json.loads(capsys.readouterr().out)
    assert (report["parameters"], report["time"]) == ({"r": 3, "K": 7}, "continuous")


def test_a_links_seed_holds_until_another_is_given():
    noisy = "model=typed&code=" + packed("wiener w\nx' = -x + w\ninit x=1")
    seeded = sy.simulate(f"{noisy}&seed=7")
    assert seeded.equals(sy.simulate(noisy, seed=7)) and not seeded.equals(sy.simulate(noisy))
    assert sy.simulate(f"{noisy}&seed=7", seed=0).equals(sy.simulate(noisy))


def test_a_run_begins_where_the_chosen_trajectory_does():
    assert sy.load("trajectory=3").start == dict(
        zip(["N1", "N2"], picture("trajectory=3")["stage"]["starts"][2], strict=True)
    )
    added = sy.load("cleared=1&starts=1,2~3,4&trajectory=2")
    assert sy.simulate(added).iloc[0].tolist() == [0, 3, 4]
    assert sy.load(added, {"N2": 5}).start == {"N1": 3, "N2": 5}


@pytest.mark.parametrize(
    "text", ["x'=2-x", "dx/dt = 2 - x", "# At rest?\r\nx'=2-x\r\n", "\n    v = 2\n    x' = v-x\n"]
)
def test_equations(text):
    assert_close(sy.analyse(text)["equilibria"][0]["state"], [2])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("", "no model"),
        ("logistc", "did you mean `logistic`"),
        ("runs/k=2.ode", "Cannot read `k=2.ode`"),
        ("?model=logistic&p.Q=2", "no parameter or variable `Q`"),
        ("?model=logistic&v=99", "newer Symbioscope"),
        (f"?{QUERY[:30]}", "cut short"),
        ("https://example.edu/harvest.ode", "nothing is downloaded"),
    ],
)
def test_what_cannot_be_opened_whole_is_refused(source, cause):
    with pytest.raises(sy.InputError, match=cause):
        sy.load(source)


def test_a_bad_scenario_file_is_named(tmp_path):
    (tmp_path / "saved.json").write_text(scenario_text(view_of("p.r=2")).replace("p.r", "p.q"))
    with pytest.raises(sy.InputError, match=r"In `saved\.json`: .* `q`"):
        sy.load(tmp_path / "saved.json")
