"""The bold run: a start from which the model does what it is known for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.analysis.attractors.judging import judged
from models.analysis.equilibria.factors import AT_REST
from models.analysis.stability.stability import Equilibrium
from models.base.arrays import Array
from models.catalogue.default_view.scales import resets
from models.catalogue.default_view.spread import Trial
from models.catalogue.default_view.story import Scout, Story
from models.reports.framing import onto_level, scattered, tidy_starts
from models.system.periods import wrapped

_RARE = 0.05  # of an equilibrium's value
_UNEQUAL, _ASTRIDE = (2, 1, 1.5), (1.3, 0.7)  # factors that keep species apart
_PAST = 0.3  # of the way from a saddle to an attractor
_DOOMED = 0.6  # of its range: the start of a species that will die out
_MOST_OVERSHOOT = 12  # times that value: a wider swing would hide the approach to it
_NUDGE = 0.05  # off an equilibrium that repels, as a share of its size
_ASKEW = (1, 0.6, -0.4)  # a direction that is on no line of symmetry
_KICKS = (0.18, 0.38, 0.75)  # of the range
_EXCITED = 1.7  # times the kick
_MAP_PRELUDE = 20  # steps of growing swings that are worth showing
_WIDE, _SLIGHT = 0.6, 0.2  # displacements, as shares of the room


def _tried(scout: Scout, start: Array, digits: int = 2) -> Story:
    tidy = tidy_starts(start[:, None], scout.ranges, digits)
    if (tidy == scout.rests).all(axis=0).any():  # rounding must not put it on the point it leaves
        tidy = tidy_starts(start[:, None], scout.ranges, digits + 1)
    return scout.story(onto_level(scout.batch, tidy)[:, 0].clip(*scout.ground.limits))


def best_story(scout: Scout) -> Story:
    target = judged(scout.found, scout.sizes)
    if target is None or not target.isolated or resets(scout.batch):
        return _without_an_equilibrium(scout)
    if target.spectrum.kind == "saddle" and not target.spectrum.roots[0].imag:
        target = _best_attractor(scout) or target
    stability = target.spectrum.stability
    if stability == "stable":
        return _towards(scout, target)
    if stability == "marginal":
        return _tried(scout, _displaced(scout, target))
    return _away_from(scout, target)


def _without_an_equilibrium(scout: Scout) -> Story:
    """From where an event leaves it; or from rest, as a driven spring starts."""
    low, high = scout.ranges
    start = np.where(scout.ground.positive, _RARE * 2 * high, np.clip(0.0, low, high))
    if len(start) > 1 and scout.ground.periods.all():
        start = low + scout.sizes * scattered(len(start), 1)[:, 0] / 2
    for row, value in resets(scout.batch).items():
        start[row] = value
    return _tried(scout, start)


def _displaced(scout: Scout, target: Equilibrium, share: float = _WIDE) -> Array:
    """In the first variable, this share of the way to its floor or its range's further end."""
    start, (low, high) = target.state.copy(), scout.ranges
    if scout.ground.positive[0] and start[0] > 0:
        start[0] *= 1 - share
        return start
    above, below = high[0] - start[0], start[0] - low[0]
    room = above if above > below or np.isclose(above, below) else -below
    has_neighbours = len(scout.found.isolated) > 1
    start[0] += room * (share if has_neighbours else share / _WIDE)
    return np.where(scout.batch.system.kolmogorov & (start == 0), share * high, start)


def _away_from(scout: Scout, target: Equilibrium) -> Story:
    """From beside it; or from later on, if it would spiral out for many turns first."""
    state, positive = target.state, scout.ground.positive
    nudge = _NUDGE * np.where(positive & (state > 0), state, scout.sizes)
    nudge *= np.where(positive & (state == 0), 1, np.resize(_ASKEW, len(state)))
    story = _tried(scout, state + nudge, digits=3)
    least = _MAP_PRELUDE if scout.batch.system.discrete else 0
    if not story.rhythm or story.rhythm.prelude <= least:
        return story
    run = story.run
    first = int(np.searchsorted(run.times, story.rhythm.prelude))
    states = run.states[:, first:].copy()
    states[:, :1] = onto_level(scout.batch, tidy_starts(states[:, :1], scout.ranges))
    run = run._replace(times=run.times[first:] - run.times[first], states=states)
    beat = story.rhythm._replace(until=story.rhythm.until - story.rhythm.prelude)
    return Story(run._replace(end=float(run.times[-1])), story.fate, beat, False)


def _towards(scout: Scout, target: Equilibrium) -> Story:
    stories = []
    for start in _approaches(scout, target):
        stories.append(story := _tried(scout, start))
        if story.rhythm and story.is_bounded and not scout.ground.periods.any():
            return story
        end = _nearest_attractor(scout, story.run.states[:, -1])
        if not story.rests or (end != target.state).any():
            continue
        present = scout.ground.positive & (target.state > 0)
        ceiling = np.maximum(_MOST_OVERSHOOT * target.state, story.start)
        if (story.run.states.max(axis=1) <= ceiling)[present].all():
            return _excited(scout, target) or story
    return next((one for one in reversed(stories) if one.rests), stories[0])


def _nearest_attractor(scout: Scout, state: Array) -> Array:
    attractors = scout.found.attractors(len(state))
    offsets = wrapped((state - attractors).T, scout.ground.periods) / scout.sizes[:, None]
    return attractors[np.abs(offsets).max(axis=0).argmin()]


def _approaches(scout: Scout, target: Equilibrium) -> Iterator[Array]:
    """An invasion, growth from rarity, and then plainer starts."""
    goal, system = target.state, scout.batch.system
    others = [one for one in scout.found.isolated if one.spectrum.stability != "stable"]
    others.sort(key=lambda one: float(np.abs((one.state - goal) / scout.sizes).max()))
    if system.size == 1 and others:
        below = [one for one in others if one.state[0] < goal[0]]
        leaving = (below or others)[0].state
        from_rest = leaving[0] < 0 < goal[0] and not scout.ground.periods.any()
        yield 0 * goal if from_rest else leaving + _RARE * (goal - leaving)
    if scout.ground.positive.all():
        rare = _RARE * np.resize(_UNEQUAL, system.size) * goal
        rare = np.where(goal > 0, rare, _DOOMED * scout.sizes)
        for other in others[:1]:
            if (other.state[~system.kolmogorov] > 0).any() and not other.state.all():
                yield np.where(other.state > 0, other.state, np.where(goal > 0, rare / 4, rare))
        if not goal.any():
            yield scout.ranges.high
        yield rare if system.size > 1 or system.kolmogorov[0] else 0 * rare
        for other in others[:1]:  # just past a threshold
            yield other.state + _PAST * (goal - other.state)
        yield np.where(goal > 0, goal * np.resize(_ASTRIDE, system.size), rare)
    yield _displaced(scout, target)
    yield _displaced(scout, target, _SLIGHT)


def _excited(scout: Scout, target: Equilibrium) -> Story | None:
    """The least kick that sets off a far larger swing, as in a nerve cell."""
    if scout.ground.positive[0] or len(target.state) == 1 or len(scout.found.isolated) > 1:
        return None
    for kick in _KICKS:
        start = target.state.copy()
        start[0] += kick * scout.sizes[0]
        if scout.batch.system.change((), AT_REST, start, scout.batch.parameters[:, 0])[0] > 0:
            story = _tried(scout, start)
            swing = story.run.states[0].max() - target.state[0]
            if story.rests and swing > _EXCITED * kick * scout.sizes[0]:
                return story
    return None


def longer_start(scout: Scout, story: Story, tried: list[Trial]) -> Array | None:
    """The longest path, where the model's point is a saddle to pass or a choice of fates."""
    points = scout.found.isolated
    attractors = [one for one in points if one.spectrum.stability == "stable"]
    only_saddles = points and all(one.spectrum.kind == "saddle" for one in points)
    has_choice = len(attractors) > 1 or (len(points) > 1 and not scout.ground.positive.any())
    fitting = []
    if only_saddles and not story.is_bounded:
        fitting = [one for one in tried if not one.strays]
    elif has_choice and story.rests:
        fitting = [one for one in tried if one.stays and one.attractor >= 0]
        if scout.found.populations:
            target = _best_attractor(scout)
            fitting = [one for one in fitting if attractors[one.attractor] is target]
    return max(fitting, key=lambda one: len(one.cells)).start if fitting else None


def _best_attractor(scout: Scout) -> Equilibrium | None:
    stable = tuple(one for one in scout.found.isolated if one.spectrum.stability == "stable")
    return judged(replace(scout.found, points=stable), scout.sizes)
