"""The controls of a fit. Their keys begin with "fit.", and they are not part of the link."""

from contextlib import suppress

from components.base.config import own_input_allowed
from components.state.view import View
from components.tabs.sheet import table as html_table
from components.tabs.sheet import text_card
from components.widgets import html, native
from components.widgets.controls import slider_groups
from components.widgets.html import Element
from models.base.errors import InputError
from models.base.formats import symbol_text
from models.data.observations import (
    EVERY,
    NONE,
    Choices,
    groups,
    kept_rows,
    number_columns,
    sources,
)
from models.data.table import Table
from models.reports.fit import free_label
from models.scenario.scenario import STEP

_PREVIEW = 5


def fit_pane() -> Element:
    buttons = [native.button("Example: the US census", "census", "Opens the logistic model")]
    paste = []
    if own_input_allowed():
        buttons.append(native.file_button("fit-file", "Open a table…"))
        buttons.append(html.Span("CSV, TSV or xlsx. It is not kept on the server."))
        paste.append(native.text_area("fit-text", "Paste a table", "Or paste a table here"))
    parts = [
        html.Div(buttons, className="buttons"),
        *paste,
        html.Div(id="fit-status", role="status"),
        html.Div(id="fit-form"),
    ]
    result = html.Div(id="fit-result", className="sheet")
    return html.Div(
        [result, html.Section(parts, className="card pane")], hidden=True, **native.data(tab="fit")
    )


def read_choices(given: dict[str, str], view: View) -> Choices:
    def family(prefix: str) -> dict[str, str]:
        return {
            key.removeprefix(prefix): text for key, text in given.items() if key.startswith(prefix)
        }

    variables = view.scenario.model.system.variables
    return Choices(
        time=given.get("fit.time", ""),
        species=given.get("fit.species", "").removeprefix(NONE),
        value=given.get("fit.value", ""),
        where=family("fit.where."),
        sources={name: text for name, text in family("fit.source.").items() if name in variables},
        decimal={"point": "point", "comma": "comma"}.get(given.get("fit.decimal", ""), ""),
        dates={"day-first": "day-first", "month-first": "month-first"}.get(
            given.get("fit.dates", ""), ""
        ),
    )


def freeable(view: View, given: dict[str, str], choices: Choices) -> dict[str, bool]:
    """At first, every observed variable's start, and the parameters that are not switched off."""
    scenario = view.scenario
    usual = {
        name: bool(scenario.parameters[slider.sets[0]])
        for slider, names in slider_groups(view)
        for name in names
        if name != STEP
    }
    usual |= {name: source != NONE for name, source in choices.sources.items()}
    return {
        name: given.get(f"fit.free.{name}", str(int(ticked))) == "1"
        for name, ticked in usual.items()
    }


def _choice(key: str, title: str, options: list[native.Option]) -> Element:
    return html.Div(
        html.Label([title, native.choice(f"fit.{key}", title, {"": options})]),
        className="field",
        key=key,
    )


def _same(names: list[str]) -> list[native.Option]:
    return [(name, name) for name in names]


def form(table: Table, view: View, choices: Choices, free: dict[str, bool]) -> list[Element]:
    grouping, variables = groups(table), view.scenario.model.system.variables
    layout = [_choice("time", "Time", _same(number_columns(table)))]
    if grouping:
        layout.append(
            _choice("species", "Species are named in", [(NONE, "none"), *_same(list(grouping))])
        )
    if choices.species:
        layout.append(_choice("value", "Counts", _same(number_columns(table, choices.time))))
    layout += [
        _choice(
            f"where.{name}",
            f"Use the rows whose {name} is",
            [("", "choose…"), *_same(words), (EVERY, "all together")],
        )
        for name, words in grouping.items()
        if name != choices.species
    ]
    options = [*_same(sources(table, choices)), (NONE, "not observed")]
    matching = [_choice(f"source.{name}", f"{symbol_text(name)} is", options) for name in variables]
    reading = [
        _choice("scale", "Scale", _same(["linear", "log"])),
        _choice("decimal", "Decimal mark", _same(["auto", "point", "comma"])),
        _choice("dates", "Dates", _same(["auto", "day-first", "month-first"])),
    ]
    ticks = [native.switch(f"fit.free.{name}", free_label(view.scenario, name)) for name in free]
    rows = table.rows
    with suppress(InputError):  # until the choice is made
        rows = kept_rows(table, choices)
    shown = [
        (row.cells + [""] * len(table.names))[: min(12, len(table.names))]
        for row in rows[:_PREVIEW]
    ]
    preview = text_card(
        f"The first {len(shown)} of {len(rows):,} rows",
        html_table(table.names[:12], [[cell[:40] for cell in row] for row in shown]),
    )
    buttons = [
        native.button("Fit the model", "fit", "Least squares, from several starts"),
        native.button("Cancel", "cancelFit", ""),
    ]
    return [
        html.Div(buttons, className="buttons"),
        html.P(view.scenario.model.summary, className="source"),
        html.Div(layout + matching, className="fields"),
        html.Div(reading, className="fields"),
        html.Div([html.B("Fit:"), *ticks], className="fields"),
        preview,
    ]


def shown_values(given: dict[str, str], choices: Choices, free: dict[str, bool]) -> dict[str, str]:
    return {
        **{"fit.scale": "linear", "fit.decimal": "auto", "fit.dates": "auto", **given},
        **{
            "fit.time": choices.time,
            "fit.species": choices.species or NONE,
            "fit.value": choices.value,
        },
        **{f"fit.source.{name}": source for name, source in choices.sources.items()},
        **{f"fit.free.{name}": str(int(ticked)) for name, ticked in free.items()},
    }
