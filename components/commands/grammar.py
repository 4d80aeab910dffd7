"""The commands and their flags."""

import argparse

from models.base.errors import InputError, quoted
from models.base.formats import read_number
from models.scenario.scenario import STEP

_DATA = "a CSV, TSV or xlsx file, or us-census"


class _Parser(argparse.ArgumentParser):
    def _parse_optional(self, text: str) -> object:  # type: ignore[override]
        """Keeps argparse from taking a negative number such as -1e-3 for an option."""
        if text[:1] == "-" and (text[1:2] in "0123456789.∞" or text[1:4].lower() == "inf"):
            return None
        return super()._parse_optional(text)


def _number(text: str) -> float:
    try:
        return read_number(text, "the value")
    except InputError as fault:
        raise argparse.ArgumentTypeError(str(fault)) from None


def pair(text: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise argparse.ArgumentTypeError(f"this needs NAME=VALUE, and {quoted(text)} has no `=`.")
    return name, value


def parser() -> argparse.ArgumentParser:
    folder = _Parser(add_help=False)
    folder.add_argument(
        "--models", metavar="DIR", default=argparse.SUPPRESS, help="your own .ode and .toml files"
    )
    notation = _Parser(add_help=False)
    notation.add_argument(
        "--typed",
        action="store_true",
        default=argparse.SUPPRESS,
        help="read a file of equations as the editor would, and not by XPPAUT's rules",
    )
    whole = _Parser(
        prog="symbioscope",
        parents=[folder, notation],
        description="Phase portraits of interacting populations. With no command, serves the page.",
    )
    whole.add_argument("--host", default="127.0.0.1", help="0.0.0.0 lets other machines connect")
    whole.add_argument("--port", type=int, default=8050, help="default: 8050")
    whole.add_argument("--no-browser", action="store_true", help="do not open the page")
    whole.add_argument(
        "--open", metavar="FILE", help="open the page on an .ode, .R or scenario file"
    )
    commands = whole.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    commands.add_parser("models", parents=[folder], help="list the models")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, parents=[folder, notation], help=purpose)
        own.add_argument(
            "model",
            metavar="MODEL",
            help="an id from `symbioscope models`, a model or scenario file, or a link in quotes",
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
        own.add_argument(
            "--negative",
            action="store_true",
            default=None,
            help="also report states at which a population is negative",
        )
        return own

    analyse = command("analyse", "equilibria, stability and cycles")
    analyse.add_argument(
        "--window", type=_number, nargs=4, metavar=("XMIN", "XMAX", "YMIN", "YMAX")
    )
    simulate = command("simulate", "one trajectory as CSV")
    simulate.add_argument("--seed", type=int, metavar="N", help="for a model with noise")
    simulate.add_argument("--aux", action="store_true", help="add the model's aux quantities")
    simulate.add_argument(
        "--tolerance",
        type=_number,
        metavar="TOL",
        help="relative error of one step; default: 1e-10",
    )
    simulate.add_argument(
        "--ramp",
        nargs=3,
        metavar=("NAME", "FROM", "TO"),
        help="move a parameter steadily to TO, and back to FROM by the end time",
    )
    bifurcations = command("bifurcations", "where stability changes")
    outcomes, ends = (
        command("outcomes", "who survives over one or two parameters, as CSV"),
        ("NAME", "FROM", "TO"),
    )
    for own, use in ((bifurcations, ", in which to follow the points as curves"), (outcomes, "")):
        own.add_argument("--vary", nargs=3, required=True, metavar=ends, help=f"h is {STEP}")
        own.add_argument("--against", nargs=3, metavar=ends, help=f"a second parameter{use}")
    for name, purpose in (
        ("points", "values of each parameter; default: 101, or with --against 25"),
        ("tries", "starts at each setting; default: 12"),
    ):
        outcomes.add_argument(f"--{name}", type=_number, metavar="N", help=purpose)
    for own in (simulate, command("sensitivity", "a trajectory's slope in every value, as CSV")):
        own.add_argument("--until", type=_number, metavar="T", help="end time")
        own.add_argument("--every", type=_number, metavar="DT", help="time between rows")
    fit = command("fit", "fit the model to data")
    fit.add_argument("data", metavar="DATA", help=_DATA)
    _add_fit_options(fit, required=True)
    _add_figure_options(command("figure", "a plot as PNG, SVG, PDF or HTML, or a sweep as GIF"))
    for own in (analyse, bifurcations, fit):
        own.add_argument("--json", action="store_true", help="print JSON")
    ode = command("ode", "the run as a file that XPPAUT reads too")
    export = command("export", "the run as a script for R, Python or MATLAB")
    export.add_argument("--to", required=True, type=str.lower, choices=("r", "python", "matlab"))
    for own in (ode, export):
        own.add_argument("--until", type=_number, metavar="T", help="end time")
        own.add_argument("--seed", type=int, metavar="N", help="for a model with noise")
    marks = commands.add_parser("marks", parents=[folder], help="mark handed-in lessons, as CSV")
    marks.add_argument(
        "files",
        nargs="+",
        metavar="FILE_OR_FOLDER",
        help="the class's files; also your lesson's file or link, whose right answers then hold",
    )
    site = commands.add_parser("site", parents=[folder], help="write a site that needs no server")
    site.add_argument("folder", metavar="SITE", help="a new or empty folder, or an earlier site")
    return whole


def _add_figure_options(figure: argparse.ArgumentParser) -> None:
    figure.add_argument("out", metavar="OUT", help="the file to write; its ending is its format")
    figure.add_argument(
        "--plot",
        help="phase (the default), time, eigenvalues, dashboard, bifurcation, outcomes, and more",
    )
    figure.add_argument(
        "--panels", nargs="+", metavar=("NAME", "VALUE"), help="lettered panels at these values"
    )
    for name, purpose in (
        ("sweep", "an animation, saved as .gif or .html"),
        ("vary", "the parameter across a diagram, a chart or outcomes"),
        ("against", "the parameter up a chart or outcomes"),
    ):
        figure.add_argument(f"--{name}", nargs=3, metavar=("NAME", "FROM", "TO"), help=purpose)
    figure.add_argument(
        "--size",
        nargs="+",
        default=["standard"],
        metavar=("W", "H"),
        help="in pixels, or as 120mm 90mm; or one of standard, slide, column and page",
    )
    figure.add_argument("--grey", "--gray", action="store_true", help="greys, dashes and hatching")
    figure.add_argument("--no-caption", action="store_true", help="leave out the caption")
    figure.add_argument(
        "--with",
        dest="settings",
        type=pair,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a link's setting, such as until=50, show.basins=1 or nullcline=N; may be repeated",
    )
    fit = figure.add_argument_group("for a plot of a fit")
    fit.add_argument("--data", help=_DATA)
    _add_fit_options(fit, required=False)


def _add_fit_options(fit: argparse._ActionsContainer, required: bool) -> None:
    fit.add_argument(
        "--free",
        nargs="+",
        action="extend",
        required=required,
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
        ("column", "VARIABLE=NAME", "a variable's or aux quantity's column; again for a replicate"),
        ("where", "COLUMN=WORD", "keep only the rows with these words; * for all"),
    ):
        fit.add_argument(
            f"--{name}", type=pair, action="append", default=[], metavar=shape, help=purpose
        )
    for name, shape, purpose in (
        ("group", "COLUMN", "its words tell runs apart, and each run has a start of its own"),
        ("alone", "WORD", "a group in which each species grew by itself; - for none"),
    ):
        fit.add_argument(f"--{name}", action="append", default=[], metavar=shape, help=purpose)
    fit.add_argument(
        "--bound",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "LOW", "HIGH"),
        help="-inf and inf set no limit; by default a positive value stays positive",
    )
    fit.add_argument("--origin", metavar="T", help="the table's time at which the model starts")
    fit.add_argument(
        "--counted",
        choices=["before", "after"],
        default="",
        help="the side of an event on which counts at its time were taken; default: before",
    )
    fit.add_argument("--sheet", metavar="NAME", help="of a workbook")
    fit.add_argument("--profile", action="store_true", help="add profile-likelihood intervals")
    fit.add_argument("--decimal", choices=["point", "comma"], default="")
    fit.add_argument("--dates", choices=["day-first", "month-first", "year-first"], default="")
