"""The cells of SIR_COUNTS."""

from typing import Any

from sir_xl.cells.tables import case_list, count_header, data_table
from sir_xl.solver import InvalidInput, Table, count_cases


def table(times: Any, counts: Any, every: float | None, kind: str | None) -> Table:
    if counts is None:
        when, ones = case_list.cases(times)
        return count_cases(when, None if kind == "total" else ones, every, kind or "new")
    found, labels = data_table.paired_series(times, counts, "counts")
    if kind is None and (header := count_header.of_totals(found, labels)):
        raise InvalidInput(
            f'counts is headed {header}. Set kind to "total" if these are running totals, or to '
            '"new" if each is the new cases of its own row.'
        )
    return count_cases(found.times, found.values, every, kind or "new", found.places)
