"""Every example that Debian's xppaut ships, run by XPPAUT and by Symbioscope.

    python -m benchmarks.readers.xppaut_examples [FOLDER]

XPPAUT is given a fine step, so that what is left is how each program reads the file. They agree
if every variable stays within 1e-3 of its range. Where they part later on, the example counts as
chaotic only if two of our own runs, from starts 1e-6 apart, have parted by then too.
Last, XPPAUT runs each built-in model as we save it.
"""

import re
import shutil
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from benchmarks.generated.xppaut import xppaut_rows
from models.base.errors import InputError
from models.catalogue.lookup import file_model, load, model_ids
from models.reports.framing import usual_ranges
from models.reports.xppaut.ode_file import ode_file
from models.scenario.scenario import Scenario, batch_of
from models.solvers.run import SolverOptions
from models.solvers.simulate import simulate_each

EXAMPLES = "/usr/share/doc/xppaut"
AGREEMENT, ROWS = 1e-3, 200


def outcome(path: Path, every: int = 200) -> tuple[str, str]:
    try:
        scenario = Scenario.default(file_model(path, path.read_bytes()))
    except InputError as fault:
        named = re.search(
            r"\(([^()]+?)(;.*)?\) is not supported|limit of .*|(depends on time)", str(fault)
        )
        return (
            ("refused by name", named[1] or named[0]) if named else ("refused, other", str(fault))
        )
    if scenario.noisy:
        return "has noise", ""
    until = scenario.model.until
    numerics = (
        "dt=1, nout=1"
        if scenario.discrete
        else f"meth=rungekutta, dt={until / ROWS / every}, nout={every}"
    )
    text = re.sub(
        r"(?i)\b(fold|trans|transient|njmp)=[^ ,\n]+", "nplot=1", path.read_text(errors="replace")
    )
    rows = xppaut_rows(text, f"@ {numerics}, total={until}, bound=1e30, maxstor=200000")
    if len(rows) < ROWS and not scenario.discrete:  # too stiff for that step
        stiff = f"meth=cvode, dt={until / ROWS / 50}, nout=50, tol=1e-10, atol=1e-10"
        rows = xppaut_rows(text, f"@ {stiff}, total={until}, bound=1e30")
    if len(rows) < 2:
        return "XPPAUT gives nothing", ""
    start = np.array(scenario.start)
    starts, times = np.array([start, start + 1e-6 * (1 + np.abs(start))]).T, rows[:, 0] - rows[0, 0]
    ((ours, nudged),) = simulate_each(
        batch_of([scenario]), starts, times[-1], times, SolverOptions(1e-10)
    )
    count = min(len(ours.times), len(nudged.times), len(times))
    theirs = rows[:count, 1 : 1 + len(start)].T
    scale = (
        np.ptp(theirs, axis=1, keepdims=True)
        + 1e-3 * np.abs(theirs).max(axis=1, keepdims=True)
        + 1e-9
    )
    gap, spread = (
        np.abs((ours.states[:, :count] - other[:, :count]) / scale).max(axis=0)
        for other in (theirs, nudged.states)
    )
    if gap.max() <= AGREEMENT and count >= len(times) - 1:
        return "agree", ""
    parted = int(np.argmax(gap > AGREEMENT))
    if parted and spread[: parted + 1].max() > AGREEMENT:
        return "agree until chaos parts them", ""
    if every < 5000 and not scenario.discrete:  # its error at a jump falls only with its step
        return outcome(path, 5 * every)
    return "differ", f"by {gap.max():.2g}, from t = {times[parted]:g}"


def exported(model_id: str) -> str:
    """Whether XPPAUT, given our own .ode file as it is, runs the model as we do."""
    scenario = Scenario.default(model := load(model_id))
    rows = xppaut_rows(
        ode_file(scenario, model.until / 4, model.axes, usual_ranges(model)).text, ""
    )
    if len(rows) < 2:
        return "differ"
    start, times = np.array(scenario.start)[:, None], rows[:, 0]
    ((run,),) = simulate_each(batch_of([scenario]), start, times[-1], times)
    close = np.allclose(rows[:, 1 : 1 + len(start)].T, run.states, AGREEMENT, AGREEMENT)
    return "agree" if close else "differ"


def main() -> None:
    if not shutil.which("xppaut"):
        raise SystemExit("Install XPPAUT first; on Debian: apt-get install xppaut")
    groups = defaultdict(list)
    for path in sorted(Path(sys.argv[1] if sys.argv[1:] else EXAMPLES).rglob("*.ode")):
        try:
            groups[outcome(path)].append(path.stem)
        except Exception as fault:
            groups["crash", repr(fault)].append(path.stem)
    for name in model_ids():
        groups[exported(name), "saved by us"].append(name)
    rows = [(*key, len(names), " ".join(names)) for key, names in sorted(groups.items())]
    print_table(["Outcome", "Reason", "Files", "Which"], rows)
    sys.exit(any(kind in ("differ", "crash") for kind, _ in groups))


if __name__ == "__main__":
    main()
