"""Draws each student's inputs, with their answers, and builds a workbook for them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from random import Random
from typing import NamedTuple

from sir_xl.coursework import Refused, workers
from sir_xl.coursework.class_list import Student
from sir_xl.coursework.key import Answer, Asked, Entry, Key, Variant, new_code
from sir_xl.coursework.lessons import Lesson
from sir_xl.coursework.variation import Used, Values, drawn
from sir_xl.templates.layout.assignment import Assignment, tag
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import Edition
from sir_xl.templates.layout.page import QUESTION_COLUMNS, Page
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.sheet import TrialSheet

_TRIES_TO_DIFFER, _MOST_TRIES = 30, 300
# Of an answer given to three significant figures.
_ROUNDING = 0.006


class Draw(NamedTuple):
    """`values` are the variant's inputs again, by the lesson's number."""

    values: Mapping[int, Values]
    variant: Variant


class _Order(NamedTuple):
    student: Student
    code: str
    values: Mapping[int, Values]


class Setter:
    """It keeps the key as it grows, and none of the workbooks."""

    def __init__(self, edition: Edition, lessons: Sequence[Lesson], random: Random) -> None:
        self.edition, self.lessons, self._random = edition, lessons, random
        self._used = {lesson.number: Used() for lesson in lessons}
        self._questions: dict[str, Asked] = {}
        self._last_answers: Mapping[str, Answer] = {}
        self._entries: list[Entry] = []

    @property
    def questions(self) -> list[Asked]:
        return list(self._questions.values())

    @property
    def key(self) -> Key:
        return Key(self.questions, self._entries)

    def draw(self) -> Draw:
        """The next set of inputs, for which every question has one clear answer."""
        values, inputs, answers = {}, {}, {}
        for lesson in self.lessons:
            chosen, page = self._suitable(lesson)
            self._used[lesson.number].add(chosen)
            values[lesson.number] = inputs[page.sheet.name] = chosen
            for label, (text, question) in page.asked.items():
                self._questions[label] = Asked(
                    label, page.sheet.name, text, tag(label), QUESTION_COLUMNS, question.points
                )
                answers[label] = _answer(question)
        self._last_answers = answers
        return Draw(values, Variant(inputs, answers))

    def workbook(self, student: Student, file_name: str) -> bytes:
        (content,) = self.workbooks([student], [file_name])
        return content

    def workbooks(self, students: Sequence[Student], file_names: Sequence[str]) -> Iterator[bytes]:
        """The inputs are drawn here, in order, since each student's must differ from the last's."""
        pages = {lesson.number: lesson.describe for lesson in self.lessons}
        return workers.results(
            partial(_workbook, self.edition, pages),
            map(self._entered, students, file_names),
            workers.worth_starting(len(students)),
        )

    def _entered(self, student: Student, file_name: str) -> _Order:
        code, (values, variant) = new_code(), self.draw()
        self._entries.append(Entry(*student, code, file_name, variant.inputs, variant.answers))
        return _Order(student, code, values)

    def _suitable(self, lesson: Lesson) -> tuple[Values, Page]:
        for tries in range(_MOST_TRIES):
            values = drawn(lesson.variation, self._random, self._used[lesson.number])
            trial = Book(self.edition, TrialSheet)
            trial.assignment = Assignment("Trial", lesson.number, values)
            lesson.describe(trial)
            (page,) = trial.pages
            if _is_well_posed(page) and (self._differs(page) or tries >= _TRIES_TO_DIFFER):
                return values, page
        raise Refused(
            f"no inputs were found that give every question of lesson {lesson.number} one clear "
            "answer above zero. Change its questions or its ranges"
        )

    def _differs(self, page: Page) -> bool:
        """Whether no answer would also pass for the student before on the list, or the reverse."""
        for label, (_, question) in page.asked.items():
            if question.follows_inputs and (theirs := self._last_answers.get(label)):
                ours = _answer(question)
                slack = max(ours.tolerance, theirs.tolerance) + _ROUNDING * abs(ours.value)
                if abs(ours.value - theirs.value) <= slack:
                    return False
        return True


def instructions(edition: Edition) -> tuple[str, str]:
    return (
        "Type each answer in its yellow cell, to three significant figures, even for people: it "
        "must be within 1% unless the question says otherwise. Answer for your "
        "assigned inputs, which stay on show while you try others.",
        f"Hand in this file, saved as {edition.suffix}. It is marked afterwards, so it will not "
        "say whether you are right.",
    )


def _workbook(
    edition: Edition, pages: Mapping[int, Callable[[Book], None]], order: _Order
) -> bytes:
    owner = f"Set for {order.student}. Leave this code as it is: {order.code}"
    book = Book(edition)
    book.start(f"Coursework for {order.student.name}", *instructions(edition), owner)
    for number, describe in pages.items():
        book.assignment = Assignment(owner, number, order.values[number])
        describe(book)
    return book.finish()


def _answer(question: Question) -> Answer:
    value = float(question.answer.value)
    return Answer(value, question.within or question.share * value)


def _is_well_posed(page: Page) -> bool:
    """A tolerance in percent means nothing at zero."""
    return all(
        question.is_clear and (question.within or question.answer.value > 0)
        for _, question in page.asked.values()
    )
