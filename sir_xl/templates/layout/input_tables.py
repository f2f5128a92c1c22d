"""Writes tables of yellow cells."""

from collections.abc import Sequence
from typing import Any

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import Formula, value_of
from sir_xl.templates.layout.inputs import ANY_TEXT, Rule
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL

# Not formatted as text: Calc finishes text from the cells above, and a typed 1 would become 10000.
NUMBER_OR_FORMULA: Rule = dict(ANY_TEXT)


def input_table(
    panel: Panel,
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    rules: Sequence[Rule | None],
    room: int = 0,
    wraps: bool = False,
) -> Block:
    """Writes a table with one rule for each column, which starts with `rows` and has `room`.

    A column with no rule holds text, and is formatted so that = and 1/7 stay as typed.
    """
    sheet, top = panel.sheet, panel.row
    room = room or len(rows)
    for j, rule in enumerate(rules):
        column = panel.left + j
        header_style, style = _column_styles(rule, wraps)
        sheet.write(top, column, header[j], header_style)
        for k in range(room):
            content = rows[k][j] if k < len(rows) else None
            # In a cell that is formatted as text, Excel stops working out a formula once edited.
            shown = {"num_format": GENERAL} if isinstance(content, Formula) else {}
            sheet.write(top + 1 + k, column, content, style | shown)
        if rule is not None:
            sheet.validate(top + 1, column, rule, room)
    if sheet.assignment:
        for number, row in enumerate(rows, 1):
            sheet.assignment.show(f"row {number}: ", *row, labels=tuple(header))
    panel.row += 1 + room
    return Block(top, panel.left, [list(header), *map(_values, rows)], room, is_typed_in=True)


def input_grid(
    panel: Panel, header: Sequence[str], rows: Sequence[tuple[str, Rule | None, Sequence[Any]]]
) -> Block:
    """Writes a table with one rule for each row, from rows of name, rule and values.

    A row with no rule holds a formula of the model, and is no input.
    """
    sheet = panel.sheet
    block = Block(panel.row, panel.left, [list(header)], len(rows), is_typed_in=True)
    panel.header(header)
    for name, rule, values in rows:
        sheet.write(panel.row, panel.left, name, styles.CELL)
        for column, value in enumerate(values, panel.left + 1):
            if rule is None:
                sheet.write(panel.row, column, value, {"indent": 1})
            else:
                shown = styles.DECIMAL if isinstance(value_of(value), float) else GENERAL
                sheet.write(panel.row, column, value, styles.INPUT | {"num_format": shown})
                sheet.validate(panel.row, column, rule)
        if sheet.assignment and rule is not None:
            sheet.assignment.show(f"{name} = ", *values)
        blanks = [None] * (len(header) - 1 - len(values))
        block.rows.append([name, *_values(values), *blanks])
        panel.row += 1
    return block


def _column_styles(rule: Rule | None, wraps: bool) -> tuple[styles.Style, styles.Style]:
    """Returns the styles of a column's header and of its cells. Text stands to the left."""
    to_the_left = {"align": "left"}
    cell = styles.INPUT | {"text_wrap": wraps}
    if rule is None:
        return styles.HEADER | to_the_left, cell | styles.AS_TYPED
    if rule is NUMBER_OR_FORMULA:
        return styles.HEADER | to_the_left, cell | to_the_left
    return styles.HEADER, cell


def _values(contents: Sequence[Any]) -> list[Any]:
    return [value_of(content) for content in contents]
