"""The sheet that draws the model's flows and shows the working of R0."""

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.copies import hide_messages, result_copy, text_copy
from sir_xl.templates.layout.formulas import (
    AND,
    COUNT,
    IF,
    INDEX,
    INT,
    MAX,
    Formula,
    joined,
)
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL
from sir_xl.templates.model.definition import Workbench

_ARROWS, _WORKING_ROWS, _INFECTED = 60, 60, 12
_MATRICES = "FVK"
_SHRUNK = {"align": "center", "shrink": True}
_BOX = {"bg_color": styles.PALE, "border": 1, "border_color": styles.INK}


def describe(book: Book, bench: Workbench) -> None:
    page = book.page(
        "R0",
        "The flows, and the working of R0",
        "Check the arrows against your paper's diagram. At the disease-free state, F has the new "
        "infections and V every other move of the infected, from the column's compartment to the "
        "row's. K is F times the inverse of V, and its largest eigenvalue is r_control. r0 is the "
        "same with nobody protected. If your paper counts others as infected, add a value named "
        "infected compartments on the Model sheet, such as E, I.",
        wide={"B": 62, "C": 220, "D": 62, "E": 14, "F": 130, "G": 230, "H": 14}
        | dict.fromkeys("IJKLMNOPQRSTU", 62),
    )
    arrows, working, matrices = page.columns(3, -1, 2, -1, 8)
    working.heading("The working, from SIR_NEXT_GENERATION")
    formula = page.call("SIR_NEXT_GENERATION", bench.model, bench.values, "", bench.t_start)
    working.formula_line = working.reserve()
    hide_messages(working, working.spill(formula, [GENERAL], _WORKING_ROWS, is_text=True))
    page.end_print_at(working.row)
    flows, sources = page.columns(6, -1, 1 + _INFECTED)
    flows.heading("The flows, from SIR_FLOWS")
    formula = page.call("SIR_FLOWS", bench.model, bench.values)
    _arrows(arrows, hide_messages(flows, flows.spill(formula, [GENERAL], _ARROWS + 1)))
    _matrices(matrices, [_matrix(page, sources, bench, letter) for letter in _MATRICES])


def _arrows(panel: Panel, flows: Block) -> None:
    """A row for each flow: a box, the rate on an arrow, and a box."""
    panel.heading("Your model's flows (no box: from or to outside)")
    sheet, top = panel.sheet, panel.row
    is_read = text_copy(flows.header()).equals("from")
    for k in range(_ARROWS):
        source, target, rate, counter = (text_copy(flows.at(k, j)) for j in range(4))
        counted = IF(counter.equals(""), "", joined(" [", counter, "]"))
        arrow = IF(rate.equals(""), "", joined("— ", rate, counted, " →"))
        for j, part in enumerate((source, arrow, target)):
            sheet.write(top + k, panel.left + j, IF(is_read, part, ""), _SHRUNK)
    for column in (panel.left, panel.left + 2):
        is_filled = f'{xl_rowcol_to_cell(top, column)}<>""'
        sheet.highlight((top, column, top + _ARROWS - 1, column), is_filled, _BOX)
    panel.row += _ARROWS
    is_whole = text_copy(flows.at(_ARROWS, "rate")).equals("")
    more = IF(is_whole, "", f"Only the first {_ARROWS} flows are drawn.")
    panel.text(IF(is_read, more, ""), styles.PROBLEM, 1)


def _matrix(page: Page, panel: Panel, bench: Workbench, letter: str) -> Block:
    panel.heading(f"{letter}, from SIR_NEXT_GENERATION")
    formula = page.call("SIR_NEXT_GENERATION", bench.model, bench.values, letter, bench.t_start)
    spare = 1 + _INFECTED - len(formula.value[0])
    return hide_messages(panel, panel.spill(formula, [GENERAL], _INFECTED, spare), 1 + _INFECTED)


def _matrices(panel: Panel, sources: list[Block]) -> None:
    """Each source has room for the largest model. Here they close up, to fit on one screen."""
    panel.heading("The matrices F, V and K")
    sheet, top, first = panel.sheet, panel.row, sources[0]
    stack, pitch = _stacked(sources), sources[1].top - first.top
    rows = len(sources) * (_INFECTED + 2)
    places = panel.part(_INFECTED + 2, 2)
    places.row = first.top
    infected = IF(text_copy(first.header()).equals(_MATRICES[0]), COUNT(first.cells(1)), 0)
    height = places.result("Infected", infected) + 2  # with a header and a gap
    place = places.start_table(["row to show"], [GENERAL])
    for k in range(rows):
        which = INT(k / height)
        is_shown = IF(AND(len(sources) * height > k, height > 2), 1, 0)
        is_gap = (k - which * height).equals(height - 1)
        (row,) = place.add(IF(is_gap, 0, is_shown * (1 + k + which * (pitch - height))))
        for j in range(1 + _INFECTED):
            shown = IF(row > 0, result_copy(INDEX(stack, MAX(row, 1), j + 1)), "")
            sheet.write(top + k, panel.left + j, shown, styles.CELL)
    corner = xl_rowcol_to_cell(top, panel.left)
    area = top, panel.left, top + rows - 1, panel.left + _INFECTED
    is_name = f'AND(ISTEXT({corner}),{corner}<>"")'
    sheet.highlight(area, is_name, {"bold": True, "bg_color": styles.PALE})


def _stacked(sources: list[Block]) -> Formula:
    """One range over them all."""
    first, last = sources[0], sources[-1]
    rows = [[None] * (1 + _INFECTED) for _ in range(first.top, last.top + last.room + 1)]
    for source in sources:
        for k, row in enumerate(source.rows, source.top - first.top):
            rows[k][: len(row)] = row
    bottom, right = last.top + last.room, first.left + _INFECTED
    return Formula(xl_range_abs(first.top, first.left, bottom, right), rows)
