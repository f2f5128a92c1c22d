"""Goes from the table of SIR_COUNTS to the growth rate, Rt and their charts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.estimates import fit_table
from sir_xl.templates.layout.formulas import IF, IFERROR, NA, SUM, Formula, applied, joined
from sir_xl.templates.layout.meanings import GROWTH
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import TIME, WHOLE
from sir_xl.templates.layout.working import column_with_gaps

# The room that `Incidence.growth` needs: its formula, its header and seven results.
GROWTH_ROWS = 9
# The room that `Incidence.charts` needs.
CHART_COLUMNS = 6
_EMPTY_PERIOD = (
    "Error: no time of the curve lies between first and last. Set them to two of its times or "
    "dates, the earlier one first."
)


class Incidence:
    """Writes the analyses of an epidemic curve, which is a table of times and new cases.

    `period` is the first and last time for the growth rate. `generation` is the mean of the
    generation time and its standard deviation.

    SIR_GROWTH and SIR_RT get the counts under `header`. "new Cases" tells them that the counts are
    no running totals, however steadily they rise.
    """

    def __init__(
        self,
        page: Page,
        curve: Block,
        period: Sequence[Formula],
        generation: Sequence[Any],
        header: Formula | str = "new Cases",
    ) -> None:
        self._page = page
        self._curve = curve
        self._period = period
        self._generation = generation
        self._header = header
        self._t = page.define("t", curve.cells(0))
        self._cases = page.define("cases", curve.cells(1))
        first, last = period
        self._is_chosen = (first <= self._t) * (self._t <= last)
        # The same two columns, with their headers.
        from_header = replace(
            curve, top=curve.top - 1, rows=[curve.rows[0], *curve.rows], room=curve.room + 1
        )
        self._t_column = page.define("t_column", from_header.cells(0))
        self._cases_column = page.define("cases_column", from_header.cells(1))

    def growth(self, panel: Panel) -> Block:
        """Writes SIR_GROWTH's estimates for the period."""
        first, last = self._period
        limits = self._t, joined(">=", first), self._t, joined("<=", last)
        rows = applied("COUNTIFS", lambda *_: SUM(self._is_chosen).value, *limits)
        # It comes before SIR_GROWTH's own message, which knows nothing of first and last.
        panel.sheet.error_cells.append(IF(rows > 0, "", _EMPTY_PERIOD))
        # A spreadsheet can compare the header with a number, but NumPy cannot.
        t = replace(self._t_column, value=[[None], *self._t.value])
        chosen = IF((first <= t) * (t <= last), self._cases_column, "")
        formula = self._page.call("SIR_GROWTH", *self._series(chosen), *self._generation)
        table = fit_table(panel, formula, meanings=GROWTH)
        # Calc would stretch the header to hold an error, and leave it so.
        panel.sheet.make_room(table.top, styles.ROW_PIXELS + 1)
        return table

    def rt(self, panel: Panel, window: Formula) -> Block:
        """Writes SIR_RT's table, with `window` rows in each estimate."""
        series = self._series(self._cases_column)
        formula = self._page.call("SIR_RT", *series, *self._generation, window)
        return panel.spill(formula, [TIME, "0.000"], self._curve.room)

    def charts(self, panel: Panel, rt: Block, x_title: str) -> tuple[Chart, Chart]:
        """Returns charts of the curve and of Rt. `panel` takes the columns that they draw."""
        t = self._curve[0]
        cases = _numbers_only(self._cases)
        sources = {
            "cases": (cases, WHOLE),
            "period": (IF(self._is_chosen, cases, NA()), WHOLE),
        }
        for name in rt.rows[0][1:]:
            sources[name] = _numbers_only(rt.cells(name)), "0.000"
        sources["one"] = IF(_are_blank(self._t), NA(), 1), WHOLE
        y = {}
        for j, (name, (formula, number_format)) in enumerate(sources.items()):
            y[name] = column_with_gaps(panel.part(j, 1), name, formula, number_format)
        counted = [
            Curve("New cases", t, y["cases"], "Cases", "thin"),
            Curve("The period chosen", t, y["period"], "I", "points"),
        ]
        estimated = [
            Curve("Rt", t, y["Rt"], "I"),
            Curve("Rt = 1", t, y["one"], "guide", "thin"),
            Curve("95% band", t, y["lower_95"], "I", "round_dot"),
            Curve("95% band", t, y["upper_95"], "I", "round_dot"),
        ]
        panel.row += self._curve.room + 1
        return (
            Chart("The epidemic curve", x_title, "New cases", counted, TIME),
            Chart(
                "Rt, with its 95% band",
                x_title,
                "Reproduction number, Rt",
                estimated,
                TIME,
                "0.0",
                has_legend=False,
            ),
        )

    def _series(self, counts: Formula) -> tuple[Formula, Formula]:
        """Returns the times and `counts` as two arguments, each with its header.

        The room under the curve is blank in Excel and #N/A in Calc. Neither is data.
        """
        t = self._t_column
        with_gaps = self._page.sheet.edition.with_gaps
        headed = IF(_are_blank(t), "", IF(_are_header(t), self._header, counts))
        return with_gaps(replace(t, may_have_blanks=True)), with_gaps(headed)


def _are_blank(column: Formula) -> Formula:
    return replace(column.equals(""), value=[[cell is None] for (cell,) in column.value])


def _are_header(t: Formula) -> Formula:
    """Returns an array that is true at the header of the times.

    Without the &"", Calc does not match the add-in's text inside an array formula.
    """
    return replace(joined(t, "").equals("t"), value=[[cell == "t"] for (cell,) in t.value])


def _numbers_only(column: Formula) -> Formula:
    """Turns blanks and text into #N/A. A chart draws n/a as zero, but leaves out #N/A."""
    numbers = [[None if isinstance(cell, str) else cell] for (cell,) in column.value]
    as_number = IFERROR(Formula(f"{column.text}+0", numbers), NA())
    return IF(_are_blank(column), NA(), as_number)
