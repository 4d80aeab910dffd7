"""The `symbioscope` command. Only serving imports Dash."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from models.errors import InputError, quoted
from models.wording import complex_text, point_text, read_number

if TYPE_CHECKING:
    from models.model import Model
    from models.scenario import Scenario

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe would choke on α and −
            stream.reconfigure(encoding="utf-8", errors="replace")
    words = list(sys.argv[1:] if argv is None else argv)
    if words and words[0].lower().endswith((".ode", ".json")):
        words.insert(0, "--open")
    arguments = _parser().parse_args(words)
    if arguments.models:
        os.environ["SYMBIOSCOPE_MODELS"] = os.path.abspath(arguments.models)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except InputError as fault:
        print(f"symbioscope: {fault}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


class _Parser(argparse.ArgumentParser):
    def _parse_optional(self, text: str) -> object:  # type: ignore[override]
        """argparse takes a negative number with an exponent, such as -1e-3, for an option."""
        return (
            None
            if text[:1] == "-" and text[1:2] in "0123456789."
            else super()._parse_optional(text)
        )


def _number(text: str) -> float:
    try:
        return read_number(text, "the value")
    except InputError as fault:
        raise argparse.ArgumentTypeError(str(fault)) from None


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="symbioscope",
        description="Phase portraits of interacting populations. With no command, serves the page.",
    )
    parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines connect")
    parser.add_argument("--port", type=int, default=8050, help="default: 8050")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    parser.add_argument("--models", metavar="DIR", help="a folder of your own .ode and .toml files")
    parser.add_argument("--open", metavar="FILE", help="open the page on an .ode or scenario file")
    parser.set_defaults(run=_serve)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    folder = _Parser(add_help=False)
    folder.add_argument(
        "--models", metavar="DIR", default=argparse.SUPPRESS, help="your own models"
    )
    commands.add_parser("models", parents=[folder], help="list the models").set_defaults(
        run=_models
    )

    common = _Parser(add_help=False, parents=[folder])
    common.add_argument("model", metavar="MODEL", help="an id from `symbioscope models`, or a file")
    common.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter, a pair, or a variable's starting value; may be repeated",
    )
    common.add_argument("--step", type=_number, metavar="H", help="time step; 0 is continuous")
    common.add_argument("--scheme", help="piecewise, euler, heun, rk4 or backward-euler")

    analyse = commands.add_parser("analyse", parents=[common], help="equilibria and stability")
    analyse.add_argument(
        "--window", type=_number, nargs=4, metavar=("XMIN", "XMAX", "YMIN", "YMAX")
    )
    analyse.add_argument("--json", action="store_true", help="print JSON, with the nullclines")
    analyse.set_defaults(run=_analyse)

    simulate = commands.add_parser("simulate", parents=[common], help="one trajectory as CSV")
    simulate.add_argument("--until", type=_number, metavar="T", help="end time")
    simulate.add_argument("--every", type=_number, metavar="DT", help="time between rows")
    simulate.add_argument("--seed", type=int, default=0, metavar="N", help="for a model with noise")
    simulate.set_defaults(run=_simulate)

    commands.add_parser(
        "ode", parents=[common], help="print the model as a file for XPPAUT"
    ).set_defaults(run=_ode)
    return parser


def _model(name: str) -> "Model":
    from models.catalogue import load, read_file

    try:
        model = load(name)
    except InputError:
        if not (os.path.exists(name) or Path(name).suffix or os.sep in name):
            raise
        model = read_file(Path(name))
    for note in model.reading_notes:
        print(note, file=sys.stderr)
    return model


def _report_broken_models() -> None:
    from models.catalogue import teachers_folder

    for fault in teachers_folder().faults.values():
        print(f"symbioscope: a model is left out. {fault}", file=sys.stderr)


def _scenario(arguments: argparse.Namespace) -> "Scenario":
    from models.scenario import STEP, Scenario

    changes: dict[str, float] = {}
    for setting in arguments.set:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set needs NAME=VALUE, and {quoted(setting)} has no `=`.")
        changes.pop(name, None)  # the last mention wins, also over a pair set in between
        changes[name] = read_number(value, quoted(name))
    if arguments.step is not None:
        changes[STEP] = arguments.step
    scenario = Scenario.default(_model(arguments.model)).with_values(changes)
    return scenario if arguments.scheme is None else scenario.with_scheme(arguments.scheme)


def _serve(arguments: argparse.Namespace) -> None:
    from components.serving import serve
    from components.stored import address_of_file

    _report_broken_models()
    page = address_of_file(Path(arguments.open)) if arguments.open else ""
    serve(arguments.host, arguments.port, page, open_browser=not arguments.no_browser)


def _models(_arguments: argparse.Namespace) -> None:
    from models.catalogue import load, model_ids

    _report_broken_models()
    width = max(map(len, model_ids()))
    for model in map(load, model_ids()):
        print(f"{model.id:{width}}  {model.title}. {model.summary}")


def _analyse(arguments: argparse.Namespace) -> None:
    from models.analysis.plane import checked_window
    from models.report import analyse

    scenario = _scenario(arguments)
    report = analyse(scenario, checked_window(arguments.window) if arguments.window else None)
    if arguments.json:
        print(json.dumps(report, allow_nan=False))
        return
    print(f"{scenario.model.title}, in {report['time']} time")
    for point in report["equilibria"]:
        roots = [complex_text(complex(*root), 9) for root in point["eigenvalues"] if root[1] >= 0]
        names, state = ", ".join(report["variables"]), point_text(point["state"], 9)
        print(f"\n({names}) = {state}: {point['type']}")
        print(f"  {point['verdict']}")
        print(f"  {'Multipliers' if scenario.discrete else 'Eigenvalues'}: {'; '.join(roots[:6])}")
    if not report["equilibria"]:
        print("\nNo isolated equilibrium was found.")
    for note in report["notes"]:
        print(f"\n{note}")


def _simulate(arguments: argparse.Namespace) -> None:
    import numpy as np

    from models import framing, remarks, tables
    from models.solvers.run import Effort

    scenario = _scenario(arguments).with_seed(arguments.seed)
    until = framing.usual_until(scenario) if arguments.until is None else arguments.until
    start = np.array(scenario.start)[:, None]
    (run,) = tables.tabulated_runs(scenario, start, until, arguments.every, Effort(tolerance=1e-10))
    header = ",".join(["t", *scenario.model.system.variables])
    rows = np.vstack([run.times, run.states]).T
    np.savetxt(sys.stdout, rows, fmt="%.12g", delimiter=",", header=header, comments="")
    warnings = remarks.about_model(scenario, None)[1]
    for note in warnings + remarks.about_lags(scenario) + remarks.about_runs(scenario, [run]):
        print(note, file=sys.stderr)


def _ode(arguments: argparse.Namespace) -> None:
    from models import framing
    from models.ode_file import ode_text

    scenario = _scenario(arguments)
    ranges = framing.usual_ranges(scenario.model)
    print(ode_text(scenario, framing.usual_until(scenario), scenario.model.axes, ranges), end="")


if __name__ == "__main__":
    sys.exit(main())
