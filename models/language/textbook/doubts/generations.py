"""A prime that may mean the next generation, as population genetics writes `p' = p w_A/w̄`."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from models.algebra.expression import ONE, Node, make, walk
from models.algebra.functions import ARITHMETIC
from models.base.arrays import Array, quiet
from models.language.textbook.draft import Draft
from models.language.textbook.scanning.items import Item
from models.system.system import System

_OF_MAPS = re.compile(
    r"(?i)next (?:generation|year|season|step)|recursion|recurrence|difference eq"
)
_OF_GROWTH = {*ARITHMETIC, "exp"}
_SAMPLES = 40  # random states at which the right sides are tried


def check_not_a_map(
    draft: Draft, subjects: Sequence[Item], system: System, unvalued: Collection[str]
) -> None:
    """Asks whether the primes of `subjects`, the left sides, mean the next generation."""
    primed = all(one.order == 1 and draft.code[one.end - 1] == "'" for one in subjects)
    if not primed or system.discrete or system.delays or system.noise or system.events:
        return
    if not (_OF_MAPS.search(draft.text) or _looks_like_a_map(system, unvalued)):
        return
    stretch = subjects[0].start, subjects[0].end
    stepped = [(one.end - 1, one.end, "(t+1)") for one in subjects]
    flowing = [
        change
        for one in subjects
        for change in ((one.start, one.start, "d"), (one.end - 1, one.end, "/dt"))
    ]
    draft.doubt(
        f"is {draft.shown(*stretch)} the next generation, or a rate of change?",
        stretch[0],
        draft.offer(*stretch, "for the next generation", *stepped),
        draft.offer(*stretch, "for a rate", *flowing),
    )


@quiet
def _looks_like_a_map(system: System, unvalued: Collection[str]) -> bool:
    """Tells whether each right side is a new size or frequency, which is no sensible rate."""
    parts = set(walk(system.rates))
    if system.mentions_time or any(node.args and node.op not in _OF_GROWTH for node in parts):
        return False
    pairs = list(zip(system.state_symbols, system.rates, strict=True))
    if all(_adds_to_itself(state, rate) for state, rate in pairs):
        return True
    chance = np.random.default_rng(0)
    values = np.array(system.defaults)
    guessed = np.array([name in unvalued for name in system.parameters], bool)
    values[guessed] = chance.uniform(0.1, 0.4, guessed.sum())

    def rates(states: Array) -> Array:
        return system.rate(states.shape[1:], [np.float64(0)], states, [], values)

    shares = chance.uniform(0, 1, (system.size, _SAMPLES))
    mixes = any(node.op in ("div", "add") for node in parts)
    if all(
        make("sub", ONE, state) in parts or (mixes and state.name[0] in "pq")
        for state in system.state_symbols
    ):
        none, some, full = (
            rates(shares * scale + shift) for scale, shift in ((0, 0), (1, 0), (0, 1))
        )
        if ((some >= 0) & (some <= 1)).all() and (full > np.maximum(none, 0.5)).all():
            return True
    # Nothing ever declines, nothing comes from nothing, and growth per head falls with crowding.
    sizes = 10 ** chance.uniform(-3, 9, (system.size, _SAMPLES))
    rare, scarce, crowded = (
        rates(shares * scale) / (shares * scale) for scale in (1e-12, 1e-9, 1e12)
    )
    grows = (rates(sizes) >= 0).all() and (rare < 2 * scarce + 1e-6).all()
    return bool(grows and (crowded < rare / 100).any() and np.isfinite(crowded).all())


def _adds_to_itself(state: Node, rate: Node) -> bool:
    """Tells whether it is the old size and a term that makes it grow, as in `N + rN(1 - N/K)`."""
    terms = []
    while rate.op in ("add", "sub"):
        terms.append((rate.op, rate.args[1]))
        rate = rate.args[0]
    return rate is state and any(op == "add" and state in _factors(term) for op, term in terms)


def _factors(term: Node) -> list[Node]:
    if term.op == "mul":
        return [*_factors(term.args[0]), *_factors(term.args[1])]
    return _factors(term.args[0]) if term.op == "div" else [term]
