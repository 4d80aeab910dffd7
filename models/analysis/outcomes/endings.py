"""What is kept of a run's fate, and which runs of one setting end alike."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from models.analysis.attractors.fate import FateKind
from models.analysis.outcomes.attractor import Attractor
from models.base.arrays import Array


class _Likeness(NamedTuple):
    """Runs end alike if their extremes differ by less than these shares of their swings."""

    cycles: float = 0.01
    irregular: float = 0.25  # for two tori, or two chaotic motions
    digits: float = 1e-3  # of the values themselves, which are known no better
    still: tuple[float, float] = (1e-5, 1e-3)  # of the window: none, once named and before


_ALIKE = _Likeness()
_ROOMS = {FateKind.CYCLE: _ALIKE.cycles} | dict.fromkeys(
    (FateKind.TORUS, FateKind.CHAOS), _ALIKE.irregular
)


class Tried(NamedTuple):
    """Stands for some starts of one setting, which end alike."""

    setting: int
    starts: int
    attractor: Attractor
    extremes: Array | None = None  # (2, variables); without them, its ending says all
    onward: Array | None = None  # the state from which a longer look sets out, if one is needed


def merged(tried: Iterable[Tried], sizes: Array, unsettled: float) -> list[Tried]:
    """Returns one for all that end alike. `unsettled` is the likeness of runs still under way.

    Such a run also joins a named motion that it looks like.
    """
    groups: dict[Hashable, list[Tried]] = defaultdict(list)
    for one in tried:
        ending = one.attractor.ending
        groups[one.setting, (ending.kind, ending.lost) if one.extremes is None else None].append(
            one
        )
    kept = []
    for group in groups.values():
        group.sort(key=lambda one: one.onward is not None)
        compared = len(group) > 1 and group[0].extremes is not None
        leaders = _leaders(group, sizes, unsettled) if compared else [0] * len(group)
        counts: dict[int, int] = defaultdict(int)
        for leader, one in zip(leaders, group, strict=True):
            counts[leader] += one.starts
        kept += [group[at]._replace(starts=count) for at, count in counts.items()]
    return kept


def _leaders(group: list[Tried], sizes: Array, unsettled: float) -> list[int]:
    """Returns for each the first that it looks like."""
    ends, endings = (
        np.array([one.extremes for one in group]),
        [one.attractor.ending for one in group],
    )
    going = np.array([one.onward is not None for one in group])
    shares = np.where(going, unsettled, [_ROOMS.get(one.kind, 0.0) for one in endings])
    room = shares[:, None] * np.ptp(ends, axis=1) + np.outer(np.take(_ALIKE.still, going), sizes)
    room += _ALIKE.digits * np.abs(ends).max(axis=1)
    alike = (np.abs(ends[:, None] - ends) <= room[:, None, None]).all(axis=(2, 3))
    alike &= going[:, None] | [[one == other for other in endings] for one in endings]
    leaders = (alike | np.eye(len(group), dtype=bool)).argmax(axis=1).tolist()
    for at, first in enumerate(leaders):
        leaders[at] = leaders[first]
    return leaders


def ranked(tried: list[Tried], sizes: Array) -> list[Attractor]:
    """Returns a setting's attractors with their shares: the best off first, the undecided last."""
    if len(tried) == 1:
        return [tried[0].attractor]
    total = sum(one.starts for one in tried)
    attractors = [one.attractor._replace(share=one.starts / total) for one in tried]

    def worth(one: Attractor) -> tuple[object, ...]:
        (kind, present, beats, *_), means = one.ending, one.statistics[0, : len(sizes)]
        plainness = -list(FateKind).index(kind), -beats
        return sum(present), present, plainness, float(np.nan_to_num(means @ (1 / sizes)))

    undecided = [one for one in attractors if one.ending.undecided]
    named = [one for one in attractors if not one.ending.undecided]
    named.sort(key=worth, reverse=True)
    if undecided:
        named.append(undecided[0]._replace(share=sum(one.share for one in undecided)))
    return named
