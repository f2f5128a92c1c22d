"""The worksheet functions: the one place where their names, arguments and help are written.

Each takes cell values and returns rows, one number, or one string that starts "Error: ".
"""

from typing import Any

from sir_xl import solver
from sir_xl.cells import arguments, fit_tables, model_tables, results, scalars, summaries
from sir_xl.cells.declaration import worksheet_function
from sir_xl.solver.closed.curves import METHODS
from sir_xl.solver.fitting.losses import LOSSES
from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.solver.integration.solve import MODEL_METHODS

_START = {
    "s_initial": "Susceptible people at the start: a count, or a fraction of the population.",
    "i_initial": "Infectious people at the start.",
    "r_initial": "Recovered or immune people at the start.",
}
_RATES = {
    "beta": "Transmission rate per unit time. New infections are beta*S*I/N.",
    "gamma": "Recovery rate per unit time: 1 divided by the time that a case stays infectious.",
}
_SPAN = {
    "t_start": "Time at the start: a number or a date.",
    "t_end": "Time at the end, later than t_start.",
}
_TIMESTEPS = {
    "timesteps": "Number of evenly spaced rows, both ends included (default 10), "
    "or a range that lists the times.",
}
_MODEL = {
    "model": 'A preset such as "SEIR" (SIR_FLOWS lists them), or a range of from, to, '
    "rate and, if wanted, count as.",
    "values": "A range of name, value, with every initial value and parameter.",
}
_CHANGES = {
    "changes": "A range of time, name, value. Each row sets a parameter from that time on.",
}
_FIT_OPTIONS = {
    "t_start": "The time or date at which the initial values hold (default: the first time).",
    "loss": '"least_squares" (default), or "poisson" for counts whose noise grows with their size.',
}
_STEPS = {
    "dt": "Length of one step (default 0.1).",
    "every": "Show a row for every this many steps (default 1). The start and end always show.",
}


@worksheet_function(
    arguments=_START
    | _RATES
    | _SPAN
    | _TIMESTEPS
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
    return results.rows(
        arguments.at_times(
            timesteps, lambda times: solver.solve_sir(outbreak, start, end, times, method, rtol)
        )
    )


@worksheet_function(
    arguments=_START | _RATES | _SPAN | _STEPS,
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
    return results.rows(solver.step_sir(outbreak, *steps, "EULER"))


@worksheet_function(
    arguments=_START | _RATES | _SPAN | _STEPS,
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
    return results.rows(solver.step_sir(outbreak, *steps, "RK4"))


@worksheet_function(
    arguments=_RATES | _START | _SPAN | _TIMESTEPS,
    notes="""
        Rt = R0 S / N is the number of people that one case infects at time t. The outbreak peaks
        when Rt falls through 1. The table is solved with PRECISE, and needs all five of s_initial,
        i_initial, r_initial, t_start and t_end.
    """,
    examples=("=SIR_R0(0.3,0.1)", "=SIR_R0(0.3,0.1,990,10,0,0,50,6)"),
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
        return solver.r0(scalars.number("beta", beta), scalars.number("gamma", gamma))
    outbreak = arguments.outbreak(s_initial, i_initial, r_initial, beta, gamma)
    start, end = arguments.span(t_start, t_end)
    return results.rows(
        arguments.at_times(
            timesteps, lambda times: solver.reproduction_curve(outbreak, start, end, times)
        )
    )


@worksheet_function(
    arguments=_START
    | _RATES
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
    arguments=_START
    | _RATES
    | _SPAN
    | {"dt": "The first and longest step to try.", "halvings": "Times to halve it (default 5)."},
    notes="""
        An error is the largest gap to the precise curve over that run's steps, as a fraction of N.
        An order is log2 of the error above divided by this one; it settles at 1 for Euler and 4
        for RK4. A run whose gap exceeds N has blown up, and reads `unstable`. An order reads `n/a`
        in the first row, beside an unstable run, and once an error is down to round-off (1e-11).
    """,
    examples=("=SIR_STEP_CHECK(990,10,0,0.3,0.1,0,100,2,3)",),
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
    first, count = scalars.number("dt", dt), scalars.number("halvings", halvings)
    return summaries.step_errors(solver.check_steps(outbreak, start, end, first, count))


@worksheet_function(
    arguments=_MODEL
    | _SPAN
    | _TIMESTEPS
    | {
        "method": '"PRECISE" (default), "RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA", or '
        '"EULER" or "RK4" with dt.',
        "dt": "Length of one step, for EULER and RK4. The output times must be on steps.",
    }
    | _CHANGES,
    notes="""
        The columns are t, the compartments in order of first appearance, then the counters.
        [Models](models.md) describes the tables, the rate language and the presets.
    """,
    examples=(
        '=SIR_MODEL("SIR",{"S",990;"I",10;"R",0;"beta",0.3;"gamma",0.1},0,120,5,,,{15,"beta",0.08})',
        '=SIR_MODEL({"S","I","b*S*I";"I","R","r*I"},{"S",499;"I",1;"R",0;"b",0.001;"r",0.1},0,40,5)',
    ),
)
def SIR_MODEL(
    model: Any,
    values: Any,
    t_start: Any,
    t_end: Any,
    timesteps: Any = 10,
    method: Any = "PRECISE",
    dt: Any = None,
    changes: Any = None,
) -> Any:
    """Solves any compartment model, a preset or your own table of flows, and returns its curves."""
    built = model_tables.model(model, values)
    start, end = arguments.span(t_start, t_end)
    options = (
        scalars.option("method", method, MODEL_METHODS),
        scalars.optional_number("dt", dt),
        model_tables.changes(changes),
    )
    return results.rows(
        arguments.at_times(
            timesteps, lambda times: solver.solve_model(built, start, end, times, *options)
        )
    )


@worksheet_function(
    arguments={"name": 'A preset such as "SEIR". Leave it out to list the presets.'},
    notes="""
        The table is itself a valid `model`. To change it, copy it and paste it as values.
    """,
    examples=('=SIR_FLOWS("SEIR")',),
)
def SIR_FLOWS(name: Any = None) -> Any:
    """Returns a preset model's table of flows, or the list of presets and the values they need."""
    return model_tables.preset_list() if name is None else model_tables.preset_flows(name)


@worksheet_function(
    arguments={
        "times": "A column or row of times or dates, in any order. A header is fine.",
        "observed": "The count at each time. A blank or #N/A is missing, not zero.",
    }
    | _START
    | _FIT_OPTIONS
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
    arguments=_MODEL
    | {
        "data": "A range with a header row: time first, then columns named for what they count, "
        'such as "I" or "new Cases".',
        "fit": 'The parameters or initial values to estimate, as a range or as "beta, gamma". '
        "Their entries in values are starting guesses.",
    }
    | _FIT_OPTIONS
    | _CHANGES,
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
    built = model_tables.model(model, values)
    series, names = fit_tables.data_table(data), fit_tables.fitted_names(fit)
    start, loss = scalars.optional_time("t_start", t_start), scalars.option("loss", loss, LOSSES)
    result = solver.fit_model(built, series, names, start, loss, model_tables.changes(changes))
    return fit_tables.rows(result, loss)
