"""Limits the size of a table of results, and adds the groups' totals to it."""

import numpy as np

from sir_xl.solver.core.limits import MAX_ROWS
from sir_xl.solver.core.table import Floats
from sir_xl.solver.model.system import System

# A full-length table of any preset fits; a wider one gets fewer rows, for the same memory.
MAX_CELLS = 8 * MAX_ROWS


def with_totals(model: System, rows: Floats) -> Floats:
    """Puts each compartment's total over the groups before the columns of (times, columns) rows.

    The result has a column for each of model.outputs.
    """
    if not model.totals:
        return rows
    totals = [rows[:, columns].sum(axis=1) for _, columns in model.totals]
    return np.column_stack([*totals, rows])
