"""Gathers all that is unclear in a text into one message."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from models.base.errors import ModelError
from models.language.textbook.draft import Change, Draft, Question, QuestionError, changed

_T = TypeVar("_T")
_MOST_QUESTIONS = 6  # in one message


def read_or_ask(text: str, read: Callable[[Draft], _T], stored: bool) -> _T:
    """Returns the reading or raises all its questions, finding each with earlier ones answered.

    A `stored` text is read past its doubts.
    """
    first = draft = Draft(text)
    questions: dict[str, Question] = {}
    answers: list[Sequence[Change]] = []
    for _ in range(_MOST_QUESTIONS):
        stop = None
        try:
            found = read(draft)
            if draft is first and (stored or not draft.doubts):
                return found
        except QuestionError as asked:
            stop = asked.questions[0]
        except ModelError:
            if draft is first and (stored or not draft.doubts):
                raise
        for question in filter(None, [*draft.doubts, stop]):
            if placed := _placed_back(question, answers):
                questions.setdefault(placed.words, placed)
        if not stop:
            break
        answers.append(stop.offers[0].changes)
        draft = Draft(changed(draft.text, answers[-1]))
    ordered = sorted(questions.values(), key=lambda question: question.at)
    raise QuestionError(first, ordered[:_MOST_QUESTIONS])


def _placed_back(question: Question, answers: Sequence[Sequence[Change]]) -> Question | None:
    """Returns the question as placed before the answers, or None if it is about their text."""
    try:
        for changes in reversed(answers):
            offers = tuple(
                offer._replace(changes=tuple(_moved(one, changes) for one in offer.changes))
                for offer in question.offers
            )
            question = Question(question.words, _before(question.at, changes), offers)
    except LookupError:
        return None
    return question


def _moved(change: Change, earlier: Sequence[Change]) -> Change:
    start, end = (_before(at, earlier) for at in change[:2])
    if end - start != change[1] - change[0]:
        raise LookupError
    return start, end, change[2]


def _before(at: int, changes: Sequence[Change]) -> int:
    shift = 0
    for start, end, new in sorted(changes):
        if at <= start + shift:
            break
        if at < start + shift + len(new):
            raise LookupError
        shift += len(new) - (end - start)
    return at - shift
