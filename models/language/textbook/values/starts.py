"""The ways to give a start other than `N(0) = 5`: as `N_0 = 5`, `N = 5`, or by another start."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from models.base.errors import quoted
from models.language.textbook.draft import Draft, Offer
from models.language.textbook.roles import Definition, Roles
from models.language.textbook.scanning.items import Item, has_names, name_of, parted, text_of
from models.language.textbook.sentences import Sentence

_NAMED_AS_ONE = re.compile(r"(?P<a>.+?)_?(?:0|o|init?|initial|start)|(?:init|initial)_?(?P<b>.+)")
_A_STATE = re.compile(r"[xyzuXYZUnN]0|(?i:\w*(?:ini|start|state)\w*)")
_EARLIER_STEP = re.compile(r"(.+?)_?m?1")
_MOST_USES = 1000  # of starts by starts, which could otherwise double at every step


def with_bare_starts(roles: Roles, variables: Sequence[str], draft: Draft) -> None:
    """Makes `N = 5` a start, where there is a dN/dt."""
    given = {one.name.name for one in roles.starts}
    definitions = []
    for one in roles.definitions:
        name = one.name
        if name.name not in variables or one.arguments or has_names(one.sentence.right):
            listed = _in_a_list(one, variables, draft)
            roles.starts += listed
            definitions += [] if listed else [one]
        elif name.name in given:
            raise draft.error(f"{quoted(name.name)} has a start already.", name.start)
        else:
            roles.starts.append(one)
            given.add(name.name)
    roles.definitions = definitions


def _in_a_list(definition: Definition, variables: Sequence[str], draft: Draft) -> list[Definition]:
    """Returns the starts in `y0 = [10, 5]`, in the equations' order. Asks if there is another."""
    name, _, (_, right, at) = definition
    *maker, group = right or [name]
    values = parted(group.items, ",")
    if len(values) == 1 and all(one.kind == "number" for one in group.items):  # MATLAB's [10; 5]
        values = [[one] for one in group.items]
    plain = text_of(maker) in ("", "c", "array") and group.is_bracketed
    named_so = _A_STATE.fullmatch(name.name)
    alone = len(variables) == 1 and named_so and (maker or group.text == "[")
    if not plain or has_names(group.items) or (len(values) < 2 and not alone):
        return []
    if len(values) != len(variables) or not all(values):
        raise draft.error("a list's numbers need names, as in `r = 1, K = 10`.", group.start)
    lists = (re.split(r", *", one) for one in re.findall(r"\b\w+(?:, *\w+)+", draft.text))
    orders = [list(map(name_of, one)) for one in lists if len(one) == len(variables)]
    if named_so and all(one == list(variables) for one in orders if set(one) == set(variables)):
        names = [name.as_("name", variable) for variable in variables]
        return [Definition(a, (), Sentence([a], b, at)) for a, b in zip(names, values, strict=True)]
    numbers = [draft.text[one[0].start : one[-1].end] for one in values]
    stretch = name.start, group.end
    known = dict.fromkeys(tuple(one) for one in (*orders, variables) if set(one) == set(variables))
    lines = (", ".join(map("{}(0) = {}".format, order, numbers)) for order in known)
    offers = (draft.offer(*stretch, "if it is", (*stretch, line)) for line in lines)
    raise draft.question(f"is {draft.shown(*stretch)} the start?", group.start, *offers)


def started_by_name(
    roles: Roles, variables: Collection[str], in_rates: Collection[str], draft: Draft
) -> dict[str, str]:
    """Returns the definitions such as `N_0 = 5` that no rate uses, with their variables."""
    given = {one.name.name for one in roles.starts}
    found, formulas = {}, []
    for one in roles.definitions:
        name = one.name.name
        if name in in_rates or one.arguments:
            continue
        if (
            roles.counts_steps
            and (early := _EARLIER_STEP.fullmatch(name))
            and early[1] in variables
        ):
            history = f"`{early[1]}(0) = 1 + t`"
            cause = (
                f"a map starts at step 0. For the steps before, write a history such as {history}."
            )
            raise draft.error(cause, one.name.start)
        match = _NAMED_AS_ONE.fullmatch(name)
        if (
            match
            and (variable := name_of(match["a"] or match["b"])) in variables
            and variable not in given
        ):
            found[name] = variable
            formulas += [one] if has_names(one.sentence.right) else []
    # Beside S and I, R₀ is more often the reproduction number.
    reproduction = "R0" in found and {"S", "I"} <= set(variables)
    for one in roles.definitions:
        name, right = one.name.name, one.sentence.right
        if name not in found or roles.counts_steps:
            continue
        named = "reproduct" in draft.sentence_at(one.name.start)
        if reproduction and name == "R0" and (one in formulas or named or given):
            del found[name]
        elif (reproduction and name == "R0" and (len(found) == 1 or _is_usual_r0(right))) or (
            one in formulas and len(formulas) == len(found)
        ):
            stretch, variable = (one.name.start, one.name.end), found.pop(name)
            draft.doubt(
                f"no equation uses {draft.shown(*stretch)}. Is it a start?",
                one.name.start,
                draft.line_offer(f"{variable}(0) = {name}", "if it is"),
                Offer("", "delete it", ((stretch[0], right[-1].end, ""),)),
            )
    return found


def _is_usual_r0(value: Sequence[Item]) -> bool:
    return len(value) == 1 and value[0].kind == "number" and 1 < float(value[0].text) < 20


def with_other_starts(roles: Roles, draft: Draft) -> None:
    """Writes out the I(0) in `S(0) = N - I(0)`."""
    given = {(one.name.name, one.name.order): one.sentence.right for one in roles.starts}
    uses = count()

    def written(items: Sequence[Item], within: frozenset[tuple[str, int]]) -> list[Item]:
        done: list[Item] = []
        for item in items:
            key = (done[-1].name, done[-1].order) if done and done[-1].is_named else None
            if not (key and key in given and text_of([item]) == "(0)"):
                done.append(item.holding(written(item.items, within)))
            elif key in within:
                raise draft.error("these starts each need the other.", done[-1].start)
            elif next(uses) > _MOST_USES:
                cause = f"the starts use each other more than the limit of {_MOST_USES:,} times."
                raise draft.error(cause, done[-1].start)
            else:
                inside = tuple(written(given[key], within | {key}))
                done[-1] = replace(item, text="(", start=done[-1].start, items=inside)
        return done

    roles.starts = [
        one._replace(sentence=one.sentence._replace(right=written(one.sentence.right, frozenset())))
        for one in roles.starts
    ]
