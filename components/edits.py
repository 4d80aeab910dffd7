"""Every way in which a link or a control can change the view.

An edit is a key and a text. A link is a list of edits to the default view, so links and
controls share one validation.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from components.view import LAYERS, Point, View
from models import framing, limits
from models.analysis.plane import Window, checked_window
from models.catalogue import load
from models.errors import InputError, quoted, suggestion
from models.scenario import STEP, Scenario, targets
from models.tables import check_until
from models.wording import read_number, symbol_text

Edit = tuple[str, str]


def apply_edits(view: View, edits: Iterable[Edit]) -> tuple[View, dict[str, str]]:
    """The view after every good edit, and a message for each key whose edit was refused."""
    problems = {}
    for key, text in edits:
        try:
            changed = _edited(view, key, text)
            check_until(changed.scenario, end_time(changed))
            view = changed
        except InputError as fault:
            problems[key[:60]] = str(fault)
    return view, problems


def end_time(view: View) -> float:
    return framing.usual_until(view.scenario) if view.until is None else view.until


def trajectory_count(view: View) -> int:
    return len(view.added) + (0 if view.cleared else framing.USUAL_STARTS)


def _edited(view: View, key: str, text: str) -> View:
    family, _, name = key.partition(".")
    if name and family in _FAMILIES:
        return _FAMILIES[family](view, name, text)
    if key not in _EDITS:
        raise InputError(f"{quoted(key)} is not a setting{suggestion(key, _EDITS)}")
    return _EDITS[key](view, text)


def _switch(text: str) -> bool:
    if text not in ("0", "1"):
        raise InputError(f"A switch is 0 or 1, not {quoted(text)}.")
    return text == "1"


def _index(text: str, count: int, what: str) -> int:
    """From a number that counts from 1."""
    value = read_number(text, f"The {what}")
    if value not in range(1, count + 1):
        raise InputError(f"There is no {what} {quoted(text)}; there are {count}.")
    return int(value) - 1


def _point(view: View, text: str) -> Point:
    names = view.scenario.model.system.variables
    parts = text.split(",")
    if len(parts) != len(names):
        wanted = ", ".join(map(symbol_text, names))
        raise InputError(f"A point needs a number for each of {wanted}, with commas between them.")
    return tuple(read_number(*pair) for pair in zip(parts, map(symbol_text, names), strict=True))


def _window(text: str) -> Window | None:
    if not text:
        return None
    return checked_window([read_number(edge, "A window's edge") for edge in text.split(",", 4)])


def _value(view: View, name: str, text: str) -> View:
    targets(view.scenario.model, name)
    value = read_number(text, "The step h" if name == STEP else symbol_text(name))
    return replace(view, scenario=view.scenario.with_values({name: value}))


def _layer(view: View, name: str, text: str) -> View:
    if name not in LAYERS:
        raise InputError(f"There is no layer {quoted(name)}{suggestion(name, LAYERS)}")
    return replace(view, hidden=view.hidden - {name} if _switch(text) else view.hidden | {name})


def _split(view: View, text: str) -> View:
    """Joining the sliders gives both species the first one's values."""
    if _switch(text):
        return replace(view, split=True)
    values = view.scenario.parameters
    shared = {name: values[pair[0]] for name, pair in view.scenario.model.pairs.items()}
    return replace(view, split=False, scenario=view.scenario.with_values(shared))


def _with_starts(view: View, added: tuple[Point, ...], cleared: bool) -> View:
    changed = replace(view, added=added, cleared=cleared)
    if (count := trajectory_count(changed)) > limits.TRAJECTORIES:
        raise InputError(f"A plot holds at most {limits.TRAJECTORIES} trajectories; clear some.")
    return replace(changed, trajectory=view.trajectory if view.trajectory < count else 0)


def _start(view: View, text: str) -> Point:
    names = view.scenario.model.system.variables
    return view.scenario.with_values(dict(zip(names, _point(view, text), strict=True))).start


def _starts(view: View, text: str) -> View:
    parts = text.split("~", limits.TRAJECTORIES + 1)[: limits.TRAJECTORIES + 1] if text else []
    return _with_starts(view, tuple(_start(view, part) for part in parts), view.cleared)


def _add(view: View, text: str) -> View:
    changed = _with_starts(view, (*view.added, _start(view, text)), view.cleared)
    return replace(changed, trajectory=trajectory_count(changed) - 1)


def _undo(view: View, _text: str) -> View:
    return _with_starts(view, view.added[:-1], view.cleared and bool(view.added))


def _preset(view: View, text: str) -> View:
    model = view.scenario.model
    preset = model.presets[_index(text, len(model.presets), "preset")]
    scenario = Scenario.from_preset(model, preset)
    return View(scenario, added=view.added, cleared=view.cleared, hidden=view.hidden)


def _phase_window(view: View, text: str) -> View:
    return replace(view, fit=text == "fit", window=None if text == "fit" else _window(text))


def _until(view: View, text: str) -> View:
    until = read_number(text, "The end time") if text.strip() else None
    return replace(view, until=until, series_window=None)


_FAMILIES: dict[str, Callable[[View, str, str], View]] = {
    "p": _value,
    "show": _layer,
    "history": lambda view, name, text: replace(
        view, scenario=view.scenario.with_history(name, text)
    ),
}

# In the order in which a link's edits are applied. The last four are actions: no link that the
# page writes holds them.
_EDITS: dict[str, Callable[[View, str], View]] = {
    "model": lambda _view, text: View(Scenario.default(load(text))),
    "until": _until,
    "step": lambda view, text: _value(view, STEP, text),
    "scheme": lambda view, text: replace(view, scenario=view.scenario.with_scheme(text)),
    "split": _split,
    "cleared": lambda view, text: _with_starts(view, view.added, _switch(text)),
    "starts": _starts,
    "trajectory": lambda view, text: replace(
        view, trajectory=_index(text, max(1, trajectory_count(view)), "trajectory")
    ),
    "focus": lambda view, text: replace(view, focus=_point(view, text) if text else None),
    "window": _phase_window,
    "series-window": lambda view, text: replace(view, series_window=_window(text)),
    "roots-window": lambda view, text: replace(view, roots_window=_window(text)),
    "preset": _preset,
    "add": _add,
    "undo": _undo,
    "reset": lambda view, _text: View(Scenario.default(view.scenario.model)),
}


def in_link_order(view: View, edits: Iterable[Edit]) -> list[Edit]:
    """Sorted so that the order in a link does not matter: the general before the particular."""
    model = view.scenario.model
    order = ["preset", "pair", "p", "history", "start", *_EDITS]

    def rank(edit: Edit) -> int:
        family, _, name = edit[0].partition(".")
        if family == "p" and name not in model.system.parameters:
            family = "start" if name in model.system.variables else "pair"
        return order.index(family) if family in order else len(order)

    return sorted(edits, key=rank)
