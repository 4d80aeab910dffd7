"""Which variables to plot, and which layers, when there are more than two."""

from typing import NamedTuple

import numpy as np

from models.algebra.expression import names_in
from models.analysis.attractors.selection import selected
from models.catalogue.default_view.pilot import Pilot, PilotRun
from models.scenario.model import Model


class _Projecting(NamedTuple):
    alike: float = 0.95  # a correlation from which two variables make no plane
    faithful: float = 0.8  # the mean cosine between a slice's field and the default run


_PROJECTING = _Projecting()


def axes_for(model: Model, flight: PilotRun) -> tuple[int, ...]:
    """Returns all three if their motion is irregular, and else the first and one unlike it."""
    system = model.system
    if system.size < 3:
        return model.axes
    if system.size == 3 and flight.rhythm and flight.rhythm.irregular and not system.discrete:
        return 0, 2, 1
    driving = names_in(system.rates)
    rows = [row for row, name in enumerate(system.variables) if name in driving]
    rows = [row for row in rows if names_in([system.rates[row]]) & set(system.variables)]
    if len(rows) < 2 or len(flight.run.times) < 2:
        return model.axes
    first, *others = rows
    if system.variables[first] == "S" and "I" in system.variables:
        return first, system.variables.index("I")
    likeness = np.nan_to_num(np.abs(np.corrcoef(flight.run.states[rows])[0, 1:]), nan=1.0)
    return first, others[int(np.argmax(likeness < _PROJECTING.alike))]


def layers_for(pilot: Pilot, flight: PilotRun, axes: tuple[int, ...]) -> dict[str, bool]:
    """Returns the layers to hide.

    In a projection manifolds seem to cross the runs, and so may a slice's field. In a map of
    populations they only bury the dots.
    """
    batch, states, rows = pilot.batch, flight.run.states, list(axes[:2])
    if batch.system.size < 3:
        return {"manifolds": False} if batch.system.discrete and pilot.found.populations else {}
    central = selected(pilot.found, pilot.sizes, fate=flight.fate)
    sliced = np.repeat(
        central.state[:, None] if central else states[:, -1:], states.shape[1], axis=1
    )
    sliced[rows] = states[rows]
    true, shown = (
        batch.system.change(one.shape[1:], [flight.run.times], one, batch.parameters[:, 0])[rows]
        / np.ptp(states[rows], axis=1, keepdims=True)
        for one in (states, sliced)
    )
    cosines = np.nan_to_num((true * shown).sum(axis=0) / (np.hypot(*true) * np.hypot(*shown)))
    distances = np.hypot(*true) * np.gradient(flight.run.times) if len(cosines) > 1 else 1.0
    faithful = len(axes) == 2 and np.sum(cosines * distances) >= _PROJECTING.faithful * np.sum(
        distances
    )
    return {"manifolds": False} | ({} if faithful else {"field": False, "nullclines": False})
