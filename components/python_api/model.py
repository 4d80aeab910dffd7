"""The model that a caller holds: a view of the page, behind a few plain attributes."""

from dataclasses import dataclass, replace
from typing import Any

from components.compute.view_analysis import analyse_view
from components.python_api import arguments
from components.python_api.sources import opened
from components.state.view import View
from models.base.errors import quoted
from models.base.formats import exact_text
from models.base.lazy import cached_property
from models.scenario.scenario import STEP, Scenario, targets


@dataclass(frozen=True, repr=False)
class Model:
    """A model at one setting. `load` makes one, and makes another from it; it never changes."""

    _view: View
    _scheme_given: bool = False

    @property
    def id(self) -> str:
        """A built-in model's id, a file's name without its ending, or "typed"."""
        return self._view.scenario.model.id

    @property
    def title(self) -> str:
        return self._view.scenario.model.title

    @property
    def summary(self) -> str:
        return self._view.scenario.model.summary

    @property
    def variables(self) -> list[str]:
        """Their names, in the order that every state has."""
        return list(self._view.scenario.model.system.variables)

    @property
    def parameters(self) -> dict[str, float]:
        return self._view.scenario.parameters

    @property
    def start(self) -> dict[str, float]:
        """Each variable's starting value. For a link, that of its chosen trajectory."""
        return dict(zip(self.variables, self._scenario.start, strict=True))

    @property
    def step(self) -> float:
        """The time step h. It is 0 in continuous time, and for a model that is a map already."""
        return self._view.scenario.step

    @property
    def scheme(self) -> str:
        """How a step above 0 is taken."""
        return self._view.scenario.scheme

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed in reading the model."""
        return list(self._view.scenario.model.reading_notes)

    def __repr__(self) -> str:
        values = self.parameters | {f"{name}(0)": value for name, value in self.start.items()}
        parts = [f"{name}={exact_text(value)}" for name, value in values.items()]
        if self.step:
            parts.append(f"step={exact_text(self.step)} ({self.scheme})")
        return f"<Model {self.id}: {', '.join(parts)}>"

    @cached_property
    def _scenario(self) -> Scenario:
        """The view's, begun where its chosen trajectory begins."""
        view = self._view
        if not (view.trajectory or view.cleared):
            return view.scenario
        return replace(view.scenario, start=tuple(analyse_view(view).start.tolist()))


def loaded(source: object, values: Any, step: object, scheme: object) -> Model:
    model = source if isinstance(source, Model) else Model(opened(source))
    changes = {
        name: arguments.number(value, quoted(name))
        for name, value in arguments.by_name(values, "values").items()
    }
    if step is not None:
        changes[STEP] = arguments.number(step, "The step h")
    view = model._view
    if any(targets(view.scenario.model, name)[0] in model.variables for name in changes):
        # A starting value belongs to the first trajectory, which takes the chosen one's place.
        view = replace(view, scenario=model._scenario, trajectory=0, cleared=False)
    scenario = view.scenario.with_values(changes)
    if scheme is not None:
        scenario = scenario.with_scheme(str(scheme))
    return Model(replace(view, scenario=scenario), model._scheme_given or scheme is not None)
