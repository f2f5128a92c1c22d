"""Dates, which are serial numbers on the time axis."""

import datetime as dt
import re

from sir_xl.solver.core.errors import InvalidInput

# Serial numbers count days from here, in Calc and (from March 1900) in Excel.
_EPOCH = dt.datetime(1899, 12, 30)
# Most hosts pass a date as a plain number, so its size must tell: these are 1954 and 2119.
FIRST_DATE, LAST_DATE = 20_000, 80_000
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.]+Z?)?")
# The day on which each calendar's weeks end, counted from Monday as 0.
_LAST_WEEKDAY = {"ISO": 6, "MMWR": 5}


class Date(float):
    """A serial number that is known to have been a date."""

    __slots__ = ()


def serial(date: dt.date) -> Date:
    """The number that a spreadsheet stores for a date, with the time of day as its fraction."""
    if isinstance(date, dt.datetime):
        return Date((date.replace(tzinfo=None) - _EPOCH) / dt.timedelta(days=1))
    return Date((date - _EPOCH.date()).days)


def calendar_day(time: float) -> dt.date:
    """The day in which a serial number falls."""
    return (_EPOCH + dt.timedelta(days=time)).date()


def is_date(time: float) -> bool:
    """Whether a time is known to be a date, or is of a date's size."""
    return isinstance(time, Date) or FIRST_DATE <= time <= LAST_DATE


def is_typed_fraction(rate: float) -> bool:
    """Whether a rate is the date, from 2020 to 2049, that a spreadsheet makes of a typed 1/7."""
    return 43_831 <= rate <= 54_788 and rate % 1 == 0 and rate % 500 != 0


def typed_fraction(subject: str, date: float) -> InvalidInput:
    """The error for a rate that a spreadsheet has turned into a date."""
    return InvalidInput(
        f"{subject} is {shown_time(date)}. A spreadsheet turns a typed 1/7 into a date: "
        "type =1/7, and format the cell as General."
    )


def is_day_number_beside(time: float, date: float) -> bool:
    """Whether `time` is too far before `date` to be on the same calendar."""
    return is_date(date) and not isinstance(time, Date) and time < date / 2


def is_date_beside(time: float, day_number: float) -> bool:
    """Whether `time` is a date while `day_number` is not.

    A round number, such as 50000, is taken for a far-off day and not for a date.
    """
    return is_day_number_beside(day_number, time) and (isinstance(time, Date) or time % 500 != 0)


def shown_time(time: float) -> str:
    """A time as a message gives it: "a date (2024-01-31)" or "day 12"."""
    if is_date(time) and 0 < time < 1e6:
        return f"a date ({calendar_day(time)})"
    return f"day {time:.10g}"


def date_of(year: int, month: int, day: int) -> Date | None:
    """The serial number of a day, or None if the calendar has no such day."""
    try:
        return serial(dt.date(year, month, day))
    except (ValueError, OverflowError):
        return None


def week_end(year: int, week: int, calendar: str) -> Date | None:
    """The last day of a numbered week, or None if the year has no such week.

    "ISO" weeks run from Monday to Sunday, and the American "MMWR" weeks from Sunday to Saturday.
    In both, a week belongs to the year that holds its fourth day, so week 1 holds 4 January.
    """
    try:
        fourth = dt.date(year, 1, 4)
        to_last_day = (_LAST_WEEKDAY[calendar] - fourth.weekday()) % 7
        end = fourth + dt.timedelta(days=to_last_day, weeks=week - 1)
        middle = end - dt.timedelta(days=3)
    except (ValueError, OverflowError):
        return None
    return serial(end) if middle.year == year else None


def iso_date(text: str) -> Date | None:
    """The date that text such as 2024-01-31 or 2024-01-31T12:00 spells."""
    try:
        return serial(dt.datetime.fromisoformat(text)) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def packed_date(time: float) -> Date | None:
    """The date that a number such as 19780131 spells."""
    if not (18_000_101 <= time <= 22_001_231 and time % 1 == 0):
        return None
    return date_of(int(time) // 10_000, int(time) // 100 % 100, int(time) % 100)
