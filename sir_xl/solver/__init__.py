"""The mathematics, for use from Python. It knows nothing of spreadsheets.

The names below are the public ones; the modules behind them may change.
"""

from sir_xl.solver.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.outbreak import Outbreak
from sir_xl.solver.sir import r0, reproduction_curve, solve_sir, step_sir
from sir_xl.solver.table import Table

__all__ = [
    "IntegrationFailed",
    "InvalidInput",
    "Outbreak",
    "Table",
    "r0",
    "reproduction_curve",
    "solve_sir",
    "step_sir",
]
