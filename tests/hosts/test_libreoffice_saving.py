"""A workbook that Calc has saved as .xlsx and opened again gives the results that it gave before.

Calc 25.2 rewrites references as it saves, so these tests matter most under .ci/newer-calc.
"""

import openpyxl
import pytest

from tests.runtimes.wine import released
from tests.support.results import ERROR_STARTS
from tests.support.workbooks import each_name, filled, input_cell, path_of

XLSX = "Calc MS Excel 2007 XML"
RELEASE = "2a113f8"  # 1.0.0, whose workbooks pass their blanks as one-cell ranges


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return released.unpack(RELEASE, tmp_path_factory.mktemp("release"))


def open_copy(calc, path, folder):
    """Opens the workbook in Calc with every switch on, and returns it as openpyxl reads it."""
    copy = folder / path.name  # Calc puts a lock file beside it
    copy.write_bytes(path.read_bytes())
    calc.open(copy.as_uri())
    book = openpyxl.load_workbook(path)
    for sheet in book:
        for cell in filled(sheet):
            if cell.value == "off":
                calc.type(f"{sheet.title}!{cell.coordinate}", "on")
    return book


def results(calc, book):
    """What each filled cell shows after a hard recalculation, by sheet, row and column."""
    calc.recalculate()
    shown = {}
    for title in book.sheetnames:
        for row, cells in enumerate(calc.read_sheet(title), 1):
            for column, value in enumerate(cells, 1):
                if value != "":
                    shown[title, row, column] = value
    return shown


def save_and_reopen(calc, folder):
    saved = (folder / "saved.xlsx").as_uri()
    calc.save(saved, XLSX)
    calc.open(saved)


def assert_saving_changes_nothing(calc, book, folder):
    before = results(calc, book)
    save_and_reopen(calc, folder)
    after = results(calc, book)
    assert len(before) > 100
    changed = {}
    for place in sorted(before.keys() | after.keys()):
        was, now = before.get(place, ""), after.get(place, "")
        # A file keeps 15 digits of an input, and a fit can magnify the loss.
        if now != (pytest.approx(was, rel=1e-6, abs=1e-9) if isinstance(was, float) else was):
            changed[place] = was, now
    assert not changed, list(changed.items())[:10]
    return after


@each_name
def test_every_template(calc, name, tmp_path):
    book = open_copy(calc, path_of("libreoffice", name), tmp_path)
    shown = assert_saving_changes_nothing(calc, book, tmp_path)
    assert not [text for text in shown.values() if str(text).startswith(ERROR_STARTS)]


@each_name
def test_every_released_workbook(calc, release, name, tmp_path):
    book = open_copy(calc, release / "workbooks" / "libreoffice" / f"{name}.xlsx", tmp_path)
    if name == "model":
        # The remedy under Upgrade in docs/install.md: a fit may start at 0, so a blank is lost.
        calc.type(f"Fit!{input_cell(book['Fit'], 't_start')}", '=""')
    assert_saving_changes_nothing(calc, book, tmp_path)


def test_an_input_that_is_cleared_after_saving_is_not_taken_for_zero(calc, tmp_path):
    book = open_copy(calc, path_of("libreoffice", "examples"), tmp_path)
    save_and_reopen(calc, tmp_path)
    calc.type(f"Example 2!{input_cell(book['Example 2'], 'beta')}", "")
    texts = [str(value) for value in results(calc, book).values()]
    assert any(text.startswith("Error: Invalid input: beta is blank") for text in texts)
