"""Sizes a table of the marks, to be read on the screen and on paper."""

import textwrap
from collections.abc import Sequence
from typing import Any

# In characters. At this scale, a page of that width fits A4 or Letter on its side.
_WIDEST_COLUMN, _WIDEST_ANSWER, _WIDEST_NAME, _PAGE_WIDTH, _SCALE = 80, 14, 40, 195, 68
# In points.
_LINE, _TALLEST_ROW = 15, 409


def lay_out(sheet: Any, rows: Sequence[Sequence[Any]], repeated: int) -> None:
    """Every printed page has the headings, and the first columns, which say whose row it is."""
    widths = [_width(column) for column in zip(*rows, strict=True)]
    for j, width in enumerate(widths):
        sheet.set_column(j, j, width)
    # Calc does not fit a row to its wrapped text when it opens the file.
    for k, row in enumerate(rows):
        sheet.set_row(k, min(_LINE * max(map(_lines, row, widths)), _TALLEST_ROW))
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.set_print_scale(_SCALE)
    sheet.set_margins(0.4, 0.4, 0.5, 0.7)
    sheet.set_footer("&C&A, page &P of &N")
    sheet.repeat_rows(0)
    sheet.repeat_columns(0, repeated - 1)
    padded = [width + 1 for width in widths]
    sheet.set_v_pagebreaks(_breaks(rows[0], padded, repeated))


def _width(column: Sequence[Any]) -> int:
    """Text wraps, so a heading needs room only for its longest word."""
    heading, *cells = column
    widest = _WIDEST_NAME if heading in ("Name", "ID", "File") else _WIDEST_COLUMN
    widest = _WIDEST_ANSWER if heading.endswith(" given") else widest
    texts = [*heading.split(), *(str(cell) for cell in cells if cell is not None)]
    return min(max(map(len, texts)) + 2, widest)


def _lines(cell: Any, width: int) -> int:
    if not isinstance(cell, str) or len(cell) <= width - 2:
        return 1
    return len(textwrap.wrap(cell, width - 2)) or 1


def _breaks(headings: Sequence[str], widths: Sequence[int], repeated: int) -> list[int]:
    """The columns that start a page. A question's three stay together."""
    starts = [j for j, text in enumerate(headings) if not text.endswith((" expected", " mark"))]
    room, breaks = _PAGE_WIDTH - sum(widths[:repeated]), [repeated]
    for start, end in zip(starts, [*starts[1:], len(widths)], strict=True):
        if start > breaks[-1] and sum(widths[breaks[-1] : end]) > room:
            breaks.append(start)
    return breaks[1:]
