"""How large each variable is, before any run has shown it."""

import numpy as np

from models.algebra.expression import number
from models.algebra.intervals import Interval
from models.algebra.simplify import simplify
from models.analysis.equilibria.factors import AT_REST
from models.base.arrays import Array
from models.catalogue.default_view.ground import Ground
from models.system.batch import Batch
from models.system.totals import amounts

SMALLEST, LARGEST = 1e-100, 1e100  # sizes whose products stay in range
_FLAT = 1e-6  # relative: a narrower range is one point
_OFFSETS = np.geomspace(1e-6, 1e12, 361)
_MOST_LANDMARKS = 3
_INOCULUM = 0.01  # of the whole
_OVER_THRESHOLD = 4  # a typical R₀
_LEAST_FRACTION = 0.04  # a threshold from here to a half is taken for a fraction of everyone
_UNEVEN = (0.5, 0.3, 0.2, 0.12)


def is_flat(low: Array, high: Array) -> Array:
    return high - low <= np.maximum(_FLAT * np.maximum(np.abs(low), np.abs(high)), SMALLEST)


def rough_ranges(batch: Batch, ground: Ground, points: Array) -> Interval:
    """Those of the points (variables, count). Where they give none, those of the landmarks."""
    size = batch.system.size
    points = points.clip(-LARGEST, LARGEST) if points.size else np.zeros((size, 1))
    low, high = np.where(ground.positive, 0.0, points.min(axis=1)), points.max(axis=1)
    for row, value in resets(batch).items():
        marks = np.append(landmarks(batch, high, row, bool(ground.positive[row])), value)
        low[row], high[row] = 0.0 if ground.positive[row] else marks.min(), marks.max()
    centre = np.where(ground.positive & is_flat(low, high), 1.0, high)
    unknown = np.zeros(size, bool)
    for row in np.flatnonzero(is_flat(low, high) & (ground.periods == 0)).tolist():
        marks = landmarks(batch, centre, row, bool(ground.positive[row]))
        low[row], high[row] = marks.min(initial=low[row]), marks.max(initial=high[row])
        unknown[row] = not marks.size
    borrowed = high[ground.positive & ~unknown].max(initial=0) or 1.0
    reach = np.where(ground.positive, borrowed, np.abs(high))
    reach = np.where(reach < SMALLEST, 1.0, reach)
    low = np.where(unknown & ~ground.positive, low - reach, low)
    high = np.where(unknown, high + reach, high)
    high = np.where(ground.shares, 1.0, high)
    turns = ground.periods > 0
    return Interval(
        np.where(turns, -ground.periods / 2, low), np.where(turns, ground.periods / 2, high)
    )


def resets(batch: Batch) -> dict[int, float]:
    """By their rows, the variables that an event sets to a fixed value."""
    system = batch.system
    values = dict(zip(system.parameter_symbols, map(number, batch.parameters[:, 0]), strict=True))
    return {
        row: after.value
        for event in system.events
        for row, after in enumerate(simplify(event.after, values))
        if after.op == "number"
    }


def landmarks(batch: Batch, centre: Array, row: int, positive: bool) -> Array:
    """The nearest values of one variable at which a rate, or an event's condition, changes sign."""
    system = batch.system
    origin = 0.0 if positive else centre[row]
    found: list[float] = []
    events = [event.condition for event in system.without_delays.events]
    signed = system.derived(landmarks, lambda: system.steady([*system.changes, *events]))
    for side in (1,) if positive else (1, -1):
        states = np.repeat(centre[:, None], len(_OFFSETS), axis=1)
        states[row] = origin + side * _OFFSETS * max(abs(origin), 1.0)
        values = signed(_OFFSETS.shape, AT_REST, states, batch.parameters[:, 0])
        crossed = ((values[:, :-1] * values[:, 1:] <= 0) & (values[:, :-1] != 0)).any(axis=0)
        crossed[:-1] &= ((values[:, 1:-1] != 0) | (values[:, 2:] != 0) | (values[:, :-2] == 0)).all(
            axis=0
        )
        found += states[row, 1:][crossed][:_MOST_LANDMARKS].tolist()
    return np.array(found)


def uneven_shares(size: int) -> Array:
    """They sum to 1, and lie on no line of symmetry."""
    shares = np.resize(_UNEVEN, size)
    return (shares / shares.sum()).round(3)


def fresh_mixture(batch: Batch, ground: Ground) -> Array:
    """All in the first compartment, with whatever else it takes to set things going.

    That is a few infectives for an epidemic, and an enzyme or a second reactant for a reaction.
    """
    system = batch.system
    values = dict(zip(system.parameters, batch.parameters[:, 0].tolist(), strict=True))
    threshold = landmarks(batch, np.ones(system.size), 0, True)
    whole = 1.0
    if values.get("N", 0) > 0:
        whole = values["N"]
    elif len(threshold) and _is_a_threshold(batch, threshold[0]):
        whole = 1.0 if _LEAST_FRACTION < threshold[0] < 0.5 else _OVER_THRESHOLD * threshold[0]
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
        state[0] -= _INOCULUM * whole
        state[row] += _INOCULUM * whole
    return state.clip(max=ground.limits.high)


def _is_a_threshold(batch: Batch, value: float) -> bool:
    """Whether it stays where it is when there is more of everything else."""
    others = landmarks(batch, np.full(batch.system.size, 3.0), 0, True)
    return bool(np.isclose(others, value).any())
