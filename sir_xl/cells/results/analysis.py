"""The cells of SIR_MODEL_SUMMARY and SIR_SWEEP."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.values import ranges, scalars
from sir_xl.solver import InvalidInput
from sir_xl.solver.limits import MAX_POINTS

A_METRIC = 'a metric such as "r0" or "peak I"'
A_NAME = 'a name from values, such as "beta"'


def summary(found: Mapping[str, float | str]) -> Rows:
    return [["metric", "value"], *([name, shown(value)] for name, value in found.items())]


def tries(name: str, value: Any) -> list[list[float]]:
    cells = ranges.without_blank_edges(ranges.grid(value))
    if len(cells) * len(cells[0]) > MAX_POINTS:
        raise InvalidInput(f"{name} has more than {MAX_POINTS:,} cells. Use a smaller range.")
    if ranges.is_single(cells):
        return [[scalars.time(name, cells)]]
    return [
        [scalars.time(f"{name} row {r}, column {c}", cell) for c, cell in enumerate(row, 1)]
        for r, row in enumerate(cells, 1)
    ]


def grid(found: NDArray[Any]) -> Any:
    rows = [list(map(shown, row)) for row in found.tolist()]
    return rows[0][0] if found.size == 1 else rows


def shown(value: float | str) -> float | str:
    return spill.fit_to_cell(value) if isinstance(value, str) else spill.cell(value)
