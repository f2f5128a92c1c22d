"""Reads arguments that are one number, one time or one word.

Each reader takes `name`, which is what a message calls the argument or cell, and its `value`. It
raises InvalidInput unless that is one cell of the right kind. `wanted` completes "Enter ...".
"""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

from sir_xl.cells.results.spill import is_error
from sir_xl.cells.values import date_text
from sir_xl.cells.values.kinds import date_serial, error_value, is_blank, shown, tidy
from sir_xl.cells.values.number_text import AmbiguousComma, parse_number
from sir_xl.cells.values.ranges import single
from sir_xl.solver.core import checks, dates
from sir_xl.solver.core.errors import InvalidInput

# Such as 9.990, whose point marks thousands in many countries.
POINTED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


def number(name: str, value: Any) -> float:
    """Reads a finite number, which may be typed as text."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is not None:
        return result
    date = date_serial(cell)
    if date is not None:
        raise dates.typed_fraction(name, date)
    raise refusal(name, cell, "a number")


def rate(name: str, value: Any) -> float:
    """Reads a rate or a step, and refuses the date that a spreadsheet makes of a typed 1/7.

    Lite and Calc pass a date as a plain number, so its size must tell.
    """
    result = number(name, value)
    if dates.is_typed_fraction(result):
        raise dates.typed_fraction(name, result)
    return result


def people(name: str, value: Any) -> float:
    """Reads a number of people, for which the text 9.990 is as ambiguous as 9,990."""
    result = number(name, value)
    if type(value) is float:
        return result
    cell = single(name, value)
    if isinstance(cell, str) and POINTED_THOUSANDS.fullmatch(tidy(cell)):
        as_thousands = tidy(cell).replace(".", "")
        raise InvalidInput(
            f"{name} is {shown(cell)}, where the point may mark thousands. "
            f"Type {as_thousands}, or {result:g} as a number and not as text."
        )
    return result


def time(name: str, value: Any) -> float:
    """Reads a number, or a date as its serial number."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is None:
        result = date_serial(cell)
    if result is None and isinstance(cell, str):
        result = date_text.only_date(tidy(cell))
    if result is None:
        raise refusal(name, cell, "a number or a date (as text, write a date like 2024-01-31)")
    return result


def optional_number(name: str, value: Any) -> float | None:
    """Reads a number, or returns None if the argument was left out."""
    return None if value is None else number(name, value)


def optional_rate(name: str, value: Any) -> float | None:
    """Reads a rate, or returns None if the argument was left out."""
    return None if value is None else rate(name, value)


def optional_time(name: str, value: Any) -> float | None:
    """Reads a time, or returns None if the argument was left out."""
    return None if value is None else time(name, value)


def text(name: str, value: Any, wanted: str) -> str:
    """Reads text that is not blank, and tidies its spaces."""
    cell = single(name, value)
    if not isinstance(cell, str) or is_blank(cell) or error_value(cell):
        raise refusal(name, cell, wanted)
    return tidy(cell)


def optional_text(name: str, value: Any, wanted: str) -> str | None:
    """Reads text, or returns None if the argument was left out."""
    return None if value is None else text(name, value, wanted)


def option(name: str, value: Any, options: Sequence[str]) -> str:
    """Reads one of `options`, which may be typed in any letter case."""
    if type(value) is str and value in options:
        return value
    return checks.choice(name, text(name, value, f'a name such as "{options[0]}"'), options)


def is_number_text(cell: str) -> bool:
    """Tells whether the text is meant as a number, even an ambiguous one such as 1,000."""
    try:
        return parse_number(tidy(cell)) is not None
    except AmbiguousComma:
        return True


def is_quantity(cell: Any) -> bool:
    """Tells whether the cell is a number or a date, or text that spells one."""
    if type(cell) is float:
        return True
    if isinstance(cell, str):
        return is_number_text(cell) or date_serial(cell) is not None
    return not (is_blank(cell) or isinstance(cell, bool) or error_value(cell))


def is_heading(cell: Any) -> bool:
    """Tells whether the cell is words, as a header is, and not a number, date, error or typo."""
    if not isinstance(cell, str) or error_value(cell):
        return False
    words = tidy(cell)
    return any(map(str.isalpha, words)) and words[0] not in "0123456789+-.,\u2212"


def refusal(name: str, cell: Any, wanted: str) -> InvalidInput:
    """Returns the error for a cell that does not hold what is `wanted`."""
    if error_value(cell):
        return InvalidInput(f"{name} is {shown(cell)}. Fix the cell that gives this error.")
    if is_error(cell):
        return InvalidInput(f"{name} holds another formula's error message. Fix that cell first.")
    return InvalidInput(f"{name} is {shown(cell)}. Enter {wanted}.")


def _numeric(name: str, cell: Any) -> float | None:
    """Returns the finite number that the cell holds or spells, or None."""
    result = _spelt_number(name, cell) if isinstance(cell, str) else _held_number(cell)
    return result if result is not None and math.isfinite(result) else None


def _spelt_number(name: str, cell: str) -> float | None:
    try:
        return parse_number(tidy(cell))
    except AmbiguousComma as ambiguous:
        as_thousands = str(ambiguous).replace(",", "")
        as_decimal = str(ambiguous).replace(",", ".")
        raise InvalidInput(
            f"{name} is {shown(cell)}, which is ambiguous. Type {as_thousands} or {as_decimal}."
        ) from None


def _held_number(cell: Any) -> float | None:
    if not isinstance(cell, int | float | Decimal | Real):
        return None
    # TRUE is an int to Python, and COM passes errors and omitted arguments as ints.
    if isinstance(cell, bool) or error_value(cell) or is_blank(cell):
        return None
    try:
        return float(cell)
    except (OverflowError, ValueError):  # a huge int, or a signalling Decimal NaN
        return None
