"""The browser's own form controls as Dash components; assets/js/core/native.js renders them.

They keep their values to themselves, so a drag costs Dash nothing, and they bring their own
keyboard, touch and screen-reader support. A control's `data-edit` is the key of its edit.
"""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

Option = tuple[str, str]  # value, label


class _Native(Component):
    _namespace = "symbioscope_native"
    _type = "Control"

    def __init__(
        self, tag: str, attributes: dict[str, Any], groups: Sequence[Any] = (), figure: str = ""
    ) -> None:
        self._prop_names = self.available_properties = ["tag", "attributes", "groups", "figure"]
        self._valid_wildcard_attributes = self.available_wildcard_properties = []
        # Not through Component.__init__, whose checks cost a tenth of a picture's time.
        vars(self).update(tag=tag, attributes=attributes, groups=groups, figure=figure)


def data(**attributes: str) -> dict[str, Any]:
    """data(param="r") as the keyword for data-param."""
    return {f"data-{name}": value for name, value in attributes.items()}


def aria(**attributes: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in attributes.items()}


def track(key: str, label: str, low: float, high: float, step: float) -> Component:
    attributes = {"type": "range", "min": low, "max": high, "step": step}
    return _Native("input", attributes | data(edit=key) | aria(label=label))


def strip(key: str) -> Component:
    """Under a track; assets/js/controls/strips.js fills it."""
    return _Native("div", {"className": "strip"} | data(strip=key))


def box(key: str, label: str, placeholder: str = "") -> Component:
    attributes = {
        "type": "text",
        "placeholder": placeholder,
        "autoComplete": "off",
        "spellCheck": False,
    }
    return _Native("input", attributes | data(edit=key) | aria(label=label))


def text_area(name: str, label: str, placeholder: str = "") -> Component:
    attributes = {"id": name, "spellCheck": False, "wrap": "off", "placeholder": placeholder}
    return _Native("textarea", attributes | {"autoCapitalize": "off"} | aria(label=label))


def file_button(name: str, label: str) -> Component:
    return html.Label([label, _Native("input", {"type": "file", "id": name})], className="file")


def switch(key: str, label: str, hint: str = "") -> Component:
    control = _Native("input", {"type": "checkbox"} | data(edit=key))
    return html.Label([control, label], className="switch", title=hint)


def radio(group: str, label: str) -> Component:
    return html.Label(
        [_Native("input", {"type": "radio", "name": group}), label], className="switch"
    )


def choice(key: str, label: str, groups: dict[str, Sequence[Option]]) -> Component:
    """Options by the title of their group; those under "" stand in none."""
    return _Native("select", data(edit=key) | aria(label=label), list(groups.items()))


def plot(name: str, title: str, figure: str = "") -> Component:
    """Holds a graph. A tab's comes with its figure, as JSON; the first screen's are sent theirs."""
    attributes = {"id": name, "className": "plot", "role": "img"} | aria(label=title)
    return _Native("div", attributes, figure=figure)


def labelled(title: str, control: Component, key: str) -> Component:
    return html.Div([html.Label([title, control]), problem(key)], className="field", key=key)


def button(label: str, action: str, hint: str, **details: str) -> Component:
    """Runs a function of assets/js/controls/actions.js."""
    return html.Button(label, title=hint, disable_n_clicks=True, **data(action=action, **details))


def play_button(key: str, label: str) -> Component:
    attributes = data(action="play", key=key) | aria(label=label)
    return html.Button(className="play", title=label, disable_n_clicks=True, **attributes)


def edit_button(
    label: str, key: str, text: str, hint: str, pressed: bool | None = None
) -> Component:
    state = {} if pressed is None else aria(pressed=str(pressed).lower())
    attributes = data(action="edit", key=key, text=text) | state
    return html.Button(label, title=hint, disable_n_clicks=True, **attributes)


def problem(key: str) -> Component:
    """Where the message appears when the edit with this key is refused."""
    return html.Div(className="problem", role="alert", **data(problem=key))
