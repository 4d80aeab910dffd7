"""The tools below the first screen, one file a tab. A closed tab is never computed."""

from collections.abc import Callable

from components.setting import Setting
from components.tabs.bifurcation import bifurcation
from components.tabs.editor import editor
from components.tabs.near import near
from components.tabs.schemes import schemes
from components.tabs.sensitivity import sensitivity
from components.tabs.sheet import Sheet
from components.tabs.stability_chart import stability_chart
from components.tabs.working import working

SHEETS: dict[str, Callable[[Setting], Sheet]] = {
    "working": working,
    "near": near,
    "schemes": schemes,
    "bifurcation": bifurcation,
    "chart": stability_chart,
    "sensitivity": sensitivity,
    "editor": editor,
}
