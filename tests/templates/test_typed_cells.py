"""A cell that is typed into keeps the number that was typed."""

import io

import openpyxl
import pytest

from sir_xl.templates import own_lesson
from sir_xl.templates.layout import styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from sir_xl.templates.layout.inputs import Input
from tests.support.workbooks import each_name, find, input_cell, read


def yellow_formats(book):
    """The number format of every yellow cell."""
    formats = set()
    for sheet in book:
        for row in sheet.iter_rows():
            for cell in row:
                if cell.fill.fgColor.rgb == "FFFFF6D5":
                    formats.add(cell.number_format)
    assert formats
    return formats


@each_name
def test_no_yellow_cell_has_a_percent_format(host, name):
    assert "%" not in "".join(yellow_formats(read(host, name)))


def test_nor_has_one_in_the_file_for_an_own_lesson():
    book = openpyxl.load_workbook(io.BytesIO(own_lesson.content()))
    assert "%" not in "".join(yellow_formats(book))


def test_a_workbook_with_such_a_cell_cannot_be_built():
    """Coursework and own lessons are written by the same sheets, so the rule covers them."""
    page = Book(EDITIONS["libreoffice"]).page("Sheet", "Title")
    with pytest.raises(ValueError, match="percent format"):
        page.whole().inputs([Input("Coverage", "coverage", 0.4, number_format=styles.PERCENT)])


@pytest.mark.parametrize("host", ["libreoffice"])
def test_a_share_may_be_typed_either_way_and_in_any_order(live):
    book = live("course")
    sheet = book.book["8 Vaccination"]
    row = find(sheet, "1. What share").row
    for typed in ("0.667", "66.7%", "0.667"):  # 1 - 1/R0, with R0 = 3
        book.calc.type(f"{sheet.title}!L{row}", typed)
        assert book.calc.read(f"{sheet.title}!L{row}:M{row}") == [[pytest.approx(0.667), "Right"]]
        assert "%" not in book.calc.formula_bar(f"{sheet.title}!L{row}")
    coverage = f"{sheet.title}!{input_cell(sheet, 'coverage')}"
    for typed in ("80%", "0.8"):
        book.calc.type(coverage, typed)
        assert book.calc.formula_bar(coverage) == "0.8"
