"""Whether a run has come to rest, and is not only passing slowly by.

Beside a stable equilibrium it has. Anywhere else the point must pass for a root. If that is
unstable the run must stay until any displacement would have grown, and no population that is merely
rare may be able to invade.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.fate import Fate, FateKind
from models.analysis.equilibria.confirmation import confirmed
from models.analysis.equilibria.factors import branches_of
from models.analysis.equilibria.roots import Guesses, converge
from models.analysis.stability.stability import Equilibrium, with_spectra
from models.base.arrays import Array, quiet
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.switches import switches_of
from models.system.totals import levels


class _Rests(NamedTuple):
    e_folds: float = 50  # in which a displacement of one rounding error outgrows any tolerance
    polishing_steps: int = 30
    polishing_reach: float = 10  # times the distance that counts as having arrived


_RESTS = _Rests()


def nearest_points(
    points: Array,
    low: Array,
    high: Array,
    sizes: Array,
    periods: Array,
    arrived: float,
    clearly: float,
) -> Array:
    """Returns the point that each lane's box from `low` to `high` has clearly arrived at, or −1.

    The points are (variables, points, lanes), and at least two. NaN stands for none.
    """
    offsets = np.abs(wrapped(points - (low + high)[:, None] / 2, periods))
    distances = ((offsets + (high - low)[:, None] / 2) / sizes[:, None]).max(axis=0)
    distances[np.isnan(distances)] = np.inf
    nearest, second = np.sort(distances, axis=0)[:2]
    clear = (nearest < arrived) & (nearest * clearly <= second)
    return np.where(clear, distances.argmin(axis=0), -1)


def confirmed_rest(
    batch: Batch,
    fate: Fate,
    point: Equilibrium | None,
    sizes: Array,
    periods: Array,
    arrived: float,
    still: float,
    long_after: bool,
) -> Fate | None:
    """Returns the rest of a run that has stayed still. Until `long_after`, it must be at a root."""
    end = wrapped(fate.late[:, -1], periods)
    if not (point or batch.forced[0]):
        point = polished(batch, end, sizes, _RESTS.polishing_reach * arrived)
    if point is None:
        held = batch.timed or switches_of(batch.system).on_state or batch.step[0]
        plain = np.where(np.abs(end) < still * sizes, 0.0, end)
        return (
            replace(fate, kind=FateKind.EQUILIBRIUM, state=plain) if held and long_after else None
        )
    if point.spectrum.stability == "unstable":
        folds = point.spectrum.growth[0] * np.ptp(fate.times) / (batch.step[0] or 1)
        if folds < _RESTS.e_folds:
            return None
    return replace(fate, kind=FateKind.EQUILIBRIUM, state=point.state, point=point)


@quiet
def polished(batch: Batch, end: Array, sizes: Array, reach: float) -> Equilibrium | None:
    """Returns the equilibrium within `reach` of a run's end, which the search may have missed."""
    ((_, level),) = levels(batch)
    branches = branches_of(level.system)
    lanes = np.zeros(branches.count, int)
    guesses = Guesses(
        end[:, None] * ~branches.pinned, np.arange(len(lanes)), level.parameters[:, lanes]
    )
    ends = converge(branches, guesses, sizes, _RESTS.polishing_steps)
    guesses = guesses._replace(states=ends.points)
    states, radii, valid = confirmed(level.system, guesses, sizes)
    moved = np.where(valid, np.abs((states.T - end) / sizes).max(axis=1), np.inf)
    if not moved.min() < reach:
        return None
    best = [int(moved.argmin())]
    return with_spectra(level, states[:, best], radii[:, best], thorough=True)[0]
