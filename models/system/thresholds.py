"""The equations of a rest on a threshold (a pseudo-equilibrium), as a system of their own.

Each surface adds a variable, the share of its upper side in the rates, and an equation, its guard.
Switches whose guards are proportional lie on one surface. Rests on a stair are not covered.
"""

from dataclasses import replace
from functools import partial
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ONE, ZERO, Node, make, substitute, symbol
from models.algebra.linear import dot
from models.algebra.simplify import build, simplify
from models.base.arrays import Array, quiet
from models.system.batch import Batch
from models.system.regime import can_slide
from models.system.switches import Switch, SwitchKind, switches_of
from models.system.system import System


class _SurfaceOptions(NamedTuple):
    most_sets: int = 15  # of surfaces: all that four of them make
    samples: int = 4  # states at which two guards must have one ratio, to lie on one surface
    same_ratio: float = 1e-9  # relative


_SURFACES = _SurfaceOptions()
_Surface = dict[Switch, bool]  # its switches, and whether each one's guard rises with the first's


class Thresholds(NamedTuple):
    lanes: Array
    batches: list[Batch]  # of those lanes: one for each surface, and each set of them that may meet
    complete: bool


@quiet
def thresholds(batch: Batch) -> list[Thresholds]:
    """Returns the lanes in continuous time, grouped by which of their switches coincide."""
    system, flowing = batch.system, np.flatnonzero(batch.step == 0)
    switches = switches_of(system)
    if not (switches.on_state and flowing.size):
        return []
    sliding = [
        one for one, can in zip(switches.each, can_slide(system, switches), strict=True) if can
    ]
    own = [one for one in sliding if one.kind is SwitchKind.THRESHOLD]
    if not own:
        return [Thresholds(flowing, [], not sliding)]
    patterns, which = np.unique(_leaders(batch.take(flowing), own), axis=1, return_inverse=True)
    groups = []
    for index, pattern in enumerate(map(tuple, patterns.T.tolist())):
        lanes = flowing[which.ravel() == index]
        systems = system.derived((_extended, pattern), partial(_extended, system, own, pattern))
        batches = [replace(batch.take(lanes), system=one) for one in systems[: _SURFACES.most_sets]]
        complete = own == sliding and len(systems) <= _SURFACES.most_sets
        groups.append(Thresholds(lanes, batches, complete))
    return groups


def _leaders(batch: Batch, own: list[Switch]) -> Array:
    """Returns (switches, lanes): 1 + the first switch on its surface, negated if it faces away."""
    system = batch.system
    guards = system.derived(
        _leaders, lambda: system.steady(_freed(system, [one.guard for one in own], {}))
    )
    states = np.random.default_rng(0).uniform(0.5, 2, (system.size, _SURFACES.samples, 1))
    values = guards((_SURFACES.samples, batch.lanes), np.zeros(1), states, batch.parameters)
    ratios = values[:, None] / values
    alike = np.ptp(ratios, axis=2) <= _SURFACES.same_ratio * np.abs(ratios[:, :, 0])
    first = (alike | np.eye(len(own), dtype=bool)[:, :, None]).argmax(axis=1)
    facing = np.take_along_axis(ratios[:, :, 0], first[:, None], axis=1)[:, 0]
    return np.where(facing < 0, -1 - first, 1 + first)


def _freed(system: System, roots: list[Node], fixed: dict[Node, Node]) -> list[Node]:
    """Returns the roots with each side that is not `fixed` worked out from its guard again."""
    sides = dict(fixed)
    for one in switches_of(system).each:
        if one.side not in fixed:
            step = "flr" if one.kind is SwitchKind.STAIR else "heav"
            sides[one.side] = make(step, substitute([one.guard], sides)[0])
    return simplify(roots, sides)


def _extended(system: System, own: list[Switch], pattern: tuple[int, ...]) -> list[System]:
    surfaces: dict[int, _Surface] = {}
    for switch, leader in zip(own, pattern, strict=True):
        surfaces.setdefault(abs(leader), {})[switch] = leader > 0
    counts = range(1, system.size - len(system.totals) + 1)
    sets = (one for count in counts for one in combinations(surfaces.values(), count))
    return [_on(system, one) for one in islice(sets, _SURFACES.most_sets + 1)]


def _on(system: System, surfaces: tuple[_Surface, ...]) -> System:
    def sides(upper: _Surface | None) -> dict[Node, Node]:
        return {
            switch.side: ONE if rises == (surface is upper) else ZERO
            for surface in surfaces
            for switch, rises in surface.items()
        }

    held = list(switches_of(system).rates)
    lower = _freed(system, held, sides(None))
    uppers = [_freed(system, held, sides(surface)) for surface in surfaces]
    shares = [symbol(f"#share{index}") for index in range(len(surfaces))]
    rates = [
        build("add", below, dot(shares, [build("sub", upper[row], below) for upper in uppers]))
        for row, below in enumerate(lower)
    ]
    guards = _freed(system, [next(iter(surface)).guard for surface in surfaces], sides(None))
    padding = (ZERO,) * len(shares)
    return replace(
        system,
        variables=(*system.variables, *(share.name for share in shares)),
        rates=(*rates, *guards),
        events=(),
        totals=tuple(one._replace(weights=one.weights + padding) for one in system.totals),
        shares=len(shares),
        _memo={},
    )
