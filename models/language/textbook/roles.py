"""What each sentence is: an equation, a start, or the definition of a name."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from models.base.errors import quoted
from models.language.textbook import derivatives
from models.language.textbook.doubts import questions
from models.language.textbook.draft import Draft, Stretch
from models.language.textbook.moments import (
    step_counter,
    steps_ahead,
    tells_time,
    with_lags,
    with_moments,
)
from models.language.textbook.primes import with_primed_constants
from models.language.textbook.scanning.items import (
    Item,
    flattened,
    has_names,
    named_in,
    parted,
    text_of,
    with_next,
)
from models.language.textbook.scanning.lexer import check_ordinary
from models.language.textbook.scanning.nesting import nested
from models.language.textbook.sentences import Sentence, rows, sentences
from models.language.textbook.values.remarks import without_remarks
from models.language.textbook.values.stated import with_stated
from models.language.textbook.values.tables import Stated
from models.language.textbook.values.units import reciprocal_of, without_units

_HIGHEST_ORDER = 4  # of a derivative


class Equation(NamedTuple):
    subject: Item  # the variable, with the order of its highest derivative
    sentence: Sentence
    lead: int | None = None  # for a map, the step that it gives: 1 for x(t + 1)


class Definition(NamedTuple):
    name: Item
    arguments: tuple[str, ...]
    sentence: Sentence


@dataclass
class Roles:
    clock: str
    counts_steps: bool
    equations: list[Equation] = field(default_factory=list)
    starts: list[Definition] = field(default_factory=list)
    definitions: list[Definition] = field(default_factory=list)
    noises: dict[str, Item] = field(default_factory=dict)
    stated: list[Stretch] = field(default_factory=list)  # the values that had no `=`


def roles_of(
    tokens: Sequence[Item], tabled: Sequence[Stated], declared: Collection[str], draft: Draft
) -> Roles:
    """Sorts the sentences by role. `declared` are the names that XPPAUT's lines give values to."""
    quotients = derivatives.Derivatives(draft)
    said = [
        sentence
        for row in rows(nested(tokens, draft), draft)
        for sentence in sentences(quotients.primed(row), draft)
    ]
    check_ordinary([item for one in said for item in (*one.left, *one.right)], draft)
    said, stated = with_stated(said, tabled, declared, draft)
    counter = step_counter(said)
    said = with_primed_constants(said, bool(counter), draft)
    primed = [item for one in said for item in flattened(one.left + one.right) if item.order]
    if counter and primed:
        if step_counter([one for one in said if "+" in text_of(one.left)]):
            raise draft.error("maps and differential equations cannot be mixed.", primed[0].start)
        counter = ""
    roles = Roles(counter or quotients.clock or "t", bool(counter))
    if roles.counts_steps:
        said = [with_moments(one, counter, draft) for one in said]
    else:
        said = derivatives.with_factors_apart(derivatives.as_in_code(said, bool(primed), draft))
        said = [one._replace(right=with_lags(one.right, roles.clock)) for one in said]
        said = [derivatives.with_noise(one, draft, roles.noises) for one in said]
    said = without_remarks(said, roles.clock, draft)
    used = "".join(text_of(one.right) for one in said)
    said = without_units(said, draft, {one.value[0]: one.unit for one in stated if one.unit})
    roles.stated, rest = [(one.name[0], one.value[1]) for one in stated], []
    for sentence in said:
        name, *brackets = sentence.left
        if name.is_named and text_of(brackets) in ("(0)", "(t=0)", f"({roles.clock}=0)"):
            roles.starts.append(Definition(name, (), sentence))
        elif (
            text_of(brackets) == "(1)"
            and name.is_named
            and not has_names(sentence.right)
            and name.name in used
        ):
            stretch = name.start, brackets[0].end
            offer = draft.offer(*stretch, "if it is", (name.end, stretch[1], "(0)"))
            raise draft.question(f"is {draft.shown(*stretch)} the start?", name.start, offer)
        else:
            rest.append(sentence)
    found = _maps(rest, roles.clock) if roles.counts_steps else _flows(rest, draft)
    for sentence, equation in zip(rest, found, strict=True):
        if equation:
            roles.equations.append(equation)
        else:
            roles.definitions.append(_definition(sentence, draft))
    roles.definitions = _without_idle_clocks(roles, said)
    return roles


def _highest(items: Sequence[Item]) -> Item | None:
    primed = [item for item in named_in(items) if item.order]
    return max(primed, key=lambda item: item.order, default=None)


def _flows(said: Sequence[Sentence], draft: Draft) -> Iterator[Equation | None]:
    """Yields each sentence's equation. A derivative on the right counts if it has no other."""
    on_left = [_highest(one.left) for one in said]
    given = {one.name for one in on_left if one}
    for sentence, subject in zip(said, on_left, strict=True):
        later = _highest(sentence.right)
        if later and subject and later.name == subject.name:
            subject = _highest([subject, later])
        elif later and not subject and later.name not in given:
            subject = later
        if subject and subject.order > _HIGHEST_ORDER:
            cause = f"derivatives are read up to order {_HIGHEST_ORDER}."
            raise draft.error(cause, subject.start)
        yield Equation(subject, sentence) if subject else None


def _maps(said: Sequence[Sentence], clock: str) -> Iterator[Equation | None]:
    """Yields each one's equation. Beside `p(t+1)`, `w(t) = ...` is one only if it recurs."""
    latest = []
    for sentence in said:
        timed = [
            (ahead, item)
            for item, after in with_next(sentence.left)
            if item.is_named and (ahead := steps_ahead(after, clock)) is not None
        ]
        latest.append(max(timed, key=lambda pair: pair[0], default=None))
    any_ahead = any(pair[0] > 0 for pair in latest if pair)
    for sentence, pair in zip(said, latest, strict=True):
        if pair is None:
            yield None
            continue
        lead, subject = pair
        recurs = any(
            item.is_named and item.name.endswith(subject.name) and tells_time(after, clock)
            for item, after in with_next(sentence.right)
        )
        yield Equation(subject, sentence, lead) if lead or recurs or not any_ahead else None


def _definition(sentence: Sentence, draft: Draft) -> Definition:
    if (left := reciprocal_of(sentence.left)) and sentence.right:
        first, last = sentence.right[0], sentence.right[-1]
        below = Item("group", "(", first.start, last.end, tuple(sentence.right))
        inverse = [below.as_("number", "1"), below.as_("sign", "/"), below]
        return Definition(left[0], (), Sentence(left, inverse, sentence.at))
    left = sentence.left[1:] if sentence.left[0].is_sign("!") else sentence.left
    if len(left) == 1 and left[0].is_named:
        return Definition(left[0], (), sentence)
    if len(left) == 2 and left[0].is_named and left[1].is_bracketed:
        listed = parted(left[1].items, ",")
        if all(len(one) == 1 and one[0].is_named for one in listed):
            names = tuple(one[0].name for one in listed)
            if len(set(names)) < len(names):
                raise draft.error(
                    "a function's arguments must have different names.", left[0].start
                )
            return Definition(left[0], names, sentence)
        if text_of(left[1].items).isdigit() and re.match(r"d\w|\w+dot", left[0].text):
            raise questions.element(draft, left[0], left[1])
    shown = quoted(draft.text[sentence.left[0].start : sentence.left[-1].end])
    raise draft.error(
        f"{shown} is no derivative and no name. Write `x' = ...`, `x(t+1) = ...`, `x(0) = 1` or "
        "`a = 1`.",
        sentence.left[0].start,
    )


def _without_idle_clocks(roles: Roles, said: Sequence[Sentence]) -> list[Definition]:
    """Returns `N(t) = S + I` as a quantity, unless N is also taken at some other time."""
    elsewhen = {
        item.name
        for one in said
        for item, after in with_next(one.right)
        if item.is_named and after and after.is_bracketed and text_of(after.items) != roles.clock
    }
    return [
        one._replace(arguments=(), name=replace(one.name, order=0))
        if one.arguments == (roles.clock,) and one.name.name not in elsewhen
        else one
        for one in roles.definitions
    ]
