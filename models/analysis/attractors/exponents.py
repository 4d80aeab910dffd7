"""The Lyapunov exponents that go with a fate."""

from typing import NamedTuple

from models.analysis.attractors.fate import Fate, FateKind, scales_of
from models.analysis.attractors.variational.lyapunov import Exponents, LyapunovOptions, measure
from models.analysis.attractors.variational.monodromy import cycle_exponents
from models.analysis.attractors.variational.tangent import Motion, TangentSpace, has_jumps
from models.analysis.equilibria.search import Search
from models.base.arrays import Array, quiet
from models.solvers.run import Run, Stop
from models.system.batch import Batch


class _Spectra(NamedTuple):
    least_work: float = 5000  # for a torus, or a motion that is undecided


_SPECTRA = _Spectra()


@quiet
def exponents_of(
    batch: Batch, start: Array, fate: Fate, search: Search, work: float = 0.0
) -> Exponents | None:
    """Returns all that can be measured of a motion that lasts.

    With no `work` to spare, a torus gets only a first look, and a cycle only its multipliers.
    """
    first, cycle, periods = fate.exponents, fate.cycle, search.periods(batch)
    if first or not fate.lasting or (fate.kind is FateKind.UNDECIDED and not work):
        return first
    late = Run(fate.times, fate.late, Stop.FINISHED, float(fate.times[-1]))
    motion = Motion(batch, start, late, scales_of(fate.late, periods, search), periods)
    if cycle and fate.kind is FateKind.CYCLE:
        if not (batch.step[0] or batch.lags.any()):  # the run itself may not have arrived yet
            motion = motion._replace(
                late=late._replace(times=cycle.origin + cycle.times, states=cycle.states)
            )
        if batch.system.is_small and not (batch.lags.any() or has_jumps(batch)):
            return cycle_exponents(TangentSpace(motion), cycle.period)
        if not work:
            return None
    work = max(work, _SPECTRA.least_work)
    return measure(motion, LyapunovOptions(work, work, work, work, ensemble=0))
