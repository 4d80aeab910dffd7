"""Seeded models, saved as .ode files and run again: as a file, in the editor, and by XPPAUT.

Here the run must be the same to 1e-6 of its size, also after a parameter has been changed. XPPAUT
runs the file as it is, and must agree to 1e-5 for a map and 2e-3 for a flow, unless the save said
that its run would differ. Beside a flow's jump, either side counts.
"""

import random

import numpy as np

from benchmarks.generated.xppaut import xppaut_rows
from models.base.arrays import Array
from models.base.errors import InputError
from models.catalogue.lookup import read_own
from models.reports.framing import usual_ranges
from models.reports.xppaut.ode_file import ode_file
from models.scenario.scenario import STEP, Scenario, batch_of
from models.scenario.times import usual_until
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.schemes import SCHEMES
from models.solvers.simulate import simulate

HERE, MAPS, FLOWS = 1e-6, 1e-5, 2e-3
NAMES = [("N", "P"), ("x", "X"), ("prey_density", "prey_density2"), ("N1", "N2"), ("end", "of")]
EVENTS = [
    "global 0 mod(t,T0) {X=(1-E)*X}",
    "global -1 mod(t+1,T0) {Y=Y+E}",
    "global 1 t-T0 {X=X+E}",
    "global 0 t-T0 {Y=Y/2; X=X+Y}",
    "global 0 t {X=X+E}",
    "global 1 X-0.7*K {X=E*X}",
    "global -1 Y-0.25 {Y=Y+E}",
    "global 0 sin(t) {Y=Y*(1-E/2)}",
    "both=X+Y\nglobal 1 X-0.6*K {X=X/3; Y=both/2}",
    "c'=1\nglobal 1 c-T0 {X=X/2; c=0}",
    "global 1 t-2*T0 {m=m/2}",
]


def generated(seed: int) -> tuple[Scenario, float]:
    """Returns a prey and its predator with a few features drawn at random, and an end time."""
    draw = random.Random(seed)

    def value(low: float, high: float) -> float:
        return round(draw.uniform(low, high), draw.choice([1, 2, 6]))

    kind = draw.choice(["flow", "flow", "map", *SCHEMES])
    delayed, noisy = draw.random() < 0.35, draw.random() < 0.15
    crowd = "delay(X,tau)" if delayed else "X"
    season = draw.choice(["", "", "", "*(1+0.3*sin(t))", "*(1-0.5*heav(t-3))"])
    growths = [f"r{season}*(1-{crowd}/K)-a*Y", f"a*X/(1+{draw.choice(['X', crowd])})-m"]
    noise = "+0.05*X*w" if noisy else ""
    events = draw.sample(EVENTS, draw.choice([0, 1, 1, 2, 3]))
    if kind == "map":
        lines = [f"X(t+1)=X*exp({growths[0]}){noise}", f"Y(t+1)=Y*exp({growths[1]})"]
        events = [one.replace("c'=1", "c(t+1)=c+1") for one in events]
    else:
        lines = [f"X'=X*({growths[0]}){noise}", f"Y'=Y*({growths[1]})"]
    lines += [
        f"par r={value(0.4, 1)}, K={value(1, 3)}, a={value(0.3, 0.8)}, m={value(0.1, 0.4)}",
        f"par E={value(0.2, 0.5)}, T0={draw.choice([1, 2, 2.5, value(1, 3)])}",
        f"par tau={draw.choice([0, 1, value(0.2, 1.2)])}",
        draw.choice([f"init X={value(0.2, 0.5)}", "X(0)=K/5", "global 0 t {X=K/4}"]),
        f"init Y={value(0.3, 0.6)}",
        *draw.choice([[], [], ["Y real"], ["aux all=X+Y"]]),
        *["wiener w"] * noisy,
        *events,
    ]
    prey, predator = draw.choice(NAMES)
    text = "\n".join(lines).translate({ord("X"): prey, ord("Y"): predator})
    # With a window for every variable, none has to be searched for, which would take seconds.
    text += f"\n@ xp={prey}, xlo=0, xhi=3, yp={predator}, ylo=0, yhi=3"
    scenario = Scenario.default(read_own("file", text)).with_seed(draw.randrange(99))
    if kind in SCHEMES:
        scheme = "heun" if kind == "piecewise" and "c'" in text else kind
        step = draw.choice([0.1, 0.25, 0.3, 0.5, value(0.1, 0.6)])
        scenario = scenario.with_scheme(scheme).with_values({STEP: step})
    if delayed and draw.random() < 0.5:
        scenario = scenario.with_history(prey, draw.choice(["0.4+t/10", "K/6*exp(t)"]))
    if draw.random() < 0.3:
        scenario = scenario.with_values({prey: value(0.2, 0.5)})
    return scenario.with_values({"K": value(1, 3)}), draw.choice([1, 6, 10, value(4, 12)])


def generated_long(seed: int) -> tuple[Scenario, float]:
    """Returns a run in which small errors add up: many events, deep troughs or a long delay."""
    draw = random.Random(seed)

    def value(low: float, high: float) -> float:
        return round(draw.uniform(low, high), draw.choice([1, 2, 6]))

    logistic = f"N'={value(0.6, 1.5)}*N*(1-N/K)\nP'=0.1*(N/K-P)"
    period = draw.choice([1, 1, 2, 7, value(1, 4)])
    timed = [f"0 mod(t,{period})", f"0 sin(t/{period})", f"1 cos(t/{period})-0.9"]
    harvest = f"{{N={value(0.6, 0.8)}*N}}"
    crossing = draw.choice([f"1 N*N-K*K/2 {harvest}", "0 (N/K)^3-0.5 {N=N/9}"])
    prey = f"N'=N*(1-N/K)-{value(20, 60)}*N*P/(K+{value(10, 20)}*N)"
    lag = f"par tau={value(2, 3.6)}\nN'=N*(1-delay(N,tau)/K)"
    flies = f"par tau={value(8, 25)}\nN'={value(1, 3)}*delay(N,tau)*exp(-delay(N,tau)/K)-0.2*N"
    rates = draw.choice(
        [
            *(f"{logistic}\nglobal {when} {harvest}" for when in timed),
            f"{logistic}\nglobal {crossing}",
            f"{logistic}\nglobal 0 mod(t,20) {{N=N/50}}\nglobal 0 (N/K)^2-0.1 {{P=P+1}}",
            *(f"{prey}\nP'=P*({gain}*N/(K+20*N)-0.5)" for gain in (value(15, 25), value(20, 40))),
            f"N'=N*({value(0.5, 3)}*sin(t/20)-N/K)\nP'=N/K-P",
            *(f"{one}\nP'=N/K-P" for one in (lag, flies)),
            f"{lag}\nP'=N/K-P\nglobal 0 mod(t,10) {harvest}",
        ]
    )
    size = draw.choice([1, 10, 100, 1e6, 1e-9])
    text = f"par K={size}\n{rates}\ninit N={size * value(0.1, 0.3):g}, P={value(0.1, 0.3)}"
    text += f"\n@ xp=N, xlo=0, xhi={size}, yp=P, ylo=0, yhi=3"
    until = draw.choice([200, 365, 450, 500, 600, 1000, value(100, 1000)])
    return Scenario.default(read_own("file", text)), until


def _run(scenario: Scenario, until: float, times: Array) -> Run:
    batch, start = batch_of([scenario], noise=True), np.array(scenario.start)[:, None]
    return simulate(batch, start, until, times, SolverOptions(1e-10))[0]


def _gaps(ours: Array, theirs: Array) -> Array:
    """Returns the largest at each time, as a share of its variable's size."""
    return (np.abs(ours - theirs) / (np.abs(ours).max(axis=1, keepdims=True) + 1e-30)).max(axis=0)


def _fault_here(scenario: Scenario, until: float, text: str, typed: bool) -> str:
    opened = Scenario.default(read_own("typed" if typed else "file", text, typed))
    if usual_until(opened) != until:
        return "its end time"
    for part in ("step", "scheme", "populations"):
        if not np.array_equal(getattr(opened, part), getattr(scenario, part)):
            return f"its {part}"
    other = {"K": 1.1 * scenario.parameters["K"], "tau": 0.7}
    other = {name: value for name, value in other.items() if name in scenario.parameters}
    for change in ({}, other)[: 2 - typed]:
        ours, again = (
            _run(one.with_values(change), until, np.linspace(0, until, 38)).states
            for one in (scenario, opened)
        )
        if ours.shape != again.shape or not _gaps(ours, again).max() <= HERE:
            return f"its run{' at other values' * bool(change)}"
    return ""


def _fault_in_xppaut(scenario: Scenario, until: float, text: str) -> str:
    rows = xppaut_rows(text, "")
    if not len(rows):
        return "it gives nothing"
    times, theirs = rows[:, 0], rows[:, 1 : 1 + len(scenario.start)].T
    if scenario.discrete:
        ours = _run(scenario, until, times).states
        same = ours.shape == theirs.shape and _gaps(ours, theirs).max() <= MAPS
    else:
        slack = min(2e-4 * until, 5e-3)
        sides = [(times + share * slack).clip(0) for share in (-1, -0.1, 0, 0.1, 1)]
        every = np.unique(sides)  # XPPAUT's last row may lie past the end
        run = _run(scenario, every[-1], every)
        near = [run.states[:, every.searchsorted(one)] for one in sides]
        gaps = np.min([_gaps(one, theirs) for one in near], axis=0)
        same = abs(times[-1] - until) < 1e-3 * until and gaps.max() <= FLOWS
    return "" if same else "its run"


def outcome(seed: int, spoil=lambda text: text, generate=generated) -> str:
    """Returns what became of one model. `spoil` lets a test show that a fault is caught."""
    scenario, until = generate(seed)
    if _run(scenario, until, np.array([0, until], float)).stop is not Stop.FINISHED:
        return "the original does not finish"
    model = scenario.model
    text, notes = ode_file(scenario, until, model.axes, usual_ranges(model))
    text = spoil(text)
    for typed, place in ((False, "as a file"), (True, "in the editor")):
        try:
            fault = _fault_here(scenario, until, text, typed)
        except InputError as refusal:
            fault = str(refusal)
        if fault:
            return f"wrong {place}: {fault}"
    if any("will differ" in note for note in notes):
        return "same here, and the save warns" if len(xppaut_rows(text, "")) else "wrong in XPPAUT"
    fault = _fault_in_xppaut(scenario, until, text)
    return f"wrong in XPPAUT: {fault}" if fault else "same in both"
