"""The census of a whole grid of settings, in pieces of counted work.

Every start is tried at the nodes of a coarse grid, and wherever those differ or have several
attractors. Between nodes that all have one and the same, a single start confirms it.
"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from models.analysis.bifurcation.work import Work
from models.analysis.outcomes.attractor import Attractor, Ending
from models.analysis.outcomes.census import Census
from models.base.arrays import Array
from models.system.batch import Batch

_COARSE = (201, 25)  # nodes along a side: with one parameter, and with two
Outcome = tuple[Ending, ...]  # of the attractors at one setting
Place = tuple[float, ...]  # a share of each range


def outcome_of(attractors: Sequence[Attractor]) -> Outcome:
    return tuple(one.ending for one in attractors)


class Sampler:
    """Takes the census at places of a line or a plane, and remembers what it has found."""

    def __init__(self, census: Census, settings_at: Callable[[Array], Batch]) -> None:
        self._census, self._settings_at = census, settings_at
        self._known: dict[tuple[Place, int | None], list[Attractor]] = {}
        self.work = 0.0  # so far

    @property
    def size(self) -> int:
        """Returns how many settings it remembers."""
        return len(self._known)

    def unknown_among(self, places: list[Place]) -> int:
        return sum((place, None) not in self._known for place in places)

    def at(self, places: list[Place], starts: int | None = None) -> Work[list[list[Attractor]]]:
        """Returns the attractors at each place, from the first so many starts."""
        if new := [place for place in places if (place, starts) not in self._known]:
            found, work = yield from self._census.at(self._settings_at(np.array(new).T), starts)
            self.work += work
            self._known.update(zip(product(new, [starts]), found, strict=True))
        return [self._known[place, starts] for place in places]

    def on_a_grid(self, dimensions: int, side: int) -> Work[list[list[Attractor]]]:
        """Returns the attractors at the nodes of `nodes`."""
        places, shape = nodes(dimensions, side), (side,) * dimensions
        kept = np.unique(np.linspace(0, side - 1, _COARSE[dimensions - 1]).round().astype(int))
        coarse = np.ravel_multi_index(np.ix_(*[kept] * dimensions), shape)
        first = coarse.ravel().tolist()
        found = dict(zip(first, (yield from self.at([places[at] for at in first])), strict=True))
        outcomes = {at: outcome_of(own) for at, own in found.items()}
        # For each node, the corners of the coarse cell that holds it.
        after = kept.searchsorted(np.arange(side))
        sides = after - (kept[after] > np.arange(side)), after
        corners = [
            coarse[np.ix_(*one)].ravel().tolist() for one in product(sides, repeat=dimensions)
        ]
        expected = {}
        for at, around in enumerate(zip(*corners, strict=True)):
            usual = outcomes[around[0]]
            if (
                at not in found
                and len(usual) == 1
                and all(outcomes[one] == usual for one in around)
            ):
                expected[at] = usual
        brief = yield from self.at([places[at] for at in expected], 1)
        for (at, usual), own in zip(expected.items(), brief, strict=True):
            if outcome_of(own) == usual:
                found[at] = own
        rest = [at for at in range(len(places)) if at not in found]
        found.update(zip(rest, (yield from self.at([places[at] for at in rest])), strict=True))
        return [found[at] for at in range(len(places))]


def nodes(dimensions: int, side: int) -> list[Place]:
    """Returns the places of a regular grid, along the first range and then up the second."""
    shares = np.indices((side,) * dimensions).reshape(dimensions, -1)[::-1] / max(side - 1, 1)
    return list(map(tuple, shares.T.tolist()))
