"""Dates that cells hold as text, in any spelling that they settle among themselves."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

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
_MONTH = re.compile("|".join(f"({spellings})" for spellings in _MONTHS))
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?)\b\.?,? *"
)
_CLOCK = re.compile(
    r"[t ,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?: ?(?:z|utc|[+-]\d\d:?\d\d))?$",
    re.IGNORECASE,
)
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_WORDS, _NUMBERS, _FOREIGN = map(re.compile, (r"[^\W\d]+", r"[0-9]+", r"[^\w ,./-]"))
_IN_FIGURES = re.compile(r"[0-9]+ ?([./-]) ?[0-9]+(?: ?\1 ?[0-9]+)?\.?")
_WEEK = re.compile(r"([0-9]{4})-?W([0-9]{2})")
_LONGEST = 60
DAY = 86_400
# Where the year, month and day are among a date's three numbers.
_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST = (0, 1, 2), (2, 1, 0), (2, 0, 1)
_Order = tuple[int, int, int]
# Excel's rule for a year of two digits: 29 is 2029, and 30 is 1930.
_PIVOT = 30
# Nobody counts an outbreak once a year, so a reading with gaps this long is the wrong one.
_TOO_SPARSE = 300


class Unsettled(ValueError):
    """The text at `index` is meant as a date, but which is not clear. The message says why."""

    def __init__(self, index: int, why: str) -> None:
        super().__init__(why)
        self.index = index


def looks_like_date(text: str) -> bool:
    """In a column of times, this is true of 01/03 too."""
    if is_week(text):
        return True
    fields = _fields(text)
    return (
        fields is not None
        and (len(fields[0]) == 3 or fields[1] or "/" in text)
        and len(fields[0]) > 1
    )


def is_week(text: str) -> bool:
    """Whether the text is a year with a week, such as 2024-W05."""
    return bool(_WEEK.fullmatch(text))


def split_clock(text: str) -> tuple[str, float | None]:
    """The text before a time of day, and that time in seconds, if there is one."""
    clock = _CLOCK.search(text) if ":" in text and len(text) <= _LONGEST else None
    if not clock:
        return text, None
    hour, minute, second, half = clock.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return text[: clock.start()], 3600 * hours + 60 * int(minute) + float(second or 0)


def moment(day: float, seconds: float) -> Date:
    """Worked in seconds, so that one moment has one serial number however it is written."""
    return Date((day * DAY + seconds) / DAY)


def possible_dates(text: str) -> set[Date]:
    """On its own, even 1.2.2024 could be either way round."""
    try:
        return set(_readings(0, text.replace(".", "/"), _week_calendar([text])).values())
    except Unsettled:
        return set()


def read_dates(texts: Sequence[str]) -> list[Date]:
    """Every text must look like a date. Those with the day and month in figures share one order."""
    calendar = _week_calendar(texts)
    readings = [_readings(index, text, calendar) for index, text in enumerate(texts)]
    columns: list[list[Date | None]] = []
    for order in (_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST):
        column = [one.get(order, one.get(None)) for one in readings]
        if None not in column and column not in columns:
            columns.append(column)
    settled = [[date for date in column if date is not None] for column in columns]
    if len(settled) > 1:
        settled = [column for column in settled if _usual_gap(column) < _TOO_SPARSE] or settled
    if len(settled) == 1:
        return settled[0]
    if settled:
        index = next(k for k, pair in enumerate(zip(*settled, strict=True)) if len(set(pair)) > 1)
        raise Unsettled(index, "and no date shows whether the day or the month comes first")
    index = max(k for k, one in enumerate(readings) if len(one) == min(map(len, readings)))
    raise Unsettled(index, "and the dates do not agree on whether the day or the month comes first")


def _fields(text: str) -> tuple[list[str], bool, float] | None:
    """The numbers, a named month's in the middle; whether it was named; the time of day."""
    if len(text) > _LONGEST:
        return None
    text, seconds = split_clock(_WEEKDAY.sub("", text.casefold()))
    text = _FILLERS.sub("", text)
    words, numbers = _WORDS.findall(text), _NUMBERS.findall(text)
    if _FOREIGN.search(text) or len(words) > 1 or any(len(n) > 4 for n in numbers):
        return None
    if not words:
        spelt = _IN_FIGURES.fullmatch(text)
        grouped = len(numbers) == 3 and len(numbers[1]) > 2
        return (numbers, False, seconds or 0.0) if spelt and not grouped else None
    month = _MONTH.fullmatch(words[0])
    if not month or not 1 <= len(numbers) <= 2:
        return None
    return [numbers[0], str(month.lastindex), *numbers[1:]], True, seconds or 0.0


def _week_calendar(texts: Sequence[str]) -> str:
    """Weeks are ISO weeks, unless one is a week 53 that only the MMWR calendar has."""
    for text in texts:
        if is_week(text) and _week_end(text, "ISO") is None and _week_end(text, "MMWR"):
            return "MMWR"
    return "ISO"


def _week_end(text: str, calendar: str) -> Date | None:
    year, week = map(int, _NUMBERS.findall(text))
    return week_end(year, week, calendar) if year > 1500 else None


def _readings(index: int, text: str, calendar: str) -> dict[_Order | None, Date]:
    """The date that the text spells in each order; under None, if the text settles itself.

    A week stands at its last day in `calendar`, because every time ends its interval.
    """
    if is_week(text):
        if (end := _week_end(text, calendar)) is not None:
            return {None: end}
        if _week_end(text, "ISO") is not None:
            raise Unsettled(index, "an ISO week, but another week 53 here is an American one")
        raise Unsettled(index, "but that year has no such week")
    numbers, has_name, seconds = _fields(text) or ([], False, 0.0)
    if len(numbers) < 3:
        raise Unsettled(index, "which is a date without its year or its day")
    orders = [_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST]
    if len(numbers[0]) == 4:
        orders = [_YEAR_FIRST]
    elif has_name or "." in text.split(" ")[0]:
        orders = [_DAY_FIRST]
    found: dict[_Order | None, Date] = {}
    for order in orders:
        year, month, day = (int(numbers[k]) for k in order)
        if len(numbers[order[0]]) == 2:
            year += 2000 if year < _PIVOT else 1900
        if year > 1500 and (date := date_of(year, month, day)) is not None:
            found[order if orders[1:] else None] = moment(date, seconds)
    if not found:
        raise Unsettled(index, "which is not a date in the calendar")
    return found


def _usual_gap(column: Sequence[float]) -> float:
    return median([b - a for a, b in pairwise(sorted(set(column)))] or [0.0])
