"""Which order of the columns to keep, when nothing but their order matched them."""

from itertools import combinations

import numpy as np

from models.base.arrays import Array, quiet
from models.base.errors import quoted
from models.base.formats import listed, symbol_text
from models.data.guesses import ask_which
from models.data.matching import Matching
from models.fitting.problem import FitProblem
from models.fitting.search import SearchState, about_as_good
from models.fitting.task import Task


def likeliest_order(task: Task, found: tuple[SearchState, ...]) -> int:
    """Returns the one with the fewest odd values, of those that fit about as well as any.

    If the model treats its species alike, their order is only a naming. Changing it would turn a
    test of one's effect on the other into its opposite, so that takes the user's word.
    """
    own, costs = task.problems[0], np.array([one.best.cost for one in found])
    close = np.flatnonzero(about_as_good(own, costs, costs.min())).tolist()
    if len(found) > 1 and _treats_alike(task):
        if 0 not in close:
            _ask(task, close[0], 0, "fits better than the table's order,")
        return 0
    odd = {at: _odd(task.problems[at], np.array(found[at].best.values)) for at in close}
    best, *others = sorted(close, key=odd.__getitem__)
    if others and odd[others[0]] == odd[best]:
        _ask(task, best, others[0], "fits about as well as")
    return best


def order_text(matching: Matching) -> str:
    sources = matching.choices.sources.items()
    return listed([f"{symbol_text(name)} = {quoted(own[0])}" for name, own in sources if own])


def _ask(task: Task, first: int, second: int, relation: str) -> None:
    one, other = (order_text(task.orders[at]) for at in (first, second))
    cause = f"No column has a variable's name, and {one} {relation} {other}."
    ask_which(cause, task.orders[0].guessable)


def _odd(problem: FitProblem, values: Array) -> int:
    """Returns how many are at a bound, or have changed their sign."""
    bounded = (values <= problem.low) | (values >= problem.high)
    return int(np.sum(bounded | (values * problem.today < 0)))


@quiet
def _treats_alike(task: Task) -> bool:
    """Returns whether, with all parameters equal, any two variables could change places."""
    system, chance = task.problems[0].system, np.random.default_rng(0)
    states, level = chance.uniform(0.2, 2, (system.size, 4)), chance.uniform(0.2, 2, 4)
    parameters = np.tile(level, (len(system.parameters), 1))

    def rates(order: Array) -> Array:
        return system.change((4,), [level], states[order], parameters)[order]

    rows, usual = map(system.variables.index, task.orders[0].guessable), np.arange(system.size)
    for first, second in combinations(rows, 2):
        swapped = usual.copy()
        swapped[[first, second]] = second, first
        if not np.allclose(rates(swapped), rates(usual), equal_nan=True):
            return False
    return True
