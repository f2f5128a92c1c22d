"""Solves any compartment model, by the method that the user names."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Floats, Table, time_table
from sir_xl.solver.core.times import Timesteps, output_times
from sir_xl.solver.dynamics.output import MAX_CELLS, with_totals
from sir_xl.solver.dynamics.solution import Solution
from sir_xl.solver.dynamics.timeline import Timeline, checked_timeline
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.fixed_step import FIXED_STEP_METHODS
from sir_xl.solver.ode.fixed_step_solver import FixedStepSolver
from sir_xl.solver.ode.precise import PreciseSolver
from sir_xl.solver.ode.scipy_methods import SCIPY_METHODS
from sir_xl.solver.ode.scipy_solver import ScipySolver

MODEL_METHODS = ("PRECISE", *SCIPY_METHODS, *FIXED_STEP_METHODS)


class Solver(Protocol):
    """What every method offers. A new one also needs its name in MODEL_METHODS and _solver_for."""

    def solve(self, timeline: Timeline, times: Floats) -> Solution:
        """Solves a run at the given times, or raises IntegrationFailed."""


def solve_model(
    model: Model,
    t_start: float,
    t_end: float,
    timesteps: Timesteps = 10,
    method: str = "PRECISE",
    dt: float | None = None,
    changes: Sequence[Change] = (),
) -> Table:
    """Solves a model's differential equations from t_start to t_end.

    Parameters
    ----------
    model : Model
        The model, with its initial values and parameters.
    t_start, t_end : float
        The span. The initial values are those at `t_start`.
    timesteps : int or sequence of float
        How many evenly spaced rows to return, or their times in increasing order.
    method : str
        "PRECISE" gives every value to 1e-6 relative. "RK45", "RK23", "DOP853", "Radau", "BDF" and
        "LSODA" are SciPy's methods, at the default tolerances of `solve_ivp`. "EULER" and "RK4"
        take fixed steps and give what a hand calculation would, even below zero.
    dt : float, optional
        The step of "EULER" and "RK4", whose rows must fall on steps. Other methods ignore it.
    changes : sequence of Change
        Timed changes to parameters or compartments. A row at such a time shows the state after it.

    Returns
    -------
    Table
        The columns t, the compartments and the counters. With groups, the totals come first.

    Raises
    ------
    InvalidInput
        If an argument cannot be used.
    IntegrationFailed
        If the equations cannot be solved over the whole span.

    Examples
    --------
    Exponential decay gives 100 exp(-t/2), and Euler's method with a step of 1 halves X each time.

    >>> decay = Model("dX/dt = -k*X", {"X": 100, "k": 0.5})
    >>> solve_model(decay, 0, 2, 3)["X"].round(2).tolist()
    [100.0, 60.65, 36.79]
    >>> solve_model(decay, 0, 2, 3, method="EULER", dt=1)["X"].tolist()
    [100.0, 50.0, 25.0]
    >>> solve_model(decay, 0, 2, 3, changes=[Change(1, "k", 0)])["X"].round(2).tolist()
    [100.0, 60.65, 60.65]
    """
    method = checks.choice("method", method, MODEL_METHODS)
    times, _ = output_times(t_start, t_end, timesteps)
    system = model.read_with(changes)
    most_rows = MAX_CELLS // (len(system.outputs) + 1)
    if len(times) > most_rows:
        raise InvalidInput(
            f"timesteps is {len(times):,}. For a model this wide, use {most_rows:,} at most."
        )
    is_adaptive = method not in FIXED_STEP_METHODS
    timeline = checked_timeline(system, t_start, t_end, exact=is_adaptive)
    rows = _solver_for(method, system, dt).solve(timeline, times).rows
    if is_adaptive:
        # What these methods leave below zero is within their error. A real drain was refused.
        compartments = rows[:, : len(system.compartments)]
        np.maximum(compartments, 0.0, out=compartments)
    return time_table(times, tuple(system.outputs), with_totals(system, rows))


def _solver_for(method: str, model: System, dt: float | None) -> Solver:
    if method == "PRECISE":
        return PreciseSolver(model)
    if method in SCIPY_METHODS:
        return ScipySolver(method)
    if dt is None:
        raise InvalidInput(f"dt is blank, and {method} needs it. Enter a step such as 0.1.")
    return FixedStepSolver(method, dt)
