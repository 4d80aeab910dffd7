import io
import json
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cli import main
from components.site.folder import write_site
from tests.support import assert_close

ROOT = Path(__file__).parent.parent


def output(capsys, command):
    assert main(command.split()) == 0
    return capsys.readouterr()


def test_models_lists_the_main_model(capsys):
    assert "wolin-lawlor" in output(capsys, "models").out


def test_analyse_as_json(capsys):
    report = json.loads(output(capsys, "analyse wolin-lawlor --set tau=1 --json").out)
    assert (report["variables"], report["time"]) == (["N1", "N2"], "continuous")
    point = report["equilibria"][-1]
    assert_close(point["eigenvalues"][:2], [[-0.573432435, 0], [-1.611973245, 1.038140938]])
    curve, axis = sorted(map(np.array, report["nullclines"]["N1"]), key=lambda line: -line[0, 0])
    x, y = curve.T
    assert_close(x / (1 + 0.9 * y) + 0.5 * x, np.ones(len(x)), 1e-9)
    assert not axis[:, 0].any()


def test_analyse_in_words(capsys):
    text = output(capsys, "analyse wolin-lawlor --step 1.8").out
    assert "Unstable: a multiplier, −1.23, has left the unit circle." in text
    assert "the limit here is h = 1.61." in text


def test_simulate_prints_csv(capsys):
    table = pd.read_csv(
        io.StringIO(output(capsys, "simulate wolin-lawlor --until 5 --every 1").out)
    )
    assert list(table) == ["t", "N1", "N2"]
    assert_close(table.iloc[-1], [5, 0.898339358, 0.923192838])


def test_a_run_that_overflows_is_no_error(capsys):
    printed = output(capsys, "simulate wolin-lawlor --set r=4 --step 1 --scheme euler --until 99")
    assert "overflows" in printed.err and "negative" in printed.err
    assert np.isfinite(pd.read_csv(io.StringIO(printed.out)).to_numpy()).all()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("analyse wolin-lawler", "did you mean `wolin-lawlor`"),
        ("analyse wolin-lawlor --set alfa=1", "did you mean `alpha`"),
        ("analyse wolin-lawlor --set r", "NAME=VALUE"),
        ("analyse wolin-lawlor --set r=nan", "must be a number"),
        ("analyse wolin-lawlor --set tau=-1", "at least 0"),
        ("analyse wolin-lawlor --step -1e-3", "at least 0"),
        ("analyse wolin-lawlor --step 1 --scheme leapfrog", "no scheme"),
        ("analyse wolin-lawlor --step 0.001 --set tau=3", "limit of 2,000"),
        ("analyse wolin-lawlor --window 1 0 0 1", "smaller to a larger"),
        ("simulate wolin-lawlor --step 1e-6 --until 5", "limit of 1,000,000"),
        ("simulate wolin-lawlor --every 0", "must be positive"),
    ],
)
def test_bad_input_names_its_cause(capsys, command, cause):
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err


def test_a_taken_port_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert main(["--no-browser", "--port", str(port)]) == 2
    assert f"Port {port} is already in use" in capsys.readouterr().err


def test_commands_import_neither_dash_nor_plotly():
    program = (
        "import sys, cli\n"
        "for line in ('models', 'analyse wolin-lawlor', 'simulate wolin-lawlor'):\n"
        "    assert cli.main(line.split()) == 0\n"
        "sys.exit(bool({'dash', 'plotly', 'flask'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0


def test_a_file_is_a_model(capsys, tmp_path):
    (tmp_path / "decay.ode").write_text("par h=2\nx'=-h*x\ninit x=1")
    rows = output(capsys, f"simulate {tmp_path}/decay.ode --set h=3 --until 1").out.splitlines()
    assert_close(float(rows[-1].split(",")[1]), np.exp(-3))
    assert main(["analyse", f"{tmp_path}/missing.ode"]) == 2
    assert "Cannot read `missing.ode`" in capsys.readouterr().err


def test_a_broken_file_does_not_stop_the_rest_of_a_folder(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("SYMBIOSCOPE_MODELS", "")
    (tmp_path / "good.ode").write_text("x'=1-x")
    (tmp_path / "plain.toml").write_text('title = "Plain"\nequations = "par a=2\\nx\'=a-x"')
    (tmp_path / "bad.ode").write_text("x'=1-")
    (tmp_path / "worse.toml").write_text('title = "No"\nequation = ""')
    printed = output(capsys, f"--models {tmp_path} models")
    assert "good" in printed.out and "Plain" in printed.out
    assert "`bad.ode`: Line 1" in printed.err and "did you mean `equations`" in printed.err
    assert "(2)" in output(capsys, f"analyse plain --models {tmp_path}").out


def test_bifurcations_against_a_second_parameter(capsys):
    command = "bifurcations predator-prey --vary K 0.5 3.1 --against m 0.2 0.6"
    report = json.loads(output(capsys, f"{command} --json").out)
    curves = {one["type"]: np.array(one["values"]).T for one in report["curves"]}
    capacity, deaths = curves["hopf"]
    assert_close(capacity, (1 + deaths) / (1 - deaths), 1e-8)
    assert (len(report["points"]), len(curves), report["codimension_two"]) == (2, 2, [])
    lines = output(capsys, command).out.splitlines()
    assert "hopf at K = 3: (1, 1.333333), supercritical" in lines
    assert any(line.startswith("hopf from (1.5, 0.2) through") for line in lines)


def test_bifurcations_sensitivity_and_fit(capsys):
    points = json.loads(output(capsys, "bifurcations predator-prey --vary K 0.5 5 --json").out)[
        "points"
    ]
    assert [point["type"] for point in points] == ["transcritical", "hopf"]
    assert_close(points[1]["state"], [1, 4 / 3])
    table = pd.read_csv(io.StringIO(output(capsys, "sensitivity graves-unlimited --until 60").out))
    assert_close(table["dx1/da1"].iloc[-1], -2.1875)
    fit = json.loads(output(capsys, "fit logistic us-census --free r K N --json").out)
    assert_close(
        [fit["estimates"]["K"]["value"], fit["rss"], fit["observations"]],
        [201.150, 27.5397, 17],
        1e-3,
    )


def test_typed_reads_a_file_as_the_editor_does(capsys, tmp_path):
    (path := tmp_path / "book.ode").write_text("{\\dot N = rN(1 - N/K)}\nr = 2, K_{1} = 3, K = 10")
    report = json.loads(output(capsys, f"analyse {path} --typed --set K_1=4 --json").out)
    assert (report["parameters"], report["judged"]) == ({"r": 2, "K1": 4, "K": 10}, [10])
    assert main(["analyse", str(path)]) == 2
    path.write_text("x' = 1/2x")
    assert main(["simulate", str(path), "--typed"]) == 2 and "`1/(2x)`" in capsys.readouterr().err


def test_a_cycles_points_are_printed_to_the_digits_that_hold(capsys, tmp_path):
    model = "x'=3*x*(1-x)-x*y-q*(1-exp(-5*x))\ny'=-y+3*x*y\npar q=0.5\ninit x=0.4,y=0.5"
    (tmp_path / "fishery.ode").write_text(model)
    lines = output(capsys, f"bifurcations {tmp_path / 'fishery.ode'} --vary q 0.65 0.75").out
    assert re.search(r"^saddle-loop of a cycle at q = 0\.708(1|07)$", lines, re.MULTILINE)


SIGNAL_AT_AN_IMPORT = """
import signal, sys
class Hand:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Hand())
from cli import main
sys.exit(main(["--no-browser", "--port", "0"]))
"""


@pytest.mark.parametrize("library", ["numpy", "dash"])
def test_ctrl_c_during_start_up_gives_no_traceback(library):
    command = [sys.executable, "-c", SIGNAL_AT_AN_IMPORT, library]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (130, "symbioscope: Interrupted.\n")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="It needs Linux's full device.")
@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("ode logistic >/dev/full", 1, "Cannot write the output: No space left on device."),
        ("--help >/dev/full", 1, "Cannot write the output: No space left on device."),
        ("ode nothing 2>/dev/full", 2, ""),
        ("ode logistic >&-", 0, ""),
        ("ode logistic | true", 0, ""),
    ],
)
def test_output_that_cannot_be_written_gives_no_traceback(line, status, said):
    command = ["sh", "-c", f'unset PYTHONUNBUFFERED; "$0" cli.py {line}', sys.executable]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr.removeprefix("symbioscope: ").strip()) == (status, said)


def test_a_site_that_is_terminated_leaves_nothing(tmp_path, monkeypatch):
    def build(folder):
        monkeypatch.setattr("os.replace", lambda *_: signal.raise_signal(signal.SIGTERM))
        write_site(Path(folder), {"index.html": b""})

    monkeypatch.setattr("symbioscope.site", build)
    with pytest.raises(SystemExit, match="143"):
        main(["site", str(tmp_path / "site")])
    assert not any(tmp_path.iterdir())
