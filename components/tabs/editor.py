"""The editor's pane, and below it the sliders' ranges."""

from components.base.parsing import range_text
from components.compute.view_analysis import ViewAnalysis
from components.state.edits import Edit
from components.tabs.sheet import Sheet, text_card
from components.widgets import html, native
from components.widgets.html import Element
from models.base.formats import cut_short, number_text, symbol_text
from models.scenario.scenario import Scenario

_MOST_NAMED = 6
_EXAMPLES = """\
dN/dt = rN(1 - N/K)      an equation, as in a book; LaTeX is read too
P' = -m P   # predator   a comment names a variable or a value
x'' + c x' + x = 0       a second derivative adds a variable
N_{t+1} = r N_t          a map; also N(t+1) = ...
x(t - tau)               a delayed value
r = 2, K = 10            values; any that you leave out are chosen
x(0) = 0.1               the start; x(0) = 1 - t is a history
f(u) = u/(1 + u)         a function, or a named quantity
dx = a x dt + s x dW     white noise
global 1 x-2 {x=x/4}     an event: when x - 2 rises through 0 (-1: falls)
global 0 mod(t,1) {x=x/2}  a pulse at t = 0, 1, 2, ...
aux total = x + y        one more curve in the time series
@ xp=x, yp=y, xlo=0, xhi=3, ylo=0, yhi=3, total=40
ode(y, times, f, parms)  or paste a whole R script for deSolve"""


def editor_pane() -> Element:
    """Returns the editor. It is part of the skeleton, so that no reply overwrites the typing."""
    buttons = [
        native.button("Apply", "applyEquations", "Use these equations (Ctrl+Enter)"),
        native.button("Revert", "revertEquations", "Back to the text of the model on screen"),
    ]
    take = native.button("Edit that text in place of mine", "takeDraft", "Undo brings yours back")
    help_text = html.Details([html.Summary("How to write it"), html.Pre(_EXAMPLES)])
    writing = [
        native.text_area("equations-text", "The model's equations", "dN/dt = rN(1 - N/K)", "soft"),
        html.Div([*buttons, help_text], className="buttons"),
        native.problem("equations"),
        html.Div(id="doubt", role="status"),
        html.Div(take, id="refused-draft", hidden=True),
        html.Div(id="overruled"),
    ]
    reading = [html.H2("As understood"), html.Div(id="reading", className="scrolls", tabIndex=0)]
    return html.Section(
        [html.Div(writing), html.Div(reading)],
        id="editor",
        className="card pane",
        hidden=True,
        **native.data(tab="editor"),
    )


def offer_to_restore(scenario: Scenario, edits: list[Edit]) -> Element | None:
    """Returns a button for the settings that an applied text has overruled, if there are any."""
    if not edits:
        return None
    labels = {"step": scenario.model.step_symbol}
    settings = [
        f"{labels.get(key) or symbol_text(key.removeprefix('p.'))} = {number_text(float(text), 6)}"
        for key, text in edits
        if key != "scheme"
    ]
    return native.edits_button(
        f"Put back my {', '.join(cut_short(settings, _MOST_NAMED))}",
        [word for edit in edits for word in edit],
        "Apply has set every slider to the value in the text",
    )


def editor(analysis: ViewAnalysis) -> Sheet:
    ranges = {f"range.{one.name}": one for one in analysis.view.sliders}
    boxes = [
        native.labelled(symbol_text(one.name), native.box(key, f"Range of {one.name}"), key)
        for key, one in ranges.items()
    ]
    body = [text_card("Slider ranges", html.Div(boxes, className="fields"))] if boxes else []
    return Sheet(body, values={key: range_text(one.low, one.high) for key, one in ranges.items()})
