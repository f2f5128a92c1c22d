"""Declares the functions that fit a model to data."""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments, models
from sir_xl.cells.declaration import worksheet_function
from sir_xl.cells.results import fits
from sir_xl.cells.tables import data_table
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.values import scalars
from sir_xl.solver.core.losses import LOSSES
from sir_xl.udfs.help import CHANGES, CURVE, FIT_OPTIONS, MODEL, START


@worksheet_function(
    arguments={
        "times": "A column or row of times or dates, in any order. A header is fine.",
        "observed": "The count at each time. A blank, #N/A, NA or a dash is missing, not zero.",
    }
    | START
    | FIT_OPTIONS
    | {
        "observes": 'What was counted: "I", "S", "R", "Cases" (cumulative), "new Cases" (since the '
        'previous time), "new R", or a formula such as "0.25*I". By default, what a selected '
        'header says, or else "I".',
    }
    | CURVE,
    notes="""
        No starting guess is needed, in any time unit or at any population size. **Read `status`
        before the numbers.** [Fitting](fitting.md) explains the result and each warning.
    """,
    examples=(
        "=SIR_FIT({1,2,3,4,5,6,7,8,9,10,11,12,13,14},"
        "{3,8,26,76,225,298,258,233,189,128,68,29,14,4},762,1,0,0)",
        '=SIR_FIT({2,4,6,8,10,12},{8,76,298,233,128,29},762,1,0,0,"I","negative_binomial",{7;14})',
    ),
    may_be_zero=("t_start",),
)
def SIR_FIT(
    times: Any,
    observed: Any,
    s_initial: Any,
    i_initial: Any,
    r_initial: Any,
    t_start: Any = None,
    observes: Any = None,
    loss: Any = "least_squares",
    curve: Any = None,
) -> Any:
    """Estimates beta, gamma and R0 from outbreak data, with standard errors and 95% intervals."""
    state = arguments.state(s_initial, i_initial, r_initial)
    loss = scalars.option("loss", loss, LOSSES)
    curve_times = fits.curve_times(curve)

    def fit(series: solver.Series) -> solver.Fit:
        start = fits.start(t_start, [series])
        return solver.fit_sir(series, *state, start, loss, curve_times)

    return fits.rows(fits.sir_fit(times, observed, observes, fit, loss), loss)


@worksheet_function(
    arguments=MODEL
    | {
        "data": "A range with a header row: time first, then columns named for what they count, "
        'such as "I", "new Cases" or "p*new Cases".',
        "fit": 'The names in values to estimate, as a range or as "beta, gamma". '
        "Their entries in values are starting guesses.",
    }
    | FIT_OPTIONS
    | CHANGES
    | CURVE,
    notes="""
        The result is that of SIR_FIT, with a row for each name in `fit`. The guesses may be poor.
    """,
    examples=(
        '=SIR_MODEL_FIT("SIR",{"S",762;"I",1;"R",0;"beta",1;"gamma",1},'
        '{"t","I";2,8;4,76;6,298;8,233;10,128;12,29},"beta, gamma",0)',
    ),
    may_be_zero=("t_start",),
)
def SIR_MODEL_FIT(
    model: Any,
    values: Any,
    data: Any,
    fit: Any,
    t_start: Any = None,
    loss: Any = "least_squares",
    changes: Any = None,
    curve: Any = None,
) -> Any:
    """Estimates any model's parameters or initial values from data, with 95% intervals."""
    built, schedule = models.model(model, values, changes)
    series = data_table.table_series(data, KnownNames.of_model(built))
    names = fits.fitted_names(fit)
    start = fits.start(t_start, series)
    loss = scalars.option("loss", loss, LOSSES)
    result = solver.fit_model(built, series, names, start, loss, schedule, fits.curve_times(curve))
    return fits.rows(result, loss)
