"""The size and the columns of a run's table of results."""

import numpy as np

from sir_xl.solver.core.limits import MAX_ROWS
from sir_xl.solver.core.table import Floats
from sir_xl.solver.model.system import System

# A full-length table of any preset fits; a wider one gets fewer rows, for the same memory.
MAX_CELLS = 8 * MAX_ROWS


def with_totals(model: System, rows: Floats) -> Floats:
    """With groups, the totals come first."""
    totals = [rows[:, parts].sum(axis=1) for _, parts in model.totals]
    return np.column_stack([*totals, rows]) if totals else rows
