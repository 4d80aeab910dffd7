"""The swarm of a flow whose rates are continuous in the state.

The runs are stepped alone, by Dormand–Prince or, if stiff, by the Rosenbrock pair. A block of
steps is then turned into matrices that carry the gaps, by the commutator-free Magnus method of
order four with the exact Jacobian. Being made of exponentials it is stable however stiff the
flow, and the volume that it gives is the integral of the divergence.
"""

from dataclasses import replace
from itertools import islice
from math import factorial

import numpy as np

from models.algebra.expression import walk
from models.analysis.attractors.lyapunov.swarm import (
    FLOOR,
    Directions,
    Motion,
    Swarm,
    as_runs,
    lanes_for,
)
from models.base.arrays import Array, as_matrices, eigenvalues
from models.solvers.dormand_prince import Stepper
from models.solvers.ordinary import held_rates
from models.solvers.record import Record, horner
from models.solvers.rosenbrock import Rosenbrock
from models.solvers.run import BATCH_STEP, SWITCHING, Run
from models.solvers.stepping import stepping
from models.solvers.switching import Switching
from models.system.batch import Batch
from models.system.periods import wrapped
from models.system.simplices import held_to_level

GAUSS = 0.5 + np.array([-1, 1]) * 3**0.5 / 6  # shares of a step at which the Jacobian is taken
_LEAN = 0.25 + np.array([1, -1]) * 3**0.5 / 6  # their weights in the first exponential
_TAYLOR_ORDER, _TAYLOR_REACH = 6, 0.5  # which leaves 2e-6 of a matrix's exponential

_TOLERANCE, _STIFF_TOLERANCE = 2e-5, 1e-4
_BIAS, _STIFF_BIAS = 4e-3, 0.03
_DRIVEN_TOLERANCE = 3e-6  # there no exponent is known to be 0, which would show up an error
# At a corner the Jacobian jumps, and only a short step across it places the jump well.
_CORNERS, _CORNER_TOLERANCE, _CORNER_BIAS = ("abs", "max", "min"), 1e-6, 0.01
_STIFF_DECAY = 1.0  # the fastest rate of decay, times the mean gap in a traced run
_SAMPLES = 200  # of the late part, for that rate
_MOST_LANES = 48
_BLOCK = 32  # steps
_STEPS_A_RENEWAL = 8  # an explicit step parts two gaps by e³ at most
_HORIZON = 1e4  # lengths of the late part, which no budget reaches
_STEP_WORK = 1.5 * BATCH_STEP
_LANE_WORK = 0.035, 0.004  # of one lane's step: for each variable, and for each pair of them


class FlowSwarm(Swarm):
    def __init__(self, motion: Motion) -> None:
        size = motion.batch.system.size
        super().__init__(motion, lanes_for(size, _MOST_LANES))
        times, starts = self._spread()
        batch = held_to_level(motion.batch.take(np.zeros(self.lanes, int)), starts)
        batch = replace(batch, system=batch.system.without_delays)
        until = float(times[-1] + _HORIZON * np.ptp(times))
        stiff = _is_stiff(motion)
        tolerance, self.bias = (_STIFF_TOLERANCE, _STIFF_BIAS) if stiff else (_TOLERANCE, _BIAS)
        if not stiff and batch.timed:
            tolerance = _DRIVEN_TOLERANCE
        if not stiff and any(node.op in _CORNERS for node in walk(batch.system.rates)):
            tolerance, self.bias = _CORNER_TOLERANCE, _CORNER_BIAS
        tolerance = motion.tightened(tolerance)
        self._renewal = 1 if stiff else _STEPS_A_RENEWAL
        self._switching = switching = Switching(batch, until, tolerance)
        self._stepper = (
            Rosenbrock(batch.system, switching, starts, until, tolerance, motion.floor)
            if stiff
            else Stepper(starts, motion.one_signed, until, tolerance, FLOOR)
        )
        self._stepper.expect(motion.peaks)
        self._turned = np.zeros(starts.shape)  # taken off the angles
        self._stepper.time = times
        self._record = Record(size, self.lanes, until)
        effort = replace(motion.effort, bounds=(), steps=np.iinfo(int).max)
        self._steps = stepping(
            self._stepper, self._record, held_rates(switching), effort, switching
        )
        self._seen: list[tuple[Array, Array]] = []
        lane_work = _LANE_WORK[0] * size + _LANE_WORK[1] * size**2
        self._step_work = (_STEP_WORK + self.lanes * lane_work) * (2 if stiff else 1)

    def _advance(self) -> None:
        turns = self._switching.turns.sum()
        for _ in islice(self._steps, _BLOCK):
            before, turns = turns, self._switching.turns.sum()
            self.work += SWITCHING * (turns > before)
        self.work += _BLOCK * self._step_work
        self._carry_gaps()
        # An angle that kept growing would loosen its own error control.
        state = wrapped(self._stepper.state, self.motion.periods)
        self._turned, self._stepper.state = self._turned + self._stepper.state - state, state

    def paths(self) -> list[Run]:
        times, states = zip(*self._seen, strict=True)
        return as_runs(np.vstack(times), np.concatenate(states, axis=1))

    def _carry_gaps(self) -> None:
        """Through the steps on record, which is then emptied."""
        record, stepper = self._record, self._stepper
        numbers = np.arange(max(record.count.max(), 1))[:, None]
        slots = record.lanes * record.capacity + np.minimum(numbers, record.count - 1).clip(0)
        begins, curves = record.begins[slots], record.coefficients[:, :, slots]
        lengths = np.where(numbers < record.count, record.lengths[slots], 0.0)
        record.count[:] = 0
        ends = np.stack([begins, begins + lengths / 2], axis=1).reshape(-1, self.lanes)
        points = np.stack([curves[0], horner(curves, np.array(0.5))], axis=2)
        self._seen.append(
            (ends, points.reshape(len(points), -1, self.lanes) + self._turned[:, None])
        )
        self._watch(curves[0])
        if not self.motion.effort.overdue:
            self.lost |= ~stepper.running
        early, late = (
            jacobians(self.motion.batch, self.directions, begins + at * lengths, horner(curves, at))
            * lengths[:, :, None, None]
            for at in GAUSS
        )
        carriers, volumes = carried(early, late)
        for first in range(0, len(carriers), self._renewal):
            some, gaps = slice(first, first + self._renewal), self._gaps
            for matrices in carriers[some]:
                gaps = matrices @ gaps
            self._renew(gaps, lengths[some].sum(axis=0), volumes[some].sum(axis=0))


def jacobians(batch: Batch, directions: Directions, times: Array, states: Array) -> Array:
    """(..., directions, directions) of one setting, at times (...) and states (variables, ...)."""
    system, flat = batch.system.without_delays, states.reshape(len(states), -1)
    rows = system.jacobian((times.size,), (times.ravel(),), flat, (), batch.parameters[:, 0])
    slopes = as_matrices(np.nan_to_num(rows, copy=False, posinf=0, neginf=0), system.size)
    moved = (slopes.reshape(-1, system.size) @ directions.basis).reshape(
        *times.shape, len(flat), -1
    )
    return directions.shares(moved)


def carried(early: Array, late: Array) -> tuple[Array, Array]:
    """The matrices that carry a gap through steps, and the logarithms of their determinants.

    From the Jacobians at the two `GAUSS` points of each step, times its length.
    """
    first = _exponentials(_LEAN[0] * early + _LEAN[1] * late)
    second = _exponentials(_LEAN[1] * early + _LEAN[0] * late)
    return second @ first, np.einsum("...ii", early + late) / 2


def _exponentials(matrices: Array) -> Array:
    """By scaling and squaring, each matrix as often as it needs."""
    size = matrices.shape[-1]
    flat = matrices.reshape(-1, size, size)
    norms = np.sqrt(np.einsum("lij,lij->l", flat, flat))
    halvings = np.frexp(norms / _TAYLOR_REACH)[1].clip(0)
    small = flat * np.exp2(-halvings)[:, None, None]
    result = small / factorial(_TAYLOR_ORDER)
    for power in range(_TAYLOR_ORDER - 1, -1, -1):
        result.reshape(len(flat), -1)[:, :: size + 1] += 1 / factorial(power)
        if power:
            result = small @ result
    for count in range(halvings.max(initial=0)):
        some = result[again := np.flatnonzero(halvings > count)]
        result[again] = some @ some
    return result.reshape(matrices.shape)


def _is_stiff(motion: Motion) -> bool:
    """Whether stability would keep explicit steps shorter than those of the run that was seen."""
    times, states = motion.late.times, motion.late.states
    places = np.linspace(0, len(times) - 2, _SAMPLES).astype(int)
    slopes = jacobians(motion.batch, Directions(motion), times[places], states[:, places])
    decays = -eigenvalues(slopes).real.min(axis=1)
    return bool(np.mean(decays * np.diff(times)[places]) > _STIFF_DECAY)
