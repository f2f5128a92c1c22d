"""Decides whether one answer is right."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any

from openpyxl.utils.datetime import to_excel

from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import error_value, tidy
from sir_xl.coursework.key import Answer
from sir_xl.coursework.marking import percentages
from sir_xl.coursework.marking.workbooks.answer_cells import AnswerContext
from sir_xl.coursework.marking.workbooks.handed_in import Unread
from sir_xl.solver import InvalidInput

_LONGEST = 100
_DATES = dt.date, dt.time, dt.timedelta
# Digits that are part of a name or a unit: R0, day^-1.
_NOT_A_FIGURE = re.compile(r"\br_?[0₀]\b|(?<=[a-z]{3})(?:\^?[-−]1|⁻¹)(?![\d.,])")
_PERCENT = re.compile(r"per ?cent\b")
_ONE_FIGURE = re.compile(
    r"(\D*?)((?:[-+−–] ?)?[.,]?\d(?:[\d.,' ]*\d)?(?:e[-+]?\d+)?(?: ?%)?)(\D*)",
)
_WORD = re.compile(r"[^\W\d]+|[^\w ~≈=:.,;()/?!'-]")
# With one of these, the number is not the answer that is given, unless the question says it too.
_CHANGES_MEANING = {
    *("hundred", "thousand", "million", "billion", "k", "m", "mn", "bn", "dozen", "half", "twice"),
    *("not", "no", "or", "minus", "negative", "between", "to", "squared"),
    *("less", "fewer", "more", "least", "most", "under", "over", "below", "above"),
}
_TIME_UNITS = {
    **dict.fromkeys(("second", "sec"), "second"),
    **dict.fromkeys(("minute", "min"), "minute"),
    **dict.fromkeys(("hour", "hr", "h"), "hour"),
    **dict.fromkeys(("day", "d"), "day"),
    **dict.fromkeys(("week", "wk", "w"), "week"),
    **dict.fromkeys(("month", "mo"), "month"),
    **dict.fromkeys(("year", "yr", "y"), "year"),
}


def judged(given: Any, answer: Answer) -> tuple[bool, str]:
    """Whether it is right, and anything that the teacher may want to overrule either way."""
    if given is None or isinstance(given, Unread):
        return False, given.reason if given else ""
    context = given if isinstance(given, AnswerContext) else AnswerContext()
    typed = f'"{str(given)[:40]}"'
    remarks = []
    if isinstance(given, str):
        as_typed = percentages.without_added_sign(given, context)
        if as_typed != given:
            remarks.append(f"{typed} was read without the % that its cell's format added")
        given = as_typed
    number, words = _read(given)
    if number is None:
        return False, f"{typed} cannot be read as one number"
    if doubtful := _doubtful(words, context.question):
        return False, f'{typed} was not read as {number:g}, as "{doubtful}" may change its meaning'
    if words:
        remarks.append(f"{typed} was read as {number:g}, without its words")
    if context.is_date or isinstance(given, _DATES):
        remarks.append(f"it shows as a date or time, and was read as the number {number:g}")

    is_right = answer.accepts(number)
    has_sign = isinstance(given, str) and "%" in _PERCENT.sub("%", given.lower())
    if not is_right and (allowance := percentages.allowance(number, has_sign, context, answer)):
        return True, "; ".join([*remarks, allowance])
    if doubt := percentages.doubt(number, has_sign, context, answer):
        remarks.append(doubt)
    return is_right, "; ".join(remarks)


def _read(given: Any) -> tuple[float | None, str]:
    """The one number in it, if there is just one, and what is written around that."""
    if isinstance(given, _DATES):
        return to_excel(given), ""
    with suppress(InvalidInput):
        return scalars.number("it", given), ""
    if isinstance(given, str) and len(given) <= _LONGEST and not error_value(given):
        text = _PERCENT.sub("%", _NOT_A_FIGURE.sub(" ", tidy(given).lower()))
        if parts := _ONE_FIGURE.fullmatch(text):
            with suppress(InvalidInput):
                return scalars.number("it", parts[2]), f"{parts[1]} {parts[3]}"
    return None, ""


def _doubtful(words: str, question: str) -> str:
    """The first word or sign that makes the number mean something other than what was asked."""
    asked = {word.removesuffix("s") for word in _WORD.findall(question.lower())}
    units = asked & set(_TIME_UNITS.values())
    for word in map(str, _WORD.findall(words.replace("<", " below ").replace(">", " above "))):
        stem = word.removesuffix("s")
        is_other_unit = units and stem in _TIME_UNITS and _TIME_UNITS[stem] not in units
        changes = {word, stem} & _CHANGES_MEANING and stem not in asked
        if is_other_unit or changes or not word.isidentifier():
            return word
    return ""
