"""Works out axes' ranges and labels by formulas, so that they can follow the user's cells.

A place along an axis is a share of its length, from 0 to 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sir_xl.solver.core.dates import FIRST_DATE, LAST_DATE, calendar_day
from sir_xl.templates.layout.block import Column
from sir_xl.templates.layout.formulas import (
    ABS,
    AND,
    IF,
    INT,
    MAX,
    MIN,
    POWER,
    ROUND,
    Formula,
    applied,
    constant,
)
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.working import all_rows, step

# The most ticks on each axis. A log scale has one for each power of ten.
_TICKS_ACROSS, _TICKS_UP = 8, 10
# Beyond any number that is drawn.
_HUGE = 1e99
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"


@dataclass(frozen=True)
class Tick:
    """A label and its place. A tick that is not needed has a blank label, at 0."""

    label: Formula
    place: Formula


@dataclass(frozen=True)
class Axis:
    """An axis from `start` to `start + length`, which count powers of ten while it `is_log`."""

    start: Formula
    length: Formula
    ticks: list[Tick]
    is_log: Formula
    is_dated: Formula

    def places(self, column: Column) -> Formula:
        """Returns an array formula for where each number of a column lies along the axis.

        All else is #N/A, as is 0 on a log scale.
        """
        cells = all_rows(column)
        scaled = f"IF({self.is_log.text},LOG10({cells.text}+0),{cells.text})"
        place = f"({scaled}-{self.start.text})/{self.length.text}"
        stored = [[self._stored_place(value)] for (value,) in cells.value]
        return Formula(_where_numbers(cells.text, place, "NA()"), stored)

    def _stored_place(self, value: Any) -> float | None:
        if not _is_number(value) or (self.is_log.value and value <= 0):
            return None
        scaled = math.log10(value) if self.is_log.value else value
        return float((scaled - self.start.value) / self.length.value)


def axis_across(working: Panel, columns: Sequence[Column], may_be_dates: bool | Formula) -> Axis:
    """Writes the working of an x axis that ends at the largest number in the columns.

    It shows dates only if both ends can be dates.
    """
    least, most = _extremes(working, columns)
    are_dates = AND(may_be_dates, constant(FIRST_DATE) <= least, most <= LAST_DATE)
    is_dated = step(working, "dates?", IF(are_dates, 1, 0))
    spread = step(working, "spread", IF(most > least, most - least, 1))
    # Dates are wider than numbers, so they get fewer ticks, a day or two or whole weeks apart.
    days = IF(spread <= 5, 1, IF(spread <= 10, 2, 7 * _rounded_up(spread / 35)))
    gap = step(working, "gap", IF(is_dated, days, _round_number(working, spread / 6)))
    start = step(working, "start", IF(is_dated, INT(least), gap * _rounded_down(least / gap)))
    length = step(working, "length", least + spread - start)
    ticks = []
    for k in range(_TICKS_ACROSS):
        value = step(working, "tick", start + k * gap)
        # A year such as 2026 gets no comma.
        label = IF(is_dated, _date_text(value), _number_text(value, commas_above=9999))
        ticks.append(_tick(label, k * gap / length))
    return Axis(start, length, ticks, constant(False), is_dated)


def axis_up(working: Panel, columns: Sequence[Column], is_log: Formula) -> Axis:
    """Writes the working of a y axis that takes in 0 and every number in the columns.

    On a log scale it takes in the top nine powers of ten, at most.
    """
    least, most = _extremes(working, columns)
    is_log = step(working, "log?", IF(is_log, 1, 0))

    low, high = MIN(least, 0), MAX(most, 0)
    spread = step(working, "spread", IF(high > low, high - low, 1))
    round_gap = _round_number(working, spread / 7)
    gap = step(working, "gap", IF(is_log, 1, round_gap))

    smallest = step(working, "above 0", _smallest_positive(columns), is_array=True)
    top_power = _rounded_up(_log10(IF(most > 0, most, 1)))
    end = step(working, "end", IF(is_log, top_power, gap * _rounded_up((low + spread) / gap)))
    bottom_power = MAX(MIN(_rounded_down(_log10(smallest)), end - 1), end - (_TICKS_UP - 1))
    start = step(working, "start", IF(is_log, bottom_power, gap * _rounded_down(low / gap)))
    length = step(working, "length", end - start)
    ticks = []
    for k in range(_TICKS_UP):
        level = start + k * gap
        value = step(working, "tick", IF(is_log, POWER(10, IF(is_log, level, 0)), level))
        ticks.append(_tick(_number_text(value, commas_above=999), k * gap / length))
    return Axis(start, length, ticks, is_log, constant(False))


def _tick(label: Formula, place: Formula) -> Tick:
    is_on_axis = ROUND(place, 9) <= 1
    # Given an empty name, a chart would make one up.
    return Tick(IF(is_on_axis, label, " "), IF(is_on_axis, MIN(place, 1), 0))


def _extremes(working: Panel, columns: Sequence[Column]) -> tuple[Formula, Formula]:
    """Writes the least and the greatest number in the columns. Both are 0 if there is none."""
    numbers = _numbers(columns)
    minimum = Formula(f"MIN({_numbers_or(_HUGE, columns)})", min(numbers, default=_HUGE))
    maximum = Formula(f"MAX({_numbers_or(-_HUGE, columns)})", max(numbers, default=-_HUGE))
    least = step(working, "min", minimum, is_array=True)
    most = step(working, "max", maximum, is_array=True)
    has_numbers = least <= most
    return (
        step(working, "least", IF(has_numbers, least, 0)),
        step(working, "most", IF(has_numbers, most, 0)),
    )


def _numbers_or(otherwise: float, columns: Sequence[Column]) -> str:
    """Returns the columns as a call's arguments, with `otherwise` for all but their numbers."""
    ranges = [column.cells.text for column in columns]
    return ",".join(_where_numbers(cells, f"{cells}+0", f"{otherwise:G}") for cells in ranges)


def _where_numbers(cells: str, result: str, otherwise: str) -> str:
    """Returns an array formula's text that gives `otherwise` for each blank, word or error.

    `result` must do arithmetic on the cells, which is what makes an error of a word.
    """
    return f'IFERROR(IF({cells}="",{otherwise},{result}),{otherwise})'


def _smallest_positive(columns: Sequence[Column]) -> Formula:
    ranges = [column.cells.text for column in columns]
    parts = [f"IFERROR(IF({cells}+0>0,{cells}+0,{_HUGE:G}),{_HUGE:G})" for cells in ranges]
    positive = [number for number in _numbers(columns) if number > 0]
    return Formula(f"MIN({','.join(parts)})", min(positive, default=_HUGE))


def _round_number(working: Panel, least: Formula) -> Formula:
    """Returns the first of 0.1, 0.2, 0.5, 1, 2, 5, 10 and so on that is `least` or more."""
    power = step(working, "power", POWER(10, _rounded_down(_log10(least))))
    ratio = step(working, "ratio", ROUND(least / power, 9))
    return power * IF(ratio <= 1, 1, IF(ratio <= 2, 2, IF(ratio <= 5, 5, 10)))


def _rounded_down(number: Formula) -> Formula:
    """Rounds down, but keeps 2.9999999999, which stands for 3, from going down to 2."""
    return INT(ROUND(number, 9))


def _rounded_up(number: Formula) -> Formula:
    return 0 - _rounded_down(0 - number)


def _log10(number: Formula) -> Formula:
    return applied("LOG10", math.log10, number)


def _number_text(number: Formula, commas_above: int) -> Formula:
    """Returns a number as text, such as 0.5 or 20,000.

    TEXT is not used, since its codes differ from language to language.
    """
    with_commas = applied("FIXED", lambda value, _: f"{value:,.0f}", number, 0)
    plain = Formula(f'ROUND({number.text},14)&""', f"{round(number.value, 14):.12g}")
    is_large_and_whole = AND(
        ABS(number) > commas_above, ROUND(number - ROUND(number, 0), 6).equals(0)
    )
    return IF(is_large_and_whole, with_commas, plain)


def _date_text(time: Formula) -> Formula:
    """Returns a date as text, such as 3 Mar, with the year on a line below."""
    cell = time.text
    text = f'DAY({cell})&" "&MID("{_MONTHS}",3*MONTH({cell})-2,3)&CHAR(10)&YEAR({cell})'
    if not FIRST_DATE <= time.value <= LAST_DATE:
        return Formula(text, "")
    day = calendar_day(time.value)
    return Formula(text, f"{day.day} {_MONTHS[3 * day.month - 3 : 3 * day.month]}\n{day.year}")


def _numbers(columns: Sequence[Column]) -> list[float]:
    return [value for column in columns for value in column.values if _is_number(value)]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)
