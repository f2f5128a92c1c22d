"""Reads and writes the cells of SIR_FIT and SIR_MODEL_FIT."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from typing import Any

from sir_xl.cells import arguments
from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.tables import count_header, data_table, time_column
from sir_xl.cells.values import date_text, ranges, scalars
from sir_xl.cells.values.kinds import tidy
from sir_xl.solver import Fit, FitFailed, InvalidInput, Series
from sir_xl.solver.core.dates import Date, packed_date
from sir_xl.solver.core.losses import LEAST_SQUARES
from sir_xl.solver.core.times import Timesteps

# Another reading of the counts wins if its sum of squares is less than this share, or its
# negative log-likelihood is lower by more than this.
_FAR_SMALLER = 0.25
_FAR_LIKELIER = 8.0
# A start is likely to be less than this many days before the first observation. Swapping a
# date's day and month moves it by about a month or more.
_NEAR_START = 28


def sir_fit(
    times: Any, observed: Any, observes: Any, fit: Callable[[Series], Fit], loss: str
) -> Fit:
    """Reads the data of SIR_FIT, and calls `fit` on them.

    Without `observes`, a header says what was counted, unless another reading fits far better.
    """
    series, labels = data_table.paired_series(times, observed, "observed")
    if observes is not None:
        stated = scalars.text("observes", observes, 'a name such as "I"')
        return fit(replace(series, observes=stated))

    likeliest, *others = count_header.possible_observables(series, labels)
    chosen = replace(series, observes=likeliest)
    best = fit(chosen)
    # "I" is only the default, so it is in doubt even if its fit has no warning.
    if likeliest == "I" or best.status != "ok":
        for observable in others:
            other = replace(series, observes=observable)
            try:
                rival = fit(other)
            except (InvalidInput, FitFailed):
                continue
            if _is_far_better(rival, best, loss):
                chosen, best = other, rival
    if chosen.observes in count_header.INCIDENCES:
        count_header.refuse_sampled_days(chosen, labels)
    return best


def _is_far_better(rival: Fit, best: Fit, loss: str) -> bool:
    if loss == LEAST_SQUARES:
        return rival.loss < _FAR_SMALLER * best.loss
    return rival.loss < best.loss - _FAR_LIKELIER


def start(t_start: Any, data: Sequence[Series]) -> float | None:
    """Reads a fit's t_start. Data with dates show what 19780121 or the text 02/01/1978 means."""
    cell = ranges.single("t_start", t_start)
    if cell is None:
        return None
    first = min((time for series in data for time in series.times), default=0.0)
    if not isinstance(first, Date):
        return scalars.time("t_start", cell)
    if isinstance(cell, str):
        possible = date_text.possible_dates(tidy(cell))
        near = [date for date in possible if 0 <= first - date < _NEAR_START]
        if len(near) == 1:
            return near[0]
    time = scalars.time("t_start", cell)
    return packed_date(time) or time


def curve_times(curve: Any) -> Timesteps | None:
    """Reads the argument `curve`: a number of rows, a range of times, or None for no curve."""
    if curve is None or ranges.is_single(ranges.grid(curve)):
        return scalars.optional_number("curve", curve)
    cells, places = arguments.listed_times("curve", curve)
    return time_column.observation_times(cells, places)


def fitted_names(fit: Any) -> list[str]:
    """Reads the argument `fit`, which names the values to estimate."""
    return [name for name, _ in arguments.names("fit", fit)]


def rows(fit: Fit, loss: str) -> Rows:
    """Returns the fitted curve if one was asked for, or else the table of estimates."""
    if fit.curve:
        return spill.rows_with_gaps(fit.curve)
    label = "sse" if loss == LEAST_SQUARES else "negative_log_likelihood"
    return estimate_rows(fit, {label: spill.number_or_na(fit.loss)})


def estimate_rows(fit: Fit, figures: dict[str, float | str]) -> Rows:
    """Returns a row for each estimate, then `figures`, the number of observations and status."""
    table: Rows = [["name", "estimate", "std_error", "lower_95", "upper_95"]]
    for name, estimate in fit.estimates.items():
        table.append([name, *map(spill.number_or_na, astuple(estimate))])
    footer = figures | {
        "observations": float(fit.observations),
        "status": spill.fit_to_cell(fit.status),
    }
    for name, value in footer.items():
        table.append([name, value, "", "", ""])
    return table
