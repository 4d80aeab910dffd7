"""Text that was written under XPPAUT's rules, made to mean the same in the editor."""

from contextlib import suppress

from models.base.errors import ModelError
from models.language.resolve import XPPAUTS_NOTATION, Reading, read_as_typed, read_text


def for_the_editor(text: str, lenient: bool = False) -> str:
    """Returns the text, with a line that keeps the old rules unless the editor reads it alike.

    `lenient` is for what was typed under format 1, in which an undeclared name is a parameter.
    """
    meant = _meaning(read_text(text, lenient))
    with suppress(ModelError):
        if _meaning(read_as_typed(text)) == meant:
            return text
    return f"{text.rstrip()}\n{XPPAUTS_NOTATION}\n"


def _meaning(reading: Reading) -> tuple[object, ...]:
    system = reading.system
    return (
        (
            system.variables,
            system.discrete,
            dict(zip(system.parameters, system.defaults, strict=True)),
        ),
        (system.rates, system.noise, system.extras, [event[:3] for event in system.events]),
        (system.start, system.history, system.start_formulas, reading.has_start),
        (reading.options, reading.sets, reading.signs),
    )
