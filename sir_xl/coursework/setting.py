"""Builds each student's workbook, and its part of the key."""

from collections.abc import Mapping, Sequence
from random import Random

from sir_xl.coursework.class_list import Student
from sir_xl.coursework.key import Answer, Asked, Entry, Key, new_code
from sir_xl.coursework.variation import Values, drawn
from sir_xl.templates.course import LESSONS
from sir_xl.templates.layout.assignment import Assignment, tag
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import Edition
from sir_xl.templates.layout.page import QUESTION_COLUMNS, Page


class Setter:
    """It keeps the key as it grows, and none of the workbooks."""

    def __init__(self, edition: Edition, lessons: Sequence[int], random: Random) -> None:
        self._edition, self._random = edition, random
        self._earlier: dict[int, list[Values]] = {lesson: [] for lesson in lessons}
        self._questions: dict[str, Asked] = {}
        self._entries: list[Entry] = []

    @property
    def key(self) -> Key:
        return Key(list(self._questions.values()), self._entries)

    def workbook(self, student: Student, file_name: str) -> bytes:
        code, unsettled = new_code(), list(self._earlier)
        values: dict[int, Values] = {}
        while unsettled:
            values |= {n: drawn(n, self._random, self._earlier[n]) for n in unsettled}
            book = _book(self._edition, student, code, values)
            pages = dict(zip(values, book.pages[1:], strict=True))
            unsettled = [lesson for lesson, page in pages.items() if not _is_well_posed(page)]
        answers = {}
        for lesson, page in pages.items():
            self._earlier[lesson].append(values[lesson])
            for number, question in enumerate(page.asked, 1):
                label, value = f"{lesson}.{number}", float(question.answer.value)
                text = f"{number}. {question.text}"
                self._questions[label] = Asked(
                    label, page.sheet.name, text, tag(label), QUESTION_COLUMNS
                )
                answers[label] = Answer(value, question.within or question.share * value)
        inputs = {page.sheet.name: values[lesson] for lesson, page in pages.items()}
        self._entries.append(Entry(*student, code, file_name, inputs, answers))
        return book.finish()


def _book(edition: Edition, student: Student, code: str, values: Mapping[int, Values]) -> Book:
    owner = f"Set for {student}. Leave this code as it is: {code}"
    book = Book(edition)
    book.start(
        f"Coursework for {student.name}",
        "Type each answer in its yellow cell, to three significant figures, even for people: it "
        "must be within 1% unless the question says otherwise. Answer for your "
        "assigned inputs, which stay on show while you try others.",
        f"Hand in this file, saved as {edition.suffix}. It is marked afterwards, so it will not "
        "say whether you are right.",
        owner,
    )
    for lesson, assigned in values.items():
        book.assignment = Assignment(owner, lesson, assigned)
        LESSONS[lesson - 1](book)
    return book


def _is_well_posed(page: Page) -> bool:
    """A tolerance in percent means nothing at zero."""
    return all(question.is_clear and question.answer.value > 0 for question in page.asked)
