"""The picker of lessons, and the bar that leads through one."""

from urllib.parse import parse_qsl

from components.state.options import lesson_step
from components.state.view import View
from components.widgets import html, native
from components.widgets.controls import edit_key, slider_groups
from components.widgets.html import Element
from models.base.formats import symbol_text
from models.catalogue.lesson_reader import Step, shelf


def lesson_picker(static: bool) -> Element:
    lessons, faults = shelf()
    options = [("", "Lessons…")]
    for name, lesson in lessons.items():
        lacking = static and any(("tab", "fit") in parse_qsl(step.link) for step in lesson.steps)
        options.append((f"{name}.1", lesson.title + " (needs a server)" * lacking))
    broken = {"Could not be read": [(f"{name}.1", name) for name in faults]} if faults else {}
    return native.choice("scene", "Lessons", {"": options, **broken})


def lesson_bar(view: View) -> Element | None:
    if not (place := view.option("lesson")):
        return None
    name, lesson, index = lesson_step(place)
    step, count = lesson.steps[index], len(lesson.steps)
    moves = []
    if index > 0:
        moves.append(native.edit_button("Back", "scene", f"{name}.{index}", "The step before"))
    moves.append(native.edit_button("Restart step", "scene", place, "Set this step's scene again"))
    if index + 1 < count:
        moves.append(native.edit_button("Next", "scene", f"{name}.{index + 2}", "The next step"))
    moves.append(native.edit_button("Close", "lesson", "", "Leave the lesson"))
    heading = html.H2(f"{lesson.title}: step {index + 1} of {count}")
    parts = [
        html.Div([heading, html.Span(moves, className="exports")], className="bar"),
        html.P(step.scene),
        html.P([html.B("Predict: "), *html.with_code(step.question), " ", *_guesses(step)]),
        html.Div(_finding_out(step), className="task"),
    ]
    return html.Section(parts, className="card", key=place, **native.aria(label="Lesson"))


def _guesses(step: Step) -> list[Element]:
    """Returns a prediction's choices. assets/js/controls/lesson.js holds the task until then."""
    looks = {step.correct: "right"}
    others = "wrong" if step.correct else ""
    choices = step.choices or ("I have made my prediction",)
    return [native.radio("prediction", one, looks.get(one, others)) for one in choices]


def _finding_out(step: Step) -> list[Element]:
    answer = html.Span([html.B(id="lesson-mark", role="status"), *html.with_code(step.answer)])
    return [
        html.Span([html.B("Find out: "), *html.with_code(step.task)]),
        html.Details([html.Summary("Answer"), answer]),
    ]


def pointed_at(view: View) -> list[str]:
    """Lists what the open step's task needs: an edit's key, an action's name, or a plot."""
    if not (place := view.option("lesson")):
        return []
    _, lesson, index = lesson_step(place)
    tracks: dict[str, list[str]] = {}
    for slider, names in slider_groups(view):
        for name in {slider.name, *slider.sets}:
            keys = list(map(edit_key, [name] if name in names else names))
            tracks[name] = tracks[symbol_text(name)] = keys
    return [key for point in lesson.steps[index].points for key in tracks.get(point, [point])]
