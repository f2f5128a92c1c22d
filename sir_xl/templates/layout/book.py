"""A workbook, and the Start sheet that each one opens on."""

import datetime as dt
import io
from collections.abc import Callable, Mapping
from dataclasses import replace

import xlsxwriter

from sir_xl import __version__
from sir_xl.templates.layout import styles
from sir_xl.templates.layout.assignment import Assignment
from sir_xl.templates.layout.charts import with_unwrapped_labels
from sir_xl.templates.layout.editions import Edition
from sir_xl.templates.layout.formulas import IF, IFERROR, INDEX, TODAY, Formula
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.shapes import with_diagrams
from sir_xl.templates.layout.sheet import Sheet

WORKING = "The functions are working."
NOT_WORKING = "The functions are not working yet. Follow the steps below."
_NOT_CHECKED = "Not checked yet: you are seeing stored results. Follow the steps below."

# Excel recalculates a file from an older engine as it opens, which without the add-in would
# wipe the stored results. This is the number that current Excel writes.
_CALCULATION_ENGINE = 191029


class Book:
    def __init__(self, edition: Edition, sheets: type[Sheet] = Sheet) -> None:
        self.edition, self._sheets = edition, sheets
        self._file = io.BytesIO()
        self._workbook = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._workbook.set_calc_mode("auto", _CALCULATION_ENGINE)
        self._workbook.calc_on_load = False
        self.pages: list[Page] = []
        self.assignment: Assignment | None = None  # for the next page

    def page(
        self, name: str, title: str, *introduction: str, wide: Mapping[str, int] | None = None
    ) -> Page:
        """`wide` gives some columns, by letter, a width in pixels."""
        sheet = self._sheets(self._workbook, self.edition, name, self.assignment)
        self.pages.append(Page(sheet, title, introduction, wide or {}))
        return self.pages[-1]

    def plain_sheet(self, name: str) -> Sheet:
        """With no title, and no place in the contents."""
        return self._sheets(self._workbook, self.edition, name, None)

    def calculate_on_opening(self) -> None:
        """For a workbook that stores no results."""
        self._workbook.calc_on_load = True

    def start(
        self, title: str, *introduction: str, first: Callable[[Page], None] = lambda _: None
    ) -> None:
        """`first` adds to the page, straight after the introduction."""
        # A fixed date makes the same description give the same bytes.
        self._workbook.set_properties({"title": title, "created": dt.datetime(2026, 1, 1)})
        page = self.page("Start", title, *introduction)
        first(page)
        whole = page.whole()
        whole.heading(f"Turning the functions on in {self.edition.name}")
        # SIR's default method needs SciPy, so the test fails without it.
        probe = INDEX(page.call("SIR", 0 * TODAY() + 2, 1, 0, 0, 1, 0, 1, 2), 3, 2)
        box_row = whole.row
        whole.row += 2
        for number, step in enumerate(self.edition.steps_to_turn_on, 1):
            whole.text(f"{number}. {step}")
        whole.text(
            "If it still fails, docs/troubleshooting.md in the sir-xl folder lists each symptom. "
            f"This workbook was made by sir-xl {__version__}.",
            styles.NOTE,
        )
        (left,) = page.columns(5)
        shown = left.result("A live test: this should read 2", replace(probe, value=""))
        verdict = IF(
            IFERROR(Formula(shown.text, probe.value).equals(2), False), WORKING, NOT_WORKING
        )
        # The stored text must not say that they work on a computer that has not tried them.
        stored = replace(verdict, value=_NOT_CHECKED)
        page.sheet.write_across(box_row, whole.left, 2, whole.width, stored, styles.BOX)
        area = box_row, whole.left, box_row + 1, whole.left + whole.width - 1
        page.sheet.highlight(area, f"{shown.text}=2", styles.GOOD)
        page.whole().heading("Using them")
        whole.text(
            "Yellow cells are inputs: change one, and the tables and charts follow. To start a "
            "model of your own, add a sheet and try =SIR(990,10,0,0.3,0.1,0,50). "
            f"{self.edition.how_to_enter} Where decimals have a comma, put ; between the arguments."
        )

    def finish(self) -> bytes:
        start, *others = self.pages
        contents = start.whole()
        contents.heading("Contents")
        for page in others:
            link = f"internal:'{page.sheet.name}'!A1"
            style = start.sheet.format(styles.LINK)
            start.sheet.worksheet.merge_range(
                contents.row, contents.left, contents.row, contents.width, "", style
            )
            start.sheet.worksheet.write_url(contents.row, contents.left, link, style, page.title)
            contents.row += 1
        for page in self.pages:
            page.finish()
        self.edition.prepare(self._workbook)
        self._workbook.close()
        diagrams = {key: one for page in self.pages for key, one in page.sheet.diagrams.items()}
        parts = with_diagrams(self._file.getvalue(), diagrams)
        return self.edition.package(with_unwrapped_labels(parts))
