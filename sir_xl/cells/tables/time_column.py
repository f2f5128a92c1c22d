"""Reads a column of times: numbers, dates, or dates as text.

A column is read as a whole, since one date may show whether another has its day or month first.
Throughout, `places` name the cells in messages.
"""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from sir_xl.cells.values import date_text, scalars
from sir_xl.cells.values.kinds import shown, tidy
from sir_xl.solver.core import dates
from sir_xl.solver.core.errors import InvalidInput

# Such as "Day 3".
_NUMBERED = re.compile(r"(?i)(day|week|month|year) ?(-?[0-9]+)")
# Such as 31.01, which would otherwise pass for a number.
_DAY_DOT_MONTH = re.compile(r"(0[1-9]|[12][0-9]|3[01])\.(0[1-9]|1[0-2])\.?")
_STARTS_WITH_DAY_OR_MONTH = re.compile(r"[0-9]{1,2}[/-][0-9]")
# A date such as 19780131 has eight digits.
_LEAST_PACKED_DATE = 1e7
_REMEDY = "Write dates like 2024-01-31."


def is_time(cell: Any) -> bool:
    """Tells whether the cell is a number or a date, or text such as "31 Jan" or "Day 3"."""
    if scalars.is_quantity(cell):
        return True
    if not isinstance(cell, str):
        return False
    text = tidy(cell)
    return date_text.looks_like_date(text) or bool(_NUMBERED.fullmatch(text))


def times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Returns the time in each cell, with dates as serial numbers."""
    if all(type(cell) is float and abs(cell) < 1e308 for cell in cells):
        return list(cells)
    if all(isinstance(cell, dt.date) for cell in cells):
        return list(map(dates.serial, cells))
    return _read_each_day_once(cells, places)


def observation_times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Returns the times of data, as `times` does, with the rules that only data need.

    Data also come with dates such as 19780131, and never with dates among day numbers.
    """
    numbers = times(cells, places)
    if min(numbers, default=0.0) > _LEAST_PACKED_DATE:
        return _unpacked(numbers, cells, places)
    if _are_years_with_weeks(numbers):
        raise InvalidInput(
            f"{places[0]} is {shown(cells[0])}, a year with a week or a month. Give each row its "
            "date, or number the rows' weeks straight through."
        )
    _refuse_dates_among_day_numbers(numbers, places)
    return numbers


def _read_each_day_once(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Reads each day's text only where it first stands, since a long list has few days."""
    # The key is a day's text, or the index of a cell that is not text; and whether it has no clock.
    first_row_of: dict[tuple[str | int, bool], int] = {}
    first_rows = []  # for each cell, the first row with the same day
    clocks = []  # for each cell, its time of day in seconds, or None
    for row, cell in enumerate(cells):
        day: str | int = row
        seconds = None
        if isinstance(cell, str):
            day, seconds = date_text.split_clock(cell)
        first_rows.append(first_row_of.setdefault((day, seconds is None), row))
        clocks.append(seconds)

    rows = list(first_row_of.values())
    first_times = _read([cells[row] for row in rows], [places[row] for row in rows])
    time_in = dict(zip(rows, first_times, strict=True))
    midnight_of = {row: round(time_in[row] - (clocks[row] or 0) / date_text.DAY) for row in rows}
    return [
        time_in[row] if seconds is None else date_text.moment(midnight_of[row], seconds)
        for row, seconds in zip(first_rows, clocks, strict=True)
    ]


def _read(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Reads cells of any kind."""
    texts = {row: tidy(cell) for row, cell in enumerate(cells) if isinstance(cell, str)}
    if len(texts) == len(cells):
        numbered = _numbered_times(list(texts.values()))
        if numbered is not None:
            return numbered
        if len(cells) > 2 and all(map(_DAY_DOT_MONTH.fullmatch, texts.values())):
            raise InvalidInput(
                f"{places[0]} is {shown(cells[0])}, a date without its year. {_REMEDY}"
            )
    date_in = _dates_in_text(texts, cells, places)
    return [
        date_in[row] if row in date_in else scalars.time(places[row], cell)
        for row, cell in enumerate(cells)
    ]


def _numbered_times(texts: Sequence[str]) -> list[float] | None:
    """Returns the numbers of "Day 1", "Day 2" and so on, if every text has the same unit."""
    units = set()
    numbers = []
    for text in texts:
        match = _NUMBERED.fullmatch(text)
        if match is None:
            return None
        units.add(match[1].casefold())
        numbers.append(float(match[2]))
    return numbers if len(units) == 1 else None


def _dates_in_text(
    texts: Mapping[int, str], cells: Sequence[Any], places: Sequence[str]
) -> dict[int, dates.Date]:
    """Reads those of the texts that are dates. Both they and the result are by row."""
    date_in = {}
    written = {}  # the dates in any spelling other than 2024-01-31
    for row, text in texts.items():
        date = dates.iso_date(text)
        if date is not None:
            date_in[row] = date
        elif date_text.looks_like_date(text):
            written[row] = text
    try:
        settled = date_text.read_dates(list(written.values()))
    except date_text.Unsettled as fault:
        row = list(written)[fault.index]
        raise InvalidInput(f"{places[row]} is {shown(cells[row])}, {fault}. {_REMEDY}") from None
    date_in.update(zip(written, settled, strict=True))

    if len(texts) < len(cells):
        # A spreadsheet that expects 03/01 turns 01/03 into another day, and leaves 13/03 as text.
        for row, text in written.items():
            if _STARTS_WITH_DAY_OR_MONTH.match(text):
                raise InvalidInput(
                    f"{places[row]} is the text {shown(cells[row])}, among cells that are not "
                    f"text. Those may have day and month swapped: check them. {_REMEDY}"
                )
    return date_in


def _unpacked(numbers: list[float], cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Returns the dates that numbers such as 19780131 spell, or the numbers if most spell none."""
    date_of = {number: dates.packed_date(number) for number in set(numbers)}
    unpacked = [date_of[number] for number in numbers]
    if None not in unpacked:
        return [date for date in unpacked if date is not None]
    if 2 * unpacked.count(None) < len(unpacked):
        row = unpacked.index(None)
        raise InvalidInput(f"{places[row]} is {shown(cells[row])}, which is not a date. {_REMEDY}")
    return numbers


def _are_years_with_weeks(numbers: Sequence[float]) -> bool:
    """Tells whether the numbers are like 202052, and from more than one year.

    Within one year 202051, 202052 count weeks well enough, but 202101 does not follow them.
    """
    for number in numbers:
        if not (190_000 < number < 210_000 and number % 100 in range(1, 54)):
            return False
    return len({number // 100 for number in numbers}) > 1


def _refuse_dates_among_day_numbers(numbers: list[float], places: Sequence[str]) -> None:
    for earlier, later in pairwise(sorted(set(numbers))):
        if dates.is_date_beside(later, earlier):
            date_row, day_row = numbers.index(later), numbers.index(earlier)
            raise InvalidInput(
                f"{places[date_row]} is {dates.shown_time(numbers[date_row])}, but "
                f"{places[day_row]} is {dates.shown_time(numbers[day_row])}. "
                "Use dates throughout, or day numbers."
            )
