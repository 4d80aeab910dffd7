"""The tabs that the server computes, by their name in a link. A closed one is never computed."""

from collections.abc import Callable

from components.compute.view_analysis import ViewAnalysis
from components.tabs.about import about
from components.tabs.bifurcation import bifurcation
from components.tabs.chaos import chaos
from components.tabs.derivation import derivation
from components.tabs.editor import editor
from components.tabs.linearised import linearised
from components.tabs.schemes import schemes
from components.tabs.sensitivity import sensitivity
from components.tabs.sheet import Sheet
from components.tabs.stability_chart import stability_chart

SHEETS: dict[str, Callable[[ViewAnalysis], Sheet]] = {
    "about": about,
    "working": derivation,
    "near": linearised,
    "chaos": chaos,
    "schemes": schemes,
    "bifurcation": bifurcation,
    "chart": stability_chart,
    "sensitivity": sensitivity,
    "editor": editor,
}
