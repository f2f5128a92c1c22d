"""Writes a table of estimates, with what each means. Its warning goes to the top of the page."""

from collections.abc import Mapping

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import IF, IFERROR, LEFT, NEW_LINE, Formula, joined
from sir_xl.templates.layout.meanings import FIT, explain_labels, explain_live_labels
from sir_xl.templates.layout.panel import Panel

# What a status cell shows in place of a warning, which is too long for it.
_SEE_THE_TOP = ';;;"see the top"'


def fit_table(
    panel: Panel,
    formula: Formula,
    room: int = 0,
    meanings: Mapping[str, str] = FIT,
    name: str = "",
) -> Block:
    """Writes a fit or a growth estimate, and has the top of the page show its warning in full.

    `room` is for a fit whose rows can change. On a sheet with several fits, `name` says which one
    a warning is about.
    """
    fit = panel.spill(formula, [styles.FIGURES], room, is_text=True)
    area = fit.top + 1, fit.left + 1, fit.top + fit.room, fit.left + 1
    is_warning = f'LEFT({fit.at(0, 1).text},8)="warning:"'
    panel.sheet.highlight(area, is_warning, styles.WARNING | {"num_format": _SEE_THE_TOP})
    is_count = f'LEFT({fit.at(0, 0).text},3)="obs"'
    panel.sheet.highlight(area, is_count, {"num_format": "0"})
    if room:
        explain_live_labels(panel, fit, meanings)
    else:
        explain_labels(panel, fit, meanings)
    ending = joined(f" ({name})", NEW_LINE) if name else " "
    panel.sheet.warnings.append(_warning(fit, ending))
    return fit


def _warning(fit: Block, ending: str | Formula) -> Formula:
    """Returns the table's warning with `ending` after it, or else empty text.

    It tries each row, since Calc's MATCH does not find a label that an add-in has returned.
    """
    rows = []
    for k in range(fit.room):
        cell = fit.at(k, 1)
        rows.append(IFERROR(IF(LEFT(cell, 8).equals("warning:"), joined(cell, ending), ""), ""))
    return joined(*rows)
