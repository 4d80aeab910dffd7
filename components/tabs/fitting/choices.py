"""What the controls of a fit say. Their keys begin with "fit.", and are not part of the link."""

from collections.abc import Collection

from components.state.view import View
from components.widgets.controls import slider_groups
from models.base.formats import exact_text
from models.data.matching import EVERY, NONE, Choices, Matching
from models.data.observations import Observations
from models.data.times.clock import ORDERS
from models.fitting.readings import quantities_of
from models.fitting.unknowns import read_bounds, usual_floor
from models.scenario.model import Range
from models.scenario.scenario import STEP, targets

Given = dict[str, str]
APART, SETS = " apart", " sets "  # in place of a column's word, which never begins with a space
_USUAL = {
    "fit.scale": "linear",
    "fit.decimal": "auto",
    "fit.dates": "auto",
    "fit.counted": "before",
}
_MOST_PROFILED = 8  # groups; with more, intervals are slow enough to be off at first


def source_key(variable: str, replicate: int) -> str:
    """Returns a control's key. An `aux` quantity's label may hold a point, as `P.E.` does."""
    return f"fit.source.{variable.replace('.', ' ')}" + (f".{replicate + 1}" if replicate else "")


def setting(given: Given, key: str) -> str:
    return given.get(key, _USUAL[key])


def profiled(given: Given, data: Observations | None) -> bool:
    usual = data is None or len(data.groups) <= _MOST_PROFILED
    return given.get("fit.profile", str(int(usual))) == "1"


def read_choices(given: Given, view: View) -> Choices:
    where, names = _family(given, "fit.where."), quantities_of(view.scenario.model.system)
    groups = [name for name, word in where.items() if word == APART]
    matched = {name: _sources(given, name) for name in names}
    if given.get("fit.replicates") == "1" and any(_several(own) for own in matched.values()):
        groups.append(EVERY)
    doses = {
        word.removeprefix(SETS): (name,) for name, word in where.items() if word.startswith(SETS)
    }
    decimal, dates = setting(given, "fit.decimal"), setting(given, "fit.dates")
    return Choices(
        time=given.get("fit.time", ""),
        species=given.get("fit.species", "").removeprefix(NONE),
        value=given.get("fit.value", ""),
        where={name: (word,) for name, word in where.items() if not word.startswith(" ")},
        sources=matched | doses,
        groups=tuple(groups),
        alone=tuple(_ticked(given, "fit.alone.")),
        origin=given.get("fit.origin", "").strip(),
        decimal=decimal if decimal in ("point", "comma") else "",
        dates=dates if dates in ORDERS else "",
        counted=given.get("fit.counted", ""),
    )


def asked_for(given: Given, view: View) -> list[str]:
    """Returns the parameters that the user has ticked, which no column may then set."""
    ticked = [name for name in parameter_names(view) if given.get(f"fit.free.{name}") == "1"]
    return [name for name in ticked if SETS + name not in given.values()]


def freeable(given: Given, view: View, matching: Matching) -> dict[str, bool]:
    """Returns the ticks: at first each observed start, and the parameters not switched off."""
    scenario, model = view.scenario, view.scenario.model
    dosed = {one for name in matching.doses.values() for one in (name, *targets(model, name))}
    usual = {}
    for name in parameter_names(view):
        own = targets(model, name)
        usual[name] = bool(scenario.parameters[own[0]]) and dosed.isdisjoint(own)
    for name, tied in zip(model.system.variables, scenario.tied, strict=True):
        usual[name] = bool(matching.choices.sources.get(name)) and not tied
    return {
        name: given.get(f"fit.free.{name}", str(int(ticked))) == "1" and name not in dosed
        for name, ticked in usual.items()
    }


def floors(view: View, data: Observations, names: list[str]) -> dict[str, float]:
    scenario = view.scenario
    return {name: usual_floor(scenario, data, targets(scenario.model, name)[0]) for name in names}


def bounds(given: Given, usual: dict[str, float]) -> dict[str, Range]:
    """Returns the bounds that were typed. An empty box leaves its side as it usually is."""
    found = {}
    for name, floor in usual.items():
        low, high = (given.get(f"fit.{side}.{name}", "").strip() for side in ("low", "high"))
        if low or high:
            found[name] = read_bounds(name, low or exact_text(floor), high)
    return found


def shown_values(
    given: Given,
    matching: Matching,
    free: dict[str, bool],
    data: Observations | None,
    asked: Collection[str],
) -> Given:
    choices = matching.choices
    return {
        **_USUAL,
        **{f"fit.where.{column}": SETS + name for column, name in matching.doses.items()},
        **{key: text for key, text in given.items() if not key.startswith("fit.source.")},
        "fit.sheet": matching.columns.table.sheet,
        "fit.profile": str(int(profiled(given, data))),
        "fit.time": choices.time,
        "fit.species": choices.species or NONE,
        "fit.value": choices.value,
        **{f"fit.{name}": "" for name in ("sheet", "time", "value", "counted") if name in asked},
        **shown_sources(matching),
        **shown_ticks(free),
    }


def shown_sources(matching: Matching) -> Given:
    """Returns each list's value. One that was asked about is blank, so any answer is a change."""
    return {
        source_key(name, at): source
        for name, own in matching.choices.sources.items()
        for at, source in enumerate([""] if name in matching.unsure else [*own, NONE])
    }


def shown_ticks(free: dict[str, bool]) -> Given:
    return {f"fit.free.{name}": str(int(ticked)) for name, ticked in free.items()}


def parameter_names(view: View) -> list[str]:
    return [name for _, names in slider_groups(view) for name in names if name != STEP]


def _sources(given: Given, name: str) -> tuple[str, ...]:
    first = source_key(name, 0)
    keys = [key for key in given if key == first or key.startswith(f"{first}.")]
    return tuple(given[key] for key in sorted(keys, key=lambda key: (len(key), key)))


def _several(sources: tuple[str, ...]) -> bool:
    return len(set(sources) - {NONE}) > 1


def _family(given: Given, prefix: str) -> Given:
    return {key.removeprefix(prefix): text for key, text in given.items() if key.startswith(prefix)}


def _ticked(given: Given, prefix: str) -> list[str]:
    return [name for name, text in _family(given, prefix).items() if text == "1"]
