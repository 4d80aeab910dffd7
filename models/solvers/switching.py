"""Takes runs through their switches: the one mechanism behind jumps in the rates and events.

A solver steps the smooth equations of `sides.regime`, never past `landing`, where the next switch
in time is. After a good step it asks for `crossings`, cuts the step there, and calls `turn`, which
changes sides, begins or ends a slide, and lets events happen. It then starts afresh.
"""

import numpy as np

from models.algebra.expression import walk
from models.algebra.intervals import Interval, enclose
from models.base import limits
from models.base.arrays import Array
from models.solvers.events import happened
from models.solvers.locating import ROUNDING, Crossings, Path, Watch, first_crossings
from models.solvers.sides import Sides
from models.system.batch import Batch
from models.system.regime import can_slide
from models.system.switches import Kind, switches_of

_ROUGHEST = 1e-6  # relative: even a rough run notices a crossing that is this deep
_NEARBY = 1e-3  # of a variable's size: a point is moved no further than this to reach a surface
_PARALLEL = 1e-6  # relative, between two gradients
_DEEPEST = 20  # switches within each other's guards
_FORESEEN = 1e-4  # of the move that the largest rate would bring
_SAME_EVENT = 1e-9  # of the time: an event that comes back this soon is piling up
_LOOK_AHEAD, _FEW_LANDINGS = 1e9, 100  # the former in end times
# Each time the count of switchings doubles, the time that this took shows how many the run needs.
_FIRST_JUDGED = 256
_QUICKENING = 1.2  # times the doubling before, at most; at a steady pace it is 2


def last_landing(batch: Batch, until: float) -> float:
    """When one setting's switches in time are over, if they are few; and else 0."""
    reach = _LOOK_AHEAD * until
    switching = Switching(batch, reach, _ROUGHEST)
    if not switching.active:
        return 0.0
    inputs = np.ones((1 + batch.system.size + len(batch.system.delays), 1))
    inputs[0] = 0.0
    switching.begin(inputs)
    for _ in range(_FEW_LANDINGS):
        if switching.landing[0] >= reach:
            return float(inputs[0, 0])
        inputs[0] = switching.landing
        nothing = np.zeros((switching.sides.regime.untimed.count, 1))
        switching.turn(np.ones(1, bool), inputs, nothing, np.zeros((batch.system.size, 1)))
    return 0.0


class Switching:
    """Inputs are (time, state, delayed) in one array (inputs, lanes). `floor` is (variables,
    lanes): the sizes below which a variable's error is absolute.
    """

    def __init__(self, batch: Batch, until: float, tolerance: float, edges: bool = False) -> None:
        self._batch, self._until = batch, until
        switches = switches_of(batch.system, edges)
        self.sides = Sides(batch, switches)
        self._timed, self._count = switches.timed, len(switches.each)
        self.active, self.watches_state = self._count > 0, self._count > self._timed
        self.landing = np.full(batch.lanes, float(until))
        self.endless = np.zeros(batch.lanes, bool)  # they come ever faster
        self.too_many = np.zeros(batch.lanes, bool)
        self.events = np.zeros(batch.lanes, int)
        self.turns = np.zeros(batch.lanes, int)
        self.sizes: Array | float = 0.0  # that variables at zero are about to have
        if not self.active:
            return
        system = batch.system
        self._blur = np.full((1 + system.size + len(system.delays), 1), min(tolerance, _ROUGHEST))
        self._blur[0] = ROUNDING
        self._edges, self._landmarks = map(self.sides.of_kind, (Kind.EDGE, Kind.LANDMARK))
        self.has_pulses = bool(self._landmarks.any())
        self._slides = can_slide(system, switches)[:, None]
        guards = [one.guard for one in switches.each]
        self.looks_back = not set(system.delays).isdisjoint(walk(guards))
        self._owners = np.arange(len(system.events))[:, None] == [s.event for s in switches.each]
        self._due = np.zeros((self._timed, batch.lanes))
        self._last_event = np.full((len(system.events), batch.lanes), -np.inf)
        self._switched = np.zeros(batch.lanes, int)
        self._doubled_at = np.zeros((4, batch.lanes))  # the last few times

    def jacobians(self, time: Array, state: Array, delayed: Array) -> Array:
        """(lanes, variables, variables + delays)."""
        return self.sides.jacobians(time, state, delayed)

    def begin(self, inputs: Array) -> Array:
        """Take the sides at the start. Returns the state after any event that happens there."""
        sides, everyone = self.sides, np.ones(self._batch.lanes, bool)
        floor = np.zeros((self._batch.system.size, len(everyone)))
        for _ in range(_DEEPEST):
            values = self._watch(floor).values(inputs)
            if (sides.side_of(values) == sides.held).all():
                break
            sides.held = sides.side_of(values)
            sides.changed()
        either_way = np.array([event.direction == 0 for event in self._batch.system.events], bool)
        due = (self._owners @ (values == 0)) & either_way[:, None]
        self._take_sides(everyone, inputs, floor)
        inputs = self._happen(due, inputs, floor)
        self._look_ahead(everyone, inputs, floor)
        if self.has_pulses:
            self.sizes = self._foreseen(*np.split(inputs[1:], [len(floor)]))
        return inputs[1 : 1 + len(floor)]

    def crossings(self, path: Path, lanes: Array, floor: Array) -> Crossings:
        """In steps of these lanes, which may repeat."""
        watch, rest = self._watch(floor), slice(self._timed, None)
        watch = watch._replace(
            guards=self.sides.regime.untimed,
            low=watch.low[rest],
            high=watch.high[rest],
            exact=watch.exact[rest],
        )
        return first_crossings(watch.take(lanes), path)

    def turn(self, lanes: Array, inputs: Array, crossed: Array, floor: Array) -> Array:
        """For the lanes in this mask, which have landed or `crossed`. Returns all the states."""
        sides, timed = self.sides, self._timed
        self.turns += lanes
        landed = lanes & (inputs[0] >= self.landing)
        crossed, pushes = np.split(np.vstack([self._due * landed, crossed * lanes]), [self._count])
        before, away = sides.held.copy(), self._away(inputs, floor)
        inputs = self._onto(inputs, crossed, floor)
        crossed = self._pushed_over_edges(inputs, crossed, floor)
        if pushes.any():
            inputs = self._leave(pushes[0::2] != 0, pushes[1::2] != 0, inputs, floor)
        near = sides.held.copy()
        self._take_sides(lanes, inputs, floor, crossed)
        self._slide(inputs, crossed, sides.held - near)
        # A condition may also reach zero by a jump, as mod(t, T) does.
        arrived = away & ~self._away(inputs, floor) & (before == 0)
        inputs = self._happen(self._owners @ ((sides.held > before) | arrived), inputs, floor)
        inputs = self._stop_sliding(lanes, inputs, floor)
        changed = sides.held != before
        self._look_ahead(landed | changed[:timed].any(axis=0), inputs, floor)
        self._pace(lanes & (~landed | (changed & ~self._landmarks).any(axis=0)), inputs[0])
        return inputs[1 : 1 + len(floor)]

    def _watch(self, floor: Array) -> Watch:
        sides, rows = self.sides, self._batch.system.delayed_rows
        low, high = sides.watched_ranges()
        exact = np.vstack([self._edges, np.zeros((len(low) - self._count, 1), bool)])
        floors = np.vstack([0 * floor[:1], floor, floor[rows]])
        return Watch(sides.regime.every, sides.constants, low, high, exact, floors, self._blur)

    def _away(self, inputs: Array, floor: Array) -> Array:
        """(switches, lanes): the triggers that are clearly off zero."""
        if not len(self._owners):
            return np.zeros(self.sides.held.shape, bool)
        watch = self._watch(floor)
        return (np.abs(watch.values(inputs)) > watch.noise(inputs[:, None])[:, 0])[: self._count]

    def _speeds(self, inputs: Array) -> Array:
        return self.sides.regime.speeds(inputs.shape[1:], inputs, self.sides.constants)

    def _onto(self, inputs: Array, aims: Array, floor: Array, past: float = 0.0) -> Array:
        """With the state moved onto the surface that `aims` names, or `past` it in roundings."""
        rows, lanes = np.nonzero(aims[self._timed :])
        if not rows.size:
            return inputs
        rows, size, guards = rows + self._timed, len(floor), self.sides.regime.every
        low, high = self.sides.ranges()
        direction = aims[rows, lanes]
        level = np.where(direction > 0, high[rows, lanes], low[rows, lanes])
        shape, constants = inputs.shape[1:], self.sides.constants
        miss = guards.values(shape, inputs, constants)[rows, lanes] - level
        normal = self._gradients(inputs)[rows, 1 : 1 + size, lanes].T
        state = inputs[1 : 1 + size, lanes]
        miss -= direction * past * np.abs(normal * state).sum(axis=0)
        sizes = np.abs(state) + floor[:, lanes]
        shares = (normal * sizes) ** 2
        move = np.where(shares > 0, shares / shares.sum(axis=0) * (miss / normal), 0.0)
        small = (np.abs(move) <= _NEARBY * sizes + np.abs(state) * (state == move)).all(axis=0)
        inputs = inputs.copy()
        inputs[1 : 1 + size, lanes] = np.where(small, state - move, state)
        return inputs

    def _pushed_over_edges(self, inputs: Array, crossed: Array, floor: Array) -> Array:
        """Without the edges at which the run only comes to rest."""
        if not (leaving := self._edges & (crossed < 0)).any():
            return crossed
        beyond = self._onto(inputs, crossed * leaving, floor, past=ROUNDING)
        return np.where(leaving & (self._speeds(beyond) >= 0), 0.0, crossed)

    def _take_sides(
        self, lanes: Array, inputs: Array, floor: Array, crossed: Array | float = 0.0
    ) -> None:
        """A guard that is at the end of its range takes the side that it is heading for."""
        sides, own = self.sides, slice(self._count)
        heading = np.where(self._edges, 0.0, self._speeds(inputs))
        free = lanes & (crossed == 0)
        sides.held += crossed
        for _ in range(_DEEPEST):
            sides.changed()
            watch = self._watch(floor)
            values, noise = watch.values(inputs)[own], watch.noise(inputs[:, None])[own, 0]
            over, under = values - watch.high[own], watch.low[own] - values
            up = free & ((over > noise) | ((over >= -noise) & (heading > 0)))
            down = free & ((under > noise) | ((under >= -noise) & (heading < 0)))
            if not (up | down).any():
                return
            actual = sides.side_of(values)
            sides.held = np.where(up, np.maximum(actual, sides.held + 1), sides.held)
            sides.held = np.where(down, np.minimum(actual, sides.held - 1), sides.held)
        sides.changed()

    def _slide(self, inputs: Array, crossed: Array, jumps: Array) -> None:
        """Where the far side pushes back."""
        if not (aims := crossed * self._slides).any():
            return
        if (lanes := (aims * self._speeds(inputs) < 0).any(axis=0)).any():
            self.sides.slide(lanes, jumps * (self._slides & self._parallel(inputs, aims)), aims)

    def _parallel(self, inputs: Array, aims: Array) -> Array:
        """The switches that lie along the one in `aims`, and do not only cross it here."""
        gradients = self._gradients(inputs)[: self._count]
        normal = (gradients * aims[:, None]).sum(axis=0)
        steepest, lanes = np.abs(normal).argmax(axis=0), np.arange(normal.shape[1])
        along = (gradients[:, steepest, lanes] / normal[steepest, lanes])[:, None] * normal
        return np.isclose(gradients, along, rtol=_PARALLEL, atol=0).all(axis=1)

    def _gradients(self, inputs: Array) -> Array:
        """(guards, inputs, lanes)."""
        rows = self.sides.regime.every.gradients(inputs.shape[1:], inputs, self.sides.constants)
        return rows.reshape(-1, *inputs.shape)

    def _leave(self, near: Array, far: Array, inputs: Array, floor: Array) -> Array:
        """On a curved surface the run has drifted, and must not set off from the wrong side."""
        for aims, leaving in zip(self.sides.aims, near | far, strict=True):
            inputs = self._onto(inputs, aims * leaving, floor)
        self.sides.leave(near, far & ~near)
        return inputs

    def _stop_sliding(self, lanes: Array, inputs: Array, floor: Array) -> Array:
        """Where another switch has taken away the push of one side."""
        for _ in range(len(self.sides.aims)):
            watch = self._watch(floor)
            pushes = watch.values(inputs)[self._count :]
            sliding = self.sides.in_use & lanes
            near, far = sliding & (pushes[0::2] < 0), sliding & ~(pushes[1::2] > 0)
            if not (near | far).any():
                break
            inputs = self._leave(near, far, inputs, floor)
        return inputs

    def _happen(self, due: Array, inputs: Array, floor: Array) -> Array:
        """One event may set off another, but none happens twice at one moment."""
        sides, done = self.sides, np.zeros(due.shape, bool)
        while due.any():
            lanes = np.asarray(due.any(axis=0))
            inputs, done = happened(self._batch, due, inputs), done | due
            sliding = sides.in_use & lanes
            sides.leave(sliding, sliding & False)
            before = sides.held.copy()
            for _ in range(2):  # the headings are those of the sides found the first time
                self._take_sides(lanes, inputs, floor)
            due = (self._owners @ (sides.held > before)) & ~done
        time = inputs[0]
        self.endless |= (done & (time - self._last_event <= _SAME_EVENT * time)).any(axis=0)
        self._last_event = np.where(done, time, self._last_event)
        self.events += done.sum(axis=0)
        return inputs

    def _look_ahead(self, mask: Array, inputs: Array, floor: Array) -> None:
        """Find the next landing of these lanes."""
        if not (self._timed and mask.any()):
            return
        lanes, own = np.flatnonzero(mask), slice(self._timed)
        watch = self._watch(floor)
        watch = watch._replace(
            guards=self.sides.regime.timed,
            low=watch.low[own],
            high=watch.high[own],
            exact=watch.exact[own],
        )
        now = inputs[0, lanes]

        def path(steps: Array, shares: Array) -> Array:
            found = np.zeros((len(inputs), *shares.shape))
            found[0] = now[steps] + shares * (self._until - now[steps])
            return found

        share, self._due[:, lanes] = first_crossings(watch.take(lanes), path)
        self.landing[lanes] = np.where(share < 1, now + share * (self._until - now), self._until)

    def _foreseen(self, state: Array, delayed: Array) -> Array:
        """The foot of a pulse is all rounding noise, relative to a variable that is still at 0."""
        fixed = (Interval(part, part) for part in (state, delayed, self._batch.parameters))
        always = Interval([0.0], [self._until])
        low, high = enclose(self._batch.system.rate, state.shape[1:], always, *fixed)
        # A rate that only grows with time must not loosen the error of all that comes before.
        most = np.maximum(np.abs(state).max(axis=0), 1.0)
        moves = np.fmin(np.maximum(-low, high) * self._until, most)
        return _FORESEEN * np.maximum(moves, _FORESEEN * moves.max(axis=0)) * (state == 0)

    def _pace(self, switched: Array, time: Array) -> None:
        self._switched += switched
        count = self._switched
        if not (due := switched & (count & (count - 1) == 0)).any():
            return
        self._doubled_at[:, due] = np.vstack([self._doubled_at[1:], time])[:, due]
        spans = np.diff(self._doubled_at, axis=0)
        quickening = (spans[1:] <= _QUICKENING * spans[:-1]).all(axis=0)
        left = (self._until - time) / spans[-1]
        needed = count * np.where(quickening, np.exp2(left), 1 + left / 2)
        hopeless = due & (count >= _FIRST_JUDGED) & (needed > limits.SWITCHINGS)
        self.endless |= hopeless & quickening
        self.too_many |= hopeless
