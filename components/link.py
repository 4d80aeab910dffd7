"""A view as the query of an address, and back. docs/interfaces.md gives the format."""

from contextlib import suppress
from urllib.parse import parse_qsl, quote, urlencode

from components.edits import AXIS_KEYS, apply_edits, in_link_order
from components.parsing import numbers_text
from components.view import LAYERS, View
from models.catalogue import MAIN_MODEL, load
from models.errors import InputError
from models.scenario import Scenario
from models.wording import exact_text

_MOST_SETTINGS = 500
# Added to links by mail and social sites; they say nothing about the view.
_TRACKING = ("utm_", "fbclid", "gclid", "mc_")


def read_link(query: str) -> tuple[View, dict[str, str]]:
    """The view that the link's good settings give, and a message for each bad one."""
    view = View(Scenario.default(load(MAIN_MODEL)))
    try:
        settings = dict(parse_qsl(query.removeprefix("?"), True, max_num_fields=_MOST_SETTINGS))
    except ValueError:
        return view, {"link": f"The link has more than the limit of {_MOST_SETTINGS} settings."}
    view, problems = apply_edits(view, [("model", settings.pop("model", MAIN_MODEL))])
    if problems:  # the other settings were meant for some other model
        return view, problems
    edits = [edit for edit in settings.items() if not edit[0].startswith(_TRACKING)]
    return apply_edits(view, in_link_order(view, edits))


def write_link(view: View) -> str:
    return urlencode(link_settings(view), safe=",~()*/", quote_via=quote)


def link_settings(view: View) -> dict[str, str]:
    """The model, and whatever differs from its defaults."""
    pinned = _changes(View(view.pinned)) if view.pinned else {}
    return {
        "model": view.scenario.model.id,
        **_changes(view),
        **{f"pin.{key}": text for key, text in pinned.items()},
        **dict(view.options),
    }


def _changes(view: View) -> dict[str, str]:
    usual = settings_of(View(Scenario.default(view.scenario.model)))
    changed = {key: text for key, text in settings_of(view).items() if text != usual[key]}
    return _changed_values(view.scenario) | changed


def settings_of(view: View) -> dict[str, str]:
    """The first screen, but for the parameters and the start, as the text of edits."""
    scenario, variables = view.scenario, view.scenario.model.system.variables
    histories = zip(variables, scenario.history, strict=True)
    return {
        "step": exact_text(scenario.step),
        "scheme": scenario.scheme,
        "seed": str(scenario.seed),
        **{f"history.{name}": formula for name, formula in histories},
        "until": "" if view.until is None else exact_text(view.until),
        "split": str(int(view.split)),
        "cleared": str(int(view.cleared)),
        "starts": "~".join(map(numbers_text, view.added)),
        "trajectory": str(view.trajectory + 1),
        "focus": numbers_text(view.focus or ()),
        **{f"show.{name}": str(int(view.shows(name))) for name in LAYERS},
        "depth": "none",
        **{key: variables[axis] for key, axis in zip(AXIS_KEYS, view.axes, strict=False)},
        "turn": exact_text(view.turn),
        "tilt": exact_text(view.tilt),
        "time": exact_text(view.time),
        "window": "fit" if view.fit else numbers_text(view.window or ()),
        "rate-window": numbers_text(view.rate_window or ()),
        "series-window": numbers_text(view.series_window or ()),
        "roots-window": numbers_text(view.roots_window or ()),
        "pinned": str(int(view.pinned is not None)),
    }


def _changed_values(scenario: Scenario) -> dict[str, str]:
    model, system = scenario.model, scenario.model.system
    usual = Scenario.default(model)
    changed = {k: v for k, v in scenario.parameters.items() if v != usual.parameters[k]}
    for name, pair in model.pairs.items():
        if len(values := {changed.get(member) for member in pair}) == 1 and None not in values:
            changed[name] = changed[pair[0]]
            changed = {key: value for key, value in changed.items() if key not in pair}
    # A history brings its own starting value, and only a start that differs from it is written.
    implied = usual.with_values(changed)
    for name, formula in zip(system.variables, scenario.history, strict=True):
        with suppress(InputError):
            implied = implied.with_history(name, formula) if formula else implied
    for name, start, expected in zip(system.variables, scenario.start, implied.start, strict=True):
        if start != expected:
            changed[name] = start
    return {f"p.{name}": exact_text(value) for name, value in changed.items()}
