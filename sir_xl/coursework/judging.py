"""Decides whether one answer is right."""

from typing import Any

from sir_xl.cells.values import scalars
from sir_xl.coursework.handed_in import Unread
from sir_xl.coursework.key import Answer
from sir_xl.solver import InvalidInput


def judged(given: Any, answer: Answer) -> tuple[bool, str]:
    """Whether it is right, and anything that the teacher may want to overrule either way."""
    if given is None or isinstance(given, Unread):
        return False, given.reason if given else ""
    try:
        number = scalars.number("it", given)
    except InvalidInput:
        return False, f'"{str(given)[:40]}" cannot be read as one number'
    if answer.accepts(number):
        return True, ""
    is_slip = answer.value < 1 and (answer.accepts(number / 100) or answer.accepts(number * 100))
    return False, "it is out by a factor of 100, as a percentage would be" * is_slip
