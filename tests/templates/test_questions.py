"""Rules that every question of the course keeps, for students with seeded inputs."""

import re
from functools import cache
from random import Random

import pytest
from openpyxl.utils import coordinate_to_tuple, rows_from_range

from sir_xl.coursework.marking.percentages import Scale, scale_of
from sir_xl.coursework.variation import drawn
from sir_xl.templates.course import LESSONS, of_course
from sir_xl.templates.layout import formulas, styles
from sir_xl.templates.layout.assignment import Assignment
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from sir_xl.templates.layout.sheet import TrialSheet

STUDENTS = 4
each_lesson = pytest.mark.parametrize("lesson", range(1, len(LESSONS) + 1))


class SeenSheet(TrialSheet):
    """It keeps each cell's value and style by (row, column) from 1, and each name's address."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.seen, self.addresses = {}, {}

    def write(self, row, column, content, style):
        value = super().write(row, column, content, style)
        self.seen[row + 1, column + 1] = value, style
        return value

    def write_array(self, row, column, _height, _width, _formula, first, style):
        self.write(row, column, first, style)

    def write_spilled(self, top, column, values, height, style):
        for row, value in enumerate(values[:height], top):
            self.write(row, column, value, style)

    def define(self, name, cells):
        self.addresses[name] = cells.text
        return super().define(name, cells)

    def numbers(self):
        """All but the inputs, which are shaded."""
        return {
            at: value
            for at, (value, style) in self.seen.items()
            if isinstance(value, int | float) and "bg_color" not in style
        }

    def results(self):
        """The numbers that have a label to their left."""
        labels = {row: column for (row, column), (value, _) in self.seen.items() if _is_text(value)}
        return {
            (row, column): value
            for (row, column), value in self.numbers().items()
            if _is_text(self.seen.get((row, column - 1), [None])[0])
            or (row in labels and self.seen[row, column][1].items() >= styles.RESULT.items())
        }

    def number_formats(self, at):
        """Its own, and in a table that of any result which repeats a cell of its column."""
        results = self.results()
        table = {place: x for place, x in self.numbers().items() if place not in results}
        column = [x for (_, j), x in table.items() if j == at[1] and at in table]
        twins = [
            place
            for place, value in results.items()
            if value != round(value) and pytest.approx(value, rel=1e-5) in column
        ]
        return [self.seen[place][1].get("num_format", "General") for place in (at, *twins)]


def _is_text(value):
    return isinstance(value, str) and bool(value)


@cache
def pages(lesson):
    random, found = Random(lesson), []
    while len(found) < STUDENTS:
        book = Book(EDITIONS["excel-windows"], SeenSheet)
        book.assignment = Assignment("Ada", lesson, drawn(of_course(lesson).variation, random, []))
        of_course(lesson).describe(book)
        if all(q.is_clear and q.answer.value > 0 for _, q in book.pages[0].asked.values()):
            found += book.pages
    return found


def is_accepted(given, question):
    answer = question.answer.value
    return abs(given - answer) <= (question.within or question.share * answer) * (1 + 1e-9)


def shown(value, number_format):
    """The number that a reader takes from the cell."""
    if not isinstance(value, float):
        return value
    if "0" not in number_format or "General" in number_format:
        return float(f"{value:.6g}")
    sections = number_format.split(";")
    section = sections[0] if value >= 1 else sections[-1]
    places = len(re.search(r"0\.?([0#]*)", section)[1]) + 2 * ("%" in section)
    return float(f"{value:.{places}e}") if "E" in section else round(value, places)


def from_what_is_shown(sheet, formula):
    """The formula's value, with each cell as it is rounded at its coarsest."""

    def cells(address):
        rows = [list(map(coordinate_to_tuple, row)) for row in rows_from_range(address)]
        formats = sheet.number_formats(rows[-1][0])
        values = [[sheet.seen[at][0] for at in row] for row in rows]
        seen = [
            [max((shown(x, f) for f in formats), key=lambda y: abs(y - x)) if x else x for x in row]
            for row in values
        ]
        return formulas.Formula(address, seen if ":" in address else seen[0][0])

    text = re.sub(r"[A-Za-z_]\w*", lambda name: sheet.addresses.get(name[0], name[0]), formula.text)
    text = re.sub(r"[A-Z]+\d+(:[A-Z]+\d+)?", r'cells("\g<0>")', text.replace("$", ""))
    return eval(text, vars(formulas) | {"cells": cells}).value


@each_lesson
def test_what_the_sheet_shows_is_enough_for_the_mark(lesson):
    """The answer is then given to three figures, as the Start sheet asks. One that calls a
    function cannot be followed here, but a student reads it from a result, so those are checked."""
    for page in pages(lesson):
        for label, (_, question) in page.asked.items():
            if not question.answer.calls_add_in:
                given = float(f"{from_what_is_shown(page.sheet, question.answer):.3g}")
                assert is_accepted(given, question), (label, given, question.answer.value)


@each_lesson
def test_no_answer_is_printed_on_the_sheet(lesson):
    """Some cell of a long table may pass by chance, but not the same one for every student."""
    for label, (_, first) in pages(lesson)[0].asked.items():
        results, cells, is_exact = [], [], []
        for page in pages(lesson):
            _, question = page.asked[label]
            near = {at: x for at, x in page.sheet.numbers().items() if is_accepted(x, question)}
            results.append(near.keys() & page.sheet.results().keys())
            cells.append(set(near))
            is_exact.append(pytest.approx(question.answer.value) in near.values())
        assert not set.intersection(*results), label
        # To say where a column is highest is to read a table, and its answer has to be there.
        if first.follows_inputs and "MATCH(" not in first.answer.text:
            assert not set.intersection(*cells), label
            assert not all(is_exact), label


@each_lesson
def test_marking_knows_which_answers_are_shares(lesson):
    for text, question in pages(lesson)[0].asked.values():
        assert scale_of(text) is (Scale.SHARE if question.is_share else Scale.OTHER), text


def test_the_lessons_are_numbered_from_1_as_their_sheets_are():
    assert [lesson.number for lesson in LESSONS] == list(range(1, len(LESSONS) + 1))
    for lesson in LESSONS:
        book = Book(EDITIONS["libreoffice"], TrialSheet)
        lesson.describe(book)
        (page,) = book.pages
        assert page.sheet.name.startswith(f"{lesson.number} ")
        assert page.title.startswith(f"{lesson.number}. ")
