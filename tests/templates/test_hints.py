"""What a lesson and coursework say about an answer, and how a student gets to the questions."""

import io

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from sir_xl.templates.course import of_course
from sir_xl.templates.layout import hints
from sir_xl.templates.layout.assignment import Assignment
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from tests.support.workbooks import InFormualizer, filled, find, input_cell, read
from tests.templates.test_recalculation import ANSWERS

TEXTS = [
    ("10 days", hints.WORDS),
    ("0.1/day", hints.WORDS),
    ("about 0,5", hints.WORDS),
    ("0,74", hints.USE_POINT),
    ("66,7%", hints.USE_POINT),
    ("1/4.85", hints.FRACTION),
    ("½", hints.FRACTION),
    (None, ""),
]
# By lesson and question. The answers are 1 - 1/R0 = 2/3, 1/gamma = 10 and N/R0 = 333.3, and for
# 8.3, which calls the functions, 1.236 by SciPy's solve_ivp.
SLIPS = {
    ("8 Vaccination", 1): [
        (0.667, ""),
        (66.7, hints.PERCENTAGE),
        (67, hints.PERCENTAGE),
        (0.00667, hints.TOO_SMALL),
        (667, hints.THOUSANDS),
        (-0.667, hints.SIGN),
        (0.7, hints.ROUNDED),
        (46056, hints.DATE),  # 2/3 as 3 February 2026
        *[(wrong, "") for wrong in (0, 0.333, 0.6, 0.68, 0.701, 1, 33.3, -0.5)],
        *TEXTS,
    ],
    ("8 Vaccination", 3): [(1.236, ""), (1.2, hints.ROUNDED), (1236, hints.THOUSANDS), *TEXTS],
    ("1 Curve", 1): [(10, ""), (0.1, hints.TOO_SMALL), (1000, hints.TOO_LARGE), (11, ""), (9, "")],
    ("1 Curve", 3): [(300, hints.ROUNDED), (340, ""), (400, "")],
}


def test_each_usual_slip_gets_its_hint_and_another_wrong_number_gets_none(live):
    book = live("course")
    for (title, number), cases in SLIPS.items():
        row = find(book.book[title], "Questions").row + number
        for typed, hint in cases:
            book.set(title, f"L{row}", typed)
            assert book.get(title, f"N{row}") == hint, (title, number, typed)


def test_every_question_can_give_a_hint(live):
    book = live("course")
    for title, answers in ANSWERS.items():
        first = find(book.book[title], "Questions").row + 1
        book.fill(title, book.book[title][f"L{first}"], [[-answer] for answer in answers])
        for row in range(first, first + len(answers)):
            assert book.get(title, f"N{row}") == hints.SIGN, (title, row)


def test_an_answer_that_cannot_be_checked_points_to_the_message_at_the_top(live):
    book = live("course")
    sheet = book.book["8 Vaccination"]
    row = find(sheet, "3. How many").row
    book.set(sheet.title, f"L{row}", 1.236)
    book.set(sheet.title, input_cell(sheet, "beta"), "fast")
    assert book.get(sheet.title, f"N{row}") == hints.NO_ANSWER


def test_coursework_notices_text_but_treats_right_and_wrong_numbers_alike():
    built = Book(EDITIONS["excel-windows"])
    built.start("Coursework")
    built.assignment = Assignment("Ada", 1, {})
    of_course(1).describe(built)
    file = openpyxl.load_workbook(io.BytesIO(built.finish()))
    book = InFormualizer("excel-windows", "coursework", book=file)
    sheet = file["1 Curve"]
    row = find(sheet, "Questions").row + 1
    said = [cell for cell in sheet[row] if cell.data_type == "f"]
    assert [cell.coordinate for cell in said] == [f"O{row}"]
    assert not isinstance(said[0].value, ArrayFormula)
    assert "gamma" not in said[0].value
    for typed, hint in [*TEXTS, (10, ""), (11, ""), (-10, ""), (1000, "")]:
        book.set(sheet.title, f"L{row}", typed)
        assert book.get(sheet.title, f"O{row}") == hint, typed


@pytest.mark.parametrize("number", range(1, 20))
def test_a_link_beside_the_title_goes_to_the_first_answer_and_one_there_goes_back(host, number):
    sheet = read(host, "course").worksheets[number]
    heading = find(sheet, "Questions").row
    links = {cell.row: cell.hyperlink.location for cell in filled(sheet) if cell.hyperlink}
    assert links[1].startswith(f"'{sheet.title}'!L{heading + 1}:")
    assert links[heading] == f"'{sheet.title}'!A1"
