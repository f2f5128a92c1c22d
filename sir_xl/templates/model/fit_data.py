"""Prepares the Fit sheet's data: as they were pasted, or made into new cases by SIR_COUNTS."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sir_xl.solver.incidence.counts import ABSENT, KINDS
from sir_xl.templates.layout import inputs
from sir_xl.templates.layout.block import Block, Column
from sir_xl.templates.layout.copies import contains, numbers_or_gaps
from sir_xl.templates.layout.formulas import AND, COUNTA, IF, ISNUMBER, OR, Formula, joined
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL, ROW_PIXELS, TIME
from sir_xl.templates.layout.working import column_with_gaps, step
from sir_xl.templates.model.definition import Workbench
from sir_xl.templates.model.flags import flag
from sir_xl.templates.model.switches import Switch

# They are named after the arguments of SIR_COUNTS, which is what the messages call them.
INPUTS = (
    Input("Running totals? Then pick total", "kind", None, inputs.one_of(KINDS), is_optional=True),
    Input("Add up every (blank: as given)", "every", None, inputs.POSITIVE_RATE, is_optional=True),
    Input("Days with no row are", "absent", None, inputs.one_of(ABSENT), is_optional=True),
)
WORKING_COLUMNS = 11
# The rows that can be counted, and that are charted: nearly three years of days.
_ROWS = 1000
_NOT_NEW = (
    "With kind, every or absent filled in, the sheet fits the new cases in each interval. Head the "
    "counts with a counter of your model, such as Cases, or a formula such as p*new Cases."
)
_TOO_MANY_COUNTED = (
    f"The new cases fill more than {_ROWS:,} rows. Raise every, or paste a shorter period."
)
_TOO_MANY_CHARTED = f"All your data are fitted, but only the first {_ROWS:,} rows are charted. "


class Observations(NamedTuple):
    """The data to fit.

    `table` is for SIR_MODEL_FIT, once `is_ready`, and `label` heads its counts. `times` and
    `counts` are the same data, for a chart.
    """

    table: Formula
    is_ready: Formula
    label: Formula
    times: Column
    counts: Column


def observations(
    page: Page, panel: Panel, pasted: Block, counting: Sequence[Formula], bench: Workbench
) -> Observations:
    """Writes the working in `panel`, and reports data that cannot be fitted.

    `counting` holds the cells of INPUTS. If any of them is filled in, SIR_COUNTS makes the data
    into new cases first.
    """
    kind, every, absent = counting
    with_gaps = page.sheet.edition.with_gaps
    panel.heading("The data, as they are fitted")
    notes, counted, headed, charted = (panel.part(offset, 2) for offset in (0, 3, 6, 9))

    is_any_given = OR(*(joined(cell, "") > "" for cell in counting))
    is_counted = flag(notes, "is_counted", is_any_given, is_named=True)
    header = joined(pasted.header(1), "")
    is_column = contains(bench.curve_names, joined(" ", header, " "))
    label = step(notes, "label", IF(AND(is_counted, is_column), joined("new ", header), header))

    times, counts = (with_gaps(pasted.cells(j)) for j in (0, 1))
    arguments = times, counts, every, kind, absent
    formula = Switch(page.sheet, is_counted).table("SIR_COUNTS", *arguments, width=2)
    cases = counted.spill(formula, [TIME, GENERAL], _ROWS + 1, printed=False)
    relabelled = page.define("new_cases", _with_label(headed, cases, label))

    is_not_new = AND(is_counted, bench.is_solved, contains(label, "new").equals(False))
    is_too_long = ISNUMBER(cases.at(_ROWS, 0))
    page.faults += [(is_not_new, _NOT_NEW), (is_too_long, _TOO_MANY_COUNTED)]
    has_failed = AND(is_counted, ISNUMBER(cases.at(0, 0)).equals(False))
    is_sound = OR(is_not_new, is_too_long, has_failed).equals(False)
    is_ready = flag(notes, "is_ready", is_sound, is_named=True)
    below = replace(pasted, top=pasted.top + _ROWS, rows=pasted.rows[:1], room=pasted.room - _ROWS)
    is_partly_charted = AND(is_counted.equals(False), COUNTA(below.cells()) > 0)
    page.remark = IF(is_partly_charted, _TOO_MANY_CHARTED, "")

    as_pasted = page.sheet.edition.argument(with_gaps(page.define("data", pasted.with_header())))
    x = _charted(charted.part(0, 1), is_counted, cases.cells(0, _ROWS), pasted.cells(0, _ROWS))
    y = _charted(charted.part(1, 1), is_counted, cases.cells(1, _ROWS), pasted.cells(1, _ROWS))
    return Observations(IF(is_counted, relabelled, as_pasted), is_ready, label, x, y)


def _with_label(panel: Panel, cases: Block, label: Formula) -> Formula:
    """Copies SIR_COUNTS's table under the user's own header, with its unused room empty."""
    # Calc would make the row taller for a long label, and it is a row of the first screen.
    panel.sheet.make_room(panel.row, ROW_PIXELS + 1)
    panel.header(["t", label])
    body = cases.cells().text
    copy = Formula(f'IFERROR(IF({body}="","",{body}),"")', [["", ""]] * cases.room)
    return panel.spill(copy, [TIME, GENERAL], header=False, printed=False).with_header()


def _charted(panel: Panel, is_counted: Formula, counted: Formula, pasted: Formula) -> Column:
    """Copies one column of whichever table is fitted. A blank must not become a zero."""
    formula = IF(is_counted, numbers_or_gaps(counted), numbers_or_gaps(pasted))
    return column_with_gaps(panel, "charted", formula)
