"""The ramp of the bifurcation diagram: its controls, and the card that tells what happened."""

from typing import NamedTuple

from components.base.parsing import read_switch
from components.compute.ramp_run import WISHES, ramp_run
from components.compute.view_analysis import ViewAnalysis
from components.drawing.graphic import Graphic
from components.state.view import View
from components.tabs.sheet import text_card
from components.widgets import html, native
from components.widgets.html import Element
from models.analysis.bifurcation.periodic_orbits.search import CycleSearch
from models.analysis.bifurcation.ramps.account import account_of
from models.analysis.bifurcation.ramps.running import Trail
from models.base.errors import InputError
from models.base.formats import box_text
from models.reports.ramps.doubts import about_trail
from models.reports.ramps.story import about_ramp, story
from models.scenario.ramp import Ramp

_FACTOR = 5  # by which a button changes the speed
_BOXES = (
    ("From", "The value from which the ramp sets out"),
    ("To", "The value at which the ramp turns back"),
    ("Duration", "The time that the way there and the way back take together"),
    ("Pause", "The time for which the ramp stands still before it turns back"),
)


class ShownRamp(NamedTuple):
    controls: list[Element]
    values: dict[str, str]
    cards: list[Element]
    path: Trail | None = None  # as far as it is known
    findings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def captioned(self, graphic: Graphic) -> Graphic:
        findings, notes = (*self.findings, *graphic.findings), (*graphic.notes, *self.notes)
        return graphic._replace(findings=findings, notes=notes)


def is_ramped(view: View) -> bool:
    return read_switch(view.option("ramp", "0"))


def shown_ramp(analysis: ViewAnalysis, search: CycleSearch) -> ShownRamp:
    scenario, sweep = analysis.view.scenario, search.flow.sweep
    hint = f"Run the model while {sweep.label} moves steadily, and draw that run over the diagram"
    switch = native.switch("ramp", f"Ramp {sweep.label} there and back", hint)
    controls = [html.Div(switch, className="field", key="ramp")]
    if not is_ramped(analysis.view):
        return ShownRamp(controls, {}, [])
    boxes = [
        native.labelled(title, native.box(key, words), key)
        for key, (title, words) in zip(WISHES, _BOXES, strict=True)
    ]
    controls.append(html.Div(boxes, className="ramp", key="ramp-boxes"))
    try:
        trail = ramp_run(analysis, sweep)
    except InputError as fault:
        card = text_card("The ramp", html.P(str(fault), className="notice"), wide=True)
        return ShownRamp(controls, {}, [card], notes=(f"The ramp is not drawn. {fault}",))
    ramp, account = trail.ramp, account_of(trail, search)
    told, notes = story(scenario, trail, account, search), about_trail(scenario, trail, account)
    done = about_ramp(ramp)
    words = [" ".join([*told[:-1], ""]), html.B(told[-1])] if told else []
    parts = [html.P(words, id="ramp-story"), _buttons(ramp), *map(html.P, [*notes, done])]
    card = text_card("On the ramp", *parts, wide=True)
    values = dict(
        zip(WISHES, map(box_text, (ramp.first, ramp.far, ramp.duration, ramp.pause)), strict=True)
    )
    path = trail._replace(run=trail.run._replace(end=account.known_until))
    return ShownRamp(controls, values, [card], path, (done, *told), tuple(notes))


def _buttons(ramp: Ramp) -> Element:
    first, far, duration, _ = WISHES
    paces = ("Quicker", ramp.duration / _FACTOR), ("Slower", ramp.duration * _FACTOR)
    buttons = [
        native.edit_button(title, duration, f"{time:.6g}", f"{_FACTOR} times {title.lower()}")
        for title, time in paces
    ]
    swapped = first, box_text(ramp.far), far, box_text(ramp.first)
    buttons.append(native.edits_button("From the other end", swapped, "Swap the ramp's two ends"))
    return html.Div(buttons, className="buttons")
