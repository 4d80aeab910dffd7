"""The picker of lessons, and the bar that leads through one."""

from components.state.options import lesson_step
from components.state.view import View
from components.widgets import html, native
from components.widgets.html import Element
from models.catalogue.lesson_reader import shelf


def lesson_picker() -> Element:
    lessons, faults = shelf()
    options = [("", "Lessons…"), *((f"{name}.1", lesson.title) for name, lesson in lessons.items())]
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
    guesses = [native.radio("prediction", choice) for choice in step.choices]
    parts = [
        html.Div([heading, html.Span(moves, className="exports")], className="bar"),
        html.P(step.scene),
        html.P([html.B(f"Predict: {step.question}"), " ", *guesses]),
        html.Div(
            [
                html.Span([html.B("Find out: "), step.task]),
                html.Details([html.Summary("Answer"), html.Span(step.answer)]),
            ],
            className="task",
        ),
    ]
    return html.Section(parts, className="card", key=place, **native.aria(label="Lesson"))
