"""The cells of SIR_GROWTH and SIR_RT."""

from dataclasses import replace
from typing import Any

from sir_xl.cells.results import fits
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.tables import count_header, data_table
from sir_xl.solver import Fit, InvalidInput, Series
from sir_xl.solver.incidence.running_totals import NEW_CASES


def new_cases(times: Any, counts: Any) -> Series:
    """Reads the counts. They observe "new Cases", and so are believed, if their header says so."""
    found, labels = data_table.paired_series(times, counts, "counts")
    if header := count_header.of_totals(found, labels):
        raise InvalidInput(
            f"counts is headed {header}, but new cases are needed. Use the result of SIR_COUNTS "
            'with kind "total". If they are new cases, head them "new cases".'
        )
    return replace(found, observes=NEW_CASES) if count_header.says_new(labels) else found


def rows(fit: Fit) -> Rows:
    """The table of SIR_GROWTH."""
    return fits.estimate_rows(fit, {})
