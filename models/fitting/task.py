"""What a user asks to have fitted, and the problem that it makes for each order of the columns."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain

from models.base.errors import InputError, quoted
from models.data.matching import Choices, Matching, matched
from models.data.observations import Observations, observations
from models.data.questions import ask, asking_once
from models.data.table import Table
from models.fitting.cultures import cultures
from models.fitting.origin import ask_about_origin
from models.fitting.problem import FitProblem
from models.fitting.readings import extras_of
from models.scenario.model import Range
from models.scenario.scenario import Scenario, targets

_AFTER = re.compile(
    r"(?:(?<![a-z])|(?-i:(?=[A-Z][a-z])))(after(?!noon)|post(?!erior|larv)|following\b|nach\b|après|después)",
    re.IGNORECASE,
)


def matching_for(
    scenario: Scenario, table: Table, choices: Choices, free: Sequence[str]
) -> Matching:
    """Returns the matching, in which a column sets the parameter of its name unless it is free."""
    model = scenario.model
    fitted = {one for name in free for one in targets(model, name)}
    names = [*model.pairs, *model.system.parameters]
    settable = [name for name in names if fitted.isdisjoint(targets(model, name))]
    rates = zip(model.system.variables, model.system.rates, strict=True)
    clocks = [name for name, rate in rates if rate.op == "number"]
    extras = list(extras_of(model.system))
    return matched(table, model.system.variables, settable, choices, clocks, extras)


@asking_once()
def data_for(scenario: Scenario, matching: Matching) -> Observations:
    if scenario.model.system.events and not matching.choices.counted:
        _ask_about_side(matching)
    return cultures(observations(matching), scenario, matching)


def _ask_about_side(matching: Matching) -> None:
    """Asks on which side of an event the counts were made, if the table suggests after."""
    choices = matching.choices
    words = chain([choices.value], *choices.sources.values(), *choices.where.values())
    if after := next(filter(_AFTER.search, words), ""):
        ask(
            f"{quoted(after)} suggests that counts at the time of an event were made after it.",
            counted="Say whether they were made before or after",
        )


class Task:
    """Order 0 is the table's own. `data` are its observations, if they are already known."""

    @asking_once()
    def __init__(
        self,
        scenario: Scenario,
        matching: Matching,
        free: Sequence[str],
        logarithmic: bool = False,
        bounds: Mapping[str, Range] | None = None,
        profile: bool = False,
        data: Observations | None = None,
    ) -> None:
        self.profile = profile
        self.orders: list[Matching] = []
        self.problems: list[FitProblem] = []

        for order in matching.orders():
            try:
                own = data if data and not self.orders else data_for(scenario, order)
                self.problems.append(FitProblem(scenario, own, free, logarithmic, bounds or {}))
                self.orders.append(order)
            except InputError:  # another order that makes no sense is just no rival
                if not self.orders:
                    raise
        ask_about_origin(scenario, [one.data for one in self.problems], free)

    @property
    def work(self) -> float:
        """Returns the work of all the runs made for it so far."""
        return sum(one.experiment.work for one in self.problems)
