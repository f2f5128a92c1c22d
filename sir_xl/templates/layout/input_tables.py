"""Tables of yellow cells."""

from collections.abc import Sequence
from typing import Any

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import Formula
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
    """A column with no rule holds text, and is formatted so that = and 1/7 stay as typed."""
    block = Block(
        panel.row, panel.left, [list(header), *map(_values, rows)], room or len(rows), True
    )
    panel.row += 1
    for j, rule in enumerate(rules):
        side = {"align": "left"} if rule is None or rule is NUMBER_OR_FORMULA else {}
        panel.sheet.write(block.top, panel.left + j, header[j], styles.HEADER | side)
        style = styles.INPUT | (side if rule else styles.AS_TYPED) | {"text_wrap": wraps}
        for k in range(block.room):
            content = rows[k][j] if k < len(rows) else None
            # In a cell that is formatted as text, Excel stops working out a formula once edited.
            shown = {"num_format": GENERAL} if isinstance(content, Formula) else {}
            panel.sheet.write(panel.row + k, panel.left + j, content, style | shown)
        if rule:
            panel.sheet.validate(panel.row, panel.left + j, rule, block.room)
    if assignment := panel.sheet.assignment:
        for number, row in enumerate(rows, 1):
            assignment.show(f"row {number}: ", *row, labels=tuple(header))
    panel.row += block.room
    return block


def input_grid(
    panel: Panel, header: Sequence[str], rows: Sequence[tuple[str, Rule | None, Sequence[Any]]]
) -> Block:
    """Rows of name, rule and values. One with no rule holds a formula, and is no input."""
    block = Block(panel.row, panel.left, [list(header)], len(rows), True)
    panel.header(header)
    for name, rule, values in rows:
        panel.sheet.write(panel.row, panel.left, name, styles.CELL)
        numbers = _values(values)
        for j, value in enumerate(values, 1):
            shown = {"num_format": styles.DECIMAL if isinstance(numbers[j - 1], float) else GENERAL}
            panel.sheet.write(
                panel.row, panel.left + j, value, styles.INPUT | shown if rule else {"indent": 1}
            )
            if rule:
                panel.sheet.validate(panel.row, panel.left + j, rule)
        if panel.sheet.assignment and rule:
            panel.sheet.assignment.show(f"{name} = ", *values)
        block.rows.append([name, *numbers, *[None] * (len(header) - 1 - len(values))])
        panel.row += 1
    return block


def _values(contents: Sequence[Any]) -> list[Any]:
    return [one.value if isinstance(one, Formula) else one for one in contents]
