"""The fixed skeleton of the page. What depends on the view arrives with each picture."""

from dash import dcc, html
from dash.development.base_component import Component

from components import native
from components.cards import plot_card
from components.config import own_input_allowed
from components.fitting.form import fit_pane
from components.native import aria, button, edit_button
from components.options import TABS
from components.tabs.editor import editor_pane
from components.view import LAYERS

CHANNELS = ("picture", "frames", "overlays", "sheet", "fit", "download")


def layout() -> Component:
    stores = [dcc.Store(id=f"{name}-{end}") for name in CHANNELS for end in ("request", "reply")]
    roots = plot_card("eigenvalues", "Eigenvalues", native.plot("eigenvalues", "Eigenvalues"))
    plots = [_verdict(), _phase_plane(), _time_series(), roots]
    main = html.Main([_sidebar(), html.Div(plots, id="first-screen"), *_tabs()])
    return html.Div([_header(), main, *stores], id="page")


def _header() -> Component:
    return html.Header(
        [
            html.H1("Symbioscope"),
            html.Div(id="model-picker"),
            html.Div(id="presets"),
            edit_button("Reset", "reset", "", "Back to this model's defaults"),
            html.Div(id="status", role="status"),
            button("Save all as PNG", "exportAll", "The three plots as one picture"),
            html.Details([html.Summary("File"), html.Div(_file_menu(), className="menu list")]),
        ]
    )


def _file_menu() -> list[Component]:
    return [
        *[native.file_button("open-file", "Open a scenario or .ode file…")] * own_input_allowed(),
        button("Save the scenario", "download", "All that the link holds", name="scenario.json"),
        button("Save as .ode", "download", "The model, for XPPAUT", name="model.ode"),
        button("Save trajectories as CSV", "download", "All of them", name="trajectories.csv"),
    ]


def _sidebar() -> Component:
    lists = [html.Ul(id=name) for name in ("notes", "conditions", "facts")]
    remarks = html.Div(lists, id="remarks", tabIndex=0, role="group", **aria(label="Notes"))
    parts = [html.Div(id="problems", role="alert"), html.Div(id="sliders"), _strip_key(), remarks]
    return html.Section(parts, id="sidebar", className="card", **aria(label="Parameters"))


def _strip_key() -> Component:
    looks = [html.Span([html.I(className=look), look]) for look in ("stable", "unstable", "absent")]
    return html.Div([html.Span(id="strip-subject"), *looks], id="strip-key")


def _verdict() -> Component:
    parts = [html.Div(id="subject"), html.Div(id="verdict", role="status")]
    return html.Section(parts, id="judgement", className="card", **aria(label="Verdict"))


def _phase_plane() -> Component:
    tools = [
        edit_button("Fit", "window", "fit", "Bring every trajectory and equilibrium into view"),
        edit_button("Home", "window", "", "Back to the usual window"),
        button("Undo", "undo", "Take back the last change to the trajectories"),
        button("Clear", "clear", "Remove every trajectory"),
        html.Span(id="pin"),
    ]
    layers = [native.switch(f"show.{name}", title) for name, title in LAYERS.items()]
    footer = [
        html.Div(id="view-controls", className="bar"),
        html.Div(layers, className="bar layers"),
    ]
    return plot_card(
        "phase-plane", "Phase plane", native.plot("phase-plane", "Phase plane"), tools, footer
    )


def _time_series() -> Component:
    until = html.Label(
        ["to t =", native.box("until", "End time"), native.problem("until")], className="until"
    )
    summary = html.Summary("Start, history")
    starts = html.Details([summary, html.Div(id="trajectory-controls", className="menu")])
    return plot_card(
        "time-series", "Time series", native.plot("time-series", "Time series"), [until, starts]
    )


def _tabs() -> list[Component]:
    buttons = [
        edit_button(title, "tab", name, "", pressed=False)
        for name, title in TABS.items()
        if name != "editor" or own_input_allowed()
    ]
    about = [
        html.Section([html.H2(title), html.Div(id=part, className="scrolls")], className="card")
        for part, title in (
            ("equations", "Equations"),
            ("equilibria", "Equilibria"),
            ("model-notes", "Notes"),
        )
    ]
    return [
        html.Nav(buttons, id="tabs", **aria(label="Tools")),
        html.Div(
            [
                html.Div(about, className="sheet", **native.data(tab="about")),
                editor_pane(),
                fit_pane(),
                html.Div(id="sheet-controls"),
                html.Div(id="sheet", className="sheet"),
            ],
            id="below",
        ),
    ]
