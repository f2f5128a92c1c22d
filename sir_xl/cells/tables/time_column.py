"""A column of times: numbers, dates, or dates as text, which are read a column at a time."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from sir_xl.cells.values import date_text, scalars
from sir_xl.cells.values.kinds import shown, tidy
from sir_xl.solver.core import dates
from sir_xl.solver.core.errors import InvalidInput

_COUNTED = re.compile(r"(?i)(day|week|month|year) ?(-?[0-9]+)")
_DAY_DOT_MONTH = re.compile(r"(0[1-9]|[12][0-9]|3[01])\.(0[1-9]|1[0-2])\.?")
_REMEDY = "Write dates like 2024-01-31."


def is_time(cell: Any) -> bool:
    if scalars.is_quantity(cell):
        return True
    return isinstance(cell, str) and (
        date_text.looks_like_date(tidy(cell)) or bool(_COUNTED.fullmatch(tidy(cell)))
    )


def times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    if all(type(cell) is float and abs(cell) < 1e308 for cell in cells):
        return list(cells)
    if all(isinstance(cell, dt.date) for cell in cells):
        return list(map(dates.serial, cells))
    return _read_each_day_once(cells, places)


def _read_each_day_once(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """A long list has few days, so each day's text is read only where it first stands."""
    firsts: dict[tuple[str | int, bool], int] = {}
    days, clocks = [], []
    for k, cell in enumerate(cells):
        day, seconds = date_text.split_clock(cell) if isinstance(cell, str) else (k, None)
        days.append(firsts.setdefault((day, seconds is None), k))
        clocks.append(seconds)
    rows = list(firsts.values())
    read = dict(zip(rows, _read([cells[k] for k in rows], [places[k] for k in rows]), strict=True))
    midnights = {k: round(read[k] - (clocks[k] or 0) / date_text.DAY) for k in rows}
    return [
        read[k] if seconds is None else date_text.moment(midnights[k], seconds)
        for k, seconds in zip(days, clocks, strict=True)
    ]


def _read(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    texts = {k: tidy(cell) for k, cell in enumerate(cells) if isinstance(cell, str)}
    counted = [_COUNTED.fullmatch(text) for text in texts.values()]
    if (
        len(texts) == len(cells)
        and len({match and match[1].casefold() for match in counted} - {None}) == 1
        and all(counted)
    ):
        return [float(match[2]) for match in counted if match]
    if len(texts) == len(cells) > 2 and all(map(_DAY_DOT_MONTH.fullmatch, texts.values())):
        raise InvalidInput(f"{places[0]} is {shown(cells[0])}, a date without its year. {_REMEDY}")
    iso = {k: date for k, text in texts.items() if (date := dates.iso_date(text)) is not None}
    written = {k: x for k, x in texts.items() if k not in iso and date_text.looks_like_date(x)}
    try:
        read = iso | dict(zip(written, date_text.read_dates([*written.values()]), strict=True))
    except date_text.Unsettled as fault:
        k = list(written)[fault.index]
        raise InvalidInput(f"{places[k]} is {shown(cells[k])}, {fault}. {_REMEDY}") from None
    k = next((k for k in written if re.match(r"[0-9]{1,2}[/-][0-9]", written[k])), -1)
    if k >= 0 and len(texts) < len(cells):
        # A spreadsheet that expects 03/01 turns 01/03 into another day, and leaves 13/03 as text.
        raise InvalidInput(
            f"{places[k]} is the text {shown(cells[k])}, among cells that are not text. Those may "
            f"have day and month swapped: check them. {_REMEDY}"
        )
    return [read[k] if k in read else scalars.time(places[k], cells[k]) for k in range(len(cells))]


def observation_times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Data also come with dates such as 19780131, and never with dates among day numbers."""
    found = times(cells, places)
    if min(found, default=0.0) > 1e7 and any(packed := _unpacked(found)):
        if all(packed):
            return [date for date in packed if date]
        if 2 * packed.count(None) < len(packed):
            k = packed.index(None)
            raise InvalidInput(f"{places[k]} is {shown(cells[k])}, which is not a date. {_REMEDY}")
        return found
    if _are_years_with_weeks(found):
        raise InvalidInput(
            f"{places[0]} is {shown(cells[0])}, a year with a week or a month. Give each row its "
            "date, or number the rows' weeks straight through."
        )
    for day_number, date in pairwise(sorted(set(found))):
        if dates.is_date_beside(date, day_number):
            early, late = found.index(day_number), found.index(date)
            raise InvalidInput(
                f"{places[late]} is {dates.shown_time(found[late])}, but {places[early]} is "
                f"{dates.shown_time(found[early])}. Use dates throughout, or day numbers."
            )
    return found


def _unpacked(found: Sequence[float]) -> list[dates.Date | None]:
    days = {time: dates.packed_date(time) for time in set(found)}
    return [days[time] for time in found]


def _are_years_with_weeks(found: Sequence[float]) -> bool:
    """Within one year 202051, 202052 count weeks well enough, but 202101 does not follow them."""
    plausible = all(190_000 < time < 210_000 and time % 100 in range(1, 54) for time in found)
    return plausible and len({time // 100 for time in found}) > 1
