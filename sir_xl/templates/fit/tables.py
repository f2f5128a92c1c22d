"""The tables that every fitting sheet has."""

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.charts import Curve
from sir_xl.templates.layout.formulas import (
    IF,
    IFERROR,
    ISNUMBER,
    LEFT,
    Formula,
    joined,
)
from sir_xl.templates.layout.meanings import FIT, explain_labels, explain_live_labels
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import TENTHS


def fit_table(panel: Panel, formula: Formula, room: int = 0) -> Block:
    """`room` is for a fit whose rows can change. A warning is too long for its cell."""
    fit = panel.spill(formula, [styles.FIGURES], room, is_text=True)
    area = fit.top + 1, fit.left + 1, fit.top + fit.room, fit.left + 1
    is_count = f'LEFT({fit.at(0, 0).text},3)="obs"'
    panel.sheet.highlight(area, is_count, {"num_format": "0"})
    (explain_live_labels if room else explain_labels)(panel, fit, FIT)
    cells = [fit.at(k, 1) for k in range(fit.room)]
    warnings = (IFERROR(IF(LEFT(cell, 8).equals("warning:"), cell, ""), "") for cell in cells)
    panel.text(joined(*warnings), styles.PROBLEM, 2)
    return fit


def banded_curve(panel: Panel, formula: Formula) -> list[Curve]:
    """A chart would draw n/a as zero, so a band that is void lies on the curve."""
    beside = panel.part(5, 2)
    curve = panel.spill(formula, [TENTHS])
    rows = [
        [IF(ISNUMBER(curve.at(k, j)), curve.at(k, j), curve.at(k, 1)) for j in (2, 3)]
        for k in range(curve.room)
    ]
    band = beside.table(["chart, low", "chart, high"], [TENTHS], rows)
    return [
        Curve("Best fit", curve[0], curve[1], "I"),
        Curve("95% band", curve[0], band[0], "I", "round_dot"),
        Curve("95% band", curve[0], band[1], "I", "round_dot"),
    ]
