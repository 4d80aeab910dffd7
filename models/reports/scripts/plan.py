"""Decides how a script will make a run, whatever its language; or says why none can."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from models.algebra.expression import ZERO, Node, fold, make, substitute, symbol, walk
from models.base import limits
from models.base.arrays import Array, quiet
from models.base.errors import InputError
from models.base.formats import listed, round_up
from models.reports.scripts.pilot import Pilot
from models.reports.scripts.twins import UnevenTwins
from models.reports.xppaut.forms import start_after_events
from models.scenario.scenario import Scenario, batch_of
from models.scenario.times import check_until
from models.solvers.events import jumps_of
from models.solvers.run import Run, SolverOptions, Stop
from models.solvers.simulate import simulate
from models.system.system import System

TOLERANCE = 1e-9  # relative, of a script's adaptive solver


class _Rules(NamedTuple):
    pilot: SolverOptions = SolverOptions(TOLERANCE, work=500_000)
    short_of_the_end: float = 0.99  # of the time at which a flow breaks down
    fewest_steps: int = 200  # of an adaptive solver, so that its own points make a smooth curve
    most_steps: int = 200_000  # that a limit on their length may force
    rows: tuple[int, int] = (1000, 100_000)  # the fewest and the most, at even spacing
    euler_steps: tuple[int, ...] = (
        10_000,
        20_000,
        50_000,
        200_000,
    )  # tried in turn for a run that slides
    euler_error: float = 2e-3  # of a variable's largest size
    finer_noise: int = 8  # than our own step, which keeps signs by taking logarithms
    steps_a_pulse: int = 50  # of a noisy run


_RULES = _Rules()
_ENDINGS = {
    Stop.BLOW_UP: "becomes infinite",
    Stop.OVERFLOW: "outgrows the largest number",
    Stop.UNDEFINED: "has no value",
    Stop.NO_IMPLICIT_STEP: "has no next step",
    Stop.ENDLESS: "has events or switches without end",
}
_TRY_XPPAUT = "No script can take that. An .ode file for XPPAUT can."
_TOO_LONG = "This run takes too many steps for a script. Choose an earlier end time."


@dataclass
class Plan:
    scenario: Scenario
    system: System  # without the delays that are zero
    until: float
    method: str = "adaptive"  # or "map", or a scheme
    step: float = 0.0  # the fixed one, or the longest that an adaptive solver may take
    rows: int = 0  # at which a flow is read, after the first
    floors: tuple[float, ...] = ()  # absolute tolerances
    stiff: bool = False
    vanishes: bool = False  # whether a variable is at or next to 0 for a time
    close_remainder: bool = False
    first_events: tuple[int, ...] = ()  # that happen at t = 0
    notes: list[str] = field(default_factory=list)  # on how its run differs from ours

    @property
    def noisy(self) -> bool:
        return self.scenario.noisy

    @property
    def history(self) -> tuple[Node | None, ...]:
        return batch_of([self.scenario]).history

    @property
    def curves(self) -> list[tuple[str, Node]]:
        """Lists the `aux` curves that go across."""
        return [(label, one) for label, one in self.system.extras if not _looks_back([one])]


def start_of(row: int) -> Node:
    """Returns the symbol for a variable's start."""
    return symbol(f"#start{row}")


def _looks_back(formulas: list[Node]) -> bool:
    return any(node.op == "delay" for node in walk(formulas))


@quiet
def planned(scenario: Scenario, until: float) -> Plan:
    """Returns the plan. Raises InputError if a script would draw another run."""
    check_until(scenario, until)
    plan = Plan(scenario, _without_instant_delays(scenario), until)
    if _looks_back(plan.system.formulas[plan.system.size :]):
        raise InputError(f"An event of this model uses a delayed value. {_TRY_XPPAUT}")
    run = _run(scenario, until)
    if run.stop is not Stop.FINISHED:
        run = _cut_short(plan, run)
    pilot = Pilot(scenario, plan.system, run)
    plan.first_events = _first_events(scenario)
    if scenario.discrete:
        _as_a_map(plan, pilot)
    elif plan.noisy:
        _with_noise(plan, pilot)
    elif pilot.lingers():
        _by_small_steps(plan)
    else:
        _adaptively(plan, pilot)
    if left := [f"`{label}`" for label, one in plan.system.extras if _looks_back([one])]:
        plan.notes.append(f"A curve that uses a delayed value is left out: {listed(left)}.")
    if plan.noisy:
        plan.notes.append("The script draws other random numbers, so its path is another sample.")
    elif (time := UnevenTwins(scenario, plan.until).parting_time()) is not None:
        plan.notes.append(
            "This run magnifies the smallest error, so any two programs will differ on it, "
            f"perhaps as early as t = {time:.3g}."
        )
    return plan


def _run(scenario: Scenario, until: float, noise: bool = False, times: Array | None = None) -> Run:
    start = np.array(scenario.start)[:, None]
    return simulate(batch_of([scenario], noise), start, until, times, _RULES.pilot)[0]


def _without_instant_delays(scenario: Scenario) -> System:
    system, instant = scenario.model.system, tuple((scenario.lags_used == 0).tolist())
    present = {one: one.args[0] for one, zero in zip(system.delays, instant, strict=True) if zero}
    noise = tuple(tuple(substitute(row, present)) for row in system.noise if scenario.noisy)
    return replace(system.without(instant), noise=noise, _memo={})


def _round_down(value: float, digits: int = 1) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return float(f"{math.floor(value / unit * (1 + 1e-12)) * unit:.{digits}g}")


def _cut_short(plan: Plan, run: Run) -> Run:
    """Ends the script before the run breaks down, and returns the run up to there."""
    if run.stop not in _ENDINGS:
        raise InputError(_TOO_LONG)
    if not run.end:
        raise InputError(f"This run {_ENDINGS[run.stop]} from its start, so there is none to draw.")
    short = _round_down(_RULES.short_of_the_end * run.end, 3)
    plan.until = float(f"{run.end:.14g}") if plan.scenario.discrete else short
    plan.notes.append(
        f"The run {_ENDINGS[run.stop]} after t = {run.end:.4g}, "
        f"so the script ends at t = {plan.until:.4g}."
    )
    return _run(plan.scenario, plan.until)


def _first_events(scenario: Scenario) -> tuple[int, ...]:
    system, values, state = scenario.model.system, scenario.values, scenario.start
    present = system.without_delays
    conditions = present.steady([event.condition for event in present.events])
    at_start = conditions.at_one_point([0.0], state, values)
    due = [n for n, e in enumerate(system.events) if not e.direction and not at_start[n]]
    for index in due:
        state = jumps_of(present)[index].at_one_point([0.0, *state], values)
    if not np.allclose(state, start_after_events(scenario), atol=0):
        raise InputError(f"At t = 0, one event of this model sets off another. {_TRY_XPPAUT}")
    return tuple(due)


def _as_a_map(plan: Plan, pilot: Pilot) -> None:
    scenario = plan.scenario
    plan.method, plan.step = (scenario.scheme, scenario.step) if scenario.step else ("map", 1.0)
    plan.close_remainder = pilot.has_close_remainder()
    if plan.method != "backward-euler":
        return
    _keep_absent(plan, pilot)
    if not pilot.newton_suffices():
        raise InputError(
            "At this step size, Newton's method alone does not find backward Euler's steps, and "
            "a script has no other. Choose a smaller step, or another scheme."
        )


def _with_noise(plan: Plan, pilot: Pilot) -> None:
    times = _run(plan.scenario, plan.until, noise=True).times
    ours = times[1] if len(times) > 1 else plan.until / _RULES.most_steps
    shortest = min(pilot.longest_step(), pilot.lags.min(initial=np.inf))
    wanted = min(ours / _RULES.finer_noise, shortest / _RULES.steps_a_pulse)
    plan.method, plan.step = "heun", _round_down(wanted)
    if plan.until / plan.step > limits.STEPS:
        raise InputError(_TOO_LONG)
    _keep_roots_real(plan, pilot)


def _by_small_steps(plan: Plan) -> None:
    """Takes Euler's method, which zigzags along a switch where an adaptive solver would stall."""
    for count in _RULES.euler_steps:
        step = float(f"{plan.until / count:.12g}")
        run = _run(replace(plan.scenario, scheme="euler", step=step), plan.until)
        if run.stop is not Stop.FINISHED:
            break
        if _follows(run, plan):
            plan.method, plan.step = "euler", step
            plan.notes.append(
                "The run stays on a switch for a time, where an adaptive solver would stall. So "
                f"the script takes small Euler steps, which follow it to {_RULES.euler_error:.1%}."
            )
            return
    raise InputError(
        "This run stays on a switch or on an event's threshold. The solvers of R, Python and "
        "MATLAB cannot follow that, and small fixed steps miss it too. Choose an earlier end time, "
        "or a step size above 0."
    )


def _follows(stepped: Run, plan: Plan) -> bool:
    """Tells whether every step is near the run, which may be a step sooner or later."""
    states = _run(plan.scenario, plan.until, times=stepped.times.clip(max=plan.until)).states
    padded = np.pad(states, ((0, 0), (1, 1)), "edge")
    near = np.array([padded[:, :-2], states, padded[:, 2:]])
    gaps = np.abs(stepped.states - stepped.states.clip(near.min(axis=0), near.max(axis=0)))
    return bool((gaps.max(axis=1) <= _RULES.euler_error * np.abs(states).max(axis=1)).all())


def _adaptively(plan: Plan, pilot: Pilot) -> None:
    if (sizes := pilot.least_sizes()) is None:
        raise InputError(
            "A population falls below 1e-250 and recovers, which the solvers of R, Python and "
            "MATLAB cannot follow. Choose an earlier end time."
        )
    if plan.system.events and pilot.hides_an_event():
        raise InputError(
            "An event's condition only touches zero, and the solvers of R, Python and MATLAB need "
            "it to change sign. For a regular pulse, write `global 0 mod(t,T) {...}`."
        )
    longest = min(pilot.longest_step(), pilot.lags.min(initial=np.inf))
    if plan.until / longest > _RULES.most_steps:
        raise InputError(
            f"A pulse or a delay of this run needs steps shorter than {longest:.2g}, which is too "
            "many for a script. Choose an earlier end time."
        )
    plan.step = _round_down(min(longest, plan.until / _RULES.fewest_steps))
    plan.rows = int(round_up(float(np.clip(len(pilot.times) / 2, *_RULES.rows))))
    plan.floors = tuple(float(f"1e{math.floor(math.log10(TOLERANCE * x))}") for x in sizes)
    plan.stiff, plan.vanishes = pilot.is_stiff(), pilot.vanishes()
    _keep_roots_real(plan, pilot)
    if plan.stiff:
        _keep_absent(plan, pilot)


def _keep_absent(plan: Plan, pilot: Pilot) -> None:
    """Stops an absent species from growing out of an implicit method's rounding errors."""
    rates = list(plan.system.rates)
    for row in np.flatnonzero(pilot.absent).tolist():
        rates[row] = make("mul", rates[row], make("!=", start_of(row), ZERO))
    plan.system = replace(plan.system, rates=tuple(rates), _memo={})


def _keep_roots_real(plan: Plan, pilot: Pilot) -> None:
    roots, system = set(pilot.roots_at_their_edge(plan.noisy)), plan.system

    def kept(node: Node, args: list[Node]) -> Node:
        if node in roots:
            args[0] = make("max", args[0], ZERO)
        return make(node.op, *args) if args else node

    rates, *noise = (tuple(fold(row, kept)) for row in (system.rates, *system.noise))
    plan.system = replace(system, rates=rates, noise=tuple(noise), _memo={})
