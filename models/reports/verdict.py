"""An equilibrium's stability as a sentence with its reason."""

import math

from models.analysis.stability.criteria import Condition
from models.analysis.stability.spectrum import Spectrum
from models.analysis.stability.stability import Equilibrium
from models.base.formats import listed, number_text
from models.reports.wording import complex_text
from models.scenario.scenario import Scenario


def verdict(point: Equilibrium, scenario: Scenario) -> str:
    """Opens with "Stable", "Unstable" or "Marginal"."""
    spectrum = point.spectrum
    if spectrum.sliding and spectrum.certain and not len(spectrum.roots):
        return "Stable: it lies on a threshold, and the rates on both sides push towards it."
    if not len(spectrum.roots):
        return "Marginal: the linearisation cannot be worked out here, so it does not decide."
    reason = _map_reason(spectrum) if spectrum.discrete else _flow_reason(spectrum)
    if spectrum.sliding:
        reason = f"both sides of a threshold push towards it, and along it {reason}"
    parts = [f"{spectrum.stability.capitalize()}: {reason}."]
    if spectrum.stability == "marginal":
        parts.append("That alone does not decide what happens nearby.")
    if scenario.step:
        parts.append(_about_the_step(point, scenario.step, scenario.model.step_symbol))
    if not spectrum.certain:
        parts.append("This is not certain: the search for roots may have missed one.")
    return " ".join(filter(None, parts))


def describe(spectrum: Spectrum) -> str:
    """Returns words such as "stable node" or "saddle"."""
    place = " on a threshold" if spectrum.sliding else ""
    if spectrum.kind == "saddle" or spectrum.stability == "marginal":
        return spectrum.kind + place
    return f"{spectrum.stability} {spectrum.kind}{place}"


def roots_name(spectrum: Spectrum) -> str:
    if spectrum.discrete:
        return "multipliers"
    return "characteristic roots" if spectrum.delayed else "eigenvalues"


def _flow_reason(spectrum: Spectrum) -> str:
    leading = complex(spectrum.roots[0])
    shown, pair = complex_text(leading), leading.imag != 0
    noun = "characteristic root" if spectrum.delayed else "eigenvalue"
    one = f"the {noun}" if len(spectrum.roots) == 1 else _article(noun)
    subject = f"the {noun}s {shown} have" if pair else f"{one}, {shown}, is"
    if spectrum.stability == "marginal":
        return f"{subject} zero real part" if pair else f"{one} is zero"
    if spectrum.stability == "unstable":
        effect = "swings grow" if pair else "displacements grow"
        return f"{subject} {'positive real part' if pair else 'positive'}, so small {effect}"
    effect = "small swings die away" if pair else "small displacements die away"
    if spectrum.delayed:
        return f"every {noun} has negative real part; the rightmost is {shown}. So {effect}"
    if len(spectrum.roots) == 2 and not pair:
        both = listed([complex_text(root) for root in spectrum.roots.tolist()])
        return f"both eigenvalues, {both}, are negative, so {effect}"
    if len(spectrum.roots) == 1 + pair:
        return f"{subject} {'negative real part' if pair else 'negative'}, so {effect}"
    return f"every eigenvalue has negative real part; the slowest is {shown}. So {effect}"


def _article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def _map_reason(spectrum: Spectrum) -> str:
    leading = complex(spectrum.roots[0])
    digits = digits_beside_one(spectrum.growth[0])
    shown = complex_text(leading, digits)
    if leading.imag:
        shown += f" (modulus {number_text(abs(leading), digits)})"
    if spectrum.stability == "stable":
        return f"every multiplier is inside the unit circle; the largest is {shown}"
    subject = "a pair of multipliers" if leading.imag else "a multiplier"
    place = "has left" if spectrum.stability == "unstable" else "is on"
    return f"{subject}, {shown}, {place} the unit circle"


def digits_beside_one(log_ratio: float) -> int:
    """Returns enough digits to show which side of 1 a ratio is on."""
    return (
        max(3, min(12, 2 - math.floor(math.log10(abs(log_ratio))))) if 0 < abs(log_ratio) < 1 else 3
    )


def _about_the_step(point: Equilibrium, step: float, symbol: str) -> str:
    stability, flow, limit = point.spectrum.stability, point.flow.stability, point.step_limit
    if math.isfinite(limit):
        digits = 3 if stability == "marginal" else digits_beside_one(math.log(limit / step))
        shown = f"{symbol} = {number_text(limit, digits)}"
        if stability == "stable":
            return f"The step is below the limit here, {shown}."
        if stability == "unstable":
            return f"The step is too large; the limit here is {shown}."
        return f"The step is at its limit, {shown}."
    if stability == "stable" and limit == math.inf:
        return "No step is too large here."
    if stability == "unstable" and flow == "stable":
        return "The step is too large: in continuous time this equilibrium is stable."
    if flow == "unstable":
        hidden = "Only the scheme makes it so: in continuous time it is unstable."
        return hidden if stability == "stable" else "It is unstable in continuous time too."
    return ""


def outcome_of(condition: Condition) -> str:
    if condition.value > 0:
        return "holds"
    return "fails" if condition.value < 0 else "on the boundary"
