"""A lesson as coursework sees it, whether it is the course's or a teacher's own."""

from collections.abc import Callable
from typing import NamedTuple

from sir_xl.coursework.variation import VARIATIONS, Variation
from sir_xl.templates.course import LESSONS
from sir_xl.templates.layout.book import Book


class Lesson(NamedTuple):
    """describe(book) adds one page, with the values of `book.assignment`.

    `number` starts each question's label.
    """

    number: int
    describe: Callable[[Book], None]
    variation: Variation


def of_course(number: int) -> Lesson:
    return Lesson(number, LESSONS[number - 1], VARIATIONS[number])
