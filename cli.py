"""The `symbioscope` command. Each calls its function in symbioscope.py, and prints the result."""

import os
import sys
import warnings
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from components.base.blas import use_one_thread
from components.commands import ending

use_one_thread()

with ending.starting_up():
    import symbioscope as sy
    from components.commands import grammar, printouts
    from components.commands.waiting import waiting
    from models.base.errors import UnclearError, quoted
    from models.base.formats import read_number
    from models.catalogue.lesson_reader import files_left_out
    from models.catalogue.lookup import FOLDER_SETTING
    from models.fitting.unknowns import read_bounds

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    ending.prepare_streams()
    try:
        _run(list(sys.argv[1:] if argv is None else argv))
    except UnclearError as fault:
        return ending.stopped(str(fault.naming("--{}")), 2)
    except (sy.InputError, ArgumentTypeError) as fault:
        return ending.stopped(str(fault), 2)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        ending.flush_or_discard(sys.stdout)
        ending.flush_or_discard(sys.stderr)
    except OSError as fault:
        what = f"use {fault.filename}" if fault.filename else "write the output"
        return ending.stopped(f"Cannot {what}: {fault.strerror or fault}.", 1)
    except MemoryError:
        return ending.stopped("There is not enough memory for that.", 1)
    except (KeyboardInterrupt, Exception) as fault:
        if not ending.was_interrupted(fault):
            raise
        return ending.stopped("Interrupted.", ending.INTERRUPTED)
    return 0


def _run(words: list[str]) -> None:
    if words and words[0].lower().endswith((".ode", ".json", ".r", ".rmd", ".qmd")):
        words.insert(0, "--open")
    try:
        given = grammar.parser().parse_args(words)
    finally:
        sys.stdout.flush()  # --help ends here
    if "models" in given:
        os.environ[FOLDER_SETTING] = os.path.abspath(given.models)
    if given.command is None:
        _serve(given)
    else:
        with _warnings_as_remarks():
            _COMMANDS[given.command](given)
    sys.stdout.flush()


@contextmanager
def _warnings_as_remarks() -> Iterator[list[str]]:
    """Prints the warnings last, so that a long table does not scroll them out of sight."""
    already_said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sy.ResultWarning)
        try:
            yield already_said
        finally:
            notes = (str(warning.message) for warning in caught)
            printouts.remark(note for note in notes if note not in already_said)


def _model(given: Namespace) -> sy.Model:
    values: dict[str, float] = {}
    for name, value in map(grammar.pair, given.set):
        values.pop(name, None)  # the last mention wins, also over a pair set in between
        values[name] = read_number(value, quoted(name))
    return sy.load(
        given.model,
        values,
        given.step,
        given.scheme,
        typed="typed" in given,
        negative=given.negative,
    )


def _analyse(given: Namespace) -> None:
    model = _model(given)
    with waiting():
        report = sy.analyse(model, given.window)
    printouts.report(report, printouts.analysis_lines(report, model.title), given.json)


def _simulate(given: Namespace) -> None:
    times, options = (given.until, given.every), (given.seed, given.tolerance)
    ramp = given.ramp and _range(*given.ramp)
    _rows(partial(sy.simulate, _model(given), *times, *options, aux=given.aux, ramp=ramp))


def _sensitivity(given: Namespace) -> None:
    _rows(partial(sy.sensitivity, _model(given), given.until, given.every))


def _rows(run: Callable[[], Any]) -> None:
    with waiting(keeps_rows=True) as progress:
        table = run()
    printouts.table(table)
    if progress.interrupted:
        raise KeyboardInterrupt


def _bifurcations(given: Namespace) -> None:
    model = _model(given)
    vary, against = _range(*given.vary), _range(*given.against) if given.against else None
    with waiting(keeps_rows=True) as progress:
        report = sy.bifurcations(model, *vary, against)
    lines = printouts.bifurcation_lines(report, model, vary[0])
    if against:
        lines = printouts.with_curve_lines(lines, report, model, vary[0], against[0])
    printouts.report(report, lines, given.json)
    if progress.interrupted:
        sys.stdout.flush()
        raise KeyboardInterrupt


def _outcomes(given: Namespace) -> None:
    model, against = _model(given), given.against and _range(*given.against)
    with waiting():
        table = sy.outcomes(model, *_range(*given.vary), against, given.points, tries=given.tries)
    printouts.mixed_table(table)


def _range(name: str, low: str, high: str) -> tuple[str, float, float]:
    return name, read_number(low, "An end of the range"), read_number(high, "An end of the range")


def _fit(given: Namespace) -> None:
    model = _model(given)
    with _warnings_as_remarks() as already_said:
        with waiting():
            report = _fitted(model, given)
        printouts.report(report, printouts.fit_lines(report), given.json)
        if not given.json:
            already_said += report["notes"]


def _fitted(model: sy.Model, given: Namespace) -> dict[str, Any]:
    return sy.fit(
        model,
        given.data,
        given.free,
        log=given.log,
        time=given.time,
        species=given.species,
        value=given.value,
        column=_gathered(given.column),
        where=_gathered(given.where),
        decimal=given.decimal,
        dates=given.dates,
        sheet=given.sheet,
        origin=given.origin,
        group=given.group,
        alone=given.alone,
        bound={name: read_bounds(name, low, high) for name, low, high in given.bound},
        profile=given.profile,
        counted=given.counted,
    )


def _figure(given: Namespace) -> None:
    model, (name, *values) = _model(given), given.panels or [None]
    if bool(given.data) != bool(given.free):
        raise sy.InputError("A plot of a fit needs both `--data` and `--free`.")
    if len(given.size) > 2:
        raise sy.InputError("`--size` takes a width and a height, or one name such as `slide`.")
    ranges: dict[str, Any] = {
        key: getattr(given, key) and _range(*getattr(given, key))
        for key in ("sweep", "vary", "against")
    }
    usual = "chart" if given.against else "bifurcation" if given.vary else "phase"
    with waiting():
        sy.figure(
            model,
            given.plot or ("fit" if given.data else usual),
            name and (name, [read_number(one, "A panel's value") for one in values]),
            size=tuple(given.size) if given.size[1:] else given.size[0],
            grey=given.grey,
            caption=not given.no_caption,
            settings=dict(given.settings),
            fit=given.data and _fitted(model, given),
            out=given.out,
            **ranges,
        )


def _gathered(pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    return {name: [word for own, word in pairs if own == name] for name, _ in pairs}


def _marks(given: Namespace) -> None:
    with waiting():
        table = sy.marks(*given.files)
    printouts.marks(table)


def _site(given: Namespace) -> None:
    with waiting(), ending.tidying_on_termination():
        folder = sy.site(given.folder)
    print(f"The site is in {folder}. Upload that folder to any web host. To try it here, run")
    print(f'    python -m http.server --bind 127.0.0.1 --directory "{folder}"')
    print("and open http://127.0.0.1:8000/")


def _serve(given: Namespace) -> None:
    from components.server.serving import serve  # Dash is slow to import
    from components.state.stored import address_of_file

    printouts.remark(files_left_out())
    page = address_of_file(Path(given.open), "typed" in given) if given.open else ""
    serve(given.host, given.port, page, open_browser=not given.no_browser)


_COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "models": lambda _given: printouts.models(sy.models()),
    "analyse": _analyse,
    "simulate": _simulate,
    "sensitivity": _sensitivity,
    "bifurcations": _bifurcations,
    "outcomes": _outcomes,
    "fit": _fit,
    "figure": _figure,
    "marks": _marks,
    "site": _site,
    "ode": lambda given: print(sy.ode(_model(given), given.until, given.seed), end=""),
    "export": lambda given: print(
        sy.export(_model(given), given.to, given.until, given.seed), end=""
    ),
}

if __name__ == "__main__":
    sys.exit(main())
