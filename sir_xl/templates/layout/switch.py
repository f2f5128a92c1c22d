"""A yellow cell that turns costly calls on. While it is off, they are not made at all."""

from dataclasses import dataclass, replace
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.formulas import AND, IF, Formula
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.sheet import Sheet

ON, OFF = "on", "off"


@dataclass(frozen=True)
class Switch:
    """`is_on` must use single cells. Given a range, Calc's IF works cell by cell."""

    sheet: Sheet
    is_on: Formula

    def call(self, function: str, *arguments: Any, width: int, height: int = 1) -> Formula:
        """Its stored result is blank, and as wide as the table may grow."""
        formula = IF(self.is_on, self.sheet.edition.uncalled(function, *arguments), "")
        return replace(formula, value=[[""] * width for _ in range(height)])

    def only_if(self, condition: Formula) -> "Switch":
        return replace(self, is_on=AND(self.is_on, condition))


def switch(panel: Panel, what: str = "This sheet", symbol: str = "switch") -> Switch:
    """Writes the cell, and under it a line that says which way it stands."""
    sheet, row, column = panel.sheet, panel.row, panel.left + panel.width - 1
    panel.inputs([inputs.Input(f"{what}: on or off", symbol, OFF, inputs.one_of([ON, OFF]))], "")
    is_on = Formula(xl_rowcol_to_cell(row, column, True, True), OFF).equals(ON)
    state = IF(
        is_on,
        f"{what} is on, and slows each edit. Turn it off when done.",
        f"{what} is OFF, to keep edits quick. Pick on just above.",
    )
    area = panel.row, panel.left, panel.row, column
    sheet.highlight(area, is_on.text, styles.GOOD | {"bold": False})
    panel.text(state, styles.TEXT | styles.FLAGGED | {"text_wrap": False, "shrink": True}, 1)
    return Switch(sheet, is_on)
