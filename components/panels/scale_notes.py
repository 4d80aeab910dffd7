"""What a log axis cannot show, in words."""

from collections.abc import Iterable, Sequence

from models.base.arrays import Array


def off_the_scale(drawn: Iterable[Array], rows: Sequence[int]) -> list[str]:
    """Returns a note if states (variables, points) have 0 or less in rows on log axes."""
    if not rows:
        return []
    least = min((states[list(rows)].min(initial=1) for states in drawn), default=1)
    if least > 0:
        return []
    return [f"A log scale cannot show {'0' if least == 0 else '0 or less'}."]
