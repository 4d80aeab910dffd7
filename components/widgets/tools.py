"""The tools that open beside the portrait: their menus, and the heading of the open one."""

from typing import NamedTuple

from components.base.config import own_input_allowed
from components.state.options import TABS
from components.widgets import html, native
from components.widgets.html import Element


class _ToolGroup(NamedTuple):
    title: str
    purposes: dict[str, str]  # by the tool's name in a link


GROUPS = (
    _ToolGroup(
        "Explain",
        {
            "about": "The model's story, and all its equilibria",
            "working": "How the verdict is reached, and who can invade",
            "near": "What follows a small push",
            "chaos": "Whether tiny differences grow, and how fast",
        },
    ),
    _ToolGroup(
        "What if",
        {
            "bifurcation": "Where one parameter changes the outcome",
            "outcomes": "Who survives, over one or two parameters",
            "chart": "Where one equilibrium is stable, over two parameters",
            "sensitivity": "Which values matter most",
            "schemes": "How a computer's steps change the answer",
        },
    ),
    _ToolGroup(
        "Your own",
        {"editor": "Change this model, or type another", "fit": "Match the model to your counts"},
    ),
)


def tool_menus() -> Element:
    menus = [
        native.menu(group.title, list(map(_entry, _offered(group))), "list") for group in GROUPS
    ]
    close = native.edit_button("Close", "tab", "", "Back to the time series and the eigenvalues")
    parts = [html.Span("Tools"), *menus, close]
    return html.Nav(parts, id="tabs", **native.aria(label="Tools"))


def _offered(group: _ToolGroup) -> list[tuple[str, str]]:
    return [one for one in group.purposes.items() if one[0] != "editor" or own_input_allowed()]


def _entry(tool: tuple[str, str]) -> Element:
    """Returns a tool's button, under which the style sheet shows its hint."""
    name, purpose = tool
    return native.edit_button(TABS[name], "tab", name, purpose, pressed=False)


def tool_heading(name: str) -> list[Element]:
    purposes = {tool: purpose for group in GROUPS for tool, purpose in group.purposes.items()}
    return [html.H2(TABS[name]), html.Span(purposes[name])] if name else []
