"""What a reader must know before trusting the run of a ramp."""

import math

import numpy as np

from models.analysis.bifurcation.ramps.account import Account
from models.analysis.bifurcation.ramps.running import RAMPS, Trail, balanced_from, underflow_time
from models.base.formats import listed, number_text, symbol_text
from models.reports.framing import usual_search
from models.reports.remarks import moment
from models.scenario.ramp import Ramp
from models.scenario.scenario import Scenario
from models.solvers.run import CUT_SHORT, Run

_UNDERFLOW = "a population gets too rare for a computer to hold, so its return cannot be followed"


def about_trail(scenario: Scenario, trail: Trail, account: Account) -> list[str]:
    """Returns notes on the run that is drawn over a diagram."""
    notes, names = [], scenario.model.system.variables
    if account.troughs:
        least = min(account.troughs.values())
        depth = (
            number_text(least, 1)
            if least > RAMPS.least_told
            else f"below {number_text(RAMPS.least_told)}"
        )
        notes.append(
            f"On the way {listed([symbol_text(names[row]) for row in account.troughs], 3)} sank to "
            f"{depth} and recovered. A real population would have died out."
        )
    if account.balanced:
        notes.append(
            "How long a run lingers beside an unstable state depends on the tiniest disturbances. "
            + (
                f"This one is nudged now and then, by 1 part in {1 / RAMPS.nudge:,.0f}."
                if trail.nudged
                else "Here those are the solver's own errors, so do not trust where it leaves."
            )
        )
    if account.known_until < trail.run.end:
        when = moment(scenario, trail.underflow).capitalize()
        notes.append(f"{when} {_UNDERFLOW}. The run is cut short; try a shorter duration.")
    if trail.run.stop in CUT_SHORT:
        notes.append("A shorter duration, or a narrower range, would let it finish.")
    elif trail.hurried:
        notes.append("This duration was chosen since a slower ramp could not be followed.")
    return notes + ["The ramp is run without the model's noise."] * scenario.noisy


def about_table(scenario: Scenario, ramp: Ramp, run: Run) -> list[str]:
    """Returns notes on a table's run, which follows the equations with no nudge."""
    search, notes = usual_search(scenario, ramp.sweep), []
    if math.isfinite(time := underflow_time(scenario, run, search.populations)):
        notes.append(f"{moment(scenario, time).capitalize()} {_UNDERFLOW}.")
    if not scenario.noisy and np.isfinite(time := balanced_from(scenario, ramp, run, search)):
        notes.append(
            f"{moment(scenario, time).capitalize()} the run is balanced on an unstable "
            "equilibrium. When it leaves may depend on errors as small as the solver's."
        )
    return notes
