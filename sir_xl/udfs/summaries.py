"""Declares the functions that give figures about the closed SIR model."""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments
from sir_xl.cells.declaration import worksheet_function
from sir_xl.cells.results import summaries
from sir_xl.cells.values import scalars
from sir_xl.udfs.help import RATES, SPAN, START


@worksheet_function(
    arguments=START
    | RATES
    | {
        "metric": 'One result, such as "peak_time" or "attack_rate". With it, the other arguments '
        "may be ranges: a row of beta and a column of gamma give a grid.",
    },
    notes="""
        | Metric | Meaning |
        |---|---|
        | `r0` | beta / gamma |
        | `r_effective` | R0 S / N at the start; the outbreak grows if it is above 1 |
        | `growth_rate` | beta S / N - gamma at the start |
        | `doubling_time` | ln 2 / growth_rate, or `n/a` without growth |
        | `herd_immunity_threshold` | 1 - 1 / R0, or 0 if R0 is below 1 |
        | `peak_time` | time from the start to the peak of I, or 0 if I never rises |
        | `peak_infected` | the largest I |
        | `final_susceptible`, `final_recovered` | S and R when the outbreak is over |
        | `new_infections` | s_initial - final_susceptible |
        | `attack_rate` | new_infections / s_initial, or 0 if nobody is susceptible |

        The figures come from theory, not from a sampled curve. gamma must be above zero.
    """,
    examples=(
        "=SIR_SUMMARY(990,10,0,0.3,0.1)",
        '=SIR_SUMMARY(990,10,0,{0.05,0.3,0.6},{0.1;0.2},"peak_infected")',
    ),
)
def SIR_SUMMARY(
    s_initial: Any, i_initial: Any, r_initial: Any, beta: Any, gamma: Any, metric: Any = None
) -> Any:
    """Returns an outbreak's thresholds, peak and final size, or one of them over a grid."""
    if metric is None:
        return summaries.all_metrics(s_initial, i_initial, r_initial, beta, gamma)
    return summaries.one_metric(metric, s_initial, i_initial, r_initial, beta, gamma)


@worksheet_function(
    arguments=START
    | RATES
    | SPAN
    | {"dt": "The first and longest step to try.", "halvings": "Times to halve it (default 5)."},
    notes="""
        An error is the largest gap to the precise curve over that run's steps, as a fraction of N.
        An order is log2 of the error above divided by this one; it settles at 1 for Euler and 4
        for RK4. A run whose gap exceeds N has blown up, and reads `unstable`. An order reads `n/a`
        in the first row, beside an unstable run, and once an error is down to round-off (1e-11).
    """,
    examples=("=SIR_STEP_CHECK(990,10,0,0.3,0.1,0,100,2,3)",),
    may_be_zero=("halvings",),
)
def SIR_STEP_CHECK(
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    beta: Any,
    gamma: Any,
    t_start: Any,
    t_end: Any,
    dt: Any,
    halvings: Any = 5,
) -> Any:
    """Halves the step again and again, and returns the error and order of Euler and RK4."""
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    start, end = arguments.span(t_start, t_end)
    dt = scalars.rate("dt", dt)
    halvings = scalars.number("halvings", halvings)
    return summaries.step_errors(solver.check_steps(outbreak, start, end, dt, halvings))
