"""The cells of SIR_COUNTS."""

import math
from collections import Counter
from typing import Any

from sir_xl.cells.tables import case_list, count_header, data_table
from sir_xl.solver import InvalidInput, Table, count_cases

_WEEK = 7


def table(
    times: Any, counts: Any, every: float | None, kind: str | None, absent: str | None
) -> Table:
    """Reads the cells as a list of cases, or as times with counts, and counts the cases."""
    if counts is None:
        when, are_weeks = case_list.cases(times)
        if are_weeks and kind != "total":
            weeks, cases = _by_week(when, 0.0 if absent in (None, "zero") else math.nan)
            return count_cases(weeks, cases, every or _WEEK, absent=absent)
        return count_cases(when, None, every, kind or "new", absent=absent)
    found, labels = data_table.paired_series(times, counts, "counts")
    if kind is None and (header := count_header.of_totals(found, labels)):
        raise InvalidInput(
            f'counts is headed {header}. Set kind to "total" if these are running totals, or to '
            '"new" if each is the new cases of its own row.'
        )
    return count_cases(found.times, found.values, every, kind or "new", found.places, absent)


def _by_week(when: list[float], empty: float) -> tuple[range, list[float]]:
    """Every week from the first case to the last, and its cases, or `empty` if it has none."""
    cases = Counter(when)
    weeks = range(int(min(when)), int(max(when)) + 1, _WEEK)
    return weeks, [cases.get(week, empty) for week in weeks]
