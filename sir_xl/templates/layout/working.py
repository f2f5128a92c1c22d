"""Writes the working: cells, out of the user's way, whose results a chart or a message uses."""

from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Column
from sir_xl.templates.layout.formulas import Formula, constant
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.sheet import Sheet

_SMALL = styles.CELL | {"font_color": "#555555", "font_size": 9, "shrink": True}


def step(panel: Panel, label: str, content: Any, is_array: bool = False) -> Formula:
    """Writes one labelled step of a calculation on the next row, and returns its cell."""
    row = panel.row
    panel.row += 1
    panel.sheet.write(row, panel.left, label, _SMALL)
    return cell(panel.sheet, row, panel.left + 1, content, is_array)


def cell(sheet: Sheet, row: int, column: int, content: Any, is_array: bool = False) -> Formula:
    """Writes one cell of working, and returns it.

    In Calc each is an array formula. Calc trusts the stored result of any other formula, and an
    edit does not reach that formula through an array that has not been calculated yet.
    """
    if isinstance(content, Formula) and (is_array or not sheet.edition.spills):
        sheet.write_array(row, column, 1, 1, content, content.value, _SMALL)
    else:
        sheet.write(row, column, content, _SMALL)
    return Formula(xl_rowcol_to_cell(row, column, True, True), constant(content).value)


def column_with_gaps(
    panel: Panel, name: str | Formula, formula: Formula, number_format: str = styles.GENERAL
) -> Column:
    """Writes a header, and under it an array formula whose #N/A, a gap in a chart, is hidden."""
    sheet, top, left = panel.sheet, panel.row + 1, panel.left
    sheet.write(panel.row, left, name, styles.HEADER | {"text_wrap": False, "shrink": True})
    style = styles.CELL | {"num_format": number_format}
    values = [row[0] for row in formula.value]
    sheet.write_array(top, left, len(values), 1, formula, values[0], style)
    sheet.write_spilled(top + 1, left, values[1:], len(values) - 1, style)
    area = top, left, top + len(values) - 1, left
    sheet.highlight(area, f"ISNA({xl_rowcol_to_cell(top, left)})", styles.WHITE_TEXT)
    return Column(top, left, len(values), values)


def all_rows(column: Column) -> Formula:
    """Returns a column's range with a value for each row of its room, so that arrays line up."""
    blanks = [None] * (column.room - len(column.values))
    return replace(column, values=[*column.values, *blanks]).cells
