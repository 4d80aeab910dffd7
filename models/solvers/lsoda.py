"""One stiff or long run, handed to scipy's LSODA."""

import warnings

import numpy as np

from models.arrays import Array
from models.batch import Batch
from models.solvers.dormand_prince import why_stalled
from models.solvers.pulses import has_pulses
from models.solvers.run import HUGE, Effort, Run, Stop

# A failed step is reported on the run, so scipy's warning would only repeat it.
warnings.filterwarnings("ignore", message="lsoda: ")


def solve_alone(
    batch: Batch, start: Array, until: float, times: Array | None, effort: Effort
) -> Run:
    from scipy.integrate import LSODA  # slow to import, and most runs never need it

    system, parameters = batch.system, list(batch.parameters[:, 0])
    change = system.change.unstacked

    def jacobian(time: float, state: Array) -> Array:
        slopes = system.change_slopes((), (np.float64(time),), state, parameters)
        return np.nan_to_num(slopes.reshape(len(state), -1), posinf=0, neginf=0)

    sizes = np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0)
    # A multistep method drifts more than Runge–Kutta at the same tolerance.
    tolerance = max(effort.tolerance / 30, 1e-13)
    solver = LSODA(
        lambda t, state: change((np.float64(t),), state, parameters),
        0.0,
        start,
        until,
        max_step=until / 5000 if has_pulses(system) else np.inf,
        rtol=tolerance,
        atol=tolerance * sizes * np.where(system.keeps_sign, 1e-100, 1e-3),
        jac=jacobian if system.is_small else None,
    )
    steps = min(effort.steps, effort.cells // (5 * system.size)) if times is None else effort.steps
    moments, states = [0.0], [start]
    end, state, stop = 0.0, start, Stop.STEP_LIMIT
    for _ in range(steps):
        solver.step()
        size = np.abs(solver.y).max()
        if solver.status == "failed" or not size <= HUGE or solver.t - end <= 1e-14 * end:
            stop = why_stalled(np.abs(state).max(), np.abs(start).max())
            break
        end, state = solver.t, solver.y
        if times is None:
            moments.append(end)
            states.append(state)
        elif len(moments) < len(times) and times[len(moments)] <= end:
            due = times[len(moments) : np.searchsorted(times, end, side="right")]
            moments.extend(due)
            states.extend(solver.dense_output()(due).T)
        if solver.status == "finished" or effort.overdue:
            stop = Stop.FINISHED if solver.status == "finished" else Stop.TIME_LIMIT
            break
    return Run(np.array(moments), np.array(states).T, stop, float(end))
