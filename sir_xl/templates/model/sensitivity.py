"""The sheet that ranks the user's values by how much they matter."""

from collections.abc import Sequence
from dataclasses import replace

from sir_xl.templates.layout import inputs, styles, tornado
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.copies import hide_messages, values_with_columns
from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL
from sir_xl.templates.layout.switch import switch
from sir_xl.templates.model.definition import Workbench

_ELASTICITY = ("name", "value", "elasticity")
_PRCC = ("name", "min", "max", "prcc", "lower_95", "upper_95")


def describe(book: Book, bench: Workbench) -> None:
    page = book.page(
        "Sensitivity",
        "Which value matters most?",
        "An elasticity is the % change in the result for a 1% rise in one value. PRCC, from −1 to "
        "1, ranks the values when all vary at once, each between the min and max that you give it. "
        "The result is a label such as r0, peak I or final R, or a formula such as final R/N.",
        wide={"B": 130, "C": 90, "D": 90, "E": 110, "F": 14} | dict.fromkeys("GHIJKLMNOP", 81),
    )
    left, right = page.columns(4, -1, 10)
    (metric,) = left.inputs([inputs.text("The result", "metric", "r0")]).values()
    local = switch(left, "Elasticity")
    ranged = switch(left, "PRCC", "switch_prcc")
    samples, seed = left.inputs(
        [
            Input("Points for PRCC", "samples", 500, inputs.between(10, 10_000, whole=True)),
            Input("Any whole number", "seed", 1, inputs.between(0, 99_999, whole=True)),
        ],
        "",
    ).values()
    left.heading("Ranges for PRCC (check them if you move a value)")
    ranges = values_with_columns(left, bench.names, bench.numbers, ["min", "max"])
    charts = right.reserve(styles.CHART_ROWS + 1)
    local_panel, ranged_panel = right.part(0, 3), right.part(4, 6)
    right.row += ranges.room + 4
    local_panel.formula_line, ranged_panel.formula_line = right.reserve(), right.reserve()
    span = bench.t_start, bench.t_end, metric
    near = bench.model, bench.values, *span, "elasticity", "", "", "", bench.changes
    formula = local.call("SIR_SENSITIVITY", *near, width=len(_ELASTICITY))
    elasticities = _results(local_panel, "Elasticities", formula, _ELASTICITY, ranges.room)
    values = page.define("ranges", ranges.with_header())
    over = bench.model, values, *span, "prcc", "", samples, seed, bench.changes
    formula = ranged.call("SIR_SENSITIVITY", *over, width=len(_PRCC))
    correlations = _results(ranged_panel, "PRCC", formula, _PRCC, ranges.room)
    page.end_print_at(right.row)
    first, second = page.columns(-5, tornado.WIDTH, -1, tornado.WIDTH_WITH_INTERVALS)
    for offset, panel, results, title in (
        (0, first, elasticities, "Near your values"),
        (5, second, correlations, "Over your ranges"),
    ):
        panel.heading("Sorted by size, for the chart")
        charts.part(offset, 5).chart(tornado.tornado(panel, results, title))


def _results(panel: Panel, title: str, formula: Formula, header: Sequence[str], room: int) -> Block:
    panel.heading(title)
    formats = [GENERAL] * (2 if header == _ELASTICITY else 3) + ["0.000"]
    table = hide_messages(panel, panel.spill(formula, formats, room))
    return replace(table, rows=[list(header)])
