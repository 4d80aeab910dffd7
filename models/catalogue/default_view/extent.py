"""How much of a story is shown: the window that holds it, and its end time."""

from dataclasses import replace

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.attractors.judging import judged
from models.analysis.plane.one_variable import humps, map_graph
from models.base.arrays import Array
from models.base.formats import round_up
from models.catalogue.default_view import pace
from models.catalogue.default_view.ground import is_odd
from models.catalogue.default_view.scales import LARGEST, SMALLEST
from models.catalogue.default_view.story import Scout, Story
from models.catalogue.default_view.windows import window_round
from models.solvers.run import Run, SolverOptions
from models.solvers.simulate import simulate

# Times the story's size: a saddle that is further off would squeeze it.
_REMOTE, _REMOTE_POPULATION = 1.2, 5
_STILL = 1e-3  # of its rough range: a variable that moves less gives no size
_ESCAPE_ROOM = 4  # times the rough range: how much is shown of a population that escapes
_PAST_EXTINCTION = 1.05
_FEWEST_STEPS, _MOST_STEPS = 15, 300  # of a map
_NOISY_RUN = SolverOptions(1e-2, steps=4000, cells=2_000_000, finish_alone=False)


def before(run: Run, until: float) -> Run:
    shown = max(int(np.searchsorted(run.times, until, "right")), 1)
    return run._replace(times=run.times[:shown], states=run.states[:, :shown])


def window_for(scout: Scout, story: Story) -> Interval:
    ground, (low, high) = scout.ground, scout.ranges
    central = judged(scout.found, scout.sizes, fate=story.fate)
    rests = scout.rests
    paths = [scout.loops(), story.start[:, None]]
    if story.is_bounded:
        shown = before(story.run, 1.5 * story.rhythm.until) if story.rhythm else story.run
        paths.append(shown.states)
        if scout.batch.system.noise:
            noisy, until = replace(scout.batch, seed=0), until_for(scout, story, scout.ranges)
            paths.append(simulate(noisy, paths[1], until, None, _NOISY_RUN)[0].states)
        rests = _not_remote(scout, rests, np.hstack(paths))
    else:
        far = np.where(ground.positive, _ESCAPE_ROOM * high, high)[:, None]
        reached = story.run.states.clip(low[:, None], far)
        paths += [reached, np.column_stack([low, high])]
    if scout.batch.system.discrete and len(low) == 1 and not scout.batch.system.delays:
        paths.append(_peaks(scout, np.hstack([rests, *paths])))
    points = np.hstack(paths)
    if not ground.positive.any() and is_odd(scout.batch):
        points = np.hstack([points, -points])
    state = central.state if central and central.isolated else None
    return window_round(ground, scout.ranges, rests, points, state)


def _peaks(scout: Scout, points: Array) -> Array:
    """The heights of a map's humps between these points, which a cobweb should hold."""
    values = np.linspace(points.min(), points.max(), 200)
    heights = map_graph(scout.batch, values, np.zeros(1))[0]
    return humps(heights, _REMOTE_POPULATION * np.abs(values).max())[None]


def _not_remote(scout: Scout, rests: Array, paths: Array) -> Array:
    """Only a saddle is ever left out. Populations give more room, to show who lives alone."""
    positive = scout.ground.positive
    low, high = np.where(positive, 0.0, paths.min(axis=1)), paths.max(axis=1)
    spans = np.where(high - low > _STILL * scout.sizes, high - low, scout.sizes)
    reach = np.where(positive, _REMOTE_POPULATION, _REMOTE) * spans
    near = (np.abs(rests.T - (low + high) / 2) <= reach).all(axis=1)
    saddles = np.array([one.spectrum.kind == "saddle" for one in scout.found.isolated], bool)
    return rests[:, near | ~saddles]


def until_for(scout: Scout, story: Story, window: Interval) -> float:
    batch, run = scout.batch, story.run
    if story.rests:
        until = pace.time_to_settle(run, run.states[:, -1], scout.sizes)
    elif story.fate.lost is not None:
        until = round_up(_PAST_EXTINCTION * run.end)
    elif story.rhythm and story.is_bounded:
        until = story.rhythm.until
    else:
        turning = scout.ground.periods > 0
        wide = Interval(
            np.where(turning, -LARGEST, window.low), np.where(turning, LARGEST, window.high)
        )
        until = pace.time_to_leave(run, wide)
    if not SMALLEST < until < LARGEST:
        until = _time_scale(scout)
    if batch.system.discrete:
        least = _FEWEST_STEPS * (2 if story.rhythm else 1) if story.is_bounded else 3
        return float(np.ceil(_round(np.clip(until, least, _MOST_STEPS), story.is_bounded)))
    return _round(until, story.is_bounded)


def _round(until: float, upwards: bool) -> float:
    """A run that escapes is not shown for longer than it must be."""
    return round_up(until) if upwards else float(f"{until:.2g}")


def _time_scale(scout: Scout) -> float:
    """For a start at which nothing happens: the time for the others to get somewhere."""
    roots = np.abs([root for one in scout.found.points for root in one.flow.roots[:2]])
    roots = roots[(roots > 1e-90) & (roots < 1e90)]
    return float(8 / np.median(roots)) if roots.size else 20.0
