"""Reads dates that cells hold as text, in any spelling that they settle among themselves.

The text 03/01/2024 may be in January or in March. So each text is read in every order of year,
month and day that it allows, and a column takes the one order that suits all of its texts.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from sir_xl.solver.core.dates import Date, date_of, week_end

# Each month's names and their usual abbreviations, in English, French, German and Spanish.
_MONTHS = (
    "jan|january|janv|janvier|januar|jän|jänner|ene|enero",
    "feb|february|f[eé]v|f[eé]vr|f[eé]vrier|febr|februar|febrero",
    "mar|march|mars|mär|märz|marz|maerz|mrz|marzo",
    "apr|april|avr|avril|abr|abril",
    "may|mai|mayo",
    "jun|june|juin|juni|junio",
    "jul|july|juil|juill|juillet|juli|julio",
    "aug|august|ao[uû]|ao[uû]t|ago|agos|agosto",
    "sep|sept|september|septembre|septiembre",
    "oct|october|octobre|okt|oktober|octubre",
    "nov|november|novembre|noviembre",
    "d[eé]c|december|d[eé]cembre|dez|dezember|dic|diciembre",
)
# The number of the group that matches is that of the month.
_MONTH = re.compile("|".join(f"({spellings})" for spellings in _MONTHS))
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?)\b\.?,? *"
)
# A time of day at the end of the text. Its time zone is ignored.
_CLOCK = re.compile(
    r"[t ,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: ?(?:z|utc|[+-]\d\d:?\d\d))?$",
    re.IGNORECASE,
)
# As in "1st of May".
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_WORDS = re.compile(r"[^\W\d]+")
_NUMBERS = re.compile(r"[0-9]+")
_NEVER_IN_A_DATE = re.compile(r"[^\w ,./-]")
# Two or three numbers, with the same mark between them.
_IN_FIGURES = re.compile(r"[0-9]+ ?([./-]) ?[0-9]+(?: ?\1 ?[0-9]+)?\.?")
_WEEK = re.compile(r"([0-9]{4})-?W([0-9]{2})")
# No date has more characters, and the patterns stay quick.
_LONGEST = 60
# The seconds in a day.
DAY = 86_400

# Where the year, month and day are among a date's three numbers.
_Order = tuple[int, int, int]
_YEAR_FIRST = (0, 1, 2)
_DAY_FIRST = (2, 1, 0)
_MONTH_FIRST = (2, 0, 1)
_ORDERS = (_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST)
# The date that a text spells in each order. If its spelling settles the order, the key is None.
_Readings = dict[_Order | None, Date]

# Excel's rule for a year of two digits: 29 is 2029, and 30 is 1930.
_PIVOT = 30
# A number up to this is not meant as a year.
_TOO_EARLY = 1500
# Nobody counts an outbreak once a year, so a reading with gaps this long is the wrong one.
_TOO_SPARSE = 300


class Unsettled(ValueError):
    """The text at `index` is meant as a date, but which is not clear. The message says why."""

    def __init__(self, index: int, why: str) -> None:
        super().__init__(why)
        self.index = index


class _Fields(NamedTuple):
    """A date's numbers as they are written, but with that of a named month in second place."""

    numbers: list[str]
    month_is_named: bool
    seconds: float  # the time of day


def looks_like_date(text: str) -> bool:
    """Tells whether text in a column of times is meant as a date, even one as partial as 01/03."""
    if is_week(text):
        return True
    fields = _fields(text)
    if fields is None:
        return False
    # Two numbers alone may also be a decimal, 1.3, or a range, 1-3.
    return len(fields.numbers) == 3 or fields.month_is_named or "/" in text


def is_week(text: str) -> bool:
    """Tells whether the text is a year with a week, such as 2024-W05."""
    return bool(_WEEK.fullmatch(text))


def split_clock(text: str) -> tuple[str, float | None]:
    """Returns the text before a time of day, and that time in seconds, or None if there is none."""
    if ":" not in text or len(text) > _LONGEST:
        return text, None
    clock = _CLOCK.search(text)
    if not clock:
        return text, None
    hour, minute, second, am_or_pm = clock.groups()
    hours = int(hour)
    if am_or_pm:
        hours %= 12
        if am_or_pm.lower() == "pm":
            hours += 12
    return text[: clock.start()], 3600 * hours + 60 * int(minute) + float(second or 0)


def moment(day: float, seconds: float) -> Date:
    """Returns the serial number of a time of day on a given day.

    It is worked in seconds, so that one moment has one serial number however it is written.
    """
    return Date((day * DAY + seconds) / DAY)


def possible_dates(text: str) -> set[Date]:
    """Returns every date that one text could mean. On its own, even 1.2.2024 could be either."""
    try:
        return set(_readings(0, text.replace(".", "/"), _week_calendar([text])).values())
    except Unsettled:
        return set()


def only_date(text: str) -> Date | None:
    """Returns the date that one text means, or None if it could mean several or none."""
    possible = possible_dates(text)
    return possible.pop() if len(possible) == 1 else None


def read_dates(texts: Sequence[str]) -> list[Date]:
    """Returns the dates in a column of texts, which must all look like dates. Raises Unsettled.

    Those with the day and month in figures must share one order.
    """
    calendar = _week_calendar(texts)
    readings = [_readings(index, text, calendar) for index, text in enumerate(texts)]
    columns = []
    for order in _ORDERS:
        column = _in_one_order(readings, order)
        if column is not None and column not in columns:
            columns.append(column)
    if not columns:
        # The last of the texts that allow the fewest orders is named.
        index = min(reversed(range(len(texts))), key=lambda index: len(readings[index]))
        raise Unsettled(
            index, "and the dates do not agree on whether the day or the month comes first"
        )
    if len(columns) > 1:
        plausible = [column for column in columns if _usual_gap(column) < _TOO_SPARSE]
        columns = plausible or columns
    for index, dates in enumerate(zip(*columns, strict=True)):
        if len(set(dates)) > 1:
            raise Unsettled(index, "and no date shows whether the day or the month comes first")
    return columns[0]


def _in_one_order(readings: Sequence[_Readings], order: _Order) -> list[Date] | None:
    """Returns the column's dates in this order, or None if one of its texts does not allow it."""
    column = []
    for by_order in readings:
        date = by_order.get(order, by_order.get(None))
        if date is None:
            return None
        column.append(date)
    return column


def _usual_gap(column: Sequence[float]) -> float:
    """Returns the median number of days from one date to the next."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(set(column)))]
    return median(gaps) if gaps else 0.0


def _fields(text: str) -> _Fields | None:
    """Takes the text of a date apart, or returns None if it is no date."""
    if len(text) > _LONGEST:
        return None
    text, seconds = split_clock(_WEEKDAY.sub("", text.casefold()))
    text = _FILLERS.sub("", text)
    words = _WORDS.findall(text)
    numbers = _NUMBERS.findall(text)
    if _NEVER_IN_A_DATE.search(text) or len(words) > 1 or any(len(n) > 4 for n in numbers):
        return None
    if not words:
        has_thousands = len(numbers) == 3 and len(numbers[1]) > 2  # as 1.250.000 has
        if has_thousands or not _IN_FIGURES.fullmatch(text):
            return None
        return _Fields(numbers, False, seconds or 0.0)
    month = _MONTH.fullmatch(words[0])
    if not month or len(numbers) not in (1, 2):
        return None
    numbers.insert(1, str(month.lastindex))
    return _Fields(numbers, True, seconds or 0.0)


def _readings(index: int, text: str, calendar: str) -> _Readings:
    """Returns the date that a text spells in each order that it allows, or raises Unsettled."""
    if is_week(text):
        return {None: _week_as_date(index, text, calendar)}
    fields = _fields(text)
    if fields is None or len(fields.numbers) < 3:
        raise Unsettled(index, "which is a date without its year or its day")
    orders: Sequence[_Order] = _ORDERS
    if len(fields.numbers[0]) == 4:
        orders = [_YEAR_FIRST]
    elif fields.month_is_named or "." in text.split(" ")[0]:
        orders = [_DAY_FIRST]
    readings: _Readings = {}
    for order in orders:
        date = _date_in_order(fields.numbers, order)
        if date is not None:
            key = order if len(orders) > 1 else None
            readings[key] = moment(date, fields.seconds)
    if not readings:
        raise Unsettled(index, "which is not a date in the calendar")
    return readings


def _date_in_order(numbers: Sequence[str], order: _Order) -> Date | None:
    year_text, month_text, day_text = (numbers[position] for position in order)
    year = int(year_text)
    if len(year_text) == 2:
        year += 2000 if year < _PIVOT else 1900
    return date_of(year, int(month_text), int(day_text)) if year > _TOO_EARLY else None


def _week_calendar(texts: Sequence[str]) -> str:
    """Returns "ISO", unless one of the texts is a week 53 that only the "MMWR" calendar has."""
    for text in texts:
        if is_week(text) and _week_end(text, "ISO") is None and _week_end(text, "MMWR"):
            return "MMWR"
    return "ISO"


def _week_as_date(index: int, text: str, calendar: str) -> Date:
    """Returns a week's last day, because every time ends its interval. Raises Unsettled."""
    end = _week_end(text, calendar)
    if end is not None:
        return end
    if _week_end(text, "ISO") is not None:
        raise Unsettled(index, "an ISO week, but another week 53 here is an American one")
    raise Unsettled(index, "but that year has no such week")


def _week_end(text: str, calendar: str) -> Date | None:
    year, week = map(int, _NUMBERS.findall(text))
    return week_end(year, week, calendar) if year > _TOO_EARLY else None
