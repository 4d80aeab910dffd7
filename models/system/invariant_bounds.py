"""Invariant bounds: the values 0 and 1, where a rate cannot point out (Nagumo's condition).

Each rate is enclosed by interval arithmetic on its own bound, with the other variables anywhere
inside theirs. Bounds that fail are taken away until the rest hold, so a run that starts inside them
stays there. An enclosure is too wide where terms cancel, so a true bound can be missed.
"""

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.expression import ONE, TIME, ZERO, Node, make
from models.algebra.intervals import Interval, enclose
from models.algebra.simplify import simplify
from models.base.arrays import Array, quiet
from models.system.batch import Batch
from models.system.system import System


@quiet
def invariant_bounds(
    batch: Batch,
    signed: Array | bool = False,
    granted: Array | bool = False,
    large: Array | bool = False,
) -> Interval:
    """Returns for each variable the bounds, 0 or −∞ and 1 or ∞, that hold in every lane.

    The `signed` variables may be negative whatever their rates say, and the `granted` may not. The
    `large` may start above 1.
    """
    system, size = batch.system, batch.system.size
    faces = system.derived(_faces, lambda: _faces(system))
    low = np.where(signed, -np.inf, np.zeros(size))
    high = np.where(signed | large, np.inf, np.ones(size))
    time, values = (
        Interval(np.zeros(1), np.full(1, np.inf)),
        Interval(batch.parameters, batch.parameters),
    )
    while True:
        delayed = Interval(low[system.delayed_rows], high[system.delayed_rows])
        inputs = time, Interval(low, high), delayed, values
        bounds = enclose(faces, (batch.lanes,), *inputs, outwards=False)
        least, most = (end.reshape(-1, 2, size, batch.lanes) for end in bounds)
        floors = ((least[:, 0] >= 0).all(axis=(0, 2)) | granted) & (low == 0)
        ceilings = (most[:, 1] <= 0).all(axis=(0, 2)) & (high == 1) & floors
        if (floors == (low == 0)).all() and (ceilings == (high == 1)).all():
            return Interval(low, high)
        low, high = np.where(floors, 0.0, -np.inf), np.where(ceilings, 1.0, np.inf)


def held_above_zero(batch: Batch) -> Array:
    """Marks the variables that the rates cannot take below zero, in any lane."""
    kolmogorov = batch.system.kolmogorov
    return kolmogorov if kolmogorov.all() else kolmogorov | (invariant_bounds(batch).low == 0)


def still_positive(batch: Batch, positive: Array, signed: Array, stated: Array) -> Array:
    """Returns `positive` without the `signed`, and without those that these can take below 0."""
    if not (positive & signed).any():
        return positive
    before, after = (invariant_bounds(batch, own, stated).low == 0 for own in (False, signed))
    return positive & ~signed & (after | ~before | batch.system.kolmogorov)


def _faces(system: System) -> Compiled:
    """Returns, for the rates and each event, what may not be negative at 0, nor positive at 1."""
    names = system.state_symbols
    jumps = [event.after for event in system.events]
    faces: list[Node] = []
    if system.discrete:
        jumps.append(system.rates)
    else:
        for bound in (ZERO, ONE):
            for rate, name in zip(system.rates, names, strict=True):
                looking_back = {node: node for node in system.delays}
                faces += simplify([rate], looking_back | {name: bound})
    for after in jumps:  # a jump can clear a bound from anywhere
        faces += [*after, *simplify(make("sub", one, ONE) for one in after)]
    return Compiled(faces, [TIME], names, system.delays, system.parameter_symbols)
