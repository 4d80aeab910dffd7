"""The one adaptive loop, for ordinary and delay differential equations.

Every lane has its own step, method and reason for stopping. Lanes advance in blocks of attempts: a
few one by one on floats, and many together as arrays. Between blocks a lane may change between the
explicit method and the stiff one, by Hairer's test of the step against the fastest decay.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from models.algebra.compiler import Compiled
from models.algebra.intervals import around, enclose
from models.algebra.lanewise import lanewise
from models.base import limits, progress
from models.base.arrays import Array
from models.base.budget import checkpoint
from models.base.errors import InputError
from models.numerics.richardson import filled_in
from models.solvers.attempt import (
    ATTEMPTS,
    CONTROL,
    FLOOR_SHARE,
    PROPOSED,
    STIFFNESS,
    TIME,
    TOLERANCE,
    UNDEFINED,
    UNTIL,
    WEIGHT,
    Functions,
    Stepper,
)
from models.solvers.dense_output import DenseOutput
from models.solvers.equations import decoded
from models.solvers.history import Delays, FewHistories, ManyHistories, with_history_in_the_rates
from models.solvers.methods.method import interpolate
from models.solvers.methods.runge_kutta import DORMAND_PRINCE_5, DORMAND_PRINCE_8
from models.solvers.problem import problem_of
from models.solvers.run import HUGE, WORK, Run, SolverOptions, Stop
from models.solvers.switching import Switching
from models.system.batch import Batch


class _Rules(NamedTuple):
    high_order: float = (
        1e-6  # a tighter tolerance takes the method of order 8, if there is no delay
    )
    few_lanes: int = 14  # more are quicker as arrays
    most_traced: int = 6000  # operations: a larger step gains too little from floats to be compiled
    first_block: int = 16  # attempts. A block is an eighth of those so far, within these two
    longest_block: int = 128
    # The first step is a share of the time in which the fastest variable changes by its own size.
    first_step: float = 0.3  # times the fifth root of the tolerance
    time_scales: float = 10  # that a run is taken to last at least, as a start at rest has none
    first_watched: float = 1e-5  # of the run: no guard can swing to and fro within this
    seed: float = 1e-15  # of a lane's largest variable: the size of one that has stood at zero
    signed: float = (
        1e-3  # of its peak: a variable that has been less negative may have only rounded
    )
    stiff: float = 0.6  # of the limit of stability: above it the stiff method takes over
    doubtful: float = 0.08  # and above this it gets a trial, in a long run
    long: float = 1000  # steps left
    gain: float = 1.3  # times the explicit method's steps: with shorter ones, it hands back
    patience: float = 60  # steps: a lane with fewer left keeps its method
    overlapping: float = 3  # delays: a longer step is worth its sweeps
    many_delays: float = 130  # if the rest of the run has this many
    rounding_margin: float = 100  # times the step: a noisy rate's error is allowed for this long
    rounding_time: float = 1e-3  # or for this share of the time so far
    crawl: float = 1e-6  # of the time: a block that gains less, and meets NaN, has stalled
    near_overflow: float = 1e150  # a product of two such values is HUGE
    blow_up: float = 20  # a stall above this size, and this many times the start, is a blow-up


_RULES = _Rules()


def solve_adaptive(
    batch: Batch,
    starts: Array,
    until: float,
    times: Array | None,
    options: SolverOptions,
    edges: bool,
) -> list[Run]:
    """Returns a run for each column of `starts` (variables, lanes). No delay may be zero."""
    lanes = _Lanes(with_history_in_the_rates(batch), starts, until, times, options, edges)
    while (running := np.flatnonzero(lanes.stops == Stop.RUNNING)).size:
        lanes.advance(running)
        lanes.review(running)
    return lanes.runs()


class _Lanes:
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
        precise = options.tolerance < _RULES.high_order and not system.delays
        explicit = DORMAND_PRINCE_8 if precise else DORMAND_PRINCE_5
        self._batch, self._until, self._options, self._edges = batch, until, options, edges
        self._few = 0 if options.vectorised else _RULES.few_lanes
        self._problem, walls = problem_of(batch, starts, explicit, edges)
        first = self._problem.stepper(False, False, 0)
        self._rows = rows = first.layout
        self._logs = first.equations.logs
        self._settings = np.zeros((rows.settings, count))
        self._settings[[UNTIL, TOLERANCE, FLOOR_SHARE]] = (
            [until],
            [options.tolerance],
            [options.floor],
        )
        weight = math.sqrt(options.tolerance / CONTROL.overstated_below)
        self._settings[WEIGHT] = min(max(weight, CONTROL.least_weight), 1)
        self._settings[rows.bound] = np.minimum(options.bounds or HUGE, HUGE).reshape(-1, 1)
        self._settings[rows.wall] = walls
        self._position = np.zeros((rows.position, count))
        self.stops = np.full(count, Stop.RUNNING)
        self._stiff, self._overlaps, self._stalling = np.zeros((3, count), bool)
        self._slots, (self._work, self._noise) = np.zeros(count, int), np.zeros((2, count))
        self._level, self._retry, self._wait = np.zeros((3, count))
        self._history: FewHistories | ManyHistories | None = None
        past = starts[:0]
        if system.delays:
            past = batch.past(np.zeros(count), starts)[system.delayed_rows]
            delays = Delays(system.delayed_rows, self._logs[system.delayed_rows], batch.lags, past)
            kind = FewHistories if count <= self._few else ManyHistories
            self._history = kind(delays, rows, until, options.tolerance)
            self._settings[rows.lags] = batch.lags
        self._switching: list[Switching] = []
        if (switches := self._problem.switches).each:
            self._switching = [
                Switching(system, switches, values, until, options.tolerance)
                for values in batch.parameters.T.tolist()
            ]
            inputs = np.vstack([np.zeros(count), starts, past]).T.tolist()
            begun = list(map(Switching.begin, self._switching, inputs))
            starts = np.array(begun).T[1 : 1 + system.size]
        self._bases, self._peaks = starts.astype(float), np.abs(starts)
        self._start_sizes = self._peaks.max(axis=0)
        self._output = DenseOutput(starts, self._logs, rows, times, options)
        self._begin(first, past)

    def _begin(self, stepper: Stepper, past: Array) -> None:
        """Sizes the first step from the first rates."""
        position, rows, logs = self._position, self._rows, self._logs[:, None]
        lanes, tolerance = np.arange(len(self.stops)), self._options.tolerance
        state = position[rows.coordinates] = np.where(logs, 0.0, self._bases)
        position[rows.floor] = np.where(logs, 1.0, np.maximum(-self._options.floor * state, 0))
        self._set_floors(lanes)
        rates = lanewise(stepper.equations.rates, self._constants(lanes), self._options.vectorised)
        slopes = rates(position[TIME][None], state, past)
        undefined = np.isnan(slopes).any(axis=0)
        if undefined.any():
            slopes = filled_in(lambda at: rates(position[TIME][None], at, past), state)
        speeds = np.abs(slopes / np.where(logs, 1.0, np.where(state != 0, state, np.inf))).max(
            axis=0
        )
        speeds = np.fmax(speeds, _RULES.time_scales / self._until)
        position[PROPOSED] = _RULES.first_step * tolerance**0.2 / speeds
        if stepper.equations.watched:
            position[PROPOSED] = np.minimum(position[PROPOSED], _RULES.first_watched * self._until)
        self.stops[~np.isfinite(slopes).all(axis=0)] = Stop.UNDEFINED
        if undefined.any():  # at a removable singularity, the run begins a hair further on
            ahead = state + CONTROL.resolution * slopes / speeds
            position[rows.coordinates] = np.where(
                undefined & (self.stops == Stop.RUNNING), ahead, state
            )
        self._choose_overlaps(lanes)

    def _constants(self, lanes: Array) -> Array:
        if not self._switching:
            return np.concatenate([self._batch.parameters[:, lanes], self._bases[:, lanes]])
        held = [self._switching[lane].constants for lane in lanes.tolist()]
        return np.concatenate([np.array(held).T, self._bases[:, lanes]])

    def _groups(self, lanes: Array) -> list[tuple[Stepper, Array]]:
        """Returns each stepper that some of these lanes use, with those lanes."""
        kinds = self._stiff[lanes] + 2 * self._overlaps[lanes] + 4 * self._slots[lanes]
        return [
            (self._problem.stepper(bool(kind & 1), bool(kind & 2), kind >> 2), lanes[kinds == kind])
            for kind in sorted(set(kinds.tolist()))
        ]

    def advance(self, running: Array) -> None:
        """Takes each of these lanes through a block of attempts."""
        self._before = self._position[:, running]
        made = int(self._before[ATTEMPTS].min())
        count = min(max(made // 8, _RULES.first_block), _RULES.longest_block)
        for stepper, lanes in self._groups(running):
            attempts = self._position[ATTEMPTS, lanes]
            few = len(lanes) <= self._few and not isinstance(self._history, ManyHistories)
            if few and stepper.operations <= _RULES.most_traced:
                self._on_floats(stepper, lanes, count)
            else:
                self._on_arrays(stepper, lanes, count)
            attempts = self._position[ATTEMPTS, lanes] - attempts
            self._work[lanes] += attempts * (stepper.operations / WORK.operations)

    def _on_floats(self, stepper: Stepper, lanes: Array, count: int) -> None:
        rows, attempt = self._rows, stepper.on_floats.at_one_point
        steps, counts = list[Sequence[float]](), list[int]()
        accepted, turns, length = rows.accepted, rows.turns, rows.length
        tables = self._position[:, lanes], self._settings[:, lanes], self._constants(lanes)
        for lane, result, settings, constants in zip(
            lanes.tolist(), *(one.T.tolist() for one in tables), strict=True
        ):
            history = self._history.each[lane] if isinstance(self._history, FewHistories) else None
            past: Sequence[float] = ()
            counts.append(-len(steps))
            # Only a long run repays the compiling of a second step.
            long = result[ATTEMPTS] >= _RULES.long
            bare = stepper.bare.on_floats.at_one_point if long else attempt
            wanted = self._output.wanted_after(result[TIME]) if long else 0.0
            for _ in range(count):
                if history:
                    past = history.look(
                        result[TIME], result[PROPOSED], stepper.shares, stepper.equations.overlaps
                    )
                read = result[TIME] + result[PROPOSED] >= wanted
                result = (attempt if read else bare)(result, settings, constants, past)
                if result[accepted]:
                    if history:
                        history.remember(result)
                    if result[turns]:
                        result, constants = self._turn(
                            stepper, lane, list(result), settings, constants
                        )
                    if read:
                        steps.append(result)
                        wanted = wanted and self._output.wanted_after(result[TIME])
                elif not result[length] > 0:
                    break
            counts[-1] += len(steps)
            self._position[:, lane] = result[: rows.position]
        if steps:
            table = np.fromiter(chain.from_iterable(steps), float).reshape(len(steps), -1)
            self._output.add(lanes.repeat(counts), table.T, stepper.method)

    def _on_arrays(self, stepper: Stepper, lanes: Array, count: int) -> None:
        rows, history, steps = self._rows, self._history, []
        result, settings = self._position[:, lanes], self._settings[:, lanes]
        constants, past = self._constants(lanes), result[:0]
        functions = _bound(stepper, constants, self._options.vectorised)
        for _ in range(count):
            checkpoint()
            if history:
                past = history.look(
                    lanes,
                    result[TIME],
                    result[PROPOSED],
                    stepper.shares,
                    stepper.equations.overlaps,
                )
            result = stepper.attempt(result, settings, constants, past, functions)
            accepted = result[rows.accepted].nonzero()[0]
            if history:
                history.remember(lanes[accepted], result[:, accepted])
            if self._switching and (turning := accepted[result[rows.turns, accepted] > 0]).size:
                columns = (one[:, turning].T.tolist() for one in (result, settings, constants))
                turned = [
                    self._turn(stepper, *own)
                    for own in zip(lanes[turning].tolist(), *columns, strict=True)
                ]
                result.T[turning], constants.T[turning] = zip(*turned, strict=True)
                functions = _bound(stepper, constants, self._options.vectorised)
            steps.append(result)
            if not np.count_nonzero((result[PROPOSED] > 0) & (result[TIME] < self._until)):
                break
        self._position[:, lanes] = result[: rows.position]
        table = np.concatenate(steps, axis=1)
        accepted = table[rows.accepted].nonzero()[0]
        self._output.add(lanes[accepted % len(lanes)], table.take(accepted, axis=1), stepper.method)

    def _turn(
        self,
        stepper: Stepper,
        lane: int,
        result: list[float],
        settings: list[float],
        constants: list[float],
    ) -> tuple[list[float], list[float]]:
        """Cuts a step at its first crossing and turns there. Returns it, and the constants."""
        rows, switching, history = self._rows, self._switching[lane], self._history
        begin, length, bases = result[rows.begin], result[rows.length], result[rows.bases]
        own, size = rows.interpolant(stepper.method.degree), len(bases)
        interpolants = [result[own.start + row : own.stop : size] for row in range(size)]
        variables = list(zip(interpolants, bases, self._problem.logs, strict=True))

        def path(share: float, looks_back: bool = stepper.equations.looks_back) -> list[float]:
            inputs = [begin + share * length]
            for coefficients, base, is_log in variables:
                value = interpolate(coefficients, share)
                inputs.append(base * math.exp(min(value, 709.0)) if is_log else value)
            return (
                inputs + history.values(lane, begin, length, share)
                if history and looks_back
                else inputs
            )

        share, way_out = switching.locate(path, result[own.stop :])
        inputs, walls = path(share, True), settings[rows.wall]
        floor = [
            0.0 if is_log else floor + seed
            for is_log, floor, seed in zip(
                self._problem.logs, result[rows.floor], settings[rows.seed], strict=True
            )
        ]
        after = switching.turn(inputs, way_out, floor)
        for row, (coefficients, _, is_log) in enumerate(variables):
            value = max(after[1 + row], walls[row])
            if is_log and value == inputs[1 + row]:  # its logarithm may know more than its value
                value = interpolate(coefficients, share)
            elif is_log:
                self._bases[row, lane] = bases[row] = value
                value = 0.0
            result[rows.coordinates.start + row] = value
        result[TIME] = min(inputs[0], result[TIME])
        result[PROPOSED] = min(result[PROPOSED], max(length, CONTROL.resolution * self._until))
        self._work[lane] += WORK.turn
        if history:
            history.echo(lane, result[TIME])
        if switching.stop or len(switching.slides) != self._slots[lane]:
            # The lane waits for the next block, which has a stepper for its new regime.
            self.stops[lane], self._slots[lane] = switching.stop, len(switching.slides)
            result[PROPOSED] *= -1
            return result, constants
        return result, switching.constants + bases

    def review(self, lanes: Array) -> None:
        """Stops the lanes that are done or cannot go on, and lets the others change method."""
        checkpoint()
        rows, options, until = self._rows, self._options, self._until
        self._position[PROPOSED] = np.abs(self._position[PROPOSED])
        position = self._position[:, lanes]
        time, proposed, attempts = position[TIME], position[PROPOSED], position[ATTEMPTS]
        progress.report(time[0] / until)
        sizes = np.abs(decoded(position[rows.coordinates], self._bases[:, lanes], self._logs))
        self._peaks[:, lanes] = np.maximum(self._peaks[:, lanes], sizes)
        # Steps stall if they shrink to nothing, or crawl along the edge of the rates' domain.
        moved = position[: ATTEMPTS + 1] - self._before[: ATTEMPTS + 1]
        crawling = (moved[TIME] <= _RULES.crawl * time) & (moved[UNDEFINED] > 1)
        stalling = (proposed <= CONTROL.resolution * time + CONTROL.underflow) | crawling
        stalled = stalling & self._stalling[lanes] & ((time > 0) | (proposed <= CONTROL.underflow))
        self._stalling[lanes] = stalling
        slow = until - time > _RULES.patience * proposed
        if not self._logs.all():
            doubled = (
                np.frexp(attempts)[1]
                > np.frexp(self._before[ATTEMPTS].clip(2 * _RULES.first_block))[1]
            )
            if (due := stalled | (slow & doubled & ~self._stiff[lanes])).any():
                stalled[due] &= ~self._allow_for_rounding(lanes[due])
            self._set_floors(lanes)
        spent = (attempts >= options.steps) | (self._work[lanes] >= options.work)
        if options.patient:
            spent &= attempts >= time / until * limits.LONG_STEPS
        spent |= self._output.traced[lanes] > options.cells // len(self.stops)
        escaped = (sizes > self._settings[rows.bound, lanes]).any(axis=0)
        if np.count_nonzero(ended := (time >= until) | escaped | stalled | spent):
            size = sizes.max(axis=0)
            grown = size > _RULES.blow_up * np.maximum(self._start_sizes[lanes], 1)
            reasons = {
                Stop.OVERFLOW: (size > HUGE) | (stalled & grown & (size > _RULES.near_overflow)),
                Stop.FINISHED: time >= until,
                Stop.ESCAPED: escaped,
                Stop.BLOW_UP: stalled & grown,
                Stop.UNDEFINED: stalled,
                Stop.STEP_LIMIT: spent,
            }
            for reason, holds in reasons.items():
                if np.count_nonzero(holds):
                    self._stop(lanes[holds], reason)
        if progress.interrupted():
            self._stop(lanes, Stop.INTERRUPTED)
        if (slow := slow & ~ended).any():
            self._choose_methods(lanes[slow])
        self._choose_overlaps(lanes)

    def _stop(self, lanes: Array, reason: Stop) -> None:
        self.stops[lanes[self.stops[lanes] == Stop.RUNNING]] = reason

    def _set_floors(self, lanes: Array) -> None:
        """Decides which variables' errors are no longer, or not yet, relative to their values.

        One that has hardly left zero is lent a size: no step from there is accurate relative to the
        value itself. Where one variable has been negative, only those with a wall are populations.
        """
        rows, peaks, linear = self._rows, self._peaks[:, lanes], ~self._logs[:, None]
        seed = np.maximum(_RULES.seed * peaks.max(axis=0), self._noise[lanes])
        self._settings[rows.seed, lanes] = seed * (linear & (peaks <= seed))
        floor, share = self._position[rows.floor, lanes], self._options.floor
        signed = (linear & (floor > _RULES.signed * share * peaks)).any(axis=0)
        signed &= not self._switching  # a floor would blunt a guard
        free = linear & (signed | self._edges) & (self._settings[rows.wall, lanes] < 0)
        self._position[rows.floor, lanes] = np.maximum(floor, free * share * peaks)

    def _choose_methods(self, lanes: Array) -> None:
        """Lets the stiff method take over where it may take longer steps, for as long as it does.

        At a tight tolerance, a fast decay holds explicit steps back well within their stability.
        Only a trial can tell that from a run that is not stiff, so each failed one waits longer.
        """
        position, was = self._position[:, lanes], self._stiff[lanes]
        stiffness, attempts = position[STIFFNESS], position[ATTEMPTS]
        long = self._until - position[TIME] > _RULES.long * position[PROPOSED]
        tried = long & (attempts >= self._retry[lanes])
        needed = np.where(was, self._level[lanes], np.where(tried, _RULES.doubtful, _RULES.stiff))
        stiff = stiffness > needed
        self._wait[lanes[was & stiff]] = 0
        if (stiff == was).all() or not self._has_jacobian():
            return
        self._stiff[lanes], begun, ended = stiff, stiff > was, lanes[stiff < was]
        self._level[lanes[begun]] = np.minimum(_RULES.gain * stiffness[begun], _RULES.stiff)
        self._wait[ended] = 2 * self._wait[ended] + 4 * _RULES.first_block
        self._retry[ended] = self._position[ATTEMPTS, ended] + self._wait[ended]

    def _has_jacobian(self) -> bool:
        def tried() -> bool:
            try:
                return bool(self._problem.stepper(True, False, 0).equations.jacobian)
            except InputError:  # too large to differentiate
                return False

        return self._problem.system.derived((_Lanes, self._problem), tried)

    def _choose_overlaps(self, lanes: Array) -> None:
        if self._history:
            position, lag = self._position[:, lanes], self._batch.lags[:, lanes].min(axis=0)
            long = position[PROPOSED] > (_RULES.overlapping - self._overlaps[lanes]) * lag
            self._overlaps[lanes] = long & (self._until - position[TIME] > _RULES.many_delays * lag)

    def _allow_for_rounding(self, lanes: Array) -> Array:
        """Raises the floor of a variable whose steps are held back by rounding in its own rate, as
        when terms cancel. Returns which of the lanes have one.
        """
        rows, raised = self._rows, np.zeros(len(self.stops), bool)
        for stepper, some in self._groups(lanes[~self._overlaps[lanes]]):
            position, tolerance = self._position[:, some], self._options.tolerance
            time, step, state = position[TIME], position[PROPOSED], position[rows.coordinates]
            past = (
                self._history.look(some, time, step, [0.0], False)[1:]
                if self._history
                else state[:0]
            )
            groups = map(around, (time[None], state, past, self._constants(some)))
            noise = enclose(stepper.equations.rates, time.shape, *groups).radius / tolerance
            sizes = np.abs(state) + position[rows.floor] + self._settings[rows.seed, some]
            held = (noise * step > sizes) & (noise < np.inf) & ~self._logs[:, None]
            span = np.maximum(_RULES.rounding_margin * step, _RULES.rounding_time * time)
            self._position[rows.floor, some] = np.where(held, noise * span, position[rows.floor])
            raised[some] = held.any(axis=0)
            self._noise[some] = np.maximum(
                self._noise[some], np.where(held, noise * span, 0).max(axis=0)
            )
        return raised[lanes]

    def runs(self) -> list[Run]:
        rows, ends = self._rows, self._position[TIME]
        states = decoded(self._position[rows.coordinates], self._bases, self._logs)
        paths = self._output.read(ends, states)
        if self._problem.walled:  # an interpolant may dip where its step's ends do not
            for (_, path), walls in zip(paths, self._settings[rows.wall].T[..., None], strict=True):
                np.maximum(path, walls, out=path)
        events = [one.events for one in self._switching] or [0] * len(ends)
        facts = map(Stop, self.stops.tolist()), ends.tolist(), events, self._work.tolist()
        return [Run._make((*path, *own)) for path, *own in zip(paths, *facts, strict=True)]


def _bound(stepper: Stepper, constants: Array, vectorised: bool) -> Functions:
    """Returns the stepper's functions for arrays, at these constants."""
    equations = stepper.equations

    def call(function: Compiled, times: Array, *groups: Array) -> Array:
        return function(times.shape[1:], times, *groups, constants)

    rates = lanewise(equations.rates, constants, vectorised)
    return Functions(
        rates,
        lanewise(equations.jacobian, constants, vectorised) if stepper.method.implicit else rates,
        call,
    )
