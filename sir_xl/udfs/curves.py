"""Declares the functions that give the curves of the closed SIR model."""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments
from sir_xl.cells.declaration import worksheet_function
from sir_xl.cells.results import spill
from sir_xl.cells.values import scalars
from sir_xl.solver.closed.curves import METHODS
from sir_xl.udfs.help import RATES, SPAN, START, STEPS, TIMESTEPS


@worksheet_function(
    arguments=START
    | RATES
    | SPAN
    | TIMESTEPS
    | {
        "solve_ivp_method": '"RK45" (default), "RK23", "DOP853", "Radau", "BDF", "LSODA", '
        'or "PRECISE" for eight correct digits.',
        "tolerance": "Relative tolerance of each step (default 0.001). PRECISE does not use it.",
    },
    notes="""
        The model is S' = -beta S I / N, I' = beta S I / N - gamma I, R' = gamma I, with
        N = S + I + R. If your course writes new infections as beta S I, pass beta * N.

        The first nine arguments are those of Boardflare's published SIR function, and so are the
        results. That means SciPy's `solve_ivp` at its loose default tolerance: the first example
        ends at S = 81.2082, and the true value is 82.1440. **Use `"PRECISE"` unless you need to
        match those tables.** It is also the fastest method.
    """,
    examples=(
        "=SIR(990,10,0,0.3,0.1,0,50)",
        '=SIR(990,10,0,0.3,0.1,0,50,{0;7;14;50},"PRECISE")',
    ),
)
def SIR(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    timesteps: Any = 10,
    solve_ivp_method: Any = "RK45",
    tolerance: Any = None,
) -> Any:
    """Solves the SIR epidemic model and returns a table of t, S, I and R."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    start, end = arguments.span(t_start, t_end)
    method = scalars.option("solve_ivp_method", solve_ivp_method, METHODS)
    rtol = scalars.optional_number("tolerance", tolerance)
    table = arguments.at_times(
        timesteps, lambda times: solver.solve_sir(outbreak, start, end, times, method, rtol)
    )
    return spill.rows(table)


@worksheet_function(
    arguments=START | RATES | SPAN | STEPS,
    notes="""
        These are exactly the numbers that a hand calculation gives. Times are t_start + k dt; the
        last step is shorter if dt does not divide the span. A step that is too long can take a
        compartment below zero, and the table shows it.
    """,
    examples=("=SIR_EULER(99,1,0,1.5,0.5,0,5,1)",),
)
def SIR_EULER(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    dt: Any = 0.1,
    every: Any = 1,
) -> Any:
    """Steps the SIR model with Euler's method and returns a table of t, S, I and R."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    steps = arguments.steps(t_start, t_end, dt, every)
    return spill.rows(solver.step_sir(outbreak, *steps, "EULER"))


@worksheet_function(
    arguments=START | RATES | SPAN | STEPS,
    notes="""
        The steps and rows are those of SIR_EULER. Halving dt divides the error by about 16, where
        Euler's method divides it by 2.
    """,
    examples=("=SIR_RK4(990,10,0,0.3,0.1,0,50,0.5,20)",),
)
def SIR_RK4(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    dt: Any = 0.1,
    every: Any = 1,
) -> Any:
    """Steps the SIR model with the classical Runge-Kutta method and returns t, S, I and R."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    steps = arguments.steps(t_start, t_end, dt, every)
    return spill.rows(solver.step_sir(outbreak, *steps, "RK4"))


@worksheet_function(
    arguments=RATES | START | SPAN | TIMESTEPS,
    notes="""
        Rt = R0 S / N is the number of people that one case infects at time t. The outbreak peaks
        when Rt falls through 1. The table is solved with PRECISE, and needs all five of s_initial,
        i_initial, r_initial, t_start and t_end.
    """,
    examples=("=SIR_R0(0.3,0.1)", "=SIR_R0(0.3,0.1,990,10,0,0,50,6)"),
    may_be_zero=("s_initial", "i_initial", "r_initial", "t_start", "t_end"),
)
def SIR_R0(
    beta: Any,
    gamma: Any,
    s_initial: Any = None,
    i_initial: Any = None,
    r_initial: Any = None,
    t_start: Any = None,
    t_end: Any = None,
    timesteps: Any = 10,
) -> Any:
    """Returns the basic reproduction number R0 = beta / gamma or, given an outbreak as well, a
    table of t, S, I, R and the effective reproduction number Rt.
    """
    if not arguments.all_or_none(
        s_initial=s_initial, i_initial=i_initial, r_initial=r_initial, t_start=t_start, t_end=t_end
    ):
        scalars.number("timesteps", timesteps)  # unused here, but a broken cell is still reported
        return solver.r0(scalars.rate("beta", beta), scalars.rate("gamma", gamma))
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    start, end = arguments.span(t_start, t_end)
    table = arguments.at_times(
        timesteps, lambda times: solver.reproduction_curve(outbreak, start, end, times)
    )
    return spill.rows(table)
