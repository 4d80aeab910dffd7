"""Beside the editor's text: how it was understood, and the sliders' ranges."""

from components.base.parsing import range_text
from components.compute.view_analysis import ViewAnalysis
from components.panels.details import equations
from components.tabs.sheet import Sheet, text_card
from components.widgets import html, native
from components.widgets.html import Element
from models.base.formats import symbol_text

_EXAMPLES = """\
x' = x(1 - y)           an equation; also dx/dt = ...
x(t+1) = r x (1 - x)    a map
x(t - tau)              a delayed value
par r=1, K=2.5          sliders; any undeclared name gets one
init x=0.1              the start; x(0)=1-t is a history
f(u) = u/(1 + u)        a function, or a named quantity
wiener w                white noise, as in ... + s x w
global 1 x-2 {x=x/4}    an event: when x - 2 rises through 0 (-1: falls)
aux total = x + y       one more curve in the time series
@ xp=x, yp=y, xlo=0, xhi=3, ylo=0, yhi=3, total=40"""


def editor_pane() -> Element:
    """It is part of the skeleton, so that no reply can overwrite what is being typed."""
    buttons = [
        native.button("Apply", "applyEquations", "Use these equations (Ctrl+Enter)"),
        native.button("Revert", "revertEquations", "Back to the text of the model on screen"),
    ]
    help_text = html.Details([html.Summary("How to write it"), html.Pre(_EXAMPLES)])
    parts = [
        native.text_area("equations-text", "The model's equations"),
        native.problem("equations"),
        html.Div([*buttons, help_text], className="buttons"),
    ]
    return html.Section(parts, className="card pane", hidden=True, **native.data(tab="editor"))


def editor(analysis: ViewAnalysis) -> Sheet:
    view = analysis.view
    notes = [html.P(note, className="notice") for note in view.scenario.model.reading_notes]
    ranges = {f"range.{one.name}": one for one in view.sliders}
    boxes = [
        native.labelled(symbol_text(one.name), native.box(key, f"Range of {one.name}"), key)
        for key, one in ranges.items()
    ]
    body = [text_card("As understood", *notes, *equations(view.scenario))]
    if boxes:
        body.append(text_card("Slider ranges", html.Div(boxes, className="fields")))
    return Sheet(body, values={key: range_text(one.low, one.high) for key, one in ranges.items()})
