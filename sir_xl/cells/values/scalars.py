"""Arguments that are one number, one time or one word."""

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

POINTED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


def number(name: str, value: Any) -> float:
    """A count or a rate."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is not None:
        return result
    if (date := date_serial(cell)) is not None:
        raise dates.typed_fraction(name, date)
    raise refusal(name, cell, "a number")


def rate(name: str, value: Any) -> float:
    """A rate or a step. Lite and Calc pass a date as a plain number, so its size must tell."""
    result = number(name, value)
    if dates.is_typed_fraction(result):
        raise dates.typed_fraction(name, result)
    return result


def people(name: str, value: Any) -> float:
    """A number of people, for which the text 9.990 is as ambiguous as 9,990."""
    result = number(name, value)
    cell = None if type(value) is float else single(name, value)
    if isinstance(cell, str) and POINTED_THOUSANDS.fullmatch(typed := tidy(cell)):
        raise InvalidInput(
            f"{name} is {shown(cell)}, where the point may mark thousands. "
            f"Type {typed.replace('.', '')}, or {result:g} as a number and not as text."
        )
    return result


def time(name: str, value: Any) -> float:
    """A number, or a date as its serial number."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is None:
        result = date_serial(cell)
    if result is None and isinstance(cell, str):
        possible = date_text.possible_dates(tidy(cell))
        result = possible.pop() if len(possible) == 1 else None
    if result is None:
        raise refusal(name, cell, "a number or a date (as text, write a date like 2024-01-31)")
    return result


def optional_number(name: str, value: Any) -> float | None:
    return None if value is None else number(name, value)


def optional_rate(name: str, value: Any) -> float | None:
    return None if value is None else rate(name, value)


def optional_time(name: str, value: Any) -> float | None:
    return None if value is None else time(name, value)


def text(name: str, value: Any, wanted: str) -> str:
    cell = single(name, value)
    if not isinstance(cell, str) or is_blank(cell) or error_value(cell):
        raise refusal(name, cell, wanted)
    return tidy(cell)


def optional_text(name: str, value: Any, wanted: str) -> str | None:
    return None if value is None else text(name, value, wanted)


def option(name: str, value: Any, options: Sequence[str]) -> str:
    """One of `options`, typed in any letter case."""
    if type(value) is str and value in options:
        return value
    return checks.choice(name, text(name, value, f'a name such as "{options[0]}"'), options)


def is_number_text(cell: str) -> bool:
    try:
        return parse_number(tidy(cell)) is not None
    except AmbiguousComma:
        return True


def is_quantity(cell: Any) -> bool:
    """Whether the cell is a number or a date, or text that spells one."""
    if type(cell) is float:
        return True
    if isinstance(cell, str):
        return is_number_text(cell) or date_serial(cell) is not None
    return not (is_blank(cell) or isinstance(cell, bool) or error_value(cell))


def is_heading(cell: Any) -> bool:
    """Whether the cell is words, as a header is, and not a number, date or error, or a typo."""
    if not isinstance(cell, str) or error_value(cell):
        return False
    words = tidy(cell)
    return any(map(str.isalpha, words)) and words[0] not in "0123456789+-.,\u2212"


def refusal(name: str, cell: Any, wanted: str) -> InvalidInput:
    if error_value(cell):
        return InvalidInput(f"{name} is {shown(cell)}. Fix the cell that gives this error.")
    if is_error(cell):
        return InvalidInput(f"{name} holds another formula's error message. Fix that cell first.")
    return InvalidInput(f"{name} is {shown(cell)}. Enter {wanted}.")


def _numeric(name: str, cell: Any) -> float | None:
    result: float | None = None
    if isinstance(cell, str):
        try:
            result = parse_number(tidy(cell))
        except AmbiguousComma as ambiguous:
            typed = str(ambiguous)
            raise InvalidInput(
                f"{name} is {shown(cell)}, which is ambiguous. "
                f"Type {typed.replace(',', '')} or {typed.replace(',', '.')}."
            ) from None
    elif isinstance(cell, int | float | Decimal | Real):
        if isinstance(cell, bool) or error_value(cell) or is_blank(cell):
            return None
        try:
            result = float(cell)
        except (OverflowError, ValueError):  # a huge int, or a signalling Decimal NaN
            return None
    return result if result is not None and math.isfinite(result) else None
