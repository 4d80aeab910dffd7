"""Writes a scenario as an .ode file that opens as the same run, here and in XPPAUT.

Where the two programs need different lines for that, the file has both, each hidden from the other.
"""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

from models.algebra.expression import TIME, Node, names_in, number, substitute, symbol
from models.algebra.intervals import Interval
from models.algebra.simplify import build
from models.base.errors import InputError
from models.base.formats import exact_text, listed, round_up
from models.language.events import before_event
from models.language.migration import for_the_editor
from models.language.printer import printed
from models.language.resolve import XPPAUTS_NOTATION
from models.language.scope import BUILT_IN
from models.language.source import XPPAUT_BEGINS, XPPAUT_ENDS
from models.language.unsupported import FUNCTIONS
from models.reports.wording import MOST_LISTED
from models.reports.xppaut.forms import (
    plain_events,
    rests_until,
    start_after_events,
    unknown,
    xppaut_form,
)
from models.reports.xppaut.numerics import XPPAUT, TwinRuns
from models.scenario.scenario import Scenario, batch_of
from models.system.system import Event

_RESERVED = {*BUILT_IN, *FUNCTIONS, "t", "pi", "if", "then", "else", "of", "int", "set", "end"}
_RESERVED |= {
    "done",
    "start",
    "hom_bcs",
    "nxxqq",
    "mouse_x",
    "mouse_y",
    *(f"arg{n}" for n in range(1, 21)),
}
_PART = "zz"  # begins every name that only the file has


class OdeFile(NamedTuple):
    text: str
    notes: list[str]  # on what could not be saved


def ode_file(scenario: Scenario, until: float, axes: tuple[int, ...], ranges: Interval) -> OdeFile:
    """Returns the file, with the scenario's values as its defaults."""
    writer = _Writer(scenario, until, ranges)
    lines = [
        *writer.heading(),
        *writer.equations(),
        *writer.for_each(
            writer.events(plain_events(writer.system)), writer.events(writer.form.events)
        ),
        *writer.starts(),
        *writer.for_each(writer.settings(), writer.numerics()),
        *writer.end(),
        *writer.plot(axes),
        *writer.for_each([], ["done"]),
        *writer.ours,
    ]
    text, notes = "\n".join([*lines, "done", ""]), writer.notes(lines)
    try:
        if for_the_editor(text) != text:
            text = "\n".join([*lines, XPPAUTS_NOTATION, "done", ""])
    except InputError as fault:
        notes.append(f"Written out, the model cannot be opened here again. {fault}")
    return OdeFile(text, notes)


def _xpp_names(names: Iterable[str]) -> list[str]:
    """Returns names that stay distinct in XPPAUT, which ignores case and keeps nine characters."""
    taken, found = set(_RESERVED), []
    for name in names:
        stem = re.sub(
            rf"^(?![a-z])|^(?={_PART})", "v", re.sub(r"\W", "_", name, flags=re.ASCII), flags=re.I
        )
        options = (f"{stem[:5]}_{n}" if n > 1 else stem[:9] for n in count(1))
        found.append(next(option for option in options if option.lower() not in taken))
        taken.add(found[-1].lower())
    return found


class _Writer:
    def __init__(self, scenario: Scenario, until: float, ranges: Interval) -> None:
        self.scenario, self.until, self.ranges = scenario, until, ranges
        self.system = system = scenario.model.system
        self.ours: list[str] = []
        noises = [f"#w{n}" for n in range(len(system.noise))]
        own = [*system.variables, *system.parameters]
        labels = [label for label, _ in system.extras]
        safe = _xpp_names([*own, *(name[1:] for name in noises), *labels])
        self.names = dict(zip([*own, *noises], safe, strict=False))
        self.variables, self.labels = safe[: system.size], safe[len(self.names) :]
        self.noises = [self.names[name] for name in noises]
        pairs = zip([*own, *labels], [*safe[: len(own)], *self.labels], strict=True)
        self.renamed = {old: new for old, new in pairs if old != new}
        self.old_values = {
            before_event(name).name: f"{_PART}old{row}" for row, name in enumerate(system.variables)
        }
        self.rests = {rests_until(n).name: f"{_PART}rest{n}" for n in range(len(system.events))}
        self.names |= self.old_values | self.rests
        self.names |= {unknown(row).name: f"{_PART}next{row}" for row in range(system.size)}
        self.rates = list(system.rates)
        for noise, factors in zip(noises, system.noise, strict=True):
            self.rates = [
                build("add", rate, build("mul", factor, symbol(noise)))
                for rate, factor in zip(self.rates, factors, strict=True)
            ]
        felt = self.rates if scenario.noisy or not scenario.step else list(system.rates)
        self.twins = TwinRuns(scenario, until)
        self.form = xppaut_form(self.twins, felt, ranges)
        self.names |= {own.name: _PART + own.name[1:] for own, _ in self.form.derived}

    def for_each(self, here: list[str], in_xppaut: list[str]) -> list[str]:
        """Returns the lines for XPPAUT. If ours differ, they are kept for after its `done`."""
        if here == in_xppaut:
            return here
        self.ours += here
        return [XPPAUT_BEGINS, *in_xppaut, XPPAUT_ENDS] if in_xppaut else []

    def heading(self) -> list[str]:
        renamed = (f"{new} stands for {old}" for old, new in self.renamed.items())
        values = self.scenario.parameters.items()
        return [
            *(
                "# " + re.sub(r"[^\w .,:()+-]", "-", text, flags=re.ASCII)
                for text in (self.scenario.model.title, *renamed)
            ),
            *(f"par {self.names[name]}={exact_text(value)}" for name, value in values),
            *(f"wiener {name}" for name in self.noises),
        ]

    def equations(self) -> list[str]:
        left = "{}(t+1)={}" if self.system.discrete else "{}'={}"
        ours, theirs = (
            self._defined(left, self.variables, rates, _PART)
            for rates in (self.rates, self.form.rates)
        )
        constants = (f"!{self._text(own)}={self._text(value)}" for own, value in self.form.derived)
        theirs = [*constants, *theirs]
        if residuals := self.form.residuals:
            unknowns = [self.names[unknown(row).name] for row in range(len(residuals))]
            guesses = map("solv {}={:.6g}".format, unknowns, self.form.guesses)
            theirs = [*self._defined("0={1}", unknowns, residuals, f"{_PART}r"), *guesses, *theirs]
        curves = [formula for _, formula in self.system.extras]
        return self.for_each(ours, theirs) + self._defined(
            "aux {}={}", self.labels, curves, f"{_PART}a"
        )

    def _defined(
        self, shape: str, names: list[str], roots: Sequence[Node], prefix: str
    ) -> list[str]:
        parts, formulas = printed(roots, self.names, prefix)
        return [*parts, *map(shape.format, names, formulas)]

    def _text(self, formula: Node) -> str:
        return printed([formula], self.names, "")[1][0]

    def events(self, events: Sequence[Event]) -> list[str]:
        """Returns the events' lines, with a quantity for each value used from before an event."""
        values = (value for event in events for _, value in event.assignments)
        used = names_in([*values, *(event.condition for event in events)])
        olds = zip(self.old_values.items(), self.variables, strict=True)
        lines = [f"{quantity}={variable}" for (old, quantity), variable in olds if old in used]
        lines += [f"par {name}=0" for own, name in self.rests.items() if own in used]
        for event in events:
            body = ";".join(
                f"{self.names[name]}={self._text(new)}" for name, new in event.assignments
            )
            lines.append(f"global {event.direction} {{{self._text(event.condition)}}} {{{body}}}")
        return lines

    def starts(self) -> list[str]:
        scenario, ours, theirs = self.scenario, [], []
        pasts = zip(self.variables, scenario.start, batch_of([scenario]).history, strict=True)
        for row, (name, start, history) in enumerate(pasts):
            if history:
                ours.append(f"{name}(0)={self._text(history)}")
            if row in self.system.delayed_rows:  # XPPAUT's own history would be zero
                theirs += self._xppauts_history(row, history or number(start))
            if scenario.tied[row] and (formula := self.system.start_formulas[row]):
                ours.append(f"global 0 t {{{name}={self._text(formula)}}}")
        inits = (
            [f"init {name}={exact_text(x)}" for name, x in zip(self.variables, start, strict=True)]
            for start in (scenario.start, start_after_events(scenario))
        )
        return [*self.for_each(ours, theirs), *self.for_each(*inits)]

    def _xppauts_history(self, row: int, history: Node) -> list[str]:
        # XPPAUT puts the history's value at 0 one step before the start.
        step = number(float(self._step()))
        (history,) = substitute([history], {TIME: build("sub", TIME, step)})
        name, text, function = self.variables[row], self._text(history), f"{_PART}past{row}"
        if len(text) <= XPPAUT.longest_history:
            return [f"{name}(0)={text}"]
        return [f"{function}(t)={text}", f"{name}(0)={function}(t)"]

    def settings(self) -> list[str]:
        """Returns the lines that XPPAUT has no words for."""
        scenario = self.scenario
        lines = [
            f"{self.names[name]} >= 0" if positive else f"{self.names[name]} real"
            for name, positive in zip(self.system.variables, scenario.populations, strict=True)
            if not (positive and name in scenario.model.provisional)  # a line would make it firm
        ]
        if not self.system.discrete:
            lines.append(f"@ scheme={scenario.scheme}, step={exact_text(scenario.step)}")
        return [*lines, f"@ noise_seed={scenario.seed}"] if self.noises else lines

    def numerics(self) -> list[str]:
        form, lags = self.form.numerics, self.scenario.lags
        rows = math.ceil(self.until / form.step / form.steps_a_row)
        longest = max(2 * lags.max(initial=0), self.until / 10) + 10 * form.step
        room = f", delay={round_up(longest):g}" if lags.size else ""
        return [
            f"@ dt={self._step()}, meth={form.method}, nout={form.steps_a_row}",
            # XPPAUT gives CVODE `tol` as the absolute tolerance, and `atol` as the relative one.
            f"@ tol={form.floor:g}, atol={XPPAUT.tolerance:g}, bound=1e30, "
            f"maxstor={rows + 100}{room}",
        ]

    def _step(self) -> str:
        step = self.form.numerics.step
        return exact_text(step) if self.scenario.discrete else f"{step:.9g}"

    def end(self) -> list[str]:
        """Returns the end time's lines. XPPAUT may overshoot it by a tenth of a step."""
        step, theirs = self.form.numerics.step, self.until
        if self.scenario.discrete and 0.89 < self.until / step % 1 < 1 - 1e-9:
            theirs = self.until // step * step
        return self.for_each(*([f"@ total={exact_text(end)}"] for end in (self.until, theirs)))

    def plot(self, axes: tuple[int, ...]) -> list[str]:
        low, high = self.ranges
        shown = [("t", 0, self.until), *((self.variables[n], low[n], high[n]) for n in axes[:2])]
        return [
            f"@ {axis}p={name}, {axis}lo={least:.9g}, {axis}hi={most:.9g}"
            for axis, (name, least, most) in zip("xy", shown[-2:], strict=True)
        ]

    def notes(self, lines: list[str]) -> list[str]:
        notes = []
        if self.renamed:
            changes = [f"`{old}` is `{new}`" for old, new in self.renamed.items()]
            notes.append(f"To suit XPPAUT's names, {listed(changes, MOST_LISTED.renamed)}.")
        if self.scenario.noisy:
            notes.append(
                "XPPAUT draws other random numbers, so its path will differ from this one."
            )
        elif self.form.numerics.too_coarse:
            notes.append(
                "The run is too long for steps as small as XPPAUT needs, so its path will differ "
                "from this one. Save a shorter run."
            )
        elif (time := self.twins.parting_time()) is not None:
            notes.append(
                "This run magnifies the smallest error, so XPPAUT's path will differ from it, "
                f"perhaps as early as t = {time:.3g}."
            )
        values = (value for event in self.form.events for _, value in event.assignments)
        if len(self.system.events) > 1 and names_in(values) & self.old_values.keys():
            notes.append("If one event sets off another, XPPAUT's run will differ from this one.")
        quantities = sum(line.startswith(_PART) for line in lines)
        if max(map(len, lines)) > XPPAUT.longest_line or quantities > XPPAUT.most_quantities:
            notes.append("Written out, the model is too long for XPPAUT to read.")
        return notes
