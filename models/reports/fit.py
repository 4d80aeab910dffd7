"""A fit as `symbioscope fit` gives it, and what a reader must be told about it."""

from typing import Any

from models.base.formats import listed, number_text, symbol_text
from models.data.observations import Observations
from models.fitting.result import Fit
from models.scenario.scenario import Scenario

_POOR = 0.5  # of the data's variation, left unexplained


def fit_report(fit: Fit, data: Observations) -> dict[str, Any]:
    doubts = [str(doubt.naming("--{}")) for doubt in data.doubts]
    return {
        "estimates": {
            name: {"value": value, "stderr": error}
            for name, (value, error) in fit.estimates.items()
        },
        "rss": fit.rss,
        "observations": len(data.values),
        "converged": fit.converged,
        "notes": fit_warnings(fit) + doubts + data.notes + fit_notes(fit),
    }


def free_label(scenario: Scenario, name: str) -> str:
    """A variable's name stands for its starting value."""
    is_start = name in scenario.model.system.variables
    return f"{symbol_text(name)}(0)" if is_start else symbol_text(name)


def error_text(error: float | None) -> str:
    return "not determined" if error is None else f"± {number_text(error)}"


def fit_warnings(fit: Fit) -> list[str]:
    warnings = []
    if not fit.converged:
        warnings.append("The fit did not converge: these are only the best values found.")
    for names, text in (
        (fit.idle, "The data say nothing about {}: other values fit as well."),
        (fit.tangled, "{} cannot be told apart by these data: other combinations fit as well."),
        (fit.at_floor, "At the lowest value allowed, where a standard error is only rough: {}."),
        (fit.vague, "Poorly determined, with an error larger than the value: {}."),
    ):
        if names:
            warnings.append(text.format(listed([free_label(fit.scenario, one) for one in names])))
    if fit.unexplained > _POOR:
        share = "none" if fit.unexplained >= 1 else f"only {1 - fit.unexplained:.0%}"
        warnings.append(
            f"A poor fit: it explains {share} of the data's variation. Check which column is "
            "which variable, free more values, or try another model."
        )
    return warnings


def fit_notes(fit: Fit) -> list[str]:
    notes = [f"{fit.agreeing} of {fit.starts} starts reached this fit; a better one may exist."]
    if fit.scenario.noisy:
        notes.append("The noise is left out of the model.")
    return notes
