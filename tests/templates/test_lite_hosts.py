"""The Lite edition, where Excel passes blanks as 0 or SciPy is missing."""

import sys

import pytest

from tests.support.workbooks import InFormualizer, each_name, filled, find, input_cell, read


def with_blanks_as_zero(call):
    def zeroed(value):
        if isinstance(value, list):
            return list(map(zeroed, value))
        return 0.0 if value is None else value

    return lambda *arguments: call(*map(zeroed, arguments))


@each_name
def test_blanks_as_zero_change_no_result(name):
    book = InFormualizer("excel-lite", name, wrap=with_blanks_as_zero)
    for sheet in read("excel-lite", name, stored=True).worksheets[1:]:
        for cell in (cell for cell in filled(sheet) if not isinstance(cell.value, str)):
            assert book.get(sheet.title, cell.coordinate) == pytest.approx(cell.value, 1e-6, 1e-5)


def test_a_gap_in_the_data_is_no_count_of_zero_and_a_blank_input_is_named():
    book = InFormualizer("excel-lite", "fit", wrap=with_blanks_as_zero)
    sheet = read("excel-lite", "fit", stored=True)["Your data"]
    count = find(sheet, "observations").offset(0, 1)
    book.set(sheet.title, find(sheet, "count").offset(5, 0).coordinate, None)
    assert book.get(sheet.title, count.coordinate) == count.value - 1
    book.set(sheet.title, input_cell(sheet, "R"), None)
    line = find(book.book[sheet.title], "=IF(ISBLANK").coordinate
    assert book.get(sheet.title, line).startswith("R is blank")


def test_without_scipy_the_start_sheet_does_not_say_working(monkeypatch):
    verdict = find(read("excel-lite", "examples", stored=True)["Start"], "Not checked").coordinate
    for name in ["scipy", *(name for name in sys.modules if name.startswith("scipy."))]:
        monkeypatch.setitem(sys.modules, name, None)
    assert "not working" in InFormualizer("excel-lite", "examples").get("Start", verdict)
