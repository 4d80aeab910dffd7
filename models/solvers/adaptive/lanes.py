"""The state of every lane of a batch, between two blocks of attempts."""

from typing import NamedTuple

import numpy as np

from models.algebra.lanewise import lanewise
from models.base.arrays import Array
from models.numerics.richardson import filled_in
from models.solvers.adaptive.controller import CONTROL, weight_at
from models.solvers.adaptive.dense_output import DenseOutput
from models.solvers.adaptive.history import Delays, FewHistories, ManyHistories
from models.solvers.adaptive.layout import FLOOR_SHARE, PROPOSED, TIME, TOLERANCE, UNTIL, WEIGHT
from models.solvers.adaptive.problem import problem_of
from models.solvers.adaptive.stepper import Stepper
from models.solvers.adaptive.switching import Switching
from models.solvers.run import HUGE, Run, SolverOptions, Stop
from models.system.batch import Batch


class _FirstStep(NamedTuple):
    """It is a share of the time in which the fastest variable changes by its own size."""

    share: float = 0.3  # times the fifth root of the tolerance
    time_scales: float = 10  # that a run is taken to last at least, as a start at rest has none
    if_watched: float = 1e-5  # of the run, at most: no guard can swing to and fro within this


_FIRST_STEP = _FirstStep()
_STOPS = {stop.value: stop for stop in Stop}


class Lanes:
    """The last axis of each array is the lanes."""

    def __init__(
        self,
        batch: Batch,
        starts: Array,
        until: float,
        times: Array | None,
        options: SolverOptions,
        edges: bool,
    ) -> None:
        system, count = batch.system, batch.lanes
        self.batch, self.until, self.options, self.edges = batch, until, options, edges
        self.problem, walls = problem_of(batch, starts, options.tolerance, edges)
        first = self.problem.stepper(False, False, 0)
        self.rows, self.logs = first.layout, first.equations.logs
        self.position = np.zeros((self.rows.position, count))
        self.settings = settings = np.zeros((self.rows.settings, count))
        settings[UNTIL], settings[FLOOR_SHARE] = until, options.floor
        settings[TOLERANCE], settings[WEIGHT] = options.tolerance, weight_at(options.tolerance)
        settings[self.rows.bound] = np.minimum(options.bounds or HUGE, HUGE).reshape(-1, 1)
        settings[self.rows.wall] = walls
        self.stops, self.work = np.full(count, Stop.RUNNING), np.zeros(count)
        # These three choose a lane's stepper.
        self.stiff, self.overlaps, self.slots = np.zeros((3, count), int)
        self.history: FewHistories | ManyHistories | None = None
        past = starts[:0]
        if system.delays:
            past = batch.past(np.zeros(count), starts)[system.delayed_rows]
            delays = Delays(system.delayed_rows, first.equations.delayed_logs, batch.lags, past)
            kind = FewHistories if count <= options.few_lanes else ManyHistories
            self.history = kind(delays, self.rows, until, options.tolerance)
            settings[self.rows.lags] = batch.lags
        self.switching: list[Switching] = []
        if (switches := self.problem.switches).each:
            self.switching = [
                Switching(system, switches, values, until, options)
                for values in batch.parameters.T.tolist()
            ]
            inputs = np.vstack([np.zeros(count), starts, past]).T.tolist()
            begun = list(map(Switching.begin, self.switching, inputs))
            starts = np.array(begun).T[1 : 1 + system.size]
        self.bases = starts.astype(float)
        self.output = DenseOutput(starts, self.logs, self.rows, times, options)
        self._begin(first, past)

    def _begin(self, stepper: Stepper, past: Array) -> None:
        """Sets the first position, and sizes the first step from the rates there."""
        position, rows, logs, options = self.position, self.rows, self.logs.column, self.options
        state = position[rows.coordinates] = np.where(logs, 0.0, self.bases)
        position[rows.floor] = np.where(logs, 1.0, np.maximum(-options.floor * state, 0))
        constants, time = self.constants(np.arange(len(self.stops))), position[TIME][None]
        rates = lanewise(stepper.equations.rates, constants, options.vectorised)
        slopes = rates(time, state, past)
        if singular := np.count_nonzero(undefined := np.isnan(slopes).any(axis=0)):
            slopes = filled_in(lambda at: rates(time, at, past), state)
        sizes = np.where(logs, 1.0, np.where(state != 0, state, np.inf))
        speeds = np.fmax(np.abs(slopes / sizes).max(axis=0), _FIRST_STEP.time_scales / self.until)
        longest = _FIRST_STEP.if_watched * self.until if stepper.equations.watched else np.inf
        position[PROPOSED] = np.minimum(
            _FIRST_STEP.share * options.tolerance**0.2 / speeds, longest
        )
        defined = np.isfinite(slopes).all(axis=0)
        self.stops[~defined] = Stop.UNDEFINED
        if singular:  # at a removable singularity, the run begins a hair further on
            ahead = state + CONTROL.resolution * slopes / speeds
            position[rows.coordinates] = np.where(undefined & defined, ahead, state)

    def constants(self, lanes: Array) -> Array:
        """Returns those of `Equations`, for lanes that have the same stepper."""
        if not self.switching:
            return np.concatenate([self.batch.parameters, self.bases]).take(lanes, axis=1)
        held = [self.switching[lane].constants for lane in lanes.tolist()]
        return np.concatenate([np.array(held).T.copy(), self.bases.take(lanes, axis=1)])

    def groups(self, lanes: Array) -> list[tuple[Stepper, Array]]:
        """Returns each stepper that some of these lanes use, with those lanes."""
        kinds = (self.stiff + 2 * self.overlaps + 4 * self.slots)[lanes]
        return [
            (self.problem.stepper(bool(kind & 1), bool(kind & 2), kind >> 2), lanes[kinds == kind])
            for kind in sorted(set(kinds.tolist()))
        ]

    def runs(self) -> list[Run]:
        ends = self.position[TIME]
        states = self.logs.decoded(self.position[self.rows.coordinates], self.bases)
        times, paths = zip(
            *self.output.read(ends, states, self.settings[self.rows.wall]), strict=True
        )
        events = [one.events for one in self.switching] or [0] * len(ends)
        facts = map(_STOPS.__getitem__, self.stops.tolist()), ends.tolist(), events
        return list(map(Run._make, zip(times, paths, *facts, self.work.tolist(), strict=True)))
