"""A catalogue file to a `Model`. docs/models.md describes the format."""

import re

from models.algebra.compiler import Compiled
from models.algebra.expression import TIME, Node
from models.base.errors import InputError, ModelError, quoted, suggestion
from models.catalogue.default_view.picture import Wanted, with_first_picture
from models.catalogue.fields import Fields, toml_fields
from models.catalogue.sliders import with_sliders
from models.language.resolve import read_quantity, read_text
from models.scenario.model import Band, Model, Preset, Remark, Slider
from models.scenario.scenario import STEP, Scenario
from models.scenario.times import check_until
from models.system.system import System

_NOTES = {"assumes": "What it assumes", "try": "What to try", "misprint": "Misprints in the source"}
_KEYS = [
    *("title", "group", "rank", "summary", "source", "equations", "nonnegative", "window", "until"),
    *(
        "meanings",
        "quantity",
        "coexistence",
        "on_level",
        "axes",
        "sweeps",
        "starts",
        "layers",
        "solution",
        "slider",
        "preset",
        "band",
        "condition",
        "refuse",
    ),
    *_NOTES,
]
_SLIDER_KEYS = ("name", "sets", "meaning", "range", "step", "least")
_REMARK_KEYS = ("when", "text", "warning")


def read_entry(model_id: str, text: str) -> Model:
    if re.search(r"^\[\[step]]", text, re.MULTILINE) and "equations" not in text:
        raise InputError("this is a lesson, which belongs in the folder `lessons`.")
    entry = toml_fields(text, _KEYS)
    try:
        reading = read_text(entry.get("equations", str))
    except ModelError as fault:
        raise InputError(f"In `equations`: {fault}") from None
    system = reading.system
    signs = dict.fromkeys(system.variables, entry.get("nonnegative", bool, True)) | reading.signs
    species = all(signs.values())
    window, layers = entry.inner("window", system.variables), entry.inner("layers")
    meanings = entry.inner("meanings", system.variables)
    model = Model(
        id=model_id,
        title=entry.get("title", str),
        text=entry.get("equations", str),
        system=system,
        group=entry.get("group", str, ""),
        rank=entry.get("rank", float, 1000.0),
        summary=entry.get("summary", str, ""),
        source=entry.get("source", str, ""),
        meanings={name: meanings.get(name, str) for name in meanings.table},
        quantity=entry.get("quantity", str, "") or ("population" if species else ""),
        coexistence=(entry.get("coexistence", str, "") or "Coexistence") if species else "",
        notes={title: entry.get(key, str) for key, title in _NOTES.items() if key in entry.table},
        signs=signs,
        on_level=entry.get("on_level", bool, True),
        window={name: window.range(name) for name in window.table},
        until=entry.get("until", float, 20.0),
        axes=_axes(entry.items("axes", str, list(system.variables[:2])), system),
        starts=tuple(_start(row, system) for row in entry.items("starts", list, [])),
        sweeps=tuple(entry.items("sweeps", str, [])),
        layers={name: layers.get(name, bool) for name in layers.table},
        solution=_solution(entry.inner("solution", system.variables), system),
        sliders=tuple(_slider(one, system) for one in entry.tables("slider", _SLIDER_KEYS)),
        presets=tuple(map(_preset, entry.tables("preset", ("title", "set", "step", "scheme")))),
        bands=tuple(
            _band(one, system) for one in entry.tables("band", ("label", "variable", "from", "to"))
        ),
        conditions=tuple(
            tuple(_remark(case, system) for case in group.tables("cases", _REMARK_KEYS))
            for group in entry.tables("condition", ["cases"])
        ),
        refusals=tuple(_remark(one, system) for one in entry.tables("refuse", _REMARK_KEYS)),
    )
    for preset in (Preset("", {}), *model.presets):
        Scenario.from_preset(model, preset)
    for name in model.sweeps:
        _known(name, (*model.pairs, *system.parameters, STEP), "parameter")
    check_until(Scenario.default(model), model.until)
    return with_sliders(with_first_picture(model, Wanted()))


def _known(name: str, names: tuple[str, ...], what: str) -> str:
    if name not in names:
        fault = f"The equations have no {what} {quoted(name)}{suggestion(name, names)}"
        raise InputError(fault + " A line such as `par r = 1` makes one." * (what == "parameter"))
    return name


def _formula(text: str, names: tuple[str, ...]) -> Node:
    try:
        return read_quantity(text, names)
    except ModelError as fault:
        raise InputError(f"In the formula {quoted(text)}: {fault.cause}") from None


def _axes(names: list[str], system: System) -> tuple[int, ...]:
    axes = tuple(
        system.variables.index(_known(name, system.variables, "variable")) for name in names
    )
    if not len(set(axes)) == len(axes) == min(2, system.size):
        raise InputError("`axes` must name two different variables.")
    return axes


def _start(row: list[object], system: System) -> tuple[float, ...]:
    if len(row) != system.size:
        raise InputError("Each of `starts` needs one number for every variable.")
    return tuple(Fields({"starts": row}, "the file").items("starts", float))


def _solution(entry: Fields, system: System) -> Compiled | None:
    """Compiles the closed form, in which a variable's name stands for its starting value."""
    if not entry.table:
        return None
    names = (*system.variables, *system.parameters, "t")
    formulas = [_formula(entry.get(name, str), names) for name in system.variables]
    return Compiled(formulas, [TIME], system.state_symbols, system.parameter_symbols)


def _slider(entry: Fields, system: System) -> Slider:
    name, (low, high) = entry.get("name", str), entry.range("range")
    sets = tuple(
        _known(one, system.parameters, "parameter") for one in entry.items("sets", str, [name])
    )
    step = entry.get("step", float, (high - low) / 100)
    if not sets or not (high - low) / 2000 <= step <= high - low:
        raise InputError(
            f"In {entry.where}, `sets` is empty or `step` gives over 2,000 stops, or none."
        )
    name = name if len(sets) > 1 else sets[0]
    return Slider(
        name, sets, entry.get("meaning", str, ""), low, high, step, entry.get("least", float, None)
    )


def _preset(entry: Fields) -> Preset:
    given = entry.inner("set")
    values = {name: given.get(name, float) for name in given.table}
    return Preset(
        entry.get("title", str),
        values,
        entry.get("step", float, 0.0),
        entry.get("scheme", str, None),
    )


def _band(entry: Fields, system: System) -> Band:
    edges = [_formula(entry.get(edge, str), system.parameters) for edge in ("from", "to")]
    variable = _known(entry.get("variable", str), system.variables, "variable")
    return Band(entry.get("label", str), variable, Compiled(edges, system.parameter_symbols))


def _remark(entry: Fields, system: System) -> Remark:
    parts = re.split(r"\{([^{}]*)\}", entry.get("text", str))
    names = system.parameters + system.variables
    formulas = [_formula(text, names) for text in (entry.get("when", str, "1"), *parts[1::2])]
    numbers = Compiled(formulas, system.parameter_symbols, system.state_symbols)
    return Remark(tuple(parts[::2]), numbers, entry.get("warning", bool, False))
