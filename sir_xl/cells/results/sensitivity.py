"""The cells of SIR_SENSITIVITY."""

from collections.abc import Mapping, Sequence
from typing import Any

from sir_xl.cells import arguments
from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.solver.model.compile.varied import Names

ELASTICITY, PRCC = "elasticity", "prcc"
SHOWS = ELASTICITY, PRCC, "samples"


def names(listed: Any) -> Names:
    return () if listed is None else arguments.names("names", listed)


def indices(found: Mapping[str, Sequence[float]]) -> Rows:
    return _rows(["name", "value", "elasticity"], found)


def ranks(found: Mapping[str, Sequence[float]]) -> Rows:
    return _rows(["name", "min", "max", "prcc", "lower_95", "upper_95"], found)


def _rows(header: list[str], found: Mapping[str, Sequence[float]]) -> Rows:
    return [header, *([name, *map(spill.cell, row)] for name, row in found.items())]
