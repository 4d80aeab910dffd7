"""Says where along a slider the present state is lost, and how."""

import numpy as np

from models.analysis.bifurcation.losses import Cause, Loss
from models.base.formats import number_text
from models.reports.invasion import names_text
from models.scenario.model import Model
from models.scenario.sweep import Sweep

_PLACES = 50  # along a range, that a rough value tells apart at least
_OF_REST = {
    Cause.FOLD: "it meets a threshold and vanishes (a fold)",
    Cause.ESCAPES: "it moves off to infinity",
    Cause.SWINGS: "swings about it begin to grow (a Hopf point)",
    Cause.FLIPS: "each step overshoots more than the last (a flip)",
    Cause.REPELS: "small displacements begin to grow",
    Cause.ENDS: "it ceases to exist",
}
_OF_CYCLE = _OF_REST | {
    Cause.FOLD: "it meets an unstable cycle and vanishes (a fold of cycles)",
    Cause.SWINGS: "a second rhythm appears (a torus)",
    Cause.FLIPS: "its period doubles",
    Cause.SHRINKS: "it shrinks into an equilibrium (a Hopf point)",
    Cause.HALVES: "its period halves",
    Cause.LOOP: "it runs into a saddle",
}


def rough_value(sweep: Sweep, share: float) -> str:
    """Returns "about r = 1.2", with no more digits than a place on a slider has."""
    unit = 10.0 ** np.floor(np.log10((sweep.high - sweep.low) / _PLACES))
    return f"about {sweep.label} = {number_text(np.rint(sweep.value_at(share) / unit) * unit, 6)}"


def loss_text(model: Model, sweep: Sweep, loss: Loss, cycle: bool, stepped: bool = False) -> str:
    who, one = names_text(model, loss.rows) or "a species", len(loss.rows) < 2
    if loss.cause is Cause.INVADED:
        how = f"{who} can invade"
    elif loss.cause is Cause.DIES_OUT:
        how = f"{who} {'dies' if one else 'die'} out"
    else:
        how = (_OF_CYCLE if cycle else _OF_REST)[loss.cause]
    if stepped:
        how = how.replace("Hopf", "Neimark–Sacker")
    side, state = "Above" if loss.side > 0 else "Below", "cycle" if cycle else "state"
    return f"{side} {rough_value(sweep, loss.share)} the present {state} is lost: {how}."
