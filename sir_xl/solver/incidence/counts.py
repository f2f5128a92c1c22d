"""Turns a list of cases, counts or running totals into new cases in each interval.

The rows are added up by time, and laid on a grid of equal steps. `absent` fills the steps that
have no row, and the steps are then gathered into intervals. An interval with an unknown step is
unknown as a whole, so the known cases in it are lost: `_refuse_loss` keeps that loss small.
"""

import math
from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core import checks, dates
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.series import MISSING_CODES
from sir_xl.solver.core.table import Floats, Table, time_table
from sir_xl.solver.incidence import spacing, stacked
from sir_xl.solver.incidence.spacing import Grid, Place

KINDS = ("new", "total")
ABSENT = ("missing", "zero", "carried")
# The share of the cases that may be in no row, unless the user accepts more.
_TOLERATED_LOSS = 0.1
# Beyond this, sums of counts are no longer exact.
_LARGEST = 1e15


def count_cases(
    times: Sequence[float],
    counts: Sequence[float] | None = None,
    every: float | None = None,
    kind: str = "new",
    places: Sequence[str] = (),
    absent: str | None = None,
) -> Table:
    """Adds up cases by day, by week or by any other interval.

    Parameters
    ----------
    times : sequence of float
        The time of each row, in any order. Rows that share a time are added up.
    counts : sequence of float, optional
        The count of each row, or NaN where it is missing. Without it, each time is one case.
    every : float, optional
        The length of an interval. By default it is the data's own, or 1 for a list of cases.
    kind : {"new", "total"}
        Whether the counts are new cases or running totals.
    places : sequence of str, optional
        Where each row came from, for use in messages.
    absent : {"missing", "zero", "carried"}, optional
        What a day with no row means. A count that was "carried" into the next report is spread
        evenly over the gap. Left out, it is "zero" in a list of cases. Otherwise it is "missing",
        but the call is refused if that would lose over a tenth of the cases.

    Returns
    -------
    Table
        The columns t and "new Cases". Each t ends its interval, and the first row only marks the
        start. An interval that is incomplete is NaN.

    Raises
    ------
    InvalidInput
        If the rows cannot be counted without losing cases or counting them twice.

    Examples
    --------
    >>> count_cases([1, 1, 2, 4, 4, 4]).values.tolist()
    [[0.0, nan], [1.0, 2.0], [2.0, 1.0], [3.0, 0.0], [4.0, 3.0]]
    >>> count_cases([0, 7, 14], [5, 12, 30], kind="total")["new Cases"].tolist()
    [nan, 7.0, 18.0]
    """

    def place(row: int) -> str:
        return places[row] if places else f"row {row + 1}"

    kind = checks.choice("kind", kind, KINDS)
    if absent is not None:
        absent = checks.choice("absent", absent, ABSENT)
    if every is not None:
        every = checks.positive("every", every)
    when = np.array(times, dtype=float)
    if not when.size:
        raise InvalidInput("times is empty. Select a column or a row of times or dates.")
    checks.finite("times", np.abs(when).max())
    earliest, latest = times[int(when.argmin())], times[int(when.argmax())]
    are_dates = dates.is_date(earliest) and dates.is_date(latest)
    if counts is None:
        if kind == "total":
            raise InvalidInput(
                'kind is "total", but counts is left out. Select the totals, or leave kind out.'
            )
        return _from_list(when, every or 1.0, are_dates, absent or "zero")
    values = _checked(counts, len(when), place)
    if are_dates and not spacing.is_within_days(when):
        when = np.floor(when)
    return _from_rows(when, values, kind, every, absent, place)


def _from_rows(
    when: Floats, values: Floats, kind: str, every: float | None, absent: str | None, place: Place
) -> Table:
    """Adds up the rows that share a time, and then counts the sums as new cases or as totals."""
    distinct, first_rows, time_of_row = np.unique(when, return_index=True, return_inverse=True)

    def place_of_time(time: int) -> str:
        return place(first_rows[time])

    stacked.refuse_total_among_parts(values, time_of_row, place)
    stacked.refuse_doubled_rows(values, time_of_row, place)
    sums = np.bincount(time_of_row, values).astype(float)
    if np.isnan(sums).all():
        raise _nothing_complete()
    if kind == "new":
        known = stacked.known_sums(values, time_of_row)
        return _from_counts(distinct, sums, known, every, absent, place_of_time)
    stacked.refuse_unequal_groups(np.bincount(time_of_row), place_of_time)
    _refuse_steep_fall(sums, place_of_time)
    if absent != "missing":
        _refuse_unfinished_groups(sums, stacked.known_gains(values, time_of_row), place_of_time)
    return _from_totals(distinct, sums, every, absent, place_of_time)


def _from_list(when: Floats, every: float, are_dates: bool, absent: str) -> Table:
    """Counts a list of cases: by the day, or by `every` if that is no whole number of days."""
    unit = 1.0 if every % 1 == 0 else every
    stride = round(every / unit)
    # Python's own division gives infinity, with no warning, for an interval of next to nothing.
    if math.isinf(float(np.abs(when).max()) / unit):
        spacing.refuse_too_many(math.inf)
    # A date stands for its whole day, whatever the hour.
    steps = np.floor(when) if are_dates and unit == 1 else np.ceil(when / unit - spacing.ROUNDING)
    start = steps.min() - 1
    spacing.refuse_too_many(max(steps.max() - steps.min(), stride))
    step_of_row, cases = np.unique((steps - steps.min()).astype(np.intp) + 1, return_counts=True)
    ends = (start + np.arange(step_of_row[-1] + 1)) * unit
    grid = Grid(unit, ends, step_of_row, stride)
    counts = cases.astype(float)
    return _gathered(grid, counts, counts, absent)


def _from_counts(
    times: Floats,
    counts: Floats,
    known: Floats,
    every: float | None,
    absent: str | None,
    place: Place,
) -> Table:
    """Counts new cases at distinct times. A first time with no count marks the start.

    `counts` is NaN where any row of a time is blank, and `known` only where all of them are.
    """
    first_report = int(np.isnan(known).argmin())
    skipped = 0
    if absent == "carried":
        # Nothing is carried from before the reports began: they start at the last blank.
        skipped = max(first_report - 1, 0)
        # A group's blank is in its next report, so it holds up no other group's cases.
        last_complete = np.flatnonzero(~np.isnan(counts))[-1]
        counts = np.append(known[:last_complete], counts[last_complete:])
    grid = Grid.of(times[skipped:], every, absent, lambda time: place(time + skipped))
    if first_report == 0:
        covered = spacing.own_interval(times, every) if absent == "carried" else grid.unit
        grid = grid.started_earlier(max(1, round(covered / grid.unit)))
    return _gathered(grid, counts[skipped:], known[skipped:], absent)


def _gathered(grid: Grid, counts: Floats, known: Floats, absent: str | None) -> Table:
    """Adds up the `counts` of the grid's rows by interval. The grid's first time is the start.

    `known` also holds the cases of rows that are incomplete, which count towards the loss.
    """
    new = grid.placed(counts, 0.0 if absent == "zero" else np.nan)[1:]
    if absent == "carried":
        totals = np.where(np.isnan(new), np.nan, np.nancumsum(new))
        spread = _interpolated(np.append(0.0, totals))
        sums = _gains(grid, spread)
    else:
        sums = grid.by_interval(new).sum(axis=1)
    _refuse_loss(grid, grid.placed(known)[1:], sums, absent)
    return _result(grid.interval_ends(), sums)


def _from_totals(
    times: Floats, totals: Floats, every: float | None, absent: str | None, place: Place
) -> Table:
    """Counts running totals at distinct times. An interval needs only those at its two ends."""
    if every is None and absent is None and not spacing.is_even(times):
        # Each interval runs from one total to the next, past any blanks between them.
        is_between = np.isnan(totals) & ~np.isnan(_interpolated(totals))
        return _result(times[~is_between], np.diff(totals[~is_between]))
    skipped = int(np.isnan(totals).argmin()) if absent == "carried" else 0
    times, totals = times[skipped:], totals[skipped:]
    grid = Grid.of(times, every, absent, lambda time: place(time + skipped))
    stepped = grid.placed(totals)
    if absent == "zero":
        latest_row = np.searchsorted(grid.step_of_row, np.arange(len(grid.ends)), side="right") - 1
        stepped = totals[latest_row]
    spread = _interpolated(stepped)
    gains = _gains(grid, spread if absent == "carried" else stepped)
    _refuse_loss(grid, np.diff(spread), gains, absent)
    return _result(grid.interval_ends(), gains)


def _interpolated(totals: Floats) -> Floats:
    """Joins the known totals by straight lines. Before the first and after the last is NaN."""
    known = np.flatnonzero(~np.isnan(totals))
    return np.interp(np.arange(len(totals)), known, totals[known], left=np.nan, right=np.nan)


def _gains(grid: Grid, totals: Floats) -> Floats:
    """Works out what a running total, given at each time of the grid, gains in each interval."""
    return np.diff(np.append(totals[0], grid.by_interval(totals[1:])[:, -1]))


def _refuse_loss(grid: Grid, new: Floats, sums: Floats, absent: str | None) -> None:
    """Refuses to lose many cases in intervals that read n/a, unless the user has accepted that.

    `new` holds the known cases of each step, and `sums` the result for each interval. An interval
    that ends after the last report is unfinished, and its cases are no loss.
    """
    known = np.flatnonzero(~np.isnan(new))
    if absent == "missing" or not known.size:
        return
    # By size, so that a negative correction cannot hide a loss.
    cases = np.nansum(grid.by_interval(np.abs(new)), axis=1)
    is_lost = np.isnan(sums)
    is_lost[(known[-1] + 1) // grid.stride :] = False
    lost = cases[is_lost].sum()
    if lost <= _TOLERATED_LOSS * cases.sum() * (1 + 1e-9):
        return
    loss = f"{lost / cases.sum():.0%} of the cases would be in no row"
    if absent == "carried":
        raise InvalidInput(
            f"{loss}, as a group's last counts are blank, with no later report to carry them. "
            'Fill in those blanks, or set absent to "missing" to accept the loss.'
        )
    lacks_row = grid.by_interval(grid.placed(np.zeros(len(grid.step_of_row)), 1.0)[1:]) == 1
    if absent is None and lacks_row[is_lost].any():
        raise InvalidInput(
            f'{loss}, as some days have no row of data. Set absent to "zero" if those days had no '
            'cases, to "carried" if the next report includes them, or to "missing" to accept the '
            "loss."
        )
    raise InvalidInput(
        f'{loss}, as some counts are blank. Set absent to "carried" if the next report includes '
        'those days, or to "missing" to accept the loss. Or fill in the blanks: "zero" fills only '
        "days that have no row."
    )


def _refuse_unfinished_groups(totals: Floats, gains: Floats, place: Place) -> None:
    """Refuses to lose many cases before every group's totals begin, or after one group's end.

    `totals` is NaN at a time with a blank, and `gains` is what the groups with totals gain.
    """
    is_outside = np.isnan(np.diff(_interpolated(totals)))
    lost = np.nansum(np.abs(gains[is_outside]))
    kept = np.abs(np.diff(totals[~np.isnan(totals)])).sum()
    if lost > _TOLERATED_LOSS * (lost + kept):
        time = int(np.flatnonzero(is_outside & (np.abs(gains) > 0))[0])
        raise InvalidInput(
            f"{lost / (lost + kept):.0%} of the cases would be in no row, as a group's total is "
            f"blank at the time of {place(time)}. Enter zero before a group's first case and "
            'repeat its last total after it ends, or set absent to "missing".'
        )


def _result(ends: Floats, new: Floats) -> Table:
    """Makes the table, whose first row marks the start and has no count."""
    if np.isnan(new).all():
        raise _nothing_complete()
    return time_table(ends, ("new Cases",), np.append(np.nan, new)[:, None])


def _nothing_complete() -> InvalidInput:
    return InvalidInput(
        "no interval is complete: each has a missing count or row, or runs past the data. "
        'Use a shorter every. Or set absent to "zero" if days with no row had no cases, or to '
        '"carried" if the next report includes them.'
    )


def _checked(counts: Sequence[float], rows: int, place: Place) -> Floats:
    """Gives the counts as an array, and refuses any that cannot be a count."""
    values = np.array(counts, dtype=float)
    if len(values) != rows:
        raise InvalidInput(
            f"counts has {len(values):,} values for {rows:,} times. Make them the same length."
        )
    impossible = np.flatnonzero((np.abs(values) > _LARGEST) | np.isin(values, MISSING_CODES))
    if impossible.size:
        k = int(impossible[0])
        raise InvalidInput(
            f"{place(k)} is {values[k]:.10g}, which cannot be a count. Leave a missing count "
            "blank, and take a correction off the rows before it."
        )
    if np.isnan(values).all():
        raise InvalidInput("every count is missing. Select the counts, or leave counts out.")
    return values


def _refuse_steep_fall(totals: Floats, place: Place) -> None:
    """Refuses a total that halves, which is too far for a correction.

    A fall of a few cases is let through, and so is one that is slight beside the whole outbreak:
    the first suspected cases are often struck off.
    """
    highest = np.fmax.accumulate(totals)
    slight = max(5, highest[-1] / 100)
    falls = np.flatnonzero((totals < highest / 2) & (totals < highest - slight))
    if falls.size:
        k = int(falls[0])
        raise InvalidInput(
            f"the total falls from {highest[k]:.10g} to {totals[k]:.10g} at {place(k)}, too far "
            'for a correction. If these are new cases, set kind to "new". If that total is '
            "missing, leave it blank."
        )
