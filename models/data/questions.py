"""Questions about a table, gathered so that one message asks them all.

A reader that meets two readings asks, and goes on with either one to find what else is unclear.
Nothing that it reads that way is ever fitted.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from models.base.errors import InputError, UnclearError

_asked: ContextVar[list[UnclearError] | None] = ContextVar("asked", default=None)


class QuestionsError(UnclearError):
    """It holds one question or more, each on a line of its own."""

    def __init__(self, questions: Sequence[UnclearError]) -> None:
        self.questions = tuple(questions)
        self.cause = " ".join(one.cause for one in self.questions)
        self.remedies = {name: way for one in self.questions for name, way in one.remedies.items()}
        lines = list(map(str, self.questions))
        if len(lines) > 1:
            lines = [f"{len(lines)} things are unclear:", *(f"- {line}" for line in lines)]
        InputError.__init__(self, "\n".join(lines))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return QuestionsError, (self.questions,)

    def naming(self, label: str) -> "QuestionsError":
        return QuestionsError([one.naming(label) for one in self.questions])


def ask(cause: str, **remedies: str) -> None:
    """Asks a question. Each remedy is named for the choice that would settle it."""
    with asking_once() as asked:
        if all(one.remedies != remedies for one in asked):  # one answer settles both
            asked.append(UnclearError(cause, remedies))


@contextmanager
def asking_once() -> Iterator[list[UnclearError]]:
    """Gathers questions. The outermost of these raises, at its end, all that was asked inside."""
    if (asked := _asked.get()) is not None:
        yield asked
        return
    token = _asked.set(asked := [])
    try:
        yield asked
    except InputError:  # after a question, it may come only of the reading that was tried
        if not asked:
            raise
    finally:
        _asked.reset(token)
    if asked:
        raise QuestionsError(asked)
