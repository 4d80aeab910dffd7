"""The fixed skeleton of the page. What depends on the view arrives with each picture."""

from dash import dcc, html
from dash.development.base_component import Component

from components import native
from components.native import aria, button, data, edit_button
from components.view import LAYERS

CHANNELS = ("picture", "frames", "download")


def layout() -> Component:
    stores = [dcc.Store(id=f"{name}-{end}") for name in CHANNELS for end in ("request", "reply")]
    plots = [_verdict(), _phase_plane(), _time_series(), _card("eigenvalues", "Eigenvalues")]
    first_screen = html.Div([_sidebar(), *plots], id="first-screen")
    return html.Div([_header(), html.Main([first_screen, _details()]), *stores], id="page")


def _header() -> Component:
    return html.Header(
        [
            html.H1("Symbioscope"),
            html.Div(id="model-picker"),
            html.Div(id="presets"),
            edit_button("Reset", "reset", "", "Back to this model's defaults"),
            html.Div(id="status", role="status"),
            button("Save all as PNG", "exportAll", "The three plots as one picture"),
            button("CSV", "download", "Every trajectory as a table", table="trajectories"),
        ]
    )


def _sidebar() -> Component:
    parts = [html.Div(id="problems", role="alert"), html.Div(id="sliders"), html.Ul(id="notes")]
    return html.Section(parts, id="sidebar", className="card", **aria(label="Parameters"))


def _verdict() -> Component:
    parts = [html.Div(id="subject"), html.Div(id="verdict", role="status")]
    return html.Section(parts, id="judgement", className="card", **aria(label="Verdict"))


def _card(plot: str, title: str, *tools: Component, footer: Component | None = None) -> Component:
    exports = [
        button(
            kind.upper(), "exportOne", f"Save this plot as {kind.upper()}", plot=plot, format=kind
        )
        for kind in ("png", "svg")
    ]
    bar = html.Div(
        [html.H2(title), *tools, html.Span(exports, className="exports")], className="bar"
    )
    caption = html.Div(id=f"{plot}-caption", className="caption")
    graph = html.Div(id=plot, className="plot", **data(title=title))
    return html.Section(
        [bar, graph, caption, footer], id=f"{plot}-card", className="card plot-card"
    )


def _phase_plane() -> Component:
    layers = [native.switch(f"show.{name}", title) for name, title in LAYERS.items()]
    return _card(
        "phase-plane",
        "Phase plane",
        edit_button("Fit", "window", "fit", "Bring every trajectory and equilibrium into view"),
        edit_button("Home", "window", "", "Back to the usual window"),
        button("Undo", "undo", "Take back the last change to the trajectories"),
        button("Clear", "clear", "Remove every trajectory"),
        footer=html.Div(layers, className="bar layers"),
    )


def _time_series() -> Component:
    until = html.Label(
        ["to t =", native.box("until", "End time"), native.problem("until")], className="until"
    )
    summary = html.Summary("Start, history")
    starts = html.Details([summary, html.Div(id="trajectory-controls", className="menu")])
    return _card("time-series", "Time series", until, starts)


def _details() -> Component:
    sections = [
        html.Section([html.H2(title), html.Div(id=part, className="scrolls")], className="card")
        for part, title in (("equations", "Equations"), ("equilibria", "Equilibria"))
    ]
    return html.Div(sections, id="details")
