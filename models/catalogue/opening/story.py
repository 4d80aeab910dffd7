"""The bold run: a start from which the model does what it is known for, and where that leads."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.factors import AT_REST
from models.analysis.orbits.fates import (
    Fate,
    Kind,
    glimpsed,
    least_horizon,
    quickest_rate,
    through_every_turn,
)
from models.analysis.orbits.judging import judged
from models.analysis.stability.stability import Equilibria, Equilibrium
from models.base.arrays import Array
from models.catalogue.opening.ground import Ground
from models.catalogue.opening.pace import Rhythm, rhythm
from models.catalogue.opening.scales import resets
from models.reports.framing import onto_level, scattered, tidy_starts
from models.solvers.run import Effort, Run, Stop
from models.solvers.simulate import simulate, simulate_each
from models.system.batch import Batch
from models.system.periods import wrapped

_USUAL_UNTIL = 20.0
_TRACE = Effort(1e-5, steps=8000, cells=2_000_000)
_LOOP = Effort(1e-4, steps=200, cells=2_000_000, finish_alone=False)
_FAR = 1e6  # times the largest rough range
_TIME_SCALES, _LENGTHENING, _MOST_STAGES = 50, 3, 10
_ENOUGH_WORK, _MOST_WORK = 2000, 5000  # in a stage, as `Run.work` counts it
_DAMPED = -0.5  # the change in log(swing) over the last quarter of a run
_SLOWEST = 1e-90
_LEAST_SPAN = 1e-6  # of the rough range: the scale of a variable that hardly moves
_MAP_STEPS, _MAP_PRELUDE = 600, 20
_RARE = 0.05  # of an equilibrium's value
_THERE = 0.03  # of the rough ranges
_PAST = 0.3  # of the way from a saddle to an attractor
_DOOMED = 0.6  # of its range: the start of a species that will die out
_MOST_OVERSHOOT = 12  # times that value: a wider swing would hide the approach to it
_NUDGE = 0.05  # off an equilibrium that repels, as a share of its size
_ASKEW = (1, 0.6, -0.4)  # a direction that is on no line of symmetry
_KICKS = (0.12, 0.25, 0.5)  # of the range
_EXCITED = 2.5  # times the kick
_ROUND_A_LOOP = 1.2  # room for the paths that come in to the saddle
_LOOP_OFFSET, _LOOP_TIME_SCALES, _LOOP_REACH = 2e-3, 25, 8


class Story(NamedTuple):
    run: Run
    fate: Fate
    rhythm: Rhythm | None
    rests: bool  # or is clearly on its way to

    @property
    def start(self) -> Array:
        return self.run.states[:, 0]

    @property
    def is_bounded(self) -> bool:
        return self.rests or bool(self.rhythm and self.fate.kind is not Kind.UNBOUNDED)


@dataclass(frozen=True)
class Scout:
    batch: Batch
    ground: Ground
    found: Equilibria  # only those on the ground
    ranges: Interval

    @property
    def sizes(self) -> Array:
        return self.ranges.high - self.ranges.low

    @property
    def rests(self) -> Array:
        """(variables, count)."""
        return np.reshape([one.state for one in self.found.isolated], (-1, len(self.sizes))).T

    def story(self, start: Array) -> Story:
        """Followed for ever longer, until it rests, escapes or has shown its rhythm."""
        batch, attractors = self.batch, self.found.attractors(len(start))
        horizon = max(_TIME_SCALES / self._pace(start), least_horizon(batch, _USUAL_UNTIL))
        reach = _FAR * np.abs([*self.ranges, start]).max()
        bounds = tuple(np.where(self.ground.periods > 0, np.inf, reach).tolist())
        for _ in range(_MOST_STAGES):
            horizon = min(horizon, _MAP_STEPS) if batch.system.discrete else horizon
            (run,) = simulate(batch, start[:, None], horizon, None, replace(_TRACE, bounds=bounds))
            run = through_every_turn(run, self.ground.periods)
            spans = np.maximum(np.ptp(run.states, axis=1), _LEAST_SPAN * self.sizes)
            fate = glimpsed(run, attractors, spans, self.ground.periods)
            damped = len(attractors) > 0 and (fate.growth or 0) < _DAMPED
            resting = fate.kind is Kind.EQUILIBRIUM or damped
            beat = None if resting else rhythm(run, spans, self.ground.periods)
            steady = beat and beat.is_sure and (fate.lasting or run.work > _ENOUGH_WORK)
            dear = run.work > _MOST_WORK or (batch.system.discrete and horizon == _MAP_STEPS)
            if resting or run.stop is not Stop.FINISHED or steady or dear:
                break
            horizon *= _LENGTHENING
        return Story(run, fate, beat, resting)

    def _pace(self, start: Array) -> float:
        """The slowest rate at the equilibrium that matters, or else the quickest at the start."""
        target = judged(self.found, self.sizes)
        roots = np.abs(target.flow.roots[: len(start)]) if target else np.zeros(0)
        rate = roots[roots > _SLOWEST].min(initial=np.inf)
        rate = quickest_rate(self.batch, start) if np.isinf(rate) else rate
        return float(rate) if _SLOWEST < rate < 1 / _SLOWEST else 1.0

    def _tried(self, start: Array, digits: int = 2) -> Story:
        start = onto_level(self.batch, tidy_starts(start[:, None], self.ranges, digits))[:, 0]
        return self.story(start.clip(*self.ground.limits))

    def best_story(self) -> Story:
        target = judged(self.found, self.sizes)
        if target is None or not target.isolated or resets(self.batch):
            return self._without_an_equilibrium()
        stable = [one for one in self.found.isolated if one.spectrum.stability == "stable"]
        if stable and target.spectrum.kind == "saddle" and not target.spectrum.roots[0].imag:
            target = judged(replace(self.found, points=tuple(stable)), self.sizes) or target
        stability = target.spectrum.stability
        if stability == "stable":
            return self._towards(target)
        if stability == "marginal":
            return self._tried(self._displaced(target))
        return self._away_from(target)

    def _without_an_equilibrium(self) -> Story:
        """From where an event leaves it; or from rest, as a driven spring starts."""
        low, high = self.ranges
        start = np.where(self.ground.positive, _RARE * 2 * high, np.clip(0.0, low, high))
        if len(start) > 1 and self.ground.periods.all():
            start = low + self.sizes * scattered(len(start), 1)[:, 0] / 2
        for row, value in resets(self.batch).items():
            start[row] = value
        return self._tried(start)

    def _displaced(self, target: Equilibrium, share: float = 0.6) -> Array:
        """In the first variable, this share of the way to its floor or its range's further end."""
        start, (low, high) = target.state.copy(), self.ranges
        if self.ground.positive[0] and start[0] > 0:
            start[0] *= 1 - share
            return start
        rooms = high[0] - start[0], low[0] - start[0]
        alone = len(self.found.isolated) == 1
        start[0] += max(rooms, key=lambda room: abs(room) + 1e-9 * room) * (
            1 if alone and share > 0.55 else share
        )
        return np.where(self.batch.system.keeps_sign & (start == 0), share * high, start)

    def _away_from(self, target: Equilibrium) -> Story:
        """From beside it; or from later on, if it would spiral out for many turns first."""
        state, positive = target.state, self.ground.positive
        nudge = _NUDGE * np.where(positive & (state > 0), state, self.sizes)
        nudge *= np.where(positive & (state == 0), 1, np.resize(_ASKEW, len(state)))
        story = self._tried(state + nudge, digits=3)
        least = _MAP_PRELUDE if self.batch.system.discrete else 0
        if not story.rhythm or story.rhythm.prelude <= least:
            return story
        run = story.run
        first = int(np.searchsorted(run.times, story.rhythm.prelude))
        states = run.states[:, first:].copy()
        states[:, :1] = onto_level(self.batch, tidy_starts(states[:, :1], self.ranges))
        run = run._replace(times=run.times[first:] - run.times[first], states=states)
        beat = story.rhythm._replace(until=story.rhythm.until - story.rhythm.prelude)
        return Story(run._replace(end=float(run.times[-1])), story.fate, beat, False)

    def _towards(self, target: Equilibrium) -> Story:
        stories = []
        for start in self._approaches(target):
            stories.append(story := self._tried(start))
            if story.rhythm and story.is_bounded and not self.ground.periods.any():
                return story
            if not (story.rests and self._is_at(story.run.states[:, -1], target.state)):
                continue
            present = self.ground.positive & (target.state > 0)
            ceiling = np.maximum(_MOST_OVERSHOOT * target.state, story.start)
            if (story.run.states.max(axis=1) <= ceiling)[present].all():
                return self._excited(target) or story
        return next((one for one in reversed(stories) if one.rests), stories[0])

    def _is_at(self, state: Array, target: Array) -> bool:
        offsets = wrapped(state - target, self.ground.periods) / self.sizes
        return bool(np.abs(offsets).max() < _THERE)

    def _approaches(self, target: Equilibrium) -> Iterator[Array]:
        """An invasion, growth from rarity, and then plainer starts."""
        goal, system = target.state, self.batch.system
        others = [one for one in self.found.isolated if one.spectrum.stability != "stable"]
        others.sort(key=lambda one: float(np.abs((one.state - goal) / self.sizes).max()))
        if system.size == 1 and others:
            below = [one for one in others if one.state[0] < goal[0]]
            leaving = (below or others)[0].state
            from_rest = leaving[0] < 0 < goal[0] and not self.ground.periods.any()
            yield 0 * goal if from_rest else leaving + _RARE * (goal - leaving)
        if self.ground.positive.all():
            rare = _RARE * np.resize([2, 1, 1.5], system.size) * goal
            rare = np.where(goal > 0, rare, _DOOMED * self.sizes)
            for other in others[:1]:
                if (other.state[~system.keeps_sign] > 0).any() and not other.state.all():
                    yield np.where(other.state > 0, other.state, np.where(goal > 0, rare / 4, rare))
            if not goal.any():
                yield self.ranges.high
            yield rare if system.size > 1 or system.keeps_sign[0] else 0 * rare
            for other in others[:1]:  # just past a threshold
                yield other.state + _PAST * (goal - other.state)
            yield np.where(goal > 0, goal * np.resize([1.3, 0.7], system.size), rare)
        yield self._displaced(target)
        yield self._displaced(target, 0.2)

    def _excited(self, target: Equilibrium) -> Story | None:
        """The least kick that sets off a far larger swing, as in a nerve cell."""
        if self.ground.positive[0] or len(target.state) == 1 or len(self.found.isolated) > 1:
            return None
        for kick in _KICKS:
            start = target.state.copy()
            start[0] += 1.5 * kick * self.sizes[0]
            if self.batch.system.change((), AT_REST, start, self.batch.parameters[:, 0])[0] > 0:
                story = self._tried(start)
                swing = story.run.states[0].max() - target.state[0]
                if story.rests and swing > _EXCITED * kick * self.sizes[0]:
                    return story
        return None

    def loops(self) -> Array:
        """(variables, points) on the paths that leave a saddle and stay near."""
        system, points = self.batch.system, [np.empty((self.batch.system.size, 0))]
        saddles = [one for one in self.found.isolated if one.spectrum.kind == "saddle"]
        if self.ground.positive.any() or system.size != 2 or system.discrete or not saddles:
            return points[0]
        nudge = _LOOP_OFFSET * self.sizes * scattered(2, 1)[:, 0]
        starts = np.array([one.state + side * nudge for one in saddles[:4] for side in (1, -1)]).T
        until = _LOOP_TIME_SCALES / min(one.spectrum.growth[0] for one in saddles[:4])
        reach = np.where(self.ground.periods > 0, np.inf, _FAR * np.abs(self.ranges).max(axis=0))
        (runs,) = simulate_each(
            self.batch, starts, until, None, replace(_LOOP, bounds=tuple(reach))
        )
        for run in runs:
            distances = np.abs((run.states - self.ranges.middle[:, None]) / self.sizes[:, None])
            distances = distances[self.ground.periods == 0].max(axis=0, initial=0)
            comes_back = distances[-1] < 0.99 * distances.max() or distances.max() < 1
            if comes_back and distances.max() < _LOOP_REACH and run.stop is not Stop.ESCAPED:
                first = run.states[:, :1]
                points.append(first + _ROUND_A_LOOP * (run.states - first))
        return np.hstack(points)
