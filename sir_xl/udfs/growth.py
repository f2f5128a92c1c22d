"""Declares the functions that say how fast new cases grow, with no model of the population."""

from typing import Any

from sir_xl import solver
from sir_xl.cells.declaration import worksheet_function
from sir_xl.cells.results import growth, spill
from sir_xl.cells.values import scalars

_COUNTS = {
    "times": "A column or row of evenly spaced times or dates, in any order. A header is fine.",
    "counts": "The new cases at each time, not a running total. Include their header. A blank, "
    "#N/A, NA or a dash is missing, not zero.",
}
_GENERATION = {
    "generation_time": "The mean time from one infection to those that it causes, in the unit of "
    "the times (days, for dates).",
    "generation_sd": "Its standard deviation. Left out, it equals the mean, as in SIR; 0 is a "
    "fixed time.",
}
_RISE = "{1;2;3;4;5;6;7;8},{12;19;21;35;41;62;70;104}"


@worksheet_function(
    arguments=_COUNTS | _GENERATION,
    notes="""
        A negative binomial regression of the counts on time, which needs no population and no
        guess. `reproduction_number` needs `generation_time`. **Read `status` before the numbers.**
        [Growth and Rt](growth.md#growth) has the method.
    """,
    examples=(f"=SIR_GROWTH({_RISE},4,2)",),
    may_be_zero=("generation_sd",),
)
def SIR_GROWTH(
    times: Any, counts: Any, generation_time: Any = None, generation_sd: Any = None
) -> Any:
    """Estimates the growth rate, the doubling or halving time and R from counts of new cases."""
    fit = solver.estimate_growth(
        growth.new_cases(times, counts),
        scalars.optional_rate("generation_time", generation_time),
        scalars.optional_rate("generation_sd", generation_sd),
    )
    return growth.rows(fit)


@worksheet_function(
    arguments=_COUNTS
    | _GENERATION
    | {"window": "How many rows each estimate is made over, ending at its own (default 7)."},
    notes="""
        The method is that of Cori and others (2013). A time that is too soon after the first case,
        or has too few cases, reads `n/a`.
        [Growth and Rt](growth.md#rt) says what the interval leaves out.
    """,
    examples=(f"=SIR_RT({_RISE},2.5,1,3)",),
    may_be_zero=("generation_sd",),
)
def SIR_RT(
    times: Any, counts: Any, generation_time: Any, generation_sd: Any = None, window: Any = 7
) -> Any:
    """Estimates the reproduction number at each time, with a 95% interval, from new cases."""
    table = solver.estimate_rt(
        growth.new_cases(times, counts),
        scalars.rate("generation_time", generation_time),
        scalars.optional_rate("generation_sd", generation_sd),
        scalars.number("window", window),
    )
    return spill.rows_with_gaps(table)
