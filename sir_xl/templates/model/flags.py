"""Works a condition out once, in a cell of its own."""

from sir_xl.templates.layout.formulas import IF, Formula
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.working import step


def flag(working: Panel, label: str, condition: Formula, is_named: bool = False) -> Formula:
    """Writes 1 or 0, which every host stores alike, and returns the test of that cell.

    If it `is_named`, formulas call the cell by its label.
    """
    cell = step(working, label, IF(condition, 1, 0))
    if is_named:
        cell = working.sheet.define(label, cell)
    return cell.equals(1)
