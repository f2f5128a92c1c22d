"""The tables that every fitting sheet has."""

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import (
    IF,
    IFERROR,
    LEFT,
    Formula,
)
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL

ESTIMATE = "#,##0.000"


def fit_table(panel: Panel, formula: Formula) -> Block:
    """A warning is too long for its cell, so it is repeated in full underneath."""
    fit = panel.spill(formula, [GENERAL, ESTIMATE])
    whole_number = fit.top + 5, fit.left + 1
    panel.sheet.write(*whole_number, fit.labelled("observations").value, styles.CELL)
    status = fit.labelled("status")
    lines = 3 if panel.width < 9 else 2
    panel.text(
        IF(IFERROR(LEFT(status, 8).equals("warning:"), False), status, ""), styles.PROBLEM, lines
    )
    return fit
