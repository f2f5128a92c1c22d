"""The cells of SIR_GROWTH and SIR_RT."""

from typing import Any

from sir_xl.cells.results import fits
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.tables import data_table
from sir_xl.solver import Fit, Series


def new_cases(times: Any, counts: Any) -> Series:
    return data_table.paired_series(times, counts)[0]


def rows(fit: Fit) -> Rows:
    return fits.estimate_rows(fit, {})
