"""Reads and writes the cells of SIR_SUMMARY and SIR_STEP_CHECK."""

import math
from typing import Any

import numpy as np

from sir_xl import solver
from sir_xl.cells import arguments
from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.values import ranges, scalars
from sir_xl.solver.closed.summary import METRICS
from sir_xl.solver.core import checks
from sir_xl.solver.core.dates import is_typed_fraction
from sir_xl.solver.core.limits import MAX_ROWS
from sir_xl.solver.core.table import Floats

# The arguments that describe an outbreak, in the order in which they are passed as `inputs`.
_INPUTS = ("s_initial", "i_initial", "r_initial", "beta", "gamma")


def all_metrics(*inputs: Any) -> Rows:
    """Returns the table of SIR_SUMMARY for one outbreak."""
    for name, value in zip(_INPUTS, inputs, strict=True):
        if not ranges.is_single(ranges.grid(value)):
            raise solver.InvalidInput(
                f'{name} is a range. Give one cell, or add a metric such as "peak_time" for a grid.'
            )
    summary = solver.summarize(arguments.outbreak(*inputs))
    body = [[name, spill.number_or_na(value)] for name, value in summary.items()]
    return [["metric", "value"], *body]


def one_metric(metric: Any, *inputs: Any) -> Any:
    """Returns one metric of SIR_SUMMARY: a value, or a grid if any of the inputs is a range."""
    chosen = scalars.option("metric", metric, METRICS)
    arrays = [_array(name, value) for name, value in zip(_INPUTS, inputs, strict=True)]
    grid = solver.summary_grid(chosen, *arrays)
    rows = grid.tolist()
    if np.isnan(grid).any():
        rows = [list(map(spill.number_or_na, row)) for row in rows]
    return rows[0][0] if grid.size == 1 else rows


def step_errors(table: solver.Table) -> Rows:
    """Returns the table of SIR_STEP_CHECK, in which an infinite error reads "unstable"."""
    rows: Rows = [list(table.columns)]
    for row in table.values.tolist():
        rows.append(["unstable" if x == math.inf else spill.number_or_na(x) for x in row])
    return rows


def _array(name: str, value: Any) -> Floats:
    """Reads one of the inputs as an array with the shape of its range, (rows, columns)."""
    cells = ranges.without_blank_edges(ranges.grid(value))
    is_rate = name in ("beta", "gamma")
    read = scalars.rate if is_rate else scalars.people
    if ranges.is_single(cells):
        return np.array([[read(name, cells)]])
    if len(cells) * len(cells[0]) > MAX_ROWS:
        raise solver.InvalidInput(f"{name} has more than {MAX_ROWS:,} cells. Use a smaller range.")

    check = checks.positive if name == "gamma" else checks.non_negative
    numbers = []
    for row_number, row in enumerate(cells, 1):
        for column_number, cell in enumerate(row, 1):
            # Most cells are plainly sound, and need no place to be written out for a message.
            is_positive = type(cell) is float and 0 < cell < math.inf
            if is_positive and not (is_rate and is_typed_fraction(cell)):
                numbers.append(cell)
            else:
                place = f"{name} row {row_number}, column {column_number}"
                numbers.append(check(place, read(place, cell)))
    return np.array(numbers).reshape(len(cells), -1)
