"""Makes a tornado chart of SIR_SENSITIVITY's elasticities, or of its PRCCs and their intervals.

A chart cannot sort, so plain formulas copy the results into a table in order of size.
"""

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.formulas import (
    ABS,
    IF,
    IFERROR,
    INDEX,
    ISNUMBER,
    LARGE,
    MATCH,
    ROUND,
    Formula,
    N,
    joined,
)
from sir_xl.templates.layout.panel import Panel

# The columns that `tornado` fills, without and with intervals.
WIDTH, WIDTH_WITH_INTERVALS = 5, 7
_MOST_BARS = 12
# Sizes that sort after every number: a result of n/a, and then a row that is not in use.
_NO_NUMBER, _UNUSED = -1, -2
# Sizes that agree to this many decimals keep the order of the results.
_DECIMALS = 5


def tornado(panel: Panel, results: Block, title: str, legend: Formula | None = None) -> Chart:
    """Writes the sorted table in `panel`, and returns a chart of the largest results.

    It reads all the room of `results`, so the spill may grow and shrink within that.
    `legend` is a cell that names the bars, since the titles of this chart cannot follow one.
    """
    has_intervals = "prcc" in results.rows[0]
    measure = "prcc" if has_intervals else "elasticity"
    sizes = _sizes(panel.part(0, 1), results, measure)
    ranked = _ranked(panel, results, sizes, measure, has_intervals)
    panel.keep_clear(max(results.room, ranked.room) + 1)
    whiskers = (ranked["less"], ranked["more"]) if has_intervals else None
    axis = "PRCC, with its 95% interval" if has_intervals else "Elasticity"
    bars = Curve(legend or axis, ranked["name"], ranked[measure], "T", "bars_across", whiskers)
    if results.room > _MOST_BARS:
        title += f" (at most {_MOST_BARS} are shown)"
    return Chart(title, "Value that is varied", axis, [bars], y_format="0.0#", from_zero=False)


def _ranked(
    panel: Panel, results: Block, sizes: Formula, measure: str, has_intervals: bool
) -> Block:
    """Writes the largest results in order, with how far any interval reaches on each side."""
    header = ["its row", "name", measure]
    if has_intervals:
        header += ["less", "more"]
    table = panel.part(2, len(header)).start_table(header, [styles.WHOLE, styles.HUNDREDTHS])
    for rank in range(1, min(results.room, _MOST_BARS) + 1):
        size = LARGE(sizes, rank)
        (row,) = table.add(MATCH(size, sizes, 0))
        name = joined(INDEX(results.cells("name"), row), IF(size > _NO_NUMBER, "", " (n/a)"))
        value = INDEX(results.cells(measure), row)
        _, bar = table.add(IF(size > _UNUSED, name, ""), IF(ISNUMBER(value), value, ""))
        if has_intervals:
            for column in ("lower_95", "upper_95"):
                bound = INDEX(results.cells(column), row)
                table.add(IF(ISNUMBER(bound), ABS(N(bound) - N(bar)), ""))
    can_grow = results.room >= len(results.rows)
    if can_grow:  # whatever the results become, a bar of no length keeps zero on the axis
        table.add("", "", 0)
        if has_intervals:
            table.add("", "")
    return table.block


def _sizes(panel: Panel, results: Block, measure: str) -> Formula:
    """Writes a size for each row of results. No two are equal, so that MATCH finds each once."""
    sizes = panel.start_table(["size"], [styles.HUNDREDTHS])
    for k in range(results.room):
        cell = results.at(k, measure)
        # Calc compares an extension's text only after it is joined to something.
        is_not_available = IFERROR(joined(cell, "").equals("n/a"), False)
        otherwise = IF(is_not_available, _NO_NUMBER, _UNUSED)
        size = IF(ISNUMBER(cell), ROUND(ABS(N(cell)), _DECIMALS), otherwise)
        sizes.add(size - (k + 1) / 10 ** (_DECIMALS + 4))
    return sizes.block.cells()
