"""What the engine works out for a question: a right number, or whether a goal is reached.

Each function takes many settings of one model, so that a class is marked in a few batches. In
place of a result that is in doubt stands a sentence that says why.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from components.compute.view_analysis import request_search
from components.state.edits import end_time
from components.state.view import View, digest
from components.widgets.controls import slider_groups
from models.algebra.compiler import Compiled
from models.algebra.expression import names_in, symbol
from models.analysis.attractors.classify import classify_each
from models.analysis.attractors.fate import SWINGS, Fate, FateKind
from models.analysis.attractors.options import GLANCE, THOROUGH
from models.analysis.bifurcation.equilibria.bifurcations import diagram
from models.analysis.bifurcation.negative_states import Tally
from models.analysis.stability.stability import Equilibria, equilibria_if_feasible
from models.base.arrays import Array, quiet
from models.base.errors import InputError, quoted
from models.base.formats import number_text, symbol_text
from models.catalogue.lesson_reader import Tolerance
from models.language.resolve import read_own_formula
from models.reports import framing
from models.scenario.model import Model
from models.scenario.scenario import Scenario, batch_of, targets
from models.scenario.sweep import Sweep

PERIOD = "period"
THRESHOLDS = {  # by the bifurcation's name
    "hopf": "cycles begin or end",
    "transcritical": "a species gets in or is lost",
    "fold": "a stable state vanishes",
    "flip": "a steady state begins to alternate",
    "neimark-sacker": "a map's cycles begin or end",
    "pitchfork": "a state splits in two",
}
OUTCOMES = {
    "coexist": "All species persist",
    "extinct": "All species die out",
    "settles": "It settles down",
    "cycles": "It keeps swinging",
    "chaos": "It is chaotic",
    "unbounded": "It grows without bound",
}
FATES_OF_ONE = {"dies": "dies out", "persists": "persists"}
_CALL = re.compile(r"([a-z-]+)\(\s*([\w-]+)\s*\)", re.IGNORECASE)
_EQUALS = re.compile(r"(?<![<>!=])==?")
_UNDECIDED = "the run is too close to a threshold to tell where it ends"

Numbers = tuple[float, ...] | str  # those that count as right, or why there is none
Reached = bool | str


def called(text: str, known: dict[str, str]) -> tuple[str, str] | None:
    """Returns the two names in a text such as `hopf(K)`, if the first is a known one."""
    match = _CALL.fullmatch(text)
    return (match[1].lower(), match[2]) if match and match[1].lower() in known else None


@quiet
def right_numbers(text: str, views: Sequence[View], least: bool = False) -> list[Numbers]:
    """Raises InputError if the text means nothing in this model.

    A formula in the variables needs a run that settles, unless its `least` late value will do.
    """
    if threshold := called(text, THRESHOLDS):
        return [_thresholds(view, *threshold) for view in views]
    model = views[0].scenario.model
    formula, names = _formula(model, text)
    if names <= {*model.system.parameters, *model.pairs}:
        return [_value(formula, view.scenario, np.zeros((model.system.size, 1))) for view in views]
    found: list[Numbers] = []
    for view, fate in zip(views, _fates(views), strict=True):
        if isinstance(fate, str):
            found.append(fate)
        elif names - {*model.system.names, *model.pairs} and fate.kind is not FateKind.CYCLE:
            found.append("the run does not end on a cycle, so it has no period")
        elif fate.state is None and not least and names & set(model.system.variables):
            found.append("the run does not settle, so its variables have no final values")
        else:
            period = fate.cycle.period if fate.cycle else math.nan
            found.append(_value(formula, view.scenario, fate.end_states, period))
    return found


@quiet
def goals_reached(text: str, tolerance: Tolerance, views: Sequence[View]) -> list[Reached]:
    """Raises InputError if the text means nothing in this model. A threshold is not read here."""
    model = views[0].scenario.model
    if text.lower() in OUTCOMES or called(text, FATES_OF_ONE):
        word, name = called(text, FATES_OF_ONE) or (text.lower(), "")
        row = _row(model, name) if name else None
        return [
            fate if isinstance(fate, str) else _has_outcome(word, row, view.scenario, fate)
            for view, fate in zip(views, _fates(views, word == "cycles"), strict=True)
        ]
    sides = _EQUALS.split(text)
    if len(sides) > 2 or (len(sides) == 1 and not re.search("[<>≤≥]", text)):
        raise InputError(
            f"{quoted(text)} is no goal. Goals look like `dies({model.system.variables[0]})`, "
            f"`cycles`, `{model.system.variables[0]} > 2` or `{model.system.variables[0]} = 2`."
        )
    values = zip(
        *(right_numbers(side.strip(), views, not sides[1:]) for side in sides), strict=True
    )
    return [_holds(own, tolerance) for own in values]


def _holds(sides: tuple[Numbers, ...], tolerance: Tolerance) -> Reached:
    if reasons := [side for side in sides if isinstance(side, str)]:
        return _UNDECIDED if _UNDECIDED in reasons else False
    left, *right = (float(side[0]) for side in sides)
    return tolerance.allows(left, *right) if right else bool(left)


def _row(model: Model, name: str) -> int:
    if (found := targets(model, name)[0]) not in model.system.variables:
        raise InputError(f"{quoted(name)} is not one of the model's variables.")
    return model.system.variables.index(found)


def _has_outcome(word: str, row: int | None, scenario: Scenario, fate: Fate) -> Reached:
    gone = fate.vanished(framing.usual_search(scenario).sizes)
    if fate.kind is FateKind.HETEROCLINIC and word in ("coexist", "extinct", *FATES_OF_ONE):
        return "the species take turns ever closer to zero, so none is plainly lost or kept"
    species = gone[scenario.populations] if scenario.populations.any() else gone
    tests: dict[str, Callable[[], object]] = {
        "dies": lambda: gone[row],
        "persists": lambda: not gone[row],
        "coexist": lambda: not species.any() and fate.kind is not FateKind.UNBOUNDED,
        "extinct": species.all,
        "settles": lambda: fate.state is not None,
        "cycles": lambda: fate.kind in (*SWINGS, FateKind.UNDECIDED),
        "chaos": lambda: fate.kind is FateKind.CHAOS,
        "unbounded": lambda: fate.kind is FateKind.UNBOUNDED,
    }
    return bool(tests[word]())


def _formula(model: Model, text: str) -> tuple[Compiled, set[str]]:
    system = model.system
    names = [*system.parameters, *model.pairs, *system.variables]
    node = read_own_formula(text, names, [PERIOD])
    period = symbol("" if PERIOD in names else PERIOD)  # the model's own name goes first
    return Compiled([node], list(map(symbol, names)), [period]), names_in([node])


def _value(formula: Compiled, scenario: Scenario, states: Array, period: float = 0) -> Numbers:
    """Returns the formula's least value over the states. An unequal pair has no value."""
    pairs = [{scenario.parameters[name] for name in own} for own in scenario.model.pairs.values()]
    values = [*scenario.values, *(math.nan if len(one) > 1 else min(one) for one in pairs)]
    value = float(formula(states.shape[1:], [*values, *states], [period]).min())
    return (value,) if math.isfinite(value) else "the formula has no value here"


def _thresholds(view: View, kind: str, name: str) -> Numbers:
    """Returns where on a slider a stable equilibrium meets this kind of bifurcation."""
    model = view.scenario.model
    moved = set(targets(model, name))
    slider = next((one for one, _ in slider_groups(view) if moved <= set(one.sets)), None)
    if slider is None:
        raise InputError(f"{quoted(name)} has no slider.")
    sweep = Sweep.of(model, name, slider.low, slider.high)
    found = _decisive_points(view.scenario, sweep)
    ends = f"from {number_text(sweep.low)} to {number_text(sweep.high)}"
    lack = f"there is no {symbol_text(name)} {ends} at which {THRESHOLDS[kind]}"
    return tuple(value for own, value in found if own == kind) or lack


@cached(LRUCache(2048), digest, Lock())
def _decisive_points(scenario: Scenario, sweep: Sweep) -> list[tuple[str, float]]:
    if scenario.model.system.events:
        raise InputError("A threshold cannot be located in a model with events.")
    search = framing.usual_search(scenario, sweep)
    points = diagram(batch_of([scenario]), sweep, search, Tally.GLANCE).points
    return sorted({(one.kind, float(f"{one.value:.10g}")) for one in points if one.decisive})


def _fates(views: Sequence[View], any_swing: bool = False) -> list[Fate | str]:
    """Returns where each run ends. With `any_swing`, one that cannot settle is left undecided."""
    batches = defaultdict(list)
    for view in dict.fromkeys(views):
        one = view.scenario
        if one.noisy:
            raise InputError("With noise every run is different, so its outcome cannot be marked.")
        alike = one.start, one.history, one.step, one.scheme, one.populations.tobytes()
        batches[alike, one.forced].append(view)
    found: dict[View, Fate | str] = {}
    for lanes in batches.values():
        found.update(zip(lanes, _fates_in_a_batch(lanes, any_swing), strict=True))
    return [found[view] for view in views]


def _fates_in_a_batch(views: list[View], any_swing: bool) -> list[Fate | str]:
    batch, until = batch_of([view.scenario for view in views]), max(map(end_time, views))
    search = request_search(views[0].scenario)
    equilibria = equilibria_if_feasible(batch, search)
    starts: Array = np.array([view.scenario.start for view in views]).T
    # As for the headline: a rest is far quicker to make sure of than a cycle.
    fates = classify_each(batch, starts, equilibria, until, search, GLANCE)
    again = [
        lane
        for lane, (fate, found) in enumerate(zip(fates, equilibria, strict=True))
        if fate.state is None and not (any_swing and fate.lasting and _all_repel(found))
    ]
    results: list[Fate | str] = [*fates]
    if again:
        own = batch.take(np.array(again)), starts[:, again], [equilibria[lane] for lane in again]
        for lane, fate in zip(again, classify_each(*own, until, search, THOROUGH), strict=True):
            results[lane] = _UNDECIDED if fate.kind is FateKind.UNDECIDED else fate
    return results


def _all_repel(found: Equilibria) -> bool:
    unstable = all(point.spectrum.stability == "unstable" for point in found.points)
    return found.exhaustive and bool(found.points) and unstable
