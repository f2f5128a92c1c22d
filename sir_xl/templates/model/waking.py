"""Keeps Calc from showing the example's results for the user's model.

Calc opens each array formula as still to be calculated, and trusts the stored results of the cells
that read it. Until something asks for the array, an edit does not reach those cells. So one cell
asks for everything, and the corner of every sheet, which is in view when it opens, asks for that.
"""

from collections.abc import Sequence

from xlsxwriter.utility import xl_range_abs

from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.page import Page


def wake(start: Page, pages: Sequence[Page]) -> None:
    """Writes the corner cells, for Calc only. The other `pages` follow edits to the first."""
    first = pages[0].sheet
    if first.edition.spills:
        return
    areas = []
    for page in pages:
        cells = page.sheet.worksheet
        areas.append(f"'{cells.name}'!{xl_range_abs(1, 1, cells.dim_rowmax, cells.dim_colmax)}")
    # TODAY makes it ask each time that the file opens.
    first.write(0, 0, Formula(f"LEFT(TODAY()+COUNT({','.join(areas)}),0)", ""), {})
    for page in (start, *pages[1:]):
        page.sheet.write(0, 0, Formula(f"LEFT('{first.name}'!A1,TODAY()*0)", ""), {})
