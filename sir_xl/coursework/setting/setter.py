"""Draws each student's inputs, with their answers, and builds a workbook for them."""

from collections import deque
from collections.abc import Mapping, Sequence
from random import Random
from typing import NamedTuple, cast

from sir_xl.coursework import Refused
from sir_xl.coursework.identity import Student
from sir_xl.coursework.key import Answer, Key, KeyQuestion, StudentKey, Variant, new_code
from sir_xl.coursework.setting.stencil import Stencil
from sir_xl.coursework.variation import Used, drawn
from sir_xl.templates.course.lesson import Lesson, Values
from sir_xl.templates.layout.assignment import Assignment, tag
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import Edition
from sir_xl.templates.layout.page import QUESTION_COLUMNS, Page
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.sheet import TrialSheet

_TRIES_TO_DIFFER, _MOST_TRIES = 30, 300
# Of an answer given to three significant figures.
_ROUNDING = 0.006
# A longer list of inputs, say, moves the cells under it, and so needs another stencil.
_STENCILS_KEPT = 4


class Draw(NamedTuple):
    """`values` are the variant's inputs again, by the lesson's number."""

    values: Mapping[int, Values]
    variant: Variant
    trials: Sequence[TrialSheet]


class Setter:
    """It keeps the key as it grows, and none of the workbooks."""

    def __init__(self, edition: Edition, lessons: Sequence[Lesson], random: Random) -> None:
        self.edition, self.lessons, self._random = edition, lessons, random
        self._used = {lesson.number: Used() for lesson in lessons}
        self._questions: dict[str, KeyQuestion] = {}
        self._last_answers: Mapping[str, Answer] = {}
        self._entries: list[StudentKey] = []
        self._stencils: deque[Stencil] = deque(maxlen=_STENCILS_KEPT)

    @property
    def questions(self) -> list[KeyQuestion]:
        return list(self._questions.values())

    @property
    def key(self) -> Key:
        return Key(self.questions, self._entries)

    def draw(self, owner: str = "Trial") -> Draw:
        """The next set of inputs, for which every question has one clear answer."""
        values, inputs, answers, trials = {}, {}, {}, []
        for lesson in self.lessons:
            chosen, page = self._suitable(lesson, owner)
            page.finish()
            trials.append(cast(TrialSheet, page.sheet))
            self._used[lesson.number].add(chosen)
            values[lesson.number] = inputs[page.sheet.name] = chosen
            for label, (text, question) in page.asked.items():
                self._questions[label] = KeyQuestion(
                    label, page.sheet.name, text, tag(label), QUESTION_COLUMNS, question.points
                )
                answers[label] = _answer(question)
        self._last_answers = answers
        return Draw(values, Variant(inputs, answers), trials)

    def workbook(self, student: Student, file_name: str) -> bytes:
        code, title = new_code(), f"Coursework for {student.name}"
        owner = f"Set for {student}. Leave this code as it is: {code}"
        values, variant, trials = self.draw(owner)
        self._entries.append(StudentKey(*student, code, file_name, variant.inputs, variant.answers))
        for stencil in self._stencils:
            if content := stencil.filled(title, trials):
                return content
        content = self._built(title, owner, values)
        self._stencils.appendleft(Stencil(content, title, trials))
        return content

    def _built(self, title: str, owner: str, values: Mapping[int, Values]) -> bytes:
        book = Book(self.edition)
        book.start(title, *instructions(self.edition), owner)
        for lesson in self.lessons:
            book.assignment = Assignment(owner, lesson.number, values[lesson.number])
            lesson.describe(book)
        return book.finish()

    def _suitable(self, lesson: Lesson, owner: str) -> tuple[Values, Page]:
        for tries in range(_MOST_TRIES):
            values = drawn(lesson.variation, self._random, self._used[lesson.number])
            trial = Book(self.edition, TrialSheet)
            trial.assignment = Assignment(owner, lesson.number, values)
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


def _answer(question: Question) -> Answer:
    value = float(question.answer.value)
    return Answer(value, question.within or question.share * value)


def _is_well_posed(page: Page) -> bool:
    """A tolerance in percent means nothing at zero."""
    return all(
        question.is_clear and (question.within or question.answer.value > 0)
        for _, question in page.asked.values()
    )
