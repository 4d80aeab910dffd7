"""What is unclear about a table, with a button for each answer that is short."""

from components.widgets import html, native
from components.widgets.html import Element
from models.base.errors import UnclearError
from models.data.columns import number_columns
from models.data.matching import EVERY, NONE, Matching
from models.data.observations import Observations, unapplied_dilution
from models.data.questions import QuestionsError
from models.data.times.clock import ORDERS
from models.data.times.dates import has_short_year
from models.fitting.cultures import words_like_alone

_Answer = tuple[str, str, str]  # a label, and the key and text of its edit
_MOST_ANSWERS = 6


def questions(fault: UnclearError, matching: Matching, data: Observations | None) -> list[Element]:
    each = fault.questions if isinstance(fault, QuestionsError) else (fault,)
    return [_question(one, _answers(next(iter(one.remedies)), matching, data)) for one in each]


def _question(question: UnclearError, answers: list[_Answer]) -> Element:
    if not 0 < len(answers) <= _MOST_ANSWERS:
        return html.Div(html.P(f"{question} Answer in the lists below."), className="notice")
    buttons = [native.edit_button(label[:40], key, text, "") for label, key, text in answers]
    only_answers = next(iter(question.remedies)) not in ("origin", "time")
    words = html.P(question.cause if only_answers else str(question))
    return html.Div([words, html.Div(buttons, className="buttons")], className="notice")


def _answers(choice: str, matching: Matching, data: Observations | None) -> list[_Answer]:
    key, table = f"fit.{choice}", matching.columns.table
    match choice:
        case "decimal":
            return [("Decimal comma", key, "comma"), ("Decimal point", key, "point")]
        case "dates":
            short = any(map(has_short_year, table.texts(table.column(matching.choices.time))))
            return [(one.replace("-", " ").capitalize(), key, one) for one in ORDERS[: 2 + short]]
        case "counted":
            return [("Just after it", key, "after"), ("Just before it", key, "before")]
        case "where" if name := unapplied_dilution(matching):
            return [("They allow for it already", f"{key}.{name}", EVERY)]
        case "sheet":
            return [(name, key, name) for name in table.sheets]
        case "time":
            return [(name, key, name) for name in number_columns(table)]
        case "value":
            return [(name, key, name) for name in matching.columns.measured]
        case "origin" if data and data.first:
            times = [data.first.text] if data.first.value is None else ["0", data.first.text]
            return [(f"At {time}", key, time) for time in times]
        case "alone":
            words = words_like_alone(matching)
            label = "Each grew alone in “{}”" if words[1:] else "Each grew alone there"
            apart = [(label.format(word), f"{key}.{word}", "1") for word in words]
            return [*apart, ("They grew together", f"{key}.{NONE}", "1")]
    return []
