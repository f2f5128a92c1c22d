"""What goes back to the sheet."""

import math
from typing import Any

import numpy as np

from sir_xl.solver.core.errors import FitFailed, IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Table

Rows = list[list[Any]]

# Excel cuts or rejects longer text from a function.
LONGEST_TEXT = 255
ERROR_PREFIX = "Error: "
_HEADINGS = {
    InvalidInput: "Invalid input",
    IntegrationFailed: "Integration failed",
    FitFailed: "Fit failed",
}
_NO_SCIPY = (
    "SciPy cannot be loaded. In xlwings Lite, add the line scipy to requirements.txt and restart "
    "Lite. Elsewhere, run the installer again."
)


def rows(table: Table) -> Rows:
    result: Rows = table.values.tolist()
    result.insert(0, list(table.columns))
    return result


def rows_with_gaps(table: Table) -> Rows:
    """For a table in which NaN stands for what does not apply."""
    header, *body = result = rows(table)
    return (
        [header, *(list(map(cell, row)) for row in body)]
        if np.isnan(table.values).any()
        else result
    )


def cell(value: float) -> float | str:
    return value if math.isfinite(value) else "n/a"


def fit_to_cell(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."


def error_text(error: Exception) -> str:
    if isinstance(error, ImportError):
        return f"{ERROR_PREFIX}Integration failed: {_NO_SCIPY}"
    for kind, heading in _HEADINGS.items():
        if isinstance(error, kind):
            return fit_to_cell(f"{ERROR_PREFIX}{heading}: {error}")
    return fit_to_cell(
        f"{ERROR_PREFIX}Integration failed: unexpected {type(error).__name__}. Check the inputs, "
        f"and report this formula as a fault in sir-xl. {error}"
    )


def is_error(result: Any) -> bool:
    return isinstance(result, str) and result.startswith(ERROR_PREFIX)
