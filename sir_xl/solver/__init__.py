"""The mathematics, for use from Python. It knows nothing of spreadsheets.

The names below are the public ones; the modules behind them may change.
"""

from sir_xl.solver.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.models.flows import Change, Flow
from sir_xl.solver.models.model import Model
from sir_xl.solver.models.solve import solve_model
from sir_xl.solver.outbreak import Outbreak
from sir_xl.solver.sir import r0, reproduction_curve, solve_sir, step_sir
from sir_xl.solver.step_check import check_steps
from sir_xl.solver.summary import summarize, summary_grid
from sir_xl.solver.table import Table

__all__ = [
    "Change",
    "Flow",
    "IntegrationFailed",
    "InvalidInput",
    "Model",
    "Outbreak",
    "Table",
    "check_steps",
    "r0",
    "reproduction_curve",
    "solve_model",
    "solve_sir",
    "step_sir",
    "summarize",
    "summary_grid",
]
