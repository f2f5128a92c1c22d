"""The cells of SIR_MODEL_SUMMARY, SIR_NEXT_GENERATION and SIR_SWEEP."""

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

A_METRIC = 'a metric such as "r0" or "peak I"'
A_NAME = 'a name from values, such as "beta"'
MATRICES = ("F", "V", "K")


def summary(found: Mapping[str, float | str]) -> Rows:
    return [["metric", "value"], *([name, shown(value)] for name, value in found.items())]


def working(found: NextGeneration) -> Rows:
    rows: list[tuple[str, float | str]] = [
        ("r0", found.r0),
        ("r_control", found.r_control),
        ("infected", ", ".join(found.infected) or "n/a"),
        ("protected", ", ".join(found.protected) or ("none" if found.infected else "n/a")),
        *((f"disease-free {name}", size) for name, size in found.disease_free.items()),
        *(("new infection", flow) for flow in found.new_infections),
        *(("assumed", tie) for tie in found.assumed),
    ]
    rows += [(NO_R0, found.reason)] if found.reason else []
    return [["item", "value"], *([item, shown(value)] for item, value in rows)]


def matrix(found: NextGeneration, letter: str) -> Rows:
    table = found.matrices.get(letter)
    if table is None or not np.isfinite(table.values).any():
        return [[letter, "n/a"], [NO_R0, shown(found.reason)]]
    rows = zip(table.columns, table.values.tolist(), strict=True)
    return [[letter, *table.columns], *([name, *map(shown, row)] for name, row in rows)]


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
    rows = found.tolist()
    if found.dtype == object or not np.isfinite(found).all():
        rows = [list(map(shown, row)) for row in rows]
    return rows[0][0] if found.size == 1 else rows


def shown(value: float | str) -> float | str:
    return spill.fit_to_cell(value) if isinstance(value, str) else spill.cell(value)
