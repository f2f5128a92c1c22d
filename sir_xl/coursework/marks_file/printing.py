"""Sizes a table of the marks, to be read on the screen and on paper."""

import textwrap
from collections.abc import Sequence
from typing import Any

from sir_xl.coursework.marks_file.table import Column, ColumnKind, ReportTable

# In characters. At this scale, a page of that width fits A4 or Letter on its side.
_PAGE_WIDTH = 195
_SCALE = 68
_WIDEST_COLUMN = 80
_WIDEST = {ColumnKind.NAME: 40, ColumnKind.NOTES: 60, ColumnKind.GIVEN: 14}
# In points. Excel allows no taller row.
_LINE = 15
_TALLEST_ROW = 409


def lay_out(sheet: Any, table: ReportTable) -> None:
    """Sets the sizes and the pages, each of which has the headings and says whose row it is."""
    widths = []
    for j, column in enumerate(table.columns):
        is_hidden = column.kind is ColumnKind.RECORD
        width = _width(column, [row[j] for row in table.rows])
        sheet.set_column(j, j, width, None, {"hidden": is_hidden})
        widths.append(0 if is_hidden else width)
    # Calc does not fit a row to its wrapped text when it opens the file.
    for k, row in enumerate([table.headings, *table.rows]):
        lines = max(map(_lines, row, widths))
        sheet.set_row(k, min(_LINE * lines, _TALLEST_ROW))
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.set_print_scale(_SCALE)
    sheet.set_margins(0.4, 0.4, 0.5, 0.7)
    sheet.set_footer("&C&A, page &P of &N")
    sheet.repeat_rows(0)
    sheet.repeat_columns(0, table.naming_columns - 1)
    sheet.set_v_pagebreaks(_breaks(table, [width + 1 if width else 0 for width in widths]))


def _width(column: Column, cells: Sequence[Any]) -> int:
    """Text wraps, so a heading needs room only for its longest word."""
    texts = [*column.heading.split(), *(str(cell) for cell in cells if cell is not None)]
    return min(max(map(len, texts)) + 2, _WIDEST.get(column.kind, _WIDEST_COLUMN))


def _lines(cell: Any, width: int) -> int:
    if not width or not isinstance(cell, str) or len(cell) <= width - 2:
        return 1
    return len(textwrap.wrap(cell, width - 2)) or 1


def _breaks(table: ReportTable, widths: Sequence[int]) -> list[int]:
    """Lists the columns that start a page. A question's three stay together."""
    followers = {*table.places_of(ColumnKind.EXPECTED), *table.places_of(ColumnKind.MARK)}
    starts = [j for j in range(len(widths)) if widths[j] and j not in followers]
    room = _PAGE_WIDTH - sum(widths[: table.naming_columns])
    breaks = [table.naming_columns]
    for start, end in zip(starts, [*starts[1:], len(widths)], strict=True):
        if start > breaks[-1] and sum(widths[breaks[-1] : end]) > room:
            breaks.append(start)
    return breaks[1:]
