"""Data as people keep them, and the table that a fit returns."""

import math
import re
from collections.abc import Iterator
from dataclasses import astuple
from itertools import dropwhile, zip_longest
from typing import Any

from sir_xl.cells import ranges, results, scalars
from sir_xl.cells.kinds import error_value, is_blank, shown, tidy
from sir_xl.cells.results import Rows
from sir_xl.cells.tables import is_label
from sir_xl.solver import Fit, InvalidInput, Series
from sir_xl.solver.fitting.losses import POISSON
from sir_xl.solver.limits import MAX_OBSERVATIONS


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
    return _read(observes, dropwhile(lambda row: is_label(row[1]) and is_label(row[3]), rows))


def data_table(data: Any) -> list[Series]:
    """A table with a header: time, then the observed columns. It may lie on its side."""
    cells, counted_by = ranges.without_blank_edges(ranges.grid(data)), "row"
    if (
        len(cells) > 1 < len(cells[0])
        and scalars.is_heading(cells[1][0])
        and not is_label(cells[0][-1])
    ):
        cells, counted_by = list(zip(*cells, strict=True)), "column"
    rows = ranges.filled_rows("data", cells, "time, then observed values", MAX_OBSERVATIONS)
    # A title above the header fills the first column alone.
    rows = list(dropwhile(lambda row: is_label(row[1][0]) and all(map(is_blank, row[1][1:])), rows))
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
    return re.findall(r"[^\s,;]+", " ".join(texts))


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
