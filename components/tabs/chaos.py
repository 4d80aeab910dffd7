"""Whether the chosen run is chaotic: its Lyapunov exponents, and its return map."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from components.compute.view_analysis import ViewAnalysis
from components.drawing import palette, paths
from components.drawing.graphic import Graphic
from components.drawing.layers import Backdrop, Layer, Plot, Style
from components.panels.captions import settings_caption
from components.state.options import shown_variable
from components.tabs.sheet import Sheet, chart, message, text_card, variable_choice
from components.tabs.tables import csv_button, origin_of, table
from components.widgets import html
from components.widgets.html import Element
from models.analysis.attractors.classify import classify
from models.analysis.attractors.exponents import exponents_of
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.options import PRECISE
from models.analysis.attractors.poincare import ReturnMap, return_map
from models.analysis.attractors.variational.lyapunov import Exponents, Running
from models.base.formats import symbol_text
from models.reports.chaos import (
    Verdict,
    about_method,
    estimate_text,
    meaning,
    unit_of,
    verdict_on_chaos,
)
from models.reports.headline import NO_RUN
from models.reports.tables import csv_text
from models.scenario.scenario import Scenario
from models.solvers.run import SURVEY_CELLS, Run, SolverOptions, Stop
from models.solvers.simulate import simulate


class _ChaosSheet(NamedTuple):
    work: float = 30_000  # for the exponents of a motion that is not chaos
    most_curves: int = 4
    dwarfing: float = 2  # times the largest exponent: a curve further below 0 flattens the others
    settled_from: float = 0.15  # of the running estimates: their wild beginning sets no axis
    beside: float = 0.5  # of a rank: the room at either end
    most_pairs: int = 5000  # in a return map
    few_dots: int = 80  # so many are drawn large
    dot_spacing: float = 0.003  # of the plot
    one_point: float = 1e-3  # of the variable's range: a return map within this is not magnified
    drawn: SolverOptions = SolverOptions(1e-7, work=10_000, cells=SURVEY_CELLS)  # the run for it
    filled: SolverOptions = replace(drawn, work=50_000)  # likewise, in chaos
    filling_folds: float = 1000  # of a gap's growth, in which chaos fills it


_SHEET = _ChaosSheet()


_GUIDE = Style("line", palette.MUTED, 1.2, dash=(6, 4))
_EXPONENT, _BAR = Style("markers", palette.INK, 0, size=9), Style("line", palette.UNSTABLE, 3)
_BAND = Style("fill", palette.MUTED, opacity=0.22)
_INTRODUCTION = "A Lyapunov exponent is the mean rate at which a tiny gap between two runs grows."
_SHAPES = {
    FateKind.CHAOS: (
        "In chaos the dots never repeat. If they lie on a curve, each predicts the next."
    ),
    FateKind.CYCLE: "A cycle visits the same few dots for ever.",
    FateKind.TORUS: "With two rhythms, the dots fill a closed curve.",
    FateKind.EQUILIBRIUM: "As the run settles, the dots close in on the diagonal.",
}


def chaos(analysis: ViewAnalysis) -> Sheet:
    if not analysis.starts:
        return Sheet([message(f"{NO_RUN.text}.")])
    control, values = variable_choice(analysis)
    if analysis.rough:
        words = "Following the run to its end… "
        progress = html.Label([words, html.Progress()], className="field", key="progress")
        waiting = text_card("Is it chaos?", html.P(_INTRODUCTION), wide=True)
        return Sheet([waiting], [control, progress], values, rough=True)
    batch, start, scenario = analysis.batch, analysis.start, analysis.view.scenario
    fate = classify(batch, start, analysis.equilibria, analysis.until, analysis.search, PRECISE)
    found = exponents_of(batch, start, fate, analysis.search, _SHEET.work)
    verdict = verdict_on_chaos(scenario, fate, found)
    settings, said = settings_caption(scenario, start.tolist()), (verdict.reason,)
    body = [_summary(analysis, verdict, fate, found), _returns(analysis, fate, settings)]
    if found and found.running:
        plot, numbers = _running(scenario, found, found.running), _running_csv(found.running)
        body.append(
            chart("lyapunov", Graphic("How the estimates settle", plot, settings, said), numbers)
        )
    if found:
        numbers = csv_text(
            ["number", "exponent", "error"],
            [1 + np.arange(len(found.values)), found.values, found.errors],
        )
        graphic = Graphic("The Lyapunov exponents", _spectrum(scenario, found), settings, said)
        body.append(chart("exponents", graphic, numbers))
    return Sheet(body, [control], values)


def _name(index: int) -> str:
    return symbol_text(f"lambda{index + 1}")


def _summary(
    analysis: ViewAnalysis, verdict: Verdict, fate: Fate, found: Exponents | None
) -> Element:
    scenario, parts = analysis.view.scenario, [html.P(verdict.reason)]
    if found:
        pairs = list(enumerate(zip(found.values.tolist(), found.errors.tolist(), strict=True)))
        rows = [(_name(at), estimate_text(*pair), meaning(scenario, *pair)) for at, pair in pairs]
        saving = csv_button(
            "lyapunov-exponents",
            ["number", f"exponent, {unit_of(scenario)}", "error", "a small gap"],
            [(at + 1, *pair, meaning(scenario, *pair)) for at, pair in pairs],
            origin_of(scenario, analysis.start.tolist(), notes=[verdict.reason]),
        )
        titles = ["Exponent", unit_of(scenario).capitalize(), "A small gap"]
        parts.append(table(titles, rows, saving))
    notes = " ".join([_INTRODUCTION, *about_method(scenario, fate, found)])
    return text_card(verdict.title, *parts, html.P(notes, className="source"), wide=True)


def _spectrum(scenario: Scenario, found: Exponents) -> Plot:
    values, errors, count = found.values, found.errors, len(found.values)
    places = 1.0 + np.arange(count)
    ends = np.array([[places, places], [values - errors, values + errors]])
    bars = paths.joined(list(ends.transpose(2, 0, 1)))
    zero = paths.through((_SHEET.beside, 0), (count + _SHEET.beside, 0))
    window = (
        _SHEET.beside,
        count + _SHEET.beside,
        *paths.window_round(np.hstack([bars, zero]), 0.12)[2:],
    )
    layers = [
        Layer(_GUIDE, zero),
        Layer(_BAR, bars),
        Layer(_EXPONENT, np.array([places, values]), name="exponent"),
    ]
    legend = (("exponent", _EXPONENT), ("its error", _BAR), ("zero", _GUIDE))
    backdrop = Backdrop(
        window, "rank, from the largest", f"exponent, {unit_of(scenario)}", legend, counted=True
    )
    return Plot(backdrop, layers, "Above zero a gap grows, and below zero it shrinks.")


def _running(scenario: Scenario, found: Exponents, running: Running) -> Plot:
    times, depth = running.times, _SHEET.dwarfing * (abs(found.values[0]) + found.errors[0])
    shown = min(int((found.values >= -depth).sum()), _SHEET.most_curves)
    bands, curves, settled = [], [], [paths.through((0, 0))]
    for at in range(shown):
        values, errors, colour = running.values[at], running.errors[at], palette.species(at)
        outline = np.array(
            [np.append(times, times[::-1]), np.append(values - errors, (values + errors)[::-1])]
        )
        bands.append(Layer(_BAND._replace(colour=colour), outline))
        curves.append(Layer(Style("line", colour, 2.2), np.array([times, values]), name=_name(at)))
        settled.append(outline[:, outline[0] >= _SHEET.settled_from * times[-1]])
    window = (0.0, float(times[-1]), *paths.window_round(np.hstack(settled), 0.15)[2:])
    zero = Layer(_GUIDE, paths.through((0, 0), (times[-1], 0)))
    legend = (
        *((one.name, one.style) for one in curves),
        ("margin from the spread of runs", _BAND),
        ("zero", _GUIDE),
    )
    caption = "An estimate can be trusted once its curve has levelled off."
    hint = "The lower ones are in the table and the CSV." if shown < len(found.values) else ""
    across = "steps averaged over" if scenario.model.system.discrete else "time averaged over"
    backdrop = Backdrop(window, across, f"exponent, {unit_of(scenario)}", legend)
    return Plot(backdrop, [*bands, zero, *curves], caption, hint=hint)


def _running_csv(running: Running) -> str:
    names = [f"lambda{at + 1}" for at in range(len(running.values))]
    titles = ["t", *names, *(f"margin of {name}" for name in names)]
    return csv_text(titles, [running.times, *running.values, *running.errors])


def _shown_run(analysis: ViewAnalysis, fate: Fate) -> Run:
    """Returns a run that shows the lasting motion, or else the one in the time series."""
    if fate.kind is FateKind.CYCLE and (cycle := fate.cycle):
        return cycle.repeated(3)
    until, begin, options = analysis.until, 0.0, _SHEET.drawn
    if fate.kind is FateKind.CHAOS and fate.exponents:  # its last stage may have only a few peaks
        begin, options = fate.end / 2, _SHEET.filled
        until = max(fate.end, begin + _SHEET.filling_folds / fate.exponents.values[0])
    elif fate.lasting:
        return Run(fate.times, fate.late, Stop.FINISHED, fate.end)
    (run,) = simulate(analysis.batch, analysis.start[:, None], until, None, options)
    first = run.times.searchsorted(min(begin, run.end / 2))
    return run._replace(times=run.times[first:], states=run.states[:, first:])


def _returns(analysis: ViewAnalysis, fate: Fate, settings: tuple[str, ...]) -> Element:
    row, run = shown_variable(analysis.view), _shown_run(analysis, fate)
    variable = analysis.view.scenario.model.system.variables[row]
    name, returns = symbol_text(variable), return_map(analysis.batch, run, row)
    pairs = returns.pairs[:, : _SHEET.most_pairs]
    if not pairs.size:
        words = (
            f"It plots each peak of {name} against the one before, and this run has too few peaks."
        )
        return text_card("No return map", html.P(words), wide=True)
    if returns.of_maxima:
        title, columns = f"Each peak of {name}, and the next", ["maximum of", "next maximum of"]
        numbers = csv_text([f"{words} {variable}" for words in columns], pairs)
    else:
        title = f"Each value of {name}, and the next"
        numbers = csv_text([f"{variable}(n)", f"{variable}(n+1)"], pairs)
    swing = float(np.ptp(run.states[row]))
    plot = _return_plot(returns._replace(pairs=pairs), name, palette.species(row), swing)
    caption = _SHAPES.get(fate.kind, "A dot on the diagonal is an exact repeat.")
    graphic = Graphic(f"Return map. {title}", replace(plot, caption=caption), settings, aspect=1.1)
    return chart("return-map", graphic, numbers)


def _return_plot(returns: ReturnMap, name: str, colour: str, swing: float) -> Plot:
    low, high = returns.pairs.min(), returns.pairs.max()
    if high - low < _SHEET.one_point * swing:
        low, high = low - swing / 2, high + swing / 2
    window = paths.window_round(paths.through((low, low), (high, high)))
    dots = paths.dots(returns.pairs, window, _SHEET.dot_spacing)
    style = Style("markers", colour, 0, size=9 if dots.shape[1] <= _SHEET.few_dots else 3.5)
    diagonal = Layer(_GUIDE, np.array([window[:2], window[:2]]))
    if returns.of_maxima:
        across, up, dot = f"a peak of {name}", f"the next peak of {name}", "two peaks in a row"
    else:
        across, up, dot = f"{name}(n)", f"{name}(n + 1)", "two steps in a row"
    legend = ((dot, style._replace(size=7)), ("the same again", _GUIDE))
    return Plot(Backdrop(window, across, up, legend), [diagonal, Layer(style, dots, name=dot)])
