"""A column of times: numbers, dates, or dates as text, which are read a column at a time."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from sir_xl.cells.values import date_text, scalars
from sir_xl.cells.values.kinds import date_serial, shown, tidy
from sir_xl.solver import dates
from sir_xl.solver.errors import InvalidInput

_COUNTED = re.compile(r"(?i)(day|week|month|year) ?(-?[0-9]+)")
_DAY_DOT_MONTH = re.compile(r"(0[1-9]|[12][0-9]|3[01])\.(0[1-9]|1[0-2])\.?")
# What a header calls each, and the last number of a year.
_CALENDAR = {
    "week": (r"week|wk|woche|\bkw\b|semaine|semana", (52, 53)),
    "month": (r"month|monat|\bmois\b|\bmes\b", (12,)),
}
_REMEDY = "Write dates like 2024-01-31."


def is_time(cell: Any) -> bool:
    if isinstance(cell, str) and (_is_written(cell) or _COUNTED.fullmatch(tidy(cell))):
        return True
    return scalars.is_quantity(cell)


def times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    if all(type(cell) is float and abs(cell) < 1e308 for cell in cells):
        return list(cells)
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
    written = {k: text for k, text in texts.items() if _is_written(text)}
    try:
        read = dict(zip(written, date_text.read_dates([*written.values()]), strict=True))
    except date_text.Unsettled as fault:
        k = list(written)[fault.index]
        raise InvalidInput(f"{places[k]} is {shown(cells[k])}, {fault}. {_REMEDY}") from None
    in_figures = [k for k in written if re.match(r"[0-9]{1,2}[/-][0-9]", written[k])]
    if in_figures and len(texts) < len(cells):
        k = in_figures[0]
        # A spreadsheet that expects 03/01 turns 01/03 into another day, and leaves 13/03 as text.
        raise InvalidInput(
            f"{places[k]} is the text {shown(cells[k])}, among cells that are not text. Those may "
            f"have day and month swapped: check them. {_REMEDY}"
        )
    return [read[k] if k in read else scalars.time(places[k], cells[k]) for k in range(len(cells))]


def observation_times(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Data also come with dates such as 19780131, and never with dates among day numbers."""
    found = times(cells, places)
    packed = list(map(dates.packed_date, found))
    if any(packed) and min(found) > 1e7:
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
    order = sorted(range(len(found)), key=found.__getitem__)
    for early, late in pairwise(order):
        if dates.is_date_beside(found[late], found[early]):
            raise InvalidInput(
                f"{places[late]} is {dates.shown_time(found[late])}, but {places[early]} is "
                f"{dates.shown_time(found[early])}. Use dates throughout, or day numbers."
            )
    return found


def refuse_restart(found: Sequence[float], places: Sequence[str], labels: Sequence[Any]) -> None:
    """Weeks or months of the calendar, which start again at New Year, are no times."""
    header = " ".join(label[:200] for label in labels if isinstance(label, str))
    distinct = sorted(set(found))
    for name, (words, lasts) in _CALENDAR.items():
        if not distinct or distinct[-1] not in lasts or distinct[0] not in (0, 1):
            continue
        falls = [k for k in range(1, len(found)) if abs(found[k] - found[k - 1]) >= lasts[0] - 1]
        steps = {b - a for a, b in pairwise(found) if abs(b - a) < lasts[0] - 1}
        is_in_order = bool(falls) and (steps <= {0, 1, 2} or steps <= {0, -1, -2})
        if re.search(words, header, re.IGNORECASE):
            has_hole = max(b - a for a, b in pairwise(distinct)) > lasts[0] / 3
            starts_again = is_in_order or has_hole
        else:  # groups stacked under one another start again too, but from where they began
            starts_again = name == "week" and is_in_order and distinct[0] < found[0] < distinct[-1]
        if starts_again:
            k = found.index(distinct[0])
            if is_in_order:
                k = min(falls[0] - 1, falls[0], key=found.__getitem__)
            raise InvalidInput(
                f"{places[k]} is {found[k]:g}, so the {name} numbers start again after "
                f"{distinct[-1]:g}. Number the {name}s straight through ({distinct[-1]:g}, "
                f"{distinct[-1] + 1:g}, ...), or give each row its date."
            )


def _is_written(text: str) -> bool:
    return date_serial(text) is None and date_text.looks_like_date(tidy(text))


def _are_years_with_weeks(found: Sequence[float]) -> bool:
    """Within one year 202051, 202052 count weeks well enough, but 202101 does not follow them."""
    plausible = all(190_000 < time < 210_000 and time % 100 in range(1, 54) for time in found)
    return plausible and len({time // 100 for time in found}) > 1
