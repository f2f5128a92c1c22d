"""The sheet on which the model is typed, solved and summed up."""

from typing import NamedTuple

from sir_xl.solver.model.presets import PRESETS
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.formulas import (
    IF,
    IFERROR,
    ISNUMBER,
    LEFT,
    Formula,
    joined,
)
from sir_xl.templates.layout.input_tables import input_table
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.meanings import MODEL_SUMMARY, explain_live_labels
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL

_COMPARTMENTS, _COUNTERS, _FLOWS, _VALUES, _CHANGES = 12, 4, 30, 48, 10
_COLUMNS = _COMPARTMENTS + _COUNTERS
_SUMMARY_ROWS = 8 + 4 * _COMPARTMENTS + 3 * _COUNTERS
_READING_ROWS = 60
_OWN = "none"
_EXAMPLE = (
    "dS/dt = -beta*S*I/N",
    "dE/dt = beta*S*I/N - sigma*E",
    "dI/dt = sigma*E - gamma*I",
    "dR/dt = gamma*I",
    "dCases/dt = beta*S*I/N",
)
# Every name that a preset needs, so that any of them works at once.
_STARTING_VALUES = {
    **{"S": 990, "E": 0, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1, "sigma": 0.2},
    **{"omega": 0.005, "D": 0, "delta": 0.002, "V": 0, "nu": 0.01, "B": 2, "mu": 0.002},
    **{"amplitude": 0.2, "period": 365, "T": 0, "tau": 0.1, "epsilon": 0.3, "gamma_T": 0.25},
    **{"I_res": 0, "rho": 0.002, "fitness": 0.8},
    **{"S_v": 500, "I_v": 0, "a": 0.3, "b": 0.3, "c": 0.3, "mu_v": 0.1},
}
_HUES = ("S", "E", "I", "R", "I_res", "T", "Cases", "guide")


class Workbench(NamedTuple):
    """The arguments that the sheets share, each a name that any sheet can use.

    `names` and `numbers` are the two columns of `values`, blank rows included. Another sheet
    mirrors row k, counted from 1, with INDEX(names, k), and `len(names.value)` is their height.
    The cells are formatted as text, so a value may be "0.3" or "1/7".
    """

    model: Formula
    values: Formula
    t_start: Formula
    t_end: Formula
    changes: Formula
    names: Formula
    numbers: Formula

    @property
    def run(self) -> tuple[Formula, ...]:
        return self[:4]


def define_model(book: Book) -> Workbench:
    page = book.page(
        "Model",
        "Your model",
        "Type over the example: an equation in the first cell of each row, or a flow across the "
        "row "
        "(a blank from is a birth, and a blank to a death). Or pick a preset. A value is a number "
        "or a formula such as R0*gamma, with no = in front; values that are not used do no harm. "
        f"There is room for {_FLOWS} flows, {_COMPARTMENTS} compartments and {_COUNTERS} running "
        "totals. Under the changes, SIR_EXPLAIN shows how the model was read.",
        wide={"B": 80, "C": 70, "D": 150, "E": 130, "F": 12, "G": 72, "H": 84, "I": 12, "J": 164}
        | dict.fromkeys("KLMNOP", 71),
    )
    page.sheet.shares_names = True
    left, middle, right = page.columns(4, -1, 2, -1, 7)
    preset, t_start, t_end = left.inputs(
        [
            Input(
                "A preset instead",
                "preset",
                _OWN,
                inputs.one_of([_OWN, *PRESETS]),
            ),
            Input("First time", "t_start", 0, inputs.ANY_NUMBER),
            Input("Last time", "t_end", 160, inputs.ANY_NUMBER),
        ],
        "Settings (change the yellow cells)",
    ).values()
    left.heading("Equations or flows")
    lines = [[line, None, None, None] for line in _EXAMPLE]
    typed = input_table(left, ["from", "to", "rate", "count as"], lines, [None] * 4, _FLOWS)
    left.heading("Changes, such as a lockdown")
    timed = input_table(left, ["time", "name", "new value"], [], [None] * 3, _CHANGES)
    middle.heading("Values")
    values = input_table(
        middle, ["name", "value"], list(_STARTING_VALUES.items()), [None] * 2, _VALUES
    )
    own = page.sheet.edition.argument(page.define("typed", typed.cells()))
    bench = Workbench(
        IF(preset.equals(_OWN), own, preset),
        page.define("values", values.cells()),
        t_start,
        t_end,
        page.define("changes", timed.cells()),
        page.define("value_names", values.cells("name")),
        page.define("value_numbers", values.cells("value")),
    )
    chart, legend, notes = right.reserve(styles.CHART_ROWS - 1), right.reserve(3), right.reserve(3)
    right.heading("The summary")
    formula = page.call("SIR_MODEL_SUMMARY", *bench.run, "", bench.changes)
    explain_live_labels(right, right.spill(formula, [styles.FIGURES], _SUMMARY_ROWS), MODEL_SUMMARY)
    page.end_print_at(right.row)
    below = left.part(0, 7)
    _reading(page, below, notes, bench)
    right.heading("The curves")
    formula = page.call("SIR_MODEL", *bench.run, 201, "PRECISE", "", bench.changes)
    spare = 1 + _COLUMNS - len(formula.value[0])
    _chart(chart, legend, right.spill(formula, [styles.FIGURES], spare_columns=spare))
    return bench


def _reading(page: Page, panel: Panel, notes: Panel, bench: Workbench) -> None:
    panel.heading("How it was read")
    formula = page.call("SIR_EXPLAIN", bench.model, bench.values, bench.changes)
    reading = panel.spill(formula, [GENERAL], _READING_ROWS, is_text=True)
    found = (
        IFERROR(IF(LEFT(reading.at(k, 0), 5).equals("note"), joined(reading.at(k, 1), " "), ""), "")
        for k in range(reading.room)
    )
    notes.text(joined(*found), styles.PROBLEM, 3)


def _chart(panel: Panel, legend: Panel, table: Block) -> None:
    """A chart's own legend would list the unused columns too, so this one is made of cells."""
    curves = []
    for k in range(_COLUMNS):
        name, hue, is_dashed = table.header(k + 1), _HUES[k % len(_HUES)], k >= len(_HUES)
        curves.append(Curve(name, table[0], table[k + 1], hue, "dash" if is_dashed else "solid"))
        key = joined("- - " if is_dashed else "— ", name)
        row, column = divmod(k, legend.width - 1)
        legend.sheet.write(
            legend.row + row,
            legend.left + 1 + column,
            IF(ISNUMBER(table.at(0, k + 1)), key, ""),
            {"bold": True, "font_color": styles.COLOURS[hue]},
        )
    panel.chart(
        Chart(
            "Your model",
            "Time",
            "Amount",
            curves,
            y_format=GENERAL,
            from_zero=False,
            has_legend=False,
        ),
        styles.CHART_ROWS - 2,
    )
