"""The Lyapunov exponents that go with a fate, by whichever method suits it."""

import numpy as np

from models.analysis.attractors.fates import Fate, Kind, scales_of
from models.analysis.attractors.lyapunov.estimate import Budget, Exponents, jumps, measured
from models.analysis.attractors.lyapunov.periodic import of_cycle
from models.analysis.attractors.lyapunov.swarm import Motion
from models.analysis.equilibria.search import Search
from models.base.arrays import Array
from models.solvers.run import Run, Stop
from models.system.batch import Batch


def exponents_of(
    batch: Batch, start: Array, fate: Fate, search: Search, work: float = 0.0
) -> Exponents | None:
    """Of a motion that lasts. With no `work` to spare, a torus gets only a first look, and a
    cycle only what follows from its multipliers.
    """
    if fate.exponents and (fate.kind is Kind.CHAOS or fate.exponents.work >= work):
        return fate.exponents
    if not fate.lasting:
        return fate.exponents
    periods, cycle = search.periods(batch), fate.cycle
    times, states = fate.times, fate.late
    if cycle and not (batch.step[0] or batch.forced[0] or batch.lags.any() or jumps(batch)):
        times, states = cycle.times, cycle.states  # the run itself may not have arrived yet
    seen = np.column_stack([fate.late.min(axis=1), fate.late.max(axis=1)])
    late = Run(times, states, Stop.FINISHED, float(times[-1]))
    motion = Motion(batch, start, late, scales_of(seen, periods, search), periods, search.effort)
    if cycle and fate.kind is Kind.CYCLE:
        if batch.system.is_small and not (batch.lags.any() or jumps(batch)):
            return of_cycle(motion, cycle.period)
        if not work:
            return None
    elif fate.kind is Kind.UNDECIDED and not (fate.exponents or work):
        return None  # the fate has tried
    return measured(motion, Budget(work, work, work)) or fate.exponents
