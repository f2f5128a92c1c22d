"""Reads and writes the cells of SIR_GROWTH and SIR_RT."""

from dataclasses import replace
from typing import Any

from sir_xl.cells.results import fits
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.tables import count_header, data_table
from sir_xl.solver import Fit, InvalidInput, Series
from sir_xl.solver.incidence.running_totals import NEW_CASES


def new_cases(times: Any, counts: Any) -> Series:
    """Reads the counts. They observe "new Cases", and so are believed, if their header says so."""
    series, labels = data_table.paired_series(times, counts, "counts")
    label = count_header.running_total_label(series, labels)
    if label:
        raise InvalidInput(
            f"counts is headed {label}, but new cases are needed. Use the result of SIR_COUNTS "
            'with kind "total". If they are new cases, head them "new cases".'
        )
    if count_header.says_new(labels):
        return replace(series, observes=NEW_CASES)
    return series


def rows(fit: Fit) -> Rows:
    """Returns the table of SIR_GROWTH."""
    return fits.estimate_rows(fit, {})
