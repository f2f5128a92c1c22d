"""The layout of a sheet that fits pasted data: the data down the left, and the rest beside it."""

from collections.abc import Sequence
from typing import Any

from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.templates.fit.tables import banded_curve
from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.estimates import fit_table
from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.live_charts import SCALE, columns_needed, live_chart
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL, TIME

# The chart's working starts past the right of the screen.
_WORKING_OFFSET = 14


def pasted_columns(panel: Panel, header: list[str], rows: Sequence[Sequence[int]]) -> Block:
    """Two long yellow columns, of times or dates and of counts, which start with `rows`."""
    panel.heading("Your data")
    data = panel.table(header, [TIME, GENERAL], rows)
    data.room, data.is_typed_in = MAX_OBSERVATIONS, True
    for row in range(data.top, data.top + styles.CHART_ROWS + 1):
        panel.sheet.write(row, data.left - 1, None, styles.STRUT)
    # A conditional format colours the long columns without storing ten thousand empty cells.
    for column, shown in enumerate((TIME, GENERAL), data.left):
        area = data.top + 1, column, data.top + data.room, column
        number_format = {} if shown == GENERAL else {"num_format": shown}
        panel.sheet.highlight(area, "TRUE", {"bg_color": styles.INPUT_FILL} | number_format)
    return data


class PastedFit:
    def __init__(
        self, book: Book, texts: Sequence[str], header: list[str], rows: list[list[int]]
    ) -> None:
        """`texts` are the sheet's name, title and introduction."""
        self.page = book.page(*texts, wide={"B": 90, "D": 20, "E": 162, "H": 110})
        pasted, self._main = self.page.columns(2, -1, 12)
        self.settings, self._right = self._main.part(0, 4), self._main.part(4, 8)
        self.data = pasted_columns(pasted, header, rows)

    def show(self, function: str, arguments: Sequence[Any], room: int, counted: Formula) -> Block:
        """`arguments` are all those before `curve`, and `counted` names the chart's y axis.

        Returns the estimates.
        """
        page, main = self.page, self._main
        (scale,) = self.settings.inputs([SCALE], "").values()
        main.row += styles.CHART_ROWS + 1
        main.heading(f"The best fit, from {function}")
        fit = fit_table(main, page.call(function, *arguments), room)
        page.end_print_at(main.row)
        main.heading("The fitted curve, and the band that should hold 95% of counts")
        main.formula_line = main.reserve()
        working = main.part(_WORKING_OFFSET, columns_needed(curves=4, x_columns=2))
        curves = banded_curve(main, page.call(function, *arguments, 201))
        curves.insert(0, Curve("Data", self.data[0], self.data[1], "Cases", "points"))
        chart = Chart("The SIR model fitted to the data", "Time", counted, curves, TIME)
        self._right.chart(live_chart(working, chart, scale))
        return fit
