"""A table of estimates, with what each means and any warning in full."""

from collections.abc import Mapping

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import IF, IFERROR, LEFT, Formula, joined
from sir_xl.templates.layout.meanings import FIT, explain_labels, explain_live_labels
from sir_xl.templates.layout.panel import Panel


def fit_table(
    panel: Panel, formula: Formula, room: int = 0, meanings: Mapping[str, str] = FIT
) -> Block:
    """`room` is for a fit whose rows can change. A warning is too long for its cell."""
    fit = panel.spill(formula, [styles.FIGURES], room, is_text=True)
    area = fit.top + 1, fit.left + 1, fit.top + fit.room, fit.left + 1
    is_count = f'LEFT({fit.at(0, 0).text},3)="obs"'
    panel.sheet.highlight(area, is_count, {"num_format": "0"})
    (explain_live_labels if room else explain_labels)(panel, fit, meanings)
    cells = [fit.at(k, 1) for k in range(fit.room)]
    warnings = (IFERROR(IF(LEFT(cell, 8).equals("warning:"), cell, ""), "") for cell in cells)
    panel.text(joined(*warnings), styles.PROBLEM, 2)
    return fit
