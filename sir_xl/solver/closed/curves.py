"""Gives the curves of the closed SIR model: precisely, by SciPy's methods, or in fixed steps."""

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
    """Solves the closed SIR model.

    Parameters
    ----------
    outbreak : Outbreak
        The initial values and the two rates.
    t_start, t_end : float
        The first and the last time.
    timesteps : int or sequence of float, optional
        The number of evenly spaced rows, or their times.
    method : str, optional
        "PRECISE" gives every value to 1e-8 relative. The others are the methods of SciPy's
        `solve_ivp`, such as "RK45" and "LSODA".
    tolerance : float, optional
        The relative tolerance of SciPy's methods, which is 1e-3 unless it is given.

    Returns
    -------
    Table
        The columns t, S, I and R.

    Raises
    ------
    InvalidInput
        If an argument cannot be used.
    IntegrationFailed
        If the method cannot reach `t_end`.

    Examples
    --------
    >>> outbreak = Outbreak(990, 10, 0, beta=0.3, gamma=0.1)
    >>> solve_sir(outbreak, 0, 50, timesteps=2)["S"].round(3).tolist()
    [990.0, 82.144]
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
    """Steps the closed SIR model by Euler's method or RK4.

    These are the numbers that a hand calculation gives, including any overshoot below zero.

    Parameters
    ----------
    outbreak : Outbreak
        The initial values and the two rates.
    t_start, t_end : float
        The first and the last time.
    dt : float, optional
        The length of a step. The last is shorter if that is needed to end at `t_end`.
    every : int, optional
        The number of steps from one row to the next.
    method : {"RK4", "EULER"}, optional
        The rule for a step.

    Returns
    -------
    Table
        The columns t, S, I and R, at the start, after each `every`-th step, and at the end.

    Raises
    ------
    InvalidInput
        If an argument cannot be used, or there would be too many steps or rows.
    IntegrationFailed
        If the steps are so long that the numbers overflow.

    Examples
    --------
    In one day there are 0.3 * 990 * 10 / 1000 = 2.97 infections, and one recovery.

    >>> outbreak = Outbreak(990, 10, 0, beta=0.3, gamma=0.1)
    >>> step_sir(outbreak, 0, 1, dt=1, method="EULER").values.round(2).tolist()
    [[0.0, 990.0, 10.0, 0.0], [1.0, 987.03, 11.97, 1.0]]
    """
    method = checks.choice("method", method, fixed_step.FIXED_STEP_METHODS)
    stride = checks.whole("every", every, 1)
    steps = plan_steps(t_start, t_end, dt)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[::stride] = True
    wanted[-1] = True
    rows = int(wanted.sum())
    if rows > MAX_ROWS:
        raise InvalidInput(
            f"dt = {dt:g} with every = {stride} gives {rows:,} rows; the limit is {MAX_ROWS:,}. "
            f"Set every to {math.ceil(len(steps.sizes) / (MAX_ROWS - 1))} or more, or raise dt."
        )
    states = outbreak.march(method, steps, wanted)
    return time_table(steps.times[wanted], COMPARTMENTS, states)


def r0(beta: float, gamma: float) -> float:
    """Gives the SIR model's basic reproduction number, beta / gamma.

    Parameters
    ----------
    beta : float
        The transmission rate.
    gamma : float
        The recovery rate.

    Returns
    -------
    float
        The number of people that one case infects, when everyone else is susceptible.

    Raises
    ------
    InvalidInput
        If a rate is negative, or `gamma` is so small that R0 is infinite.

    Examples
    --------
    >>> r0(0.5, 0.25)
    2.0
    """
    beta = checks.non_negative("beta", beta)
    gamma = checks.non_negative("gamma", gamma)
    if gamma == 0 or math.isinf(beta / gamma):
        raise InvalidInput(
            f"gamma is {gamma:g}, so R0 = beta / gamma is infinite. Enter a larger gamma: "
            "1 divided by the time that a case stays infectious."
        )
    return beta / gamma


def reproduction_curve(
    outbreak: Outbreak, t_start: float, t_end: float, timesteps: Timesteps = 10
) -> Table:
    """Solves the closed SIR model precisely, and adds the effective reproduction number.

    Parameters
    ----------
    outbreak : Outbreak
        The initial values and the two rates.
    t_start, t_end : float
        The first and the last time.
    timesteps : int or sequence of float, optional
        The number of evenly spaced rows, or their times.

    Returns
    -------
    Table
        The columns t, S, I, R and Rt, which is R0 S / N.

    Raises
    ------
    InvalidInput
        If an argument cannot be used, or R0 is infinite.
    IntegrationFailed
        If the rates and the span differ too much in size to compute with.

    Examples
    --------
    >>> outbreak = Outbreak(990, 10, 0, beta=0.3, gamma=0.1)
    >>> reproduction_curve(outbreak, 0, 50, timesteps=2)["Rt"].round(3).tolist()
    [2.97, 0.246]
    """
    basic = r0(outbreak.beta, outbreak.gamma)
    curve = solve_sir(outbreak, t_start, t_end, timesteps)
    effective = basic * (curve["S"] / (outbreak.population or 1.0))
    return Table((*curve.columns, "Rt"), np.column_stack([curve.values, effective]))


def _solve_with_scipy(
    method: str, outbreak: Outbreak, elapsed: Floats, length: float, rtol: float, atol: float
) -> Floats:
    """Returns rows of S, I and R. A small dip below zero shows as zero; a large one fails."""
    budget = WorkBudget(scipy_methods.EVALUATIONS[method])
    states = scipy_methods.integrate(
        method, outbreak.derivative(), outbreak.state, elapsed, length, rtol, atol, budget
    )
    if states.min() < -scipy_methods.WORST_DIP * outbreak.population:
        raise scipy_methods.Stalled(elapsed[states.min(axis=1).argmin()], "gives negative people")
    return np.maximum(states, 0.0)
