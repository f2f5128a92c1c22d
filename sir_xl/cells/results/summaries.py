"""The cells of SIR_SUMMARY and SIR_STEP_CHECK."""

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

_INPUTS = tuple(solver.Outbreak.__annotations__)


def all_metrics(*inputs: Any) -> Rows:
    for name, value in zip(_INPUTS, inputs, strict=True):
        if not ranges.is_single(ranges.grid(value)):
            raise solver.InvalidInput(
                f'{name} is a range. Give one cell, or add a metric such as "peak_time" for a grid.'
            )
    summary = solver.summarize(arguments.outbreak(*inputs))
    return [["metric", "value"], *([name, spill.cell(value)] for name, value in summary.items())]


def one_metric(metric: Any, *inputs: Any) -> Any:
    name = scalars.option("metric", metric, METRICS)
    grid = solver.summary_grid(name, *map(_numbers, _INPUTS, inputs))
    rows = grid.tolist()
    if np.isnan(grid).any():
        rows = [list(map(spill.cell, row)) for row in rows]
    return rows[0][0] if grid.size == 1 else rows


def step_errors(table: solver.Table) -> Rows:
    header, *rows = spill.rows(table)
    return [
        header,
        *(["unstable" if x == math.inf else spill.cell(x) for x in row] for row in rows),
    ]


def _numbers(name: str, value: Any) -> Floats:
    cells = ranges.without_blank_edges(ranges.grid(value))
    is_rate = name in ("beta", "gamma")
    number = scalars.rate if is_rate else scalars.people
    if ranges.is_single(cells):
        return np.array([[number(name, cells)]])

    if len(cells) * len(cells[0]) > MAX_ROWS:
        raise solver.InvalidInput(f"{name} has more than {MAX_ROWS:,} cells. Use a smaller range.")

    def read(cell: Any, row: int, column: int) -> float:
        if (
            type(cell) is float
            and 0 < cell < math.inf
            and not (is_rate and is_typed_fraction(cell))
        ):
            return cell
        place = f"{name} row {row}, column {column}"
        check = checks.positive if name == "gamma" else checks.non_negative
        return check(place, number(place, cell))

    return np.array(
        [[read(x, r, c) for c, x in enumerate(row, 1)] for r, row in enumerate(cells, 1)]
    )
