"""sir-xl 0.1.0: epidemic models for xlwings Lite.

Paste all of this into the main.py tab, and add numpy and scipy to the requirements.txt tab.
`sir-xl templates` generates it: the functions come first, then the modules that they call.
"""

import importlib
import importlib.util
import sys

from xlwings import arg, func


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('timesteps', doc='Number of evenly spaced rows, both ends included (default 10), or a range that lists the times.', ndim=2, err_to_str=True)
@arg('solve_ivp_method', doc='"RK45" (default), "RK23", "DOP853", "Radau", "BDF", "LSODA", or "PRECISE" for eight correct digits.', ndim=2, err_to_str=True)
@arg('tolerance', doc='Relative tolerance of each step (default 0.001). PRECISE does not use it.', ndim=2, err_to_str=True)
def SIR(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, timesteps=10, solve_ivp_method='RK45', tolerance=None):
    'Solves the SIR epidemic model and returns a table of t, S, I and R.'
    return _udfs.SIR(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, timesteps, solve_ivp_method, tolerance)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('dt', doc='Length of one step (default 0.1).', ndim=2, err_to_str=True)
@arg('every', doc='Show a row for every this many steps (default 1). The start and end always show.', ndim=2, err_to_str=True)
def SIR_EULER(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt=0.1, every=1):
    "Steps the SIR model with Euler's method and returns a table of t, S, I and R."
    return _udfs.SIR_EULER(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, every)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('dt', doc='Length of one step (default 0.1).', ndim=2, err_to_str=True)
@arg('every', doc='Show a row for every this many steps (default 1). The start and end always show.', ndim=2, err_to_str=True)
def SIR_RK4(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt=0.1, every=1):
    'Steps the SIR model with the classical Runge-Kutta method and returns t, S, I and R.'
    return _udfs.SIR_RK4(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, every)


@func
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('timesteps', doc='Number of evenly spaced rows, both ends included (default 10), or a range that lists the times.', ndim=2, err_to_str=True)
def SIR_R0(beta, gamma, s_initial=None, i_initial=None, r_initial=None, t_start=None, t_end=None, timesteps=10):
    'Returns the basic reproduction number R0 = beta / gamma or, given an outbreak as well, a table of t, S, I, R and the effective reproduction number Rt.'
    return _udfs.SIR_R0(beta, gamma, s_initial, i_initial, r_initial, t_start, t_end, timesteps)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('metric', doc='One result, such as "peak_time" or "attack_rate". With it, the other arguments may be ranges: a row of beta and a column of gamma give a grid.', ndim=2, err_to_str=True)
def SIR_SUMMARY(s_initial, i_initial, r_initial, beta, gamma, metric=None):
    "Returns an outbreak's thresholds, peak and final size, or one of them over a grid."
    return _udfs.SIR_SUMMARY(s_initial, i_initial, r_initial, beta, gamma, metric)


@func
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('beta', doc='Transmission rate per unit time. New infections are beta*S*I/N.', ndim=2, err_to_str=True)
@arg('gamma', doc='Recovery rate per unit time: 1 divided by the time that a case stays infectious.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('dt', doc='The first and longest step to try.', ndim=2, err_to_str=True)
@arg('halvings', doc='Times to halve it (default 5).', ndim=2, err_to_str=True)
def SIR_STEP_CHECK(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, halvings=5):
    'Halves the step again and again, and returns the error and order of Euler and RK4.'
    return _udfs.SIR_STEP_CHECK(s_initial, i_initial, r_initial, beta, gamma, t_start, t_end, dt, halvings)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS lists them), or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter.', ndim=2, err_to_str=True)
@arg('t_start', doc='Time at the start: a number or a date.', ndim=2, err_to_str=True)
@arg('t_end', doc='Time at the end, later than t_start.', ndim=2, err_to_str=True)
@arg('timesteps', doc='Number of evenly spaced rows, both ends included (default 10), or a range that lists the times.', ndim=2, err_to_str=True)
@arg('method', doc='"PRECISE" (default), "RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA", or "EULER" or "RK4" with dt.', ndim=2, err_to_str=True)
@arg('dt', doc='Length of one step, for EULER and RK4. The output times must be on steps.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. Each row sets a parameter from that time on.', ndim=2, err_to_str=True)
def SIR_MODEL(model, values, t_start, t_end, timesteps=10, method='PRECISE', dt=None, changes=None):
    'Solves any compartment model, a preset or your own table of flows, and returns its curves.'
    return _udfs.SIR_MODEL(model, values, t_start, t_end, timesteps, method, dt, changes)


@func
@arg('name', doc='A preset such as "SEIR". Leave it out to list the presets.', ndim=2, err_to_str=True)
def SIR_FLOWS(name=None):
    "Returns a preset model's table of flows, or the list of presets and the values they need."
    return _udfs.SIR_FLOWS(name)


@func
@arg('times', doc='A column or row of times or dates, in any order. A header is fine.', ndim=2, err_to_str=True)
@arg('observed', doc='The count at each time. A blank or #N/A is missing, not zero.', ndim=2, err_to_str=True)
@arg('s_initial', doc='Susceptible people at the start: a count, or a fraction of the population.', ndim=2, err_to_str=True)
@arg('i_initial', doc='Infectious people at the start.', ndim=2, err_to_str=True)
@arg('r_initial', doc='Recovered or immune people at the start.', ndim=2, err_to_str=True)
@arg('t_start', doc='The time or date at which the initial values hold (default: the first time).', ndim=2, err_to_str=True)
@arg('observes', doc='What was counted: "I" (default), "S", "R", "Cases" (cumulative), "new Cases" (since the previous time) or "new R".', ndim=2, err_to_str=True)
@arg('loss', doc='"least_squares" (default), or "poisson" for counts whose noise grows with their size.', ndim=2, err_to_str=True)
def SIR_FIT(times, observed, s_initial, i_initial, r_initial, t_start=None, observes='I', loss='least_squares'):
    'Estimates beta, gamma and R0 from outbreak data, with standard errors and 95% intervals.'
    return _udfs.SIR_FIT(times, observed, s_initial, i_initial, r_initial, t_start, observes, loss)


@func
@arg('model', doc='A preset such as "SEIR" (SIR_FLOWS lists them), or a range of from, to, rate and, if wanted, count as.', ndim=2, err_to_str=True)
@arg('values', doc='A range of name, value, with every initial value and parameter.', ndim=2, err_to_str=True)
@arg('data', doc='A range with a header row: time first, then columns named for what they count, such as "I" or "new Cases".', ndim=2, err_to_str=True)
@arg('fit', doc='The parameters or initial values to estimate, as a range or as "beta, gamma". Their entries in values are starting guesses.', ndim=2, err_to_str=True)
@arg('t_start', doc='The time or date at which the initial values hold (default: the first time).', ndim=2, err_to_str=True)
@arg('loss', doc='"least_squares" (default), or "poisson" for counts whose noise grows with their size.', ndim=2, err_to_str=True)
@arg('changes', doc='A range of time, name, value. Each row sets a parameter from that time on.', ndim=2, err_to_str=True)
def SIR_MODEL_FIT(model, values, data, fit, t_start=None, loss='least_squares', changes=None):
    "Estimates any model's parameters or initial values from data, with 95% intervals."
    return _udfs.SIR_MODEL_FIT(model, values, data, fit, t_start, loss, changes)


_SOURCES = {
'sir_xl_bundle': '''"""Epidemic models as spreadsheet functions.

The public modules are `sir_xl.udfs` (the worksheet functions) and `sir_xl.solver`.
"""

__version__ = "0.1.0"
''',

'sir_xl_bundle.cells': '''"""Cell values in; rows or an error string out."""
''',

'sir_xl_bundle.cells.arguments': '''"""Groups of arguments that several functions share."""

from collections.abc import Callable
from typing import Any

from sir_xl_bundle.cells import ranges, scalars
from sir_xl_bundle.cells.kinds import is_blank
from sir_xl_bundle.solver import InvalidInput, Outbreak, Table
from sir_xl_bundle.solver.times import BadOutputTime, Timesteps


def state(s_initial: Any, i_initial: Any, r_initial: Any) -> tuple[float, float, float]:
    return (
        scalars.number("s_initial", s_initial),
        scalars.number("i_initial", i_initial),
        scalars.number("r_initial", r_initial),
    )


def outbreak(s_initial: Any, i_initial: Any, r_initial: Any, beta: Any, gamma: Any) -> Outbreak:
    people = state(s_initial, i_initial, r_initial)
    return Outbreak(*people, scalars.number("beta", beta), scalars.number("gamma", gamma))


def span(t_start: Any, t_end: Any) -> tuple[float, float]:
    return scalars.time("t_start", t_start), scalars.time("t_end", t_end)


def steps(t_start: Any, t_end: Any, dt: Any, every: Any) -> tuple[float, float, float, float]:
    return *span(t_start, t_end), scalars.number("dt", dt), scalars.number("every", every)


def at_times(timesteps: Any, solve: Callable[[Timesteps], Table]) -> Table:
    """Solves at `timesteps`: a number of rows, or a range that lists the times."""
    if isinstance(timesteps, int | float) or ranges.is_single(ranges.grid(timesteps)):
        return solve(scalars.number("timesteps", timesteps))
    line = ranges.line("timesteps", timesteps)
    filled = [index for index, cell in enumerate(line.cells) if not is_blank(cell)]
    if filled and scalars.is_heading(line.cells[filled[0]]):
        del filled[0]
    times = [scalars.time(line.place("timesteps", index), line.cells[index]) for index in filled]
    try:
        return solve(times)
    except BadOutputTime as bad:
        place = line.place("timesteps", filled[bad.index])
        raise InvalidInput(f"{place} {bad.complaint}") from None


def all_or_none(**cells: Any) -> bool:
    """Whether a group of optional arguments is given. Giving only some of it is an error."""
    missing = [name for name, cell in cells.items() if cell is None]
    if missing and len(missing) < len(cells):
        for name, cell in cells.items():
            if cell is not None:
                scalars.time(name, cell)  # a cell's own fault is the more useful message
        raise InvalidInput(
            f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing. "
            f"Give all {len(cells)} of the outbreak's values for a table, or none for R0 alone."
        )
    return not missing
''',

'sir_xl_bundle.cells.declaration': '''"""The decorator that makes a function a worksheet function, and what it records."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import xlwings as xw

from sir_xl_bundle.cells.ranges import is_omitted
from sir_xl_bundle.cells.results import error_text

CATEGORY = "Epidemic models"

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool
    default: Any


@dataclass(frozen=True)
class Declaration:
    """All that a host, the command line or the manual needs to know about a function."""

    name: str
    help: str
    arguments: tuple[Argument, ...]
    notes: str
    examples: tuple[str, ...]
    call: Callable[..., Any]


def worksheet_function(
    *, arguments: dict[str, str], notes: str, examples: tuple[str, ...]
) -> Callable[[_Function], _Function]:
    """Registers a function with xlwings, gives blanks their defaults and errors their text.

    The docstring and `arguments` are the help that a spreadsheet shows, 255 characters each at
    most; `notes` and `examples` go into the function reference. Annotate the function with
    `Any` only, because xlwings takes type hints for converters.
    """

    def declare(function: _Function) -> _Function:
        declared = tuple(
            Argument(name, arguments[name], optional, parameter.default if optional else None)
            for name, parameter in inspect.signature(function).parameters.items()
            for optional in [parameter.default is not parameter.empty]
        )
        guarded = _guard(function, declared)
        guarded.__doc__ = " ".join((function.__doc__ or "").split())
        for argument in declared:
            # Without these options a row looks like a column, and #N/A like a blank.
            xw.arg(argument.name, doc=argument.help, ndim=2, err_to_str=True)(guarded)
        xw.func(category=CATEGORY)(guarded)  # last, since xw.arg resets the category
        vars(guarded)["declaration"] = Declaration(
            function.__name__, guarded.__doc__, declared, inspect.cleandoc(notes), examples, guarded
        )
        return cast(_Function, guarded)

    return declare


def _guard(function: Callable[..., Any], declared: tuple[Argument, ...]) -> Callable[..., Any]:
    @functools.wraps(function)
    def guarded(*given: Any, **named: Any) -> Any:
        values = [*given, *(named.pop(argument.name, None) for argument in declared[len(given) :])]
        if named or len(values) > len(declared):
            names = ", ".join(argument.name for argument in declared)
            raise TypeError(f"{function.__name__} takes each of {names} once, and nothing else")
        try:
            for position, argument in enumerate(declared):
                if argument.optional and is_omitted(values[position]):
                    values[position] = argument.default
            return function(*values)
        except Exception as error:  # a cell can show text, but not a traceback
            return error_text(error)

    return guarded
''',

'sir_xl_bundle.cells.fit_tables': '''"""Data as people keep them, and the table that a fit returns."""

import math
import re
from collections.abc import Iterator
from dataclasses import astuple
from itertools import dropwhile, zip_longest
from typing import Any

from sir_xl_bundle.cells import ranges, results, scalars
from sir_xl_bundle.cells.kinds import error_value, is_blank, shown, tidy
from sir_xl_bundle.cells.results import Rows
from sir_xl_bundle.solver import Fit, InvalidInput, Series
from sir_xl_bundle.solver.fitting.losses import POISSON
from sir_xl_bundle.solver.limits import MAX_OBSERVATIONS


def series(times: Any, observed: Any, observes: str) -> Series:
    """Two ranges that pair up cell by cell, under any header."""
    when, what = ranges.line("times", times), ranges.line("observed", observed)
    for name, line in (("times", when), ("observed", what)):
        if len(line.cells) < 2:
            found = shown(line.cells[0]) if line.cells else "blank"
            raise InvalidInput(f"{name} is {found}. Select a column or a row of data.")
    skip_time = int(when.size == what.size + 1 and scalars.is_heading(when.cells[0]))
    skip_value = int(what.size == when.size + 1 and scalars.is_heading(what.cells[0]))
    pairs = zip_longest(when.cells[skip_time:], what.cells[skip_value:])
    filled = max(len(when.cells) - skip_time, len(what.cells) - skip_value)
    if filled > min(when.size - skip_time, what.size - skip_value):
        raise InvalidInput(
            f"observed has {what.size:,} cells and times has {when.size:,}. "
            "Select ranges of the same length."
        )
    rows = (
        (when.place("times", k + skip_time), time, what.place("observed", k + skip_value), value)
        for k, (time, value) in enumerate(pairs)
        if time is not None or value is not None
    )
    return _read(observes, dropwhile(lambda row: _is_label(row[1]) and _is_label(row[3]), rows))


def data_table(data: Any) -> list[Series]:
    """A table with a header: time, then the observed columns. It may lie on its side."""
    cells, counted_by = ranges.without_blank_edges(ranges.grid(data)), "row"
    if (
        len(cells) > 1 < len(cells[0])
        and scalars.is_heading(cells[1][0])
        and not _is_label(cells[0][-1])
    ):
        cells, counted_by = list(zip(*cells, strict=True)), "column"
    rows = ranges.filled_rows("data", cells, "time, then observed values", 2, MAX_OBSERVATIONS)
    # A title above the header fills the first column alone.
    rows = list(
        dropwhile(lambda row: _is_label(row[1][0]) and all(map(is_blank, row[1][1:])), rows)
    )
    header, body = (rows[0][1], rows[1:]) if rows else ((), ())
    found = []
    for k, label in enumerate(header[1:], 1):
        if is_blank(label) and all(is_blank(row[k]) for _, row in body):
            continue
        if not scalars.is_heading(label):
            raise InvalidInput(
                f"data has {shown(label)} where a header should be. Start with a row that names "
                'the columns, such as "t", "I", "new Cases".'
            )
        name, place = tidy(label), f"in data {counted_by}"
        entries = (
            (f"the time {place} {n}", row[0], f"{name[:24]} {place} {n}", row[k]) for n, row in body
        )
        found.append(_read(name, entries))
    return found


def fitted_names(fit: Any) -> list[str]:
    cells = [cell for row in ranges.without_blank_edges(ranges.grid(fit)) for cell in row]
    texts = [
        scalars.text("fit", cell, 'names such as "beta, gamma"')
        for cell in cells
        if not is_blank(cell)
    ]
    return re.findall(r"[^\\s,;]+", " ".join(texts))


def rows(fit: Fit, loss: str) -> Rows:
    notes = {
        "negative_log_likelihood" if loss == POISSON else "sse": results.cell(fit.loss),
        "observations": float(fit.observations),
        "status": results.fit_to_cell(fit.status),
    }
    return [
        ["name", "estimate", "std_error", "lower_95", "upper_95"],
        *(
            [name, *map(results.cell, astuple(estimate))]
            for name, estimate in fit.estimates.items()
        ),
        *([name, value, "", "", ""] for name, value in notes.items()),
    ]


def _read(observes: str, entries: Iterator[tuple[str, Any, str, Any]]) -> Series:
    """Each entry is a time and a value, after where each is."""
    times, values, places = [], [], []
    for time_place, time, place, value in entries:
        if _is_missing(time) and _is_missing(value):
            continue
        # A time whose value is missing is kept: the next "new Cases" counts from it.
        times.append(scalars.time(time_place, time))
        values.append(math.nan if _is_missing(value) else scalars.number(place, value))
        places.append(place)
        if len(times) > 10 * MAX_OBSERVATIONS:
            raise InvalidInput(f"observed has too many rows. Use {MAX_OBSERVATIONS:,} at most.")
    return Series(observes, times, values, places)


def _is_missing(cell: Any) -> bool:
    return is_blank(cell) or error_value(cell) == "#N/A"


def _is_label(cell: Any) -> bool:
    return is_blank(cell) or scalars.is_heading(cell)
''',

'sir_xl_bundle.cells.kinds': '''"""What a cell holds, whichever host handed it over."""

import datetime as dt
import re
from typing import Any

from sir_xl_bundle.solver.errors import quoted

# COM reports an error cell as an int: this offset plus Excel's own error number.
_COM_OFFSET = -2146828288
_ERRORS_BY_CODE = {
    _COM_OFFSET + number: name
    for number, name in {
        2000: "#NULL!",
        2007: "#DIV/0!",
        2015: "#VALUE!",
        2023: "#REF!",
        2029: "#NAME?",
        2036: "#NUM!",
        2042: "#N/A",
        2043: "#GETTING_DATA",
        2045: "#SPILL!",
        2046: "#CONNECT!",
        2047: "#BLOCKED!",
        2048: "#UNKNOWN!",
        2049: "#FIELD!",
        2050: "#CALC!",
        2051: "#BUSY!",
    }.items()
}
ERROR_VALUES = (*_ERRORS_BY_CODE.values(), "#PYTHON!")
_COM_OMITTED = -2147352572

# Serial numbers count days from here, in Calc and (from March 1900) in Excel.
_EPOCH = dt.datetime(1899, 12, 30)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.]+Z?)?")
_INVISIBLE = dict.fromkeys(map(ord, "\\u200b\\u200e\\u200f\\u2060\\ufeff"))


def tidy(text: str) -> str:
    """Text without invisible marks or surrounding space, and with single plain spaces inside."""
    return " ".join(text.translate(_INVISIBLE).split())


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not tidy(cell)
    return cell is None or (type(cell) is int and cell == _COM_OMITTED)


def error_value(cell: Any) -> str | None:
    """The spreadsheet error, such as #N/A, that the cell holds."""
    if type(cell) is int:  # hosts pass real numbers as floats
        return _ERRORS_BY_CODE.get(cell)
    if isinstance(cell, str) and (name := cell.strip().upper()) in ERROR_VALUES:
        return name
    return None


def date_serial(cell: Any) -> float | None:
    """The serial number of a date, or of text such as 2024-01-31."""
    if isinstance(cell, str) and _ISO_DATE.fullmatch(text := tidy(cell)):
        try:
            cell = dt.datetime.fromisoformat(text)
        except ValueError:
            return None
    if isinstance(cell, dt.datetime):
        return (cell.replace(tzinfo=None) - _EPOCH) / dt.timedelta(days=1)
    if isinstance(cell, dt.date):
        return float((cell - _EPOCH.date()).days)
    return None


def shown(cell: Any) -> str:
    """The cell as an error message shows it."""
    if is_blank(cell):
        return "blank"
    if error := error_value(cell):
        return error
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str):
        return quoted(tidy(cell))
    if isinstance(cell, dt.date):
        return f"a date ({cell.isoformat()[:10]})"
    if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e15):
        return f"{cell:.10g}"
    return "not a usable value"
''',

'sir_xl_bundle.cells.model_tables': '''"""The three tables of a model, as people type them: flows, values and changes."""

from collections.abc import Collection, Sequence
from typing import Any

from sir_xl_bundle.cells import ranges, scalars
from sir_xl_bundle.cells.kinds import error_value, is_blank, shown, tidy
from sir_xl_bundle.cells.results import Rows
from sir_xl_bundle.solver import Change, Flow, InvalidInput, Model
from sir_xl_bundle.solver.errors import quoted
from sir_xl_bundle.solver.limits import MAX_FLOWS, MAX_OBSERVATIONS, MAX_RESTARTS
from sir_xl_bundle.solver.models import names
from sir_xl_bundle.solver.models.model import preset_name
from sir_xl_bundle.solver.models.presets import PRESETS

# What people put in "from" or "to" to mean the outside world.
_NOWHERE = ("-", "–", "—", "∅")


def model(flows: Any, values: Any) -> Model:
    if ranges.is_single(ranges.grid(flows)):
        preset = scalars.text("model", flows, 'a preset such as "SIR", or a range of flows')
        return Model(preset, _values(values))
    named = _values(values)
    return Model(_flows(flows, named), named)


def changes(table: Any) -> list[Change]:
    if table is None:
        return []
    rows = ranges.filled_rows("changes", table, "time, name, value", 3, MAX_RESTARTS)
    if rows and scalars.is_heading(rows[0][1][0]) and scalars.is_heading(rows[0][1][2]):
        del rows[0]
    return [
        Change(
            scalars.time(f"the time in changes row {number}", time),
            scalars.text(f"the name in changes row {number}", name, "a parameter's name"),
            scalars.number(f"the value in changes row {number}", value),
            number,
        )
        for number, (time, name, value, *_) in rows
    ]


def preset_flows(name: Any) -> Rows:
    flows = PRESETS[preset_name("name", scalars.text("name", name, 'a preset such as "SIR"'))].flows
    rows = [[flow.source, flow.target, flow.rate, flow.counter] for flow in flows]
    return [["from", "to", "rate", "count as"], *rows]


def preset_list() -> Rows:
    rows = [
        [name, preset.description, ", ".join(preset.compartments + preset.parameters)]
        for name, preset in PRESETS.items()
    ]
    return [["preset", "description", "values"], *rows]


def _values(table: Any) -> dict[str, float | None]:
    """A blank value is kept as None: it is an error only if the model uses it."""
    cells, counted_by = ranges.grid(table), "row"
    if len(cells) == 2 and len(cells[0]) > 1 and _names_over_numbers(*cells):
        cells, counted_by = list(zip(*cells, strict=True)), "column"
    rows = ranges.filled_rows("values", cells, "name, value", 2, MAX_OBSERVATIONS)
    if rows and scalars.is_heading(rows[0][1][1]):
        del rows[0]
    values: dict[str, float | None] = {}
    for number, (label, value, *_) in rows:
        place = f"values {counted_by} {number}"
        if is_blank(label) and is_blank(value):  # a note in a further column
            continue
        name = scalars.text(f"the name in {place}", label, "a name such as beta")
        if name in values:
            raise InvalidInput(f"{quoted(name)} is repeated in {place}. Keep one.")
        values[name] = None if is_blank(value) else scalars.number(f"{name[:24]} in {place}", value)
    return values


def _names_over_numbers(top: Sequence[Any], bottom: Sequence[Any]) -> bool:
    return scalars.is_heading(top[1]) and not any(map(scalars.is_heading, bottom[:2]))


def _flows(table: Any, values: Collection[str]) -> list[Flow]:
    rows = ranges.filled_rows("model", table, "from, to, rate", 3, MAX_FLOWS)
    if rows and _is_flow_header(rows[0][1], values):
        del rows[0]
    return [
        Flow(
            _word(f"from in model row {number}", source),
            _word(f"to in model row {number}", target),
            _rate(f"the rate in model row {number}", rate),
            _word(f"count as in model row {number}", more[0] if more else None),
            number,
        )
        for number, (source, target, rate, *more) in rows
    ]


def _is_flow_header(cells: Sequence[Any], values: Collection[str]) -> bool:
    """In any language: three labels, none a known name, and no multiplication in the third."""
    if not all(map(scalars.is_heading, cells[:3])):
        return False
    source, target, rate = map(tidy, cells[:3])
    known = names.find(source, values) or names.find(target, values) or rate in values
    return source.casefold() == "from" or not (known or any(sign in rate for sign in "*×·"))


def _word(name: str, cell: Any) -> str:
    word = "" if is_blank(cell) else scalars.text(name, cell, "a name, or leave it blank")
    return "" if word in _NOWHERE else word


def _rate(name: str, cell: Any) -> str:
    if error_value(cell):
        raise InvalidInput(
            f"{name} is {shown(cell)}. A rate is text, not a formula: type it without the =."
        )
    if is_blank(cell):
        raise scalars.refusal(name, cell, "a rate such as beta*S*I/N")
    if isinstance(cell, str) and not scalars.is_number_text(cell):
        return tidy(cell)
    return repr(scalars.number(name, cell))
''',

'sir_xl_bundle.cells.number_text': '''"""Numbers that a cell holds as text, as people in different countries type them."""

import re

_LOOK_ALIKES = str.maketrans({"\\u2212": "-", "\\u2013": "-", "\\u2044": "/", "\\u2019": "'"})
_SHAPE = re.compile(r"([+-]?) ?([0-9.,' ]*[0-9.,])([eE][+-]?[0-9]+)? ?(%?)")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_UNGROUPED = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\\2[0-9]{3})*)(?:(?!\\2)[.,]([0-9]*))?")
# No number that a person types is longer, and the patterns stay quick.
_LONGEST = 100


class AmbiguousComma(ValueError):
    """Text such as 1,000, which is a thousand in some countries and one in others."""


def parse_number(text: str) -> float | None:
    """The number that `text` spells, or None. Runs of white space must be single spaces."""
    if len(text) > _LONGEST:
        return None
    above, slash, below = text.translate(_LOOK_ALIKES).partition("/")
    numerator = _decimal(above.strip())
    if not slash or numerator is None:
        return numerator
    denominator = _decimal(below.strip())
    return numerator / denominator if denominator else None


def _decimal(text: str) -> float | None:
    shape = _SHAPE.fullmatch(text)
    if not shape:
        return None
    sign, digits, exponent, percent = shape.groups("")
    if _AMBIGUOUS.fullmatch(digits) and not exponent:
        raise AmbiguousComma(text)
    if _UNGROUPED.fullmatch(digits):
        plain = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        plain = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    else:
        return None
    return float(sign + plain + exponent) / (100 if percent else 1)
''',

'sir_xl_bundle.cells.ranges': '''"""The shapes that an argument arrives in: one cell, a row, a column or a table."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sir_xl_bundle.cells.kinds import error_value, is_blank, shown
from sir_xl_bundle.solver.errors import InvalidInput

Grid = Sequence[Sequence[Any]]


class Line(NamedTuple):
    """A row or a column of cells, without its blank tail; `size` includes the tail."""

    cells: Sequence[Any]
    counted_by: str
    size: int

    def place(self, name: str, index: int) -> str:
        return f"{name} {self.counted_by} {index + 1}"


def grid(value: Any) -> Grid:
    """The argument as rows of cells. A flat list is a column."""
    if isinstance(value, np.ndarray | np.generic | range):
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if value and all(isinstance(row, list | tuple) for row in value):
        widths = set(map(len, value))
        if len(widths) == 1 and 0 not in widths:
            return value
        width = max(1, *widths)
        return [[*row, *[None] * (width - len(row))] for row in value]
    return [[cell] for cell in value] or [[None]]


def is_single(rows: Grid) -> bool:
    return len(rows) == 1 and len(rows[0]) == 1


def is_omitted(value: Any) -> bool:
    """Whether the argument is one blank cell, or was left out."""
    if type(value) is float:
        return False
    rows = grid(value)
    return is_single(rows) and is_blank(rows[0][0])


def single(name: str, value: Any) -> Any:
    rows = grid(value)
    if not is_single(rows):
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. Give one cell or value."
        )
    return rows[0][0]


def line(name: str, value: Any) -> Line:
    rows = grid(value)
    if len(rows[0]) == 1:
        cells, counted_by = [row[0] for row in rows], "row"
    elif len(rows) == 1:
        cells, counted_by = list(rows[0]), "column"
    else:
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. "
            "Give one column or one row."
        )
    return Line(cells[: _filled_length(cells)], counted_by, len(cells))


def without_blank_edges(rows: Grid) -> Grid:
    """The range without blank rows below it and blank columns to its right."""
    height = max(1, _filled_height(rows))
    width = max(1, *map(_filled_length, rows[:height]))
    return [row[:width] for row in rows[:height]]


def filled_rows(
    name: str, value: Any, columns: str, width: int, most: int
) -> list[tuple[int, Sequence[Any]]]:
    """The rows of a table that are not blank, each with its number in the range."""
    rows = grid(value)
    if is_single(rows) and (is_blank(rows[0][0]) or error_value(rows[0][0])):
        raise InvalidInput(f"{name} is {shown(rows[0][0])}. Select a table of {columns}.")
    numbered = (row for row in enumerate(rows[: _filled_height(rows)], 1) if _filled_length(row[1]))
    filled = list(islice(numbered, most + 2))
    if len(filled) > most + 1:  # one more, for a header
        raise InvalidInput(f"{name} has more than {most:,} rows, which is the limit. Use fewer.")
    if filled and len(rows[0]) < width:
        raise InvalidInput(f"{name} has {len(rows[0])} column(s). Select a table of {columns}.")
    return filled


def _filled_height(rows: Grid) -> int:
    return max(_filled_length([row[k] for row in rows]) for k in range(len(rows[0])))


def _filled_length(cells: Sequence[Any]) -> int:
    end = len(cells)
    # A whole-column reference has a million blanks, so the cheap tests come first.
    while end and ((last := cells[end - 1]) is None or last == "" or is_blank(last)):
        end -= 1
    return end
''',

'sir_xl_bundle.cells.results': '''"""What goes back to the sheet."""

import math
from typing import Any

from sir_xl_bundle.solver.errors import FitFailed, IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.table import Table

Rows = list[list[Any]]

# Excel cuts or rejects longer text from a function.
LONGEST_TEXT = 255
ERROR_PREFIX = "Error: "
_HEADINGS = {
    InvalidInput: "Invalid input",
    IntegrationFailed: "Integration failed",
    FitFailed: "Fit failed",
}


def rows(table: Table) -> Rows:
    result: Rows = table.values.tolist()
    result.insert(0, list(table.columns))
    return result


def cell(value: float) -> float | str:
    return value if math.isfinite(value) else "n/a"


def fit_to_cell(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."


def error_text(error: Exception) -> str:
    for kind, heading in _HEADINGS.items():
        if isinstance(error, kind):
            return fit_to_cell(f"{ERROR_PREFIX}{heading}: {error}")
    return fit_to_cell(
        f"{ERROR_PREFIX}Integration failed: unexpected {type(error).__name__}. Check the inputs, "
        f"and report this formula as a fault in sir-xl. {error}"
    )


def is_error(result: Any) -> bool:
    return isinstance(result, str) and result.startswith(ERROR_PREFIX)
''',

'sir_xl_bundle.cells.scalars': '''"""Arguments that are one number, one time or one word."""

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

from sir_xl_bundle.cells.kinds import date_serial, error_value, is_blank, shown, tidy
from sir_xl_bundle.cells.number_text import AmbiguousComma, parse_number
from sir_xl_bundle.cells.ranges import single
from sir_xl_bundle.cells.results import is_error
from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput


def number(name: str, value: Any) -> float:
    """A count or a rate."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is not None:
        return result
    if date_serial(cell) is not None:
        raise InvalidInput(
            f"{name} is {shown(cell)}. Excel turns a typed 1/7 into a date: "
            "type =1/7, and format the cell as General."
        )
    raise refusal(name, cell, "a number")


def time(name: str, value: Any) -> float:
    """A number, or a date as its serial number."""
    if type(value) is float and math.isfinite(value):
        return value
    cell = single(name, value)
    result = _numeric(name, cell)
    if result is None:
        result = date_serial(cell)
    if result is None:
        raise refusal(name, cell, "a number or a date (as text, write a date like 2024-01-31)")
    return result


def optional_number(name: str, value: Any) -> float | None:
    return None if value is None else number(name, value)


def optional_time(name: str, value: Any) -> float | None:
    return None if value is None else time(name, value)


def text(name: str, value: Any, wanted: str) -> str:
    cell = single(name, value)
    if not isinstance(cell, str) or is_blank(cell) or error_value(cell):
        raise refusal(name, cell, wanted)
    return tidy(cell)


def option(name: str, value: Any, options: Sequence[str]) -> str:
    """One of `options`, typed in any letter case."""
    if type(value) is str and value in options:
        return value
    return checks.choice(name, text(name, value, f'a name such as "{options[0]}"'), options)


def is_number_text(cell: str) -> bool:
    try:
        return parse_number(tidy(cell)) is not None
    except AmbiguousComma:
        return True


def is_heading(cell: Any) -> bool:
    """Whether the cell is words, as a header is, and not a number, date or error, or a typo."""
    if not isinstance(cell, str) or error_value(cell):
        return False
    words = tidy(cell)
    return any(map(str.isalpha, words)) and words[0] not in "0123456789+-.,\\u2212"


def refusal(name: str, cell: Any, wanted: str) -> InvalidInput:
    if error_value(cell):
        return InvalidInput(f"{name} is {shown(cell)}. Fix the cell that gives this error.")
    if is_error(cell):
        return InvalidInput(f"{name} holds another formula's error message. Fix that cell first.")
    return InvalidInput(f"{name} is {shown(cell)}. Enter {wanted}.")


def _numeric(name: str, cell: Any) -> float | None:
    result: float | None = None
    if isinstance(cell, str):
        try:
            result = parse_number(tidy(cell))
        except AmbiguousComma as ambiguous:
            typed = str(ambiguous)
            raise InvalidInput(
                f"{name} is {shown(cell)}, which is ambiguous. "
                f"Type {typed.replace(',', '')} or {typed.replace(',', '.')}."
            ) from None
    elif isinstance(cell, int | float | Decimal | Real):
        if isinstance(cell, bool) or error_value(cell) or is_blank(cell):
            return None
        try:
            result = float(cell)
        except (OverflowError, ValueError):  # a huge int, or a signalling Decimal NaN
            return None
    return result if result is not None and math.isfinite(result) else None
''',

'sir_xl_bundle.cells.summaries': '''"""The cells of SIR_SUMMARY and SIR_STEP_CHECK."""

import math
from typing import Any

import numpy as np

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments, ranges, results, scalars
from sir_xl_bundle.cells.results import Rows
from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.summary import METRICS
from sir_xl_bundle.solver.table import Floats

_INPUTS = tuple(solver.Outbreak.__annotations__)


def all_metrics(*inputs: Any) -> Rows:
    for name, value in zip(_INPUTS, inputs, strict=True):
        if not ranges.is_single(ranges.grid(value)):
            raise solver.InvalidInput(
                f'{name} is a range. Give one cell, or add a metric such as "peak_time" for a grid.'
            )
    summary = solver.summarize(arguments.outbreak(*inputs))
    return [["metric", "value"], *([name, results.cell(value)] for name, value in summary.items())]


def one_metric(metric: Any, *inputs: Any) -> Any:
    name = scalars.option("metric", metric, METRICS)
    grid = solver.summary_grid(name, *map(_numbers, _INPUTS, inputs))
    rows = grid.tolist()
    if np.isnan(grid).any():
        rows = [list(map(results.cell, row)) for row in rows]
    return rows[0][0] if grid.size == 1 else rows


def step_errors(table: solver.Table) -> Rows:
    header, *rows = results.rows(table)
    return [
        header,
        *(["unstable" if x == math.inf else results.cell(x) for x in row] for row in rows),
    ]


def _numbers(name: str, value: Any) -> Floats:
    cells = ranges.without_blank_edges(ranges.grid(value))
    if ranges.is_single(cells):
        return np.array([[scalars.number(name, cells)]])

    if len(cells) * len(cells[0]) > MAX_ROWS:
        raise solver.InvalidInput(f"{name} has more than {MAX_ROWS:,} cells. Use a smaller range.")

    def read(cell: Any, row: int, column: int) -> float:
        if type(cell) is float and 0 < cell < math.inf:
            return cell
        place = f"{name} row {row}, column {column}"
        check = checks.positive if name == "gamma" else checks.non_negative
        return check(place, scalars.number(place, cell))

    return np.array(
        [[read(x, r, c) for c, x in enumerate(row, 1)] for r, row in enumerate(cells, 1)]
    )
''',

'sir_xl_bundle.solver': '''"""The mathematics, for use from Python. It knows nothing of spreadsheets.

The names below are the public ones; the modules behind them may change.
"""

from sir_xl_bundle.solver.errors import FitFailed, IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.fitting.data import Series
from sir_xl_bundle.solver.fitting.engine import Estimate, Fit
from sir_xl_bundle.solver.fitting.model import fit_model
from sir_xl_bundle.solver.fitting.sir import fit_sir
from sir_xl_bundle.solver.models.flows import Change, Flow
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.solve import solve_model
from sir_xl_bundle.solver.outbreak import Outbreak
from sir_xl_bundle.solver.sir import r0, reproduction_curve, solve_sir, step_sir
from sir_xl_bundle.solver.step_check import check_steps
from sir_xl_bundle.solver.summary import summarize, summary_grid
from sir_xl_bundle.solver.table import Table

__all__ = [
    "Change",
    "Estimate",
    "Fit",
    "FitFailed",
    "Flow",
    "IntegrationFailed",
    "InvalidInput",
    "Model",
    "Outbreak",
    "Series",
    "Table",
    "check_steps",
    "fit_model",
    "fit_sir",
    "r0",
    "reproduction_curve",
    "solve_model",
    "solve_sir",
    "step_sir",
    "summarize",
    "summary_grid",
]
''',

'sir_xl_bundle.solver.adaptive': '''"""SciPy's six `solve_ivp` methods, stepped under a budget of derivative evaluations."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.outbreak import Derivative
from sir_xl_bundle.solver.table import Floats

# Evaluations allowed in one call: about a second's work each, as SciPy's overhead varies.
EVALUATIONS = {
    "RK45": 100_000,
    "RK23": 60_000,
    "DOP853": 100_000,
    "Radau": 20_000,
    "BDF": 15_000,
    "LSODA": 100_000,
}
SCIPY_METHODS = tuple(EVALUATIONS)

# solve_ivp's defaults, which the published tables were made with.
DEFAULT_RTOL = 1e-3
_DEFAULT_ATOL = 1e-6
# SciPy raises any rtol below 100 machine epsilons to that.
_TIGHTEST_RTOL = 1e-13
# A dip below zero of more than this share of the population is a wrong answer, not round-off.
WORST_DIP = 1e-3


@dataclass
class Budget:
    """Derivative evaluations left. A count, so that every computer gives the same answer."""

    left: float


class Stalled(IntegrationFailed):
    """A solver gave up `elapsed` after its start. The caller knows the remedy."""

    def __init__(self, elapsed: float, reason: str) -> None:
        super().__init__(reason)
        self.elapsed = elapsed
        self.reason = reason


def tolerances(tolerance: float | None, seed: float) -> tuple[float, float]:
    """rtol and atol, for an outbreak that starts from `seed` infected people.

    A fixed atol would take a seed given as a small fraction for zero and miss the epidemic.
    """
    rtol = DEFAULT_RTOL if tolerance is None else tolerance
    if not _TIGHTEST_RTOL <= rtol < 1:
        raise InvalidInput(
            f"tolerance is {rtol:g}. Enter a number from 1E-13 to below 1, such as 1E-6, "
            "or leave it blank."
        )
    return rtol, _DEFAULT_ATOL * (rtol / DEFAULT_RTOL) * (min(1.0, seed) or 1.0)


def integrate(
    method: str,
    derivative: Derivative,
    state: Sequence[float],
    elapsed: Floats,
    length: float,
    rtol: float,
    atol: float | Floats,
    budget: Budget,
    after_step: Callable[[Any], None] | None = None,
) -> Floats:
    """The state at each of `elapsed`: what `solve_ivp` gives from 0 to `length`."""
    import scipy.integrate  # slow to import, and most functions never need it

    def counted(t: float, y: Floats) -> Sequence[float]:
        budget.left -= 1
        if budget.left < 0:
            raise Stalled(reached, "needs too many steps")
        return derivative(t, *y.tolist())

    states = np.empty((len(elapsed), len(state)))
    done = int(elapsed.searchsorted(0.0, "right"))
    states[:done] = state
    reached = 0.0
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        solver = getattr(scipy.integrate, method)(counted, 0.0, state, length, rtol=rtol, atol=atol)
        while done < len(elapsed):
            try:
                failure = solver.step()
            except ValueError:  # the implicit methods' linear algebra refuses an overflowed matrix
                raise Stalled(reached, "overflowed") from None
            if failure:
                raise Stalled(reached, "cannot keep its accuracy")
            if after_step:
                after_step(solver)
            reached = solver.t
            ready = int(elapsed.searchsorted(reached, "right"))
            if ready > done:
                states[done:ready] = solver.dense_output()(elapsed[done:ready]).T
                done = ready
    if not np.isfinite(states).all():
        raise Stalled(reached, "overflowed")
    return states
''',

'sir_xl_bundle.solver.checks': '''"""Checks on single arguments."""

import math
from collections.abc import Sequence

from sir_xl_bundle.solver.errors import InvalidInput, quoted


def finite(name: str, value: float) -> float:
    if not math.isfinite(value):
        raise InvalidInput(f"{name} is {value}. Enter a finite number.")
    return float(value)


def non_negative(name: str, value: float) -> float:
    if finite(name, value) < 0:
        raise InvalidInput(f"{name} is {value:.10g}. Enter zero or a positive number.")
    return abs(float(value))  # abs turns -0.0 into 0.0


def positive(name: str, value: float) -> float:
    if finite(name, value) <= 0:
        raise InvalidInput(f"{name} is {value:.10g}. Enter a number above zero.")
    return float(value)


def whole(name: str, value: float, least: int, most: int | None = None) -> int:
    """A count, with any fraction dropped as Excel drops it."""
    # Excel works to 15 digits, so 0.3/0.1 counts as 3 although it is stored as 2.9999999999999996.
    count = int(finite(name, value) + min(abs(value) * 1e-15, 0.5))
    if count < least or (most is not None and count > most):
        wanted = f"of {least} or more" if most is None else f"from {least} to {most:,}"
        raise InvalidInput(f"{name} is {value:.10g}. Enter a whole number {wanted}.")
    return count


def choice(name: str, text: str, options: Sequence[str]) -> str:
    """The option that `text` spells, in any letter case."""
    wanted = " ".join(text.split()).casefold()
    for option in options:
        if option.casefold() == wanted:
            return option
    raise InvalidInput(f"{name} is {quoted(text, 24)}. Use one of {', '.join(options)}.")
''',

'sir_xl_bundle.solver.codegen': '''"""Turns the project's own generated source into functions.

Straight-line arithmetic on local names runs several times faster in CPython than loops over
lists or small arrays, so the inner loops are written out. No text from a user comes here.
"""

from collections.abc import Callable, Mapping
from typing import Any


def define(source: str, scope: Mapping[str, Any]) -> Callable[..., Any]:
    """The one function that `source` defines. It sees the names in `scope` and nothing else."""
    defined: dict[str, Callable[..., Any]] = {}
    exec(compile(source, "<sir-xl generated>", "exec"), {"__builtins__": {}, **scope}, defined)
    (function,) = defined.values()
    return function
''',

'sir_xl_bundle.solver.errors': '''"""The solver's exceptions. Each message says what was found and what to do."""


class InvalidInput(ValueError):
    """An argument cannot be used."""


class IntegrationFailed(RuntimeError):
    """The equations could not be solved over the whole span."""


class FitFailed(RuntimeError):
    """No estimate could be found."""


def quoted(text: str, longest: int = 32) -> str:
    """A user's text for a message, kept short so that the remedy still fits in a cell."""
    text = "".join(c if c.isprintable() else " " for c in text[: longest + 1])
    return f'"{text}"' if len(text) <= longest else f'"{text[: longest - 3]}..."'
''',

'sir_xl_bundle.solver.fitting': '''"""Estimates parameters from data: one engine, and a front end each for SIR and for any model."""
''',

'sir_xl_bundle.solver.fitting.data': '''"""Observations, and how a model's curves are lined up with them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.limits import MAX_OBSERVATIONS
from sir_xl_bundle.solver.models import names
from sir_xl_bundle.solver.table import Floats


@dataclass(frozen=True)
class Series:
    """Observations of one column, in any order. A NaN value is missing.

    `observes` names a column of the model, such as "I", or its gain since the previous time,
    such as "new Cases". `places` says where each observation is, for messages.
    """

    observes: str
    times: Sequence[float]
    values: Sequence[float]
    places: Sequence[str] = ()


class Data:
    """Every usable observation as a column of the model, at one time or between two."""

    def __init__(
        self, series: Sequence[Series], columns: Sequence[str], t_start: float | None, fitted: int
    ) -> None:
        for one in series:
            if len(one.times) != len(one.values):
                raise InvalidInput(
                    f"observed has {len(one.values):,} values for {len(one.times):,} times. "
                    "Make them the same length."
                )
        every_time = [checks.finite("times", t) for one in series for t in one.times]
        self.t_start = (
            min(every_time, default=0.0) if t_start is None else checks.finite("t_start", t_start)
        )
        self.times = np.unique([self.t_start, *(t for t in every_time if t >= self.t_start)])
        rows = [row for one in series for row in self._rows(one, columns)]
        if not fitted < len(rows) <= MAX_OBSERVATIONS:
            raise InvalidInput(
                f"the observed data have {len(rows):,} usable points. To estimate {fitted} "
                f"value(s), give from {fitted + 1} to {MAX_OBSERVATIONS:,}."
            )
        self.places, time, column, gain, observed = zip(*rows, strict=True)
        self.at = self.times.searchsorted(time)
        self.column, self.is_gain = np.array(column), np.array(gain)
        self.observed = np.array(observed, dtype=float)
        self.times = self.times[: self.at.max() + 1]
        self.span = float(self.times[-1]) - self.t_start
        self._refuse_uninformative()

    def expected(self, curves: Floats) -> Floats:
        """What a model whose rows at `times` are `curves` expects for each observation."""
        expected: Floats = curves[self.at, self.column]
        if self.is_gain.any():
            expected -= self.is_gain * curves[self.at - 1, self.column]
        return expected

    def spread(self) -> Floats:
        """Each observation less the mean of its series."""
        kinds = 2 * self.column + self.is_gain
        means = np.bincount(kinds, self.observed) / np.maximum(np.bincount(kinds), 1)
        spread: Floats = self.observed - means[kinds]
        return spread

    def refuse_above(self, population: float, columns: int) -> None:
        """The first `columns` of the model count people who are in the population."""
        too_many = (self.observed > population * (1 + 1e-9)) & (self.column < columns)
        for k in np.flatnonzero(too_many)[:1]:
            raise InvalidInput(
                f"{self.places[k]} is {self.observed[k]:.10g}, more than the whole population "
                f"({population:.10g}). Check it, or the initial values."
            )

    def _rows(
        self, series: Series, columns: Sequence[str]
    ) -> Iterator[tuple[str, float, int, bool, float]]:
        column, is_gain = _column(series.observes, columns)
        for k, (time, value) in enumerate(zip(series.times, series.values, strict=True)):
            if math.isnan(value):
                continue
            place = series.places[k] if series.places else f"observed row {k + 1}"
            if time < self.t_start:
                raise InvalidInput(
                    f"{place} is at time {time:.10g}, before t_start ({self.t_start:.10g}). "
                    "Use an earlier t_start, or leave the row out."
                )
            checks.non_negative(place, value)
            if not (is_gain and time == self.t_start):  # such a gain has no previous time
                yield place, time, column, is_gain, value

    def _refuse_uninformative(self) -> None:
        if not 0 < self.span < math.inf:
            raise InvalidInput("the times do not span a usable period. Give data at several times.")
        if np.abs(self.spread()).max() <= 1e-12 * self.observed.max():
            raise InvalidInput(
                f"the observed values never change (the first is {self.observed[0]:.10g}), so "
                "they say nothing about the rates. Give data that rise or fall."
            )


def _column(observes: str, columns: Sequence[str]) -> tuple[int, bool]:
    name = " ".join(observes.split())
    for is_gain, wanted in ((False, name), (True, re.sub(r"(?i)^new[ _]", "", name))):
        if found := names.find(wanted, columns):
            return columns.index(found), is_gain
    raise InvalidInput(
        f"the data observes {quoted(name)}, which the model does not have. Use one of "
        f'{", ".join(columns)[:80]}, or "new" and one of them.'
    )
''',

'sir_xl_bundle.solver.fitting.engine': '''"""Runs a fit, and gives an honest account of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver.errors import FitFailed
from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.search import Descent, OutOfBudget, Problem, search
from sir_xl_bundle.solver.fitting.uncertainty import Uncertainty
from sir_xl_bundle.solver.table import Floats

# A logarithm this close to a bound is on it.
_ON_BOUND = 0.05
# A cautious standard error above this, in a logarithm, is 95% limits of a factor of 5 either way.
_UNDETERMINED = 0.82
# Beside a warning, a wide interval informs; a narrow one would mislead, and a vast one is noise.
_SHOWN_WITH_A_WARNING = (0.25, 3.0)
# The share of the data's variation below which the curve does not describe them.
_LEAST_EXPLAINED = 0.5
# An outbreak is in early growth until some column has fallen to this share of its highest value.
_TURNED = 0.75
# Estimates correlated more closely than this are known only through their difference or ratio.
_IN_STEP = 0.98

_OUT_OF_BUDGET = (
    "warning: stopped on its work budget, so these are not the best estimates. "
    "Fit fewer names, start from better guesses, or use a shorter period."
)


@dataclass(frozen=True)
class Estimate:
    """The last three are NaN when the fit cannot support them."""

    value: float
    std_error: float
    lower_95: float
    upper_95: float


@dataclass(frozen=True)
class Fit:
    """`loss` is the sum of squares or negative log-likelihood; `status` is "ok" or a warning."""

    estimates: dict[str, Estimate]
    loss: float
    observations: int
    status: str


def run_fit(
    problem: Problem,
    starts: Iterable[Floats],
    loss: str,
    products: Mapping[str, Sequence[float]] | None = None,
) -> Fit:
    """`products` names further results as powers of the fitted values: beta / gamma is (1, -1)."""
    from scipy.special import stdtrit

    observed, size = problem.data.observed, len(problem.names)
    quantile = float(stdtrit(1e9 if loss == losses.POISSON else len(observed) - size, 0.975))
    with np.errstate(all="ignore"):
        descents, cut_short = search(problem, starts, losses.RESIDUALS[loss])
        curves = problem.solve(np.exp(descents[0].point)) if descents else None
        if curves is None:
            raise FitFailed(
                "the model could not be solved at any starting point within the work budget. "
                "Check the values, and that they use the data's time unit."
            )
        best, expected = descents[0], problem.data.expected(curves)
        value = best.cost
        if loss == losses.POISSON:
            _refuse_impossible_counts(problem, expected)
            value = losses.poisson_loss(expected, observed)
        covariance = np.full((size, size), np.nan)
        warning: str | None = _OUT_OF_BUDGET
        if not cut_short:
            problem.reserve = 0.0
            with suppress(OutOfBudget):
                uncertainty = Uncertainty(problem, best.point, expected, loss)
                warning = _warning(problem, descents, curves, uncertainty, quantile)
                widest = uncertainty.errors.max()
                if not warning or _SHOWN_WITH_A_WARNING[0] < widest < _SHOWN_WITH_A_WARNING[1]:
                    covariance = uncertainty.covariance
    powers = [*np.eye(size), *map(np.array, (products or {}).values())]
    estimates = {
        name: _estimate(float(best.point @ p), float(p @ covariance @ p), quantile)
        for name, p in zip([*problem.names, *(products or {})], powers, strict=True)
    }
    return Fit(estimates, value, len(observed), warning or "ok")


def _estimate(logarithm: float, variance: float, quantile: float) -> Estimate:
    """The interval is symmetric in the logarithm, so it stays above zero."""
    value, error = math.exp(logarithm), math.sqrt(abs(variance))
    reach = math.exp(quantile * error)
    return Estimate(value, value * error, value / reach, value * reach)


def _refuse_impossible_counts(problem: Problem, expected: Floats) -> None:
    data = problem.data
    for k in np.flatnonzero((expected == 0) & (data.observed > 0) & (data.at == 0))[:1]:
        raise FitFailed(
            f"{data.places[k]} is {data.observed[k]:g} at t_start, where the model has 0, and "
            "Poisson cannot allow that. Use an earlier t_start, or leave the row out."
        )


def _warning(
    problem: Problem,
    descents: Sequence[Descent],
    curves: Floats,
    uncertainty: Uncertainty,
    quantile: float,
) -> str | None:
    best, data = descents[0], problem.data

    def named(marks: Iterable[bool]) -> str:
        return ", ".join(name for name, mark in zip(problem.names, marks, strict=True) if mark)[:60]

    explained = (
        1 - ((data.expected(curves) - data.observed) ** 2).sum() / (data.spread() ** 2).sum()
    )
    if not explained >= _LEAST_EXPLAINED:
        return (
            f"warning: the best curve explains only {max(explained, 0):.0%} of the variation in "
            "the data. Check the initial values, t_start and what the data observe."
        )
    if bound := named(
        np.minimum(best.point - problem.lower, problem.upper - best.point) < _ON_BOUND
    ):
        return (
            f"warning: {bound} ended on a bound of the search, so the data do not determine it. "
            "Early growth alone does this: add data from the peak and after."
        )
    errors = uncertainty.errors
    in_step = (uncertainty.covariance / np.outer(errors, errors) > _IN_STEP).sum(axis=0) > 1
    if (curves[-1] >= _TURNED * curves.max(axis=0)).all() and (tied := named(in_step)):
        return (
            f"warning: the data show early growth alone, which cannot tell {tied} apart. "
            "Add data from the peak and after, or fix one of them with SIR_MODEL_FIT."
        )
    if loose := named(~(uncertainty.caution < _UNDETERMINED)):
        return (
            f"warning: the data cannot pin down {loose}, as other values fit about as well. "
            "Add data, above all from the peak and after, or fit fewer names."
        )
    if not best.converged:
        return "warning: the search did not converge, so these are not the best estimates."
    for rival in descents[1:]:
        as_good = rival.cost - best.cost < quantile**2 * uncertainty.variance
        if as_good and (
            apart := named(np.abs(rival.point - best.point) > 2 * quantile * errors + 0.05)
        ):
            return (
                f"warning: quite different values of {apart} fit as well, so the data cannot "
                "tell them apart. Add data, or fit fewer names."
            )
    return None
''',

'sir_xl_bundle.solver.fitting.losses': '''"""Each loss as residuals whose squares add up to it, so that one optimiser serves them all."""

import numpy as np

from sir_xl_bundle.solver.table import Floats

LEAST_SQUARES, POISSON = LOSSES = ("least_squares", "poisson")

# The least that a model may expect, so that a count it cannot explain costs much but not infinity.
LEAST_EXPECTED = 1e-290


def differences(expected: Floats, observed: Floats) -> Floats:
    return expected - observed


def deviances(expected: Floats, observed: Floats) -> Floats:
    """Their squares sum to twice the Poisson negative log-likelihood, less a constant."""
    expected = np.maximum(expected, LEAST_EXPECTED)
    counts = np.where(observed > 0, observed, 1.0)
    excess = (expected - counts) / counts
    log_ratio = np.where(
        excess > -0.5, np.log1p(np.maximum(excess, -0.5)), np.log(expected / counts)
    )
    half = np.where(observed > 0, counts * np.maximum(excess - log_ratio, 0.0), expected)
    signed: Floats = np.sign(expected - observed) * np.sqrt(2 * half)
    return signed


def ratios(expected: Floats, observed: Floats) -> Floats:
    """Differences of logarithms, softened near zero.

    A curve whose peak misses the data's gives plain differences no slope to follow. Ratios keep
    one, which is why the search starts on them.
    """
    small = max(observed[observed > 0].min(), 1e-9 * observed.max())
    gaps: Floats = np.arcsinh(expected / small) - np.arcsinh(observed / small)
    return gaps


RESIDUALS = {LEAST_SQUARES: differences, POISSON: deviances}


def poisson_loss(expected: Floats, observed: Floats) -> float:
    """The negative log-likelihood, with its constant."""
    from scipy.special import gammaln, xlogy

    best_possible = observed - xlogy(observed, observed) + gammaln(observed + 1)
    return float(best_possible.sum() + (deviances(expected, observed) ** 2).sum() / 2)
''',

'sir_xl_bundle.solver.fitting.model': '''"""Fits any model's parameters and initial values, from guesses that may be poor."""

from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.adaptive import Budget
from sir_xl_bundle.solver.errors import FitFailed, IntegrationFailed, InvalidInput, quoted
from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.data import Data, Series
from sir_xl_bundle.solver.fitting.engine import Fit, run_fit
from sir_xl_bundle.solver.fitting.search import Problem
from sir_xl_bundle.solver.fitting.starts import starts
from sir_xl_bundle.solver.limits import MAX_FITTED
from sir_xl_bundle.solver.models import names
from sir_xl_bundle.solver.models.flows import Change
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.precise import GaveUp, PreciseSolver
from sir_xl_bundle.solver.models.segments import SEARCH_BUDGET, Splitter
from sir_xl_bundle.solver.models.solve import solve_model
from sir_xl_bundle.solver.models.stepping import seed_of
from sir_xl_bundle.solver.table import Floats

# Derivative evaluations of a small model in the whole fit: about five seconds' work.
_EVALUATIONS = 3_000_000
# No one solve may take more of them than this share, so that a wild point cannot use them up.
_SHARE_PER_SOLVE = 0.025
# Other work, counted as evaluations.
_COST_PER_SOLVE = 150
_COST_PER_TIME = 0.15
_COST_PER_NODE_SEARCHED = 0.08
_COST_OF_WATCHING = 30_000

_TOLERANCE = 1e-11
# How many times larger or smaller than its guess an estimate may be.
_WIDEST = 1e9


def fit_model(
    model: Model,
    series: Sequence[Series],
    fit: Sequence[str],
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
    changes: Sequence[Change] = (),
) -> Fit:
    """Estimates the parameters or initial values named in `fit`, starting from the model's."""
    loss = checks.choice("loss", loss, losses.LOSSES)
    fitted = _fitted_names(model, fit)
    data = Data(series, model.columns, t_start, len(fitted))
    is_initial = np.array([name in model.states for name in fitted])
    if not is_initial.any() and all(source is not None for source, _ in model.ends):
        data.refuse_above(sum(model.initial_state), len(model.states))
    trial = _Trial(model, fitted, data, changes)
    # Zero has no logarithm, so such a guess becomes a seed, or one event in the data's span.
    usual = np.where(is_initial, seed_of(np.array(model.initial_state)), 1 / data.span)
    given = trial.values[trial.positions]
    guess = np.clip(np.where(given > 0, given, usual), 1e-200, 1e200)
    problem = Problem(fitted, data, trial.solve, guess / _WIDEST, guess * _WIDEST, trial.budget)
    centres = np.log([guess, np.where(is_initial, guess, 10 * usual)])
    try:
        return run_fit(problem, starts(problem, centres, ~is_initial), loss)
    except FitFailed:
        solve_model(model, data.t_start, data.times[-1], 2, changes=changes)  # it may say why
        raise


def _fitted_names(model: Model, fit: Sequence[str]) -> list[str]:
    if not 1 <= len(fit) <= MAX_FITTED:
        raise InvalidInput(
            f'fit lists {len(fit):,} names. List from 1 to {MAX_FITTED}, such as "beta, gamma".'
        )
    fitted: list[str] = []
    usable = model.states + model.parameters
    for typed in fit:
        name = names.find(typed, model.values)
        if name is None or name not in usable:
            raise InvalidInput(
                f"fit lists {quoted(typed)}, which the model does not use"
                f"{names.suggestion(typed, usable)}. List its parameters or compartments."
            )
        if name in fitted:
            raise InvalidInput(f"fit lists {quoted(name)} twice. Remove one.")
        if (model.values[name] or 0) < 0:
            raise InvalidInput(
                f"fit lists {quoted(name)}, which is negative in values. Only positive values can "
                "be fitted: move the minus sign into the rate."
            )
        fitted.append(name)
    return fitted


class _Trial:
    """Solves the model at trial values, and keeps count of the work."""

    def __init__(
        self, model: Model, fitted: Sequence[str], data: Data, changes: Sequence[Change]
    ) -> None:
        self.model, self.data = model, data
        self.values = np.array(model.initial_state + model.parameter_values)
        self.positions = [(model.states + model.parameters).index(name) for name in fitted]
        self.solver = PreciseSolver(model)
        self.splitter = Splitter(model, changes)
        self.budget = Budget(_EVALUATIONS)

    def solve(self, trial: Floats) -> Floats | None:
        self.values[self.positions] = trial
        count, times = len(self.model.states), self.data.times
        state = np.append(self.values[:count], np.zeros(len(self.model.counters)))
        allowed = _SHARE_PER_SOLVE * _EVALUATIONS / self.solver.cost
        own = Budget(allowed)
        try:
            segments = self.splitter.split(
                times[0].item(), times[-1].item(), self.values[count:].tolist()
            )
            try:
                return self.solver.solve_fast(
                    segments, state, times, _TOLERANCE, own, troughs=False
                )
            except GaveUp:
                if not self.solver.switching:
                    return None
                self.budget.left -= _COST_OF_WATCHING
                return self.solver.solve_watched(segments, state, times)
        except InvalidInput:  # it switches too often at these values
            return None
        except IntegrationFailed:  # the watched solver may have used its whole budget
            self.budget.left -= 10 * _COST_OF_WATCHING
            return None
        finally:
            self.budget.left -= (
                (allowed - own.left) * self.solver.cost
                + _COST_PER_SOLVE
                + _COST_PER_TIME * len(times)
                + _COST_PER_NODE_SEARCHED * (SEARCH_BUDGET - self.splitter.budget)
            )
''',

'sir_xl_bundle.solver.fitting.search': '''"""Minimises a loss from several starts with Levenberg-Marquardt (SciPy's `leastsq`).

A point holds the logarithms of the values being fitted, which keeps them positive and makes the
search the same in any unit.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl_bundle.solver.adaptive import Budget
from sir_xl_bundle.solver.fitting.data import Data
from sir_xl_bundle.solver.table import Floats

Residuals = Callable[[Floats, Floats], Floats]

# Well above the solvers' noise (1e-9 or less), and well below the scale of any curvature.
_SLOPE_STEP = 1e-5
_MAX_ITERATIONS = 80
# A descent that comes this close to an optimum already found would only find it again.
_SAME_POINT = 0.01
# The share of the budget that the search leaves for the standard errors.
_RESERVE = 0.2


class OutOfBudget(Exception):
    """The fit has done all the work that it may."""


class _Retraced(Exception):
    """A descent has joined an earlier one."""


class Problem:
    """`solve` turns values into a model's rows at `data.times`, or None, and spends the budget."""

    def __init__(
        self,
        names: Sequence[str],
        data: Data,
        solve: Callable[[Floats], Floats | None],
        lowest: Floats,
        highest: Floats,
        budget: Budget,
    ) -> None:
        self.names, self.data, self.solve = names, data, solve
        self.lower, self.upper = np.log(lowest), np.log(highest)
        self.budget = budget
        self.reserve = _RESERVE * budget.left

    def expected(self, point: Floats) -> Floats:
        """NaN where the model cannot be solved."""
        if self.budget.left <= self.reserve:
            raise OutOfBudget
        curves = self.solve(np.exp(point))
        return self.data.observed * np.nan if curves is None else self.data.expected(curves)

    def cost(self, point: Floats, residuals: Residuals) -> float:
        total = float((residuals(self.expected(point), self.data.observed) ** 2).sum())
        return total if math.isfinite(total) else math.inf


@dataclass
class Descent:
    """The best point that one start has reached."""

    point: Floats
    cost: float = math.inf
    converged: bool = False


def search(
    problem: Problem, starts: Iterable[Floats], residuals: Residuals
) -> tuple[list[Descent], bool]:
    """The distinct descents, best first; and whether the budget cut the search short."""
    descents: list[Descent] = []
    finished = 0
    try:
        for start in starts:
            known = [descent.point for descent in descents if descent.converged]
            descents.append(Descent(start))
            try:
                descend(problem, descents[-1], residuals, known)
            except _Retraced:
                descents.pop()
            finished += 1
        cut_short = False
    except OutOfBudget:
        cut_short = finished < 2  # with two starts seen through, the rest are a precaution
    return sorted((d for d in descents if d.cost < math.inf), key=lambda d: d.cost), cut_short


def descend(
    problem: Problem,
    descent: Descent,
    residuals: Residuals,
    known: Sequence[Floats] = (),
    tolerance: float = 1e-9,
) -> None:
    """Updates `descent` as it goes, so that its progress survives OutOfBudget."""
    from scipy.optimize import leastsq

    origin = np.clip(descent.point, problem.lower, problem.upper)
    observed = problem.data.observed
    latest: dict[object, Floats] = {}

    def misfit(move: Floats) -> Floats:
        if move.tobytes() not in latest:  # MINPACK asks twice for each point that it accepts
            latest.clear()
            latest[move.tobytes()] = measure(origin + move)
        return latest[move.tobytes()]

    def measure(wanted: Floats) -> Floats:
        point = np.clip(wanted, problem.lower, problem.upper)
        if any(np.abs(point - other).max() < _SAME_POINT for other in known):
            raise _Retraced
        values = residuals(problem.expected(point), observed)
        cost = float(values @ values)
        if not math.isfinite(cost):
            return np.full(len(observed) + len(point), 1e150)
        if cost < descent.cost:
            descent.point, descent.cost = point, cost
        # MINPACK has no bounds, so a step beyond one is charged for and gains nothing.
        return np.concatenate([values, (wanted - point) * math.sqrt(cost) * 0.1])

    def slopes(move: Floats) -> Floats:
        here = misfit(move)
        if (move.tobytes(), "slopes") not in latest:
            nudged = [measure(origin + move + step) for step in _SLOPE_STEP * np.eye(len(move))]
            latest[move.tobytes(), "slopes"] = (np.array(nudged) - here) / _SLOPE_STEP
        return latest[move.tobytes(), "slopes"]

    # Moves start from zero, for which `factor` is the longest first step.
    *_, outcome = leastsq(
        misfit,
        np.zeros_like(origin),
        Dfun=slopes,
        col_deriv=True,
        full_output=True,
        ftol=tolerance,
        xtol=tolerance,
        maxfev=_MAX_ITERATIONS,
        factor=0.5,
        diag=np.ones_like(origin),
    )
    descent.converged = outcome != 5  # MINPACK's code for too many iterations
''',

'sir_xl_bundle.solver.fitting.sir': '''"""Fits beta and gamma of the closed SIR model, with no starting guess."""

import math
from collections.abc import Iterator

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.adaptive import Budget
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.data import Data, Series
from sir_xl_bundle.solver.fitting.engine import Fit, run_fit
from sir_xl_bundle.solver.fitting.search import Problem
from sir_xl_bundle.solver.outbreak import Outbreak
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.taylor import solve_precisely

OBSERVABLE = ("I", "S", "R", "Cases", "new Cases", "new R")
_COLUMNS = ("S", "I", "R", "Cases")

# Solves allowed. The starts' own limits keep a fit well below it.
_SOLVES = 2000
# How many times faster or slower than 1 / (the data's span) a rate may be.
_WIDEST = 1e6
# The effective reproduction numbers that are screened. Peak height goes as the square of the
# excess over 1, so they crowd there.
_SHAPES = (0.5, 1.02, 1.06, 1.15, 1.4, 2, 3.5, 8, 25)
# Infectious periods in the data's span, in steps of 3%: finer than the peak among billions.
_PERIODS = np.geomspace(0.01, 5000, 440)
# Where each shape is tabulated, in infectious periods.
_TABULATED = np.append(0.0, np.geomspace(1e-4, 5000, 500))
_MOST_SCREENED = 60
_STARTS = 3


def fit_sir(
    series: Series,
    s_initial: float,
    i_initial: float,
    r_initial: float,
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
) -> Fit:
    """Estimates of beta, gamma and r0. The state holds at `t_start`, by default the first time."""
    checks.choice("observes", series.observes, OBSERVABLE)
    loss = checks.choice("loss", loss, losses.LOSSES)
    state = (
        checks.positive("s_initial", s_initial),
        checks.positive("i_initial", i_initial),
        r_initial,
    )
    population = Outbreak(*state, 0, 0).population
    data = Data([series], _COLUMNS, t_start, fitted=2)
    data.refuse_above(population, len(_COLUMNS))
    # At these rates, one person is infected and one recovers per case over the whole span.
    usual = np.array([population / s_initial / data.span, 1 / data.span])
    if not all(1e-100 < size < 1e100 for size in (*usual, population, i_initial)):
        raise InvalidInput(
            "s_initial, i_initial or the span of times is too large or small to fit. Change units."
        )
    elapsed = data.times - data.t_start
    budget = Budget(_SOLVES)

    def solve(rates: Floats) -> Floats:
        budget.left -= 1
        return solve_precisely(Outbreak(*state, *rates.tolist()), elapsed, cases=True)

    problem = Problem(("beta", "gamma"), data, solve, usual / _WIDEST, usual * _WIDEST, budget)
    return run_fit(problem, _starts(data, state, population), loss, {"r0": (1, -1)})


def _starts(data: Data, state: tuple[float, float, float], population: float) -> Iterator[Floats]:
    """The best (beta, gamma) of a wide grid, for a few different values of R0.

    R0 sets the curve's shape and gamma only stretches it in time, so one solve for each R0
    screens every gamma. The comparison is of square roots, which lets small counts speak.
    """
    order = np.argsort(data.at, kind="stable")
    sample = order[:: math.ceil(len(order) / _MOST_SCREENED)]
    shares = (data.times - data.t_start) / data.span
    ends, beginnings = (np.outer(shares[data.at[sample] - back], _PERIODS) for back in (0, 1))
    roots = np.sqrt(data.observed[sample])[:, None]
    found = []
    for shape in _SHAPES:
        r0 = shape * population / state[0]
        curve = solve_precisely(Outbreak(*state, r0, 1), _TABULATED, cases=True)[:, data.column[0]]
        expected = np.interp(ends, _TABULATED, curve)
        if data.is_gain[0]:
            expected -= np.interp(beginnings, _TABULATED, curve)
        costs = ((np.sqrt(np.abs(expected)) - roots) ** 2).sum(axis=0)
        gamma = _PERIODS[costs.argmin()] / data.span
        found.append((costs.min(), r0 * gamma, gamma))
    for _, *rates in sorted(found)[:_STARTS]:
        yield np.log(rates)
''',

'sir_xl_bundle.solver.fitting.starts': '''"""Starting points for fitting any model, from a guess that may be poor."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.search import Descent, OutOfBudget, Problem, descend
from sir_xl_bundle.solver.table import Floats

# Screening stops when it has used this share of the budget.
_SHARE_FOR_SCREENING = 0.25
# Powers of ten by which the whole guess, or one value in it, may be off.
_SLIPS = np.log(10) * np.outer(np.arange(0.4, 7, 0.4), [-1, 1]).ravel()
# Scattered points lie within this factor of their centre, in each value.
_SCATTER = 30
_SCATTERED_PER_NAME = 24
_CLOSEST_KEPT = 2
# Points whose costs are closer than this ratio are probably on one plateau, so one serves.
_DISTINCT = 1.15


def starts(problem: Problem, centres: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """The guess and the best screened points, each first fitted on ratios.

    `centres` are the guess, and the guess with rates that suit the data's span.
    """
    rough: list[Descent] = []
    for point in _screen(problem, _candidates(centres, is_parameter)):
        rough.append(Descent(point))
        yield from _roughly_fitted(problem, rough[-1])
    if rough and is_parameter.sum() > 2:
        swaps = _swaps(min(rough, key=lambda descent: descent.cost).point, is_parameter)
        twin = min(swaps, key=lambda point: problem.cost(point, losses.ratios))
        yield from _roughly_fitted(problem, Descent(twin))
    yield centres[0]  # a good guess can be led astray by ratios of noisy small counts


def _screen(problem: Problem, candidates: Iterator[Floats]) -> list[Floats]:
    """The closest points; the one most like the data in shape, whatever its size; and the first."""
    stop_at = (1 - _SHARE_FOR_SCREENING) * problem.budget.left
    observed, spread = problem.data.observed, problem.data.spread()
    points, costs, likenesses = [], [], []
    for point in candidates:
        expected = problem.expected(point)
        if np.isfinite(expected).all():
            points.append(point)
            costs.append((losses.ratios(expected, observed) ** 2).sum())
            likenesses.append(expected @ spread / (expected.std() + 1e-6 * observed.std()))
        if problem.budget.left < stop_at:
            break
    if not points:
        return []
    closest: list[int] = []
    for k in np.argsort(costs, kind="stable").tolist():
        if not closest or costs[k] > _DISTINCT * costs[closest[-1]]:
            closest.append(k)
    chosen = [*closest[:_CLOSEST_KEPT], int(np.argmax(likenesses)), 0]
    return [points[k] for k in dict.fromkeys(chosen)]


def _candidates(centres: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """The guess; the guess in other time units, or with one value far off; and a scatter."""
    guess = centres[0]
    yield guess
    for slip in _SLIPS:
        yield from (guess + slip * which for which in (is_parameter, *np.eye(len(guess))))
    # Multiples of the square roots of primes never line up, so they fill a cube evenly.
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37][: len(guess)])
    for k in range(1, _SCATTERED_PER_NAME * len(guess) + 1):
        yield centres[k % 2] + (2 * (k * roots % 1) - 1) * np.log(_SCATTER)


def _swaps(point: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """Stages in a row, like SEIR's sigma and gamma, can often trade rates and fit as well."""
    for j, k in combinations(np.flatnonzero(is_parameter), 2):
        swapped = point.copy()
        swapped[[j, k]] = point[[k, j]]
        yield swapped


def _roughly_fitted(problem: Problem, descent: Descent) -> Iterator[Floats]:
    try:
        descend(problem, descent, losses.ratios, tolerance=1e-3)
    except OutOfBudget:
        problem.reserve /= 2  # leaves room to measure the true loss where it got to
        yield descent.point
        raise
    yield descent.point
''',

'sir_xl_bundle.solver.fitting.uncertainty': '''"""The covariance of an estimate's logarithms, and whether it can be believed."""

from itertools import combinations

import numpy as np

from sir_xl_bundle.solver.fitting import losses
from sir_xl_bundle.solver.fitting.search import Problem
from sir_xl_bundle.solver.table import Floats

_SLOPE_STEP = 2e-5
_CURVATURE_STEP = 5e-4
# Real counts are never better than this share of their typical size. Without such a floor,
# noise-free data would seem to pin down what no real data could.
_LEAST_NOISE = 0.001


class Uncertainty:
    """`covariance` and `errors` are those reported. `caution` is a standard error that also
    allows for uneven noise and for too little of it; it decides the status.
    """

    def __init__(self, problem: Problem, point: Floats, expected: Floats, loss: str) -> None:
        observed = problem.data.observed
        steps = _SLOPE_STEP * np.eye(len(point))
        slopes = np.array(
            [problem.expected(point + h) - problem.expected(point - h) for h in steps]
        )
        slopes = slopes.T / (2 * _SLOPE_STEP)
        if loss == losses.POISSON:
            means = np.maximum(expected, losses.LEAST_EXPECTED)
            weighted = slopes * (np.sqrt(observed) / means)[:, None]
            curvature = _curvature(problem, point, expected, 1 - observed / means)
            self.variance = 1.0
            self.covariance = _inverse(weighted.T @ weighted + curvature)
            scale = 1 / np.sqrt(np.maximum(expected, 1e-6 * expected.max()))
        else:
            self.variance = float(((expected - observed) ** 2).sum()) / (len(observed) - len(point))
            self.covariance = self.variance * _inverse(slopes.T @ slopes)
            scale = np.ones_like(observed)
        self.errors = np.sqrt(np.diag(self.covariance))
        cautious = _cautious_variances(slopes * scale[:, None], expected * scale, observed * scale)
        self.caution = np.sqrt(np.maximum(cautious, np.diag(self.covariance)))


def _curvature(problem: Problem, point: Floats, expected: Floats, weights: Floats) -> Floats:
    """The Hessian of weights . expected, which turns expected into observed information."""
    size = len(point)
    steps = _CURVATURE_STEP * np.eye(size)

    def along(step: Floats) -> float:
        bend = problem.expected(point + step) - 2 * expected + problem.expected(point - step)
        return float(weights @ bend) / _CURVATURE_STEP**2

    hessian = np.diag([along(step) for step in steps])
    for j, k in combinations(range(size), 2):
        mixed = (along(steps[j] + steps[k]) - hessian[j, j] - hessian[k, k]) / 2
        hessian[j, k] = hessian[k, j] = mixed
    return hessian


def _cautious_variances(slopes: Floats, expected: Floats, observed: Floats) -> Floats:
    """The HC3 sandwich estimate, which is large when a few points decide the fit."""
    influence = slopes @ _inverse(slopes.T @ slopes)
    leverage = np.minimum((influence * slopes).sum(axis=1), 0.99)
    noise = ((expected - observed) / (1 - leverage)) ** 2
    variances: Floats = (noise + _LEAST_NOISE**2 * np.mean(observed**2)) @ influence**2
    return variances


def _inverse(information: Floats) -> Floats:
    """A direction that the data say nothing about gets a huge variance, and not an exception."""
    if not np.isfinite(information).all():
        return information * np.nan
    sizes, directions = np.linalg.eigh(information)
    inverse: Floats = (directions / np.maximum(sizes, 1e-16 * sizes.max() + 1e-300)) @ directions.T
    return inverse
''',

'sir_xl_bundle.solver.fixed_step': '''"""Forward Euler (order 1) and classical Runge-Kutta (order 4), for any model."""

import math
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.codegen import define
from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.limits import MAX_FIXED_STEPS
from sir_xl_bundle.solver.outbreak import Derivative
from sir_xl_bundle.solver.table import Floats
from sir_xl_bundle.solver.times import span

# One step of size h. Each [...] is written out once per state variable, with # as its number.
_SCHEMES = {
    "EULER": """
        [a#] = f(t, [y#])
        [y#] = [y# + h * a#]
    """,
    "RK4": """
        half, sixth = h / 2, h / 6
        [a#] = f(t, [y#])
        [b#] = f(t + half, [y# + half * a#])
        [c#] = f(t + half, [y# + half * b#])
        [d#] = f(t + h, [y# + h * c#])
        [y#] = [y# + sixth * (a# + 2 * b# + 2 * c# + d#)]
    """,
}
_LOOP = """
def march(f, state, steps, keep):
    [y#] = state
    for t, h in steps:{scheme}
        keep(([y#]))
"""
FIXED_STEP_METHODS = tuple(_SCHEMES)

# Steps between checks for overflow; it also bounds the memory of a long run.
_BLOCK = 16_384


class Overflowed(IntegrationFailed):
    """The steps were too long for the rates, and the numbers grew without bound."""


@dataclass(frozen=True)
class Steps:
    """Step k goes from times[k] to times[k + 1]; sizes[k] is its length without round-off."""

    dt: float
    times: Floats
    sizes: Floats

    @property
    def slack(self) -> float:
        """How far a time may be from a step and still be on it."""
        return _slack(self.times[0], self.times[-1], self.dt)


def count_steps(t_start: float, t_end: float, dt: float) -> float:
    """The number of steps, as a float since an absurd dt can make it infinite."""
    steps = (span(t_start, t_end) - _slack(t_start, t_end, dt)) / checks.positive("dt", dt)
    return max(1.0, float(np.ceil(steps)))


def plan_steps(t_start: float, t_end: float, dt: float, most: int = MAX_FIXED_STEPS) -> Steps:
    count = count_steps(t_start, t_end, dt)
    if count > most:
        raise InvalidInput(
            f"dt is {dt:g}, which takes {count:.4g} steps; the limit is {most:,}. "
            f"Use a dt above {1.01 * (t_end - t_start) / most:.3g}, or an earlier t_end."
        )
    times = np.append(t_start + dt * np.arange(count), t_end)
    sizes = np.full(int(count), float(dt))
    remainder = (t_end - t_start) - (count - 1) * dt
    if count == 1 or remainder < dt - _slack(t_start, t_end, dt):
        sizes[-1] = remainder
    return Steps(dt, times, sizes)


def march(
    method: str,
    derivative: Derivative,
    state: Sequence[float],
    steps: Steps,
    wanted: NDArray[np.bool_],
) -> Floats:
    """The state at each of the steps' times that `wanted` marks."""
    loop = _loop(method, len(state))
    kept = [np.array([state])[wanted[:1]]]
    for first in range(0, len(steps.sizes), _BLOCK):
        sizes = steps.sizes[first : first + _BLOCK].tolist()
        starts = steps.times[first : first + len(sizes)].tolist()
        flat = array("d")
        loop(derivative, state, zip(starts, sizes, strict=True), flat.extend)
        block = np.array(flat).reshape(len(sizes), -1)
        finite = np.isfinite(block).all(axis=1)
        if not finite.all():
            raise Overflowed(
                f"the numbers overflowed at t = {starts[int(finite.argmin())]:.10g} because dt "
                f"({steps.dt:g}) is too large for these rates. Use a smaller dt."
            )
        kept.append(block[wanted[first + 1 : first + 1 + len(sizes)]])
        state = block[-1].tolist()
    return np.concatenate(kept)


def _slack(t_start: float, t_end: float, dt: float) -> float:
    round_off = 4 * math.ulp(max(abs(t_start), abs(t_end)))
    return min(1e-9 * dt + round_off, dt / 4)


@cache
def _loop(method: str, size: int) -> Callable[..., None]:
    def write_out(match: re.Match[str]) -> str:
        return " ".join(match[1].replace("#", str(k)) + "," for k in range(size))

    return define(re.sub(r"\\[(.*?)\\]", write_out, _LOOP.format(scheme=_SCHEMES[method])), {})
''',

'sir_xl_bundle.solver.limits': '''"""The sizes beyond which a call is refused, so that no input freezes a spreadsheet."""

MAX_ROWS = 1_000_000
MAX_FIXED_STEPS = 5_000_000
MAX_COMPARTMENTS = 50
MAX_FLOWS = 200
MAX_RATE_LENGTH = 1_000
MAX_NESTING = 50
MAX_RESTARTS = 5_000
MAX_OBSERVATIONS = 10_000
MAX_FITTED = 12
''',

'sir_xl_bundle.solver.models': '''"""Any compartment model, given as flows whose rates are text."""
''',

'sir_xl_bundle.solver.models.equations': '''"""A model's equations as Python functions.

The source is written from parsed trees, with names of its own (y0, p0) and numbers that have
been through float(). None of the user's text is in it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sir_xl_bundle.solver.codegen import define
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.tree import COMPARISONS, Node, kinds, per_head

# Above this a logarithm is capped, so that a wild trial step is rejected and does not overflow.
LARGEST_LOG = 300.0

_SCOPE: dict[str, Any] = {
    "EXP": math.exp,
    "LN": math.log,
    "LOG10": math.log10,
    "SQRT": math.sqrt,
    "SIN": math.sin,
    "COS": math.cos,
    "ABS": abs,
    "MIN": min,
    "MAX": max,
    "MOD": float.__mod__,
    "POWER": math.pow,  # unlike **, it refuses to give a complex number
    "finite": math.isfinite,
    "Faults": (ArithmeticError, ValueError),
}
_PYTHON_SIGNS = {"=": "==", "<>": "!="}


def expression(
    model: Model, node: Node
) -> Callable[[float, Sequence[float], Sequence[float]], float]:
    """A tree as a function of time, parameters and compartments."""
    lines = [f"[{_listed('p', len(model.parameters))}] = p"]
    if kinds(node) & {"state", "total"}:
        lines += [f"[{_listed('y', len(model.states))}] = y", _total(model)]
    return define(_function("value(t, p, y)", [*lines, f"return {_python(node)}"]), _SCOPE)


def plain(model: Model, clip: bool) -> Callable[..., Any]:
    """bind(origin, earliest, latest, fault, *parameters) gives derivative(t, *columns).

    With `clip`, rates see a compartment below zero as empty, wherever that could be an error
    or keep a drain running. A rate that fails or is not finite calls fault(t, compartments).
    """
    count = len(model.states)
    flows = [f"f{k}" for k in range(len(model.rates))]
    delicate = model.uses & {"SQRT", "LN", "LOG10", "^"}
    clipped = (
        k for k in range(count) if clip and (delicate or not model.is_factor(k, inflows=False))
    )
    lines = [f"if y{k} < 0.0: y{k} = 0.0" for k in clipped]
    lines += [*_time_and_total(model), "try:"]
    lines += [f"    f{k} = {_python(rate)}" for k, rate in enumerate(model.rates)]
    lines += [
        f"    if finite({' + '.join(flows)}):",
        f"        return {_net_flows(model, lambda flow, column: flows[flow])}",
        "except Faults:",
        "    pass",
        f"fault(t, [{_listed('y', count)}])",
    ]
    return _binder(model, "fault", f"derivative(t, {_listed('y', len(model.columns))})", lines)


def logarithmic(model: Model, logged: Sequence[int]) -> Callable[..., Any]:
    """bind(origin, earliest, latest, spend, empty, *parameters) gives derivative(y, t) for odeint.

    The `logged` compartments are held as logarithms. Each call spends from a budget, and
    empty(value) vets any other compartment that is below zero.
    """
    lines = ["spend()", f"[{_listed('y', len(model.columns))}] = y.tolist()"]
    lines += [
        f"y{k} = EXP(y{k} if y{k} < {LARGEST_LOG} else {LARGEST_LOG})"
        if k in logged
        else f"if y{k} < 0.0: y{k} = empty(y{k})"
        for k in range(len(model.states))
    ]
    lines += _time_and_total(model)
    terms: dict[str, str] = {}

    def term(flow: int, column: int) -> str:
        rate = model.rates[flow]
        if column in logged:
            rate = per_head(rate, Node("state", value=column)) or rate
        return terms.setdefault(_python(rate), f"f{len(terms)}")

    result = _net_flows(model, term)
    lines += [*(f"{name} = {source}" for source, name in terms.items()), f"return {result}"]
    return _binder(model, "spend, empty", "derivative(y, t)", lines)


def _binder(model: Model, hooks: str, header: str, lines: list[str]) -> Callable[..., Any]:
    outer = f"bind(origin, earliest, latest, {hooks}, {_listed('p', len(model.parameters))})"
    inner = _function(header, lines).splitlines()
    return define(_function(outer, [*inner, "return derivative"]), _SCOPE)


def _function(header: str, lines: Iterable[str]) -> str:
    return "\\n    ".join([f"def {header}:", *lines])


def _time_and_total(model: Model) -> list[str]:
    lines = [_total(model)] if "total" in model.uses else []
    return [*lines, "t += origin", "if t < earliest: t = earliest", "elif t > latest: t = latest"]


def _total(model: Model) -> str:
    return "total = " + (" + ".join(f"y{k}" for k in range(len(model.states))) or "0.0")


def _net_flows(model: Model, term: Callable[[int, int], str]) -> str:
    sums = [""] * len(model.columns)
    for flow, (source, target) in enumerate(model.ends):
        for column, sign in ((source, "-"), (target, "+"), (model.counted_in[flow], "+")):
            if column is not None:
                sums[column] += f" {sign} {term(flow, column)}"
    return "".join(f"{text.removeprefix(' + ')}, " for text in sums)


def _listed(prefix: str, count: int) -> str:
    return ", ".join(f"{prefix}{k}" for k in range(count))


def _python(node: Node) -> str:
    """Brackets go only where needed, since Python limits how deeply they nest."""
    kind, parts = node.kind, node.parts
    if kind == "number":
        return repr(float(node.value))
    if kind in ("state", "parameter"):
        return f"{'y' if kind == 'state' else 'p'}{int(node.value)}"
    if kind in ("time", "total"):
        return "t" if kind == "time" else "total"
    if kind == "sum":
        return " + ".join(_bracketed(part, "sum") for part in parts)
    if kind == "minus":
        return "-" + _bracketed(parts[0], "sum")
    if kind == "product":
        factors = "".join(
            f" / {_bracketed(part.parts[0], 'sum', 'product', 'minus')}"
            if part.kind == "over"
            else f" * {_bracketed(part, 'sum', 'product')}"
            for part in parts
        )
        return factors.removeprefix(" * ")
    sources = [_python(part) for part in parts]
    if kind == "IF":
        return f"({sources[1]} if {sources[0]} else {sources[2]})"
    if kind in (*COMPARISONS, "AND", "OR"):
        return f"(1.0 if {f' {_PYTHON_SIGNS.get(kind, kind.lower())} '.join(sources)} else 0.0)"
    if kind in ("MIN", "MAX") and len(sources) == 1:
        return f"({sources[0]})"
    return f"{'POWER' if kind == '^' else kind}({', '.join(sources)})"


def _bracketed(node: Node, *looser: str) -> str:
    return f"({_python(node)})" if node.kind in looser else _python(node)
''',

'sir_xl_bundle.solver.models.faults': '''"""Says which flow is to blame when a model cannot be solved."""

import math
from collections.abc import Sequence
from typing import NoReturn

from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.models import equations
from sir_xl_bundle.solver.models.model import Model

_OVERFLOWS = "overflows"


def rate_fault(
    model: Model, parameters: Sequence[float], advice: str, t: float, state: Sequence[float]
) -> NoReturn:
    """Raises the error for the first flow whose rate cannot be worked out."""
    flow, reason = _culprit(model, parameters, t, state)
    raise IntegrationFailed(
        f"the rate of {model.describe(flow)} {reason or _OVERFLOWS} at t = {t:.8g}. "
        f"Check the rate and its values{advice}."
    )


def fastest_flow(
    model: Model, parameters: Sequence[float], t: float, state: Sequence[float]
) -> str:
    return model.describe(_culprit(model, parameters, t, state)[0])


def drained(model: Model, compartment: int, t: float) -> IntegrationFailed:
    name = model.compartments[compartment][:20]
    return IntegrationFailed(
        f"{name} is empty at t = {t:.8g}, but a flow still drains it. Make that rate fall to "
        f"zero with {name}: for a flow of 10, write MIN(10, 100*{name})."
    )


def _culprit(
    model: Model, parameters: Sequence[float], t: float, state: Sequence[float]
) -> tuple[int, str | None]:
    """The first flow that fails, and why; or else the largest."""
    sizes = []
    for flow, rate in enumerate(model.rates):
        try:
            size = abs(equations.expression(model, rate)(t, parameters, state))
        except ZeroDivisionError:
            return flow, "divides by zero"
        except OverflowError:
            return flow, _OVERFLOWS
        except ValueError:
            return flow, "takes a root, power or logarithm of a negative number or of zero"
        if not math.isfinite(size):
            return flow, _OVERFLOWS
        sizes.append(size)
    return sizes.index(max(sizes)), None
''',

'sir_xl_bundle.solver.models.fixed': '''"""Solves a model with EULER or RK4."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sir_xl_bundle.solver import fixed_step
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.fixed_step import Steps
from sir_xl_bundle.solver.limits import MAX_FIXED_STEPS
from sir_xl_bundle.solver.models import equations, faults
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.segments import Segment
from sir_xl_bundle.solver.table import Floats

# A model of up to this many nodes gets the full number of steps; a larger one, the same work.
_NODES_AT_FULL_STEPS = 30


def solve_fixed(
    model: Model, method: str, segments: Sequence[Segment], state: Floats, times: Floats, dt: float
) -> Floats:
    most = MAX_FIXED_STEPS * _NODES_AT_FULL_STEPS // max(model.size, _NODES_AT_FULL_STEPS)
    steps = fixed_step.plan_steps(segments[0].start, segments[-1].end, dt, most)
    for time in times[_off_step(steps, times)][:1]:
        raise InvalidInput(
            f"timesteps asks for t = {time:.8g}, which is not on a step of dt = {dt:g}. "
            f"Set timesteps to {len(steps.times):,} for every step, or list times on steps."
        )
    edges = np.array([segments[0].start, *(segment.end for segment in segments)])
    steps = _split_at(steps, edges[_off_step(steps, edges)])
    outputs, bounds = _nearest(steps, times), _nearest(steps, edges)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[outputs] = wanted[bounds] = True
    bind = equations.plain(model, clip=False)
    rows = [state[None, :]]
    for segment, first, last in zip(segments, bounds, bounds[1:], strict=False):
        fault = partial(faults.rate_fault, model, segment.parameters, ", or use a smaller dt")
        derivative = bind(0.0, segment.earliest, segment.latest, fault, *segment.parameters)
        piece = Steps(dt, steps.times[first : last + 1], steps.sizes[first:last])
        marched = fixed_step.march(
            method, derivative, state.tolist(), piece, wanted[first : last + 1]
        )
        rows.append(marched[1:])
        state = marched[-1]
    return np.concatenate(rows)[np.flatnonzero(wanted).searchsorted(outputs)]


def _nearest(steps: Steps, times: Floats) -> NDArray[np.intp]:
    after = steps.times.searchsorted(times).clip(1, len(steps.times) - 1)
    return np.where(times - steps.times[after - 1] < steps.times[after] - times, after - 1, after)


def _off_step(steps: Steps, times: Floats) -> NDArray[np.bool_]:
    return np.abs(steps.times[_nearest(steps, times)] - times) > steps.slack


def _split_at(steps: Steps, cuts: Floats) -> Steps:
    """A change between two steps cuts that step in two. The others keep their times."""
    places = steps.times.searchsorted(cuts)
    times, sizes = np.insert(steps.times, places, cuts), np.insert(steps.sizes, places, 0.0)
    inserted = places + np.arange(len(cuts))
    for step in (inserted - 1, inserted):
        sizes[step] = times[step + 1] - times[step]
    return Steps(steps.dt, times, sizes)
''',

'sir_xl_bundle.solver.models.flows': '''"""What a model is made of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Flow:
    """People per unit time from `source` to `target`. No source is a birth; no target, a death.

    `counter` names a column that adds the flow up. `row` is where messages say that it is.
    """

    source: str
    target: str
    rate: str
    counter: str = ""
    row: int | None = None


@dataclass(frozen=True)
class Change:
    """Sets the parameter `name` to `value` from `time` on."""

    time: float
    name: str
    value: float
    row: int | None = None
''',

'sir_xl_bundle.solver.models.model': '''"""A model: flows and values, checked, with every name resolved."""

import math
import re
from collections.abc import Mapping, Sequence

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.limits import MAX_COMPARTMENTS, MAX_FLOWS
from sir_xl_bundle.solver.models import names
from sir_xl_bundle.solver.models.flows import Flow
from sir_xl_bundle.solver.models.parser import NAME, BadRate, parse
from sir_xl_bundle.solver.models.presets import PRESETS
from sir_xl_bundle.solver.models.tree import Node, per_head, walk

_BUILT_IN = {"t": Node("time"), "N": Node("total")}
_LONGEST_NAME = 64


def preset_name(argument: str, text: str) -> str:
    name = names.find(re.sub(r"[\\s-]+", "_", text.strip()), PRESETS)
    if name is None:
        raise InvalidInput(
            f"{argument} is {quoted(text)}, which is not a preset{names.suggestion(text, PRESETS)}."
            " =SIR_FLOWS() lists the presets."
        )
    return name


class Model:
    """A preset's name or a list of flows, with every initial value and parameter by name.

    `compartments` and `counters` name the columns of a solution.
    """

    def __init__(self, flows: str | Sequence[Flow], values: Mapping[str, float | None]) -> None:
        self.preset = preset_name("model", flows) if isinstance(flows, str) else ""
        self.flows = PRESETS[self.preset].flows if isinstance(flows, str) else tuple(flows)
        if not 1 <= len(self.flows) <= MAX_FLOWS:
            raise InvalidInput(
                f"model has {len(self.flows):,} flows. Give from 1 to {MAX_FLOWS}, one to a row: "
                "from, to, rate."
            )
        self.values = values
        # Compartments and parameters go by their spelling in `values`.
        self.states: list[str] = []
        self.parameters: list[str] = []
        self.compartments: tuple[str, ...] = ()
        self.ends = [
            (self._compartment(flow.source, k), self._compartment(flow.target, k))
            for k, flow in enumerate(self.flows)
        ]
        self.counters: tuple[str, ...] = ()
        self.counted_in = [self._counter(k) for k in range(len(self.flows))]
        self._spellings: list[set[str]] = []
        self.rates = [self._rate(k) for k in range(len(self.flows))]
        self._refuse_parameter_taken_for_compartment()
        self.initial_state = [self.checked(name, values[name]) for name in self.states]
        self.parameter_values = [self.checked(name, values[name]) for name in self.parameters]
        nodes = [node.kind for rate in self.rates for node in walk(rate)]
        self.uses = set(nodes)
        self.size = len(nodes) + len(self.columns)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.compartments + self.counters

    def checked(self, name: str, value: float | None, where: str = "values") -> float:
        label = f"{quoted(name)} in {where}"
        if value is None:
            raise InvalidInput(f"{label} is blank. Enter a number beside it.")
        # A model of the user's own may have a use for a negative parameter; no preset has.
        signed = not self.preset and name not in self.states
        return (checks.finite if signed else checks.non_negative)(label, value)

    def is_factor(self, compartment: int, inflows: bool) -> bool:
        """Whether the compartment is a factor of each of its outflows and, if asked, inflows."""
        return all(
            per_head(rate, Node("state", value=compartment))
            for rate, (source, target) in zip(self.rates, self.ends, strict=True)
            if compartment == source or (inflows and compartment == target)
        )

    def describe(self, flow: int) -> str:
        source, target = self.flows[flow].source, self.flows[flow].target
        route = f"{source[:12] or 'birth'} to {target[:12] or 'death'}"
        return f"{route} ({self._place(flow)})"

    def _place(self, flow: int) -> str:
        return (
            f"model {self.preset}"
            if self.preset
            else f"model row {self.flows[flow].row or flow + 1}"
        )

    def _compartment(self, name: str, flow: int) -> int | None:
        if not name:
            return None
        if name == "t" or len(name) > _LONGEST_NAME or not re.fullmatch(NAME, name):
            raise InvalidInput(
                f"{self._place(flow)} has the compartment {quoted(name)}. "
                "Name it with one word, other than t, such as I or I_mild."
            )
        state = names.find(name, self.values)
        if state is None:
            raise self._missing(name, flow)
        if state not in self.states:
            if len(self.states) == MAX_COMPARTMENTS:
                raise InvalidInput(f"model has over {MAX_COMPARTMENTS} compartments. Merge some.")
            self.states.append(state)
            self.compartments += (name,)
        return self.states.index(state)

    def _missing(self, name: str, flow: int) -> InvalidInput:
        return InvalidInput(
            f"values has no {quoted(name)}{names.suggestion(name, self.values)}, a compartment in "
            f"{self._place(flow)}. Add a row with its initial value."
        )

    def _counter(self, flow: int) -> int | None:
        name = self.flows[flow].counter
        source, target = self.ends[flow]
        if source == target and (source is not None or not name):
            raise InvalidInput(
                f"{self._place(flow)} moves nobody, since from and to are the same. Change one."
            )
        if not name:
            return None
        taken = name in ("t", *self.compartments)
        if taken or len(name) > _LONGEST_NAME or not re.fullmatch(rf"{NAME}[\\w -]*", name):
            raise InvalidInput(
                f"{self._place(flow)} counts as {quoted(name)}. "
                "Use a short name that no other column has, such as Cases."
            )
        counter = names.find(name, self.counters)
        if counter is None:
            counter = name
            self.counters += (name,)
        return len(self.states) + self.counters.index(counter)

    def _rate(self, flow: int) -> Node:
        self._spellings.append(set())
        try:
            return parse(self.flows[flow].rate, self._resolve)
        except BadRate as fault:
            shown = quoted(self.flows[flow].rate, 28)
            raise InvalidInput(f"the rate {shown} in {self._place(flow)} {fault}") from None

    def _resolve(self, name: str) -> Node:
        self._spellings[-1].add(name)
        found: str | None = name
        if name not in self.values and name in self.compartments:
            found = self.states[self.compartments.index(name)]
        elif name not in self.values and name not in _BUILT_IN:
            found = names.find(name, self.values) or names.find(name, _BUILT_IN)
        if found is None and name.casefold() in ("pi", "π"):
            return Node("number", value=math.pi)
        if found is None:
            hint = names.suggestion(name, [*self.values, *_BUILT_IN])
            raise BadRate(
                f"uses {quoted(name, 20)}, which is not in values{hint}. Add it there"
                f"{'.' if self.preset else ', or write * between names.'}"
            )
        if found not in self.values:
            return _BUILT_IN[found]
        if found == "t":
            raise BadRate("uses t, which means time but is also in values. Rename that value.")
        if found in self.states:
            return Node("state", value=self.states.index(found))
        if found not in self.parameters:
            self.parameters.append(found)
        return Node("parameter", value=self.parameters.index(found))

    def _refuse_parameter_taken_for_compartment(self) -> None:
        """With a rate r*I and no R in values, r is a rate, and not R in other letter case."""
        respelt = [k for k, name in enumerate(self.compartments) if name != self.states[k]]
        if len(respelt) != 1:
            return
        (k,) = respelt
        users = [flow for flow, used in enumerate(self._spellings) if self.states[k] in used]
        if users and all(self.ends[flow][0] != k for flow in users):
            raise self._missing(self.compartments[k], users[0])
''',

'sir_xl_bundle.solver.models.names': '''"""Matching the names that people type."""

import difflib
from collections.abc import Collection

from sir_xl_bundle.solver.errors import quoted


def find(name: str, known: Collection[str]) -> str | None:
    """An exact match, or else the only one that differs in letter case alone."""
    if name in known:
        return name
    matches = {other for other in known if other.casefold() == name.casefold()}
    return matches.pop() if len(matches) == 1 else None


def suggestion(name: str, known: Collection[str]) -> str:
    """A bracketed hint with a leading space, or nothing when no name is close."""
    folded = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold()[:64], folded, n=1)
    return f" (did you mean {quoted(folded[close[0]], 20)}?)" if close else ""
''',

'sir_xl_bundle.solver.models.parser': '''"""Reads the text of a rate into a tree.

comparison = sum [("<" | "<=" | ">" | ">=" | "=" | "<>") sum]
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number ["%"] | name | name "(" arguments ")" | "(" comparison ")"
"""

import math
import re
from collections.abc import Callable

from sir_xl_bundle.solver.errors import quoted
from sir_xl_bundle.solver.limits import MAX_NESTING, MAX_RATE_LENGTH
from sir_xl_bundle.solver.models.tree import COMPARISONS, Node

NAME = r"[^\\W\\d]\\w*"

# The fewest and the most arguments.
_FUNCTIONS = {
    **dict.fromkeys(("EXP", "LN", "LOG10", "SQRT", "ABS", "SIN", "COS"), (1, 1)),
    **dict.fromkeys(("MIN", "MAX", "AND", "OR"), (1, math.inf)),
    "MOD": (2, 2),
    "PI": (0, 0),
    "IF": (2, 3),
}
# What a rate pasted from a handout may hold.
_TYPESET = str.maketrans(
    dict.fromkeys("×·⋅∗∙", "*")
    | dict.fromkeys("−–—", "-")
    | dict.fromkeys("÷⁄∕", "/")
    | {"≤": "<=", "≥": ">=", "≠": "<>", "²": "^2", "³": "^3", "[": "(", "]": ")"}
)
_SYNONYMS = {"**": "^", "==": "=", "!=": "<>"}
_TOKEN = re.compile(rf"(?:[0-9]+\\.?[0-9]*|\\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{NAME}|\\*\\*|[<>=!]=|<>|\\S")
_OPERAND = re.compile(rf"\\.?[0-9]|{NAME}|\\(")


class BadRate(ValueError):
    """The message completes "the rate ..."."""


def parse(text: str, resolve: Callable[[str], Node]) -> Node:
    """`resolve` gives the meaning of a name, or raises BadRate."""
    if len(text) > MAX_RATE_LENGTH:
        raise BadRate(
            f"has {len(text):,} characters; the limit is {MAX_RATE_LENGTH:,}. "
            "Split it into several flows."
        )
    tokens = _TOKEN.findall(text.translate(_TYPESET).strip().removeprefix("="))
    if "," in tokens and ";" in tokens:
        raise BadRate('mixes "," and ";". Use one between arguments, and a point in decimals.')
    return _Parser([_SYNONYMS.get(token, token) for token in tokens], resolve).whole()


class _Parser:
    def __init__(self, tokens: list[str], resolve: Callable[[str], Node]) -> None:
        self.tokens = [*tokens, ""]
        self.position = 0
        self.depth = 0
        self.resolve = resolve

    @property
    def next(self) -> str:
        return self.tokens[self.position]

    def take(self, *wanted: str) -> str | None:
        token = self.tokens[self.position]
        if token not in wanted:
            return None
        self.position += 1
        return token

    def whole(self) -> Node:
        node = self.comparison()
        if self.next:
            raise self.out_of_place()
        return node

    def comparison(self) -> Node:
        left = self.sum()
        sign = self.take(*COMPARISONS)
        if not sign:
            return left
        right = self.sum()
        if self.next in COMPARISONS:
            raise BadRate("compares three things at once. Write AND(a<b, b<c).")
        return Node(sign, (left, right))

    def sum(self) -> Node:
        return self.chain("sum", "+", "-", "minus", self.product)

    def product(self) -> Node:
        return self.chain("product", "*", "/", "over", self.signed)

    def chain(
        self, kind: str, plain: str, opposite: str, mark: str, part: Callable[[], Node]
    ) -> Node:
        parts = [part()]
        while sign := self.take(plain, opposite):
            parts.append(part() if sign == plain else Node(mark, (part(),)))
        return parts[0] if len(parts) == 1 else Node(kind, tuple(parts))

    def signed(self) -> Node:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        node = self.atom()
        if self.take("^"):
            node = Node("^", (node, self.nested(self.signed)))
        return Node("minus", (node,)) if negative else node

    def atom(self) -> Node:
        token = self.next
        if not _OPERAND.match(token):
            found = f"has {quoted(token)}" if token else "ends"
            raise BadRate(f"{found} where a number or a name should be. Write it like beta*S*I/N.")
        self.position += 1
        if token == "(":
            node = self.nested(self.comparison)
            self.close()
            return node
        if token[0] in "0123456789.":
            if math.isinf(float(token)):
                raise BadRate(f"has the number {quoted(token, 16)}. Use one below 1E+308.")
            return Node("number", value=float(token) / (100 if self.take("%") else 1))
        if self.take("("):
            return self.call(token)
        if _OPERAND.match(self.next):
            raise self.out_of_place()
        return self.resolve(token)

    def call(self, name: str) -> Node:
        function = name.upper()
        if function not in _FUNCTIONS:
            raise BadRate(
                f"has {quoted(name + '(', 14)}. Write * to multiply, or use {' '.join(_FUNCTIONS)}."
            )
        arguments = [] if self.next == ")" else [self.nested(self.comparison)]
        while self.take(",", ";"):
            arguments.append(self.nested(self.comparison))
        self.close()
        fewest, most = _FUNCTIONS[function]
        if not fewest <= len(arguments) <= most:
            wanted = fewest if fewest == most else f"{fewest} or {'more' if most > 3 else most}"
            raise BadRate(f"gives {function} {len(arguments)} argument(s). Give it {wanted}.")
        if function == "PI":
            return Node("number", value=math.pi)
        if function == "IF" and len(arguments) == 2:
            arguments.append(Node("number"))
        return Node(function, tuple(arguments))

    def nested(self, inner: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise BadRate(f"is nested more than {MAX_NESTING} levels deep. Simplify it.")
        node = inner()
        self.depth -= 1
        return node

    def close(self) -> None:
        if not self.take(")"):
            raise self.out_of_place()

    def out_of_place(self) -> BadRate:
        """The fault when something follows a complete value."""
        token = self.next
        if _OPERAND.match(token):
            before = quoted(self.tokens[self.position - 1], 16)
            return BadRate(f"needs a * between {before} and {quoted(token, 16)}. Write every *.")
        if token in ("", ")"):
            return BadRate("has brackets that do not pair up. Check each ( and ).")
        if token == ",":
            return BadRate("has a comma outside a function. Write decimals with a point.")
        return BadRate(f"has {quoted(token)}, which a rate cannot use. Use + - * / ^ and brackets.")
''',

'sir_xl_bundle.solver.models.precise': '''"""PRECISE for any model: LSODA under purely relative error control.

A compartment whose every flow is proportional to it, as I's are in most epidemic models, is
solved as its logarithm, so that no trough is too deep. This runs in compiled code from start
to end; when anything goes wrong the watched solver takes over, and says what.
"""

import operator
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from sir_xl_bundle.solver.adaptive import Budget
from sir_xl_bundle.solver.models import equations, stepping
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.segments import Segment
from sir_xl_bundle.solver.models.tree import switches_with_state
from sir_xl_bundle.solver.table import Floats

# Step errors add up, so a run that proves long is made again at the tighter tolerance.
_TOLERANCE = 1e-10
_LONG_RUN = 1500
_LONG_RUN_TOLERANCE = 5e-13
# A logarithm needs an absolute tolerance alone, but LSODA refuses an rtol below 100 epsilons.
_LEAST_RTOL = 3e-14
# About a second's work for a small model. One of this many nodes costs twice as much.
_EVALUATIONS = 800_000
_NODES_PER_OVERHEAD = 60
# LSODA can stick for good where a rate jumps with the state, as IF(S>0, ...) does. Such a model
# goes sooner to the watched solver, and there to a one-step method, which does not stick.
_SWITCHING_SHARE = 0.2

# Absolute tolerances, as shares of the smallest initial compartment. One that people leave can
# fall through a trough and matter again; one that they only enter cannot.
_TROUGH_FLOOR = 1e-250
_PLAIN_FLOOR = 1e-18
# This one is a share of the largest.
_SWITCH_FLOOR = 1e-13
# A smooth pulse in t, unlike a switch, is noticed only if a step lands on it.
_FEWEST_STEPS_WITH_T = 500

_REMEDY = "Look for a rate that grows without limit or flips on and off, or use an earlier t_end."


class GaveUp(Exception):
    """The fast solver cannot vouch for its answer."""


class PreciseSolver:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.cost = 1 + model.size / _NODES_PER_OVERHEAD
        self.proportional = [
            k for k in range(len(model.states)) if model.is_factor(k, inflows=True)
        ]
        self.left = [any(k == ends[0] for ends in model.ends) for k in range(len(model.columns))]
        self.switching = [
            (equations.expression(model, rate), (*ends, counter))
            for rate, ends, counter in zip(model.rates, model.ends, model.counted_in, strict=True)
            if switches_with_state(rate)
        ]
        self.binders: dict[tuple[int, ...], Callable[..., Any]] = {}

    def solve(self, segments: Sequence[Segment], state: Floats, times: Floats) -> Floats:
        """Every value to 1e-6 relative."""
        allowed = _EVALUATIONS / self.cost
        if self.switching:
            allowed *= _SWITCHING_SHARE
        budget = Budget(allowed)
        try:
            rows = self.solve_fast(segments, state, times, _TOLERANCE, budget)
        except GaveUp:
            return self.solve_watched(segments, state, times)
        spent = allowed - budget.left
        if spent <= _LONG_RUN:
            return rows
        try:
            return self.solve_fast(segments, state, times, _LONG_RUN_TOLERANCE, Budget(allowed))
        except GaveUp:
            # A tighter run usually costs under four times as much. If there was room for that,
            # round-off stopped it, and not a span long enough to spoil the first answer.
            return rows if 4 * spent < allowed else self.solve_watched(segments, state, times)

    def solve_fast(
        self,
        segments: Sequence[Segment],
        state: Floats,
        times: Floats,
        tolerance: float,
        budget: Budget,
        troughs: bool = True,
    ) -> Floats:
        """Without `troughs`, only logarithms are followed far below the initial values."""
        from scipy.integrate import ODEintWarning, odeint

        logged = [k for k in self.proportional if state[k] > 0]
        if tuple(logged) not in self.binders:
            self.binders[tuple(logged)] = equations.logarithmic(self.model, logged)
        bind = self.binders[tuple(logged)]
        floors = np.where(self.left, _TROUGH_FLOOR if troughs else _PLAIN_FLOOR, _PLAIN_FLOOR)
        atol = np.maximum(floors * stepping.seed_of(state), 1e-300)
        self._allow_for_switches(atol, segments[0], state)
        rtol = np.full(len(state), tolerance)
        atol[logged], rtol[logged] = tolerance, _LEAST_RTOL
        start = state.copy()
        start[logged] = np.log(state[logged])
        empty = partial(_vet_negative, -stepping.ROUND_OFF * float(state.max()))
        span = segments[-1].end - segments[0].start
        longest = span / _FEWEST_STEPS_WITH_T if "time" in self.model.uses else 0.0

        def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
            fuel = iter(range(int(budget.left) - stepping.RESTART_COST))
            limits = segment.start, segment.earliest, segment.latest
            derivative = bind(*limits, fuel.__next__, empty, *segment.parameters)
            try:
                rows: Floats = odeint(
                    derivative,
                    state,
                    np.append(0.0, elapsed),
                    rtol=rtol,
                    atol=atol,
                    tcrit=elapsed[-1:],
                    h0=_first_step(derivative, state, rtol, atol, elapsed[-1]),
                    hmax=longest,
                    mxstep=_EVALUATIONS,
                )
            except (ArithmeticError, ValueError, StopIteration, ODEintWarning):
                raise GaveUp from None
            finally:
                budget.left = operator.length_hint(fuel)
            return rows[1:]

        with (
            warnings.catch_warnings(action="error", category=ODEintWarning),
            np.errstate(all="ignore"),
        ):
            rows = stepping.across(segments, start, times, advance)
            if not np.isfinite(rows).all() or (rows[:, logged] > equations.LARGEST_LOG).any():
                raise GaveUp
            rows[:, logged] = np.exp(rows[:, logged])
        rows[: times.searchsorted(segments[0].start, "right")] = state
        return rows

    def solve_watched(self, segments: Sequence[Segment], state: Floats, times: Floats) -> Floats:
        """Only a compartment that can never reach zero keeps its purely relative control."""
        atol = np.full(len(state), max(1e-14 * stepping.seed_of(state), 1e-300))
        for k in range(len(self.model.states)):
            if state[k] > 0 and self.model.is_factor(k, inflows=False):
                atol[k] = 1e-100 * atol[k] + 1e-300
        self._allow_for_switches(atol, segments[0], state)
        return stepping.solve_watched(
            self.model,
            "DOP853" if self.switching else "LSODA",
            segments,
            state,
            times,
            1e-11,
            atol,
            _REMEDY,
        )

    def _allow_for_switches(self, atol: Floats, first: Segment, state: Floats) -> None:
        """No step is short enough to cross IF(I>100, ...) into a column that is still exactly 0."""
        for rate, columns in self.switching:
            compartments = state[: len(self.model.states)].tolist()
            empty = [k for k in columns if k is not None and state[k] == 0]
            with suppress(ArithmeticError, ValueError):  # the solver will meet it and report it
                if rate(first.start, first.parameters, compartments) == 0:
                    atol[empty] = np.maximum(atol[empty], _SWITCH_FLOOR * state.max())


def _vet_negative(round_off: float, value: float) -> float:
    if value < round_off:
        raise GaveUp
    return 0.0


def _first_step(
    derivative: Callable[..., Any], state: Floats, rtol: Floats, atol: Floats, length: float
) -> float:
    """LSODA's own estimate overflows at so small an atol. It lengthens a short step quickly."""
    fastest = float((np.abs(derivative(state, 0.0)) / (rtol * np.abs(state) + atol)).max())
    if not fastest * length > 1e6:
        return length * 1e-6
    return max(float(np.sqrt(length / fastest)) * 1e-3, 1e-300)
''',

'sir_xl_bundle.solver.models.presets': '''"""The ready-made models."""

from dataclasses import dataclass, replace

from sir_xl_bundle.solver.models.flows import Flow


@dataclass(frozen=True)
class Preset:
    description: str
    parameters: tuple[str, ...]
    flows: tuple[Flow, ...]

    @property
    def compartments(self) -> tuple[str, ...]:
        ends = (end for flow in self.flows for end in (flow.source, flow.target))
        return tuple(dict.fromkeys(filter(None, ends)))


_INFECTION = Flow("S", "I", "beta*S*I/N", "Cases")
_RECOVERY = Flow("I", "R", "gamma*I")
_LATENCY = (replace(_INFECTION, target="E"), Flow("E", "I", "sigma*E"))
_WANING = Flow("R", "S", "omega*R")
_TURNOVER = (Flow("", "S", "B"), *(Flow(name, "", f"mu*{name}") for name in "SIR"))
_TREATED_INFECTION = replace(_INFECTION, rate="beta*S*(I+epsilon*T)/N")
_TREATMENT = (Flow("I", "T", "tau*I"), _RECOVERY, Flow("T", "R", "gamma_T*T"))

PRESETS = {
    "SIR": Preset("Infection, then lasting immunity.", ("beta", "gamma"), (_INFECTION, _RECOVERY)),
    "SIS": Preset(
        "Recovery gives no immunity.",
        ("beta", "gamma"),
        (_INFECTION, replace(_RECOVERY, target="S")),
    ),
    "SIR_MASS_ACTION": Preset(
        "SIR with new infections beta*S*I, not divided by N.",
        ("beta", "gamma"),
        (replace(_INFECTION, rate="beta*S*I"), _RECOVERY),
    ),
    "SIRS": Preset(
        "Immunity is lost at rate omega.",
        ("beta", "gamma", "omega"),
        (_INFECTION, _RECOVERY, _WANING),
    ),
    "SEIR": Preset(
        "The infected wait in E and turn infectious at rate sigma.",
        ("beta", "gamma", "sigma"),
        (*_LATENCY, _RECOVERY),
    ),
    "SEIRS": Preset(
        "SEIR in which immunity is lost at rate omega.",
        ("beta", "gamma", "sigma", "omega"),
        (*_LATENCY, _RECOVERY, _WANING),
    ),
    "SIRD": Preset(
        "Cases die at rate delta. The dead, D, are outside the mixing population.",
        ("beta", "gamma", "delta"),
        (replace(_INFECTION, rate="beta*S*I/(S+I+R)"), _RECOVERY, Flow("I", "D", "delta*I")),
    ),
    "SIRV": Preset(
        "The susceptible are vaccinated into V at rate nu.",
        ("beta", "gamma", "nu"),
        (_INFECTION, _RECOVERY, Flow("S", "V", "nu*S")),
    ),
    "SIR_OPEN": Preset(
        "B births per unit time join S, and everyone dies at rate mu.",
        ("beta", "gamma", "B", "mu"),
        (_INFECTION, _RECOVERY, *_TURNOVER),
    ),
    "SIR_SEASONAL": Preset(
        "SIR_OPEN in which beta swings by the share amplitude, once each period.",
        ("beta", "gamma", "B", "mu", "amplitude", "period"),
        (
            replace(_INFECTION, rate="beta*(1+amplitude*COS(2*PI()*t/period))*S*I/N"),
            _RECOVERY,
            *_TURNOVER,
        ),
    ),
    "SIR_TREATMENT": Preset(
        "Cases start treatment at rate tau. The treated, T, transmit epsilon times as much and "
        "recover at rate gamma_T.",
        ("beta", "gamma", "tau", "epsilon", "gamma_T"),
        (_TREATED_INFECTION, *_TREATMENT),
    ),
    "SIR_RESISTANCE": Preset(
        "SIR_TREATMENT in which the treated turn resistant at rate rho. Resistant cases, I_res, "
        "cannot be treated and transmit fitness times as much.",
        ("beta", "gamma", "tau", "epsilon", "gamma_T", "rho", "fitness"),
        (
            _TREATED_INFECTION,
            *_TREATMENT,
            Flow("T", "I_res", "rho*T"),
            Flow("S", "I_res", "fitness*beta*S*I_res/N", "Cases"),
            Flow("I_res", "R", "gamma*I_res"),
        ),
    ),
}
''',

'sir_xl_bundle.solver.models.segments': '''"""Cuts a span at each timed change, and wherever a rate switches with time.

Within a segment the rates are smooth in t, so a solver that restarts at each one cannot step
over a short event.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput, quoted
from sir_xl_bundle.solver.limits import MAX_RESTARTS
from sir_xl_bundle.solver.models import equations, names
from sir_xl_bundle.solver.models.flows import Change
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.tree import COMPARISONS, Node, is_straight_between_switches, kinds, walk

# Switch times are found to a few units of round-off. Rates see t held this far (relative) inside
# a segment, so that a comparison gives the same answer at its very ends as in its middle.
_MARGIN = 1e-14
# Points at which a curved condition, such as SIN(t) > 0.9, is searched for crossings.
_SAMPLES = 4000
# Tree nodes evaluated in the search: about a second's work.
SEARCH_BUDGET = 10_000_000

# (time, position of the parameter, value), in order of time.
Schedule = list[tuple[float, int, float]]


@dataclass(frozen=True)
class Segment:
    start: float
    end: float
    parameters: Sequence[float]
    earliest: float
    latest: float


def _schedule(model: Model, changes: Sequence[Change]) -> Schedule:
    if len(changes) > MAX_RESTARTS:
        raise InvalidInput(f"changes has {len(changes):,} rows. Use {MAX_RESTARTS:,} at most.")
    settings: dict[tuple[float, str], float] = {}
    for position, change in enumerate(changes, 1):
        place = f"changes row {change.row or position}"
        name = names.find(change.name, model.values)
        if name is None or name in model.states:
            what = "a compartment" if name else "not in values"
            hint = "" if name else names.suggestion(change.name, model.values)
            raise InvalidInput(
                f"{place} sets {quoted(change.name)}, which is {what}{hint}. Name a parameter."
            )
        value = model.checked(name, change.value, place)
        if settings.setdefault((checks.finite(place, change.time), name), value) != value:
            raise InvalidInput(
                f"{place} gives {quoted(name)} a second value at time {change.time:.10g}. Keep one."
            )
    return sorted(
        (time, model.parameters.index(name), value)
        for (time, name), value in settings.items()
        if name in model.parameters
    )


class Splitter:
    """Finds the segments of one model, for any values of its parameters."""

    def __init__(self, model: Model, changes: Sequence[Change]) -> None:
        self.model = model
        self.changes = _schedule(model, changes)
        self.conditions: dict[Node, tuple[Callable[..., float], int, bool]] = {}
        self.budget = 0

    def split(self, t_start: float, t_end: float, parameters: Sequence[float]) -> list[Segment]:
        self.budget = SEARCH_BUDGET
        current, applied = list(parameters), 0
        segments: list[Segment] = []
        inside = sorted({time for time, _, _ in self.changes if t_start < time < t_end})
        for start, end in pairwise([t_start, *inside, t_end]):
            due = bisect_right(self.changes, start, key=lambda change: change[0])
            current = current.copy()
            for _, position, value in self.changes[applied:due]:
                current[position] = value
            applied = due
            switches: set[float] = set()
            if "time" in self.model.uses:
                self._spend(20 * self.model.size)
                for rate in self.model.rates:
                    switches |= self._switches(rate, start, end, current)[0]
            for a, b in pairwise(_apart(start, switches, end)):
                margin = _margin(a, b)
                earliest = a if a == t_start else a + margin
                segments.append(Segment(a, b, current, earliest, b - margin))
            if len(segments) > MAX_RESTARTS + 1:
                raise _too_many()
        return segments

    def _switches(
        self, node: Node, start: float, end: float, parameters: Sequence[float]
    ) -> tuple[set[float], bool]:
        """The times at which the node, or any part of it, switches; and whether it uses t."""
        times: set[float] = set()
        timed = node.kind == "time"
        for part in node.parts:
            more, part_timed = self._switches(part, start, end, parameters)
            times |= more
            timed |= part_timed
        if timed:
            self._spend(20 * len(node.parts) ** 2 if node.kind in ("MIN", "MAX") else 0)
            edges = _apart(start, times, end)
            for condition, (a, b) in product(_conditions(node), pairwise(edges)):
                times.update(self._crossings(condition, node.kind == "MOD", a, b, parameters))
        return times, timed

    def _crossings(
        self, condition: Node, periodic: bool, a: float, b: float, parameters: Sequence[float]
    ) -> Iterator[float]:
        """Where the condition passes zero or, if `periodic`, any whole number."""
        from scipy.optimize import brentq

        if condition not in self.conditions:
            size = sum(1 for _ in walk(condition))
            self._spend(500 * size)
            straight = is_straight_between_switches(condition)
            self.conditions[condition] = equations.expression(self.model, condition), size, straight
        function, size, straight = self.conditions[condition]

        def value(t: float, level: float = 0.0) -> float:
            self._spend(size + 10)
            try:
                return function(t, parameters, ()) - level
            except (ArithmeticError, ValueError):  # the solver reports it, if the rate gets there
                return math.nan

        margin = _margin(a, b)
        times = (
            [a + margin, b - margin]
            if straight
            else np.linspace(a + margin, b - margin, _SAMPLES).tolist()
        )
        for (left, before), (right, after) in pairwise((t, value(t)) for t in times):
            if before == after or not math.isfinite(after - before):
                continue
            low, high = sorted((before, after))
            if periodic and high - low > MAX_RESTARTS:
                raise _too_many()
            for level in range(math.ceil(low), math.floor(high) + 1) if periodic else [0]:
                if low <= level <= high:
                    try:
                        yield brentq(value, left, right, (level,), xtol=1e-300, disp=False)
                    except InvalidInput:  # out of budget, which is a ValueError too
                        raise
                    except ValueError:  # undefined somewhere between the two samples
                        continue

    def _spend(self, nodes: int) -> None:
        self.budget -= nodes
        if self.budget < 0:
            raise _too_many()


def _conditions(node: Node) -> Iterator[Node]:
    """Expressions of time alone whose crossing makes the node switch."""
    if node.kind in ("ABS", "SQRT", "LN", "LOG10"):
        candidates: Iterable[Node] = node.parts
    elif node.kind == "MOD":
        candidates = [Node("product", (node.parts[0], Node("over", node.parts[1:])))]
    elif node.kind in (*COMPARISONS, "MIN", "MAX"):
        candidates = (Node("sum", (a, Node("minus", (b,)))) for a, b in combinations(node.parts, 2))
    else:
        return
    for candidate in candidates:
        if kinds(candidate) & {"time", "state", "total"} == {"time"}:
            yield candidate


def _margin(a: float, b: float) -> float:
    return min(_MARGIN * max(abs(a), abs(b)), (b - a) / 2)


def _apart(start: float, times: set[float], end: float) -> list[float]:
    """The edges of segments. Times that differ by round-off alone count as one."""
    edges = [start]
    for time in sorted(times):
        if min(time - edges[-1], end - time) > 4 * _MARGIN * abs(time):
            edges.append(time)
    return [*edges, end]


def _too_many() -> InvalidInput:
    return InvalidInput(
        f"the rates in model switch with t too often to follow (the limit is {MAX_RESTARTS:,} "
        "times). Use an earlier t_end, or a smooth rate such as COS(t)."
    )
''',

'sir_xl_bundle.solver.models.solve': '''"""Solves any compartment model."""

from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver import adaptive, checks
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.fixed_step import FIXED_STEP_METHODS
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.models.fixed import solve_fixed
from sir_xl_bundle.solver.models.flows import Change
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.precise import PreciseSolver
from sir_xl_bundle.solver.models.segments import Splitter
from sir_xl_bundle.solver.models.stepping import solve_with_scipy
from sir_xl_bundle.solver.table import Table, timeline
from sir_xl_bundle.solver.times import Timesteps, output_times

MODEL_METHODS = ("PRECISE", *adaptive.SCIPY_METHODS, *FIXED_STEP_METHODS)

# A full-length table of any preset fits; a wider one gets fewer rows, for the same memory.
_MAX_CELLS = 8 * MAX_ROWS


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
    if len(times) > (most := _MAX_CELLS // (len(model.columns) + 1)):
        raise InvalidInput(
            f"timesteps is {len(times):,}. For a model this wide, use {most:,} at most."
        )
    segments = Splitter(model, changes).split(t_start, t_end, model.parameter_values)
    state = np.array(model.initial_state + [0.0] * len(model.counters))
    if method in FIXED_STEP_METHODS:
        if dt is None:
            raise InvalidInput(f"dt is blank, and {method} needs it. Enter a step such as 0.1.")
        return timeline(
            times, model.columns, solve_fixed(model, method, segments, state, times, dt)
        )
    if method == "PRECISE":
        rows = PreciseSolver(model).solve(segments, state, times)
    else:
        rows = solve_with_scipy(model, method, segments, state, times)
    compartments = rows[:, : len(model.states)]
    np.maximum(compartments, 0.0, out=compartments)
    return timeline(times, model.columns, rows)
''',

'sir_xl_bundle.solver.models.stepping': '''"""Solves a model with an adaptive method, watching each step, so that it can say what failed."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sir_xl_bundle.solver import adaptive
from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.models import equations, faults
from sir_xl_bundle.solver.models.model import Model
from sir_xl_bundle.solver.models.segments import Segment
from sir_xl_bundle.solver.outbreak import Derivative
from sir_xl_bundle.solver.table import Floats

# Less than this share of the population below zero is round-off, and not a drained compartment.
ROUND_OFF = 1e-11
# An evaluation of a model of this many nodes costs as much again as SciPy's own work on it.
_NODES_PER_OVERHEAD = 150
# What a restart costs beyond its evaluations.
RESTART_COST = 20


def across(
    segments: Sequence[Segment],
    state: Floats,
    times: Floats,
    advance: Callable[[Segment, Floats, Floats], Floats],
) -> Floats:
    """The rows at `times`. advance(segment, state, elapsed) gives the rows within one segment."""
    rows = np.empty((len(times), len(state)))
    done = 0
    for segment in segments:
        ready = len(times) if segment is segments[-1] else int(times.searchsorted(segment.end))
        length = segment.end - segment.start
        elapsed = np.append(np.clip(times[done:ready] - segment.start, 0.0, length), length)
        reached = advance(segment, state, elapsed)
        rows[done:ready], state, done = reached[:-1], reached[-1], ready
        if done == len(times):
            break
    return rows


def solve_with_scipy(
    model: Model, method: str, segments: Sequence[Segment], state: Floats, times: Floats
) -> Floats:
    """Counters are kept out of the step control, so the SIR preset takes the steps of SIR."""
    count = len(model.states)
    rtol, atol = adaptive.tolerances(None, seed_of(state))
    # All but LSODA average the error over the columns, counters included.
    share = 1.0 if method == "LSODA" else math.sqrt(max(count, 1) / len(state))
    atols = np.where(np.arange(len(state)) < (count or len(state)), atol * share, 1e100)
    remedy = 'Set method to "PRECISE".'
    return solve_watched(model, method, segments, state, times, rtol * share, atols, remedy)


def solve_watched(
    model: Model,
    method: str,
    segments: Sequence[Segment],
    state: Floats,
    times: Floats,
    rtol: float,
    atol: Floats,
    remedy: str,
) -> Floats:
    bind = equations.plain(model, clip=True)
    budget = adaptive.Budget(adaptive.EVALUATIONS[method] / (1 + model.size / _NODES_PER_OVERHEAD))

    def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
        fault = partial(faults.rate_fault, model, segment.parameters, "")
        derivative = bind(
            segment.start, segment.earliest, segment.latest, fault, *segment.parameters
        )
        watch = _Watch(model, segment, derivative, state)
        budget.left -= RESTART_COST
        try:
            return adaptive.integrate(
                method, derivative, state.tolist(), elapsed, elapsed[-1], rtol, atol, budget, watch
            )
        except adaptive.Stalled as stall:
            t = segment.start + stall.elapsed
            flow = faults.fastest_flow(model, segment.parameters, t, watch.compartments)
            raise IntegrationFailed(
                f"the solver {stall.reason} at t = {t:.6g}, where the largest rate is {flow}. "
                f"{remedy}"
            ) from None

    return across(segments, state, times, advance)


def seed_of(state: Floats) -> float:
    """The smallest compartment that is not empty."""
    return min((value for value in state.tolist() if value > 0), default=1.0)


class _Watch:
    """Called after each accepted step. Trial steps go negative harmlessly, so only these count."""

    def __init__(
        self, model: Model, segment: Segment, derivative: Derivative, state: Floats
    ) -> None:
        self.model, self.segment, self.derivative = model, segment, derivative
        self.compartments = np.maximum(state[: len(model.states)], 0.0).tolist()
        self.largest = max(self.compartments, default=0.0)

    def __call__(self, solver: Any) -> None:
        values = solver.y[: len(self.compartments)].tolist()
        self.largest = max(self.largest, max(values, default=0.0))
        for k, value in enumerate(values):
            if value < -ROUND_OFF * self.largest:
                if self.derivative(solver.t, *np.maximum(solver.y, 0.0).tolist())[k] < 0:
                    raise faults.drained(self.model, k, self.segment.start + _emptied(solver, k))
                if value < -adaptive.WORST_DIP * self.largest:
                    raise adaptive.Stalled(solver.t, "gives negative people")
                values[k] = 0.0
        self.compartments = values


def _emptied(solver: Any, compartment: int) -> float:
    from scipy.optimize import brentq

    curve = solver.dense_output()
    if curve(solver.t_old)[compartment] <= 0:
        return float(solver.t_old)
    return float(
        brentq(lambda t: curve(t)[compartment], solver.t_old, solver.t, xtol=1e-300, disp=False)
    )
''',

'sir_xl_bundle.solver.models.tree': '''"""A parsed rate, and what can be read off its shape."""

from collections.abc import Iterator
from typing import NamedTuple

COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


class Node(NamedTuple):
    """`kind` is one of:

    - "number", "time" or "total" (N); "state" or "parameter", with its position as `value`
    - "sum" or "product" of any number of `parts`, where a "minus" part is subtracted and an
      "over" part divides
    - "^", a comparison, or a function's name
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: float = 0


ONE = Node("number", value=1.0)


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(node.parts)


def kinds(node: Node) -> set[str]:
    return {part.kind for part in walk(node)}


def switches_with_state(node: Node) -> bool:
    return any(part.kind in COMPARISONS and kinds(part) & {"state", "total"} for part in walk(node))


def per_head(node: Node, state: Node) -> Node | None:
    """The rate divided by `state`, if that is a factor of it."""
    if node == state:
        return ONE
    if node.kind == "number":
        return node if node.value == 0 else None
    if node.kind == "product":
        for position, part in enumerate(node.parts):
            if rest := per_head(part, state):
                kept = () if rest is ONE and position else (rest,)
                parts = (*node.parts[:position], *kept, *node.parts[position + 1 :])
                return Node("product", parts)
    if node.kind in ("sum", "minus", "IF"):
        condition = node.parts[:1] if node.kind == "IF" else ()
        divided = [per_head(part, state) for part in node.parts[len(condition) :]]
        if all(divided):
            return Node(node.kind, (*condition, *filter(None, divided)))
    return None


def is_straight_between_switches(node: Node) -> bool:
    """Whether the expression is linear in t wherever no comparison, ABS, MIN, MAX or MOD turns."""
    moving = [part for part in node.parts if "time" in kinds(part)]
    if not moving or node.kind in COMPARISONS:
        return True
    if node.kind == "product" or node.kind == "MOD":
        linear = len(moving) == 1 and (node.kind == "product" or moving[0] is node.parts[0])
    else:
        linear = node.kind in ("sum", "minus", "ABS", "MIN", "MAX", "IF", "AND", "OR")
    return linear and all(map(is_straight_between_switches, moving))
''',

'sir_xl_bundle.solver.outbreak': '''"""The five numbers that define a closed SIR outbreak."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput

# Called as derivative(t, *state).
Derivative = Callable[..., Sequence[float]]

# A smaller share of the population is at the edge of what floating point can hold.
SMALLEST_SHARE = 1e-305


@dataclass(frozen=True)
class Outbreak:
    """S' = -beta S I / N, I' = beta S I / N - gamma I, R' = gamma I, with N = S + I + R."""

    s_initial: float
    i_initial: float
    r_initial: float
    beta: float
    gamma: float

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, checks.non_negative(name, value))
        if math.isinf(self.population):
            raise InvalidInput(
                "s_initial + i_initial + r_initial is too large to compute with. Use fractions."
            )
        if 0 < self.i_initial < SMALLEST_SHARE * self.population:
            raise InvalidInput(
                f"i_initial is {self.i_initial:g}, too small a share of the population to "
                "compute with. Enter a larger number, or 0."
            )

    @property
    def state(self) -> tuple[float, float, float]:
        return self.s_initial, self.i_initial, self.r_initial

    @property
    def population(self) -> float:
        return self.s_initial + self.i_initial + self.r_initial

    def derivative(self) -> Derivative:
        beta, gamma, population = self.beta, self.gamma, self.population or 1.0

        def sir(t: float, s: float, i: float, r: float) -> tuple[float, float, float]:
            infections = beta * (s / population) * i
            recoveries = gamma * i
            return -infections, infections - recoveries, recoveries

        return sir
''',

'sir_xl_bundle.solver.sir': '''"""Curves of the closed SIR model."""

import math

import numpy as np

from sir_xl_bundle.solver import adaptive, checks, fixed_step
from sir_xl_bundle.solver.errors import IntegrationFailed, InvalidInput
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.outbreak import Outbreak
from sir_xl_bundle.solver.table import Floats, Table, timeline
from sir_xl_bundle.solver.taylor import solve_precisely
from sir_xl_bundle.solver.times import Timesteps, output_times

METHODS = (*adaptive.SCIPY_METHODS, "PRECISE")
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
    rtol, atol = adaptive.tolerances(tolerance, outbreak.i_initial)
    if method == "PRECISE":
        return timeline(times, COMPARTMENTS, solve_precisely(outbreak, elapsed))
    try:
        states = _solve_with_scipy(method, outbreak, elapsed, t_end - t_start, rtol, atol)
    except adaptive.Stalled as stall:
        raise IntegrationFailed(
            f"{method} {stall.reason} at t = {t_start + stall.elapsed:.6g} with beta = "
            f"{outbreak.beta:g}, gamma = {outbreak.gamma:g} and t_end = {t_end:g}. "
            'Set solve_ivp_method to "PRECISE", which handles any rates and span.'
        ) from None
    return timeline(times, COMPARTMENTS, states)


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
    steps = fixed_step.plan_steps(t_start, t_end, dt)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[::stride] = wanted[-1] = True
    if (rows := int(wanted.sum())) > MAX_ROWS:
        raise InvalidInput(
            f"dt = {dt:g} with every = {stride} gives {rows:,} rows; the limit is {MAX_ROWS:,}. "
            f"Set every to {math.ceil(len(steps.sizes) / (MAX_ROWS - 1))} or more, or raise dt."
        )
    states = fixed_step.march(method, outbreak.derivative(), outbreak.state, steps, wanted)
    return timeline(steps.times[wanted], COMPARTMENTS, states)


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
    budget = adaptive.Budget(adaptive.EVALUATIONS[method])
    states = adaptive.integrate(
        method, outbreak.derivative(), outbreak.state, elapsed, length, rtol, atol, budget
    )
    if states.min() < -adaptive.WORST_DIP * outbreak.population:
        raise adaptive.Stalled(elapsed[states.min(axis=1).argmin()], "gives negative people")
    return np.maximum(states, 0.0)
''',

'sir_xl_bundle.solver.step_check': '''"""How the errors of Euler and RK4 fall as the step is halved."""

import math

import numpy as np

from sir_xl_bundle.solver import checks, fixed_step
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_FIXED_STEPS
from sir_xl_bundle.solver.outbreak import Outbreak
from sir_xl_bundle.solver.table import Floats, Table
from sir_xl_bundle.solver.taylor import solve_precisely

_COLUMNS = ("dt", "euler_error", "euler_order", "rk4_error", "rk4_order")
# Each halving doubles the steps, so no more than this can fit the limit on them.
_MOST_HALVINGS = 20
# A smaller error is as much the precise solution's as the method's, so it shows no order.
_NOISE = 1e-11


def check_steps(
    outbreak: Outbreak, t_start: float, t_end: float, dt: float, halvings: float = 5
) -> Table:
    """One row for dt and one per halving.

    An error is the largest gap to the precise solution as a share of N, or infinity when the run
    blows up, so that the gap exceeds N. An order is log2 of successive errors, or NaN when there
    is nothing to compare.
    """
    sizes = [dt / 2**k for k in range(checks.whole("halvings", halvings, 0, _MOST_HALVINGS) + 1)]
    checks.positive("dt", dt)
    total = 2 * sum(fixed_step.count_steps(t_start, t_end, size or dt) for size in sizes)
    if total > MAX_FIXED_STEPS:
        raise InvalidInput(
            f"dt = {dt:g} with halvings = {len(sizes) - 1} takes {total:.4g} steps in all; the "
            f"limit is {MAX_FIXED_STEPS:,}. Use a larger dt or fewer halvings."
        )
    errors = np.array([_errors(outbreak, fixed_step.plan_steps(t_start, t_end, h)) for h in sizes])
    logarithms = np.log2(np.where((errors > _NOISE) & (errors < math.inf), errors, np.nan))
    orders = -np.diff(logarithms, axis=0, prepend=np.nan) + 0.0
    columns = [np.array(sizes), errors[:, 0], orders[:, 0], errors[:, 1], orders[:, 1]]
    return Table(_COLUMNS, np.column_stack(columns))


def _errors(outbreak: Outbreak, steps: fixed_step.Steps) -> list[float]:
    elapsed = np.arange(len(steps.times), dtype=np.float64)
    elapsed *= steps.dt
    elapsed[-1] = steps.times[-1] - steps.times[0]
    precise = solve_precisely(outbreak, elapsed)
    return [_error(method, outbreak, steps, precise) for method in ("EULER", "RK4")]


def _error(method: str, outbreak: Outbreak, steps: fixed_step.Steps, precise: Floats) -> float:
    every = np.ones(len(steps.times), dtype=bool)
    try:
        states = fixed_step.march(method, outbreak.derivative(), outbreak.state, steps, every)
    except fixed_step.Overflowed:
        return math.inf
    with np.errstate(over="ignore"):
        gap = float(np.abs(states - precise).max())
    return math.inf if gap > outbreak.population else gap / (outbreak.population or 1.0)
''',

'sir_xl_bundle.solver.summary': '''"""Thresholds, peak and final size of a closed SIR outbreak, from theory and on whole arrays.

Take shares of the population (s, i), and let w = ln(S0 / S) measure how far the outbreak has
gone. The model's first integral gives the infected share at any point,

    infected(w) = i + s (1 - exp(-w)) - w / R0,    and    dt = dw / (beta infected(w)).

The peak is at w = ln(R0 s), and the end where infected(w) = 0.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.outbreak import SMALLEST_SHARE, Outbreak
from sir_xl_bundle.solver.sir import r0
from sir_xl_bundle.solver.table import Floats

METRICS = (
    *("r0", "r_effective", "growth_rate", "doubling_time", "herd_immunity_threshold"),
    *("peak_time", "peak_infected", "final_susceptible", "final_recovered"),
    *("new_infections", "attack_rate"),
)

# Newton's method starts from a bound that is within a small factor of the root.
_NEWTON_STEPS = 8
# Panels of the peak-time integral, by distance from the peak in the logarithmic variable. The
# integrand flattens exponentially away from the peak, so they widen; the last takes the rest.
_PANEL_EDGES = (0.0, 0.7, 2.0, 4.0, 7.0, 12.0, 24.0, np.inf)
_GAUSS_POINTS = 8
# Cells at once: few enough to stay in the processor's cache.
_BLOCK = 2048
_LARGEST_R0 = 1e150


def summarize(outbreak: Outbreak) -> dict[str, float]:
    """Every metric, to 1e-7 relative. `doubling_time` is NaN without growth."""
    theory = _Theory(*_checked_grid(*vars(outbreak).values()).reshape(5, 1))
    return {metric: float(theory.measure(metric)[0]) for metric in METRICS}


def summary_grid(
    metric: str,
    s_initial: ArrayLike,
    i_initial: ArrayLike,
    r_initial: ArrayLike,
    beta: ArrayLike,
    gamma: ArrayLike,
) -> Floats:
    """One metric for every combination of the inputs, which broadcast together."""
    metric = checks.choice("metric", metric, METRICS)
    grid = _checked_grid(s_initial, i_initial, r_initial, beta, gamma)
    cells = grid.reshape(5, -1)
    blocks = (cells[:, first : first + _BLOCK] for first in range(0, cells.shape[1], _BLOCK))
    return np.concatenate([_Theory(*b).measure(metric) for b in blocks]).reshape(grid.shape[1:])


def _checked_grid(*inputs: ArrayLike) -> Floats:
    """The five inputs at their common shape, stacked."""
    arrays = [np.asarray(given, dtype=float) for given in inputs]
    sizes = ", ".join(
        f"{name} is {' x '.join(map(str, array.shape))}"
        for name, array in zip(Outbreak.__annotations__, arrays, strict=True)
        if array.size != 1
    )
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        raise InvalidInput(
            f"the ranges do not fit together: {sizes}. Make them one size, or a row and a column."
        ) from None
    if not 1 <= np.prod(shape, dtype=float) <= MAX_ROWS:
        raise InvalidInput(f"{sizes}. Use ranges that make a grid of 1 to {MAX_ROWS:,} cells.")
    grid = np.stack(np.broadcast_arrays(*arrays))
    s, i, r, beta, gamma = cells = grid.reshape(5, -1)
    with np.errstate(all="ignore"):
        usable = (cells >= 0).all(axis=0) & np.isfinite(s + i + r + gamma)
        usable &= (beta / gamma < _LARGEST_R0) & ((i == 0) | (i >= SMALLEST_SHARE * (s + i + r)))
    for cell in np.flatnonzero(~usable)[:1]:
        outbreak = Outbreak(*cells[:, cell].tolist())
        basic = r0(outbreak.beta, outbreak.gamma)
        raise InvalidInput(f"beta / gamma is {basic:g}, too large to compute with. Check both.")
    np.abs(grid, out=grid)  # no -0.0
    return grid


class _Theory:
    """Each metric is an attribute, worked out when it is first asked for."""

    def __init__(self, s: Floats, i: Floats, r: Floats, beta: Floats, gamma: Floats) -> None:
        self.s_initial, self.i_initial, self.r_initial = s, i, r
        self.beta, self.gamma = beta, gamma
        total = s + i + r
        self.population = np.where(total > 0, total, 1.0)
        self.s, self.i = s / self.population, i / self.population

    def measure(self, metric: str) -> Floats:
        with np.errstate(all="ignore"):  # cells with no outbreak are computed, then replaced
            values: Floats = getattr(self, metric)
        if np.isinf(values).any():
            raise InvalidInput(
                f"{metric} is too large to show, because beta and gamma are so small. "
                "Use a longer time unit."
            )
        return values

    @cached_property
    def r0(self) -> Floats:
        return self.beta / self.gamma

    @property
    def r_effective(self) -> Floats:
        return self.r0 * self.s

    @cached_property
    def growth_rate(self) -> Floats:
        # When most are susceptible, counting the others keeps the digits that matter near R0 = 1.
        others = (self.i_initial + self.r_initial) / self.population
        gain = np.where(self.s > 0.5, self.beta - self.gamma, self.beta * self.s)
        loss = np.where(self.s > 0.5, self.beta * others, self.gamma)
        # Exactly at the threshold, round-off must not pass for very slow growth.
        return np.where(np.abs(gain - loss) > 1e-15 * loss, gain - loss, 0.0)

    @property
    def doubling_time(self) -> Floats:
        return np.where(self.growth_rate > 0, np.log(2) / self.growth_rate, np.nan)

    @property
    def herd_immunity_threshold(self) -> Floats:
        return np.where(self.beta > self.gamma, (self.beta - self.gamma) / self.beta, 0.0)

    @property
    def peak_time(self) -> Floats:
        # infected(w) would reach zero about `reach` before the start. Integrating over
        # z = ln(w + reach) spreads the long, slow take-off evenly.
        reach = np.minimum(self.i * self.r0 / self._excess, 1.0)
        length = np.where(self._rises, np.log1p(self._w_at_peak / reach), 0.0)
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        total = np.zeros_like(length)
        for near, far in pairwise(_PANEL_EDGES):
            if near >= length.max():
                break
            top, bottom = np.maximum(length - near, 0), np.maximum(length - far, 0)
            half = (top - bottom) / 2
            w = reach * np.expm1(bottom + half * (1 + nodes[:, None]))
            total += half * (weights @ ((w + reach) / self._infected(w)))
        return np.where(self._rises, total / self.beta, 0.0)

    @property
    def peak_infected(self) -> Floats:
        peak = self.population * self._infected(self._w_at_peak)
        return np.where(self._rises, peak, self.i_initial)

    @property
    def final_susceptible(self) -> Floats:
        return self.s_initial * np.exp(-self._w_at_end)

    @property
    def final_recovered(self) -> Floats:
        return self.r_initial + self.i_initial + self.new_infections

    @property
    def new_infections(self) -> Floats:
        return self.s_initial * self.attack_rate

    @property
    def attack_rate(self) -> Floats:
        return np.where(self.s_initial > 0, -np.expm1(-self._w_at_end), 0.0)

    @cached_property
    def _excess(self) -> Floats:
        """r_effective - 1."""
        return self.growth_rate / self.gamma

    @cached_property
    def _rises(self) -> NDArray[np.bool_]:
        return (self.growth_rate > 0) & (self.i > 0)

    @cached_property
    def _w_at_peak(self) -> Floats:
        return np.log1p(self._excess)

    @cached_property
    def _w_at_end(self) -> Floats:
        """The root of infected(w): with Lambert's W, R0 (s + i) + W(-R0 s exp(-R0 (s + i))).

        That form loses half its digits near R0 = 1, so the equation that defines W is solved
        directly. Since w - 1 + exp(-w) >= w^2 / (2 + w), a quadratic bounds the root from above,
        and from there Newton's method cannot overshoot a concave function.
        """
        seed = self.r0 * self.i
        half = seed / 2 + self._excess
        root = np.sqrt(half * half + 2 * seed)
        w = np.where(half > 0, half + root, 2 * seed / (root - half))
        for _ in range(_NEWTON_STEPS):
            slope = np.where(
                w < 1,
                self._excess + self.r_effective * np.expm1(-w),
                self.r_effective * np.exp(-w) - 1,
            )
            w = w - self.r0 * self._infected(w) / slope
        return np.where((seed > 0) & np.isfinite(w), w, 0.0)

    def _infected(self, w: Floats) -> Floats:
        """For small w the first-order terms cancel, so a series stands in for them."""
        bend = w * w * (1 / 2 - w * (1 / 6 - w * (1 / 24 - w / 120)))
        early = w * (self._excess / self.r0) - self.s * bend
        return self.i + np.where(w < 0.005, early, -self.s * np.expm1(-w) - w / self.r0)
''',

'sir_xl_bundle.solver.table': '''"""The result of a solve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Table:
    """Named columns of numbers: `table["I"]` is one column, `table.values` all the rows."""

    columns: tuple[str, ...]
    values: Floats

    def __getitem__(self, column: str) -> Floats:
        if column not in self.columns:
            raise KeyError(column)
        return self.values[:, self.columns.index(column)]


def timeline(times: Floats, names: tuple[str, ...], states: Floats) -> Table:
    """The table with a column `t` before the named states."""
    values = np.empty((len(times), 1 + len(names)))
    values[:, 0] = times
    values[:, 1:] = states
    return Table(("t", *names), values)
''',

'sir_xl_bundle.solver.taylor': '''"""The closed SIR model to 1e-8 relative in every value, by Taylor series.

Two integrals carry the whole solution. With s = S/N and i = I/N,

    exposure = integral of i dt               S = S0 exp(-beta exposure)
    log_gain = integral of (beta s - gamma)   I = I0 exp(log_gain)
                                              R = R0 + N gamma exposure

so no value can turn negative, and a small one keeps its relative accuracy. A compartment that
has died away stops limiting the step, which is why stiff problems and long spans cost no more.
"""

import math
import struct
from collections.abc import Callable
from functools import cache

import numpy as np

from sir_xl_bundle.solver.codegen import define
from sir_xl_bundle.solver.errors import IntegrationFailed
from sir_xl_bundle.solver.outbreak import Outbreak
from sir_xl_bundle.solver.table import Floats

# Higher orders take fewer but dearer steps; the total is flat from about 12 to 18.
_ORDER = 16
# The size of the last terms kept. It is far below 1e-8 because an error shifts what follows in
# time, which a fast fall of S or a long fall of I then magnifies.
_TOLERANCE = 5e-12
# In local time units. It stops a series whose terms have underflowed from taking an endless step.
_LONGEST_STEP = 1e4
# The longest climb (I/N from 1e-305) takes under 1,000 steps.
_MAX_STEPS = 20_000
# Rows evaluated at once, which bounds the memory of a large table.
_BLOCK = 8192

_Series = tuple[float, ...]


def solve_precisely(outbreak: Outbreak, elapsed: Floats, cases: bool = False) -> Floats:
    """Rows of S, I, R at the increasing times `elapsed` after the start.

    With `cases`, a fourth column has the infections so far, which S0 - S loses to round-off.
    """
    states = np.zeros((len(elapsed), 3 + cases))
    if outbreak.i_initial == 0 or elapsed[-1] == 0:
        states[:, :3] = outbreak.state
        return states
    steps = _take_steps(outbreak, float(elapsed[-1]))
    with np.errstate(over="ignore", under="ignore"):
        for first in range(0, len(elapsed), _BLOCK):
            block = slice(first, first + _BLOCK)
            exposure, log_gain = _interpolate(steps, elapsed[block])
            root = np.exp(0.5 * log_gain)  # exp(log_gain) alone can overflow where I does not
            states[block, 0] = outbreak.s_initial * np.exp(-outbreak.beta * exposure)
            states[block, 1] = outbreak.i_initial * root * root
            states[block, 2] = outbreak.gamma * exposure * outbreak.population + outbreak.r_initial
            if cases:
                states[block, 3] = -outbreak.s_initial * np.expm1(-outbreak.beta * exposure)
    return states


def _take_steps(outbreak: Outbreak, end: float) -> Floats:
    """One row per step: its start, time unit and length, then the two series."""
    s_initial, i_initial, r_initial = outbreak.state
    beta, gamma, population = outbreak.beta, outbreak.gamma, outbreak.population
    s_share, i_share = s_initial / population, i_initial / population
    # Written so that it keeps its digits when R0 is near 1 and nearly everyone is susceptible.
    first_growth = (beta - gamma) - beta * ((i_initial + r_initial) / population)
    expand, exp, sqrt = _series_step(), math.exp, math.sqrt
    t = exposure = log_gain = 0.0
    rows: list[float] = []
    for _ in range(_MAX_STEPS):
        root = exp(0.5 * log_gain)
        if t >= end or i_initial * root * root == 0:
            packed = struct.pack(f"{len(rows)}d", *rows)  # three times quicker than np.array
            return np.frombuffer(packed).reshape(-1, 3 + 2 * (_ORDER + 1))
        i = i_share * root * root
        escaped = exp(-beta * exposure)
        contact = beta * s_share * escaped
        if s_share * escaped > 0.5:
            growth = first_growth + beta * s_share * math.expm1(-beta * exposure)
        else:
            growth = contact - gamma
        force = beta * i if contact or s_initial * escaped else 0.0
        # The fastest local rate sets the time unit, so that the coefficients stay near 1.
        rate = max(abs(growth), force, sqrt(contact) * sqrt(force))
        unit = 1 / rate if rate * end > 1 else end
        weight = i * unit
        # Exposure needs relative accuracy for R, and absolute accuracy (times beta) for S.
        new_share = weight / (exposure + weight) if exposure and growth <= 0 else 1.0
        strictness = max(new_share, force * unit)
        length, series, exposure, log_gain = expand(
            exposure, log_gain, weight, growth * unit, contact * unit, force * unit, strictness
        )
        rows += (t, unit, length)
        rows += series
        t += length * unit
    raise IntegrationFailed(
        "beta, gamma and t_end differ too much in size to compute with. Check their time unit."
    )


@cache
def _series_step() -> Callable[..., tuple[float, _Series, float, float]]:
    """One step: its length, the coefficients of both integrals, and their values at its end.

    In local time y is I over its present value and x is beta s, so y' = (x - gamma) y and
    x' = -force x y. Matching powers gives each coefficient from the earlier ones. `a` and `b`
    are the coefficients of exposure and log_gain.
    """
    lines = ["y1 = b1", "x1 = -force * x0", "a2 = a1 * y1 / 2", "b2 = x1 / 2"]
    for k in range(1, _ORDER - 1):
        product = " + ".join([*(f"x{j} * y{k - j}" for j in range(1, k)), f"x{k}"])
        lines += [
            f"product = {product}",
            f"y{k + 1} = (b1 * y{k} + product) * {1 / (k + 1)}",
            f"x{k + 1} = (x0 * y{k} + product) * force * {-1 / (k + 1)}",
            f"a{k + 2} = a1 * y{k + 1} * {1 / (k + 2)}",
            f"b{k + 2} = x{k + 1} * {1 / (k + 2)}",
        ]
    # Either of the last two terms can vanish by chance, so both limit the step.
    limits = [
        f"((abs(y{k - 1}) * strictness + abs(x{k - 1}) + 1e-300) * {1 / (k * _TOLERANCE)})"
        f" ** {-1 / k}"
        for k in (_ORDER - 1, _ORDER)
    ]
    coefficients = [[f"{name}{k}" for k in range(_ORDER + 1)] for name in "ab"]
    series = ", ".join(coefficients[0] + coefficients[1])
    ends = ", ".join(" + h * (".join(names) + ")" * _ORDER for names in coefficients)
    lines += [f"h = min({', '.join(limits)}, {_LONGEST_STEP})", f"return h, ({series}), {ends}"]
    header = "def step(a0, b0, a1, b1, x0, force, strictness):"
    return define("\\n    ".join([header, *lines]), {"abs": abs, "min": min})


def _interpolate(steps: Floats, elapsed: Floats) -> Floats:
    """Exposure and log_gain at each time, from the series of the step that holds it."""
    rows = steps.take(steps[1:, 0].searchsorted(elapsed, "right"), axis=0)
    # After the last step I is zero and nothing moves, hence the cap.
    powers = np.empty((_ORDER + 1, len(elapsed)))
    powers[0] = 1.0
    np.minimum((elapsed - rows[:, 0]) / rows[:, 1], rows[:, 2], out=powers[1])
    known = 1
    while known < _ORDER:  # doubling takes four array operations in place of fifteen
        more = min(known, _ORDER - known)
        np.multiply(powers[1 : more + 1], powers[known], out=powers[known + 1 : known + more + 1])
        known += more
    integrals: Floats = np.einsum("tck,kt->ct", rows[:, 3:].reshape(-1, 2, _ORDER + 1), powers)
    return integrals
''',

'sir_xl_bundle.solver.times': '''"""The span of a solve and the times at which it reports."""

import math
from collections.abc import Sequence

import numpy as np

from sir_xl_bundle.solver import checks
from sir_xl_bundle.solver.errors import InvalidInput
from sir_xl_bundle.solver.limits import MAX_ROWS
from sir_xl_bundle.solver.table import Floats

Timesteps = float | Sequence[float] | Floats

# Times filled down a sheet as "the cell above + 0.1" drift by about this share of the span.
_DRIFT = 1e-10


class BadOutputTime(InvalidInput):
    """One of the listed times is unusable; a caller that knows its row can say so."""

    def __init__(self, index: int, complaint: str) -> None:
        super().__init__(f"timesteps entry {index + 1} {complaint}")
        self.index = index
        self.complaint = complaint


def span(t_start: float, t_end: float) -> float:
    length = checks.finite("t_end", t_end) - checks.finite("t_start", t_start)
    if length <= 0:
        raise InvalidInput(
            f"t_end is {t_end:.10g}, which is not after t_start ({t_start:.10g}). "
            "Enter a later t_end."
        )
    if math.isinf(length):
        raise InvalidInput(f"t_end ({t_end:g}) is too far from t_start. Use a longer time unit.")
    return length


def output_times(t_start: float, t_end: float, timesteps: Timesteps) -> tuple[Floats, Floats]:
    """The times to report, and how long after t_start each is.

    Solvers work in elapsed time, which keeps its precision when t_start is a date.
    """
    length = span(t_start, t_end)
    if isinstance(timesteps, float | int | np.number):
        count = checks.whole("timesteps", float(timesteps), 1, MAX_ROWS)
        elapsed = np.arange(count, dtype=float)
        if count == 1:
            return elapsed + t_start, elapsed
        elapsed[:-1] *= length / (count - 1)
        elapsed[-1] = length
        times = elapsed + t_start
        times[-1] = t_end
        return times, elapsed
    times = _listed_times(t_start, t_end, np.array(timesteps, dtype=float))
    return times, np.clip(times - t_start, 0.0, length)


def _listed_times(t_start: float, t_end: float, times: Floats) -> Floats:
    if times.ndim != 1 or not 1 <= times.size <= MAX_ROWS:
        raise InvalidInput(
            f"timesteps lists {times.size:,} times. List from 1 to {MAX_ROWS:,} in one column."
        )
    slack = _DRIFT * (t_end - t_start)
    for index in np.flatnonzero(~((times >= t_start - slack) & (times <= t_end + slack)))[:1]:
        raise BadOutputTime(
            int(index),
            f"is {times[index]:.10g}, outside t_start to t_end ({t_start:.10g} to {t_end:.10g}). "
            "Remove it or widen the span.",
        )
    for index in np.flatnonzero(times[1:] <= times[:-1])[:1] + 1:
        raise BadOutputTime(
            int(index),
            f"is {times[index]:.10g}, not after the time before it ({times[index - 1]:.10g}). "
            "List the times in increasing order, each once.",
        )
    return times
''',

'sir_xl_bundle.udfs': '''"""The worksheet functions: the one place where their names, arguments and help are written.

Each takes cell values and returns rows, one number, or one string that starts "Error: ".
"""

from typing import Any

from sir_xl_bundle import solver
from sir_xl_bundle.cells import arguments, fit_tables, model_tables, results, scalars, summaries
from sir_xl_bundle.cells.declaration import worksheet_function
from sir_xl_bundle.solver.fitting.losses import LOSSES
from sir_xl_bundle.solver.fitting.sir import OBSERVABLE
from sir_xl_bundle.solver.models.solve import MODEL_METHODS
from sir_xl_bundle.solver.sir import METHODS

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
''',
}


class _Importer:
    """Imports modules from _SOURCES."""

    def find_spec(self, name, path=None, target=None):
        if name not in _SOURCES:
            return None
        is_package = any(other.startswith(name + ".") for other in _SOURCES)
        return importlib.util.spec_from_loader(name, self, is_package=is_package)

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        exec(compile(_SOURCES[module.__name__], module.__name__, "exec"), vars(module))


# Lite runs this file again after each edit, so an earlier copy may be loaded.
for _name in _SOURCES:
    sys.modules.pop(_name, None)
sys.meta_path.insert(0, _Importer())
_udfs = importlib.import_module("sir_xl_bundle.udfs")
