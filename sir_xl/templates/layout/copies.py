"""Cells that repeat others, so that a table of any size can be shown or added to elsewhere."""

from collections.abc import Sequence

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import IF, IFERROR, INDEX, ISNUMBER, Formula, joined
from sir_xl.templates.layout.panel import Panel


def typed_copy(cell: Formula) -> Formula:
    """A plain reference would turn a blank into 0."""
    text = f'IF({cell.text}="","",{cell.text})'
    return Formula(text, "" if cell.value is None else cell.value)


def text_copy(cell: Formula) -> Formula:
    """Of a result. Calc compares an extension's text only after it is joined to something."""
    return IFERROR(joined(cell, ""), "")


def result_copy(cell: Formula) -> Formula:
    """Blank where the table does not reach, which in Calc is #N/A."""
    return IF(ISNUMBER(cell), cell, text_copy(cell))


def values_with_columns(
    panel: Panel, names: Formula, numbers: Formula, added: Sequence[str | Formula]
) -> Block:
    """A copy of a table of values, with yellow columns beside it."""
    sheet, top = panel.sheet, panel.row
    rows = [panel.header(["name", "value", *added]).value[0]]
    for k in range(1, len(names.value) + 1):
        copies = [typed_copy(INDEX(column, k)) for column in (names, numbers)]
        cells = [(copy, styles.CELL) for copy in copies]
        blanks = [(None, styles.INPUT)] * len(added)
        row = enumerate([*cells, *blanks], panel.left)
        rows.append([sheet.write(top + k, j, content, style) for j, (content, style) in row])
    for column in range(panel.left + 2, panel.left + 2 + len(added)):
        sheet.validate(top + 1, column, inputs.NO_DATE, len(names.value))
    panel.row += len(names.value)
    return Block(top, panel.left, rows, len(names.value), is_typed_in=True)


def hide(panel: Panel, table: Block, condition: str, width: int = 0) -> None:
    """`condition` has {} for the cell."""
    right = table.left + (width or table.width) - 1
    area = table.top, table.left, table.top + table.room, right
    first = xl_rowcol_to_cell(table.top, table.left)
    panel.sheet.highlight(area, condition.format(first), {"font_color": "#FFFFFF"})


def hide_messages(panel: Panel, table: Block, width: int = 0) -> Block:
    """Calc repeats an error in every cell of a table. The top of the page shows it in full."""
    hide(panel, table, 'LEFT({},6)="Error:"', width)
    return table
