"""The fixed skeleton of the page. What depends on the view arrives with each picture."""

from typing import Any

import dash

from components.base.config import own_input_allowed
from components.lessons.hand_in import PACKED_PART
from components.panels.help import help_dialog
from components.replies.channels import CHANNELS
from components.state.view import LAYERS
from components.tabs.editor import editor_pane
from components.tabs.fitting.form import fit_pane
from components.widgets import html, native
from components.widgets.axes import series_axes
from components.widgets.cards import plot_card
from components.widgets.figure_dialog import figure_dialog
from components.widgets.html import Element
from components.widgets.lessons import lesson_dialogs, lesson_picker, writer_card
from components.widgets.model_picker import picker_place, search_dialog
from components.widgets.native import aria, button, edit_button, menu
from components.widgets.tools import tool_menus

_LAYER_HINTS = {
    "field": "Arrows that show which way each point moves",
    "nullclines": "Where a variable is neither rising nor falling",
    "equilibria": "Where nothing changes",
    "trajectories": "The paths from some starts",
    "manifolds": "The paths into and out of each saddle",
    "cycles": "Loops that repeat for ever",
    "basins": "Colours each start by where it ends",
}


def layout() -> dash.html.Div:
    """Returns the page's elements."""
    stores = [
        dash.dcc.Store(id=f"{name}-{end}") for name in CHANNELS for end in ("request", "reply")
    ]
    side = html.Div([_tools(), _equations(), _time_series(), _eigenvalues()], id="side")
    main = html.Main(
        [
            html.Div([writer_card(), html.Div(id="lesson"), _sidebar()], id="left"),
            _headline(),
            _plot_in_view(),
            _phase_plane(),
            _phase_options(),
            side,
            _sharing(),
            figure_dialog(),
            help_dialog(),
            *lesson_dialogs(PACKED_PART),
            search_dialog(),
            html.Div(id="status", role="status"),
        ]
    )
    # Dash takes elements, though its types do not.
    parts: list[Any] = [_header(), main, *stores]
    return dash.html.Div(parts, id="page")


def _header() -> Element:
    return html.Header(
        [
            html.H1("Symbioscope"),
            picker_place(),
            html.Div(id="presets"),
            edit_button("Reset", "reset", "", "Back to this model's defaults"),
            button("Undo", "undo", "Take back the last change (Ctrl+Z)"),
            button("Redo", "redo", "Make it again (Ctrl+Shift+Z)"),
            html.Div(lesson_picker(), id="lessons"),
            button("Copy link", "share", "The whole state, also as a QR code"),
            menu("View", _view_menu(), "list"),
            menu("File", _file_menu(), "list", "file-menu"),
            button("Help", "help", "How to read this page", topic="phase-plane"),
        ]
    )


def _view_menu() -> list[Element]:
    return [
        button("Presentation mode", "look", "Large type and thick lines", setting="large"),
        button("Dark theme", "look", "Exports stay on white", setting="dark"),
    ]


def _sharing() -> Element:
    frame = [html.Summary("For a course page"), html.P(html.Code(id="share-frame"))]
    parts = [
        html.H2(id="share-title"),
        html.Canvas(id="share-code", role="img", **aria(label="QR code of the link")),
        html.P(id="share-address"),
        html.P(id="share-note", role="status"),
        html.Details(frame),
        button("Close", "closeDialog", "", dialog="share"),
    ]
    return html.Dialog(parts, id="share", className="card", **aria(labelledby="share-title"))


def _file_menu() -> list[Element]:
    entries = [
        button("Make a figure…", "openFigure", "For slides or print", plot="phase-plane"),
        button("Save all as PNG", "exportOne", "The three plots as one picture", plot="dashboard"),
    ]
    if own_input_allowed():
        entries.append(native.file_button("open-file", "Open a scenario, .ode or .R file…"))
    return [
        *entries,
        button("Save the scenario", "download", "All that the link holds", name="scenario.json"),
        button("Save as .ode", "download", "The model, for XPPAUT", name="model.ode"),
        button("Save as R", "download", "A script for deSolve", name="model.R"),
        button("Save as Python", "download", "A script for scipy", name="model.py"),
        button("Save as MATLAB", "download", "A script that Octave runs too", name="model.m"),
        button("Save trajectories as CSV", "download", "All of them", name="trajectories.csv"),
    ]


def _sidebar() -> Element:
    lists = [html.Ul(id=name) for name in ("notes", "conditions", "facts")]
    lists.append(html.Div(id="negative-switch"))
    remarks = html.Div(lists, id="remarks", tabIndex=0, role="group", **aria(label="Notes"))
    parts = [
        html.Div(id="problems", role="alert"),
        html.Fieldset(id="sliders"),
        _strip_key(),
        remarks,
    ]
    return html.Section(parts, id="sidebar", className="card", **aria(label="Parameters"))


def _plot_in_view() -> Element:
    """Returns the choice of the one card that fits beside a tool, or above a phone's sliders."""
    cards = {
        "phase-plane": "Phase",
        "time-series": "Time",
        "eigenvalues": "Eigenvalues",
        "equations": "Equations",
        "tools": "Tools",
    }
    buttons = [button(title, "keepInView", "", plot=name) for name, title in cards.items()]
    return html.Div(buttons, id="in-view", role="group", **aria(label="Keep in view"))


def _strip_key() -> Element:
    names = ("stable", "unstable", "marginal", "absent")
    looks = [html.Span([html.I(className=look), look]) for look in names]
    return html.Div(
        [html.Span(id="strip-subject"), *looks, html.Span(id="strip-tips")], id="strip-key"
    )


def _headline() -> Element:
    verdict = html.Div([html.Span(id="subject"), " ", html.Span(id="verdict", role="status")])
    parts = [html.Div(id="fate", role="status"), verdict]
    return html.Section(
        parts, id="judgement", className="card", tabIndex=0, **aria(label="Outcome")
    )


def _equations() -> Element:
    return html.Section(
        html.Div(id="equations"),
        id="equations-card",
        className="card",
        tabIndex=0,
        **aria(label="Equations"),
    )


def _phase_plane() -> Element:
    tools = [
        edit_button(
            "Show all", "window", "fit", "Bring every trajectory and equilibrium into view"
        ),
        edit_button("Home", "window", "", "Back to the usual window"),
        menu("Axes", None, "axes", "main-axes"),
        edit_button("Clear", "clear", "", "Remove every trajectory"),
        html.Span(id="pin"),
    ]
    return _card("phase-plane", "Phase plane", tools)


def _phase_options() -> Element:
    layers = [
        native.switch(f"show.{name}", title, _LAYER_HINTS[name]) for name, title in LAYERS.items()
    ]
    layers.append(native.switch("backward", "Backwards", "Also where each trajectory came from"))
    rows = [html.Div(id="view-controls", className="bar"), html.Div(layers, className="bar layers")]
    return html.Div(rows, id="phase-options", className="card")


def _time_series() -> Element:
    until = html.Label(
        ["to t =", native.box("until", "End time"), native.problem("until")], className="until"
    )
    menus = [menu("Start", None, "", "trajectory-controls"), menu("Axes", series_axes(), "axes")]
    return _card("time-series", "Time series", [until, *menus])


def _eigenvalues() -> Element:
    return _card("eigenvalues", "Eigenvalues", [html.Span(id="trace-switch")])


def _card(name: str, title: str, tools: list[Element]) -> Element:
    return plot_card(name, title, native.plot(name, title), tools, helped=True)


def _tools() -> Element:
    parts = [
        html.Div(id="tool-heading"),
        html.Div(id="sheet-controls"),
        editor_pane(),
        fit_pane(),
        html.Div(id="sheet", className="sheet"),
    ]
    tool = html.Section(parts, id="tool", tabIndex=0, **aria(label="The open tool"))
    return html.Div([tool_menus(), tool], id="tools")
