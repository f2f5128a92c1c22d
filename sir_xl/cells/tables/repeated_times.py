"""Times that come round again, and so are not repeats of one observation."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sir_xl.cells.tables.count_column import is_gap
from sir_xl.cells.tables.reader import Row
from sir_xl.cells.values.kinds import is_blank, shown
from sir_xl.solver import Series
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.incidence import stacked


class _Calendar(NamedTuple):
    """`words` find it in a header. A year ends at one of `lasts`, as rows may be missing."""

    unit: str
    words: str
    lasts: range


_WEEKS = _Calendar("week", r"(?i)week|wk|woche|\bkw\b|semaine|semana", range(50, 54))
_MONTHS = _Calendar("month", r"(?i)month|monat|\bmois\b|\bmes\b", range(12, 13))


def refuse_restart(times: Sequence[float], places: Sequence[str], labels: Sequence[Any]) -> None:
    """Week and month numbers start again at New Year. `labels` may say that the times are such."""
    header = " ".join(label[:200] for label in labels if isinstance(label, str))
    first, last = min(times, default=0.0), max(times, default=0.0)
    for calendar in (_WEEKS, _MONTHS):
        if first not in (0, 1, 2) or last not in calendar.lasts:
            continue
        row = _restart(times, calendar, is_named=bool(re.search(calendar.words, header)))
        if row is not None:
            unit = calendar.unit
            groups = f" If the rows are stacked groups, sort them by {unit}."
            raise InvalidInput(
                f"{places[row]} is {times[row]:g}, so the {unit} numbers start again after "
                f"{last:g}. Number the {unit}s straight through ({last:g}, {last + 1:g}, ...), or "
                f"give each row its date.{groups * (times[0] in (first, last))}"
            )


def refuse_groups(
    rows: Sequence[Row], times: Sequence[float], counted: int, label: int, header: Any
) -> None:
    """Two counts at one time with different labels are parts of a whole."""
    seen: dict[float, Row] = {}
    for row, time in zip(rows, times, strict=True):
        if is_gap(row.whole[counted]) or is_blank(row.whole[label]):
            continue
        earlier = seen.setdefault(time, row)
        if earlier.whole[label] != row.whole[label]:
            column = quoted(header, 20) if isinstance(header, str) and header else "a column"
            raise InvalidInput(
                f"{row.place} has the same time as {earlier.place}, but {column} differs. Add "
                "groups up with SIR_COUNTS and fit its result under your own header, or select "
                'one group. For repeats of one count, head that column "notes".'
            )


def refuse_total_rows(series: Series) -> None:
    """Groups stacked with their total are no repeats, even where no label shows it."""
    distinct, at = np.unique(series.times, return_inverse=True)
    if len(distinct) < len(at):
        values = np.array(series.values, dtype=float)
        stacked.refuse_total_among_parts(values, at, lambda row: series.places[row])


def refuse_second_clock(
    rows: Sequence[Row], times: Sequence[float], other: int, header: Any
) -> None:
    """Such as a year beside a week, of which neither is the time alone."""
    seen: dict[float, Row] = {}
    for row, time in zip(rows, times, strict=True):
        earlier = seen.setdefault(time, row)
        if earlier.whole[other] != row.whole[other]:
            raise InvalidInput(
                f"{row.place} has the same time as {earlier.place}, but {shown(header)} differs. "
                "Keep one column of times: dates, or numbers that run straight through."
            )


def _restart(times: Sequence[float], calendar: _Calendar, is_named: bool) -> int | None:
    """The first row of a new year."""
    steps = [b - a for a, b in pairwise(times)]
    leaps = [k for k, step in enumerate(steps) if abs(step) > 0.8 * calendar.lasts[0]]
    if leaps:
        forwards = 1 if steps[leaps[0]] < 0 else -1
        others = {forwards * step for step in steps if abs(step) <= 0.8 * calendar.lasts[0]}
        # Without a header only weeks in a row tell, and not if they come back to where they
        # began, as stacked groups do.
        began = min(times) if forwards > 0 else max(times)
        is_plain = calendar is _WEEKS and others <= {0, 1} and times[0] != began
        if 1 in others and min(others) >= 0 and (is_named or is_plain):
            return leaps[0] + (forwards > 0)
    # In any other order, a season shows as the two ends of the year without its middle.
    distinct = sorted(set(times))
    *smaller, hole = sorted(b - a for a, b in pairwise(distinct))
    is_season = hole > calendar.lasts[0] / 3 and distinct[-1] - distinct[-2] == 1
    if is_named and is_season and all(gap < hole / 3 for gap in smaller):
        return times.index(distinct[0])
    return None
