"""The tabs that the server computes, by their name in a link. A closed one is never computed."""

from collections.abc import Callable
from dataclasses import replace

from components.compute.pieces import MOST_PIECES
from components.compute.view_analysis import ViewAnalysis, analyse_view
from components.state.view import View
from components.tabs.about import about
from components.tabs.bifurcation import bifurcation
from components.tabs.chaos import chaos
from components.tabs.derivation import derivation
from components.tabs.editor import editor
from components.tabs.linearised import linearised
from components.tabs.outcomes.tool import outcomes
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
    "outcomes": outcomes,
    "chart": stability_chart,
    "sensitivity": sensitivity,
    "editor": editor,
}


def finished_sheet(view: View) -> Sheet:
    """Returns the open tab after all its pieces, for which the page would ask one by one."""
    return SHEETS[view.option("tab")](replace(analyse_view(view), pieces=MOST_PIECES))
