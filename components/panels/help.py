"""How to read the page. Its marks are drawn from the styles that the plots use."""

from components.drawing import palette
from components.drawing.layers import Style
from components.panels import eigenvalues, orbits, time_series
from components.panels.phase_plane import nullcline_style
from components.widgets import html, native
from components.widgets.html import Element

Mark = tuple[Style | str, str, str]  # a style or a class, its name, and what it means
_DOT = 2  # pixels of a dash

_PHASE: list[Mark] = [
    (
        orbits.BOLD,
        "Your run",
        "The trajectory from one start, the square. Time runs along the arrowheads. The "
        "headline and the time series are about this one.",
    ),
    (orbits.OTHER, "Other starts", "More trajectories. Click anywhere to add one."),
    (orbits.PAST, "Backwards", "Where a trajectory came from, if you switch that on."),
    ("arrow", "Field", "Which way the populations move from each point."),
    (
        nullcline_style(0),
        "Nullcline",
        "Where the variable of that colour is neither rising nor falling. Where the two "
        "colours cross, nothing changes: that is an equilibrium.",
    ),
    (palette.EQUILIBRIA["stable"], "Stable", "After a small push, the populations return to it."),
    (palette.EQUILIBRIA["unstable"], "Unstable", "After a small push, they move away."),
    (palette.EQUILIBRIA["saddle"], "Saddle", "They approach it from some sides, and then leave."),
    (palette.EQUILIBRIA["marginal"], "Marginal", "On the edge between stable and unstable."),
    (
        orbits.RING_KEY,
        "Yellow ring",
        "The equilibrium that the verdict and the eigenvalues are about. Click another to move it.",
    ),
    (palette.CYCLES["stable"], "Cycle", "A loop that repeats for ever. It is dashed if it repels."),
    (
        orbits.MANIFOLDS[True],
        "Stable manifold",
        "The path into a saddle. It is a threshold: starts on its two sides end differently. "
        "The dashed one is the path out.",
    ),
]
_SERIES: list[Mark] = [
    (Style("line", palette.species(0), 2.5), "A variable", "It has the same colour in every plot."),
    (time_series.LEVEL, "Equilibrium", "The level of the ringed equilibrium."),
    (
        time_series.HISTORY,
        "Before t = 0",
        "The history that a delay looks back to, or the run backwards.",
    ),
    (
        time_series.BAND,
        "Band",
        "A range that the legend names. With noise, 90 % of runs lie in it.",
    ),
]
_ROOTS: list[Mark] = [
    (eigenvalues.DECAYING, "Not growing", "A part of the push that fades, or stays as it is."),
    (eigenvalues.GROWING, "Growing", "A part that grows. One is enough to make it unstable."),
    (
        eigenvalues.REGION,
        "Stable region",
        "Left of zero. With time in steps, the dots are multipliers μ, by which each step "
        "multiplies the push, and the region is a circle.",
    ),
]
_SLIDERS: list[Mark] = [
    ("stable", "Green bar", "At these values the equilibrium is stable."),
    ("unstable", "Striped bar", "It is unstable."),
    ("marginal", "Yellow bar", "It is on the edge between the two."),
    ("absent", "Thin line", "It does not exist."),
    (
        "lost",
        "Tipping point",
        "Past it, the state in which your run ends is lost. Point at it to read how. For a cycle, "
        "it appears once you point at the slider. Each change runs again from your start, which "
        "may end elsewhere sooner. A ramp, in the bifurcation diagram, stays with the state.",
    ),
]
_SECTIONS: dict[str, tuple[str, str, list[Mark]]] = {
    "phase-plane": (
        "The phase plane",
        "Each point is a state of the system: so much of one variable, and so much of the "
        "other. With one variable, the curve is its rate of change, or its value at the next "
        "step. Drag a box, or spread two fingers, to zoom.",
        _PHASE,
    ),
    "time-series": ("The time series", "Your run again, against time.", _SERIES),
    "eigenvalues": (
        "The eigenvalues",
        "Push the populations a little way off the ringed equilibrium. Each dot λ is one way "
        "in which that push can change: the further right, the faster it grows. Dots above "
        "and below the middle line mean swings. With a delay there are infinitely many dots, "
        "called roots.",
        _ROOTS,
    ),
    "cycles": (
        "Cycles in the bifurcation diagram",
        "The two blue curves of a cycle are its highs and its lows, solid where it attracts. Click "
        "one to see that cycle in the phase plane. Its multipliers then replace the eigenvalues: "
        "each lap multiplies a small push by them, so a stable cycle has none outside the circle.",
        [],
    ),
    "ramp": (
        "A ramp in the bifurcation diagram",
        "The branches show where the populations would settle if the parameter stood still. A ramp "
        "runs the model while it moves, there and back. If the two ways follow different branches, "
        "the state depends on its past: that is hysteresis. A quick ramp can also tip the "
        "populations out of a state that stays stable.",
        [
            (palette.RAMPS["there"], "The way there", "It sets out from the square."),
            (palette.RAMPS["back"], "The way back", "The parameter returns at the same speed."),
        ],
    ),
    "outcomes": (
        "The map of outcomes",
        "Outcomes, under What if, runs the model from many starts at every setting, and names "
        "who is left. In a striped region the start decides. Show puts a number in place of "
        "the names: for a catch, type a formula such as E*N.",
        [],
    ),
    "chaos": (
        "Chaos",
        "A run is chaotic if it stays within bounds, never repeats, and makes any tiny difference "
        "in the start multiply. The headline says so only when that has been measured. The tool "
        "Chaos, under Explain, shows how fast, and plots each peak against the one before.",
        [],
    ),
    "sliders": (
        "The sliders and the headline",
        "Point at a slider to find its symbol in the equations. Drag it, type a value, or "
        "press ▶ to sweep it. The headline says what happens in the long run, and is faint "
        "until that has been worked out. If other starts end differently, it says how. Undo "
        "takes back any change.",
        _SLIDERS,
    ),
}


def help_dialog() -> Element:
    sections = [
        html.Section([html.H3(title), html.P(words), *map(_line, marks)], id=f"help-{name}")
        for name, (title, words, marks) in _SECTIONS.items()
    ]
    close = native.button("Close", "closeDialog", "", dialog="help")
    heading = html.Div([html.H2("How to read this page", id="help-title"), close], className="bar")
    body = html.Div(sections, className="topics", tabIndex=0)
    return html.Dialog(
        [heading, body], id="help", className="card", **native.aria(labelledby="help-title")
    )


def _line(mark: Mark) -> Element:
    look, name, meaning = mark
    sample = html.I(className=look) if isinstance(look, str) else _sample(look)
    return html.Div([html.Span(sample), html.P([html.B(f"{name}. "), meaning])], className="mark")


def _sample(style: Style) -> Element:
    look = {
        "--colour": _themed(style.colour),
        "--inside": _themed(style.inside or style.colour),
        "--width": f"{style.width}px",
        "--size": f"{style.size}px",
        "opacity": max(style.opacity, 0.25),
    }
    shape: str = style.symbol if style.kind == "markers" else style.kind
    if style.dash:
        shape += " dotted" if style.dash[0] == _DOT else " dashed"
    return html.I(className=f"swatch {shape}", style=look)


def _themed(colour: str) -> str:
    return {palette.INK: "var(--ink)", palette.PAPER: "var(--paper)"}.get(colour, colour)
