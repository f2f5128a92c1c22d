"""Reads the cells of SIR_COUNTS, and counts the cases in them."""

import math
from collections import Counter
from typing import Any

from sir_xl.cells.tables import case_list, count_header, data_table
from sir_xl.solver import InvalidInput, Table, count_cases

_WEEK = 7


def table(
    times: Any, counts: Any, every: float | None, kind: str | None, absent: str | None
) -> Table:
    """Counts the cases in `times` and `counts`. Without `counts`, each time is one case."""
    if counts is None:
        return _from_case_list(times, every, kind, absent)
    series, labels = data_table.paired_series(times, counts, "counts")
    if kind is None:
        label = count_header.running_total_label(series, labels)
        if label:
            raise InvalidInput(
                f'counts is headed {label}. Set kind to "total" if these are running totals, or to '
                '"new" if each is the new cases of its own row.'
            )
    return count_cases(series.times, series.values, every, kind or "new", series.places, absent)


def _from_case_list(times: Any, every: float | None, kind: str | None, absent: str | None) -> Table:
    case_times, are_weeks = case_list.cases(times)
    if not are_weeks or kind == "total":
        return count_cases(case_times, None, every, kind or "new", absent=absent)
    # Such a case may have been on any day of its week, so the list becomes weekly counts.
    cases_in = Counter(case_times)
    weeks = range(int(min(case_times)), int(max(case_times)) + 1, _WEEK)
    without_cases = 0.0 if absent in (None, "zero") else math.nan
    counts = [cases_in.get(week, without_cases) for week in weeks]
    return count_cases(weeks, counts, every or _WEEK, absent=absent)
