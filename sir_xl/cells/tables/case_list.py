"""Reads a line list: one column of times, with a row for each case."""

import re
from collections.abc import Sequence
from typing import Any

from sir_xl.cells.tables import repeated_times, time_column
from sir_xl.cells.tables.count_column import is_gap
from sir_xl.cells.values import date_text, ranges, scalars
from sir_xl.cells.values.kinds import is_blank, is_zero, shown, tidy
from sir_xl.solver import InvalidInput
from sir_xl.solver.core import dates

_UNKNOWN = re.compile(r"(?i)unk(nown)?|not (known|stated|available|reported)|none|pending")


def cases(times: Any) -> tuple[list[float], bool]:
    """Returns each case's time, and whether the cases are dated only by their week."""
    column = ranges.vector("times", times)
    start = _first_case(column.cells)
    cells = list(column.cells[start:])
    if not cells:
        raise InvalidInput(
            f"times is {column.shown_first()}. Select a column or a row of times or dates."
        )
    if _is_date(cells[0]):  # among day numbers a 0 is a case, and no blank in disguise
        while len(cells) > 1 and is_zero(cells[-1]):
            del cells[-1]
    places = ranges.Places(f"times {column.counted_by}", range(start + 1, start + len(cells) + 1))
    try:
        case_times = time_column.observation_times(cells, places)
    except InvalidInput:
        undated = [index for index, cell in enumerate(cells) if _is_undated(cell)]
        if not undated:
            raise
        raise InvalidInput(
            f"{places[undated[0]]} is {shown(cells[undated[0]])}, and {len(undated):,} row(s) in "
            "all have no time. Each row is a case, so give those their dates, or delete them."
        ) from None
    repeated_times.refuse_restart(case_times, places, column.cells[: start + 1])
    are_weeks = all(isinstance(cell, str) and date_text.is_week(tidy(cell)) for cell in cells)
    return case_times, are_weeks


def _first_case(cells: Sequence[Any]) -> int:
    """Returns the index after the last title or, if there is none, of the first filled cell.

    A blank under the header is not skipped, since it is a case without its date.
    """
    after_title = None
    leading = 0
    for cell in cells:
        if _is_title(cell):
            after_title = leading + 1
        elif not is_blank(cell):
            break
        leading += 1
    return leading if after_title is None else after_title


def _is_title(cell: Any) -> bool:
    return scalars.is_heading(cell) and not (time_column.is_time(cell) or _is_undated(cell))


def _is_undated(cell: Any) -> bool:
    return is_gap(cell) or (isinstance(cell, str) and bool(_UNKNOWN.fullmatch(tidy(cell))))


def _is_date(cell: Any) -> bool:
    """Tells whether a time is meant as a date, and not as a day number."""
    if isinstance(cell, int | float):
        return dates.is_date(cell)
    return not (isinstance(cell, str) and scalars.is_number_text(cell))
