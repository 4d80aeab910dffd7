"""Puts the first picture together, and leaves alone whatever the model's author gave."""

from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from models.algebra.intervals import Interval
from models.analysis.equilibria.search import Search
from models.analysis.stability.stability import NOT_SEARCHED, Equilibria, find_equilibria
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.base.formats import round_up
from models.catalogue.default_view import spread
from models.catalogue.default_view.bold import best_story, longer_start
from models.catalogue.default_view.extent import before, until_for, window_for
from models.catalogue.default_view.ground import Ground, ground_of, within_totals
from models.catalogue.default_view.projection import axes_for, layers_for
from models.catalogue.default_view.scales import (
    LARGEST,
    SMALLEST,
    fresh_mixture,
    rough_ranges,
    uneven_shares,
)
from models.catalogue.default_view.story import Scout
from models.reports import framing
from models.scenario.model import Model
from models.scenario.scenario import Scenario, batch_of
from models.system.batch import Batch
from models.system.simplices import simplices
from models.system.totals import amounts

_SEARCH_REACH = 5  # times the start's size
_MOST_FOR_THOROUGH = 3  # variables: the exhaustive search grows dear with more
_NEAREST = 9  # equilibria that the window may hold
_SHORTER_TRIALS = 2.5  # where runs go round and round, two turns show all
_PLAIN_SHARES = (0.7, 0.6, 0.35)


class Wanted(NamedTuple):
    """What the author left out, beside the window."""

    start: bool = False
    until: bool = False
    axes: bool = False


@quiet
def with_first_picture(model: Model, wanted: Wanted) -> Model:
    """The model with its populations decided, and with whatever else its author left out."""
    stated = frozenset(name for name, positive in model.signs.items() if positive)
    model, size = replace(model, populations=stated, provisional=frozenset()), model.system.size
    complete = len(model.window) == size and not (wanted.start or wanted.until)
    if complete and len(model.signs) == size:
        return model
    if model.system.is_small:
        with suppress(InputError):
            if complete:
                return _decided(model, _equilibria(model, _batch(model)))
            return _framed(model, wanted)
    return _plain(model, wanted)


def _decided(model: Model, found: Equilibria) -> Model:
    return _on(model, ground_of(model, _batch(model), found, np.array(model.system.start)))


def _on(model: Model, ground: Ground) -> Model:
    populations, provisional = (
        frozenset(compress(model.system.variables, rows))
        for rows in (ground.positive, ground.provisional)
    )
    return replace(model, populations=populations, provisional=provisional)


def _plain(model: Model, wanted: Wanted) -> Model:
    """For a model that is too large to explore quickly."""
    system = model.system
    if wanted.start:
        model = _starting(model, np.resize(_PLAIN_SHARES, system.size))
    model = _decided(model, NOT_SEARCHED)
    reach = [round_up(2 * size) for size in _sizes(np.array(model.system.start)).tolist()]
    positive = Scenario.default(model).populations
    ranges = [(0.0 if own else -end, end) for own, end in zip(positive, reach, strict=True)]
    return replace(model, window=dict(zip(system.variables, ranges, strict=True)) | model.window)


def _sizes(start: Array) -> Array:
    return np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0).clip(SMALLEST, LARGEST)


def _starting(model: Model, start: Array) -> Model:
    values = tuple(float(f"{value:.12g}") + 0.0 for value in start.tolist())
    return replace(model, system=replace(model.system, start=values))


def _batch(model: Model) -> Batch:
    return batch_of([Scenario.default(model)])


def _equilibria(model: Model, batch: Batch) -> Equilibria:
    reach = _SEARCH_REACH * _sizes(np.array(model.system.start))
    search = Search(Interval(-reach, reach), Scenario.default(model).populations, thorough=False)
    (found,) = find_equilibria(batch, search)
    if model.system.size > _MOST_FOR_THOROUGH or found.continuum:
        return found
    return find_equilibria(batch, replace(search, thorough=True))[0]


def _framed(model: Model, wanted: Wanted) -> Model:
    given = None if wanted.start else np.array(model.system.start)
    if wanted.start and (level := _on_a_level(model)) is not None:
        model, given = _starting(model, level), level
    batch = _batch(model)
    found = _equilibria(model, batch)
    ground = ground_of(model, batch, found, given)
    model = _on(model, ground)
    if not (found.exhaustive or all(ground.holds(one.state) for one in found.isolated)):
        found = _equilibria(model, batch)  # negative ones may have crowded out the others
    if given is None and found.continuum and ground.positive.all() and not found.isolated[1:]:
        given = _an_outbreak(batch, ground)
    ground = within_totals(ground, batch)
    scout = _scout(model, batch, ground, found, given)
    story = best_story(scout) if given is None else scout.story(given)
    window = _with_own(model, window_for(scout, story))
    axes = axes_for(model, story) if wanted.axes else model.axes
    until = until_for(scout, story, window) if wanted.until else model.until
    count = framing.usual_count(model) - 1
    if model.starts:
        starts = []
    elif model.system.size == 1:
        starts = spread.along_a_line(window, scout.rests, story.start[0], count)
    else:
        enough = until / _SHORTER_TRIALS if story.rhythm else until
        tried = spread.trials(batch, ground, window, axes, scout.found, enough)
        if given is None and (better := longer_start(scout, story, tried)) is not None:
            story = scout.story(better)
            until = until_for(scout, story, window) if wanted.until else until
        attractors = scout.found.attractors(model.system.size)
        first = spread.trial_of(before(story.run, until), ground, window, axes, attractors)
        starts = [one.start for one in spread.most_telling(tried, first, count)]
    if wanted.start:
        model = _starting(model, story.start)
    names = model.system.variables
    turns = ground.periods > 0
    limits = zip(*np.where(turns, window, ground.limits).tolist(), strict=True)
    return replace(
        model,
        window=dict(zip(names, zip(*np.array(window).tolist(), strict=True), strict=True)),
        limits=dict(zip(names, limits, strict=True)),
        until=until,
        axes=axes,
        axes_guessed=axes != model.axes,
        spread=tuple(tuple(one.tolist()) for one in starts) if len(starts) == count else (),
        layers=layers_for(scout, story, axes) | model.layers if wanted.axes else model.layers,
    )


def _on_a_level(model: Model) -> Array | None:
    """A start that gives any totals their usual values, since the equilibria depend on them."""
    system, start = model.system, np.ones(model.system.size)
    groups = [
        one for one in simplices(system) if not one.anywhere or system.kolmogorov[one.rows].all()
    ]
    for rows, _ in groups:
        start[rows] = uneven_shares(len(rows))
        start[rows[0]] += 1 - start[rows].sum()
    batch = _batch(_starting(model, start))
    if not amounts(batch):
        return None
    if any(not one.anywhere or system.size > 2 for one in groups):
        return start
    if system.kolmogorov.all() and system.size > 2:
        return uneven_shares(system.size)
    ground = ground_of(model, batch, NOT_SEARCHED, None)
    return fresh_mixture(batch, ground) if ground.positive.all() else uneven_shares(system.size)


def _an_outbreak(batch: Batch, ground: Ground) -> Array | None:
    """Where every state of the first variable alone is at rest, as in an epidemic."""
    start = fresh_mixture(batch, ground)
    return start if start[1:].any() else None


def _scout(
    model: Model, batch: Batch, ground: Ground, found: Equilibria, given: Array | None
) -> Scout:
    origin = np.zeros(model.system.size) if given is None else given
    points = [one for one in found.isolated if ground.holds(one.state)]
    points.sort(key=lambda one: float(np.abs((one.state - origin) / _sizes(origin)).max()))
    points = points[:_NEAREST] + list(found.points[len(found.isolated) :])
    found = replace(found, points=tuple(points), populations=bool(ground.positive.all()))
    known = [one.state for one in found.isolated] + ([] if given is None else [given])
    ranges = rough_ranges(batch, ground, np.reshape(known, (-1, model.system.size)).T)
    return Scout(batch, ground, found, _with_own(model, ranges))


def _with_own(model: Model, ranges: Interval) -> Interval:
    pairs = zip(model.system.variables, *ranges, strict=True)
    return Interval(*np.array([model.window.get(name, (low, high)) for name, low, high in pairs]).T)
