"""The `symbioscope` command. Only serving imports Dash."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from components.commands import printouts
from models.base.errors import InputError, UnclearError, quoted
from models.base.formats import read_number
from models.catalogue.lookup import FOLDER_SETTING, load, read_file
from models.scenario.model import Model
from models.scenario.scenario import STEP, Scenario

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
    if "models" in arguments:
        os.environ[FOLDER_SETTING] = os.path.abspath(arguments.models)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except UnclearError as fault:
        print(f"symbioscope: {fault.naming('--{}')}", file=sys.stderr)
        return 2
    except (InputError, argparse.ArgumentTypeError) as fault:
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


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise argparse.ArgumentTypeError(f"this needs NAME=VALUE, and {quoted(text)} has no `=`.")
    return name, value


def _parser() -> argparse.ArgumentParser:
    folder = _Parser(add_help=False)
    folder.add_argument(
        "--models", metavar="DIR", default=argparse.SUPPRESS, help="your own .ode and .toml files"
    )
    parser = _Parser(
        prog="symbioscope",
        parents=[folder],
        description="Phase portraits of interacting populations. With no command, serves the page.",
    )
    parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines connect")
    parser.add_argument("--port", type=int, default=8050, help="default: 8050")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    parser.add_argument("--open", metavar="FILE", help="open the page on an .ode or scenario file")
    parser.set_defaults(run=_serve)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    listing = commands.add_parser("models", parents=[folder], help="list the models")
    listing.set_defaults(run=lambda _arguments: printouts.models())

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, parents=[folder], help=purpose)
        own.set_defaults(run=lambda given: getattr(printouts, name)(_scenario(given), given))
        own.add_argument(
            "model", metavar="MODEL", help="an id from `symbioscope models`, or a file"
        )
        own.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="a parameter, a pair, or a variable's starting value; may be repeated",
        )
        own.add_argument("--step", type=_number, metavar="H", help="time step; 0 is continuous")
        own.add_argument("--scheme", help="piecewise, euler, heun, rk4 or backward-euler")
        return own

    analyse = command("analyse", "equilibria, stability and cycles")
    analyse.add_argument(
        "--window", type=_number, nargs=4, metavar=("XMIN", "XMAX", "YMIN", "YMAX")
    )
    simulate = command("simulate", "one trajectory as CSV")
    simulate.add_argument("--seed", type=int, default=0, metavar="N", help="for a model with noise")
    bifurcations = command("bifurcations", "where stability changes")
    bifurcations.add_argument(
        "--vary", nargs=3, required=True, metavar=("NAME", "FROM", "TO"), help=f"h is {STEP}"
    )
    for own in (simulate, command("sensitivity", "a trajectory's slope in every value, as CSV")):
        own.add_argument("--until", type=_number, metavar="T", help="end time")
        own.add_argument("--every", type=_number, metavar="DT", help="time between rows")
    for own in (analyse, bifurcations, _with_fit_options(command("fit", "fit the model to data"))):
        own.add_argument("--json", action="store_true", help="print JSON")
    command("ode", "the model as a file for XPPAUT")
    return parser


def _with_fit_options(fit: argparse.ArgumentParser) -> argparse.ArgumentParser:
    fit.add_argument("data", metavar="DATA", help="a CSV, TSV or xlsx file, or us-census")
    fit.add_argument(
        "--free",
        nargs="+",
        action="extend",
        required=True,
        metavar="NAME",
        help="parameters, and variables for their starts",
    )
    fit.add_argument("--log", action="store_true", help="fit the logarithms")
    for name, purpose in (
        ("time", "the times"),
        ("species", "in long format, what a row counts"),
        ("value", "in long format, the count"),
    ):
        fit.add_argument(f"--{name}", default="", metavar="COLUMN", help=purpose)
    for name, shape, purpose in (
        ("column", "VARIABLE=NAME", "match a variable with a column or a species; - for none"),
        ("where", "COLUMN=WORD", "keep only these rows; * for all"),
    ):
        fit.add_argument(
            f"--{name}", type=_pair, action="append", default=[], metavar=shape, help=purpose
        )
    fit.add_argument("--decimal", choices=["point", "comma"], default="")
    fit.add_argument("--dates", choices=["day-first", "month-first"], default="")
    return fit


def _model(name: str) -> Model:
    try:
        model = load(name)
    except InputError:
        if not (os.path.exists(name) or Path(name).suffix or os.sep in name):
            raise
        model = read_file(Path(name))
    printouts.remark(model.reading_notes)
    return model


def _scenario(arguments: argparse.Namespace) -> Scenario:
    changes: dict[str, float] = {}
    for name, value in map(_pair, arguments.set):
        changes.pop(name, None)  # the last mention wins, also over a pair set in between
        changes[name] = read_number(value, quoted(name))
    if arguments.step is not None:
        changes[STEP] = arguments.step
    scenario = Scenario.default(_model(arguments.model)).with_values(changes)
    if arguments.scheme is None:
        return scenario
    scenario = scenario.with_scheme(arguments.scheme)
    if not scenario.step and STEP not in getattr(arguments, "vary", ()):
        printouts.remark(["The scheme is not used: that needs a --step above 0."])
    return scenario


def _serve(arguments: argparse.Namespace) -> None:
    from components.server.serving import serve
    from components.state.stored import address_of_file

    printouts.broken_models()
    page = address_of_file(Path(arguments.open)) if arguments.open else ""
    serve(arguments.host, arguments.port, page, open_browser=not arguments.no_browser)


if __name__ == "__main__":
    sys.exit(main())
