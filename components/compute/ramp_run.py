"""The run of a view's ramp. It is kept, since every piece of a diagram draws it again."""

from threading import Lock

from cachetools import LRUCache

from components.compute.view_analysis import ViewAnalysis
from components.state.view import digest
from models.analysis.bifurcation.ramps.planning import Wishes
from models.analysis.bifurcation.ramps.running import Trail, followed
from models.base.formats import read_number
from models.reports import framing
from models.scenario.scenario import Scenario
from models.scenario.sweep import Sweep
from models.scenario.times import usual_until

WISHES = ("ramp-from", "ramp-to", "ramp-duration", "ramp-pause")  # in the order of `Wishes`


def _size(trail: Trail) -> int:
    return 2000 + trail.run.times.nbytes + trail.run.states.nbytes


_recent: LRUCache[str, Trail] = LRUCache(4_000_000, getsizeof=_size)
_lock = Lock()


def ramp_run(analysis: ViewAnalysis, sweep: Sweep) -> Trail:
    """Returns it for the bold start. The slider of the parameter that it moves does not matter."""
    view, start = analysis.view, analysis.start
    wishes = Wishes(
        *(read_number(text, key) if (text := view.option(key)) else None for key in WISHES)
    )
    scenario = _at_the_start(
        view.scenario.with_values({sweep.name: sweep.value_at(0.5)}), start.tolist()
    )
    search, until = framing.usual_search(scenario, sweep), view.until or usual_until(scenario)
    key = digest(scenario, until, sweep, wishes)
    with _lock:
        trail = _recent.get(key)
    if trail is None:
        trail = followed(scenario, sweep, start, until, search, wishes)
        if _size(trail) < _recent.maxsize:
            with _lock:
                _recent[key] = trail
    return trail


def _at_the_start(scenario: Scenario, start: list[float]) -> Scenario:
    return scenario.with_values(dict(zip(scenario.model.system.variables, start, strict=True)))
