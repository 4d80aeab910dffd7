"""No tool shows a TeX error, a backtick or round-off, and nothing overflows its card."""

import re

import pytest

from components.state.options import TABS
from models.catalogue.lesson_reader import shelf
from models.catalogue.lookup import load, model_ids
from models.scenario.scenario import Scenario
from tests.browser.wording import Said, said_at

STEPS = [
    f"{name}.{number}"
    for name, lesson in shelf().lessons.items()
    for number in range(1, len(lesson.steps) + 1)
]


POINTED_IN_VIEW = """
    const control = document.querySelector(Lesson.selectors[0]);
    const {x, y, width, height} = control.getBoundingClientRect();
    return control.contains(document.elementFromPoint(x + width / 2, y + height / 2));
"""
SPOIL = """
    document.getElementById("fate").textContent = arguments[0];
    document.querySelector("#equations .maths span").replaceChildren(MathJax.tex2svg(arguments[1]));
"""
SAID = {  # at a model's defaults
    "working": "Jacobian",
    "near": "linearised",
    "bifurcation": "is an equilibrium",
    "chart": "Stability of",
    "sensitivity": "elasticity",
}

# A tour takes seconds, so these have only the conformance test. Tour one when you change it.
NOT_TOURED = (
    *("saturating-mutualism", "may-mutualism", "levins", "budworm", "competition-colonisation"),
    *("intraguild-predation", "may-leonard", "stage-structure", "tilman", "nicholson-bailey"),
    *("murray", "graves-unlimited", "herd-overlap", "diffuse", "symbiosis", "commensal"),
    *("lagged-crowding", "chemostat", "graves-limited", "consumer-resource"),
    *("cross-feeding", "two-patch"),  # these two are toured on small screens
)


def settings_of(model):
    """Each preset, and the defaults unless they are one."""
    presets = [Scenario.from_preset(model, one) for one in model.presets]
    links = [f"model={model.id}&preset={number}" for number in range(1, len(presets) + 1)]
    return links if Scenario.default(model) in presets else [f"model={model.id}", *links]


def toured(page, links):
    """The faults that the first screen and each tool show."""
    faults = []
    for link in links:
        tour = page.audit("tour", link)
        assert set(tour["said"]) == set(TABS)
        faults += [f"{link}, {fault}" for fault in tour["found"]]
    return faults


def width(said):
    """Of its longest formula in each place, which is what overflows first."""
    return sum(max(map(len, one.formulas), default=0) for one in said.values())


@pytest.mark.parametrize("name", [name for name in model_ids() if name not in NOT_TOURED])
def test_at_every_preset(warm_page, name):
    """Each one's words are read from its replies, and the widest is toured."""
    page, model = warm_page, load(name)
    said = {link: said_at(link) for link in settings_of(model)}
    parts = [(link, *item) for link, places in said.items() for item in places.items()]
    faults = [f"{link}, {place}: {fault}" for link, place, one in parts for fault in one.faults()]
    usual = {tool: " ".join(one.lines) for tool, one in next(iter(said.values())).items()}
    expected = SAID | {"schemes": "a map already" if model.system.discrete else "Heun"}
    assert [tool for tool, words in expected.items() if words not in usual[tool]] == []

    page.run("Page.edit('link', arguments[0])", "model=logistic" if name != "logistic" else "")
    page.settle()
    page.choose("model", model.title)
    assert page.query == f"model={name}"
    assert page.text("#verdict").startswith(("Stable", "Unstable", "Marginal"))
    page.wait_for(f'[data-param^="{model.sliders[0].name}"]')
    faults += toured(page, [max(said, key=lambda link: width(said[link]))])
    # Formulas that differ only in their digits are typeset alike.
    shapes = {re.sub(r"\d+", "0", tex): tex for *_, one in parts for tex in one.formulas}
    faults += page.audit("texErrors", list(shapes.values()))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("size", [(1024, 768), (390, 844)], ids=["tablet", "phone"])
def test_the_widest_on_a_small_screen(page, size):
    page.resize(*size)
    page.open()
    faults = toured(page, ["model=cross-feeding", "model=two-patch&p.tau=1&step=0.5"])
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("size", [(1366, 768), (1024, 768)], ids=["laptop", "projector"])
def test_every_lesson_in_presentation_mode(page, size):
    page.resize(*size)
    page.open()
    page.press("View")
    page.press("Presentation mode")
    for place in STEPS:
        page.run("Page.edit('scene', arguments[0])", place)
        page.audit("settled")
        page.find("#lesson input").click()
        page.settle()
        page.press("Answer")
        assert page.audit("faults") == [], place
        assert page.run(POINTED_IN_VIEW), place
        plot = page.on_screen(page.find("#phase-plane"))
        assert plot["bottom"] <= size[1] and plot["height"] > 200, place


def test_the_audit_sees_each_kind_of_fault(page):
    page.open()
    assert page.audit("faults") == []
    for words, formula, fault in [
        ("a `", "x", "backtick"),
        ("At −5.55112×10⁻¹⁷", "x", "round-off"),
        ("", r"5.5 \times 10^{-17}", "round-off"),
        ("", "6.283185307", "round-off"),
        ("", r"\lambdae", "TeX error"),
        ("", "x + " * 60 + "x", "is shrunk"),
        ("x" * 200, "x", "too narrow"),
        ("x " * 400, "x", "too low"),
    ]:
        page.run(SPOIL, words, formula)
        assert any(fault in found for found in page.audit("faults")), fault
        if fault in ("backtick", "round-off"):
            assert fault in Said([words], [formula]).faults()[0]
    assert len(page.audit("texErrors", [r"\lambdae", "{x", r"\lambda e"])) == 2
    page.run(SPOIL, "", "x")
    assert page.audit("faults") == []
