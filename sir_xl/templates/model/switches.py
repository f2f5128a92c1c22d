"""Writes the yellow cell that turns a costly sheet on. At first it is on for the example alone."""

from dataclasses import dataclass, replace
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.formulas import AND, IF, OR, Formula
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.sheet import Sheet

ON, OFF, FOR_EXAMPLE = "on", "off", "example"


@dataclass(frozen=True)
class Switch:
    """Makes calls only while `is_on`.

    That condition must use single cells. Given a range, Calc's IF works cell by cell.
    """

    sheet: Sheet
    is_on: Formula

    def table(self, function: str, *arguments: Any, width: int, height: int = 1) -> Formula:
        """Returns a call that gives rows. While it is off, a blank table of this size is stored."""
        formula = self.value(function, *arguments)
        if self.is_on.value:
            return formula
        return replace(formula, value=[[""] * width for _ in range(height)])

    def value(self, function: str, *arguments: Any) -> Formula:
        """Returns a call, which gives empty text while the switch is off."""
        edition = self.sheet.edition
        call = edition.call if self.is_on.value else edition.uncalled
        return IF(self.is_on, call(function, *arguments), "")

    def only_if(self, condition: Formula) -> "Switch":
        """Returns a switch that is on only while this one is, and the condition holds."""
        return replace(self, is_on=AND(self.is_on, condition))

    def title(self, text: str | Formula) -> Formula:
        """Returns a chart's title, which says why the chart is empty while the switch is off."""
        return IF(self.is_on, text, "To draw this chart, set the switch to on")


def switch(
    panel: Panel, is_example: Formula, subject: str = "This sheet", symbol: str = "switch"
) -> Switch:
    """Writes the yellow cell, and under it a line that says which way it stands."""
    sheet, row = panel.sheet, panel.row
    choices = inputs.one_of([ON, OFF, FOR_EXAMPLE])
    entry = inputs.Input(f"{subject}: on or off", symbol, FOR_EXAMPLE, choices)
    setting = panel.inputs([entry], "")[symbol]
    # Worked out once, unseen in the margin, so that the formulas on show stay short.
    is_wanted = OR(setting.equals(ON), AND(setting.equals(FOR_EXAMPLE), is_example.equals(1)))
    flag = sheet.write(row, 0, IF(is_wanted, 1, 0), {"num_format": styles.UNSEEN})
    cell = Formula(xl_rowcol_to_cell(row, 0, True, True), flag)
    is_on = sheet.define(f"{symbol}_on", cell).equals(1)

    while_on = IF(
        setting.equals(ON),
        f"{subject} is on, and slows each edit. Turn it off when done.",
        "On for the example only. For your own model, pick on.",
    )
    state = IF(is_on, while_on, f"{subject} is OFF, to keep edits quick. Pick on just above.")
    area = panel.row, panel.left, panel.row, panel.left + panel.width - 1
    sheet.highlight(area, cell.equals(1).text, styles.GOOD | {"bold": False})
    panel.text(state, styles.TEXT | styles.FLAGGED | {"text_wrap": False, "shrink": True}, 1)
    return Switch(sheet, is_on)
