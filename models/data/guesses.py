"""Which column is which variable, by the titles, and the questions that they leave."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from math import perm
from typing import NamedTuple

from models.base.errors import quoted
from models.base.formats import listed
from models.data import cells
from models.data.columns import VESSEL, Columns, is_constant
from models.data.questions import ask
from models.data.table import plain_name, without_unit
from models.language.scope import spelled

MOST_ORDERS = 6  # each costs a search
_REPLICATE = re.compile(r"rep(?:l|licate)?(?:\d+|[a-z]$)")
_ONE_OF_SEVERAL = re.compile(rf"{_REPLICATE.pattern}|(?:{VESSEL}|run|trial|exp)(?:\d+|[a-z]$)")
_SOUNDS_ALONE = re.compile(
    r"(?<![a-z])(mono(?:cult\w*|s?(?![a-z]))|alone|only|single|solo|pure|axenic|separat[a-z]*"
    r"|apart|isolat(?:ed|ion))",
    re.IGNORECASE,
)
# Any variable could have these titles, and P is nearly always the prey's predator.
_NO_INITIAL = re.compile(
    r"prey|count|value|number|densit|pop|abundance|total|mean|data|size|individ|obs", re.IGNORECASE
)

# These count what happened in some span of time, or up to one, and not what there is.
_FLOW = re.compile(
    r"\b(new(?! (zealand|york|england|forest|guinea|mexico|jersey|south|world))|newly|daily|weekly"
    r"|monthly|inciden(ce|t)|cases?|infections|deaths?|births?|admissions?|catch(es)?|caught"
    r"|landings|harvest(ed|s)?|cumul\w*|cum|per (day|week|month|year))\b",
    re.IGNORECASE,
)
_WORD_BREAK = re.compile(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])")
_LEVEL = re.compile(
    r"\b(mean|average|active|current|density|counts?|census|cpue|effort)\b", re.IGNORECASE
)
_PERIOD = re.compile(r"daily|weekly|monthly|cases?|catch", re.IGNORECASE)

Words = tuple[str, ...]


class Guess(NamedTuple):
    sources: dict[str, Words]
    basis: str = ""  # "initial" or "order", if it is not the names
    unsure: Words = ()  # the variables that were asked about


def sounds_alone(text: str) -> str:
    """Returns the word of a title or a treatment that suggests so, or else ""."""
    return match[0] if (match := _SOUNDS_ALONE.search(text)) else ""


def names_one_of_several(title: str) -> bool:
    return bool(_ONE_OF_SEVERAL.search(plain_name(title)))


def by_name(names: Sequence[str], options: list[str], given: dict[str, Words]) -> dict[str, Words]:
    """Returns each variable's namesakes. `N rep 1` and `N rep 2` are both N."""
    found = dict(given)
    for key in (spelled, _loosely, _without_replicate):
        keys = {one: key(one) for one in options}
        for name in names:
            taken = {one for own in found.values() for one in own}
            wanted = key(name)
            free = [one for one in options if keys[one] == wanted and one not in taken]
            if free and name not in found:
                found[name] = tuple(free if key is _without_replicate else free[:1])
    return found


def doubted(columns: Columns, named: dict[str, Words], spare: list[str]) -> Words:
    """Asks about the variables whose namesakes may be something else, and returns them."""
    doubts = {name: _doubt(columns, name, own[0], spare) for name, own in named.items()}
    if not (unsure := tuple(name for name, doubt in doubts.items() if doubt)):
        return ()
    if spare or not all(is_constant(columns.table, own[0]) for own in named.values()):
        others = f" There is also {_titles(spare)}." if spare else ""
        ask_which(" ".join(filter(None, doubts.values())) + others, unsure)
        return unsure
    return ()  # there is nothing else to fit


def without_names(variables: Words, extras: Words, options: list[str]) -> Guess:
    """Returns a guess by order. Every order is fitted later, so only the rest is asked about."""
    series = _series(options, len(variables))
    complete = len(series) == len(variables) > 1
    heads = {own[0]: own for own in series}
    guess = Guess(dict(zip(variables, series, strict=False)), "order")
    found = _by_initial(variables, list(heads)) if complete or not extras else {}
    if found:
        guess = Guess({name: heads[own[0]] for name, own in found.items()}, "initial")
    taken = [one for own in found.values() for one in own] or options
    if flows := list(filter(_names_flow, taken)):
        ask_which(
            f"{_titles(flows)} may count what happened over time, while a variable is what there "
            "is at one time. If so, match it with an `aux` quantity of the model, such as "
            "`aux cases = b*S*I`.",
            (*variables, *extras),
        )
        return guess._replace(unsure=(*variables, *extras))
    if found:
        return guess
    too_many = len(series) > len(variables)
    vessels = list(filter(names_one_of_several, options))
    lost = len(series) < len(variables) and perm(len(variables), len(series)) > MOST_ORDERS
    alike = len(series) == len(options) and len(set(map(_without_index, vessels))) < len(vessels)
    if too_many or lost or alike or (extras and not complete):
        names = (*variables, *extras)
        kinds = "a variable or an `aux` quantity" if extras else "a variable"
        ask_which(f"None of the table's titles, {_titles(options)}, names {kinds}.", names)
        return guess._replace(unsure=names)
    return guess


def ask_which(cause: str, names: Sequence[str]) -> None:
    several = "Say which column each of {} is, if any" if names[1:] else "Say which column {} is"
    ask(cause, column=several.format(_titles(names)) + ", or which columns if they are replicates")


def _titles(names: Sequence[str]) -> str:
    return listed(list(map(quoted, names)), most=6)


def _names_flow(title: str) -> bool:
    """Returns whether it does. `Daily mean density` and `Active cases` are levels all the same."""
    words = _WORD_BREAK.sub(" ", title)
    if _LEVEL.search(words) and not re.search("case counts?", words, re.IGNORECASE):
        words = _PERIOD.sub("", words)
    return bool(_FLOW.search(words))


def _loosely(name: str) -> str:
    return plain_name(spelled(name))


def _without_replicate(name: str) -> str:
    return _REPLICATE.sub("", _loosely(name))


def _without_index(name: str) -> str:
    return _ONE_OF_SEVERAL.sub("", plain_name(name))


def _doubt(columns: Columns, name: str, title: str, spare: list[str]) -> str:
    if columns.is_label(title):
        absent = all(cells.number(word, "point") == 0 for word in columns.distinct(title))
        if absent and not spare:
            return ""
        return f"{quoted(title)} does not change within a series, so it may be a treatment."
    if twins := [one for one in spare if re.fullmatch(rf"{plain_name(title)}\d*", plain_name(one))]:
        return f"{quoted(title)} may have a replicate in {_titles(twins)}."
    if spare and len(name) == 1 and without_unit(title) == name.swapcase():
        return f"{quoted(title)} may not be {quoted(name)}, since their case differs."
    return ""


def _series(options: list[str], wanted: int) -> list[Words]:
    """Returns each species' columns, which differ only in a replicate's number or a treatment."""

    def without_number(title: str) -> str:
        """Drops the number of a replicate. `OD (control)` and `OD (salt)` are none, and stay."""
        return _without_replicate(title) if _REPLICATE.search(_loosely(title)) else title

    def with_brackets(title: str) -> str:
        return _loosely(title) if any(map(sounds_alone, options)) else title

    for species_of in (without_number, with_brackets, _without_treatment(options)):
        found = defaultdict(list)
        for title in options:
            found[species_of(title)].append(title)
        if len(found) == wanted < len(options):
            return list(map(tuple, found.values()))
    return [(title,) for title in options]


def _without_treatment(options: list[str]) -> Callable[[str], str]:
    """Returns what strips a title of its treatment, by the titles of species grown alone."""
    species = [plain_name(_SOUNDS_ALONE.sub("", one)) for one in options if sounds_alone(one)]

    def species_of(title: str) -> str:
        plain = plain_name(title)
        named = [one for one in species if plain.startswith(one) or plain.endswith(one)]
        return named[0] if len(named) == 1 < len(species) else title

    return species_of


def _by_initial(variables: Sequence[str], options: list[str]) -> dict[str, Words]:
    """Returns matches such as `Infected` for I, if they settle all columns or several variables."""
    pairs = [
        (name, (one,))
        for name in variables
        for one in options
        if one.casefold().startswith(name.casefold()) and not _NO_INITIAL.match(one)
    ]
    found: dict[str, Words] = dict(pairs)
    settled = len(pairs) == len(found) == len(set(found.values()))
    whole = len(found) == len(options) or len(found) == len(variables) > 1
    return found if settled and whole else {}
