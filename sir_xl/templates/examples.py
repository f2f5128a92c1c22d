"""Describes the `examples` workbook: published tables beside the live functions."""

from collections.abc import Sequence
from typing import Literal

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.solver.closed.curves import METHODS
from sir_xl.templates.layout import axis_titles, inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve, compartments
from sir_xl.templates.layout.formulas import IF, IFERROR, NA, SUMPRODUCT, Formula
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import FINE, GENERAL, TENTHS
from sir_xl.templates.layout.working import all_rows, column_with_gaps
from sir_xl.templates.published import DOCUMENTED, PRINTED_EULER

# The most rows that a live table can grow to.
_ROOM = 500
_COLUMNS = ("t", "S", "I", "R")
_ABOUT = (
    "The first ten days of an outbreak in a town of 1,000, solved with the default method, RK45. "
    "The chart leaves out S, which is far larger, to show I and R growing faster and faster.",
    "The same ten days with RK23, a cheaper method. It parts from example 1 in the fourth digit. "
    "Its curves would look the same, so the chart shows its error. Change the method to compare.",
    "The outbreak through its peak. The default tolerance is loose, and over 50 days it shows: the "
    "published table ends at S = 81.2082, and the true value is 82.1440. Use PRECISE in your own "
    "work; it is on the right.",
    "The first ten days with BDF, a method for stiff problems, in which some rates are far faster "
    "than others. The chart shows its error. Change the method to compare.",
)
# What each example's chart shows. Three of the four tables are nearly the same.
_Shown = Literal["growth", "error", "outbreak"]
_SHOWN: tuple[_Shown, ...] = ("growth", "error", "outbreak", "error")


def describe(book: Book) -> None:
    """Adds the Start sheet, the four documented examples and Euler's method to the book."""
    book.start(
        "sir-xl: worked examples",
        "sir-xl puts epidemic models into spreadsheet formulas. Each sheet here has one live "
        "formula beside figures that were published elsewhere, and says whether they match.",
    )
    for k, (t_end, method, figures) in enumerate(DOCUMENTED):
        _documented(book, k + 1, _ABOUT[k], t_end, method, figures, _SHOWN[k])
    _euler(book)


def _documented(
    book: Book,
    number: int,
    about: str,
    t_end: float,
    method: str,
    figures: Sequence[Sequence[float]],
    shown: _Shown,
) -> None:
    page = book.page(
        f"Example {number}",
        f"Example {number}: {t_end} days with {method}",
        about,
        "The published figures are from the documentation of Boardflare's SIR function.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(990, 10, 0),
            *inputs.rates(0.3, 0.1),
            Input("First day", "t_start", 0, inputs.ANY_NUMBER),
            Input("Last day", "t_end", t_end, inputs.ANY_NUMBER),
            Input("Rows in the table", "timesteps", 10, inputs.between(1, _ROOM, whole=True)),
            Input("Method", "method", method, inputs.one_of(METHODS)),
        ]
    )
    check = left.reserve(6)
    show_model(page)
    captions = [("Live: one SIR formula", 4), ("Published", 4)]
    if shown != "growth":
        captions.append(("Live, with PRECISE", 4))
    if shown == "error":
        captions.append(("The error: live less PRECISE", 3))
    ours, theirs, *further = page.tables(*captions)
    live = ours.spill(page.call("SIR", *given.values()), [FINE], _ROOM)
    published = theirs.table(_COLUMNS, [GENERAL] * 4, figures)
    check.heading("Check")
    # Rounding to six digits moves a number by at most 5 parts in a million.
    misses = _misses(live, published, 5e-6 * published.cells())
    _verdict(check, "Matches the published table, to six digits?", misses.equals(0))
    if shown == "growth":
        page.charts(_beside_published("The first days of an outbreak", live, published, "IR"))
        return
    span = given["t_start"], given["t_end"], given["timesteps"]
    precise = further[0].spill(page.call("SIR", *given.outbreak, *span, "PRECISE"), [FINE], _ROOM)
    gap = live.at(-1, "S", fixed=True) - precise.at(-1, "S", fixed=True)
    check.result("S in the tenth row: live less PRECISE", IFERROR(gap, ""), FINE)
    if shown == "error":
        page.charts(_errors(further[1], live, precise))
    else:
        page.charts(_beside_published("An outbreak through its peak", live, published))


def _euler(book: Book) -> None:
    page = book.page(
        "Euler",
        "Euler's method: a worked example",
        "Each step adds dt times the present rate of change. A course text prints this example to "
        "one decimal, with two slips, shaded below: R on day 2 is a misprint for 1.5, and I on "
        "day 5 comes from carrying rounded numbers forward (it is 23.153, so 23.2).",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(99, 1, 0),
            *inputs.rates(1.5, 0.5),
            inputs.duration(5, rule=inputs.between(1, 50)),
            Input("Step, in days", "dt", 1, inputs.between(0.1, 5)),
        ]
    )
    check = left.reserve(6)
    show_model(page)
    ours, theirs = page.tables(("Live: one SIR_EULER formula", 4), ("As printed", 4))
    formula = page.call("SIR_EULER", *given.outbreak, 0, given["t_end"], given["dt"])
    live = ours.spill(formula, [FINE], _ROOM + 1)
    printed = theirs.table(_COLUMNS, [GENERAL, *[TENTHS] * 3], PRINTED_EULER)
    check.heading("Check")
    slips = check.result("Printed figures that differ", IFERROR(_misses(live, printed, 0.05), ""))
    _verdict(check, "Matches, but for the two slips?", slips.equals(2))
    _shade_slips(page, live, printed)
    page.charts(_beside_published("An outbreak by Euler's method", live, printed))


def _misses(live: Block, published: Block, slack: Formula | float) -> Formula:
    """Counts the published figures that differ from the live ones by more than `slack`."""
    ours, theirs = live.cells(rows=published.room), published.cells()
    return SUMPRODUCT((ours - theirs > slack) + 1 * (theirs - ours > slack))


def _verdict(panel: Panel, label: str, matches: Formula) -> None:
    """Writes Yes, in green, or No."""
    cell = panel.result(label, IF(IFERROR(matches, False), "Yes", "No"))
    row, column = panel.row - 1, panel.left + panel.width - 1
    panel.sheet.highlight((row, column, row, column), f'{cell.text}="Yes"', styles.GOOD)
    panel.text(
        "The published figures hold only for the inputs that this sheet came with.", styles.NOTE
    )


def _shade_slips(page: Page, live: Block, printed: Block) -> None:
    """Shades each printed figure that is not the live one, rounded to a decimal."""
    top = printed.top + 1
    area = top, printed.left, printed.top + printed.room, printed.left + printed.width - 1
    gap = f"{xl_rowcol_to_cell(top, printed.left)}-{xl_rowcol_to_cell(top, live.left)}"
    page.sheet.highlight(area, f"ABS({gap})>0.05", styles.FLAGGED)


def _beside_published(title: str, live: Block, published: Block, names: str = "SIR") -> Chart:
    """Charts the live table as lines, and the published one as points."""
    lines = compartments(live, names)
    points = compartments(published, names, "points", ", published")
    return Chart(title, axis_titles.DAYS, axis_titles.PEOPLE, [*lines, *points])


def _errors(panel: Panel, live: Block, precise: Block) -> Chart:
    """Writes how far each compartment is from its precise value, and charts that."""
    curves = []
    for j, name in enumerate("SIR"):
        ours, exact = all_rows(live[name]), all_rows(precise[name])
        is_blank = Formula(f'{ours.text}=""', [[value is None] for (value,) in ours.value])
        difference = IFERROR(IF(is_blank, NA(), ours - exact), NA())
        errors = column_with_gaps(panel.part(j, 1), name, difference, FINE)
        curves.append(Curve(name, live["t"], errors, name))
    title = "The method's error: its result less the precise one"
    return Chart(
        title, axis_titles.DAYS, "Error (people)", curves, y_format=GENERAL, from_zero=False
    )
