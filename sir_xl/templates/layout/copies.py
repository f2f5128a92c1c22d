"""Cells that repeat others, so that a table of any size can be shown or added to elsewhere."""

from collections.abc import Callable, Sequence

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import IF, IFERROR, INDEX, ISNUMBER, Formula, applied, joined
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


def numbers_or_gaps(cells: Formula) -> Formula:
    """An array formula for a chart, with #N/A for each blank, word or error in the cells."""
    return Formula(f'IFERROR(IF({cells.text}="",NA(),{cells.text}+0),NA())', cells.value)


def contains(text: Formula, part: str | Formula) -> Formula:
    """Whether `part` stands anywhere in the text, in capitals or not."""

    def position(wanted: str, within: str | None) -> int | None:
        return str(within or "").lower().find(wanted.lower()) + 1 or None

    return ISNUMBER(applied("SEARCH", position, part, text))


def values_with_columns(
    panel: Panel,
    names: Formula,
    numbers: Formula,
    added: Sequence[str | Formula],
    examples: Callable[[str, Formula], Sequence[Formula]] | None = None,
) -> Block:
    """A copy of a table of values, with yellow columns beside it.

    `examples` gives what a row's first yellow cells start with, from its name and its value's cell.
    """
    sheet, top = panel.sheet, panel.row
    rows = [panel.header(["name", "value", *added]).value[0]]
    for k in range(1, len(names.value) + 1):
        copies = [typed_copy(INDEX(column, k)) for column in (names, numbers)]
        cells = [(copy, styles.CELL) for copy in copies]
        value = Formula(xl_rowcol_to_cell(top + k, panel.left + 1), copies[1].value)
        filled = examples(copies[0].value, value) if examples else []
        blanks = [None] * (len(added) - len(filled))
        cells += [(content, styles.INPUT) for content in [*filled, *blanks]]
        row = enumerate(cells, panel.left)
        rows.append([sheet.write(top + k, j, content, style) for j, (content, style) in row])
    for column in range(panel.left + 2, panel.left + 2 + len(added)):
        sheet.validate(top + 1, column, inputs.NO_DATE, len(names.value))
    panel.row += len(names.value)
    return Block(top, panel.left, rows, len(names.value), is_typed_in=True)


def hide_gaps(panel: Panel, table: Block) -> None:
    """Hides each #N/A, which is there to make a gap in a chart."""
    area = table.top, table.left, table.top + table.room, table.left + table.width - 1
    first = xl_rowcol_to_cell(table.top, table.left)
    panel.sheet.highlight(area, f"ISNA({first})", {"font_color": "#FFFFFF"})


def show_tiny_numbers(panel: Panel, area: tuple[int, int, int, int]) -> None:
    """Puts in scientific form those that a few decimals would show as 0."""
    first = xl_rowcol_to_cell(area[0], area[1])
    is_tiny = f"IF(ISNUMBER({first}),AND({first}<>0,ABS({first})<0.001),FALSE)"
    panel.sheet.highlight(area, is_tiny, {"num_format": styles.SCIENTIFIC})
