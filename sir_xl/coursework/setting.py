"""Builds each student's workbook, and its part of the key."""

from collections.abc import Mapping, Sequence
from random import Random

from sir_xl.coursework.class_list import Student
from sir_xl.coursework.key import Answer, Asked, Entry, Key, new_code
from sir_xl.coursework.lessons import Lesson
from sir_xl.coursework.variation import Values, drawn
from sir_xl.templates.layout.assignment import Assignment, tag
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import Edition
from sir_xl.templates.layout.page import QUESTION_COLUMNS, Page
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.sheet import TrialSheet

_TRIES_TO_DIFFER = 30
# Of an answer given to three significant figures.
_ROUNDING = 0.006


class Setter:
    """It keeps the key as it grows, and none of the workbooks."""

    def __init__(self, edition: Edition, lessons: Sequence[Lesson], random: Random) -> None:
        self._edition, self._random = edition, random
        self._lessons = lessons
        self._earlier: dict[int, list[Values]] = {lesson.number: [] for lesson in lessons}
        self._questions: dict[str, Asked] = {}
        self._entries: list[Entry] = []

    @property
    def key(self) -> Key:
        return Key(list(self._questions.values()), self._entries)

    def workbook(self, student: Student, file_name: str) -> bytes:
        code = new_code()
        values = {lesson.number: self._suitable(lesson) for lesson in self._lessons}
        book = _book(self._edition, student, code, self._lessons, values)
        pages = dict(zip(values, book.pages[1:], strict=True))
        answers = {}
        for lesson, page in pages.items():
            self._earlier[lesson].append(values[lesson])
            for label, (text, question) in page.asked.items():
                self._questions[label] = Asked(
                    label, page.sheet.name, text, tag(label), QUESTION_COLUMNS, question.points
                )
                answers[label] = _answer(question)
        inputs = {page.sheet.name: values[lesson] for lesson, page in pages.items()}
        self._entries.append(Entry(*student, code, file_name, inputs, answers))
        return book.finish()

    def _suitable(self, lesson: Lesson) -> Values:
        tries = 0
        while True:
            values, tries = (
                drawn(lesson.variation, self._random, self._earlier[lesson.number]),
                tries + 1,
            )
            trial = Book(self._edition, TrialSheet)
            trial.assignment = Assignment("Trial", lesson.number, values)
            lesson.describe(trial)
            (page,) = trial.pages
            if _is_well_posed(page) and (self._differs(page) or tries > _TRIES_TO_DIFFER):
                return values

    def _differs(self, page: Page) -> bool:
        """Whether no answer would also pass for the student before on the list, or the reverse."""
        for entry in self._entries[-1:]:
            for label, (_, question) in page.asked.items():
                ours, theirs = _answer(question), entry.answers[label]
                slack = max(ours.tolerance, theirs.tolerance) + _ROUNDING * ours.value
                if question.follows_inputs and abs(ours.value - theirs.value) <= slack:
                    return False
        return True


def _book(
    edition: Edition,
    student: Student,
    code: str,
    lessons: Sequence[Lesson],
    values: Mapping[int, Values],
) -> Book:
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
    for lesson in lessons:
        book.assignment = Assignment(owner, lesson.number, values[lesson.number])
        lesson.describe(book)
    return book


def _answer(question: Question) -> Answer:
    value = float(question.answer.value)
    return Answer(value, question.within or question.share * value)


def _is_well_posed(page: Page) -> bool:
    """A tolerance in percent means nothing at zero."""
    return all(
        question.is_clear and question.answer.value > 0 for _, question in page.asked.values()
    )
