"""The cells of SIR_GROWTH and SIR_RT."""

from typing import Any

from sir_xl.cells.results import fits
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.tables import count_header, data_table
from sir_xl.solver import Fit, InvalidInput, Series


def new_cases(times: Any, counts: Any) -> Series:
    found, labels = data_table.paired_series(times, counts, "counts")
    if header := count_header.of_totals(found, labels):
        raise InvalidInput(
            f"counts is headed {header}, but new cases are needed. Use the result of SIR_COUNTS "
            'with kind "total". If they are new cases, head them "new cases".'
        )
    return found


def rows(fit: Fit) -> Rows:
    return fits.estimate_rows(fit, {})
