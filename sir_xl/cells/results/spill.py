"""Turns tables, numbers, text and errors into what a cell can hold."""

import math
from typing import Any

import numpy as np

from sir_xl.solver.core.errors import FitFailed, IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Table

# A result that spills over several cells.
Rows = list[list[Any]]

# Excel cuts or rejects longer text from a function.
LONGEST_TEXT = 255
ERROR_PREFIX = "Error: "
_HEADINGS = {
    InvalidInput: "Invalid input",
    IntegrationFailed: "Integration failed",
    FitFailed: "Fit failed",
}
_OUT_OF_RANGE = (
    "a number is too large or too small to calculate with. Look for a slip in an exponent, or use "
    "other units."
)
_NO_SCIPY = (
    "SciPy cannot be loaded. In xlwings Lite, add the line scipy to requirements.txt and restart "
    "Lite. Elsewhere, run the installer again."
)


def rows(table: Table) -> Rows:
    """Returns a table's header and numbers as rows."""
    cells: Rows = table.values.tolist()
    cells.insert(0, list(table.columns))
    return cells


def rows_with_gaps(table: Table) -> Rows:
    """Returns the rows of a table in which NaN stands for what does not apply, and reads n/a."""
    if not np.isnan(table.values).any():
        return rows(table)
    body = [list(map(number_or_na, row)) for row in table.values.tolist()]
    return [list(table.columns), *body]


def number_or_na(value: float) -> float | str:
    """Returns the number, or "n/a" for NaN or infinity, which no cell can hold."""
    return value if math.isfinite(value) else "n/a"


def fit_to_cell(text: str) -> str:
    """Returns the text, cut short with "..." if it is too long for a function to return."""
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."


def error_text(error: Exception) -> str:
    """Returns the text that a worksheet function gives in place of raising an exception."""
    if isinstance(error, ImportError):  # SciPy is the only package that is imported during a call
        return f"{ERROR_PREFIX}Integration failed: {_NO_SCIPY}"
    if isinstance(error, OverflowError):
        return f"{ERROR_PREFIX}Invalid input: {_OUT_OF_RANGE}"
    for kind, heading in _HEADINGS.items():
        if isinstance(error, kind):
            return fit_to_cell(f"{ERROR_PREFIX}{heading}: {error}")
    return fit_to_cell(
        f"{ERROR_PREFIX}Integration failed: unexpected {type(error).__name__}. Check the inputs, "
        f"and report this formula as a fault in sir-xl. {error}"
    )


def is_error(result: Any) -> bool:
    """Tells whether a cell or a result is the error text of a worksheet function."""
    return isinstance(result, str) and result.startswith(ERROR_PREFIX)
