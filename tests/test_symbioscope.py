"""The Python interface, against closed forms and against the commands."""

import ast
import contextlib
import doctest
import inspect
import io
import json
import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import symbioscope as sy
from cli import main
from components.state.linked_models import packed
from tests.support import assert_close

ROOT = Path(__file__).parent.parent
DECAY = "x' = -k*x\npar k=1\ninit x=1"


def python(program, folder):
    """In a new interpreter, where the folder comes first on the path, as in a notebook."""
    clean = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    return subprocess.run(
        [sys.executable, "-c", program],
        cwd=folder,
        env=clean | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )


def as_a_notebook_would(code, names):
    """What the cell prints, and the value of its last line."""
    *first, last = ast.parse(code).body
    with contextlib.redirect_stdout(io.StringIO()) as shown:
        exec(compile(ast.Module(first, []), "cell", "exec"), names)
        exec(compile(ast.Interactive([last]), "cell", "single"), names)
    return shown.getvalue()


def test_the_notebook_in_the_docs_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "python.md").read_text("utf-8"), {}
    cells = re.findall(r"```python\n(.*?)```\n(?:```text\n(.*?)```)?", page, re.DOTALL)
    assert len(cells) == page.count("```python") > 8
    for code, output in cells:
        shown = as_a_notebook_would(code, names)
        assert shown == output or shown.startswith("Figure(")
    assert "nullcline" in (tmp_path / "competition.html").read_text("utf-8")


def test_all_that_is_offered_is_documented_and_its_examples_hold():
    offered = (ROOT / "docs" / "interfaces.md").read_text("utf-8")
    for name in sy.__all__:
        assert inspect.getdoc(getattr(sy, name)) and f"sy.{name}" in offered
    failed, tried = doctest.testmod(sy)
    assert (failed, tried) == (0, 12)


def test_using_it_changes_no_variable_and_loads_no_dash(tmp_path):
    done = python(
        "import os, sys\n"
        "before = dict(os.environ)\n"
        "import symbioscope as sy\n"
        "assert not {'plotly', 'pandas'} & set(sys.modules)\n"
        "sy.simulate('logistic'), sy.analyse('logistic'), sy.portrait('logistic')\n"
        "assert dict(os.environ) == before\n"
        "assert not {'dash', 'flask', 'werkzeug', 'waitress'} & set(sys.modules)",
        tmp_path,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("entry", ["cli", "app", "components.gunicorn_settings", "benchmarks"])
def test_our_own_programs_take_one_thread_before_numpy_loads(tmp_path, entry):
    done = python(
        "import os, sys\n"
        "def look(event, details):\n"
        "    if event == 'import' and details[0] == 'numpy':\n"
        "        print(os.environ.get('OPENBLAS_NUM_THREADS'), flush=True), os._exit(0)\n"
        f"sys.addaudithook(look)\nimport {entry}, numpy",
        tmp_path,
    )
    assert done.stdout == "1\n", done.stderr


@pytest.mark.parametrize("first", ["", "import {name}\n"])
@pytest.mark.parametrize("file", ["models.py", "components.py", "models/__init__.py"])
def test_a_module_that_shadows_ours_is_named(tmp_path, file, first):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("growth = 1")
    name = re.match(r"\w+", file)[0]
    last = python(first.format(name=name) + "import symbioscope", tmp_path).stderr.splitlines()[-1]
    assert last.startswith("ImportError") and "shadows" in last and str(tmp_path / file) in last


def test_a_folder_of_model_files_called_models_does_no_harm(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "rest.ode").write_text("x'=1-x")
    program = (  # as an editable install has it: the module is found, though not on the path
        "import runpy, sys\n"
        f"sys.path.remove({str(ROOT)!r})\n"
        f"load = runpy.run_path({sy.__file__!r})['load']\n"
        "print(load('models/rest.ode').variables)"
    )
    assert python(program, tmp_path).stdout == "['x']\n"


def test_results_are_those_that_the_commands_print(capsys):
    def printed(command):
        assert main(f"{command} --set tau=1 --set r=1.5".split()) == 0
        return capsys.readouterr().out

    model = sy.load("wolin-lawlor", values={"tau": 1, "r": 1.5}, step=0, scheme=None)
    assert sy.analyse(model) == json.loads(printed("analyse wolin-lawlor --json"))
    assert sy.ode(model) == printed("ode wolin-lawlor")
    assert sy.bifurcations(model, "alpha", 0, 2) == json.loads(
        printed("bifurcations wolin-lawlor --vary alpha 0 2 --json")
    )
    for function in (sy.simulate, sy.sensitivity):
        text = printed(f"{function.__name__} wolin-lawlor --until 3 --every 1")
        expected = pd.read_csv(io.StringIO(text), dtype=float)
        pd.testing.assert_frame_equal(function(model, until=3, every=1), expected, rtol=1e-10)


@pytest.mark.parametrize("k", [2, np.int64(2), np.float32(2), np.array(2.0), Fraction(2)])
def test_a_decay_and_its_slopes_are_exact_for_any_kind_of_number(k):
    table = sy.sensitivity(sy.load(DECAY, pd.Series({"k": k, "x": 3})), until=k, every=0.5)
    decay = np.exp(-2 * table.t)
    assert_close(table.to_numpy().T[1:], [3 * decay, -3 * table.t * decay, decay], 1e-8)


def test_a_model_does_not_change():
    model = sy.load(DECAY)
    for values in (model.parameters, model.start):
        with pytest.raises(TypeError, match="never changes"):
            values["k"] = 5
    stepped = sy.load(model, model.parameters | {"k": 3}, step=0.1, scheme="euler")
    assert (model.parameters, model.start, model.step) == ({"k": 1}, {"x": 1}, 0)
    assert_close(sy.simulate(stepped, until=0.2).x, [1, 0.7, 0.49])
    with pytest.raises(AttributeError):
        model.step = 1


def test_a_model_goes_to_another_process_with_all_its_settings(tmp_path):
    (tmp_path / "decay.ode").write_text(DECAY)
    link = f"code={packed(DECAY)}&starts=3&cleared=1&pinned=1&until=1"
    models = [sy.load(source, {"k": 2, "x(0)": 3}) for source in (DECAY, tmp_path / "decay.ode")]
    models += [sy.load(link, {"k": 2}), sy.load("logistic", {"r": 0, "N": 3 * np.exp(-2)})]
    (tmp_path / "decay.ode").unlink()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        ends = [table.iloc[-1, 1] for table in pool.map(sy.simulate, models, [1] * 4)]
    assert_close(ends, [3 * np.exp(-2)] * 4)
    assert pickle.loads(pickle.dumps(models[0].parameters)) == {"k": 2}


def test_a_value_that_nobody_gave_is_named_and_no_other():
    text = "S' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I"
    with pytest.warns(sy.ResultWarning, match="^`g` was not declared"):
        model = sy.load(text, {"b": 1, "S": 0.9, "I": 0.1})
    with pytest.warns(sy.ResultWarning, match=f"chosen: `init R={model.start['R']:g}`"):
        sy.simulate(model, until=1)
    with warnings.catch_warnings(action="error"):
        assert not sy.simulate(sy.load(model, {"g": 1, "R": 0}), until=1).attrs["notes"]
        sy.analyse(sy.load(text, {"b": 1, "g": 2}))


def test_one_variable_needs_only_its_range():
    rests = sy.analyse("x' = x*(x - 1)*(5 - x)", window=(0.5, 9))["equilibria"]
    assert_close([point["state"] for point in rests], [[1], [5]])
    layout = sy.portrait(sy.load("logistic", {"r": 1, "K": 100}), window=(0, 100)).layout
    assert (
        layout.xaxis.range == (0, 100)
        and layout.yaxis.range[0] < 0 < 25 < layout.yaxis.range[1] < 75
    )


def test_the_module_runs_as_the_command():
    command = [sys.executable, "-m", "symbioscope", "analyse", "logistc"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 2 and "did you mean `logistic`" in done.stderr


def test_a_blow_up_warns_at_the_callers_line():
    with pytest.warns(sy.ResultWarning, match="blows up at t ≈ 1") as caught:
        table = sy.simulate("x' = x^2\ninit x=1", until=2)
    assert table.t.max() <= 1 and table.attrs["notes"] == [str(caught[0].message)]
    assert caught[0].filename == __file__


def test_a_scheme_warns_only_when_nothing_uses_it():
    model = sy.load(DECAY, scheme="euler")
    with pytest.warns(sy.ResultWarning, match="scheme is not used"):
        sy.simulate(model)
    with warnings.catch_warnings(action="error"):
        (flip,) = sy.bifurcations(model, "step-size", 0.1, 3)["points"]
    assert_close(flip["value"], 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sy.load(None), "not a NoneType"),
        (lambda: sy.load("x' = 1 +"), "Line 1"),
        (lambda: sy.load(DECAY, {"k": "fast"}), "`k` must be a number"),
        (lambda: sy.load(DECAY, {"k": [1, 2]}), "`k` must be a number"),
        (lambda: sy.load(DECAY, {"k": np.nan}), "finite"),
        (lambda: sy.load(DECAY, {"k": 10**400}), "finite"),
        (lambda: sy.load(DECAY, [2]), "must be a dict"),
        (lambda: sy.load(DECAY, step=-1), "at least 0"),
        (lambda: sy.load(DECAY, step=1, scheme=4), "no scheme"),
        (lambda: sy.simulate(DECAY, until="10"), "end time must be a number"),
        (lambda: sy.simulate(DECAY, until=0), "positive"),
        (lambda: sy.simulate(DECAY, every=-1), "positive"),
        (lambda: sy.simulate(DECAY, seed=0.5), "whole number"),
        (lambda: sy.analyse("murray", window=(0, 1)), "four numbers"),
        (lambda: sy.portrait(DECAY, window=(1, 0, 0, 1)), "smaller to a larger"),
        (lambda: sy.bifurcations(DECAY, "x", 0, 1), "is a variable"),
        (lambda: sy.bifurcations(DECAY, "k", 0, None), "must be a number"),
        (lambda: sy.fit(DECAY, [1, 2], ["k"]), "a path or a DataFrame"),
        (lambda: sy.fit(DECAY, "us-census", {"k": 2}), "list of names"),
        (lambda: sy.fit(DECAY, "us-census", None), "list of names"),
        (lambda: sy.fit(DECAY, "us-census", ["k"], decimal=","), "no decimal mark"),
        (lambda: sy.fit(DECAY, pd.DataFrame(), ["k"]), "needs a column of times"),
    ],
)
def test_bad_input_names_its_cause_even_in_another_process(call, cause):
    with pytest.raises(sy.InputError, match=cause) as raised:
        call()
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
