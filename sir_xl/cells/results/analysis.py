"""Reads and writes the cells of SIR_MODEL_SUMMARY, SIR_NEXT_GENERATION and SIR_SWEEP."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.values import ranges, scalars
from sir_xl.solver import InvalidInput, NextGeneration
from sir_xl.solver.core.limits import MAX_POINTS
from sir_xl.solver.model.explanation import NO_R0

# What a message asks for, if the argument is not text.
A_METRIC = 'a metric such as "r0" or "peak I"'
A_NAME = 'a name from values, such as "beta"'
# The matrices that SIR_NEXT_GENERATION can show.
MATRICES = ("F", "V", "K")


def summary_rows(metrics: Mapping[str, float | str]) -> Rows:
    """Returns the table of SIR_MODEL_SUMMARY."""
    body = [[name, as_cell(value)] for name, value in metrics.items()]
    return [["metric", "value"], *body]


def working_rows(working: NextGeneration) -> Rows:
    """Returns R0 with its working, as SIR_NEXT_GENERATION shows it."""
    if working.protected:
        protected = ", ".join(working.protected)
    else:
        protected = "none" if working.infected else "n/a"
    items: list[tuple[str, float | str]] = [
        ("r0", working.r0),
        ("r_control", working.r_control),
        ("infected", ", ".join(working.infected) or "n/a"),
        ("protected", protected),
    ]
    items += [(f"disease-free {name}", size) for name, size in working.disease_free.items()]
    items += [("new infection", flow) for flow in working.new_infections]
    items += [("assumed", assumption) for assumption in working.assumed]
    if working.reason:
        items.append((NO_R0, working.reason))
    body = [[item, as_cell(value)] for item, value in items]
    return [["item", "value"], *body]


def matrix_rows(working: NextGeneration, letter: str) -> Rows:
    """Returns one of the MATRICES with its rows and columns named, or why there is none."""
    matrix = working.matrices.get(letter)
    if matrix is None or not np.isfinite(matrix.values).any():
        return [[letter, "n/a"], [NO_R0, as_cell(working.reason)]]
    rows: Rows = [[letter, *matrix.columns]]
    for name, row in zip(matrix.columns, matrix.values.tolist(), strict=True):
        rows.append([name, *map(as_cell, row)])
    return rows


def tries(name: str, value: Any) -> list[list[float]]:
    """Reads the numbers or dates that a sweep tries, in the shape of their range."""
    cells = ranges.without_blank_edges(ranges.grid(value))
    if len(cells) * len(cells[0]) > MAX_POINTS:
        raise InvalidInput(f"{name} has more than {MAX_POINTS:,} cells. Use a smaller range.")
    if ranges.is_single(cells):
        return [[scalars.time(name, cells)]]
    rows = []
    for row_number, row in enumerate(cells, 1):
        place = f"{name} row {row_number}, column"
        rows.append([scalars.time(f"{place} {column}", cell) for column, cell in enumerate(row, 1)])
    return rows


def sweep_cells(metrics: NDArray[Any]) -> Any:
    """Returns the grid of a sweep as rows, or as one value if it has one point."""
    rows = metrics.tolist()
    has_text = metrics.dtype == object
    if has_text or not np.isfinite(metrics).all():
        rows = [list(map(as_cell, row)) for row in rows]
    return rows[0][0] if metrics.size == 1 else rows


def as_cell(value: float | str) -> float | str:
    """Returns a number or a text in a form that a cell can hold."""
    return spill.fit_to_cell(value) if isinstance(value, str) else spill.number_or_na(value)
