"""Refuses data whose times come round again, unless the rows are repeats of one observation.

A fit takes two counts at one time for two measurements of the same thing. That would be wrong for
week numbers from two years, or for groups that are stacked in one column.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sir_xl.cells.tables.count_column import is_gap
from sir_xl.cells.tables.reader import Row
from sir_xl.cells.values.kinds import is_blank, shown
from sir_xl.solver import Series
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.incidence import stacked


class _Calendar(NamedTuple):
    """A way to number the parts of a year, which the pattern `words` finds in a header.

    A year's numbers end at one of `year_ends`, as its last rows may be missing.
    """

    unit: str
    words: str
    year_ends: range

    @property
    def shortest_year(self) -> int:
        return self.year_ends[0]


_WEEKS = _Calendar("week", r"(?i)week|wk|woche|\bkw\b|semaine|semana", range(50, 54))
_MONTHS = _Calendar("month", r"(?i)month|monat|\bmois\b|\bmes\b", range(12, 13))
# A year's numbers start at 0 or 1, and its first row may be missing.
_YEAR_STARTS = (0, 1, 2)
# A step of more than this share of a year is a leap from one end of the year to the other.
_LEAP = 0.8
_LONGEST_LABEL = 200


def refuse_restart(times: Sequence[float], places: Sequence[str], labels: Sequence[Any]) -> None:
    """Refuses week or month numbers that start again at New Year.

    `labels` are the cells above the times, which may say that the times are such numbers.
    """
    header = " ".join(label[:_LONGEST_LABEL] for label in labels if isinstance(label, str))
    lowest = min(times, default=0.0)
    highest = max(times, default=0.0)
    for calendar in (_WEEKS, _MONTHS):
        if lowest not in _YEAR_STARTS or highest not in calendar.year_ends:
            continue
        is_named = bool(re.search(calendar.words, header))
        row = _new_year_by_leap(times, calendar, is_named)
        if row is None and is_named:
            row = _new_year_by_gap(times, calendar)
        if row is None:
            continue
        unit = calendar.unit
        message = (
            f"{places[row]} is {times[row]:g}, so the {unit} numbers start again after "
            f"{highest:g}. Number the {unit}s straight through ({highest:g}, {highest + 1:g}, "
            "...), or give each row its date."
        )
        if times[0] in (lowest, highest):
            message += f" If the rows are stacked groups, sort them by {unit}."
        raise InvalidInput(message)


def refuse_groups(
    rows: Sequence[Row], times: Sequence[float], count_column: int, label_column: int, header: Any
) -> None:
    """Refuses two counts at one time with different labels, since they are parts of a whole.

    `header` is the cell above the labels.
    """
    first_at: dict[float, Row] = {}
    for row, time in zip(rows, times, strict=True):
        label = row.original[label_column]
        if is_gap(row.original[count_column]) or is_blank(label):
            continue
        earlier = first_at.setdefault(time, row)
        if earlier.original[label_column] != label:
            column = quoted(header, 20) if isinstance(header, str) and header else "a column"
            raise InvalidInput(
                f"{row.place} has the same time as {earlier.place}, but {column} differs. Add "
                "groups up with SIR_COUNTS and fit its result under your own header, or select "
                'one group. For repeats of one count, head that column "notes".'
            )


def refuse_total_rows(series: Series) -> None:
    """Refuses groups that are stacked with their total, even where no label shows it."""
    distinct_times, time_index = np.unique(series.times, return_inverse=True)
    if len(distinct_times) < len(time_index):
        values = np.array(series.values, dtype=float)
        stacked.refuse_total_among_parts(values, time_index, lambda row: series.places[row])


def refuse_second_clock(
    rows: Sequence[Row], times: Sequence[float], column: int, header: Any
) -> None:
    """Refuses a second column of times that differs where the first does not.

    That is a year beside a week, for example, of which neither is the time alone.
    """
    first_at: dict[float, Row] = {}
    for row, time in zip(rows, times, strict=True):
        earlier = first_at.setdefault(time, row)
        if earlier.original[column] != row.original[column]:
            raise InvalidInput(
                f"{row.place} has the same time as {earlier.place}, but {shown(header)} differs. "
                "Keep one column of times: dates, or numbers that run straight through."
            )


def _new_year_by_leap(times: Sequence[float], calendar: _Calendar, is_named: bool) -> int | None:
    """Finds the first row of a new year in rows that are in order, such as 51, 52, 1, 2.

    The rows may also run backwards. `is_named` says whether a header names the calendar's unit.
    """
    steps = [later - earlier for earlier, later in pairwise(times)]
    longest_step = _LEAP * calendar.shortest_year
    leaps = [index for index, step in enumerate(steps) if abs(step) > longest_step]
    if not leaps:
        return None
    runs_forwards = steps[leaps[0]] < 0
    direction = 1 if runs_forwards else -1
    advances = {direction * step for step in steps if abs(step) <= longest_step}
    if 1 not in advances or min(advances) < 0:
        return None
    if not is_named:
        # Without a header only weeks in a row tell, and not if they come back to where they
        # began, as stacked groups do.
        after_leap = min(times) if runs_forwards else max(times)
        if calendar is not _WEEKS or not advances <= {0, 1} or times[0] == after_leap:
            return None
    return leaps[0] + 1 if runs_forwards else leaps[0]


def _new_year_by_gap(times: Sequence[float], calendar: _Calendar) -> int | None:
    """Finds the first row of a new year in rows that are in any other order.

    A winter then shows as the two ends of the year without its middle: one gap is over a third of
    the year, and over three times any other.
    """
    distinct = sorted(set(times))
    *other_gaps, widest_gap = sorted(later - earlier for earlier, later in pairwise(distinct))
    lacks_middle = widest_gap > calendar.shortest_year / 3
    runs_to_year_end = distinct[-1] - distinct[-2] == 1
    if lacks_middle and runs_to_year_end and all(gap < widest_gap / 3 for gap in other_gaps):
        return times.index(distinct[0])
    return None
