"""Asks when the model starts, if the table leaves that open and the answer changes the fit."""

from collections.abc import Collection, Sequence

import numpy as np

from models.algebra.expression import ZERO, Node, names_in, walk
from models.base.arrays import Array, quiet
from models.base.errors import quoted
from models.base.formats import listed, number_text, symbol_text
from models.data import cells
from models.data.observations import Observations
from models.data.questions import ask
from models.fitting.experiment import Experiment
from models.fitting.readings import quantities_of
from models.fitting.thresholds import THRESHOLDS
from models.scenario.scenario import Scenario, targets


def ask_about_origin(
    scenario: Scenario, orders: Sequence[Observations], free: Sequence[str]
) -> None:
    """Asks if it must. `orders` are the data in each order of the columns that is to be tried."""
    first = orders[0].first
    if first is None or first.value == 0:
        return
    fitted = {one for name in free for one in targets(scenario.model, name)}
    begins = f"the table begins at {quoted(first.text)}"
    when = "Give the table's time at which the model starts"
    if first.value is None:  # nobody starts a model in the year 0, but it may be before any count
        stated = _stated(scenario)
        held = [row for row in _held(scenario, orders[0], fitted) if row in stated]
        unclear = all(
            (_gaps(scenario, data, held) > THRESHOLDS.miscounted).any() for data in orders
        )
        # A stated start that is the first count shows that the model begins with the table.
        anchored = any(_gaps(scenario, data, held).size for data in orders) and not unclear
        shift = 1 + (cells.number(first.text, "point") or 0) % 1
        if not (anchored or orders[0].own_firsts) and _feels_the_hour(scenario, shift, fitted):
            cause = f"The model's rates or events depend on t, and {begins}."
            ask(cause, origin=f"{when}, which is its t = 0")
            return
        begins += " with other counts"
    else:
        when += f", such as 0 or {first.text}"
        if _feels_the_hour(scenario, first.value, fitted):
            ask(f"The model's rates or events depend on t, and {begins}.", origin=when)
        held = _held(scenario, orders[0], fitted)
        copied = (_gaps(scenario, data, held) for data in orders)
        unclear = bool(held) and not any(
            one.size and one.max() < THRESHOLDS.copied for one in copied
        )
    if unclear:
        names, starts = scenario.model.system.variables, scenario.start
        each = [f"{symbol_text(names[row])} = {number_text(starts[row], 6)}" for row in held]
        cause = f"The start is held at {listed(each, most=6)}, and {begins}. When was that so?"
        ask(cause, origin=when, free="fit the start too")


def _held(scenario: Scenario, data: Observations, fitted: Collection[str]) -> list[int]:
    """Returns the variables that move, bear on the counts, and have a start that is not fitted."""
    system = scenario.model.system
    formulas = list(quantities_of(system).values())
    felt, known = names_in(formulas[row] for row in np.unique(data.rows)), set[str]()
    while felt != known:
        known = set(felt)
        for row, name in enumerate(system.variables):
            if name in known:
                jumps = [one for one in system.events if one.after[row] != formulas[row]]
                moves = [part for one in jumps for part in (one.condition, one.after[row])]
                felt |= names_in([system.rates[row], *moves])
    only_in_starts = set(fitted) - names_in(system.formulas)

    def is_held(row: int) -> bool:
        formula = system.start_formulas[row] if scenario.tied[row] else None
        if formula and names_in([formula]) & only_in_starts:
            return False
        absent = system.kolmogorov[row] and not (formula or scenario.start[row])
        return not (absent or system.rates[row] == ZERO)

    return [
        row
        for row, name in enumerate(system.variables)
        if name in felt and name not in fitted and is_held(row)
    ]


def _stated(scenario: Scenario) -> list[int]:
    """Returns the starts that somebody chose with this table in mind."""
    model, system = scenario.model, scenario.model.system
    return [
        row
        for row, name in enumerate(system.variables)
        if scenario.start[row] != system.start[row] or not (model.built_in or name in model.guessed)
    ]


@quiet
def _gaps(scenario: Scenario, data: Observations, held: list[int]) -> Array:
    """Returns the relative gap from each held start to the mean of its counts at the first time."""
    starts = Experiment(scenario, data).known[len(scenario.values) :]
    first = data.taken((data.times == 0) & np.isin(data.rows, held))
    found = []
    for row, group in set(zip(first.rows.tolist(), first.members.tolist(), strict=True)):
        count = first.values[(first.rows == row) & (first.members == group)].mean()
        if size := max(abs(count), abs(starts[row, group])):  # two zeros say nothing of the time
            found.append(abs(count - starts[row, group]) / size)
    return np.array(found)


@quiet
def _feels_the_hour(scenario: Scenario, shift: float, fitted: Collection[str]) -> bool:
    """Returns whether the model would change if its time were counted from `shift`."""
    system, chance = scenario.model.system.without_delays, np.random.default_rng(0)
    timed = [one for one in system.events if "t" in names_in([one.condition])]
    if any(one.direction for one in timed):  # such an event never fires at the start itself
        return True
    formulas = [*system.formulas, *(formula for _, formula in system.extras)]
    formulas = [one for one in formulas if "t" in names_in([one]) and not _looks_back(one)]
    if not formulas:
        return False
    count, decades = THRESHOLDS.samples, THRESHOLDS.decades
    times = abs(shift) * 10 ** chance.uniform(-decades, decades, count)
    states = chance.uniform(0.5, 2, (system.size, count))
    moved = np.array([name in fitted for name in system.parameters])[:, None]
    shake = chance.uniform(0.1, 0.2, (len(moved), count))
    values = np.array(scenario.values)[:, None] + moved * shake
    function = system.steady(formulas)
    now, later = (function((count,), [times + by], states, values) for by in (0, shift))
    return not np.allclose(now, later, rtol=1e-7, atol=0, equal_nan=True)


def _looks_back(formula: Node) -> bool:
    return any(node.op == "delay" for node in walk([formula]))
