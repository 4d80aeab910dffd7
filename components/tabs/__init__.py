"""The tools below the first screen, one file a tab. A closed tab is never computed."""

from collections.abc import Callable

from components.setting import Setting
from components.tabs.editor import editor
from components.tabs.near import near
from components.tabs.schemes import schemes
from components.tabs.sheet import Sheet
from components.tabs.working import working

SHEETS: dict[str, Callable[[Setting], Sheet]] = {
    "working": working,
    "near": near,
    "schemes": schemes,
    "editor": editor,
}
