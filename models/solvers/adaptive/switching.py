"""Takes one lane through its switches: the one mechanism behind jumps in the rates and events.

A solver steps the smooth equations of a regime. When a step has crossed one of the regime's exits,
`locate` finds where. There `turn` changes sides, begins or ends a slide, and lets events happen.
All this is on floats, since lanes seldom switch together.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from models.base import limits
from models.numerics.bracketing import find_root
from models.solvers.adaptive.watching import NOT_CROSSED, SAMPLES, blur
from models.solvers.events import jumps_of
from models.solvers.run import SolverOptions, Stop
from models.system.regime import ROUNDING, Exit, can_slide, regime_of
from models.system.switches import Switches, SwitchKind
from models.system.system import System

Inputs = list[float]  # the time, the state and the delayed values


class _SwitchingRules(NamedTuple):
    nearby: float = 1e-3  # of a variable's size: a point is moved no further to reach a surface
    parallel: float = 1e-6  # relative, between two gradients
    deepest: int = 20  # switches within each other's guards
    most_slots: int = 8  # surfaces at once; on any more a run chatters, and is stopped
    same_event: float = 1e-9  # of the time: an event that comes back this soon is piling up
    # Each time the count of switchings doubles, the time that this took shows how many are needed.
    first_judged: int = 256
    quickening: float = 1.2  # times the doubling before, at most; at a steady pace it is 2


_RULES = _SwitchingRules()
_CELL = SAMPLES.item(1)


class _Survey(NamedTuple):
    values: tuple[float, ...]  # of the switches' guards
    noise: tuple[float, ...]
    speeds: tuple[float, ...]
    pushes: tuple[float, ...]  # of each slot's near and far side


class _Slide(NamedTuple):
    jumps: list[float]  # as in `regime.Slot`
    switch: int  # that was crossed
    direction: int


class Switching:
    """Holds the side of each switch that a lane is on, and the surfaces that it slides along."""

    def __init__(
        self,
        system: System,
        switches: Switches,
        parameters: list[float],
        until: float,
        options: SolverOptions,
    ) -> None:
        self._system, self._switches, self._each = system, switches, switches.each
        self._parameters, self._until = parameters, until
        self._margins = [float(blur(options.tolerance)), *[0.0] * system.size]
        self._brief = options.steps < limits.SWITCHINGS  # its steps then end before the limit
        self._held, self.slides = [0.0] * len(switches.each), list[_Slide]()
        self._regime = regime_of(system, switches)
        self._last_event = [-math.inf] * len(system.events)
        self._doubled_at = [0.0] * 4  # the last few times
        self.events = self.turns = 0
        self.stop = Stop.RUNNING
        self._changed()

    def begin(self, inputs: Inputs) -> Inputs:
        """Takes the sides at the start, and returns the inputs after any event there."""
        for _ in range(_RULES.deepest):
            values = self._survey(inputs).values
            if (sides := list(map(self._side_of, range(len(values)), values))) == self._held:
                break
            self._held = sides
            self._changed()
        at_zero = {one.event for one, value in zip(self._each, values, strict=True) if not value}
        due = {one for one in at_zero if one >= 0 and not self._system.events[one].direction}
        self._take_sides(inputs, self._survey(inputs))
        return self._happen(due, inputs)

    def locate(self, path: Callable[[float], Inputs], seen: list[float]) -> tuple[float, Exit]:
        """Returns the share of a step at which it first leaves the regime, and the exit.

        `seen` holds for each exit the first sample that was beyond it.
        """
        rooms, first = self._regime.rooms.at_one_point, min(seen)
        assert first < NOT_CROSSED

        def crossing(index: int) -> float:
            def room(share: float) -> float:
                return rooms(path(share), self.constants)[index]

            inside = outside = first
            # A run that has just turned is on its surface, so the search closes in on the start.
            while inside > ROUNDING:
                inside = inside - _CELL if inside > _CELL else inside * _CELL
                if (at_inside := room(inside)) > 0:
                    return find_root(room, inside, outside, at_inside).high
                outside = inside
            return 0.0

        share, index = min((crossing(at), at) for at, one in enumerate(seen) if one == first)
        return (share if share >= 0 else first), self._regime.exits[index]

    def turn(self, inputs: Inputs, way_out: Exit, floor: list[float]) -> Inputs:
        """Returns the inputs after the exit. Below `floor`, a variable's error is absolute."""
        self._margins[1:] = floor
        before, switch, survey = list(self._held), way_out.guard, self._survey(inputs)
        away = self._off_zero(survey)
        if switch >= len(before):
            slot, far = divmod(switch - len(before), 2)
            surface, inputs = self.slides[slot].switch, self._leave(inputs, slot, bool(far))
            survey = self._take_sides(inputs, self._survey(inputs), surface)
        else:
            direction = way_out.direction or (-1 if before[switch] else 1)
            inputs = self._onto(inputs, switch, direction)
            if direction < 0 and self._each[switch].kind is SwitchKind.EDGE:
                beyond = self._onto(inputs, switch, direction, past=ROUNDING)
                direction *= not self._survey(beyond).speeds[switch] >= 0  # it only comes to rest
            self._held[switch] += direction
            self._changed()
            survey = self._take_sides(inputs, survey, switch if direction else -1)
            if direction * survey.speeds[switch] < 0:
                self._slide(inputs, switch, direction, before)
        if self._system.events:
            # A condition may also reach zero by a jump, as mod(t, T) does.
            arrived = {one for one in away - self._off_zero(survey) if not before[one]}
            inputs = self._happen(self._set_off(before, arrived), inputs)
        self._pace(inputs[0])
        return self._stop_sliding(inputs)

    def _changed(self) -> None:
        self.constants = self._parameters + self._held
        for jumps, switch, direction in self.slides:
            self.constants += jumps + [direction * float(at == switch) for at in range(len(jumps))]

    def _survey(self, inputs: Inputs) -> _Survey:
        found = self._regime.survey.at_one_point(inputs, self._margins, self.constants)
        count = len(self._held)
        return _Survey(
            found[:count],
            found[count : 2 * count],
            found[2 * count : 3 * count],
            found[3 * count :],
        )

    def _side_of(self, switch: int, value: float) -> float:
        if self._each[switch].kind is SwitchKind.STAIR:
            return value // 1 if math.isfinite(value) else 0.0
        return float(value >= 0)

    def _range(self, switch: int) -> tuple[float, float]:
        """Returns the range in which a switch's guard keeps its side."""
        side = self._held[switch]
        if self._each[switch].kind is SwitchKind.STAIR:
            return side, side + 1
        return (0.0, math.inf) if side else (-math.inf, 0.0)

    def _off_zero(self, survey: _Survey) -> set[int]:
        return {at for at, value in enumerate(survey.values) if abs(value) > survey.noise[at]}

    def _take_sides(self, inputs: Inputs, ahead: _Survey, crossed: int = -1) -> _Survey:
        """Gives a guard at the end of its range the side that it is heading for, by `ahead`."""
        survey = ahead if crossed < 0 else self._survey(inputs)
        for _ in range(_RULES.deepest):
            held = list(self._held)
            for switch, (value, noise) in enumerate(zip(survey.values, survey.noise, strict=True)):
                low, high = self._range(switch)
                if low + noise < value < high - noise or switch == crossed:
                    continue
                if any(slide.jumps[switch] for slide in self.slides):
                    continue
                heading = (
                    0.0 if self._each[switch].kind is SwitchKind.EDGE else ahead.speeds[switch]
                )
                if value - high > noise or (value - high >= -noise and heading > 0):
                    held[switch] = max(self._side_of(switch, value), held[switch] + 1)
                elif low - value > noise or (low - value >= -noise and heading < 0):
                    held[switch] = min(self._side_of(switch, value), held[switch] - 1)
            if held == self._held:
                break
            self._held = held
            self._changed()
            survey = self._survey(inputs)
        return survey

    def _gradient(self, inputs: Inputs, switch: int) -> tuple[float, ...]:
        entries = self._regime.gradients.at_one_point(inputs, self.constants)
        return entries[switch * len(inputs) : (switch + 1) * len(inputs)]

    def _onto(self, inputs: Inputs, switch: int, direction: int, past: float = 0.0) -> Inputs:
        """Returns the inputs moved onto a surface, or with the state `past` it in roundings."""
        survey, size = self._survey(inputs), self._system.size
        miss = survey.values[switch] - self._range(switch)[direction > 0]
        if self._each[switch].timed:
            # It is located to a rounding of the step, which early in a run is many roundings of t.
            late = miss / survey.speeds[switch] if survey.speeds[switch] else 0.0
            near = abs(late) <= ROUNDING * self._until and abs(miss) > survey.noise[switch]
            return [inputs[0] - late, *inputs[1:]] if near else inputs
        state, normal = inputs[1 : 1 + size], self._gradient(inputs, switch)[1 : 1 + size]
        miss -= direction * past * sum(abs(n * x) for n, x in zip(normal, state, strict=True))
        sizes = [abs(x) + floor for x, floor in zip(state, self._margins[1:], strict=True)]
        weights = [(n * size) * (n * size) for n, size in zip(normal, sizes, strict=True)]
        moved, whole = list(inputs), sum(weights)
        for row, weight in enumerate(weights):
            move = weight / whole * (miss / normal[row]) if weight > 0 else 0.0
            if not (abs(move) <= _RULES.nearby * sizes[row] or move == state[row]):
                return inputs
            moved[1 + row] -= move
        return moved

    def _slide(self, inputs: Inputs, switch: int, direction: int, near: list[float]) -> None:
        """Begins a slide on a surface whose far side pushes back, with the switches along it."""
        able = can_slide(self._system, self._switches)
        if not able[switch] or len(self.slides) == _RULES.most_slots:
            return
        normal = self._gradient(inputs, switch)
        steepest = max(range(len(normal)), key=lambda at: abs(normal[at]))
        jumps = [0.0] * len(near)
        for other, side in enumerate(near):
            own = self._gradient(inputs, other)
            pairs = (
                (n * own[steepest], g * normal[steepest]) for n, g in zip(normal, own, strict=True)
            )
            if able[other] and all(math.isclose(*pair, rel_tol=_RULES.parallel) for pair in pairs):
                jumps[other], self._held[other] = self._held[other] - side, side
        self._set_slides([*self.slides, _Slide(jumps, switch, direction)])

    def _set_slides(self, slides: list[_Slide]) -> None:
        self.slides, self._regime = slides, regime_of(self._system, self._switches, len(slides))
        self._changed()

    def _leave(self, inputs: Inputs, slot: int, far: bool) -> Inputs:
        """Ends a slide. On a curved surface the run has drifted, so it is first put back."""
        jumps, switch, direction = self.slides[slot]
        inputs = self._onto(inputs, switch, direction)
        self._held = [side + far * jump for side, jump in zip(self._held, jumps, strict=True)]
        self._set_slides(self.slides[:slot] + self.slides[slot + 1 :])
        return inputs

    def _stop_sliding(self, inputs: Inputs) -> Inputs:
        """Ends the slides in which another switch has taken away the push of one side."""
        for slot in reversed(range(len(self.slides))):
            near, far = self._survey(inputs).pushes[2 * slot : 2 * slot + 2]
            if near < 0 or not far > 0:
                inputs = self._leave(inputs, slot, not near < 0)
        return inputs

    def _set_off(self, before: list[float], arrived: set[int]) -> set[int]:
        risen = (at for at, side in enumerate(self._held) if side > before[at] or at in arrived)
        return {self._each[at].event for at in risen} - {-1}

    def _happen(self, due: set[int], inputs: Inputs) -> Inputs:
        """Lets events happen in order. One may set off another, but none happens twice at once."""
        done, time, size = set[int](), inputs[0], self._system.size
        while due:
            for event in sorted(due):
                state = jumps_of(self._system)[event].at_one_point(inputs, self._parameters)
                inputs = [time, *state, *inputs[1 + size :]]
                if time - self._last_event[event] <= _RULES.same_event * time:
                    self.stop = Stop.ENDLESS
                self._last_event[event] = time
            done |= due
            if self.slides:
                self._set_slides([])
            before = list(self._held)
            # The second time, the headings are those of the sides found the first time.
            self._take_sides(inputs, self._take_sides(inputs, self._survey(inputs)))
            due = self._set_off(before, set()) - done
        self.events += len(done)
        return inputs

    def _pace(self, time: float) -> None:
        """Counts a turn, and stops a run whose pace points to more than the limit."""
        self.turns = count = self.turns + 1
        if count & (count - 1):
            return
        times = self._doubled_at = [*self._doubled_at[1:], time]
        first, second, last = (later - earlier for earlier, later in pairwise(times))
        quickening = second <= _RULES.quickening * first and last <= _RULES.quickening * second
        affordable = limits.SWITCHINGS / count
        doublings = math.log2(affordable) if quickening else 2 * (affordable - 1)
        judged = count >= _RULES.first_judged and (quickening or not self._brief)
        if judged and self._until - time > doublings * last:
            self.stop = Stop.ENDLESS if quickening else Stop.SWITCH_LIMIT
