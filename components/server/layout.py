"""The fixed skeleton of the page. What depends on the view arrives with each picture."""

from typing import Any

import dash

from components.base.config import own_input_allowed
from components.replies.channels import CHANNELS
from components.state.options import TABS
from components.state.view import LAYERS
from components.tabs.editor import editor_pane
from components.tabs.fitting.form import fit_pane
from components.widgets import html, native
from components.widgets.cards import plot_card
from components.widgets.html import Element
from components.widgets.lessons import lesson_picker
from components.widgets.native import aria, button, edit_button


def layout() -> dash.html.Div:
    stores = [
        dash.dcc.Store(id=f"{name}-{end}") for name in CHANNELS for end in ("request", "reply")
    ]
    holder, switch = native.plot("eigenvalues", "Eigenvalues"), html.Span(id="trace-switch")
    roots = plot_card("eigenvalues", "Eigenvalues", holder, [switch])
    plots = [_verdict(), _phase_plane(), _time_series(), roots]
    main = html.Main(
        [
            _sidebar(),
            html.Div([html.Div(id="lesson"), *plots], id="first-screen"),
            *_tabs(),
            _sharing(),
        ]
    )
    parts: list[Any] = [_header(), main, *stores]  # Dash takes elements, though its types do not
    return dash.html.Div(parts, id="page")


def _header() -> Element:
    return html.Header(
        [
            html.H1("Symbioscope"),
            html.Div(id="model-picker"),
            html.Div(id="presets"),
            edit_button("Reset", "reset", "", "Back to this model's defaults"),
            html.Div(id="status", role="status"),
            html.Div(lesson_picker(), id="lessons"),
            button("Copy link", "share", "The whole state, also as a QR code"),
            html.Details([html.Summary("View"), html.Div(_view_menu(), className="menu list")]),
            html.Details([html.Summary("File"), html.Div(_file_menu(), className="menu list")]),
        ]
    )


def _view_menu() -> list[Element]:
    return [
        button("Presentation mode", "look", "Large type and thick lines", setting="large"),
        button("Dark theme", "look", "Exports stay on white", setting="dark"),
    ]


def _sharing() -> Element:
    parts = [
        html.H2("This picture's link", id="share-title"),
        html.Canvas(id="share-code", role="img", **aria(label="QR code of the link")),
        html.P(id="share-address"),
        html.P(id="share-note", role="status"),
        button("Close", "closeShare", ""),
    ]
    return html.Dialog(parts, id="share", className="card", **aria(labelledby="share-title"))


def _file_menu() -> list[Element]:
    entries = [button("Save all as PNG", "exportAll", "The three plots as one picture")]
    if own_input_allowed():
        entries.append(native.file_button("open-file", "Open a scenario or .ode file…"))
    return [
        *entries,
        button("Save the scenario", "download", "All that the link holds", name="scenario.json"),
        button("Save as .ode", "download", "The model, for XPPAUT", name="model.ode"),
        button("Save trajectories as CSV", "download", "All of them", name="trajectories.csv"),
    ]


def _sidebar() -> Element:
    lists = [html.Ul(id=name) for name in ("notes", "conditions", "facts")]
    remarks = html.Div(lists, id="remarks", tabIndex=0, role="group", **aria(label="Notes"))
    problems = html.Div(id="problems", role="alert")
    parts = [problems, _plot_in_view(), html.Div(id="sliders"), _strip_key(), remarks]
    return html.Section(parts, id="sidebar", className="card", **aria(label="Parameters"))


def _plot_in_view() -> Element:
    """On a phone, one plot stays above the sliders."""
    plots = {"phase-plane": "Phase", "time-series": "Time", "eigenvalues": "Eigenvalues"}
    buttons = [button(title, "keepInView", "", plot=name) for name, title in plots.items()]
    return html.Div(["Keep in view:", *buttons], id="in-view")


def _strip_key() -> Element:
    names = ("stable", "unstable", "marginal", "absent")
    looks = [html.Span([html.I(className=look), look]) for look in names]
    return html.Div([html.Span(id="strip-subject"), *looks], id="strip-key")


def _verdict() -> Element:
    parts = [html.Div(id="subject"), html.Div(id="verdict", role="status")]
    return html.Section(parts, id="judgement", className="card", **aria(label="Verdict"))


def _phase_plane() -> Element:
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


def _time_series() -> Element:
    until = html.Label(
        ["to t =", native.box("until", "End time"), native.problem("until")], className="until"
    )
    summary = html.Summary("Start, history")
    starts = html.Details([summary, html.Div(id="trajectory-controls", className="menu")])
    return plot_card(
        "time-series", "Time series", native.plot("time-series", "Time series"), [until, starts]
    )


def _tabs() -> list[Element]:
    buttons = [
        edit_button(title, "tab", name, "", pressed=False)
        for name, title in TABS.items()
        if name != "editor" or own_input_allowed()
    ]
    about = [
        html.Section(
            [html.H2(title), html.Div(id=part, className="scrolls", tabIndex=0)], className="card"
        )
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
