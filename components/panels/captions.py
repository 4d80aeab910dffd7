"""The settings that stand at the head of an exported picture."""

from components.state.view import View
from models.base.formats import box_text, symbol_text
from models.scenario.scenario import Scenario


def settings_caption(scenario: Scenario) -> list[str]:
    """Returns every value, each as a text such as "r = 2"."""
    values, model, parts = scenario.parameters, scenario.model, []
    for slider in model.sliders:
        equal = len({values[name] for name in slider.sets}) == 1
        shown = [slider.name] if equal else slider.sets
        for label, name in zip(shown, slider.sets, strict=False):
            parts.append(f"{symbol_text(label)} = {box_text(values[name])}".replace("-", "−"))
    if not model.system.discrete:
        scheme = f" ({scenario.scheme})" if scenario.step else ""
        parts.append(f"{model.step_symbol} = {box_text(scenario.step)}{scheme}")
    if scenario.noisy:
        parts.append(f"seed = {scenario.seed}")
    return parts + _histories(scenario)


def pinned_caption(view: View) -> list[str]:
    """Returns a sentence on how the pinned portrait differs, or nothing if none is pinned."""
    if view.pinned is None:
        return []
    today = settings_caption(view.scenario)
    differences = [part for part in settings_caption(view.pinned) if part not in today]
    if _histories(view.scenario) and not _histories(view.pinned):
        differences.append("the model's own history")
    told = f"{', '.join(differences)}; the rest is the same" if differences else "these same values"
    return [f"Pinned, and drawn faintly: {told}."]


def _histories(scenario: Scenario) -> list[str]:
    pasts = zip(scenario.model.system.variables, scenario.history, strict=True)
    return [f"{symbol_text(name)}(t < 0) = {formula}" for name, formula in pasts if formula]
