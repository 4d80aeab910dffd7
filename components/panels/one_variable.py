"""Pictures of a single variable: its rate over the phase line, a cobweb, or now against then."""

from functools import partial

import numpy as np

from components.compute.drag_axes import DragAxes, chosen_run
from components.compute.portrait import Portrait
from components.drawing import palette, paths
from components.drawing.layers import Backdrop, Click, Layer, Plot, Style
from components.panels import orbits
from components.panels.orbits import Projection
from components.state.view import View
from models.base.arrays import Array
from models.base.formats import number_text, symbol_text
from models.scenario.aux_curves import earlier
from models.scenario.scenario import Scenario
from models.solvers.run import Run

_CURVE = Style("line", palette.species(0), 3)
_DIAGONAL = Style("line", palette.MUTED, 1.2, dash=(6, 4))
_START = Style("markers", palette.INK, 0, symbol="square", size=8)
_LONGEST_WEB = 400


def projection(view: View, drag_axes: DragAxes) -> Projection:
    if view.kind == "rate":
        return Projection(drag_axes.rate, lambda states: np.array([states[0], 0 * states[0]]))
    trace = partial(_then_and_now, view.scenario) if view.kind == "lag" else _web
    return Projection(drag_axes.phase, lambda states: states[[0, 0]], trace)


def _then_and_now(scenario: Scenario, run: Run) -> Array:
    return np.array([earlier(scenario, run, 0, scenario.lags.max()), run.states[0]])


def _web(run: Run) -> Array:
    """Up to the curve, across to the diagonal, and so on."""
    values = run.states[0, :_LONGEST_WEB].repeat(2)
    return np.array([values[:-1], values[1:]])


def one_variable(portrait: Portrait) -> Plot:
    view, scenario = portrait.view, portrait.view.scenario
    seen = projection(view, portrait.drag_axes)
    name = symbol_text(scenario.model.system.variables[0])
    diagonal = Layer(_DIAGONAL, np.array([seen.window[:2]] * 2))
    curve = [Layer(_CURVE, one, name=name) for one in portrait.curves]
    if view.kind == "rate":
        titles = (name, f"d{name}/dt")
        caption = f"Arrows on the phase line show which way {name} moves."
        layers, legend = _phase_line(portrait) + curve + _starts(portrait, seen), [("rate", _CURVE)]
    elif view.kind == "cobweb":
        titles = (f"{name} now", f"{name} one step on")
        caption = "Cobweb: up or down to the map, then across to the diagonal."
        layers, legend = [diagonal, *curve, *_cobweb(portrait, seen)], [("map", _CURVE)]
    else:
        lag = number_text(scenario.lags_used.max(), 4)
        titles = (f"{name}(t − τ)", f"{name}(t)")
        caption = " ".join([f"Now against one delay ago, {lag}.", *orbits.about_iterates(portrait)])
        layers, legend = [diagonal, *orbits.trajectories(portrait, seen)], []
    if scenario.forced and view.kind != "lag":
        caption = f"The curve is that at t = {number_text(view.time, 4)}."
    backdrop = Backdrop(seen.window, *titles, (*legend, *orbits.legend(portrait)))
    floor = 0.0 if scenario.model.nonnegative else None
    click = Click(("add",), (("y" if view.kind == "lag" else "x",),), floor)
    zoom = "rate-window" if view.kind == "rate" else "window"
    return Plot(backdrop, layers + orbits.equilibria(portrait, seen), caption, None, zoom, click)


def _phase_line(portrait: Portrait) -> list[Layer]:
    (values, rates), (left, right, *_) = portrait.curves[0], portrait.drag_axes.rate
    layers = [Layer(Style("line", palette.INK, 1.5), paths.through((values[0], 0), (right, 0)))]
    if portrait.view.shows("field"):
        drawn = ~np.isnan(values)
        places = np.linspace(values[0], right, 25)[1::2]
        signs = np.sign(np.interp(places, values[drawn], rates[drawn]))
        reach = 0.012 * (right - left) * signs[np.abs(signs) > 0, None] * [-1, 1]
        across = (places[np.abs(signs) > 0, None] + reach).ravel()
        layers.append(
            Layer(Style("arrowheads", palette.MUTED, size=13), np.array([across, 0 * across]))
        )
    return layers


def _starts(portrait: Portrait, seen: Projection) -> list[Layer]:
    """Each start on the line, and the stretch of it that the chosen trajectory covers."""
    run = chosen_run(portrait.view, portrait.runs)
    if not (run and portrait.view.shows("trajectories")):
        return []
    ends = np.array([[run.states.min(), run.states.max()]])
    starts = seen.place(np.array(portrait.drag_axes.starts).T)
    return [
        Layer(Style("line", palette.INK, 4), seen.place(ends)),
        Layer(_START._replace(colour=palette.MUTED, size=6), starts),
        Layer(_START, seen.place(run.states[:, :1])),
    ]


def _cobweb(portrait: Portrait, seen: Projection) -> list[Layer]:
    run = chosen_run(portrait.view, portrait.runs)
    if not (run and portrait.view.shows("trajectories")):
        return []
    web = seen.path(run)
    return [
        Layer(Style("line", palette.INK, 1.3), web, name="Chosen trajectory"),
        Layer(
            Style("arrowheads", palette.INK, size=11),
            paths.arrowheads(paths.joined([web]), seen.window)[0],
        ),
        Layer(_START, web[:, :1]),
    ]
