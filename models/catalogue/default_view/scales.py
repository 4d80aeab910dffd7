"""How large each variable is, before any run has shown it."""

from typing import NamedTuple

import numpy as np

from models.algebra.expression import number
from models.algebra.intervals import Interval
from models.algebra.simplify import simplify
from models.analysis.equilibria.factors import AT_REST
from models.base.arrays import Array
from models.catalogue.default_view.state_space import StateSpace
from models.system.batch import Batch
from models.system.totals import amounts

SMALLEST, LARGEST = 1e-100, 1e100  # sizes whose products stay in range


class _Scaling(NamedTuple):
    flat: float = 1e-6  # relative: a narrower range is one point
    offsets: Array = np.geomspace(1e-6, 1e12, 361)  # at which a change of sign is looked for
    most_landmarks: int = 3  # on each side
    inoculum: float = 0.01  # of the whole
    over_threshold: float = 4  # a typical R₀
    least_fraction: float = 0.04  # a threshold from here to a half is a fraction of everyone
    uneven: tuple[float, ...] = (0.5, 0.3, 0.2, 0.12)  # shares on no line of symmetry


_SCALING = _Scaling()


def is_flat(low: Array, high: Array) -> Array:
    return high - low <= np.maximum(_SCALING.flat * np.maximum(np.abs(low), np.abs(high)), SMALLEST)


def rough_ranges(batch: Batch, space: StateSpace, points: Array) -> Interval:
    """Returns the ranges of the points (variables, count), or else those of the landmarks."""
    size = batch.system.size
    points = points.clip(-LARGEST, LARGEST) if points.size else np.zeros((size, 1))
    low, high = np.where(space.positive, 0.0, points.min(axis=1)), points.max(axis=1)
    for row, value in resets(batch).items():
        marks = np.append(landmarks(batch, high, row, bool(space.positive[row])), value)
        low[row], high[row] = 0.0 if space.positive[row] else marks.min(), marks.max()
    centre = np.where(space.positive & is_flat(low, high), 1.0, high)
    unknown = np.zeros(size, bool)
    for row in np.flatnonzero(is_flat(low, high) & (space.periods == 0)).tolist():
        marks = landmarks(batch, centre, row, bool(space.positive[row]))
        low[row], high[row] = marks.min(initial=low[row]), marks.max(initial=high[row])
        unknown[row] = not marks.size
    borrowed = high[space.positive & ~unknown].max(initial=0) or 1.0
    reach = np.where(space.positive, borrowed, np.abs(high))
    reach = np.where(reach < SMALLEST, 1.0, reach)
    low = np.where(unknown & ~space.positive, low - reach, low)
    high = np.where(unknown, high + reach, high)
    high = np.where(space.shares, 1.0, high)
    turns = space.periods > 0
    return Interval(
        np.where(turns, -space.periods / 2, low), np.where(turns, space.periods / 2, high)
    )


def resets(batch: Batch) -> dict[int, float]:
    """Returns, by their rows, the variables that an event sets to a fixed value."""
    system = batch.system
    values = dict(zip(system.parameter_symbols, map(number, batch.parameters[:, 0]), strict=True))
    return {
        row: after.value
        for event in system.events
        for row, after in enumerate(simplify(event.after, values))
        if after.op == "number"
    }


def landmarks(batch: Batch, centre: Array, row: int, positive: bool) -> Array:
    """Returns the nearest values of a variable at which a rate or a condition changes sign."""
    system = batch.system
    origin = 0.0 if positive else centre[row]
    found: list[float] = []
    events = [event.condition for event in system.without_delays.events]
    signed = system.derived(landmarks, lambda: system.steady([*system.changes, *events]))
    for side in (1,) if positive else (1, -1):
        states = np.repeat(centre[:, None], len(_SCALING.offsets), axis=1)
        states[row] = origin + side * _SCALING.offsets * max(abs(origin), 1.0)
        values = signed(_SCALING.offsets.shape, AT_REST, states, batch.parameters[:, 0])
        crossed = ((values[:, :-1] * values[:, 1:] <= 0) & (values[:, :-1] != 0)).any(axis=0)
        crossed[:-1] &= ((values[:, 1:-1] != 0) | (values[:, 2:] != 0) | (values[:, :-2] == 0)).all(
            axis=0
        )
        found += states[row, 1:][crossed][: _SCALING.most_landmarks].tolist()
    return np.array(found)


def uneven_shares(size: int) -> Array:
    """Returns shares that sum to 1, and lie on no line of symmetry."""
    shares = np.resize(_SCALING.uneven, size)
    return (shares / shares.sum()).round(3)


def fresh_mixture(batch: Batch, space: StateSpace) -> Array:
    """Returns all in the first compartment, with whatever else it takes to set things going.

    That is a few infectives for an epidemic, and an enzyme or a second reactant for a reaction.
    """
    system = batch.system
    values = dict(zip(system.parameters, batch.parameters[:, 0].tolist(), strict=True))
    threshold = landmarks(batch, np.ones(system.size), 0, True)
    whole = 1.0
    if values.get("N", 0) > 0:
        whole = values["N"]
    elif len(threshold) and _is_a_threshold(batch, threshold[0]):
        whole = (
            1.0
            if _SCALING.least_fraction < threshold[0] < 0.5
            else _SCALING.over_threshold * threshold[0]
        )
        whole = float(f"{whole:.1g}")
    state = np.zeros(system.size)
    state[0] = whole
    for weights, _ in amounts(batch):
        if not weights @ state:
            state[np.flatnonzero(weights)[0]] = whole / 2
    infectives = [row for row, name in enumerate(system.variables) if name[0] == "I" and row]
    for row in [*infectives, *range(1, system.size)]:
        if system.change((), AT_REST, state, batch.parameters[:, 0]).any():
            break
        state[0] -= _SCALING.inoculum * whole
        state[row] += _SCALING.inoculum * whole
    return state.clip(max=space.limits.high)


def _is_a_threshold(batch: Batch, value: float) -> bool:
    """Returns whether it stays where it is when there is more of everything else."""
    others = landmarks(batch, np.full(batch.system.size, 3.0), 0, True)
    return bool(np.isclose(others, value).any())
