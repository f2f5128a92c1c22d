"""The cells of SIR_FIT and SIR_MODEL_FIT."""

import re
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from sir_xl.cells import (
    arguments,
    data_table,
    date_text,
    ranges,
    results,
    scalars,
    tables,
    time_column,
)
from sir_xl.cells.kinds import is_blank, is_zero, tidy
from sir_xl.cells.results import Rows
from sir_xl.solver import Fit, Series
from sir_xl.solver.dates import Date, packed_date
from sir_xl.solver.fitting.losses import LEAST_SQUARES
from sir_xl.solver.fitting.status import falls
from sir_xl.solver.times import Timesteps

_EACH = r"(?:new|daily|weekly|monthly)(?: new)?"
_INFECTIONS = r"(?:confirmed |reported )?(?:cases|infections)"
# The headers that say what was counted.
_HEADERS = {
    "new Cases": rf"{_EACH} {_INFECTIONS}|(?:new )?{_INFECTIONS} (?:per|a|each) \w+|incidence",
    "new R": rf"{_EACH} (?:r|recover\w+|remov\w+)",
    "Cases": rf"(?:(?:cumulative|total|cum\.?) )?{_INFECTIONS}|cumulative(?: incidence| infected)?",
    "R": r"(?:(?:cumulative|total) )?(?:r|recovered|recoveries|removed)",
    "S": r"s|susceptibles?",
}


def series(times: Any, observed: Any, observes: Any) -> Series:
    found, labels = data_table.paired_series(times, observed)
    if observes is not None:
        return replace(found, observes=scalars.text("observes", observes, 'a name such as "I"'))
    counts = np.array(found.values)[np.argsort(found.times, kind="stable")]
    counts = counts[~np.isnan(counts)]
    for word in map(tables.heading_word, labels * (counts.size > 0)):
        for name, pattern in _HEADERS.items():
            # "Cases" over counts that fall is no total.
            agrees = name.startswith("new") or not falls(-counts if name == "S" else counts)
            if agrees and re.fullmatch(pattern, word):
                return replace(found, observes=name)
    return found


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
    cells = [cell for row in ranges.without_blank_edges(ranges.grid(fit)) for cell in row]
    texts = [
        scalars.text("fit", cell, 'names such as "beta, gamma"')
        for cell in cells
        if not (is_blank(cell) or is_zero(cell))
    ]
    return re.findall(r"[^\s,;]+", " ".join(texts))


def rows(fit: Fit, loss: str) -> Rows:
    if fit.curve:
        header, *body = results.rows(fit.curve)
        return [header, *(list(map(results.cell, row)) for row in body)]
    notes = {
        "sse" if loss == LEAST_SQUARES else "negative_log_likelihood": results.cell(fit.loss),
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
