"""Curves of the closed SIR model."""

import math

import numpy as np

from sir_xl.solver.closed.outbreak import Outbreak
from sir_xl.solver.closed.taylor import solve_precisely
from sir_xl.solver.core import checks
from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.core.limits import MAX_ROWS
from sir_xl.solver.core.table import Floats, Table, time_table
from sir_xl.solver.core.times import Timesteps, output_times
from sir_xl.solver.dynamics.step_grid import plan_steps
from sir_xl.solver.ode import fixed_step, scipy_methods

METHODS = (*scipy_methods.SCIPY_METHODS, "PRECISE")
COMPARTMENTS = ("S", "I", "R")


def solve_sir(
    outbreak: Outbreak,
    t_start: float,
    t_end: float,
    timesteps: Timesteps = 10,
    method: str = "PRECISE",
    tolerance: float | None = None,
) -> Table:
    """Columns t, S, I, R at `timesteps` evenly spaced times, or at the times listed.

    PRECISE gives every value to 1e-8 relative. The other methods are SciPy's `solve_ivp` at
    rtol `tolerance` (1e-3 unless given).
    """
    method = checks.choice("method", method, METHODS)
    times, elapsed = output_times(t_start, t_end, timesteps)
    rtol, atol = scipy_methods.tolerances(tolerance, outbreak.i_initial)
    if method == "PRECISE":
        return time_table(times, COMPARTMENTS, solve_precisely(outbreak, elapsed))
    try:
        states = _solve_with_scipy(method, outbreak, elapsed, t_end - t_start, rtol, atol)
    except scipy_methods.Stalled as stall:
        raise IntegrationFailed(
            f"{method} {stall.reason} at t = {t_start + stall.elapsed:.6g} with beta = "
            f"{outbreak.beta:g}, gamma = {outbreak.gamma:g} and t_end = {t_end:g}. "
            'Set solve_ivp_method to "PRECISE", which handles any rates and span.'
        ) from None
    return time_table(times, COMPARTMENTS, states)


def step_sir(
    outbreak: Outbreak,
    t_start: float,
    t_end: float,
    dt: float = 0.1,
    every: float = 1,
    method: str = "RK4",
) -> Table:
    """Columns t, S, I, R by EULER or RK4: the start, each `every`-th step and the end.

    These are the numbers a hand calculation gives, including any overshoot below zero.
    """
    method = checks.choice("method", method, fixed_step.FIXED_STEP_METHODS)
    stride = checks.whole("every", every, 1)
    steps = plan_steps(t_start, t_end, dt)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[::stride] = wanted[-1] = True
    if (rows := int(wanted.sum())) > MAX_ROWS:
        raise InvalidInput(
            f"dt = {dt:g} with every = {stride} gives {rows:,} rows; the limit is {MAX_ROWS:,}. "
            f"Set every to {math.ceil(len(steps.sizes) / (MAX_ROWS - 1))} or more, or raise dt."
        )
    states = outbreak.march(method, steps, wanted)
    return time_table(steps.times[wanted], COMPARTMENTS, states)


def r0(beta: float, gamma: float) -> float:
    """The basic reproduction number, beta / gamma."""
    beta, gamma = checks.non_negative("beta", beta), checks.non_negative("gamma", gamma)
    if gamma == 0 or math.isinf(beta / gamma):
        raise InvalidInput(
            f"gamma is {gamma:g}, so R0 = beta / gamma is infinite. Enter a larger gamma: "
            "1 divided by the time that a case stays infectious."
        )
    return beta / gamma


def reproduction_curve(
    outbreak: Outbreak, t_start: float, t_end: float, timesteps: Timesteps = 10
) -> Table:
    """The precise curve with a further column, Rt = R0 S / N."""
    basic = r0(outbreak.beta, outbreak.gamma)
    curve = solve_sir(outbreak, t_start, t_end, timesteps)
    effective = basic * (curve["S"] / (outbreak.population or 1.0))
    return Table((*curve.columns, "Rt"), np.column_stack([curve.values, effective]))


def _solve_with_scipy(
    method: str, outbreak: Outbreak, elapsed: Floats, length: float, rtol: float, atol: float
) -> Floats:
    budget = WorkBudget(scipy_methods.EVALUATIONS[method])
    states = scipy_methods.integrate(
        method, outbreak.derivative(), outbreak.state, elapsed, length, rtol, atol, budget
    )
    if states.min() < -scipy_methods.WORST_DIP * outbreak.population:
        raise scipy_methods.Stalled(elapsed[states.min(axis=1).argmin()], "gives negative people")
    return np.maximum(states, 0.0)
