"""Adds up rows that share a time, such as age groups or regions, and refuses those that overlap.

`values` has an entry for each row. `time_of_row` numbers each row's time, from 0 and in order of
time. A result has an entry for each time.
"""

import numpy as np

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.incidence.spacing import Place

# A published total may be out of step with its parts now and then, as after a correction.
_SHARE_OF_TIMES = 0.8


def known_sums(values: Floats, time_of_row: Indices) -> Floats:
    """Gives the sum at each time of the values that are not NaN, or NaN if it has none."""
    is_known = ~np.isnan(values)
    sums = np.bincount(time_of_row, np.where(is_known, values, 0.0))
    return np.where(np.bincount(time_of_row, is_known) > 0, sums, np.nan)


def known_gains(totals: Floats, time_of_row: Indices) -> Floats:
    """Gives what the groups that have a running total gain from each time to the next.

    It is NaN where the number of blanks changes, since the two sums then cover different groups.
    """
    blanks = np.bincount(time_of_row, np.isnan(totals))
    return np.where(np.diff(blanks) == 0, np.diff(known_sums(totals, time_of_row)), np.nan)


def refuse_total_among_parts(values: Floats, time_of_row: Indices, place: Place) -> None:
    """Refuses a series in which one row at each time is the total of the others.

    The rows of such a time add up to exactly twice the largest, or to a higher multiple if there
    are subtotals too, such as by age and by region. Rows that are merely all equal show nothing,
    and nor does a single time.
    """
    rows = np.bincount(time_of_row)
    sums = np.bincount(time_of_row, values)
    largest = np.full(len(rows), -np.inf)
    np.fmax.at(largest, time_of_row, values)
    times = np.flatnonzero((rows > 1) & (sums > 0))
    if len(times) < 2:
        return
    multiples = sums[times] / largest[times]
    usual = np.rint(np.median(multiples))
    agrees = np.isclose(multiples, usual, rtol=1e-9, atol=0)
    telling = times[agrees & (rows[times] > usual) & (largest[times] > 1)]
    is_at_most_times = agrees.mean() >= _SHARE_OF_TIMES and 2 * len(times) > (sums > 0).sum()
    if usual >= 2 and is_at_most_times and len(telling) >= 2:
        time = telling[0]
        row = int(np.flatnonzero((time_of_row == time) & (values == largest[time]))[0])
        raise InvalidInput(
            f"{place(row)} is {values[row]:.10g}, the total of other rows at its time, and most "
            "times have such a row. Cases would be counted twice. Keep only the rows of totals. "
            "If they are not totals, add up each time with SUMIF first."
        )


def refuse_doubled_rows(values: Floats, time_of_row: Indices, place: Place) -> None:
    """Refuses two equal rows at every time: one group with its total, or data pasted twice."""
    if (np.bincount(time_of_row) != 2).any():
        return
    first, second = np.argsort(time_of_row, kind="stable").reshape(-1, 2).T
    is_telling = values[second] > 1
    # Counts that are the same throughout would match by their nature.
    varies = len(np.unique(values[second][is_telling])) >= 2
    if varies and np.array_equal(values[first], values[second], equal_nan=True):
        row = int(second[is_telling][0])
        raise InvalidInput(
            f"{place(row)} repeats a count, and so does every time, as when one group is listed "
            "with its total. Cases would be counted twice. Keep one row for each time. If they "
            "are two groups, add them up with SUMIF first."
        )


def refuse_unequal_groups(rows: Indices, place: Place) -> None:
    """Refuses running totals whose times have unequal numbers of rows.

    A group's absence or a repeated row would read as a burst of cases.
    `rows` is the number of rows at each time, and `place` names the first of them.
    """
    usual = np.bincount(rows).argmax()
    unusual = np.flatnonzero(rows != usual)
    if unusual.size:
        k = int(unusual[0])
        raise InvalidInput(
            f"the time of {place(k)} has {rows[k]} row(s), where most have {usual}. Totals are "
            "added only if each group has one row at each time. Delete a repeated row, or add a "
            "missing one."
        )
