"""`simulate` on runs that take a while: its tolerance, its work, its progress and Ctrl+C."""

import io
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import symbioscope as sy
from models.base import limits
from models.scenario.scenario import batch_of
from models.solvers.run import SolverOptions, Stop
from models.solvers.simulate import simulate
from tests.support import assert_close, run_of, setting, states_at

ROOT = Path(__file__).parent.parent
CIRCLE = "x' = y\ny' = -x\ninit x=1"


def test_the_error_follows_the_tolerance():
    tables = [sy.simulate(CIRCLE, 500, 1, tolerance=one) for one in (1e-5, 1e-8, None)]
    rough, fine, usual = (np.abs(table.x - np.cos(table.t)).max() for table in tables)
    assert 10 * usual < fine < rough / 10 and usual < 1e-7


@pytest.mark.parametrize("tolerance", [0, -1e-6, 1e-20, 0.5, float("nan"), "fine"])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(sy.InputError, match="The tolerance"):
        sy.simulate(CIRCLE, tolerance=tolerance)


@pytest.mark.parametrize("text", [CIRCLE, "x' = y\ny' = 100(1 - x^2)y - x\ninit x=2"])
def test_ten_times_the_run_is_ten_times_the_work(text):
    short, long = (run_of(setting(text), until, [until]).work for until in (1000, 10_000))
    assert 8 < long / short < 12


def test_a_patient_run_passes_the_limit_on_steps_only_if_it_will_finish():
    def stop(until, **settings):
        batch, options = batch_of([setting(CIRCLE)]), SolverOptions(steps=2000, **settings)
        return simulate(batch, np.array([[1.0], [0]]), until, np.array([0, until]), options)[0].stop

    assert (stop(5000), stop(5000, patient=True)) == (Stop.STEP_LIMIT, Stop.FINISHED)
    assert stop(limits.LONG_STEPS, patient=True) is Stop.STEP_LIMIT


def test_a_dying_species_does_not_stall_a_stiff_run():
    text = "x' = x(1 - x - 3y)\ny' = y(1 - y - 0.999x)\nz' = 1e4(y + 1e6x - z)\ninit x=0.1, y=1"
    assert_close(states_at(setting(text), 2000), [[0, 1, 1]], 1e-9)


def test_a_population_is_not_brought_back_from_noise():
    run = run_of(setting("x' = x*(t - 30)\nz' = 1e5(x - z)\ninit x=1"), 60)
    assert run.stop is Stop.FINISHED
    assert_close(run.states[0], np.exp(run.times**2 / 2 - 30 * run.times), 1e-7)


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_rows(tmp_path):
    (tmp_path / "circle.ode").write_text(CIRCLE)
    terminal, stream = pty.openpty()
    command = [
        sys.executable,
        ROOT / "cli.py",
        "simulate",
        "circle.ode",
        "--until=5e6",
        "--every=100",
    ]
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=stream, cwd=tmp_path, text=True
    )
    os.close(stream)
    try:
        shown = ""
        while "% of the run" not in shown:
            shown += os.read(terminal, 1000).decode(errors="replace")
        process.send_signal(signal.SIGINT)
        rows = np.loadtxt(
            io.StringIO(process.communicate(timeout=60)[0]), delimiter=",", skiprows=1
        )
        shown += os.read(terminal, 10_000).decode(errors="replace")
    finally:
        process.kill()
        os.close(terminal)
    assert process.returncode == 130 and "interrupted at t =" in shown
    assert 1 < len(rows) < 50_001
    assert_close(rows[:, 1], np.cos(rows[:, 0]), 1e-4)
