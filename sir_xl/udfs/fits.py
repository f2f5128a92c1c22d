"""Fitting to data."""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments, fit_tables, models, scalars
from sir_xl.cells.declaration import worksheet_function
from sir_xl.solver.fitting.losses import LOSSES
from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.udfs.help import CHANGES, FIT_OPTIONS, MODEL, START


@worksheet_function(
    arguments={
        "times": "A column or row of times or dates, in any order. A header is fine.",
        "observed": "The count at each time. A blank or #N/A is missing, not zero.",
    }
    | START
    | FIT_OPTIONS
    | {
        "observes": 'What was counted: "I" (default), "S", "R", "Cases" (cumulative), "new Cases" '
        '(since the previous time) or "new R".',
    },
    notes="""
        No starting guess is needed, in any time unit or at any population size. **Read `status`
        before the numbers.** [Fitting](fitting.md) explains the result and each warning.
    """,
    examples=(
        "=SIR_FIT({1,2,3,4,5,6,7,8,9,10,11,12,13,14},"
        "{3,8,26,76,225,298,258,233,189,128,68,29,14,4},762,1,0,0)",
    ),
)
def SIR_FIT(
    times: Any,
    observed: Any,
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    t_start: Any = None,
    observes: Any = "I",
    loss: Any = "least_squares",
) -> Any:
    """Estimates beta, gamma and R0 from outbreak data, with standard errors and 95% intervals."""
    series = fit_tables.series(times, observed, scalars.option("observes", observes, OBSERVABLE))
    state = arguments.state(s_initial, i_initial, r_initial)
    start, loss = scalars.optional_time("t_start", t_start), scalars.option("loss", loss, LOSSES)
    return fit_tables.rows(solver.fit_sir(series, *state, start, loss), loss)


@worksheet_function(
    arguments=MODEL
    | {
        "data": "A range with a header row: time first, then columns named for what they count, "
        'such as "I" or "new Cases".',
        "fit": 'The parameters or initial values to estimate, as a range or as "beta, gamma". '
        "Their entries in values are starting guesses.",
    }
    | FIT_OPTIONS
    | CHANGES,
    notes="""
        The result is that of SIR_FIT, with a row for each name in `fit`. The guesses may be poor.
    """,
    examples=(
        '=SIR_MODEL_FIT("SIR",{"S",762;"I",1;"R",0;"beta",1;"gamma",1},'
        '{"t","I";2,8;4,76;6,298;8,233;10,128;12,29},"beta, gamma",0)',
    ),
)
def SIR_MODEL_FIT(
    model: Any,
    values: Any,
    data: Any,
    fit: Any,
    t_start: Any = None,
    loss: Any = "least_squares",
    changes: Any = None,
) -> Any:
    """Estimates any model's parameters or initial values from data, with 95% intervals."""
    built, timed = models.model(model, values, changes)
    series, names = fit_tables.data_table(data), fit_tables.fitted_names(fit)
    start, loss = scalars.optional_time("t_start", t_start), scalars.option("loss", loss, LOSSES)
    result = solver.fit_model(built, series, names, start, loss, timed)
    return fit_tables.rows(result, loss)
