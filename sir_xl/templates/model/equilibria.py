"""The sheet that says where the model settles, and sweeps one value."""

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.copies import hide, hide_messages, result_copy, text_copy
from sir_xl.templates.layout.formulas import (
    IF,
    INDEX,
    ISNUMBER,
    LEFT,
    MATCH,
    NA,
    OR,
    constant,
)
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import FIGURES, GENERAL
from sir_xl.templates.layout.sweeps import tries
from sir_xl.templates.layout.switch import switch
from sir_xl.templates.model.definition import Workbench

_TRIES, _SUMMARY_ROWS, _SETTLED_ROWS = 21, 90, 18
_LONG_RUN = ("equilibrium", "stability", "period")


def describe(book: Book, bench: Workbench) -> None:
    page = book.page(
        "Equilibria",
        "Equilibria, and a sweep of one value",
        "The equilibrium is where your run settles in the long run; it is stable if it returns "
        "after a nudge. The sweep shows how one result depends on one value. The result is any "
        "label in the summary below, such as r0, peak I or equilibrium I.",
        wide={"B": 150, "C": 100, "D": 80, "E": 110, "F": 14, "J": 14, "K": 170, "L": 100},
    )
    left, right = page.columns(4, -1, 10)
    left.heading("Inputs (change the yellow cells)")
    sheet = switch(left)
    metric, name, first, last = left.inputs(
        [
            inputs.text("The result", "metric", "peak I"),
            inputs.text("The value to vary", "varied", "beta"),
            Input("From", "first", 0.1, inputs.NO_DATE, styles.DECIMAL),
            Input("To", "last", 0.6, inputs.NO_DATE, styles.DECIMAL),
        ],
        "",
    ).values()
    chart = right.reserve(styles.CHART_ROWS + 1)
    swept, summed = right.part(0, 3), right.part(4, 3)
    right.row += _SUMMARY_ROWS + 4
    swept.formula_line, summed.formula_line = right.reserve(), right.reserve()
    summed.heading("The summary")
    formula = sheet.call("SIR_MODEL_SUMMARY", *bench.run, "", bench.changes, width=2)
    summary = hide_messages(summed, summed.spill(formula, [FIGURES], _SUMMARY_ROWS))
    left.heading("Where it settles")
    _long_run(left, summary)
    swept.heading("The sweep")
    steps = [first + (last - first) * k / (_TRIES - 1) for k in range(_TRIES)]
    tried = tries(swept, "value", steps, GENERAL)
    arguments = metric, name, page.define("tries", tried.cells()), "", "", bench.changes
    formula = sheet.call("SIR_SWEEP", *bench.run, *arguments, width=1, height=_TRIES)
    column = swept.part(1, 1)
    column.header(["result"])
    results = hide_messages(column, column.spill(formula, [FIGURES], header=False))
    # A chart would draw n/a as zero.
    cells = [results.at(k, 0) for k in range(_TRIES)]
    numbers = [[IF(ISNUMBER(cell), cell, NA())] for cell in cells]
    drawn = swept.part(2, 1).table(["charted"], [FIGURES], numbers)
    hide(swept, drawn, "ISNA({})")
    page.end_print_at(column.row)
    curves = [Curve("Result", tried[0], drawn[0], "Cases")]
    title = "The result at each value"
    chart.chart(Chart(title, "The value", "The result", curves, y_format=GENERAL, from_zero=False))


def _long_run(panel: Panel, summary: Block) -> None:
    """The summary's rows about the long run, wherever they fall for this model."""
    beside = Panel(panel.sheet, panel.pixels, [], summary.top, summary.left + 7, 1)
    counts = beside.start_table(["long run"], [GENERAL], styles.SYMBOL)
    count = constant(0)
    for k in range(summary.room):
        label = text_copy(summary.at(k, 0))
        is_wanted = OR(*(LEFT(label, len(word)).equals(word) for word in _LONG_RUN))
        (count,) = counts.add(count + IF(is_wanted, 1, 0))
    table = panel.start_table(["item", "value"], [FIGURES])
    for k in range(1, _SETTLED_ROWS + 1):
        row = MATCH(k, counts.block.cells(), 0)
        table.add(*(result_copy(INDEX(summary.cells(j), row)) for j in (0, 1)))
    first = table.block.at(0, 1).text
    area = table.block.top + 1, panel.left + 1, panel.row - 1, panel.left + 1
    is_tiny = f"IF(ISNUMBER({first}),AND({first}<>0,ABS({first})<0.001),FALSE)"
    panel.sheet.highlight(area, is_tiny, {"num_format": "0.00E+00"})
