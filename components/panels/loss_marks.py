"""The marks under the sliders at which the present state, the bold run's attractor, is lost."""

import numpy as np

from components.compute.view_analysis import ViewAnalysis
from components.drawing.figure import Json
from components.panels.strips import affordable_stops, sweeps_of
from components.widgets.controls import edit_key
from models.analysis.attractors.classify import classify
from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.attractors.shooting import Cycle
from models.analysis.bifurcation.cycle_losses import losses_of_cycle
from models.analysis.bifurcation.losses import Loss, losses_of_rest
from models.analysis.stability.stability import Equilibrium
from models.reports.framing import usual_search
from models.reports.losses import loss_text
from models.scenario.sweep import Sweep


def attracting_cycle(fate: Fate) -> Cycle | None:
    cycle = fate.cycle if fate.kind is FateKind.CYCLE else None
    return cycle if cycle and cycle.stability == "stable" else None


def marks_of_rest(analysis: ViewAnalysis, point: Equilibrium | None) -> Json:
    """Returns each track's marks as [share, words]. An event may end a rest unforeseen."""
    view, batch = analysis.view, analysis.batch
    sweeps = sweeps_of(view)
    if not (sweeps and point and point.spectrum.stability == "stable") or batch.system.events:
        return {}
    todays = np.array([sweep.share_of(sweep.today(view.scenario)) for sweep in sweeps])
    search, stops = usual_search(view.followed), affordable_stops(batch, len(sweeps))
    found = losses_of_rest(batch, point, sweeps, todays, search, stops)
    return {
        edit_key(sweep.name): _marks(analysis, sweep, losses, cycle=False)
        for sweep, losses in zip(sweeps, found, strict=True)
        if losses
    }


def marks_of_cycle(analysis: ViewAnalysis, key: str) -> list[tuple[float, str]]:
    """Returns those of one track, since a cycle is too dear to follow along them all."""
    view, batch = analysis.view, analysis.batch
    sweep = next((one for one in sweeps_of(view) if edit_key(one.name) == key), None)
    if not (sweep and analysis.starts) or view.scenario.noisy:
        return []
    fate = classify(batch, analysis.start, analysis.equilibria, analysis.until, analysis.search)
    if not (cycle := attracting_cycle(fate)):
        return []
    today, search = sweep.share_of(sweep.today(view.scenario)), usual_search(view.followed, sweep)
    found = losses_of_cycle(batch, cycle, sweep, today, search)
    return _marks(analysis, sweep, found, cycle=True)


def _marks(
    analysis: ViewAnalysis, sweep: Sweep, losses: list[Loss], cycle: bool
) -> list[tuple[float, str]]:
    scenario = analysis.view.scenario
    stepped = scenario.discrete or not sweep.rows
    return [(one.share, loss_text(scenario.model, sweep, one, cycle, stepped)) for one in losses]
