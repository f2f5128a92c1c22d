"""Solves any compartment model."""

from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Floats, Table, time_table
from sir_xl.solver.core.times import Timesteps, output_times
from sir_xl.solver.dynamics.output import MAX_CELLS, with_totals
from sir_xl.solver.dynamics.timeline import Timeline, checked_timeline
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.ode import scipy_methods
from sir_xl.solver.ode.fixed_step import FIXED_STEP_METHODS
from sir_xl.solver.ode.fixed_step_solver import solve_fixed
from sir_xl.solver.ode.lsoda import PreciseSolver
from sir_xl.solver.ode.monitored import Stuck, solve_with_scipy

MODEL_METHODS = ("PRECISE", *scipy_methods.SCIPY_METHODS, *FIXED_STEP_METHODS)


def solve_model(
    model: Model,
    t_start: float,
    t_end: float,
    timesteps: Timesteps = 10,
    method: str = "PRECISE",
    dt: float | None = None,
    changes: Sequence[Change] = (),
) -> Table:
    """Columns t, the compartments and the counters. Only EULER and RK4 use `dt`."""
    method = checks.choice("method", method, MODEL_METHODS)
    times, _ = output_times(t_start, t_end, timesteps)
    system = model.read_with(changes)
    if len(times) > (most := MAX_CELLS // (len(system.outputs) + 1)):
        raise InvalidInput(
            f"timesteps is {len(times):,}. For a model this wide, use {most:,} at most."
        )
    timeline = checked_timeline(system, t_start, t_end, exact=method not in FIXED_STEP_METHODS)
    if method in FIXED_STEP_METHODS:
        if dt is None:
            raise InvalidInput(f"dt is blank, and {method} needs it. Enter a step such as 0.1.")
        rows = solve_fixed(method, timeline, times, dt)
    else:
        rows = _solve_adaptively(method, timeline, times)
        compartments = rows[:, : len(system.compartments)]
        np.maximum(compartments, 0.0, out=compartments)
    return time_table(times, tuple(system.outputs), with_totals(system, rows))


def _solve_adaptively(method: str, timeline: Timeline, times: Floats) -> Floats:
    if method == "PRECISE":
        return PreciseSolver(timeline.model).solve(timeline, times)
    try:
        return solve_with_scipy(method, timeline, times)
    except Stuck as stuck:
        PreciseSolver(timeline.model).solve(timeline, times[-1:])  # if it fails too, it knows why
        raise IntegrationFailed(f'{stuck} Set method to "PRECISE".') from None
