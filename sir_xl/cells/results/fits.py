"""The cells of SIR_FIT and SIR_MODEL_FIT."""

from collections.abc import Callable, Sequence
from contextlib import suppress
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

# Another reading of the counts wins if its sum of squares is this share, or its negative
# log-likelihood is lower by this much.
_FAR_SMALLER, _FAR_LIKELIER = 0.25, 8.0


def sir_fit(
    times: Any, observed: Any, observes: Any, fit: Callable[[Series], Fit], loss: str
) -> Fit:
    """Without `observes`, a header says what was counted, if the data agree."""
    found, labels = data_table.paired_series(times, observed, "observed")
    if observes is not None:
        return fit(
            replace(found, observes=scalars.text("observes", observes, 'a name such as "I"'))
        )
    chosen, *others = (
        replace(found, observes=name) for name in count_header.readings(found, labels)
    )
    best = fit(chosen)
    for other in others * (best.status != "ok" or chosen.observes == "I"):
        with suppress(InvalidInput, FitFailed):
            rival = fit(other)
            limit = _FAR_SMALLER * best.loss if loss == LEAST_SQUARES else best.loss - _FAR_LIKELIER
            if rival.loss < limit:
                chosen, best = other, rival
    if chosen.observes.startswith("new"):
        count_header.refuse_sampled_days(chosen, labels)
    return best


def start(t_start: Any, found: Sequence[Series]) -> float | None:
    """The data show what 19780121 or the text 02/01/1978 must mean."""
    cell = ranges.single("t_start", t_start)
    first = min((time for one in found for time in one.times), default=0.0)
    if cell is None or not isinstance(first, Date):
        return scalars.optional_time("t_start", cell)
    if isinstance(cell, str):
        near = [date for date in date_text.possible_dates(tidy(cell)) if 0 <= first - date < 28]
        if len(near) == 1:
            return near[0]
    time = scalars.time("t_start", cell)
    return packed_date(time) or time


def curve_times(curve: Any) -> Timesteps | None:
    if curve is None or ranges.is_single(ranges.grid(curve)):
        return scalars.optional_number("curve", curve)
    cells, places = arguments.listed("curve", curve)
    return time_column.observation_times(cells, places)


def fitted_names(fit: Any) -> list[str]:
    return [name for name, _ in arguments.names("fit", fit)]


def rows(fit: Fit, loss: str) -> Rows:
    if fit.curve:
        return spill.rows_with_gaps(fit.curve)
    label = "sse" if loss == LEAST_SQUARES else "negative_log_likelihood"
    return estimate_rows(fit, {label: spill.cell(fit.loss)})


def estimate_rows(fit: Fit, figures: dict[str, float | str]) -> Rows:
    notes = figures | {
        "observations": float(fit.observations),
        "status": spill.fit_to_cell(fit.status),
    }
    return [
        ["name", "estimate", "std_error", "lower_95", "upper_95"],
        *([name, *map(spill.cell, astuple(estimate))] for name, estimate in fit.estimates.items()),
        *([name, value, "", "", ""] for name, value in notes.items()),
    ]
