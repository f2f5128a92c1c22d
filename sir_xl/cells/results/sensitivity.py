"""Reads and writes the cells of SIR_SENSITIVITY."""

from collections.abc import Mapping, Sequence
from typing import Any

from sir_xl.cells import arguments
from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.solver.model.compile.varied import Names

# What SIR_SENSITIVITY can show.
ELASTICITY, PRCC = "elasticity", "prcc"
SHOWS = ELASTICITY, PRCC, "samples"


def names(value: Any) -> Names:
    """Reads the argument `names`, which lists the values to vary and may be left out."""
    return () if value is None else arguments.names("names", value)


def elasticity_rows(by_name: Mapping[str, Sequence[float]]) -> Rows:
    """Returns the table of elasticities."""
    return _rows(["name", "value", "elasticity"], by_name)


def prcc_rows(by_name: Mapping[str, Sequence[float]]) -> Rows:
    """Returns the table of partial rank correlation coefficients."""
    return _rows(["name", "min", "max", "prcc", "lower_95", "upper_95"], by_name)


def _rows(header: list[str], by_name: Mapping[str, Sequence[float]]) -> Rows:
    rows: Rows = [header]
    for name, figures in by_name.items():
        rows.append([name, *map(spill.number_or_na, figures)])
    return rows
